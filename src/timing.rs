//! The time spent in the stages before and after a simulation, which `-v` shows.

use gridbit_engine::Stopwatch;

/// A stopwatch that runs only if its times will be logged.
pub(crate) fn start() -> Stopwatch {
    Stopwatch::new(tracing::enabled!(tracing::Level::INFO))
}

pub(crate) fn log(stopwatch: &Stopwatch) {
    for (stage, took) in stopwatch.stages() {
        tracing::info!("{:9.3} s in {stage}", took.as_secs_f64());
    }
}
