//! Replaces a call of a small function or named template by its body.
//!
//! Only components that call no other and have no effect qualify, so inlining ends, and an error inside one is
//! still traced to it by its location.

use std::collections::HashMap;

use flong_sef::{Body, CallTemplate, ContextItem, Expr, FunctionId, Kind, Lazy, Let, Stylesheet, TemplateId};

use crate::check::{self, Checker, Uses, frame, roots};

/// The most nodes that a body may have.
const MOST_NODES: usize = 48;

/// Bodies as the front end left them.
#[derive(Default)]
pub(super) struct SmallComponents {
    functions: HashMap<FunctionId, Body>,
    templates: HashMap<TemplateId, Body>,
}

fn if_small(body: &Lazy<Body>, forbidden: Uses, checker: &Checker) -> Option<Body> {
    let (mut size, mut is_leaf) = (0, true);
    for root in roots(body) {
        root.walk(&mut |expr| {
            size += 1;
            is_leaf &= !matches!(expr.kind, Kind::CallFunction(_) | Kind::CallTemplate(_) | Kind::Try(_));
        });
    }
    let is_small = is_leaf && size <= MOST_NODES && !roots(body).any(|root| checker.uses(root).has(forbidden));
    body.get().filter(|_| is_small).cloned()
}

pub(crate) fn collect_small_components(sheet: &Stylesheet, checker: &mut Checker) {
    // A function has none of its caller's XSLT context, and only a `func:function` has its focus.
    let forbidden = Uses::EFFECTS | Uses::XSLT_CONTEXT;
    for (function, id) in sheet.functions.iter().zip(0..).filter(|(function, _)| !function.cache) {
        let body =
            if_small(&function.body, forbidden | if function.has_focus { Uses::NOTHING } else { Uses::FOCUS }, checker);
        checker.optimizer.small.functions.extend(body.map(|body| (FunctionId(id), body)));
    }
    for (template, id) in sheet.templates.iter().zip(0..) {
        if template.name.is_some() && template.context_item == ContextItem::default() {
            let body =
                if_small(&template.body, forbidden, checker).filter(|body| !body.params.iter().any(|it| it.tunnel));
            checker.optimizer.small.templates.extend(body.map(|body| (TemplateId(id), body)));
        }
    }
}

/// Applies to a call before its arguments are checked: they become variables around the body.
pub(crate) fn inline_call(expr: &mut Expr, checker: &mut Checker) {
    let small = &checker.optimizer.small;
    let (body, arguments) = match &mut expr.kind {
        Kind::CallFunction(call) => {
            let Some(body) = small.functions.get(&call.function) else { return };
            let function = &checker.summary.functions[call.function.index()];
            let convert = |((arg, to), position): ((&mut Expr, _), _)| {
                let coercion = check::argument(to, position, &function.name, call.backwards);
                Some(Expr::new(Kind::Coerce(Box::new((arg.take(), coercion))), arg.at))
            };
            (body, call.args.iter_mut().zip(&function.signature.params).zip(1..).map(convert).collect())
        }
        Kind::CallTemplate(call) => {
            let Some(body) = small.templates.get(&call.template) else { return };
            let Some(arguments) = template_arguments(call, body, checker) else { return };
            (body, arguments)
        }
        _ => return,
    };
    let mut body = body.clone();
    let (first, count) = (checker.slots() as u32, frame::slots_of(&mut body));
    (0..count).for_each(|_| _ = checker.fresh_slot());
    frame::each_slot_of_body(&mut body, &mut |slot| slot.0 += first);
    let bindings = body.params.into_iter().zip(arguments).rev();
    *expr = bindings.fold(body.expr, |scope, (param, argument): (_, Option<Expr>)| {
        let value = argument.or(param.default).unwrap_or_default();
        Expr::new(Kind::Let(Box::new(Let::new(param.slot, value, scope))), expr.at)
    });
}

/// The supplied value of each parameter, converted. `None` if the call has to stay a call.
fn template_arguments(call: &mut CallTemplate, body: &Body, checker: &Checker) -> Option<Vec<Option<Expr>>> {
    let is_supplied = |param: &flong_sef::Param| call.params.iter().any(|given| given.name == param.name);
    // Arguments are evaluated in another order, so they must have no effects.
    let is_simple = call.params.iter().all(|given| !given.tunnel && !checker.uses(&given.value).has(Uses::EFFECTS));
    if !is_simple || !body.params.iter().all(|param| param.default.is_some() || is_supplied(param)) {
        return None;
    }
    let argument = |param: &flong_sef::Param| {
        let value = call.params.iter_mut().find(|given| given.name == param.name)?.value.take();
        Some(match (param.coercion.clone(), value.at) {
            (Some(coercion), at) => Expr::new(Kind::Coerce(Box::new((value, coercion))), at),
            (None, _) => value,
        })
    };
    Some(body.params.iter().map(argument).collect())
}
