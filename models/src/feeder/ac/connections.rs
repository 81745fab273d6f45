//! Fits each user to the phases of its place, and warns of places that could hide an overload.

use std::borrow::Cow;
use std::collections::BTreeMap;

use gridbit_engine::Time;
use gridbit_input::figure::{counted, figure};

use super::AcFeeder;
use crate::check::Checker;
use crate::feeder::{Feeder, Place};

/// Low voltage ends here.
const HIGHEST_LOW_VOLTAGE_KV: f64 = 1.0;

/// What a user needs of its connection.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Needs {
    /// How many phases it draws on, if it cannot use all that its place has.
    pub(crate) phases: Option<usize>,
    /// Whether it is one device for 230 or 400 V, and does not stand for many.
    pub(crate) is_appliance: bool,
    /// Whether the scenario puts it in one of the many homes that a load stands for.
    pub(crate) is_lumped: bool,
}

impl AcFeeder {
    /// Each user's own place. Those with fewer phases than their place take its phases in turn.
    pub(crate) fn fit_to_phases(&mut self, users: impl Iterator<Item = (Place, Needs)>) -> Vec<Place> {
        let is_balanced = self.flow.network().balanced;
        let mut turn = 0;
        let fit = |(place, needs): (Place, Needs)| {
            if is_balanced {
                return place;
            }
            let (bus, across) = (self.connections[place.connection].bus, self.connections[place.connection].across());
            let wiring = &self.wiring[bus];
            let legs = wiring.legs_under(across).filter(|_| needs.is_appliance);
            let across = match (legs, needs.phases) {
                (Some(legs), _) => vec![legs],
                (None, Some(needed)) if needed == 1 || needed < across.len() => {
                    let choices = wiring.single_phases(across);
                    let first = turn;
                    turn += usize::from(choices.len() > 1);
                    (first..first + needed.min(choices.len())).map(|at| choices[at % choices.len()]).collect()
                }
                _ => return place,
            };
            Place { connection: self.connection(bus, across).expect("the bus has these nodes"), ..place }
        };
        users.map(fit).collect()
    }

    /// Whether a source reaches each node as the run starts.
    fn live_nodes_at_start(&self) -> Vec<bool> {
        let mut flow = Cow::Borrowed(&self.flow);
        for (_, element, closes) in self.switchings.iter().take_while(|switching| switching.0 == Time::ZERO) {
            flow.to_mut().set_closed(element, *closes).expect("the name was checked");
        }
        flow.live_nodes()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Concern {
    DeadNode,
    MediumVoltage,
    Lumped,
    BalancedModel,
    AtSource,
    NoLimit,
    TooFewPhases,
}

/// Collects what is doubtful in the places of all groups, so that each kind is told once.
#[derive(Default)]
pub(crate) struct PlacementReview {
    /// How many users each concerns, and the entry and the place of the first.
    found: BTreeMap<Concern, (u64, usize, Place)>,
    live_nodes: Option<Vec<bool>>,
}

impl PlacementReview {
    /// Takes in the users of the scenario's `users.entry`.
    pub(crate) fn add(&mut self, entry: usize, users: impl Iterator<Item = (Place, Needs)>, feeder: &mut Feeder) {
        let has_source_limit = feeder.has_source_limit();
        for (place, needs) in users {
            let mut concern = |concern: Concern, applies: bool| {
                if applies {
                    self.found.entry(concern).or_insert((0, entry, place)).0 += 1;
                }
            };
            let site = feeder.buses[place.bus].site;
            let Some(ac) = feeder.ac_mut() else {
                concern(Concern::NoLimit, !has_source_limit && site == 0);
                continue;
            };
            let live_nodes = self.live_nodes.get_or_insert_with(|| ac.live_nodes_at_start());
            let (network, connection) = (ac.flow.network(), &mut ac.connections[place.connection]);
            let is_live = connection.phase_nodes.iter().all(|&node| live_nodes[node]);
            let is_high = network.buses[connection.bus].base_kv > HIGHEST_LOW_VOLTAGE_KV && needs.is_appliance;
            let offered = if network.balanced { 3 } else { connection.across().len() };
            concern(Concern::DeadNode, !is_live);
            concern(if needs.is_lumped { Concern::Lumped } else { Concern::MediumVoltage }, is_high);
            concern(Concern::BalancedModel, network.balanced && needs.phases.is_some_and(|phases| phases < 3));
            concern(Concern::AtSource, place.bus == 0 && !is_high);
            concern(Concern::TooFewPhases, needs.phases > Some(offered));
            if is_live {
                connection.first_live_entry.get_or_insert(entry);
            }
        }
    }

    /// Warns once of each kind.
    pub(crate) fn report(self, feeder: &Feeder, checker: &mut Checker) {
        for (concern, (count, entry, place)) in self.found {
            let (users, bus) = (counted(count, "user"), &feeder.buses[place.bus].name);
            let base_kv = feeder
                .model
                .as_ac()
                .into_iter()
                .map(|ac| ac.flow.network().buses[ac.connections[place.connection].bus].base_kv);
            let text = match concern {
                Concern::DeadNode => format!(
                    "no source reaches a phase of {users}, first at bus `{bus}`, so that dead node draws nothing; \
                     close what feeds it, or move the users"
                ),
                Concern::MediumVoltage => format!(
                    "low-voltage devices are on medium voltage, so they load no distribution transformer or \
                     low-voltage cable: {users}, first at the {} kV bus `{bus}`; place them at a low-voltage bus",
                    base_kv.map(figure).collect::<String>()
                ),
                Concern::Lumped => {
                    // `kw_per_home` says that the study ends at the medium-voltage loads.
                    let text = format!(
                        "medium-voltage loads stand for the homes of {users}, first at bus `{bus}`; the transformers \
                         and cables that lead on to those homes are not in the feeder, and are not checked"
                    );
                    checker.note(&format!("users.{entry}.at"), text);
                    continue;
                }
                Concern::BalancedModel => format!(
                    "this feeder is balanced, so it spreads single-phase devices over three phases and shows as \
                     little as a third of their current: {users}, first at bus `{bus}`; set `phases: Three` on a \
                     pandapower file, or use another model with each phase"
                ),
                Concern::AtSource => {
                    format!("no line or transformer carries {users} at the source `{bus}`; place them with `at`")
                }
                Concern::NoLimit => format!(
                    "no limit carries {users}, first at bus `{bus}`; place them with `at`, or set `supplier.capacity_kw`"
                ),
                Concern::TooFewPhases => {
                    // That overstates their current, so it hides nothing.
                    let text = format!("there are too few phases for {users}, first at bus `{bus}`");
                    checker.note(&format!("users.{entry}.at"), text + "; they draw their whole power on those");
                    continue;
                }
            };
            checker.warn(&format!("users.{entry}.at"), text);
        }
    }
}
