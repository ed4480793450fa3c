//! Frees values that hold other values without a recursion as deep as they are. A linked list of a million maps is
//! an ordinary value, and the stack of WebAssembly can't grow.

use std::any::Any;
use std::cell::Cell;
use std::mem::{self, ManuallyDrop};
use std::ops::{Deref, DerefMut};

/// How many levels are freed by recursion. What lies deeper waits until the outermost level is done.
const LEVELS: u32 = 32;

thread_local! {
    static DEPTH: Cell<u32> = const { Cell::new(0) };
    /// Empty outside a drop. It has no destructor, so that it outlasts the values in other thread-local storage.
    static POSTPONED: ManuallyDrop<Cell<Vec<Box<dyn Any>>>> = const { ManuallyDrop::new(Cell::new(Vec::new())) };
}

/// The content of an array, a map or a function, to which it derefs.
#[derive(Clone, Default)]
pub(crate) struct Nested<T: Default + 'static> {
    content: T,
    /// Fields are dropped in order, so this ends the level that `drop` has begun.
    _end: EndOfLevel,
}

#[derive(Clone, Default)]
struct EndOfLevel;

impl<T: Default> From<T> for Nested<T> {
    fn from(content: T) -> Nested<T> {
        Nested { content, _end: EndOfLevel }
    }
}

impl<T: Default> Deref for Nested<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.content
    }
}

impl<T: Default> DerefMut for Nested<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.content
    }
}

impl<T: Default> Drop for Nested<T> {
    fn drop(&mut self) {
        if DEPTH.replace(DEPTH.get() + 1) >= LEVELS {
            postpone(Box::new(mem::take(&mut self.content)));
        }
    }
}

impl Drop for EndOfLevel {
    fn drop(&mut self) {
        if DEPTH.get() == 1 {
            while let postponed = POSTPONED.with(|it| it.take())
                && !postponed.is_empty()
            {
                drop(postponed);
            }
        }
        DEPTH.set(DEPTH.get().saturating_sub(1));
    }
}

#[cold]
fn postpone(content: Box<dyn Any>) {
    POSTPONED.with(|cell| {
        let mut postponed = cell.take();
        postponed.push(content);
        cell.set(postponed);
    });
}
