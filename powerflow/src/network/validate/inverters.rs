//! The checks on inverters and their controls.

use std::collections::{HashMap, HashSet};

use super::{Check, Checked, Names, by_name};
use crate::network::{
    Battery, Charging, Dispatch, Injection, Inverter, InverterControl, PowerTarget, Reactive, StorageControl, Supply,
};

pub(super) fn check(names: &Names) -> Checked {
    let network = names.network;
    if network.inverters.is_empty() && network.storage_controls.is_empty() {
        return Ok(());
    }
    let generators = by_name("generator", &network.generators, |generator| &generator.name)?;
    let inverters = by_name("inverter", &network.inverters, |inverter| &inverter.generator)?;
    for inverter in &network.inverters {
        let check = Check { names, kind: "inverter", name: &inverter.generator };
        check.inverter(inverter, check.find("generator", &generators, &inverter.generator)?)?;
        if let Some(control) = &inverter.control {
            Check { names, kind: "inverter control", name: &control.name }.inverter_control(control)?;
        }
    }
    let (ends, mut steered): (HashMap<_, _>, _) = (network.element_ends().collect(), HashSet::new());
    for control in &network.storage_controls {
        let check = Check { names, kind: "storage control", name: &control.name };
        check.storage_control(control, &ends)?;
        for (name, _) in &control.batteries {
            let battery = check.find("inverter", &inverters, name)?.battery();
            let is_free = battery.is_some_and(|battery| battery.dispatch.is_none()) && steered.insert(name);
            let cause = format!("`{name}` has no battery, or something else dispatches it");
            check.that(is_free, &cause, "list each battery once, and give it no dispatch of its own")?;
        }
    }
    Ok(())
}

impl Check<'_> {
    fn points(&self, field: &str, points: &[(f64, f64)]) -> Checked {
        points.iter().try_for_each(|&(x, y)| self.finite(field, &[x, y]))?;
        let rises = points.is_sorted_by(|a, b| a.0 < b.0);
        self.that(rises, &format!("the points of {field} do not rise"), "give each a higher x than the one before")
    }

    fn share(&self, field: &str, values: &[f64]) -> Checked {
        self.each(field, values, "a share above 0 and up to 1", |share| 0.0 < share && share <= 1.0)
    }

    fn inverter(&self, it: &Inverter, generator: &Injection) -> Checked {
        let is_free = generator.kw_shape.is_none() && generator.kvar_shape.is_none();
        let cause = "its generator has a shape or holds a voltage";
        self.that(is_free && generator.holds_voltage.is_none(), cause, "leave the power to the inverter")?;
        self.positive("kva", &[it.kva])?;
        self.not_negative("a limit", &[it.max_kw, it.max_kvar, it.max_absorbed_kvar])?;
        self.not_negative("a threshold", &[it.cut_in_kw, it.cut_out_kw, it.no_vars_below_kw, it.full_vars_from_kw])?;
        let (Reactive::Kvar(reactive) | Reactive::KvarPerKw(reactive)) = it.reactive;
        self.finite("the reactive power", &[reactive])?;
        self.points("the efficiency curve", &it.efficiency)?;
        it.shapes().try_for_each(|(shape, _)| self.find("shape", &self.names.shapes, shape).map(drop))?;
        match &it.supply {
            Supply::Panels(panels) => {
                self.finite("the panels' power or temperature", &[panels.kw, panels.temperature_c])?;
                self.points("the derating curve", &panels.derating)
            }
            Supply::Battery(battery) => {
                it.efficiency.iter().try_for_each(|point| self.positive("an efficiency", &[point.1]))?;
                self.battery(battery)
            }
        }
    }

    fn battery(&self, it: &Battery) -> Checked {
        self.positive("capacity_kwh", &[it.capacity_kwh])?;
        self.not_negative("an energy", &[it.stored_kwh, it.reserve_kwh])?;
        self.share("an efficiency", &[it.charge_efficiency, it.discharge_efficiency])?;
        self.not_negative("idling_kw", &[it.idling_kw])?;
        self.finite("kw", &[it.kw])?;
        match &it.dispatch {
            Some(Dispatch::Follow(shaped)) => self.finite("scale", &[shaped.scale]),
            Some(Dispatch::Triggers(triggers)) => {
                self.finite(
                    "a trigger",
                    &[triggers.discharge_above, triggers.charge_below].map(|it| it.unwrap_or(0.0)),
                )?;
                self.not_negative("a power", &[triggers.discharge_kw, triggers.charge_kw])
            }
            None => Ok(()),
        }
    }

    fn inverter_control(&self, it: &InverterControl) -> Checked {
        self.that(!it.senses.is_empty(), "it senses no voltage", "give at least one")?;
        for sensed in &it.senses {
            self.across(&sensed.bus, &[sensed.across])?;
            self.positive("the sensed voltage's base", &[sensed.kv])?;
        }
        self.phase(it.phase, it.senses.len())?;
        self.not_negative("base_kw", it.base_kw.as_slice())?;
        [&it.volt_var, &it.volt_watt, &it.volt_watt_charging].iter().try_for_each(|it| self.points("a curve", it))
    }

    fn power_target(&self, target: PowerTarget) -> Checked {
        self.finite("a target", &[target.kw])?;
        self.not_negative("a band", &[target.band_kw])
    }

    fn storage_control(&self, it: &StorageControl, ends: &HashMap<String, usize>) -> Checked {
        let element = &it.monitors.element;
        let is_known = !element.starts_with("source.") && ends.get(element).is_some_and(|&ends| it.monitors.end < ends);
        let cause = format!("there is no line, switch, branch or transformer `{element}` with such an end");
        self.that(is_known, &cause, "write its kind and name, as in `line.NAME`, and an end that it has")?;
        self.phase(it.phase, 3)?;
        self.that(!it.batteries.is_empty(), "it has no battery", "give it at least one")?;
        it.batteries.iter().try_for_each(|battery| self.positive("a weight", &[battery.1]))?;
        self.share("the gain", &[it.gain])?;
        self.not_negative("reset_share", &[it.reset_share])?;
        self.power_target(it.target)?;
        match &it.charging {
            Some(Charging::UpTo(target)) => self.power_target(*target),
            Some(Charging::Timed { window, kw }) => {
                self.find("shape", &self.names.shapes, window)?;
                self.that(kw.len() == it.batteries.len(), "powers and batteries differ in number", "pair them")?;
                self.not_negative("a charging power", kw)
            }
            None => Ok(()),
        }
    }
}
