//! The power flow that a simulation solves at every tick.

mod attached;
mod capacitor;
mod chord;
mod chord_loads;
mod controls;
mod creep;
mod currents;
mod demand;
mod elements;
mod interruption;
mod inverters;
mod iteration;
mod linearised;
mod matrix;
mod nodes;
mod parts;
mod prepared;
mod ratings;
mod regulator;
mod responses;
mod series_conductors;
mod shapes;
mod solution;
mod twins;
mod warnings;

use std::sync::Arc;

pub use attached::{AttachedLoad, Sensitivity};
pub use capacitor::BankState;
pub use controls::ControlMode;
use controls::Controls;
pub use currents::Element;
use demand::Demand;
use elements::Elements;
use gridbit_engine::{Shared, Time};
use interruption::Interruption;
pub use interruption::Opening;
use inverters::Inverters;
use iteration::Iteration;
use matrix::Matrix;
pub use nodes::NodeName;
use nodes::Nodes;
pub use parts::Parts;
use ratings::RatedQuantities;
pub use ratings::{AssetKind, Limit, Unit};
pub use responses::{ResponseRoom, Responses};
use shapes::Player;
pub use solution::{NodeVoltage, Solution};
pub use twins::Twins;

use super::{Complex, Network, NetworkError, Node};

const DEFAULT_TOLERANCE_PU: f64 = 1e-6;
const MOST_CONTROL_ROUNDS: u32 = 500;
/// Generators that hold a voltage are solved together as one dense system.
const MOST_HELD_VOLTAGES: usize = 2000;

/// Why a step has no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsolved {
    /// No voltages were found, which nearly always means more load than the feeder can carry.
    #[error(
        "at {time} the power flow does not converge, worst at bus `{worst_bus}`; the feeder may be unable to carry its load"
    )]
    NotConverged {
        /// The time that was last set.
        time: Time,
        /// The bus that was furthest from settling.
        worst_bus: String,
    },
    /// The network's equations do not fix its voltages.
    #[error("at {time} the voltage of bus `{bus}` is not determined; check the impedances around it")]
    Singular {
        /// The time that was last set.
        time: Time,
        /// Where that was found.
        bus: String,
    },
    /// Controls go on acting without time passing.
    #[error("at {time} control `{control}` does not settle; widen its band, or turn controls off")]
    Hunting {
        /// The time that was last set.
        time: Time,
        /// One of those that acted last.
        control: String,
    },
}

/// How much must be worked out again. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Stale {
    Nothing,
    Voltages,
    Sources,
    Taps,
    Matrix,
    Layout,
}

/// A network in its present state, ready to be solved again and again.
///
/// Most solves allocate nothing.
///
/// ```
/// use gridbit_powerflow::{Network, PowerFlow};
///
/// let network: Network = ron::from_str(
///     r#"(version: 1, balanced: true,
///         buses: [(name: "grid", base_kv: 10), (name: "farm", base_kv: 10)],
///         sources: [(name: "grid", at: (bus: "grid", nodes: [1]), kv: 10, angles_deg: [0])],
///         lines: [(name: "spur", from: (bus: "grid", nodes: [1]), to: (bus: "farm", nodes: [1]),
///                  r_ohm: [[10]], x_ohm: [[0]])])"#,
/// )?;
/// let mut flow = PowerFlow::new(network)?;
/// let pump = flow.attach("farm", &[(1, 0)], 1.0)?;
/// flow.set_kw(pump, 900.0);
/// let solution = flow.solve()?;
/// assert!((solution.v_pu(1) - 0.9).abs() < 1e-6 && (solution.loss_kw() - 100.0).abs() < 1e-2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PowerFlow {
    network: Arc<Network>,
    nodes: Shared<Nodes>,
    elements: Elements,
    demand: Demand,
    matrix: Shared<Matrix>,
    iteration: Iteration,
    rated: RatedQuantities,
    player: Player,
    controls: Controls,
    inverters: Inverters,
    interruption: Interruption,
    mode: ControlMode,
    now: Time,
    stale: Stale,
    /// Whether the last solve succeeded, controls and all, and nothing has changed since.
    solved: bool,
    /// Whether the Jacobian is factorised at the present voltages.
    linearised: bool,
    /// From [`Self::prepare`] until the next solve: the power of each of the network's own draws.
    prepared_for: Option<Arc<[Complex]>>,
    factorisations: u64,
    /// How often the voltages have been worked out.
    serial: u64,
}

impl PowerFlow {
    /// Validates a network and prepares to solve it, with loads at their rated power and controls set to settle.
    pub fn new(network: impl Into<Arc<Network>>) -> Result<Self, NetworkError> {
        let network: Arc<Network> = network.into();
        network.validate()?;
        let too_large = |cause| NetworkError::new("network", &network.name, cause, "reduce it to an equivalent");
        if demand::signed_injections(&network).filter(|(it, _)| it.holds_voltage.is_some()).count() > MOST_HELD_VOLTAGES
        {
            return Err(too_large(format!("over {MOST_HELD_VOLTAGES} generators hold a voltage")));
        }
        network.claim_memory()?;
        let nodes = Nodes::new(&network);
        let elements = Elements::new(&network, &nodes)?;
        let demand = Demand::new(&network, &nodes);
        let matrix = Matrix::new(&nodes, network.buses.len(), &elements, &demand);
        let matrix = matrix.ok_or_else(|| too_large("it is too densely meshed".into()))?;
        Ok(Self {
            iteration: Iteration::new(&network, &nodes, &matrix, &demand, DEFAULT_TOLERANCE_PU),
            rated: RatedQuantities::new(&network, &elements, &demand, nodes.ground()),
            player: Player::new(&network),
            controls: Controls::new(&network, &nodes)?,
            inverters: Inverters::new(&network, &nodes)?,
            interruption: Interruption::default(),
            mode: ControlMode::default(),
            now: Time::ZERO,
            stale: Stale::Matrix,
            solved: false,
            linearised: false,
            prepared_for: None,
            factorisations: 0,
            serial: 0,
            network,
            nodes: nodes.into(),
            elements,
            demand,
            matrix: matrix.into(),
        })
    }

    /// The network as it was given: later taps and switching do not show in it.
    pub fn network(&self) -> &Arc<Network> {
        &self.network
    }

    /// Every node but the ground, in order of bus and then of number.
    pub fn nodes(&self) -> &[NodeName] {
        &self.nodes.names
    }

    /// The position in the network's `buses` of the one with this name, in any letter case if none has it exactly.
    pub fn bus_index(&self, name: &str) -> Option<usize> {
        self.nodes.bus(name).or_else(|| self.network.buses.iter().position(|bus| bus.name.eq_ignore_ascii_case(name)))
    }

    /// The nodes of the network's bus number `bus`, the ground aside.
    pub fn nodes_of(&self, bus: usize) -> impl Iterator<Item = Node> {
        self.nodes.names[self.nodes.of_bus(bus)].iter().map(|name| name.node)
    }

    /// The position of a node in [`Self::nodes`]. The ground's is the one after the last.
    pub fn node_index(&self, bus: usize, node: Node) -> Option<usize> {
        self.nodes.find(bus, node).map(|index| index as usize)
    }

    /// The volts that are 1 pu at the node with this position.
    pub fn base_v(&self, node: usize) -> f64 {
        self.nodes.base_v[node]
    }

    /// Whether conductors and transformers now join each node to a source.
    pub fn live_nodes(&self) -> Vec<bool> {
        matrix::energised(&self.nodes, &self.elements)
    }

    /// Every quantity that has a rating. The list never changes.
    pub fn limits(&self) -> &[Limit] {
        &self.rated.limits
    }

    /// Sets the change of voltage between iterations at which a solve stops: 1e-6 at first, and at least 1e-12.
    pub fn set_tolerance_pu(&mut self, tolerance_pu: f64) {
        self.iteration.tolerance_pu = tolerance_pu.max(1e-12);
        self.outdate(Stale::Voltages);
    }

    /// Says whether a solve is to search as long as it can, as it does at first. If not, it may miss a solution that is
    /// close to voltage collapse, and fails about ten times sooner. Where generators hold voltages it is always patient.
    pub fn set_patient(&mut self, is_patient: bool) {
        self.iteration.is_patient = is_patient || !self.demand.holds.is_empty();
    }

    /// Sets how controls act from the next solve on, and stops their timers.
    pub fn set_control_mode(&mut self, mode: ControlMode) {
        self.mode = mode;
        self.controls.stop_timers();
    }

    /// Sets the controls' clock, and puts all that has a shape at its value for this time.
    pub fn set_time(&mut self, now: Time) {
        self.set_clock(now);
        if self.inverters.play(&self.network, now) {
            self.outdate(Stale::Voltages);
        }
        match self.player.play(&self.network.shapes, now, &mut self.demand, &mut self.elements) {
            (_, true) => self.outdate(Stale::Sources),
            (true, false) => self.outdate(Stale::Voltages),
            (false, false) => {}
        }
    }

    /// Sets the controls' clock alone, for a run in which shapes do not play.
    pub fn set_clock(&mut self, now: Time) {
        self.now = now;
    }

    /// The first time after `now` at which a shape steps or, if it is linear between points, turns.
    pub fn next_shape_change(&self, now: Time) -> Option<Time> {
        let of_inverters = self.inverters.next_shape_change(&self.network, now);
        self.player.next_change(&self.network.shapes, now).into_iter().chain(of_inverters).min()
    }

    /// When a timed control will act or read the clock, or a battery be full or empty, if nothing changes. Solve at that
    /// time to keep it exactly.
    pub fn next_control_action(&self) -> Option<Time> {
        let alarm = self.controls.alarm.filter(|_| self.mode == ControlMode::Timed);
        self.controls.next_due().into_iter().chain(alarm).chain(self.inverters.next_due()).min()
    }

    /// Closes or opens every conductor, at both ends, of the line, switch or branch with this name.
    ///
    /// The name may be in any letter case if none has it exactly, and may start with `line.`, `switch.` or `branch.`,
    /// which it must where two kinds share it. A transformer is named in the same way, and has all its windings opened.
    pub fn set_closed(&mut self, name: &str, closed: bool) -> Result<(), NetworkError> {
        let (index, _) = self.switchable(name)?;
        // Switching neither closes what protection holds open, nor is undone when that is released.
        let held_open = self.interruption.openings.clone();
        self.hold_open(Vec::new());
        let primitives = match index.checked_sub(self.elements.series.len()) {
            Some(transformer) => &mut self.elements.transformers[transformer].phases[..],
            None => &mut self.elements.series[index..=index],
        };
        if primitives.iter().any(|primitive| primitive.open.contains(&closed)) {
            primitives.iter_mut().for_each(|primitive| primitive.set_open(!closed));
            self.iteration.warm = false;
            self.outdate(Stale::Matrix);
        }
        self.hold_open(held_open);
        Ok(())
    }

    /// A number for the element that [`Self::set_closed`] knows by this name, and whether it is wholly closed.
    pub fn switchable(&self, name: &str) -> Result<(usize, bool), NetworkError> {
        let network = &self.network;
        let named = || {
            (network.lines.iter().map(|it| ("line", &it.name)))
                .chain(network.switches.iter().map(|it| ("switch", &it.name)))
                .chain(network.branches.iter().map(|it| ("branch", &it.name)))
                .chain(network.transformers.iter().map(|it| ("transformer", &it.name)))
        };
        let matching = |same: fn(&str, &str) -> bool| -> Vec<usize> {
            let prefixed =
                |kind, own| name.split_once('.').is_some_and(|(first, rest)| same(first, kind) && same(rest, own));
            named()
                .enumerate()
                .filter(|(_, (kind, own))| same(name, own) || prefixed(*kind, *own))
                .map(|(at, _)| at)
                .collect()
        };
        let exact = matching(|a, b| a == b);
        let error = |cause, remedy| Err(NetworkError::new("element", name, cause, remedy));
        let index = match if exact.is_empty() { matching(str::eq_ignore_ascii_case) } else { exact }[..] {
            [index] => index,
            [] => return error("no line, switch, branch or transformer has this name", "correct the name"),
            _ => return error("several elements have this name", "put its kind first, as in `line.NAME`"),
        };
        let primitives = match index.checked_sub(self.elements.series.len()) {
            Some(transformer) => &self.elements.transformers[transformer].phases[..],
            None => &self.elements.series[index..=index],
        };
        Ok((index, !primitives.iter().any(|primitive| primitive.open.contains(&true))))
    }

    /// The present tap of each regulator, as a multiple of its winding's rated voltage.
    pub fn regulator_taps(&self) -> impl ExactSizeIterator<Item = f64> {
        let regulators = self.controls.taps.iter().zip(&self.network.regulators);
        regulators.map(|(control, settings)| self.elements.transformers[control.transformer].taps[settings.tap_winding])
    }

    /// How many steps of each shunt are closed at present.
    pub fn closed_shunt_steps(&self) -> impl ExactSizeIterator<Item = usize> {
        self.elements.shunts.iter().map(|steps| steps.iter().filter(|step| !step[0].open[0]).count())
    }

    /// Solves the network as it now stands, and lets the controls act.
    ///
    /// After a failure nothing can be read, and the next solve starts afresh.
    pub fn solve(&mut self) -> Result<Solution<'_>, Unsolved> {
        (self.solved, self.iteration.count) = (false, 0);
        self.controls.alarm = None;
        if self.inverters.is_empty() {
            self.solve_with_controls()?;
        } else {
            self.start_inverters();
            let outcome = self.solve_with_controls();
            self.commit_inverters(outcome.is_ok());
            outcome?;
        }
        self.solved = true;
        Ok(Solution { flow: self })
    }

    /// Solves the network as it now stands, as a trial: inverters follow their curves, but no other control acts or
    /// starts its timer, and no battery's energy moves.
    pub fn solve_held(&mut self) -> Result<Solution<'_>, Unsolved> {
        if !self.inverters.is_empty() {
            self.start_inverters();
        }
        self.refresh()?;
        if self.mode != ControlMode::Off {
            self.follow_curves()?;
        }
        Ok(Solution { flow: self })
    }

    /// The last solve's answer, unless it failed or an input has changed since.
    pub fn solution(&self) -> Option<Solution<'_>> {
        self.solved.then_some(Solution { flow: self })
    }

    fn solve_with_controls(&mut self) -> Result<(), Unsolved> {
        self.refresh()?;
        if self.mode != ControlMode::Off {
            self.run_controls().inspect_err(|_| self.controls.stop_timers())?;
        }
        Ok(())
    }

    fn run_controls(&mut self) -> Result<(), Unsolved> {
        for round in 1.. {
            self.settle_inverters()?;
            self.controls.sense(&self.network, &self.elements, &self.iteration.volts, self.now);
            let Some((name, has_tapped_only)) =
                self.controls.act(&self.network, &self.nodes, &mut self.elements, self.mode, self.now)
            else {
                break;
            };
            self.stale = if has_tapped_only { Stale::Taps } else { Stale::Matrix };
            if round == MOST_CONTROL_ROUNDS {
                return Err(Unsolved::Hunting { time: self.now, control: name.into() });
            }
            self.refresh()?;
        }
        Ok(())
    }

    #[inline]
    fn outdate(&mut self, stale: Stale) {
        self.stale = self.stale.max(stale);
        self.solved = false;
    }

    /// Brings the matrix up to date with the inputs.
    fn factorise(&mut self) -> Result<(), Unsolved> {
        if self.stale >= Stale::Layout {
            let matrix = Matrix::new(&self.nodes, self.network.buses.len(), &self.elements, &self.demand);
            self.matrix = matrix.ok_or_else(|| self.singular(0))?.into();
            self.iteration =
                Iteration::new(&self.network, &self.nodes, &self.matrix, &self.demand, self.iteration.tolerance_pu);
        }
        if self.stale >= Stale::Matrix {
            self.matrix.factorise(&self.nodes, &self.elements, &mut self.demand).map_err(|node| self.singular(node))?;
            self.rated = RatedQuantities::new(&self.network, &self.elements, &self.demand, self.nodes.ground());
            self.factorisations += 1;
        } else if self.stale == Stale::Taps {
            self.matrix.retap(&self.elements).map_err(|node| self.singular(node))?;
            self.rated.retap(&self.elements, self.nodes.ground());
        }
        self.inverters.is_probed &= self.stale < Stale::Taps;
        Ok(())
    }

    /// Brings the voltages and limited quantities up to date with the inputs.
    fn refresh(&mut self) -> Result<(), Unsolved> {
        if self.stale == Stale::Nothing {
            return Ok(());
        }
        self.linearised = false;
        self.serial += 1;
        self.confirm_preparation();
        self.factorise()?;
        if self.stale >= Stale::Sources {
            self.matrix.apply_sources(&self.elements);
            self.iteration.follow_matrix(&self.matrix, &self.demand, self.stale >= Stale::Taps);
        }
        self.stale = Stale::Voltages;
        if let Err(worst) = self.iteration.solve(&self.matrix, &mut self.demand) {
            return Err(Unsolved::NotConverged { time: self.now, worst_bus: self.bus_of(worst.node) });
        }
        self.rated.measure(&self.iteration.volts);
        self.stale = Stale::Nothing;
        Ok(())
    }

    fn singular(&self, node: u32) -> Unsolved {
        Unsolved::Singular { time: self.now, bus: self.bus_of(node) }
    }

    fn bus_of(&self, node: u32) -> String {
        self.network.buses[self.nodes.names.get(node as usize).map_or(0, |name| name.bus)].name.clone()
    }
}
