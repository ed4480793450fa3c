//! XDM maps.

use std::rc::Rc;

use flong_atomic::{Atomic, Key};
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::Sequence;

/// Entries are kept in order of insertion. It is updated in place while nothing shares it.
#[derive(Clone, Default)]
pub struct Map(Rc<IndexMap<Key, (Atomic, Sequence), RandomState>>);

impl Map {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        self.0.get(&Key::same_key(key)).map(|entry| &entry.1)
    }

    /// Adds or replaces an entry, and says whether the key is new.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> bool {
        Rc::make_mut(&mut self.0).insert(Key::same_key(&key), (key, value)).is_none()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        self.0.values().map(|(key, value)| (key, value))
    }
}
