//! A balanced tree whose leaves are the pieces of a list, in order. Versions of a list share all but one path of it.
//!
//! The heights of the two halves of a fork differ by at most one, as in an AVL tree. A leaf may be of any length, so
//! making a rope of a list copies nothing.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use flong_atomic::buffer::MAX_LEN;
use flong_sef::SequenceType;

use super::{Element, List, SHORT};

#[derive(Clone)]
pub(super) enum Rope<T: Element> {
    /// Never a rope itself, and empty only as a whole rope.
    Leaf(List<T>),
    Fork(Rc<Fork<T>>),
}

#[derive(Clone)]
pub(super) struct Fork<T: Element> {
    pub halves: [Rope<T>; 2],
    len: u32,
    height: u32,
    /// A type that all of its elements have been found to fit.
    pub checked: RefCell<Option<Rc<SequenceType>>>,
}

impl<T: Element> Rope<T> {
    pub fn len(&self) -> usize {
        match self {
            Rope::Leaf(list) => list.len(),
            Rope::Fork(fork) => fork.len as usize,
        }
    }

    pub fn height(&self) -> u32 {
        if let Rope::Fork(fork) = self { fork.height } else { 0 }
    }

    pub fn at(&self, mut index: usize) -> Option<&T> {
        let mut rope = self;
        loop {
            let [left, right] = match rope {
                Rope::Leaf(list) => return list.as_slice().get(index),
                Rope::Fork(fork) => &fork.halves,
            };
            (rope, index) = index.checked_sub(left.len()).map_or((left, index), |rest| (right, rest));
        }
    }

    /// Gives `visit` each leaf until it returns false. Returns whether it reached the end.
    pub fn each_leaf(&self, visit: &mut dyn FnMut(&[T]) -> bool) -> bool {
        match self {
            Rope::Leaf(list) => visit(list.as_slice()),
            Rope::Fork(fork) => fork.halves.iter().all(|half| half.each_leaf(visit)),
        }
    }

    pub fn slice(&self, range: Range<usize>) -> Rope<T> {
        let [left, right] = match self {
            _ if range.len() == self.len() => return self.clone(),
            Rope::Leaf(list) => return Rope::Leaf(list.slice(range)),
            Rope::Fork(fork) => &fork.halves,
        };
        match left.len() {
            middle if range.end <= middle => left.slice(range),
            middle if range.start >= middle => right.slice(range.start - middle..range.end - middle),
            middle => Rope::join(left.slice(range.start..middle), right.slice(0..range.end - middle)),
        }
    }

    /// As [`List::splice`]. Only the forks that are shared are copied.
    pub fn splice(&mut self, at: usize, is_removed: bool, new: &[T]) {
        match self {
            Rope::Leaf(list) => {
                let overflows = list.len() <= SHORT && list.len() + new.len() - usize::from(is_removed) > SHORT;
                if overflows && (1..list.len()).contains(&at) {
                    // Two short leaves are cheaper to change again than a long one that is shared.
                    list.splice_plainly(at, is_removed, new);
                    let (left, right) = list.as_slice().split_at(list.len() / 2);
                    *self = Rope::fork([left, right].map(|half| Rope::Leaf(half.to_vec().into())));
                } else if !list.try_splice(at, is_removed, new) {
                    *self = Rope::cut(list, at, is_removed, new);
                }
            }
            Rope::Fork(fork) => {
                let fork = Rc::make_mut(fork);
                let [left, right] = &mut fork.halves;
                match at.checked_sub(left.len()) {
                    Some(rest) => right.splice(rest, is_removed, new),
                    None => left.splice(at, is_removed, new),
                }
                let len = left.len() + right.len();
                if left.height().abs_diff(right.height()) > 1 || left.len() == 0 || right.len() == 0 || len <= SHORT {
                    *self = Rope::join(left.clone(), right.clone());
                } else {
                    (fork.len, fork.height) = (checked_len(len), 1 + left.height().max(right.height()));
                    fork.checked = None.into();
                }
            }
        }
    }

    /// Splices a list that is no rope, by leaving its two ends as they are.
    pub fn cut(list: &List<T>, at: usize, is_removed: bool, new: &[T]) -> Rope<T> {
        let [before, after] = [0..at, at + usize::from(is_removed)..list.len()].map(|it| Rope::Leaf(list.slice(it)));
        Rope::join(Rope::join(before, Rope::Leaf(new.to_vec().into())), after)
    }

    /// One rope after another, in time that is in proportion to the difference of their heights.
    pub fn join(left: Rope<T>, right: Rope<T>) -> Rope<T> {
        match (left, right) {
            (left, right) if left.len() == 0 => right,
            (left, right) if right.len() == 0 => left,
            (left, right) if left.len() + right.len() <= SHORT => {
                let mut elements = Vec::with_capacity(left.len() + right.len());
                for half in [left, right] {
                    half.each_leaf(&mut |leaf| {
                        elements.extend_from_slice(leaf);
                        true
                    });
                }
                Rope::Leaf(elements.into())
            }
            (Rope::Fork(left), right) if left.height > right.height() + 1 => {
                let [outer, inner] = Rc::unwrap_or_clone(left).halves;
                Rope::balanced([outer, Rope::join(inner, right)])
            }
            (left, Rope::Fork(right)) if right.height > left.height() + 1 => {
                let [inner, outer] = Rc::unwrap_or_clone(right).halves;
                Rope::balanced([Rope::join(left, inner), outer])
            }
            (left, right) => Rope::fork([left, right]),
        }
    }

    /// A fork of two halves, after a rotation if one is too high. The heights differ by at most two.
    fn balanced([left, right]: [Rope<T>; 2]) -> Rope<T> {
        let fork = |left, right| Rope::fork([left, right]);
        match (left, right) {
            (Rope::Fork(left), right) if left.height > right.height() + 1 => match Rc::unwrap_or_clone(left).halves {
                [outer, Rope::Fork(inner)] if inner.height > outer.height() => {
                    let [first, second] = Rc::unwrap_or_clone(inner).halves;
                    fork(fork(outer, first), fork(second, right))
                }
                [outer, inner] => fork(outer, fork(inner, right)),
            },
            (left, Rope::Fork(right)) if right.height > left.height() + 1 => match Rc::unwrap_or_clone(right).halves {
                [Rope::Fork(inner), outer] if inner.height > outer.height() => {
                    let [first, second] = Rc::unwrap_or_clone(inner).halves;
                    fork(fork(left, first), fork(second, outer))
                }
                [inner, outer] => fork(fork(left, inner), outer),
            },
            (left, right) => fork(left, right),
        }
    }

    fn fork(halves: [Rope<T>; 2]) -> Rope<T> {
        let [left, right] = &halves;
        let (len, height) = (checked_len(left.len() + right.len()), 1 + left.height().max(right.height()));
        Rope::Fork(Rc::new(Fork { halves, len, height, checked: None.into() }))
    }
}

/// The limit on the length of a sequence keeps below what a buffer can hold.
fn checked_len(len: usize) -> u32 {
    assert!(len <= MAX_LEN, "a sequence is limited to a length of 2³¹ − 1");
    len as u32
}
