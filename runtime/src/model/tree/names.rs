//! An index of a tree's elements by name, built once scanning has cost more than building it would.

use std::cell::{Cell, OnceCell};
use std::ops::Range;

use flong_sef::NodeKind;
use foldhash::HashMap;

use super::Tree;

/// A shorter range is scanned quicker than the index is searched.
const SHORTEST_RANGE: usize = 48;
/// Building costs about as much as scanning the tree this many times.
const SCANS_BEFORE_INDEXING: usize = 8;
const MOST_RARE: usize = 16;
/// In a larger tree few names are rare, so steps to children use the index only if it is there anyway.
const MOST_INDEXED_FOR_CHILDREN: usize = 1 << 14;

#[derive(Clone, Default)]
pub(super) struct NameIndex {
    scanned: Cell<usize>,
    elements: OnceCell<Box<HashMap<u32, Vec<u32>>>>,
}

impl Tree {
    /// The elements in a range that have this kind and name, unless the caller had better scan for them.
    #[inline]
    pub(super) fn named(&self, key: u32, range: Range<u32>) -> Option<&[u32]> {
        if range.len() < SHORTEST_RANGE { None } else { self.named_in_long_range(key, range) }
    }

    #[inline(never)]
    fn named_in_long_range(&self, key: u32, range: Range<u32>) -> Option<&[u32]> {
        let all = self.all_named(key, range.len())?;
        let from = &all[all.partition_point(|&at| at < range.start)..];
        Some(&from[..from.partition_point(|&at| at < range.end)])
    }

    /// All the elements that have this kind and name, if they are so few that it is quicker to ask each for its parent
    /// than to go through many children. Rules for business documents mostly ask for what is rare or absent.
    #[inline(never)]
    pub(super) fn rarely_named(&self, key: u32) -> Option<&[u32]> {
        let cost = if self.records.len() <= MOST_INDEXED_FOR_CHILDREN { SHORTEST_RANGE } else { 0 };
        self.all_named(key, cost).filter(|all| all.len() <= MOST_RARE)
    }

    /// `None` if the caller had better scan, which will cost it about `cost` records.
    #[inline]
    fn all_named(&self, key: u32, cost: usize) -> Option<&[u32]> {
        let index = &self.names;
        if index.elements.get().is_none() {
            index.scanned.set(index.scanned.get() + cost);
            if index.scanned.get() <= SCANS_BEFORE_INDEXING * self.records.len() {
                return None;
            }
        }
        let elements = index.elements.get_or_init(|| {
            let mut elements = Box::<HashMap<u32, Vec<u32>>>::default();
            for (record, at) in self.records.iter().zip(0..).filter(|(record, _)| record.is(NodeKind::Element)) {
                elements.entry(record.key()).or_default().push(at);
            }
            elements
        });
        Some(elements.get(&key).map_or(&[][..], Vec::as_slice))
    }
}
