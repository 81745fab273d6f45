//! One power flow as text, JSON and CSV.

use std::collections::BTreeSet;
use std::fmt;

use gridbit_powerflow::{AssetKind, Limit, Network, NodeVoltage, PowerFlow, Rating, Solution, Unit};
use serde::Serialize;

use super::files::spreadsheet_text;

/// Below this, a node that is numbered as a phase serves as a neutral.
const LEAST_PHASE_PU: f64 = 0.1;
const MOST_NAMES_SHOWN: usize = 8;

/// What `gridbit flow` says of a solved feeder.
#[derive(Serialize)]
pub(crate) struct Report<'a> {
    name: &'a str,
    buses: usize,
    nodes: usize,
    loads: usize,
    source_kw: f64,
    source_kvar: f64,
    loss_kw: f64,
    min_v_pu: Option<f64>,
    min_v_bus: Option<&'a str>,
    max_v_pu: Option<f64>,
    max_v_bus: Option<&'a str>,
    most_loaded: Option<Loading<'a>>,
    over_rating: Vec<Loading<'a>>,
    dead_buses: Vec<&'a str>,
    regulators: Vec<Tap<'a>>,
}

#[derive(Serialize)]
struct Loading<'a> {
    kind: &'static str,
    asset: &'a str,
    phase: Option<u16>,
    value: f64,
    limit: f64,
    unit: &'static str,
    is_format_default: bool,
}

#[derive(Serialize)]
struct Tap<'a> {
    name: &'a str,
    tap: f64,
}

impl<'a> Report<'a> {
    pub(crate) fn new(flow: &'a PowerFlow, solution: Solution<'a>) -> Self {
        let network = flow.network();
        let internal = internal_buses(network);
        let is_live_phase =
            |it: &NodeVoltage| it.energised && it.node <= 3 && (network.balanced || it.v_pu > LEAST_PHASE_PU);
        let by_voltage = |a: &NodeVoltage, b: &NodeVoltage| a.v_pu.total_cmp(&b.v_pu);
        let lowest = visible_nodes(network, solution).filter(is_live_phase).min_by(by_voltage);
        let highest = visible_nodes(network, solution).filter(is_live_phase).max_by(by_voltage);
        let loadings = || solution.limited().map(|(limit, value)| Loading::new(limit, value));
        let mut over_rating: Vec<_> = loadings().filter(|it| it.value > it.limit).collect();
        over_rating.sort_by(|a, b| b.share().total_cmp(&a.share()));
        let taps = network.regulators.iter().zip(flow.regulator_taps());
        Self {
            name: &network.name,
            buses: network.buses.len() - internal.len(),
            nodes: visible_nodes(network, solution).count(),
            loads: network.loads.len(),
            source_kw: solution.source_kw(),
            source_kvar: solution.source_kvar(),
            loss_kw: solution.loss_kw(),
            min_v_pu: lowest.map(|it| it.v_pu),
            min_v_bus: lowest.map(|it| it.bus),
            max_v_pu: highest.map(|it| it.v_pu),
            max_v_bus: highest.map(|it| it.bus),
            most_loaded: loadings().max_by(|a, b| a.share().total_cmp(&b.share())),
            over_rating,
            dead_buses: solution
                .dead_buses()
                .map(|bus| bus.name.as_str())
                .filter(|bus| !internal.contains(bus))
                .collect(),
            regulators: taps.map(|(regulator, tap)| Tap { name: &regulator.name, tap }).collect(),
        }
    }

    /// Names the buses that no source reaches, if there are any.
    pub(crate) fn dead_islands(&self) -> Option<String> {
        let (count, names) = (self.dead_buses.len(), some_of(&self.dead_buses, ", "));
        (count > 0).then(|| format!("no source reaches {count} of {} buses, which are dead: {names}", self.buses))
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A name from a file must not drive the terminal.
        let mut row = |label: &str, text: String| {
            writeln!(f, "{label:<13}{}", text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}"))
        };
        let name = if self.name.is_empty() { String::new() } else { format!("{}: ", self.name) };
        row("feeder", format!("{name}{} buses, {} nodes, {} loads", self.buses, self.nodes, self.loads))?;
        row("source", format!("{:.2} kW, {:.2} kvar", self.source_kw, self.source_kvar))?;
        row("loss", format!("{:.2} kW", self.loss_kw))?;
        for (label, v_pu, bus) in
            [("lowest", self.min_v_pu, self.min_v_bus), ("highest", self.max_v_pu, self.max_v_bus)]
        {
            if let Some((v_pu, bus)) = v_pu.zip(bus) {
                row(label, format!("{v_pu:.4} pu at bus {bus}"))?;
            }
        }
        match &self.most_loaded {
            None => row("ratings", "none given".into())?,
            Some(loading) if self.over_rating.is_empty() => row("most loaded", loading.to_string())?,
            Some(_) => row("over rating", some_of(&self.over_rating, &format!("\n{:13}", "")))?,
        }
        for Tap { name, tap } in &self.regulators {
            row("regulator", format!("{name} at tap {tap:.5}"))?;
        }
        self.dead_islands().map_or(Ok(()), |dead| row("dead", dead))
    }
}

impl<'a> Loading<'a> {
    fn new(limit: &'a Limit, value: f64) -> Self {
        Self {
            kind: match limit.kind {
                AssetKind::Line => "line",
                AssetKind::Switch => "switch",
                AssetKind::Transformer => "transformer",
                _ => "branch",
            },
            asset: &limit.asset,
            phase: limit.phase,
            value,
            limit: limit.rating.value(),
            unit: if limit.unit == Unit::Amperes { "A" } else { "kVA" },
            is_format_default: matches!(limit.rating, Rating::FormatDefault(_)),
        }
    }

    fn share(&self) -> f64 {
        self.value / self.limit
    }
}

impl fmt::Display for Loading<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kind, asset, value, limit, unit, .. } = self;
        let phase = self.phase.map(|phase| format!(" phase {phase}")).unwrap_or_default();
        let origin = if self.is_format_default { ", a rating that is only the format's default" } else { "" };
        write!(f, "{kind} {asset}{phase}: {value:.1} of {limit:.1} {unit} ({:.1} %){origin}", 100.0 * self.share())
    }
}

fn internal_buses(network: &Network) -> BTreeSet<&str> {
    network.internal_buses.iter().map(String::as_str).collect()
}

fn visible_nodes<'a>(network: &'a Network, solution: Solution<'a>) -> impl Iterator<Item = NodeVoltage<'a>> {
    let internal = internal_buses(network);
    solution.voltages().filter(move |node| !internal.contains(node.bus))
}

fn some_of(items: &[impl ToString], separator: &str) -> String {
    let mut shown: Vec<String> = items.iter().take(MOST_NAMES_SHOWN).map(ToString::to_string).collect();
    if items.len() > MOST_NAMES_SHOWN {
        shown.push(format!("and {} more, which --json lists", items.len() - MOST_NAMES_SHOWN));
    }
    shown.join(separator)
}

/// A row for each node, with its voltage to ground.
pub(crate) fn voltages_csv(network: &Network, solution: Solution) -> String {
    let mut table = csv::Writer::from_writer(Vec::new());
    let mut row = |cells: [&str; 4]| table.write_record(cells).expect("memory takes any row");
    row(["bus", "phase", "v_pu", "angle_deg"]);
    for NodeVoltage { bus, node, v_pu, angle_deg, .. } in visible_nodes(network, solution) {
        // Adding zero turns a rounded -0 into 0.
        let angle_deg = if v_pu > 0.0 { (angle_deg * 1e6).round() / 1e6 + 0.0 } else { 0.0 };
        row([&spreadsheet_text(bus), &node.to_string(), &format!("{v_pu:.8}"), &format!("{angle_deg:.6}")]);
    }
    String::from_utf8(table.into_inner().expect("memory takes any row")).expect("every cell is text")
}
