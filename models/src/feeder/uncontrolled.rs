//! Load and generation that no signal controls.

use std::ops::Range;

use crate::check::Curve;

/// Shapes, each shared by any number of sites at scales of their own.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Uncontrolled {
    shapes: Vec<Shape>,
}

#[derive(Clone, Debug, PartialEq)]
struct Shape {
    curve: Curve,
    /// Site and scale, in order of site.
    scales: Vec<(usize, f64)>,
}

impl Uncontrolled {
    pub(crate) fn add(&mut self, site: usize, curve: &Curve, scale: f64) {
        let index = self.shapes.iter().rposition(|shape| shape.curve.is(curve)).unwrap_or_else(|| {
            self.shapes.push(Shape { curve: curve.clone(), scales: Vec::new() });
            self.shapes.len() - 1
        });
        let scales = &mut self.shapes[index].scales;
        match scales.binary_search_by_key(&site, |entry| entry.0) {
            Ok(entry) => scales[entry].1 += scale,
            Err(entry) => scales.insert(entry, (site, scale)),
        }
    }

    /// Undoes the adding of `curve` at a scale of 1.
    pub(crate) fn take_away(&mut self, site: usize, curve: &Curve) {
        self.add(site, curve, -1.0);
        self.shapes.retain(|shape| shape.scales.iter().any(|entry| entry.1 != 0.0));
    }

    /// The same, with each site under its entry of `numbers`.
    pub(crate) fn renumbered(&self, numbers: &[usize]) -> Self {
        let mut renumbered = self.clone();
        for shape in &mut renumbered.shapes {
            shape.scales.iter_mut().for_each(|entry| entry.0 = numbers[entry.0]);
            shape.scales.sort_by_key(|entry| entry.0);
        }
        renumbered
    }

    pub(crate) fn shapes(&self) -> impl Iterator<Item = &Curve> {
        self.shapes.iter().map(|shape| &shape.curve)
    }

    /// Calls `visit` with the site and the scale of each part, and with what `read` makes of its shape.
    #[inline]
    pub(crate) fn for_each_part<T: Copy>(&self, read: impl Fn(&Curve) -> T, mut visit: impl FnMut(usize, f64, T)) {
        for shape in &self.shapes {
            let value = read(&shape.curve);
            shape.scales.iter().for_each(|&(site, scale)| visit(site, scale, value));
        }
    }

    /// The total over `sites`, in kW.
    pub(crate) fn total_kw(&self, sites: &Range<usize>) -> Curve {
        let terms = self.shapes.iter().filter_map(|shape| {
            let first = shape.scales.partition_point(|entry| entry.0 < sites.start);
            let scales = shape.scales[first..].iter().take_while(|entry| entry.0 < sites.end);
            scales.map(|entry| entry.1).reduce(|sum, scale| sum + scale).map(|scale| (&shape.curve, scale))
        });
        Curve::sum(&terms.collect::<Vec<_>>())
    }
}
