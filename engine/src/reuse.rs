//! Work that is done once, and data that is copied only to be changed.

use std::collections::VecDeque;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The results of the last `KEPT` pieces of work, each under a key that holds all that it depends on.
pub struct Memo<K, V, const KEPT: usize>(Mutex<VecDeque<(K, Arc<OnceLock<V>>)>>);

impl<K: PartialEq, V: Clone, const KEPT: usize> Memo<K, V, KEPT> {
    /// The result for `key`. Threads that ask for the same one wait for the first, and others do not.
    pub fn get(&self, key: K, work: impl FnOnce() -> V) -> V {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = entries.iter().position(|entry| entry.0 == key).and_then(|place| entries.remove(place));
        let entry = known.unwrap_or_else(|| (key, Arc::default()));
        let result = entry.1.clone();
        entries.push_front(entry);
        entries.truncate(KEPT);
        drop(entries);
        result.get_or_init(work).clone()
    }
}

impl<K, V, const KEPT: usize> Default for Memo<K, V, KEPT> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K, V, const KEPT: usize> fmt::Debug for Memo<K, V, KEPT> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Memo").finish_non_exhaustive()
    }
}

/// A value that its clones share until one of them is changed.
#[derive(Clone, Debug, Default)]
pub struct Shared<T>(Arc<T>);

impl<T> From<T> for Shared<T> {
    fn from(value: T) -> Self {
        Self(Arc::new(value))
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Clone> DerefMut for Shared<T> {
    fn deref_mut(&mut self) -> &mut T {
        Arc::make_mut(&mut self.0)
    }
}

impl<'a, T> IntoIterator for &'a Shared<Vec<T>> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
