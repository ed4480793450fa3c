//! The value of a `func:function`. Each `func:result` gives an array of one member, so that an empty value still
//! counts as a result. Where the body plainly gives at most one, the arrays are taken away again.

use flong_sef as sef;
use flong_sef::{Call, Expr, QName, ns};

use super::{BodyCompiler, node, string};
use crate::front::xslt::tree::Element;

impl BodyCompiler<'_> {
    pub(super) fn function_result(&mut self, element: &Element) -> sef::Kind {
        sef::Kind::SquareArray(vec![self.variable_value(element, &element.name, "XTTE0780")])
    }
}

/// The value of a function, given its sequence constructor.
pub(crate) fn function_value(body: Expr, function: &Element) -> Expr {
    let mut plain = body.clone();
    if unwrap_results(&mut plain, function) {
        return plain;
    }
    let name = QName::new("flong", ns::INTERNAL, "function-result");
    node(sef::Kind::Call(Box::new(Call::new(name, vec![body], function.statics()))), function)
}

/// Fails unless every way through the expression gives nothing, or ends in a result that follows nothing.
fn unwrap_results(expr: &mut Expr, function: &Element) -> bool {
    let unwrap = |part: &mut Expr| flong_sef::with_stack(|| unwrap_results(part, function));
    match &mut expr.kind {
        sef::Kind::SquareArray(members) if members.len() == 1 => *expr = members.remove(0),
        sef::Kind::Empty => *expr = string("", function),
        sef::Kind::Message(_) => expr.kind = sef::Kind::Sequence(vec![expr.take(), string("", function)]),
        sef::Kind::Let(binding) => return unwrap(&mut binding.body),
        sef::Kind::Choose(it) => {
            return it.branches.iter_mut().all(|[_, branch]| unwrap(branch)) && unwrap(&mut it.otherwise);
        }
        sef::Kind::Sequence(parts) => {
            return parts.split_last_mut().is_some_and(|(last, before)| before.iter().all(is_silent) && unwrap(last));
        }
        _ => return false,
    }
    true
}

fn is_silent(expr: &Expr) -> bool {
    flong_sef::with_stack(|| match &expr.kind {
        sef::Kind::Empty | sef::Kind::Message(_) => true,
        sef::Kind::Choose(it) => it.branches.iter().all(|[_, branch]| is_silent(branch)) && is_silent(&it.otherwise),
        _ => false,
    })
}
