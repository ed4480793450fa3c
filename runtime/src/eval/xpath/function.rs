//! Calls stylesheet functions, and makes and calls function items.

use std::sync::Arc;

use flong_atomic::{Key, Result, err};
use flong_sef::{
    AtomicType, Body, Call, CallFunction, Cast, Expr, FunctionId, InlineFunction, Kind, Location, Occurs, QName,
    SequenceType, Signature, Slot, Statics, ns,
};
use foldhash::HashMap;
use smallvec::SmallVec;

use crate::construct::Output;
use crate::eval::context::fill;
use crate::eval::rules::call::TailCall;
use crate::eval::stylesheet_state::StylesheetState;
use crate::eval::{Context, Frame, Variable};
use crate::functions::Builtin;
use crate::functions::properties::{CONTEXT_ROOT, FOCUS};
use crate::model::value::{Focus, Implementation, Interpreter, coerce_as};
use crate::model::{Function, Item, Node, Sequence};

pub(crate) type Arguments = SmallVec<[Sequence; 4]>;

/// The results of functions that ask to be remembered.
pub(crate) type Memos = HashMap<(FunctionId, Vec<MemoKey>), Sequence>;

#[derive(PartialEq, Eq, Hash)]
pub(crate) enum MemoKey {
    /// The text tells apart values that are equal but not identical: time zones, prefixes, signed zeros.
    Atomic(AtomicType, Key, Option<flong_atomic::Str>),
    Node(Node),
    EndOfArgument,
}

/// `None` if an argument is a function, a map, an array or a value of a derived type, which are not compared.
fn memo_key(args: &[Sequence]) -> Option<Vec<MemoKey>> {
    let mut key = Vec::new();
    for argument in args {
        for item in argument.iter() {
            key.push(match item {
                Item::Atomic(value) if !value.is_derived() => {
                    let is_plain = value.as_text().is_some() || value.kind() == AtomicType::Integer;
                    MemoKey::Atomic(value.kind(), Key::same_key(value), (!is_plain).then(|| value.to_str()))
                }
                Item::Node(node) => MemoKey::Node(node.clone()),
                _ => return None,
            });
        }
        key.push(MemoKey::EndOfArgument);
    }
    Some(key)
}

/// Calls a stylesheet function whose arguments have been converted.
pub(crate) fn call_function(state: &StylesheetState, id: FunctionId, args: &mut [Sequence]) -> Result<Sequence> {
    call_from(state, None, id, args)
}

fn call_from(
    state: &StylesheetState,
    caller: Option<&Context>,
    id: FunctionId,
    args: &mut [Sequence],
) -> Result<Sequence> {
    let key = if state.program.sheet.functions[id.index()].cache { memo_key(args).map(|key| (id, key)) } else { None };
    if let Some(known) = key.as_ref().and_then(|key| state.caches.memos.borrow().get(key).cloned()) {
        return Ok(known);
    }
    let result = value_of_function(state, caller, id, &Frame::with_arguments(state.program.function(id)?, args))?;
    if let Some(key) = key {
        state.caches.memos.borrow_mut().insert(key, result.clone());
    }
    Ok(result)
}

#[inline]
fn value_of_function(
    state: &StylesheetState,
    caller: Option<&Context>,
    id: FunctionId,
    frame: &[Variable],
) -> Result<Sequence> {
    let mut result = Sequence::EMPTY;
    run_function(state, caller, id, frame, |cx, body| result.try_append(cx.sequence(body)?))?;
    Ok(result)
}

/// Has `evaluate` run the function's body in a frame that holds its arguments, then that of each function that it calls
/// in tail position.
#[inline]
fn run_function(
    state: &StylesheetState,
    mut caller: Option<&Context>,
    mut id: FunctionId,
    first_frame: &[Variable],
    mut evaluate: impl FnMut(&Context, &Expr) -> Result<()>,
) -> Result<()> {
    let (mut later_frame, mut calls) = (None::<Vec<Variable>>, 0);
    loop {
        let (function, body) = (&state.program.sheet.functions[id.index()], state.program.function(id)?);
        caller = caller.filter(|_| function.has_focus);
        let run = |cx: &Context| evaluate(caller.map(|it| cx.with_focus_of(it)).as_ref().unwrap_or(cx), &body.expr);
        state.enter(later_frame.as_deref().unwrap_or(first_frame), None, run).map_err(|error| {
            state.trace(error, &format_args!("function {}#{}", function.name, body.params.len()), function.at)
        })?;
        let Some(TailCall::Function(next, frame)) = state.caches.take_tail_call() else { return Ok(()) };
        state.shared.count_tail_call(&mut calls)?;
        // What the finished call still holds would keep the next from updating it in place.
        match later_frame.replace(frame) {
            Some(finished) => state.caches.keep_spare_frame(finished),
            None => first_frame.iter().for_each(|variable| drop(variable.take())),
        }
        id = next;
    }
}

impl Interpreter for StylesheetState {
    fn call_function(&self, id: FunctionId, args: &mut [Sequence]) -> Result<Sequence> {
        self.as_own(|| call_function(self, id, args))
    }

    fn call_inline(&self, code: &InlineFunction, captured: &[Sequence], args: &mut [Sequence]) -> Result<Sequence> {
        let frame = Frame::with_arguments(&code.body, args);
        for (&(_, slot), value) in code.captures.iter().zip(captured) {
            frame[slot.index()].replace(Some(value.clone()));
        }
        self.as_own(|| self.enter(&frame, None, |cx| cx.sequence(&code.body.expr)))
    }

    fn call_builtin(&self, call: &Expr, focus: Option<&Focus>, args: &mut [Sequence]) -> Result<Sequence> {
        let frame = Frame::of_values(args);
        let run = |cx: &Context| match focus {
            Some(focus) => cx.with_focus(&focus.item, focus.position, focus.size).sequence(call),
            None => cx.sequence(call),
        };
        self.as_own(|| self.enter(&frame, None, run))
    }
}

impl Context<'_> {
    /// Evaluates the arguments of a call into the function's frame.
    #[inline(always)]
    fn pass_arguments(&self, call: &CallFunction, body: &Body, frame: &[Variable]) -> Result<()> {
        let mut pairs = call.args.iter().zip(&body.params);
        pairs.try_for_each(|(arg, param)| fill(&frame[param.slot.index()], self.sequence(arg)?))
    }

    #[inline(never)]
    pub(crate) fn call_function(&self, call: &CallFunction) -> Result<Sequence> {
        let (state, id) = (self.state, call.function);
        let body = state.program.function(id)?;
        if call.tail {
            let frame = state.caches.spare_frame(body.slots);
            self.pass_arguments(call, body, &frame)?;
            state.caches.leave_tail_call(TailCall::Function(id, frame));
            return Ok(Sequence::EMPTY);
        } else if state.program.sheet.functions[id.index()].cache {
            return self.call_cached(call);
        }
        let mut frame = Frame::default();
        self.pass_arguments(call, body, frame.reset(body.slots))?;
        value_of_function(state, Some(self), id, &frame)
    }

    #[inline(never)]
    fn call_cached(&self, call: &CallFunction) -> Result<Sequence> {
        let mut args = call.args.iter().map(|arg| self.sequence(arg)).collect::<Result<Arguments>>()?;
        call_from(self.state, Some(self), call.function, &mut args)
    }

    #[inline(never)]
    pub(crate) fn push_function(&self, call: &CallFunction, out: &mut Output) -> Result<()> {
        if call.tail || self.state.program.sheet.functions[call.function.index()].cache {
            return out.sequence(self.call_function(call)?);
        }
        let (body, mut frame) = (self.state.program.function(call.function)?, Frame::default());
        self.pass_arguments(call, body, frame.reset(body.slots))?;
        self.push_function_in(call.function, &frame, out)
    }

    pub(crate) fn push_function_in(&self, id: FunctionId, frame: &[Variable], out: &mut Output) -> Result<()> {
        run_function(self.state, Some(self), id, frame, |cx, body| cx.push(body, out))
    }

    pub(crate) fn user_function(&self, id: FunctionId) -> Function {
        let function = &self.state.program.sheet.functions[id.index()];
        let implementation = Implementation::User(self.state.handle(), id).into();
        Function { name: Some(function.name.clone()), signature: function.signature.clone(), implementation }
    }

    pub(crate) fn inline_function(&self, code: &Arc<InlineFunction>) -> Result<Function> {
        let value = |&(slot, _): &(Slot, Slot)| Ok(crate::eval::read(self.variable(slot)?, Sequence::clone));
        let captured = code.captures.iter().map(value).collect::<Result<_>>()?;
        let implementation = Implementation::Inline(self.state.handle(), code.clone(), captured).into();
        Ok(Function { name: None, signature: code.signature.clone(), implementation })
    }

    /// A built-in or constructor function as an item, or XPST0017.
    #[inline(never)]
    pub(crate) fn builtin_function(
        &self,
        name: &QName,
        arity: usize,
        statics: &Statics,
        at: Location,
    ) -> Result<Function> {
        /// Only `fn:concat` takes more than a few.
        const MOST_ARGUMENTS: usize = 1 << 20;
        #[cfg(feature = "schema")]
        if let Some(function) = self.defined_constructor(name, statics).filter(|_| arity == 1) {
            return Ok(function);
        }
        let argument = |index: usize| Expr::new(Kind::Take(Slot(index as u32)), at);
        let (mut kind, signature, uses_focus) = match (constructor(name), Builtin::find_with_arity(name, arity)) {
            (Some((to, list)), _) if arity == 1 => {
                let cast = Cast { value: argument(0), to, list, optional: true, statics: statics.clone() };
                let params = vec![SequenceType::atomic(AtomicType::AnyAtomic, Occurs::Optional)];
                let result = SequenceType::atomic(to, if list { Occurs::Any } else { Occurs::Optional });
                (Kind::Cast(Box::new(cast)), Signature { params, result }, false)
            }
            (_, Some(builtin)) if arity <= MOST_ARGUMENTS => {
                let mut call = Call::new(name.clone(), (0..arity).map(argument).collect(), statics.clone());
                Builtin::complete(&mut call, at);
                for (index, default) in call.args.iter_mut().enumerate().skip(arity) {
                    if let Some(coercion) = builtin.coercion(index, false) {
                        *default = Expr::new(Kind::Coerce(Box::new((default.take(), coercion))), at);
                    }
                }
                let uses_focus = call.args.len() > arity || builtin.properties.has_any(FOCUS.and(CONTEXT_ROOT));
                (Kind::Call(Box::new(call)), builtin.declaration().signature(arity), uses_focus)
            }
            _ => return Err(err!(XPST0017, "there is no function {name}#{arity}")),
        };
        crate::eval::program::number_sites(&mut kind);
        let focus = self.saved_focus().filter(|_| uses_focus);
        let implementation = Implementation::Builtin(self.state.handle(), Box::new(Expr::new(kind, at)), focus).into();
        Ok(Function { name: Some(name.clone()), signature, implementation })
    }

    pub(crate) fn dynamic_call(&self, function: &Expr, args: &[Option<Expr>]) -> Result<Sequence> {
        let function = self
            .sequence(function)?
            .into_single()
            .map_err(|other| err!(XPTY0004, "a dynamic call needs one function, but has {} items", other.len()))?;
        function.check_arity(args.len())?;
        if args.iter().any(Option::is_none) {
            return self.partial_application(function, args);
        }
        function.call(&mut args.iter().flatten().map(|arg| self.sequence(arg)).collect::<Result<Arguments>>()?)
    }

    fn partial_application(&self, function: Item, args: &[Option<Expr>]) -> Result<Sequence> {
        let Some(Signature { params: all, result }) = function.signature() else { return Ok(Sequence::EMPTY) };
        let (mut fixed, mut params) = (Vec::new(), Vec::new());
        for (arg, declared) in args.iter().zip(all) {
            let role = format_args!("an argument of {function:?}");
            fixed.push(
                arg.as_ref().map(|arg| coerce_as(self.sequence(arg)?, &declared, "XPTY0004", &role)).transpose()?,
            );
            params.extend(arg.is_none().then_some(declared));
        }
        let call = move |rest: &mut [Sequence]| {
            let mut rest = rest.iter_mut().map(std::mem::take);
            function
                .call(&mut fixed.iter().filter_map(|arg| arg.clone().or_else(|| rest.next())).collect::<Arguments>())
        };
        Ok(Function::native(None, Signature { params, result }, call).into())
    }
}

/// The target of the constructor function with this name, and whether it is a list of that.
pub(crate) fn constructor(name: &QName) -> Option<(AtomicType, bool)> {
    match name.local() {
        _ if name.uri() != ns::XS => None,
        "NMTOKENS" => Some((AtomicType::NmToken, true)),
        "IDREFS" => Some((AtomicType::IdRef, true)),
        "ENTITIES" => Some((AtomicType::Entity, true)),
        "anyAtomicType" | "NOTATION" => None,
        local => AtomicType::from_name(local).map(|kind| (kind, false)),
    }
}
