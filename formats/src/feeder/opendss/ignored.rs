//! Tells of the properties and options that are not modelled, where they could matter.

use std::collections::HashMap;

use gridbit_powerflow::{Network, Rating, Transformer};

use super::circuit::{Circuit, Object};
use super::modes::Mode;
use super::syntax::Parameter;
use super::value::Value;
use super::{Outcome, Place, Problem};
use crate::feeder::remarks::{RemarksByKind, VOLTAGE_LIMITS};

const WATCHED_PROPERTIES: [&str; 13] = [
    "xrconst",
    "rneut",
    "xneut",
    "vminnorm",
    "action",
    "state",
    "normal",
    "lock",
    "normamps",
    "normhkva",
    "emergamps",
    "emerghkva",
    "ratings",
];
const WATCHED_OPTIONS: [&str; 9] =
    ["mode", "type", "class", "hour", "sec", "time", "loadmodel", "normvminpu", "normvmaxpu"];
const DRAWING_MODE: &str = "mode=montecarlo or ld";
const FAULT_STUDY: &str = "mode=faultstudy";
/// OpenDSS's rating of a line code that states none.
const DEFAULT_RATING_A: f64 = 400.0;
/// Ratings that are written out in rounded figures differ by less than this share.
const ROUNDING: f64 = 0.01;

/// The last value that the script gave to each watched property of an object, or to each watched option.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stated(Vec<Statement>);

#[derive(Clone, Debug)]
struct Statement {
    name: &'static str,
    /// In lower case, and cut short.
    word: String,
    numbers: Vec<f64>,
    place: Place,
}

impl Stated {
    pub(super) fn record_property(&mut self, name: &'static str, value: Value, place: &Place) {
        if WATCHED_PROPERTIES.contains(&name) {
            self.record(name, value, place);
        }
    }

    pub(super) fn record_option(&mut self, name: &'static str, value: Value, place: &Place) {
        // These modes leave the circuit changed, whatever mode follows.
        let lasting = value.choice("a mode", &[("m", DRAWING_MODE), ("l", DRAWING_MODE), ("f", FAULT_STUDY)]);
        if let Some(lasting) = lasting.ok().filter(|_| name == "mode") {
            self.record(lasting, value, place);
        }
        if WATCHED_OPTIONS.contains(&name) {
            self.record(name, value, place);
        }
    }

    fn record(&mut self, name: &'static str, value: Value, place: &Place) {
        const MOST_KEPT: usize = 16;
        let items = if name == "ratings" { value.items() } else { vec![value] };
        let numbers = items.into_iter().take(MOST_KEPT).filter_map(|item| item.number().ok()).collect();
        let word = value.name().chars().take(MOST_KEPT).collect();
        self.0.retain(|statement| statement.name != name);
        self.0.push(Statement { name, word, numbers, place: place.clone() });
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    fn get(&self, name: &str) -> Option<&Statement> {
        self.0.iter().find(|statement| statement.name == name)
    }

    fn positive(&self, name: &str) -> Option<f64> {
        self.get(name)?.numbers.first().copied().filter(|number| *number > 0.0)
    }
}

/// A meter only watches, unless its `Action` allocates loads or reduces its zone.
pub(super) fn refuse_meter_actions(class: &str, edits: &[Parameter]) -> Outcome {
    let mut follows_terminal = false;
    for (at, edit) in edits.iter().enumerate().filter(|_| class == "energymeter") {
        let name = edit.name.map(str::to_lowercase);
        let is_action = name.as_ref().map_or(follows_terminal, |name| "action".starts_with(name));
        if is_action && edit.text.trim().starts_with(['a', 'A', 'r', 'R']) {
            return Err(Problem::unsupported("a meter's `Action` of allocating loads or reducing its zone"));
        }
        follows_terminal = name.map_or(at == 1, |name| "terminal".starts_with(&name));
    }
    Ok(())
}

pub(super) fn review(circuit: &Circuit, network: &Network, remarks: &mut RemarksByKind) {
    let ratings = Ratings::of(network);
    for object in circuit.objects.iter().filter(|object| object.common.enabled && !object.common.stated.0.is_empty()) {
        review_properties(object, circuit.options.hz, remarks);
        ratings.review(object, remarks);
    }
    review_options(circuit, network, remarks);
}

fn review_properties(object: &Object, solved_hz: f64, remarks: &mut RemarksByKind) {
    let stated = &object.common.stated;
    let starts = |name: &str, letters: &[char]| stated.get(name).map(|it| it.word.starts_with(letters));
    let is_open = |name: &str| starts(name, &['o', 't']);
    for Statement { name, word, place, .. } in &stated.0 {
        let example = format_args!("{place}: {}.{}", object.class, object.name);
        match (object.class, *name) {
            ("transformer" | "autotrans", "xrconst")
                if word.starts_with(['y', 't']) && object.common.base_hz != solved_hz =>
            {
                remarks
                    .warn(example, "`XRConst` is ignored, so its resistance stays that at its `BaseFreq`; scale `%Rs`")
            }
            ("load", "rneut") if stated.positive(name).is_some() || stated.positive("xneut").is_some() => remarks
                .note(example, "`Rneut` and `Xneut` have no effect, as in OpenDSS; ground a neutral with a `Reactor`"),
            ("load", "vminnorm") if stated.positive(name).is_some() => remarks.note(example, VOLTAGE_LIMITS),
            ("swtcontrol", "action")
                if starts("lock", &['y', 't']) != Some(true)
                    && is_open("action") != is_open("state").or(is_open("normal")).or(Some(false)) =>
            {
                remarks.warn(
                    example,
                    "it switches before the run and not after its delay, so the feeder as it was until then is not \
                     tested; set its `State`, and switch by a scenario's event",
                )
            }
            _ => {}
        }
    }
}

fn review_options(circuit: &Circuit, network: &Network, remarks: &mut RemarksByKind) {
    let options = &circuit.options;
    for Statement { name, word, place, .. } in &options.stated.0 {
        let example = format_args!("{place}: `Set {name}`");
        let starts = |starts: &[&str]| starts.iter().any(|start| word.starts_with(start));
        match *name {
            DRAWING_MODE => remarks.warn(
                example,
                "loads are not drawn at random, nor scaled by a duration curve, and `LoadMult` stays as it was set",
            ),
            FAULT_STUDY if circuit.objects.iter().any(|it| it.class == "fault" && it.common.enabled) => {
                remarks.warn(example, "the script's faults stay on, though this study disables them in OpenDSS")
            }
            "type" | "class" => {
                remarks.warn(example, "this is ignored; write each name with its class, as in `Line.NAME`")
            }
            "mode" if options.mode == Some(Mode::PeakDay) && options.load_multiplier != 1.0 => remarks
                .warn(example, "the peak-day mode ignores `LoadMult`, as in OpenDSS; it scales only the snapshot"),
            "mode" if starts(&["h", "dy", "f", "di"]) => {
                remarks.note(example, "this mode is ignored, and the power flow is solved")
            }
            "hour" | "sec" | "time" if !network.shapes.is_empty() && network.shapes_start_s > 0.0 => {
                remarks.note(example, "the shapes begin at the script's time, unless a scenario's `start` places them")
            }
            "loadmodel" if starts(&["a"]) && !network.shapes.is_empty() => remarks.warn(
                example,
                "the admittances follow their shapes, while OpenDSS keeps them as they were when it built its matrix",
            ),
            "normvminpu" | "normvmaxpu" => remarks.note(example, VOLTAGE_LIMITS),
            _ => {}
        }
    }
}

/// The ratings that apply, by name. They are infinite where there is none.
struct Ratings<'a> {
    lines_a: HashMap<&'a str, f64>,
    transformers: HashMap<&'a str, &'a Transformer>,
}

fn or_infinite(rating: Option<Rating>) -> f64 {
    rating.map_or(f64::INFINITY, Rating::value)
}

impl<'a> Ratings<'a> {
    fn of(network: &'a Network) -> Self {
        Self {
            lines_a: network.lines.iter().map(|line| (line.name.as_str(), or_infinite(line.rating_a))).collect(),
            transformers: network.transformers.iter().map(|it| (it.name.as_str(), it)).collect(),
        }
    }

    /// Warns of an ignored rating that is below the one that applies.
    fn review(&self, object: &Object, remarks: &mut RemarksByKind) {
        let stated = &object.common.stated;
        let mut compare = |name: &str, applied: f64| {
            let Some(Statement { numbers, place, .. }) = stated.get(name) else { return };
            // A saved circuit lists one season with a default rating for every element.
            let is_meant = name != "ratings" || numbers.len() > 1;
            if is_meant && numbers.iter().any(|&rating| rating > 0.0 && rating < applied * (1.0 - ROUNDING)) {
                remarks.warn(
                    format_args!("{place}: {}, {name}", object.full_name()),
                    "this rating is ignored, though it is below the one that applies; give a line's as `NormAmps` and \
                     a transformer's as `NormHkVA`",
                );
            }
        };
        let applied_a = match object.class {
            "line" => self.lines_a.get(object.name.as_str()).copied(),
            "linecode" => Some(stated.positive("normamps").unwrap_or(DEFAULT_RATING_A)),
            "wiredata" | "cndata" | "tsdata" | "linegeometry" => stated.positive("normamps"),
            _ => None,
        };
        if let Some(applied_a) = applied_a {
            ["emergamps", "ratings"].into_iter().for_each(|name| compare(name, applied_a));
        }
        let name = if object.class == "transformer" { object.name.clone() } else { object.full_name() };
        if let Some(transformer) = self.transformers.get(name.as_str()) {
            let (kva, winding) = (or_infinite(transformer.rating_kva), &transformer.windings[0]);
            // A delta's coils each end where the next starts.
            let is_delta = winding.across.len() == 3 && winding.across[0].1 != winding.across[1].1;
            let amperes = kva / winding.kv / if is_delta { 3f64.sqrt() } else { winding.across.len() as f64 };
            for (name, applied) in [("emerghkva", kva), ("ratings", kva), ("normamps", amperes), ("emergamps", amperes)]
            {
                compare(name, applied);
            }
        }
    }
}
