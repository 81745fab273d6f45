//! All that a code or a load model of your own needs. `examples/plugin.rs` in the repository has one of each.
//!
//! Implement [`CodeSettings`] and [`Code`], or [`DeviceSettings`] and [`Device`]; add the settings type to a
//! [`Registry`] under the name that scenarios will use; and give that to
//! [`Scenario::with_registry`](crate::Scenario::with_registry) or [`cli::main`](crate::cli::main).

pub use gridbit_engine::{ParseTimeError, Stream, Time};
pub use gridbit_input::settings::Raw;
pub use gridbit_models::check::{Allowed, Checker, Curve, PerUser, Quantity, Sampler};
pub use gridbit_models::control::{CodeSettings, Steering};
pub use gridbit_models::protocol::{Code, Description, Facts, Heard, Proof, Proposal, Zone};
pub use gridbit_models::setup::Registry;
pub use gridbit_models::users::{Device, DeviceSettings, Population, Response, Service, Signal};
