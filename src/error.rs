//! Why a job gave no verdict.

use std::{fmt, io};

use gridbit_models::simulation::Stopped;

use crate::InputError;

/// Why a job gave no verdict. An overload is not an error: it is part of the [`Summary`](crate::Summary).
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, or a file that it names, cannot be used. The command exits with 2.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The job could not be finished, say for a full disk. The command exits with 3.
    #[error("error: {0}")]
    Unfinished(#[from] io::Error),
}

impl Error {
    pub(crate) fn stopped(failure: Stopped) -> Self {
        Self::Unfinished(io::Error::other(failure))
    }
}

/// The same as `Display`, so that `unwrap` and `?` in a test show the whole message.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
