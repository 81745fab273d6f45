//! The kinds of user. A new one is a file here and a line in `setup/registry.rs`.

pub(crate) mod base_load;
pub(crate) mod battery;
#[cfg(test)]
mod bench;
pub(crate) mod ev_charger;
pub(crate) mod flexible;
mod rank;
pub(crate) mod solar;
pub(crate) mod thermal;
mod utility;
