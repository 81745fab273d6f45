//! A run that another program steps, reads and feeds.

use std::collections::HashMap;
use std::path::Path;

use gridbit_engine::Time;
use gridbit_models::simulation::Simulation;

use super::Record;
use super::names::{Input, Output, solved_here};
use super::recording::Recording;
use crate::output::ResultFolder;
use crate::run::Running;
use crate::{Check, Error, InputError, Scenario};

/// A run that goes on only when it is told to.
pub struct Stepper {
    running: Running,
    observers: (Recording, Option<ResultFolder>),
    quantities: Vec<(usize, String)>,
    outputs: HashMap<String, Output>,
    inputs: HashMap<String, Input>,
    /// If the bits take a detour: how many ticks' bits have come back, or been given up.
    bits_back: Option<u64>,
}

impl Stepper {
    /// Checks the scenario and sets it up. With a `detour`, bits reach the channel only through [`Self::deliver`].
    pub fn start(scenario: &Scenario, folder: Option<&Path>, detour: bool) -> Result<Self, Error> {
        let mut plan = scenario.plan()?;
        if detour {
            let refusal = || InputError::new("this code sends no single bits", "use a one-bit code, such as `Turns`");
            plan.setup = plan.setup.with_external_channel().ok_or_else(refusal)?;
        }
        let folder = folder.map(|folder| ResultFolder::create(folder, &plan)).transpose()?;
        Ok(Self {
            observers: (Recording::new(&plan), folder),
            quantities: plan.series.quantities.clone(),
            outputs: HashMap::new(),
            inputs: HashMap::new(),
            bits_back: detour.then_some(0),
            running: plan.start(),
        })
    }

    /// What was known before the run.
    pub fn check(&self) -> &Check {
        &self.running.check
    }

    /// How many ticks have been run.
    pub fn ticks(&self) -> u64 {
        self.running.ticks
    }

    /// Runs the next tick and says so, or else to the end of the run.
    pub fn step(&mut self) -> Result<bool, Error> {
        self.running.step(&mut self.observers)
    }

    /// Does the first half of a step, so that another tool can work out a meter's reading from the loads.
    pub fn move_loads(&mut self) -> Result<bool, Error> {
        if self.simulation().feeder().summed_limits().is_empty() {
            return Err(solved_here().into());
        }
        self.running.simulation.move_loads().map_err(Error::stopped)
    }

    fn simulation(&self) -> &Simulation {
        &self.running.simulation
    }

    /// An output at the latest tick; NaN where it has no value, as before the first.
    pub fn get(&mut self, name: &str) -> Result<f64, InputError> {
        if !self.outputs.contains_key(name) {
            self.outputs.insert(name.to_owned(), Output::named(name, self.simulation(), &self.quantities)?);
        }
        Ok(if self.simulation().has_begun() { self.outputs[name].read(self.simulation()) } else { f64::NAN })
    }

    /// Refuses a name that is no input.
    pub fn check_input(&mut self, name: &str) -> Result<(), InputError> {
        if !self.inputs.contains_key(name) {
            self.inputs.insert(name.to_owned(), Input::named(name, self.simulation())?);
        }
        Ok(())
    }

    /// Sets an input from the next tick on.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), InputError> {
        self.check_input(name)?;
        let input = self.inputs[name];
        if !input.allowed().contains(value) {
            return Err(InputError::new(format!("`{name}` cannot be {value}"), input.allowed().remedy(value)));
        }
        if self.ticks() == self.check().ticks {
            return Err(InputError::new(format!("no tick is left for `{name}` to act on"), "set it before a step"));
        }
        input.write(value, &mut self.running.simulation);
        Ok(())
    }

    /// What each user of the scenario's `users.entry` draws at the latest tick.
    pub fn user_loads_kw(&self, entry: usize) -> Result<Vec<f64>, InputError> {
        let refusal =
            || InputError::new(format!("`users.{entry}` has no controlled user"), "groups are counted from 0");
        self.simulation().user_loads_kw(entry).ok_or_else(refusal)
    }

    /// The bit that was sent to each zone at the latest tick.
    pub fn bits(&self) -> Vec<bool> {
        if self.ticks() == 0 { Vec::new() } else { self.simulation().bits() }
    }

    /// Ends the detour of the bits of tick number `tick` at `time_s`; `None` gives them up as lost. Earlier bits that
    /// are still away are then lost, and so are these if later ones have overtaken them.
    pub fn deliver(&mut self, tick: u64, bits: Option<&[bool]>, time_s: f64) -> Result<(), InputError> {
        let (zones, now_s) = (self.check().derived.zones, self.simulation().time().secs());
        let refuse = |cause: String, remedy: &str| Err(InputError::new(cause, remedy));
        let Some(bits_back) = self.bits_back else {
            return refuse("this run carries its own bits".into(), "start it with an outside channel");
        };
        if tick >= self.ticks() {
            return refuse(format!("the bits of tick {tick} have not been sent"), "ticks are counted from 0");
        } else if let Some(bits) = bits.filter(|bits| bits.len() != zones) {
            return refuse(format!("{} bits came back, and {zones} were sent", bits.len()), "give one for each zone");
        } else if !(time_s.is_finite() && time_s >= now_s - 1e-9) {
            return refuse(
                format!("bits cannot arrive at {time_s} s, since it is {now_s} s"),
                "deliver them before stepping past their time",
            );
        }
        for number in bits_back..=tick {
            self.running.simulation.bring_back(Time::from_secs_f64(time_s), bits.filter(|_| number == tick));
        }
        self.bits_back = Some(bits_back.max(tick + 1));
        Ok(())
    }

    /// Runs whatever is left, and sums up.
    pub fn finish(mut self) -> Result<Record, Error> {
        // Users who hear nothing stay at the highest price, which would pass for safety.
        if self.bits_back == Some(0) && self.check().ticks > 1 {
            let remedy = "connect the bits that leave to where they return";
            return Err(InputError::new("no bit came back through the outside channel", remedy).into());
        }
        let summary = self.running.finish(&mut self.observers)?;
        Ok(self.observers.0.into_record(summary))
    }
}
