//! Overload events in words: which asset, for how long, and how far beyond its limit in its own unit.

use gridbit_input::figure::{counted, figure};
use serde::Serialize;

use super::verdict::{on_one_line, time};
use crate::Summary;
use crate::summary::{Excursion, OverloadEvent};

/// An event's extent, and a line for each of its worst limits.
#[derive(Serialize)]
pub(crate) struct EventText {
    pub(crate) extent: String,
    pub(crate) worst: Vec<String>,
}

impl Summary {
    /// The worst limit of the worst event, if there was one.
    pub(super) fn worst_overload(&self) -> Option<String> {
        let worst = self.overload_events.first()?.worst.first()?;
        let in_all = if worst.violations > 1 { " in all" } else { "" };
        let when = format!("for {}{in_all} from {}", length(worst.overloaded_s), self.instant(worst.start_s));
        let (name, unit) = (on_one_line(&worst.limit), worst.unit);
        let (value, bound) = (figure(worst.value), figure(worst.bound));
        let what = match unit {
            "pu" if worst.is_undervoltage() => format!("`{name}` was under {bound} pu {when}, down to {value} pu"),
            "pu" => format!("`{name}` was over {bound} pu {when}, up to {value} pu"),
            _ => format!("`{name}` was overloaded {when}, by up to {} on a limit of {bound} {unit}", excess(worst)),
        };
        Some(match self.overload_event_count {
            1 => what,
            count => format!("{what}, in the worst of {count} events"),
        })
    }

    pub(super) fn event_text(&self, event: &OverloadEvent) -> EventText {
        let [start, end] = [event.start_s, event.end_s].map(|secs| self.instant(secs));
        let (limits, overloaded) = (counted(event.limits as u64, "limit"), length(event.overloaded_s));
        EventText {
            extent: format!("from {start} to {end}, with {overloaded} of overload at {limits}"),
            worst: event.worst.iter().map(|excursion| self.excursion_text(excursion)).collect(),
        }
    }

    fn excursion_text(&self, excursion: &Excursion) -> String {
        let Excursion { limit, value, bound, unit, .. } = excursion;
        let (verb, side) = if excursion.is_undervoltage() { ("fell to", "under") } else { ("reached", "over") };
        let direction = if *value < 0.0 { " back to the source" } else { "" };
        let whose = if excursion.is_format_default { "the file format's default" } else { "its" };
        format!(
            "`{limit}` {verb} {} {unit}{direction} at {}, {} {side} {whose} limit of {} {unit}, and was {side} it for {}",
            figure(value.abs()),
            self.instant(excursion.peak_s),
            excess(excursion),
            figure(*bound),
            length(excursion.overloaded_s),
        )
    }
}

fn excess(excursion: &Excursion) -> String {
    format!("{} {}", figure((excursion.value.abs() - excursion.bound).abs()), excursion.unit)
}

/// An overload that is seen only as the run ends has no length.
fn length(secs: f64) -> String {
    if secs < 1e-3 { "an instant".to_owned() } else { time(secs).to_string() }
}
