//! Makes clocks from what scenarios and files say of dates and zones.

use gridbit_engine::{Clock, Time, WallTime};

use super::Error;
use super::zone::{Shown, Zone};
use crate::table::date_order;
use crate::table::messages::quoted;
use crate::table::stamp::{self, DAY, Dash, SECOND};

/// A scenario's `time_zone`, if it has one.
#[derive(Clone, Debug, Default)]
pub struct Calendar(pub(crate) Option<Zone>);

impl Calendar {
    /// That of the zone with this name.
    pub fn new(time_zone: Option<&str>) -> Result<Self, Error> {
        time_zone.map(Zone::named).transpose().map(Self)
    }

    /// The zone's name.
    pub fn time_zone(&self) -> Option<String> {
        self.0.as_ref().map(Zone::name)
    }

    /// The clock of a run that starts at `text`: a time of day, or a date and time.
    pub fn starting(&self, text: &str, duration: Time) -> Result<Clock, Error> {
        let refused = |why: &str, remedy: &str| Error::new(format!("{} {why}", quoted(text)), remedy);
        let spellings = "write \"2026-01-14 16:00\", \"16:00\" or PeakDay(\"16:00\")";
        let stamp = match stamp::parse(text.trim(), Dash::Offset) {
            Some((stamp, None)) if stamp.clock.is_none_or(|clock| clock <= DAY) => stamp,
            _ => return Err(refused("is no time on a clock", spellings)),
        };
        let Some(day) = stamp.day else {
            return match stamp.offset_s {
                Some(_) => Err(refused("has an offset but no date", "write the time alone, and set `time_zone`")),
                None => Ok(Clock::steady(WallTime::daily(stamp.clock.unwrap_or(0)))),
            };
        };
        let fits = date_order::fitting(&[(0, day)], None).map_err(|_| refused("is no date", spellings))?;
        let [fit] = fits[..] else { return Err(refused("can be read day first or month first", spellings)) };
        let local = i64::from(fit.first_day) * DAY + stamp.clock.unwrap_or(0);
        match (stamp.offset_s, &self.0) {
            (Some(offset_s), zone) => {
                let instant = local - i64::from(offset_s) * SECOND;
                Ok(clock_in(zone.as_ref().unwrap_or(&Zone::fixed(offset_s)), instant, duration))
            }
            (None, Some(zone)) if !matches!(zone.shows(local), Shown::Once(_)) => {
                Err(refused("is skipped or repeated by a clock change", "add its offset, such as +01:00"))
            }
            (None, _) => Ok(self.starting_at(WallTime::dated(local), duration)),
        }
    }

    /// The clock of a run that starts when this is first shown.
    pub fn starting_at(&self, start: WallTime, duration: Time) -> Clock {
        match self.0.as_ref().zip(start.dated_ns()) {
            Some((zone, local)) => clock_in(zone, zone.shows(local).first(), duration),
            None => Clock::steady(start),
        }
    }
}

/// The zone's clock from `instant` on, with its changes up to some days after `duration`, when cars may still leave.
pub(crate) fn clock_in(zone: &Zone, instant: i64, duration: Time) -> Clock {
    let offset_s = |after_s: i64| zone.offset_s(instant.saturating_add(after_s.saturating_mul(SECOND)));
    let (first_s, mut changes) = (offset_s(0), Vec::new());
    for day in 0..duration.steps_of(Time::DAY) as i64 + 3 {
        let (mut before_s, mut after_s) = (day * 86_400, (day + 1) * 86_400);
        let (old_s, new_s) = (offset_s(before_s), offset_s(after_s));
        if old_s != new_s {
            while after_s - before_s > 1 {
                let middle_s = before_s.midpoint(after_s);
                *(if offset_s(middle_s) == old_s { &mut before_s } else { &mut after_s }) = middle_s;
            }
            changes.push((Time::from_secs(after_s as u64), new_s - first_s));
        }
    }
    Clock { start: WallTime::dated(instant + i64::from(first_s) * SECOND), offset_s: Some(first_s), changes }
}
