//! A scenario with its changes.

use std::path::PathBuf;

use gridbit::bridge;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::brake::Brake;
use crate::{code, raised};

#[pyclass(module = "gridbit._native")]
pub(crate) struct Scenario {
    pub(crate) inner: gridbit::Scenario,
    pub(crate) brake: Brake,
}

#[pymethods]
impl Scenario {
    #[new]
    fn new(path: PathBuf, text: Option<&str>) -> PyResult<Self> {
        let inner = match text {
            Some(text) => gridbit::Scenario::from_text(path, text),
            None => gridbit::Scenario::load(path).map_err(raised)?,
        };
        let brake = Brake::default();
        Ok(Self { inner: bridge::with_interrupt(inner, brake.interrupt.clone()), brake })
    }

    fn get(&self, path: &str) -> Option<String> {
        bridge::value_at(&self.inner, path)
    }

    fn set(&mut self, path: &str, value: &str) -> PyResult<()> {
        self.inner = self.inner.clone().set(path, value).map_err(raised)?;
        Ok(())
    }

    fn set_seed(&mut self, seed: u64) {
        self.inner = self.inner.clone().with_seed(seed);
    }

    fn add_files(&mut self, files: Vec<(PathBuf, PyBackedBytes)>) {
        let files = files.into_iter().map(|(path, bytes)| (path, bytes.to_vec())).collect();
        self.inner = bridge::with_files(self.inner.clone(), files);
    }

    fn add_code(&mut self, name: &str, build: Py<PyAny>) {
        self.inner = self.inner.clone().with_registry(code::registry(name, build, self.brake.clone()));
    }

    fn check(&self, py: Python) -> PyResult<String> {
        let scenario = self.inner.clone();
        self.brake.watch(py, move || Ok(bridge::json(&scenario.check()?)))
    }

    fn run_batch(&self, py: Python, batch: String) -> PyResult<String> {
        let scenario = self.inner.clone();
        self.brake.watch(py, move || bridge::run_batch(&scenario, &batch))
    }
}
