//! Tells of what a network holds beyond its power flow. `runpp` ignores it too, but here it could be taken to apply.

use std::ops::Range;

use super::table::{Row, Table};
use super::{Context, controllers};
use crate::feeder::remarks::{NEVER_EMPTIES, NEVER_FILLS, RemarksByKind, VOLTAGE_LIMITS};

/// Bounds of an optimal power flow that are tighter than pandapower's defaults.
const TIGHT_LOADING_PERCENT: Range<f64> = 0.1..100.0;
const TIGHT_VOLTAGES_PU: [(&str, Range<f64>); 2] = [("min_vm_pu", 0.1..2.0), ("max_vm_pu", 0.0..2.0)];
const TIGHT_POWER: Range<f64> = -1e5..1e5;

fn is_within(row: Row, column: &str, range: &Range<f64>) -> bool {
    row.optional(column).is_ok_and(|number| number.is_some_and(|number| range.contains(&number)))
}

pub(super) fn in_service(table: &Table) -> impl Iterator<Item = Row<'_>> {
    table.rows().filter(|row| row.flag("in_service", true).unwrap_or(true))
}

/// A note only, since the scenario may well set a band, and could not then be rid of a warning.
pub(super) fn review_buses(buses: &Table, remarks: &mut RemarksByKind) {
    let is_bounded = |row: &Row| TIGHT_VOLTAGES_PU.iter().any(|(column, tight)| is_within(*row, column, tight));
    in_service(buses).filter(is_bounded).for_each(|row| remarks.note(row, VOLTAGE_LIMITS));
}

pub(super) fn review_branches(context: &Context, branches: &Table) {
    let setting = if branches.name == "line" { "ratings_a" } else { "ratings_kva" };
    let text =
        format!("`max_loading_percent` is ignored, so the full rating applies; a scenario's `{setting}` lowers it");
    for row in in_service(branches) {
        if is_within(row, "max_loading_percent", &TIGHT_LOADING_PERCENT) {
            context.warn(row, &text);
        }
        if row.flag("autoTap", false).unwrap_or(false) {
            context.note(row, "`autoTap` is ignored, as in pandapower, so the tap stays where the file has it");
        }
    }
}

/// A line takes its switches' ratings, but a transformer's is in kVA.
pub(super) fn review_winding(context: &Context, transformer: Row, switch_ka: f64, rating_mva: f64, kv: f64) {
    if switch_ka < rating_mva / (3f64.sqrt() * kv) {
        let text = "its switch's `in_ka` is ignored, though it is below the rated current; a scenario's `ratings_kva` \
            lowers the rating";
        context.warn(transformer, text);
    }
}

/// For an element that is in service at a bus. `is_shaped` is whether it was given a time series.
pub(super) fn review_injection(context: &Context, row: Row, is_shaped: bool) {
    let kind = row.table.name.as_str();
    if row.text("profile").is_some() && !is_shaped && kind != "ext_grid" && !row.flag("slack", false).unwrap_or(false) {
        context.warn(row, "it lacks the time series that its `profile` names, so its power is constant");
    }
    if context.is_three_phase {
        review_phases(context, row);
    }
    let mw = || Some(row.optional("p_mw").ok()?? * row.number_or("scaling", 1.0).ok()?);
    match kind {
        "storage" if is_shaped => context.note(row, "the battery follows its profile, and its energy is not tracked"),
        "storage" if mw().is_some_and(|mw| mw < 0.0) => context.warn(row, NEVER_EMPTIES),
        "storage" if mw().is_some_and(|mw| mw > 0.0) => context.warn(row, NEVER_FILLS),
        "asymmetric_load" | "asymmetric_sgen" if !context.is_three_phase => context.warn(
            row,
            "asymmetric power is spread over all phases, as in `runpp`, so an overload of one phase does not show; \
             set `phases: Three` to see it",
        ),
        "ext_grid" if is_within(row, "max_p_mw", &TIGHT_POWER) => {
            context.note(row, "`max_p_mw` is ignored; a scenario's `supplier.capacity_kw` limits the supply")
        }
        "gen"
            if !context.options.reactive_limits
                && !row.flag("slack", false).unwrap_or(false)
                && ["min_q_mvar", "max_q_mvar"].iter().any(|column| is_within(row, column, &TIGHT_POWER)) =>
        {
            context.warn(
                row,
                "it holds its voltage beyond its reactive limits, as in `runpp`; store `enforce_q_lims` in \
                 `user_pf_options` to apply them",
            )
        }
        _ => {}
    }
}

/// Where solving phase by phase differs from `runpp`, or from `runpp_3ph`.
fn review_phases(context: &Context, row: Row) {
    let is_connected = matches!(row.text("type"), Some("wye" | "delta"));
    match row.table.name.as_str() {
        "load" | "sgen" | "asymmetric_load" | "asymmetric_sgen" if !is_connected => context
            .warn(row, "its `type` is neither wye nor delta, so wye is assumed; `runpp_3ph` would leave its power out"),
        "storage" | "motor" | "ward" | "xward" => {
            context.warn(row, "its power is shared equally among the phases; `runpp_3ph` would leave it out")
        }
        _ => {}
    }
    let is_set = |column: &&str| row.optional(column).is_ok_and(|share| share.is_some_and(|share| share != 0.0));
    if context.options.voltage_dependent_loads && super::injections::SHARES.iter().any(is_set) {
        context.warn(row, "`const_z` and `const_i` are ignored, as in `runpp_3ph`, so its power is constant");
    }
}

/// The tables whose rows are Python objects.
pub(super) fn review_controls(context: &Context) {
    for name in ["controller", "protection"] {
        match context.document.table(name) {
            Ok(table) => review_objects(context, &table),
            Err(_) => context.remarks.borrow_mut().warn(
                format_args!("line {}: `{name}`", context.document.line_of(name)),
                "the table cannot be read, and any controller or time series in it is ignored",
            ),
        }
    }
}

fn review_objects(context: &Context, table: &Table) {
    for row in in_service(table) {
        let text = if table.name == "protection" {
            "the protection device is ignored, so it never trips; give its setting in a scenario's `fit` or `ratings_a`"
        } else if controllers::is_const_control(row) {
            continue;
        } else if controllers::class(row).contains("Tap") {
            "the tap controller is ignored, so the tap stays where the file has it"
        } else {
            "the controller is ignored, so its elements keep the values in their tables"
        };
        context.warn(row, text);
    }
}
