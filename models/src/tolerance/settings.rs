//! A scenario's `tolerance`, and its check against the feeder.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use gridbit_engine::{Time, WallTime};
use gridbit_input::caps::MOST_TICKS;
use gridbit_input::figure::{counted, figure};
use serde::Deserialize;

use super::standards::{Standard, WEEK};
use super::{ShortTime, Tolerances};
use crate::check::{Allowed, Checker};
use crate::feeder::{Feeder, PhaseVoltage};

/// The default `recovery`, in multiples of `lasting`. A rating for 2 h can then be used once a day.
const RECOVERY_PER_LASTING: u64 = 10;

/// A scenario's `tolerance`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct ToleranceSettings {
    short_time: Option<ShortTimeSettings>,
    voltage: Option<Standard>,
    by_limit: BTreeMap<String, Rules>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Rules {
    short_time: Option<ShortTimeSettings>,
    voltage: Option<Standard>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct ShortTimeSettings {
    lasting: Time,
    up_to: Option<f64>,
    recovery: Option<Time>,
}

/// Rules, and the limits that they were stated for.
struct Scope<'a> {
    /// Absent for the whole feeder.
    name: Option<&'a str>,
    rules: Rules,
    limits: BTreeSet<usize>,
}

impl ToleranceSettings {
    /// What it allows at each of the feeder's limits.
    pub fn check(&self, feeder: &Feeder, checker: &mut Checker) -> Tolerances {
        if self.short_time.is_none() && self.voltage.is_none() && self.by_limit.is_empty() {
            return Tolerances::default();
        }
        let midnight = WallTime::parse("00:00").expect("it is a time of day");
        let until_midnight = checker.clock().map(|clock| Time::from_signed_nanos(midnight.ns_after(clock.start)));
        let mut tolerances = Tolerances {
            band_pu: feeder.voltage_band_pu().unwrap_or((f64::NEG_INFINITY, f64::INFINITY)),
            since_midnight: until_midnight.filter(|&it| it > Time::ZERO).map_or(Time::ZERO, |it| Time::DAY - it),
            ..Tolerances::default()
        };
        let scopes = self.scopes(feeder, checker);
        let mut owners = vec![0; feeder.limit_count()];
        for (index, scope) in scopes.iter().enumerate() {
            scope.limits.iter().for_each(|&limit| owners[limit] = index);
        }
        let (ratings, voltages) = (feeder.ratings(), feeder.phase_voltages());
        for (index, Scope { name, rules, limits }) in scopes.iter().enumerate() {
            let covers = |limit: usize| name.is_none() || limits.contains(&limit);
            let mut ratings: Vec<_> = ratings.iter().copied().filter(|rating| covers(rating.0)).collect();
            let mut voltages: Vec<_> =
                voltages.iter().copied().filter(|it| it.limits.into_iter().any(covers)).collect();
            let mut stated = Vec::new();
            checker.within(&name.map_or(String::new(), |name| format!("by_limit.{name}")), |checker| {
                if voltages.iter().any(|voltage| !voltage.limits.into_iter().all(covers)) {
                    let cause = "a tolerance covers both ends of a voltage's band";
                    return checker.refuse("", cause, "leave `.low` or `.high` out of the name");
                }
                match rules.short_time {
                    Some(_) if ratings.is_empty() => {
                        checker.refuse("short_time", "there is no limit on a current or a power here", "remove it")
                    }
                    Some(settings) => checker.within("short_time", |checker| {
                        ratings.retain(|rating| owners[rating.0] == index);
                        stated.push(settings.check(&ratings, feeder, &mut tolerances, checker));
                    }),
                    None => {}
                }
                match rules.voltage {
                    Some(_) if voltages.is_empty() => {
                        let cause = "there is no voltage here: only the buses of an AC feeder have one";
                        checker.refuse("voltage", cause, "remove it")
                    }
                    Some(standard) => checker.within("voltage", |checker| {
                        voltages.retain(|voltage| owners[voltage.limits[0]] == index);
                        stated.push(check_standard(standard, &voltages, &mut tolerances, checker));
                    }),
                    None => {}
                }
            });
            if let Some(name) = name {
                stated = vec![format!("at `{name}`, {}", stated.first().map_or("the strict limit", String::as_str))];
            }
            tolerances.statements.extend(stated);
        }
        tolerances.ratings.sort_by_key(|rating| rating.0);
        tolerances.voltages.sort_by_key(|(voltage, _)| voltage.limits);
        tolerances.unbalances = three_phase_buses_under_en_50160(&voltages, &tolerances, checker);
        tolerances
    }

    /// The widest first, so that the name of a phase overrides that of its asset.
    fn scopes(&self, feeder: &Feeder, checker: &mut Checker) -> Vec<Scope<'_>> {
        let rules = Rules { short_time: self.short_time, voltage: self.voltage };
        let mut scopes = vec![Scope { name: None, rules, limits: BTreeSet::new() }];
        for (name, &rules) in &self.by_limit {
            if checker.has_found_enough() {
                break;
            }
            let field = format!("by_limit.{name}");
            let limits = BTreeSet::from_iter(feeder.find_limits(&field, name, checker));
            if let Some(twin) = scopes.iter().find_map(|scope| scope.name.filter(|_| scope.limits == limits)) {
                checker.refuse(&field, format!("`{twin}` names the same limits"), "keep one of them");
            } else if !limits.is_empty() {
                scopes.push(Scope { name: Some(name), rules, limits });
            }
        }
        scopes[1..].sort_by_key(|scope| Reverse(scope.limits.len()));
        scopes
    }
}

impl ShortTimeSettings {
    /// Gives the rating to `limits`, each of which comes with its emergency rating, and puts it in words.
    fn check(
        self,
        limits: &[(usize, Option<f64>)],
        feeder: &Feeder,
        tolerances: &mut Tolerances,
        checker: &mut Checker,
    ) -> String {
        let lasting = checker.span("lasting", self.lasting);
        let up_to = self.up_to.map(|up_to| checker.number("up_to", up_to, Allowed::at_least(1.0)));
        let recovery = self.recovery.unwrap_or(lasting * RECOVERY_PER_LASTING);
        if recovery < self.lasting {
            let cause = "overloads with hardly a break between them would escape the rating";
            checker.refuse("recovery", cause, format!("write {lasting} or more"));
        }
        let first_of = |is_meant: &dyn Fn(Option<f64>) -> bool| {
            let mut meant = limits.iter().filter(|limit| is_meant(limit.1));
            let name = feeder.limit_name(meant.next()?.0);
            Some(format!("{}, first `{name}`", counted(1 + meant.count() as u64, "limit")))
        };
        let is_usable = |emergency: Option<f64>| emergency.is_some_and(|multiple| multiple > 1.0);
        if let Some(up_to) = up_to {
            if let Some(which) = first_of(&|emergency| emergency.is_some_and(|it| it * (1.0 + 1e-9) < up_to)) {
                checker.warn("up_to", format!("this is above the file's emergency rating for {which}"));
            }
        } else if let Some(which) = first_of(&|emergency| !is_usable(emergency)) {
            if limits.iter().any(|limit| is_usable(limit.1)) {
                checker.note(
                    "",
                    format!("with no emergency rating above the normal one, the strict test stays for {which}"),
                );
            } else {
                let cause = "missing field `up_to`: the feeder states no emergency rating above the normal one";
                checker.refuse("", cause, "add the multiple of the limit that is allowed, such as `up_to: 1.5`");
            }
        }
        if checker.tick() > lasting && limits.iter().any(|limit| !feeder.summed_limits().contains(&limit.0)) {
            checker.warn("lasting", "this is shorter than a tick, so a longer overload can go unseen; shorten `tick`");
        }
        tolerances.ratings.extend(limits.iter().filter_map(|&(limit, emergency)| {
            let up_to = up_to.or(emergency.filter(|_| is_usable(emergency)))?;
            Some((limit, ShortTime { lasting, up_to, recovery }))
        }));
        let height = up_to.map_or("the emergency rating".to_owned(), |it| format!("{} times the limit", figure(it)));
        format!("up to {height} for {lasting}, regained in {recovery}")
    }
}

fn three_phase_buses_under_en_50160(
    voltages: &[PhaseVoltage],
    tolerances: &Tolerances,
    checker: &mut Checker,
) -> Vec<[PhaseVoltage; 3]> {
    let is_meant = |voltage: &PhaseVoltage| {
        tolerances.voltage_rule(voltage.limits[0]).is_some_and(|(rule, _)| rule.standard == Standard::En50160)
    };
    let buses = voltages.chunk_by(|a, b| a.bus == b.bus).filter(|phases| phases.iter().any(is_meant));
    let buses: Vec<_> = buses.filter_map(|phases| phases.try_into().ok()).collect();
    if buses.is_empty() && voltages.iter().any(is_meant) {
        checker.note("", "no bus under EN 50160 is modelled with three phases, so unbalance is not judged");
    }
    buses
}

/// Applies the standard to `voltages`, and puts it in words.
fn check_standard(
    standard: Standard,
    voltages: &[PhaseVoltage],
    tolerances: &mut Tolerances,
    checker: &mut Checker,
) -> String {
    let (window, duration, band_pu) = (checker.span("", standard.window()), checker.duration(), tolerances.band_pu);
    if duration.steps_of(window) > MOST_TICKS {
        checker.refuse("", format!("the run has more than {MOST_TICKS} windows of {window}"), "lengthen the window");
    }
    if checker.tick() > window {
        checker.warn(
            "",
            format!("a window of {window} is shorter than a tick, so a breach can go unseen; shorten `tick`"),
        );
    }
    match (standard, band_pu.0.is_finite() || band_pu.1.is_finite()) {
        (Standard::Mean(_), false) => {
            checker.refuse("", "the feeder has no voltage band to apply", "set its `min_v_pu` or `max_v_pu`")
        }
        (_, false) => checker.note("", "with no `min_v_pu` or `max_v_pu`, voltages are judged but not controlled"),
        _ => {}
    }
    if standard == Standard::En50160 && duration < WEEK {
        let text = format!(
            "EN 50160 judges a week and the run lasts {duration}, so its percentages are taken of the run's own \
             windows, and a pass does not show compliance"
        );
        checker.warn("", text);
    }
    tolerances.voltages.extend(voltages.iter().map(|&voltage| (voltage, standard.rule(voltage.base_kv, band_pu))));
    standard.to_string()
}
