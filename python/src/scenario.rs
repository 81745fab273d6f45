//! A scenario with its changes, and long work on it that Ctrl-C can end.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use gridbit::Error;
use gridbit::bridge::{self, Interrupt};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::{UnfinishedError, code, raised};

/// How long Python's signals may wait.
pub(crate) const PATIENCE: Duration = Duration::from_millis(50);
/// How long interrupted work has to let go of its files. Setting up cannot be interrupted, and is left to end alone.
const GRACE: Duration = Duration::from_secs(2);

/// Ends the work on one scenario, and keeps the exception of a Python code that was the reason.
#[derive(Clone, Default)]
pub(crate) struct Brake {
    interrupt: Interrupt,
    reason: Arc<Mutex<Option<PyErr>>>,
}

impl Brake {
    pub(crate) fn pull(&self, reason: PyErr) {
        self.reason.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(reason);
        self.interrupt.raise();
    }

    /// `result`, unless a code has raised an exception.
    pub(crate) fn judge<T>(&self, result: Result<T, Error>) -> PyResult<T> {
        let reason = self.reason.lock().unwrap_or_else(PoisonError::into_inner).take();
        reason.map_or_else(|| result.map_err(raised), Err)
    }

    /// Does `work` on another thread, while this one watches for signals without holding the GIL.
    pub(crate) fn watch<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new().stack_size(8 << 20).spawn(move || sender.send(work()).is_ok())?;
        let result = py.detach(move || {
            loop {
                match receiver.recv_timeout(PATIENCE) {
                    Ok(result) => return Ok(result),
                    Err(mpsc::RecvTimeoutError::Disconnected) => {
                        return Err(UnfinishedError::new_err("error: the run panicked"));
                    }
                    Err(mpsc::RecvTimeoutError::Timeout) => {}
                }
                if let Err(signal) = Python::attach(|py| py.check_signals()) {
                    self.interrupt.raise();
                    drop(receiver.recv_timeout(GRACE));
                    return Err(signal);
                }
            }
        })?;
        self.judge(result)
    }
}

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
