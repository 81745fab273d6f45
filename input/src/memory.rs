//! Turns a lack of memory into a refusal, where it would abort the process.
//!
//! Code that is about to allocate in proportion to its input first claims a rough upper bound. A claim asks the
//! allocator for that much and gives it straight back, untouched. It thus meets whatever cap the process really has,
//! and costs a large machine nothing.

use std::cell::Cell;
use std::hint::black_box;

use crate::problem::Problem;

/// Kept free beyond each claim, for threads and for all that is not worth a claim of its own.
const SPARE_BYTES: usize = 300_000_000;
/// Small claims are added up to this before the allocator is asked.
const BATCH_BYTES: usize = 16_000_000;

thread_local! {
    static UNTRIED_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// Refuses unless `bytes` more can be had.
pub fn claim(bytes: usize) -> Result<(), Problem> {
    let untried_bytes = UNTRIED_BYTES.take().saturating_add(bytes);
    if untried_bytes < BATCH_BYTES {
        UNTRIED_BYTES.set(untried_bytes);
        return Ok(());
    }
    let (wanted_bytes, mut trial) = (bytes.saturating_add(SPARE_BYTES), Vec::<u8>::new());
    let tried = trial.try_reserve_exact(wanted_bytes);
    black_box(&trial);
    tried.map_err(|_| {
        let cause = format!("there is not enough memory: this needs about {:.1} GB more", wanted_bytes as f64 / 1e9);
        Problem::new("", cause, "make it smaller, or let Gridbit use more memory")
    })
}

/// Claims `bytes_each` for each of `count` things.
pub fn claim_each(count: usize, bytes_each: usize) -> Result<(), Problem> {
    claim(count.saturating_mul(bytes_each))
}

/// Claims what it takes to parse `text`: `copies` of it, and for each of the marks the bytes of what it stands for.
pub fn claim_to_parse(text: &str, copies: usize, marks: &[(u8, usize)]) -> Result<(), Problem> {
    let for_mark = |&(mark, bytes): &(u8, usize)| text.bytes().filter(|&byte| byte == mark).count() * bytes;
    claim(copies * text.len() + marks.iter().map(for_mark).sum::<usize>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_cannot_be_had_is_refused() {
        assert_eq!(claim(2 * BATCH_BYTES), Ok(()));
        assert!(claim_each(usize::MAX / 4, 8).unwrap_err().cause.contains("not enough memory"));
    }
}
