//! Who is in which zone, for the results, and a warning about those who are stopped.

use std::collections::BTreeSet;

use gridbit_input::figure::{counted, listed};

use super::bearings::Bearings;
use super::rota::Turn;
use super::zones;
use crate::check::Checker;
use crate::control::{ControlDesign, ZoneMembers};
use crate::feeder::Feeder;
use crate::users::Group;

pub(super) fn of_zones(
    design: &ControlDesign,
    bearings: &Bearings,
    rota: &[Vec<Turn>],
    groups: &[Group],
    feeder: &Feeder,
) -> Vec<ZoneMembers> {
    let metering = &design.worst_case.metering;
    let (zone_of_connection, mut found) = (metering.zone_of_connection(), vec![(0, BTreeSet::new()); metering.zones]);
    for place in groups.iter().flat_map(|group| (0..group.count()).map(|user| group.place_of(user))) {
        let (users, buses) = &mut found[zone_of_connection[place.connection]];
        *users += 1;
        buses.insert(place.bus);
    }
    let name = |index: Option<usize>| Some(metering.survey.meters[bearings.bottlenecks[index?].meter].name.clone());
    let reasons = zones::reasons(bearings, &metering.zone_of_area, metering.zones);
    let zones = found.into_iter().zip(reasons).zip(rota).map(|(((users, buses), reason), turns)| ZoneMembers {
        limit: name(reason.bottleneck),
        users,
        buses: buses.into_iter().map(|bus| feeder.buses[bus].name.clone()).collect(),
        turns: turns.len() as u32,
        stopped_by: name(reason.stopped_by),
    });
    zones.collect()
}

pub(super) fn warn_of_stopped_users(zones: &[ZoneMembers], checker: &mut Checker) {
    const MOST_NAMED: usize = 4;
    let stopped = || zones.iter().filter(|zone| zone.stopped_by.is_some() && zone.users > 0);
    let Some(limit) = stopped().find_map(|zone| zone.stopped_by.as_ref()) else { return };
    let buses: Vec<&String> = stopped().flat_map(|zone| &zone.buses).collect();
    let mut names: Vec<String> = buses.iter().take(MOST_NAMED).map(|bus| format!("`{bus}`")).collect();
    names.extend((buses.len() > MOST_NAMED).then(|| format!("{} more", buses.len() - MOST_NAMED)));
    let text = format!(
        "`Turns` stops {}, at {}, while a limit that they bear on is exceeded with no controlled load, such as `{limit}`; \
         `derived.zone_members` of `--json` lists them all",
        counted(stopped().map(|zone| zone.users as u64).sum(), "user"),
        listed(&names)
    );
    checker.warn("code", text);
}
