//! Files that are held in memory and stand in for those on disk, as on a worker that shares no disk.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

thread_local! {
    static IN_USE: RefCell<Bundle> = RefCell::default();
}

/// Contents by the path that a reader would open. Clones share them.
#[derive(Clone, Default)]
pub struct Bundle(Arc<BTreeMap<PathBuf, Vec<u8>>>);

/// Puts the earlier bundle back, also after a panic.
struct Restore(Bundle);

impl Drop for Restore {
    fn drop(&mut self) {
        IN_USE.set(self.0.clone());
    }
}

impl Bundle {
    /// These files, and those in `more`.
    #[must_use]
    pub fn and(mut self, more: impl IntoIterator<Item = (PathBuf, Vec<u8>)>) -> Self {
        Arc::make_mut(&mut self.0).extend(more);
        self
    }

    /// The content at `path`, if it has that.
    pub fn get(&self, path: &Path) -> Option<&[u8]> {
        self.0.get(path).map(Vec::as_slice)
    }

    /// Does `read`, in which every reader on this thread looks here before it looks on disk.
    pub fn serving<T>(&self, read: impl FnOnce() -> T) -> T {
        let _restore = Restore(IN_USE.replace(self.clone()));
        read()
    }
}

impl fmt::Debug for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}

pub(crate) fn bytes(path: &Path) -> Option<Vec<u8>> {
    IN_USE.with_borrow(|bundle| bundle.get(path).map(<[u8]>::to_vec))
}

/// Whether there is a file or a folder at `path`.
pub fn exists(path: &Path) -> bool {
    IN_USE.with_borrow(|bundle| bundle.0.keys().any(|held| held.starts_with(path))) || path.exists()
}

/// The names of the files and folders in `folder`.
pub(crate) fn names_in(folder: &Path) -> Vec<OsString> {
    let name_below = |held: &PathBuf| Some(held.strip_prefix(folder).ok()?.iter().next()?.to_owned());
    let mut names: Vec<OsString> = IN_USE.with_borrow(|bundle| bundle.0.keys().filter_map(name_below).collect());
    names.extend(folder.join(".").read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name()));
    names
}
