//! How elements connect: to one node that stands for three equal phases, or to each phase.

use gridbit_powerflow::{Bus, Complex, Injection, Matrix, Node, Shunt, Terminal};

use super::Context;
use super::table::Row;
use crate::feeder::balanced;

const WYE: [(Node, Node); 3] = [(1, 0), (2, 0), (3, 0)];
const DELTA: [(Node, Node); 3] = [(1, 2), (2, 3), (3, 1)];

/// Whether a load or a generator is between phases. `type` may also hold a kind of customer or of plant.
pub(super) fn is_delta(row: Row) -> bool {
    row.text("type") == Some("delta")
}

impl Context<'_> {
    pub(super) fn terminal(&self, bus: &Bus, closed: bool) -> Terminal {
        match self.is_three_phase {
            true => Terminal { open: (0..3).filter(|_| !closed).collect(), ..Terminal::new(&bus.name, [1, 2, 3]) },
            false => balanced::terminal(bus, closed),
        }
    }

    /// Constant power, shared equally among the phases.
    pub(super) fn injection(&self, name: String, bus: &Bus, mva: Complex, is_delta: bool) -> Injection {
        let whole = balanced::injection(name, bus, mva);
        match (self.is_three_phase, is_delta) {
            (false, _) => whole,
            (true, true) => Injection { across: DELTA.into(), ..whole },
            (true, false) => Injection { across: WYE.into(), kv: whole.kv / 3f64.sqrt(), ..whole },
        }
    }

    /// The earthed wye that draws `mva` at `kv`.
    pub(super) fn shunt(&self, name: String, bus: &Bus, mva: Complex, kv: f64) -> Shunt {
        let whole = balanced::shunt(name, bus, mva, kv);
        if self.is_three_phase { Shunt { across: WYE.into(), ..whole } } else { whole }
    }

    /// A transposed line's matrix of one real quantity, from its value in the positive and the zero sequence.
    pub(super) fn line_matrix(&self, positive: f64, zero: f64) -> Matrix {
        if !self.is_three_phase {
            return vec![vec![positive]];
        }
        let mutual = (zero - positive) / 3.0;
        (0..3)
            .map(|row| (0..3).map(|column| if row == column { positive + mutual } else { mutual }).collect())
            .collect()
    }
}

/// The resistances and reactances among three phases, from the impedances of the zero, positive and negative sequence.
pub(super) fn impedance_matrices([zero, positive, negative]: [Complex; 3]) -> [Matrix; 2] {
    let third = Complex::new(-0.5, 3f64.sqrt() / 2.0);
    let by_distance =
        [Complex::ONE, third, third.conj()].map(|turn| (zero + positive * turn + negative * turn.conj()) / 3.0);
    let matrix = |part: fn(Complex) -> f64| {
        (0..3).map(|row| (0..3).map(|column| part(by_distance[(3 + column - row) % 3])).collect()).collect()
    };
    [matrix(|ohm| ohm.re), matrix(|ohm| ohm.im)]
}
