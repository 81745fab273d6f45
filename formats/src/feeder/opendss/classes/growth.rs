//! `GrowthShape`, and how far loads have grown by the script's `Year`.

use super::series::Curve;
use crate::feeder::opendss::circuit::Circuit;
use crate::feeder::opendss::options::DEFAULT_GROWTH_RATE;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "npts year mult csvfile sngfile dblfile like";

/// For a load with this growth shape, or with none.
pub(super) fn factor(shape: Option<&str>, circuit: &Circuit) -> Outcome<f64> {
    let year = circuit.options.year;
    let (years, rates) = match shape {
        _ if year == 0.0 => return Ok(1.0),
        None => return Ok(circuit.options.growth_factor),
        Some(name @ "default") if circuit.find("growthshape", name).is_none() => {
            (&[1.0][..], &[DEFAULT_GROWTH_RATE][..])
        }
        Some(name) => circuit.get::<Curve>("growthshape", name)?.columns(),
    };
    if years.len() != rates.len() || !years.is_sorted_by(|one, next| one.round() < next.round()) {
        return Err(Problem::new("its growth shape is malformed", "give it rising years, and one `mult` for each"));
    }
    // Each rate holds from its year until the next one's.
    let ends = years.iter().skip(1).map(|end| end.round().min(year)).chain([year]);
    let spans = years.iter().zip(ends).map(|(start, end)| (end - start.round()).max(0.0));
    Ok(spans.zip(rates).map(|(span, &rate)| libm::pow(rate, span)).product())
}
