//! Whether a double becomes a string as in XSLT 1.0, with no exponent. The other rules of 1.0 are asked of the program.
//!
//! Any value may be a double, so every cast, `Display` and string value would have to be told, in the public API too.
//! This one rule is therefore a state of the thread. It does not leak, since each compilation and each entry to a
//! program's code opens a [`Scope`] of its own.

use std::cell::Cell;

thread_local!(static IS_ON: Cell<bool> = const { Cell::new(false) });

/// Without the feature `xslt1` this is a constant, and what it guards is not compiled in.
#[inline]
pub fn is_on() -> bool {
    cfg!(feature = "xslt1") && IS_ON.get()
}

/// Puts the rule in or out of force until it is dropped.
pub struct Scope(bool);

impl Scope {
    /// Puts the rule in force on this thread, or out of it.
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
