//! `Fuse`, `Recloser` and `Relay`: each opens or closes a terminal whenever it is edited or reset.
//! Their overcurrent settings, with those of `TCC_Curve`, go into the network as data.

use gridbit_powerflow::{ElementEnd, Overcurrent, ProtectionKind, ProtectiveDevice, Reclosing};

use super::{not_modelled, trip_curves};
use crate::caps::MOST_PARTS;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Context, Object};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const WATCHING: &str = "monitoredobj monitoredterm switchedobj switchedterm";
pub(super) const FUSE: &str = "fusecurve ratedcurrent delay action normal state";
pub(super) const RECLOSER: &str = "numfast phasefast phasedelayed groundfast grounddelayed phasetrip groundtrip \
    phaseinst groundinst reset shots recloseintervals delay action tdphfast tdgrfast tdphdelayed tdgrdelayed \
    normal state";
pub(super) const RELAY: &str = "type phasecurve groundcurve phasetrip groundtrip tdphase tdground phaseinst \
    groundinst reset shots recloseintervals delay -overvoltcurve -undervoltcurve -kvbase -47%pickup -46baseamps \
    -46%pickup -46isqt -variable -overtrip -undertrip breakertime action -z1mag -z1ang -z0mag -z0ang -mphase -mground \
    -eventlog -debugtrace -distreverse normal state -doc_tiltanglelow -doc_tiltanglehigh -doc_tripsettinglow \
    -doc_tripsettinghigh -doc_tripsettingmag -doc_delayinner -doc_phasecurveinner -doc_phasetripinner \
    -doc_tdphaseinner -doc_p1blocking";
pub(super) const TIME_CURRENT_CURVE: &str = "npts c_array t_array like";

const DEFAULT_RECLOSE_INTERVALS_S: [f64; 3] = [0.5, 2.0, 2.0];
const DEFAULT_RESET_S: f64 = 15.0;

/// Whether each phase is open. Only a fuse tells them apart; the others go by the first.
type OpenPhases = [bool; MOST_PARTS];

#[derive(Clone, Debug, Default)]
pub(super) struct Protection {
    element: String,
    terminal: usize,
    present: OpenPhases,
    /// The first state that was given, unless `Normal` gives another.
    normal: Option<OpenPhases>,
    monitored: String,
    monitored_terminal: usize,
    /// For the phases, and for the ground.
    settings: [Setting; 2],
    delay_s: f64,
    /// Whether it is a relay that senses something else than the size of a current.
    is_other_relay: bool,
    breaker_s: f64,
    fast_shots: Option<usize>,
    recloses: Option<usize>,
    intervals_s: Vec<f64>,
    reset_s: Option<f64>,
    /// A property that matters only when the device acts, and whose value makes no sense.
    unreadable: Option<String>,
}

#[derive(Clone, Debug, Default)]
struct Setting {
    pickup_a: Option<f64>,
    instant_a: f64,
    curve: String,
    time_dial: Option<f64>,
    fast_curve: String,
    fast_time_dial: Option<f64>,
}

impl Setting {
    /// `None` if the file says nothing of it.
    fn overcurrent(&self, circuit: &Circuit) -> Option<Overcurrent> {
        let instant_a = Some(self.instant_a).filter(|&instant_a| instant_a > 0.0);
        let has_curve = is_named(&self.curve) || is_named(&self.fast_curve);
        let pickup_a = self.pickup_a.or(has_curve.then_some(1.0)).filter(|&pickup_a| pickup_a > 0.0).or(instant_a)?;
        Some(Overcurrent {
            pickup_a,
            instant_a,
            curve: points(circuit, &self.curve, self.time_dial),
            curve_name: self.curve.clone(),
            fast_curve: points(circuit, &self.fast_curve, self.fast_time_dial),
        })
    }
}

fn is_named(curve: &str) -> bool {
    !matches!(curve, "" | "none")
}

/// Empty if there is no such curve.
fn points(circuit: &Circuit, curve: &str, time_dial: Option<f64>) -> Vec<(f64, f64)> {
    let own = circuit.find("tcc_curve", curve).and_then(|at| circuit.objects[at].body::<TimeCurrentCurve>());
    let points = own.map_or_else(|| trip_curves::built_in(curve), |own| own.points().collect());
    points.into_iter().map(|(multiple, secs)| (multiple, secs * time_dial.unwrap_or(1.0))).collect()
}

#[derive(Clone, Debug, Default)]
pub(super) struct TimeCurrentCurve {
    count: Option<usize>,
    multiples: Vec<f64>,
    times_s: Vec<f64>,
}

impl TimeCurrentCurve {
    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.multiples.iter().copied().zip(self.times_s.iter().copied()).take(self.count.unwrap_or(usize::MAX))
    }
}

impl Body for TimeCurrentCurve {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        match property {
            "npts" => self.count = Some(value.whole(0, usize::MAX)?),
            "c_array" => self.multiples = value.numbers()?,
            _ => self.times_s = value.numbers()?,
        }
        Ok(())
    }
}

/// What the network calls a terminal of an element, unless that carries no other element's load.
fn element_end(circuit: &Circuit, full_name: &str, end: usize) -> Option<ElementEnd> {
    let (class, name) = full_name.split_once('.')?;
    let object = Some(&circuit.objects[circuit.find(class, name)?]).filter(|object| object.common.enabled)?;
    let is_in_series = || object.given_bus(0).zip(object.given_bus(1)).is_some_and(|(from, to)| from.name != to.name);
    match class {
        "line" | "transformer" => Some(ElementEnd { element: full_name.into(), end }),
        "reactor" if is_in_series() => Some(ElementEnd { element: format!("line.{full_name}"), end }),
        "vsource" => Some(ElementEnd { element: format!("source.{name}"), end: 0 }),
        _ => None,
    }
}

/// Puts the terminal that the device at `index` switches into the device's state.
pub(super) fn impose(circuit: &mut Circuit, index: usize) -> Outcome {
    let object = &circuit.objects[index];
    let Some(device) = object.body::<Protection>() else { return Ok(()) };
    let (terminal, by_phase) = (device.terminal, object.class == "fuse");
    let open = if by_phase { device.present } else { [device.present[0]; MOST_PARTS] };
    let Some(element) = switched(circuit, &device.element, open.contains(&true))? else { return Ok(()) };
    let element = &mut circuit.objects[element].common;
    element.switch(terminal, None, !open.contains(&false));
    if open.contains(&false) {
        (0..MOST_PARTS).filter(|&phase| open[phase]).for_each(|phase| element.switch(terminal, Some(phase), true));
    }
    Ok(())
}

/// The element that a device switches. Only a device that opens it needs to have one.
pub(super) fn switched(circuit: &Circuit, full_name: &str, opens: bool) -> Outcome<Option<usize>> {
    match opens {
        true if full_name.is_empty() => Err(Problem::new("it is open, but switches nothing", "give `SwitchedObj=`")),
        true => circuit.element_position(full_name).map(Some),
        false => Ok(full_name.split_once('.').and_then(|(class, name)| circuit.find(class, name))),
    }
}

/// Returns the device at `index` to its normal state.
pub(super) fn reset(circuit: &mut Circuit, index: usize) -> Outcome {
    if let Some(device) = circuit.objects[index].body_mut::<Protection>() {
        device.present = device.normal.unwrap_or_default();
    }
    impose(circuit, index)
}

/// Lets the device at `index` learn what `Open` and `Close` have done to its terminal.
pub(super) fn sample(circuit: &mut Circuit, index: usize) -> Outcome {
    let object = &circuit.objects[index];
    let Some(device) = object.body::<Protection>() else { return Ok(()) };
    let Some(element) = switched(circuit, &device.element, false)? else { return Ok(()) };
    let mut open: OpenPhases =
        std::array::from_fn(|phase| circuit.objects[element].common.is_open(device.terminal, phase));
    if object.class != "fuse" {
        // Those beyond the third are left marked when an open terminal is closed phase by phase.
        open = [open[..3].contains(&true); MOST_PARTS];
    }
    circuit.objects[index].body_mut::<Protection>().into_iter().for_each(|device| device.present = open);
    Ok(())
}

pub(super) fn is_open(state: Value) -> Outcome<bool> {
    state.choice("open or closed", &[("o", true), ("t", true), ("c", false)])
}

/// A list that is too short leaves the other phases as they are.
fn with_states(mut phases: OpenPhases, list: Value) -> Outcome<OpenPhases> {
    for (phase, state) in phases.iter_mut().zip(list.items()) {
        *phase = is_open(state)?;
    }
    Ok(phases)
}

impl Protection {
    /// `None` if the value makes no sense.
    fn set_timing(&mut self, property: &str, value: Value) -> Option<()> {
        let is_size = |number: &f64| number.is_finite() && *number >= 0.0;
        let size = || value.number().ok().filter(is_size);
        match property {
            "numfast" => self.fast_shots = Some(value.whole(0, MOST_PARTS).ok()?),
            "shots" => self.recloses = Some(value.whole(1, MOST_PARTS).ok()? - 1),
            "reset" => self.reset_s = Some(size()?),
            "breakertime" => self.breaker_s = size()?,
            "tdphfast" => self.settings[0].fast_time_dial = Some(size()?),
            "tdgrfast" => self.settings[1].fast_time_dial = Some(size()?),
            _ if value.name() == "none" => self.recloses = Some(0),
            _ => {
                self.intervals_s = value.numbers().ok().filter(|all| all.iter().all(is_size))?;
                self.recloses = Some(self.intervals_s.len());
            }
        }
        Some(())
    }

    fn reclosing(&self, kind: ProtectionKind) -> Option<Reclosing> {
        let defaults_s = DEFAULT_RECLOSE_INTERVALS_S;
        let interval_s = |at: usize| *self.intervals_s.get(at).unwrap_or(&defaults_s[at.min(defaults_s.len() - 1)]);
        (kind != ProtectionKind::Fuse).then(|| Reclosing {
            intervals_s: (0..self.recloses.unwrap_or(defaults_s.len())).map(interval_s).collect(),
            fast_shots: self.fast_shots.unwrap_or(usize::from(kind == ProtectionKind::Recloser)),
            reset_s: self.reset_s.unwrap_or(DEFAULT_RESET_S),
        })
    }

    /// Why it cannot act in a run.
    fn unmodelled(&self, circuit: &Circuit) -> Option<String> {
        let is_unknown = |curve: &&String| is_named(curve) && points(circuit, curve, None).is_empty();
        if self.is_other_relay {
            Some("only relays of `Type=Current` are modelled".into())
        } else if let Some(name) =
            [&self.monitored, &self.element].iter().find(|it| element_end(circuit, it, 0).is_none())
        {
            Some(format!("it is on `{name}`, which is no line, transformer or source in service"))
        } else if let Some(curve) = self.settings.iter().map(|setting| &setting.fast_curve).find(is_unknown) {
            Some(format!("its fast curve `{curve}` has no points"))
        } else {
            self.unreadable.as_ref().map(|property| format!("its `{property}` makes no sense"))
        }
    }
}

impl Body for Protection {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        let setting = &mut self.settings[usize::from(property.starts_with("ground") || property.starts_with("tdgr"))];
        match property {
            "monitoredobj" => (self.monitored, self.element) = (value.name(), value.name()),
            "switchedobj" => self.element = value.name(),
            "monitoredterm" => [self.monitored_terminal, self.terminal] = [value.position(MOST_PARTS)?; 2],
            "switchedterm" => self.terminal = value.position(MOST_PARTS)?,
            "type" => self.is_other_relay = !value.name().starts_with('c'),
            "delay" => self.delay_s = value.number()?.max(0.0),
            "ratedcurrent" | "phasetrip" | "groundtrip" => setting.pickup_a = Some(value.number()?),
            "phaseinst" | "groundinst" => setting.instant_a = value.number()?,
            "fusecurve" | "phasecurve" | "phasedelayed" | "groundcurve" | "grounddelayed" => {
                setting.curve = value.name()
            }
            "tdphase" | "tdphdelayed" | "tdground" | "tdgrdelayed" => setting.time_dial = Some(value.number()?),
            "phasefast" | "groundfast" => setting.fast_curve = value.name(),
            "numfast" | "shots" | "recloseintervals" | "reset" | "breakertime" | "tdphfast" | "tdgrfast" => {
                if self.set_timing(property, value).is_none() {
                    self.unreadable = Some(property.into());
                }
            }
            "action" | "state" => {
                self.present = match property {
                    "action" => [is_open(value)?; MOST_PARTS],
                    _ => with_states(self.present, value)?,
                };
                self.normal.get_or_insert(self.present);
            }
            "normal" => self.normal = Some(with_states(self.normal.unwrap_or_default(), value)?),
            _ => not_modelled(value)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let (kind, default_curve) = match object.class {
            "fuse" => (ProtectionKind::Fuse, "tlink"),
            "recloser" => (ProtectionKind::Recloser, "d"),
            _ => (ProtectionKind::Relay, ""),
        };
        let circuit = assembly.circuit;
        assembly.network.unmodelled_protection.extend(self.unmodelled(circuit).map(|why| (object.full_name(), why)));
        let monitors = element_end(circuit, &self.monitored, self.monitored_terminal);
        let Some(monitors) = monitors.filter(|_| !self.is_other_relay) else { return Ok(()) };
        let [mut phase, ground] = self.settings.clone();
        if phase.curve.is_empty() && phase.pickup_a.is_some() {
            phase.curve = default_curve.into();
        }
        if kind == ProtectionKind::Recloser && phase.fast_curve.is_empty() && is_named(&phase.curve) {
            phase.fast_curve = "a".into();
        }
        let [mut phase, mut ground] = [phase, ground].map(|setting| setting.overcurrent(circuit));
        // A relay's `Delay` is a definite time, which takes the place of its curves.
        if kind == ProtectionKind::Relay && self.delay_s > 0.0 {
            phase.iter_mut().chain(&mut ground).for_each(|setting| setting.curve = vec![(1.0, self.delay_s)]);
        }
        assembly.network.protection.push(ProtectiveDevice {
            name: object.name.clone(),
            kind,
            opens: element_end(circuit, &self.element, self.terminal).filter(|opens| *opens != monitors),
            monitors,
            phase,
            ground,
            delay_s: if kind == ProtectionKind::Relay { self.breaker_s } else { self.delay_s },
            reclosing: self.reclosing(kind),
        });
        Ok(())
    }
}
