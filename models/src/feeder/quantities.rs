//! What kind of quantity each limit bounds, for the rules that treat currents and voltages apart.

use super::Feeder;
use crate::check::Checker;

/// The voltage of one phase of a bus.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PhaseVoltage {
    /// The numbers of its lower and its upper limit.
    pub(crate) limits: [usize; 2],
    /// The voltage less the upper limit's monitored value.
    pub(crate) middle_pu: f64,
    /// Its bus's place in the network.
    pub(crate) bus: usize,
    /// Its bus's rated voltage, line to line.
    pub(crate) base_kv: f64,
    /// Its place in the network's nodes.
    pub(crate) node: usize,
}

impl Feeder {
    /// The limits that `field` names, of any unit. The name of an asset or a bus stands for all its phases.
    pub(crate) fn find_limits(&self, field: &str, name: &str, checker: &mut Checker) -> Vec<usize> {
        match self.model.as_ac().filter(|_| !self.limit_by_name.contains_key(name)) {
            Some(ac) => ac.find_limits(field, name, checker).iter().map(|solved| self.limits.len() + solved).collect(),
            None => self.find_limit(field, name, checker).into_iter().collect(),
        }
    }

    /// The limits on a current or a power, each with its file's emergency rating as a multiple of the limit.
    pub(crate) fn ratings(&self) -> Vec<(usize, Option<f64>)> {
        let in_kw = (usize::from(!self.has_source_limit())..self.limits.len()).map(|limit| (limit, None));
        let solved = self.model.as_ac().into_iter().flat_map(|ac| ac.emergency_multiples());
        in_kw.chain((self.limits.len()..).zip(solved)).collect()
    }

    /// Bus by bus, whether or not there is a band.
    pub(crate) fn phase_voltages(&self) -> Vec<PhaseVoltage> {
        self.model.as_ac().map_or(Vec::new(), |ac| ac.phase_voltages(self.limits.len()))
    }
}
