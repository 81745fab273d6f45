//! A sweep's summary as text.

use std::fmt::{self, Display, Formatter};

use gridbit_input::figure::{counted, figure};

use super::{Cell, Quantiles, SweepSummary};
use crate::output::verdict::{Rows, on_one_line, other_notes, percent, warning_count};
use crate::studies::layout::{or_dash, write_notes, write_table};
use crate::studies::values::{decimal, exponent_of};

const MOST_REPLAYS_SHOWN: usize = 10;

/// A bound on a rate as a percentage of two digits, rounded up so that it stays a bound.
pub(crate) fn bound(rate: f64) -> String {
    let exponent = exponent_of(100.0 * rate) - 1;
    let digits = (100.0 * rate / decimal(1, exponent) - 1e-9).ceil();
    format!("{} %", decimal(digits as i64, exponent))
}

impl SweepSummary {
    fn table_row(&self, cell: &Cell) -> Vec<String> {
        let shares = |spread: Option<Quantiles>| [spread.map(|each| each.p50), spread.map(|each| each.p05)];
        let overloads_kw = [|each: Quantiles| each.p50, |each: Quantiles| each.p95, |each: Quantiles| each.max];
        let mut row: Vec<String> = self.axes.iter().map(|axis| cell.values[&axis.path].clone()).collect();
        row.push(format!("{} of {}", cell.failed, cell.runs));
        row.push(if cell.failure_rate_upper > 0.99 { "-".to_owned() } else { bound(cell.failure_rate_upper) });
        row.extend(overloads_kw.map(|pick| or_dash(cell.peak_overload_kw.map(pick), figure)));
        row.extend(
            [cell.utilisation, cell.served_share].into_iter().flat_map(shares).map(|share| or_dash(share, percent)),
        );
        row
    }
}

impl Display for SweepSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (word, name) = (if self.passed { "PASS" } else { "FAIL" }, on_one_line(&self.name));
        let failing = || self.cells.iter().filter(|cell| cell.failed > 0);
        write!(f, "{word}  {name}: {} of {} failed", self.failed, counted(self.runs, "run"))?;
        if self.cells.len() > 1 {
            write!(f, ", in {} of {} cells", failing().count(), self.cells.len())?;
        }
        writeln!(f, "{}", warning_count(&self.warnings))?;
        Rows(f).warnings(&self.warnings)?;

        let upper = ["", "rate", "kW over", "", "", "utilisation", "", "worst served", ""];
        let lower = ["failed", "under", "median", "p95", "max", "median", "p5", "median", "p5"];
        let paths = || self.axes.iter().map(|axis| axis.path.as_str());
        let mut rows: Vec<Vec<String>> = vec![
            paths().map(|_| "").chain(upper).map(str::to_owned).collect(),
            paths().chain(lower).map(str::to_owned).collect(),
        ];
        rows.extend(self.cells.iter().map(|cell| self.table_row(cell)));
        write_table(f, &rows, self.axes.len())?;
        writeln!(f, "\nWith 95 % confidence, the share of a cell's seeds that fail is under its rate.")?;
        match self.cells.iter().map(|cell| cell.errors).sum() {
            0 => {}
            errors => writeln!(f, "Counted as failed, being invalid or stopped: {}.", counted(errors, "run"))?,
        }

        for failure in failing().flat_map(|cell| cell.failures.first()).take(MOST_REPLAYS_SHOWN) {
            writeln!(f, "\n{}\n  {}", on_one_line(&failure.reason), failure.replay)?;
        }
        if self.failed > failing().count().min(MOST_REPLAYS_SHOWN) as u64 {
            writeln!(f, "\nThe rows that `--out` writes have such a command for every failure.")?;
        }
        write_notes(f, &other_notes(&self.notes, &self.warnings))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_is_never_rounded_down() {
        assert_eq!([0.009_936, 0.1391, 0.95, 3.01e-6].map(bound), ["1 %", "14 %", "95 %", "0.00031 %"]);
    }
}
