//! Casts between the built-in atomic types. F&O 3.1 §19.

use num_traits::ToPrimitive;

use crate::decimal::MAX_DIGITS;
use crate::{Atomic, AtomicType, DateTime, Decimal, Duration, Error, Namespaces, QName, Result, Str};
use crate::{binary, chars, double, err, parse_double};
use AtomicType as T;

impl Atomic {
    /// Reads a lexical form of the type. A QName must have no prefix.
    pub fn parse(text: &str, to: AtomicType) -> Result<Atomic> {
        match to.primitive() {
            T::String | T::UntypedAtomic | T::AnyUri | T::QName | T::Notation => from_text(&text.into(), to, None),
            _ => parse_value(text, to),
        }
    }

    /// Casts to a type. `namespaces` resolves the prefix of a lexical QName; the empty prefix gives the default.
    pub fn cast(&self, to: AtomicType, namespaces: Option<&Namespaces>) -> Result<Atomic> {
        #[cfg(feature = "derived-types")]
        if let Atomic::Derived(derived) = self {
            return derived.value.cast(to, namespaces);
        }
        let from = self.kind();
        if from == to {
            return Ok(self.clone());
        }
        Ok(match (self, to.primitive()) {
            (Atomic::Untyped(text) | Atomic::String(text, _), _) => from_text(text, to, namespaces)?,
            (_, T::String | T::UntypedAtomic) => from_text(&self.to_str(), to, None)?,
            (Atomic::Boolean(value), T::Decimal | T::Double | T::Float) => {
                Atomic::integer(i64::from(*value)).cast(to, None)?
            }
            (_, T::Double) if self.is_numeric() => Atomic::Double(self.to_double()),
            (_, T::Float) if self.is_numeric() => Atomic::Float(self.to_float()),
            (_, T::Boolean) if self.is_numeric() => Atomic::Boolean(self.effective_boolean()?),
            (_, T::Decimal) if self.is_numeric() => {
                let exact =
                    || self.to_decimal().ok_or_else(|| err!(FOCA0002, "cannot cast {self} to xs:{}", to.name()));
                match self {
                    _ if to == T::Decimal => Atomic::Decimal(exact()?),
                    Atomic::Integer(value, _) => restrict_integer(Atomic::integer(*value), to)?,
                    Atomic::Double(value) if value.abs() < 9e18 => {
                        restrict_integer(Atomic::integer(*value as i64), to)?
                    }
                    _ => restrict_integer(Atomic::big_integer(exact()?.truncate()), to)?,
                }
            }
            (Atomic::Duration(value, _), T::Duration) => Atomic::Duration(value.restrict(to), to),
            (Atomic::DateTime(value, _), target) if date_cast_exists(from.primitive(), target) => {
                if to == T::DateTimeStamp && value.timezone().is_none() {
                    return Err(invalid(&self.to_str(), to));
                }
                Atomic::DateTime(value.restrict(to), to)
            }
            (Atomic::Binary(bytes, _), T::HexBinary | T::Base64Binary) => Atomic::Binary(bytes.clone(), to),
            (Atomic::Notation(name), T::QName) => Atomic::QName(name.clone()),
            (Atomic::QName(name), T::Notation) => Atomic::Notation(name.clone()),
            (_, T::Error) => return Err(invalid(&self.to_str(), to)),
            _ if to == T::Numeric && self.is_numeric() => self.clone(),
            (Atomic::Boolean(_), _) if to == T::Numeric => Atomic::Double(self.to_double()),
            _ => return Err(err!(XPTY0004, "cannot cast {self:?} to xs:{}", to.name())),
        })
    }
}

fn date_cast_exists(from: AtomicType, to: AtomicType) -> bool {
    match to {
        T::Time => from == T::DateTime,
        T::DateTime | T::Date | T::GYearMonth | T::GYear | T::GMonthDay | T::GMonth | T::GDay => {
            matches!(from, T::DateTime | T::Date)
        }
        _ => false,
    }
}

#[cold]
pub(crate) fn invalid(text: &str, to: AtomicType) -> Error {
    err!(FORG0001, "{:?} is not a valid xs:{}", chars::excerpt(text), to.name())
}

fn from_text(text: &Str, to: AtomicType, namespaces: Option<&Namespaces>) -> Result<Atomic> {
    Ok(match to.primitive() {
        T::UntypedAtomic => Atomic::Untyped(text.clone()),
        T::String => Atomic::String(restrict_string(text, to)?, to),
        T::AnyUri => Atomic::AnyUri(chars::collapse(text)),
        T::QName | T::Notation => {
            let (prefix, local) = chars::split_qname(chars::trim(text)).ok_or_else(|| invalid(text, to))?;
            let uri = match namespaces.and_then(|namespaces| namespaces.uri(prefix)) {
                Some(uri) => uri,
                None if prefix.is_empty() => "",
                None => return Err(err!(FONS0004, "the prefix of {prefix}:{local} is not bound to a namespace")),
            };
            let name = QName::new(prefix, uri, local);
            if to == T::QName { Atomic::QName(name) } else { Atomic::Notation(name) }
        }
        _ => parse_value(text, to)?,
    })
}

/// Reads a type that keeps nothing of its text.
fn parse_value(original: &str, to: AtomicType) -> Result<Atomic> {
    let text = chars::trim(original);
    let value = match to.primitive() {
        T::Double => parse_double(text).map(Atomic::Double),
        T::Float => double::parse_float(text).map(Atomic::Float),
        T::Boolean => match text {
            "true" | "1" => Some(Atomic::Boolean(true)),
            "false" | "0" => Some(Atomic::Boolean(false)),
            _ => None,
        },
        T::Decimal if text.len() > MAX_DIGITS && text.bytes().filter(u8::is_ascii_digit).count() > MAX_DIGITS => {
            let code = if to == T::Decimal { "FOCA0006" } else { "FOCA0003" };
            let message = format!("{:?} has more than {MAX_DIGITS} digits, which is the limit", chars::excerpt(text));
            return Err(Error::new(code, message));
        }
        T::Decimal if to == T::Decimal => Decimal::parse(text).map(Atomic::Decimal),
        T::Decimal => {
            let wide = || cfg!(feature = "indexes").then(|| parse_wide(text))?.map(Into::into);
            let big = || wide().or_else(|| Some(Decimal::parse(text).filter(|_| !text.contains('.'))?.truncate()));
            let value = text.parse().ok().map(Atomic::integer).or_else(|| big().map(Atomic::big_integer));
            value.map(|value| restrict_integer(value, to)).transpose()?
        }
        T::Duration => Duration::parse(text, to).transpose()?.map(|value| Atomic::Duration(value, to)),
        T::DateTime | T::Date | T::Time | T::GYearMonth | T::GYear | T::GMonthDay | T::GMonth | T::GDay => {
            DateTime::parse(text, to)
                .transpose()?
                .filter(|value| to != T::DateTimeStamp || value.timezone().is_some())
                .map(|value| Atomic::DateTime(value, to))
        }
        T::HexBinary | T::Base64Binary => binary::parse(text, to).map(|bytes| Atomic::Binary(bytes.into(), to)),
        _ if to == T::Numeric => parse_double(text).map(Atomic::Double),
        _ => None,
    };
    value.ok_or_else(|| invalid(original, to))
}

/// Reads an unsigned integer of up to 128 bits, sixteen digits at a time.
fn parse_wide(text: &str) -> Option<u128> {
    let value = |digits: &[u8]| {
        digits.iter().try_fold(0u64, |sum, digit| digit.is_ascii_digit().then(|| sum * 10 + u64::from(digit - b'0')))
    };
    let mut chunks = text.as_bytes().rchunks(16).rev();
    let first = value(chunks.next()?)?.into();
    chunks.try_fold(first, |sum: u128, digits| sum.checked_mul(10u128.pow(16))?.checked_add(value(digits)?.into()))
}

fn restrict_string(text: &Str, to: AtomicType) -> Result<Str> {
    match to {
        T::String => return Ok(text.clone()),
        T::NormalizedString => return Ok(text.replace(['\t', '\n', '\r'], " ").into()),
        _ => {}
    }
    let token = chars::collapse(text);
    let is_name_token = || !token.is_empty() && token.chars().all(chars::is_name_char);
    let valid = match to {
        T::Token => true,
        T::Language => token.split('-').enumerate().all(|(index, part)| {
            (1..=8).contains(&part.len())
                && part.bytes().all(|b| b.is_ascii_alphabetic() || (index > 0 && b.is_ascii_digit()))
        }),
        T::NmToken => is_name_token(),
        T::Name => is_name_token() && token.starts_with(chars::is_name_start),
        _ => chars::is_ncname(&token),
    };
    if valid { Ok(token) } else { Err(invalid(text, to)) }
}

/// Labels an integer with a subtype, if it is within that type's range.
fn restrict_integer(value: Atomic, to: AtomicType) -> Result<Atomic> {
    let (least, most): (i128, i128) = match to {
        T::NonPositiveInteger => (i128::MIN, 0),
        T::NegativeInteger => (i128::MIN, -1),
        T::NonNegativeInteger => (0, i128::MAX),
        T::PositiveInteger => (1, i128::MAX),
        T::Long => (i64::MIN.into(), i64::MAX.into()),
        T::Int => (i32::MIN.into(), i32::MAX.into()),
        T::Short => (i16::MIN.into(), i16::MAX.into()),
        T::Byte => (i8::MIN.into(), i8::MAX.into()),
        T::UnsignedLong => (0, u64::MAX.into()),
        T::UnsignedInt => (0, u32::MAX.into()),
        T::UnsignedShort => (0, u16::MAX.into()),
        T::UnsignedByte => (0, u8::MAX.into()),
        _ => return Ok(value),
    };
    match &value {
        Atomic::Integer(small, _) if (least..=most).contains(&i128::from(*small)) => Ok(Atomic::Integer(*small, to)),
        Atomic::BigInteger(big, _)
            if (least..=most).contains(&big.to_i128().unwrap_or_else(|| value.to_double() as i128)) =>
        {
            Ok(Atomic::BigInteger(big.clone(), to))
        }
        _ => Err(err!(FORG0001, "{value} is outside the range of xs:{}", to.name())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lexical_forms_become_canonical() {
        for (kind, text, canonical) in [
            (T::Integer, " +007 ", "7"),
            (T::UnsignedLong, "18446744073709551615", "18446744073709551615"),
            (T::Decimal, "-.50", "-0.5"),
            (T::Float, "0.1", "0.1"),
            (T::DateTime, "1999-12-31T24:00:00-00:00", "2000-01-01T00:00:00Z"),
            (T::Date, "0000-02-29+05:30", "0000-02-29+05:30"),
            (T::Time, "24:00:00.0", "00:00:00"),
            (T::GMonthDay, "--02-29", "--02-29"),
            (T::GDay, "---31-14:00", "---31-14:00"),
            (T::Duration, "-P14MT90061.50S", "-P1Y2M1DT1H1M1.5S"),
            (T::YearMonthDuration, "-P0Y", "P0M"),
            (T::HexBinary, "0aff", "0AFF"),
            (T::Base64Binary, "aG k=", "aGk="),
            (T::Token, " a \n b ", "a b"),
        ] {
            assert_eq!(Atomic::parse(text, kind).unwrap().to_string(), canonical);
        }
    }

    #[test]
    fn no_value_is_valid_for_the_error_type() {
        assert_eq!(Atomic::integer(1).cast(T::Error, None).unwrap_err().code(), "FORG0001");
    }

    #[test]
    fn malformed_forms_are_rejected() {
        for (kind, text) in [
            (T::Integer, "1.0"),
            (T::Byte, "128"),
            (T::Date, "1900-02-29"),
            (T::Time, "24:00:01"),
            (T::DateTimeStamp, "2000-01-01T00:00:00"),
            (T::Duration, "P1YT"),
            (T::DayTimeDuration, "P1M"),
            (T::HexBinary, "abc"),
            (T::Language, "1a"),
        ] {
            assert!(Atomic::parse(text, kind).is_err(), "{text}");
        }
    }
}
