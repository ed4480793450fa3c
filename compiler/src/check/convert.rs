//! Adds the conversions that calls need, and drops or narrows those that types make needless.

use flong_runtime::functions::Builtin;
use flong_sef::{AtomicType, Coercion, Expr, ItemType, Kind, Occurs, SequenceType};

use crate::analysis::Scope;
use crate::analysis::walk::{Pass, Place};

/// Wraps each argument that may not have its parameter's type in a `Coerce`, which `added` is then shown.
pub(super) fn add_conversions(expr: &mut Expr, scope: &Scope, focus: &ItemType, added: &mut dyn FnMut(&Expr)) {
    let mut require = |arg: &mut Expr, to: &SequenceType, backwards, coercion: &dyn Fn() -> Option<Coercion>| {
        if !to.is_any()
            && !scope.shape(arg, focus).needs_no_conversion(to, backwards)
            && let Some(coercion) = coercion()
        {
            arg.kind = Kind::Coerce(Box::new((arg.take(), coercion)));
            added(arg);
        }
    };
    let coercion = |to: &SequenceType, role, backwards| {
        Some(Coercion { backwards, ..Coercion::new(to.clone(), "XPTY0004", role) })
    };
    match &mut expr.kind {
        Kind::Call(call) => {
            let (Some(builtin), backwards) = (Builtin::linked(call.link), call.statics.backwards) else { return };
            for (index, arg) in call.args.iter_mut().enumerate() {
                if let Some(param) = builtin.declaration().param(index) {
                    require(arg, &param.declared, backwards, &|| builtin.coercion(index, backwards));
                }
            }
        }
        Kind::CallFunction(call) => {
            let (function, backwards) = (&scope.summary.functions[call.function.index()], call.backwards);
            for ((arg, to), position) in call.args.iter_mut().zip(&function.signature.params).zip(1..) {
                require(arg, to, backwards, &|| {
                    coercion(to, format!("argument {position} of {}()", function.name), backwards)
                });
            }
        }
        Kind::CallTemplate(call) => {
            let typed = &scope.summary.templates[call.template.index()].typed_params;
            for given in call.params.iter_mut().filter(|given| !given.tunnel) {
                if let Some((_, it)) = typed.iter().find(|param| param.0 == given.name) {
                    require(&mut given.value, &it.to, it.backwards, &|| Some(it.clone()));
                }
            }
        }
        Kind::AnalyzeString(it) => {
            let (to, backwards) = (SequenceType::atomic(AtomicType::String, Occurs::Optional), it.statics.backwards);
            require(&mut it.select, &to, backwards, &|| {
                coercion(&to, "the input of xsl:analyze-string".into(), backwards)
            });
        }
        _ => {}
    }
}

/// Removes a conversion that does nothing, or moves it into the branches that need it, which leaves calls in the
/// others in tail position. `finish` gets each conversion that it makes.
pub(crate) fn settle<'s, P: Pass<'s>>(
    pass: &mut P,
    expr: &mut Expr,
    place: Place,
    finish: fn(&mut P, &mut Expr, Place),
) {
    let Kind::Coerce(it) = &mut expr.kind else { return };
    let ((value, coercion), scope) = (&mut **it, pass.scope());
    let passes = |value: &Expr| scope.shape(value, place.focus).passes(coercion);
    if passes(value) {
        *expr = value.take();
        return;
    }
    let is_per_item = coercion.to.occurs == Occurs::Any;
    let ends_in_call = ends_in_call(value);
    // A list that grows by an item at a time is then not checked again from its start.
    let extends_a_list = matches!(&value.kind, Kind::Sequence(parts)
        if parts.iter().any(|part| matches!(part.kind, Kind::Variable(_)) && passes(part)));
    let parts: Vec<&mut Expr> = match &mut value.kind {
        Kind::Let(binding) => vec![&mut binding.body],
        Kind::Choose(it) if ends_in_call => {
            it.branches.iter_mut().map(|it| &mut it[1]).chain([&mut it.otherwise]).collect()
        }
        Kind::Sequence(parts) if is_per_item && (ends_in_call || extends_a_list) => parts.iter_mut().collect(),
        _ => return,
    };
    for part in parts {
        *part = Expr::new(Kind::Coerce(Box::new((part.take(), coercion.clone()))), expr.at);
        flong_sef::with_stack(|| finish(pass, part, place));
    }
    *expr = value.take();
}

fn ends_in_call(expr: &Expr) -> bool {
    flong_sef::with_stack(|| match &expr.kind {
        Kind::CallFunction(_) | Kind::CallTemplate(_) => true,
        Kind::Let(binding) => ends_in_call(&binding.body),
        Kind::Choose(it) => ends_in_call(&it.otherwise) || it.branches.iter().any(|it| ends_in_call(&it[1])),
        Kind::Sequence(parts) => parts.last().is_some_and(ends_in_call),
        _ => false,
    })
}
