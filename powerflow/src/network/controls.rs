//! The settings of the controls that move taps and switch capacitors.

use serde::{Deserialize, Serialize};

use super::{Terminal, is_default, one};

/// Whose rules a control follows where its settings leave the matter open. `docs/power-flow.md` compares them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ControlLogic {
    /// It waits anew whenever it changes its mind, and makes no move that a limit would undo.
    #[default]
    Plain,
    /// As OpenDSS's `RegControl` and `CapControl`.
    OpenDss,
}

/// A control that moves a transformer's tap to keep a voltage in a band.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Regulator {
    /// Its name.
    pub name: String,
    /// The transformer's name.
    pub transformer: String,
    /// The winding whose voltage and current it senses, counted from 0.
    pub winding: usize,
    /// The winding whose tap it moves, counted from 0.
    pub tap_winding: usize,
    /// The coil that it senses.
    #[serde(default, skip_serializing_if = "is_default")]
    pub phase: PhaseChoice,
    /// A distant bus to sense in place of the winding, with the nodes across which each phase is sensed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remote: Option<(Terminal, Terminal)>,
    /// Volts sensed for each volt at the control.
    pub pt_ratio: f64,
    /// That ratio at the distant bus, if it differs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remote_pt_ratio: Option<f64>,
    /// The line current at which the compensator drops its stated volts.
    pub ct_primary_a: f64,
    /// What it aims for.
    pub setpoint: Setpoint,
    /// What it does when power flows backwards; the same if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reverse: Option<Reverse>,
    /// The most volts at the control, before compensation, that it allows at the winding itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit_v: Option<f64>,
    /// How long the voltage must be out of band before the first step.
    pub delay_s: f64,
    /// Whether that delay shortens as the voltage strays further.
    #[serde(default, skip_serializing_if = "is_default")]
    pub inverse_time: bool,
    /// The time between further steps.
    pub tap_delay_s: f64,
    /// The most steps in one round of settling; 0 fixes the tap.
    pub max_steps_at_once: u32,
    /// Whose rules it follows.
    #[serde(default, skip_serializing_if = "is_default")]
    pub logic: ControlLogic,
}

/// A regulator's band and line-drop compensator, in volts at the control.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Setpoint {
    /// The middle of the band.
    pub target_v: f64,
    /// The whole width of the band.
    pub band_v: f64,
    /// Resistive compensation.
    #[serde(default, skip_serializing_if = "is_default")]
    pub r_v: f64,
    /// Reactive compensation.
    #[serde(default, skip_serializing_if = "is_default")]
    pub x_v: f64,
    /// Compensation by the current's magnitude alone, which replaces the other two unless it is 0.
    #[serde(default, skip_serializing_if = "is_default")]
    pub z_v: f64,
}

/// What a regulator does while power flows backwards through it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reverse {
    /// The power, in either direction, at which it changes over.
    pub threshold_kw: f64,
    /// How long that power must last.
    pub delay_s: f64,
    /// What it then aims for; if absent it runs to the neutral tap.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub setpoint: Option<Setpoint>,
    /// Whether it goes on regulating the same side, as it should when the power comes from local generation.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cogeneration: bool,
    /// Whether it has changed over already at the start.
    #[serde(default, skip_serializing_if = "is_default")]
    pub starts_reversed: bool,
}

/// Which of several phases a control senses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PhaseChoice {
    /// The one at this position, counted from 0.
    At(usize),
    /// The highest.
    Max,
    /// The lowest.
    Min,
    /// The mean of the magnitudes.
    Mean,
}

impl Default for PhaseChoice {
    fn default() -> Self {
        Self::At(0)
    }
}

/// A control that switches the steps of a shunt in and out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CapacitorControl {
    /// Its name.
    pub name: String,
    /// The shunt's name.
    pub shunt: String,
    /// The element at which it senses.
    pub monitored: Monitored,
    /// That element's end or winding, counted from 0.
    #[serde(default, skip_serializing_if = "is_default")]
    pub terminal: usize,
    /// What it switches on.
    pub sensed: Sensed,
    /// The phase whose voltage it senses: to the next phase if the shunt is a delta, else to ground.
    #[serde(default, skip_serializing_if = "is_default")]
    pub voltage_phase: PhaseChoice,
    /// Whether it senses to ground even if the shunt is a delta.
    #[serde(default, skip_serializing_if = "is_default")]
    pub senses_to_ground: bool,
    /// Volts sensed for each volt at the control.
    #[serde(default = "one")]
    pub pt_ratio: f64,
    /// Voltages beyond which it switches whatever else it senses.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub voltage_override: Option<VoltageOverride>,
    /// The wait before closing a step.
    pub on_delay_s: f64,
    /// The wait before opening a step.
    pub off_delay_s: f64,
    /// How long the bank must discharge before it may close again.
    #[serde(default)]
    pub dead_time_s: f64,
    /// The reactive load that a power-factor control needs to close an open bank, and to add a step to a closed one.
    /// If absent, both are half of what the step would give.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub least_kvar: Option<(f64, f64)>,
    /// Whether the bank counts as closed at the start even if none of its steps is.
    #[serde(default, skip_serializing_if = "is_default")]
    pub starts_closed: bool,
    /// Whether its dead time begins at the start.
    #[serde(default, skip_serializing_if = "is_default")]
    pub starts_discharging: bool,
    /// Steps that are open only because the whole bank is, and come back with the first one that it closes.
    #[serde(default, skip_serializing_if = "is_default")]
    pub waiting_steps: usize,
    /// Whose rules it follows.
    #[serde(default, skip_serializing_if = "is_default")]
    pub logic: ControlLogic,
}

/// An element at which a control senses, by name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Monitored {
    /// A line.
    Line(String),
    /// A transformer.
    Transformer(String),
    /// A shunt.
    Shunt(String),
}

/// What a capacitor control senses, with the values at which it closes and opens.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Sensed {
    /// Volts at the control.
    Voltage {
        /// It closes below this.
        on_v: f64,
        /// It opens above this.
        off_v: f64,
    },
    /// Amperes in the monitored element.
    Current {
        /// It closes above this.
        on_a: f64,
        /// It opens below this.
        off_a: f64,
        /// The phase.
        #[serde(default)]
        phase: PhaseChoice,
    },
    /// Reactive power into the monitored element, over all phases.
    ReactivePower {
        /// It closes above this.
        on_kvar: f64,
        /// It opens below this.
        off_kvar: f64,
    },
    /// Power factor into the monitored element, negative when leading.
    PowerFactor {
        /// It closes when the load lags more than this.
        on: f64,
        /// It opens when the load leads more than this.
        off: f64,
    },
    /// The hour of the day, with the run starting at midnight.
    Clock {
        /// It closes at this hour.
        on_h: f64,
        /// It opens at this hour.
        off_h: f64,
    },
}

/// The volts at a capacitor control beyond which voltage alone decides.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VoltageOverride {
    /// It closes below this.
    pub min_v: f64,
    /// It opens above this.
    pub max_v: f64,
    /// A bus to sense for this purpose in place of the monitored element.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<Terminal>,
}
