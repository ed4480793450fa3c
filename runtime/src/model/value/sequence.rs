//! A sequence: nothing, one item held inline, or a slice of a shared vector.

use std::fmt;
use std::ops::{Deref, Range};
use std::rc::Rc;

use flong_atomic::limits::check_sequence;
use flong_atomic::{Atomic, Result, err};

use super::Item;

/// Derefs to `[Item]`. Cloning and slicing take constant time, and appending to an unshared one is in place.
#[derive(Default)]
pub struct Sequence(Repr);

#[derive(Default)]
enum Repr {
    #[default]
    Empty,
    One(Item),
    /// Two items or more.
    Many(Rc<Vec<Item>>, u32, u32),
}

impl Sequence {
    /// The empty sequence.
    pub const EMPTY: Sequence = Sequence(Repr::Empty);

    /// A sequence of one item, which allocates nothing.
    #[inline]
    pub fn one(item: Item) -> Sequence {
        Sequence(Repr::One(item))
    }

    /// The first item, if there is one.
    #[inline]
    pub fn into_first(self) -> Option<Item> {
        match self.0 {
            Repr::Empty => None,
            Repr::One(item) => Some(item),
            Repr::Many(items, start, _) => items.get(start as usize).cloned(),
        }
    }

    /// The only item, or else the sequence back.
    #[inline]
    pub fn into_single(self) -> Result<Item, Sequence> {
        match self.0 {
            Repr::One(item) => Ok(item),
            other => Err(Sequence(other)),
        }
    }

    /// The items in a range, which is clipped to the sequence.
    pub fn slice(&self, range: Range<usize>) -> Sequence {
        let end = range.end.min(self.len());
        match (&self.0, end.saturating_sub(range.start)) {
            (_, 0) => Sequence::EMPTY,
            (Repr::Many(items, start, _), 2..) => {
                Sequence(Repr::Many(items.clone(), start + range.start as u32, start + end as u32))
            }
            _ => Sequence::one(self[range.start].clone()),
        }
    }

    /// Adds an item at the end.
    #[inline]
    pub fn push(&mut self, item: Item) {
        match &mut self.0 {
            Repr::Empty => std::mem::forget(std::mem::replace(&mut self.0, Repr::One(item))),
            Repr::Many(items, _, end) => match Rc::get_mut(items) {
                Some(items) if items.len() == *end as usize => {
                    items.push(item);
                    *end += 1;
                }
                _ => self.push_to_copy(item),
            },
            Repr::One(_) => self.push_to_copy(item),
        }
    }

    fn push_to_copy(&mut self, item: Item) {
        let mut items = Vec::with_capacity((self.len() + 1).max(8));
        match std::mem::take(self).into_single() {
            Ok(first) => items.push(first),
            Err(many) => items.extend_from_slice(&many),
        }
        items.push(item);
        *self = items.into();
    }

    /// Adds the items of another sequence at the end.
    pub fn append(&mut self, other: Sequence) {
        if self.is_empty() {
            *self = other;
        } else {
            match other.into_single() {
                Ok(item) => self.push(item),
                Err(items) => items.iter().for_each(|item| self.push(item.clone())),
            }
        }
    }

    /// As [`append`](Self::append), within the limit on the length of a sequence.
    #[inline]
    pub(crate) fn try_append(&mut self, other: Sequence) -> Result<()> {
        check_sequence(self.len() + other.len()).map(|()| self.append(other))
    }

    /// Becomes this one item if that takes only a change of numbers, and says whether it did.
    #[inline]
    pub(crate) fn overwrite(&mut self, item: &Item) -> bool {
        match (&mut self.0, item) {
            (Repr::One(Item::Atomic(Atomic::Integer(old, old_kind))), Item::Atomic(Atomic::Integer(new, kind))) => {
                (*old, *old_kind) = (*new, *kind);
            }
            (Repr::One(Item::Node(old)), Item::Node(new)) if old.is_in_tree_of(new) => {
                (old.index, old.namespace) = (new.index, new.namespace);
            }
            _ => return false,
        }
        true
    }

    /// The items, without copying if nothing shares them.
    pub fn into_vec(self) -> Vec<Item> {
        match self.0 {
            Repr::Empty => Vec::new(),
            Repr::One(item) => vec![item],
            Repr::Many(items, 0, end) if end as usize == items.len() => Rc::unwrap_or_clone(items),
            Repr::Many(items, start, end) => items[start as usize..end as usize].to_vec(),
        }
    }

    /// The effective boolean value, or FORG0006 if it has none. XPath 3.1 §2.4.3.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match &**self {
            [] => Ok(false),
            [Item::Node(_), ..] => Ok(true),
            [only] => only.effective_boolean(),
            [first, ..] => Err(err!(FORG0006, "a sequence that starts with {first:?} is neither true nor false")),
        }
    }

    /// `fn:data`.
    pub fn atomized(self) -> Result<Sequence> {
        if self.iter().all(|item| matches!(item, Item::Atomic(_))) {
            return Ok(self);
        }
        let mut values = Sequence::EMPTY;
        for item in self.iter() {
            item.atomize_exactly(|value| {
                values.push(Item::Atomic(value.clone()));
                check_sequence(values.len()).map(|()| true)
            })?;
        }
        Ok(values)
    }

    /// The one atomic value, if any. `role` says what the value is, should there be more (XPTY0004).
    #[inline]
    pub(crate) fn into_atomic(self, role: &str) -> Result<Option<Atomic>> {
        match self.0 {
            Repr::Empty => Ok(None),
            Repr::One(Item::Atomic(value)) => Ok(Some(value.into_plain())),
            Repr::One(Item::Node(node)) if !node.tree.is_typed() => Ok(Some(node.typed_value())),
            other => Sequence(other).into_atomic_slowly(role),
        }
    }

    fn into_atomic_slowly(self, role: &str) -> Result<Option<Atomic>> {
        match &*self.atomized()? {
            [] => Ok(None),
            [only] => Ok(only.as_atomic().map(|value| value.plain().clone())),
            [first, second, ..] => Err(err!(XPTY0004, "{role} must be one value, but has {first:?}, then {second:?}")),
        }
    }

    /// Sorts nodes into document order and drops duplicates. Other items are left where they are.
    pub(crate) fn in_document_order(self) -> Sequence {
        if self.is_sorted_by(|a, b| a.as_node() < b.as_node()) || self.iter().any(|item| item.as_node().is_none()) {
            return self;
        }
        let mut nodes = self.into_vec();
        nodes.sort_by(|a, b| a.as_node().cmp(&b.as_node()));
        nodes.dedup_by(|a, b| a.as_node() == b.as_node());
        nodes.into()
    }
}

impl Clone for Sequence {
    #[inline]
    fn clone(&self) -> Sequence {
        Sequence(match &self.0 {
            Repr::One(item) => Repr::One(item.clone()),
            Repr::Empty => Repr::Empty,
            Repr::Many(items, start, end) => Repr::Many(items.clone(), *start, *end),
        })
    }
}

/// Builds a sequence, and allocates nothing for one item.
#[derive(Default)]
pub(crate) struct Gatherer {
    first: Option<Item>,
    all: Vec<Item>,
}

impl Gatherer {
    #[inline]
    pub fn push(&mut self, item: &Item) -> Result<()> {
        if self.all.is_empty() {
            let Some(first) = self.first.take() else {
                self.first = Some(item.clone());
                return Ok(());
            };
            self.all = Vec::with_capacity(8);
            self.all.push(first);
        }
        if self.all.len() == self.all.capacity() {
            check_sequence(self.all.len())?;
        }
        self.all.push(item.clone());
        Ok(())
    }

    #[inline]
    pub fn finish(self) -> Result<Sequence> {
        if self.all.is_empty() {
            Ok(self.first.into())
        } else {
            check_sequence(self.all.len()).map(|()| self.all.into())
        }
    }
}

impl Deref for Sequence {
    type Target = [Item];
    #[inline]
    fn deref(&self) -> &[Item] {
        match &self.0 {
            Repr::Empty => &[],
            Repr::One(item) => std::slice::from_ref(item),
            Repr::Many(items, start, end) => &items[*start as usize..*end as usize],
        }
    }
}

impl From<Item> for Sequence {
    #[inline]
    fn from(item: Item) -> Sequence {
        Sequence::one(item)
    }
}

impl<T: Into<Sequence>> From<Option<T>> for Sequence {
    #[inline]
    fn from(value: Option<T>) -> Sequence {
        value.map_or(Sequence::EMPTY, Into::into)
    }
}

impl From<Vec<Item>> for Sequence {
    fn from(mut items: Vec<Item>) -> Sequence {
        match items.len() {
            0 | 1 => items.pop().into(),
            length => Sequence(Repr::Many(Rc::new(items), 0, length as u32)),
        }
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Sequence {
        let mut sequence = Sequence::EMPTY;
        items.into_iter().for_each(|item| sequence.push(item.into()));
        sequence
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
