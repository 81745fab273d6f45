//! Which sizes to try, when a smaller size may fail although a larger one passes.

use std::collections::BTreeMap;

/// Sizes just below the answer that must pass too.
const CHECKED_BELOW: usize = 2;

/// Where a search begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    /// At 1, doubling. For a largest size that would take long to run.
    Small,
    /// At the largest size and at half of it. A size that fails is cheap, since it ends at its first failure.
    Large,
}

/// The largest size up to `most` that passes with no failure found below it, or else 0. Unless it is `most`, the size
/// after it failed.
pub(super) fn edge<E>(most: usize, start: Start, mut passes: impl FnMut(usize) -> Result<bool, E>) -> Result<usize, E> {
    let mut tried = BTreeMap::from([(0, true)]);
    for size in [most, most / 2].into_iter().filter(|&size| start == Start::Large && size > 0) {
        tried.insert(size, passes(size)?);
    }
    loop {
        let failing = tried.iter().find(|(_, passed)| !**passed).map(|(size, _)| *size);
        let passing = tried.range(..failing.unwrap_or(usize::MAX)).next_back().map_or(0, |(size, _)| *size);
        let next = match failing {
            None if passing < most => Some((2 * passing).clamp(1, most)),
            Some(failing) if passing + 1 < failing => Some(passing.midpoint(failing)),
            _ => (passing.saturating_sub(CHECKED_BELOW)..passing).rfind(|size| !tried.contains_key(size)),
        };
        let Some(size) = next else { return Ok(passing) };
        tried.insert(size, passes(size)?);
    }
}

/// What the seed of this `rank` hosts alone, counted from 0 for the seed that hosts least. All `seeds` pass at `hosted`.
///
/// `failing` tells which of some seeds fail at a size. Each step keeps only the side that holds the rank, so a seed is
/// taken to pass below a size at which it passed, and to fail above one at which it failed.
pub(super) fn ranked_edge<E>(
    (hosted, most): (usize, usize),
    mut seeds: Vec<u64>,
    mut rank: usize,
    mut failing: impl FnMut(usize, &[u64]) -> Result<Vec<u64>, E>,
) -> Result<usize, E> {
    let (mut low, mut high) = (hosted, most + 1);
    while low + 1 < high {
        // Short steps first, since seeds often differ little.
        let size = low.midpoint(high).min(low + 1 + 2 * (low - hosted));
        let failed = failing(size, &seeds)?;
        if rank < failed.len() {
            (seeds, high) = (failed, size);
        } else {
            seeds.retain(|seed| failed.binary_search(seed).is_err());
            (rank, low) = (rank - failed.len(), size);
        }
    }
    Ok(low)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whichever_sizes_fail_the_answer_lies_below_every_failure_that_was_seen() {
        const MOST: usize = 12;
        for (failing, start) in (0..1_u32 << MOST).flat_map(|set| [(set, Start::Small), (set, Start::Large)]) {
            let passes = |size: usize| size == 0 || failing >> (size - 1) & 1 == 0;
            let mut tried = vec![0];
            let found = edge(MOST, start, |size| {
                tried.push(size);
                Ok::<_, ()>(passes(size))
            })
            .unwrap();
            assert!(tried.iter().all(|&size| size > found || passes(size)));
            assert!((found.saturating_sub(CHECKED_BELOW)..=found).all(|size| tried.contains(&size)));
            assert!(found == MOST || !passes(found + 1));
        }
    }

    #[test]
    fn each_rank_is_that_of_the_sorted_edges() {
        const MOST: usize = 7;
        for digits in 0..1_usize << 12 {
            let edges = [0, 3, 6, 9].map(|shift| digits >> shift & MOST);
            let mut sorted = edges;
            sorted.sort_unstable();
            let failing = |size: usize, seeds: &[u64]| {
                Ok::<_, ()>(seeds.iter().copied().filter(|&seed| edges[seed as usize] < size).collect())
            };
            let found = [0, 1, 2, 3].map(|rank| ranked_edge((sorted[0], MOST), vec![0, 1, 2, 3], rank, failing));
            assert_eq!(found, sorted.map(Ok));
        }
    }
}
