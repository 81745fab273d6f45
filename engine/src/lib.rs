//! A deterministic discrete-event core: a clock, an event queue, the columns of a [`hecs`] world,
//! vector loops over them, and named random streams. It knows nothing of what is simulated.
//!
//! It is an inner part of the `gridbit` package, and only what that package re-exports is stable.
//!
//! ```
//! use gridbit_engine::{Scheduler, Time};
//!
//! let mut scheduler = Scheduler::default();
//! scheduler.schedule(Time::from_secs(2), 0, "later");
//! scheduler.schedule(Time::from_secs(1), 0, "sooner");
//! assert_eq!(scheduler.advance(), Some(Time::from_secs(1)));
//! assert_eq!(scheduler.pop_due(0), Some("sooner"));
//! assert_eq!(scheduler.pop_due(0), None);
//! ```

mod bisect;
mod clock;
mod random;
mod reuse;
mod scheduler;
mod stopwatch;
mod table;
mod time;
pub mod vector;
mod wall_time;

pub use bisect::{least_near, least_that};
pub use clock::{Clock, Leg};
pub use random::{Stream, Streams};
pub use reuse::{Memo, Shared};
pub use scheduler::{Phase, Scheduler};
pub use stopwatch::Stopwatch;
pub use table::Table;
pub use time::{ParseTimeError, Time};
pub use wall_time::WallTime;
