//! A scenario in a folder of its own, with its profiles and its result files.

use std::fs;
use std::path::Path;

use gridbit::{Check, Scenario, Summary};
use tempfile::TempDir;

/// Forty users who want 10 kW each and share 200 kW. L is 40 and P is 10, so each step of 0.025 adds 1 kW.
const FORTY_USERS: &str = r#"Scenario(
    version: 1,
    tick: "1s",
    duration: "400s",
    supplier: (capacity_kw: 200.5, code: TimeInvariant(epsilon_kw: 1)),
    users: [Flexible(count: 40, utility: Quadratic(demand_kw: 10), max_kw: 10)],
)
"#;

pub(crate) struct Rig {
    folder: TempDir,
    scenario: Scenario,
}

impl Rig {
    pub(crate) fn new(text: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("case.ron");
        fs::write(&path, text).unwrap();
        Self { scenario: Scenario::from_text(path, text), folder }
    }

    /// [`FORTY_USERS`], changed by each `PATH=VALUE`.
    pub(crate) fn forty_users(changes: &[&str]) -> Self {
        Self::new(FORTY_USERS).with(changes)
    }

    /// Changes the scenario, though not its file, by each `PATH=VALUE`.
    pub(crate) fn with(mut self, changes: &[&str]) -> Self {
        for (path, value) in changes.iter().map(|change| change.split_once('=').unwrap()) {
            self.scenario = self.scenario.set(path, value).unwrap();
        }
        self
    }

    /// Adds a profile with rows of seconds and kW.
    pub(crate) fn with_profile(self, name: &str, rows: &[(f64, f64)]) -> Self {
        let rows: String = rows.iter().map(|(time_s, kw)| format!("{time_s},{kw}\n")).collect();
        fs::write(self.folder().join(name), format!("time_s,kw\n{rows}")).unwrap();
        self
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn check(&self) -> Check {
        self.scenario.check().unwrap()
    }

    /// The message with which it is refused.
    pub(crate) fn refusal(&self) -> String {
        self.scenario.check().unwrap_err().to_string()
    }

    pub(crate) fn run(&self) -> Summary {
        self.scenario.run().unwrap()
    }

    /// Runs it with result files.
    pub(crate) fn record(&self) -> Recording {
        let out = self.folder().join("out");
        let summary = self.scenario.run_into(&out).unwrap();
        let [series, violations] = ["series.csv", "violations.csv"].map(|name| Table::read(&out.join(name)));
        Recording { summary, series, violations }
    }
}

pub(crate) struct Recording {
    pub(crate) summary: Summary,
    pub(crate) series: Table,
    pub(crate) violations: Table,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Table {
    pub(crate) header: Vec<String>,
    rows: Vec<csv::StringRecord>,
}

impl Table {
    pub(crate) fn read(path: &Path) -> Self {
        let mut reader = csv::Reader::from_path(path).unwrap();
        let header = reader.headers().unwrap().iter().map(str::to_owned).collect();
        Self { header, rows: reader.records().map(Result::unwrap).collect() }
    }

    pub(crate) fn texts(&self, column: &str) -> Vec<&str> {
        let index = self.header.iter().position(|name| name == column);
        let index = index.unwrap_or_else(|| panic!("there is no `{column}` in {:?}", self.header));
        self.rows.iter().map(|row| &row[index]).collect()
    }

    pub(crate) fn numbers(&self, column: &str) -> Vec<f64> {
        self.texts(column).iter().map(|text| text.parse().unwrap()).collect()
    }
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

#[track_caller]
pub(crate) fn assert_mentions(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "`{word}` is missing from:\n{text}");
    }
}
