//! A sequence: nothing, one item held inline, or a [`List`] of more.

use std::fmt;
use std::ops::{Deref, Range};

use flong_atomic::limits::check_sequence;
use flong_atomic::{Atomic, Result, err, sharing};
use flong_sef::{AtomicType, Occurs, SequenceType};

use super::Item;
use super::list::{Element, List, SHORT, Search};

/// Derefs to `[Item]`. Cloning takes constant time. Slicing and appending take logarithmic time at worst, shared or
/// not, but may leave a long one in pieces, which the next deref copies together.
#[derive(Default)]
pub struct Sequence(Repr);

#[derive(Default)]
enum Repr {
    #[default]
    Empty,
    One(Item),
    /// Two items or more.
    Many(List<Item>),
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
            Repr::Many(items) => items.at(0),
        }
    }

    /// The number of items.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Repr::Empty => 0,
            Repr::One(_) => 1,
            Repr::Many(items) => items.len(),
        }
    }

    /// Whether it has no item.
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::Empty)
    }

    /// The item at an index. Unlike a deref, this and the next two leave a sequence that is in pieces as it is.
    #[inline]
    pub(crate) fn at(&self, index: usize) -> Option<Item> {
        match &self.0 {
            Repr::One(item) if index == 0 => Some(item.clone()),
            Repr::Many(items) => items.at(index),
            _ => None,
        }
    }

    /// The items, unless they are in pieces.
    #[inline]
    pub(crate) fn as_flat(&self) -> Option<&[Item]> {
        match &self.0 {
            Repr::Many(items) if sharing::IS_BUILT => items.as_flat(),
            _ => Some(self),
        }
    }

    /// Gives `visit` the items, a slice at a time, until it returns false. Returns whether it reached the end.
    #[cold]
    pub(crate) fn each_slice(&self, visit: &mut dyn FnMut(&[Item]) -> Result<bool>) -> Result<bool> {
        if let Repr::Many(items) = &self.0 { items.each_slice(visit) } else { visit(self) }
    }

    /// Whether `wanted = self` under the codepoint collation, if this is a version of a sequence that has an index.
    pub(crate) fn has_equal(&self, wanted: &Item) -> Option<bool> {
        if let Repr::Many(items) = &self.0 { items.has_equal(wanted) } else { None }
    }

    /// Whether each item has the item type, however many there are. A long sequence remembers that.
    #[inline]
    pub(super) fn has_items_of(&self, wanted: &SequenceType) -> bool {
        match &self.0 {
            Repr::Empty => true,
            Repr::One(item) => item.is_instance_of(&wanted.item),
            Repr::Many(items) => items.fits(wanted),
        }
    }

    fn of(items: List<Item>) -> Sequence {
        if items.len() < 2 { items.at(0).into() } else { Sequence(Repr::Many(items)) }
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
            (Repr::Many(items), 2..) => Sequence(Repr::Many(items.slice(range.start..end))),
            _ => self.at(range.start).into(),
        }
    }

    /// Adds an item at the end.
    #[inline]
    pub fn push(&mut self, item: Item) {
        match &mut self.0 {
            Repr::Empty => std::mem::forget(std::mem::replace(&mut self.0, Repr::One(item))),
            Repr::Many(items) => items.push(item),
            Repr::One(_) => self.push_second(item),
        }
    }

    fn push_second(&mut self, item: Item) {
        let mut items = Vec::with_capacity(8);
        items.extend(std::mem::take(self).into_first());
        items.push(item);
        *self = items.into();
    }

    /// Adds the items of another sequence at the end.
    pub fn append(&mut self, other: Sequence) {
        match (&mut self.0, other.0) {
            (Repr::Empty, other) => self.0 = other,
            (_, Repr::Empty) => {}
            (_, Repr::One(item)) => self.push(item),
            (Repr::Many(items), Repr::Many(more)) if sharing::IS_BUILT && items.len() + more.len() > SHORT => {
                items.append(more)
            }
            (Repr::One(first), Repr::Many(mut items)) if items.len() > SHORT && sharing::is_on() => {
                items.splice(0, false, std::slice::from_ref(first));
                self.0 = Repr::Many(items);
            }
            (_, Repr::Many(more)) => more.as_slice().iter().for_each(|item| self.push(item.clone())),
        }
    }

    /// Puts items before the one at an index, or in its place if it `is_removed`.
    pub(crate) fn spliced(self, at: usize, is_removed: bool, new: Sequence) -> Sequence {
        match self.0 {
            Repr::Many(mut items) if sharing::IS_BUILT && new.len() <= SHORT => {
                items.splice(at, is_removed, &new);
                Sequence::of(items)
            }
            other => {
                let old = Sequence(other);
                let mut all = old.slice(0..at);
                all.append(new);
                all.append(old.slice(at + usize::from(is_removed)..usize::MAX));
                all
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
            Repr::Many(items) => items.into_vec(),
        }
    }

    /// The effective boolean value, or FORG0006 if it has none. XPath 3.1 §2.4.3.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match &self.0 {
            Repr::Empty => Ok(false),
            Repr::One(only) => only.effective_boolean(),
            Repr::Many(_) => self.effective_boolean_of_many(),
        }
    }

    fn effective_boolean_of_many(&self) -> Result<bool> {
        match self.at(0).filter(|first| first.as_node().is_none()) {
            Some(first) => Err(err!(FORG0006, "a sequence that starts with {first:?} is neither true nor false")),
            None => Ok(true),
        }
    }

    /// `fn:data`.
    pub fn atomized(self) -> Result<Sequence> {
        let is_atomic = match self.len() > SHORT && sharing::IS_BUILT {
            true => self.has_items_of(&SequenceType::atomic(AtomicType::AnyAtomic, Occurs::Any)),
            false => self.iter().all(|item| matches!(item, Item::Atomic(_))),
        };
        if is_atomic {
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
            Repr::Many(items) => Repr::Many(items.clone()),
        })
    }
}

impl Element for Item {
    const NESTS: bool = false;

    #[inline]
    fn fits(&self, wanted: &SequenceType) -> bool {
        self.is_instance_of(&wanted.item)
    }

    fn may_hold(&self, search: &mut Search) -> bool {
        match self {
            Item::Atomic(_) | Item::Node(_) => false,
            Item::Map(map) => map.may_hold(search),
            Item::Array(array) => array.members().may_hold(search),
            Item::Function(_) => true,
        }
    }
}

impl Element for Sequence {
    const NESTS: bool = true;

    fn fits(&self, wanted: &SequenceType) -> bool {
        self.is_instance_of(wanted)
    }

    fn may_hold(&self, search: &mut Search) -> bool {
        match &self.0 {
            Repr::Empty => false,
            Repr::One(item) => item.may_hold(search),
            Repr::Many(items) => items.may_hold(search),
        }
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
            Repr::Many(items) => items.as_slice(),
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
            _ => Sequence(Repr::Many(items.into())),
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
