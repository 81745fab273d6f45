//! A code and a load model of your own, run from a scenario with the guard.
//!
//! ```text
//! cargo run --example plugin                                 runs plugin.ron and checks the result
//! cargo run --example plugin -- check examples/plugin.ron    any `gridbit` command, with both plug-ins
//! ```

use std::process::ExitCode;

use gridbit::plugin::{
    Allowed, Checker, Code, CodeSettings, Description, Device, DeviceSettings, Facts, Heard, PerUser, Population,
    Proof, Proposal, Registry, Response, Sampler, Signal, Steering, Zone,
};
use gridbit::{Error, Scenario};
use serde::Deserialize;

/// `TwoSpeed(coarse_kw: 8, fine_kw: 0.5)`, as the scenario writes it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TwoSpeedSettings {
    coarse_kw: f64,
    fine_kw: f64,
}

impl CodeSettings for TwoSpeedSettings {
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        // The checker reports a bad value on its line of the scenario, as it does for built-in fields.
        let fine_kw = checker.number("fine_kw", self.fine_kw, Allowed::POSITIVE);
        let coarse_kw = checker.number("coarse_kw", self.coarse_kw, Allowed::at_least(fine_kw));
        Steering::broadcast(TwoSpeed { coarse_kw, fine_kw, slope_kw: facts.slope_kw })
    }
}

/// Takes coarse steps until the first 0, and fine ones from then on.
struct TwoSpeed {
    coarse_kw: f64,
    fine_kw: f64,
    /// L, which turns kW into a step of the price.
    slope_kw: f64,
}

impl TwoSpeed {
    fn step(&self, has_slowed: bool) -> f64 {
        (if has_slowed { self.fine_kw } else { self.coarse_kw }) / self.slope_kw
    }
}

impl Code for TwoSpeed {
    /// Whether this decoder has heard anything but 1s.
    type Memory = bool;

    fn fresh_memory(&self) -> bool {
        false
    }

    /// Each user runs this on the bits that reach it, and the supplier on those that it really sent.
    fn decode(&self, has_slowed: &mut bool, price: f64, heard: Heard) -> f64 {
        if heard == Heard::One {
            return (price - self.step(*has_slowed)).max(0.0);
        }
        // A lost bit may have been a 0. Slowing down keeps this user's step within the supplier's.
        *has_slowed = true;
        price
    }

    /// The code only declares its step. Gridbit sends the 1 if every limit has room, less what the guard holds back.
    fn propose(&mut self, zone: Zone<bool>) -> Proposal {
        Proposal::step(self.step(*zone.memory))
    }

    fn describe(&self) -> Description {
        let settings = format!("TwoSpeed(coarse_kw: {}, fine_kw: {})", self.coarse_kw, self.fine_kw);
        // "From start", because a user who joined late would take coarse steps again.
        Description::new(settings, Proof::BoundedStepsFromStart).with_epsilon_kw(self.fine_kw)
    }
}

/// `Pump(rated_kw: 4)`. Gridbit itself reads `count`, `at`, `lag` and the other fields that all users have.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PumpSettings {
    rated_kw: PerUser<f64>,
}

impl DeviceSettings for PumpSettings {
    fn build(self, sampler: &mut Sampler) -> Population {
        Population::steered(Pump, sampler.numbers("rated_kw", &self.rated_kw, Allowed::POSITIVE))
    }
}

/// A pump whose speed follows the price, and whose power goes with the cube of its speed.
struct Pump;

impl Device for Pump {
    /// Its rated power.
    type User = f64;

    fn target_kw(&self, rated_kw: &f64, signal: Signal) -> f64 {
        let speed = signal.allowance();
        rated_kw * speed * speed * speed
    }

    /// The guarantee rests on these bounds. The cube is steepest at full speed, and draws nothing at the highest price.
    fn response(&self, rated_kw: &f64, max_price: f64) -> Response {
        Response::continuous(3.0 * rated_kw / max_price, 0.0)
    }
}

fn registry() -> Registry {
    let mut registry = Registry::default();
    registry.add_code::<TwoSpeedSettings>("TwoSpeed").add_device::<PumpSettings>("Pump");
    registry
}

fn run_and_check() -> Result<(), Error> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/plugin.ron");
    let scenario = Scenario::load(path)?.with_registry(registry());

    let guarded = scenario.run()?;
    println!("{guarded}");
    guarded.assert_passed();
    assert!((99.5..=100.0).contains(&guarded.last.load_kw));

    // The same code overloads without the guard, and `check` says so beforehand.
    let unguarded = scenario.set("supplier.guard", "Off")?;
    assert!(!unguarded.check()?.guarantee.holds);
    assert!(unguarded.run()?.overloads > 0);
    Ok(())
}

fn main() -> Result<ExitCode, Error> {
    if std::env::args_os().len() > 1 {
        return Ok(gridbit::cli::main(std::env::args_os(), registry()).into());
    }
    run_and_check().map(|()| ExitCode::SUCCESS)
}

#[test]
fn the_guard_keeps_the_plug_ins_within_the_limit() -> Result<(), Error> {
    run_and_check()
}
