//! The numbers under which indexes are kept, on a tree or elsewhere.

use std::sync::atomic::{AtomicU64, Ordering};

/// Under this a tree keeps its index of IDs.
pub(crate) const ID_INDEX: u64 = 0;

/// A number that no other caller gets, under which to keep an index.
pub(crate) fn unique_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(ID_INDEX + 1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
