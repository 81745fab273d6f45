//! A suite's results as JUnit XML, which CI servers display.

use std::path::PathBuf;
use std::time::Duration;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use crate::{Error, Summary};

/// One scenario of a suite.
pub(crate) struct Case {
    pub(crate) path: PathBuf,
    pub(crate) result: Result<Summary, Error>,
    pub(crate) took: Duration,
}

pub(crate) fn report(cases: &[Case]) -> String {
    let mut suite = TestSuite::new("scenarios");
    for case in cases {
        let status = match &case.result {
            Ok(summary) if summary.passed => TestCaseStatus::success(),
            Ok(summary) => unsuccessful(NonSuccessKind::Failure, &summary.headline(), summary.to_string()),
            Err(error) => unsuccessful(NonSuccessKind::Error, "the scenario could not be run", error.to_string()),
        };
        let mut test = TestCase::new(case.path.display().to_string(), status);
        test.set_classname("gridbit").set_time(case.took);
        if let Some(summary) = case.result.as_ref().ok().filter(|summary| !summary.notes.is_empty()) {
            let label = |note| if summary.warnings.contains(note) { "WARNING: " } else { "" };
            test.set_system_out(
                summary.notes.iter().map(|note| label(note).to_owned() + note).collect::<Vec<_>>().join("\n"),
            );
            test.add_properties(summary.warnings.iter().map(|warning| ("warning", warning.as_str())));
        }
        suite.add_test_case(test);
    }
    let mut report = Report::new("gridbit");
    report.add_test_suite(suite);
    report.to_string().expect("writing to memory cannot fail") + "\n"
}

fn unsuccessful(kind: NonSuccessKind, message: &str, description: String) -> TestCaseStatus {
    let mut status = TestCaseStatus::non_success(kind);
    status.set_message(message).set_description(description);
    status
}
