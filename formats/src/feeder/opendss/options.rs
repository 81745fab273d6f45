//! The settings that `Set` and `Solve` change.

use std::collections::HashMap;

use super::classes::{EarthModel, Period};
use super::ignored::Stated;
use super::value::Value;
use super::{Outcome, Problem};

pub(crate) const OPTIONS: &str = "-type -element -hour -sec year frequency -stepsize mode -random -number -time -class \
    object -circuit -editor -tolerance -maxiterations -h loadmodel loadmult -normvminpu -normvmaxpu -emergvminpu \
    -emergvmaxpu -%mean -%stddev -ldcurve -%growth -genkw -genpf -capkvar -addtype -allowduplicates -zonelock \
    -ueweight -lossweight -ueregs -lossregs voltagebases -algorithm -trapezoidal -autobuslist controlmode \
    -tracecontrol genmult -defaultdaily -defaultyearly allocationfactors cktmodel -pricesignal -pricecurve -terminal \
    basefrequency -harmonics -maxcontroliter -bus datapath -keeplist -reduceoption -demandinterval %normal -diverbose \
    -casename -markercode -nodewidth -log -recorder -overloadreport -voltexceptionreport cfactors -showexport \
    -numallociterations defaultbasefrequency -markswitches -switchmarkercode -daisysize -marktransformers \
    -transmarkercode -transmarkersize loadshapeclass earthmodel -querylog -markcapacitors -markregulators \
    -markpvsystems -markstorage -capmarkercode -regmarkercode -pvmarkercode -storemarkercode -capmarkersize \
    -regmarkersize -pvmarkersize -storemarkersize -neglectloady -markfuses -fusemarkercode -fusemarkersize \
    -markreclosers -reclosermarkercode -reclosermarkersize -registryupdate -markrelays -relaymarkercode \
    -relaymarkersize -processtime -totaltime -steptime -sampleenergymeters -miniterations -dssvisualizationtool \
    -keepload -zmag seasonrating -seasonsignal -linetypes -eventlogdefault longlinecorrection -showreports -numcpus \
    -numcores -numactors -activeactor -cpu -actorprogress -parallel -concatenatereports -numanodes";

#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// The base frequency of new objects.
    pub(crate) default_hz: f64,
    /// The frequency that is solved.
    pub(crate) hz: f64,
    pub(crate) earth_model: EarthModel,
    pub(crate) load_multiplier: f64,
    pub(crate) generator_multiplier: f64,
    pub(crate) controls_on: bool,
    /// The kind of shape that the script last chose to play.
    pub(crate) period: Option<Period>,
    /// The kind that `LoadShapeClass` asks for, which has no effect on what plays.
    pub(crate) shape_class: Option<Period>,
    pub(crate) stated: Stated,
    pub(crate) listed_bases_kv: Option<Vec<f64>>,
    /// The list as it stood at the last `CalcVoltageBases`.
    pub(crate) applied_bases_kv: Option<Vec<f64>>,
    pub(crate) bus_bases_kv: HashMap<String, f64>,
    pub(crate) positions: HashMap<String, (f64, f64)>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            default_hz: 60.0,
            hz: 60.0,
            earth_model: EarthModel::Deri,
            load_multiplier: 1.0,
            generator_multiplier: 1.0,
            controls_on: true,
            period: None,
            shape_class: None,
            stated: Stated::default(),
            listed_bases_kv: None,
            applied_bases_kv: None,
            bus_bases_kv: HashMap::new(),
            positions: HashMap::new(),
        }
    }
}

impl Options {
    pub(crate) fn set(&mut self, option: &str, value: Value) -> Outcome {
        let must_start = |start: &str| match value.name().starts_with(start) {
            true => Ok(()),
            false => Err(Problem::unsupported("this value")),
        };
        let period =
            || value.choice("a period", &[("da", Period::Daily), ("y", Period::Yearly), ("du", Period::Duty)]).ok();
        match option {
            "defaultbasefrequency" | "basefrequency" => (self.default_hz, self.hz) = (value.number()?, value.number()?),
            "frequency" => self.hz = value.number()?,
            "earthmodel" => self.earth_model = EarthModel::read(value)?,
            "loadmult" => self.load_multiplier = value.number()?,
            "genmult" => self.generator_multiplier = value.number()?,
            "controlmode" => {
                let modes = [("o", false), ("s", true), ("e", true), ("t", true), ("m", true)];
                self.controls_on = value.choice("off, static, event, time or multirate", &modes)?;
            }
            "mode" => self.period = period().or(self.period),
            "loadshapeclass" => self.shape_class = period(),
            "voltagebases" => {
                let bases: Vec<f64> = value.numbers()?.into_iter().take_while(|&kv| kv != 0.0).collect();
                if bases.is_empty() || bases.len() > 1000 || bases.iter().any(|&kv| kv < 0.0) {
                    return Err(value.is_not("a list of kilovolts"));
                }
                self.listed_bases_kv = Some(bases);
            }
            // Loads grow only from the second year on.
            "year" => value.must_not_exceed(1.0)?,
            "loadmodel" => must_start("p")?,
            "cktmodel" => must_start("m")?,
            "seasonrating" | "longlinecorrection" => value.must_be_off()?,
            _ => return Err(Problem::unsupported("this option")),
        }
        Ok(())
    }
}
