//! The report on a comparison.

use std::io;

use gridbit_models::simulation::{Outcome, Simulation, Violation};
use serde::Serialize;

use super::ComparisonSummary;
use crate::Summary;
use crate::output::report::html::{Heading, page};
use crate::output::report::timeline::{MOST_BUCKETS, Timeline};
use crate::run::Observer;
use crate::scenario::Plan;

/// One code's curves, and the folder that has its own report.
#[derive(Serialize)]
pub(super) struct Overlay {
    folder: String,
    timeline: Timeline,
}

impl Overlay {
    /// For one run among `codes`.
    pub(super) fn new(plan: &Plan, codes: usize, folder: String) -> Self {
        Self { folder, timeline: Timeline::new(plan, MOST_BUCKETS.div_ceil(codes as u64)) }
    }
}

impl Observer for Overlay {
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()> {
        self.timeline.add_tick(index, simulation);
        Ok(())
    }

    fn violation(&mut self, violation: &Violation) -> io::Result<()> {
        self.timeline.add_violation(violation);
        Ok(())
    }

    fn outcome(&mut self, outcome: &Outcome, _: &Simulation) {
        self.timeline.add_outcome(outcome);
    }
}

#[derive(Serialize)]
struct Content<'a> {
    /// As text, since JavaScript would round a large one.
    seed: String,
    codes: Vec<Code<'a>>,
    warnings: &'a [String],
    notes: &'a [String],
    best_schedule: Option<String>,
}

#[derive(Serialize)]
struct Code<'a> {
    code: &'a str,
    is_yardstick: bool,
    passed: bool,
    reason: Option<&'a str>,
    planner_distance_kw: Option<f64>,
    replay: &'a str,
    /// Without its long lists, which the code's own report shows.
    run: Option<Summary>,
    #[serde(flatten)]
    overlay: &'a Overlay,
}

/// `overlays` come in the order of the summary's codes.
pub(super) fn comparison_page(summary: &ComparisonSummary, overlays: &[Overlay], scenario: &str) -> String {
    let brief = |run| Summary { limits: Vec::new(), dead_buses: Vec::new(), first_trips: Vec::new(), ..run };
    let codes = summary.codes.iter().zip(overlays).map(|(code, overlay)| Code {
        code: &code.code,
        is_yardstick: code.is_yardstick,
        passed: code.passed,
        reason: code.reason.as_deref(),
        planner_distance_kw: code.planner_distance_kw,
        replay: &code.replay,
        run: code.summary.clone().map(brief),
        overlay,
    });
    let heading = Heading { kind: "comparison", name: &summary.name, passed: summary.passed, scenario };
    let content = Content {
        seed: summary.seed.to_string(),
        codes: codes.collect(),
        warnings: &summary.warnings,
        notes: &summary.notes,
        best_schedule: summary.best_schedule_sentence(),
    };
    page(heading, content)
}
