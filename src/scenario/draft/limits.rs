//! The limits of a drafted study.
//!
//! A rating that the feeder's file states always stands. A limit that is only a guess gives way if the feeder breaks it
//! with no users, and the study's comments and its name then say so.

use gridbit_input::figure::{counted, figure, listed, rounded_up};
use gridbit_models::feeder::{Measured, TreeOutline, Unaided};
use ordered_float::OrderedFloat;

use super::homes::{KW_PER_HOME, Supply};
use super::text::{Part, quoted};

pub(super) const NARROW: Band = Band { min_pu: 0.95, max_pu: 1.05 };
/// The widest in common use.
const WIDE: Band = Band { min_pu: 0.9, max_pu: 1.1 };
/// Where ratings are lacking, the source is assumed to carry this many times the feeder's own peak.
const ASSUMED_MARGIN: f64 = 1.25;

#[derive(Clone, Copy)]
pub(super) struct Band {
    min_pu: f64,
    max_pu: f64,
}

impl Band {
    pub(super) fn fields(self) -> String {
        format!(", min_v_pu: {}, max_v_pu: {}", self.min_pu, self.max_pu)
    }
}

#[derive(Default)]
pub(super) struct Limits {
    /// What follows the feeder's `path`.
    settings: String,
    comment: String,
    /// The limit at the source, and where it comes from.
    capacity_kw: Option<(f64, String)>,
    /// Each limit that gave way, in full and in a few words.
    pub(super) caveats: Vec<String>,
    changes: Vec<String>,
}

impl Limits {
    pub(super) fn of_tree(tree: TreeOutline, homes: usize) -> Self {
        let reason =
            format!("Some buses are behind no limit, so the source is assumed to carry {KW_PER_HOME} kW a home.");
        Self {
            comment: "The tree's limits are in kW. It has no voltages, and so no band.".to_owned(),
            capacity_kw: (!tree.is_all_limited).then_some((homes as f64 * KW_PER_HOME, reason)),
            ..Self::default()
        }
    }

    /// `unaided` is of a run with the [`NARROW`] band.
    pub(super) fn of_network(unaided: &Unaided, has_ratings: bool, supply: Supply) -> Self {
        let (usual, origin) = match supply {
            Supply::European => (WIDE, "the 10 % of EN 50160, here at every instant and not as a mean"),
            Supply::SplitPhase | Supply::OtherLow => (NARROW, "the 5 % of ANSI C84.1, range A"),
            Supply::Medium => (NARROW, "an assumed 5 %, which leaves some for the low-voltage network"),
        };
        let comment = format!("Any ratings of the file are limits. The usual band for such a feeder is {origin}.");
        let mut limits = Self { comment, ..Self::default() };
        let voltages = || unaided.exceeded.iter().filter(|(_, measured)| measured.across.is_some());
        let value = |limit: &&(String, Measured)| OrderedFloat(limit.1.value);
        let lowest = voltages().min_by_key(value).filter(|limit| limit.1.value < usual.min_pu);
        let highest = voltages().max_by_key(value).filter(|limit| limit.1.value > usual.max_pu);
        let band = Band {
            min_pu: limits.end_of_band("min_v_pu", usual.min_pu, WIDE.min_pu, lowest),
            max_pu: limits.end_of_band("max_v_pu", usual.max_pu, WIDE.max_pu, highest),
        };
        limits.settings = band.fields();
        if limits.drop_broken_defaults(unaided) || !has_ratings {
            let reason = format!(
                "For want of ratings, the source is assumed to carry {ASSUMED_MARGIN} times the feeder's own peak of {} \
                 kW. Give the real ones in `ratings_a` and `ratings_kva`, and remove `capacity_kw`.",
                figure(unaided.peak_kw)
            );
            limits.capacity_kw = Some((rounded_up(ASSUMED_MARGIN * unaided.peak_kw), reason));
            limits.changes.push("an assumed limit at the source".to_owned());
        }
        limits
    }

    fn end_of_band(&mut self, field: &str, usual_pu: f64, wide_pu: f64, worst: Option<&(String, Measured)>) -> f64 {
        let Some((name, measured)) = worst.filter(|_| usual_pu != wide_pu) else { return usual_pu };
        self.caveats.push(format!(
            "With no users the feeder already breaks the usual band: `{name}` has {measured}. So `{field}` is widened \
             to {wide_pu}, and a pass does not show that {usual_pu} is kept."
        ));
        self.changes.push(format!("{field} widened to {wide_pu}"));
        wide_pu
    }

    fn drop_broken_defaults(&mut self, unaided: &Unaided) -> bool {
        let broken = || unaided.exceeded.iter().filter(|(_, measured)| measured.is_format_default);
        let Some((name, measured)) = broken().max_by_key(|(_, it)| OrderedFloat(it.value / it.limit)) else {
            return false;
        };
        self.caveats.push(format!(
            "With no users the feeder already exceeds {} for which its file states no rating; the worst is `{name}`, \
             with {measured}. So all default ratings are dropped, and no overload of those elements can show.",
            counted(broken().count() as u64, "limit")
        ));
        self.changes.push("default ratings dropped".to_owned());
        self.settings += ", default_ratings: Off";
        true
    }

    /// What the study's name must add, so that every verdict shows it.
    pub(super) fn in_title(&self) -> String {
        if self.changes.is_empty() { String::new() } else { format!(", with {}", listed(&self.changes)) }
    }

    /// `finding` is what the feeder breaks even under these limits.
    pub(super) fn feeder(&self, path: &str, finding: Option<&String>) -> Part {
        let comments = [&self.comment].into_iter().chain(&self.caveats).chain(finding).cloned();
        Part::new(comments, format!("feeder: File(path: {}{}),", quoted(path), self.settings))
    }

    pub(super) fn supplier(&self) -> Part {
        let code = "`Turns` takes its settings from the scenario. Try `--set supplier.code=Uncontrolled`.".to_owned();
        match &self.capacity_kw {
            None => Part::new([code], "supplier: (code: Turns()),"),
            Some((kw, reason)) => {
                Part::new([code, reason.clone()], format!("supplier: (code: Turns(), capacity_kw: {kw}),"))
            }
        }
    }
}
