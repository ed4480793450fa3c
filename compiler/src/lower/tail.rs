//! Marks the calls after which nothing is left to do, so that recursion through them takes no stack.

use flong_sef::{Axis, Choose, Expr, Kind, WithParam};

/// A function may end in a call of a function, and a template in one of a template.
pub(super) fn mark(expr: &mut Expr, in_function: bool) {
    // Tunnel parameters live in the frame of the instruction that sets them.
    let is_plain = |params: &[WithParam]| !in_function && !params.iter().any(|param| param.tunnel);
    flong_sef::with_stack(|| match &mut expr.kind {
        Kind::Let(binding) => mark(&mut binding.body, in_function),
        Kind::Sequence(parts) => parts.last_mut().into_iter().for_each(|last| mark(last, in_function)),
        Kind::Choose(choose) => mark_branches(choose, in_function),
        Kind::Switch(it) => mark_branches(&mut it.0, in_function),
        Kind::CallFunction(call) => call.tail = in_function,
        Kind::CallTemplate(call) => call.tail = is_plain(&call.params),
        Kind::ApplyTemplates(apply) => {
            apply.tail = is_plain(&apply.params) && apply.select.as_ref().is_some_and(may_recur)
        }
        _ => {}
    });
}

fn mark_branches(choose: &mut Choose, in_function: bool) {
    choose.branches.iter_mut().for_each(|[_, branch]| mark(branch, in_function));
    mark(&mut choose.otherwise, in_function);
}

/// A walk down the tree ends with the tree's depth. Others, along siblings above all, may go on for long.
fn may_recur(select: &Expr) -> bool {
    match &select.kind {
        Kind::Step(axis, _) => !matches!(axis, Axis::Child | Axis::Attribute),
        Kind::Filter(filter) => may_recur(&filter.base),
        Kind::Steps(_) | Kind::Union(_) => false,
        _ => true,
    }
}
