//! Whose turn each bit is, and what that turn can add to each limit.
//!
//! A large turn leaves headroom idle, since it is granted only where all of it fits. A small one makes a round long. So a
//! limit with headroom H, whose users' jumps add up to J, gets turns of about sqrt(symbol x J x H / (D x 1 h)), where a change
//! takes D symbols to show. No turn is smaller than one device's start.

use gridbit_engine::Time;

use super::bearings::{Bearings, Bottleneck};
use super::tally::Tally;
use crate::control::ControlDesign;
use crate::users::{Group, Permit};

/// A continuous load reaches its most in this many turns, unless one of them would then take more than a share of a limit.
const TURNS_TO_FULL_LOAD: f64 = 6.0;
const MOST_SHARE_OF_LIMIT: f64 = 0.04;
/// A start that takes more than this share of a limit's headroom leaves enough idle to be worth top-up turns.
const COARSE_SHARE: f64 = 0.15;
const MOST_TURNS: f64 = 100_000.0;

/// The turn that symbol number `symbol` is for, in a round of `turns`.
///
/// A refusal also costs the next symbol its turn. So the order differs from round to round, or the turn after one that is
/// always refused would starve. With a prime number of turns, every stride visits them all.
#[inline]
pub(super) fn turn_at(symbol: u64, turns: u32) -> u32 {
    let turns = u64::from(turns);
    if turns == 1 {
        return 0;
    }
    let (round, place) = (symbol / turns, symbol % turns);
    ((place * (1 + round % (turns - 1)) + round / (turns - 1)) % turns) as u32
}

/// One turn of one zone.
#[derive(Clone, Debug, Default)]
pub(super) struct Turn {
    /// The most that it adds to each bottleneck that its users bear on.
    pub(super) rises_kw: Vec<(usize, f64)>,
    pub(super) has_users: bool,
    pub(super) is_top_up: bool,
    pub(super) is_thermal: bool,
}

/// Neighbouring users of one group who are in one area.
struct Run {
    group: usize,
    users: std::ops::Range<usize>,
    area: usize,
    is_thermal: bool,
}

/// Gives every user its [`Permit`], and lists each zone's turns.
pub(super) fn draw_up(
    design: &ControlDesign,
    bearings: &Bearings,
    groups: &mut [Group],
    response_symbols: u32,
) -> Vec<Vec<Turn>> {
    let (worst_case, metering) = (&design.worst_case, &design.worst_case.metering);
    let tightest_kw = |borne: &Vec<(usize, f64)>| {
        let binding = borne.iter().filter(|entry| !bearings.bottlenecks[entry.0].is_roomy);
        binding.map(|&(index, weight)| bearings.bottlenecks[index].best_kw.max(0.0) / weight).reduce(f64::min)
    };
    let tightest_kw: Vec<Option<f64>> = bearings.of_area.iter().map(tightest_kw).collect();
    let mut runs: Vec<Run> = Vec::new();
    for (index, group) in groups.iter_mut().enumerate() {
        let permit = |user: usize| {
            let (nameplate, _) = group.nameplate(user, worst_case.max_price);
            let area = metering.survey.area_of_connection[group.place_of(user).connection];
            match runs.last_mut().filter(|run| (run.group, run.area) == (index, area)) {
                Some(run) => run.users.end += 1,
                None => runs.push(Run { group: index, users: user..user + 1, area, is_thermal: nameplate.is_thermal }),
            }
            let span_kw = nameplate.most_kw - group.response(user, worst_case.max_price).least_kw.max(0.0);
            let jump_kw = match tightest_kw.get(area).copied().flatten() {
                Some(limit_kw) => {
                    (span_kw / TURNS_TO_FULL_LOAD).min(MOST_SHARE_OF_LIMIT * limit_kw).max(nameplate.start_kw)
                }
                None => span_kw,
            };
            Permit::new(
                jump_kw.max(0.0),
                &nameplate,
                (user as f64 * std::f64::consts::SQRT_2 + index as f64 * 0.3).fract(),
            )
        };
        group.permits = (0..group.count()).map(permit).collect();
    }
    runs.retain(|run| run.area < bearings.of_area.len());
    // Areas are numbered along the feeder, so dealing them out in order parts those who bear on the same limit.
    runs.sort_by_key(|run| (metering.zone_of_area[run.area], !run.is_thermal, run.area));
    let turn_sizes_kw = turn_sizes_kw(bearings, &runs, groups, worst_case.tick * worst_case.repeat, response_symbols);

    let tally_kw = &mut Tally::new(bearings.bottlenecks.len());
    let mut zones = vec![vec![Turn::default()]; metering.zones];
    for runs in runs.chunk_by(|a, b| metering.zone_of_area[a.area] == metering.zone_of_area[b.area]) {
        let kinds: Vec<&[Run]> = runs.chunk_by(|a, b| a.is_thermal == b.is_thermal).collect();
        let needed: Vec<Need> =
            kinds.iter().map(|runs| Need::of(runs, bearings, groups, &turn_sizes_kw, tally_kw)).collect();
        let filled: u32 = needed.iter().map(|need| need.filled + need.top_ups).sum();
        let round = needed.iter().map(|need| need.round).fold(filled, u32::max);
        let turns = &mut zones[metering.zone_of_area[runs[0].area]];
        *turns = vec![Turn::default(); if round <= 1 { 1 } else { next_prime(round.max(3)) } as usize];
        let mut first = 0;
        for (runs, need) in kinds.into_iter().zip(needed) {
            // Turns that the round has to spare go to the kinds in proportion.
            let count = (turns.len() as u64 * u64::from(need.filled) / u64::from(filled)) as usize;
            let top_ups = if need.top_ups > 0 { count } else { 0 };
            deal(runs, first..first + count, top_ups, turns, bearings, groups, tally_kw);
            first += count + top_ups;
        }
    }
    zones
}

/// For each bottleneck: what one turn should add, and what a round of all its users' turns adds.
fn turn_sizes_kw(
    bearings: &Bearings,
    runs: &[Run],
    groups: &[Group],
    symbol: Time,
    response_symbols: u32,
) -> Vec<(f64, f64)> {
    let mut by_area = vec![(0.0_f64, 0.0); bearings.of_area.len()];
    for run in runs {
        for permit in &groups[run.group].permits[run.users.clone()] {
            by_area[run.area] = (by_area[run.area].0.max(permit.jump_kw), by_area[run.area].1 + permit.jump_kw);
        }
    }
    let mut sizes_kw = vec![(0.0_f64, 0.0); bearings.bottlenecks.len()];
    for (borne, (largest_kw, total_kw)) in bearings.of_area.iter().zip(by_area) {
        for &(index, weight) in borne {
            sizes_kw[index] = (sizes_kw[index].0.max(weight * largest_kw), sizes_kw[index].1 + weight * total_kw);
        }
    }
    for ((size_kw, total_kw), bottleneck) in sizes_kw.iter_mut().zip(&bearings.bottlenecks) {
        let (headroom_kw, response) = (bottleneck.usual_kw.max(0.0), f64::from(response_symbols));
        let balanced_kw = (symbol.hours() * *total_kw * headroom_kw / (1.0 + response / 2.0)).sqrt();
        // What it has beyond its users' whole demand costs nothing to leave idle.
        let spare_kw = (headroom_kw - bottleneck.demand_kw) / (1.0 + response);
        *size_kw = size_kw.max(balanced_kw).max(spare_kw);
    }
    sizes_kw
}

/// The turns that some users of one zone need.
struct Need {
    /// For themselves.
    filled: u32,
    /// As many again, where one turn takes so much of a limit that smaller ones are worth having too.
    top_ups: u32,
    /// For the users of all zones who share a limit with them.
    round: u32,
}

impl Need {
    fn of(
        runs: &[Run],
        bearings: &Bearings,
        groups: &[Group],
        turn_sizes_kw: &[(f64, f64)],
        tally_kw: &mut Tally<f64>,
    ) -> Self {
        let mut is_coarse = false;
        for runs in runs.chunk_by(|a, b| a.area == b.area) {
            let jumps_kw =
                || runs.iter().flat_map(|run| &groups[run.group].permits[run.users.clone()]).map(|it| it.jump_kw);
            let (total_kw, largest_kw) = (jumps_kw().sum::<f64>(), jumps_kw().fold(0.0, f64::max));
            for &(index, weight) in &bearings.of_area[runs[0].area] {
                let Bottleneck { usual_kw, demand_kw, .. } = bearings.bottlenecks[index];
                *tally_kw.at(index) += weight * total_kw;
                is_coarse |= 0.0 < usual_kw && usual_kw < demand_kw && weight * largest_kw > COARSE_SHARE * usual_kw;
            }
        }
        let (mut filled, mut round) = (1.0_f64, 1.0_f64);
        for (index, own_kw) in tally_kw.take() {
            let (size_kw, total_kw) = turn_sizes_kw[index];
            if bearings.bottlenecks[index].best_kw > 0.0 && size_kw > 0.0 {
                (filled, round) = (filled.max(own_kw / size_kw), round.max(total_kw / size_kw));
            }
        }
        let [filled, round] = [filled, round].map(|turns| (turns - 1e-9).ceil().min(MOST_TURNS) as u32);
        Self { filled, top_ups: if !runs[0].is_thermal && is_coarse { filled } else { 0 }, round }
    }
}

/// Deals users out over the turns with these `numbers`. So many top-up turns follow those: none, or one for each.
fn deal(
    runs: &[Run],
    numbers: std::ops::Range<usize>,
    top_ups: usize,
    turns: &mut [Turn],
    bearings: &Bearings,
    groups: &mut [Group],
    tally_kw: &mut Tally<f64>,
) {
    // Zones whose few users all had the first turns would all rise at the same ticks.
    let mut next = numbers.clone().cycle().skip(runs[0].area % numbers.len());
    // For each turn: the areas that it has users in, and their jumps.
    let mut jumps_kw: Vec<Vec<(usize, f64)>> = vec![Vec::new(); numbers.len()];
    for run in runs {
        for (permit, number) in groups[run.group].permits[run.users.clone()].iter_mut().zip(&mut next) {
            (permit.turn, permit.top_up_turn) = (number as u32, (number + top_ups) as u32);
            let areas = &mut jumps_kw[number - numbers.start];
            match areas.last_mut().filter(|last| last.0 == run.area) {
                Some(last) => last.1 += permit.jump_kw,
                None => areas.push((run.area, permit.jump_kw)),
            }
        }
    }
    for (number, jumps_kw) in numbers.zip(jumps_kw) {
        for (area, jump_kw) in jumps_kw.into_iter().filter(|entry| entry.1 > 0.0) {
            (turns[number].has_users, turns[number].is_thermal) = (true, runs[0].is_thermal);
            bearings.of_area[area].iter().for_each(|&(index, weight)| *tally_kw.at(index) += weight * jump_kw);
        }
        turns[number].rises_kw = tally_kw.take();
        if top_ups > 0 {
            let mut top_up = Turn { is_top_up: true, ..turns[number].clone() };
            top_up.rises_kw.iter_mut().for_each(|rise| rise.1 *= Permit::TOP_UP_SHARE);
            turns[number + top_ups] = top_up;
        }
    }
}

fn next_prime(from: u32) -> u32 {
    let is_prime = |number: &u32| (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor));
    (from..).find(is_prime).expect("there is no last prime")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_round_has_every_turn_once_and_no_turn_always_follows_another() {
        for turns in [1, 3, 5, 53] {
            let order =
                |round: u64| (0..u64::from(turns)).map(move |place| turn_at(round * u64::from(turns) + place, turns));
            for round in 0..200 {
                let mut sorted: Vec<u32> = order(round).collect();
                sorted.sort();
                assert_eq!(sorted, (0..turns).collect::<Vec<_>>());
            }
            let follows_first = |round| order(round).skip_while(|&turn| turn != 0).nth(1);
            assert!(turns == 1 || follows_first(0) != follows_first(1));
        }
    }
}
