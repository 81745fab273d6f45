//! A run that Python steps.

use std::path::PathBuf;
use std::time::Instant;

use gridbit::Error;
use gridbit::bridge::{self, Record};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::brake::{Brake, PATIENCE};
use crate::raised;
use crate::scenario::Scenario;

#[pyclass(module = "gridbit._native")]
pub(crate) struct Stepper {
    /// Absent once it has been finished, or has failed.
    inner: Option<bridge::Stepper>,
    brake: Brake,
}

fn over() -> PyErr {
    PyRuntimeError::new_err("the simulation is over")
}

/// For `numpy.frombuffer`.
fn buffer<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
        Ok(())
    })
}

impl Stepper {
    fn inner(&mut self) -> PyResult<&mut bridge::Stepper> {
        self.inner.as_mut().ok_or_else(over)
    }

    /// A run that has failed must not go on to a verdict.
    fn drive<T: Send>(
        &mut self,
        py: Python,
        work: impl FnOnce(&mut bridge::Stepper) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let inner = self.inner.as_mut().ok_or_else(over)?;
        self.brake.judge(py.detach(|| work(inner))).inspect_err(|_| self.inner = None)
    }
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(py: Python, scenario: &Scenario, folder: Option<PathBuf>, detour: bool) -> PyResult<Self> {
        let (brake, scenario) = (scenario.brake.clone(), scenario.inner.clone());
        let inner = brake.watch(py, move || bridge::Stepper::start(&scenario, folder.as_deref(), detour))?;
        Ok(Self { inner: Some(inner), brake })
    }

    fn check(&mut self) -> PyResult<String> {
        Ok(bridge::json(self.inner()?.check()))
    }

    fn ticks(&mut self) -> PyResult<u64> {
        Ok(self.inner()?.ticks())
    }

    fn step(&mut self, py: Python, ticks: u64) -> PyResult<bool> {
        let mut left = ticks;
        while left > 0 {
            let has_ticked = self.drive(py, |inner| {
                let started = Instant::now();
                while inner.step()? {
                    left -= 1;
                    if left == 0 || started.elapsed() > PATIENCE {
                        return Ok(true);
                    }
                }
                Ok(false)
            })?;
            if !has_ticked {
                return Ok(false);
            }
            py.check_signals()?;
        }
        Ok(true)
    }

    fn move_loads(&mut self, py: Python) -> PyResult<bool> {
        self.drive(py, bridge::Stepper::move_loads)
    }

    fn get(&mut self, name: &str) -> PyResult<f64> {
        self.inner()?.get(name).map_err(raised)
    }

    fn check_input(&mut self, name: &str) -> PyResult<()> {
        self.inner()?.check_input(name).map_err(raised)
    }

    fn set(&mut self, name: &str, value: f64) -> PyResult<()> {
        self.inner()?.set(name, value).map_err(raised)
    }

    fn user_loads_kw<'py>(&mut self, py: Python<'py>, group: usize) -> PyResult<Bound<'py, PyByteArray>> {
        buffer(py, &self.inner()?.user_loads_kw(group).map_err(raised)?)
    }

    fn bits(&mut self) -> PyResult<Vec<bool>> {
        Ok(self.inner()?.bits())
    }

    fn deliver(&mut self, tick: u64, bits: Option<Vec<bool>>, time_s: f64) -> PyResult<()> {
        self.inner()?.deliver(tick, bits.as_deref(), time_s).map_err(raised)
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.step(py, u64::MAX)?;
        let inner = self.inner.take().ok_or_else(over)?;
        let Record { summary, series, violations, report } = self.brake.judge(py.detach(|| inner.finish()))?;
        let (record, columns) = (PyDict::new(py), PyDict::new(py));
        for (heading, values) in series {
            columns.set_item(heading, buffer(py, &values)?)?;
        }
        record.set_item("series", columns)?;
        record.set_item("summary", bridge::json(&summary))?;
        record.set_item("verdict", summary.to_string())?;
        record.set_item("violations", bridge::json(&violations))?;
        record.set_item("report", report)?;
        Ok(record)
    }
}
