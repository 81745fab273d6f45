//! Which sizes to try, when a smaller size may fail although a larger one passes.

use std::collections::BTreeMap;

/// Sizes just below the answer that must pass too.
const CHECKED_BELOW: usize = 2;

/// The largest size up to `most` that passes with no failure found below it, or else 0. Unless it is `most`, the size
/// after it failed.
pub(super) fn edge<E>(most: usize, mut passes: impl FnMut(usize) -> Result<bool, E>) -> Result<usize, E> {
    let mut tried = BTreeMap::from([(0, true)]);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whichever_sizes_fail_the_answer_lies_below_every_failure_that_was_seen() {
        const MOST: usize = 12;
        for failing in 0..1_u32 << MOST {
            let passes = |size: usize| size == 0 || failing >> (size - 1) & 1 == 0;
            let mut tried = vec![0];
            let found = edge(MOST, |size| {
                tried.push(size);
                Ok::<_, ()>(passes(size))
            })
            .unwrap();
            assert!(tried.iter().all(|&size| size > found || passes(size)));
            assert!((found.saturating_sub(CHECKED_BELOW)..=found).all(|size| tried.contains(&size)));
            assert!(found == MOST || !passes(found + 1));
        }
    }
}
