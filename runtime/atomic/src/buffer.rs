//! A vector that grows at either end while it is shared, and so serves all the versions of a growing value.
//!
//! A string, a sequence or an array is a range of such a buffer. Whichever of them reaches an end of the filled part
//! may write beyond it, and the others don't notice. Through a shared reference, no element ever changes or moves.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ops::Range;
use std::ptr::{self, NonNull};

/// The most elements that a buffer has room for.
pub const MAX_LEN: usize = i32::MAX as usize;

/// An end of a buffer.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum End {
    /// Before the first element.
    Front,
    /// After the last element.
    Back,
}

/// Positions count from the start of the allocation, so they stay the same when it grows at the front.
pub struct Buffer<T> {
    /// With `capacity`, the allocation of a `Vec`. The elements in `low..high` are initialized.
    base: Cell<NonNull<T>>,
    capacity: Cell<u32>,
    low: Cell<u32>,
    high: Cell<u32>,
    /// By [`End`]: whether the value has grown there before, and so is likely to grow again.
    has_grown: [bool; 2],
    is_outgrown: Cell<bool>,
    owned: PhantomData<T>,
}

impl<T> Buffer<T> {
    /// The positions that hold elements.
    #[inline]
    pub fn filled(&self) -> Range<usize> {
        self.low.get() as usize..self.high.get() as usize
    }

    /// The elements in a range, if it is filled.
    #[inline]
    pub fn get(&self, range: Range<usize>) -> Option<&[T]> {
        let filled = self.filled();
        // SAFETY: the range has been checked.
        (filled.start <= range.start && range.start <= range.end && range.end <= filled.end)
            .then(|| unsafe { self.get_unchecked(range) })
    }

    /// The elements in a range.
    ///
    /// # Safety
    /// The range must lie within [`filled`](Self::filled).
    #[inline(always)]
    pub unsafe fn get_unchecked(&self, range: Range<usize>) -> &[T] {
        // SAFETY: filled elements are initialized, and only a method that takes `&mut self` changes them.
        unsafe { std::slice::from_raw_parts(self.address().add(range.start), range.end - range.start) }
    }

    /// All the elements.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        // SAFETY: that is the filled range.
        unsafe { self.get_unchecked(self.filled()) }
    }

    /// All the elements, to be changed.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        let filled = self.filled();
        // SAFETY: they are initialized, and nothing else refers to the buffer.
        unsafe { std::slice::from_raw_parts_mut(self.address().add(filled.start), filled.len()) }
    }

    /// Where position zero is.
    #[inline(always)]
    pub(crate) fn address(&self) -> *mut T {
        self.base.get().as_ptr()
    }

    /// How many more elements fit at an end.
    #[inline]
    pub fn room(&self, end: End) -> usize {
        match end {
            End::Front => self.low.get() as usize,
            End::Back => (self.capacity.get() - self.high.get()) as usize,
        }
    }

    /// Whether nothing lies beyond a range, at one of its ends.
    #[inline]
    pub fn is_reached_by(&self, range: &Range<usize>, end: End) -> bool {
        match end {
            End::Front => range.start == self.filled().start,
            End::Back => range.end == self.filled().end,
        }
    }

    /// Makes room for `count` elements count as filled, and says where it is. The caller initializes them at once.
    #[inline]
    fn claim(&self, end: End, count: usize) -> *mut T {
        assert!(count <= self.room(end), "a buffer is full");
        let at = match end {
            End::Front => self.low.replace(self.low.get() - count as u32) - count as u32,
            End::Back => self.high.replace(self.high.get() + count as u32),
        };
        self.address().wrapping_add(at as usize)
    }

    /// Adds an element. Panics if there is no [`room`](Self::room).
    #[inline]
    pub fn push(&self, end: End, element: T) {
        // SAFETY: the place is within the allocation, and no reference to it exists, since it was not filled.
        unsafe { self.claim(end, 1).write(element) }
    }

    /// Adds elements, in their order. Panics if there is no [`room`](Self::room).
    #[inline]
    pub fn extend(&self, end: End, elements: &[T])
    where
        T: Copy,
    {
        // SAFETY: as for `push`. So the places can't overlap `elements`, even if those are in this buffer.
        unsafe { ptr::copy_nonoverlapping(elements.as_ptr(), self.claim(end, elements.len()), elements.len()) }
    }

    /// Gives a buffer that has no allocation its elements. Any other stays as it is.
    pub fn fill(&self, elements: Vec<T>) {
        if self.capacity.get() == 0 {
            // What is left in `other` has no allocation either.
            let other = Buffer::from(elements);
            self.base.swap(&other.base);
            self.capacity.swap(&other.capacity);
            self.high.swap(&other.high);
        }
    }

    /// Drops the elements outside a range. Panics if it is not filled.
    pub fn keep(&mut self, range: Range<usize>) {
        assert!(self.get(range.clone()).is_some(), "a range lies outside its buffer");
        let filled = self.filled();
        self.low.set(range.start as u32);
        self.high.set(range.end as u32);
        for dropped in [filled.start..range.start, range.end..filled.end] {
            // SAFETY: they are initialized, and no longer count as filled.
            unsafe { ptr::slice_from_raw_parts_mut(self.address().add(dropped.start), dropped.len()).drop_in_place() }
        }
    }

    /// An empty buffer for `len` of these elements, to be added at its back, and then `more` at an end. Wherever the
    /// value has grown before, it has room to spare in proportion, so that copying takes amortized constant time.
    pub fn successor(&self, len: usize, end: End, more: usize) -> Buffer<T> {
        let most = MAX_LEN.saturating_sub(len + more) / 2;
        let room = |side: End| {
            let spare = if self.has_grown[side as usize] { most.min(len / 2) } else { 0 };
            spare + if side == end { more } else { 0 }
        };
        let mut next = Buffer::from(Vec::with_capacity(room(End::Front) + len + room(End::Back)));
        assert!(room(End::Front) <= next.room(End::Back), "a buffer is full");
        next.low.set(room(End::Front) as u32);
        next.high.set(next.low.get());
        next.has_grown = self.has_grown;
        next.has_grown[end as usize] = true;
        next
    }

    /// Says whether this is the first time that a value has been found to need a [`successor`](Self::successor).
    pub fn outgrow(&self) -> bool {
        !self.is_outgrown.replace(true)
    }

    /// Makes room at an end. The elements may get other positions.
    pub fn reserve(&mut self, end: End, more: usize) {
        if self.room(end) >= more {
            return;
        }
        let filled = self.filled();
        if end == End::Back && filled.start == 0 && !self.has_grown[End::Front as usize] {
            // The allocator may be able to extend the block where it is.
            let mut elements = mem::take(self).into_vec();
            elements.reserve_exact(more.max(filled.len().min(MAX_LEN - filled.len())));
            *self = elements.into();
            self.has_grown[End::Back as usize] = true;
            return;
        }
        let next = self.successor(filled.len(), end, more);
        let to = next.claim(End::Back, filled.len());
        self.high.set(self.low.get());
        // SAFETY: the elements move to places that were claimed for them, and no longer count as filled here.
        unsafe { ptr::copy_nonoverlapping(self.address().add(filled.start), to, filled.len()) };
        *self = next;
    }

    /// The elements, in the same allocation.
    #[inline]
    pub fn into_vec(self) -> Vec<T> {
        let (filled, this) = (self.filled(), ManuallyDrop::new(self));
        // SAFETY: the allocation is that of a `Vec`, and its first elements are initialized once they have moved there.
        unsafe {
            if filled.start != 0 {
                ptr::copy(this.address().add(filled.start), this.address(), filled.len());
            }
            Vec::from_raw_parts(this.address(), filled.len(), this.capacity.get() as usize)
        }
    }
}

/// Panics beyond [`MAX_LEN`] elements, which the limits on strings and sequences rule out.
impl<T> From<Vec<T>> for Buffer<T> {
    #[inline]
    fn from(mut elements: Vec<T>) -> Buffer<T> {
        const { assert!(size_of::<T>() != 0) };
        // A smaller address space has no larger allocation.
        if usize::BITS > 32 && elements.capacity() > MAX_LEN {
            elements.shrink_to(MAX_LEN);
            assert!(elements.capacity() <= MAX_LEN, "a string or a sequence is limited to a length of 2³¹ − 1");
        }
        let mut elements = ManuallyDrop::new(elements);
        Buffer {
            // SAFETY: a vector's pointer is never null.
            base: Cell::new(unsafe { NonNull::new_unchecked(elements.as_mut_ptr()) }),
            capacity: Cell::new(elements.capacity() as u32),
            low: Cell::new(0),
            high: Cell::new(elements.len() as u32),
            has_grown: [false; 2],
            is_outgrown: Cell::new(false),
            owned: PhantomData,
        }
    }
}

impl<T> Default for Buffer<T> {
    #[inline]
    fn default() -> Buffer<T> {
        Vec::new().into()
    }
}

impl<T> Drop for Buffer<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the filled elements are dropped once, and then the allocation is freed as an empty `Vec`.
        unsafe {
            ptr::drop_in_place(self.as_mut_slice());
            drop(Vec::from_raw_parts(self.address(), 0, self.capacity.get() as usize));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::*;

    #[test]
    fn it_grows_at_both_ends_and_drops_each_element_once() {
        let counted = Rc::new(());
        let mut buffer = Buffer::default();
        let mut moves = 0;
        for number in 0..1000 {
            let end = if number % 2 == 0 { End::Back } else { End::Front };
            moves += usize::from(buffer.room(end) == 0);
            buffer.reserve(end, 1);
            let before = buffer.as_slice();
            buffer.push(end, (number, counted.clone()));
            assert_eq!(before.len(), number);
        }
        assert!(moves < 30, "{moves}");
        let start = buffer.filled().start;
        buffer.keep(start + 498..start + 502);
        assert_eq!(Rc::strong_count(&counted), 5);
        assert_eq!(Vec::from_iter(buffer.into_vec().into_iter().map(|element| element.0)), [3, 1, 0, 2]);
        assert_eq!(Rc::strong_count(&counted), 1);
    }
}
