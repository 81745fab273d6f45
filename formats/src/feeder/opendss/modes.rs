//! Solution modes: which shape and which multiplier each kind of element takes in each.

use super::options::Options;
use super::value::Value;

/// The kinds of shape that an element can have one each of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Period {
    Yearly,
    Daily,
    Duty,
}

impl Period {
    pub(super) fn read(value: Value) -> Option<Self> {
        value.choice("a period", &[("da", Self::Daily), ("y", Self::Yearly), ("du", Self::Duty)]).ok()
    }
}

/// The modes that step through time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Of(Period),
    /// Plays the shapes that `LoadShapeClass` names.
    Time,
    PeakDay,
}

impl Mode {
    /// `None` for the snapshot and all other modes.
    pub(super) fn read(value: Value) -> Option<Self> {
        let other = || value.choice("a mode", &[("t", Self::Time), ("pe", Self::PeakDay)]).ok();
        Period::read(value).map(Self::Of).or_else(other)
    }
}

/// The kinds of element that modes treat differently.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Follower {
    Load,
    ExemptLoad,
    /// A load or generator with `status=fixed`.
    Fixed,
    Generator,
    Source,
    /// Solar plant and storage.
    #[default]
    Inverter,
}

/// What an element takes in a mode.
pub(crate) struct Taken {
    /// It plays the first of these that it has.
    pub(crate) periods: &'static [Period],
    /// `LoadMult`, `GenMult` or 1.
    pub(crate) multiplier: f64,
}

impl Follower {
    /// With no mode, the multiplier is the snapshot's and the shape is the longest kind.
    pub(crate) fn takes(self, mode: Option<Mode>, options: &Options) -> Taken {
        use Period::{Daily, Duty, Yearly};
        let period = match mode {
            Some(Mode::Of(period)) => Some(period),
            Some(Mode::Time | Mode::PeakDay) if self == Self::Source => None,
            Some(Mode::Time) => options.shape_class,
            Some(Mode::PeakDay) => Some(Daily),
            None => None,
        };
        let periods: &[Period] = match (self, period) {
            (Self::Fixed, _) => &[],
            _ if mode.is_none() => &[Yearly, Daily, Duty],
            (_, None) => &[],
            (Self::Generator, Some(Yearly)) => &[Yearly],
            (_, Some(Yearly)) => &[Yearly, Daily],
            (_, Some(Daily)) => &[Daily],
            (_, Some(Duty)) => &[Duty, Daily],
        };
        let multiplier = match self {
            Self::Load if mode != Some(Mode::PeakDay) => options.load_multiplier,
            Self::ExemptLoad if mode == Some(Mode::Of(Yearly)) => options.load_multiplier,
            Self::Generator => options.generator_multiplier,
            _ => 1.0,
        };
        Taken { periods, multiplier }
    }
}
