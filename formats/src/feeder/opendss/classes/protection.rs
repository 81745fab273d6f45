//! `Fuse`, `Recloser`, `Relay` and `SwtControl`: each holds a terminal open or closed, and never trips.

use super::not_modelled;
use crate::feeder::opendss::circuit::{Body, Circuit, Context};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};
use crate::limits::MOST_PARTS;

pub(super) const WATCHING: &str = "monitoredobj monitoredterm switchedobj switchedterm";
pub(super) const FUSE: &str = "-fusecurve -ratedcurrent -delay action normal state";
pub(super) const RECLOSER: &str = "-numfast -phasefast -phasedelayed -groundfast -grounddelayed -phasetrip -groundtrip \
    -phaseinst -groundinst -reset -shots -recloseintervals -delay action -tdphfast -tdgrfast -tdphdelayed -tdgrdelayed \
    normal state";
pub(super) const RELAY: &str = "-type -phasecurve -groundcurve -phasetrip -groundtrip -tdphase -tdground -phaseinst \
    -groundinst -reset -shots -recloseintervals -delay -overvoltcurve -undervoltcurve -kvbase -47%pickup -46baseamps \
    -46%pickup -46isqt -variable -overtrip -undertrip -breakertime action -z1mag -z1ang -z0mag -z0ang -mphase -mground \
    -eventlog -debugtrace -distreverse normal state -doc_tiltanglelow -doc_tiltanglehigh -doc_tripsettinglow \
    -doc_tripsettinghigh -doc_tripsettingmag -doc_delayinner -doc_phasecurveinner -doc_phasetripinner \
    -doc_tdphaseinner -doc_p1blocking";
pub(super) const SWITCH_CONTROL: &str = "switchedobj switchedterm action lock -delay normal state -reset";

#[derive(Clone, Debug, Default)]
pub(crate) struct Protection {
    element: String,
    terminal: usize,
    /// Whether it is open: one flag for all phases, or one for each.
    present: Option<Vec<bool>>,
    normal: Option<Vec<bool>>,
    /// What a switch control has been told to do, which it cannot while it is locked.
    action: Option<Vec<bool>>,
    locked: bool,
}

/// A terminal, and one of its conductors or all.
type Opening = (usize, Option<usize>);

impl Protection {
    /// The full name of the element that it switches, and what it holds open there.
    pub(crate) fn held_open(&self, circuit: &Circuit) -> Outcome<(String, Vec<Opening>)> {
        let state = if self.locked { self.present.as_ref() } else { self.action.as_ref().or(self.normal.as_ref()) };
        let open: Vec<Opening> = match state.map_or(&[][..], |flags| flags) {
            [true] => vec![(self.terminal, None)],
            flags => (0..flags.len()).filter(|&phase| flags[phase]).map(|phase| (self.terminal, Some(phase))).collect(),
        };
        if open.is_empty() {
            return Ok((String::new(), open));
        } else if self.element.is_empty() {
            return Err(Problem::new("it is open, but switches nothing", "give `SwitchedObj=`"));
        }
        Ok((circuit.element(&self.element)?.full_name(), open))
    }
}

impl Body for Protection {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        let is_open = |item: Value| item.choice("open or closed", &[("o", true), ("t", true), ("c", false)]);
        let flags = || value.items().into_iter().take(MOST_PARTS).map(is_open).collect::<Outcome<_>>().map(Some);
        match property {
            "monitoredobj" | "switchedobj" => self.element = value.name(),
            "monitoredterm" | "switchedterm" => self.terminal = value.position(MOST_PARTS)?,
            "action" | "state" if self.locked => {}
            "action" => self.action = flags()?,
            "state" => (self.present, self.action) = (flags()?, flags()?),
            "lock" => self.locked = value.flag()?,
            "normal" => self.normal = flags()?,
            _ => not_modelled(value)?,
        }
        Ok(())
    }
}
