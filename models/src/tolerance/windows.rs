//! Rms values over fixed windows of the clock, and the share of a week's windows that may lie outside a band.

use std::collections::VecDeque;

use gridbit_engine::Time;

use super::standards::{TEN_MINUTES, WEEK};

const WINDOWS_IN_A_WEEK: usize = (WEEK.nanos() / TEN_MINUTES.nanos()) as usize;

/// Integrates one quantity, which is held from each evaluation to the next.
#[derive(Clone, Debug)]
pub(crate) struct Windows {
    length: Time,
    /// Of the open window, as far as it lies in the run.
    start: Time,
    end: Time,
    until: Time,
    /// Absent while the quantity is de-energised.
    held: Option<f64>,
    squares_s: f64,
    energised: Time,
}

/// A window that has closed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub(crate) start: Time,
    /// Over the time that was energised and in the run, if there was any. Other time would dilute it.
    pub(crate) rms: Option<f64>,
    /// Whether that was all of it.
    pub(crate) is_whole: bool,
}

impl Windows {
    pub(crate) fn new(length: Time, since_midnight: Time) -> Self {
        let end = length - Time::from_nanos(since_midnight.nanos() % length.nanos());
        Self { length, start: Time::ZERO, end, until: Time::ZERO, held: None, squares_s: 0.0, energised: Time::ZERO }
    }

    /// Takes `value` from `now` on, and hands over each window that has closed by then.
    pub(crate) fn see(&mut self, now: Time, value: Option<f64>, mut closed: impl FnMut(Window)) {
        while self.end <= now {
            self.integrate(self.end);
            closed(self.close());
        }
        self.integrate(now);
        self.held = value;
    }

    /// Closes the last window as the run ends.
    pub(crate) fn finish(&mut self, now: Time, mut closed: impl FnMut(Window)) {
        self.see(now, None, &mut closed);
        if self.start < now {
            closed(self.close());
        }
    }

    fn integrate(&mut self, until: Time) {
        let span = until - std::mem::replace(&mut self.until, until);
        if let Some(value) = self.held {
            self.squares_s += value * value * span.secs();
            self.energised += span;
        }
    }

    fn close(&mut self) -> Window {
        let (squares_s, energised) = (std::mem::take(&mut self.squares_s), std::mem::take(&mut self.energised));
        let rms = (energised > Time::ZERO).then(|| (squares_s / energised.secs()).sqrt());
        let window = Window { start: self.start, rms, is_whole: energised == self.length };
        (self.start, self.end) = (self.end, self.end + self.length);
        window
    }
}

/// The latest week of ten-minute windows. It slides, so that a bad spell cannot be split between two weeks.
#[derive(Clone, Debug)]
pub(crate) struct Week {
    /// The percentage that must be within the band.
    pub(crate) percent: u32,
    marks: VecDeque<Mark>,
    outside: u32,
    whole: u32,
    latest_outside: Time,
    is_breached: bool,
}

#[derive(Clone, Copy, Debug)]
struct Mark {
    is_outside: bool,
    is_whole: bool,
}

/// Too many of a week's windows outside the band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Excess {
    /// The start of the last of them.
    pub(crate) time: Time,
    pub(crate) outside: u32,
    pub(crate) allowed: u32,
}

impl Week {
    pub(crate) fn new(percent: u32) -> Self {
        Self { percent, marks: VecDeque::new(), outside: 0, whole: 0, latest_outside: Time::ZERO, is_breached: false }
    }

    /// Any window can count against the rule, but only a whole one adds to what is allowed.
    pub(crate) fn add(&mut self, window: Window, is_outside: bool) -> Option<Excess> {
        if self.marks.len() == WINDOWS_IN_A_WEEK {
            let oldest = self.marks.pop_front()?;
            self.outside -= u32::from(oldest.is_outside);
            self.whole -= u32::from(oldest.is_whole);
        }
        self.marks.push_back(Mark { is_outside, is_whole: window.is_whole });
        self.outside += u32::from(is_outside);
        self.whole += u32::from(window.is_whole);
        self.latest_outside = if is_outside { window.start } else { self.latest_outside };
        (self.marks.len() == WINDOWS_IN_A_WEEK).then(|| self.judge()).flatten()
    }

    /// The excess of the windows so far, unless the week that ended a window earlier had one too.
    pub(crate) fn judge(&mut self) -> Option<Excess> {
        let allowed = self.whole * (100 - self.percent) / 100;
        let was_breached = std::mem::replace(&mut self.is_breached, self.outside > allowed);
        (self.is_breached && !was_breached).then_some(Excess {
            time: self.latest_outside,
            outside: self.outside,
            allowed,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn excesses(percent: u32, windows: u64, outside: std::ops::Range<u64>) -> Vec<(u32, u32)> {
        let mut week = Week::new(percent);
        let window = |index| Window { start: TEN_MINUTES * index, rms: None, is_whole: true };
        let mut found: Vec<_> = (0..windows).filter_map(|at| week.add(window(at), outside.contains(&at))).collect();
        found.extend(week.judge());
        found.iter().map(|excess| (excess.outside, excess.allowed)).collect()
    }

    #[test]
    fn a_week_allows_fifty_windows_at_low_voltage_and_ten_at_medium() {
        assert_eq!([excesses(95, 1008, 0..50), excesses(99, 1008, 0..10)], [[], []]);
        assert_eq!([excesses(95, 1008, 0..51), excesses(99, 1008, 0..11)], [[(51, 50)], [(11, 10)]]);
    }

    #[test]
    fn a_bad_spell_across_two_weeks_is_one_breach_and_no_more_than_a_week_is_kept() {
        assert_eq!(excesses(95, 5000, 980..1040), [(51, 50)]);
        let mut week = Week::new(95);
        (0..5000)
            .for_each(|_| assert!(week.add(Window { start: Time::ZERO, rms: None, is_whole: true }, false).is_none()));
        assert_eq!(week.marks.len(), 1008);
    }

    #[test]
    fn time_without_power_or_outside_the_run_does_not_dilute_a_window() {
        let (mut windows, mut closed) = (Windows::new(TEN_MINUTES, Time::from_secs(540)), Vec::new());
        let mut note = |window: Window| closed.push((window.start.secs(), window.rms, window.is_whole));
        for (secs, value) in [(0, Some(2.0)), (120, None), (1260, Some(1.0)), (1560, Some(7.0))] {
            windows.see(Time::from_secs(secs), value, &mut note);
        }
        windows.finish(Time::from_secs(1870), &mut note);
        let expected = [
            (0.0, Some(2.0), false),
            (60.0, Some(2.0), false),
            (660.0, None, false),
            (1260.0, Some(5.0), true),
            (1860.0, Some(7.0), false),
        ];
        assert_eq!(closed, expected);
    }
}
