//! Linear algebra for nodal admittance matrices. Nothing here knows what an element is.

mod abreast;
mod dense;
mod ordering;
mod sparse;
mod sums;

pub(crate) use abreast::Abreast;
pub use abreast::{ABREAST, Lanes, each_lane};
pub use dense::Dense;
pub(crate) use ordering::elimination_order;
pub(crate) use sparse::{Block, Factors, Pattern};
pub(crate) use sums::{Assignments, Sums};

/// A complex number. Its crate's own `norm` and `arg` are left out, as they differ between platforms.
#[doc(hidden)]
pub type Complex = num_complex::Complex<f64>;

pub(crate) const ZERO: Complex = Complex::new(0.0, 0.0);

#[inline(always)]
pub(crate) fn magnitude(z: Complex) -> f64 {
    z.norm_sqr().sqrt()
}

pub(crate) fn polar(magnitude: f64, angle_deg: f64) -> Complex {
    let (sin, cos) = libm::sincos(angle_deg.to_radians());
    Complex::new(magnitude * cos, magnitude * sin)
}

/// How far the magnitude of `z` moves, to first order, when `z` moves by `change`.
pub(crate) fn magnitude_change(z: Complex, change: Complex) -> f64 {
    let size = magnitude(z);
    if size > 0.0 { (z.re * change.re + z.im * change.im) / size } else { magnitude(change) }
}
