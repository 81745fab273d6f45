//! Where a group's users are connected.

use gridbit_engine::Stream;
use gridbit_input::figure::counted;
use gridbit_input::settings::{Problem, excerpt, unknown_name};
use gridbit_powerflow::Node;
use serde::Deserialize;

use super::Feeder;
use super::ac::AcFeeder;
use super::load_choice::LoadChoice;
use crate::check::{Allowed, Checker};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Placement {
    #[default]
    Source,
    /// On an AC feeder, across all the bus's phases.
    Bus(String),
    /// The users are dealt out over these buses in turn.
    Buses(Vec<String>),
    /// `count` users at each bus but the source.
    EveryBus,
    Phase {
        bus: String,
        phase: Node,
    },
    /// Beside the network's load of this name, on the same phases.
    Load(String),
    /// `count` users beside each of the network's loads.
    EveryLoad,
    /// `count` users beside each of a random share of them.
    ShareOfLoads(f64),
    /// `count` users at each of a random share of the homes that the chosen loads stand for.
    Loads(Box<LoadChoice>),
}

/// How much of the feeder a group takes, and so how it grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// Its `count`.
    Count(usize),
    /// It is on some of the network's loads.
    Homes {
        /// The homes that it is on.
        taken: usize,
        /// The homes that it could be on.
        offered: usize,
        /// Whether `at` has filters, which growth must keep.
        is_filtered: bool,
    },
}

impl Extent {
    /// The field of the group's entry, and its value, that give it this `count` or so many homes.
    pub fn setting(self, amount: usize) -> (&'static str, String) {
        let Self::Homes { offered, is_filtered, .. } = self else { return ("count", amount.to_string()) };
        let share = (amount as f64 / offered.max(1) as f64).min(1.0);
        if is_filtered { ("at.share", share.to_string()) } else { ("at", format!("ShareOfLoads({share})")) }
    }
}

/// Where a group is.
pub(crate) struct Placed {
    /// The users are dealt out over these in turn.
    pub(crate) places: Vec<Place>,
    pub(crate) users: usize,
    pub(crate) extent: Extent,
    /// What to tell the user if the group consumes.
    pub(crate) warning: Option<String>,
}

/// The homes that a group is on, each as the number of its load.
struct Homes {
    loads: Vec<usize>,
    offered: usize,
}

/// Where one user is connected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) bus: usize,
    /// What the supplier and the power flow tell users apart by. On a tree it is the bus's site.
    pub(crate) connection: usize,
}

impl Placement {
    /// Places a group of `count`.
    pub(crate) fn place(
        &self,
        count: usize,
        feeder: &mut Feeder,
        stream: Stream,
        checker: &mut Checker,
    ) -> Result<Placed, Problem> {
        let (mut extent, mut warning) = (Extent::Count(count), None);
        let places = match feeder.ac_mut() {
            Some(ac) => {
                let homes = self.homes(ac, stream, checker)?;
                if let Some(Homes { loads, offered }) = &homes {
                    let is_filtered = matches!(self, Self::Loads(_));
                    extent = Extent::Homes { taken: loads.len(), offered: *offered, is_filtered };
                    warning = if is_filtered { None } else { negative_load_warning(ac, loads) };
                }
                self.on_network(ac, &homes.map_or(Vec::new(), |homes| homes.loads))?
            }
            None => self.on_tree(feeder)?,
        };
        if places.is_empty() && !matches!(self, Self::ShareOfLoads(_) | Self::Loads(_)) {
            return Err(Problem::new(
                "at",
                "this places the users at no bus",
                "name a bus, or give the scenario a `feeder`",
            ));
        }
        let is_at_each = matches!(self, Self::EveryBus) || matches!(extent, Extent::Homes { .. });
        let users = if is_at_each { count.saturating_mul(places.len()) } else { count };
        Ok(Placed { places, users, extent, warning })
    }

    /// Whether the scenario says that each load stands for many homes, and for the network that feeds them.
    pub(crate) fn is_lumped(&self) -> bool {
        matches!(self, Self::Loads(choice) if choice.is_lumped())
    }

    /// `None` if it does not place users home by home.
    fn homes(&self, ac: &AcFeeder, mut stream: Stream, checker: &mut Checker) -> Result<Option<Homes>, Problem> {
        let every_load = || (0..ac.flow.network().loads.len()).collect::<Vec<_>>();
        let (mut loads, share) = match self {
            Self::EveryLoad => return Ok(Some(Homes { loads: every_load(), offered: ac.flow.network().loads.len() })),
            Self::ShareOfLoads(share) => (every_load(), checker.number("at", *share, Allowed::SHARE)),
            Self::Loads(choice) => {
                let homes = checker.within("at", |checker| choice.homes(&ac.own_loads(), checker));
                homes.map_err(|problem| problem.under("at"))?
            }
            _ => return Ok(None),
        };
        // The first of one shuffle, so that a larger share adds homes and moves none.
        let offered = loads.len();
        stream.shuffle(&mut loads);
        loads.truncate((share * offered as f64).round() as usize);
        Ok(Some(Homes { loads, offered }))
    }

    fn on_tree(&self, feeder: &Feeder) -> Result<Vec<Place>, Problem> {
        let buses = match self {
            Self::Source => vec![0],
            Self::Bus(name) => vec![feeder.bus_named("at", name)?],
            Self::Buses(names) => names.iter().map(|name| feeder.bus_named("at", name)).collect::<Result<_, _>>()?,
            Self::EveryBus => (1..feeder.buses.len()).collect(),
            _ => {
                return Err(Problem::new(
                    "at",
                    "only an AC feeder has phases and loads of its own",
                    "write `Bus(\"name\")` or `EveryBus`",
                ));
            }
        };
        Ok(buses.into_iter().map(|bus| Place { bus, connection: feeder.buses[bus].site }).collect())
    }

    fn on_network(&self, ac: &mut AcFeeder, homes: &[usize]) -> Result<Vec<Place>, Problem> {
        let network = ac.flow.network().clone();
        let find = |name: &str| super::ac::bus_named(&ac.flow, "at", name);
        let all_phases = |bus: usize| (bus, ac.across_all_phases(bus));
        let beside = |load: usize| {
            find(&network.loads[load].bus).map(|bus| (bus, ac.across_beside(bus, &network.loads[load].across)))
        };
        let source = ac.tree_buses.iter().position(|&bus| bus == 0).unwrap_or(0);
        let connections: Result<Vec<_>, Problem> = match self {
            Self::Source => Ok(vec![all_phases(source)]),
            Self::Bus(name) => Ok(vec![all_phases(find(name)?)]),
            Self::Buses(names) => names.iter().map(|name| find(name).map(all_phases)).collect(),
            Self::EveryBus => Ok((0..network.buses.len())
                .filter(|&bus| bus != source && !network.internal_buses.contains(&network.buses[bus].name))
                .map(all_phases)
                .filter(|(_, across)| !across.is_empty())
                .collect()),
            Self::Phase { .. } if network.balanced => {
                let remedy = "write `Bus(\"name\")`, or set `phases: Three` on a pandapower file";
                Err(Problem::new("at", "this feeder is balanced, so it has no single phases", remedy))
            }
            Self::Phase { bus, phase } => find(bus).map(|bus| vec![(bus, ac.across_phase(bus, *phase))]),
            Self::Load(name) => match network.loads.iter().position(|load| load.name.eq_ignore_ascii_case(name)) {
                Some(load) => Ok(vec![beside(load)?]),
                None => Err(unknown_name("at", "load", name, network.loads.iter().map(|load| load.name.as_str()))),
            },
            Self::EveryLoad | Self::ShareOfLoads(_) | Self::Loads(_) => homes.iter().copied().map(beside).collect(),
        };
        let places = connections?.into_iter().map(|(bus, across)| match ac.connection(bus, across) {
            Ok(connection) => Ok(Place { bus: ac.tree_buses[bus], connection }),
            Err(error) => Err(Problem::new("at", format!("bus `{}`: {}", error.name, error.cause), error.remedy)),
        });
        places.collect()
    }
}

fn negative_load_warning(ac: &AcFeeder, taken: &[usize]) -> Option<String> {
    let loads = ac.own_loads();
    let negative = taken.iter().filter(|&&load| loads[load].mean_kw < 0.0);
    let first = excerpt(loads[*negative.clone().min()?].name);
    Some(format!(
        "this puts users beside {}, first `{first}`; such a load is generation and may be no home, so write `Loads()` \
         to leave it out",
        counted(negative.count() as u64, "negative load")
    ))
}
