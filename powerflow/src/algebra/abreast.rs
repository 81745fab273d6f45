//! Several right-hand sides that go through the same arithmetic side by side, one in each lane of a vector.
//!
//! Each lane sees the operations of a single right-hand side in the same order, and so gets the same bits.

use std::ops::{Add, Mul, Sub};

use super::{Block, Complex, magnitude};

/// How many cases are worked out side by side.
pub const ABREAST: usize = 8;

/// One number for each of those cases.
pub type Lanes = [f64; ABREAST];

/// One complex number for each.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Abreast {
    pub(crate) re: Lanes,
    pub(crate) im: Lanes,
}

/// Unlike [`std::array::from_fn`] this is sure to be compiled with its caller's vector instructions.
#[inline(always)]
pub fn each_lane(value: impl Fn(usize) -> f64) -> Lanes {
    let mut lanes = [0.0; ABREAST];
    for (lane, each) in lanes.iter_mut().enumerate() {
        *each = value(lane);
    }
    lanes
}

impl Abreast {
    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> Complex {
        Complex::new(self.re[lane], self.im[lane])
    }

    pub(crate) fn set_lane(&mut self, lane: usize, value: Complex) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    pub(crate) fn conj(self) -> Self {
        Self { re: self.re, im: each_lane(|lane| -self.im[lane]) }
    }

    #[inline(always)]
    pub(crate) fn scaled(self, scale: f64) -> Self {
        Self { re: each_lane(|lane| self.re[lane] * scale), im: each_lane(|lane| self.im[lane] * scale) }
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(&self) -> Lanes {
        each_lane(|lane| self.re[lane] * self.re[lane] + self.im[lane] * self.im[lane])
    }

    /// As [`magnitude_change`](super::magnitude_change), for `z` that moves by each of these.
    #[inline(always)]
    pub(crate) fn magnitude_change(&self, z: Complex) -> Lanes {
        let size = magnitude(z);
        if size > 0.0 {
            return each_lane(|lane| (z.re * self.re[lane] + z.im * self.im[lane]) / size);
        }
        let squares = self.norm_sqr();
        each_lane(|lane| squares[lane].sqrt())
    }
}

impl Add for Abreast {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: each_lane(|lane| self.re[lane] + other.re[lane]),
            im: each_lane(|lane| self.im[lane] + other.im[lane]),
        }
    }
}

impl Sub for Abreast {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: each_lane(|lane| self.re[lane] - other.re[lane]),
            im: each_lane(|lane| self.im[lane] - other.im[lane]),
        }
    }
}

impl Mul<Complex> for Abreast {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Complex) -> Self {
        Self {
            re: each_lane(|lane| factor.re * self.re[lane] - factor.im * self.im[lane]),
            im: each_lane(|lane| factor.re * self.im[lane] + factor.im * self.re[lane]),
        }
    }
}

impl Mul<Block> for Abreast {
    type Output = Self;

    #[inline(always)]
    fn mul(self, map: Block) -> Self {
        self * map.direct + self.conj() * map.conjugate
    }
}
