//! Recognizes the comparisons that a table or an index can answer.
//!
//! The optimizer asks in order to keep them recognizable, and the lowering in order to encode them.

use flong_sef::{AtomicType, Compare, CompareOp, Expr, ItemType, Kind, with_stack};

use super::Scope;
use super::effects::Effects;
use super::permissions::same_code;

/// With fewer alternatives than this, comparing with each is as quick as a table.
const FEWEST_ALTERNATIVES: usize = 4;

/// The operand of a join's comparison that depends on the item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KeySide {
    Left,
    Right,
}

pub(crate) fn is_constant(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Empty | Kind::String(_) | Kind::Integer(_) | Kind::Double(_) | Kind::Boolean(_) | Kind::QName(_) => true,
        // A date without a time zone takes the transformation's.
        Kind::Atomic(kind, _) => {
            kind.is_numeric() || kind.derives_from(AtomicType::String) || *kind == AtomicType::UntypedAtomic
        }
        Kind::Sequence(parts) => parts.iter().all(is_constant),
        _ => false,
    }
}

fn is_plain_equality(compare: &Compare) -> bool {
    compare.op == CompareOp::Eq && compare.statics.collation.is_none()
}

/// Whether it compares its left operand with a list of strings, by codepoints.
pub(crate) fn has_string_list(compare: &Compare) -> bool {
    let is_string = |part: &Expr| matches!(part.kind, Kind::String(_));
    is_plain_equality(compare) && matches!(&compare.right.kind, Kind::Sequence(parts) if parts.iter().all(is_string))
}

/// The operand that a test compares with strings for equality, if that is all that it does.
pub(crate) fn switch_subject(test: &Expr) -> Option<&Expr> {
    match &test.kind {
        Kind::GeneralCompare(it) | Kind::ValueCompare(it) if matches!(it.right.kind, Kind::String(_)) => {
            is_plain_equality(it).then_some(&it.left)
        }
        Kind::GeneralCompare(it) => has_string_list(it).then_some(&it.left),
        Kind::OneOf(it) => has_string_list(&it.0).then_some(&it.0.left),
        Kind::Or(tests) => {
            let subject = switch_subject(tests.first()?)?;
            tests.iter().all(|test| has_subject(test, subject)).then_some(subject)
        }
        _ => None,
    }
}

pub(crate) fn has_subject(test: &Expr, subject: &Expr) -> bool {
    switch_subject(test).is_some_and(|own| same_code(own, subject))
}

impl Scope<'_> {
    /// How many of the first branches of a choice one look-up can choose among. Zero if it is not worth a table.
    pub fn switch_length(&self, branches: &[[Expr; 2]]) -> usize {
        let Some(subject) = branches.first().and_then(|[test, _]| switch_subject(test)) else { return 0 };
        let count = branches.iter().take_while(|[test, _]| has_subject(test, subject)).count();
        let is_switch = count >= FEWEST_ALTERNATIVES && self.can_drop(subject) && !self.may_fail_late(subject, None);
        if is_switch { count } else { 0 }
    }

    /// Whether a comparison reaches no further error with its operands exchanged. It then reads all of the one that
    /// was on the left, and tries the pairs in another order, which matters if that has values of several types.
    pub fn can_exchange(&self, compare: &Compare) -> bool {
        let left = self.shape(&compare.left, &ItemType::Any);
        let is_uniform = left.is_text() || left.is(AtomicType::Numeric) || !left.occurs.allows_many();
        (is_uniform || compare.statics.backwards || self.is_single(&compare.right, &ItemType::Any))
            && !self.may_fail_late(&compare.left, None)
    }

    /// Whether a test compares something of the context item with a variable, by itself or under `and` and `or`.
    pub fn has_lookup(&self, test: &Expr) -> bool {
        let is_lookup = |key: &Expr, value: &Expr| {
            self.effects(key).has(Effects::ITEM)
                && self.effects(value) & (Effects::FOCUS | Effects::VARIABLES) == Effects::VARIABLES
        };
        match &test.kind {
            Kind::And(tests) | Kind::Or(tests) => with_stack(|| tests.iter().any(|test| self.has_lookup(test))),
            Kind::GeneralCompare(it) | Kind::ValueCompare(it) if it.op != CompareOp::Ne => {
                is_lookup(&it.left, &it.right) || is_lookup(&it.right, &it.left)
            }
            _ => false,
        }
    }

    /// If a predicate is `k = v`, where `k` depends on the item alone and `v` not on the focus: where `k` stands.
    pub fn join_key(&self, test: &Expr) -> Option<KeySide> {
        let (Kind::GeneralCompare(it) | Kind::ValueCompare(it)) = &test.kind else { return None };
        if !is_plain_equality(it) || is_constant(&it.left) || is_constant(&it.right) {
            return None;
        }
        let harmless = Effects::ITEM | Effects::ROOT | Effects::MAY_FAIL;
        let is_key = |effects: Effects| effects.has(Effects::ITEM) && effects.without(harmless) == Effects::NONE;
        let is_value = |effects: Effects| !effects.has(Effects::FOCUS | Effects::UNREPEATABLE);
        let (side, value) = match (self.effects(&it.left), self.effects(&it.right)) {
            (left, right) if is_key(left) && is_value(right) => (KeySide::Left, &it.right),
            (left, right) if is_key(right) && is_value(left) && self.can_exchange(it) => (KeySide::Right, &it.left),
            _ => return None,
        };
        let shape = self.shape(value, &ItemType::Any);
        (shape.is_text() || !shape.is_atomics() || shape.may_be(AtomicType::String)).then_some(side)
    }
}
