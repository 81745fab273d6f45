//! What a one-bit code must provide.

/// What a code may know of a scenario before the run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Facts {
    /// P, the price at which all users start.
    pub max_price: f64,
    /// L: the most that the whole feeder's load rises for each unit that the price falls. Always above 0.
    pub slope_kw: f64,
    /// The least fall in price that could fill one of the limits from empty. Always above 0, and at most P.
    pub price_span: f64,
    /// The mean share of symbols that the worst-placed user loses, outages aside.
    pub loss: f64,
    /// About how many symbols it takes a change to show in the readings.
    pub(crate) response_symbols: u32,
}

/// A rule for moving prices with one bit a tick. Prices start at [`Facts::max_price`] and must stay within it and 0.
///
/// The supplier runs a decoder of its own for each zone, which hears every bit that was really sent.
pub trait Code: Send + Sync + 'static {
    /// What one decoder remembers besides its price.
    type Memory: Clone + Send + Sync + 'static;

    /// The memory of a decoder that has heard nothing yet.
    fn fresh_memory(&self) -> Self::Memory;

    /// A decoder's next price.
    fn decode(&self, memory: &mut Self::Memory, price: f64, heard: Heard) -> f64;

    /// What the supplier would like to send to `zone`. It sends 1 only if every limit above has headroom for that.
    fn propose(&mut self, zone: Zone<'_, Self::Memory>) -> Proposal;

    /// What the code is set to, and what it promises.
    fn describe(&self) -> Description;
}

/// What reaches a decoder. There will be no fourth case, so match on all three.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heard {
    /// A 0.
    Zero,
    /// A 1.
    One,
    /// Nothing, though a bit was due.
    Lost,
}

/// All that the supplier knows of one zone.
#[derive(Debug)]
#[non_exhaustive]
pub struct Zone<'a, M> {
    /// Its number; the source's zone is 0.
    pub index: usize,
    /// The price of a decoder that has heard every bit.
    pub price: f64,
    /// That decoder's memory.
    pub memory: &'a M,
    /// The least headroom that the meters above its users report, or `None` if a reading is missing.
    pub headroom_kw: Option<f64>,
}

/// A code's wish for the next bit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Proposal {
    pub(crate) wants_one: bool,
    pub(crate) step: f64,
    pub(crate) room_for_step: f64,
    pub(crate) spare_share: f64,
}

impl Proposal {
    /// Send 0.
    pub fn hold() -> Self {
        Self::default()
    }

    /// Send 1 if there is headroom. `step` is the most that any decoder's price would fall, whatever it has missed and
    /// before it is clipped at 0.
    pub fn step(step: f64) -> Self {
        Self { wants_one: true, step, room_for_step: step, spare_share: 0.0 }
    }

    /// Asks for the headroom that a fall of `step` would need, in place of the true step. Less than that is unsafe.
    #[must_use]
    pub fn with_room_for(self, step: f64) -> Self {
        Self { room_for_step: step, ..self }
    }

    /// Also asks that this share of every limit be free.
    #[must_use]
    pub fn with_spare_share(self, spare_share: f64) -> Self {
        Self { spare_share: spare_share.max(0.0), ..self }
    }
}

/// What a code says of itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The code with every derived setting written out, as a scenario would have it.
    pub settings: String,
    /// Why it is safe.
    pub proof: Proof,
    /// The headroom below which it counts as converged.
    pub epsilon_kw: Option<f64>,
}

impl Description {
    /// A code with no epsilon.
    pub fn new(settings: impl Into<String>, proof: Proof) -> Self {
        Self { settings: settings.into(), proof, epsilon_kw: None }
    }

    /// The same, for a code that converges to within `epsilon_kw`.
    #[must_use]
    pub fn with_epsilon_kw(self, epsilon_kw: impl Into<Option<f64>>) -> Self {
        Self { epsilon_kw: epsilon_kw.into(), ..self }
    }
}

/// The argument that a code's guarantee rests on.
///
/// All but `None` promise that no decoder's price falls on a 0 or a lost bit, and that on a 1 it falls by no more than
/// the proposed step. The guarantee is withdrawn if the supplier's own decoder is seen to break that.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Proof {
    /// There is none.
    #[non_exhaustive]
    None {
        /// Why not.
        reason: String,
        /// What to change to get one.
        remedy: String,
    },
    /// The promise holds for every decoder, also one that starts late.
    BoundedSteps,
    /// The promise holds only for decoders that have run from the start.
    BoundedStepsFromStart,
    /// As `BoundedSteps`; also, so many symbols in a row, each 0 or lost, put every decoder back at the highest price.
    #[non_exhaustive]
    Retreats {
        /// K.
        symbols: u32,
    },
}

impl Proof {
    /// No proof, for `reason`.
    pub fn none(reason: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::None { reason: reason.into(), remedy: remedy.into() }
    }

    /// [`Proof::Retreats`], within so many symbols.
    pub fn retreats(symbols: u32) -> Self {
        Self::Retreats { symbols }
    }

    /// No proof, for a code that is there only to be compared with.
    pub(crate) fn baseline(reason: &str) -> Self {
        Self::none(reason, "use `code: Turns()`")
    }
}
