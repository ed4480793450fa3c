//! Exact decimal numbers.
//!
//! A value is a coefficient over a power of ten. It is always in lowest terms and inline whenever it fits, so
//! derived equality and hashing agree with numeric equality.

use std::cmp::Ordering;
use std::fmt::{self, Write};
use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::double;

/// How many fractional digits a quotient that does not terminate keeps at least.
const DIVISION_DIGITS: u32 = 18;

/// The most digits of a number that is read or computed. One operation takes quadratic time, and can't be interrupted.
pub(crate) const MAX_DIGITS: usize = 100_000;

/// An `xs:decimal`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Decimal(Repr);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    /// The scale is at most 18, so two of these can be aligned in an `i128`.
    Small(i64, u8),
    Big(Rc<(BigInt, u32)>),
}

/// Which way a value between two candidates goes.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Rounding {
    /// Towards negative infinity.
    Floor,
    /// Towards positive infinity.
    Ceiling,
    /// The fraction is dropped.
    TowardZero,
    /// To the nearest, and towards positive infinity on a tie, as `fn:round` does.
    HalfUp,
    /// To the nearest, and to the even one on a tie.
    HalfEven,
}

impl Rounding {
    /// Whether to add one to a quotient that was rounded down and left a remainder.
    fn goes_up(self, remainder_to_half: Ordering, negative: bool, odd: bool) -> bool {
        match self {
            Rounding::Floor => false,
            Rounding::Ceiling => true,
            Rounding::TowardZero => negative,
            Rounding::HalfUp => remainder_to_half.is_ge(),
            Rounding::HalfEven => remainder_to_half.is_gt() || (remainder_to_half.is_eq() && odd),
        }
    }

    fn divide(self, dividend: i128, divisor: i128) -> i128 {
        let (dividend, divisor) = if divisor < 0 { (-dividend, -divisor) } else { (dividend, divisor) };
        let (quotient, remainder) = (dividend.div_euclid(divisor), dividend.rem_euclid(divisor));
        let up = remainder != 0 && self.goes_up(remainder.cmp(&(divisor - remainder)), dividend < 0, quotient & 1 == 1);
        quotient + i128::from(up)
    }

    fn divide_big(self, dividend: BigInt, divisor: BigInt) -> BigInt {
        let (dividend, divisor) = if divisor.is_negative() { (-dividend, -divisor) } else { (dividend, divisor) };
        let (quotient, remainder) = dividend.div_mod_floor(&divisor);
        let up = !remainder.is_zero()
            && self.goes_up((remainder * 2u8).cmp(&divisor), dividend.is_negative(), quotient.is_odd());
        quotient + u8::from(up)
    }
}

const POWERS: [i64; 19] = {
    let mut powers = [1; 19];
    let mut index = 1;
    while index < 19 {
        powers[index] = powers[index - 1] * 10;
        index += 1;
    }
    powers
};

fn power(exponent: u8) -> i128 {
    i128::from(POWERS[usize::from(exponent)])
}

fn big_power(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

impl Decimal {
    /// The value `coefficient / 10^scale`.
    pub fn new(mut coefficient: i128, mut scale: u32) -> Decimal {
        while scale > 0 && i64::try_from(coefficient).is_err() && coefficient % 10 == 0 {
            (coefficient, scale) = (coefficient / 10, scale - 1);
        }
        let Ok(mut small) = i64::try_from(coefficient) else {
            return Decimal(Repr::Big(Rc::new((coefficient.into(), scale))));
        };
        while scale > 0 && small % 10 == 0 {
            (small, scale) = (small / 10, scale - 1);
        }
        Decimal(if scale <= 18 { Repr::Small(small, scale as u8) } else { Repr::Big(Rc::new((small.into(), scale))) })
    }

    /// The value `coefficient / 10^scale`.
    pub(crate) fn from_big(mut coefficient: BigInt, mut scale: u32) -> Decimal {
        loop {
            if let Some(small) = coefficient.to_i128() {
                return Decimal::new(small, scale);
            }
            if scale == 0 || !(&coefficient % 10u8).is_zero() {
                return Decimal(Repr::Big(Rc::new((coefficient, scale))));
            }
            (coefficient, scale) = (coefficient / 10u8, scale - 1);
        }
    }

    /// Reads the lexical form of `xs:decimal`, without surrounding whitespace.
    pub fn parse(text: &str) -> Option<Decimal> {
        let negative = text.starts_with('-');
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        if whole.len() + fraction.len() == 0 || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit()) {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let scale = u32::try_from(fraction.len()).ok()?;
        if whole.len() + fraction.len() <= 38 {
            let value = whole.bytes().chain(fraction.bytes()).fold(0, |sum, b| sum * 10 + i128::from(b - b'0'));
            return Some(Decimal::new(if negative { -value } else { value }, scale));
        }
        let value: BigInt = [whole, fraction].concat().parse().ok()?;
        Some(Decimal::from_big(if negative { -value } else { value }, scale))
    }

    /// The exact value of a finite double.
    pub fn from_double(value: f64) -> Option<Decimal> {
        if !value.is_finite() {
            return None;
        }
        if value.fract() == 0.0 && value.abs() < 1e30 {
            return Some(Decimal::new(value as i128, 0));
        }
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(value);
        let zeros = mantissa.trailing_zeros();
        let coefficient = BigInt::from(mantissa >> zeros) * sign;
        let exponent = i32::from(exponent) + zeros as i32;
        let shift = exponent.unsigned_abs();
        Some(if exponent >= 0 {
            Decimal::from_big(coefficient << shift, 0)
        } else {
            Decimal::from_big(coefficient * BigInt::from(5).pow(shift), shift)
        })
    }

    fn parts(&self) -> (BigInt, u32) {
        match &self.0 {
            Repr::Small(coefficient, scale) => ((*coefficient).into(), (*scale).into()),
            Repr::Big(big) => (big.0.clone(), big.1),
        }
    }

    #[inline]
    fn align_small(&self, other: &Decimal) -> Option<(i128, i128, u32)> {
        let (&Repr::Small(a, a_scale), &Repr::Small(b, b_scale)) = (&self.0, &other.0) else { return None };
        let scale = a_scale.max(b_scale);
        Some((i128::from(a) * power(scale - a_scale), i128::from(b) * power(scale - b_scale), scale.into()))
    }

    fn align(&self, other: &Decimal) -> (BigInt, BigInt, u32) {
        let ((a, a_scale), (b, b_scale)) = (self.parts(), other.parts());
        let scale = a_scale.max(b_scale);
        (a * big_power(scale - a_scale), b * big_power(scale - b_scale), scale)
    }

    /// The number of digits after the point.
    pub fn scale(&self) -> u32 {
        match &self.0 {
            Repr::Small(_, scale) => (*scale).into(),
            Repr::Big(big) => big.1,
        }
    }

    /// Whether it has more than [`MAX_DIGITS`] digits, give or take one.
    pub(crate) fn is_too_long(&self) -> bool {
        const MAX_BITS: u64 = (MAX_DIGITS as f64 * std::f64::consts::LOG2_10) as u64 + 1;
        matches!(&self.0, Repr::Big(big) if big.0.bits() > MAX_BITS || big.1 as usize > MAX_DIGITS)
    }

    /// Whether it is zero.
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    /// Whether it is less than zero.
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(coefficient, _) => *coefficient < 0,
            Repr::Big(big) => big.0.is_negative(),
        }
    }

    /// The value, if it is a whole number in range.
    pub fn to_i64(&self) -> Option<i64> {
        if let Repr::Small(value, 0) = self.0 { Some(value) } else { None }
    }

    /// The value without its fraction.
    #[doc(hidden)]
    pub fn truncate(&self) -> BigInt {
        self.round(0, Rounding::TowardZero).parts().0
    }

    /// The nearest double.
    pub fn to_double(&self) -> f64 {
        match self.0 {
            // Both operands are exact, so the one rounding is that of the division.
            Repr::Small(value, scale) if value.unsigned_abs() < 1 << 53 => {
                value as f64 / POWERS[usize::from(scale)] as f64
            }
            _ => double::parse_double(&self.to_string()).unwrap_or(f64::NAN),
        }
    }

    /// The nearest float.
    pub fn to_float(&self) -> f32 {
        double::parse_float(&self.to_string()).unwrap_or(f32::NAN)
    }

    /// The value with the other sign.
    pub fn negate(&self) -> Decimal {
        Decimal::from(0).subtract(self)
    }

    /// The exact sum.
    pub fn add(&self, other: &Decimal) -> Decimal {
        if let Some((a, b, scale)) = self.align_small(other) {
            return Decimal::new(a + b, scale);
        }
        let (a, b, scale) = self.align(other);
        Decimal::from_big(a + b, scale)
    }

    /// The exact difference.
    pub fn subtract(&self, other: &Decimal) -> Decimal {
        if let Some((a, b, scale)) = self.align_small(other) {
            return Decimal::new(a - b, scale);
        }
        let (a, b, scale) = self.align(other);
        Decimal::from_big(a - b, scale)
    }

    /// The product.
    pub fn multiply(&self, other: &Decimal) -> Decimal {
        let scale = self.scale().saturating_add(other.scale());
        if let (&Repr::Small(a, _), &Repr::Small(b, _)) = (&self.0, &other.0) {
            return Decimal::new(i128::from(a) * i128::from(b), scale);
        }
        Decimal::from_big(self.parts().0 * other.parts().0, scale)
    }

    /// The quotient, to at least 18 fractional digits and never rounded to zero. `None` for a zero divisor.
    pub fn divide(&self, other: &Decimal) -> Option<Decimal> {
        if other.is_zero() {
            return None;
        }
        let mut scale = DIVISION_DIGITS + self.scale().saturating_sub(other.scale());
        if let (&Repr::Small(a, _), &Repr::Small(b, _)) = (&self.0, &other.0)
            && let Some(factor) = 10i128.checked_pow(scale + other.scale() - self.scale())
            && let Some(dividend) = i128::from(a).checked_mul(factor)
            && let quotient = Rounding::HalfEven.divide(dividend, b.into())
            && (quotient != 0 || a == 0)
        {
            return Some(Decimal::new(quotient, scale));
        }
        let (a, b, _) = self.align(other);
        let quotient = |scale| Rounding::HalfEven.divide_big(&a * big_power(scale), b.clone());
        let mut result = quotient(scale);
        if result.is_zero() {
            scale = DIVISION_DIGITS + 1 + (b.bits().saturating_sub(a.bits()) as f64 * std::f64::consts::LOG10_2) as u32;
            result = quotient(scale);
        }
        Some(Decimal::from_big(result, scale))
    }

    /// The quotient without its fraction. `None` for a zero divisor.
    pub(crate) fn integer_divide(&self, other: &Decimal) -> Option<BigInt> {
        let (a, b, _) = self.align(other);
        (!b.is_zero()).then(|| a / b)
    }

    /// The remainder, with the sign of the dividend. `None` for a zero divisor.
    pub fn remainder(&self, other: &Decimal) -> Option<Decimal> {
        if let Some((a, b, scale)) = self.align_small(other) {
            return Some(Decimal::new(a.checked_rem(b)?, scale));
        }
        let (a, b, scale) = self.align(other);
        (!b.is_zero()).then(|| Decimal::from_big(a % b, scale))
    }

    /// Rounds to a multiple of `10^-precision`. A precision far to the left of every digit gives zero.
    #[doc(hidden)]
    pub fn round(&self, precision: i64, mode: Rounding) -> Decimal {
        if precision >= i64::from(self.scale()) {
            return self.clone();
        }
        if let Repr::Small(value, scale) = self.0
            && precision >= 0
        {
            return Decimal::new(mode.divide(value.into(), power(scale - precision as u8)), precision as u32);
        }
        let (value, scale) = self.parts();
        if precision.saturating_neg() > value.bits() as i64 + 1 {
            return Decimal::from(0);
        }
        let rounded = mode.divide_big(value, big_power((i64::from(scale) - precision) as u32));
        match u32::try_from(precision) {
            Ok(scale) => Decimal::from_big(rounded, scale),
            Err(_) => Decimal::from_big(rounded * big_power(precision.unsigned_abs() as u32), 0),
        }
    }

    /// Appends the canonical form.
    #[doc(hidden)]
    pub fn write_to(&self, out: &mut String) {
        if self.is_negative() {
            out.push('-');
        }
        let start = out.len();
        match &self.0 {
            Repr::Small(value, _) => out.push_str(itoa::Buffer::new().format(value.unsigned_abs())),
            Repr::Big(big) => _ = write!(out, "{}", big.0.magnitude()),
        }
        let (digits, scale) = (out.len() - start, self.scale() as usize);
        if scale >= digits {
            out.insert_str(start, &"0".repeat(scale + 1 - digits));
        }
        if scale > 0 {
            out.insert(out.len() - scale, '.');
        }
    }
}

impl From<i64> for Decimal {
    fn from(value: i64) -> Decimal {
        Decimal(Repr::Small(value, 0))
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Decimal) -> Ordering {
        if let Some((a, b, _)) = self.align_small(other) {
            return a.cmp(&b);
        }
        let (a, b, _) = self.align(other);
        a.cmp(&b)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut text = String::new();
        self.write_to(&mut text);
        f.write_str(&text)
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(text: &str) -> Decimal {
        Decimal::parse(text).unwrap()
    }

    #[test]
    fn division_keeps_eighteen_digits() {
        for (a, b, quotient) in [
            ("1", "3", "0.333333333333333333"),
            ("-200", "3", "-66.666666666666666667"),
            ("1.5", "-0.25", "-6"),
            ("1", "1000000000000000000000000", "0.000000000000000000000001"),
        ] {
            assert_eq!(decimal(a).divide(&decimal(b)).unwrap().to_string(), quotient);
        }
    }

    #[test]
    fn rounding() {
        for (value, precision, mode, rounded) in [
            ("-2.5", 0, Rounding::HalfUp, "-2"),
            ("2.5", 0, Rounding::HalfEven, "2"),
            ("-0.1", 0, Rounding::Floor, "-1"),
            ("8452", -2, Rounding::HalfUp, "8500"),
            ("8452", i64::MIN, Rounding::HalfUp, "0"),
            ("0.12345678901234567890125", 22, Rounding::HalfEven, "0.1234567890123456789012"),
        ] {
            assert_eq!(decimal(value).round(precision, mode), decimal(rounded));
        }
    }

    #[test]
    fn doubles_convert_exactly() {
        let tenth = "0.1000000000000000055511151231257827021181583404541015625";
        assert_eq!(Decimal::from_double(0.1).unwrap().to_string(), tenth);
    }
}
