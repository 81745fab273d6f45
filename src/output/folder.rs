//! The files of `--out`: `series.csv` and `violations.csv`, streamed during the run, `report.html` and `summary.json`.

use std::io;
use std::path::Path;

use gridbit_engine::Clock;
use gridbit_models::simulation::{Outcome, Simulation, Violation};

use super::files::{WholeFile, spreadsheet_text};
use super::report::{self, RunReport};
use super::series::{Sampling, ViolationRow};
use crate::run::Observer;
use crate::scenario::Plan;
use crate::{Error, Scenario, Summary};

pub(crate) struct ResultFolder {
    /// Taken when the run is finished.
    files: Option<Files>,
    report: RunReport,
    sampling: Sampling,
    clock: Option<Clock>,
}

struct Files {
    series: csv::Writer<WholeFile>,
    violations: csv::Writer<WholeFile>,
    report: WholeFile,
    summary: WholeFile,
}

impl Scenario {
    /// Runs it, and writes the result files into `folder`.
    pub fn run_into(&self, folder: impl AsRef<Path>) -> Result<Summary, Error> {
        let plan = self.plan()?;
        let mut results = ResultFolder::create(folder.as_ref(), &plan)?;
        plan.run(&mut results)
    }
}

impl ResultFolder {
    /// Opens every file now, so that a folder that cannot be written is found before a long run.
    pub(crate) fn create(folder: &Path, plan: &Plan) -> io::Result<Self> {
        let create = |name: &str| WholeFile::create(&folder.join(name), &plan.inputs);
        let table =
            |name: &str| create(name).map(|file| csv::WriterBuilder::new().has_headers(false).from_writer(file));
        let mut files = Files {
            series: table("series.csv")?,
            violations: table("violations.csv")?,
            report: create(report::FILE_NAME)?,
            summary: create("summary.json")?,
        };

        let sampling = Sampling::new(plan);
        let clock = plan.check.clock.clone();
        let headings = sampling.headings.iter().map(|heading| spreadsheet_text(heading).into_owned());
        files.series.write_record(headings.chain(clock.as_ref().map(|_| "clock".to_owned())))?;
        let clock_headings = ViolationRow::CLOCK_HEADINGS.into_iter().filter(|_| clock.is_some());
        files.violations.write_record(ViolationRow::HEADINGS.into_iter().chain(clock_headings))?;
        Ok(Self { files: Some(files), report: RunReport::new(plan), sampling, clock })
    }
}

impl Observer for ResultFolder {
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()> {
        self.report.tick(index, simulation);
        let Some((files, row)) = self.files.as_mut().zip(self.sampling.row(index, simulation)) else { return Ok(()) };
        match &self.clock {
            Some(clock) => Ok(files.series.serialize((row, clock.stamp(simulation.time())))?),
            None => Ok(files.series.serialize(row)?),
        }
    }

    fn violation(&mut self, violation: &Violation) -> io::Result<()> {
        self.report.violation(violation);
        let Some(files) = &mut self.files else { return Ok(()) };
        let mut violation = ViolationRow::new(violation, self.clock.as_ref());
        violation.limit = spreadsheet_text(&violation.limit).into_owned();
        Ok(files.violations.serialize(violation)?)
    }

    fn outcome(&mut self, outcome: &Outcome, simulation: &Simulation) {
        self.report.outcome(outcome, simulation);
    }

    /// The summary comes last, so a folder that has a new one has all the rest.
    fn finish(&mut self, summary: &Summary) -> io::Result<()> {
        let Some(Files { series, violations, mut report, summary: mut summary_file }) = self.files.take() else {
            return Ok(());
        };
        io::Write::write_all(&mut report, self.report.page(summary).as_bytes())?;
        io::Write::write_all(&mut summary_file, super::json(summary).as_bytes())?;
        for table in [series, violations] {
            table.into_inner().map_err(csv::IntoInnerError::into_error)?.finish()?;
        }
        report.finish()?;
        summary_file.finish()
    }
}
