//! `AutoTrans`. With its neutral grounded, it acts at its terminals as a wye-wye transformer does.
//!
//! The first winding is in series with the second, the common one, and the taps of both move the high side's ratio.

use gridbit_powerflow::Transformer;

use crate::feeder::opendss::circuit::Object;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "phases windings wdg bus conn kv kva tap %r -rdcohms -core buses conns kvs kvas \
    taps xhx xht xxt xscarray -thermal -n -m -flrise -hsrise %loadloss %noloadloss normhkva emerghkva -sub maxtap \
    mintap numtaps -subname %imag ppm_antifloat %rs -bank -xrconst leadlag -wdgcurrents -normamps -emergamps \
    -faultrate -pctperm -repair";

/// Turns an autotransformer, read as if its windings were separate, into the transformer that acts the same.
pub(super) fn make_equivalent(unit: &mut Transformer, object: &Object) -> Outcome {
    let windings = &mut unit.windings;
    if windings.len() > 3 || windings.iter().any(|winding| winding.open) {
        return Err(Problem::unsupported("an autotransformer with an open terminal or more than three windings"));
    }
    let phases = windings[0].across.len();
    for at in 0..if phases == 1 { 2 } else { windings.len() } {
        if object.bus(at)?.nodes.iter().skip(phases).any(|&node| node != 0) {
            return Err(Problem::unsupported("an autotransformer whose neutral is not the ground"));
        }
    }
    let (series_kv, common_kv) = (windings[0].kv - windings[1].kv, windings[1].kv);
    if series_kv <= 0.0 {
        return Err(Problem::new("its first winding's kV is not above its second's", "put the high side first"));
    }
    let tapped_kv = series_kv * windings[0].tap + common_kv * windings[1].tap;
    let series_share = series_kv * windings[0].tap / tapped_kv;
    let common_share = 1.0 - series_share;
    windings[0].tap = tapped_kv / windings[0].kv;

    // Impedances between the coils: series to common, series to tertiary and common to tertiary. OpenDSS derives the
    // reactances from those between the terminals at nominal taps, but takes the tertiary's resistances as they are.
    let turns = common_kv / series_kv;
    let [r1, r2, r3] = [0, 1, 2].map(|at| windings.get(at).map_or(0.0, |winding| winding.r_percent));
    let [hx, ht, xt] = [0, 1, 2].map(|at| unit.x_percent.get(at).copied().unwrap_or(0.0));
    let to_coil = (1.0 + turns) * (1.0 + turns);
    let coil_r = [(r1 + r2) * to_coil, r1 + r3, r2 + r3];
    let coil_x = [hx * to_coil, (hx * turns + ht) * (1.0 + turns) - xt * turns, xt];
    let at_terminals = |[sc, st, ct]: [f64; 3]| {
        [series_share * series_share * sc, series_share * (st - common_share * sc) + common_share * ct, ct]
    };
    unit.x_percent.iter_mut().zip(at_terminals(coil_x)).for_each(|(own, x)| *own = x);
    let [hx, ht, xt] = at_terminals(coil_r);
    let doubled = if windings.len() == 2 { [hx; 3] } else { [hx + ht - xt, hx + xt - ht, ht + xt - hx] };
    windings.iter_mut().zip(doubled).for_each(|(winding, r)| winding.r_percent = r / 2.0);
    Ok(())
}
