//! The time series that SimBench adds to a network: factors on each element's power.

use std::collections::BTreeMap;

use gridbit_engine::WallTime;
use gridbit_powerflow::{Shape, Shaped, Timing};
use jiff::civil::DateTime;
use jiff::tz::Offset;
use serde_json::Value;

use super::document::Document;
use super::table::{Row, Table};
use crate::feeder::balanced::{Fault, Outcome};

/// Each table of profiles, and the kinds of element that follow it.
const TABLES: [(&str, &[&str]); 4] = [
    ("load", &["load"]),
    ("powerplants", &["gen", "sgen"]),
    ("renewables", &["gen", "sgen"]),
    ("storage", &["storage"]),
];
/// SimBench's times are local, so they jump by this much twice a year.
const CLOCK_CHANGE_S: f64 = 3600.0;

pub(super) struct Profiles {
    /// Empty if the network has no profiles.
    tables: Vec<(Table, &'static [&'static str])>,
    used: BTreeMap<String, Shape>,
    /// By table.
    timings: BTreeMap<String, Timing>,
}

impl Profiles {
    pub(super) fn read(document: &Document) -> Outcome<Self> {
        let group = document.group("profiles")?;
        let present = TABLES.into_iter().filter(|(name, _)| group.names().any(|own| own == *name));
        let tables = present.map(|(name, kinds)| Ok((group.table(name)?, kinds))).collect::<Outcome<_>>()?;
        Ok(Self { tables, used: BTreeMap::new(), timings: BTreeMap::new() })
    }

    /// `scale` times the column that is named as the element's profile and then `suffix`, if it has a profile.
    pub(super) fn shaped(&mut self, element: Row, suffix: &str, scale: f64) -> Outcome<Option<Shaped>> {
        let Some(profile) = element.text("profile").filter(|_| !self.tables.is_empty()) else { return Ok(None) };
        let column = format!("{profile}{suffix}");
        let found =
            self.tables.iter().find(|(table, kinds)| kinds.contains(&&*element.table.name) && table.has(&column));
        let (table, _) =
            found.ok_or_else(|| element.fault(format!("there is no profile `{column}`"), "add it to `profiles`"))?;
        let name = format!("{}.{column}", table.name);
        if !self.timings.contains_key(&table.name) {
            self.timings.insert(table.name.clone(), timing(table)?);
        }
        if !self.used.contains_key(&name) {
            let values = table.rows().map(|row| row.number(&column)).collect::<Outcome<_>>()?;
            let timing = self.timings[&table.name].clone();
            self.used.insert(name.clone(), Shape { name: name.clone(), timing, values });
        }
        Ok(Some(Shaped { shape: name, scale }))
    }

    pub(super) fn into_shapes(self) -> Vec<Shape> {
        self.used.into_values().collect()
    }
}

fn timing(table: &Table) -> Outcome<Timing> {
    let time = |row: Row| time_s(row.cell("time")).ok_or_else(|| row.wrong("time", "a time such as 01.01.2016 00:15"));
    let times_s: Vec<f64> = table.rows().map(time).collect::<Outcome<_>>()?;
    even_timing(&times_s).ok_or_else(|| {
        let cause = format!("the profiles in `{}` are not evenly spaced", table.name);
        Fault::new(table.line, cause, "give two or more rows, at equal steps")
    })
}

/// `None` unless there are two or more times, evenly spaced but for changes of the clock.
pub(super) fn even_timing(times_s: &[f64]) -> Option<Timing> {
    let gaps_s = || times_s.windows(2).map(|pair| pair[1] - pair[0]);
    let is_regular = |step_s: f64| {
        let odd = || gaps_s().filter(|gap_s| *gap_s != step_s);
        odd().all(|gap_s| (gap_s - step_s).abs() == CLOCK_CHANGE_S) && odd().count() <= 1 + times_s.len() / 1000
    };
    let step_s = gaps_s().next().filter(|&step_s| step_s > 0.0 && is_regular(step_s))?;
    let first = WallTime::dated((times_s[0] * 1e9) as i64).to_string();
    // Times that merely count from zero have no date.
    if times_s[0] < 86_400.0 || WallTime::parse(&first).is_none() {
        return Some(Timing::Steps { step_s, start_s: 0.0 });
    }
    let changed = gaps_s().zip(1..).filter(|(gap_s, _)| *gap_s != step_s).map(|(_, row)| (row, row as f64 * step_s));
    let clock_changes_s =
        changed.map(|(row, at_s): (usize, f64)| (at_s, (times_s[row] - times_s[0] - at_s) as i32)).collect();
    Some(Timing::Dated { step_s, first, clock_changes_s })
}

/// From SimBench's own text, or from either way in which pandas writes a date.
pub(super) fn time_s(time: &Value) -> Option<f64> {
    let Some(text) = time.as_str() else { return Some(time.as_f64()? / 1e3) };
    let time = DateTime::strptime("%d.%m.%Y %H:%M", text).or_else(|_| text.trim_end_matches('Z').parse()).ok()?;
    Some(Offset::UTC.to_timestamp(time).ok()?.as_second() as f64)
}
