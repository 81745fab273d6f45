//! Puts a report's data, styles and scripts into one file.

use serde::Serialize;

/// The version of the data within the page.
const FORMAT_VERSION: u32 = 1;
/// A scenario with a large feeder written into it is cut here.
const MOST_SCENARIO_BYTES: usize = 200_000;

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPTS: [&str; 14] = [
    include_str!("page/dom.js"),
    include_str!("page/format.js"),
    include_str!("page/canvas.js"),
    include_str!("page/chart.js"),
    include_str!("page/timeline.js"),
    include_str!("page/layout.js"),
    include_str!("page/feeder.js"),
    include_str!("page/convergence.js"),
    include_str!("page/run.js"),
    include_str!("page/grid.js"),
    include_str!("page/sweep.js"),
    include_str!("page/comparison.js"),
    include_str!("page/hosting.js"),
    include_str!("page/main.js"),
];

/// What every kind of report says of itself.
#[derive(Serialize)]
pub(crate) struct Heading<'a> {
    /// `run`, `sweep`, `comparison` or `hosting`.
    pub(crate) kind: &'static str,
    pub(crate) name: &'a str,
    pub(crate) passed: bool,
    pub(crate) scenario: &'a str,
}

#[derive(Serialize)]
struct Data<'a, T> {
    version: u32,
    gridbit: &'static str,
    is_scenario_cut: bool,
    #[serde(flatten)]
    heading: Heading<'a>,
    #[serde(flatten)]
    content: T,
}

pub(crate) fn page(heading: Heading, content: impl Serialize) -> String {
    let scenario = &heading.scenario[..heading.scenario.floor_char_boundary(MOST_SCENARIO_BYTES)];
    let data = Data {
        version: FORMAT_VERSION,
        gridbit: crate::GRIDBIT_VERSION,
        is_scenario_cut: scenario.len() < heading.scenario.len(),
        heading: Heading { scenario, ..heading },
        content,
    };
    // The data go in last, so that nothing in them is taken for a placeholder.
    TEMPLATE.replace("{{style}}", STYLE).replace("{{script}}", &SCRIPTS.join("\n")).replace("{{data}}", &inert(&data))
}

/// JSON that cannot end its script element or open a comment in it. These characters occur only within its strings.
fn inert(data: &impl Serialize) -> String {
    let json = serde_json::to_string(data).expect("reports have only text keys");
    json.replace('<', r"\u003c").replace('\u{2028}', r"\u2028").replace('\u{2029}', r"\u2029")
}
