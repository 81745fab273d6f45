//! What a hosting study comes to, as JSON and as text.

use std::fmt::{self, Display, Formatter};

use gridbit_input::figure::counted;
use serde::Serialize;

use super::Equipment;
use crate::output::verdict::{Rows, on_one_line, warning_count};
use crate::studies::FailedRun;
use crate::studies::layout::{or_dash, write_notes, write_table};
use crate::studies::sweep::bound;

/// What a [`Hosting`](super::Hosting) study came to. `Display` gives the table of `gridbit host`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[must_use]
pub struct HostingSummary {
    /// The version of this format.
    pub version: u32,
    /// The version of Gridbit that ran it.
    pub gridbit: String,
    /// The scenario's name.
    pub name: String,
    /// The groups that grew, in the order given.
    pub groups: Vec<String>,
    /// The homes that the first group can be placed on. Absent if it grows by count.
    pub homes: Option<usize>,
    /// The seeds on which a size must pass.
    pub seeds: u64,
    /// The codes, in the order given.
    pub codes: Vec<HostedCode>,
    /// The warnings of the runs at each answer, each after its code.
    pub warnings: Vec<String>,
    /// What the user should know of the answers.
    pub notes: Vec<String>,
}

/// One code of a [`HostingSummary`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HostedCode {
    /// The code as it was given.
    pub code: String,
    /// The most users of the first group that passed on every seed, with no failure found among fewer.
    pub users: usize,
    /// The users of each group at that size.
    pub users_by_group: Vec<usize>,
    /// The homes that the first group is then on. Absent if it grows by count.
    pub homes: Option<usize>,
    /// What single seeds host.
    pub spread: Spread,
    /// What failed at the next size: an asset's name, `service`, `power flow`, `stopped run`, or else the
    /// expectation. Absent if the largest size passed.
    pub limited_by: Option<String>,
    /// With 95 % confidence, the share of seeds that fail with `users` is no higher. Absent if that is 0.
    pub failure_rate_upper: Option<f64>,
    /// The first run that failed at the next size.
    pub failure: Option<FailedRun>,
    /// What must be installed for `users`. Absent if that is 0.
    pub equipment: Option<Equipment>,
    /// The sizes that were tried, the smallest first.
    pub sizes: Vec<TriedSize>,
}

/// The users of the first group that single seeds host. Each seed is a placement, and a draw of all else that is random.
///
/// The median and the most come from a bisection, which takes a seed that passes at one size to pass at smaller ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// What every seed hosts.
    pub least: usize,
    /// The median; of two in the middle, the lower.
    pub median: usize,
    /// What the best seed hosts.
    pub most: usize,
}

/// One size of a [`HostedCode`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TriedSize {
    /// The users of the first group.
    pub users: usize,
    /// The seeds that the search needed. They are no random sample, unless they are all of them.
    pub runs: u64,
    /// Those that did not pass.
    pub failed: u64,
    /// The first of those.
    pub failure: Option<FailedRun>,
}

impl HostedCode {
    fn cells(&self) -> Vec<String> {
        let mut cells = vec![self.code.clone(), or_dash(self.limited_by.as_ref(), String::clone)];
        cells.extend(self.users_by_group.iter().map(usize::to_string));
        cells.push(or_dash(self.failure_rate_upper, bound));
        cells.extend([self.spread.median, self.spread.most].map(|users| users.to_string()));
        cells
    }
}

impl Display for HostingSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (name, seeds) = (on_one_line(&self.name), counted(self.seeds, "seed"));
        writeln!(f, "HOSTED  {name}: the most that pass on {seeds}{}", warning_count(&self.warnings))?;
        Rows(f).warnings(&self.warnings)?;
        let groups = self.groups.iter().map(String::as_str);
        let header =
            ["code", "limited by"].into_iter().chain(groups).chain(["failure rate under", "median seed", "best seed"]);
        let mut rows = vec![header.map(str::to_owned).collect()];
        rows.extend(self.codes.iter().map(HostedCode::cells));
        write_table(f, &rows, 2)?;
        writeln!(f, "\nWith 95 % confidence, the share of seeds that fail at that size is under its rate.")?;
        let group = on_one_line(self.groups.first().map_or("", String::as_str));
        let homes = self.homes.map(|homes| format!(" There are {homes} homes.")).unwrap_or_default();
        writeln!(f, "The last two columns are the `{group}` that a single seed hosts.{homes}")?;
        for (code, failure) in self.codes.iter().filter_map(|code| Some((&code.code, code.failure.as_ref()?))) {
            let (code, reason) = (on_one_line(code), on_one_line(&failure.reason));
            writeln!(f, "\n{code}, at the next size: {reason}\n  {}", failure.replay)?;
        }
        write_notes(f, &self.notes)
    }
}
