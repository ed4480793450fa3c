//! Whether long values share their structure and remember what is known of them.
//!
//! Either way gives the same results. The plain way copies and counts, and is what `--no-short-cuts` takes. Values are
//! built in many places that know nothing of a transformation, so the choice belongs to the thread while one runs.

use std::cell::{Cell, OnceCell};

thread_local!(static IS_ON: Cell<bool> = const { Cell::new(true) });

/// Whether the build has room for it. Without the feature `indexes`, what this guards is not compiled in.
pub const IS_BUILT: bool = cfg!(feature = "indexes");

/// Whether values share their structure on this thread.
#[inline]
pub fn is_on() -> bool {
    IS_BUILT && IS_ON.get()
}

/// Keeps sharing on or off until it is dropped.
pub struct Scope(bool);

impl Scope {
    /// Turns sharing on or off for this thread.
    #[inline]
    pub fn new(is_on: bool) -> Scope {
        Scope(IS_BUILT && IS_ON.replace(is_on))
    }
}

impl Drop for Scope {
    #[inline]
    fn drop(&mut self) {
        if IS_BUILT {
            IS_ON.set(self.0);
        }
    }
}

/// What a long value remembers, which is allocated when it is first wanted. Unless sharing [`IS_BUILT`], it takes
/// neither room nor code to drop it, and is never wanted.
pub struct Remembered<T>([OnceCell<Box<T>>; IS_BUILT as usize]);

impl<T> Remembered<T> {
    /// It, if it has been wanted before.
    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.0.first()?.get().map(|it| &**it)
    }

    /// It, which `new` makes if it has not been wanted before.
    #[inline]
    pub fn get_or_init(&self, new: fn() -> T) -> &T {
        self.0.first().expect("only a build with sharing remembers").get_or_init(|| Box::new(new()))
    }
}

impl<T> Default for Remembered<T> {
    #[inline]
    fn default() -> Remembered<T> {
        Remembered([const { OnceCell::new() }; IS_BUILT as usize])
    }
}
