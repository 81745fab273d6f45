//! The buses, and the switches that join them or open the ends of branches.

use std::collections::BTreeMap;

use gridbit_powerflow::Bus;
use serde_json::Value;

use super::document::Document;
use super::ignored;
use super::table::{Row, Table};
use crate::feeder::balanced::Outcome;
use crate::feeder::remarks::RemarksByKind;

/// For each kind of switch on a branch: its `et`, the branch's table, and the columns of its ends.
const SWITCHED: [(&str, &str, &[&str]); 3] = [
    ("l", "line", &["from_bus", "to_bus"]),
    ("t", "trafo", &["hv_bus", "lv_bus"]),
    ("t3", "trafo3w", &["hv_bus", "mv_bus", "lv_bus"]),
];

pub(super) struct Site {
    pub(super) bus: Bus,
    pub(super) index: i64,
    /// Its `name` in the file, unless that is its index.
    label: Option<String>,
    pub(super) in_service: bool,
    /// The lowest index among the buses that closed switches with no impedance make one with it.
    pub(super) node: i64,
}

/// The switches at one end of a branch, taken together.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub(super) closed: bool,
    pub(super) rating_ka: f64,
}

const UNSWITCHED: End = End { closed: true, rating_ka: f64::INFINITY };

pub(super) struct Buses {
    sites: BTreeMap<i64, Site>,
    /// By the branch's table, its index and the bus's.
    ends: BTreeMap<(&'static str, i64, i64), End>,
}

impl Buses {
    pub(super) fn read(document: &Document, remarks: &mut RemarksByKind) -> Outcome<Self> {
        let mut buses = Self { sites: BTreeMap::new(), ends: BTreeMap::new() };
        // Coordinates change no answer, so any that cannot be read are left out.
        let coordinates = document.table("bus_geodata").ok();
        let table = document.table("bus")?;
        ignored::review_buses(&table, remarks);
        for row in table.rows() {
            let position = position(row, coordinates.as_ref());
            let bus = Bus { name: row.index.to_string(), base_kv: row.positive("vn_kv")?, position };
            let number = || row.cell("name").as_number().map(ToString::to_string);
            let label = row.text("name").map(str::to_owned).or_else(number).filter(|label| *label != bus.name);
            if label.as_ref().and_then(|label| table.row(label.parse().ok()?)).is_some() {
                remarks
                    .note(row, "its `name` is the index of another bus, and in a scenario that number means the index");
            }
            let site = Site { bus, index: row.index, label, in_service: row.in_service()?, node: row.index };
            buses.sites.insert(row.index, site);
        }
        let switches = document.table("switch")?;
        let is_known = |et| et == "b" || SWITCHED.iter().any(|kind| kind.0 == et);
        if let Some(row) = switches.rows().find(|row| !row.text("et").is_some_and(is_known)) {
            return Err(row.wrong("et", "b, l, t or t3"));
        }
        for (et, table, columns) in SWITCHED {
            let branches = document.table(table)?;
            for row in switches.rows().filter(|row| row.text("et") == Some(et)) {
                buses.add_end_switch(row, table, &branches, columns)?;
            }
        }
        buses.fuse(&switches)?;
        Ok(buses)
    }

    fn add_end_switch(&mut self, row: Row, table: &'static str, branches: &Table, columns: &[&str]) -> Outcome {
        let (element, bus, closed) = (row.reference("element")?, row.reference("bus")?, row.state("closed")?);
        let is_at_end = |branch: Row| columns.iter().any(|column| branch.reference(column).is_ok_and(|end| end == bus));
        if !closed && !branches.row(element).is_some_and(is_at_end) {
            return Err(row.fault(format!("no {table} {element} ends at bus {bus}"), "correct its `element` or `bus`"));
        }
        let end = self.ends.entry((table, element, bus)).or_insert(UNSWITCHED);
        end.closed &= closed;
        end.rating_ka = end.rating_ka.min(row.optional("in_ka")?.filter(|ka| *ka > 0.0).unwrap_or(f64::INFINITY));
        Ok(())
    }

    fn fuse(&mut self, switches: &Table) -> Outcome {
        let mut neighbours: BTreeMap<i64, Vec<i64>> = BTreeMap::new();
        for row in switches.rows().filter(|row| row.text("et") == Some("b")) {
            let (a, b) = (self.at(row, "bus")?, self.at(row, "element")?);
            if row.state("closed")? && a.in_service && b.in_service && row.optional("z_ohm")?.unwrap_or(0.0) <= 0.0 {
                neighbours.entry(a.index).or_default().push(b.index);
                neighbours.entry(b.index).or_default().push(a.index);
            }
        }
        while let Some((lowest, mut reached)) = neighbours.pop_first() {
            while let Some(index) = reached.pop() {
                self.sites.entry(index).and_modify(|site| site.node = lowest);
                reached.extend(neighbours.remove(&index).unwrap_or_default());
            }
        }
        Ok(())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Site> {
        self.sites.values()
    }

    pub(super) fn labels(&self) -> BTreeMap<String, String> {
        self.iter().filter_map(|site| Some((site.bus.name.clone(), site.label.clone()?))).collect()
    }

    /// The bus that an element names in `column`.
    pub(super) fn at(&self, row: Row, column: &str) -> Outcome<&Site> {
        let index = row.reference(column)?;
        self.sites
            .get(&index)
            .ok_or_else(|| row.fault(format!("there is no bus {index}"), format!("correct its `{column}`")))
    }

    pub(super) fn end(&self, branch: Row, at: &Site) -> End {
        let table = SWITCHED.iter().map(|kind| kind.1).find(|table| *table == branch.table.name);
        table.and_then(|table| self.ends.get(&(table, branch.index, at.index))).copied().unwrap_or(UNSWITCHED)
    }
}

/// From the GeoJSON of version 3, or the table of earlier ones.
fn position(bus: Row, coordinates: Option<&Table>) -> Option<(f64, f64)> {
    let parsed = bus.text("geo").and_then(|text| serde_json::from_str::<Value>(text).ok());
    let point = &parsed.as_ref().unwrap_or(bus.cell("geo"))["coordinates"];
    point[0].as_f64().zip(point[1].as_f64()).or_else(|| {
        let row = coordinates?.row(bus.index)?;
        row.number("x").ok().zip(row.number("y").ok())
    })
}
