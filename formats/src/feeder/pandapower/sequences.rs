//! The zero and negative sequence of each element as `runpp_3ph` models them, and what is assumed where data lacks.

use gridbit_powerflow::{Bus, Complex, Source, ZeroSequence};

use super::table::Row;
use super::{Context, phases};
use crate::feeder::balanced::{Outcome, admittance, impedance};

/// Current that returns in a neutral like the phases meets three times its impedance as well as a phase's.
const LINE_ZERO_OVER_POSITIVE: f64 = 4.0;
/// The factor c of IEC 60909, by which pandapower turns a short-circuit power into an impedance.
const VOLTAGE_FACTOR: f64 = 1.1;
/// Stands for none, in per unit on 1 MVA.
const IDEAL_REACTANCE_PU: f64 = 1e-9;
/// pandapower's factor on a zigzag winding's admittance.
const ZIGZAG_FACTOR: f64 = 1.1547;

/// Reads an element's columns, and keeps what was assumed for those that are empty.
struct Data<'a> {
    row: Row<'a>,
    assumed: Vec<String>,
}

impl<'a> Data<'a> {
    fn of(row: Row<'a>) -> Self {
        Self { row, assumed: Vec::new() }
    }

    fn assume<T>(&mut self, column: &str, value: T, in_words: impl std::fmt::Display) -> T {
        self.assumed.push(format!("{column} = {in_words}"));
        value
    }

    fn number_or(&mut self, column: &str, value: f64) -> Outcome<f64> {
        Ok(self.row.optional(column)?.unwrap_or_else(|| self.assume(column, value, value)))
    }

    fn positive_or(&mut self, column: &str, value: f64) -> Outcome<f64> {
        Some(self.number_or(column, value)?)
            .filter(|it| *it > 0.0)
            .ok_or_else(|| self.row.wrong(column, "a number above 0"))
    }

    /// The number in `column`, or `factor` times that in `other`.
    fn like(&mut self, column: &str, factor: f64, other: &str) -> Outcome<f64> {
        let times = if factor == 1.0 { String::new() } else { format!("{factor} x ") };
        match self.row.optional(column)? {
            Some(number) => Ok(number),
            None => Ok(self.assume(column, factor * self.row.number(other)?, format_args!("{times}{other}"))),
        }
    }

    fn tell(self, context: &Context) {
        if !self.assumed.is_empty() {
            let text = format!(
                "it lacks zero-sequence data, so this is assumed: {}; the voltage of each phase depends on it, so \
                 put the true figures in the file",
                self.assumed.join(", ")
            );
            context.warn(self.row, &text);
        }
    }
}

/// An ideal source in the positive sequence, and the grid's short-circuit impedance in the other two.
pub(super) fn source(context: &Context, row: Row, bus: &Bus, balanced: Source) -> Outcome<Source> {
    let (mut data, base_ohm) = (Data::of(row), bus.base_kv * bus.base_kv);
    let z_ohm = VOLTAGE_FACTOR * base_ohm / data.positive_or("s_sc_max_mva", 1000.0)?;
    let r_over_x = data.number_or("rx_max", 0.1)?;
    let negative = Complex::new(r_over_x, 1.0) * z_ohm / libm::hypot(r_over_x, 1.0);
    let x0_ohm = data.positive_or("x0x_max", 1.0)? * negative.im;
    let zero = Complex::new(data.number_or("r0x0_max", 0.1)?, 1.0) * x0_ohm;
    data.tell(context);
    let [r_ohm, x_ohm] = phases::impedance_matrices([zero, Complex::new(0.0, IDEAL_REACTANCE_PU * base_ohm), negative]);
    let angles_deg = [0.0, -120.0, 120.0].map(|angle| balanced.angles_deg[0] + angle).into();
    Ok(Source { at: context.terminal(bus, true), kv: balanced.kv / 3f64.sqrt(), angles_deg, r_ohm, x_ohm, ..balanced })
}

/// A line's ohms and nanofarads for each kilometre.
pub(super) fn line(context: &Context, row: Row) -> Outcome<(Complex, f64)> {
    let mut data = Data::of(row);
    let r_ohm = data.like("r0_ohm_per_km", LINE_ZERO_OVER_POSITIVE, "r_ohm_per_km")?;
    let x_ohm = data.like("x0_ohm_per_km", LINE_ZERO_OVER_POSITIVE, "x_ohm_per_km")?;
    let c_nf = data.like("c0_nf_per_km", 1.0, "c_nf_per_km")?;
    data.tell(context);
    if row.optional("g0_us_per_km")?.is_some_and(|siemens| siemens != 0.0) {
        context.note(row, "`g0_us_per_km` is ignored, as in `runpp_3ph`");
    }
    Ok((Complex::new(r_ohm, x_ohm), c_nf))
}

/// Of a row of `impedance`, whose per unit is `base_ohm`.
pub(super) fn plain_impedance(context: &Context, row: Row, base_ohm: f64) -> Outcome<ZeroSequence> {
    let mut data = Data::of(row);
    let series_pu = Complex::new(data.like("rft0_pu", 1.0, "rft_pu")?, data.like("xft0_pu", 1.0, "xft_pu")?);
    data.tell(context);
    let or = |column, default| Outcome::Ok(row.optional(column)?.unwrap_or(default));
    if Complex::new(or("rtf0_pu", series_pu.re)?, or("xtf0_pu", series_pu.im)?) != series_pu {
        return Err(row.unsupported("an impedance that differs with direction"));
    }
    let shunts = ["gf_pu", "bf_pu", "gt_pu", "bt_pu", "gf0_pu", "bf0_pu", "gt0_pu", "bt0_pu"];
    if shunts.into_iter().any(|column| or(column, 0.0).is_ok_and(|pu| pu != 0.0)) {
        context.warn(row, "`runpp_3ph` takes nine times its shunts; here they are as stated, so the answers differ");
    }
    let shunt = |g, b| Ok(Complex::new(or(g, 0.0)?, or(b, 0.0)?) / base_ohm);
    Ok(section(Some(series_pu * base_ohm), [shunt("gf0_pu", "bf0_pu")?, shunt("gt0_pu", "bt0_pu")?]))
}

pub(super) fn section(series_ohm: Option<Complex>, shunts_siemens: [Complex; 2]) -> ZeroSequence {
    let mut zero = ZeroSequence::default();
    zero.series = series_ohm.map(impedance);
    [zero.from_shunt, zero.to_shunt] = shunts_siemens.map(admittance);
    zero
}

/// The vector groups that `runpp_3ph` solves.
#[derive(Clone, Copy, PartialEq)]
enum VectorGroup {
    Dyn,
    Yzn,
    BothEarthed,
    Unearthed,
}

fn vector_group(data: &mut Data) -> Outcome<VectorGroup> {
    let Some(text) = data.row.text("vector_group") else {
        return Ok(data.assume("vector_group", VectorGroup::Dyn, "Dyn"));
    };
    // Standard types add the clock number, which `shift_degree` holds too.
    match &*text.trim_end_matches(|letter: char| letter.is_ascii_digit()).to_lowercase() {
        "dyn" => Ok(VectorGroup::Dyn),
        "yzn" => Ok(VectorGroup::Yzn),
        "ynyn" => Ok(VectorGroup::BothEarthed),
        "yy" | "yd" | "dy" | "dd" => Ok(VectorGroup::Unearthed),
        _ => Err(data.row.wrong("vector_group", "one that `runpp_3ph` solves: Dyn, Yzn, YNyn, Yy, Yd, Dy or Dd")),
    }
}

/// A T section of which the vector group earths or opens each end. `base_ohm` and `ratio` include the taps.
pub(super) fn transformer(context: &Context, row: Row, base_ohm: f64, ratio: f64) -> Outcome<ZeroSequence> {
    let mut data = Data::of(row);
    let group = vector_group(&mut data)?;
    if context.options.pi_transformers {
        return Err(row.fault("`runpp_3ph` has no pi model of it", "remove `trafo_model` from `user_pf_options`"));
    } else if group == VectorGroup::Unearthed {
        let text = "its vector group has no earthed neutral, so current from a phase to earth cannot return through it, \
            and an unequal wye load behind it has no meaningful answer; write Dyn, Yzn or YNyn if it has one";
        context.warn(row, text);
        return Ok(ZeroSequence::default());
    }
    // pandapower takes a zero as the figure of the positive sequence.
    let mut percent =
        |column, other| Ok(Some(data.like(column, 1.0, other)?).filter(|it| *it != 0.0).unwrap_or(row.number(other)?));
    let (whole, real): (f64, f64) = (percent("vk0_percent", "vk_percent")?, percent("vkr0_percent", "vkr_percent")?);
    if real.abs() > whole.abs() {
        return Err(row.fault("vkr0_percent exceeds vk0_percent", "give the real part of it"));
    }
    let leakage_ohm = Complex::new(real, (whole * whole - real * real).sqrt().copysign(whole)) / 100.0 * base_ohm;
    // pandapower's zigzag conducts only through the magnetising branch, so that one cannot be left out.
    let magnetising_percent = match row.optional("mag0_percent")? {
        None if group != VectorGroup::Yzn => data.assume("mag0_percent", f64::INFINITY, "infinite"),
        _ => data.positive_or("mag0_percent", 100.0)?,
    };
    let (r_over_x, high_share) = (data.number_or("mag0_rx", 0.0)?, data.number_or("si0_hv_partial", 0.9)?);
    data.tell(context);
    let magnetising_siemens = 1e4 / (whole * magnetising_percent * base_ohm);
    let middle = Complex::new(r_over_x, -1.0) / libm::hypot(r_over_x, 1.0) * magnetising_siemens;
    let referred = if group == VectorGroup::BothEarthed { ratio * ratio } else { 1.0 };
    let whole_ohm = leakage_ohm + 3.0 * earthing_ohm(context, row)? / referred;
    let [high, low] = [high_share, 1.0 - high_share].map(|share| whole_ohm * share);
    let series = whole_ohm + high * low * middle;
    let [at_high, at_low] = [low, high].map(|opposite| opposite * middle / series);
    Ok(match group {
        VectorGroup::BothEarthed => section(Some(series), [at_high, at_low]),
        VectorGroup::Yzn => {
            if context.document.value("sn_mva")?.as_f64().is_some_and(|mva| mva != 1.0) {
                let text = "`runpp_3ph` divides a Yzn transformer's zero-sequence impedance by the network's `sn_mva`; \
                    here it is as with an `sn_mva` of 1, so the answers differ";
                context.warn(row, text);
            }
            section(None, [Complex::ZERO, (at_high / (1.0 + series * at_high) + at_low) * ZIGZAG_FACTOR])
        }
        _ => section(None, [Complex::ZERO, series.inv() + at_low]),
    })
}

fn earthing_ohm(context: &Context, row: Row) -> Outcome<Complex> {
    let ohm = Complex::new(row.optional("rn_ohm")?.unwrap_or(0.0), row.optional("xn_ohm")?.unwrap_or(0.0));
    if ohm != Complex::ZERO {
        let text = "`runpp_3ph` takes a third of `rn_ohm` and `xn_ohm`; here they count in full, so the answers differ";
        context.warn(row, text);
    }
    Ok(ohm)
}
