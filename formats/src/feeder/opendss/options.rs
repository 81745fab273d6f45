//! The settings that `Set` and `Solve` change.

use std::collections::HashMap;

use super::classes::EarthModel;
use super::ignored::Stated;
use super::modes::{Mode, Period};
use super::value::Value;
use super::{Outcome, Problem};

pub(crate) const OPTIONS: &str = "-type -element hour sec year frequency -stepsize mode -random -number time -class \
    object -circuit -editor -tolerance -maxiterations -h loadmodel loadmult -normvminpu -normvmaxpu -emergvminpu \
    -emergvmaxpu -%mean -%stddev -ldcurve %growth -genkw -genpf -capkvar -addtype -allowduplicates -zonelock \
    -ueweight -lossweight -ueregs -lossregs voltagebases -algorithm -trapezoidal -autobuslist controlmode \
    -tracecontrol genmult -defaultdaily -defaultyearly allocationfactors cktmodel pricesignal pricecurve -terminal \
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

/// By how much loads grow in a year, unless the script says otherwise.
pub(crate) const DEFAULT_GROWTH_RATE: f64 = 1.025;
const MOST_HOURS: usize = 1_000_000;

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
    /// The last mode that steps through time, even if a snapshot followed it.
    pub(crate) mode: Option<Mode>,
    pub(crate) shape_class: Option<Period>,
    /// The hours and seconds that the clock was last set to.
    pub(crate) clock: (f64, f64),
    pub(crate) year: f64,
    pub(crate) growth_rate: f64,
    /// For loads with no growth shape.
    pub(crate) growth_factor: f64,
    pub(crate) loads_are_admittances: bool,
    pub(crate) price: f64,
    pub(crate) has_price_curve: bool,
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
            mode: None,
            shape_class: None,
            clock: (0.0, 0.0),
            year: 0.0,
            growth_rate: DEFAULT_GROWTH_RATE,
            growth_factor: 1.0,
            loads_are_admittances: false,
            price: 25.0,
            has_price_curve: false,
            stated: Stated::default(),
            listed_bases_kv: None,
            applied_bases_kv: None,
            bus_bases_kv: HashMap::new(),
            positions: HashMap::new(),
        }
    }
}

impl Options {
    /// When the shapes begin. A peak day always does at midnight.
    pub(crate) fn time_s(&self) -> f64 {
        if self.mode == Some(Mode::PeakDay) { 0.0 } else { self.clock.0 * 3600.0 + self.clock.1 }
    }

    pub(crate) fn set(&mut self, option: &str, value: Value) -> Outcome {
        let hours = |value: Value| value.whole(0, MOST_HOURS).map(|hours| hours as f64);
        let seconds = |value: Value| {
            let fits = |seconds: &f64| (0.0..=MOST_HOURS as f64 * 3600.0).contains(seconds);
            Some(value.number()?).filter(fits).ok_or_else(|| value.is_not("a number of seconds from 0 to 3.6e9"))
        };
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
            "mode" if value.name().starts_with("au") => {
                return Err(Problem::unsupported("`AutoAdd`, which adds a generator or capacitor,"));
            }
            "mode" => (self.mode, self.clock) = (Mode::read(value).or(self.mode), (0.0, 0.0)),
            "loadshapeclass" => self.shape_class = Period::read(value),
            "hour" => self.clock.0 = hours(value)?,
            "sec" => self.clock.1 = seconds(value)?,
            "time" => match value.items()[..] {
                [hour] => self.clock = (hours(hour)?, 0.0),
                [hour, second] => self.clock = (hours(hour)?, seconds(second)?),
                _ => return Err(value.is_not("hours and seconds in brackets")),
            },
            "pricesignal" => self.price = value.number()?,
            "pricecurve" => self.has_price_curve = true,
            "voltagebases" => {
                let bases: Vec<f64> = value.numbers()?.into_iter().take_while(|&kv| kv != 0.0).collect();
                if bases.is_empty() || bases.len() > 1000 || bases.iter().any(|&kv| kv < 0.0) {
                    return Err(value.is_not("a list of kilovolts"));
                }
                self.listed_bases_kv = Some(bases);
            }
            "year" | "%growth" => {
                match option {
                    "year" => (self.year, self.clock) = (value.whole(0, 9999)? as f64, (0.0, 0.0)),
                    _ => self.growth_rate = 1.0 + value.number()? / 100.0,
                }
                self.growth_factor = libm::pow(self.growth_rate, self.year - 1.0);
            }
            "loadmodel" => {
                self.loads_are_admittances = value.choice("powerflow or admittance", &[("p", false), ("a", true)])?
            }
            "cktmodel" if value.name().starts_with('m') => {}
            "cktmodel" => return Err(Problem::unsupported("this value")),
            "seasonrating" | "longlinecorrection" => value.must_be_off()?,
            _ => return Err(Problem::unsupported("this option")),
        }
        Ok(())
    }
}
