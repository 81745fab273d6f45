//! Many first-order responses in one sweep: several cases side by side, and in each case one for every independent part.
//!
//! In a network of one part they are those of [`PowerFlow::sensitivity`] to the bit.

use gridbit_engine::vector::vectorised;

use super::{AttachedLoad, Parts, PowerFlow, Unsolved};
use crate::algebra::{ABREAST, Abreast, Complex, Lanes, ZERO, each_lane};

/// The room that [`PowerFlow::respond`] works in.
#[derive(Debug, Default)]
pub struct ResponseRoom {
    change: Vec<Abreast>,
    is_reached: Vec<bool>,
    changes_a: Vec<Abreast>,
    limited_bound: Vec<Lanes>,
    source_kw: Vec<Lanes>,
}

/// What [`Sensitivity`](super::Sensitivity) holds, with a lane for each case. A case that has no bound is all zero.
#[derive(Clone, Copy, Debug)]
pub struct Responses<'a> {
    /// For each quantity in [`PowerFlow::limits`], the size of the change of the phasor behind it.
    pub limited_bound: &'a [Lanes],
    /// For each part, the change of the real power that the sources give it.
    pub source_kw: &'a [Lanes],
    volts: &'a [Complex],
    change: &'a [Abreast],
    base_v: &'a [f64],
}

impl Responses<'_> {
    /// The change of the voltage magnitude at one of [`PowerFlow::nodes`].
    #[inline(always)]
    pub fn v_pu(&self, node: usize) -> Lanes {
        let (change_v, base_v) = (self.change[node].magnitude_change(self.volts[node]), self.base_v[node]);
        each_lane(|lane| change_v[lane] / base_v)
    }

    /// The change of the voltage magnitude between two of them.
    #[inline(always)]
    pub fn volts_between(&self, [a, b]: [usize; 2]) -> Lanes {
        (self.change[a] - self.change[b]).magnitude_change(self.volts[a] - self.volts[b])
    }
}

impl PowerFlow {
    /// As [`Self::sensitivity`], for up to [`ABREAST`] cases, each a list of loads and their kW. What it gives for one of
    /// the `parts` is the response to a case's loads in that part.
    pub fn respond<'a>(
        &'a mut self,
        cases: &[Vec<(AttachedLoad, f64)>],
        parts: &Parts,
        room: &'a mut ResponseRoom,
    ) -> Result<Responses<'a>, Unsolved> {
        self.linearise()?;
        let ResponseRoom { change, is_reached, changes_a, limited_bound, source_kw } = room;
        change.clear();
        change.resize(self.nodes.count() + 1, Abreast::default());
        if self.demand.holds.is_empty() {
            self.solve_abreast(cases, change, is_reached);
        } else {
            for (lane, loads) in cases.iter().enumerate() {
                self.respond_on_core(loads);
                change.iter_mut().zip(&self.iteration.linear.change).for_each(|(all, &own)| all.set_lane(lane, own));
            }
        }
        self.matrix.spread_to_fringe.run_abreast_in_place(change);
        drop_unbounded(change);
        let volts = &self.iteration.volts;
        self.rated.bound_abreast(volts, change, changes_a, limited_bound);
        source_kw.clear();
        source_kw.resize(parts.count(), [0.0; ABREAST]);
        match &mut source_kw[..] {
            [whole_kw] => *whole_kw = each_lane(|lane| self.source_change_kw(|node| change[node].lane(lane))),
            parts_kw => self.add_changes_by_part(cases, parts, change, parts_kw),
        }
        Ok(Responses { limited_bound, source_kw, volts, change, base_v: &self.nodes.base_v })
    }

    fn solve_abreast(&self, cases: &[Vec<(AttachedLoad, f64)>], change: &mut [Abreast], is_reached: &mut Vec<bool>) {
        is_reached.resize(change.len(), false);
        for (lane, loads) in cases.iter().enumerate() {
            for (draw, current_a) in self.demand.added_currents_a(loads, &self.iteration.volts) {
                for (node, into_a) in draw.nodes.into_iter().zip([-current_a, current_a]) {
                    let all = &mut change[node as usize];
                    all.set_lane(lane, all.lane(lane) + into_a);
                    is_reached[node as usize] = true;
                }
            }
        }
        change[self.nodes.count()] = Abreast::default();
        self.iteration.linear.jacobian.solve_core_abreast(&self.matrix.pattern, change, is_reached);
    }

    /// A part is fed by its own sources, and by what it takes out of the buses that ideal ones hold.
    fn add_changes_by_part(
        &self,
        cases: &[Vec<(AttachedLoad, f64)>],
        parts: &Parts,
        change: &[Abreast],
        parts_kw: &mut [Lanes],
    ) {
        let volts = &self.iteration.volts;
        let is_held = |node: u32| self.buses_of(&[node]).any(|bus| parts.is_held(bus));
        for (index, primitive) in self.elements.primitives().enumerate() {
            let is_source = index < self.elements.sources.len();
            let terminals = primitive.nodes.iter().enumerate();
            for (terminal, &node) in terminals.filter(|&(_, &node)| is_source != is_held(node)) {
                let part_kw = &mut parts_kw[parts.of_element(self.buses_of(&primitive.nodes))];
                let (current_a, sign) = match self.elements.sources.get(index) {
                    Some(source) => (source.outflows_a(volts).nth(terminal).map_or(ZERO, |outflow| outflow.1), -1.0),
                    None => (primitive.current_a(terminal, volts), 1.0),
                };
                for (lane, kw) in part_kw.iter_mut().enumerate() {
                    let change_a = primitive.current_at_a(terminal, |node| change[node].lane(lane)) * sign;
                    let node = node as usize;
                    *kw += (change[node].lane(lane) * current_a.conj() + volts[node] * change_a.conj()).re / 1e3;
                }
            }
        }
        for (lane, loads) in cases.iter().enumerate() {
            for (draw, current_a) in self.demand.added_currents_a(loads, volts) {
                if let Some(bus) = self.buses_of(&draw.nodes).find(|&bus| parts.is_held(bus)) {
                    parts_kw[parts.of_bus(bus)][lane] += (draw.across(volts) * current_a.conj()).re / 1e3;
                }
            }
        }
    }
}

fn drop_unbounded(change: &mut [Abreast]) {
    let totals = vectorised(
        #[inline(always)]
        || {
            let mut totals = [0.0; ABREAST];
            for node in &*change {
                let squares = node.norm_sqr();
                totals = each_lane(|lane| totals[lane] + squares[lane]);
            }
            totals
        },
    );
    for lane in (0..ABREAST).filter(|&lane| !totals[lane].is_finite()) {
        change.iter_mut().for_each(|node| node.set_lane(lane, ZERO));
    }
}
