//! What a network's own controls can do behind the supplier's back.

use gridbit_engine::Time;
use gridbit_powerflow::{Regulator, TapRange};

use super::AcFeeder;

impl AcFeeder {
    /// Each regulator that may move, and the range of its tap.
    fn regulators(&self) -> impl Iterator<Item = (&Regulator, TapRange)> {
        let network = self.flow.network();
        let moving = network.regulators.iter().filter(|regulator| self.has_controls && regulator.max_steps_at_once > 0);
        moving.filter_map(|regulator| {
            let transformer =
                network.transformers.iter().find(|transformer| transformer.name == regulator.transformer)?;
            Some((regulator, transformer.windings[regulator.tap_winding].tap_range))
        })
    }

    /// A control of inverters or batteries whose answer to the users' load no survey covers.
    pub(crate) fn load_following_control(&self) -> Option<&str> {
        let network = self.flow.network();
        let curves = network.inverters.iter().filter_map(|inverter| Some(inverter.control.as_ref()?.name.as_str()));
        network.storage_controls.iter().map(|it| it.name.as_str()).chain(curves).next().filter(|_| self.has_controls)
    }

    /// The largest step of any regulator.
    pub(super) fn tap_step_pu(&self) -> f64 {
        self.regulators().map(|(_, range)| (range.max - range.min) / f64::from(range.steps)).fold(0.0, f64::max)
    }

    /// The longest that a regulator takes from one end stop to the other, and a capacitor to switch after that.
    pub(super) fn settling(&self) -> Time {
        let regulators_s = self.regulators().map(|(it, range)| it.delay_s + it.tap_delay_s * f64::from(range.steps));
        let capacitors = self.flow.network().capacitor_controls.iter().filter(|_| self.has_controls);
        let capacitors_s = capacitors.map(|it| it.off_delay_s.max(it.on_delay_s + it.dead_time_s));
        Time::from_secs_f64(regulators_s.fold(0.0, f64::max) + capacitors_s.fold(0.0, f64::max))
    }
}
