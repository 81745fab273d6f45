//! `Isource`, as far as it leaves the power flow alone: harmonic studies use one at another frequency.

use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Context, Object};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "-bus1 amps -angle frequency -phases -scantype -sequence yearly daily duty -bus2";

#[derive(Clone, Debug, Default)]
pub(super) struct CurrentSource {
    current_a: f64,
    hz: Option<f64>,
    has_shape: bool,
}

impl Body for CurrentSource {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        match property {
            "amps" => self.current_a = value.number()?,
            "frequency" => self.hz = Some(value.number()?),
            _ => self.has_shape = true,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let is_harmonic = self.hz.is_some_and(|hz| (hz - assembly.circuit.options.hz).abs() > 1e-3);
        // A shape in actual amperes replaces `amps`.
        if !is_harmonic && (self.current_a != 0.0 || self.has_shape) {
            let remedy = "give it `enabled=no` to solve without it".into();
            return Err(Problem { remedy, ..Problem::unsupported("a current source at the circuit's frequency") });
        }
        assembly.remarks.note(object.cited(), "it gives no current at the circuit's frequency, and is left out");
        Ok(())
    }
}
