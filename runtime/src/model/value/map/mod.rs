//! XDM maps.
//!
//! A map is a hash table, updated in place while nothing shares it. Updating a large shared map leaves its table
//! alone and records the change in a persistent trie, so no update costs more than a logarithm of the size.

mod notes;

use std::hash::BuildHasher;
use std::rc::Rc;

use archery::RcK;
use flong_atomic::{Atomic, Key};
use foldhash::SharedSeed;
use foldhash::fast::FoldHasher;
use indexmap::IndexMap;
use rpds::HashTrieMap;

use self::notes::Notes;
use super::Sequence;
use super::list::Search;
use super::nested::Nested;

/// A shared table of up to this many entries is copied when it is updated.
const COPIED: usize = 24;
/// The branches of a node of the trie. Each update of a shared map copies the nodes on one path.
const DEGREE: u8 = 16;

type Entry = (Atomic, Sequence);
type Trie = HashTrieMap<Key, (usize, Option<Entry>), RcK, Hashing>;

/// Hashes with the random seed of the process, and so takes no room in a map.
#[derive(Clone, Copy, Default)]
struct Hashing;

impl BuildHasher for Hashing {
    type Hasher = FoldHasher<'static>;

    #[inline]
    fn build_hasher(&self) -> FoldHasher<'static> {
        let seed = SharedSeed::global_random();
        FoldHasher::with_seed(std::ptr::from_ref(seed).addr() as u64, seed)
    }
}

/// Entries are kept in order of insertion.
#[derive(Clone, Default)]
pub struct Map {
    table: Rc<Table>,
    changes: Option<Rc<Changes>>,
}

#[derive(Clone, Default)]
struct Table {
    entries: Nested<IndexMap<Key, Entry, Hashing>>,
    notes: Notes,
}

#[derive(Clone)]
struct Changes {
    /// Each entry that differs from the table's, with its place in the order. `None` hides the table's entry.
    entries: Nested<Trie>,
    len: usize,
    next_place: usize,
    notes: Notes,
}

impl Map {
    /// An empty map with room for so many entries.
    pub(crate) fn with_capacity(entries: usize) -> Map {
        let entries = IndexMap::with_capacity_and_hasher(entries, Hashing).into();
        Map { table: Rc::new(Table { entries, notes: Notes::default() }), changes: None }
    }

    /// Gives up the room that has not been used, if nothing shares it.
    pub(crate) fn shrink_to_fit(&mut self) {
        if let Some(table) = Rc::get_mut(&mut self.table) {
            table.entries.shrink_to_fit();
        }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.changes.as_ref().map_or(self.table.entries.len(), |changes| changes.len)
    }

    /// Whether it has no entry.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value for a key, by XPath's rule for the same key.
    #[inline]
    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        let key = Key::same_key(key);
        self.changed(&key).unwrap_or_else(|| self.table.entries.get(&key)).map(|entry| &entry.1)
    }

    #[inline]
    fn changed(&self, key: &Key) -> Option<Option<&Entry>> {
        Some(self.changes.as_ref()?.entries.get(key)?.1.as_ref())
    }

    /// Adds or replaces an entry, and says whether the key is new.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> bool {
        if self.has_notes() { self.insert_with_notes(key, value) } else { self.insert_plainly(key, value) }
    }

    #[inline]
    fn insert_plainly(&mut self, key: Atomic, value: Sequence) -> bool {
        if self.changes.is_none() && (self.table.entries.len() <= COPIED || Rc::strong_count(&self.table) == 1) {
            return Rc::make_mut(&mut self.table).entries.insert(Key::same_key(&key), (key, value)).is_none();
        }
        !self.change(Key::same_key(&key), Some((key, value)))
    }

    /// Removes an entry, if there is one.
    pub fn remove(&mut self, key: &Atomic) {
        match self.get(key) {
            None => {}
            Some(_) if self.has_notes() => self.remove_with_notes(key),
            Some(_) => self.remove_plainly(key),
        }
    }

    fn remove_plainly(&mut self, key: &Atomic) {
        if self.changes.is_none() && self.table.entries.len() <= COPIED {
            Rc::make_mut(&mut self.table).entries.shift_remove(&Key::same_key(key));
        } else {
            self.change(Key::same_key(key), None);
            // What has been removed still takes memory, and time in each walk.
            if flong_atomic::sharing::IS_BUILT && self.len() < self.table.entries.len() / 8 {
                let entries = self.iter().map(|(key, value)| (Key::same_key(key), (key.clone(), value.clone())));
                let table = Table { entries: IndexMap::from_iter(entries).into(), notes: Notes::default() };
                *self = Map { table: Rc::new(table), changes: None };
            }
        }
    }

    /// Records a change, and says whether the key had an entry.
    fn change(&mut self, key: Key, entry: Option<Entry>) -> bool {
        let changes = Rc::make_mut(self.changes.get_or_insert_with(|| {
            let entries = Trie::new_with_hasher_and_degree_and_ptr_kind(Hashing, DEGREE).into();
            let len = self.table.entries.len();
            Rc::new(Changes { entries, len, next_place: len, notes: Notes::default() })
        }));
        let (place, existed) = match (changes.entries.get(&key), self.table.entries.get_index_of(&key)) {
            (Some((place, old)), _) => (*place, old.is_some()),
            (None, Some(place)) => (place, true),
            (None, None) => (changes.next_place, false),
        };
        changes.next_place = changes.next_place.max(place + 1);
        changes.len = changes.len + usize::from(entry.is_some()) - usize::from(existed);
        if entry.is_none() && place >= self.table.entries.len() {
            changes.entries.remove_mut(&key);
        } else {
            changes.entries.insert_mut(key, (place, entry));
        }
        existed
    }

    /// The keys, each with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let changes = self.changes.iter().flat_map(|changes| changes.entries.values());
        let mut added: Vec<_> = changes.filter(|change| change.0 >= self.table.entries.len()).collect();
        added.sort_unstable_by_key(|change| change.0);
        let current = self.table.entries.iter().filter_map(|(key, entry)| self.changed(key).unwrap_or(Some(entry)));
        current.chain(added.into_iter().filter_map(|change| change.1.as_ref())).map(|(key, value)| (key, value))
    }

    /// Whether it may hold the list that is sought, at any depth.
    pub(super) fn may_hold(&self, search: &mut Search) -> bool {
        use super::list::Element;
        self.changes.is_some()
            || !search.can_afford(self.len())
            || self.table.entries.values().any(|entry| entry.1.may_hold(search))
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
