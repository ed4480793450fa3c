//! What a large map remembers about itself, and hands on to the maps that are made from it: a type that it was found
//! to have, and its keys as a sequence. So a loop that updates it and then asks again takes no time for the rest.

use std::cell::RefCell;
use std::rc::Rc;

use flong_atomic::sharing::Remembered;
use flong_atomic::{Atomic, Key, sharing};
use flong_sef::{AtomicType, SequenceType};

use super::{COPIED, Map};
use crate::model::{Item, Sequence};

/// A copy remembers nothing, since copies are made only to be changed.
#[derive(Default)]
pub(super) struct Notes(Remembered<RefCell<Known>>);

impl Clone for Notes {
    fn clone(&self) -> Notes {
        Notes::default()
    }
}

#[derive(Clone, Default)]
struct Known {
    fitted: Option<Rc<MapType>>,
    keys: Keys,
}

#[derive(Clone, Default)]
enum Keys {
    #[default]
    NeverAsked,
    /// Most maps are asked once, and the keys are not worth their memory then.
    Asked,
    /// With how many more changes they are kept up for. They are dropped if they are not asked for again by then.
    Kept(Sequence, usize),
}

struct MapType(AtomicType, SequenceType);

impl MapType {
    fn admits(&self, key: &Atomic, value: &Sequence) -> bool {
        key.kind().derives_from(self.0) && value.is_instance_of(&self.1)
    }
}

impl Notes {
    fn known(&self) -> &RefCell<Known> {
        self.0.get_or_init(RefCell::default)
    }
}

impl Map {
    #[inline]
    fn notes(&self) -> &Notes {
        self.changes.as_ref().map_or(&self.table.notes, |changes| &changes.notes)
    }

    #[inline]
    pub(super) fn has_notes(&self) -> bool {
        self.notes().0.get().is_some()
    }

    #[inline]
    fn takes_notes(&self) -> bool {
        self.len() > COPIED && sharing::is_on()
    }

    /// Whether it is a `map(key, value)`.
    pub(crate) fn fits(&self, key: AtomicType, value: &SequenceType) -> bool {
        if self.takes_notes() {
            return self.fits_by_notes(key, value);
        }
        self.iter().all(|entry| entry.0.kind().derives_from(key) && entry.1.is_instance_of(value))
    }

    fn fits_by_notes(&self, key: AtomicType, value: &SequenceType) -> bool {
        let implies = |it: &Rc<MapType>| it.0.derives_from(key) && (it.1 == *value || it.1.is_subtype_of(value));
        if self.notes().known().borrow().fitted.as_ref().is_some_and(implies) {
            return true;
        }
        let wanted = MapType(key, value.clone());
        let fits = match &self.changes {
            // Many maps may be made from one table before any of them is checked.
            Some(changes) if (Map { table: self.table.clone(), changes: None }).fits(key, value) => {
                changes.entries.values().filter_map(|change| change.1.as_ref()).all(|it| wanted.admits(&it.0, &it.1))
            }
            _ => self.iter().all(|(key, value)| wanted.admits(key, value)),
        };
        if fits {
            self.notes().known().borrow_mut().fitted = Some(Rc::new(wanted));
        }
        fits
    }

    /// The keys, in the order of [`iter`](Map::iter).
    pub(crate) fn keys(&self) -> Sequence {
        let all = || self.iter().map(|(key, _)| key.clone()).collect::<Sequence>();
        if !self.takes_notes() {
            return all();
        }
        let known = &mut self.notes().known().borrow_mut().keys;
        let keys = if let Keys::Kept(keys, _) = known { std::mem::take(keys) } else { all() };
        *known = match known {
            Keys::NeverAsked => Keys::Asked,
            _ => Keys::Kept(keys.clone(), COPIED + keys.len() / 8),
        };
        keys
    }

    /// What is known, for the map that this one is about to become. It is moved if nothing else needs it.
    fn hand_on(&self) -> Known {
        let owners = self.changes.as_ref().map_or(Rc::strong_count(&self.table), Rc::strong_count);
        let known = self.notes().known();
        let mut known = if owners == 1 { known.take() } else { known.borrow().clone() };
        match &mut known.keys {
            Keys::Kept(_, left @ 1..) => *left -= 1,
            Keys::Kept(..) => known.keys = Keys::Asked,
            _ => {}
        }
        known
    }

    #[inline(never)]
    pub(super) fn insert_with_notes(&mut self, key: Atomic, value: Sequence) -> bool {
        let mut known = self.hand_on();
        known.fitted.take_if(|fitted| !fitted.admits(&key, &value));
        if let Keys::Kept(keys, _) = &mut known.keys {
            let same_key = Key::same_key(&key);
            match self.changed(&same_key).unwrap_or_else(|| self.table.entries.get(&same_key)) {
                Some((old, _)) if is_identical(old, &key) => {}
                old => {
                    let at = self.index_among(keys, &key);
                    *keys = std::mem::take(keys).spliced(at, old.is_some(), key.clone().into());
                }
            }
        }
        let is_new = self.insert_plainly(key, value);
        self.notes().known().replace(known);
        is_new
    }

    /// The map has the key.
    #[inline(never)]
    pub(super) fn remove_with_notes(&mut self, key: &Atomic) {
        let mut known = self.hand_on();
        if let Keys::Kept(keys, _) = &mut known.keys {
            let at = self.index_among(keys, key);
            *keys = std::mem::take(keys).spliced(at, true, Sequence::EMPTY);
        }
        self.remove_plainly(key);
        self.notes().known().replace(known);
    }

    /// Where a key is among this map's `keys`, or where it would be added.
    fn index_among(&self, keys: &Sequence, key: &Atomic) -> usize {
        let place = |key: &Atomic| {
            let key = Key::same_key(key);
            let changed = self.changes.as_ref().and_then(|changes| changes.entries.get(&key));
            changed.map(|change| change.0).or_else(|| self.table.entries.get_index_of(&key))
        };
        let Some(wanted) = place(key) else { return keys.len() };
        let is_before = |index| keys.at(index).as_ref().and_then(Item::as_atomic).and_then(place) < Some(wanted);
        // A work list gives up its first key.
        let (mut low, mut high) = (0, if keys.is_empty() || !is_before(0) { 0 } else { keys.len() });
        while low < high {
            let middle = low.midpoint(high);
            if is_before(middle) { low = middle + 1 } else { high = middle }
        }
        low
    }
}

/// Whether two values that are the same key can't be told apart. 1 and 1.0 can.
fn is_identical(old: &Atomic, new: &Atomic) -> bool {
    old.kind() == new.kind()
        && [old, new].iter().all(|key| matches!(key, Atomic::String(..) | Atomic::Untyped(_) | Atomic::Integer(..)))
}
