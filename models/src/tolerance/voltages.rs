//! Holds each phase's voltage, and each bus's unbalance, against its standard during a run.

use gridbit_engine::Time;
use gridbit_powerflow::Solution;

use super::standards::{MOST_UNBALANCE_PERCENT, TEN_MINUTES, UNBALANCE_WINDOWS_PERCENT, VoltageRule};
use super::windows::{Excess, Week, Window, Windows};
use super::{Breaches, Found, Rule, Tolerances};
use crate::feeder::{DE_ENERGISED, PhaseVoltage};

/// Rounding alone must not carry an rms value out of its band.
const ROUNDING: f64 = 1e-10;

pub(crate) struct VoltageRecords {
    phases: Vec<(Windows, PhaseRecord)>,
    buses: Vec<(Windows, UnbalanceRecord)>,
}

struct PhaseRecord {
    voltage: PhaseVoltage,
    rule: VoltageRule,
    week: Option<Week>,
}

struct UnbalanceRecord {
    phases: [PhaseVoltage; 3],
    week: Week,
}

impl VoltageRecords {
    pub(crate) fn new(tolerances: &Tolerances) -> Self {
        let windows = |length| Windows::new(length, tolerances.since_midnight);
        let of_phase = |&(voltage, rule): &(PhaseVoltage, VoltageRule)| {
            let week = rule.mostly_pu.map(|(_, percent)| Week::new(percent));
            (windows(rule.window), PhaseRecord { voltage, rule, week })
        };
        let of_bus =
            |&phases| (windows(TEN_MINUTES), UnbalanceRecord { phases, week: Week::new(UNBALANCE_WINDOWS_PERCENT) });
        Self {
            phases: tolerances.voltages.iter().map(of_phase).collect(),
            buses: tolerances.unbalances.iter().map(of_bus).collect(),
        }
    }

    /// `monitored` gives a limit's monitored value by its number in the feeder.
    pub(crate) fn see(
        &mut self,
        now: Time,
        monitored: impl Fn(usize) -> f64,
        solution: Option<Solution>,
        breaches: &mut Breaches,
    ) {
        let v_pu = |voltage: &PhaseVoltage| {
            Some(monitored(voltage.limits[1])).filter(|&over| over != DE_ENERGISED).map(|over| voltage.middle_pu + over)
        };
        for (windows, record) in &mut self.phases {
            windows.see(now, v_pu(&record.voltage), |window| record.judge(window, breaches));
        }
        for (windows, record) in &mut self.buses {
            let [a, b, c] = record.phases.map(|phase| phase.node);
            let unbalance = record.phases.iter().all(|phase| v_pu(phase).is_some()).then(|| {
                let of = |solution: Solution| unbalance([[a, b], [b, c], [c, a]].map(|it| solution.volts_between(it)));
                solution.map_or(f64::NAN, of)
            });
            windows.see(now, unbalance, |window| record.judge(window, breaches));
        }
    }

    /// Judges the last windows, and a run that was shorter than a week.
    pub(crate) fn finish(&mut self, now: Time, breaches: &mut Breaches) {
        for (windows, record) in &mut self.phases {
            windows.finish(now, |window| record.judge(window, breaches));
            let excess = record.week.as_mut().and_then(Week::judge);
            record.report(excess, breaches);
        }
        for (windows, record) in &mut self.buses {
            windows.finish(now, |window| record.judge(window, breaches));
            let excess = record.week.judge();
            record.report(excess, breaches);
        }
    }
}

impl PhaseRecord {
    fn judge(&mut self, window: Window, breaches: &mut Breaches) {
        let (low_pu, high_pu) = self.rule.always_pu;
        if let Some(value) = window.rms.filter(|_| is_outside(window, self.rule.always_pu)) {
            let (side, allowed) = if value < low_pu { (0, low_pu) } else { (1, high_pu) };
            let (limit, rule) = (self.voltage.limits[side], Rule::Window(self.rule.standard));
            breaches.add(Found { limit, rule, time: window.start, value, allowed });
        }
        let excess = self.week.as_mut().and_then(|week| week.add(window, is_outside(window, self.rule.usual_pu())));
        self.report(excess, breaches);
    }

    fn report(&self, excess: Option<Excess>, breaches: &mut Breaches) {
        if let Some((excess, (band_pu, percent))) = excess.zip(self.rule.mostly_pu) {
            breaches.add(found(excess, self.voltage, Rule::Share { band_pu, percent }));
        }
    }
}

impl UnbalanceRecord {
    fn judge(&mut self, window: Window, breaches: &mut Breaches) {
        let excess = self.week.add(window, is_outside(window, (0.0, MOST_UNBALANCE_PERCENT / 100.0)));
        self.report(excess, breaches);
    }

    fn report(&self, excess: Option<Excess>, breaches: &mut Breaches) {
        if let Some(excess) = excess {
            breaches.add(found(excess, self.phases[0], Rule::Unbalance { percent: self.week.percent }));
        }
    }
}

fn found(excess: Excess, voltage: PhaseVoltage, rule: Rule) -> Found {
    let Excess { time, outside, allowed } = excess;
    Found { limit: voltage.limits[0], rule, time, value: outside.into(), allowed: allowed.into() }
}

/// A value that is not a number is outside.
fn is_outside(window: Window, (low, high): (f64, f64)) -> bool {
    window.rms.is_some_and(|rms| !(low - ROUNDING..=high + ROUNDING).contains(&rms))
}

/// Negative over positive sequence. The three line voltages' magnitudes fix it, whatever the order of the phases.
fn unbalance(lines_v: [f64; 3]) -> f64 {
    let squares = lines_v.map(|volts| volts * volts);
    let beta = squares.iter().map(|square| square * square).sum::<f64>() / squares.iter().sum::<f64>().powi(2);
    let root = (3.0 - 6.0 * beta).clamp(0.0, 1.0).sqrt();
    ((1.0 - root) / (1.0 + root)).sqrt()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use gridbit_powerflow::Complex;

    #[test]
    fn unbalance_is_the_negative_sequence_that_was_put_in() {
        let at = |size: f64, angle: f64| Complex::new(size * angle.cos(), size * angle.sin());
        for (negative, angle) in [(0.0, 0.0), (0.02, 0.7), (0.3, 2.0)] {
            let [a, b, c] =
                [0.0, TAU / 3.0, -TAU / 3.0].map(|turn| at(1.0, -turn) + at(negative, angle + turn) + at(0.1, 1.0));
            let found = super::unbalance([a - b, b - c, c - a].map(|line| line.norm_sqr().sqrt()));
            assert!((found - negative).abs() < 1e-7, "{found} for {negative}");
        }
    }
}
