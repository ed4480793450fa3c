//! Stops a transformation that has run out of time, or that its host interrupts.
//!
//! Every call is a tick, as are every few turns of a loop, and the clock and the host are asked once in a while.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use flong_atomic::{Error, Result, err};

use crate::host::Host;

/// Ticks between two looks: few, since one tick may stand for a long sort or search.
const INTERVAL: u32 = 64;

#[derive(Default)]
pub(crate) struct Deadline {
    ticks_left: Cell<u32>,
    /// The time by [`clock`] at which to stop, and the timeout that it comes from.
    deadline: Cell<Option<(Duration, Duration)>>,
    /// Some errors are ignored, as in patterns. This one comes again at every tick, and at the end.
    stop: RefCell<Option<Error>>,
    /// How many speculations are under way, one inside the other, and the looks that the innermost has left.
    speculation: Cell<(u32, u64)>,
}

#[cfg(not(target_family = "wasm"))]
fn clock(_: &dyn Host) -> Duration {
    thread_local!(static START: std::time::Instant = std::time::Instant::now());
    START.with(std::time::Instant::elapsed)
}

#[cfg(target_family = "wasm")]
fn clock(host: &dyn Host) -> Duration {
    host.now().0
}

/// It is fatal, so that nothing within the speculation catches it.
#[cold]
fn abandoned() -> Error {
    err!(FLNG0030, "a value that may not be needed is left for later").into_fatal()
}

impl Deadline {
    pub fn start(&self, timeout: Option<Duration>, host: &dyn Host) {
        self.deadline.set(timeout.map(|timeout| (clock(host).saturating_add(timeout), timeout)));
        self.ticks_left.set(0);
        self.stop.take();
    }

    #[inline]
    pub fn tick(&self, host: &Rc<dyn Host>) -> Result<()> {
        match self.ticks_left.get().checked_sub(1) {
            Some(left) => self.ticks_left.set(left),
            None => self.look(&**host)?,
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn look(&self, host: &dyn Host) -> Result<()> {
        self.outcome()?;
        if let ((depth @ 1.., looks), true) = (self.speculation.get(), cfg!(feature = "indexes")) {
            self.speculation.set((depth, looks.checked_sub(1).ok_or_else(abandoned)?));
        }
        let outcome = match self.deadline.get() {
            Some((deadline, timeout)) if clock(host) >= deadline => {
                Err(err!(FLNG0030, "the transformation has run past its timeout of {} ms", timeout.as_millis()))
            }
            _ => host.check_interrupt(),
        };
        match outcome {
            Ok(()) => self.ticks_left.set(INTERVAL),
            Err(error) => *self.stop.borrow_mut() = Some(error.into_fatal()),
        }
        self.outcome()
    }

    /// Runs work whose errors will be ignored, and fails it after about so many ticks. It is not run within too many others.
    #[inline]
    pub fn speculate<R>(&self, ticks: u64, work: impl FnOnce() -> R) -> Option<R> {
        const DEEPEST: u32 = 8;
        let outer = Some(self.speculation.get()).filter(|it| it.0 < DEEPEST)?;
        self.speculation.set((outer.0 + 1, ticks / u64::from(INTERVAL)));
        let result = work();
        self.speculation.set(outer);
        Some(result)
    }

    /// Fails a speculation, before work that would leave a trace.
    #[inline]
    pub fn refuse_speculation(&self) -> Result<()> {
        if cfg!(feature = "indexes") && self.speculation.get().0 > 0 { Err(abandoned()) } else { Ok(()) }
    }

    /// The error that has stopped the transformation, if one has.
    pub fn outcome(&self) -> Result<()> {
        self.stop.borrow().clone().map_or(Ok(()), Err)
    }
}
