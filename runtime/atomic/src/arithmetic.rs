//! The arithmetic operators on numbers, durations, dates and times. XPath 3.1 §3.5 and §B.2.

use std::borrow::Cow;

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use crate::decimal::MAX_DIGITS;
use crate::duration::overflow;
use crate::{ArithmeticOp, Atomic, AtomicType, Decimal, Duration, Error, Result, Rounding, err};
use ArithmeticOp::{Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};
use AtomicType::{Date, DateTime, DayTimeDuration, Time, YearMonthDuration};

/// Applies an operator. Untyped operands become doubles; `timezone` is the implicit one, in minutes.
#[inline]
pub fn arithmetic(op: ArithmeticOp, a: &Atomic, b: &Atomic, timezone: i16) -> Result<Atomic> {
    match (a, b) {
        (Atomic::Integer(x, _), Atomic::Integer(y, _)) => {
            let result = match op {
                Add => x.checked_add(*y),
                Subtract => x.checked_sub(*y),
                Multiply => x.checked_mul(*y),
                IntegerDivide => x.checked_div(*y),
                Modulo => x.checked_rem(*y),
                Divide => None,
            };
            result.map_or_else(|| mixed(op, a, b, timezone), |value| Ok(Atomic::integer(value)))
        }
        (Atomic::Double(x), Atomic::Double(y)) => doubles(op, *x, *y),
        _ => mixed(op, a.plain(), b.plain(), timezone),
    }
}

fn mixed(op: ArithmeticOp, a: &Atomic, b: &Atomic, timezone: i16) -> Result<Atomic> {
    match (a, b) {
        (Atomic::Untyped(_), _) => arithmetic(op, &a.to_numeric()?, b, timezone),
        (_, Atomic::Untyped(_)) => arithmetic(op, a, &b.to_numeric()?, timezone),
        _ if !a.is_numeric() || !b.is_numeric() => temporal(op, a, b, timezone),
        (Atomic::Double(_), _) | (_, Atomic::Double(_)) => doubles(op, a.to_double(), b.to_double()),
        (Atomic::Float(_), _) | (_, Atomic::Float(_)) => {
            // A double has more than twice a float's digits, so rounding twice gives the correctly rounded result.
            let (x, y) = (a.to_float(), b.to_float());
            if op == IntegerDivide && (x / y).is_finite() {
                return Atomic::Float(x / y).cast(AtomicType::Integer, None);
            }
            doubles(op, x.into(), y.into()).map(|result| match result {
                Atomic::Double(value) => Atomic::Float(value as f32),
                other => other,
            })
        }
        _ => whole(op, a, b).map(Ok).or_else(|| exact(op, a, b)).unwrap_or_else(|| Err(division_by_zero(a))),
    }
}

#[cold]
fn division_by_zero(dividend: &Atomic) -> Error {
    err!(FOAR0001, "cannot divide {dividend} by zero")
}

#[inline]
fn doubles(op: ArithmeticOp, a: f64, b: f64) -> Result<Atomic> {
    Ok(Atomic::Double(match op {
        Add => a + b,
        Subtract => a - b,
        Multiply => a * b,
        Divide => a / b,
        // The general remainder is many times slower than that of integers, which is the usual case.
        Modulo if b >= 1.0 && f64::from(a as u32) == a && f64::from(b as u32) == b => {
            f64::from(a as u32 % b as u32).copysign(a)
        }
        Modulo => a % b,
        IntegerDivide => return integer_divide(a, b),
    }))
}

fn integer_divide(a: f64, b: f64) -> Result<Atomic> {
    if b == 0.0 {
        Err(division_by_zero(&Atomic::Double(a)))
    } else if (a / b).is_finite() {
        Atomic::Double(a / b).cast(AtomicType::Integer, None)
    } else {
        Err(err!(FOAR0002, "{} idiv {} is not a finite number", Atomic::Double(a), Atomic::Double(b)))
    }
}

/// Arithmetic on two integers of moderate size, without the scaling that decimals need. `None` leaves it to `exact`.
fn whole(op: ArithmeticOp, a: &Atomic, b: &Atomic) -> Option<Atomic> {
    /// Far from the limit on the digits of a number, even for a product.
    const MOST_BITS: u64 = MAX_DIGITS as u64;
    fn big(value: &Atomic) -> Option<Cow<'_, BigInt>> {
        match value {
            Atomic::Integer(value, _) => Some(Cow::Owned((*value).into())),
            Atomic::BigInteger(value, _) if value.bits() <= MOST_BITS => Some(Cow::Borrowed(value)),
            _ => None,
        }
    }
    if op == Divide || matches!(a, Atomic::Decimal(_)) || matches!(b, Atomic::Decimal(_)) || !crate::sharing::is_on() {
        return None;
    }
    let wide = |value: &Atomic| match value {
        Atomic::Integer(value, _) => Some(i128::from(*value)),
        Atomic::BigInteger(value, _) => value.to_i128(),
        _ => None,
    };
    let narrow = wide(a).zip(wide(b)).and_then(|(x, y)| match op {
        Add => x.checked_add(y),
        Subtract => x.checked_sub(y),
        Multiply => x.checked_mul(y),
        Modulo => x.checked_rem(y),
        _ => x.checked_div(y),
    });
    if let Some(result) = narrow {
        return Some(i64::try_from(result).map_or_else(|_| Atomic::big_integer(result.into()), Atomic::integer));
    }
    let (x, y) = (big(a)?, big(b)?);
    let (x, y) = (&*x, &*y);
    Some(Atomic::big_integer(match op {
        Add => x + y,
        Subtract => x - y,
        Multiply => x * y,
        Modulo if !y.is_zero() => x % y,
        IntegerDivide if !y.is_zero() => x / y,
        _ => return None,
    }))
}

/// Arithmetic on decimals and integers. `None` for a zero divisor.
fn exact(op: ArithmeticOp, a: &Atomic, b: &Atomic) -> Option<Result<Atomic>> {
    let (x, y) = (a.to_decimal()?, b.to_decimal()?);
    let result = match op {
        Add => x.add(&y),
        Subtract => x.subtract(&y),
        Multiply => x.multiply(&y),
        Modulo => x.remainder(&y)?,
        Divide => x.divide(&y)?,
        IntegerDivide => Decimal::from_big(x.integer_divide(&y)?, 0),
    };
    if result.is_too_long() {
        return Some(Err(err!(FOAR0002, "a number would have more than {MAX_DIGITS} digits, which is the limit")));
    }
    let has_decimal = matches!((a, b), (Atomic::Decimal(_), _) | (_, Atomic::Decimal(_)));
    let is_decimal = op == Divide || has_decimal && op != IntegerDivide;
    Some(Ok(if is_decimal { Atomic::Decimal(result) } else { Atomic::big_integer(result.truncate()) }))
}

fn temporal(op: ArithmeticOp, a: &Atomic, b: &Atomic, timezone: i16) -> Result<Atomic> {
    let is_ordered = |kind| matches!(kind, YearMonthDuration | DayTimeDuration);
    let can_move = |point: AtomicType, by| match point.primitive() {
        DateTime | Date => is_ordered(by),
        point => point == Time && by == DayTimeDuration,
    };
    match (op, a, b) {
        (Add | Subtract, &Atomic::Duration(x, kind), &Atomic::Duration(y, other))
            if kind == other && is_ordered(kind) =>
        {
            from_units(if op == Add { units(x) + units(y) } else { units(x) - units(y) }, kind)
        }
        (Divide, &Atomic::Duration(x, kind), &Atomic::Duration(y, other)) if kind == other && is_ordered(kind) => {
            let quotient = Decimal::new(units(x), 0).divide(&Decimal::new(units(y), 0));
            quotient.map(Atomic::Decimal).ok_or_else(|| division_by_zero(a))
        }
        (Multiply | Divide, &Atomic::Duration(x, kind), factor) | (Multiply, factor, &Atomic::Duration(x, kind))
            if factor.is_numeric() && is_ordered(kind) =>
        {
            from_units(scale(units(x), op, factor)?, kind)
        }
        (Add | Subtract, &Atomic::DateTime(point, kind), &Atomic::Duration(by, by_kind))
        | (Add, &Atomic::Duration(by, by_kind), &Atomic::DateTime(point, kind))
            if can_move(kind, by_kind) =>
        {
            Ok(Atomic::DateTime(point.plus(if op == Add { by } else { by.negate() }, kind)?, kind.primitive()))
        }
        (Subtract, &Atomic::DateTime(x, kind), &Atomic::DateTime(y, other))
            if kind.primitive() == other.primitive() && can_move(kind, DayTimeDuration) =>
        {
            Ok(Atomic::Duration(x.since(y, timezone)?, DayTimeDuration))
        }
        _ => {
            let symbol = match op {
                Add => "+",
                Subtract => "-",
                Multiply => "*",
                Divide => "div",
                IntegerDivide => "idiv",
                Modulo => "mod",
            };
            Err(err!(XPTY0004, "the operator {symbol} is not defined for {a:?} and {b:?}"))
        }
    }
}

/// The months of a year-month duration, or the nanoseconds of a day-time duration.
fn units(duration: Duration) -> i128 {
    i128::from(duration.months()) + duration.total_nanos()
}

fn from_units(units: i128, kind: AtomicType) -> Result<Atomic> {
    let duration = if kind == YearMonthDuration { Duration::new(units, 0) } else { Duration::new(0, units) };
    Ok(Atomic::Duration(duration?, kind))
}

fn scale(units: i128, op: ArithmeticOp, factor: &Atomic) -> Result<i128> {
    if factor.is_nan() {
        return Err(err!(FOCA0005, "cannot multiply or divide a duration by NaN"));
    }
    let Some(factor) = factor.to_decimal() else { return if op == Divide { Ok(0) } else { Err(overflow()) } };
    let units = Decimal::new(units, 0);
    let result = if op == Divide { units.divide(&factor).ok_or_else(overflow)? } else { units.multiply(&factor) };
    result.round(0, Rounding::HalfUp).truncate().to_i128().ok_or_else(overflow)
}

#[cfg(test)]
mod tests {
    use super::*;
    use AtomicType::{Double, Integer};

    #[test]
    fn operators() {
        for (a, a_kind, op, b, b_kind, result) in [
            ("9223372036854775807", Integer, Add, "1", Integer, "9223372036854775808"),
            ("-9223372036854775808", Integer, Modulo, "-1", Integer, "0"),
            ("-18446744073709551617", Integer, Modulo, "18446744073709551616", Integer, "-1"),
            ("-18446744073709551617", Integer, IntegerDivide, "4", Integer, "-4611686018427387904"),
            ("18446744073709551616", Integer, Multiply, "-3", Integer, "-55340232221128654848"),
            ("-170141183460469231731687303715884105728", Integer, Modulo, "-1", Integer, "0"),
            ("340282366920938463463374607431768211457", Integer, Modulo, "18446744073709551616", Integer, "1"),
            (
                "170141183460469231731687303715884105727",
                Integer,
                Add,
                "1",
                Integer,
                "170141183460469231731687303715884105728",
            ),
            ("7", Integer, Divide, "2", Integer, "3.5"),
            ("-0", Double, Modulo, "2", Integer, "-0"),
            ("2000-01-31", Date, Add, "P1M", YearMonthDuration, "2000-02-29"),
            ("00:30:00", Time, Subtract, "PT1H", DayTimeDuration, "23:30:00"),
            ("2000-03-01Z", Date, Subtract, "2000-02-28+01:00", Date, "P2DT1H"),
            ("PT2H10M", DayTimeDuration, Multiply, "2.1", Double, "PT4H33M"),
        ] {
            let (a, b) = (Atomic::parse(a, a_kind).unwrap(), Atomic::parse(b, b_kind).unwrap());
            assert_eq!(arithmetic(op, &a, &b, 0).unwrap().to_string(), result);
        }
    }
}
