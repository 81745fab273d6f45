//! The impedance of conductors that return through the earth, for each metre.

use std::f64::consts::{FRAC_PI_4, FRAC_PI_8, PI, SQRT_2, TAU};

use gridbit_powerflow::Complex;

use crate::feeder::opendss::Outcome;
use crate::feeder::opendss::value::Value;

const MU0_H_PER_M: f64 = 4e-7 * PI;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum EarthModel {
    /// The first terms of Carson's series.
    Carson,
    /// Carson's series to the fourth power.
    FullCarson,
    /// Deri's mirror plane at a complex depth, with the skin effect in conductors.
    Deri,
}

impl EarthModel {
    pub(crate) fn read(value: Value) -> Outcome<Self> {
        value.choice("Carson, FullCarson or Deri", &[("c", Self::Carson), ("f", Self::FullCarson), ("d", Self::Deri)])
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Earth {
    pub(super) model: EarthModel,
    pub(super) rho_ohm_m: f64,
    pub(super) hz: f64,
}

impl Earth {
    /// The mutual impedance of conductors at `a` and `b` whose geometric mean distance is `distance_m`.
    pub(super) fn mutual_ohms(self, a: (f64, f64), b: (f64, f64), distance_m: f64) -> Complex {
        let (across_m, heights_m) = (a.0 - b.0, a.1.abs() + b.1.abs());
        let omega_mu = TAU * self.hz * MU0_H_PER_M;
        // Each model amounts to an image conductor; this is the logarithm of the complex distance to it.
        let log_image = match self.model {
            EarthModel::Carson => Complex::new(libm::log(658.5 * (self.rho_ohm_m / self.hz).sqrt()), -FRAC_PI_4),
            EarthModel::FullCarson => {
                let image_m = libm::hypot(across_m, heights_m);
                let k = image_m * (omega_mu / self.rho_ohm_m).sqrt();
                let (p, q) = carson_series(k, libm::atan2(across_m.abs(), heights_m));
                Complex::new(libm::log(image_m) + 2.0 * q, -2.0 * p)
            }
            EarthModel::Deri => {
                let depth_m = Complex::new(1.0, -1.0) * (self.rho_ohm_m / (2.0 * omega_mu)).sqrt();
                let down_m = heights_m + 2.0 * depth_m;
                let squared = down_m * down_m + across_m * across_m;
                Complex::new(libm::log(squared.norm_sqr()) / 4.0, libm::atan2(squared.im, squared.re) / 2.0)
            }
        };
        Complex::new(0.0, omega_mu / TAU) * (log_image - libm::log(distance_m))
    }

    /// A round conductor's own resistance.
    pub(super) fn resistance_ohms(self, dc_ohms: f64, ac_ohms: f64) -> f64 {
        if self.model != EarthModel::Deri {
            return ac_ohms;
        }
        // Z = R (z/2) I0(z) / I1(z) with z² = jωμ/(πR), by the continued fraction of that ratio.
        let z_squared = Complex::new(0.0, 2.0 * self.hz * MU0_H_PER_M / dc_ohms);
        if z_squared.im > 35.0 * 35.0 {
            return (dc_ohms * self.hz * MU0_H_PER_M).sqrt() / 2.0;
        }
        let fraction =
            (1..80).rev().fold(Complex::from(160.0), |tail, order| 2.0 * f64::from(order) + z_squared / tail);
        dc_ohms * fraction.re / 2.0
    }
}

/// P and Q of Carson (1926), for his parameter `k` and the angle `theta` to the image.
fn carson_series(k: f64, theta: f64) -> (f64, f64) {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let log = libm::log(2.0 / k) - EULER;
    let harmonic = |order: f64| libm::pow(k, order) * libm::cos(order * theta);
    let with_log = |order: f64, offset: f64| {
        (log + offset) * harmonic(order) + libm::pow(k, order) * theta * libm::sin(order * theta)
    };
    let (first, third) = (harmonic(1.0) / (3.0 * SQRT_2), harmonic(3.0) / (45.0 * SQRT_2));
    let p = FRAC_PI_8 - first + with_log(2.0, 1.25) / 16.0 + third - PI * harmonic(4.0) / 1536.0;
    let q = 0.25 + log / 2.0 + first - PI * harmonic(2.0) / 64.0 + third - with_log(4.0, 5.0 / 3.0) / 384.0;
    (p, q)
}
