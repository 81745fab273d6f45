//! The rows of `series.csv` and `violations.csv`.

use gridbit_engine::Clock;
use gridbit_models::simulation::{Simulation, Violation};
use gridbit_models::users::UserId;
use serde::Serialize;

use crate::scenario::Plan;

const LIMIT_COLUMNS: [&str; 6] = ["load_kw", "capacity_kw", "headroom_kw", "steered_kw", "price", "bit"];
const USER_COLUMNS: [&str; 2] = ["load_kw", "price"];

/// Makes the rows of the series.
pub(crate) struct Sampling {
    pub(crate) headings: Vec<String>,
    limits: Vec<usize>,
    quantities: Vec<usize>,
    /// Group and user, and where they are once the world exists.
    users: Vec<((usize, usize), Option<UserId>)>,
    every_ticks: u64,
    row: Vec<Cell>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub(crate) enum Cell {
    /// Absent in a step without a solution, and for a limit that there is not.
    Number(Option<f64>),
    Bit(Option<u8>),
}

impl Cell {
    fn of(value: f64) -> Self {
        Self::Number(value.is_finite().then_some(value))
    }

    pub(crate) fn number(self) -> f64 {
        match self {
            Self::Number(value) => value.unwrap_or(f64::NAN),
            Self::Bit(bit) => bit.map_or(f64::NAN, f64::from),
        }
    }
}

impl Sampling {
    pub(crate) fn new(plan: &Plan) -> Self {
        let limit_names: Vec<&str> = plan.setup.parts().feeder.limit_names().collect();
        let mut headings: Vec<String> = ["time_s"].into_iter().chain(LIMIT_COLUMNS).map(str::to_owned).collect();
        for &limit in &plan.series.limits {
            headings.extend(LIMIT_COLUMNS.map(|column| format!("{}.{column}", limit_names[limit])));
        }
        headings.extend(plan.series.quantities.iter().map(|(_, heading)| heading.clone()));
        for (group, user) in &plan.series.users {
            headings.extend(USER_COLUMNS.map(|column| format!("users.{group}.{user}.{column}")));
        }
        Self {
            limits: [0].iter().chain(&plan.series.limits).copied().collect(),
            quantities: plan.series.quantities.iter().map(|quantity| quantity.0).collect(),
            users: plan.series.users.iter().map(|&chosen| (chosen, None)).collect(),
            every_ticks: plan.series.every_ticks,
            row: Vec::with_capacity(headings.len()),
            headings,
        }
    }

    /// The row of tick number `index`, if that has one.
    pub(crate) fn row(&mut self, index: u64, simulation: &Simulation) -> Option<&[Cell]> {
        if !index.is_multiple_of(self.every_ticks) {
            return None;
        }
        self.row.clear();
        self.row.push(Cell::of(simulation.time().secs()));
        for it in self.limits.iter().map(|&limit| simulation.limit(limit)) {
            let values = [it.load_kw, Some(it.capacity_kw), it.headroom_kw(), Some(it.controlled_kw), Some(it.price)];
            self.row.extend(values.map(|value| value.map_or(Cell::Number(None), Cell::of)));
            self.row.push(Cell::Bit(it.bit.map(u8::from)));
        }
        self.row.extend(self.quantities.iter().map(|&quantity| Cell::Number(simulation.quantity(quantity))));
        for ((group, user), id) in &mut self.users {
            let id = *id.get_or_insert_with(|| simulation.find_user(*group, *user).expect("the user was checked"));
            let (load_kw, price) = simulation.user(id);
            self.row.extend([load_kw, price].map(Cell::of));
        }
        Some(&self.row)
    }
}

/// One violation, with the values at its peak. Those in kW are absent for a voltage.
#[derive(Serialize)]
pub struct ViolationRow {
    pub(crate) limit: String,
    start_s: f64,
    end_s: f64,
    peak_s: f64,
    peak_overload_kw: Option<f64>,
    load_kw: Option<f64>,
    capacity_kw: Option<f64>,
    value: f64,
    limit_value: f64,
    unit: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    start_clock: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end_clock: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    peak_clock: Option<String>,
}

impl ViolationRow {
    pub(crate) const HEADINGS: [&str; 10] = [
        "limit",
        "start_s",
        "end_s",
        "peak_s",
        "peak_overload_kw",
        "load_kw",
        "capacity_kw",
        "value",
        "limit_value",
        "unit",
    ];
    /// These follow where the run has a clock.
    pub(crate) const CLOCK_HEADINGS: [&str; 3] = ["start_clock", "end_clock", "peak_clock"];

    pub(crate) fn new(Violation { start, end, peak }: &Violation, clock: Option<&Clock>) -> Self {
        let [start_clock, end_clock, peak_clock] = [start, end, &peak.time].map(|time| Some(clock?.stamp(*time)));
        let (load_kw, capacity_kw) = peak.power_kw.unzip();
        let in_kw = (load_kw.unwrap_or_default(), capacity_kw.unwrap_or_default(), "kW");
        let (value, limit_value, unit) = peak.measured.as_ref().map_or(in_kw, |it| (it.value, it.limit, it.unit));
        let [start_s, end_s, peak_s] = [start, end, &peak.time].map(|time| time.secs());
        Self {
            limit: peak.name.clone(),
            start_s,
            end_s,
            peak_s,
            peak_overload_kw: peak.excess_kw(),
            load_kw,
            capacity_kw,
            value,
            limit_value,
            unit,
            start_clock,
            end_clock,
            peak_clock,
        }
    }
}
