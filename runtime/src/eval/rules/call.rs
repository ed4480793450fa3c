//! Calls templates: their parameters, their frames, and tail calls as loops.
//!
//! `xsl:call-template` knows its target, so it evaluates each parameter straight into the frame that will read it.

use flong_atomic::{Error, Result, err};
use flong_sef::{Body, CallTemplate, ContextItem, ContextUse, FunctionId, ModeId, TemplateId, WithParam};
use smallvec::SmallVec;

use crate::construct::Output;
use crate::eval::{Context, Frame, Variable};
use crate::model::value::Focus;
use crate::model::{Sequence, coerce};

/// The id of a parameter's name, and its value.
pub(crate) type Param = (u32, Sequence);
pub(crate) type Params = SmallVec<[Param; 4]>;

/// A call that waits for its caller to return. A template or a function comes with its frame.
pub(crate) enum TailCall {
    Template(TemplateId, Vec<Variable>),
    Rule(Focus, ModeId, Vec<Param>),
    Function(FunctionId, Vec<Variable>),
}

impl Context<'_> {
    /// Evaluates parameters, and runs `call` with the ordinary ones in a context that has the tunnel ones.
    #[inline]
    pub(crate) fn with_params<R>(
        &self,
        params: &[WithParam],
        call: impl FnOnce(&Context, &mut Params) -> Result<R>,
    ) -> Result<R> {
        let (mut ordinary, mut tunnel) = (Params::new(), Vec::new());
        for param in params {
            let value = (param.name.id(), self.binding_value(&param.value)?);
            if param.tunnel { tunnel.push(value) } else { ordinary.push(value) }
        }
        self.with_tunnel(tunnel, |cx| call(cx, &mut ordinary))
    }

    /// Runs `call` in the context of an invocation that adds these tunnel parameters.
    #[inline]
    fn with_tunnel<R>(&self, mut tunnel: Vec<Param>, call: impl FnOnce(&Context) -> Result<R>) -> Result<R> {
        let (env, tunnelling);
        let cx = if tunnel.is_empty() && self.env.suits_invocation() {
            // It has never had room for anything, and this saves a call.
            std::mem::forget(tunnel);
            self
        } else {
            inherit(&mut tunnel, self.env.tunnel);
            env = self.env.for_invocation(&tunnel);
            tunnelling = self.with_env(&env);
            &tunnelling
        };
        call(cx)
    }

    #[inline(never)]
    pub(crate) fn call_template(&self, call: &CallTemplate, out: &mut Output) -> Result<()> {
        let (body, mut tunnel) = (self.state.program.template(call.template)?, Vec::new());
        if call.tail {
            let frame = self.state.caches.spare_frame(body.slots);
            self.pass(&call.params, body, &frame, &mut tunnel)?;
            self.state.caches.leave_tail_call(TailCall::Template(call.template, frame));
            return Ok(());
        }
        let mut frame = Frame::default();
        self.pass(&call.params, body, frame.reset(body.slots), &mut tunnel)?;
        self.with_tunnel(tunnel, |cx| {
            cx.shared().nested(|| cx.start_in_frame(call.template, body, &frame, &[], out))?;
            frame.reset(0);
            cx.finish_tail_calls(cx.env.mode, cx.env.rule, out)
        })
    }

    /// Evaluates the parameters of a call, which the compiler has converted, into the frame of the body.
    #[inline(always)]
    fn pass(&self, given: &[WithParam], body: &Body, frame: &[Variable], tunnel: &mut Vec<Param>) -> Result<()> {
        // They are mostly given in the order in which they are declared.
        let mut later = &body.params[..];
        for WithParam { name, tunnel: is_tunnel, value } in given {
            if *is_tunnel {
                tunnel.push((name.id(), self.binding_value(value)?));
                continue;
            }
            let is_it = |declared: &&flong_sef::Param| declared.name.id() == name.id() && !declared.tunnel;
            let mut rest = later.iter();
            match rest.find(is_it).inspect(|_| later = rest.as_slice()).or_else(|| body.params.iter().find(is_it)) {
                Some(declared) => self.evaluate_into(value, &frame[declared.slot.index()])?,
                None => drop(self.binding_value(value)?),
            }
        }
        Ok(())
    }

    /// Runs a template, with its tail calls.
    pub(crate) fn run_template(&self, id: TemplateId, params: &[Param], out: &mut Output) -> Result<()> {
        self.shared().nested(|| self.start_template(id, params, out))?;
        self.finish_tail_calls(self.env.mode, self.env.rule, out)
    }

    /// Makes the tail calls that a template left, which ran with this focus, mode and rule.
    #[inline]
    pub(super) fn finish_tail_calls(&self, mode: ModeId, rule: Option<u32>, out: &mut Output) -> Result<()> {
        if self.state.caches.has_tail_call() {
            self.shared().nested(|| self.tail_call_loop(mode, rule, out))
        } else {
            Ok(())
        }
    }

    #[inline(never)]
    fn tail_call_loop(&self, mode: ModeId, rule: Option<u32>, out: &mut Output) -> Result<()> {
        let (mut focus, mut env) = (None::<Focus>, self.env.for_rule(mode, rule));
        let mut calls = 0;
        while let Some(call) = self.state.caches.take_tail_call() {
            self.shared().count_tail_call(&mut calls)?;
            match call {
                TailCall::Template(id, frame) => {
                    let cx = focus.as_ref().map_or(*self, |it| self.with_focus(&it.item, it.position, it.size));
                    cx.with_env(&env).start_in_frame(id, self.state.program.template(id)?, &frame, &[], out)?;
                    self.state.caches.keep_spare_frame(frame);
                }
                TailCall::Rule(next, mode, params) => {
                    let (next, rules) = (focus.insert(next), self.state.program.rules(mode)?);
                    let cx = self.with_focus(&next.item, next.position, next.size);
                    #[cfg(feature = "schema")]
                    if cx.may_have_nested_rules(mode) && cx.apply_nested(&next.item, mode, None, &params, out)? {
                        continue;
                    }
                    env = env.for_rule(mode, cx.best_rule(rules, &next.item)?);
                    cx.start_rule(&next.item, mode, rules, env.rule, &params, out)?;
                }
                TailCall::Function(id, frame) => self.push_function_in(id, &frame, out)?,
            }
        }
        Ok(())
    }

    /// Runs a template up to its tail call.
    #[inline(always)]
    pub(super) fn start_template(&self, id: TemplateId, params: &[Param], out: &mut Output) -> Result<()> {
        let program = &*self.state.program;
        let (declared, body) = (&program.sheet.templates[id.index()].context_item, program.template(id)?);
        if body.slots != 0 || !takes_any_focus(declared) {
            self.start_in_new_frame(id, body, params, out)
        } else if body.expr.is_empty() {
            Ok(())
        } else {
            self.push(&body.expr, out).map_err(|error| self.trace_template(error, id))
        }
    }

    #[inline(never)]
    fn start_in_new_frame(&self, id: TemplateId, body: &Body, params: &[Param], out: &mut Output) -> Result<()> {
        self.start_in_frame(id, body, Frame::default().reset(body.slots), params, out)
    }

    /// The parameters that are not in the frame yet come from `params`, from the tunnel or from their defaults.
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn start_in_frame(
        &self,
        id: TemplateId,
        body: &Body,
        frame: &[Variable],
        params: &[Param],
        out: &mut Output,
    ) -> Result<()> {
        let (mut cx, declared) = (self.with_frame(frame), &self.state.program.sheet.templates[id.index()].context_item);
        let mut run = || {
            if !takes_any_focus(declared) && !self.keeps_focus(declared)? {
                cx = cx.without_focus();
            }
            for param in &body.params {
                let variable = &frame[param.slot.index()];
                if variable.borrow().is_none() {
                    cx.supply(param, if param.tunnel { cx.env.tunnel } else { params }, variable)?;
                }
            }
            cx.push(&body.expr, out)
        };
        run().map_err(|error| self.trace_template(error, id))
    }

    #[inline]
    fn supply(&self, param: &flong_sef::Param, given: &[Param], variable: &Variable) -> Result<()> {
        let value = match (given.iter().find(|it| it.0 == param.name.id()), &param.coercion, &param.default) {
            (Some((_, value)), None, _) => value.clone(),
            (Some((_, value)), Some(coercion), _) => coerce(value.clone(), coercion)?,
            (None, _, Some(default)) => return self.evaluate_into(default, variable),
            (None, ..) => return Err(err!(XTDE0700, "the required parameter ${} was not supplied", param.name)),
        };
        self.set(param.slot, value)
    }

    /// `xsl:context-item`.
    fn keeps_focus(&self, declared: &ContextItem) -> Result<bool> {
        match (declared.usage, self.focus, &declared.item_type) {
            (ContextUse::Absent, ..) => Ok(false),
            (ContextUse::Required, None, _) => Err(err!(XTTE3090, "the template needs a context item")),
            (_, Some(item), Some(wanted)) if !item.is_instance_of(wanted) => {
                Err(err!(XTTE0590, "the template's context item must be {wanted}, but is {item:?}"))
            }
            _ => Ok(true),
        }
    }

    #[cold]
    pub(crate) fn trace_template(&self, error: Error, id: TemplateId) -> Error {
        self.state.trace(error, &self.describe_template(id), self.state.program.sheet.templates[id.index()].at)
    }

    pub(crate) fn describe_template(&self, id: TemplateId) -> String {
        let template = &self.state.program.sheet.templates[id.index()];
        match (&template.name, &template.matches) {
            (_, Some(pattern)) => format!("template match=\"{pattern}\""),
            (Some(name), _) => format!("template name=\"{name}\""),
            _ => "a template".into(),
        }
    }
}

#[inline]
fn takes_any_focus(declared: &ContextItem) -> bool {
    declared.usage == ContextUse::Optional && declared.item_type.is_none()
}

/// Adds the caller's tunnel parameters, apart from those that are given anew.
fn inherit(given: &mut Vec<Param>, inherited: &[Param]) {
    let count = given.len();
    given.reserve(inherited.len());
    for old in inherited {
        if given[..count].iter().all(|new| new.0 != old.0) {
            given.push(old.clone());
        }
    }
}
