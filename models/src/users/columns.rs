//! The components of a user, and the cohorts that they are stepped in.

use std::ops::Range;

use gridbit_engine::Time;
use hecs::{ColumnBatchBuilder, Component};

use crate::feeder::LoadSums;

/// A device's own data on a user. The wrapper keeps it apart from any other component of the same type.
pub(super) struct Own<U>(pub(super) U);

/// The price that the user has decoded.
#[derive(Clone, Copy)]
pub(crate) struct Price(pub(crate) f64);

/// The power that the user is heading for.
#[derive(Clone, Copy)]
pub(super) struct TargetKw(pub(super) f64);

/// The power that the user drew at its cohort's clock.
#[derive(Clone, Copy)]
pub(super) struct LoadKw(pub(super) f64);

/// Whether the user has joined and not yet left.
#[derive(Clone, Copy)]
pub(super) struct IsPresent(pub(super) bool);

/// What became of a bit on its way to one user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Intact,
    Flipped,
    Lost,
}

/// Neighbouring rows of one group that share a place and a latency, and so hear each bit at the same instant.
#[derive(Clone, Debug)]
pub(crate) struct Cohort {
    pub(crate) group: usize,
    pub(crate) rows: Range<usize>,
    /// Where its first row stands among those of its group.
    pub(super) first_member: usize,
    pub(crate) bus: usize,
    pub(crate) site: usize,
    pub(crate) connection: usize,
    pub(crate) zone: usize,
    pub(crate) latency: Time,
    /// The latency is so many ticks and its `phase`.
    pub(crate) whole_ticks: u64,
    /// How long after a tick its bits arrive, without jitter.
    pub(crate) phase: Time,
    /// Whether all its users are sure to hear the same bits from the same start. Their decoders then stay equal, so
    /// only the first row's decoder and price are kept up.
    pub(crate) is_in_step: bool,
    /// Whether some users of its group join late or leave.
    pub(super) has_absences: bool,
    pub(super) is_lagged: bool,
    pub(super) is_energised: bool,
    /// What it drew when it was de-energised.
    pub(super) interrupted_kw: f64,
    /// Which of the messages on their way it is to decode now, if any.
    pub(crate) message: Option<usize>,
    /// That message's number, counted from the start of the run.
    pub(crate) symbol: u64,
    /// What became of the bit that is being delivered, if that is the same for all; else each row's [`Fate`] says.
    pub(crate) shared_fate: Option<Fate>,
    /// Whether something that its targets depend on has changed since they were set.
    pub(crate) must_respond: bool,
    /// The instant that its loads belong to. They are moved on only when they are needed.
    pub(super) clock: Time,
    pub(super) sums: LoadSums,
    /// What it would draw at price 0.
    pub(super) wanted_kw: f64,
    pub(super) supply: Supply,
    /// Whether its targets were set since its served shares were integrated, and when those were.
    pub(super) has_new_targets: bool,
    pub(super) entered_at: Time,
}

impl Cohort {
    /// Its rows, counted from its group's first.
    #[inline(always)]
    pub(crate) fn members(&self) -> Range<usize> {
        self.first_member..self.first_member + (self.rows.end - self.rows.start)
    }

    /// The row that holds the price of the user in `row`.
    #[inline(always)]
    pub(super) fn price_row(&self, row: usize) -> usize {
        if self.is_in_step { self.rows.start } else { row }
    }

    /// What it drew at its clock.
    pub(crate) fn load_kw(&self) -> f64 {
        self.sums.load_kw
    }
}

/// What users drew and asked for, summed over ticks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Supply {
    /// Feed-in counts as positive in both.
    pub(crate) drawn_kwh: f64,
    pub(crate) wanted_kwh: f64,
    pub(crate) was_interrupted: bool,
}

impl Supply {
    pub(super) fn of(cohorts: &[Cohort]) -> Self {
        cohorts.iter().map(|cohort| cohort.supply).fold(Self::default(), |sum, part| Self {
            drawn_kwh: sum.drawn_kwh + part.drawn_kwh,
            wanted_kwh: sum.wanted_kwh + part.wanted_kwh,
            was_interrupted: sum.was_interrupted || part.was_interrupted,
        })
    }
}

/// Writes one column of users that are about to be spawned.
pub(crate) fn fill<T: Component>(batch: &ColumnBatchBuilder, values: impl IntoIterator<Item = T>) {
    let mut column = batch.writer::<T>().expect("the column was declared");
    for value in values {
        assert!(column.push(value).is_ok(), "there is one value a user");
    }
}
