//! What a tap changer does to its winding's voltage.

use std::collections::BTreeMap;

use gridbit_powerflow::Complex;

use super::Context;
use super::table::{Row, Table};
use crate::feeder::balanced::Outcome;

/// The rows of a table of characteristics, by their curve and step.
pub(super) struct Characteristics<'a>(BTreeMap<(i64, i64), Row<'a>>);

impl<'a> Characteristics<'a> {
    pub(super) fn new(table: &'a Table) -> Self {
        let keyed = |row: Row<'a>| Some(((row.reference("id_characteristic").ok()?, row.reference("step").ok()?), row));
        Self(table.rows().filter_map(keyed).collect())
    }

    /// The row for the step at which an element stands, if its `flag` says that it follows a table.
    pub(super) fn of(&self, element: Row, flag: &str, step: &str) -> Outcome<Option<Row<'a>>> {
        if !element.flag(flag, false)? {
            return Ok(None);
        }
        let (curve, step) = (element.reference("id_characteristic_table")?, element.reference(step)?);
        let missing = || element.fault(format!("characteristic {curve} has no step {step}"), "add it to the table");
        self.0.get(&(curve, step)).copied().map(Some).ok_or_else(missing)
    }
}

/// A tap changer at its present position.
#[derive(Clone, Copy)]
pub(super) struct Tap<'a> {
    /// `hv`, `mv` or `lv`.
    pub(super) side: &'a str,
    /// What it multiplies that winding's voltage by.
    pub(super) factor: Complex,
}

/// The changer whose columns start with `prefix`, unless there is none or it has no effect.
pub(super) fn read<'a>(
    context: &Context,
    row: Row<'a>,
    prefix: &str,
    tabulated: Option<Row>,
) -> Outcome<Option<Tap<'a>>> {
    let column = |name: &str| format!("{prefix}_{name}");
    let Some(side) = row.text(&column("side")) else { return Ok(None) };
    if !row.table.has(&format!("{side}_bus")) {
        return Err(row.wrong(&column("side"), "the side of a winding, such as hv"));
    }
    if let Some(step) = tabulated {
        return Ok(Some(Tap { side, factor: turn(step.number("angle_deg")?) * step.positive("voltage_ratio")? }));
    }
    let (position, neutral) = (row.optional(&column("pos"))?, row.optional(&column("neutral"))?);
    let Some(steps) = position.zip(neutral).map(|(at, neutral)| at - neutral).filter(|steps| *steps != 0.0) else {
        return Ok(None);
    };
    let percent = row.optional(&column("step_percent"))?.unwrap_or(0.0);
    let degrees = row.optional(&column("step_degree"))?.unwrap_or(0.0);
    let untyped = context.options.untyped_taps;
    let marked_ideal = row.flag(&column("phase_shifter"), false)?;
    let is_ideal = match row.text(&column("changer_type")) {
        _ if percent == 0.0 && degrees == 0.0 => return Ok(None),
        _ if untyped && marked_ideal && percent != 0.0 => {
            return Err(row.fault(
                "pandapower 2 and 3 disagree on a phase shifter stepped in percent",
                "give tap_step_degree alone",
            ));
        }
        _ if untyped => percent == 0.0,
        Some("Ratio" | "Symmetrical") => false,
        Some("Ideal") => true,
        Some(_) => {
            return Err(row.wrong(&column("changer_type"), "Ratio, Symmetrical, Ideal, or a tap_dependency_table"));
        }
        None if !row.table.has(&column("changer_type")) && row.table.has(&column("phase_shifter")) => marked_ideal,
        None => {
            let text = format!(
                "`{prefix}_pos` has no effect, as in pandapower, since `{prefix}_changer_type` is empty; set it to Ratio"
            );
            context.warn(row, &text);
            return Ok(None);
        }
    };
    let factor = match is_ideal {
        false => 1.0 + turn(degrees) * steps * percent / 100.0,
        true if percent == 0.0 => turn(steps * degrees),
        true if degrees == 0.0 => turn(2.0 * libm::asin(steps * percent / 200.0).to_degrees()),
        true => {
            return Err(row.fault("an ideal phase shifter has steps in both degrees and percent", "give one of them"));
        }
    };
    Ok(Some(Tap { side, factor }))
}

/// The phasor of length 1 at this angle.
fn turn(degrees: f64) -> Complex {
    let (sine, cosine) = libm::sincos(degrees.to_radians());
    Complex::new(cosine, sine)
}
