//! `Line`: from a code, from its own values, or from the geometry of its conductors.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use gridbit_powerflow::{Complex, Dense, Rating, Terminal};

use super::conductors::{Geometry, Spacing};
use super::earth::{Earth, EarthModel};
use super::impedance::{Constants, DEFAULT_RHO_OHM_M, Given, LineCode, PerLength, matrix, parts};
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Common, Context, Object};
use crate::feeder::opendss::options::Options;
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "bus1 bus2 linecode length phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch \
    rg xg rho geometry units spacing wires earthmodel cncables tscables b1 b0 -seasons -ratings -linetype";

const MATRICES: [&str; 3] = ["rmatrix", "xmatrix", "cmatrix"];
const KILOFOOT_M: f64 = 304.8;

#[derive(Clone, Debug)]
enum Origin {
    Own,
    /// A line code, with its unit of length.
    Code(Option<f64>),
    /// A geometry, which is looked up at the end because OpenDSS keeps a reference to it.
    Geometry(String),
    Spacing(Box<Geometry>),
}

#[derive(Clone, Debug)]
struct Line {
    data: PerLength,
    origin: Origin,
    length: f64,
    unit_m: Option<f64>,
    /// The unit of the impedances in units of the length.
    conversion: f64,
    /// Whether sequence values were given since the admittance matrix was built, which then replace any matrix.
    sequence_given: bool,
    capacitance_given: bool,
    rho_given: bool,
    earth_model: EarthModel,
    /// The emergency rating of its code or geometry. It lapses if the line states a normal rating of its own.
    inherited_emergency_a: Option<f64>,
    /// Its length when the matrix was built from its geometry or spacing. OpenDSS keeps the impedances of that time.
    built_length_m: Option<f64>,
    /// Whether an edit has had no effect for that reason.
    has_idle_edit: bool,
    /// Those of [`MATRICES`] in which OpenDSS then left values for the whole length.
    stale_matrices: [bool; 3],
}

pub(super) fn create(options: &Options) -> Box<dyn Body> {
    Box::new(Line {
        data: PerLength::new(options.default_hz),
        origin: Origin::Own,
        length: 1.0,
        unit_m: None,
        conversion: 1.0,
        sequence_given: false,
        capacitance_given: false,
        rho_given: false,
        earth_model: options.earth_model,
        inherited_emergency_a: None,
        built_length_m: None,
        has_idle_edit: false,
        stale_matrices: [false; 3],
    })
}

/// How many of unit `to` make one of unit `from`; 1 if either is unknown.
fn convert(from: Option<f64>, to: Option<f64>) -> f64 {
    from.zip(to).map_or(1.0, |(from, to)| from / to)
}

/// A single phase takes its positive-sequence values alone.
fn expand_sequences(data: &mut PerLength, hz: f64) {
    if data.phases == 1 {
        (data.z0, data.c0_nf) = (data.z1, data.c1_nf);
    }
    data.expand_sequences(hz);
}

/// Whether the impedances of a line have been worked out from the geometry with this name.
pub(crate) fn is_geometry_in_matrix(circuit: &Circuit, name: &str) -> bool {
    let mut lines = circuit.objects.iter().filter_map(|object| object.body::<Line>());
    lines.any(|line| line.built_length_m.is_some() && matches!(&line.origin, Origin::Geometry(own) if own == name))
}

impl Line {
    fn set_origin(&mut self, origin: Origin) {
        (self.origin, self.built_length_m, self.has_idle_edit) = (origin, None, false);
    }

    fn length_m(&self) -> f64 {
        self.length * self.unit_m.unwrap_or(1.0)
    }

    fn use_own_values(&mut self) {
        self.set_origin(Origin::Own);
        (self.unit_m, self.conversion) = (None, 1.0);
    }

    fn use_code(&mut self, code: &LineCode, hz: f64) {
        let own = std::mem::replace(&mut self.data, code.data.clone());
        self.inherited_emergency_a = self.data.emergency_a.take();
        if self.data.by_sequence {
            expand_sequences(&mut self.data, hz);
        } else {
            (self.data.z1, self.data.z0, self.data.c1_nf, self.data.c0_nf) = (own.z1, own.z0, own.c1_nf, own.c0_nf);
        }
        self.sequence_given &= !self.data.by_sequence;
        (self.conversion, self.stale_matrices) = (convert(code.unit_m, self.unit_m), [false; 3]);
        self.set_origin(Origin::Code(code.unit_m));
    }

    fn use_layout(&mut self, origin: Origin, geometry: &Geometry, hz: f64) {
        (self.data.phases, self.data.by_sequence, self.sequence_given) = (geometry.line_phases(), false, false);
        self.data.rating_a = geometry.rating_a().unwrap_or(Rating::FormatDefault(400.0));
        (self.data.emergency_a, self.inherited_emergency_a) = (None, geometry.emergency_a());
        self.data.expand_sequences(hz);
        self.set_origin(origin);
    }

    /// Ohms and siemens for the whole length, at the frequency that is solved.
    fn constants(&self, object: &Object, assembly: &mut Assembly) -> Outcome<Constants> {
        let (circuit, base_hz) = (assembly.circuit, object.common.base_hz);
        let (each, length) = match &self.origin {
            Origin::Own if !self.sequence_given && self.stale_matrices.contains(&true) => {
                let cause = "only some matrices replace its geometry, and OpenDSS takes the rest for the wrong length";
                return Err(Problem::new(cause, "give `rmatrix`, `xmatrix` and `cmatrix`"));
            }
            Origin::Own | Origin::Code(_) => {
                (self.stated_constants(base_hz, circuit.options.hz / base_hz), self.length / self.conversion)
            }
            Origin::Geometry(name) => {
                let earth = assembly.layouts.earth_of_geometry(name, self, circuit);
                self.per_metre(name, circuit.get("linegeometry", name)?, earth, object, assembly)?
            }
            Origin::Spacing(geometry) => {
                let earth = assembly.layouts.earth_of_spacing(self, circuit);
                self.per_metre(&format!("{geometry:?}"), geometry, earth, object, assembly)?
            }
        };
        let order = each.ohms.order();
        Ok(Constants {
            ohms: Dense::from_fn(order, |row, column| each.ohms[(row, column)] * length),
            siemens: matrix(order, |row, column| each.siemens[row][column] * length),
        })
    }

    /// The constants of a metre, and the length in metres.
    fn per_metre(
        &self,
        key: &str,
        geometry: &Geometry,
        earth: Earth,
        object: &Object,
        assembly: &mut Assembly,
    ) -> Outcome<(Constants, f64)> {
        if earth.model != self.earth_model {
            let text = format!("it is given the {:?} earth model, as OpenDSS would give it", earth.model);
            assembly.remarks.note(object.cited(), &text);
        }
        let constants = match assembly.layouts.constants.entry(format!("{key} {earth:?}")) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(geometry.constants(earth)?).clone(),
        };
        if self.has_idle_edit || self.built_length_m.is_some_and(|length_m| length_m != self.length_m()) {
            let text = "as in OpenDSS, an edit of its length or earth after `CalcVoltageBases` or `Solve` has no \
                        effect; move the edit before those";
            assembly.remarks.warn(object.cited(), text);
        }
        Ok((constants, self.built_length_m.unwrap_or(self.length_m())))
    }

    /// Its data once any sequence values have replaced the matrices.
    fn expanded(&self, base_hz: f64) -> PerLength {
        let mut data = self.data.clone();
        if self.sequence_given {
            if !self.capacitance_given {
                // The default capacitance is for a thousand feet, whatever unit the impedances are in.
                let kilofoot = convert(Some(KILOFOOT_M), self.unit_m);
                (data.c1_nf, data.c0_nf) = (data.c1_nf / kilofoot, data.c0_nf / kilofoot);
            }
            expand_sequences(&mut data, base_hz);
        }
        data
    }

    fn stated_constants(&self, base_hz: f64, ratio: f64) -> Constants {
        let data = self.expanded(base_hz);
        if ratio == 1.0 {
            return data.constants;
        }
        // By Carson, the earth's resistance rises with frequency and its depth falls with the square root.
        let depth_m = 658.5 * (data.rho_ohm_m / base_hz).sqrt();
        let shift =
            Complex::new(data.earth.re * (ratio - 1.0), -0.5 * data.earth.im * libm::log(ratio) / libm::log(depth_m));
        let at = |row, column| data.constants.ohms[(row, column)] + shift;
        Constants {
            ohms: Dense::from_fn(data.phases, |row, column| {
                Complex::new(at(row, column).re, at(row, column).im * ratio)
            }),
            siemens: matrix(data.phases, |row, column| data.constants.siemens[row][column] * ratio),
        }
    }
}

/// What OpenDSS carries over from one line with a geometry or spacing to the next.
#[derive(Default)]
pub(crate) struct Layouts {
    constants: HashMap<String, Constants>,
    earths: HashMap<String, Earth>,
    last_model: Option<EarthModel>,
}

impl Layouts {
    /// All lines of a geometry share the first one's earth model, and the resistivity that was given last.
    fn earth_of_geometry(&mut self, name: &str, line: &Line, circuit: &Circuit) -> Earth {
        self.last_model = Some(line.earth_model);
        *self.earths.entry(name.into()).or_insert_with(|| {
            let lines = circuit.objects.iter().rev().filter_map(|object| object.body::<Line>());
            let mut sharing = lines.filter(|other| matches!(&other.origin, Origin::Geometry(own) if own == name));
            let rho_ohm_m =
                sharing.find(|other| other.rho_given).map_or(DEFAULT_RHO_OHM_M, |other| other.data.rho_ohm_m);
            Earth { model: line.earth_model, rho_ohm_m, hz: circuit.options.hz }
        })
    }

    /// A line with a spacing gets the earth model of the line before it, unless it has a resistivity of its own.
    fn earth_of_spacing(&mut self, line: &Line, circuit: &Circuit) -> Earth {
        let (before, rho_ohm_m) = (self.last_model.replace(line.earth_model), line.data.rho_ohm_m);
        let model = if rho_ohm_m == DEFAULT_RHO_OHM_M { before.unwrap_or(EarthModel::Deri) } else { line.earth_model };
        Earth { model, rho_ohm_m, hz: circuit.options.hz }
    }
}

impl Body for Line {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        let (circuit, hz) = (context.circuit, context.common.base_hz);
        match property {
            "bus1" => context.common.connect(0, value.bus()?),
            "bus2" => context.common.connect(1, value.bus()?),
            "length" => self.length = value.number()?,
            "earthmodel" | "rho" if self.built_length_m.is_some() => self.has_idle_edit = true,
            "spacing" | "wires" | "cncables" | "tscables"
                if self.built_length_m.is_some() && matches!(self.origin, Origin::Spacing(_)) =>
            {
                let cause = "OpenDSS ignores new conductors on a spacing once the matrix has been built";
                return Err(Problem::new(cause, "move this edit before `CalcVoltageBases` and `Solve`"));
            }
            "earthmodel" => self.earth_model = EarthModel::read(value)?,
            "linecode" => {
                context.common.base_hz = circuit.object("linecode", &value.name())?.common.base_hz;
                self.use_code(circuit.get("linecode", &value.name())?, context.common.base_hz);
            }
            "phases" if value.count()? == self.data.phases => {}
            "phases" if self.data.by_sequence => {
                self.data.phases = value.count()?;
                expand_sequences(&mut self.data, hz);
            }
            "phases" => {
                let cause = format!("its impedances are for {} phases", self.data.phases);
                return Err(Problem::new(cause, "make them agree, or give `phases` before the impedances"));
            }
            "units" => {
                let unit_m = value.metres()?;
                self.conversion = match self.origin {
                    Origin::Code(code_unit_m) => convert(code_unit_m, unit_m),
                    _ => self.conversion * convert(self.unit_m, unit_m),
                };
                self.unit_m = unit_m;
            }
            "switch" if !value.flag()? => {}
            "switch" => {
                let data = &mut self.data;
                (data.z1, data.z0, data.c1_nf, data.c0_nf) = (Complex::new(1.0, 1.0), Complex::new(1.0, 1.0), 1.1, 1.0);
                (self.length, self.sequence_given) = (0.001, true);
                self.use_own_values();
            }
            "geometry" => {
                self.use_layout(Origin::Geometry(value.name()), circuit.get("linegeometry", &value.name())?, hz)
            }
            "spacing" => {
                let geometry = Geometry::reduced(circuit.get::<Spacing>("linespacing", &value.name())?);
                self.use_layout(Origin::Spacing(Box::new(geometry.clone())), &geometry, hz);
            }
            "wires" | "cncables" | "tscables" => {
                let Origin::Spacing(geometry) = &mut self.origin else {
                    return Err(Problem::new("the line has no spacing yet", "give `spacing=` first"));
                };
                geometry.set(property, value, context)?;
                self.data.rating_a = geometry.rating_a().unwrap_or(self.data.rating_a);
                self.inherited_emergency_a = geometry.emergency_a();
            }
            _ => {
                let given = self.data.set(property, value, hz)?;
                self.capacitance_given |= matches!(property, "c1" | "c0" | "b1" | "b0" | "cmatrix");
                self.inherited_emergency_a.take_if(|_| property == "normamps");
                self.stale_matrices.iter_mut().zip(MATRICES).for_each(|(stale, name)| *stale &= name != property);
                self.rho_given |= property == "rho";
                self.sequence_given |= given == Given::Sequence;
                if given != Given::Other {
                    self.use_own_values();
                }
            }
        }
        Ok(())
    }

    fn enter_matrix(&mut self, common: &Common) {
        if self.sequence_given {
            self.data = self.expanded(common.base_hz);
            (self.sequence_given, self.capacitance_given) = (false, true);
            self.stale_matrices = [false; 3];
        }
        if matches!(self.origin, Origin::Geometry(_) | Origin::Spacing(_)) {
            self.built_length_m = self.built_length_m.or(Some(self.length_m()));
            self.stale_matrices = [true; 3];
        }
    }

    fn forget_uncopied(&mut self) {
        self.use_own_values();
        self.sequence_given = false;
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let constants = self.constants(object, assembly)?;
        let (phases, enabled) = (constants.ohms.order(), object.common.enabled);
        let mut end = |terminal| -> Outcome<_> {
            let bus = object.bus(terminal)?;
            let spare = || Terminal {
                bus: bus.name.clone(),
                nodes: bus.conductors(phases, phases),
                open: (0..phases).collect(),
            };
            Ok(if enabled { assembly.terminal(object, terminal, bus, phases) } else { spare() })
        };
        let (r_ohm, x_ohm) = parts(&constants.ohms);
        let is_charged = constants.siemens.iter().flatten().any(|&siemens| siemens != 0.0);
        let line = gridbit_powerflow::Line {
            name: object.name.clone(),
            from: end(0)?,
            to: end(1)?,
            r_ohm,
            x_ohm,
            g_siemens: Vec::new(),
            b_siemens: if is_charged { constants.siemens } else { Vec::new() },
            // OpenDSS takes a rating of zero as none.
            rating_a: Some(self.data.rating_a).filter(|rating| rating.value() > 0.0),
            emergency_a: self.data.emergency_a.or(self.inherited_emergency_a),
        };
        if enabled {
            assembly.network.lines.push(line);
        } else if constants.ohms.inverse().is_some() {
            assembly.spare_lines.push(line);
        }
        Ok(())
    }
}
