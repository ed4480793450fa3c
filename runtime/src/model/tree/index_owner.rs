//! The numbers under which indexes are kept, on a tree or elsewhere.

use std::sync::atomic::{AtomicU64, Ordering};

/// What a tree keeps under a fixed number.
#[derive(Clone, Copy)]
pub(crate) enum SharedIndex {
    Identifiers,
    Positions,
    /// The nodes that patterns match.
    Matches,
    Lists,
    /// A number that no tree of any thread shares.
    Identity,
}

impl SharedIndex {
    /// Whether the index under a number is one of these, and serves every transformation.
    #[cfg(feature = "embedding")]
    pub fn is_lasting(owner: u64) -> bool {
        [SharedIndex::Identifiers, SharedIndex::Positions, SharedIndex::Identity].iter().any(|&it| it as u64 == owner)
    }
}

/// A number that no other caller gets, under which to keep an index.
pub(crate) fn unique_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(SharedIndex::Identity as u64 + 1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
