//! Leaves and re-enters the interpreter, and keeps `fork` from copying a thread that holds one of flong's locks.
//!
//! A thread counts as busy while it runs flong's code without the GIL. One that is about to fork waits until none is:
//! the others stop at their next check for interrupts, where they hold no lock, and stay there until the fork is over.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread::sleep;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

static BUSY: AtomicUsize = AtomicUsize::new(0);
static FORKS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_BUSY: Cell<bool> = const { Cell::new(false) };
    static IS_FORKING: Cell<bool> = const { Cell::new(false) };
}

const PAUSE: Duration = Duration::from_micros(200);
/// A thread that stays busy for longer is waiting for a pipe, or the like.
const PATIENCE: Duration = Duration::from_secs(10);

fn set_busy(is_busy: bool) {
    match (IS_BUSY.replace(is_busy), is_busy) {
        (false, true) => BUSY.fetch_add(1, SeqCst),
        (true, false) => BUSY.fetch_sub(1, SeqCst),
        _ => 0,
    };
}

fn become_busy(py: Python) {
    while is_fork_waiting() {
        py.detach(|| sleep(PAUSE));
    }
    set_busy(true);
}

pub fn is_fork_waiting() -> bool {
    FORKS.load(SeqCst) > 0 && !IS_FORKING.get()
}

/// Runs `work` without the GIL.
pub fn release<R: Send>(py: Python, work: impl FnOnce() -> R + Send) -> R {
    struct Idle;
    impl Drop for Idle {
        fn drop(&mut self) {
            set_busy(false);
        }
    }
    become_busy(py);
    py.detach(|| {
        let _idle = Idle;
        work()
    })
}

/// Runs `work` with the GIL.
pub fn acquire<R>(work: impl FnOnce(Python) -> R) -> R {
    let was_busy = IS_BUSY.get();
    set_busy(false);
    Python::attach(|py| {
        let result = work(py);
        if was_busy {
            become_busy(py);
        }
        result
    })
}

#[pyfunction]
pub fn before_fork() {
    FORKS.fetch_add(1, SeqCst);
    IS_FORKING.set(true);
    let start = Instant::now();
    while BUSY.load(SeqCst) > 0 && start.elapsed() < PATIENCE {
        sleep(PAUSE);
    }
}

#[pyfunction]
pub fn after_fork_in_parent() {
    if IS_FORKING.replace(false) {
        FORKS.fetch_sub(1, SeqCst);
    }
}

#[pyfunction]
pub fn after_fork_in_child() {
    IS_FORKING.set(false);
    FORKS.store(0, SeqCst);
    BUSY.store(0, SeqCst);
}
