//! Atomic values as keys of hash tables.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use crate::compare::compare_numbers;
use crate::{Atomic, AtomicType, Collation, Decimal, Duration, QName, Str};

/// What identifies a value in a map or a group. Keys made by different constructors must not be mixed.
#[derive(Clone, Debug)]
pub struct Key(Repr);

/// Below this, a float holds every whole number.
const EXACT_IN_FLOAT: f32 = (1 << f32::MANTISSA_DIGITS) as f32;

impl PartialEq for Key {
    #[inline]
    fn eq(&self, other: &Key) -> bool {
        match (&self.0, &other.0) {
            (Repr::Integer(whole), Repr::Promoted(number)) | (Repr::Promoted(number), Repr::Integer(whole)) => {
                matches!(number, Promoted::Float(_)) && number.as_whole_float() == Some(*whole)
            }
            (a, b) => a == b,
        }
    }
}

impl Eq for Key {}

impl Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Repr::Promoted(number) => number.as_whole_float().map_or_else(|| self.0.clone(), Repr::Integer).hash(state),
            other => other.hash(state),
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
enum Repr {
    Text(Str),
    Collated(Rc<[u8]>),
    Boolean(bool),
    /// Any whole number in range, whatever its type.
    Integer(i64),
    /// The bits of a number that a double holds exactly.
    Double(u64),
    Decimal(Decimal),
    Promoted(Promoted),
    NaN,
    Name(QName, AtomicType),
    /// An instant, its primitive type, and whether it is set apart for lacking a timezone.
    Instant(i64, u32, AtomicType, bool),
    Duration(Duration),
    Binary(Rc<[u8]>, AtomicType),
}

/// A number that equals another if `eq` says so after type promotion.
#[derive(Clone, Debug)]
enum Promoted {
    Float(f32),
    Double(f64),
    Decimal(Decimal),
}

impl Promoted {
    /// The small whole number that this is once it has been rounded to a float.
    fn as_whole_float(&self) -> Option<i64> {
        let float = self.value().to_double() as f32;
        (float.fract() == 0.0 && float.abs() < EXACT_IN_FLOAT).then_some(float as i64)
    }

    fn value(&self) -> Atomic {
        match self {
            Promoted::Float(value) => Atomic::Float(*value),
            Promoted::Double(value) => Atomic::Double(*value),
            Promoted::Decimal(value) => Atomic::Decimal(value.clone()),
        }
    }
}

impl PartialEq for Promoted {
    fn eq(&self, other: &Promoted) -> bool {
        compare_numbers(&self.value(), &other.value()) == Some(Ordering::Equal)
    }
}

impl Eq for Promoted {}

impl Hash for Promoted {
    /// Numbers that are equal in any of the three types are equal as floats.
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.value().to_double() as f32).to_bits().hash(state);
    }
}

impl Key {
    /// The key of a map entry: `op:same-key`, which is exact and ignores the context. F&O 3.1 §17.1.1.
    #[inline]
    pub fn same_key(value: &Atomic) -> Key {
        match value {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => Key(Repr::Text(text.clone())),
            Atomic::Integer(value, _) => Key(Repr::Integer(*value)),
            _ => Key::other(value, None),
        }
    }

    /// The key for `fn:distinct-values`, grouping and `xsl:key`: equality is `eq`, but NaN equals itself.
    #[inline]
    pub fn grouping(value: &Atomic, collation: &Collation, timezone: i16) -> Key {
        match value.as_text() {
            Some(text) if collation.is_codepoint() => Key(Repr::Text(text.compact())),
            Some(text) => Key(Repr::Collated(collation.sort_key(text).into())),
            None => Key::other(value, Some(timezone)),
        }
    }

    /// The key of a string in a map, or in a group under the codepoint collation.
    #[inline]
    pub fn text(text: impl Into<Str>) -> Key {
        Key(Repr::Text(text.into()))
    }

    /// `timezone` is given for a grouping key only.
    fn other(value: &Atomic, timezone: Option<i16>) -> Key {
        // A whole float also equals the decimals that round to it, so a grouping key remembers its type.
        let is_rounded = timezone.is_some() && matches!(value, Atomic::Float(float) if float.abs() < EXACT_IN_FLOAT);
        if let Some(whole) = value.to_i64().filter(|_| !is_rounded) {
            return Key(Repr::Integer(whole));
        }
        let exact = |decimal: Decimal| match decimal.to_double() {
            _ if timezone.is_some() => Repr::Promoted(Promoted::Decimal(decimal)),
            double if Decimal::from_double(double).as_ref() == Some(&decimal) => Repr::Double(double.to_bits()),
            _ => Repr::Decimal(decimal),
        };
        Key(match value {
            _ if value.is_nan() => Repr::NaN,
            #[cfg(feature = "derived-types")]
            Atomic::Derived(derived) => return Key::other(&derived.value, timezone),
            Atomic::Double(value) if timezone.is_some() => Repr::Promoted(Promoted::Double(*value)),
            Atomic::Float(value) if timezone.is_some() => Repr::Promoted(Promoted::Float(*value)),
            Atomic::Double(_) | Atomic::Float(_) => Repr::Double(value.to_double().to_bits()),
            Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) => {
                value.to_decimal().map_or(Repr::NaN, exact)
            }
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => Repr::Text(text.clone()),
            Atomic::Boolean(value) => Repr::Boolean(*value),
            Atomic::QName(name) | Atomic::Notation(name) => Repr::Name(name.clone(), value.kind()),
            Atomic::DateTime(point, kind) => {
                let (seconds, nanos) = point.instant(timezone.unwrap_or(0));
                Repr::Instant(seconds, nanos, kind.primitive(), point.timezone().or(timezone).is_none())
            }
            Atomic::Duration(duration, _) => Repr::Duration(*duration),
            Atomic::Binary(bytes, kind) => Repr::Binary(bytes.clone(), *kind),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use AtomicType::{Date, Decimal, Double, Float, Integer};

    #[test]
    fn maps_are_exact_and_groups_promote() {
        for (a, a_kind, b, b_kind, same_key, same_group) in [
            ("1", Integer, "1", Double, true, true),
            ("0.5", Decimal, "0.5", Float, true, true),
            ("0.1", Decimal, "0.1", Double, false, true),
            ("0.1", Float, "0.1", Double, false, false),
            ("1", Float, "1.00000000001", Decimal, false, true),
            ("1", Float, "1", Integer, true, true),
            ("1", Double, "1.00000000001", Decimal, false, false),
            ("NaN", Float, "NaN", Double, true, true),
            ("2000-01-01", Date, "2000-01-01Z", Date, false, true),
        ] {
            let (a, b) = (Atomic::parse(a, a_kind).unwrap(), Atomic::parse(b, b_kind).unwrap());
            let group = |value| Key::grouping(value, &Collation::CODEPOINT, 0);
            assert_eq!((Key::same_key(&a) == Key::same_key(&b), group(&a) == group(&b)), (same_key, same_group));
        }
    }
}
