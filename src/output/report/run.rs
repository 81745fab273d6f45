//! The report on one run.

use gridbit_models::simulation::{Outcome, Simulation, Violation};
use serde::Serialize;

use super::convergence::Convergence;
use super::drawing::{Control, Drawing};
use super::html::{Heading, page};
use super::timeline::{MOST_BUCKETS, Timeline};
use crate::Summary;
use crate::output::events::EventText;
use crate::output::zones::Zoning;
use crate::scenario::Plan;

/// Of limits, of transformers, of dead buses, and of zones.
const MOST_LISTED: usize = 200;

/// Follows a run, and makes its page.
#[derive(Serialize)]
pub(crate) struct RunReport {
    #[serde(skip)]
    scenario: String,
    timeline: Timeline,
    feeder: Drawing,
    #[serde(skip)]
    control: Control,
    convergence: Option<Convergence>,
}

/// A summary with its long lists cut, and what the page cannot work out from it.
#[derive(Serialize)]
struct Abridged {
    headline: String,
    events: Vec<EventText>,
    /// A line on the hottest of each.
    transformer: Option<String>,
    cable: Option<String>,
    /// As text, since JavaScript would round a large one.
    seed: String,
    overloaded_limits: usize,
    dead_buses: usize,
    zoning: Option<Zoning>,
    summary: Summary,
}

impl Abridged {
    fn of(whole: &Summary) -> Self {
        let mut summary = whole.clone();
        summary.limits.truncate(MOST_LISTED);
        summary.dead_buses.truncate(MOST_LISTED);
        summary.heat.transformers.truncate(MOST_LISTED);
        summary.derived.zone_members.clear();
        Self {
            headline: whole.headline(),
            events: whole.overload_events.iter().map(|event| whole.event_text(event)).collect(),
            transformer: whole.transformer_lines().into_iter().next(),
            cable: whole.cable_lines().into_iter().next(),
            seed: whole.seed.to_string(),
            overloaded_limits: whole.limits.iter().filter(|limit| limit.overloads > 0).count(),
            dead_buses: whole.dead_buses.len(),
            zoning: Zoning::of(&whole.derived.zone_members).map(|zoning| zoning.cut_to(MOST_LISTED)),
            summary,
        }
    }
}

#[derive(Serialize)]
struct Content<'a> {
    #[serde(flatten)]
    verdict: Abridged,
    #[serde(flatten)]
    gathered: &'a RunReport,
}

impl RunReport {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self {
            scenario: plan.text.clone(),
            timeline: Timeline::new(plan, MOST_BUCKETS),
            feeder: Drawing::default(),
            control: Control::of(&plan.setup),
            convergence: Convergence::new(plan),
        }
    }

    pub(crate) fn tick(&mut self, index: u64, simulation: &Simulation) {
        self.timeline.add_tick(index, simulation);
        if let Some(convergence) = &mut self.convergence {
            convergence.add_tick(index, simulation);
        }
    }

    pub(crate) fn violation(&mut self, violation: &Violation) {
        self.timeline.add_violation(violation);
    }

    pub(crate) fn outcome(&mut self, outcome: &Outcome, simulation: &Simulation) {
        self.timeline.add_outcome(outcome);
        self.feeder = Drawing::new(simulation.map(), &self.control);
    }

    pub(crate) fn page(&self, summary: &Summary) -> String {
        let heading = Heading { kind: "run", name: &summary.name, passed: summary.passed, scenario: &self.scenario };
        page(heading, Content { verdict: Abridged::of(summary), gathered: self })
    }
}
