//! Makes the kinds that the interpreter answers from a table or an index. Each relies on the form of its operands.

use flong_sef::{Choose, Expr, Kind, Tabled, ns};

use crate::analysis::Scope;
use crate::analysis::lookups::{KeySide, has_string_list};
use crate::analysis::walk::Place;

pub(super) fn encode(expr: &mut Expr, place: Place, scope: &Scope) {
    let at = expr.at;
    expr.kind = match std::mem::take(&mut expr.kind) {
        // `x = ('a', 'b', …)` looks all of `x` up in a table.
        Kind::GeneralCompare(it)
            if has_string_list(&it)
                && scope.can_read_ahead(&it.left, Place { is_whole: it.statics.backwards, ..place }) =>
        {
            Kind::OneOf(Tabled::new(*it))
        }
        Kind::Choose(choose) => switches(choose, at, scope),
        Kind::Filter(mut filter) => match (scope.join_key(&filter.predicate.test), &mut filter.predicate.test.kind) {
            (Some(side), Kind::GeneralCompare(it) | Kind::ValueCompare(it)) => {
                if side == KeySide::Right {
                    std::mem::swap(&mut it.left, &mut it.right);
                }
                Kind::Join(filter)
            }
            _ => Kind::Filter(filter),
        },
        Kind::Call(mut call) if call.name.is(ns::FN, "key") => {
            // `fn:key` atomizes its second argument itself.
            if let Some(value) = call.args.get_mut(1)
                && let Kind::Atomize(operand) = &mut value.kind
            {
                *value = operand.take();
            }
            Kind::Key(call)
        }
        other => other,
    };
}

/// A choice that starts by comparing one operand with string after string evaluates it once and looks it up.
fn switches(mut choose: Box<Choose>, at: flong_sef::Location, scope: &Scope) -> Kind {
    let count = scope.switch_length(&choose.branches);
    if count == 0 {
        return Kind::Choose(choose);
    }
    if count < choose.branches.len() {
        let rest = Choose { branches: choose.branches.split_off(count), otherwise: choose.otherwise.take() };
        choose.otherwise = Expr::new(flong_sef::with_stack(|| switches(Box::new(rest), at, scope)), at);
    }
    Kind::Switch(Tabled::new(*choose))
}
