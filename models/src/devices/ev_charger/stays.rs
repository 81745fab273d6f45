//! Which car is at which charger, and when: drawn at random, or read from a list of visits.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;

use gridbit_engine::{Time, WallTime};
use gridbit_input::Visit;
use gridbit_input::caps::MOST_USERS;
use gridbit_input::figure::counted;
use gridbit_input::settings::{Raw, excerpt};

use super::Settings;
use crate::check::{Allowed, Due, Moment, PerUser, Sampler};

const HOUR: Time = Time::from_secs(3600);
const MOST_STAYS: u64 = 2 * MOST_USERS as u64;

/// One car at one charger.
#[derive(Clone, Copy)]
pub(super) struct Stay {
    pub(super) arrival: Time,
    pub(super) departure: Time,
    pub(super) energy_kwh: f64,
    /// The car's most or the charger's, whichever is less.
    pub(super) max_kw: f64,
}

/// The stays that begin during the run.
pub(super) struct Timetable {
    /// By charger, then in order of time. Each departure is moved back to a tick: no car charges after it has left.
    pub(super) stays: Vec<Stay>,
    pub(super) by_charger: Vec<Range<u32>>,
}

impl Timetable {
    pub(super) fn new(settings: &Settings, maxes_kw: &[f64], sampler: &mut Sampler) -> Self {
        let (field, (mut stays, unseated)) = match &settings.visits {
            Some(file) => ("visits", listed(settings, file, maxes_kw, sampler)),
            None => ("arrival", (drawn(settings, maxes_kw, sampler), 0)),
        };
        let (tick, end) = (sampler.tick(), sampler.duration());
        let listed_count = stays.len() + unseated;
        stays.retain(|(_, stay)| stay.arrival < end);
        stays.sort_by_key(|(charger, stay)| (*charger, stay.arrival));
        for (_, stay) in &mut stays {
            stay.departure = tick * (stay.departure.nanos() / tick.nanos());
        }
        let count = |is_such: &dyn Fn(&Stay) -> bool| stays.iter().filter(|(_, stay)| is_such(stay)).count();
        if listed_count > stays.len() {
            let late = counted((listed_count - stays.len()) as u64, "visit");
            let text = format!("{late} left out, for arriving after the run has ended");
            // A run of several days may end before the last day's cars come.
            if settings.daily == Some(true) && end > Time::DAY {
                sampler.note(field, text)
            } else {
                sampler.warn(field, text)
            }
        }
        for (visits, fate) in [
            (count(&|stay| stay.departure > end), "not over when the run ends; energy still needed counts as missing"),
            (
                count(&|stay| stay.departure <= stay.arrival.rounded_up_to(tick)),
                "too short for a whole tick; that energy counts as missing",
            ),
        ] {
            if visits > 0 {
                sampler.note(field, format!("{} {fate}", counted(visits as u64, "visit")));
            }
        }
        let first_of = |charger: usize| stays.partition_point(|(at, _)| *at < charger) as u32;
        let by_charger = (0..sampler.count()).map(|charger| first_of(charger)..first_of(charger + 1)).collect();
        Self { stays: stays.into_iter().map(|(_, stay)| stay).collect(), by_charger }
    }
}

/// One stay for each charger, or one a day.
fn drawn(settings: &Settings, maxes_kw: &[f64], sampler: &mut Sampler) -> Vec<(usize, Stay)> {
    let clock = sampler.clock();
    let evening = [16, 20].map(|hour| Moment::At(WallTime::daily((HOUR * hour).signed_nanos())));
    let [early, late] = if clock.is_some() { evening } else { [Time::ZERO, HOUR * 4].map(Moment::After) };
    let arrival = settings.arrival.clone().unwrap_or(PerUser::Uniform(early, late));
    let stay = settings.stay.clone().unwrap_or(PerUser::Uniform(HOUR * 10, HOUR * 14));
    let energy_kwh = settings.energy_kwh.clone().unwrap_or(PerUser::Uniform(8.0, 12.0));
    let end_field = if settings.departure.is_some() { "departure" } else { "stay" };
    if settings.departure.is_some() && settings.stay.is_some() {
        sampler.refuse("stay", "`departure` and `stay` both say when a car leaves", "remove one of them");
    }
    let days = if settings.daily == Some(true) { sampler.duration().steps_of(Time::DAY) } else { 1 };
    if days * sampler.count() as u64 > MOST_STAYS {
        sampler.refuse("daily", format!("this makes more than {MOST_STAYS} visits"), "simulate fewer days or chargers");
        return Vec::new();
    }
    if let Err(problem) = gridbit_input::memory::claim_each(days as usize * sampler.count(), 120) {
        sampler.report(problem);
        return Vec::new();
    }
    let (mut stays, problems) = (Vec::new(), sampler.problem_count());
    let mut free_from = vec![Time::ZERO; sampler.count()];
    for day in 0..days {
        let (arrivals, ends, energies_kwh) = sampler.afresh(|sampler| {
            let arrivals = sampler.moments("arrival", &arrival);
            let ends = match &settings.departure {
                Some(departure) => sampler.moments("departure", departure),
                None => sampler.times("stay", &stay).into_iter().map(Due::After).collect(),
            };
            (arrivals, ends, sampler.numbers("energy_kwh", &energy_kwh, Allowed::NOT_NEGATIVE))
        });
        if sampler.problem_count() > problems {
            return Vec::new();
        }
        for (charger, free_from) in free_from.iter_mut().enumerate() {
            let arrival = arrivals[charger].on_day(day, clock);
            let departure = match settings.departure {
                Some(_) => ends[charger].ending(arrival, day, clock),
                None => arrival + ends[charger].on_day(0, None),
            };
            if departure <= arrival {
                let [arrival, departure] = [arrival, departure].map(|time| sampler.time_text(time));
                let cause = format!("the car at charger {charger} arrives at {arrival} and leaves at {departure}");
                let remedy = "let it leave later; times count from the start of the run, and go on past \"24h\"";
                sampler.refuse(end_field, cause, remedy);
                return Vec::new();
            }
            if arrival < *free_from {
                let [free_from, arrival] = [*free_from, arrival].map(|time| sampler.time_text(time));
                let cause = format!("charger {charger} is taken until {free_from}, and a car arrives at {arrival}");
                sampler.refuse(end_field, cause, "let each car leave before the next day's can arrive");
                return Vec::new();
            }
            *free_from = departure;
            let stay = Stay { arrival, departure, energy_kwh: energies_kwh[charger], max_kw: maxes_kw[charger] };
            stays.push((charger, stay));
        }
        // Another day would only repeat the complaints.
        if sampler.has_problems() {
            break;
        }
    }
    stays
}

/// The listed stays that begin during the run, and how many begin later.
fn listed(settings: &Settings, file: &Raw, maxes_kw: &[f64], sampler: &mut Sampler) -> (Vec<(usize, Stay)>, usize) {
    let drawing_fields = [
        ("arrival", settings.arrival.is_some()),
        ("departure", settings.departure.is_some()),
        ("stay", settings.stay.is_some()),
        ("energy_kwh", settings.energy_kwh.is_some()),
        ("daily", settings.daily.is_some()),
    ];
    for (field, _) in drawing_fields.into_iter().filter(|(_, is_given)| *is_given) {
        sampler.refuse(field, format!("`visits` lists every visit, so `{field}` has no effect"), "remove one of them");
    }
    if file.name() != Some("File") {
        sampler.refuse("visits", "this is not a file of visits", "write File(path: \"visits.csv\")");
        return Default::default();
    }
    let mut visits = sampler.visits("visits", file);
    visits.sort_by_key(|visit| visit.arrival);
    if let Some(visit) = visits.iter().find(|visit| !Allowed::NOT_NEGATIVE.contains(visit.energy_kwh)) {
        let cause = format!("the energy on line {} is out of range", visit.line);
        sampler.refuse("visits", cause, Allowed::NOT_NEGATIVE.remedy(visit.energy_kwh));
    }
    let count_of = |chargers: &[usize]| chargers.iter().max().map_or(0, |last| last + 1);
    let in_run = visits.partition_point(|visit| visit.arrival < sampler.duration());
    // Where the group has room for the whole list, a charger keeps its place however long the run is.
    let (mut chargers, mut overlaps) = seat(&visits);
    if count_of(&chargers) > sampler.count() {
        (chargers, overlaps) = seat(&visits[..in_run]);
    }
    overlaps.retain(|[_, later]| later.arrival < sampler.duration());
    if let Some([earlier, later]) = overlaps.first() {
        let (moved, name) = (counted(overlaps.len() as u64, "visit"), excerpt(later.charger.as_deref().unwrap_or("")));
        let first = format!("lines {} and {} overlap at `{name}`", earlier.line, later.line);
        sampler.warn("visits", format!("{moved} found the named charger taken, and got a further one; {first}"));
    }
    let needed = count_of(&chargers);
    if needed > sampler.count() {
        let cause =
            format!("the visits need {}, and the group has {}", counted(needed as u64, "charger"), sampler.count());
        sampler.refuse("count", cause, format!("write `count: {needed}`"));
        return Default::default();
    }
    let seated = || chargers.iter().copied().zip(&visits[..in_run]);
    if let Some((_, visit)) = seated().find(|(charger, visit)| visit.max_kw > Some(maxes_kw[*charger])) {
        let first_line = visit.line;
        sampler.warn("visits", format!("the charger's `max_kw` holds back faster cars, first on line {first_line}"));
    }
    let stay = |(charger, visit): (usize, &Visit)| {
        let max_kw = visit.max_kw.unwrap_or(f64::MAX).min(maxes_kw[charger]);
        (charger, Stay { arrival: visit.arrival, departure: visit.departure, energy_kwh: visit.energy_kwh, max_kw })
    };
    (seated().map(stay).collect(), visits.len() - in_run)
}

/// The charger of each of `visits`, which are in order of arrival. Named chargers come first, in the order of the
/// file; the other visits share as few further chargers as they can. So does a car whose charger is taken, and such
/// pairs of visits are given too.
fn seat(visits: &[Visit]) -> (Vec<usize>, Vec<[&Visit; 2]>) {
    let mut by_line: Vec<&Visit> = visits.iter().collect();
    by_line.sort_by_key(|visit| visit.line);
    let mut named: BTreeMap<&str, usize> = BTreeMap::new();
    for name in by_line.iter().filter_map(|visit| visit.charger.as_deref()) {
        let next = named.len();
        named.entry(name).or_insert(next);
    }
    let mut latest: Vec<Option<&Visit>> = vec![None; named.len()];
    let mut shared: BinaryHeap<Reverse<(Time, usize)>> = BinaryHeap::new();
    let (mut chargers, mut overlaps) = (Vec::with_capacity(visits.len()), Vec::new());
    for visit in visits {
        if let Some(own) = visit.charger.as_deref().map(|name| named[name]) {
            match latest[own].filter(|earlier| earlier.departure > visit.arrival) {
                Some(earlier) => overlaps.push([earlier, visit]),
                None => {
                    latest[own] = Some(visit);
                    chargers.push(own);
                    continue;
                }
            }
        }
        let free = shared.peek().filter(|Reverse((from, _))| *from <= visit.arrival).map(|free| free.0.1);
        let charger = free.inspect(|_| _ = shared.pop()).unwrap_or(named.len() + shared.len());
        shared.push(Reverse((visit.departure, charger)));
        chargers.push(charger);
    }
    (chargers, overlaps)
}
