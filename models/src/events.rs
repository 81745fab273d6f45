//! `events: [...]`: what happens at a stated time.

use std::collections::BTreeMap;

use gridbit_engine::Time;
use serde::Deserialize;

use crate::channel::Outage;
use crate::feeder::Feeder;
use crate::{Allowed, Checker};

/// One event, as a scenario writes it.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub struct EventSettings(Event);

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum Event {
    Capacity { at: Time, kw: f64, limit: Option<String> },
    ChannelOutage { at: Time, lasting: Time, share: Option<f64>, below: Option<String> },
    Open { at: Time, line: String },
    Close { at: Time, line: String },
    LineOutage { at: Time, lasting: Time, line: String },
}

/// The checked events that are not part of a limit's curve.
#[derive(Debug, Default)]
pub struct Events {
    pub(crate) outages: Vec<Outage>,
}

impl Events {
    /// Checks `events`, and writes the changes of capacity into the feeder's limits.
    pub fn check(events: &[EventSettings], feeder: &mut Feeder, checker: &mut Checker) -> Self {
        let mut checked = Self::default();
        let mut capacities: BTreeMap<usize, Vec<(Time, f64)>> = BTreeMap::new();
        for (index, EventSettings(event)) in events.iter().enumerate() {
            checker.within(&format!("events.{index}"), |checker| match event {
                Event::Capacity { at, kw, limit } => {
                    let kw = checker.number("kw", *kw, Allowed::NOT_NEGATIVE);
                    let limit = limit.as_ref().and_then(|name| feeder.find_limit("limit", name, checker));
                    if is_in_run(*at, checker) {
                        capacities.entry(limit.unwrap_or(0)).or_default().push((*at, kw));
                    }
                }
                Event::Open { at, line } => switch(line, &[(*at, false)], feeder, checker),
                Event::Close { at, line } => switch(line, &[(*at, true)], feeder, checker),
                Event::LineOutage { at, lasting, line } => {
                    let end = *at + checker.span("lasting", *lasting);
                    switch(line, &[(*at, false), (end, true)], feeder, checker);
                }
                Event::ChannelOutage { at, lasting, share, below } => {
                    let span = *at..*at + checker.span("lasting", *lasting);
                    let share = checker.number_or("share", *share, 1.0, Allowed::SHARE);
                    let bus = below.as_ref().and_then(|name| {
                        feeder.bus_named("below", name).map_err(|problem| checker.report(problem)).ok()
                    });
                    if is_in_run(*at, checker) {
                        checked.outages.push(Outage {
                            span,
                            share,
                            buses: feeder.buses[bus.unwrap_or(0)].below.clone(),
                        });
                    }
                }
            });
        }
        for (limit, mut changes) in capacities {
            changes.sort_by_key(|change| change.0);
            feeder.change_capacity(limit, &changes);
        }
        checked
    }

    /// When each channel outage starts and ends, and the share of users that it covers.
    pub fn channel_outages(&self) -> impl Iterator<Item = (Time, Time, f64)> {
        self.outages.iter().map(|outage| (outage.span.start, outage.span.end, outage.share))
    }
}

/// Has `line` open or close at each of these times.
fn switch(line: &str, switchings: &[(Time, bool)], feeder: &mut Feeder, checker: &mut Checker) {
    let Some(ac) = &mut feeder.ac else {
        return checker.refuse("", "only an AC feeder has lines to switch", "on a tree, use a `Capacity` event");
    };
    is_in_run(switchings[0].0, checker);
    if let Err(error) = switchings.iter().try_for_each(|&(time, closes)| ac.add_switching(time, line, closes)) {
        checker.refuse("line", format!("`{line}`: {}", error.cause), error.remedy);
    }
}

fn is_in_run(at: Time, checker: &mut Checker) -> bool {
    let duration = checker.duration();
    if at > duration {
        checker.note("at", format!("the event at {at} never happens, since the run ends at {duration}"));
    }
    at <= duration
}
