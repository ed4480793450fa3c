//! Remembers which type the elements of a long list were found to fit, so that a loop checks each of them once.
//!
//! A buffer remembers one type and one range, which serves all its slices and grows with it. A rope remembers a type
//! at each fork, so only the path to a change is checked again.

use std::ops::Range;
use std::rc::Rc;

use flong_sef::SequenceType;

use super::rope::Rope;
use super::{Element, List, Store};

#[derive(Clone)]
pub(super) struct Checked {
    fitted: Rc<SequenceType>,
    /// Within the filled part of the buffer, and not empty.
    range: Range<usize>,
}

/// Whether what fits one type fits another. The number of a sequence's items is not the concern of an item.
fn implies<T: Element>(fitted: &SequenceType, wanted: &SequenceType) -> bool {
    std::ptr::eq(fitted, wanted)
        || (fitted.item == wanted.item || fitted.item.is_subtype_of(&wanted.item))
            && (!T::NESTS || fitted.occurs.is_within(wanted.occurs))
}

impl<T: Element> Store<T> {
    fn checked(&self) -> Option<Checked> {
        self.notes.get()?.checked.borrow().clone()
    }

    pub(super) fn forget_types_outside(&self, kept: Range<usize>) {
        if let Some(Checked { fitted, range }) = self.checked() {
            let range = range.start.max(kept.start)..range.end.min(kept.end);
            self.notes().checked.replace((!range.is_empty()).then_some(Checked { fitted, range }));
        }
    }

    fn fits_in(&self, range: Range<usize>, wanted: &SequenceType) -> bool {
        self.buffer.get(range).is_some_and(|elements| elements.iter().all(|element| element.fits(wanted)))
    }
}

impl<T: Element> List<T> {
    /// Whether every element fits a type.
    #[inline]
    pub fn fits(&self, wanted: &SequenceType) -> bool {
        if self.shares() { self.long_fits(wanted) } else { self.as_slice().iter().all(|element| element.fits(wanted)) }
    }

    #[inline(never)]
    fn long_fits(&self, wanted: &SequenceType) -> bool {
        match self.rope() {
            Some(rope) => rope.fits(&Rc::new(wanted.clone())),
            None => self.fits_known(wanted).unwrap_or_else(|| self.fits_afresh(&Rc::new(wanted.clone()))),
        }
    }

    /// Whether it fits, if what is remembered decides that. It is extended to all of this list, if that is near.
    fn fits_known(&self, wanted: &SequenceType) -> Option<bool> {
        let Checked { fitted, range: known } = self.store.checked().filter(|it| implies::<T>(&it.fitted, wanted))?;
        let own = self.range();
        let both = known.start.min(own.start)..known.end.max(own.end);
        if both.len() - known.len() <= 2 * own.len()
            && self.store.fits_in(both.start..known.start, &fitted)
            && self.store.fits_in(known.end..both.end, &fitted)
        {
            self.store.notes().checked.replace(Some(Checked { fitted, range: both }));
            return Some(true);
        }
        let [start, end] = [known.start, known.end].map(|at| at.clamp(own.start, own.end));
        let rest_fits = self.store.fits_in(own.start..start, wanted) && self.store.fits_in(end..own.end, wanted);
        (!rest_fits).then_some(false)
    }

    fn fits_afresh(&self, wanted: &Rc<SequenceType>) -> bool {
        let fits = self.store.fits_in(self.range(), wanted);
        if fits {
            self.remember(Some(wanted.clone()));
        }
        fits
    }

    fn remember(&self, fitted: Option<Rc<SequenceType>>) {
        let checked = fitted.map(|fitted| Checked { fitted, range: self.range() });
        self.store.notes().checked.replace(checked.filter(|checked| !checked.range.is_empty()));
    }

    /// Has `change` put `new` elements into a list that is no rope, or take some out, and keeps what is known true.
    pub(super) fn keeping_type(&mut self, new: &[T], change: &mut dyn FnMut(&mut List<T>)) {
        let Some(Checked { fitted, .. }) = self.store.checked() else { return change(self) };
        let fits = self.fits_known(&fitted) == Some(true) && new.iter().all(|element| element.fits(&fitted));
        change(self);
        self.remember(fits.then_some(fitted));
    }
}

impl<T: Element> Rope<T> {
    fn fits(&self, wanted: &Rc<SequenceType>) -> bool {
        match self {
            Rope::Leaf(list) if list.shares() => list.fits_known(wanted).unwrap_or_else(|| list.fits_afresh(wanted)),
            Rope::Leaf(list) => list.fits(wanted),
            Rope::Fork(fork) => {
                if fork.checked.borrow().as_ref().is_some_and(|fitted| implies::<T>(fitted, wanted)) {
                    return true;
                }
                let fits = fork.halves.iter().all(|half| half.fits(wanted));
                if fits {
                    fork.checked.replace(Some(wanted.clone()));
                }
                fits
            }
        }
    }
}
