//! Sweeps, run here or handed out in batches.

use std::path::PathBuf;

use gridbit::bridge::{self, SharedSweep};
use gridbit::studies::{self, SweepSummary};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::brake::Brake;
use crate::raised;
use crate::scenario::Scenario;

#[pyclass(module = "gridbit._native")]
pub(crate) struct Sweep {
    inner: studies::Sweep,
    brake: Brake,
}

/// As JSON, and as text.
fn shown(summary: SweepSummary) -> (String, String) {
    (bridge::json(&summary), summary.to_string())
}

#[pymethods]
impl Sweep {
    #[new]
    fn new(scenario: &Scenario, seeds: u64) -> Self {
        Self { inner: studies::Sweep::new(scenario.inner.clone()).seeds(seeds), brake: scenario.brake.clone() }
    }

    fn vary(&mut self, path: &str, values: &str) {
        self.inner = self.inner.clone().vary(path, values);
    }

    fn vary_over(&mut self, path: &str, values: Vec<String>) {
        self.inner = self.inner.clone().vary_over(path, values);
    }

    fn run(&self, py: Python, folder: PathBuf, jobs: Option<usize>) -> PyResult<(String, String)> {
        let sweep = jobs.into_iter().fold(self.inner.clone(), studies::Sweep::jobs);
        self.brake.watch(py, move || sweep.run_into(folder).map(shown))
    }

    fn share(&self, py: Python, folder: PathBuf) -> PyResult<Shared> {
        let sweep = self.inner.clone();
        self.brake.watch(py, move || Ok(Shared(Some(SharedSweep::open(&sweep, Some(&folder))?))))
    }
}

/// Empty once it has been finished or closed.
#[pyclass(module = "gridbit._native")]
pub(crate) struct Shared(pub(crate) Option<SharedSweep>);

fn over() -> PyErr {
    PyRuntimeError::new_err("the sweep is over")
}

impl Shared {
    pub(crate) fn take(&mut self) -> PyResult<SharedSweep> {
        self.0.take().ok_or_else(over)
    }

    fn inner(&mut self) -> PyResult<&mut SharedSweep> {
        self.0.as_mut().ok_or_else(over)
    }
}

#[pymethods]
impl Shared {
    fn runs_left(&mut self) -> PyResult<u64> {
        Ok(self.inner()?.runs_left())
    }

    fn scenario(&mut self) -> PyResult<(PathBuf, String)> {
        let (path, text) = self.inner()?.scenario();
        Ok((path.to_owned(), text.to_owned()))
    }

    fn files(&mut self) -> PyResult<Vec<(PathBuf, Vec<u8>)>> {
        self.inner()?.files().map_err(raised)
    }

    fn next_batch(&mut self, py: Python, most_runs: usize) -> PyResult<Option<String>> {
        let inner = self.inner()?;
        py.detach(|| inner.next_batch(most_runs)).map_err(raised)
    }

    fn add(&mut self, rows: &str) -> PyResult<()> {
        self.inner()?.add(rows).map_err(raised)
    }

    fn finish(&mut self, py: Python) -> PyResult<(String, String)> {
        let inner = self.take()?;
        py.detach(|| inner.finish().map(shown)).map_err(raised)
    }

    /// Lets go of the folder, so that the sweep can be resumed at once.
    fn close(&mut self) {
        self.0 = None;
    }
}
