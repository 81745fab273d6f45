//! Reads pandapower's JSON files. `docs/feeder-formats.md` lists what is read, ignored and refused.
//!
//! `document` unwraps the JSON of any version, and `table` gives its rows under today's column names. The other
//! modules add each kind of element as pandapower's `runpp` models it, or with `phases` and `sequences` as `runpp_3ph`
//! does.

mod branches;
mod buses;
mod controllers;
mod document;
mod ignored;
mod injections;
mod options;
mod other_formats;
mod phases;
mod profiles;
mod sequences;
mod table;
mod taps;
mod transformers;

use std::cell::RefCell;
use std::path::Path;

use buses::Buses;
use controllers::TimeSeries;
use document::Document;
use gridbit_input::memory;
use gridbit_powerflow::Network;
use options::Options;
pub(super) use other_formats::{other_format_by_content, other_format_by_ending};
use table::Row;

use super::balanced::{self, Fault, Outcome};
use super::remarks::RemarksByKind;
use super::{Error, Phases};

/// The tables of elements that are modelled.
const ELEMENTS: [&str; 18] = [
    "bus",
    "line",
    "trafo",
    "trafo3w",
    "impedance",
    "switch",
    "ext_grid",
    "gen",
    "dcline",
    "load",
    "sgen",
    "storage",
    "motor",
    "asymmetric_load",
    "asymmetric_sgen",
    "ward",
    "xward",
    "shunt",
];

/// Whether the text starts as a JSON object does.
pub(super) fn is_marked(text: &str) -> bool {
    text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

pub(super) fn read(path: &Path, text: &str, asked: super::Options) -> Result<(Network, RemarksByKind), Error> {
    let claimed = memory::claim_each(text.len(), 3).map_err(|problem| Fault::at(1, problem));
    balanced::finish(path, claimed.and_then(|()| network(&document::strict_json(text), asked)))
}

/// What every element is read against.
struct Context<'a> {
    document: &'a Document<'a>,
    options: Options,
    is_three_phase: bool,
    buses: Buses,
    remarks: RefCell<RemarksByKind>,
}

impl Context<'_> {
    fn warn(&self, row: Row, text: &str) {
        self.remarks.borrow_mut().warn(row, text);
    }

    fn note(&self, row: Row, text: &str) {
        self.remarks.borrow_mut().note(row, text);
    }
}

fn network(text: &str, asked: super::Options) -> Outcome<(Network, RemarksByKind)> {
    let document = Document::parse(text)?;
    refuse_other_elements(&document)?;
    let (options, mut remarks) = (Options::read(&document)?, RemarksByKind::default());
    let buses = Buses::read(&document, &mut remarks)?;
    let is_three_phase = asked.phases == Phases::Three;
    let context = Context { document: &document, options, is_three_phase, buses, remarks: remarks.into() };
    ignored::review_controls(&context);
    let mut network = balanced::network();
    network.name = document.value("name")?.as_str().unwrap_or_default().into();
    network.buses = context.buses.iter().map(|site| site.bus.clone()).collect();
    network.bus_labels = context.buses.labels();
    network.balanced = !is_three_phase;
    branches::add(&context, &mut network)?;
    transformers::add(&context, &mut network)?;
    injections::add(&context, TimeSeries::read(&context, asked.shape_step)?, &mut network)?;
    Ok((network, context.remarks.into_inner()))
}

/// Any other table whose rows are in service at a bus holds elements, be they of a later version.
fn refuse_other_elements(document: &Document) -> Outcome {
    for name in document
        .table_names()
        .filter(|name| !ELEMENTS.contains(name) && !name.starts_with("res_") && *name != "controller")
    {
        // Users keep tables of any shape beside the network.
        let Ok(table) = document.table(name) else { continue };
        let Some(row) = table.rows().find(|row| row.flag("in_service", false).unwrap_or(true)) else { continue };
        if table.columns().any(|column| column.split('_').any(|word| word == "bus")) {
            return Err(row.unsupported("this kind of element"));
        }
    }
    Ok(())
}
