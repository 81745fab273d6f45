//! The verdict as text. It fits one screen: what happened, why, the measures, and the settings to paste.

use std::fmt::{self, Display, Formatter};

use gridbit_engine::{Clock, Time};
use gridbit_input::figure::{counted, figure};
use gridbit_models::control::Derived;
use gridbit_models::guarantee::Guarantee;

use super::zones::Zoning;
use crate::{Check, Summary};

const LABEL_WIDTH: usize = 14;
const TEXT_WIDTH: usize = 100;
/// Longer lists are cut here; `--json` has them whole.
const MOST_LISTED: usize = 6;
const MOST_EVENTS_SHOWN: usize = 3;

/// Writes labelled rows, wrapped at word boundaries.
pub(crate) struct Rows<'a, 'b>(pub(crate) &'a mut Formatter<'b>);

impl Rows<'_, '_> {
    pub(crate) fn row(&mut self, label: &str, text: impl AsRef<str>) -> fmt::Result {
        write!(self.0, "{label:LABEL_WIDTH$}")?;
        let mut width = 0;
        for word in on_one_line(text.as_ref()).split(' ') {
            let length = word.chars().count();
            if width > 0 && width + 1 + length > TEXT_WIDTH {
                write!(self.0, "\n{:LABEL_WIDTH$}", "")?;
                width = 0;
            }
            write!(self.0, "{}{word}", if width > 0 { " " } else { "" })?;
            width += length + usize::from(width > 0);
        }
        writeln!(self.0)
    }

    pub(crate) fn list(&mut self, label: &str, items: &[String]) -> fmt::Result {
        for (index, item) in items.iter().take(MOST_LISTED).enumerate() {
            self.row(if index == 0 { label } else { "" }, item)?;
        }
        match items.len().saturating_sub(MOST_LISTED) {
            0 => Ok(()),
            more => self.row("", format!("and {more} more; `--json` lists them")),
        }
    }

    /// Never cut short, and followed by an empty line.
    pub(crate) fn warnings(&mut self, warnings: &[String]) -> fmt::Result {
        warnings.iter().try_for_each(|warning| self.row("WARNING", warning))?;
        writeln!(self.0)
    }

    fn clock(&mut self, clock: Option<&Clock>, time_zone: Option<&str>, duration_s: f64) -> fmt::Result {
        let Some(clock) = clock else { return Ok(()) };
        let zone = time_zone.map(|zone| format!(", {zone}")).unwrap_or_default();
        self.row("Clock", format!("from {} to {}{zone}", clock.start, clock.text(time(duration_s))))
    }

    pub(crate) fn guarantee(&mut self, guarantee: &Guarantee) -> fmt::Result {
        let word = if guarantee.holds { "holds: the code's proof covers this scenario" } else { "does not hold:" };
        self.row("Guarantee", word)?;
        self.list("", &bulleted(&guarantee.reasons))?;
        let Some((clearing, safety)) = guarantee.statements.split_last() else { return Ok(()) };
        self.list("", safety)?;
        self.row("Clearing time", clearing)
    }

    fn zones(&mut self, derived: &Derived) -> fmt::Result {
        let Some(zoning) = Zoning::of(&derived.zone_members) else { return Ok(()) };
        self.row("Zones", &zoning.count)?;
        self.list("", &bulleted(&zoning.zones))?;
        self.list("Stopped", &zoning.stopped)
    }

    /// Not wrapped, so that it can be pasted into a scenario's `supplier`.
    fn settings(&mut self, derived: &Derived, most_lines: usize) -> fmt::Result {
        let Derived { max_price, code, guard, .. } = derived;
        let lines = guard.lines().count();
        // A figure for each hour at each limit would bury the rest, even in a check.
        let guard = if lines > MOST_LISTED && guard.contains("hourly_step_kw") {
            "// `derived.guard` of `--json` has the guard, which differs by limit and by hour".to_owned()
        } else if lines > most_lines {
            "// `gridbit check` prints the guard, which differs from limit to limit".to_owned()
        } else {
            format!("guard: {guard},")
        };
        let text = format!("max_price: {max_price}, code: {code},\n{guard}");
        let mut lines = text.lines().enumerate();
        lines.try_for_each(|(index, line)| {
            writeln!(self.0, "{:LABEL_WIDTH$}{line}", if index == 0 { "Settings" } else { "" })
        })
    }
}

fn bulleted(items: &[String]) -> Vec<String> {
    items.iter().map(|item| format!("- {item}")).collect()
}

/// A run's warnings and other notes alone.
pub(crate) struct WarningsAndNotes<'a>(pub(crate) &'a Summary);

impl Display for WarningsAndNotes<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Summary { warnings, notes, .. } = self.0;
        warnings.iter().try_for_each(|warning| Rows(f).row("    WARNING:", warning))?;
        other_notes(notes, warnings).iter().try_for_each(|note| Rows(f).row("       note:", note))
    }
}

/// The notes that are not shown as warnings.
pub(crate) fn other_notes(notes: &[String], warnings: &[String]) -> Vec<String> {
    notes.iter().filter(|note| !warnings.contains(note)).cloned().collect()
}

/// What a verdict's first line ends in.
pub(crate) fn warning_count(warnings: &[String]) -> String {
    if warnings.is_empty() { String::new() } else { format!("; {}", counted(warnings.len() as u64, "warning")) }
}

/// Users' names cannot break lines or send commands to the terminal.
pub(crate) fn on_one_line(text: &str) -> String {
    text.chars().map(|character| if character.is_control() { ' ' } else { character }).collect()
}

pub(super) fn time(secs: f64) -> Time {
    Time::from_secs_f64((secs * 1e3).round() / 1e3)
}

/// Seconds as the result files have them, and hours and minutes where that helps.
fn instant(secs: f64) -> String {
    if secs < 600.0 { format!("{} s", figure(secs)) } else { format!("{} s ({})", time(secs).secs(), time(secs)) }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{:.1} %", 100.0 * share)
}

fn extent(users: usize, ticks: u64, tick_s: f64, seed: u64) -> String {
    format!(
        "{}, {} of {}, seed {seed}",
        counted(users as u64, "user"),
        counted(ticks, "tick"),
        Time::from_secs_f64(tick_s)
    )
}

impl Display for Check {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "VALID  {}: {}{}",
            on_one_line(&self.name),
            extent(self.users, self.ticks, self.tick_s, self.seed),
            warning_count(&self.warnings)
        )?;
        let mut rows = Rows(f);
        rows.warnings(&self.warnings)?;
        rows.guarantee(&self.guarantee)?;
        rows.zones(&self.derived)?;
        rows.clock(self.clock.as_ref(), self.time_zone.as_deref(), self.duration_s)?;
        rows.settings(&self.derived, usize::MAX)?;
        rows.list("Notes", &other_notes(&self.notes, &self.warnings))
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}  {}: {}", if self.passed { "PASS" } else { "FAIL" }, on_one_line(&self.name), self.headline())?;
        let mut rows = Rows(f);
        rows.warnings(&self.warnings)?;
        self.write_overloads(&mut rows)?;
        self.write_tolerance(&mut rows, |secs| self.instant(secs))?;
        self.write_consequences(&mut rows)?;
        let mark = |held| if held { "held" } else { "FAILED" };
        let judged =
            self.expectations.iter().map(|each| format!("{} {} ({})", each.expected, mark(each.held), each.found));
        judged.enumerate().try_for_each(|(index, text)| rows.row(if index == 0 { "Expected" } else { "" }, text))?;
        if let Some(cause) = &self.service_cause {
            rows.row("Cause", &cause.reason)?;
            rows.row("Remedy", &cause.remedy)?;
        }
        rows.guarantee(&self.guarantee)?;
        self.write_measures(&mut rows)?;
        rows.zones(&self.derived)?;
        rows.settings(&self.derived, MOST_LISTED)?;
        let is_news = |note: &String| !self.guarantee.reasons.iter().any(|reason| reason.starts_with(note));
        rows.list("Notes", &other_notes(&self.notes, &self.warnings).into_iter().filter(is_news).collect::<Vec<_>>())
    }
}

impl Summary {
    pub(super) fn instant(&self, secs: f64) -> String {
        self.clock
            .as_ref()
            .map_or_else(|| instant(secs), |clock| format!("{} ({} s)", clock.text(time(secs)), time(secs).secs()))
    }

    /// The verdict in one line.
    pub(crate) fn headline(&self) -> String {
        self.outcome() + &warning_count(&self.warnings)
    }

    fn outcome(&self) -> String {
        let none = if self.unsolved_steps > 0 { "no overload in the solved steps" } else { "no overload" };
        let overload = self.worst_overload().unwrap_or_else(|| none.to_owned());
        let overload = self.tolerance_clause().map_or(overload.clone(), |clause| format!("{overload}; {clause}"));
        let overload = match self.unsolved_steps {
            0 => overload,
            steps => format!("the power flow had no solution in {}; {overload}", counted(steps, "step")),
        };
        let overload = match self.dead_buses.len() {
            0 => overload,
            1 => format!("{overload}; 1 bus was de-energised"),
            dead => format!("{overload}; {dead} buses were de-energised"),
        };
        let is_foreseen =
            self.expectations.iter().any(|each| matches!(&*each.expected, "Overload" | "Trip" | "WithinTolerance"));
        if self.passed && self.overloads > 0 && !is_foreseen {
            let mut expected = self.expectations.iter().map(|each| &each.expected);
            return match expected.find(|text| text.starts_with("LongestOverload(") || text.starts_with("Overloaded(")) {
                Some(allowance) => format!("{overload}; {allowance} allows that"),
                None => format!("{overload}; the run passes only because `expect` lacks `NoOverload`"),
            };
        }
        if self.is_tolerated() && self.expectations.iter().any(|each| each.expected == "NoOverload") {
            return format!("{overload}, but `NoOverload` is strict");
        }
        let failed =
            self.expectations.iter().find(|each| !each.held && !matches!(&*each.expected, "NoOverload" | "NoWarning"));
        failed.map_or(overload.clone(), |each| format!("{overload}; {} failed ({})", each.expected, each.found))
    }

    fn write_overloads(&self, rows: &mut Rows) -> fmt::Result {
        let (Some(first), Some(secs)) = (&self.first_overload, self.first_overload_s) else {
            let Some(limit) = self.limits.first().filter(|limit| self.unsolved_steps == 0 || limit.peak_loading > 0.0)
            else {
                return Ok(());
            };
            let (headroom_kw, at) = (figure(limit.least_headroom_kw), self.instant(limit.tightest_s));
            let how = limit
                .ac
                .as_ref()
                .map_or(format!("came within {headroom_kw} kW of its limit"), |ac| format!("reached {ac},"));
            return rows.row("Tightest", format!("`{}` {how} at {at}", limit.name));
        };
        self.write_events(rows)?;
        let direction = if first.load_kw < 0.0 { " back to the source" } else { "" };
        let [load_kw, capacity_kw, excess_kw] =
            [first.load_kw.abs(), first.capacity_kw, first.load_kw.abs() - first.capacity_kw].map(figure);
        let at = self.instant(secs);
        let in_kw =
            format!("carried {load_kw} kW{direction}, which is {excess_kw} kW over its limit of {capacity_kw} kW");
        rows.row(
            "First",
            format!("at {at} `{}` {}", first.limit, first.ac.as_ref().map_or(in_kw, |ac| format!("had {ac}"))),
        )?;
        rows.row("Cause", &first.cause.reason)?;
        rows.row("Remedy", &first.cause.remedy)
    }

    /// The worst event with the worst limit of each kind, and the next ones with their worst alone.
    fn write_events(&self, rows: &mut Rows) -> fmt::Result {
        for (rank, event) in self.overload_events.iter().take(MOST_EVENTS_SHOWN).enumerate() {
            let mut text = self.event_text(event);
            let label = match rank {
                0 if self.overload_event_count == 1 => "Event",
                0 => "Worst event",
                _ => "Next worst",
            };
            text.worst.truncate(if rank == 0 { MOST_LISTED } else { 1 });
            rows.row(label, text.extent)?;
            rows.list("", &bulleted(&text.worst))?;
        }
        if self.overloads == 1 {
            return Ok(());
        }
        let (events, longest, in_all) =
            (counted(self.overload_event_count, "event"), time(self.longest_overload_s), time(self.overloaded_s));
        rows.row(
            "Overloads",
            format!(
                "in {events}, some limit was overloaded for {in_all} in all, and one for {longest} without a break"
            ),
        )
    }

    fn write_consequences(&self, rows: &mut Rows) -> fmt::Result {
        if let Some(first) = &self.first_unsolved {
            rows.row("Unsolved", format!("{}; {first}", counted(self.unsolved_steps, "step")))?;
        }
        if let Some(((low_pu, high_pu), (low, high))) = self.voltage_range_pu.zip(self.voltage_range_across) {
            let across = if low == high { low.to_string() } else { format!("the first {low} and the second {high}") };
            rows.row("Voltage", format!("from {low_pu:.4} to {high_pu:.4} pu, {across}"))?;
        }
        if let [first, others @ ..] = &self.dead_buses[..] {
            let others = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
            rows.row("De-energised", format!("`{first}`{others} had no path to a source at some time"))?;
        }
        if let Some(trip) = self.first_trips.first() {
            let (trips, at, lost_kwh) =
                (counted(self.trips, "trip"), self.instant(trip.time_s), figure(self.energy_not_served_kwh));
            rows.row(
                "Relays",
                format!("{trips}; `{}` tripped first, at {at}, and in all {lost_kwh} kWh were not served", trip.limit),
            )?;
        }
        rows.list("Transformer", &self.transformer_lines())?;
        rows.list("Cable", &self.cable_lines())
    }

    fn write_measures(&self, rows: &mut Rows) -> fmt::Result {
        let utilisation =
            self.utilisation.map(|share| format!("; the utilisation was {}", percent(share))).unwrap_or_default();
        rows.row("Run", extent(self.users, self.ticks, self.tick_s, self.seed) + &utilisation)?;
        rows.clock(self.clock.as_ref(), self.time_zone.as_deref(), self.duration_s)?;
        if let Some(bounds) = self.bounds {
            let outcome = self.bits_to_converge.map_or("the run did not converge".to_owned(), |bits| {
                format!("the run converged after {}", counted(bits, "bit"))
            });
            let (most, least) = (bounds.most_steps, bounds.worst_case_steps);
            rows.row(
                "Convergence",
                format!(
                    "{outcome}; on an ideal channel Theorem 3 allows {most} steps, and the worst case needs {least}"
                ),
            )?;
        }
        let gap =
            self.last.duality_gap.map(|gap| format!(", with a duality gap of {}", figure(gap))).unwrap_or_default();
        let optimum = self
            .optimum
            .map(|best| format!("; the optimum is {} kW at price {}", figure(best.load_kw), figure(best.price)));
        let (load_kw, price) = (figure(self.last.load_kw), figure(self.last.price));
        rows.row(
            "At the end",
            if self.last.load_kw.is_nan() {
                "the power flow had no solution".to_owned()
            } else {
                format!("the load was {load_kw} kW at price {price}{gap}{}", optimum.unwrap_or_default())
            },
        )?;
        let groups = self.service.groups.iter().filter_map(|group| {
            let service = group.service;
            let cars = service.energy_delivered_kwh.map(|kwh| {
                let pauses = service.pauses_per_visit.map(|pauses| format!(", {pauses:.1} pauses for each visit"));
                format!(
                    "{} kWh delivered, {} kWh missing{}",
                    figure(kwh),
                    figure(service.energy_missing_kwh.unwrap_or(0.0)),
                    pauses.unwrap_or_default()
                )
            });
            let comfort = service.discomfort_s.zip(service.discomfort_depth_k).map(|(secs, depth_k)| match secs {
                0.0 => "always within the comfort band".to_owned(),
                _ => format!("up to {} outside the comfort band, by up to {depth_k:.2} K", time(secs)),
            });
            let fairness = group.fairness.map(|index| format!(", fairness {index:.3}")).unwrap_or_default();
            Some(format!("{}: {}{fairness}", group.name, cars.or(comfort)?))
        });
        rows.list("Service", &groups.collect::<Vec<_>>())
    }
}
