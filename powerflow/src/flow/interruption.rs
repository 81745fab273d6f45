//! What protection does to a network: it opens phases, which cuts loads off, and they come back higher.

use std::ops::Range;

use super::elements::Primitive;
use super::{AttachedLoad, Element, PowerFlow, Stale};
use crate::algebra::Complex;

/// Phases that a protective device holds open.
#[derive(Clone, Copy, Debug)]
pub struct Opening {
    /// Where.
    pub element: Element,
    /// The end or winding, counted from 0.
    pub end: usize,
    /// Whether each of nodes 1 to 3 is open there.
    pub phases: [bool; 3],
}

/// What must be undone to have the network as it is without protection.
#[derive(Clone, Debug, Default)]
pub(super) struct Interruption {
    pub(super) openings: Vec<Opening>,
    /// The element, primitive and terminal of each conductor that is open for no other reason.
    opened: Vec<(Element, usize, usize)>,
    /// The load phases that are raised, and their power before that.
    raised: Vec<(usize, Complex)>,
}

impl PowerFlow {
    /// The element that [`Self::set_closed`] knows by this name, its name in full, and the bus of each of its ends.
    pub fn element(&self, name: &str) -> Result<(Element, String, Vec<&str>), crate::NetworkError> {
        let ((index, _), network) = (self.switchable(name)?, &self.network);
        let (full_name, _) = network.element_ends().nth(network.sources.len() + index).expect("it was just found");
        if let Some(transformer) = index.checked_sub(self.elements.series.len()) {
            let buses = network.transformers[transformer].windings.iter().map(|winding| winding.bus.as_str());
            return Ok((Element::Transformer(transformer), full_name, buses.collect()));
        }
        let mut ends = (network.lines.iter().map(|it| [&it.from, &it.to]))
            .chain(network.switches.iter().map(|it| [&it.from, &it.to]))
            .chain(network.branches.iter().map(|it| [&it.from, &it.to]));
        let buses = ends.nth(index).into_iter().flatten().map(|end| end.bus.as_str());
        Ok((Element::Series(index), full_name, buses.collect()))
    }

    /// Holds these phases open, whatever is switched, and releases those that were held before.
    ///
    /// The neutral opens with the last phase. Of a transformer, each unit that has a coil on an open phase is taken out.
    pub fn hold_open(&mut self, openings: Vec<Opening>) {
        if openings.is_empty() && self.interruption.openings.is_empty() {
            return;
        }
        for (element, unit, terminal) in std::mem::take(&mut self.interruption.opened) {
            self.set_terminal_open(element, unit, terminal, false);
        }
        for opening in &openings {
            for (unit, terminal) in self.closed_terminals(opening) {
                self.set_terminal_open(opening.element, unit, terminal, true);
                self.interruption.opened.push((opening.element, unit, terminal));
            }
        }
        self.interruption.openings = openings;
        self.iteration.warm = false;
        self.outdate(Stale::Matrix);
    }

    fn closed_terminals(&self, &Opening { element, end, phases }: &Opening) -> Vec<(usize, usize)> {
        let units = match element {
            Element::Source(index) => std::slice::from_ref(&self.elements.sources[index].primitive),
            Element::Series(index) => std::slice::from_ref(&self.elements.series[index]),
            Element::Transformer(index) => &self.elements.transformers[index].phases[..],
        };
        let mut terminals = Vec::new();
        for (at, unit) in units.iter().enumerate() {
            let is_opened = |terminal: usize| self.phase_of(unit.nodes[terminal]).map(|phase| phases[phase]);
            let (span, is_whole) = if matches!(element, Element::Transformer(_)) {
                let is_out = [end, end + unit.half()].into_iter().filter_map(is_opened).any(|it| it);
                (if is_out { 0..unit.nodes.len() } else { 0..0 }, true)
            } else {
                let span = end * unit.half()..(end + 1) * unit.half();
                (span.clone(), span.filter_map(is_opened).all(|it| it))
            };
            let opens = |&terminal: &usize| !unit.open[terminal] && (is_whole || is_opened(terminal) == Some(true));
            terminals.extend(span.filter(opens).map(|terminal| (at, terminal)));
        }
        terminals
    }

    /// Counted from 0; `None` for a neutral or the ground.
    fn phase_of(&self, node: u32) -> Option<usize> {
        self.nodes.names.get(node as usize).filter(|name| name.node <= 3).map(|name| usize::from(name.node) - 1)
    }

    fn set_terminal_open(&mut self, element: Element, unit: usize, terminal: usize, open: bool) {
        let set = |primitive: &mut Primitive| {
            primitive.open[terminal] = open;
            primitive.apply_openings();
        };
        match element {
            Element::Source(index) => {
                set(&mut self.elements.sources[index].primitive);
                self.elements.sources[index].drive_at(&self.network.sources[index].angles_deg);
            }
            Element::Series(index) => set(&mut self.elements.series[index]),
            Element::Transformer(index) => set(&mut self.elements.transformers[index].phases[unit]),
        }
    }

    /// The numbers of the phases of the network's own loads. Each phase of each load or generator is a *load phase*.
    pub fn own_load_phases(&self) -> Range<usize> {
        0..self.demand.devices[..self.network.loads.len()].last().map_or(0, |draws| draws.end)
    }

    /// The numbers of an attached load's phases.
    pub fn load_phases(&self, load: AttachedLoad) -> Range<usize> {
        self.demand.devices[load.device].clone()
    }

    /// Whether a source now reaches each load phase.
    pub fn live_load_phases(&self) -> Vec<bool> {
        let live_nodes = self.live_nodes();
        let is_live = |node: &u32| live_nodes.get(*node as usize) == Some(&true);
        let is_fed = |nodes: [u32; 2]| {
            nodes.iter().any(is_live) && nodes.iter().all(|node| is_live(node) || self.phase_of(*node).is_none())
        };
        self.demand.draws.iter().map(|draw| is_fed(draw.nodes)).collect()
    }

    /// What a load phase is set to draw at rated voltage.
    pub fn load_phase_kw(&self, phase: usize) -> f64 {
        self.demand.draws[phase].power.re / 1e3
    }

    /// Has a load phase draw more, at the power factor of `like` or else its own, until [`Self::lower_load_phases`].
    pub fn raise_load_phase(&mut self, phase: usize, by_kw: f64, like: Option<AttachedLoad>) {
        let power = &mut self.demand.draws[phase].power;
        let per_kw = like.map_or(*power / power.re, |load| Complex::new(1.0, -load.kvar_per_kw));
        if by_kw > 0.0 && per_kw.is_finite() {
            self.interruption.raised.push((phase, *power));
            *power += per_kw * by_kw * 1e3;
            self.outdate(Stale::Voltages);
        }
    }

    /// Undoes every raising. It must come before loads or the time are set again.
    pub fn lower_load_phases(&mut self) {
        while let Some((phase, power)) = self.interruption.raised.pop() {
            self.demand.draws[phase].power = power;
            self.outdate(Stale::Voltages);
        }
    }
}
