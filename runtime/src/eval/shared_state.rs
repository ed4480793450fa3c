//! The state that a transformation shares with those that it starts through `fn:transform`.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};
use std::time::Duration;

use flong_atomic::{Collation, Error, Limits, Result, chars, err, limits};
use foldhash::HashMap;

use crate::eval::probe::Observer;
use crate::eval::stylesheet_state::StylesheetState;
use crate::host::Host;
use crate::host::compile::Compile;
use crate::host::deadline::Deadline;
use crate::model::{Forest, Sequence};

pub(crate) struct SharedState {
    pub host: Rc<dyn Host>,
    pub forest: Rc<Forest>,
    pub compiler: RefCell<Option<Rc<dyn Compile>>>,
    pub observer: RefCell<Option<Rc<dyn Observer>>>,
    pub collations: RefCell<HashMap<String, Collation>>,
    pub stylesheets: RefCell<Vec<Weak<StylesheetState>>>,
    /// Strings may be made of the characters of XML 1.1.
    pub xml11: Cell<bool>,
    /// XInclude is applied to the documents that are parsed.
    #[cfg(feature = "embedding")]
    pub xinclude: Cell<bool>,
    limits: Limits,
    pub deadline: Deadline,
    now: Cell<Option<(Duration, i16)>>,
    depth: Cell<u32>,
    /// The addresses from which a call is known to have enough stack: the lowest, and how many.
    safe_stack: Cell<(usize, usize)>,
    error_values: RefCell<Vec<Sequence>>,
    caches: RefCell<Vec<(TypeId, Rc<dyn Any>)>>,
}

#[cold]
fn too_deep(depth: usize, limit: usize) -> Error {
    let is_stack_full = cfg!(target_family = "wasm") && depth < limit;
    let bound = if is_stack_full { "all that JavaScript's call stack holds" } else { "the limit call-depth" };
    let error = err!(FLNG0002, "templates and functions are nested more than {depth} deep, which is {bound}");
    error.with_hint("look for a recursion that never ends").into_fatal()
}

#[cfg(not(target_family = "wasm"))]
fn safe_stack() -> (usize, usize) {
    /// More than `with_stack` keeps free, so that it is this check that notices the end of a segment.
    const MARGIN: usize = 256 * 1024;
    let here = std::ptr::from_ref(&std::hint::black_box(0u8)) as usize;
    let span = stacker::remaining_stack().unwrap_or(0).saturating_sub(MARGIN);
    (here.saturating_sub(span), span)
}

#[cfg(target_family = "wasm")]
fn safe_stack() -> (usize, usize) {
    (0, usize::MAX)
}

impl SharedState {
    pub fn new(host: Rc<dyn Host>) -> Rc<SharedState> {
        Rc::new(SharedState {
            limits: host.limits(),
            deadline: Deadline::default(),
            host,
            forest: Forest::new(),
            compiler: RefCell::default(),
            observer: RefCell::default(),
            collations: RefCell::default(),
            stylesheets: RefCell::default(),
            xml11: Cell::new(false),
            #[cfg(feature = "embedding")]
            xinclude: Cell::new(false),
            now: Cell::new(None),
            depth: Cell::new(0),
            safe_stack: Cell::new((0, 0)),
            error_values: RefCell::default(),
            caches: RefCell::default(),
        })
    }

    /// The time since 1970 and the implicit time zone, fixed when first asked for.
    #[inline]
    pub fn now(&self) -> (Duration, i16) {
        self.now.get().unwrap_or_else(|| {
            let now = self.host.now();
            self.now.set(Some(now));
            now
        })
    }

    /// Lets the clock move on, unless an invocation is running. Says whether it did.
    pub fn renew(&self) -> bool {
        let is_idle = self.depth.get() == 0;
        if is_idle {
            self.now.take();
            self.error_values.take();
        }
        is_idle
    }

    /// Whether documents can be streamed. XInclude needs them whole.
    pub fn can_stream(&self) -> bool {
        #[cfg(feature = "embedding")]
        if self.xinclude.get() {
            return false;
        }
        cfg!(feature = "streaming")
    }

    /// Whether a function may bring this character into a string.
    #[inline]
    pub fn allows(&self, c: char) -> bool {
        chars::is_char(c, self.xml11.get())
    }

    /// The one value of a type that lasts as long as the transformation: a module's private cache.
    pub fn cache<T: Any + Default>(&self) -> Rc<T> {
        let mut caches = self.caches.borrow_mut();
        let found = caches.iter().find(|cache| cache.0 == TypeId::of::<T>());
        found.and_then(|cache| cache.1.clone().downcast().ok()).unwrap_or_else(|| {
            let cache = Rc::<T>::default();
            caches.push((TypeId::of::<T>(), cache.clone()));
            cache
        })
    }

    pub fn compiler(&self, needed_by: &str, code: &str) -> Result<Rc<dyn Compile>> {
        self.compiler.borrow().clone().ok_or_else(|| {
            Error::new(code, format!("{needed_by} needs a compiler, and this runtime has none"))
                .with_hint("run the SEF with `flong run`, or install a compiler with `Transformation::set_compiler`")
        })
    }

    /// Runs what the host has asked for, within its limits.
    pub fn invoke<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        let _limits = limits::enforce(self.limits);
        if self.depth.get() == 0 {
            self.deadline.start(self.limits.timeout, &*self.host);
        }
        let result = work()?;
        self.deadline.outcome().map(|()| result)
    }

    /// Marks a call or a turn of a loop, at which the transformation may be stopped.
    #[inline]
    pub fn tick(&self) -> Result<()> {
        self.deadline.tick(&self.host)
    }

    /// Adds one to the length of a chain of tail calls, if those count towards the limit on depth.
    #[inline]
    pub fn count_tail_call(&self, calls: &mut u32) -> Result<()> {
        if self.limits.counts_tail_calls {
            *calls = calls.saturating_add(1);
            if self.depth.get().saturating_add(*calls) as usize > self.limits.call_depth {
                return Err(too_deep(self.limits.call_depth, self.limits.call_depth));
            }
        }
        self.tick()
    }

    /// Runs a call, within the limit on depth and with enough stack.
    #[inline]
    pub fn nested<R>(&self, call: impl FnOnce() -> Result<R>) -> Result<R> {
        let depth = self.depth.get();
        if depth as usize >= self.limits.call_depth
            || (cfg!(target_family = "wasm") && !flong_atomic::platform::has_stack())
        {
            return Err(too_deep(depth as usize, self.limits.call_depth));
        }
        self.tick()?;
        self.depth.set(depth + 1);
        let result = self.with_stack(call);
        self.depth.set(depth);
        result
    }

    /// Runs `work` with enough stack. While that is certain, it costs one comparison.
    #[inline]
    pub fn with_stack<R>(&self, work: impl FnOnce() -> R) -> R {
        let (lowest, span) = self.safe_stack.get();
        let here = std::ptr::from_ref(&span) as usize;
        if cfg!(target_family = "wasm") || here.wrapping_sub(lowest) < span {
            work()
        } else {
            self.with_checked_stack(work)
        }
    }

    #[cold]
    #[inline(never)]
    fn with_checked_stack<R>(&self, call: impl FnOnce() -> R) -> R {
        // A new segment may lie anywhere, so the range is set for this call only.
        flong_sef::with_stack(|| {
            let outer = self.safe_stack.replace(safe_stack());
            let result = call();
            self.safe_stack.set(outer);
            result
        })
    }

    /// What belongs to the running stack of calls, where there are several.
    #[cfg(feature = "streaming")]
    pub fn call_state(&self) -> (u32, (usize, usize)) {
        (self.depth.get(), self.safe_stack.get())
    }

    #[cfg(feature = "streaming")]
    pub fn set_call_state(&self, (depth, safe_stack): (u32, (usize, usize))) {
        self.depth.set(depth);
        self.safe_stack.set(safe_stack);
    }

    /// Attaches an error object to an error.
    pub fn with_value(&self, mut error: Error, value: Sequence) -> Error {
        let mut values = self.error_values.borrow_mut();
        error.value = Some(values.len());
        values.push(value);
        error
    }

    pub fn error_value(&self, error: &Error) -> Sequence {
        error.value.and_then(|index| self.error_values.borrow().get(index).cloned()).unwrap_or_default()
    }

    /// Drops every stored value. A function item holds its instance, so those that it stores form cycles.
    pub fn release(&self) {
        self.error_values.take();
        self.caches.take();
        self.stylesheets.take().iter().filter_map(Weak::upgrade).for_each(|state| state.release());
    }
}
