//! The report on a hosting study.

use gridbit_input::settings::syntax::{Item, Node};
use serde::Serialize;

use super::HostingSummary;
use crate::Scenario;
use crate::expect::Expectation;
use crate::output::report::html::{Heading, page};
use crate::scenario::Plan;

/// The summary must fit one page, and the whole scenario stands below it.
const MOST_VALUE_BYTES: usize = 90;

/// Pairs of a field and its value.
type Settings = Vec<(String, String)>;

#[derive(Serialize)]
struct Content<'a> {
    summary: &'a HostingSummary,
    start: Option<String>,
    duration_s: f64,
    tick_s: f64,
    users: Vec<Users>,
    voltage_band_pu: Option<(f64, f64)>,
    limits: Settings,
    channel: Settings,
    /// Whatever else the scenario sets that bears on the answer.
    other: Settings,
    expectations: Vec<Expected>,
}

/// One entry of the scenario's `users`.
#[derive(Serialize)]
struct Users {
    name: String,
    settings: Settings,
}

#[derive(Serialize)]
struct Expected {
    written: String,
    bound: Option<f64>,
}

impl Expected {
    fn of(expectation: Expectation) -> Self {
        let bound = expectation.bound().map(|(_, bound, _)| bound);
        Self { written: expectation.written(), bound: bound.or(expectation.allowed_time().map(|time| time.secs())) }
    }
}

pub(super) fn hosting_page(summary: &HostingSummary, scenario: &Scenario, plan: &Plan) -> String {
    let text = scenario.document().text();
    let root = Node::root(text);
    let part = |field: &str| root.child(field).map(|item| item.value.content());
    let within = |field: &str, left_out: &[&str]| part(field).map(|node| settings(node, left_out)).unwrap_or_default();
    let at_root = |fields: &[&str]| -> Settings {
        root.items().filter_map(setting).filter(|(field, _)| fields.contains(&field.as_str())).collect()
    };
    let users = part("users").into_iter().flat_map(Node::items).enumerate().map(|(entry, item)| {
        let name = plan.setup.parts().groups.iter().find(|group| group.entry() == entry).map(|group| group.name());
        let is_grown = summary.groups.iter().any(|grown| Some(grown.as_str()) == name);
        // What the study varies would mislead.
        let left_out: &[&str] = if is_grown { &["name", "count", "at"] } else { &["name"] };
        Users {
            name: name.or(item.value.name()).unwrap_or_default().to_owned(),
            settings: settings(item.value, left_out),
        }
    });
    let content = Content {
        summary,
        start: plan.check.clock.as_ref().map(|clock| clock.text(gridbit_engine::Time::ZERO)),
        duration_s: plan.check.duration_s,
        tick_s: plan.check.tick_s,
        users: users.collect(),
        voltage_band_pu: plan.setup.parts().feeder.voltage_band_pu(),
        limits: [within("feeder", &["min_v_pu", "max_v_pu"]), within("supplier", &["code"]), at_root(&["tolerance"])]
            .concat(),
        channel: [within("channel", &[]), at_root(&["meter"])].concat(),
        other: at_root(&["base_load_kw", "events", "heat"]),
        expectations: plan.expectations.iter().copied().map(Expected::of).collect(),
    };
    page(Heading { kind: "hosting", name: &summary.name, passed: true, scenario: text }, content)
}

fn settings(node: Node, left_out: &[&str]) -> Settings {
    node.items().filter_map(setting).filter(|(field, _)| !left_out.contains(&field.as_str())).collect()
}

fn setting(item: Item) -> Option<(String, String)> {
    let value = item.value.text().split_whitespace().collect::<Vec<_>>().join(" ");
    let kept = &value[..value.floor_char_boundary(MOST_VALUE_BYTES)];
    Some((item.key?.text.to_owned(), if kept.len() < value.len() { format!("{kept}…") } else { value }))
}
