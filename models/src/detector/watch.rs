//! The record that is kept of one limit.

use gridbit_engine::Time;

/// A load is an overload once it is above its limit by more than this share of the limit.
pub(super) const TOLERANCE: f64 = 1e-9;

/// An unbroken spell in which one limit was overloaded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spell {
    pub(crate) limit: usize,
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) peak: Look,
}

/// One limit at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Look {
    /// When.
    pub time: Time,
    /// The true load; negative if power flows back to the source.
    pub load_kw: f64,
    /// The limit, which holds in either direction.
    pub capacity_kw: f64,
}

impl Look {
    /// How far the load is above the limit; negative if it is below.
    pub fn excess_kw(&self) -> f64 {
        self.load_kw.abs() - self.capacity_kw
    }

    /// The load as a multiple of the limit.
    pub fn loading(&self) -> f64 {
        if self.load_kw == 0.0 { 0.0 } else { (self.load_kw.abs() / self.capacity_kw).min(f64::MAX) }
    }

    /// A load that is not a number counts as one.
    pub fn is_overload(&self) -> bool {
        self.excess_kw() > TOLERANCE * self.capacity_kw || self.load_kw.is_nan()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    pub(super) spell: Option<Spell>,
    /// The latest look. It is absent where a bound showed that none was needed.
    pub(crate) latest: Option<Look>,
    pub(crate) overloads: u64,
    /// The look with the largest excess, or the least headroom.
    pub(crate) tightest: Option<Look>,
    pub(crate) peak_loading: f64,
}

/// What the looks at all limits have found.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    /// The limit and the look of the first overload.
    pub(crate) first: Option<(usize, Look)>,
    /// Spells that have ended and have not been collected.
    pub(crate) ended: Vec<Spell>,
}

impl Watch {
    pub(super) fn see(&mut self, limit: usize, look: Look, findings: &mut Findings) {
        self.peak_loading = self.peak_loading.max(look.loading());
        if self.tightest.is_none_or(|tightest| look.excess_kw() > tightest.excess_kw()) {
            self.tightest = Some(look);
        }
        if !look.is_overload() {
            self.see_safe(look.time, findings);
        } else if let Some(spell) = &mut self.spell {
            spell.peak = if look.excess_kw() > spell.peak.excess_kw() { look } else { spell.peak };
        } else {
            self.spell = Some(Spell { limit, start: look.time, end: Time::NEVER, peak: look });
            self.overloads += 1;
            if findings.first.is_none_or(|(_, first)| look.time < first.time) {
                findings.first = Some((limit, look));
            }
        }
        self.latest = Some(look);
    }

    /// Notes that there is no overload at `time`, or that the run ends then.
    pub(crate) fn see_safe(&mut self, time: Time, findings: &mut Findings) {
        findings.ended.extend(self.spell.take().map(|spell| Spell { end: time, ..spell }));
        self.latest = None;
    }
}
