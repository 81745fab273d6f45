//! Which revision of the results made a run, so that a store can outlive the release that began it.

use std::collections::BTreeMap;

/// Is raised whenever a scenario's results change. The pins in `tests/pins` cannot be moved without raising it.
pub(super) const RESULTS_REVISION: u32 = 2;

/// That of release 0.1.0, whose files name none.
pub(super) fn first() -> u32 {
    1
}

/// The warning for a sweep that holds runs which this Gridbit might judge differently.
pub(super) fn warning(runs_by_revision: &BTreeMap<u32, u64>) -> Option<String> {
    let others = || runs_by_revision.iter().filter(|(revision, _)| **revision != RESULTS_REVISION);
    let revisions: Vec<String> = others().map(|(revision, _)| revision.to_string()).collect();
    (!revisions.is_empty()).then(|| {
        format!(
            "another release of Gridbit made {} of the {} runs, with revision {} of the results, and this one has \
             revision {RESULTS_REVISION}; the changelog says what differs, the column `results_revision` marks each \
             row, and a sweep into a new folder repeats them all",
            others().map(|(_, runs)| runs).sum::<u64>(),
            runs_by_revision.values().sum::<u64>(),
            revisions.join(" or "),
        )
    })
}
