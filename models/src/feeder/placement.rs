//! Where a group's users are connected.

use gridbit_engine::Stream;
use gridbit_input::settings::{Problem, unknown_name};
use gridbit_powerflow::Node;
use serde::Deserialize;

use super::Feeder;
use super::ac::AcFeeder;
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
}

/// Where one user is connected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) bus: usize,
    /// What the supplier and the power flow tell users apart by. On a tree it is the bus's site.
    pub(crate) connection: usize,
}

impl Placement {
    /// The places that users are dealt out over, and how many users there are for a group of `count`.
    pub(crate) fn places(
        &self,
        count: usize,
        feeder: &mut Feeder,
        stream: Stream,
        checker: &mut Checker,
    ) -> Result<(Vec<Place>, usize), Problem> {
        let places = match feeder.ac_mut() {
            Some(ac) => self.on_network(ac, stream, checker)?,
            None => self.on_tree(feeder)?,
        };
        if places.is_empty() && !matches!(self, Self::ShareOfLoads(_)) {
            return Err(Problem::new(
                "at",
                "this places the users at no bus",
                "name a bus, or give the scenario a `feeder`",
            ));
        }
        let is_at_each = matches!(self, Self::EveryBus | Self::EveryLoad | Self::ShareOfLoads(_));
        let users = if is_at_each { count.saturating_mul(places.len()) } else { count };
        Ok((places, users))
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

    fn on_network(&self, ac: &mut AcFeeder, mut stream: Stream, checker: &mut Checker) -> Result<Vec<Place>, Problem> {
        let network = ac.flow.network().clone();
        let find = |name: &str| {
            ac.flow
                .bus_index(name)
                .ok_or_else(|| unknown_name("at", "bus", name, network.buses.iter().map(|bus| bus.name.as_str())))
        };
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
                Err(Problem::new("at", "this feeder is balanced, so it has no single phases", "write `Bus(\"name\")`"))
            }
            Self::Phase { bus, phase } => find(bus).map(|bus| vec![(bus, ac.across_phase(bus, *phase))]),
            Self::Load(name) => match network.loads.iter().position(|load| load.name.eq_ignore_ascii_case(name)) {
                Some(load) => Ok(vec![beside(load)?]),
                None => Err(unknown_name("at", "load", name, network.loads.iter().map(|load| load.name.as_str()))),
            },
            Self::EveryLoad => (0..network.loads.len()).map(beside).collect(),
            Self::ShareOfLoads(share) => {
                // The first of one shuffle, so that a larger share adds homes and moves none.
                let mut loads: Vec<usize> = (0..network.loads.len()).collect();
                stream.shuffle(&mut loads);
                loads.truncate(
                    (checker.number("at", *share, Allowed::SHARE) * network.loads.len() as f64).round() as usize
                );
                loads.into_iter().map(beside).collect()
            }
        };
        let places = connections?.into_iter().map(|(bus, across)| match ac.connection(bus, across) {
            Ok(connection) => Ok(Place { bus: ac.tree_buses[bus], connection }),
            Err(error) => Err(Problem::new("at", format!("bus `{}`: {}", error.name, error.cause), error.remedy)),
        });
        places.collect()
    }
}
