//! What the verdict says of the stated tolerances.

use std::fmt;

use gridbit_input::figure::figure;
use gridbit_models::tolerance::ToleranceBreach;

use super::verdict::{Rows, on_one_line};
use crate::Summary;

const MOST_BREACHES_SHOWN: usize = 3;

impl Summary {
    /// The clause that follows the strict test's in the headline, if a tolerance is stated and there is news of it.
    pub(super) fn tolerance_clause(&self) -> Option<String> {
        match self.first_breaches.first() {
            _ if self.tolerances.is_empty() => None,
            Some(first) => Some(format!("`{}` broke {}", on_one_line(&first.limit), first.rule)),
            None => self.is_tolerated().then(|| "every overload is within the stated tolerance".to_owned()),
        }
    }

    /// Whether the strict test fails and the stated tolerances hold.
    pub(super) fn is_tolerated(&self) -> bool {
        self.overloads > 0 && self.breaches == 0 && self.unsolved_steps == 0
    }

    pub(super) fn write_tolerance(&self, rows: &mut Rows, instant: impl Fn(f64) -> String) -> fmt::Result {
        if self.tolerances.is_empty() {
            return Ok(());
        }
        let verdict = match (self.breaches, self.unsolved_steps) {
            (0, 0) if self.is_tolerated() => "kept, though the strict test fails:".to_owned(),
            (0, 0) => "kept:".to_owned(),
            (0, _) => "not shown to be kept, since a step has no solution:".to_owned(),
            _ => format!("BROKEN, with {}:", self.breach_count()),
        };
        rows.row("Tolerance", verdict)?;
        rows.list("", &self.tolerances.iter().map(|rule| format!("- {rule}")).collect::<Vec<_>>())?;
        for (index, breach) in self.first_breaches.iter().take(MOST_BREACHES_SHOWN).enumerate() {
            let ToleranceBreach { limit, rule, time_s, value, allowed, unit, .. } = breach;
            let (at, value, allowed) = (instant(*time_s), figure(*value), figure(*allowed));
            let size = match *unit {
                "windows" => format!("{value} outside, and {allowed} allowed"),
                _ => format!("{value} {unit} against {allowed} {unit}"),
            };
            rows.row(if index == 0 { "Breaches" } else { "" }, format!("at {at} `{limit}` broke {rule}: {size}"))?;
        }
        Ok(())
    }
}
