//! Guesses which of a feeder's loads are homes, and which cars and heat pumps suit them.

use gridbit_input::figure::{counted, rounded_up};
use gridbit_models::feeder::{OwnLoad, TreeOutline};

use super::text::{Part, quoted};

/// What a home adds to the peak of many, assumed.
pub(super) const KW_PER_HOME: f64 = 4.0;
/// A load with a higher peak is taken for more than one home, or for a business.
const LARGEST_HOME_KW: f64 = 25.0;
const HIGHEST_LOW_VOLTAGE_KV: f64 = 1.0;
/// The shares of the homes that have a car and a heat pump, assumed.
const CAR_SHARE: f64 = 0.5;
const HEAT_PUMP_SHARE: f64 = 0.2;
/// Keeps a tree with a huge limit from making a study that never ends.
const MOST_TREE_HOMES: usize = 20_000;

const HOW_TO_CHOOSE: &str =
    "If some are no homes, leave them out with `not_named`, `not_shape` or `max_kw` in `Loads`.";

/// `H0` is the German standard profile of a household, and `lv_` begins SimBench's of a whole low-voltage grid.
const HOME_SHAPES: [&str; 5] = ["H0*", "lv_*", "house*", "home*", "resid*"];
const HOME_NAMES: [&str; 3] = ["house*", "home*", "resid*"];
/// `G` and `L` are the standard profiles of businesses and farms.
const OTHER_SHAPES: [&str; 12] =
    ["G0*", "G1*", "G2*", "G3*", "G4*", "G5*", "G6*", "L0*", "L1*", "L2*", "commerc*", "industr*"];
const OTHER_NAMES: [&str; 8] =
    ["shop*", "store*", "office*", "school*", "factory*", "commerc*", "industr*", "streetlight*"];

/// How most of the homes are supplied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Supply {
    /// 230 V to neutral, or near it.
    European,
    /// 240 V across two legs.
    SplitPhase,
    /// Another low voltage, such as 208 or 480 V.
    OtherLow,
    Medium,
}

impl Supply {
    fn of(load: &OwnLoad) -> Self {
        match load.base_kv {
            kv if kv > HIGHEST_LOW_VOLTAGE_KV => Self::Medium,
            _ if load.is_split_phase => Self::SplitPhase,
            0.37..=0.44 => Self::European,
            _ => Self::OtherLow,
        }
    }
}

pub(super) struct Homes {
    pub(super) count: usize,
    pub(super) supply: Supply,
    is_three_phase: bool,
    /// How they were found.
    comment: String,
    place: Place,
}

enum Place {
    /// With these fields.
    Loads(Vec<String>),
    /// So many homes at each.
    EveryBus(usize),
}

impl Homes {
    /// `None` if no load consumes.
    pub(super) fn among(mut loads: Vec<OwnLoad>) -> Option<Self> {
        let all = loads.len();
        loads.retain(OwnLoad::consumes);
        let mut guess = Guess { loads, fields: Vec::new(), reasons: vec!["consume".to_owned()] };
        let (shape, name) = (OwnLoad::has_shape, OwnLoad::is_named);
        if !guess.narrow("shape", &HOME_SHAPES, shape, true, "have the shape of a home")
            && !guess.narrow("named", &HOME_NAMES, name, true, "are named as homes")
        {
            guess.narrow("not_shape", &OTHER_SHAPES, shape, false, "do not have the shape of a business");
            guess.narrow("not_named", &OTHER_NAMES, name, false, "are not named as businesses");
        }
        let kw_per_home = guess.by_size();
        let Guess { loads, fields, reasons } = guess;

        let homes_with = |supply: &Supply| -> usize {
            loads.iter().filter(|load| Supply::of(load) == *supply).map(|load| load.homes(kw_per_home)).sum()
        };
        let supplies = [Supply::Medium, Supply::OtherLow, Supply::SplitPhase, Supply::European];
        let supply = supplies.into_iter().max_by_key(homes_with).filter(|_| !loads.is_empty())?;
        let count = supplies.iter().map(homes_with).sum();
        let chosen = format!("the loads that {}: {} of {all}", gridbit_input::figure::listed(&reasons), loads.len());
        let comment = match kw_per_home {
            None => format!("Homes are taken to be {chosen}. {HOW_TO_CHOOSE}"),
            Some(home_kw) => format!(
                "The homes are behind {chosen}. Each is assumed to stand for one home for every {home_kw} kW of its \
                 peak, which makes {}. The cables and transformers between a load and its homes are not in the \
                 feeder, and are not checked. {HOW_TO_CHOOSE}",
                counted(count as u64, "home")
            ),
        };
        let is_three_phase = loads.iter().all(|load| load.phases >= 3);
        Some(Self { count, supply, is_three_phase, comment, place: Place::Loads(fields) })
    }

    pub(super) fn on_tree(tree: TreeOutline) -> Self {
        let room = if tree.room_per_bus_kw.is_finite() { (tree.room_per_bus_kw / KW_PER_HOME) as usize } else { 5 };
        let each = room.min(MOST_TREE_HOMES / tree.buses).max(1);
        let comment = format!(
            "A tree has no loads of its own. Each bus but the source is assumed to have {}, which draw 1 kW each all \
             night. Where there are limits, that allows {KW_PER_HOME} kW for a home behind the tightest.",
            counted(each as u64, "home")
        );
        let (count, place) = (each * tree.buses, Place::EveryBus(each));
        Self { count, supply: Supply::European, is_three_phase: false, comment, place }
    }

    pub(super) fn users(&self, departure: &str) -> Part {
        let (charger, described) = match (self.supply, self.is_three_phase) {
            (Supply::SplitPhase, _) => ("max_kw: 7.68, phases: 1, voltage_v: 240", "32 A across 240 V"),
            (Supply::OtherLow, false) => ("max_kw: 7.68, phases: 1, voltage_v: 240", "7.68 kW on one phase"),
            (_, true) => ("max_kw: 11.04, phases: 3, voltage_v: 230", "11 kW on three phases"),
            (_, false) => ("max_kw: 7.36, phases: 1, voltage_v: 230", "7.4 kW on one phase"),
        };
        let devices = format!(
            "Assumed: about {} % of the homes have a car, which charges at {described}, and {} % a heat pump, on a \
             night at 0 °C. They come on top of the homes' own load.",
            100.0 * CAR_SHARE,
            100.0 * HEAT_PUMP_SHARE
        );
        let own_load = match self.place {
            Place::EveryBus(each) => {
                format!("    BaseLoad(name: \"homes\", count: {each}, at: EveryBus, load_kw: 1),\n")
            }
            Place::Loads(_) => String::new(),
        };
        let [cars, heat_pumps] = [CAR_SHARE, HEAT_PUMP_SHARE].map(|share| self.placement(share));
        let fields = format!(
            r#"users: [
{own_load}    EvCharger(
        name: "cars", {cars},
        {charger},
        arrival: Uniform("16:00", "20:00"), departure: "{departure}", energy_kwh: Uniform(8, 12),
    ),
    HeatPump(name: "heat_pumps", {heat_pumps}, power_kw: 3, outdoor_c: 0),
],"#
        );
        Part::new([self.comment.clone(), devices], fields)
    }

    /// The fields that put a group on this share of the homes, and on one at least.
    fn placement(&self, share: f64) -> String {
        match &self.place {
            Place::EveryBus(each) => format!("count: {}, at: EveryBus", (share * *each as f64).round().max(1.0)),
            Place::Loads(filters) => {
                let share = format!("share: {}", share.max(rounded_up(1.0 / self.count as f64)));
                format!("at: Loads({})", [&filters[..], &[share]].concat().join(", "))
            }
        }
    }
}

/// The loads that may still be homes, and the fields of `Loads` that choose just those.
struct Guess<'a> {
    loads: Vec<OwnLoad<'a>>,
    fields: Vec<String>,
    /// Each completes "the loads that".
    reasons: Vec<String>,
}

impl<'a> Guess<'a> {
    /// Keeps or drops the loads that fit `patterns`, unless that would leave none. Says whether any fits.
    fn narrow(
        &mut self,
        field: &str,
        patterns: &[&str],
        fits: fn(&OwnLoad<'a>, &str) -> bool,
        is_wanted: bool,
        reason: &str,
    ) -> bool {
        let used: Vec<&str> =
            patterns.iter().copied().filter(|it| self.loads.iter().any(|load| fits(load, it))).collect();
        let shown = match &used[..] {
            [] => return false,
            [one] => quoted(one),
            several => format!("{several:?}"),
        };
        self.keep(format!("{field}: {shown}"), reason, |load| used.iter().any(|it| fits(load, it)) == is_wanted);
        true
    }

    /// If two thirds of the loads could each be one home, keeps those. Otherwise gives the kW of one home in a load.
    fn by_size(&mut self) -> Option<f64> {
        let is_small = |load: &OwnLoad| load.peak_kw <= LARGEST_HOME_KW;
        let is_low = |load: &OwnLoad| load.base_kv <= HIGHEST_LOW_VOLTAGE_KV;
        if 3 * self.loads.iter().filter(|load| is_small(load) && is_low(load)).count() < 2 * self.loads.len() {
            self.fields.push(format!("kw_per_home: {KW_PER_HOME}"));
            return Some(KW_PER_HOME);
        }
        self.keep(format!("max_kw: {LARGEST_HOME_KW}"), &format!("peak at {LARGEST_HOME_KW} kW or less"), is_small);
        self.keep(format!("max_kv: {HIGHEST_LOW_VOLTAGE_KV}"), "are on low voltage", is_low);
        None
    }

    /// A filter that changes nothing, or leaves nothing, is not written.
    fn keep(&mut self, field: String, reason: &str, passes: impl Fn(&OwnLoad<'a>) -> bool) {
        if (1..self.loads.len()).contains(&self.loads.iter().filter(|load| passes(load)).count()) {
            self.loads.retain(passes);
            self.fields.push(field);
            self.reasons.push(reason.to_owned());
        }
    }
}
