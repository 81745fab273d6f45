//! `SwtControl`: its `State` switches a terminal at once, and its `Action` and `Normal` at the next solve.

use super::not_modelled;
use super::protection::{is_open, switched};
use crate::caps::MOST_PARTS;
use crate::feeder::opendss::Outcome;
use crate::feeder::opendss::circuit::{Body, Circuit, Context};
use crate::feeder::opendss::value::Value;

pub(super) const PROPERTIES: &str = "switchedobj switchedterm action lock -delay normal state reset";

/// Each state says whether it is open. A reset with no normal state leaves it with none.
#[derive(Clone, Debug)]
pub(super) struct SwitchControl {
    element: String,
    terminal: usize,
    /// What it last did, which `Open` and `Close` do not change.
    present: Option<bool>,
    wanted: Option<bool>,
    normal: Option<bool>,
    is_locked: bool,
    /// Whether it has tried to act while locked, after which it does not try again until it is reset.
    is_stuck: bool,
    /// What it has yet to do to its terminal.
    order: Option<bool>,
}

impl Default for SwitchControl {
    fn default() -> Self {
        Self {
            element: String::new(),
            terminal: 0,
            present: Some(false),
            wanted: Some(false),
            normal: None,
            is_locked: false,
            is_stuck: false,
            order: None,
        }
    }
}

impl SwitchControl {
    pub(super) fn reset(&mut self) {
        if !self.is_locked {
            (self.present, self.wanted, self.is_stuck) = (self.normal, self.normal, false);
            self.order = Some(self.normal == Some(true));
        }
    }

    pub(super) fn sample(&mut self) {
        if self.wanted != self.present && !self.is_stuck {
            self.is_stuck = self.is_locked;
            if !self.is_locked && self.present.is_some() {
                (self.present, self.order) = (self.wanted, self.wanted);
            }
        }
    }
}

/// Makes a change to the object at `index`, if it is a switch control, and switches as that asks.
pub(super) fn operate(circuit: &mut Circuit, index: usize, change: fn(&mut SwitchControl)) -> Outcome {
    let Some(control) = circuit.objects[index].body_mut::<SwitchControl>() else { return Ok(()) };
    change(control);
    let Some(opens) = control.order.take() else { return Ok(()) };
    let (name, terminal) = (control.element.clone(), control.terminal);
    if let Some(element) = switched(circuit, &name, opens)? {
        circuit.objects[element].common.switch(terminal, None, opens);
    }
    Ok(())
}

impl Body for SwitchControl {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        match property {
            "switchedobj" => self.element = value.name(),
            "switchedterm" => self.terminal = value.position(MOST_PARTS)?,
            "lock" => self.is_locked = value.flag()?,
            "reset" if !value.flag()? => {}
            "reset" => {
                self.is_locked = false;
                self.reset();
            }
            "action" | "normal" | "state" => {
                // While it is locked the value is dropped, but the last one is acted on as if given again.
                let given = Some(is_open(value)?);
                self.wanted = if self.is_locked { self.wanted } else { given };
                self.normal = if property == "normal" { self.wanted } else { self.normal.or(self.wanted) };
                if property == "state" {
                    (self.present, self.order) = (self.wanted, self.wanted);
                }
            }
            _ => not_modelled(value)?,
        }
        Ok(())
    }
}
