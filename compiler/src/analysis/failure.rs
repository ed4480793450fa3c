//! Whether an expression may raise a dynamic error, and whether that or an effect may come after its first items.
//!
//! A `focus` is the type of the context item, or `None` where there may be none. Reaching a limit does not count.

use flong_sef::{ArithmeticOp, AtomicType, Demand, Expr, ItemType, Kind, Part, When, with_stack};

use super::Scope;
use super::effects::Effects;
use super::operands::{each_part, was_whole};
use super::shape::Shape;

/// Whether the value has an effective boolean value.
fn has_truth(shape: &Shape) -> bool {
    use AtomicType::*;
    let is_simple = [Boolean, String, UntypedAtomic, AnyUri, Numeric].into_iter().any(|kind| shape.is(kind));
    shape.is_nodes() || is_simple && !shape.occurs.allows_many()
}

impl Scope<'_> {
    pub fn may_fail(&self, expr: &Expr, focus: Option<&ItemType>) -> bool {
        self.may_fail_itself(expr, focus)
            || self.any_operand(expr, focus, &mut |operand, _, focus| self.may_fail(operand, focus))
    }

    /// Whether a consumer that stops early may escape an error which evaluating all of the expression would raise.
    pub fn may_fail_late(&self, expr: &Expr, focus: Option<&ItemType>) -> bool {
        let itself = |expr: &Expr, focus: Option<&ItemType>| self.may_fail_itself(expr, focus);
        self.happens_late(expr, focus, true, &itself, &|expr, focus| self.may_fail(expr, focus))
    }

    /// Whether a consumer that stops early may escape an effect.
    pub fn acts_late(&self, expr: &Expr) -> bool {
        self.happens_late(expr, None, false, &|_, _| false, &|expr, _| self.effects(expr).has(Effects::ACTS))
    }

    /// An expression gives its items one at a time only if it evaluates some operand as far as it is itself evaluated.
    /// `as_written` takes a mapping that was a path to be evaluated whole, as the path would be.
    fn happens_late(
        &self,
        expr: &Expr,
        focus: Option<&ItemType>,
        as_written: bool,
        itself: Test,
        within: Test,
    ) -> bool {
        let mut is_lazy = false;
        expr.each_operand(&mut |_, edge| is_lazy |= edge.demand == Demand::AsParent);
        is_lazy
            && !(as_written && was_whole(expr))
            && (itself(expr, focus)
                || self.any_operand(expr, focus, &mut |operand, edge, focus| match edge.when {
                    When::IfWhole | When::Repeatedly => within(operand, focus),
                    When::Always | When::Maybe | When::Later => {
                        edge.demand == Demand::AsParent && self.happens_late(operand, focus, as_written, itself, within)
                    }
                }))
    }

    /// Whether `test` holds for an operand, which it is given with its edge and its focus. An error in a pattern or
    /// in the body of a function item is none of the expression's.
    fn any_operand(
        &self,
        expr: &Expr,
        focus: Option<&ItemType>,
        test: &mut dyn FnMut(&Expr, flong_sef::Edge, Option<&ItemType>) -> bool,
    ) -> bool {
        let (mut first, mut found) = (None, false);
        with_stack(|| {
            each_part(expr, &mut |part| {
                if let (Part::Operand(operand, edge), false) = (part, found) {
                    let first = *first.get_or_insert(operand);
                    let inner = self.inner_focus(edge.focus, first, focus.unwrap_or(&ItemType::Any));
                    let focus = if edge.focus == flong_sef::Focus::Same { focus } else { inner.as_ref() };
                    found = edge.when != When::Later && test(operand, edge, focus);
                }
            })
        });
        found
    }

    fn may_fail_itself(&self, expr: &Expr, focus: Option<&ItemType>) -> bool {
        self.summary.own_effects(expr).has(Effects::MAY_FAIL) && !self.types_rule_out_failure(expr, focus)
    }

    fn types_rule_out_failure(&self, expr: &Expr, focus: Option<&ItemType>) -> bool {
        let of = |operand: &Expr| self.shape(operand, focus.unwrap_or(&ItemType::Any));
        let is_single = |shape: &Shape| !shape.occurs.allows_many();
        match &expr.kind {
            Kind::ContextItem | Kind::Current | Kind::ContextPosition | Kind::ContextSize => focus.is_some(),
            Kind::Step(..) | Kind::Steps(_) => matches!(focus, Some(ItemType::Node(_))),
            Kind::Variable(slot) => !self.variable(*slot).may_fail,
            Kind::Not(test) => has_truth(&of(test)),
            Kind::And(tests) | Kind::Or(tests) => tests.iter().all(|test| has_truth(&of(test))),
            Kind::Some(it) | Kind::Every(it) => has_truth(&of(&it.body)),
            Kind::Choose(it) => it.branches.iter().all(|[test, _]| has_truth(&of(test))),
            Kind::Filter(it) => has_truth(&self.shape(&it.predicate.test, &of(&it.base).item)),
            Kind::ItemAt(pair) => has_truth(&of(&pair[1])),
            Kind::Union(operands) => operands.iter().all(|operand| of(operand).is_nodes()),
            Kind::Intersect(pair) | Kind::Except(pair) => pair.iter().all(|operand| of(operand).is_nodes()),
            Kind::Atomize(operand) | Kind::StringValue(operand) | Kind::NumberValue(operand) => of(operand).is_plain(),
            Kind::Concat(parts) => parts.iter().all(|part| of(part).is_plain()),
            Kind::GeneralCompare(it) | Kind::ValueCompare(it) => {
                let sides = [of(&it.left), of(&it.right)];
                (sides.iter().all(Shape::is_text) || sides.iter().all(|side| side.is(AtomicType::Numeric)))
                    && (matches!(expr.kind, Kind::GeneralCompare(_)) || sides.iter().all(is_single))
            }
            Kind::Arithmetic(it) => {
                let is_number =
                    |shape: Shape| is_single(&shape) && (shape.is(AtomicType::Integer) || shape.is(AtomicType::Double));
                matches!(it.op, ArithmeticOp::Add | ArithmeticOp::Subtract)
                    && is_number(of(&it.left))
                    && is_number(of(&it.right))
            }
            Kind::Coerce(it) => {
                let (given, to) = (of(&it.0), &it.1.to);
                matches!(to.item, ItemType::Atomic(AtomicType::String | AtomicType::AnyAtomic))
                    && given.is_text()
                    && given.occurs.is_within(to.occurs)
            }
            _ => false,
        }
    }
}

/// A question about an expression with its focus.
type Test<'t> = &'t dyn Fn(&Expr, Option<&ItemType>) -> bool;
