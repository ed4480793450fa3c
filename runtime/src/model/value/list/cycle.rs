//! Keeps a shared buffer from holding itself, as it would after `array:append($a, $a)`, and so never being freed.
//!
//! The search is short. What it does not see to the bottom of is taken to hold the buffer, and goes into a rope.

use std::rc::Rc;

use super::{Element, List};

/// How many values are looked at for each that is added.
const LOOKED_AT: usize = 64;

pub(crate) struct Search {
    sought: *const (),
    /// How many more values may be looked at.
    left: usize,
}

impl Search {
    /// Says whether so many more values may be looked at.
    pub fn can_afford(&mut self, values: usize) -> bool {
        self.left.checked_sub(values).inspect(|&left| self.left = left).is_some()
    }
}

impl<T: Element> List<T> {
    pub(super) fn may_be_held_by(&self, new: &[T]) -> bool {
        let sought = Rc::as_ptr(&self.store).cast();
        new.iter().any(|element| element.may_hold(&mut Search { sought, left: LOOKED_AT }))
    }

    /// A list holds all of its buffer, and not only its own range.
    pub fn may_hold(&self, search: &mut Search) -> bool {
        let held = self.store.buffer.as_slice();
        Rc::as_ptr(&self.store).cast() == search.sought
            || self.is_rope()
            || !search.can_afford(held.len())
            || held.iter().any(|element| element.may_hold(search))
    }
}
