//! Named random streams.
//!
//! A stream depends on the seed and its own name alone, so using one never disturbs another. The sampling is written
//! here, on portable maths, so that neither a library upgrade nor another machine changes a run.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

/// A family of independent streams, narrowed name by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Streams {
    key: u64,
}

impl Streams {
    /// All the streams of one seed.
    pub fn new(seed: u64) -> Self {
        Self { key: mix(seed) }
    }

    /// The streams under `name`.
    pub fn named(self, name: &str) -> Self {
        name.bytes().fold(self.numbered(name.len() as u64), |family, byte| family.numbered(u64::from(byte)))
    }

    /// The streams under `number`.
    pub fn numbered(self, number: u64) -> Self {
        Self { key: mix(self.key ^ mix(number).rotate_left(17)) }
    }

    /// This family's own stream, from its start.
    pub fn stream(self) -> Stream {
        Stream(Pcg64Mcg::new(u128::from(self.key) << 64 | u128::from(mix(self.key))))
    }
}

/// One step of SplitMix64 (Steele, Lea and Flood, 2014): a bijection that scatters neighbouring numbers.
fn mix(number: u64) -> u64 {
    let mut bits = number.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A repeatable sequence of random draws.
#[derive(Clone, Debug)]
pub struct Stream(Pcg64Mcg);

impl Stream {
    /// Uniform in [0, 1).
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Uniform between `low` and `high`.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// Uniform among 0 to `count` - 1.
    pub fn index(&mut self, count: usize) -> usize {
        ((u128::from(self.0.next_u64()) * count as u128) >> 64) as usize
    }

    /// True with the given probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// Exponential with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        -libm::log(1.0 - self.unit())
    }

    /// Normal, by the Box-Muller transform.
    pub fn normal(&mut self, mean: f64, sd: f64) -> f64 {
        let radius = (2.0 * self.exponential()).sqrt();
        mean + sd * radius * libm::cos(std::f64::consts::TAU * self.unit())
    }

    /// Puts `items` in a uniformly random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.index(last + 1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean_and_variance(mut draw: impl FnMut(&mut Stream) -> f64) -> (f64, f64) {
        let mut stream = Streams::new(7).stream();
        let draws: Vec<f64> = (0..200_000).map(|_| draw(&mut stream)).collect();
        let mean = draws.iter().sum::<f64>() / 2e5;
        (mean, draws.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 2e5)
    }

    #[test]
    fn draws_have_their_textbook_moments() {
        for ((mean, variance), expected) in [
            (mean_and_variance(|stream| stream.uniform(5.0, 11.0)), (8.0, 3.0)),
            (mean_and_variance(|stream| stream.normal(3.0, 2.0)), (3.0, 4.0)),
            (mean_and_variance(Stream::exponential), (1.0, 1.0)),
            (mean_and_variance(|stream| stream.index(5) as f64), (2.0, 2.0)),
        ] {
            assert!((mean - expected.0).abs() < 0.02 && (variance - expected.1).abs() < 0.05, "{mean} {variance}");
        }
    }

    #[test]
    fn a_stream_depends_on_seed_and_names_alone() {
        let first = |seed, outer, inner| Streams::new(seed).named(outer).named(inner).stream().unit();
        assert_eq!(first(1, "ab", "c"), first(1, "ab", "c"));
        for other in [first(2, "ab", "c"), first(1, "a", "bc"), first(1, "c", "ab")] {
            assert_ne!(first(1, "ab", "c"), other);
        }
    }
}
