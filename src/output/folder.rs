//! The files of `--out`: `series.csv` and `violations.csv`, streamed during the run, `report.html` and `summary.json`.

use std::io;
use std::path::Path;

use gridbit_models::simulation::{Outcome, Seen, Simulation, Spell};
use gridbit_models::users::UserId;

use super::files::{WholeFile, spreadsheet_text};
use super::report::{self, RunReport};
use crate::Summary;
use crate::run::Observer;
use crate::scenario::Plan;

const LIMIT_COLUMNS: [&str; 6] = ["load_kw", "capacity_kw", "headroom_kw", "steered_kw", "price", "bit"];
const USER_COLUMNS: [&str; 2] = ["load_kw", "price"];
const VIOLATION_COLUMNS: [&str; 10] = [
    "limit",
    "start_s",
    "end_s",
    "peak_s",
    "peak_overload_kw",
    "load_kw",
    "capacity_kw",
    "value",
    "limit_value",
    "unit",
];

pub(crate) struct ResultFolder {
    /// Taken when the run is finished.
    files: Option<Files>,
    report: RunReport,
    limits: Vec<usize>,
    ac_quantities: Vec<usize>,
    /// Group and user, and where they are once the world exists.
    users: Vec<((usize, usize), Option<UserId>)>,
    every_ticks: u64,
    row: Vec<Option<Cell>>,
}

struct Files {
    series: csv::Writer<WholeFile>,
    violations: csv::Writer<WholeFile>,
    report: WholeFile,
    summary: WholeFile,
}

#[derive(Clone, Copy, serde::Serialize)]
#[serde(untagged)]
enum Cell {
    Number(f64),
    Bit(u8),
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

        let limit_names: Vec<String> = plan.setup.parts().feeder.limit_names().map(str::to_owned).collect();
        let mut header: Vec<String> =
            ["time_s"].iter().chain(&LIMIT_COLUMNS).map(|&column| column.to_owned()).collect();
        for &limit in &plan.series.limits {
            header.extend(
                LIMIT_COLUMNS.map(|column| spreadsheet_text(&format!("{}.{column}", limit_names[limit])).into_owned()),
            );
        }
        header.extend(plan.series.ac_quantities.iter().map(|(_, heading)| spreadsheet_text(heading).into_owned()));
        for (group, user) in &plan.series.users {
            header.extend(USER_COLUMNS.map(|column| format!("users.{group}.{user}.{column}")));
        }
        files.series.write_record(&header)?;
        files.violations.write_record(VIOLATION_COLUMNS)?;
        Ok(Self {
            files: Some(files),
            report: RunReport::new(plan),
            ac_quantities: plan.series.ac_quantities.iter().map(|quantity| quantity.0).collect(),
            limits: [0].iter().chain(&plan.series.limits).copied().collect(),
            users: plan.series.users.iter().map(|&chosen| (chosen, None)).collect(),
            every_ticks: plan.series.every_ticks,
            row: Vec::with_capacity(header.len()),
        })
    }
}

impl Observer for ResultFolder {
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()> {
        self.report.tick(index, simulation);
        let Some(files) = self.files.as_mut().filter(|_| index.is_multiple_of(self.every_ticks)) else { return Ok(()) };
        // A step without a solution leaves its cells empty.
        let number = |value: f64| (!value.is_nan()).then_some(Cell::Number(value));
        self.row.clear();
        self.row.push(number(simulation.time().secs()));
        for sample in self.limits.iter().map(|&limit| simulation.limit(limit)) {
            let headroom_kw = sample.capacity_kw - sample.load_kw;
            self.row
                .extend([sample.load_kw, sample.capacity_kw, headroom_kw, sample.steered_kw, sample.price].map(number));
            self.row.push(sample.bit.map(|bit| Cell::Bit(bit.into())));
        }
        self.row.extend(self.ac_quantities.iter().map(|&quantity| simulation.ac_value(quantity).and_then(number)));
        for ((group, user), id) in &mut self.users {
            let id = *id.get_or_insert_with(|| simulation.find_user(*group, *user).expect("the user was checked"));
            let (load_kw, price) = simulation.user(id);
            self.row.extend([load_kw, price].map(number));
        }
        Ok(files.series.serialize(&self.row)?)
    }

    fn spell(&mut self, spell: &Spell) -> io::Result<()> {
        self.report.spell(spell);
        let Some(files) = &mut self.files else { return Ok(()) };
        let Spell { start, end, peak: Seen { name, look, ac } } = spell;
        let own = ac.as_ref().map_or((look.load_kw, look.capacity_kw, "kW"), |ac| (ac.value, ac.limit, ac.unit));
        let in_kw =
            [look.excess_kw(), look.load_kw, look.capacity_kw].map(|value_kw| (own.2 != "pu").then_some(value_kw));
        let times_s = [start, end, &look.time].map(|time| time.secs());
        Ok(files.violations.serialize((spreadsheet_text(name), times_s, in_kw, own))?)
    }

    fn outcome(&mut self, outcome: &Outcome) {
        self.report.outcome(outcome);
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
