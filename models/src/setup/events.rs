//! `events: [...]`: what happens at a stated time.

use std::collections::BTreeMap;

use gridbit_engine::Time;
use serde::Deserialize;

use crate::channel::Outage;
use crate::check::{Allowed, Checker, Moment};
use crate::feeder::{Action, Feeder};

/// One event, as a scenario writes it.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub struct EventSettings(Event);

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum Event {
    Capacity { at: Moment, kw: f64, limit: Option<String> },
    ChannelOutage { at: Moment, lasting: Time, share: Option<f64>, below: Option<String> },
    Open { at: Moment, line: String },
    Close { at: Moment, line: String },
    LineOutage { at: Moment, lasting: Time, line: String },
}

impl Event {
    fn at(&self) -> Moment {
        let (Self::Capacity { at, .. }
        | Self::ChannelOutage { at, .. }
        | Self::Open { at, .. }
        | Self::Close { at, .. }
        | Self::LineOutage { at, .. }) = self;
        *at
    }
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
        let mut actions = Vec::new();
        for (index, EventSettings(event)) in events.iter().enumerate() {
            if checker.has_found_enough() {
                break;
            }
            let at = checker.moment(&format!("events.{index}.at"), event.at());
            checker.within(&format!("events.{index}"), |checker| match event {
                Event::Capacity { kw, limit, .. } => {
                    let kw = checker.number("kw", *kw, Allowed::NOT_NEGATIVE);
                    let limit = limit.as_ref().and_then(|name| feeder.find_limit("limit", name, checker));
                    if is_in_run(at, checker) {
                        capacities.entry(limit.unwrap_or(0)).or_default().push((at, kw));
                    }
                }
                Event::Open { line, .. } => actions.extend(switch(line, &[(at, Action::Open)], feeder, checker)),
                Event::Close { line, .. } => actions.extend(switch(line, &[(at, Action::Close)], feeder, checker)),
                Event::LineOutage { lasting, line, .. } => {
                    let end = at + checker.span("lasting", *lasting);
                    actions.extend(switch(
                        line,
                        &[(at, Action::OutageStarts), (end, Action::OutageEnds)],
                        feeder,
                        checker,
                    ));
                }
                Event::ChannelOutage { lasting, share, below, .. } => {
                    let span = at..at + checker.span("lasting", *lasting);
                    let share = checker.number_or("share", *share, 1.0, Allowed::SHARE);
                    let bus = below.as_ref().and_then(|name| {
                        feeder.bus_named("below", name).map_err(|problem| checker.report(problem)).ok()
                    });
                    if is_in_run(at, checker) {
                        checked.outages.push(Outage {
                            span,
                            share,
                            buses: feeder.buses[bus.unwrap_or(0)].below.clone(),
                        });
                    }
                }
            });
        }
        if let Some(ac) = feeder.ac_mut() {
            ac.schedule(actions);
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

/// These actions on `line`, if the feeder has it.
fn switch<'a>(
    line: &'a str,
    actions: &[(Time, Action)],
    feeder: &Feeder,
    checker: &mut Checker,
) -> Vec<(Time, &'a str, Action)> {
    match feeder.model.as_ac().map(|ac| ac.is_closed_at_first(line)) {
        None => checker.refuse("", "only an AC feeder has lines to switch", "on a tree, use a `Capacity` event"),
        Some(Err(error)) => checker.refuse("line", format!("`{line}`: {}", error.cause), error.remedy),
        Some(Ok(is_closed)) => {
            if !is_closed && actions[0].1 == Action::OutageStarts {
                checker.note(
                    "line",
                    format!("`{line}` is open in the feeder's file, and the end of an outage does not close it"),
                );
            }
            is_in_run(actions[0].0, checker);
            return actions.iter().map(|&(time, action)| (time, line, action)).collect();
        }
    }
    Vec::new()
}

fn is_in_run(at: Time, checker: &mut Checker) -> bool {
    let duration = checker.duration();
    if at > duration {
        let [at, end] = [at, duration].map(|time| checker.time_text(time));
        checker.warn("at", format!("the event at {at} never happens, since the run ends at {end}"));
    }
    at <= duration
}
