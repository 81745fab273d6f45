//! A code that calls Python. `gridbit/_code.py` checks what the user's own class returns.

use std::sync::Arc;

use gridbit::plugin::{Checker, Code, Description, Facts, Heard, Proof, Proposal, Registry, Steering, Zone};
use pyo3::prelude::*;
use serde::Deserialize;

use crate::brake::Brake;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NoSettings {}

/// Once a call has raised an exception the run ends within its tick, so what is answered until then does not matter.
struct PythonCode {
    /// Absent if it could not be made.
    object: Option<Py<PyAny>>,
    fresh_memory: Memory,
    description: Description,
    brake: Brake,
}

type Memory = Option<Arc<Py<PyAny>>>;

/// The built-in codes, and under `name` the one that `build` makes.
pub(crate) fn registry(name: &str, build: Py<PyAny>, brake: Brake) -> Registry {
    let (mut registry, settings) = (Registry::default(), name.to_owned());
    registry.add_code_with(name, move |_: NoSettings, facts: &Facts, _: &mut Checker| {
        let facts = (facts.max_price, facts.slope_kw, facts.price_span, facts.loss);
        let built = Python::attach(|py| build.call1(py, facts)?.extract::<(Py<PyAny>, Py<PyAny>, bool)>(py));
        let (object, fresh_memory, has_bounded_steps) = match built {
            Ok((object, memory, has_bounded_steps)) => (Some(object), Some(Arc::new(memory)), has_bounded_steps),
            Err(error) => {
                brake.pull(error);
                (None, None, false)
            }
        };
        let proof = match has_bounded_steps {
            true => Proof::BoundedSteps,
            false => Proof::none("the Python code declares no proof", "set its `has_bounded_steps`, if that is true"),
        };
        let description = Description::new(settings.clone(), proof);
        Steering::broadcast(PythonCode { object, fresh_memory, description, brake: brake.clone() })
    });
    registry
}

impl PythonCode {
    fn call<T>(&self, work: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Option<T> {
        let object = self.object.as_ref()?;
        Python::attach(|py| work(object.bind(py))).map_err(|error| self.brake.pull(error)).ok()
    }
}

impl Code for PythonCode {
    type Memory = Memory;

    fn fresh_memory(&self) -> Memory {
        self.fresh_memory.clone()
    }

    fn decode(&self, memory: &mut Memory, price: f64, heard: Heard) -> f64 {
        let bit = (heard != Heard::Lost).then_some(heard == Heard::One);
        let decoded = self.call(|code| code.call_method1("decode", (price, memory.as_deref(), bit))?.extract());
        let Some((price, next)) = decoded else { return price };
        *memory = Some(Arc::new(next));
        price
    }

    fn propose(&mut self, zone: Zone<Memory>) -> Proposal {
        let arguments = (zone.index, zone.price, zone.memory.as_deref(), zone.headroom_kw);
        let step = self.call(|code| code.call_method1("propose", arguments)?.extract::<Option<f64>>());
        step.flatten().map_or(Proposal::hold(), Proposal::step)
    }

    fn describe(&self) -> Description {
        self.description.clone()
    }
}
