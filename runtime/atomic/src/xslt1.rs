//! Whether the rules of XSLT 1.0 are in force, where they differ from those that XSLT 3.0 has for 1.0 stylesheets.
//!
//! A number becomes a string in too many places to tell each of them, so this is a state of the thread.

use std::cell::Cell;

thread_local!(static IS_ON: Cell<bool> = const { Cell::new(false) });

/// Without the feature `xslt1` this is a constant, and what it guards is not compiled in.
#[inline]
pub fn is_on() -> bool {
    cfg!(feature = "xslt1") && IS_ON.get()
}

/// Puts the rules in or out of force until it is dropped.
pub struct Scope(bool);

impl Scope {
    /// Puts the rules in force on this thread, or out of it.
    #[inline]
    pub fn new(is_on: bool) -> Scope {
        Scope(cfg!(feature = "xslt1") && IS_ON.replace(is_on))
    }
}

impl Drop for Scope {
    #[inline]
    fn drop(&mut self) {
        if cfg!(feature = "xslt1") {
            IS_ON.set(self.0);
        }
    }
}
