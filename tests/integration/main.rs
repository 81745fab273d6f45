//! One test program, with a module for each behaviour.

mod ac_feeder;
mod detector;
mod guarantee;
mod random_scenario;
mod rig;
mod scenarios;
mod support;
mod theorems;
