//! The table of `gridbit compare`.

use std::fmt::{self, Display, Formatter};

use gridbit_input::figure::{counted, figure};

use super::{ComparedCode, ComparisonSummary};
use crate::output::verdict::{Rows, on_one_line, other_notes, percent, warning_count};
use crate::studies::layout::{write_notes, write_table};

/// Its heading, on two lines, and its cell for a code.
type Column = ([&'static str; 2], fn(&ComparedCode) -> Option<String>);

const TEXT_COLUMNS: [Column; 4] = [
    (["", "code"], |code| Some(code.code.clone())),
    (["", "verdict"], |code| Some(code.verdict().to_owned())),
    (["", "guard"], |code| Some(if code.summary.as_ref()?.derived.guard == "Off" { "off" } else { "on" }.to_owned())),
    (["", "guarantee"], |code| Some(if code.summary.as_ref()?.guarantee.holds { "holds" } else { "none" }.to_owned())),
];

/// Each is left out if no code has it.
const MEASURES: [Column; 10] = [
    (["", "overloads"], |code| Some(code.summary.as_ref()?.overloads.to_string())),
    (["minutes", "over"], |code| Some(rounded_up(code.summary.as_ref()?.overloaded_s / 60.0))),
    (["peak", "kW over"], |code| Some(figure(code.summary.as_ref()?.peak_overload_kw))),
    (["kWh", "missing"], |code| Some(rounded_up(code.summary.as_ref()?.service.total.energy_missing_kwh?))),
    (["pauses", "a visit"], |code| Some(format!("{:.1}", code.summary.as_ref()?.service.total.pauses_per_visit?))),
    (["bits to", "converge"], |code| Some(code.summary.as_ref()?.bits_to_converge?.to_string())),
    (["", "utilisation"], |code| code.summary.as_ref()?.utilisation.map(percent)),
    (["worst", "served"], |code| code.summary.as_ref()?.service.total.served_share.map(percent)),
    (["", "fairness"], |code| Some(format!("{:.3}", code.summary.as_ref()?.service.fairness?))),
    (["kW from", "planner"], |code| Some(format!("{:.2}", code.planner_distance_kw?))),
];

/// To a tenth, so that a little never reads as none.
fn rounded_up(value: f64) -> String {
    format!("{:.1}", (value * 10.0 - 1e-6).ceil().abs() / 10.0)
}

impl ComparedCode {
    fn verdict(&self) -> &'static str {
        match (self.is_yardstick, self.passed) {
            (true, _) => "benchmark",
            (_, true) => "pass",
            (_, false) => "FAIL",
        }
    }
}

impl ComparisonSummary {
    /// What the best schedule shows, in a sentence.
    pub(super) fn best_schedule_sentence(&self) -> Option<String> {
        let most_kwh = self.most_deliverable_kwh?;
        let service = self.codes.iter().find_map(|code| code.summary.as_ref()).map(|run| run.service.total);
        let asked_kwh = service.and_then(|it| Some(it.energy_delivered_kwh? + it.energy_missing_kwh?));
        Some(format!(
            "The best schedule within the limits would give the cars {}{most_kwh:.1} kWh{}.",
            if self.is_most_deliverable_estimated { "an estimated " } else { "" },
            asked_kwh.map_or(String::new(), |asked_kwh| format!(" of the {asked_kwh:.1} kWh that they need")),
        ))
    }

    fn table(&self) -> Vec<Vec<String>> {
        let measures = MEASURES.iter().filter(|(_, cell)| self.codes.iter().any(|code| cell(code).is_some()));
        let columns: Vec<&Column> = TEXT_COLUMNS.iter().chain(measures).collect();
        let headings = [0, 1].map(|line| columns.iter().map(|(heading, _)| heading[line].to_owned()).collect());
        let row = |code| columns.iter().map(|(_, cell)| cell(code).unwrap_or_else(|| "-".to_owned())).collect();
        headings.into_iter().chain(self.codes.iter().map(row)).collect()
    }
}

impl Display for ComparisonSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let asked = || self.codes.iter().filter(|code| !code.is_yardstick);
        let (word, name) = (if self.passed { "PASS" } else { "FAIL" }, on_one_line(&self.name));
        let (failed, all) = (asked().filter(|code| !code.passed).count(), counted(asked().count() as u64, "code"));
        writeln!(
            f,
            "{word}  {name}: {failed} of {all} failed, on seed {}{}",
            self.seed,
            warning_count(&self.warnings)
        )?;
        Rows(f).warnings(&self.warnings)?;
        write_table(f, &self.table(), TEXT_COLUMNS.len())?;
        if let Some(sentence) = self.best_schedule_sentence() {
            writeln!(f, "\n{sentence}")?;
        }
        let failures = self.codes.iter().filter(|code| !code.is_yardstick || code.summary.is_none());
        for (code, reason) in failures.filter_map(|code| Some((code, code.reason.as_ref()?))) {
            writeln!(f, "\n{}: {}\n  {}", on_one_line(&code.code), on_one_line(reason), code.replay)?;
        }
        let mut notes: Vec<String> =
            asked().flat_map(|code| &code.summary).flat_map(|run| other_notes(&run.notes, &run.warnings)).collect();
        notes.sort();
        notes.dedup();
        notes.extend(self.notes.iter().cloned());
        write_notes(f, &notes)
    }
}
