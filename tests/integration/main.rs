//! One test program, with a module for each behaviour.

mod ac_feeder;
mod bad_input;
mod channel;
mod codes;
mod command;
mod compare;
mod detector;
mod devices;
mod expectations;
mod fast_paths;
mod feeder_faults;
mod feeders;
mod guarantee;
mod hunt;
mod measured_home;
mod plugins;
mod random_scenario;
mod relays;
mod report;
mod rig;
mod scenarios;
mod streams;
mod street;
mod support;
mod sweep;
mod theorems;
