//! The report on a sweep.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Axis, Cell, SweepSummary};
use crate::output::report::envelope::plotted;
use crate::output::report::html::{Heading, page};

/// Beyond this many failing cells, a replay command for each would be most of the page.
const MOST_FAILURES: usize = 2000;

#[derive(Serialize)]
struct Content<'a> {
    seeds: u64,
    /// As text, since JavaScript would round a large one.
    first_seed: Option<String>,
    axes: &'a [Axis],
    cells: Vec<Measures>,
    /// The reason and the replay command of a cell's first failure, by the cell's number.
    failures: BTreeMap<usize, [&'a str; 2]>,
    warnings: &'a [String],
    notes: &'a [String],
}

/// Runs failed, errors, and the bound on the rate; then the highest loading, the largest overload in kW, the median
/// utilisation and the 5th percentile of the served share. A tuple, since a sweep can have 100,000 cells.
#[derive(Serialize)]
struct Measures(u64, u64, f64, Option<f32>, Option<f32>, Option<f32>, Option<f32>);

impl Measures {
    fn of(cell: &Cell) -> Self {
        Self(
            cell.failed,
            cell.errors,
            cell.failure_rate_upper,
            cell.peak_loading.map(|spread| plotted(spread.max)),
            cell.peak_overload_kw.map(|spread| plotted(spread.max)),
            cell.utilisation.map(|spread| plotted(spread.p50)),
            cell.served_share.map(|spread| plotted(spread.p05)),
        )
    }
}

pub(super) fn sweep_page(summary: &SweepSummary, scenario: &str, first_seed: Option<u64>) -> String {
    let failures = summary.cells.iter().enumerate().filter_map(|(index, cell)| {
        cell.failures.first().map(|failure| (index, [failure.reason.as_str(), failure.replay.as_str()]))
    });
    let content = Content {
        seeds: summary.seeds,
        first_seed: first_seed.map(|seed| seed.to_string()),
        axes: &summary.axes,
        cells: summary.cells.iter().map(Measures::of).collect(),
        failures: failures.take(MOST_FAILURES).collect(),
        warnings: &summary.warnings,
        notes: &summary.notes,
    };
    page(Heading { kind: "sweep", name: &summary.name, passed: summary.passed, scenario }, content)
}
