//! The dynamic context. It lives on the Rust stack and is copied, never mutated, when the focus changes.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use flong_atomic::{Collation, Error, Result, err};
use flong_sef::{Body, Expr, Kind, Let, Slot, Statics};
use smallvec::SmallVec;

use super::Env;

use crate::eval::shared_state::SharedState;
use crate::eval::stylesheet_state::StylesheetState;
use crate::eval::uncommon;
use crate::host::Host;
use crate::model::value::Focus;
use crate::model::{Forest, Item, Node, Sequence};

/// `None` until it is bound or, if it is lazy, first read.
pub(crate) type Variable = RefCell<Option<Sequence>>;

/// The local variables of one call.
#[derive(Default)]
pub(crate) struct Frame(SmallVec<[Variable; INLINE]>);

/// A frame of up to this many variables needs no allocation.
const INLINE: usize = 10;

impl Frame {
    #[inline(always)]
    pub fn new(slots: u32) -> Frame {
        let mut frame = Frame::default();
        frame.reset(slots);
        frame
    }

    /// Leaves it so many variables, all unbound. Unlike [`new`](Self::new), this never has the frame copied.
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    pub fn reset(&mut self, slots: u32) -> &[Variable] {
        self.0.clear();
        self.0.extend((0..slots).map(|_| Variable::default()));
        &self.0
    }

    /// A frame for a body, with the arguments moved into its parameters.
    #[inline]
    pub fn with_arguments(body: &Body, args: &mut [Sequence]) -> Frame {
        let frame = Frame::new(body.slots);
        for (param, value) in body.params.iter().zip(args) {
            frame[param.slot.index()].replace(Some(std::mem::take(value)));
        }
        frame
    }

    pub fn of_values(values: &mut [Sequence]) -> Frame {
        Frame(values.iter_mut().map(|value| Variable::new(Some(std::mem::take(value)))).collect())
    }
}

impl Deref for Frame {
    type Target = [Variable];
    #[inline]
    fn deref(&self) -> &[Variable] {
        &self.0
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub state: &'a StylesheetState,
    pub env: &'a Env<'a>,
    pub focus: Option<&'a Item>,
    position: usize,
    /// Zero where the compiler has found that nothing asks for it.
    size: usize,
    frame: &'a [Variable],
    deferred: Option<&'a Deferred<'a>>,
}

/// A lazy variable, with the context that it was declared in, which leads on to those declared before it.
struct Deferred<'a> {
    binding: &'a Let,
    cx: &'a Context<'a>,
}

/// A lazy variable whose scope is left and entered again, with the focus that it was declared with.
pub(crate) struct Suspended<'e> {
    binding: &'e Let,
    focus: Option<Item>,
    position: usize,
    size: usize,
}

impl<'a> Context<'a> {
    #[inline]
    pub fn new(
        state: &'a StylesheetState,
        env: &'a Env<'a>,
        frame: &'a [Variable],
        item: Option<&'a Item>,
    ) -> Context<'a> {
        Context { state, env, focus: item, position: 1, size: 1, frame, deferred: None }
    }

    #[inline]
    pub fn with_focus(&self, item: &'a Item, position: usize, size: usize) -> Context<'a> {
        Context { focus: Some(item), position, size, ..*self }
    }

    #[inline]
    pub fn with_focus_of(&self, other: &Context<'a>) -> Context<'a> {
        Context { focus: other.focus, position: other.position, size: other.size, ..*self }
    }

    #[inline]
    pub fn without_focus(&self) -> Context<'a> {
        Context { focus: None, ..*self }
    }

    #[inline]
    pub fn with_env(&self, env: &'a Env<'a>) -> Context<'a> {
        Context { env, ..*self }
    }

    #[inline]
    pub fn with_frame(&self, frame: &'a [Variable]) -> Context<'a> {
        Context { frame, deferred: None, ..*self }
    }

    #[inline]
    pub fn shared(&self) -> &'a SharedState {
        &self.state.shared
    }

    /// Whether to take a short cut. Each has a plain way beside it, which gives the same result. A build without the
    /// feature `uncommon` has no switch, and so leaves out the plain ways that nothing else needs.
    #[inline(always)]
    pub fn short_cuts(&self) -> bool {
        !uncommon::IS_BUILT || self.state.short_cuts.get()
    }

    /// Whether to take a short cut that only a build with the feature `indexes` has room for.
    #[inline(always)]
    pub fn has_indexes(&self) -> bool {
        cfg!(feature = "indexes") && self.short_cuts()
    }

    pub fn host(&self) -> &'a dyn Host {
        &*self.state.shared.host
    }

    #[inline]
    pub fn forest(&self) -> &'a Rc<Forest> {
        &self.state.shared.forest
    }

    /// The implicit time zone, in minutes.
    #[inline]
    pub fn timezone(&self) -> i16 {
        self.shared().now().1
    }

    #[inline]
    pub fn context_item(&self) -> Result<&'a Item> {
        self.focus.ok_or_else(no_focus)
    }

    /// The context item, as the origin of a step.
    #[inline]
    pub fn context_node(&self) -> Result<&'a Node> {
        match self.focus {
            Some(Item::Node(node)) => Ok(node),
            Some(other) => Err(err!(XPTY0020, "a step needs a node as its context item, not {other:?}")),
            None => Err(no_focus()),
        }
    }

    #[inline]
    pub fn position(&self) -> Result<usize> {
        self.context_item().map(|_| self.position)
    }

    #[inline]
    pub fn size(&self) -> Result<usize> {
        self.context_item().map(|_| self.size)
    }

    /// Whether the focus, or failing that a parameter, is a streamed node whose content is still to be read.
    #[cfg(feature = "streaming")]
    pub fn has_open_input(&self) -> bool {
        let is_open = |items: &[Item]| matches!(items, [Item::Node(node)] if node.is_open());
        match self.focus {
            Some(item) => is_open(std::slice::from_ref(item)),
            None => self.frame.iter().any(|variable| variable.borrow().as_deref().is_some_and(is_open)),
        }
    }

    /// A function item can't keep a streamed node as its focus (XSLT 3.0 §10.3.6).
    pub fn saved_focus(&self) -> Option<Focus> {
        let focus = self.focus.filter(|item| item.as_node().is_none_or(|node| node.tree.window().is_none()));
        focus.map(|item| Focus { item: item.clone(), position: self.position, size: self.size })
    }

    #[inline]
    pub fn set(&self, slot: Slot, value: Sequence) -> Result<()> {
        fill(&self.frame[slot.index()], value)
    }

    /// Sets a loop's variable. Its last value is usually of the same sort, and is then changed where it lies.
    #[inline(always)]
    pub fn set_item(&self, slot: Slot, item: &Item) -> Result<()> {
        let variable = self.frame[slot.index()].try_borrow_mut();
        let is_set = variable.is_ok_and(|mut variable| variable.as_mut().is_some_and(|old| old.overwrite(item)));
        if is_set { Ok(()) } else { self.set(slot, item.clone().into()) }
    }

    /// Lends `reader` a variable's value, if it has been computed.
    #[inline]
    pub fn peek<R>(&self, slot: Slot, reader: impl FnOnce(&Sequence) -> R) -> Option<R> {
        self.frame[slot.index()].borrow().as_ref().map(reader)
    }

    /// Lends `reader` a variable's value.
    #[inline]
    pub fn read<R>(&self, slot: Slot, reader: impl FnOnce(&Sequence) -> Result<R>) -> Result<R> {
        self.variable(slot)?.borrow().as_ref().map_or_else(|| Err(unbound()), reader)
    }

    /// A local variable, whose value is now in place.
    #[inline]
    pub fn variable(&self, slot: Slot) -> Result<&'a Variable> {
        let variable = &self.frame[slot.index()];
        if variable.borrow().is_none() {
            self.force(slot)?;
        }
        Ok(variable)
    }

    #[inline(never)]
    fn force(&self, slot: Slot) -> Result<()> {
        let mut chain = std::iter::successors(self.deferred, |deferred| deferred.cx.deferred);
        let deferred = chain.find(|deferred| deferred.binding.slot == slot).ok_or_else(unbound)?;
        self.set(slot, self.shared().with_stack(|| deferred.cx.binding_value(&deferred.binding.value))?)
    }

    /// The value of a variable or a parameter.
    #[inline]
    pub fn binding_value(&self, expr: &Expr) -> Result<Sequence> {
        match expr.kind {
            // Only a sequence constructor is evaluated in temporary output state, and a call never is one.
            Kind::Call(_) | Kind::Variable(_) | Kind::Take(_) => self.sequence(expr),
            _ => self.state.temporarily(|| self.sequence(expr)),
        }
    }

    /// Evaluates a parameter into an unbound variable, which may be another frame's.
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    pub fn evaluate_into(&self, expr: &Expr, variable: &Variable) -> Result<()> {
        // Each arm stores its own value. Moving one that was written piece by piece would stall.
        let fill = |value: Sequence| fill(variable, value);
        match &expr.kind {
            Kind::Variable(slot) => self.read(*slot, |value| fill(value.clone())),
            Kind::Take(slot) => fill(self.take(*slot)?),
            Kind::String(text) => fill((&**text).into()),
            Kind::Integer(value) => fill((*value).into()),
            _ => fill(self.binding_value(expr)?),
        }
    }

    /// The value of a variable that is not read again.
    #[inline]
    pub fn take(&self, slot: Slot) -> Result<Sequence> {
        match self.variable(slot)?.try_borrow_mut() {
            Ok(mut value) => Ok(value.as_mut().map(std::mem::take).unwrap_or_default()),
            Err(_) => self.read(slot, |value| Ok(value.clone())),
        }
    }

    /// Binds a variable and evaluates its scope.
    #[inline(never)]
    pub fn bind<R>(&self, binding: &Let, body: impl FnOnce(&Context, &Expr) -> Result<R>) -> Result<R> {
        let (deferred, lazily);
        let cx = if binding.lazy {
            put(&self.frame[binding.slot.index()], None)?;
            deferred = Deferred { binding, cx: self };
            lazily = Context { deferred: Some(&deferred), ..*self };
            &lazily
        } else {
            self.set(binding.slot, self.binding_value(&binding.value)?)?;
            self
        };
        // Each variable's scope holds the next variable, so a long list of them nests as calls do.
        self.shared().with_stack(|| body(cx, &binding.body))
    }

    /// Keeps what a lazy variable needs of this context, in which it was bound, for [`Context::resume`].
    pub fn suspend<'e>(&self, binding: &'e Let) -> Suspended<'e> {
        Suspended { binding, focus: self.focus.cloned(), position: self.position, size: self.size }
    }

    /// Enters the scope of a lazy variable again. If it has been computed, it keeps its value.
    pub fn resume<R>(&self, it: &Suspended, body: impl FnOnce(&Context) -> Result<R>) -> Result<R> {
        let declared = Context { focus: it.focus.as_ref(), position: it.position, size: it.size, ..*self };
        let deferred = Deferred { binding: it.binding, cx: &declared };
        self.shared().with_stack(|| body(&Context { deferred: Some(&deferred), ..declared }))
    }

    /// The collation with a URI, which may be relative to the static base URI.
    pub fn collation(&self, uri: &str, statics: &Statics) -> Result<Collation> {
        let resolved = match &statics.base_uri {
            Some(base) if !flong_xml::uri::is_absolute(uri) => flong_xml::uri::resolve(base, uri),
            _ => uri.into(),
        };
        let mut known = self.shared().collations.borrow_mut();
        if let Some(collation) = known.get(&resolved) {
            return Ok(collation.clone());
        }
        let collation = Collation::from_uri(&resolved)?;
        Ok(known.entry(resolved).or_insert(collation).clone())
    }
}

/// Binds a variable.
#[inline(always)]
pub(crate) fn fill(variable: &Variable, value: Sequence) -> Result<()> {
    put(variable, Some(value))
}

#[inline(always)]
fn put(variable: &Variable, value: Option<Sequence>) -> Result<()> {
    let mut variable = variable.try_borrow_mut().map_err(|_| unbound())?;
    // Most variables are set once, and the test is cheaper than a call to drop nothing.
    if variable.is_some() {
        *variable = None;
    }
    std::mem::forget(std::mem::replace(&mut *variable, value));
    Ok(())
}

#[inline]
pub(crate) fn default_collation(statics: &Statics) -> Result<&Collation> {
    static CODEPOINT: Collation = Collation::CODEPOINT;
    match &statics.collation {
        None => Ok(&CODEPOINT),
        Some(uri) => Ok(statics.prepared.get_or_try(|| Collation::from_uri(uri))?.unwrap_or(&CODEPOINT)),
    }
}

#[cold]
fn no_focus() -> Error {
    err!(XPDY0002, "there is no context item here")
}

#[cold]
fn unbound() -> Error {
    flong_sef::FormatError::damaged("it uses a variable outside its scope").into()
}
