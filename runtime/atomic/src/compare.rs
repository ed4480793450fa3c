//! Value comparisons, general comparisons and the order used for sorting. XPath 3.1 §3.7.

use std::cmp::Ordering;

use crate::{Atomic, AtomicType, Collation, CompareOp, Error, Namespaces, Result, cast, err, parse_double};

/// What is known about a pair of values.
enum Relation {
    Ordered(Ordering),
    /// The types have equality but no order.
    Equality(bool),
    /// One of two numbers is NaN.
    Unordered,
    Incomparable,
}

#[inline]
fn relate(a: &Atomic, b: &Atomic, collation: &Collation, timezone: i16) -> Relation {
    match (a, b) {
        (Atomic::Integer(a, _), Atomic::Integer(b, _)) => Relation::Ordered(a.cmp(b)),
        (Atomic::Double(a), Atomic::Double(b)) => a.partial_cmp(b).map_or(Relation::Unordered, Relation::Ordered),
        _ => match (a.as_text(), b.as_text()) {
            (Some(a), Some(b)) => Relation::Ordered(collation.compare(a, b)),
            _ => relate_others(a.plain(), b.plain(), timezone),
        },
    }
}

/// Compares two numbers after promotion to their common type.
pub(crate) fn compare_numbers(a: &Atomic, b: &Atomic) -> Option<Ordering> {
    match (a, b) {
        (Atomic::Double(_), _) | (_, Atomic::Double(_)) => a.to_double().partial_cmp(&b.to_double()),
        (Atomic::Float(_), _) | (_, Atomic::Float(_)) => a.to_float().partial_cmp(&b.to_float()),
        _ => Some(a.to_decimal().cmp(&b.to_decimal())),
    }
}

fn relate_others(a: &Atomic, b: &Atomic, timezone: i16) -> Relation {
    match (a, b) {
        _ if a.is_numeric() && b.is_numeric() => compare_numbers(a, b).map_or(Relation::Unordered, Relation::Ordered),
        (Atomic::Boolean(a), Atomic::Boolean(b)) => Relation::Ordered(a.cmp(b)),
        (Atomic::QName(a), Atomic::QName(b)) | (Atomic::Notation(a), Atomic::Notation(b)) => Relation::Equality(a == b),
        (Atomic::Binary(a, kind), Atomic::Binary(b, other)) if kind == other => Relation::Ordered(a.cmp(b)),
        (Atomic::Duration(a, kind), Atomic::Duration(b, other)) => {
            if kind == other && *kind != AtomicType::Duration {
                Relation::Ordered(a.cmp(b))
            } else {
                Relation::Equality(a == b)
            }
        }
        (Atomic::DateTime(a, kind), Atomic::DateTime(b, other)) if kind.primitive() == other.primitive() => {
            let order = a.instant(timezone).cmp(&b.instant(timezone));
            match kind.primitive() {
                AtomicType::DateTime | AtomicType::Date | AtomicType::Time => Relation::Ordered(order),
                _ => Relation::Equality(order.is_eq()),
            }
        }
        _ => Relation::Incomparable,
    }
}

#[inline]
fn holds(op: CompareOp, order: Ordering) -> bool {
    match op {
        CompareOp::Eq => order.is_eq(),
        CompareOp::Ne => order.is_ne(),
        CompareOp::Lt => order.is_lt(),
        CompareOp::Le => order.is_le(),
        CompareOp::Gt => order.is_gt(),
        CompareOp::Ge => order.is_ge(),
    }
}

#[cold]
fn mismatch(a: &Atomic, b: &Atomic, relation: Relation) -> Error {
    match relation {
        Relation::Equality(_) => err!(XPTY0004, "{a:?} and {b:?} can be compared for equality only"),
        _ => err!(XPTY0004, "cannot compare {a:?} with {b:?}"),
    }
}

/// A value comparison. Untyped values are compared as strings; `timezone` is the implicit one, in minutes.
#[inline]
pub fn compare(op: CompareOp, a: &Atomic, b: &Atomic, collation: &Collation, timezone: i16) -> Result<bool> {
    let is_equality = matches!(op, CompareOp::Eq | CompareOp::Ne);
    if is_equality && let (Some(a), Some(b)) = (a.as_text(), b.as_text()) {
        return Ok(collation.equals(a, b) == (op == CompareOp::Eq));
    }
    match relate(a, b, collation, timezone) {
        Relation::Ordered(order) => Ok(holds(op, order)),
        Relation::Unordered => Ok(op == CompareOp::Ne),
        Relation::Equality(equal) if is_equality => Ok(equal == (op == CompareOp::Eq)),
        relation => Err(mismatch(a, b, relation)),
    }
}

/// Whether `a eq b`, with values that cannot be compared counting as different.
pub fn equal(a: &Atomic, b: &Atomic, collation: &Collation, timezone: i16) -> bool {
    if let (Some(a), Some(b)) = (a.as_text(), b.as_text()) {
        return collation.equals(a, b);
    }
    matches!(relate(a, b, collation, timezone), Relation::Ordered(Ordering::Equal) | Relation::Equality(true))
}

/// One pair of a general comparison: an untyped value takes its type from the other. XPath 3.1 §3.7.2.
#[inline]
pub fn general_compare(
    op: CompareOp,
    a: &Atomic,
    b: &Atomic,
    collation: &Collation,
    timezone: i16,
    namespaces: Option<&Namespaces>,
) -> Result<bool> {
    let convert = |untyped: &Atomic, text: &str, other: &Atomic| match other {
        _ if other.is_numeric() => {
            parse_double(text).map(Atomic::Double).ok_or_else(|| cast::invalid(text, AtomicType::Double))
        }
        Atomic::Duration(_, kind) => untyped.cast(*kind, None),
        _ => untyped.cast(other.kind().primitive(), namespaces),
    };
    match (a, b) {
        (Atomic::Untyped(_), Atomic::Untyped(_) | Atomic::String(..)) | (Atomic::String(..), Atomic::Untyped(_)) => {
            compare(op, a, b, collation, timezone)
        }
        (Atomic::Untyped(text), _) => compare(op, &convert(a, text, b)?, b, collation, timezone),
        (_, Atomic::Untyped(text)) => compare(op, a, &convert(b, text, a)?, collation, timezone),
        _ => compare(op, a, b, collation, timezone),
    }
}

/// The order for sorting: that of `lt`, with NaN equal to itself and below every other number.
#[inline]
pub fn order(a: &Atomic, b: &Atomic, collation: &Collation, timezone: i16) -> Result<Ordering> {
    match relate(a, b, collation, timezone) {
        Relation::Ordered(order) => Ok(order),
        Relation::Unordered => Ok(b.is_nan().cmp(&a.is_nan())),
        relation => Err(mismatch(a, b, relation)),
    }
}
