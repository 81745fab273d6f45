//! All that a code or a load model of your own needs. `examples/plugin.rs` in the repository has one of each.
//!
//! Implement [`CodeSettings`] and [`Code`], or [`DeviceSettings`] and [`Device`]; add the settings type to a
//! [`Registry`] under the name that scenarios will use; and give that to
//! [`Scenario::with_registry`](crate::Scenario::with_registry) or [`cli::main`](crate::cli::main).

pub use gridbit_models::codes::{Code, CodeSettings, Description, Facts, Heard, Proof, Proposal, Steering, Zone};
pub use gridbit_models::devices::{Device, DeviceSettings, Response, Service, Signal};
pub use gridbit_models::settings::{PerUser, Raw};
pub use gridbit_models::users::Population;
pub use gridbit_models::{Allowed, Checker, Curve, ParseTimeError, Quantity, Registry, Sampler, Stream, Time};
