//! A deterministic discrete-event core: a clock, an event queue, an ordered run of systems over a [`hecs`] world,
//! and named random streams. It knows nothing of what is simulated.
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

mod clock;
mod random;
mod scheduler;
mod system;
mod table;
mod time;
mod wall_time;

pub use clock::{Clock, Leg};
pub use random::{Stream, Streams};
pub use scheduler::{Phase, Scheduler};
pub use system::{System, run_in_order};
pub use table::Table;
pub use time::{ParseTimeError, Time};
pub use wall_time::WallTime;
