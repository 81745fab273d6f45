//! Lines, switches between buses, and plain impedances.

use std::f64::consts::TAU;

use gridbit_powerflow::{Branch, Complex, Line, Network, Switch};

use super::buses::Site;
use super::table::Row;
use super::{Context, ignored, sequences};
use crate::feeder::balanced::{Outcome, admittance, impedance, rating};

pub(super) fn add(context: &Context, network: &mut Network) -> Outcome {
    let lines = context.document.table("line")?;
    ignored::review_branches(context, &lines);
    for row in lines.rows() {
        unless_idle(row, add_line(context, row, network))?;
    }
    for row in context.document.table("impedance")?.rows() {
        unless_idle(row, add_impedance(context, row, network))?;
    }
    let switches = context.document.table("switch")?;
    switches.rows().filter(|row| row.text("et") == Some("b")).try_for_each(|row| add_switch(context, row, network))
}

/// A branch that is out of service is kept, open, for a scenario to close. If it cannot be read it is left out.
pub(super) fn unless_idle(row: Row, added: Outcome) -> Outcome {
    if row.in_service()? { added } else { Ok(()) }
}

/// A pi section in the ohms and siemens of its first bus.
struct Section<'a> {
    ends: [&'a Site; 2],
    closed: [bool; 2],
    series_ohm: Complex,
    shunt_siemens: Complex,
    /// The same two in the zero sequence. A balanced network has no use for them.
    zero_ohm: Complex,
    zero_siemens: Complex,
    rating_ka: f64,
}

impl Section<'_> {
    fn add(self, context: &Context, row: Row, network: &mut Network) -> Outcome {
        if self.series_ohm == Complex::ZERO {
            return Err(row.fault("its impedance is zero", "give it one, or join the buses by a switch"));
        } else if self.zero_ohm == Complex::ZERO {
            return Err(row.fault("its zero-sequence impedance is zero", "give it one, or leave those cells empty"));
        }
        let [from, to] = [0, 1].map(|end| context.terminal(&self.ends[end].bus, self.closed[end]));
        let [from_kv, to_kv] = self.ends.map(|site| site.bus.base_kv);
        if from_kv == to_kv {
            let unless_zero = |positive: f64, zero: f64| {
                if positive == 0.0 && zero == 0.0 { Vec::new() } else { context.line_matrix(positive, zero) }
            };
            network.lines.push(Line {
                name: row.name(),
                from,
                to,
                r_ohm: context.line_matrix(self.series_ohm.re, self.zero_ohm.re),
                x_ohm: context.line_matrix(self.series_ohm.im, self.zero_ohm.im),
                g_siemens: unless_zero(self.shunt_siemens.re, self.zero_siemens.re),
                b_siemens: unless_zero(self.shunt_siemens.im, self.zero_siemens.im),
                rating_a: rating(self.rating_ka),
                emergency_a: None,
            });
        } else {
            // pandapower works in per unit, so a line between voltage levels transforms too.
            let ratio = from_kv / to_kv;
            let half = admittance(self.shunt_siemens * ratio * ratio / 2.0);
            network.branches.push(Branch {
                name: row.name(),
                from,
                to,
                ratio,
                series: impedance(self.series_ohm / (ratio * ratio)),
                from_shunt: half,
                to_shunt: half,
                zero_sequence: context.is_three_phase.then(|| {
                    let square = ratio * ratio;
                    sequences::section(Some(self.zero_ohm / square), [self.zero_siemens * square / 2.0; 2])
                }),
                rating_kva: rating(3f64.sqrt() * from_kv.min(to_kv) * self.rating_ka),
                ..Branch::default()
            });
        }
        Ok(())
    }
}

fn add_line(context: &Context, row: Row, network: &mut Network) -> Outcome {
    let Context { buses, options, .. } = context;
    let ends = [buses.at(row, "from_bus")?, buses.at(row, "to_bus")?];
    let switches = ends.map(|site| buses.end(row, site));
    let present = row.in_service()? && !(options.drops_open_branches && switches.iter().any(|end| !end.closed));
    let (length_km, parallel) = (row.number("length_km")?, row.positive_or("parallel", 1.0)?);
    let siemens_per_km = Complex::new(
        row.number_or("g_us_per_km", 0.0)? * 1e-6,
        TAU * options.frequency_hz * row.number("c_nf_per_km")? * 1e-9,
    );
    let own_ka = row.optional("max_i_ka")?.filter(|ka| *ka > 0.0).unwrap_or(f64::INFINITY);
    let own_ka = own_ka * row.optional("df")?.unwrap_or(1.0) * parallel;
    let ohm_per_km = row.complex("r_ohm_per_km", "x_ohm_per_km")?;
    let (zero_ohm_per_km, zero_nf_per_km) =
        if context.is_three_phase { sequences::line(context, row)? } else { (ohm_per_km, 0.0) };
    let section = Section {
        ends,
        closed: [0, 1].map(|end| present && ends[end].in_service && switches[end].closed),
        series_ohm: ohm_per_km * length_km / parallel,
        shunt_siemens: siemens_per_km * length_km * parallel,
        zero_ohm: zero_ohm_per_km * length_km / parallel,
        zero_siemens: Complex::new(0.0, TAU * options.frequency_hz * zero_nf_per_km * 1e-9) * length_km * parallel,
        rating_ka: switches.iter().map(|end| end.rating_ka).fold(own_ka, f64::min),
    };
    section.add(context, row, network)
}

fn add_switch(context: &Context, row: Row, network: &mut Network) -> Outcome {
    let ends = [context.buses.at(row, "bus")?, context.buses.at(row, "element")?];
    let closed = row.state("closed")? && ends.iter().all(|site| site.in_service);
    let (z_ohm, rating_ka) = (row.optional("z_ohm")?.unwrap_or(0.0), row.optional("in_ka")?.unwrap_or(0.0));
    let [from, to] = ends.map(|site| &site.bus);
    if z_ohm > 0.0 {
        let r_over_x = context.options.switch_r_over_x;
        let series_ohm = Complex::new(r_over_x, 1.0) * z_ohm / libm::hypot(r_over_x, 1.0);
        if context.is_three_phase && closed {
            context.warn(row, "`runpp_3ph` takes a third of `z_ohm`; here it counts in full, so the answers differ");
        }
        let (zero_ohm, shunt_siemens, zero_siemens) = (series_ohm, Complex::ZERO, Complex::ZERO);
        Section { ends, closed: [true, closed], series_ohm, shunt_siemens, zero_ohm, zero_siemens, rating_ka }
            .add(context, row, network)?;
    } else if from.base_kv == to.base_kv {
        let (from, to) = (context.terminal(from, true), context.terminal(to, closed));
        network.switches.push(Switch { name: row.name(), from, to, rating_a: rating(rating_ka) });
    } else if closed {
        let cause = format!("it joins buses of {} kV and {} kV", from.base_kv, to.base_kv);
        return Err(row.fault(cause, "give both the same `vn_kv`"));
    }
    Ok(())
}

fn add_impedance(context: &Context, row: Row, network: &mut Network) -> Outcome {
    let [from, to] = [context.buses.at(row, "from_bus")?, context.buses.at(row, "to_bus")?];
    let closed = row.in_service()? && from.in_service && to.in_service;
    let series_pu = row.complex("rft_pu", "xft_pu")?;
    if (series_pu - row.complex("rtf_pu", "xtf_pu")?).norm_sqr() > 1e-18 * series_pu.norm_sqr() {
        return Err(row.unsupported("an impedance that differs with direction"));
    } else if series_pu == Complex::ZERO {
        return Err(row.fault("its impedance is zero", "give it one, or join the buses by a switch"));
    }
    let base_ohm = to.bus.base_kv * to.bus.base_kv / row.positive("sn_mva")?;
    let shunt = |g, b| Ok(admittance(Complex::new(row.number_or(g, 0.0)?, row.number_or(b, 0.0)?) / base_ohm));
    network.branches.push(Branch {
        name: row.name(),
        from: context.terminal(&from.bus, closed),
        to: context.terminal(&to.bus, closed),
        ratio: from.bus.base_kv / to.bus.base_kv,
        series: impedance(series_pu * base_ohm),
        from_shunt: shunt("gf_pu", "bf_pu")?,
        to_shunt: shunt("gt_pu", "bt_pu")?,
        zero_sequence: context
            .is_three_phase
            .then(|| sequences::plain_impedance(context, row, base_ohm))
            .transpose()?,
        ..Branch::default()
    });
    Ok(())
}
