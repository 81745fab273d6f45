//! The names that a scenario may give its code and its users.

use std::fmt;
use std::sync::Arc;

use gridbit_engine::Time;
use gridbit_input::settings::{Problem, Raw, unknown_name};

use crate::check::{Checker, Sampler};
use crate::control::{CodeSettings, Steering};
use crate::feeder::Grain;
use crate::protocol::Facts;
use crate::users::{DeviceSettings, Population};
use crate::{codes, devices};

type BuildCode = Arc<dyn Fn(&Raw, &Facts, &mut Checker) -> Result<Steering, Problem> + Send + Sync>;

#[derive(Clone, Copy)]
pub(crate) struct DeviceKind {
    pub(crate) build: fn(&Raw, &mut Sampler) -> Result<Population, Problem>,
    pub(crate) response_delay: Time,
}

/// The codes and kinds of user that scenarios can name. The default holds the built-in ones.
#[derive(Clone)]
pub struct Registry {
    /// Each with the survey that it needs.
    codes: Vec<(String, (BuildCode, Grain))>,
    devices: Vec<(String, DeviceKind)>,
}

impl Default for Registry {
    fn default() -> Self {
        let mut registry = Self { codes: Vec::new(), devices: Vec::new() };

        registry.add_code::<codes::time_invariant::Settings>("TimeInvariant");
        registry.add_code::<codes::time_varying::Settings>("TimeVarying");
        registry.add_code::<codes::adaptive::Settings>("Adaptive");
        registry.add_code::<codes::tracking::Settings>("Tracking");
        registry.add_code::<codes::turns::Settings>("Turns");
        registry.add_code::<codes::uncontrolled::Settings>("Uncontrolled");
        registry.add_code::<codes::real_valued::Settings>("RealValued");
        registry.add_code::<codes::aimd::Settings>("Aimd");
        registry.add_code::<codes::ripple::Settings>("Ripple");
        registry.add_code::<codes::planner::Settings>("Planner");
        registry.add_code::<codes::least_laxity::Settings>("LeastLaxity");
        registry.add_device::<devices::flexible::Settings>("Flexible");
        registry.add_device::<devices::base_load::Settings>("BaseLoad");
        registry.add_device::<devices::ev_charger::Settings>("EvCharger");
        registry.add_device::<devices::thermal::HeatPump>("HeatPump");
        registry.add_device::<devices::thermal::AirConditioner>("AirConditioner");
        registry.add_device::<devices::thermal::WaterHeater>("WaterHeater");
        registry.add_device::<devices::battery::Settings>("Battery");
        registry.add_device::<devices::solar::Settings>("Solar");
        registry
    }
}

impl Registry {
    /// Lets a scenario write `code: Name(...)`, with the fields of `S`. It replaces any code of that name.
    pub fn add_code<S: CodeSettings>(&mut self, name: &str) -> &mut Self {
        self.add_code_with(name, S::build);
        self.codes.last_mut().expect("it was just added").1.1 = match (S::GIVES_TURNS, S::SETS_EACH_USER) {
            (true, _) => Grain::ConnectionPoints,
            (_, true) => Grain::EveryLimit,
            _ => Grain::Areas,
        };
        self
    }

    /// As [`add_code`](Self::add_code), for a code that is made by a closure.
    pub fn add_code_with<S: serde::de::DeserializeOwned>(
        &mut self,
        name: &str,
        build: impl Fn(S, &Facts, &mut Checker) -> Steering + Send + Sync + 'static,
    ) -> &mut Self {
        self.codes.retain(|(known, _)| known != name);
        self.codes.push((
            name.to_owned(),
            (Arc::new(move |raw, facts, checker| Ok(build(raw.parse()?, facts, checker))), Grain::Areas),
        ));
        self
    }

    /// Lets a scenario list `Name(...)` among its users, with the fields of `S`. It replaces any kind of that name.
    pub fn add_device<S: DeviceSettings>(&mut self, name: &str) -> &mut Self {
        let build = |raw: &Raw, sampler: &mut Sampler| Ok(raw.parse::<S>()?.build(sampler));
        self.devices.retain(|(known, _)| known != name);
        self.devices.push((name.to_owned(), DeviceKind { build, response_delay: S::RESPONSE_DELAY }));
        self
    }

    pub(crate) fn build_code(&self, raw: &Raw, facts: &Facts, checker: &mut Checker) -> Result<Steering, Problem> {
        find(&self.codes, "code", raw)?.0(raw, facts, checker)
    }

    pub(crate) fn grain(&self, raw: &Raw) -> Grain {
        find(&self.codes, "code", raw).map_or(Grain::Areas, |code| code.1)
    }

    pub(crate) fn device(&self, raw: &Raw) -> Result<DeviceKind, Problem> {
        find(&self.devices, "kind of user", raw).copied()
    }
}

fn find<'a, T>(entries: &'a [(String, T)], kind: &str, raw: &Raw) -> Result<&'a T, Problem> {
    let name = raw.name().unwrap_or(raw.text());
    let found = entries.iter().find(|(known, _)| known == name).map(|(_, entry)| entry);
    found.ok_or_else(|| unknown_name("", kind, name, entries.iter().map(|(known, _)| known.as_str())))
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.codes.iter().map(|entry| &entry.0).chain(self.devices.iter().map(|entry| &entry.0));
        f.debug_list().entries(names).finish()
    }
}
