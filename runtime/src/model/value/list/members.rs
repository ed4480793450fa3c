//! Finds a value in a sequence that keeps changing at its ends, as `$key = $seen` does in a loop that adds to `$seen`.
//!
//! The index belongs to the buffer, so it serves every version of the sequence, and grows with it.

use std::ops::Range;

use flong_atomic::{Atomic, Key};
use foldhash::HashMap;

use super::List;
use crate::model::Item;

/// How many versions are scanned before their buffer gets an index.
const SCANS: usize = 8;

#[derive(Default)]
pub(super) struct Members {
    /// The latest version that was scanned, and then what is indexed.
    range: Range<usize>,
    scans: usize,
    /// The first and the last position of each value.
    positions: HashMap<Key, (u32, u32)>,
    /// Whether some item is not text, and whether some item is not an integer.
    has_others: [bool; 2],
}

/// The key of an item whose equals have the same one, and whether it is an integer rather than text.
fn key_of(item: &Item) -> Option<(Key, bool)> {
    match item {
        Item::Node(node) if !node.tree.is_typed() => Some((Key::text(node.string()), false)),
        Item::Atomic(value @ (Atomic::String(..) | Atomic::Untyped(_))) => Some((Key::same_key(value), false)),
        Item::Atomic(value @ Atomic::Integer(..)) => Some((Key::same_key(value), true)),
        _ => None,
    }
}

impl Members {
    /// Whether it knows of items before a position, which may have been dropped since.
    pub(super) fn starts_before(&self, position: usize) -> bool {
        self.range.start < position
    }

    fn add(&mut self, item: &Item, position: u32) {
        let Some((key, is_integer)) = key_of(item) else { return self.has_others = [true; 2] };
        self.has_others[usize::from(!is_integer)] = true;
        let (first, last) = self.positions.entry(key).or_insert((position, position));
        (*first, *last) = (position.min(*first), position.max(*last));
    }
}

impl List<Item> {
    /// Whether `wanted = items` under the codepoint collation, if the index can tell.
    pub fn has_equal(&self, wanted: &Item) -> Option<bool> {
        let (key, is_integer) = key_of(wanted).filter(|_| self.shares() && !self.is_rope())?;
        let (own, mut members) = (self.range(), self.store.notes().members.borrow_mut());
        let members = members.get_or_insert_default();
        if members.scans < SCANS {
            members.scans += usize::from(members.range != own);
            members.range = if members.scans < SCANS { own } else { own.start..own.start };
            return None;
        }
        let indexed = members.range.clone();
        members.range = indexed.start.min(own.start)..indexed.end.max(own.end);
        for position in (members.range.start..indexed.start).chain(indexed.end..members.range.end) {
            // No version reaches what has been dropped from the front.
            if let Some([item]) = self.store.buffer.get(position..position + 1) {
                members.add(item, position as u32);
            }
        }
        if members.has_others[usize::from(is_integer)] {
            return None;
        }
        match members.positions.get(&key).map(|&(first, last)| (first as usize, last as usize)) {
            Some((first, last)) if own.contains(&first) || own.contains(&last) => Some(true),
            Some((first, last)) if first < own.start && own.end <= last => None,
            _ => Some(false),
        }
    }
}
