//! The 33-bus feeder of M. E. Baran and F. F. Wu, "Network reconfiguration in distribution systems for loss reduction
//! and load balancing", IEEE Transactions on Power Delivery 4(2), 1989. The figures are theirs, as MATPOWER's
//! `case33bw` gives them.

use crate::{Bus, Injection, Line, Network, Source, Terminal};

const BASE_KV: f64 = 12.66;

/// For each bus from 2 on: the bus that feeds it, that line's resistance and reactance in ohms, and its kW and kvar.
const SECTIONS: [(usize, f64, f64, f64, f64); 32] = [
    (1, 0.0922, 0.0470, 100.0, 60.0),
    (2, 0.4930, 0.2511, 90.0, 40.0),
    (3, 0.3660, 0.1864, 120.0, 80.0),
    (4, 0.3811, 0.1941, 60.0, 30.0),
    (5, 0.8190, 0.7070, 60.0, 20.0),
    (6, 0.1872, 0.6188, 200.0, 100.0),
    (7, 0.7114, 0.2351, 200.0, 100.0),
    (8, 1.0300, 0.7400, 60.0, 20.0),
    (9, 1.0440, 0.7400, 60.0, 20.0),
    (10, 0.1966, 0.0650, 45.0, 30.0),
    (11, 0.3744, 0.1238, 60.0, 35.0),
    (12, 1.4680, 1.1550, 60.0, 35.0),
    (13, 0.5416, 0.7129, 120.0, 80.0),
    (14, 0.5910, 0.5260, 60.0, 10.0),
    (15, 0.7463, 0.5450, 60.0, 20.0),
    (16, 1.2890, 1.7210, 60.0, 20.0),
    (17, 0.7320, 0.5740, 90.0, 40.0),
    (2, 0.1640, 0.1565, 90.0, 40.0),
    (19, 1.5042, 1.3554, 90.0, 40.0),
    (20, 0.4095, 0.4784, 90.0, 40.0),
    (21, 0.7089, 0.9373, 90.0, 40.0),
    (3, 0.4512, 0.3083, 90.0, 50.0),
    (23, 0.8980, 0.7091, 420.0, 200.0),
    (24, 0.8960, 0.7011, 420.0, 200.0),
    (6, 0.2030, 0.1034, 60.0, 25.0),
    (26, 0.2842, 0.1447, 60.0, 25.0),
    (27, 1.0590, 0.9337, 60.0, 20.0),
    (28, 0.8042, 0.7006, 120.0, 70.0),
    (29, 0.5075, 0.2585, 200.0, 600.0),
    (30, 0.9744, 0.9630, 150.0, 70.0),
    (31, 0.3105, 0.3619, 210.0, 100.0),
    (32, 0.3410, 0.5302, 60.0, 40.0),
];

/// The two buses of each tie line, and its resistance in ohms, which its reactance equals.
const TIES: [(usize, usize, f64); 5] = [(21, 8, 2.0), (9, 15, 2.0), (12, 22, 2.0), (18, 33, 0.5), (25, 29, 0.5)];

/// The balanced 12.66 kV feeder of Baran and Wu (1989), which has no ratings.
///
/// Buses are `1` (the source) to `33`, and lines are named for their ends, as in `2-19`. The five ties are open.
pub fn baran_wu_33() -> Network {
    let at = |bus: usize| Terminal::new(bus.to_string(), [1]);
    let line = |from, to, r_ohm, x_ohm| Line {
        name: format!("{from}-{to}"),
        from: at(from),
        to: at(to),
        r_ohm: vec![vec![r_ohm]],
        x_ohm: vec![vec![x_ohm]],
        ..Line::default()
    };
    let mut network = Network { name: "Baran-Wu 33-bus feeder".into(), balanced: true, ..Network::default() };
    network.buses.push(Bus { name: "1".into(), base_kv: BASE_KV, position: Some((0.0, 0.0)) });
    network.sources.push(Source {
        name: "1".into(),
        at: at(1),
        kv: BASE_KV,
        angles_deg: vec![0.0],
        ..Source::default()
    });
    for (bus, (from, r_ohm, x_ohm, kw, kvar)) in (2..).zip(SECTIONS) {
        let name = bus.to_string();
        network.buses.push(Bus { name: name.clone(), base_kv: BASE_KV, position: Some(position(bus)) });
        network.lines.push(line(from, bus, r_ohm, x_ohm));
        let across = vec![(1, 0)];
        network.loads.push(Injection {
            bus: name.clone(),
            name,
            across,
            kv: BASE_KV,
            kw,
            kvar,
            ..Injection::default()
        });
    }
    for (from, to, ohm) in TIES {
        let mut tie = line(from, to, ohm, ohm);
        tie.to.open.push(0);
        network.lines.push(tie);
    }
    network
}

/// A place in a one-line diagram, with the trunk and each lateral on a row of its own.
fn position(bus: usize) -> (f64, f64) {
    let (column, row) = match bus {
        ..=18 => (bus - 1, 0.0),
        19..=22 => (bus - 17, -2.0),
        23..=25 => (bus - 20, 4.0),
        _ => (bus - 20, 2.0),
    };
    (column as f64, row)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PowerFlow;

    /// The expected figures are MATPOWER's.
    #[test]
    fn has_the_known_loss_and_lowest_voltage() {
        let mut flow = PowerFlow::new(baran_wu_33()).unwrap();
        let solution = flow.solve().unwrap();
        assert!((solution.loss_kw() - 202.68).abs() < 0.01 && (solution.source_kw() - 3917.68).abs() < 0.01);
        let lowest = solution.voltages().min_by(|a, b| a.v_pu.total_cmp(&b.v_pu)).unwrap();
        assert!(lowest.bus == "18" && (lowest.v_pu - 0.9131).abs() < 1e-4, "{lowest:?}");
    }
}
