//! The ranges that a setting may be asked to lie in.

/// Sums and products of settings up to this size cannot overflow.
const LARGEST: f64 = 1e12;

/// The values that a setting may take. NaN and infinity are never among them.
#[derive(Clone, Copy, Debug)]
pub struct Allowed {
    low: f64,
    high: f64,
}

impl Allowed {
    /// Any ordinary number.
    pub const ANY: Self = Self::between(-LARGEST, LARGEST);
    /// Zero or more.
    pub const NOT_NEGATIVE: Self = Self::between(0.0, LARGEST);
    /// More than zero.
    pub const POSITIVE: Self = Self::between(1.0 / LARGEST, LARGEST);
    /// A probability or a share, 0 to 1.
    pub const SHARE: Self = Self::between(0.0, 1.0);
    /// A share above 0, up to 1.
    pub const POSITIVE_SHARE: Self = Self::between(1.0 / LARGEST, 1.0);

    /// From `low` to `high`, both included.
    pub const fn between(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// `low` or more.
    pub const fn at_least(low: f64) -> Self {
        Self::between(low, LARGEST)
    }

    /// Whether it may be `value`.
    pub fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// An allowed value that stands in for a refused one, so that checking can go on.
    pub(crate) fn stand_in(self) -> f64 {
        1.0_f64.clamp(self.low, self.high)
    }

    /// What to write in place of `value`.
    #[doc(hidden)]
    pub fn remedy(self, value: f64) -> String {
        let above_zero = self.low == 1.0 / LARGEST;
        match (above_zero, self.high < LARGEST) {
            _ if value > LARGEST && self.high >= LARGEST => format!("write a number up to {LARGEST:e}"),
            (true, _) if value > 0.0 && value < self.low => format!("write a number of at least {:e}", self.low),
            (true, true) => format!("write a number above 0, up to {}", self.high),
            (true, false) => "write a number above 0".to_owned(),
            (false, true) => format!("write a number from {} to {}", self.low, self.high),
            (false, false) if self.low > -LARGEST => format!("write a number of {} or more", self.low),
            (false, false) => format!("write a number between -{LARGEST:e} and {LARGEST:e}"),
        }
    }
}
