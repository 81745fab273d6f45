//! Hosting studies, run here or handed out in batches.

use std::io;
use std::path::PathBuf;

use gridbit::bridge::{self, SharedSweep};
use gridbit::studies::{self, HostingSummary};
use pyo3::prelude::*;

use crate::brake::Brake;
use crate::scenario::Scenario;
use crate::sweep::Shared;

#[pyclass(module = "gridbit._native")]
pub(crate) struct Hosting {
    inner: studies::Hosting,
    brake: Brake,
}

/// As JSON, and as text.
fn shown(summary: HostingSummary) -> (String, String) {
    (bridge::json(&summary), summary.to_string())
}

#[pymethods]
impl Hosting {
    #[new]
    fn new(scenario: &Scenario, groups: Vec<String>, codes: Vec<String>, seeds: u64) -> Self {
        let hosting = studies::Hosting::new(scenario.inner.clone()).seeds(seeds);
        let hosting = groups.iter().fold(hosting, |hosting, name| hosting.group(name));
        Self { inner: codes.iter().fold(hosting, |hosting, code| hosting.code(code)), brake: scenario.brake.clone() }
    }

    fn run(&self, py: Python, folder: PathBuf, jobs: Option<usize>) -> PyResult<(String, String)> {
        let hosting = jobs.into_iter().fold(self.inner.clone(), studies::Hosting::jobs);
        self.brake.watch(py, move || hosting.run_into(folder).map(shown))
    }

    /// `hand_out(sweep)` does the runs of each size. It is called on this thread, so that Ctrl-C reaches it.
    fn share(&self, py: Python, folder: PathBuf, hand_out: Py<PyAny>) -> PyResult<(String, String)> {
        let do_runs = |sweep: SharedSweep, _: &str| {
            let done = Python::attach(|py| {
                let lent = Bound::new(py, Shared(Some(sweep)))?;
                let called = hand_out.call1(py, (&lent,));
                // It is taken back even after an exception, whose traceback would keep the folder locked.
                let sweep = lent.borrow_mut().take();
                called.and(sweep)
            });
            done.map_err(|exception| {
                self.brake.pull(exception);
                io::Error::other("the executor failed").into()
            })
        };
        self.brake.judge(py.detach(|| bridge::host(&self.inner, &folder, &do_runs).map(shown)))
    }
}
