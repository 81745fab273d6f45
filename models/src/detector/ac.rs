//! The detector on an AC feeder: one power flow at each look, held against every rating and the voltage band.

use gridbit_engine::Time;

use super::watch::TOLERANCE;
use super::{Findings, Look, Watch};
use crate::ac::{ControlMode, Failure, PowerFlow};
use crate::feeder::{AcFeeder, Cursor, OvercurrentWatch};
use crate::vector::vectorised;

/// Limits are scanned in blocks, most of which hold nothing new.
const BLOCK: usize = 128;

pub(crate) struct AcDetector {
    pub(crate) flow: PowerFlow,
    cursor: Cursor,
    /// Each outlet's load at the latest look.
    pub(crate) outlets_kw: Vec<f64>,
    /// Each limit's stress at the latest look. They mean nothing unless `source_kw` is there.
    pub(crate) stresses: Vec<f64>,
    /// What the sources delivered at the latest look, if that had a solution.
    pub(crate) source_kw: Option<f64>,
    /// Each limit's highest stress, and when it had that.
    pub(crate) peaks: Vec<f64>,
    pub(crate) peak_times: Vec<Time>,
    /// Each limit's bound with the tolerance, or minus infinity while it is overloaded: above this a look is news.
    alarms: Vec<f64>,
    /// How many limits are overloaded now.
    pub(crate) overloaded: usize,
    /// The first step without a solution, and how many there were.
    pub(crate) unsolved: Option<(Failure, u64)>,
    pub(crate) overcurrent: OvercurrentWatch,
    last_unsolved: Option<Time>,
    has_started: bool,
}

impl AcDetector {
    pub(crate) fn new(ac: &AcFeeder) -> Self {
        let bounds = &ac.limits.bounds;
        Self {
            flow: ac.settling_flow(),
            cursor: Cursor::default(),
            outlets_kw: vec![0.0; ac.outlets.len()],
            stresses: vec![0.0; bounds.len()],
            source_kw: None,
            peaks: vec![f64::MIN; bounds.len()],
            peak_times: vec![Time::ZERO; bounds.len()],
            alarms: bounds.iter().map(|bound| bound * (1.0 + TOLERANCE)).collect(),
            overloaded: 0,
            unsolved: None,
            overcurrent: OvercurrentWatch::new(ac),
            last_unsolved: None,
            has_started: false,
        }
    }

    /// How many switchings have taken place.
    pub(crate) fn switchings(&self) -> usize {
        self.cursor.switched
    }

    /// Sets the network's inputs for `now`, with the steered loads that are in `outlets_kw`.
    pub(crate) fn bring_to(&mut self, ac: &AcFeeder, now: Time) {
        ac.bring_to(&mut self.flow, now, &mut self.cursor, &mut self.outlets_kw);
    }

    /// Solves the network as it was last brought, and looks at each limit. `watches` starts with limit number `first`.
    pub(crate) fn look(
        &mut self,
        ac: &AcFeeder,
        now: Time,
        (first, watches): (usize, &mut [Watch]),
        findings: &mut Findings,
    ) {
        let is_control_due = self.flow.next_control_action().is_some_and(|due| due <= now);
        if self.flow.solution().is_some() && self.source_kw.is_some() && !is_control_due {
            return;
        }
        match self.flow.solve() {
            Ok(solution) => {
                ac.limits.measure(solution, &mut self.stresses);
                self.overcurrent.see(ac, solution, now);
                self.source_kw = Some(solution.source_kw());
                self.scan(ac, now, (first, watches), findings);
            }
            Err(failure) => {
                tracing::info!("{failure}");
                self.source_kw = None;
                // An instant is looked at again after bits arrive, and counts once.
                let is_new = self.last_unsolved.replace(now) != Some(now);
                self.unsolved.get_or_insert((failure, 0)).1 += u64::from(is_new);
            }
        }
        // Controls start settled, as users do, and keep their delays from then on.
        if !std::mem::replace(&mut self.has_started, true) && ac.has_controls {
            self.flow.set_control_mode(ControlMode::Timed);
        }
    }

    fn scan(&mut self, ac: &AcFeeder, now: Time, (first, watches): (usize, &mut [Watch]), findings: &mut Findings) {
        let Self { stresses, peaks, peak_times, alarms, overloaded, .. } = self;
        let mut sound = |limit: usize, stress: f64, alarm: &mut f64| {
            let look = look_at(ac, limit, stress, now);
            *overloaded = *overloaded + usize::from(look.is_overload()) - usize::from(*alarm == f64::NEG_INFINITY);
            *alarm = if look.is_overload() { f64::NEG_INFINITY } else { look.capacity_kw * (1.0 + TOLERANCE) };
            watches[limit].see(first + limit, look, findings);
        };
        let records = peaks.chunks_mut(BLOCK).zip(peak_times.chunks_mut(BLOCK));
        let blocks = stresses.chunks(BLOCK).zip(alarms.chunks_mut(BLOCK)).zip(records).enumerate();
        vectorised(
            #[inline(always)]
            move || {
                for (block, ((stresses, alarms), (peaks, peak_times))) in blocks {
                    if !all_within(stresses, peaks) {
                        for ((peak, time), &stress) in peaks.iter_mut().zip(peak_times).zip(stresses) {
                            (*peak, *time) = if stress > *peak { (stress, now) } else { (*peak, *time) };
                        }
                    }
                    if !all_within(stresses, alarms) {
                        for (limit, (&stress, alarm)) in (block * BLOCK..).zip(stresses.iter().zip(alarms)) {
                            if stress > *alarm || stress.is_nan() {
                                sound(limit, stress, alarm);
                            }
                        }
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn all_within(values: &[f64], bounds: &[f64]) -> bool {
    // As wide as the numbers, so that the comparisons need no packing.
    values.iter().zip(bounds).fold(u64::MAX, |all, (value, bound)| if value <= bound { all } else { 0 }) != 0
}

/// A look at an AC limit holds its stress and bound, which are not in kW.
pub(crate) fn look_at(ac: &AcFeeder, limit: usize, stress: f64, time: Time) -> Look {
    Look { time, load_kw: crate::vector::larger(stress, 0.0), capacity_kw: ac.limits.bounds[limit] }
}
