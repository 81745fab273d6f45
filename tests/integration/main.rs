//! One test program, with a module for each behaviour.

mod scenarios;
mod support;
