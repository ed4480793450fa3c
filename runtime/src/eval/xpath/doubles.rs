//! Arithmetic in XPath 1.0 compatibility mode on values that are at hand, in the processor's registers.
//!
//! Such code has no effect and raises no error, so it can be given up at any point. NaN stands for that: it passes
//! through every operator by itself, and the general way then gives the true result, be that NaN or not.

use flong_atomic::{Atomic, parse_double};
use flong_sef::{Arithmetic, ArithmeticOp, Axis, Compare, CompareOp, Expr, Kind, NameTest, NodeTest};

use crate::eval::Context;
use crate::model::Item;
use crate::model::tree::NONE;

const GIVEN_UP: f64 = f64::NAN;

impl Context<'_> {
    /// The result, unless the general way must find it.
    #[inline]
    pub(super) fn quick_arithmetic(&self, it: &Arithmetic) -> Option<f64> {
        self.has_indexes().then(|| self.combined(it)).filter(|result| !result.is_nan())
    }

    /// The result of a general comparison, unless the general way must find it.
    #[inline]
    pub(super) fn quick_comparison(&self, it: &Compare) -> Option<bool> {
        let result = if self.has_indexes() && is_of_numbers(it) { self.compared(it) } else { GIVEN_UP };
        (!result.is_nan()).then_some(result != 0.0)
    }

    fn combined(&self, it: &Arithmetic) -> f64 {
        let (left, right) = (self.double(&it.left), self.double(&it.right));
        match it.op {
            ArithmeticOp::Add => left + right,
            ArithmeticOp::Subtract => left - right,
            ArithmeticOp::Multiply => left * right,
            ArithmeticOp::Divide => left / right,
            ArithmeticOp::Modulo => modulo(left, right),
            ArithmeticOp::IntegerDivide => GIVEN_UP,
        }
    }

    /// One for true, and zero for false.
    fn compared(&self, it: &Compare) -> f64 {
        let left = self.double(&it.left);
        let right = if left.is_nan() { GIVEN_UP } else { self.double(&it.right) };
        if right.is_nan() { GIVEN_UP } else { it.op.test(&left, &right).into() }
    }

    /// A boolean is given up on, since it compares differently.
    #[inline(always)]
    fn double(&self, expr: &Expr) -> f64 {
        match &expr.kind {
            Kind::Variable(slot) => {
                let of = |value: &[Item]| match value {
                    [Item::Atomic(Atomic::Double(value))] => *value,
                    [Item::Atomic(Atomic::Integer(value, _))] => *value as f64,
                    [other] => of_text(other),
                    _ => GIVEN_UP,
                };
                self.peek(*slot, |value| of(value)).unwrap_or(GIVEN_UP)
            }
            Kind::Double(value) => *value,
            Kind::Integer(value) => *value as f64,
            Kind::Arithmetic(it) if it.backwards => self.combined(it),
            _ => self.rarer_double(expr),
        }
    }

    #[inline(never)]
    fn rarer_double(&self, expr: &Expr) -> f64 {
        match &expr.kind {
            Kind::GeneralCompare(it) if is_of_numbers(it) => self.compared(it),
            Kind::ContextPosition => self.position().map_or(GIVEN_UP, |position| position as f64),
            Kind::ContextItem => self.focus.map_or(GIVEN_UP, of_text),
            // It is one node at most, so a comparison has no other to try.
            Kind::Step(Axis::Attribute, NodeTest::Kind(_, NameTest::Name(_))) => match self.first_of_step(expr) {
                Some((node, index)) if index != NONE => of_text(&Item::Node(node.at(index))),
                _ => GIVEN_UP,
            },
            _ => GIVEN_UP,
        }
    }
}

/// Whether two items that are not booleans are compared as doubles (XPath 3.1 §3.7.2).
#[inline]
fn is_of_numbers(it: &Compare) -> bool {
    let is_number = |it: &Expr| matches!(it.kind, Kind::Integer(_) | Kind::Double(_) | Kind::Arithmetic(_));
    let is_boolean = |it: &Expr| matches!(it.kind, Kind::GeneralCompare(_));
    it.statics.backwards
        && (is_number(&it.right) || is_number(&it.left) || !matches!(it.op, CompareOp::Eq | CompareOp::Ne))
        && !(is_boolean(&it.left) || is_boolean(&it.right))
}

#[inline(never)]
fn of_text(item: &Item) -> f64 {
    super::compare::plain_text(item).and_then(parse_double).unwrap_or(GIVEN_UP)
}

/// The processor's remainder of doubles is slow, and they are mostly small whole numbers.
#[inline]
pub(super) fn modulo(a: f64, b: f64) -> f64 {
    let is_whole = |number: f64| number >= 1.0 && f64::from(number as u32) == number;
    if is_whole(a) && is_whole(b) { (a as u32 % b as u32).into() } else { a % b }
}
