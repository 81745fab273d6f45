//! The usual answer of lagged users to a bit, in one pass over their columns.

use gridbit_engine::Time;
use gridbit_engine::vector::vectorised;

use super::columns::{Cohort, LoadKw, Own, Price, TargetKw};
use super::lag::{Lags, glide, over_cohort};
use super::{Device, Signal};

/// When users answer, and the scale of their prices.
pub(super) struct Moment {
    pub(super) now: Time,
    pub(super) tick: Time,
    pub(super) max_price: f64,
}

/// Those of a whole table.
type Columns<'a, D> = (&'a mut [LoadKw], &'a mut [TargetKw], &'a [Own<<D as Device>::User>], &'a [Price]);

/// Answers for those of `cohorts` that must respond and whose stride is known, and leaves the others. Their users must
/// all be present, and hold no permits.
pub(super) fn respond<D: Device>(device: &D, columns: Columns<D>, lags: &Lags, cohorts: &mut [Cohort], moment: Moment) {
    let ((loads, targets, users, prices), Moment { now, tick, max_price }) = (columns, moment);
    vectorised(
        #[inline(always)]
        move || {
            for cohort in cohorts.iter_mut().filter(|cohort| cohort.must_respond && cohort.is_energised) {
                let Some(left) = lags.left_at(cohort, now, tick) else { continue };
                (cohort.must_respond, cohort.has_new_targets, cohort.clock) = (false, true, now);
                let rows = || cohort.rows.clone();
                let (moving, users, prices) =
                    ((&mut loads[rows()], &mut targets[rows()], left), &users[rows()], &prices[rows()]);
                let common = Signal::new(prices[0].0, max_price);
                cohort.sums = match cohort.is_in_step {
                    true => over_cohort(
                        (moving, users),
                        #[inline(always)]
                        move |((loads, targets, left), users): (_, &[Own<D::User>])| {
                            glide(
                                loads,
                                targets,
                                left,
                                (users, users),
                                #[inline(always)]
                                |user, _, _| device.target_kw(&user.0, common),
                            )
                        },
                    ),
                    false => over_cohort(
                        (moving, users, prices),
                        #[inline(always)]
                        move |((loads, targets, left), users, prices): (_, &[Own<D::User>], &[Price])| {
                            glide(
                                loads,
                                targets,
                                left,
                                (users, prices),
                                #[inline(always)]
                                |user, price, _| device.target_kw(&user.0, Signal::new(price.0, max_price)),
                            )
                        },
                    ),
                };
            }
        },
    );
}
