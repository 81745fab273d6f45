//! Turns a circuit's objects into a network.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use gridbit_input::caps::at_most;
use gridbit_input::memory;
use gridbit_powerflow::{Bus, Line, Network, Node, Shape, Terminal};

use super::circuit::{Circuit, Object};
use super::classes::Layouts;
use super::value::BusSpec;
use super::{Error, OBJECT_BYTES, Outcome, Problem};
use crate::caps::MOST_SHAPE_VALUES;
use crate::feeder::remarks::RemarksByKind;

/// A network as it is being put together.
pub(crate) struct Assembly<'a> {
    pub(crate) circuit: &'a Circuit,
    pub(crate) network: Network,
    pub(crate) remarks: RemarksByKind,
    /// The nodes of each bus, in the order in which they were first connected.
    pub(crate) nodes: Vec<Vec<Node>>,
    /// Lines that are disabled, which are kept as open ones if their nodes exist anyway.
    pub(crate) spare_lines: Vec<Line>,
    pub(crate) layouts: Layouts,
    pub(crate) plants: super::classes::Plants,
    bus_by_name: HashMap<String, usize>,
    shape_names: HashSet<String>,
    shape_values: usize,
}

pub(crate) fn assemble<'a>(circuit: &'a Circuit, entry: &Path) -> Result<Assembly<'a>, Error> {
    let mut assembly = with_controls(circuit, entry)?;
    if !circuit.options.controls_on {
        let is_control = |it: &&Object| it.common.enabled && matches!(it.class, "regcontrol" | "capcontrol");
        for control in circuit.objects.iter().filter(is_control) {
            assembly.remarks.note(control.cited(), "it does not act, since the script sets `ControlMode=Off`");
        }
        assembly.network.regulators.clear();
        assembly.network.capacitor_controls.clear();
    }
    Ok(assembly)
}

fn with_controls<'a>(circuit: &'a Circuit, entry: &Path) -> Result<Assembly<'a>, Error> {
    let no_circuit =
        || Error::new(entry, None, "it defines no circuit", "give the master file, which has `New Circuit`");
    let mut assembly = Assembly {
        circuit,
        network: Network::default(),
        remarks: circuit.remarks.clone(),
        nodes: Vec::new(),
        spare_lines: Vec::new(),
        layouts: Layouts::default(),
        plants: Default::default(),
        bus_by_name: HashMap::new(),
        shape_names: HashSet::new(),
        shape_values: 0,
    };
    assembly.network.name = circuit.name.clone().ok_or_else(no_circuit)?;
    assembly.network.shapes_start_s = circuit.options.time_s();
    let blame = |object: &Object, problem: Problem| problem.about(object.full_name()).at(&object.place);
    for object in &circuit.objects {
        memory::claim(OBJECT_BYTES).map_err(|problem| blame(object, problem.into()))?;
        if object.common.enabled {
            object.body.build(object, &mut assembly).map_err(|problem| blame(object, problem))?;
        } else if object.class == "line" {
            // A disabled line cannot change the answer, so one that makes no sense is left out.
            _ = object.body.build(object, &mut assembly);
        }
    }
    for line in std::mem::take(&mut assembly.spare_lines) {
        if [&line.from, &line.to].into_iter().all(|end| assembly.has(end)) {
            assembly.network.lines.push(line);
        }
    }
    Ok(assembly)
}

impl Assembly<'_> {
    fn has(&self, terminal: &Terminal) -> bool {
        let nodes = self.bus_by_name.get(&terminal.bus).map(|&bus| &self.nodes[bus]);
        nodes.is_some_and(|nodes| terminal.nodes.iter().all(|node| *node == 0 || nodes.contains(node)))
    }

    /// The nodes that a bus has so far, in the order in which they were first connected.
    pub(crate) fn nodes_of(&self, bus: &str) -> &[Node] {
        self.bus_by_name.get(bus).map_or(&[], |&bus| &self.nodes[bus])
    }

    /// The nodes of a terminal's conductors, which from now on exist.
    pub(crate) fn connect(&mut self, bus: &BusSpec, phases: usize, conductors: usize) -> Vec<Node> {
        let index = self.bus_by_name.get(&bus.name).copied().unwrap_or_else(|| {
            let position = self.circuit.options.positions.get(&bus.name).copied();
            self.network.buses.push(Bus { name: bus.name.clone(), base_kv: 1.0, position });
            self.nodes.push(Vec::new());
            self.bus_by_name.insert(bus.name.clone(), self.nodes.len() - 1);
            self.nodes.len() - 1
        });
        let nodes = bus.conductors(phases, conductors);
        for &node in &nodes {
            if node != 0 && !self.nodes[index].contains(&node) {
                self.nodes[index].push(node);
            }
        }
        nodes
    }

    /// The conductors of a terminal that are open.
    pub(crate) fn open(&self, object: &Object, terminal: usize, phases: usize) -> Vec<usize> {
        (0..phases).filter(|&phase| object.common.is_open(terminal, phase)).collect()
    }

    /// Whether a terminal is open, for an element that cannot have only some phases so.
    pub(crate) fn is_open(&self, object: &Object, terminal: usize, phases: usize) -> Outcome<bool> {
        match self.open(object, terminal, phases).len() {
            0 => Ok(false),
            open if open == phases => Ok(true),
            _ => Err(Problem::unsupported("opening only some of its phases")),
        }
    }

    /// A terminal with a conductor for each phase, open where the script says so.
    pub(crate) fn terminal(&mut self, object: &Object, terminal: usize, bus: &BusSpec, phases: usize) -> Terminal {
        Terminal {
            bus: bus.name.clone(),
            nodes: self.connect(bus, phases, phases),
            open: self.open(object, terminal, phases),
        }
    }

    /// The frequency that is solved over the one for which an object's reactances are given.
    pub(crate) fn frequency_ratio(&self, object: &Object) -> f64 {
        self.circuit.options.hz / object.common.base_hz
    }

    /// Adds a shape, unless one of that name is there.
    pub(crate) fn add_shape(&mut self, name: &str, make: impl FnOnce() -> Outcome<Shape>) -> Outcome {
        if self.shape_names.insert(name.into()) {
            let shape = Shape { name: name.into(), ..make()? };
            self.shape_values += shape.values.len();
            memory::claim_each(shape.values.len(), 16)?;
            self.network.shapes.push(shape);
        }
        Ok(at_most(self.shape_values, MOST_SHAPE_VALUES, "values in the shapes")?)
    }
}
