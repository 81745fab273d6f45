//! The bounds of an optimal power flow. `runpp` passes over them too, but here they could be taken for limits.

use std::ops::Range;

use super::table::Table;
use crate::feeder::warnings::warn;

/// Table and column, the values that are tighter than pandapower's default, and the setting that does the job.
const CONSTRAINTS: [(&str, &str, Range<f64>, &str); 5] = [
    ("bus", "min_vm_pu", 0.1..2.0, "min_v_pu"),
    ("bus", "max_vm_pu", 0.0..2.0, "max_v_pu"),
    ("line", "max_loading_percent", 0.1..100.0, "ratings_a"),
    ("trafo", "max_loading_percent", 0.1..100.0, "ratings_kva"),
    ("trafo3w", "max_loading_percent", 0.1..100.0, "ratings_kva"),
];

pub(super) fn warn_of(table: &Table) {
    for (name, column, tight, setting) in CONSTRAINTS.iter().filter(|(name, ..)| *name == table.name) {
        if table.rows().any(|row| row.cell(column).as_f64().is_some_and(|bound| tight.contains(&bound))) {
            warn(format!("line {}: `{name}.{column}` sets no limit; a scenario's `{setting}` does", table.line));
        }
    }
}
