//! Where a group's users are connected.

use serde::Deserialize;

use super::Feeder;
use crate::Checker;

#[derive(Clone, Debug, Default, Deserialize)]
pub(crate) enum Placement {
    #[default]
    Source,
    Bus(String),
    /// The users are dealt out over these buses in turn.
    Buses(Vec<String>),
    /// `count` users at each bus but the source.
    EveryBus,
}

impl Placement {
    /// The buses that users are dealt out over, and how many users there are for a group of `count`.
    pub(crate) fn buses(&self, count: usize, feeder: &Feeder, checker: &mut Checker) -> (Vec<usize>, usize) {
        let mut find = |field: &str, name: &str| feeder.find_bus(field, name, checker).unwrap_or(0);
        let buses: Vec<usize> = match self {
            Self::Source => vec![0],
            Self::Bus(name) => vec![find("at", name)],
            Self::Buses(names) => names.iter().map(|name| find("at", name)).collect(),
            Self::EveryBus => (1..feeder.buses.len()).collect(),
        };
        if buses.is_empty() {
            checker.refuse("at", "this places the users at no bus", "name a bus, or give the scenario a `feeder`");
            return (vec![0], count);
        }
        let users = if matches!(self, Self::EveryBus) { count.saturating_mul(buses.len()) } else { count };
        (buses, users)
    }
}
