//! Sparse `L D U` factorisation with a fixed pivot order and a symmetric pattern.
//!
//! A right-hand side that is zero outside a few *loaded* unknowns touches only those and their ancestors in the
//! elimination tree. These are the *core*. It is eliminated last, and can be solved without the rest.

mod abreast;

use std::ops::{Mul, Neg, Range, SubAssign};

use super::{Assignments, Complex, Sums, ZERO};

/// What a matrix can be made of: a linear map of the complex plane.
pub(crate) trait Entry:
    Copy + Default + Mul<Output = Self> + Mul<Complex, Output = Complex> + SubAssign
{
    fn inverse(self) -> Option<Self>;
}

impl Entry for Complex {
    fn inverse(self) -> Option<Self> {
        Some(self.inv()).filter(|inverse| inverse.is_finite())
    }
}

/// The map `z -> direct z + conjugate conj(z)`, which is linear over the reals, as a load's current is to first order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Block {
    pub(crate) direct: Complex,
    pub(crate) conjugate: Complex,
}

impl From<Complex> for Block {
    fn from(direct: Complex) -> Self {
        Self { direct, conjugate: ZERO }
    }
}

impl Neg for Block {
    type Output = Self;

    fn neg(self) -> Self {
        Self { direct: -self.direct, conjugate: -self.conjugate }
    }
}

impl Mul for Block {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self {
            direct: self.direct * other.direct + self.conjugate * other.conjugate.conj(),
            conjugate: self.direct * other.conjugate + self.conjugate * other.direct.conj(),
        }
    }
}

impl Mul<Complex> for Block {
    type Output = Complex;

    #[inline(always)]
    fn mul(self, z: Complex) -> Complex {
        self.direct * z + self.conjugate * z.conj()
    }
}

impl SubAssign for Block {
    fn sub_assign(&mut self, other: Self) {
        self.direct -= other.direct;
        self.conjugate -= other.conjugate;
    }
}

impl Entry for Block {
    fn inverse(self) -> Option<Self> {
        let determinant = self.direct.norm_sqr() - self.conjugate.norm_sqr();
        let inverse = Self { direct: self.direct.conj() / determinant, conjugate: -self.conjugate / determinant };
        (inverse.direct.is_finite() && inverse.conjugate.is_finite()).then_some(inverse)
    }
}

/// Where the factors are not zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pattern {
    /// The unknown at each pivot.
    order: Vec<u32>,
    /// The pivot of each unknown.
    pivot_of: Vec<u32>,
    first_core_pivot: usize,
    /// Where each pivot's links start.
    starts: Vec<usize>,
    /// The later pivots to which each pivot is linked, rising.
    later: Vec<u32>,
    /// The same links as unknowns, earlier then later: the flat schedule of a sweep.
    links: Vec<(u32, u32)>,
}

impl Pattern {
    /// For a matrix whose entries join `neighbours`, eliminated in `order` but with the core moved to the end.
    pub(crate) fn new(neighbours: &[Vec<u32>], order: Vec<u32>, loaded: &[bool]) -> Self {
        let first = Self::in_order(neighbours, order);
        let mut in_core: Vec<bool> = first.order.iter().map(|&unknown| loaded[unknown as usize]).collect();
        for pivot in 0..in_core.len() {
            if let (true, Some(&parent)) = (in_core[pivot], first.later[first.span(pivot)].first()) {
                in_core[parent as usize] = true;
            }
        }
        let mut order = first.order.clone();
        order.sort_by_key(|&unknown| in_core[first.pivot_of[unknown as usize] as usize]);
        let first_core_pivot = in_core.iter().filter(|&&core| !core).count();
        Self { first_core_pivot, ..Self::in_order(neighbours, order) }
    }

    fn in_order(neighbours: &[Vec<u32>], order: Vec<u32>) -> Self {
        let mut pattern = Self { pivot_of: vec![0; order.len()], starts: vec![0], ..Self::default() };
        for (pivot, &unknown) in order.iter().enumerate() {
            pattern.pivot_of[unknown as usize] = pivot as u32;
        }
        let mut inherited = vec![Vec::new(); order.len()];
        for (pivot, &unknown) in order.iter().enumerate() {
            let mut later: Vec<u32> = std::mem::take(&mut inherited[pivot]);
            later.extend(neighbours[unknown as usize].iter().map(|&other| pattern.pivot_of[other as usize]));
            later.retain(|&other| other as usize > pivot);
            later.sort_unstable();
            later.dedup();
            if let Some((&parent, rest)) = later.split_first() {
                inherited[parent as usize].extend(rest);
            }
            pattern.links.extend(later.iter().map(|&other| (unknown, order[other as usize])));
            pattern.later.extend(later);
            pattern.starts.push(pattern.later.len());
        }
        Self { order, ..pattern }
    }

    fn span(&self, pivot: usize) -> Range<usize> {
        self.starts[pivot]..self.starts[pivot + 1]
    }

    /// Whether an entry that joins two unknowns needs no new place. One past the last, as the ground is, needs none.
    pub(crate) fn has_entry(&self, a: u32, b: u32) -> bool {
        let pivots = self.pivot_of.get(a as usize).zip(self.pivot_of.get(b as usize));
        pivots.is_none_or(|(&a, &b)| self.later[self.span(a.min(b) as usize)].contains(&a.max(b)))
    }

    /// The unknowns of the core.
    pub(crate) fn core(&self) -> &[u32] {
        &self.order[self.first_core_pivot..]
    }

    /// The position in [`Self::core`] of one of its unknowns. One past the last, as the ground is, comes after them.
    pub(crate) fn place_in_core(&self, unknown: u32) -> usize {
        self.pivot_of.get(unknown as usize).map_or(self.order.len(), |&pivot| pivot as usize) - self.first_core_pivot
    }
}

/// A matrix on a [`Pattern`] or, after [`Factors::factorise_fringe`] and [`Factors::factorise_core`], its factors.
#[derive(Clone, Debug, Default)]
pub(crate) struct Factors<T> {
    diagonal: Vec<T>,
    lower: Vec<T>,
    upper: Vec<T>,
}

impl<T: Entry> Factors<T> {
    /// Turns the default, which has no entries, into zero.
    pub(crate) fn make_room(&mut self, pattern: &Pattern) {
        if self.diagonal.is_empty() {
            *self = Self::zero(pattern);
        }
    }

    pub(crate) fn zero(pattern: &Pattern) -> Self {
        let zeros = |count| vec![T::default(); count];
        Self {
            diagonal: zeros(pattern.order.len()),
            lower: zeros(pattern.later.len()),
            upper: zeros(pattern.later.len()),
        }
    }

    pub(crate) fn clear(&mut self) {
        [&mut self.diagonal, &mut self.lower, &mut self.upper].into_iter().for_each(|part| part.fill(T::default()));
    }

    /// Copies the core of a matrix on the same pattern.
    pub(crate) fn assign_core<S: Copy>(&mut self, pattern: &Pattern, other: &Factors<S>, convert: impl Fn(S) -> T) {
        let (pivot, link) = (pattern.first_core_pivot, pattern.starts[pattern.first_core_pivot]);
        let parts = [
            (&mut self.diagonal, &other.diagonal, pivot),
            (&mut self.lower, &other.lower, link),
            (&mut self.upper, &other.upper, link),
        ];
        for (to, from, first) in parts {
            to[first..].iter_mut().zip(&from[first..]).for_each(|(to, &from)| *to = convert(from));
        }
    }

    /// The entry that joins two unknowns; `None` if either is past the last, as the ground is.
    pub(crate) fn entry(&mut self, pattern: &Pattern, row: u32, column: u32) -> Option<&mut T> {
        let (row, column) = (*pattern.pivot_of.get(row as usize)?, *pattern.pivot_of.get(column as usize)?);
        if row == column {
            return Some(&mut self.diagonal[row as usize]);
        }
        let span = pattern.span(row.min(column) as usize);
        let place = pattern.later[span.clone()].binary_search(&row.max(column)).expect("the pattern holds every entry");
        Some(&mut (if row < column { &mut self.upper } else { &mut self.lower })[span.start + place])
    }

    /// Eliminates all but the core, which is left a matrix, or gives the unknown whose pivot is zero.
    pub(crate) fn factorise_fringe(&mut self, pattern: &Pattern) -> Result<(), u32> {
        self.factorise(pattern, 0..pattern.first_core_pivot)
    }

    /// The same for the core.
    pub(crate) fn factorise_core(&mut self, pattern: &Pattern) -> Result<(), u32> {
        self.factorise(pattern, pattern.first_core_pivot..pattern.order.len())
    }

    fn factorise(&mut self, pattern: &Pattern, pivots: Range<usize>) -> Result<(), u32> {
        for pivot in pivots {
            let inverse = self.diagonal[pivot].inverse().ok_or(pattern.order[pivot])?;
            self.diagonal[pivot] = inverse;
            let span = pattern.span(pivot);
            for link in span.clone() {
                self.lower[link] = self.lower[link] * inverse;
            }
            for link in span.clone() {
                let (next, lower, upper) = (pattern.later[link] as usize, self.lower[link], self.upper[link]);
                self.diagonal[next] -= lower * upper;
                let mut target = pattern.starts[next];
                for other in link + 1..span.end {
                    while pattern.later[target] != pattern.later[other] {
                        target += 1;
                    }
                    let (above, below) = (lower * self.upper[other], self.lower[other] * upper);
                    self.upper[target] -= above;
                    self.lower[target] -= below;
                }
                self.upper[link] = inverse * upper;
            }
        }
        Ok(())
    }

    /// Solves for the core's unknowns, given a right-hand side that is zero elsewhere.
    pub(crate) fn solve_core(&self, pattern: &Pattern, x: &mut [Complex]) {
        let (first, first_link) = (pattern.first_core_pivot, pattern.starts[pattern.first_core_pivot]);
        let links = &pattern.links[first_link..];
        for (&(earlier, later), &factor) in links.iter().zip(&self.lower[first_link..]) {
            let taken = factor * x[earlier as usize];
            x[later as usize] -= taken;
        }
        for (&unknown, &inverse) in pattern.core().iter().zip(&self.diagonal[first..]) {
            x[unknown as usize] = inverse * x[unknown as usize];
        }
        for (&(earlier, later), &factor) in links.iter().zip(&self.upper[first_link..]).rev() {
            let taken = factor * x[later as usize];
            x[earlier as usize] -= taken;
        }
    }
}

impl Factors<Block> {
    /// [`Self::solve_core`], for factors that serve many solves, and right-hand sides that are zero where the core is
    /// not `loaded`. It works on three stretches, each one longer than the core: the right-hand side, which it leaves as
    /// it is, the outcome of the forward sweep, and the answer.
    pub(crate) fn bundled_core(&self, pattern: &Pattern, loaded: &[bool]) -> Sums<Block> {
        let (first, stretch) = (pattern.first_core_pivot as u32, loaded.len() as u32 + 1);
        let (mut assignments, one) = (Assignments::default(), Block::from(Complex::new(1.0, 0.0)));
        let mut links: Vec<usize> = (pattern.starts[first as usize]..pattern.links.len()).collect();
        links.sort_by_key(|&link| pattern.later[link]);
        // The forward sweep leaves an unknown with no earlier link as it is.
        let mut swept: Vec<u32> = (0..stretch).collect();
        for links in links.chunk_by(|&a, &b| pattern.later[a] == pattern.later[b]) {
            let own = pattern.later[links[0]] - first;
            let earlier =
                links.iter().map(|&link| (swept[pattern.place_in_core(pattern.links[link].0)], -self.lower[link]));
            assignments
                .push_merged(stretch + own, loaded[own as usize].then_some((own, one)).into_iter().chain(earlier));
            swept[own as usize] += stretch;
        }
        for pivot in (first as usize..pattern.order.len()).rev() {
            let own = pivot as u32 - first;
            let later =
                pattern.span(pivot).rev().map(|link| (2 * stretch + pattern.later[link] - first, -self.upper[link]));
            assignments
                .push_merged(2 * stretch + own, [(swept[own as usize], self.diagonal[pivot])].into_iter().chain(later));
        }
        assignments.in_place(3 * stretch as usize)
    }
}

impl Factors<Complex> {
    /// What gives the other unknowns, once the core's are solved.
    pub(crate) fn bundled_fringe(&self, pattern: &Pattern) -> Sums<Complex> {
        /// The factors are ratios of voltages, and below this they are what rounding left of a zero.
        const NEGLIGIBLE: f64 = 1e-14;
        let mut rows: Vec<Vec<(u32, Complex)>> = vec![Vec::new(); pattern.first_core_pivot];
        let mut assignments = Assignments::default();
        for pivot in (0..rows.len()).rev() {
            let mut row: Vec<_> = pattern.span(pivot).map(|link| (pattern.later[link], -self.upper[link])).collect();
            // The phases of a bus hang on each other and on the same neighbours. Through those alone they need fewer
            // terms, and at a dead end just one.
            for at in 0..row.len() {
                let (later, factor) = row[at];
                let Some(its_row) = rows.get(later as usize) else { break };
                let places = its_row.iter().map(|term| row.binary_search_by_key(&term.0, |own| own.0).ok());
                if let Some(places) = places.collect::<Option<Vec<usize>>>() {
                    places.into_iter().zip(its_row).for_each(|(place, term)| row[place].1 += factor * term.1);
                    row[at].1 = ZERO;
                }
            }
            row.retain(|term| term.1.l1_norm() >= NEGLIGIBLE || term.1.is_nan());
            assignments
                .push(pattern.order[pivot], row.iter().map(|&(later, factor)| (pattern.order[later as usize], factor)));
            rows[pivot] = row;
        }
        assignments.in_place(pattern.order.len())
    }
}
