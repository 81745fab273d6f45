//! How far each limit rises for a kW more in each area, at the worst of some operating points.
//!
//! Only the areas in a limit's own [part](Parts) of the network move it. Each part lists its areas, and *case* `k` adds a
//! kW to area `k` of every list, so there are only as many linear solves as the longest list has areas.

use std::rc::Rc;

use gridbit_engine::vector::{larger, vectorised};
use gridbit_powerflow::{ABREAST, AttachedLoad, Lanes, Parts, PowerFlow, ResponseRoom, Responses, each_lane};

use super::{AcFeeder, Bounded};

/// Allows for what the linearisation misses, both in a step and in a change of the base load.
pub(super) const MARGIN: f64 = 1.15;
/// With this many cases or more, the rises are kept from the first sweep, unless they are more than so many.
const KEPT: (usize, usize) = (32, 1 << 25);

/// A value for each of some areas, which are in order. The others have 0.
pub(super) struct ByArea {
    pub(super) areas: Rc<[usize]>,
    pub(super) values: Vec<f64>,
}

impl ByArea {
    fn with_room(areas: Rc<[usize]>) -> Self {
        Self { values: Vec::with_capacity(areas.len().next_multiple_of(ABREAST)), areas }
    }

    #[inline]
    fn append(&mut self, lanes: &Lanes) {
        self.values.extend_from_slice(lanes);
        self.values.truncate(self.areas.len());
    }
}

pub(super) struct Rises<'a> {
    ac: &'a AcFeeder,
    flows: Vec<PowerFlow>,
    parts: Parts,
    areas_of_part: Vec<Rc<[usize]>>,
    cases: Vec<Vec<(AttachedLoad, f64)>>,
    room: ResponseRoom,
    /// By limit; empty unless the first sweep kept them.
    kept: Vec<Option<ByArea>>,
}

/// Where a limit's rise is read. A voltage's has the sign of its side of the band.
#[derive(Clone, Copy)]
enum Probe {
    Rated(usize),
    ToGround { node: usize, sign: f64 },
    Between { nodes: [usize; 2], signed_base_v: f64 },
}

impl<'a> Rises<'a> {
    /// Each of `areas` gives its connection points, and each one's share of a kW more.
    pub(super) fn new<'b>(
        ac: &'a AcFeeder,
        flows: Vec<PowerFlow>,
        areas: impl Iterator<Item = &'b [(usize, f64)]>,
    ) -> Self {
        let parts = ac.flow.parts();
        let (mut areas_of_part, mut cases) = (vec![Vec::new(); parts.count()], Vec::new());
        for (area, shares) in areas.enumerate() {
            for &(connection, share) in shares {
                let connection = &ac.connections[connection];
                let listed = &mut areas_of_part[parts.of_bus(connection.bus)];
                if listed.last() != Some(&area) {
                    listed.push(area);
                }
                cases.resize(cases.len().max(listed.len()), Vec::new());
                cases[listed.len() - 1].push((connection.load, share));
            }
        }
        let areas_of_part = areas_of_part.into_iter().map(Rc::from).collect();
        Self { ac, flows, parts, areas_of_part, cases, room: ResponseRoom::default(), kept: Vec::new() }
    }

    /// How far each of `limits` could rise if each area drew `areas_kw`, and the source's rise for a kW in each area.
    pub(super) fn at_full_load(&mut self, limits: &[usize], areas_kw: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let keeps = self.cases.len() >= KEPT.0 && self.cases.len() * limits.len() <= KEPT.1;
        let (mut totals, mut rows) = (vec![0.0; limits.len()], self.empty_rows(if keeps { limits } else { &[] }));
        let flows_kw = self.sweep(limits, areas_kw.len(), |index, areas, rises| {
            let each = areas.iter().zip(rises).map(|(&area, &rise)| larger(rise, 0.0) * areas_kw[area]);
            totals[index] = each.fold(totals[index], |total, rise| total + rise);
            if keeps {
                rows[index].append(rises);
            }
        });
        if keeps {
            self.kept.resize_with(self.ac.limits.bounds.len(), || None);
            limits.iter().zip(rows).for_each(|(&limit, row)| self.kept[limit] = Some(row));
        }
        let most_kw = |area: usize| flows_kw.iter().map(|source_kw| source_kw[area]).fold(1.0, f64::max);
        (totals, (0..areas_kw.len()).map(|area| 1.0 + MARGIN * (most_kw(area) - 1.0)).collect())
    }

    /// The rises of each of `limits`, which are among those of [`Self::at_full_load`].
    pub(super) fn of(mut self, limits: &[usize]) -> Vec<ByArea> {
        limits.iter().map(|&limit| self.kept.get_mut(limit)?.take()).collect::<Option<_>>().unwrap_or_else(|| {
            let mut rows = self.empty_rows(limits);
            self.sweep(limits, 0, |index, _, rises| rows[index].append(rises));
            rows
        })
    }

    fn empty_rows(&self, limits: &[usize]) -> Vec<ByArea> {
        limits.iter().map(|&limit| ByArea::with_room(self.areas_of_part[self.part_of(limit)].clone())).collect()
    }

    /// Calls `visit` with each limit's place in `limits`, the next few of its areas, and its rises for those. For each
    /// operating point, it gives the source's rise for a kW in each of the first `source_areas`.
    fn sweep(
        &mut self,
        limits: &[usize],
        source_areas: usize,
        mut visit: impl FnMut(usize, &[usize], &Lanes),
    ) -> Vec<Vec<f64>> {
        let (probes, parts): (Vec<_>, Vec<_>) = limits.iter().map(|&it| (self.probe(it), self.part_of(it))).unzip();
        let mut rises = vec![[0.0; ABREAST]; limits.len()];
        let mut flows_kw = vec![vec![0.0; source_areas]; self.flows.len()];
        for (batch, cases) in self.cases.chunks(ABREAST).enumerate() {
            let batch_areas: Vec<&[usize]> =
                self.areas_of_part.iter().map(|areas| next_few(areas, batch * ABREAST)).collect();
            rises.fill([if self.flows.is_empty() { 0.0 } else { f64::MIN }; ABREAST]);
            for (flow, source_kw) in self.flows.iter_mut().zip(&mut flows_kw) {
                let Ok(responses) = flow.respond(cases, &self.parts, &mut self.room) else {
                    rises.as_flattened_mut().iter_mut().for_each(|rise| *rise = rise.max(0.0));
                    continue;
                };
                raise(&mut rises, &probes, responses);
                for (areas, part_kw) in batch_areas.iter().zip(responses.source_kw) {
                    let asked = areas.iter().zip(part_kw).filter(|(area, _)| **area < source_areas);
                    asked.for_each(|(&area, kw)| source_kw[area] += kw);
                }
            }
            for (index, (rises, &part)) in rises.iter().zip(&parts).enumerate() {
                if !batch_areas[part].is_empty() {
                    visit(index, batch_areas[part], rises);
                }
            }
        }
        flows_kw
    }

    fn part_of(&self, limit: usize) -> usize {
        let flow = &self.ac.flow;
        match self.ac.limits.what(limit) {
            Bounded::Rated(index) => flow.part_of_limit(&flow.limits()[index], &self.parts),
            Bounded::Undervoltage(node) | Bounded::Overvoltage(node) => self.parts.of_bus(flow.nodes()[node].bus),
        }
    }

    fn probe(&self, limit: usize) -> Probe {
        let (node, sign) = match self.ac.limits.what(limit) {
            Bounded::Rated(index) => return Probe::Rated(index),
            Bounded::Undervoltage(node) => (node, -1.0),
            Bounded::Overvoltage(node) => (node, 1.0),
        };
        match self.ac.limits.difference_at(node) {
            Some((nodes, base_v)) => Probe::Between { nodes, signed_base_v: sign * base_v },
            None => Probe::ToGround { node, sign },
        }
    }
}

fn next_few(areas: &[usize], first: usize) -> &[usize] {
    &areas[first.min(areas.len())..(first + ABREAST).min(areas.len())]
}

/// Raises each of `rises` to its response, with the margin. Load on one phase can lift another's voltage, so a response
/// may be negative.
fn raise(rises: &mut [Lanes], probes: &[Probe], responses: Responses) {
    vectorised(
        #[inline(always)]
        move || {
            for (rises, &probe) in rises.iter_mut().zip(probes) {
                let own = match probe {
                    Probe::Rated(index) => responses.limited_bound[index],
                    Probe::ToGround { node, sign } => {
                        let v_pu = responses.v_pu(node);
                        each_lane(|lane| sign * v_pu[lane])
                    }
                    Probe::Between { nodes, signed_base_v } => {
                        let volts = responses.volts_between(nodes);
                        each_lane(|lane| volts[lane] / signed_base_v)
                    }
                };
                *rises = each_lane(|lane| larger(rises[lane], MARGIN * own[lane]));
            }
        },
    );
}
