//! Transformers. One of three windings is three of two, which meet at a star point.

use gridbit_powerflow::{Branch, Bus, Complex, Network};

use super::branches::unless_idle;
use super::table::Row;
use super::taps::{self, Characteristics};
use super::{Context, ignored, sequences};
use crate::feeder::balanced::{Outcome, admittance, impedance, rating};

const SIDES: [&str; 3] = ["hv", "mv", "lv"];

pub(super) fn add(context: &Context, network: &mut Network) -> Outcome {
    let steps = context.document.table("trafo_characteristic_table")?;
    let characteristics = Characteristics::new(&steps);
    for (table, add) in [("trafo", add_two_windings as Adder), ("trafo3w", add_three_windings)] {
        let table = context.document.table(table)?;
        ignored::review_branches(context, &table);
        for row in table.rows() {
            let step = match row.flag("tap_dependent_impedance", false)? {
                true => Err(row.unsupported("an impedance that follows a spline of the tap")),
                false => characteristics.of(row, "tap_dependency_table", "tap_pos"),
            };
            unless_idle(row, step.and_then(|step| add(context, row, step, network)))?;
        }
    }
    Ok(())
}

/// Takes a transformer, and the row of its characteristic if it has one.
type Adder = fn(&Context, Row, Option<Row>, &mut Network) -> Outcome;

/// Two windings, of which the first is the high-voltage one.
struct Unit<'a> {
    name: String,
    buses: [&'a Bus; 2],
    closed: [bool; 2],
    rated_kv: [f64; 2],
    /// What the taps multiply each rated voltage by.
    taps: [Complex; 2],
    shift_deg: f64,
    mva: f64,
    series_pu: Complex,
    /// The shares of the resistance and of the reactance that lie before the magnetising branch.
    first_shares: (f64, f64),
    magnetising_pu: Complex,
    rating_mva: f64,
}

impl Unit<'_> {
    fn branch(self, context: &Context, row: Row) -> Outcome<Branch> {
        let options = &context.options;
        let [high_kv, low_kv] =
            [0, 1].map(|end| self.rated_kv[end] * libm::hypot(self.taps[end].re, self.taps[end].im));
        let [high_deg, low_deg] = self.taps.map(|tap| libm::atan2(tap.im, tap.re).to_degrees());
        if self.series_pu == Complex::ZERO || !(high_kv / low_kv).is_normal() {
            return Err(row.fault("its impedance or its ratio is zero", "check its short-circuit voltages and its tap"));
        }
        let base_ohm = low_kv * low_kv / self.mva;
        let (whole, middle) = (self.series_pu * base_ohm, self.magnetising_pu / base_ohm);
        let (series, shunts) = if options.pi_transformers {
            (whole, [middle / 2.0; 2])
        } else {
            // The T section, turned from a star into a delta.
            let first = Complex::new(whole.re * self.first_shares.0, whole.im * self.first_shares.1);
            let series = whole + first * (whole - first) * middle;
            (series, [whole - first, first].map(|opposite| opposite * middle / series))
        };
        let dropped = options.drops_open_branches && self.closed.contains(&false);
        let [from, to] = [0, 1].map(|end| context.terminal(self.buses[end], self.closed[end] && !dropped));
        Ok(Branch {
            name: self.name,
            from,
            to,
            ratio: high_kv / low_kv,
            shift_deg: if options.shifts_phase { self.shift_deg } else { 0.0 } + high_deg - low_deg,
            series: impedance(series),
            from_shunt: admittance(shunts[0]),
            to_shunt: admittance(shunts[1]),
            zero_sequence: context
                .is_three_phase
                .then(|| sequences::transformer(context, row, base_ohm, high_kv / low_kv))
                .transpose()?,
            rating_kva: rating(self.rating_mva),
            ..Branch::default()
        })
    }
}

/// From a short-circuit voltage and its real part, whose columns are named with `infix`.
fn short_circuit_pu(row: Row, infix: &str) -> Outcome<Complex> {
    let (whole, real) = (row.number(&format!("vk{infix}_percent"))?, row.number(&format!("vkr{infix}_percent"))?);
    if real.abs() > whole.abs() {
        return Err(row.fault(format!("vkr{infix}_percent exceeds vk{infix}_percent"), "give the real part of it"));
    }
    Ok(Complex::new(real, (whole * whole - real * real).sqrt().copysign(whole)) / 100.0)
}

fn magnetising_pu(row: Row, mva: f64) -> Outcome<Complex> {
    let (iron, whole) = (row.number("pfe_kw")? / 1e3 / mva, row.number("i0_percent")? / 100.0);
    Ok(Complex::new(iron, -(whole * whole - iron * iron).max(0.0).sqrt()))
}

fn add_two_windings(context: &Context, row: Row, step: Option<Row>, network: &mut Network) -> Outcome {
    let buses = &context.buses;
    let ends = [buses.at(row, "hv_bus")?, buses.at(row, "lv_bus")?];
    let present = row.in_service()? && ends.iter().all(|site| site.in_service);
    let mut taps = [Complex::ONE; 2];
    for (prefix, step) in [("tap", step), ("tap2", None)] {
        if let Some(tap) = taps::read(context, row, prefix, step)? {
            taps[usize::from(tap.side == "lv")] *= tap.factor;
        }
    }
    let (each_mva, parallel) = (row.positive("sn_mva")?, row.positive_or("parallel", 1.0)?);
    let share = |column| Ok(row.optional(column)?.unwrap_or(0.5));
    let unit = Unit {
        name: row.name(),
        buses: ends.map(|site| &site.bus),
        closed: ends.map(|site| present && buses.end(row, site).closed),
        rated_kv: [row.positive("vn_hv_kv")?, row.positive("vn_lv_kv")?],
        taps,
        shift_deg: row.number_or("shift_degree", 0.0)?,
        mva: each_mva * parallel,
        series_pu: short_circuit_pu(step.unwrap_or(row), "")?,
        first_shares: (share("leakage_resistance_ratio_hv")?, share("leakage_reactance_ratio_hv")?),
        magnetising_pu: magnetising_pu(row, each_mva)?,
        rating_mva: each_mva * parallel * row.optional("df")?.unwrap_or(1.0),
    };
    if present {
        let [high, low] = [0, 1].map(|end| (buses.end(row, ends[end]).rating_ka, unit.rated_kv[end]));
        let (switch_ka, kv) = if high.0 * high.1 < low.0 * low.1 { high } else { low };
        ignored::review_winding(context, row, switch_ka, unit.rating_mva, kv);
    }
    network.branches.push(unit.branch(context, row)?);
    Ok(())
}

fn for_each_side<T>(read: impl Fn(usize, &str) -> Outcome<T>) -> Outcome<[T; 3]> {
    Ok([read(0, SIDES[0])?, read(1, SIDES[1])?, read(2, SIDES[2])?])
}

fn add_three_windings(context: &Context, row: Row, step: Option<Row>, network: &mut Network) -> Outcome {
    let Context { buses, options, .. } = context;
    if context.is_three_phase {
        let cause = "a transformer of three windings cannot be solved phase by phase, here or by `runpp_3ph`";
        return Err(row.fault(cause, "leave `phases` out, or model it by transformers of two windings"));
    }
    let sites = for_each_side(|_, side| buses.at(row, &format!("{side}_bus")))?;
    let kv = for_each_side(|_, side| row.positive(&format!("vn_{side}_kv")))?;
    let mva = for_each_side(|_, side| row.positive(&format!("sn_{side}_mva")))?;
    // Each short-circuit voltage is between a winding and the next, on the smaller of their ratings. Here, on 1 MVA.
    let pairs = for_each_side(|at, side| {
        Ok(short_circuit_pu(step.unwrap_or(row), &format!("_{side}"))? / mva[at].min(mva[(at + 1) % 3]))
    })?;
    let iron_side = row.text("loss_side").unwrap_or(&options.iron_side);
    if !SIDES.contains(&iron_side) {
        return Err(row.unsupported(&format!("iron loss at `{iron_side}`")));
    }
    let tap = taps::read(context, row, "tap", step)?;
    let at_star = row.flag("tap_at_star_point", false)?;
    if at_star && tap.is_some() && step.is_none() {
        check_star_point_tap(row)?;
    }
    let star = Bus { name: format!("{}.star", row.name()), ..sites[0].bus.clone() };
    let legs = for_each_side(|at, side| {
        let present = row.in_service()? && sites[at].in_service;
        let factor = tap.filter(|tap| tap.side == side).map_or(Complex::ONE, |tap| tap.factor);
        let mut unit = Unit {
            name: format!("{}.{side}", row.name()),
            buses: [&star, &sites[at].bus],
            closed: [present, present && buses.end(row, sites[at]).closed],
            rated_kv: [kv[0], kv[at]],
            taps: if at_star { [factor.inv(), Complex::ONE] } else { [Complex::ONE, factor] },
            shift_deg: if at == 0 { 0.0 } else { row.number_or(&format!("shift_{side}_degree"), 0.0)? },
            mva: mva[at],
            series_pu: (pairs[at] + pairs[(at + 2) % 3] - pairs[(at + 1) % 3]) / 2.0 * mva[at],
            first_shares: (0.5, 0.5),
            magnetising_pu: if side == iron_side { magnetising_pu(row, mva[at])? } else { Complex::ZERO },
            rating_mva: mva[at],
        };
        if present {
            ignored::review_winding(context, row, buses.end(row, sites[at]).rating_ka, mva[at], kv[at]);
        }
        // The high-voltage leg runs to the star point, and the others from it.
        if at == 0 {
            unit.buses.reverse();
            unit.closed.reverse();
            unit.taps.reverse();
        }
        unit.branch(context, row)
    })?;
    network.branches.extend(legs);
    network.internal_buses.push(star.name.clone());
    network.buses.push(star);
    Ok(())
}

/// Refuses the forms of it that pandapower solves as if the tap were elsewhere.
fn check_star_point_tap(row: Row) -> Outcome {
    if row.text("tap_changer_type") == Some("Ideal") || row.optional("tap_step_percent")?.unwrap_or(0.0) == 0.0 {
        Err(row.unsupported("an ideal phase shifter at the star point"))
    } else if row.table.has("tap_step_degree") && row.optional("tap_step_degree")?.is_none() {
        Err(row.fault("pandapower ignores a tap at the star point with no tap_step_degree", "set that to 0"))
    } else {
        Ok(())
    }
}
