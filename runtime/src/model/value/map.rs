//! XDM maps.
//!
//! A map is a hash table, updated in place while nothing shares it. Updating a large shared map leaves its table
//! alone and records the change in a persistent trie, so no update costs more than a logarithm of the size.

use std::rc::Rc;

use archery::RcK;
use flong_atomic::{Atomic, Key};
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use rpds::HashTrieMap;

use super::Sequence;
use super::nested::Nested;

/// A shared table of up to this many entries is copied when it is updated.
const COPIED: usize = 24;

type Entry = (Atomic, Sequence);
type Trie = HashTrieMap<Key, (usize, Option<Entry>), RcK, RandomState>;

/// Entries are kept in order of insertion.
#[derive(Clone, Default)]
pub struct Map {
    table: Rc<Nested<IndexMap<Key, Entry, RandomState>>>,
    changes: Option<Rc<Changes>>,
}

#[derive(Clone)]
struct Changes {
    /// Each entry that differs from the table's, with its place in the order. `None` hides the table's entry.
    entries: Nested<Trie>,
    len: usize,
    next_place: usize,
}

impl Map {
    /// The number of entries.
    pub fn len(&self) -> usize {
        self.changes.as_ref().map_or(self.table.len(), |changes| changes.len)
    }

    /// Whether it has no entry.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value for a key, by XPath's rule for the same key.
    #[inline]
    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        let key = Key::same_key(key);
        self.changed(&key).unwrap_or_else(|| self.table.get(&key)).map(|entry| &entry.1)
    }

    #[inline]
    fn changed(&self, key: &Key) -> Option<Option<&Entry>> {
        Some(self.changes.as_ref()?.entries.get(key)?.1.as_ref())
    }

    /// Adds or replaces an entry, and says whether the key is new.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> bool {
        if self.changes.is_none() && (self.table.len() <= COPIED || Rc::strong_count(&self.table) == 1) {
            return Rc::make_mut(&mut self.table).insert(Key::same_key(&key), (key, value)).is_none();
        }
        !self.change(Key::same_key(&key), Some((key, value)))
    }

    /// Removes an entry, if there is one.
    pub fn remove(&mut self, key: &Atomic) {
        if self.get(key).is_none() {
            return;
        }
        if self.changes.is_none() && self.table.len() <= COPIED {
            Rc::make_mut(&mut self.table).shift_remove(&Key::same_key(key));
        } else {
            self.change(Key::same_key(key), None);
        }
    }

    /// Records a change, and says whether the key had an entry.
    fn change(&mut self, key: Key, entry: Option<Entry>) -> bool {
        let changes = Rc::make_mut(self.changes.get_or_insert_with(|| {
            let entries = Trie::new_with_hasher_and_ptr_kind(RandomState::default()).into();
            Rc::new(Changes { entries, len: self.table.len(), next_place: self.table.len() })
        }));
        let (place, existed) = match (changes.entries.get(&key), self.table.get_index_of(&key)) {
            (Some((place, old)), _) => (*place, old.is_some()),
            (None, Some(place)) => (place, true),
            (None, None) => (changes.next_place, false),
        };
        changes.next_place = changes.next_place.max(place + 1);
        changes.len = changes.len + usize::from(entry.is_some()) - usize::from(existed);
        if entry.is_none() && place >= self.table.len() {
            changes.entries.remove_mut(&key);
        } else {
            changes.entries.insert_mut(key, (place, entry));
        }
        existed
    }

    /// The keys, each with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let changes = self.changes.iter().flat_map(|changes| changes.entries.values());
        let mut added: Vec<_> = changes.filter(|change| change.0 >= self.table.len()).collect();
        added.sort_unstable_by_key(|change| change.0);
        let current = self.table.iter().filter_map(|(key, entry)| self.changed(key).unwrap_or(Some(entry)));
        current.chain(added.into_iter().filter_map(|change| change.1.as_ref())).map(|(key, value)| (key, value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn updating_a_shared_map_keeps_the_original_and_the_order() {
        let keys = |map: &Map| map.iter().filter_map(|(key, _)| key.to_i64()).collect::<Vec<_>>();
        for size in [3, 100] {
            let mut original = Map::default();
            (0..size).for_each(|key| assert!(original.insert(Atomic::integer(key), key.into())));
            let mut updated = original.clone();
            (size..size + 50).for_each(|key| assert!(updated.insert(Atomic::integer(key), key.into())));
            assert!(!updated.insert(Atomic::Double(1.0), Sequence::EMPTY));
            [0, -1, size + 49].iter().for_each(|&key| updated.remove(&Atomic::integer(key)));
            assert_eq!((keys(&original), keys(&updated)), ((0..size).collect(), (1..size + 49).collect()));
            assert_eq!(
                (updated.len(), updated.get(&Atomic::integer(1)).map(|it| it.len())),
                (size as usize + 48, Some(0))
            );
        }
    }
}
