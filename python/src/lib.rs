//! `gridbit._native`, on which the Python package is built. `gridbit/_native.pyi` has its types.

mod brake;
mod code;
mod host;
mod scenario;
mod stepper;
mod sweep;

use std::ffi::OsString;
use std::io;

use gridbit::Error;
use gridbit::bridge::{self, SharedSweep};
use pyo3::prelude::*;

pyo3::import_exception!(gridbit._errors, InputError);
pyo3::import_exception!(gridbit._errors, UnfinishedError);

fn raised(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = error.to_string().trim_end().to_owned();
    if matches!(error, Error::Input(_)) { InputError::new_err(message) } else { UnfinishedError::new_err(message) }
}

/// The `gridbit` command. `on_cluster(sweep, address, jobs)` does the runs of `sweep --scheduler`.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>, on_cluster: Py<PyAny>) -> u8 {
    let cluster = |shared: SharedSweep, address: &str, jobs: Option<usize>| {
        Python::attach(|py| {
            let lent = Bound::new(py, sweep::Shared(Some(shared)))?;
            on_cluster.call1(py, (&lent, address, jobs))?;
            lent.borrow_mut().take()
        })
        .map_err(|error| {
            let message = Python::attach(|py| error.value(py).to_string());
            io::Error::other(message.trim_start_matches("error: ").to_owned()).into()
        })
    };
    py.detach(move || bridge::main(arguments, &cluster))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_class::<host::Hosting>()?;
    module.add_class::<scenario::Scenario>()?;
    module.add_class::<stepper::Stepper>()?;
    module.add_class::<sweep::Sweep>()?;
    module.add_class::<sweep::Shared>()
}
