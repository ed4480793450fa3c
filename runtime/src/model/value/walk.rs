//! Bounds a walk through nested arrays and maps. Sixty arrays, each of which holds the next one twice, take no room
//! but have 2⁶⁰ members.

use std::cell::Cell;

use flong_atomic::limits::check_sequence;
use flong_atomic::{Result, err};

thread_local! {
    /// How many values the walk has met, or zero outside one.
    static MET: Cell<usize> = const { Cell::new(0) };
}

/// Goes one level down, to so many values. Those of a whole walk count as one sequence.
pub(crate) fn descend<T>(values: usize, work: impl FnOnce() -> Result<T>) -> Result<T> {
    if cfg!(target_family = "wasm") && !flong_atomic::platform::has_stack() {
        return Err(err!(XPDY0130, "arrays or maps are nested too deeply for JavaScript's call stack"));
    }
    let before = MET.replace(MET.get().saturating_add(values.max(1)));
    let outcome = check_sequence(MET.get()).and_then(|()| flong_sef::with_stack(work));
    if before == 0 {
        MET.set(0);
    }
    outcome
}

/// Runs code whose walks are its own.
pub(super) fn apart<T>(work: impl FnOnce() -> T) -> T {
    let met = MET.replace(0);
    let outcome = work();
    MET.set(met);
    outcome
}
