//! The atomic value, its accessors and its canonical text.

use std::fmt;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use crate::{AtomicType, DateTime, Decimal, Duration, QName, Result, Rounding, Str};
use crate::{binary, chars, double, err, parse_double};

/// A value of one of the built-in atomic types. Where a variant serves several types, it names which.
#[derive(Clone)]
#[non_exhaustive]
pub enum Atomic {
    /// `xs:untypedAtomic`: the value of a node that has not been validated.
    Untyped(Str),
    /// `xs:string` and its subtypes.
    String(Str, AtomicType),
    /// `xs:anyURI`.
    AnyUri(Str),
    /// `xs:boolean`.
    Boolean(bool),
    /// `xs:integer` and its subtypes, within the range of `i64`. [`to_decimal`](Self::to_decimal) reads any integer.
    Integer(i64, AtomicType),
    /// An integer outside the range of `i64`.
    #[doc(hidden)]
    BigInteger(Rc<BigInt>, AtomicType),
    /// An `xs:decimal` that is not of an integer type.
    Decimal(Decimal),
    /// `xs:double`.
    Double(f64),
    /// `xs:float`.
    Float(f32),
    /// `xs:QName`.
    QName(QName),
    /// A value of a subtype of `xs:NOTATION`.
    Notation(QName),
    /// `xs:dateTime`, `xs:dateTimeStamp`, `xs:date`, `xs:time` and the five partial dates.
    DateTime(DateTime, AtomicType),
    /// `xs:duration` and its subtypes.
    Duration(Duration, AtomicType),
    /// `xs:hexBinary` and `xs:base64Binary`.
    Binary(Rc<[u8]>, AtomicType),
    /// A value of a type that a schema defines. Only a test of its type can tell it from its
    /// [`plain`](Atomic::plain) value.
    #[cfg(feature = "derived-types")]
    #[doc(hidden)]
    Derived(Rc<Derived>),
}

/// A value of a type that a schema defines.
#[cfg(feature = "derived-types")]
pub struct Derived {
    /// Of a built-in type.
    pub value: Atomic,
    /// The names of its type and of that type's ancestors, short of the built-in ones.
    pub lineage: std::sync::Arc<[QName]>,
}

impl Atomic {
    /// An `xs:string`.
    #[inline]
    pub fn string(text: impl Into<Str>) -> Atomic {
        Atomic::String(text.into(), AtomicType::String)
    }

    /// An `xs:integer`.
    #[inline]
    pub fn integer(value: i64) -> Atomic {
        Atomic::Integer(value, AtomicType::Integer)
    }

    /// An `xs:integer` of any size.
    #[doc(hidden)]
    pub fn big_integer(value: BigInt) -> Atomic {
        value.to_i64().map_or_else(|| Atomic::BigInteger(Rc::new(value), AtomicType::Integer), Atomic::integer)
    }

    /// The value as one of the nearest built-in type.
    #[inline(always)]
    pub fn plain(&self) -> &Atomic {
        match self {
            #[cfg(feature = "derived-types")]
            Atomic::Derived(derived) => &derived.value,
            other => other,
        }
    }

    /// Whether its type is one that a schema defines.
    #[inline(always)]
    #[doc(hidden)]
    pub fn is_derived(&self) -> bool {
        !std::ptr::eq(self, self.plain())
    }

    /// As [`plain`](Self::plain).
    #[inline(always)]
    #[doc(hidden)]
    pub fn into_plain(self) -> Atomic {
        match self {
            #[cfg(feature = "derived-types")]
            Atomic::Derived(derived) => derived.value.clone(),
            other => other,
        }
    }

    /// The value's type, or the nearest built-in one.
    #[inline]
    pub fn kind(&self) -> AtomicType {
        match self.plain() {
            Atomic::String(_, kind)
            | Atomic::Integer(_, kind)
            | Atomic::BigInteger(_, kind)
            | Atomic::DateTime(_, kind)
            | Atomic::Duration(_, kind)
            | Atomic::Binary(_, kind) => *kind,
            Atomic::Untyped(_) => AtomicType::UntypedAtomic,
            Atomic::AnyUri(_) => AtomicType::AnyUri,
            Atomic::Boolean(_) => AtomicType::Boolean,
            Atomic::Decimal(_) => AtomicType::Decimal,
            Atomic::Double(_) => AtomicType::Double,
            Atomic::Float(_) => AtomicType::Float,
            Atomic::QName(_) => AtomicType::QName,
            Atomic::Notation(_) => AtomicType::Notation,
            #[cfg(feature = "derived-types")]
            Atomic::Derived(_) => AtomicType::AnyAtomic,
        }
    }

    /// Whether it is an integer, a decimal, a double or a float.
    #[inline]
    pub fn is_numeric(&self) -> bool {
        matches!(
            self.plain(),
            Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) | Atomic::Double(_) | Atomic::Float(_)
        )
    }

    /// Whether it is the double or the float NaN.
    #[inline]
    pub fn is_nan(&self) -> bool {
        match self.plain() {
            Atomic::Double(value) => value.is_nan(),
            Atomic::Float(value) => value.is_nan(),
            _ => false,
        }
    }

    /// The text of a string, an untyped value or a URI.
    #[inline]
    pub fn as_text(&self) -> Option<&Str> {
        match self.plain() {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => Some(text),
            _ => None,
        }
    }

    /// The value cast to `xs:string`.
    #[inline]
    pub fn to_str(&self) -> Str {
        self.as_text().cloned().unwrap_or_else(|| self.format())
    }

    /// The value cast to `xs:string`, without touching the reference count of one that is text already.
    #[inline]
    #[doc(hidden)]
    pub fn into_str(self) -> Str {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => text,
            other => other.format(),
        }
    }

    fn format(&self) -> Str {
        if let Atomic::Integer(value, _) = self {
            return itoa::Buffer::new().format(*value).into();
        }
        let mut out = String::with_capacity(32);
        self.write_to(&mut out);
        out.into()
    }

    /// Appends the value cast to `xs:string`.
    #[doc(hidden)]
    pub fn write_to(&self, out: &mut String) {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => out.push_str(text),
            Atomic::Boolean(value) => out.push_str(if *value { "true" } else { "false" }),
            Atomic::Integer(value, _) => out.push_str(itoa::Buffer::new().format(*value)),
            Atomic::BigInteger(value, _) => out.push_str(&value.to_string()),
            Atomic::Decimal(value) => value.write_to(out),
            Atomic::Double(value) if crate::xslt1::is_on() => double::write_double_plain(*value, out),
            Atomic::Double(value) => double::write_double(*value, out),
            Atomic::Float(value) => double::write_float(*value, out),
            Atomic::QName(name) | Atomic::Notation(name) => out.push_str(name.lexical()),
            Atomic::DateTime(value, kind) => value.write_to(*kind, out),
            Atomic::Duration(value, kind) => value.write_to(*kind, out),
            Atomic::Binary(bytes, kind) => binary::write(bytes, *kind, out),
            #[cfg(feature = "derived-types")]
            Atomic::Derived(derived) => derived.value.write_to(out),
        }
    }

    /// The value as `fn:number` gives it: NaN where a cast would fail.
    #[inline]
    pub fn to_double(&self) -> f64 {
        match self {
            Atomic::Double(value) => *value,
            Atomic::Integer(value, _) => *value as f64,
            Atomic::Untyped(text) | Atomic::String(text, _) => parse_double(text).unwrap_or(f64::NAN),
            _ => self.rarer_to_double(),
        }
    }

    #[inline(never)]
    fn rarer_to_double(&self) -> f64 {
        match self {
            #[cfg(feature = "derived-types")]
            Atomic::Derived(derived) => derived.value.to_double(),
            Atomic::Float(value) => f64::from(*value),
            Atomic::Decimal(value) => value.to_double(),
            Atomic::BigInteger(value, _) => value.to_f64().unwrap_or(f64::NAN),
            Atomic::Boolean(value) => f64::from(*value),
            _ => f64::NAN,
        }
    }

    /// A number as the nearest float.
    pub(crate) fn to_float(&self) -> f32 {
        match self.plain() {
            Atomic::Integer(value, _) => *value as f32,
            Atomic::Decimal(value) => value.to_float(),
            Atomic::BigInteger(value, _) => value.to_f32().unwrap_or(f32::NAN),
            _ => self.to_double() as f32,
        }
    }

    /// The exact value of a finite number.
    pub fn to_decimal(&self) -> Option<Decimal> {
        match self.plain() {
            Atomic::Integer(value, _) => Some(Decimal::from(*value)),
            Atomic::BigInteger(value, _) => Some(Decimal::from_big(BigInt::clone(value), 0)),
            Atomic::Decimal(value) => Some(value.clone()),
            Atomic::Double(_) | Atomic::Float(_) => Decimal::from_double(self.to_double()),
            _ => None,
        }
    }

    /// The value of a number that is whole and in range.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        match self.plain() {
            Atomic::Integer(value, _) => Some(*value),
            Atomic::Decimal(value) => value.to_i64(),
            Atomic::Double(_) | Atomic::Float(_) => {
                let value = self.to_double();
                (value as i64 as f64 == value && value < -(i64::MIN as f64)).then_some(value as i64)
            }
            _ => None,
        }
    }

    /// The effective boolean value. XPath 3.1 §2.4.3.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        Ok(match self.plain() {
            Atomic::Boolean(value) => *value,
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => !text.is_empty(),
            Atomic::Integer(value, _) => *value != 0,
            Atomic::BigInteger(..) => true,
            Atomic::Decimal(value) => !value.is_zero(),
            Atomic::Double(value) => value.abs() > 0.0,
            Atomic::Float(value) => value.abs() > 0.0,
            _ => return Err(err!(FORG0006, "{self:?} has no effective boolean value")),
        })
    }

    /// The operand of a numeric operator: a number as it is, an untyped value cast to `xs:double`.
    #[doc(hidden)]
    pub fn to_numeric(&self) -> Result<Atomic> {
        match self {
            Atomic::Untyped(_) => self.cast(AtomicType::Double, None),
            _ if self.is_numeric() => Ok(self.plain().clone()),
            _ => Err(err!(XPTY0004, "expected a number, found {self:?}")),
        }
    }

    /// Unary minus.
    #[doc(hidden)]
    pub fn negate(&self) -> Result<Atomic> {
        Ok(match self {
            Atomic::Integer(value, _) => {
                value.checked_neg().map_or_else(|| Atomic::big_integer(-BigInt::from(*value)), Atomic::integer)
            }
            Atomic::BigInteger(value, _) => Atomic::big_integer(-&**value),
            Atomic::Decimal(value) => Atomic::Decimal(value.negate()),
            Atomic::Double(value) => Atomic::Double(-value),
            Atomic::Float(value) => Atomic::Float(-value),
            _ => self.to_numeric()?.negate()?,
        })
    }

    /// `fn:abs`.
    #[doc(hidden)]
    pub fn abs(&self) -> Result<Atomic> {
        match self {
            Atomic::Integer(value @ 0.., _) => Ok(Atomic::integer(*value)),
            Atomic::Integer(..) => self.negate(),
            Atomic::BigInteger(value, _) => Ok(Atomic::big_integer(value.abs())),
            Atomic::Decimal(value) if value.is_negative() => self.negate(),
            Atomic::Decimal(_) => Ok(self.clone()),
            Atomic::Double(value) => Ok(Atomic::Double(value.abs())),
            Atomic::Float(value) => Ok(Atomic::Float(value.abs())),
            _ => self.to_numeric()?.abs(),
        }
    }

    /// `fn:round`.
    #[doc(hidden)]
    pub fn round(&self, precision: i64) -> Result<Atomic> {
        self.round_with(precision, Rounding::HalfUp)
    }

    /// Rounds a number to a multiple of `10^-precision`, keeping its primitive type.
    #[doc(hidden)]
    pub fn round_with(&self, precision: i64, mode: Rounding) -> Result<Atomic> {
        let integer = |value: Decimal| Atomic::big_integer(value.round(precision, mode).truncate());
        Ok(match self {
            Atomic::Integer(value, _) if precision >= 0 => Atomic::integer(*value),
            Atomic::Integer(value, _) => integer(Decimal::from(*value)),
            Atomic::BigInteger(value, _) => integer(Decimal::from_big(BigInt::clone(value), 0)),
            Atomic::Decimal(value) => Atomic::Decimal(value.round(precision, mode)),
            Atomic::Double(value) => Atomic::Double(double::round(*value, precision, mode)),
            Atomic::Float(value) => Atomic::Float(double::round(f64::from(*value), precision, mode) as f32),
            _ => self.to_numeric()?.round_with(precision, mode)?,
        })
    }
}

impl fmt::Display for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.to_str())
    }
}

/// Shows the value as a constructor call, shortened for use in messages.
impl fmt::Debug for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "xs:{}({:?})", self.kind().name(), chars::excerpt(&self.to_str()))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(target_pointer_width = "64")]
    fn a_value_is_three_words() {
        assert_eq!(size_of::<Option<super::Atomic>>(), 24);
    }
}
