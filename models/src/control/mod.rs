//! Who decides what users may draw: a supplier that broadcasts, or a benchmark that needs no channel.

mod counterflow;
mod design;
mod guard;
mod market;
mod supplier;

pub(crate) use design::ControlDesign;
pub use design::{Derived, ZoneMembers};
use gridbit_engine::Time;
pub(crate) use guard::Guards;
use hecs::World;
pub(crate) use market::clear_market;
use serde::de::DeserializeOwned;
pub(crate) use supplier::Supplier;

use crate::check::Checker;
use crate::feeder::{Feeder, FeederState, Survey};
use crate::metering::{Readings, Zones};
use crate::protocol::{Code, Decoders, Description, Facts, Message, binary};
use crate::users::{Group, Users};

/// The settings of one code, as a scenario writes them. Derive `Deserialize` with `deny_unknown_fields`.
pub trait CodeSettings: DeserializeOwned + 'static {
    /// Whether load rises only in turns, which the feeder must be surveyed for before the code is built.
    #[doc(hidden)]
    const GIVES_TURNS: bool = false;

    /// Whether it sets each user's power against every limit, which calls for the fullest survey.
    #[doc(hidden)]
    const SETS_EACH_USER: bool = false;

    /// Checks the settings and makes the code, with defaults derived from `facts`.
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering;
}

/// A way of controlling users, ready to run.
pub struct Steering {
    pub(crate) description: Description,
    pub(crate) controller: Box<dyn Controller>,
}

impl Steering {
    /// Control by `code`'s bits.
    pub fn broadcast<C: Code>(code: C) -> Self {
        let description = code.describe();
        Self::by(Supplier::new(binary(code, &description.proof)), description)
    }

    pub(crate) fn by(controller: impl Controller + 'static, description: Description) -> Self {
        Self { description, controller: Box::new(controller) }
    }
}

/// How a controller's decisions reach the users.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    /// One bit a tick to each zone, over the channel.
    Bits,
    /// A whole price a tick to each zone, over the channel.
    Prices,
    /// At once, with no channel and no lag.
    Direct,
    /// Not at all.
    None,
}

/// All that a benchmark may know and move.
pub(crate) struct Plant<'a> {
    pub(crate) world: &'a World,
    pub(crate) users: &'a mut Users,
    pub(crate) feeder: &'a Feeder,
    pub(crate) survey: &'a Survey,
    pub(crate) state: &'a mut FeederState,
}

/// A step that was sent to a zone: when, and a bit for it and for each step in the ticks before, the latest lowest.
pub(crate) type LastStep = (Time, u128);

/// Anything that controls users. One that broadcasts sees only meters, in [`decide`](Self::decide); a benchmark sees
/// everything, in [`dictate`](Self::dictate).
pub(crate) trait Controller: Send + Sync {
    fn link(&self) -> Link;

    /// Settles what depends on the guard: it may choose zones, and equip the users.
    fn design(
        &mut self,
        _design: &mut ControlDesign,
        _groups: &mut [Group],
        _feeder: &Feeder,
        _zones: Zones,
        _checker: &mut Checker,
    ) {
    }

    /// Gets ready for the first tick.
    fn start(&mut self, _design: &ControlDesign, _feeder: &Feeder) {}

    /// The price before the latest tick's message, for the users at a limit in kW who are in `zone`.
    fn price(&self, limit: usize, zone: usize) -> f64;

    /// How many prices it sets.
    fn price_count(&self) -> usize;

    /// Sets loads at a tick, before they are evaluated.
    fn dictate(&mut self, _plant: Plant, _now: Time) {}

    /// Chooses the messages of tick number `tick`.
    fn decide(&mut self, _tick: u64, _now: Time, _readings: &Readings) {}

    /// What was sent to each zone at the latest tick.
    fn messages(&self) -> &[Message] {
        &[]
    }

    /// The users' end of its messages, if it sends any.
    fn decoders(&self) -> Option<&dyn Decoders> {
        None
    }

    fn last_step(&self, _zone: usize) -> Option<LastStep> {
        None
    }

    /// Whether it was seen to do what its proof rules out.
    fn broke_promise(&self) -> bool {
        false
    }
}
