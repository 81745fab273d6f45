//! Long work that Ctrl-C, or an exception in a Python code, can end.

use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use gridbit::Error;
use gridbit::bridge::Interrupt;
use pyo3::prelude::*;

use crate::{UnfinishedError, raised};

/// How long Python's signals may wait.
pub(crate) const PATIENCE: Duration = Duration::from_millis(50);
/// How long interrupted work has to let go of its files. Setting up cannot be interrupted, and is left to end alone.
const GRACE: Duration = Duration::from_secs(2);

/// Ends the work on one scenario, and keeps the exception of a Python code that was the reason.
#[derive(Clone, Default)]
pub(crate) struct Brake {
    pub(crate) interrupt: Interrupt,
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
