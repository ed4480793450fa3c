//! The walk that the checker, the optimizer and the lowering share: bottom-up, with the type of the focus and of every
//! variable known at each place.

use std::sync::Arc;

use flong_sef::{Body, Bound, Expr, Focus, ItemType, Kind, Part, Pattern, Predicate, SequenceType, with_stack};

use super::Scope;
use super::code::{CodeMut, Owner, Piece};
use super::operands::{each_part_mut, holds_its_operand, is_whole, was_whole};
use super::shape::Shape;
use super::summary::matched_type;

/// Where an expression stands.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    /// The type of the context item, if there is one.
    pub focus: &'a ItemType,
    /// There certainly is one.
    pub has_focus: bool,
    /// The code as it was written evaluates all of the expression.
    pub is_whole: bool,
    pub is_in_pattern: bool,
    /// A mark of streaming around it depends on its kind, which must stay.
    pub is_held: bool,
}

impl<'a> Place<'a> {
    /// The focus, as the questions about failure take it.
    pub fn certain_focus(self) -> Option<&'a ItemType> {
        self.has_focus.then_some(self.focus)
    }

    fn of_predicate(self, focus: &'a ItemType) -> Place<'a> {
        Place { focus, has_focus: true, is_whole: false, is_held: false, ..self }
    }
}

pub(crate) trait Pass<'s> {
    fn scope(&mut self) -> &mut Scope<'s>;

    /// Before an expression's operands.
    fn enter(&mut self, _: &mut Expr, _: Place) {}

    /// After them.
    fn leave(&mut self, expr: &mut Expr, place: Place);

    /// After the test of a filter or of a pattern. The place is that of the test.
    fn predicate(&mut self, _: &mut Predicate, _: Place) {}

    /// After all the predicates of a pattern.
    fn pattern(&mut self, _: &mut Pattern) {}
}

pub(crate) fn walk<'s>(pass: &mut dyn Pass<'s>, owner: Owner, code: &mut CodeMut) {
    let start = pass.scope().summary.start(owner);
    let (focus, has_focus) = (start.focus, start.has_focus);
    let place = Place { focus, has_focus, is_whole: true, is_in_pattern: false, is_held: false };
    match code {
        Piece::Body(it) => body(pass, it, start.params, place),
        Piece::Pattern(matcher) => pattern(pass, &mut matcher.pattern, place),
    }
}

fn body(pass: &mut dyn Pass, body: &mut Body, declared: &[SequenceType], place: Place) {
    for (index, param) in body.params.iter_mut().enumerate() {
        param.default.iter_mut().for_each(|default| expression(pass, default, place));
        let declared = declared.get(index).or(param.coercion.as_ref().map(|coercion| &coercion.to));
        pass.scope().declare(param.slot, declared.map_or(Shape::ANY, Shape::declared), false);
    }
    expression(pass, &mut body.expr, place);
}

fn pattern(pass: &mut dyn Pass, whole: &mut Pattern, outer: Place) {
    let outer = Place { is_in_pattern: true, ..outer };
    let predicates = |pass: &mut dyn Pass, all: &mut [Predicate], focus: &ItemType| {
        for predicate in all {
            expression(pass, &mut predicate.test, outer.of_predicate(focus));
            pass.predicate(predicate, outer.of_predicate(focus));
        }
    };
    whole.walk_mut(&mut |part| match part {
        Pattern::Item(all) => predicates(pass, all, &ItemType::Any),
        Pattern::Step(step) => predicates(pass, &mut step.predicates, &ItemType::Node(step.test.clone())),
        Pattern::Rooted(expr) | Pattern::Selection(expr) => expression(pass, expr, outer.of_predicate(&ItemType::NODE)),
        Pattern::WithCurrent(slot, inner) => pass.scope().declare(*slot, Shape::one(matched_type(inner)), false),
        Pattern::Union(_) | Pattern::Intersect(_) | Pattern::Except(_) => {}
    });
    pass.pattern(whole);
}

fn expression(pass: &mut dyn Pass, expr: &mut Expr, place: Place) {
    with_stack(|| {
        pass.enter(expr, place);
        if let Kind::InlineFunction(function) = &mut expr.kind {
            let function = Arc::make_mut(function);
            let inner = Place { focus: &ItemType::Any, has_focus: false, is_whole: true, is_held: false, ..place };
            body(pass, &mut function.body, &function.signature.params, inner);
        } else if let (Some(item), Kind::Filter(filter)) = (parts(pass, expr, place), &mut expr.kind) {
            pass.predicate(&mut filter.predicate, place.of_predicate(&item));
        }
        pass.leave(expr, place);
    });
}

/// Gives the type of the focus that the expression last set, if it set one.
fn parts(pass: &mut dyn Pass, expr: &mut Expr, place: Place) -> Option<ItemType> {
    let (is_held, is_parent_whole) = (holds_its_operand(expr), place.is_whole || was_whole(expr));
    let (mut first, mut last, mut inner) = (None::<&Expr>, None::<&Expr>, None);
    each_part_mut(expr, &mut |part| match part {
        Part::Operand(operand, edge) => {
            let mut place = Place { is_whole: is_whole(edge, is_parent_whole), is_held, ..place };
            if edge.focus != Focus::Same {
                inner = pass.scope().inner_focus(edge.focus, first.unwrap_or(operand), place.focus);
                (place.focus, place.has_focus) = (inner.as_ref().unwrap_or(&ItemType::Any), inner.is_some());
            }
            expression(pass, operand, place);
            last = Some(operand);
            first = first.or(last);
        }
        Part::Pattern(it) => pattern(pass, it, place),
        Part::Binds(slot, bound) => {
            let scope = pass.scope();
            let (shape, may_fail) = match (bound, last) {
                (Bound::Value, Some(it)) => (scope.shape(it, place.focus), scope.may_fail(it, place.certain_focus())),
                (Bound::Item, Some(source)) => (Shape::one(scope.shape(source, place.focus).item), false),
                (Bound::Varying(Some(declared)), _) => (Shape::declared(declared), false),
                (Bound::Varying(None), _) | (_, None) => (Shape::ANY, false),
            };
            scope.declare(*slot, shape, may_fail);
        }
        Part::Reads(_) | Part::Assigns(_) | Part::Name(_) | Part::Refers(_) => {}
    });
    inner
}
