//! `Transformer`, and the `XfmrCode` that holds all of one but its buses.

use gridbit_powerflow::{Grounding, Impedance, Node, Rating, TapRange};

use super::{autotransformer, not_modelled, phase_kv};
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Context, Object};
use crate::feeder::opendss::options::Options;
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "phases windings wdg bus conn kv kva tap %r rneut xneut buses conns kvs kvas taps \
    xhl xht xlt xscarray -thermal -n -m -flrise -hsrise %loadloss %noloadloss normhkva emerghkva -sub maxtap mintap \
    numtaps -subname %imag ppm_antifloat %rs -bank xfmrcode -xrconst x12 x13 x23 leadlag -wdgcurrents -core -rdcohms \
    -seasons -ratings -normamps -emergamps -faultrate -pctperm -repair";
pub(super) const CODE_PROPERTIES: &str = "phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl \
    xht xlt xscarray -thermal -n -m -flrise -hsrise %loadloss %noloadloss normhkva emerghkva maxtap mintap numtaps \
    %imag ppm_antifloat %rs x12 x13 x23 -rdcohms -seasons -ratings like";

/// What OpenDSS puts between a solidly grounded neutral and the ground.
const SOLID_GROUND: Impedance = Impedance { r_ohm: 1e-6, x_ohm: 0.0 };
const MOST_WINDINGS: usize = 16;
const DEFAULT_AUTO_KV: f64 = 115.0;

#[derive(Clone, Debug)]
struct Winding {
    delta: bool,
    kv: f64,
    kva: f64,
    tap: f64,
    r_percent: f64,
    /// A negative resistance leaves the neutral ungrounded.
    neutral: Impedance,
    range: TapRange,
}

impl Default for Winding {
    fn default() -> Self {
        let neutral = Impedance { r_ohm: -1.0, x_ohm: 0.0 };
        Self { delta: false, kv: 12.47, kva: 1000.0, tap: 1.0, r_percent: 0.2, neutral, range: TapRange::default() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Transformer {
    phases: usize,
    windings: Vec<Winding>,
    active: usize,
    /// High to low, high to tertiary and low to tertiary, and whether any was given in this command.
    named_x_percent: ([f64; 3], bool),
    x_percent: Vec<f64>,
    no_load_loss_percent: f64,
    magnetising_percent: f64,
    anti_float_ppm: f64,
    kva_given: bool,
    normal_kva: Option<f64>,
    emergency_kva: Option<f64>,
    high_side_lags: bool,
    is_auto: bool,
}

impl Default for Transformer {
    fn default() -> Self {
        Self {
            phases: 3,
            windings: vec![Winding::default(); 2],
            active: 0,
            named_x_percent: ([7.0, 35.0, 30.0], false),
            x_percent: vec![7.0],
            no_load_loss_percent: 0.0,
            magnetising_percent: 0.0,
            anti_float_ppm: 1.0,
            kva_given: false,
            normal_kva: None,
            emergency_kva: None,
            high_side_lags: false,
            is_auto: false,
        }
    }
}

pub(super) fn create_auto(_: &Options) -> Box<dyn Body> {
    let named_x_percent = ([10.0, 35.0, 30.0], false);
    let mut auto = Transformer { is_auto: true, named_x_percent, x_percent: vec![10.0], ..Transformer::default() };
    auto.windings[0].kv = DEFAULT_AUTO_KV;
    Box::new(auto)
}

impl Transformer {
    pub(crate) fn rated_kv(&self) -> impl Iterator<Item = f64> {
        self.windings.iter().map(|winding| winding.kv)
    }

    pub(crate) fn set_tap(&mut self, winding: usize, tap: f64) {
        self.windings[winding].tap = tap;
    }

    /// Puts a tap so many steps from the middle of its range; `None` if there is no such winding.
    pub(super) fn set_tap_number(&mut self, winding: usize, number: f64) -> Option<()> {
        let Winding { tap, range, .. } = self.windings.get_mut(winding)?;
        let wanted = (range.min + range.max) / 2.0 + number * (range.max - range.min) / f64::from(range.steps);
        *tap = wanted.max(range.min).min(range.max);
        Some(())
    }

    pub(super) fn is_delta(&self, winding: usize) -> bool {
        self.windings[winding].delta
    }

    /// The conductors at the ends of each coil of a winding, among one more than there are phases.
    pub(super) fn coils(&self, winding: usize) -> Option<Vec<(usize, usize)>> {
        let (phases, delta) = (self.phases, self.windings.get(winding)?.delta);
        // A delta is wound so that the high side leads by 30 degrees, unless the script asks for the other way.
        let high = &self.windings[usize::from(self.windings[0].kv < self.windings[1].kv)];
        let backwards = self.windings[0].delta != self.windings[1].delta && high.delta != self.high_side_lags;
        let other_end = |phase: usize| match phases {
            _ if !delta || phases == 1 => phases,
            _ if backwards => (phase + phases.max(3) - 1) % phases.max(3),
            _ => (phase + 1) % phases.max(3),
        };
        Some((0..phases).map(|phase| (phase, other_end(phase))).collect())
    }

    fn set_winding(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        let winding = &mut self.windings[self.active];
        match property {
            "bus" | "buses" => context.common.connect(self.active, value.bus()?),
            "conn" | "conns" if self.is_auto && self.active < 2 => {}
            "conn" | "conns" => winding.delta = value.is_delta()?,
            "kv" | "kvs" => winding.kv = value.number()?,
            "kva" | "kvas" => (winding.kva, self.kva_given) = (value.number()?, true),
            "tap" | "taps" => winding.tap = value.number()?,
            "%r" | "%rs" => winding.r_percent = value.number()?,
            "rneut" => winding.neutral.r_ohm = value.number()?,
            "xneut" => winding.neutral.x_ohm = value.number()?,
            "maxtap" => winding.range.max = value.number()?,
            "mintap" => winding.range.min = value.number()?,
            "numtaps" => winding.range.steps = value.whole(0, 10_000)? as u32,
            _ => not_modelled(value)?,
        }
        Ok(())
    }

    fn grounding(&self, winding: &Winding, node: Node, coil_kv: f64) -> Option<Grounding> {
        let impedance = match winding.neutral {
            _ if winding.delta || node == 0 => return None,
            // An ungrounded neutral gets one more share of the reactance that keeps it from floating.
            Impedance { r_ohm: ..0.0, .. } if self.anti_float_ppm == 0.0 => return None,
            Impedance { r_ohm: ..0.0, .. } => {
                let base_ohms = coil_kv * coil_kv * 1e3 * self.phases as f64 / self.windings[0].kva;
                Impedance { r_ohm: 0.0, x_ohm: 2e6 * base_ohms / self.anti_float_ppm }
            }
            Impedance { r_ohm: 0.0, x_ohm: 0.0 } => SOLID_GROUND,
            given => given,
        };
        Some(Grounding { node, impedance })
    }
}

impl Body for Transformer {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        let count = self.windings.len();
        match property {
            "phases" => self.phases = value.count()?,
            "windings" => {
                let count = value.whole(2, MOST_WINDINGS)?;
                (self.windings, self.active) = (vec![Winding::default(); count], self.active.min(count - 1));
                self.x_percent.resize(count * (count - 1) / 2, 30.0);
                if self.is_auto {
                    self.windings[0].kv = DEFAULT_AUTO_KV;
                }
            }
            "wdg" => self.active = value.position(count)?,
            "buses" | "conns" | "kvs" | "kvas" | "taps" | "%rs" => {
                for (winding, item) in value.items().into_iter().take(count).enumerate() {
                    self.active = winding;
                    self.set_winding(property, item, context)?;
                }
                self.active = count - 1;
                self.normal_kva = self.normal_kva.filter(|_| property != "kvas");
                self.emergency_kva.take_if(|_| property == "kvas");
            }
            "kva" => {
                self.set_winding(property, value, context)?;
                if self.active == 0 || count == 2 {
                    let kva = value.number()?;
                    self.windings.iter_mut().for_each(|winding| winding.kva = kva);
                }
                self.normal_kva = self.normal_kva.filter(|_| self.active != 0);
                self.emergency_kva.take_if(|_| self.active == 0);
            }
            "xhl" | "xhx" | "x12" => (self.named_x_percent.0[0], self.named_x_percent.1) = (value.number()?, true),
            "xht" | "x13" => (self.named_x_percent.0[1], self.named_x_percent.1) = (value.number()?, true),
            "xlt" | "xxt" | "x23" => (self.named_x_percent.0[2], self.named_x_percent.1) = (value.number()?, true),
            "xscarray" => self.x_percent.iter_mut().zip(value.numbers()?).for_each(|(own, given)| *own = given),
            "%loadloss" => [self.windings[0].r_percent, self.windings[1].r_percent] = [value.number()? / 2.0; 2],
            "%noloadloss" => self.no_load_loss_percent = value.number()?,
            "%imag" => self.magnetising_percent = value.number()?,
            "ppm_antifloat" => self.anti_float_ppm = value.number()?,
            "normhkva" => self.normal_kva = Some(value.number()?),
            "emerghkva" => self.emergency_kva = Some(value.number()?).filter(|&kva| kva > 0.0),
            "leadlag" => {
                let sides = [("lea", true), ("e", true), ("lag", false), ("a", false)];
                self.high_side_lags = value.choice("lead, lag, ANSI or Euro", &sides)?;
            }
            "xfmrcode" => {
                let code = context.circuit.get::<Self>("xfmrcode", &value.name())?.clone();
                *self = Self {
                    active: self.active.min(code.windings.len() - 1),
                    high_side_lags: self.high_side_lags,
                    ..code
                };
            }
            _ => self.set_winding(property, value, context)?,
        }
        Ok(())
    }

    fn finish(&mut self) {
        if std::mem::take(&mut self.named_x_percent.1) && self.windings.len() <= 3 {
            self.x_percent.iter_mut().zip(self.named_x_percent.0).for_each(|(own, named)| *own = named);
        }
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        if object.class == "xfmrcode" {
            return Ok(());
        }
        if self.x_percent.contains(&0.0) {
            return Err(Problem::new("a reactance between windings is zero", "give a small one, such as 0.01"));
        }
        let mut windings = Vec::new();
        for (at, winding) in self.windings.iter().enumerate() {
            let (bus, kv) = (object.bus(at)?, phase_kv(winding.kv, self.phases, winding.delta));
            let nodes = assembly.connect(bus, self.phases, self.phases + 1);
            windings.push(gridbit_powerflow::Winding {
                bus: bus.name.clone(),
                across: self.coils(at).into_iter().flatten().map(|(a, b)| (nodes[a], nodes[b])).collect(),
                kv,
                kva: winding.kva,
                r_percent: winding.r_percent,
                tap: winding.tap,
                tap_range: winding.range,
                grounding: self.grounding(winding, nodes[self.phases], kv),
                open: assembly.is_open(object, at, self.phases)?,
            });
        }
        let (ratio, kva) = (assembly.frequency_ratio(object), self.windings[0].kva);
        let nameplate = if self.kva_given { Rating::Stated(kva) } else { Rating::FormatDefault(kva) };
        let mut built = gridbit_powerflow::Transformer {
            name: if self.is_auto { object.full_name() } else { object.name.clone() },
            windings,
            x_percent: self.x_percent.iter().map(|x| x * ratio).collect(),
            no_load_loss_percent: self.no_load_loss_percent,
            magnetising_percent: self.magnetising_percent / ratio,
            anti_float_ppm: self.anti_float_ppm,
            rating_kva: Some(self.normal_kva.map_or(nameplate, Rating::Stated)).filter(|rating| rating.value() > 0.0),
            emergency_kva: self.emergency_kva,
        };
        if self.is_auto {
            autotransformer::make_equivalent(&mut built, object)?;
        }
        assembly.network.transformers.push(built);
        Ok(())
    }
}
