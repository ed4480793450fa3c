//! Finds the type errors that an expression raises whatever the values are.

use flong_runtime::Error;
use flong_sef::{AtomicType, Coercion, Expr, ItemType, Kind, NodeKind, SequenceType};

use crate::analysis::Scope;
use crate::analysis::shape::Shape;

/// The error of the expression itself, apart from its operands.
pub(super) fn certain_error(expr: &Expr, scope: &Scope, focus: &ItemType) -> Option<Error> {
    let (code, message) = match &expr.kind {
        Kind::Coerce(it) => {
            let (shape, Coercion { to, code, role, backwards }) = (scope.shape(&it.0, focus), &it.1);
            let found =
                (!backwards && never_converts(&shape, to)).then(|| SequenceType::new(shape.item, shape.occurs))?;
            (&**code, format!("{role} must be {to}, but is always {found}"))
        }
        Kind::Arithmetic(it) if !it.backwards => {
            let shapes = [&it.left, &it.right].map(|operand| scope.shape(operand, focus));
            let is_wrong =
                |kind: &AtomicType| matches!(kind, AtomicType::String | AtomicType::Boolean | AtomicType::QName);
            let kind = shapes.iter().filter_map(family_of).find(is_wrong)?;
            let is_certain = shapes.iter().all(|shape| !shape.atomized().occurs.allows_zero());
            ("XPTY0004", is_certain.then(|| format!("an {kind} cannot be an operand of `{}`", it.op.symbol()))?)
        }
        Kind::ValueCompare(it) | Kind::GeneralCompare(it) if !it.statics.backwards => {
            let [left, right] = [&it.left, &it.right].map(|operand| family_of(&scope.shape(operand, focus)));
            let (a, b) = left.zip(right).filter(|(a, b)| a != b)?;
            ("XPTY0004", format!("an {a} cannot be compared with an {b}"))
        }
        _ => return None,
    };
    Some(Error::new(code, message).at(expr.at))
}

/// The values of which kinds can be compared with each other, or converted to each other.
fn family(kind: AtomicType) -> Option<AtomicType> {
    match kind.primitive() {
        AtomicType::AnyAtomic | AtomicType::UntypedAtomic | AtomicType::Error => None,
        _ if kind.is_numeric() => Some(AtomicType::Numeric),
        AtomicType::AnyUri => Some(AtomicType::String),
        primitive => Some(primitive),
    }
}

fn family_of(shape: &Shape) -> Option<AtomicType> {
    match shape.item {
        ItemType::Atomic(kind) if !shape.occurs.allows_zero() => family(kind),
        _ => None,
    }
}

/// Whether no value of this shape can be converted.
fn never_converts(shape: &Shape, to: &SequenceType) -> bool {
    !shape.occurs.allows_zero()
        && match (&shape.item, &to.item) {
            (ItemType::Atomic(AtomicType::Error), _) => false,
            (ItemType::Atomic(from), ItemType::Atomic(to)) => {
                family(*from).zip(family(*to)).is_some_and(|(a, b)| a != b)
            }
            (ItemType::Node(from), ItemType::Node(to)) => {
                from.kind().zip(to.kind()).is_some_and(|(a, b): (NodeKind, _)| a != b)
            }
            (ItemType::Atomic(_), ItemType::Node(_)) => true,
            (
                ItemType::Atomic(_) | ItemType::Node(_),
                ItemType::Function(_) | ItemType::Map(..) | ItemType::Array(_),
            ) => true,
            _ => false,
        }
}
