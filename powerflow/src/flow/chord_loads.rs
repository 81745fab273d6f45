//! The currents that loads inject in a pass of the chord method, four draws at a time.
//!
//! A draw's law is kept as the [`Piece`](super::demand::Piece) that its voltage was last in. So all draws take the same
//! arithmetic, whatever their model.

use std::array::from_fn;

use gridbit_engine::vector::{larger, vectorised};

use super::demand::{Demand, Draw};
use crate::algebra::{Block, Complex, Pattern};

const LANES: usize = 4;
/// Keeps a draw with no voltage from dividing by zero.
const LEAST_SQUARED_V: f64 = 1e-200;

type Lanes = [f64; LANES];

/// The draws that are supplied.
#[derive(Clone, Debug)]
pub(super) struct ChordLoads(Vec<Bundle>);

/// Spare lanes repeat the last draw, and inject nowhere.
#[derive(Clone, Debug, Default)]
struct Bundle {
    draws: [u32; LANES],
    /// Each end's node, and its place in the core.
    nodes: [[u32; LANES]; 2],
    places: [[u32; LANES]; 2],
    /// Real and imaginary parts, here and below.
    power: [Lanes; 2],
    range_v2: [Lanes; 2],
    shares: [[Lanes; 3]; 2],
    /// The current that the factors hold is `held[0] x real volts + held[1] x imaginary volts - unloaded_a`.
    held: [[Lanes; 2]; 2],
    unloaded_a: [Lanes; 2],
}

impl ChordLoads {
    /// For a Jacobian that was taken at `volts`.
    pub(super) fn new(demand: &Demand, pattern: &Pattern, volts: &[Complex]) -> Self {
        let supplied: Vec<u32> =
            (0..demand.draws.len() as u32).filter(|&at| demand.draws[at as usize].supplied).collect();
        let bundle = |own: &[u32]| {
            let mut bundle = Bundle { draws: from_fn(|lane| own[lane.min(own.len() - 1)]), ..Bundle::default() };
            for lane in 0..LANES {
                let draw = &demand.draws[bundle.draws[lane] as usize];
                let Block { direct, conjugate } = demand.slope(draw, 1.0, volts);
                let held = Block { direct: direct + draw.in_matrix, conjugate };
                for (part, unit) in [Complex::new(1.0, 0.0), Complex::new(0.0, 1.0)].into_iter().enumerate() {
                    set(&mut bundle.held[part], lane, held * unit);
                }
                for (end, node) in draw.nodes.into_iter().enumerate() {
                    bundle.nodes[end][lane] = node;
                    let place = if lane < own.len() { pattern.place_in_core(node) } else { pattern.core().len() };
                    bundle.places[end][lane] = place as u32;
                }
            }
            bundle
        };
        Self(supplied.chunks(LANES).map(bundle).collect())
    }

    /// Takes in the voltages with no load.
    pub(super) fn follow_sources(&mut self, draws: &[Draw], unloaded: &[Complex]) {
        for Bundle { draws: own, held, unloaded_a, .. } in &mut self.0 {
            for (lane, draw) in own.iter().map(|&at| &draws[at as usize]).enumerate() {
                let across = draw.across(unloaded);
                let [by_real, by_imaginary] = held.map(|[re, im]| Complex::new(re[lane], im[lane]));
                set(unloaded_a, lane, by_real * across.re + by_imaginary * across.im - draw.in_matrix * across);
            }
        }
    }

    pub(super) fn follow_powers(&mut self, draws: &[Draw]) {
        for bundle in &mut self.0 {
            (0..LANES).for_each(|lane| set(&mut bundle.power, lane, draws[bundle.draws[lane] as usize].power));
        }
    }

    /// Adds to `into_core` the currents that the factors do not account for. Its last place is the ground.
    pub(super) fn inject(&mut self, demand: &Demand, volts: &[Complex], into_core: &mut [Complex]) {
        vectorised(
            #[inline(always)]
            move || {
                // Skipping the ground spares every load a wait for the one before.
                let ground = into_core.len() - 1;
                let into_core = &mut into_core[..ground];
                for bundle in &mut self.0 {
                    let [re, im] = bundle.currents_a(demand, volts);
                    for lane in 0..LANES {
                        let current_a = Complex::new(re[lane], im[lane]);
                        if let Some(total_a) = into_core.get_mut(bundle.places[0][lane] as usize) {
                            *total_a -= current_a;
                        }
                        if let Some(total_a) = into_core.get_mut(bundle.places[1][lane] as usize) {
                            *total_a += current_a;
                        }
                    }
                }
            },
        );
    }
}

impl Bundle {
    #[inline(always)]
    fn currents_a(&mut self, demand: &Demand, volts: &[Complex]) -> [Lanes; 2] {
        let mut across = [[0.0; LANES]; 2];
        for lane in 0..LANES {
            set(&mut across, lane, volts[self.nodes[0][lane] as usize] - volts[self.nodes[1][lane] as usize]);
        }
        let [re, im] = across;
        let (mut squared, mut all_within) = ([0.0; LANES], true);
        for lane in 0..LANES {
            squared[lane] = re[lane] * re[lane] + im[lane] * im[lane];
            all_within &= (self.range_v2[0][lane] < squared[lane]) & (squared[lane] <= self.range_v2[1][lane]);
        }
        if !all_within {
            self.find_pieces(demand, squared);
        }
        let mut currents_a = [[0.0; LANES]; 2];
        for lane in 0..LANES {
            let per_v2 = 1.0 / larger(squared[lane], LEAST_SQUARED_V);
            let per_v = per_v2.sqrt();
            let [real, reactive] = &self.shares;
            let g = self.power[0][lane] * (real[0][lane] + real[1][lane] * per_v + real[2][lane] * per_v2);
            let b = self.power[1][lane] * (reactive[0][lane] + reactive[1][lane] * per_v + reactive[2][lane] * per_v2);
            let [by_re, by_im] = &self.held;
            currents_a[0][lane] =
                (g - by_re[0][lane]) * re[lane] - (b + by_im[0][lane]) * im[lane] + self.unloaded_a[0][lane];
            currents_a[1][lane] =
                (b - by_re[1][lane]) * re[lane] + (g - by_im[1][lane]) * im[lane] + self.unloaded_a[1][lane];
        }
        // Seeing through to the scattered sums, the compiler would keep the lanes apart.
        std::hint::black_box(currents_a)
    }

    #[cold]
    fn find_pieces(&mut self, demand: &Demand, squared: Lanes) {
        for (lane, squared) in squared.into_iter().enumerate() {
            if self.range_v2[0][lane] < squared && squared <= self.range_v2[1][lane] {
                continue;
            }
            let piece = demand.piece(&demand.draws[self.draws[lane] as usize], squared.sqrt());
            for part in 0..2 {
                self.range_v2[part][lane] = piece.range_v2[part];
                (0..3).for_each(|share| self.shares[part][share][lane] = piece.shares[part][share]);
            }
        }
    }
}

#[inline(always)]
fn set([re, im]: &mut [Lanes; 2], lane: usize, value: Complex) {
    (re[lane], im[lane]) = (value.re, value.im);
}
