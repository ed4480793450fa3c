//! The items of a sequence or the members of an array, with the costs that a language without assignment needs.
//!
//! A list is a range of a shared [`Buffer`], so slicing takes constant time. It is changed in place while nothing
//! shares it. While something does, it can still grow at an end of the buffer. Any other change to a long list makes
//! a [`Rope`] of its pieces, which is copied to a buffer again only when all of it is wanted as one slice.
//!
//! Short lists are simply copied. So are all shared ones, if [`sharing`] is off.

mod checked;
mod cycle;
mod members;
mod rope;
#[cfg(test)]
mod tests;

use std::cell::{Cell, RefCell};
use std::mem;
use std::ops::Range;
use std::rc::Rc;

use flong_atomic::buffer::{Buffer, End};
use flong_atomic::sharing::Remembered;
use flong_atomic::{Result, sharing};
use flong_sef::SequenceType;

use self::checked::Checked;
pub(crate) use self::cycle::Search;
use self::members::Members;
use self::rope::Rope;
use super::nested::Nested;

/// Copying up to this many elements costs no more than sharing them does.
pub(crate) const SHORT: usize = 32;
/// Up to this many elements are copied to the end of a shared list, rather than joined to it in a rope.
const ADDED: usize = 256;
/// Up to this many elements of an unshared list are shifted, rather than cut off into a rope.
const SHIFTED: usize = 512;

/// An item of a sequence, or a member of an array.
pub(crate) trait Element: Clone + 'static {
    /// Whether lists of these are the levels of a value that may be nested without bound.
    const NESTS: bool;

    /// Whether it may be in a sequence of this type, or in an array whose members have it.
    fn fits(&self, wanted: &SequenceType) -> bool;

    /// Whether it may hold the list that is sought, at any depth.
    fn may_hold(&self, search: &mut Search) -> bool;
}

pub(crate) struct List<T: Element> {
    store: Rc<Store<T>>,
    start: u32,
    end: u32,
}

struct Store<T: Element> {
    /// Empty while the elements are in a rope. Every list of the store then spans all of the rope.
    buffer: Buffer<T>,
    notes: Remembered<Notes<T>>,
}

/// What only long lists have.
struct Notes<T: Element> {
    rope: RefCell<Option<Rope<T>>>,
    /// What the rope has cost beyond what a buffer would have, in elements that could have been copied for that.
    cost: Cell<usize>,
    checked: RefCell<Option<Checked>>,
    members: RefCell<Option<Box<Members>>>,
}

impl<T: Element> Store<T> {
    fn notes(&self) -> &Notes<T> {
        let new = || Notes { rope: None.into(), cost: 0.into(), checked: None.into(), members: None.into() };
        self.notes.get_or_init(new)
    }

    /// Comes before a position that has held one element can hold another.
    fn forget_members(&self) {
        self.notes.get().inspect(|notes| drop(notes.members.take()));
    }

    /// Drops the elements outside a range, which no list can reach any more.
    fn keep(&mut self, range: Range<usize>) {
        if self.buffer.filled().end != range.end {
            self.forget_members();
        }
        if self.buffer.filled() != range {
            self.buffer.keep(range.clone());
            self.forget_types_outside(range);
        }
    }
}

impl<T: Element> Drop for Store<T> {
    #[inline]
    fn drop(&mut self) {
        if T::NESTS {
            drop(Nested::from(mem::take(&mut self.buffer)));
        }
    }
}

impl<T: Element> List<T> {
    #[inline]
    fn of(buffer: Buffer<T>) -> List<T> {
        let filled = buffer.filled();
        let store = Rc::new(Store { buffer, notes: Remembered::default() });
        List { store, start: filled.start as u32, end: filled.end as u32 }
    }

    #[inline]
    pub fn len(&self) -> usize {
        (self.end - self.start) as usize
    }

    #[inline]
    fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The elements, unless they are in a rope.
    #[inline]
    pub fn as_flat(&self) -> Option<&[T]> {
        self.store.buffer.get(self.range())
    }

    /// The elements. Those of a rope are copied first, once.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        self.as_flat().unwrap_or_else(|| if sharing::IS_BUILT { self.flatten() } else { &[] })
    }

    #[cold]
    fn flatten(&self) -> &[T] {
        if let Some(rope) = self.store.notes().rope.take() {
            let mut elements = Vec::with_capacity(self.len());
            rope.each_leaf(&mut |leaf| {
                elements.extend_from_slice(leaf);
                true
            });
            self.store.buffer.fill(elements);
        }
        self.as_flat().unwrap_or_default()
    }

    #[inline]
    fn is_rope(&self) -> bool {
        sharing::IS_BUILT && self.as_flat().is_none()
    }

    fn rope(&self) -> Option<Rope<T>> {
        if self.is_rope() { self.store.notes().rope.borrow().clone() } else { None }
    }

    /// The element at an index.
    #[inline]
    pub fn at(&self, index: usize) -> Option<T> {
        match self.as_flat() {
            Some(elements) => elements.get(index).cloned(),
            None if sharing::IS_BUILT => self.at_in_rope(index),
            None => None,
        }
    }

    #[cold]
    fn at_in_rope(&self, index: usize) -> Option<T> {
        if self.has_cost_a_copy(2) {
            return self.flatten().get(index).cloned();
        }
        self.store.notes().rope.borrow().as_ref()?.at(index).cloned()
    }

    /// Adds to what the rope has cost, and says whether it is now better off as a buffer.
    fn has_cost_a_copy(&self, more: usize) -> bool {
        let cost = &self.store.notes().cost;
        cost.replace(cost.get() + more) > self.len()
    }

    /// Gives `visit` the elements, a slice at a time, until it returns false. Returns whether it reached the end.
    pub fn each_slice(&self, visit: &mut dyn FnMut(&[T]) -> Result<bool>) -> Result<bool> {
        let Some(rope) = self.rope() else { return visit(self.as_slice()) };
        let mut outcome = Ok(true);
        rope.each_leaf(&mut |leaf| {
            outcome = visit(leaf);
            matches!(outcome, Ok(true))
        });
        outcome
    }

    /// The elements in a range, which must lie within the list.
    #[inline]
    pub fn slice(&self, range: Range<usize>) -> List<T> {
        if self.is_rope() {
            return self.slice_of_rope(range);
        }
        List { store: self.store.clone(), start: self.start + range.start as u32, end: self.start + range.end as u32 }
    }

    #[cold]
    fn slice_of_rope(&self, range: Range<usize>) -> List<T> {
        self.clone().into_rope().slice(range).into()
    }

    fn into_rope(self) -> Rope<T> {
        self.rope().unwrap_or(Rope::Leaf(self))
    }

    /// The elements, without copying if nothing shares them.
    pub fn into_vec(mut self) -> Vec<T> {
        self.take_vec(0)
    }

    /// As `into_vec`, and leaves a list that must be replaced. A copy has room for `more`.
    fn take_vec(&mut self, more: usize) -> Vec<T> {
        if self.is_rope() {
            self.flatten();
        }
        let range = self.range();
        match Rc::get_mut(&mut self.store) {
            Some(store) if store.buffer.filled() == range => mem::take(&mut store.buffer).into_vec(),
            _ => {
                let mut elements = Vec::with_capacity(if more == 0 { self.len() } else { (self.len() + more).max(8) });
                elements.extend_from_slice(self.as_slice());
                elements
            }
        }
    }

    /// The plain way to change a list: as a vector, which is a copy if the list is shared, with room for `more`.
    pub fn edit(&mut self, more: usize, change: &mut dyn FnMut(&mut Vec<T>)) {
        let mut elements = self.take_vec(more);
        change(&mut elements);
        self.replace(elements);
    }

    fn replace(&mut self, elements: Vec<T>) {
        (self.start, self.end) = (0, elements.len() as u32);
        match Rc::get_mut(&mut self.store) {
            Some(store) => (store.buffer, store.notes) = (elements.into(), Remembered::default()),
            None => *self = elements.into(),
        }
    }

    /// Whether it is long enough to be worth sharing, and that is allowed.
    #[inline]
    fn shares(&self) -> bool {
        self.len() > SHORT && sharing::is_on()
    }

    /// Adds an element at the end.
    #[inline]
    pub fn push(&mut self, element: T) {
        let buffer = &self.store.buffer;
        if Rc::strong_count(&self.store) == 1 && buffer.filled().end == self.end as usize && buffer.room(End::Back) > 0
        {
            buffer.push(End::Back, element);
            self.end += 1;
        } else {
            self.push_slowly(element);
        }
    }

    fn push_slowly(&mut self, element: T) {
        if self.shares() {
            return self.splice(self.len(), false, &[element]);
        }
        let mut elements = self.take_vec(1);
        elements.push(element);
        self.replace(elements);
    }

    /// Adds the elements of another list at the end. The longer of the two stays where it is.
    pub fn append(&mut self, mut other: List<T>) {
        if self.len() + other.len() <= SHORT || !sharing::is_on() {
            return self.splice(self.len(), false, other.as_slice());
        }
        let end = if other.len() > 2 * self.len() { End::Front } else { End::Back };
        if end == End::Front {
            mem::swap(self, &mut other);
        }
        if other.len() <= SHORT {
            self.splice(if end == End::Front { 0 } else { self.len() }, false, other.as_slice());
        } else if !other.as_flat().is_some_and(|more| self.try_extend(end, more)) {
            let (own, other) = (self.clone().into_rope(), other.into_rope());
            *self = if end == End::Front { Rope::join(other, own) } else { Rope::join(own, other) }.into();
        }
    }

    /// Puts a few `new` elements before the one at an index, or in its place if it `is_removed`.
    pub fn splice(&mut self, at: usize, is_removed: bool, new: &[T]) {
        if !self.shares() {
            self.splice_plainly(at, is_removed, new);
        } else if self.is_rope() {
            self.splice_rope(at, is_removed, new);
        } else if !self.try_splice(at, is_removed, new) {
            *self = Rope::cut(self, at, is_removed, new).into();
        }
    }

    fn splice_plainly(&mut self, at: usize, is_removed: bool, new: &[T]) {
        self.edit(new.len(), &mut |elements| match (is_removed, new) {
            (true, [only]) => elements[at] = only.clone(),
            _ => {
                if is_removed {
                    elements.remove(at);
                }
                elements.extend_from_slice(new);
                if at + new.len() < elements.len() {
                    elements[at..].rotate_right(new.len());
                }
            }
        });
    }

    fn splice_rope(&mut self, at: usize, is_removed: bool, new: &[T]) {
        let is_own = Rc::strong_count(&self.store) == 1;
        if is_own && is_removed && new.len() == 1 && self.has_cost_a_copy(8) {
            self.flatten();
            return self.splice(at, is_removed, new);
        }
        let notes = self.store.notes();
        let Some(mut rope) = (if is_own { notes.rope.take() } else { self.rope() }) else { return };
        rope.splice(at, is_removed, new);
        if is_own && matches!(rope, Rope::Fork(_)) {
            self.end = rope.len() as u32;
            notes.rope.replace(Some(rope));
        } else {
            *self = rope.into();
        }
    }

    /// Splices a list that is no rope, if that is cheap, and says whether it did.
    fn try_splice(&mut self, at: usize, is_removed: bool, new: &[T]) -> bool {
        let after = self.len() - at - usize::from(is_removed);
        match (is_removed, new.len()) {
            _ if self.len() <= SHORT => self.splice_plainly(at, is_removed, new),
            (false, _) if after == 0 => return self.try_extend(End::Back, new),
            (false, _) if at == 0 => return self.try_extend(End::Front, new),
            (true, 0) if after == 0 => self.end -= 1,
            (true, 0) if at == 0 => self.start += 1,
            _ if Rc::strong_count(&self.store) > 1 => return false,
            (true, 1) => {
                self.store.forget_members();
                self.keeping_type(new, &mut |list| list.own().as_mut_slice()[at] = new[0].clone());
            }
            _ if after > SHIFTED => return false,
            _ => self.keeping_type(new, &mut |list| list.splice_plainly(at, is_removed, new)),
        }
        true
    }

    /// The buffer of an unshared list that is no rope, which then holds nothing else.
    fn own(&mut self) -> &mut Buffer<T> {
        let range = self.range();
        let store = Rc::get_mut(&mut self.store).expect("the caller has found the list to be unshared");
        store.keep(range);
        &mut store.buffer
    }

    /// Adds elements at an end, if the cost of that is in proportion to their number, and says whether it did.
    fn try_extend(&mut self, end: End, more: &[T]) -> bool {
        let Some(elements) = self.as_flat() else { return false };
        let buffer = &self.store.buffer;
        if Rc::strong_count(&self.store) == 1 {
            let buffer = self.own();
            if buffer.room(end) < more.len() {
                buffer.reserve(end, more.len());
                *self = List::of(mem::take(buffer));
            }
        } else if more.len() > ADDED || !buffer.is_reached_by(&self.range(), end) {
            return false;
        } else if buffer.room(end) >= more.len() {
            if self.may_be_held_by(more) {
                return false;
            }
        } else if buffer.outgrow() {
            // Only one of the lists that extend a full buffer gets a copy, which the others then can't repeat.
            let next = buffer.successor(elements.len(), end, more.len());
            elements.iter().for_each(|element| next.push(End::Back, element.clone()));
            *self = List::of(next);
        } else {
            return false;
        }
        let buffer = &self.store.buffer;
        if end == End::Front {
            if let Some(notes) = self.store.notes.get() {
                notes.members.borrow_mut().take_if(|members| members.starts_before(self.start as usize));
            }
            more.iter().rev().for_each(|element| buffer.push(end, element.clone()));
            self.start -= more.len() as u32;
        } else {
            more.iter().for_each(|element| buffer.push(end, element.clone()));
            self.end += more.len() as u32;
        }
        true
    }
}

impl<T: Element> Clone for List<T> {
    #[inline]
    fn clone(&self) -> List<T> {
        List { store: self.store.clone(), start: self.start, end: self.end }
    }
}

impl<T: Element> Default for List<T> {
    fn default() -> List<T> {
        Vec::new().into()
    }
}

impl<T: Element> From<Vec<T>> for List<T> {
    #[inline]
    fn from(elements: Vec<T>) -> List<T> {
        List::of(elements.into())
    }
}

impl<T: Element> From<Rope<T>> for List<T> {
    fn from(rope: Rope<T>) -> List<T> {
        if let Rope::Leaf(list) = rope {
            return list;
        }
        let list = List { end: rope.len() as u32, ..List::default() };
        list.store.notes().rope.replace(Some(rope));
        list
    }
}
