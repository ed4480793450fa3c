//! What a rewrite may do with an expression.
//!
//! The code as it was written sets the standard. A rewrite may leave an error unraised (XPath 3.1 §2.3.4), but never
//! raises one that the written code would not reach. Effects stay as many, and in their order.

use flong_sef::{Expr, ItemType, Part, QName};

use super::Scope;
use super::effects::Effects;
use super::walk::Place;

impl Scope<'_> {
    /// Whether it may be left unevaluated when its value is not needed, or be evaluated later in the same context.
    pub fn can_drop(&self, expr: &Expr) -> bool {
        !self.effects(expr).has(Effects::PINNED)
    }

    /// Whether it may leave the variable that holds it, for the one place where that is read.
    pub fn can_move(&self, expr: &Expr) -> bool {
        !self.effects(expr).has(Effects::PINNED | Effects::OUTPUT_STATE)
    }

    /// Whether two evaluations in one context are the same as one.
    pub fn can_reevaluate(&self, expr: &Expr) -> bool {
        !self.effects(expr).has(Effects::UNREPEATABLE)
    }

    /// Whether only its first items may be computed, where the written code computes them all.
    pub fn can_stop_early(&self, expr: &Expr) -> bool {
        !self.acts_late(expr)
    }

    /// Whether all its items may be computed, although a consumer at this place may stop early.
    pub fn can_read_ahead(&self, expr: &Expr, place: Place) -> bool {
        place.is_whole || !(self.may_fail_late(expr, place.certain_focus()) || self.acts_late(expr))
    }

    /// Whether it may be evaluated at a place where the written code might not reach it.
    pub fn can_speculate(&self, expr: &Expr, place: Place) -> bool {
        !self.may_fail(expr, place.certain_focus()) && self.can_drop(expr)
    }

    /// Whether a predicate on items of this type may depend on their positions.
    pub fn is_positional(&self, test: &Expr, item: &ItemType) -> bool {
        self.shape(test, item).may_be_number() || self.effects(test).has(Effects::POSITION | Effects::SIZE)
    }
}

/// Whether one expression may stand for another. Equal trees may still differ in the prefixes that they write.
pub(crate) fn same_code(a: &Expr, b: &Expr) -> bool {
    a == b && names(a).into_iter().map(QName::prefix).eq(names(b).into_iter().map(QName::prefix))
}

fn names(root: &Expr) -> Vec<&QName> {
    let mut names = Vec::new();
    root.walk(&mut |expr| {
        expr.each_part(&mut |part| {
            if let Part::Name(name) = part {
                names.push(name);
            }
        })
    });
    names
}
