//! Where on the run's clock an input lies, and whether the inputs agree on when the run begins.

use gridbit_engine::{Clock, Leg, Time, WallTime};
use gridbit_input::settings::Problem;
use gridbit_powerflow::Shape;

const YEAR: Time = Time::from_secs(365 * 86_400);

/// The time that a profile or a load shape covers.
#[derive(Clone, Debug)]
pub(super) struct Coverage {
    /// From its first row on. Without one it begins with the run.
    pub(super) clock: Option<Clock>,
    pub(super) length: Time,
    pub(super) repeats: bool,
    /// Whether its dates stand for those of any year.
    pub(super) lacks_year: bool,
}

impl Coverage {
    /// A shape without dates begins with the day, or with the year if it is longer. A shorter one has no clock.
    pub(super) fn of_shape(shape: &Shape) -> Self {
        let length = shape.period();
        if let Some(clock) = shape.timing.clock() {
            return Self { clock: Some(clock), length, repeats: false, lacks_year: false };
        }
        let start = match length {
            Time::DAY => Some(WallTime::daily(0)),
            _ if length < Time::DAY => None,
            _ => WallTime::midnight(if length == YEAR + Time::DAY { 2000 } else { 2001 }, 1, 1),
        };
        Self { clock: start.map(Clock::steady), length, repeats: true, lacks_year: length > Time::DAY }
    }

    /// Its clock, if that has dates.
    pub(super) fn calendar(&self) -> Option<&Clock> {
        self.clock.as_ref().filter(|clock| clock.start.is_dated())
    }

    /// Whether, on a run's clock, it starts again when it ends. A whole day or year that names none does.
    pub(super) fn comes_round(&self) -> bool {
        let is_daily = self.length == Time::DAY && self.clock.as_ref().is_some_and(|clock| !clock.start.is_dated());
        self.repeats || is_daily || (self.lacks_year && self.length >= YEAR)
    }

    /// How it plays in a run, if that does not start before it.
    pub(super) fn legs(&self, run: &Clock) -> Option<Vec<Leg>> {
        let Some(own) = &self.clock else { return Some(vec![Leg::default()]) };
        let start = if self.lacks_year { in_year_of(run.start, own.start) } else { run.start };
        let position_ns = match own.instant_ns().zip(run.instant_ns()).filter(|_| !self.lacks_year) {
            Some((own_ns, run_ns)) => run_ns - own_ns,
            None => own.until_ns(start),
        };
        let period = if self.comes_round() { self.length } else { Time::NEVER };
        let follows_run = own.changes.is_empty() && (own.offset_s.is_none() || self.repeats);
        let clock = if follows_run { run } else { &Clock::steady(start) };
        (position_ns >= 0 || self.comes_round()).then(|| clock.legs(position_ns, period))
    }

    /// How it plays in a run that it covers.
    pub(super) fn covering(&self, name: &str, run: &Clock, duration: Time) -> Result<Vec<Leg>, Problem> {
        let is_within = |(leg, length): (Leg, Time)| leg.position + length <= self.length;
        let legs = self.legs(run).filter(|legs| self.comes_round() || Leg::lengths(legs, duration).all(is_within));
        legs.ok_or_else(|| {
            let cause = match &self.clock {
                Some(own) => {
                    let [from, to] = [Time::ZERO, self.length].map(|time| own.text(time));
                    format!(
                        "{name} covers {from} to {to}, and the run lasts from {} to {}",
                        run.start,
                        run.text(duration)
                    )
                }
                None => format!("{name} covers {}, and the run lasts {duration}", self.length),
            };
            Problem::new("", cause, "move `start`, shorten `duration`, or use a longer time series")
        })
    }
}

/// The same day and time in the year of `other`. The 28th of February stands in for the 29th.
fn in_year_of(time: WallTime, other: WallTime) -> WallTime {
    let ((_, month, day), (year, ..)) = (time.date(), other.date());
    let midnight = WallTime::midnight(year, month, day).or(WallTime::midnight(year, month, day - 1));
    midnight.filter(|_| time.is_dated()).map_or(time, |midnight| midnight.plus_ns(time.of_day_ns()))
}

/// What an input's clock shows when the run begins.
#[derive(Clone, Debug)]
pub(super) struct Beginning {
    pub(super) name: String,
    pub(super) clock: Clock,
    pub(super) lacks_year: bool,
    /// Whether its own `start` picks the day.
    pub(super) is_chosen: bool,
}

impl Beginning {
    fn differs_from(&self, other: &Self) -> bool {
        let (one, two) = (self.clock.start, other.clock.start);
        if !one.is_dated() || !two.is_dated() || (self.is_chosen && other.is_chosen) {
            return one.of_day_ns() != two.of_day_ns();
        }
        match self.clock.instant_ns().zip(other.clock.instant_ns()) {
            _ if self.lacks_year || other.lacks_year => in_year_of(one, two) != two && in_year_of(two, one) != one,
            Some((one_ns, two_ns)) => one_ns != two_ns,
            None => one != two,
        }
    }

    fn text(&self) -> String {
        let (start, name) = (self.clock.start, &self.name);
        match self.clock.offset_s {
            _ if self.lacks_year => {
                let day = start.of_year_ns() / Time::DAY.signed_nanos() + 1;
                format!("{name} at {} on day {day} of the year", WallTime::daily(start.of_day_ns()))
            }
            Some(_) => format!("{name} at {}", self.clock.stamp(Time::ZERO)),
            None => format!("{name} at {start}"),
        }
    }
}

/// The warning that the inputs call for, if they do not share the run's clock.
pub(super) fn disagreement(beginnings: &[Beginning], run: Option<&Clock>, duration: Time) -> Option<String> {
    if run.is_some_and(|run| run.offset_s.is_some()) {
        return None;
    }
    let remedy = match run {
        None => "set the scenario's `start`, which puts them on one clock",
        Some(run) if run.start.is_dated() => "set `time_zone`, to say on which clock `start` is read",
        Some(_) => "give `start` a date, and set `time_zone` if the clocks change",
    };
    let mut pairs =
        beginnings.iter().enumerate().flat_map(|(at, one)| beginnings[..at].iter().map(move |two| (two, one)));
    if let Some((one, two)) = pairs.find(|(one, two)| one.differs_from(two)) {
        return Some(format!("inputs begin at different moments: {}, and {}; {remedy}", one.text(), two.text()));
    }
    let is_reset = |input: &&Beginning| input.clock.changes.first().is_some_and(|change| change.0 < duration);
    let input = beginnings.iter().find(is_reset).filter(|_| run.is_some())?;
    Some(format!("the clocks of {} change during the run, and the run's does not; {remedy}", input.name))
}
