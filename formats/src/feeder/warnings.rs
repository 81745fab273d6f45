//! What a reader passes over as the format's own tool does. A log could be switched off, so these go with the result.

use std::cell::RefCell;

thread_local! {
    static WARNINGS: RefCell<Vec<String>> = RefCell::default();
}

pub(super) fn warn(text: impl Into<String>) {
    WARNINGS.with_borrow_mut(|warnings| warnings.push(text.into()));
}

/// What `read` gives, and what it warned of.
pub(super) fn collected<T>(read: impl FnOnce() -> T) -> (T, Vec<String>) {
    WARNINGS.take();
    (read(), WARNINGS.take())
}
