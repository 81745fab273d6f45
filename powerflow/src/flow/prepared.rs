//! Factorising ahead of the first solve, so that the clones of a power flow need not each do it. No result changes by it.

use super::{PowerFlow, Stale};

impl PowerFlow {
    /// Lays out and factorises the matrix now. If that fails, the next solve says why.
    pub fn prepare(&mut self) {
        if self.stale >= Stale::Matrix && self.factorise().is_ok() {
            self.matrix.apply_sources(&self.elements);
            self.stale = Stale::Voltages;
            let own_devices = self.network.loads.len() + self.network.generators.len();
            let own_draws = self.demand.devices[..own_devices].last().map_or(0, |draws| draws.end);
            self.prepared_for = Some(self.demand.draws[..own_draws].iter().map(|draw| draw.power).collect());
        }
    }

    /// How often its matrix has been factorised, counting from before it was cloned.
    pub fn factorisations(&self) -> u64 {
        self.factorisations
    }

    /// Some of a load's admittance can be in the matrix, so prepared factors serve only for the loads that they saw.
    #[inline]
    pub(super) fn confirm_preparation(&mut self) {
        if let Some(powers) = self.prepared_for.take()
            && powers.iter().zip(&self.demand.draws).any(|(&power, draw)| power != draw.power)
        {
            self.outdate(Stale::Matrix);
        }
    }

    /// Takes in a device that has just been attached. Between live nodes that have loads already, it leaves prepared
    /// factors just as they would be made with it.
    pub(super) fn admit(&mut self, device: usize) {
        let (matrix, ground) = (&self.matrix, self.nodes.ground());
        let is_ready = |node: u32| node == ground || (matrix.loaded[node as usize] && matrix.energised[node as usize]);
        let fits = |[a, b]: [u32; 2]| is_ready(a) && is_ready(b) && matrix.pattern.has_entry(a, b);
        let draws = &mut self.demand.draws[self.demand.devices[device].clone()];
        if self.prepared_for.is_some() && self.stale < Stale::Matrix && draws.iter().all(|draw| fits(draw.nodes)) {
            draws.iter_mut().for_each(|draw| draw.supplied = true);
        } else {
            self.outdate(Stale::Layout);
        }
    }
}
