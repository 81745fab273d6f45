//! The warnings of many runs, as one list that can still be read.

use std::collections::BTreeSet;

/// A study in which each run has a warning of its own kind would else keep them all.
const MOST_KINDS: usize = 50;

/// The first warning of each kind. Warnings that differ only in their figures are of one kind.
#[derive(Clone, Debug, Default)]
pub(super) struct Warnings {
    kinds: BTreeSet<String>,
    firsts: Vec<String>,
}

impl Warnings {
    pub(super) fn add(&mut self, warnings: &[String]) {
        for warning in warnings {
            if self.firsts.len() < MOST_KINDS && self.kinds.insert(kind_of(warning)) {
                self.firsts.push(warning.clone());
            }
        }
    }

    pub(super) fn into_vec(self) -> Vec<String> {
        self.firsts
    }
}

/// The text without its figures. Digits within a name, such as `users.1`, stay.
fn kind_of(warning: &str) -> String {
    let is_figure = |word: &&str| word.trim_start_matches(['-', '(']).starts_with(|first: char| first.is_ascii_digit());
    warning.split(' ').filter(|word| !is_figure(word)).collect()
}
