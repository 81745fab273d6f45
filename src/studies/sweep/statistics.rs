//! The bound on a failure rate, and quantiles in bounded memory.

use std::collections::BTreeMap;

use serde::Serialize;
use statrs::function::factorial::ln_binomial;

const CONFIDENCE: f64 = 0.95;
const MOST_BINS: usize = 10_000;

/// The one-sided Clopper-Pearson bound: the rate at which so few failures would be seen only one time in twenty.
pub(crate) fn failure_rate_upper(failed: u64, runs: u64) -> f64 {
    if failed >= runs {
        return 1.0;
    }
    // The Beta quantile of `statrs` gives the same, but may never return for millions of runs.
    let (mut low, mut high) = (failed as f64 / runs as f64, 1.0);
    while high - low > 1e-12 * high {
        let rate = low.midpoint(high);
        *(if chance_of_at_most(failed, runs, rate) > 1.0 - CONFIDENCE { &mut low } else { &mut high }) = rate;
    }
    high
}

/// The binomial sum, for a `rate` above `failed / runs`, where its terms shrink from the last one down.
fn chance_of_at_most(failed: u64, runs: u64, rate: f64) -> f64 {
    let ln_last =
        ln_binomial(runs, failed) + failed as f64 * libm::log(rate) + (runs - failed) as f64 * libm::log1p(-rate);
    let (mut term, mut sum) = (libm::exp(ln_last), 0.0);
    for count in (0..=failed).rev() {
        sum += term;
        term *= count as f64 / (runs - count + 1) as f64 * (1.0 - rate) / rate;
        if term <= f64::EPSILON * sum {
            break;
        }
    }
    sum
}

/// How a measure was spread over the runs of a cell. Each figure is a value that some run had, by nearest rank.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Quantiles {
    /// The least.
    pub min: f64,
    /// The 5th percentile.
    pub p05: f64,
    /// The median.
    pub p50: f64,
    /// The 95th percentile.
    pub p95: f64,
    /// The greatest.
    pub max: f64,
}

/// Counts values exactly until there are too many different ones, and then merges neighbours by dropping low bits.
#[derive(Default)]
pub(super) struct Histogram {
    /// The count and the greatest value of each bin.
    bins: BTreeMap<i64, (u64, f64)>,
    dropped_bits: u32,
    least: Option<f64>,
}

impl Histogram {
    pub(super) fn add(&mut self, value: f64) {
        self.least = Some(self.least.map_or(value, |least| least.min(value)));
        self.enter(1, value);
        while self.bins.len() > MOST_BINS {
            self.dropped_bits += 1;
            std::mem::take(&mut self.bins).into_values().for_each(|(count, greatest)| self.enter(count, greatest));
        }
    }

    fn enter(&mut self, count: u64, value: f64) {
        // The bits of a float's size rise with it.
        let size = value.abs().to_bits() as i64;
        let key = if value < 0.0 { -size } else { size };
        let bin = self.bins.entry(key >> self.dropped_bits).or_insert((0, value));
        *bin = (bin.0 + count, bin.1.max(value));
    }

    pub(super) fn quantiles(&self) -> Option<Quantiles> {
        let total: u64 = self.bins.values().map(|bin| bin.0).sum();
        let at = |percent: u64| {
            let (rank, mut seen) = ((total * percent).div_ceil(100), 0);
            self.bins.values().find_map(|&(count, greatest)| {
                seen += count;
                (seen >= rank).then_some(greatest)
            })
        };
        Some(Quantiles { min: self.least?, p05: at(5)?, p50: at(50)?, p95: at(95)?, max: at(100)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each bound solves P(no more than `failed`) = 0.05, as worked out in Python.
    #[test]
    fn the_bound_is_clopper_and_pearsons() {
        for (failed, runs, bound) in [
            (0, 300, 9.9360819e-03),
            (1, 20, 2.1610616e-01),
            (19, 20, 9.9743862e-01),
            (50, 1_000, 6.2863404e-02),
            (3, 10_000_000, 7.7536547e-07),
            (500_000, 1_000_000, 5.0082293e-01),
            (10_000_000, 100_000_000, 1.0004936e-01),
        ] {
            let found = failure_rate_upper(failed, runs);
            assert!((found / bound - 1.0).abs() < 1e-6, "{failed} of {runs}: {found}");
        }
        assert_eq!(failure_rate_upper(7, 7), 1.0);
        // With many failures the normal approximation is close: 1.645 standard errors above the share seen.
        assert!((failure_rate_upper(500_000_000, 1_000_000_000) - 0.5 - 1.644_854 * 0.5 / 1e9_f64.sqrt()).abs() < 1e-8);
    }

    fn quantiles(values: impl Iterator<Item = i32>) -> [f64; 5] {
        let mut histogram = Histogram::default();
        values.for_each(|value| histogram.add(value.into()));
        assert!(histogram.bins.len() <= MOST_BINS);
        let Quantiles { min, p05, p50, p95, max } = histogram.quantiles().unwrap();
        [min, p05, p50, p95, max]
    }

    #[test]
    fn quantiles_are_by_nearest_rank() {
        assert_eq!(quantiles((-9..=90).rev()), [-9.0, -5.0, 40.0, 85.0, 90.0]);
        assert_eq!(Histogram::default().quantiles(), None);
    }

    #[test]
    fn many_values_cost_little_precision() {
        let found = quantiles(1..=200_000);
        assert_eq!([found[0], found[4]], [1.0, 200_000.0]);
        for (found, exact) in found[1..4].iter().zip([10_000.0, 100_000.0, 190_000.0]) {
            assert!((1.0..1.001).contains(&(found / exact)), "{found}");
        }
    }
}
