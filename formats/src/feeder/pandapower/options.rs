//! The settings of the power flow that a network carries with it.

use serde_json::Value;

use super::document::Document;
use crate::feeder::balanced::{Fault, Outcome};

/// Options that say how the answer is found or shown, and not what it is.
const HARMLESS: [&str; 21] = [
    "algorithm",
    "init",
    "init_vm_pu",
    "init_va_degree",
    "max_iteration",
    "tolerance_mva",
    "tolerance_kva",
    "numba",
    "lightsim2grid",
    "trafo_loading",
    "check_connectivity",
    "v_debug",
    "recycle",
    "run_control",
    "only_v_results",
    "use_umfpack",
    "permc_spec",
    "copy_constraints_to_ppc",
    "mode",
    "delta",
    "tdpf_update_r_theta",
];

pub(super) struct Options {
    pub(super) frequency_hz: f64,
    /// Whether the file is from before version 3, when a tap changer had no type.
    pub(super) untyped_taps: bool,
    pub(super) shifts_phase: bool,
    pub(super) pi_transformers: bool,
    pub(super) voltage_dependent_loads: bool,
    pub(super) reactive_limits: bool,
    /// Whether a switch that opens one end of a branch takes all of it away.
    pub(super) drops_open_branches: bool,
    pub(super) switch_r_over_x: f64,
    /// The winding of a three-winding transformer that bears its iron losses.
    pub(super) iron_side: String,
}

impl Options {
    pub(super) fn read(document: &Document) -> Outcome<Self> {
        let frequency = document.value("f_hz")?;
        let is_given = document.names().any(|name| name == "f_hz");
        let frequency_hz = if is_given { frequency.as_f64().filter(|hz| *hz > 0.0) } else { Some(50.0) };
        let no_frequency = || Fault::new(document.line_of("f_hz"), "f_hz is not a frequency", "give a number above 0");
        let mut options = Self {
            frequency_hz: frequency_hz.ok_or_else(no_frequency)?,
            untyped_taps: document.major_version()?.is_none_or(|major| major < 3),
            shifts_phase: true,
            pi_transformers: false,
            voltage_dependent_loads: true,
            reactive_limits: false,
            drops_open_branches: false,
            switch_r_over_x: 2.0,
            iron_side: "hv".into(),
        };
        let given = document.group("user_pf_options")?;
        for name in given.names().filter(|name| !HARMLESS.contains(name)) {
            match (name, given.value(name)?) {
                ("calculate_voltage_angles", Value::Bool(flag)) => options.shifts_phase = flag,
                // pandapower takes this word, once stored, as true.
                ("calculate_voltage_angles", value) if value == "auto" => {}
                ("trafo_model", value) if value == "t" || value == "pi" => options.pi_transformers = value == "pi",
                ("voltage_depend_loads", Value::Bool(flag)) => options.voltage_dependent_loads = flag,
                ("enforce_q_lims", Value::Bool(flag)) => options.reactive_limits = flag,
                ("neglect_open_switch_branches", Value::Bool(flag)) => options.drops_open_branches = flag,
                ("switch_rx_ratio", value) if let Some(ratio) = value.as_f64() => options.switch_r_over_x = ratio,
                ("trafo3w_losses", Value::String(side)) => options.iron_side = side.to_lowercase(),
                ("ac", Value::Bool(true)) => {}
                (name, value) if name != "ac" && (value.is_null() || value == false || value == 0.0) => {}
                (name, value) => {
                    let cause = format!("the option {name} = {value} is not supported, and may change the answer");
                    return Err(Fault::new(given.line_of(name), cause, "remove it from `user_pf_options`"));
                }
            }
        }
        Ok(options)
    }
}
