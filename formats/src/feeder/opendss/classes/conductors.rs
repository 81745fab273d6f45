//! Wires, cables and where they hang or lie, and the line constants that follow.
//!
//! The cable formulas are those of Kersting, *Distribution System Modeling and Analysis*, as OpenDSS applies them.

use std::f64::consts::{PI, TAU};

use gridbit_powerflow::{Dense, Rating};

use super::earth::Earth;
use super::impedance::{Constants, matrix};
use super::not_modelled;
use crate::feeder::opendss::circuit::{Body, Context};
use crate::feeder::opendss::options::Options;
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const WIRE: &str =
    "rdc rac runits gmrac gmrunits radius radunits normamps emergamps diam -seasons -ratings capradius like";
pub(super) const STRANDS: &str = "k diastrand gmrstrand rstrand";
pub(super) const TAPE: &str = "diashield tapelayer tapelap";
pub(super) const INSULATION: &str = "epsr inslayer diains diacable";
pub(super) const SPACING: &str = "nconds nphases x h units like";
pub(super) const GEOMETRY: &str = "nconds nphases cond wire x h units normamps emergamps reduce spacing wires cncable \
    tscable cncables tscables -seasons -ratings -linetype like";

const EPSILON0_F_PER_M: f64 = 8.854e-12;
const COPPER_TAPE_OHM_M: f64 = 2.3718e-8;
const FOOT_M: f64 = 0.3048;
/// The geometric mean radius of a solid round conductor, over its radius.
const GMR_SHARE: f64 = 0.7788;
const AC_OVER_DC_RESISTANCE: f64 = 1.02;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Screen {
    #[default]
    None,
    Concentric,
    Tape,
}

/// A bare wire or a cable, in the units in which it was given.
#[derive(Clone, Debug, Default)]
pub(super) struct Wire {
    dc_ohms: Option<f64>,
    ac_ohms: Option<f64>,
    gmr: Option<f64>,
    radius: Option<f64>,
    charge_radius: Option<f64>,
    resistance_unit_m: Option<f64>,
    gmr_unit_m: Option<f64>,
    radius_unit_m: Option<f64>,
    rating_a: Option<f64>,
    emergency_a: Option<f64>,
    screen: Screen,
    permittivity: f64,
    insulation_thickness: Option<f64>,
    insulation_diameter: Option<f64>,
    cable_diameter: Option<f64>,
    strands: f64,
    strand_diameter: Option<f64>,
    strand_gmr: Option<f64>,
    strand_ohms: Option<f64>,
    tape_diameter: Option<f64>,
    tape_thickness: Option<f64>,
    tape_lap_percent: f64,
}

pub(super) fn create_concentric(_: &Options) -> Box<dyn Body> {
    Box::new(Wire { screen: Screen::Concentric, permittivity: 2.3, strands: 2.0, ..Wire::default() })
}

pub(super) fn create_taped(_: &Options) -> Box<dyn Body> {
    Box::new(Wire { screen: Screen::Tape, permittivity: 2.3, tape_lap_percent: 20.0, ..Wire::default() })
}

/// Sets a value, and gives a related one its default if it has none yet.
fn set_both(own: &mut Option<f64>, value: Option<f64>, related: &mut Option<f64>, factor: f64) {
    (*own, *related) = (value, related.or(value.map(|value| value * factor)));
}

impl Body for Wire {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        let number = || value.number().map(|number| Some(number).filter(|&number| number >= 0.0));
        match property {
            "rdc" => set_both(&mut self.dc_ohms, number()?, &mut self.ac_ohms, AC_OVER_DC_RESISTANCE),
            "rac" => set_both(&mut self.ac_ohms, number()?, &mut self.dc_ohms, 1.0 / AC_OVER_DC_RESISTANCE),
            "gmrac" => set_both(&mut self.gmr, number()?, &mut self.radius, 1.0 / GMR_SHARE),
            "radius" | "diam" => {
                let radius = number()?.map(|size| if property == "diam" { size / 2.0 } else { size });
                set_both(&mut self.radius, radius, &mut self.gmr, GMR_SHARE);
                self.charge_radius = self.charge_radius.or(radius);
            }
            "capradius" => self.charge_radius = number()?,
            "runits" => self.resistance_unit_m = value.metres()?,
            "gmrunits" => set_both(&mut self.gmr_unit_m, value.metres()?, &mut self.radius_unit_m, 1.0),
            "radunits" => set_both(&mut self.radius_unit_m, value.metres()?, &mut self.gmr_unit_m, 1.0),
            "normamps" => self.rating_a = number()?,
            "emergamps" => {
                self.emergency_a = number()?;
                self.rating_a = self.rating_a.or(self.emergency_a.map(|amperes| amperes / 1.5));
            }
            "epsr" => self.permittivity = value.number()?,
            "inslayer" => self.insulation_thickness = number()?,
            "diains" => self.insulation_diameter = number()?,
            "diacable" => self.cable_diameter = number()?,
            "k" => self.strands = value.whole(1, 1000)? as f64,
            "diastrand" => set_both(&mut self.strand_diameter, number()?, &mut self.strand_gmr, GMR_SHARE / 2.0),
            "gmrstrand" => self.strand_gmr = number()?,
            "rstrand" => self.strand_ohms = number()?,
            "diashield" => self.tape_diameter = number()?,
            "tapelayer" => self.tape_thickness = number()?,
            "tapelap" => self.tape_lap_percent = value.number()?,
            _ => not_modelled(value)?,
        }
        Ok(())
    }
}

/// A path for current along a line: a conductor, or the screen around one.
#[derive(Clone, Copy)]
struct Strand {
    /// The conductor that it is, or surrounds.
    conductor: usize,
    ohms: f64,
    gmr_m: f64,
    /// For a screen, its radius and, if it is of wires, their number.
    ring: Option<(f64, Option<f64>)>,
}

fn needed(value: Option<f64>, property: &str) -> Outcome<f64> {
    value.ok_or_else(|| Problem::new(format!("one of its wires or cables has no `{property}`"), "give it one"))
}

impl Wire {
    fn metres(&self, size: Option<f64>, property: &str) -> Outcome<f64> {
        Ok(needed(size, property)? * self.radius_unit_m.unwrap_or(1.0))
    }

    fn ohms_per_m(&self, ohms: Option<f64>, property: &str) -> Outcome<f64> {
        Ok(needed(ohms, property)? / self.resistance_unit_m.unwrap_or(1.0))
    }

    fn core(&self, conductor: usize, earth: Earth) -> Outcome<Strand> {
        let ohms = earth.resistance_ohms(self.ohms_per_m(self.dc_ohms, "rdc")?, self.ohms_per_m(self.ac_ohms, "rac")?);
        Ok(Strand { conductor, ohms, gmr_m: needed(self.gmr, "gmrac")? * self.gmr_unit_m.unwrap_or(1.0), ring: None })
    }

    fn screen(&self, conductor: usize) -> Outcome<Strand> {
        if self.screen == Screen::Tape {
            let (diameter_m, thickness_m) =
                (self.metres(self.tape_diameter, "diashield")?, self.metres(self.tape_thickness, "tapelayer")?);
            let area_m2 = PI * diameter_m * thickness_m * (50.0 / (100.0 - self.tape_lap_percent)).sqrt();
            let radius_m = (diameter_m - thickness_m) / 2.0;
            return Ok(Strand {
                conductor,
                ohms: COPPER_TAPE_OHM_M / area_m2,
                gmr_m: radius_m,
                ring: Some((radius_m, None)),
            });
        }
        let radius_m =
            (self.metres(self.cable_diameter, "diacable")? - self.metres(self.strand_diameter, "diastrand")?) / 2.0;
        let strand_gmr_m = needed(self.strand_gmr, "gmrstrand")? * self.gmr_unit_m.unwrap_or(1.0);
        Ok(Strand {
            conductor,
            ohms: self.ohms_per_m(self.strand_ohms, "rstrand")? / self.strands,
            gmr_m: radius_m * libm::pow(self.strands * strand_gmr_m / radius_m, 1.0 / self.strands),
            ring: Some((radius_m, Some(self.strands))),
        })
    }

    fn coaxial_farads_per_m(&self) -> Outcome<f64> {
        let outer = needed(self.insulation_diameter, "diains")? / 2.0;
        let inner = outer - needed(self.insulation_thickness, "inslayer")?;
        Ok(TAU * EPSILON0_F_PER_M * self.permittivity / libm::log(outer / inner))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Spacing {
    phases: usize,
    across: Vec<f64>,
    heights: Vec<f64>,
    unit_m: f64,
}

impl Default for Spacing {
    fn default() -> Self {
        Self { phases: 3, across: vec![0.0; 3], heights: vec![0.0; 3], unit_m: FOOT_M }
    }
}

impl Body for Spacing {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        match property {
            "nconds" => {
                *self = Self {
                    phases: self.phases,
                    across: vec![0.0; value.count()?],
                    heights: vec![0.0; value.count()?],
                    unit_m: FOOT_M,
                }
            }
            "nphases" => self.phases = value.count()?,
            "x" => self.across.iter_mut().zip(value.numbers()?).for_each(|(own, given)| *own = given),
            "h" => self.heights.iter_mut().zip(value.numbers()?).for_each(|(own, given)| *own = given),
            "units" => self.unit_m = value.metres()?.unwrap_or(1.0),
            _ => not_modelled(value)?,
        }
        Ok(())
    }
}

#[derive(Clone, Debug, Default)]
struct Slot {
    wire: Option<Wire>,
    across: f64,
    height: f64,
    unit_m: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Geometry {
    slots: Vec<Slot>,
    phases: usize,
    active: usize,
    last_unit_m: Option<f64>,
    reduce: bool,
    rating_a: Option<f64>,
    emergency_a: Option<f64>,
}

impl Geometry {
    /// A spacing with no wires yet, whose neutrals are to be reduced away.
    pub(super) fn reduced(spacing: &Spacing) -> Self {
        let mut geometry = Self {
            slots: vec![Slot::default(); spacing.across.len()],
            phases: spacing.phases,
            reduce: true,
            ..Self::default()
        };
        geometry.place(spacing);
        geometry
    }

    fn place(&mut self, spacing: &Spacing) {
        self.last_unit_m = Some(spacing.unit_m);
        for (slot, (&across, &height)) in self.slots.iter_mut().zip(spacing.across.iter().zip(&spacing.heights)) {
            (slot.across, slot.height, slot.unit_m) = (across, height, Some(spacing.unit_m));
        }
    }

    /// The conductors that a line of this geometry has.
    pub(super) fn line_phases(&self) -> usize {
        if self.reduce && self.phases > 0 { self.phases.min(self.slots.len()) } else { self.slots.len() }
    }

    /// Its own, or else the one that goes with its wire's normal rating.
    pub(super) fn emergency_a(&self) -> Option<f64> {
        let of_wire = || self.slots.first()?.wire.as_ref()?.emergency_a.filter(|_| self.rating_a.is_none());
        self.emergency_a.or_else(of_wire).filter(|&amperes| amperes > 0.0)
    }

    pub(super) fn rating_a(&self) -> Option<Rating> {
        self.rating_a.or_else(|| self.slots.first()?.wire.as_ref()?.rating_a).map(Rating::Stated)
    }

    fn slot(&mut self) -> Outcome<&mut Slot> {
        self.slots.get_mut(self.active).ok_or_else(|| Problem::new("it has no conductors yet", "give `nconds=` first"))
    }

    fn is_cable(&self) -> bool {
        self.slots.first().and_then(|slot| slot.wire.as_ref()).is_some_and(|wire| wire.screen != Screen::None)
    }

    /// For each metre.
    pub(super) fn constants(&self, earth: Earth) -> Outcome<Constants> {
        let wires: Option<Vec<&Wire>> = self.slots.iter().map(|slot| slot.wire.as_ref()).collect();
        let wires = wires.filter(|wires| !wires.is_empty());
        let wires = wires.ok_or_else(|| Problem::new("its geometry lacks a wire", "give one for each conductor"))?;
        let place =
            |slot: &Slot| (slot.across * slot.unit_m.unwrap_or(FOOT_M), slot.height * slot.unit_m.unwrap_or(FOOT_M));
        let places: Vec<_> = self.slots.iter().map(place).collect();
        let apart_m = |a: usize, b: usize| libm::hypot(places[a].0 - places[b].0, places[a].1 - places[b].1);
        if (0..wires.len()).any(|a| (0..a).any(|b| apart_m(a, b) == 0.0)) {
            return Err(Problem::new("two conductors of its geometry are in one place", "correct `x` and `h`"));
        }
        let screened = if self.is_cable() { self.phases.min(wires.len()) } else { 0 };
        if wires[..screened].iter().any(|wire| wire.screen != wires[0].screen)
            || (screened == 0 && wires.iter().any(|wire| wire.screen != Screen::None))
        {
            return Err(Problem::unsupported("a mix of kinds of conductor among the phases"));
        }

        let cores = wires.iter().enumerate().map(|(at, wire)| wire.core(at, earth));
        let strands: Vec<Strand> = cores.chain((0..screened).map(|at| wires[at].screen(at))).collect::<Outcome<_>>()?;
        let ohms = Dense::from_fn(strands.len(), |row, column| {
            // Screens come last, so where only one of the two is a screen it is `outer`.
            let (outer, inner) = (strands[row.max(column)], strands[row.min(column)]);
            let centres_m = apart_m(outer.conductor, inner.conductor);
            let distance_m = match (outer.ring, inner.ring) {
                _ if row == column => outer.gmr_m,
                (Some((radius_m, _)), None) if outer.conductor == inner.conductor => radius_m,
                (Some((radius_m, Some(k))), None) => {
                    centres_m * libm::pow(1.0 - libm::pow(radius_m / centres_m, k), 1.0 / k)
                }
                _ => centres_m,
            };
            earth.mutual_ohms(places[outer.conductor], places[inner.conductor], distance_m)
                + if row == column { outer.ohms } else { 0.0 }
        });

        let mut farads = matrix(strands.len(), |_, _| 0.0);
        if self.is_cable() {
            for (at, wire) in wires[..screened].iter().enumerate() {
                farads[at][at] = wire.coaxial_farads_per_m()?;
            }
        } else {
            farads = overhead_farads_per_m(&wires, &places)?;
        }
        let siemens = matrix(strands.len(), |row, column| farads[row][column] * TAU * earth.hz);
        let mut constants = Constants { ohms, siemens };
        (self.line_phases()..strands.len()).rev().for_each(|conductor| constants.ground(conductor));
        Ok(constants)
    }
}

/// By the method of images.
fn overhead_farads_per_m(wires: &[&Wire], places: &[(f64, f64)]) -> Outcome<Vec<Vec<f64>>> {
    let misplaced = || Problem::new("a bare wire of its geometry is not above the ground", "give each an `h` above 0");
    if places.iter().any(|place| place.1 <= 0.0) {
        return Err(misplaced());
    }
    let radii_m: Vec<f64> =
        wires.iter().map(|it| it.metres(it.charge_radius.or(it.radius), "radius")).collect::<Outcome<_>>()?;
    let potentials = Dense::from_fn(wires.len(), |a, b| {
        let to = |height_m: f64| libm::hypot(places[a].0 - places[b].0, places[a].1 - height_m);
        libm::log(to(-places[b].1) / if a == b { radii_m[a] } else { to(places[b].1) }).into()
    });
    let inverse = potentials.inverse().ok_or_else(misplaced)?;
    Ok(matrix(wires.len(), |row, column| inverse[(row, column)].re * TAU * EPSILON0_F_PER_M))
}

impl Body for Geometry {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        let class = match property {
            "cncable" | "cncables" => "cndata",
            "tscable" | "tscables" => "tsdata",
            _ => "wiredata",
        };
        let wire = |name: Value| context.circuit.get::<Wire>(class, &name.name()).map(|wire| Some(wire.clone()));
        match property {
            "nconds" => {
                *self = Self { slots: vec![Slot::default(); value.count()?], active: 0, last_unit_m: None, ..*self }
            }
            "nphases" => self.phases = value.count()?,
            "cond" => {
                self.active = value.position(self.slots.len())?;
                self.slot()?.unit_m = self.slot()?.unit_m.or(self.last_unit_m).or(Some(FOOT_M));
            }
            "x" => self.slot()?.across = value.number()?,
            "h" => self.slot()?.height = value.number()?,
            "units" => {
                self.last_unit_m = value.metres()?.or(Some(1.0));
                self.slot()?.unit_m = self.last_unit_m;
            }
            "normamps" => self.rating_a = Some(value.number()?).filter(|&amperes| amperes > 0.0),
            "emergamps" => self.emergency_a = Some(value.number()?).filter(|&amperes| amperes > 0.0),
            "reduce" => self.reduce = value.flag()?,
            "spacing" => match context.circuit.get::<Spacing>("linespacing", &value.name())? {
                spacing if spacing.across.len() == self.slots.len() => self.place(spacing),
                _ => return Err(Problem::new("it has another number of conductors", "make `nconds` agree")),
            },
            "wire" | "cncable" | "tscable" => self.slot()?.wire = wire(value)?,
            "wires" | "cncables" | "tscables" => {
                // Bare wires that follow cables are their neutrals.
                let first = if property == "wires" && self.is_cable() { self.phases.min(self.slots.len()) } else { 0 };
                let (names, slots) = (value.items(), &mut self.slots[first..]);
                if names.len() > slots.len() {
                    return Err(value.is_not(&format!("a list of at most {} names", slots.len())));
                }
                for (slot, name) in slots.iter_mut().zip(names) {
                    slot.wire = wire(name)?;
                }
            }
            _ => not_modelled(value)?,
        }
        Ok(())
    }
}
