//! Who is in which zone, in words, for the verdict and the report.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use gridbit_input::figure::{counted, listed};
use gridbit_models::control::ZoneMembers;
use serde::Serialize;

const MOST_BUSES_NAMED: usize = 4;

/// The zones of a code that gives turns.
#[derive(Debug, PartialEq, Serialize)]
pub(super) struct Zoning {
    /// How many there are. It says all of a single zone.
    pub(super) count: String,
    /// Each of several zones that has users, the largest first.
    pub(super) zones: Vec<String>,
    /// Who is stopped by each limit that is exceeded with no controlled load, the most users first.
    pub(super) stopped: Vec<String>,
}

impl Zoning {
    /// `None` if no user takes turns.
    pub(super) fn of(all: &[ZoneMembers]) -> Option<Self> {
        let mut zones: Vec<&ZoneMembers> = all.iter().filter(|zone| zone.users > 0).collect();
        zones.sort_by_key(|zone| Reverse(zone.users));
        let (largest, stopped) = (zones.first()?, stopped(&zones));
        if all.len() == 1 {
            return Some(Self { count: format!("1 zone: {}", describe(largest)), zones: Vec::new(), stopped });
        }
        let empty = match all.len() - zones.len() {
            0 => String::new(),
            empty => format!(", {empty} of them without users"),
        };
        let count = format!("{} zones{empty}; each hears a bit of its own", all.len());
        Some(Self { count, zones: zones.into_iter().map(describe).collect(), stopped })
    }

    /// With lists of at most so many, and a line for the rest.
    pub(super) fn cut_to(mut self, most: usize) -> Self {
        for list in [&mut self.zones, &mut self.stopped].into_iter().filter(|list| list.len() > most) {
            let more = list.len() - most;
            list.truncate(most);
            list.push(format!("and {more} more"));
        }
        self
    }
}

fn describe(zone: &ZoneMembers) -> String {
    let limit = zone.limit.as_ref().map_or("no limit".to_owned(), |limit| format!("`{limit}`"));
    format!("{}, held back by {limit}", who(&[zone]))
}

fn stopped(zones: &[&ZoneMembers]) -> Vec<String> {
    let mut by_limit: BTreeMap<&str, Vec<&ZoneMembers>> = BTreeMap::new();
    for &zone in zones {
        if let Some(limit) = &zone.stopped_by {
            by_limit.entry(limit).or_default().push(zone);
        }
    }
    let mut by_limit: Vec<_> = by_limit.into_iter().collect();
    by_limit.sort_by_key(|(_, zones)| Reverse(users(zones)));
    let sentence = |(limit, zones): &(&str, Vec<_>)| {
        format!("{}, while `{limit}` is exceeded with no controlled load", who(zones))
    };
    by_limit.iter().map(sentence).collect()
}

fn users(zones: &[&ZoneMembers]) -> u64 {
    zones.iter().map(|zone| zone.users as u64).sum()
}

fn who(zones: &[&ZoneMembers]) -> String {
    // The phases of one bus can be in different zones.
    let mut seen = BTreeSet::new();
    let buses: Vec<&String> = zones.iter().flat_map(|zone| &zone.buses).filter(|&bus| seen.insert(bus)).collect();
    let named = if buses.len() > MOST_BUSES_NAMED { MOST_BUSES_NAMED - 1 } else { buses.len() };
    let mut names: Vec<String> = buses[..named].iter().map(|bus| format!("`{bus}`")).collect();
    names.extend((buses.len() > named).then(|| format!("{} more buses", buses.len() - named)));
    format!("{} at {}", counted(users(zones), "user"), listed(&names))
}
