//! The functions and instructions that few stylesheets use, which a small runtime leaves out.
//!
//! The compiler sees whether a stylesheet has any of them, and says so in the SEF's header. Without the cargo feature
//! `uncommon` their code is unreachable, and so is not linked. Their signatures stay.

use flong_atomic::{Error, Result, err};

pub(crate) const IS_BUILT: bool = cfg!(feature = "uncommon");

#[cold]
pub(crate) fn refusal() -> Error {
    err!(FLNG0001, "this runtime lacks the feature uncommon").into_fatal()
}

/// Evaluates an uncommon instruction, if this runtime has them.
#[inline]
pub(crate) fn run<T>(instruction: impl FnOnce() -> Result<T>) -> Result<T> {
    if IS_BUILT { instruction() } else { Err(refusal()) }
}
