//! The checks that let the solver trust a network.

mod inverters;

use std::collections::HashMap;

use gridbit_input::settings::{Problem, did_you_mean};
use gridbit_input::{caps, memory};

use super::*;

/// The most conductors, phases or windings of one element, which bounds the dense work on it.
const MOST_CONDUCTORS: usize = 64;

/// What is wrong with a network, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind} `{name}`: {cause}; {remedy}")]
#[non_exhaustive]
pub struct NetworkError {
    /// The kind of element, such as `line`, or `network` for the whole.
    pub kind: &'static str,
    /// The element's name.
    pub name: String,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub remedy: String,
}

impl NetworkError {
    pub(crate) fn new(kind: &'static str, name: &str, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { kind, name: name.into(), cause: cause.into(), remedy: remedy.into() }
    }
}

type Checked = Result<(), NetworkError>;

impl Network {
    /// Finds the first name that leads nowhere, number out of range or list of the wrong length.
    pub fn validate(&self) -> Checked {
        caps::at_most(self.buses.len(), caps::MOST_BUSES, "buses").map_err(|problem| self.refusal(problem))?;
        let names = Names {
            network: self,
            buses: by_name("bus", &self.buses, |bus| &bus.name)?,
            lines: by_name("line", &self.lines, |line| &line.name)?,
            transformers: by_name("transformer", &self.transformers, |transformer| &transformer.name)?,
            shunts: by_name("shunt", &self.shunts, |shunt| &shunt.name)?,
            shapes: by_name("shape", &self.shapes, |shape| &shape.name)?,
        };
        by_name("source", &self.sources, |source| &source.name)?;
        by_name("switch", &self.switches, |switch| &switch.name)?;
        by_name("branch", &self.branches, |branch| &branch.name)?;
        by_name("load", &self.loads, |load| &load.name)?;
        by_name("generator", &self.generators, |generator| &generator.name)?;

        let check = |kind, name| Check { names: &names, kind, name };
        let whole = check("network", &self.name);
        whole.that(self.version == Self::VERSION, "its version is not known", "write `version: 1`")?;
        whole.that(!self.sources.is_empty(), "it has no source", "add one")?;
        let is_a_time = |start_s| (0.0..=1e10).contains(&start_s);
        whole.each("shapes_start_s", &[self.shapes_start_s], "from 0 to 1e10 seconds", is_a_time)?;
        self.buses.iter().try_for_each(|it| check("bus", &it.name).bus(it))?;
        for (bus, label) in &self.bus_labels {
            check("bus label", label).find("bus", &names.buses, bus)?;
        }
        self.internal_buses.iter().try_for_each(|name| whole.find("bus", &names.buses, name).map(drop))?;
        self.shapes.iter().try_for_each(|it| check("shape", &it.name).shape(it))?;
        self.sources.iter().try_for_each(|it| check("source", &it.name).source(it))?;
        self.lines.iter().try_for_each(|it| check("line", &it.name).line(it))?;
        self.switches.iter().try_for_each(|it| check("switch", &it.name).ends(&it.from, &it.to, it.rating_a))?;
        self.branches.iter().try_for_each(|it| check("branch", &it.name).branch(it))?;
        self.transformers.iter().try_for_each(|it| check("transformer", &it.name).transformer(it))?;
        self.shunts.iter().try_for_each(|it| check("shunt", &it.name).shunt(it))?;
        self.loads.iter().try_for_each(|it| check("load", &it.name).injection(it))?;
        self.generators.iter().try_for_each(|it| check("generator", &it.name).injection(it))?;
        inverters::check(&names)?;
        self.regulators.iter().try_for_each(|it| check("regulator", &it.name).regulator(it))?;
        self.capacitor_controls.iter().try_for_each(|it| check("capacitor control", &it.name).capacitor_control(it))?;
        let ends: HashMap<_, _> =
            if self.protection.is_empty() { HashMap::new() } else { self.element_ends().collect() };
        self.protection.iter().try_for_each(|it| check("protective device", &it.name).protective_device(it, &ends))
    }

    /// Refuses a network whose power flow there is no memory for.
    pub fn claim_memory(&self) -> Checked {
        memory::claim(self.power_flow_bytes()).map_err(|problem| self.refusal(problem))
    }

    fn refusal(&self, problem: Problem) -> NetworkError {
        NetworkError::new("network", &self.name, problem.cause, problem.remedy)
    }
}

fn by_name<'a, T>(
    kind: &'static str,
    items: &'a [T],
    name_of: impl Fn(&'a T) -> &'a String,
) -> Result<HashMap<&'a str, &'a T>, NetworkError> {
    let mut found = HashMap::with_capacity(items.len());
    for item in items {
        if found.insert(name_of(item).as_str(), item).is_some() {
            return Err(NetworkError::new(kind, name_of(item), "two have this name", "rename one"));
        }
    }
    Ok(found)
}

struct Names<'a> {
    network: &'a Network,
    buses: HashMap<&'a str, &'a Bus>,
    lines: HashMap<&'a str, &'a Line>,
    transformers: HashMap<&'a str, &'a Transformer>,
    shunts: HashMap<&'a str, &'a Shunt>,
    shapes: HashMap<&'a str, &'a Shape>,
}

/// The checks on one element.
struct Check<'a> {
    names: &'a Names<'a>,
    kind: &'static str,
    name: &'a str,
}

impl<'a> Check<'a> {
    fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> NetworkError {
        NetworkError::new(self.kind, self.name, cause, remedy)
    }

    fn that(&self, holds: bool, cause: &str, remedy: &str) -> Checked {
        if holds { Ok(()) } else { Err(self.error(cause, remedy)) }
    }

    fn each(&self, field: &str, values: &[f64], wanted: &str, fits: impl Fn(f64) -> bool) -> Checked {
        match values.iter().find(|value| !(value.is_finite() && fits(**value))) {
            Some(value) => Err(self.error(format!("{field} is {value}"), format!("give {wanted}"))),
            None => Ok(()),
        }
    }

    fn finite(&self, field: &str, values: &[f64]) -> Checked {
        self.each(field, values, "a finite number", |_| true)
    }

    fn positive(&self, field: &str, values: &[f64]) -> Checked {
        self.each(field, values, "a number above 0", |value| value > 0.0)
    }

    fn not_negative(&self, field: &str, values: &[f64]) -> Checked {
        self.each(field, values, "a number of 0 or more", |value| value >= 0.0)
    }

    fn find<T>(&self, kind: &str, among: &HashMap<&str, &'a T>, name: &str) -> Result<&'a T, NetworkError> {
        among.get(name).copied().ok_or_else(|| {
            let mut known: Vec<&str> = among.keys().copied().collect();
            known.sort_unstable();
            let remedy = did_you_mean(name, known).unwrap_or("add it, or correct the name".into());
            self.error(format!("there is no {kind} `{name}`"), remedy)
        })
    }

    fn nodes(&self, bus: &str, count: usize, mut nodes: impl Iterator<Item = Node>) -> Checked {
        self.find("bus", &self.names.buses, bus)?;
        self.that((1..=MOST_CONDUCTORS).contains(&count), "it has no phases, or too many", "give from 1 to 64")?;
        let fits = !self.names.network.balanced || (count == 1 && nodes.all(|node| node <= 1));
        self.that(fits, "a balanced network has one node a bus", "connect it to node 1 alone")
    }

    fn terminal(&self, terminal: &Terminal, count: usize) -> Checked {
        self.nodes(&terminal.bus, terminal.nodes.len(), terminal.nodes.iter().copied())?;
        self.that(terminal.nodes.len() == count, "its ends differ in conductors", "list as many nodes at each")?;
        let known = terminal.open.iter().all(|&conductor| conductor < count);
        self.that(known, "`open` names a conductor that it does not have", "count conductors from 0")
    }

    fn across(&self, bus: &str, across: &[(Node, Node)]) -> Checked {
        self.nodes(bus, across.len(), across.iter().flat_map(|&(a, b)| [a, b]))
    }

    fn ends(&self, from: &Terminal, to: &Terminal, rating: Option<Rating>) -> Checked {
        self.terminal(from, from.nodes.len())?;
        self.terminal(to, from.nodes.len())?;
        self.positive("the rating", rating.map(Rating::value).as_slice())
    }

    fn matrix(&self, field: &str, matrix: &Matrix, order: usize) -> Checked {
        if matrix.len() != order || matrix.iter().any(|row| row.len() != order) {
            return Err(self.error(format!("{field} is not {order} by {order}"), "give a full row for each conductor"));
        }
        matrix.iter().try_for_each(|row| self.finite(field, row))
    }

    fn admittance(&self, admittance: &Admittance) -> Checked {
        self.finite("an admittance", &[admittance.g_siemens, admittance.b_siemens])
    }

    fn impedance(&self, impedance: Impedance) -> Checked {
        self.finite("an impedance", &[impedance.r_ohm, impedance.x_ohm])?;
        self.that(impedance != Impedance::default(), "an impedance is zero", "give one, or join the nodes by a switch")
    }

    fn shaped(&self, shaped: &Option<Shaped>) -> Checked {
        let Some(shaped) = shaped else { return Ok(()) };
        self.find("shape", &self.names.shapes, &shaped.shape)?;
        self.finite("scale", &[shaped.scale])
    }

    fn protective_device(&self, device: &ProtectiveDevice, ends: &HashMap<String, usize>) -> Checked {
        for ElementEnd { element, end } in std::iter::once(&device.monitors).chain(&device.opens) {
            let count = ends.get(element).ok_or_else(|| {
                self.error(format!("there is no element `{element}`"), "write its kind and name, as in `line.NAME`")
            })?;
            self.that(end < count, &format!("`{element}` has no such end"), "choose one that it has")?;
        }
        for setting in device.phase.iter().chain(&device.ground) {
            self.positive("pickup_a", &[setting.pickup_a])?;
            self.positive("instant_a", setting.instant_a.as_slice())?;
            let mut points = setting.curve.iter().chain(&setting.fast_curve);
            points.try_for_each(|&(multiple, secs)| self.not_negative("a point", &[multiple, secs]))?;
        }
        if let Some(reclosing) = &device.reclosing {
            self.not_negative("intervals_s", &reclosing.intervals_s)?;
            self.not_negative("reset_s", &[reclosing.reset_s])?;
        }
        self.not_negative("delay_s", &[device.delay_s])
    }

    fn bus(&self, bus: &Bus) -> Checked {
        self.positive("base_kv", &[bus.base_kv])?;
        bus.position.map_or(Ok(()), |(x, y)| self.finite("position", &[x, y]))
    }

    fn shape(&self, shape: &Shape) -> Checked {
        self.that(!shape.values.is_empty(), "it has no values", "give at least one")?;
        self.finite("a value", &shape.values)?;
        self.timing(shape, &shape.timing)
    }

    fn timing(&self, shape: &Shape, timing: &Timing) -> Checked {
        match timing {
            Timing::Placed { timing, .. } => self.timing(shape, timing),
            Timing::Dated { step_s, clock_changes_s, .. } => {
                self.that(timing.clock().is_some(), "`first` is no date and time", "write \"2016-01-01 00:00\"")?;
                self.that(clock_changes_s.is_sorted(), "its clock changes are out of order", "put them in order")?;
                self.timing(shape, &Timing::Steps { step_s: *step_s, start_s: 0.0 })
            }
            &Timing::Steps { step_s, start_s } => {
                self.each("step_s", &[step_s], "from 1e-6 to 1e9 seconds", |step| (1e-6..=1e9).contains(&step))?;
                self.each("start_s", &[start_s], "a time from 0 to step_s", |start| (0.0..=step_s).contains(&start))
            }
            Timing::Points { times_s } => {
                self.that(times_s.len() == shape.values.len(), "times and values differ in number", "pair them")?;
                self.not_negative("a time", times_s)?;
                let rising = times_s.is_sorted() && times_s.last().is_some_and(|&period| period >= 1e-6);
                self.that(rising, "its times do not rise", "put them in order, ending after 0")
            }
        }
    }

    fn source(&self, source: &Source) -> Checked {
        let phases = source.at.nodes.len();
        self.ends(&source.at, source.neutral.as_ref().unwrap_or(&source.at), None)?;
        self.not_negative("kv", &[source.kv])?;
        self.that(source.angles_deg.len() == phases, "angles and nodes differ in number", "give one angle a node")?;
        self.finite("an angle", &source.angles_deg)?;
        if !(source.r_ohm.is_empty() && source.x_ohm.is_empty()) {
            self.matrix("r_ohm", &source.r_ohm, phases)?;
            self.matrix("x_ohm", &source.x_ohm, phases)?;
        }
        self.shaped(&source.kv_shape)
    }

    fn line(&self, line: &Line) -> Checked {
        let order = line.from.nodes.len();
        self.ends(&line.from, &line.to, line.rating_a)?;
        self.positive("the emergency rating", line.emergency_a.as_slice())?;
        self.matrix("r_ohm", &line.r_ohm, order)?;
        self.matrix("x_ohm", &line.x_ohm, order)?;
        let shunts = [("g_siemens", &line.g_siemens), ("b_siemens", &line.b_siemens)];
        shunts.iter().filter(|(_, it)| !it.is_empty()).try_for_each(|(field, it)| self.matrix(field, it, order))
    }

    fn branch(&self, branch: &Branch) -> Checked {
        match &branch.zero_sequence {
            None => {
                let remedy = "use a line or a transformer, or give it three conductors and a `zero_sequence`";
                self.that(self.names.network.balanced, "the network is not balanced", remedy)?;
            }
            Some(zero) => {
                let cause = "it has a `zero_sequence` but not three conductors";
                self.that(branch.from.nodes.len() == 3, cause, "list three nodes at each end")?;
                zero.series.into_iter().try_for_each(|it| self.impedance(it))?;
                [zero.from_shunt, zero.to_shunt].iter().try_for_each(|it| self.admittance(it))?;
            }
        }
        self.ends(&branch.from, &branch.to, branch.rating_kva)?;
        self.positive("the emergency rating", branch.emergency_kva.as_slice())?;
        self.positive("ratio", &[branch.ratio])?;
        self.finite("shift_deg", &[branch.shift_deg])?;
        self.impedance(branch.series)?;
        [branch.from_shunt, branch.middle_shunt, branch.to_shunt].iter().try_for_each(|it| self.admittance(it))
    }

    fn transformer(&self, transformer: &Transformer) -> Checked {
        let count = transformer.windings.len();
        self.that((2..=16).contains(&count), "it has too few windings, or too many", "give from 2 to 16")?;
        let paired = transformer.x_percent.len() == count * (count - 1) / 2;
        self.that(paired, "x_percent has the wrong length", "give one value for each pair of windings")?;
        self.finite("x_percent", &transformer.x_percent)?;
        self.finite("the core's share", &[transformer.no_load_loss_percent, transformer.magnetising_percent])?;
        self.finite("anti_float_ppm", &[transformer.anti_float_ppm])?;
        self.positive("the rating", transformer.rating_kva.map(Rating::value).as_slice())?;
        self.positive("the emergency rating", transformer.emergency_kva.as_slice())?;
        let phases = transformer.windings[0].across.len();
        self.that(phases * count <= MOST_CONDUCTORS, "it has over 64 coils", "split it into several transformers")?;
        for winding in &transformer.windings {
            self.across(&winding.bus, &winding.across)?;
            self.that(winding.across.len() == phases, "its windings differ in phases", "give each as many coils")?;
            self.positive("kv", &[winding.kv])?;
            self.positive("kva", &[winding.kva])?;
            self.finite("r_percent", &[winding.r_percent])?;
            self.positive("tap", &[winding.tap])?;
            self.finite("tap_range", &[winding.tap_range.min, winding.tap_range.max])?;
            if let Some(grounding) = winding.grounding {
                self.across(&winding.bus, &[(grounding.node, 0)])?;
                self.impedance(grounding.impedance)?;
            }
        }
        Ok(())
    }

    fn shunt(&self, shunt: &Shunt) -> Checked {
        self.across(&shunt.bus, &shunt.across)?;
        self.that(!shunt.steps.is_empty(), "it has no steps", "give at least one")?;
        shunt.steps.iter().try_for_each(|step| self.admittance(&step.admittance))
    }

    fn model(&self, model: VoltageModel) -> Checked {
        [model.kw, model.kvar].into_iter().try_for_each(|response| match response {
            PowerLaw::Zip { impedance, current, power } => self.finite("a share", &[impedance, current, power]),
            PowerLaw::Exponent(exponent) => self.finite("an exponent", &[exponent]),
            _ => Ok(()),
        })
    }

    fn injection(&self, injection: &Injection) -> Checked {
        self.across(&injection.bus, &injection.across)?;
        self.positive("kv", &[injection.kv])?;
        self.finite("kw", &[injection.kw])?;
        self.finite("kvar", &[injection.kvar])?;
        self.model(injection.model)?;
        if let Some(band) = injection.band {
            self.not_negative("a voltage of the band", &[band.min_pu, band.low_pu, band.cutoff_pu])?;
            self.positive("max_pu", &[band.max_pu])?;
            self.model(band.edge_model.unwrap_or_default())?;
        } else {
            let shorted = injection.across.iter().any(|(a, b)| a == b);
            self.that(!shorted, "a phase has both ends on one node", "connect it between two nodes")?;
        }
        if let Some(hold) = injection.holds_voltage {
            self.positive("v_pu", &[hold.v_pu])?;
            let limits = [hold.min_kvar.unwrap_or(f64::MIN), hold.max_kvar.unwrap_or(f64::MAX)];
            self.finite("a reactive limit", &limits)?;
            self.that(limits.is_sorted(), "min_kvar is above max_kvar", "swap them")?;
        }
        self.shaped(&injection.kw_shape)?;
        self.shaped(&injection.kvar_shape)
    }

    fn phase(&self, choice: PhaseChoice, phases: usize) -> Checked {
        let known = !matches!(choice, PhaseChoice::At(phase) if phase >= phases);
        self.that(known, "it senses a phase that is not there", "choose one that the element has")
    }

    fn setpoint(&self, setpoint: &Setpoint) -> Checked {
        self.positive("the target or band", &[setpoint.target_v, setpoint.band_v])?;
        self.finite("the compensation", &[setpoint.r_v, setpoint.x_v, setpoint.z_v])
    }

    fn regulator(&self, regulator: &Regulator) -> Checked {
        let windings = &self.find("transformer", &self.names.transformers, &regulator.transformer)?.windings;
        let known = regulator.winding.max(regulator.tap_winding) < windings.len();
        self.that(known, "it names a winding that is not there", "choose one that the transformer has")?;
        let range = windings[regulator.tap_winding].tap_range;
        let movable = 0.0 < range.min && range.min < range.max && (1..=10_000).contains(&range.steps);
        self.that(movable, "its tap has no range", "give the winding 0 < min < max, and from 1 to 10000 steps")?;
        let phases = windings[0].across.len();
        self.phase(regulator.phase, phases)?;
        if let Some((high, low)) = &regulator.remote {
            self.terminal(high, phases)?;
            self.terminal(low, phases)?;
        }
        self.positive("an instrument's ratio", &[regulator.pt_ratio, regulator.ct_primary_a])?;
        self.positive("remote_pt_ratio", regulator.remote_pt_ratio.as_slice())?;
        self.positive("limit_v", regulator.limit_v.as_slice())?;
        self.not_negative("a delay", &[regulator.delay_s, regulator.tap_delay_s])?;
        if let Some(reverse) = &regulator.reverse {
            self.not_negative("a reverse setting", &[reverse.threshold_kw, reverse.delay_s])?;
            reverse.setpoint.iter().try_for_each(|setpoint| self.setpoint(setpoint))?;
        }
        self.setpoint(&regulator.setpoint)
    }

    fn capacitor_control(&self, control: &CapacitorControl) -> Checked {
        self.find("shunt", &self.names.shunts, &control.shunt)?;
        let (terminals, phases) = match &control.monitored {
            Monitored::Line(name) => (2, self.find("line", &self.names.lines, name)?.from.nodes.len()),
            Monitored::Shunt(name) => (1, self.find("shunt", &self.names.shunts, name)?.across.len()),
            Monitored::Transformer(name) => {
                let windings = &self.find("transformer", &self.names.transformers, name)?.windings;
                (windings.len(), windings[0].across.len())
            }
        };
        let known = control.terminal < terminals;
        self.that(known, "it senses at a terminal that is not there", "choose one that the element has")?;
        self.phase(control.voltage_phase, phases)?;
        let settings = match control.sensed {
            Sensed::Current { on_a, off_a, phase } => self.phase(phase, phases).map(|()| [on_a, off_a])?,
            Sensed::Voltage { on_v: on, off_v: off }
            | Sensed::ReactivePower { on_kvar: on, off_kvar: off }
            | Sensed::PowerFactor { on, off }
            | Sensed::Clock { on_h: on, off_h: off } => [on, off],
        };
        self.finite("a setting", &settings)?;
        control.least_kvar.iter().try_for_each(|&(first, further)| self.finite("least_kvar", &[first, further]))?;
        self.positive("pt_ratio", &[control.pt_ratio])?;
        if let Some(limits) = &control.voltage_override {
            self.finite("an override voltage", &[limits.min_v, limits.max_v])?;
            limits.at.iter().try_for_each(|at| self.terminal(at, phases))?;
        }
        self.not_negative("a delay", &[control.on_delay_s, control.off_delay_s, control.dead_time_s])
    }
}

impl Network {
    /// About what its power flow takes, from measured peaks. Each element adds a square of its conductors to the matrix.
    pub fn power_flow_bytes(&self) -> usize {
        let conductors = (self.lines.iter().map(|it| 2 * it.from.nodes.len()))
            .chain(self.switches.iter().map(|it| 2 * it.from.nodes.len()))
            .chain(self.branches.iter().map(|it| 2 * it.from.nodes.len()))
            .chain(self.sources.iter().map(|it| 2 * it.at.nodes.len()))
            .chain(self.transformers.iter().map(|it| it.windings.iter().map(|coil| coil.across.len() + 1).sum()));
        let draws = (self.loads.iter().chain(&self.generators).map(|it| it.across.len()))
            .chain(self.shunts.iter().map(|it| it.across.len()));
        let entries: usize = conductors.map(|count| count * count).sum();
        600 * self.buses.len() + 130 * entries + 500 * draws.sum::<usize>()
    }
}
