//! The names by which a stepped run is read and set. They extend the headings of `series.csv`.

use gridbit_input::settings::unknown_name;
use gridbit_models::check::Allowed;
use gridbit_models::simulation::{LimitSample, Simulation};
use gridbit_models::users::UserId;

use crate::InputError;

type OfLimit = fn(LimitSample) -> Option<f64>;
type OfRun = fn(&Simulation) -> f64;

const OF_LIMIT: [(&str, OfLimit); 6] = [
    ("load_kw", |it| it.load_kw),
    ("capacity_kw", |it| Some(it.capacity_kw)),
    ("headroom_kw", LimitSample::headroom_kw),
    ("steered_kw", |it| Some(it.controlled_kw)),
    ("price", |it| Some(it.price)),
    ("bit", |it| it.bit.map(f64::from)),
];
const OF_RUN: [(&str, OfRun); 4] = [
    ("time_s", |it| it.time().secs()),
    ("overloaded", |it| it.is_overloaded().into()),
    ("overloads", |it| it.overloads() as f64),
    ("unsolved_steps", |it| it.unsolved_steps() as f64),
];
const METER: &str = "meter_kw";

/// Something that can be read.
#[derive(Clone, Copy)]
pub(super) enum Output {
    OfRun(OfRun),
    OfLimit(usize, OfLimit),
    Meter(usize),
    Quantity(usize),
    Bus(usize),
    Group(usize),
    UserLoad(UserId),
    UserPrice(UserId),
}

/// Something that can be set.
#[derive(Clone, Copy)]
pub(super) enum Input {
    BaseLoad,
    Capacity(usize),
    Meter(usize),
}

/// Each limit's number, and what its names start with. The source's need not start with anything.
fn limit_prefixes(simulation: &Simulation) -> impl Iterator<Item = (usize, String)> {
    let named = simulation.feeder().limit_names().map(|name| format!("{name}.")).enumerate();
    [(0, String::new())].into_iter().chain(named)
}

fn find<T: Copy>(kind: &str, name: &str, known: &[(String, T)]) -> Result<T, InputError> {
    known.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(|| {
        let problem = unknown_name("", kind, name, known.iter().map(|entry| entry.0.as_str()));
        InputError::new(problem.cause, problem.remedy)
    })
}

impl Output {
    /// `quantities` are those that the scenario's `series` lists.
    pub(super) fn named(
        name: &str,
        simulation: &Simulation,
        quantities: &[(usize, String)],
    ) -> Result<Self, InputError> {
        if let Some(of_users) = name.strip_prefix("users.").and_then(|rest| Self::of_users(rest, simulation)) {
            return of_users.ok_or_else(|| {
                InputError::new(format!("`{name}` names no controlled user"), "groups and users are counted from 0")
            });
        }
        let mut known: Vec<_> = OF_RUN.iter().map(|&(name, read)| (name.to_owned(), Self::OfRun(read))).collect();
        for (limit, prefix) in limit_prefixes(simulation) {
            known.extend(OF_LIMIT.map(|(name, read)| (format!("{prefix}{name}"), Self::OfLimit(limit, read))));
            known.push((format!("{prefix}{METER}"), Self::Meter(limit)));
        }
        known.extend(quantities.iter().map(|(quantity, heading)| (heading.clone(), Self::Quantity(*quantity))));
        let buses = simulation.feeder().bus_names().enumerate();
        known.extend(buses.map(|(bus, name)| (format!("buses.{name}.steered_kw"), Self::Bus(bus))));
        find("output", name, &known)
    }

    /// `None` if the name has another form, and `Some(None)` if there is no such user.
    fn of_users(name: &str, simulation: &Simulation) -> Option<Option<Self>> {
        let user = |group: &str, user: &str| Some(simulation.find_user(group.parse().ok()?, user.parse().ok()?));
        match name.split('.').collect::<Vec<_>>()[..] {
            [group, "load_kw"] => Some(user(group, "0")?.and(group.parse().ok()).map(Self::Group)),
            [group, number, "load_kw"] => Some(user(group, number)?.map(Self::UserLoad)),
            [group, number, "price"] => Some(user(group, number)?.map(Self::UserPrice)),
            _ => None,
        }
    }

    /// NaN where there is no value.
    pub(super) fn read(self, simulation: &Simulation) -> f64 {
        match self {
            Self::OfRun(read) => read(simulation),
            Self::OfLimit(limit, read) => read(simulation.limit(limit)).unwrap_or(f64::NAN),
            Self::Meter(limit) => simulation.reading_kw(limit).unwrap_or(f64::NAN),
            Self::Quantity(quantity) => simulation.quantity(quantity).unwrap_or(f64::NAN),
            Self::Bus(bus) => simulation.bus_load_kw(bus),
            Self::Group(entry) => simulation.user_loads_kw(entry).iter().flatten().sum(),
            Self::UserLoad(user) => simulation.user(user).0,
            Self::UserPrice(user) => simulation.user(user).1,
        }
    }
}

impl Input {
    pub(super) fn named(name: &str, simulation: &Simulation) -> Result<Self, InputError> {
        let mut known = vec![("base_load_kw".to_owned(), Self::BaseLoad)];
        for (limit, prefix) in limit_prefixes(simulation) {
            known.push((format!("{prefix}capacity_kw"), Self::Capacity(limit)));
            known.push((format!("{prefix}{METER}"), Self::Meter(limit)));
        }
        match find("input", name, &known)? {
            Self::Meter(limit) if !simulation.feeder().summed_limits().contains(&limit) => Err(solved_here()),
            input => Ok(input),
        }
    }

    pub(super) fn allowed(self) -> Allowed {
        if matches!(self, Self::Capacity(_)) { Allowed::NOT_NEGATIVE } else { Allowed::ANY }
    }

    pub(super) fn write(self, value: f64, simulation: &mut Simulation) {
        match self {
            Self::BaseLoad => simulation.set_base_load_kw(value),
            Self::Capacity(limit) => simulation.set_capacity_kw(limit, value),
            Self::Meter(limit) => simulation.set_reading_kw(limit, value),
        }
    }
}

pub(super) fn solved_here() -> InputError {
    let remedy = "where another tool solves the feeder, give the scenario a `Tree` with the buses that have users";
    InputError::new("an AC feeder is solved and metered by Gridbit itself", remedy)
}
