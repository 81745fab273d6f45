//! The results of `--out`, kept in memory.

use std::io;

use gridbit_engine::Clock;
use gridbit_models::simulation::{Outcome, Simulation, Violation};

use crate::Summary;
use crate::output::report::RunReport;
use crate::output::series::{Sampling, ViolationRow};
use crate::run::Observer;
use crate::scenario::Plan;

/// All that a finished run leaves.
pub struct Record {
    /// Its verdict.
    pub summary: Summary,
    /// The columns of `series.csv`, with NaN for an empty cell.
    pub series: Vec<(String, Vec<f64>)>,
    /// The rows of `violations.csv`.
    pub violations: Vec<ViolationRow>,
    /// The text of `report.html`.
    pub report: String,
}

pub(super) struct Recording {
    sampling: Sampling,
    columns: Vec<Vec<f64>>,
    violations: Vec<ViolationRow>,
    report: RunReport,
    clock: Option<Clock>,
}

impl Recording {
    pub(super) fn new(plan: &Plan) -> Self {
        let sampling = Sampling::new(plan);
        let columns = vec![Vec::new(); sampling.headings.len()];
        Self {
            sampling,
            columns,
            violations: Vec::new(),
            report: RunReport::new(plan),
            clock: plan.check.clock.clone(),
        }
    }

    pub(super) fn into_record(self, summary: Summary) -> Record {
        let series = self.sampling.headings.into_iter().zip(self.columns).collect();
        Record { report: self.report.page(&summary), series, violations: self.violations, summary }
    }
}

impl Observer for Recording {
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()> {
        self.report.tick(index, simulation);
        for (column, cell) in self.columns.iter_mut().zip(self.sampling.row(index, simulation).unwrap_or_default()) {
            let too_long = |_| io::Error::other("the series does not fit in memory; thin it with `series.every`");
            column.try_reserve(1).map_err(too_long)?;
            column.push(cell.number());
        }
        Ok(())
    }

    fn violation(&mut self, violation: &Violation) -> io::Result<()> {
        self.report.violation(violation);
        self.violations.push(ViolationRow::new(violation, self.clock.as_ref()));
        Ok(())
    }

    fn outcome(&mut self, outcome: &Outcome, simulation: &Simulation) {
        self.report.outcome(outcome, simulation);
    }
}
