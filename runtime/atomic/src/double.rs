//! Reading, writing and rounding `xs:double` and `xs:float`.

use crate::{Decimal, Rounding, chars, platform};

/// Reads the lexical form of `xs:double`, ignoring surrounding whitespace.
pub fn parse_double(text: &str) -> Option<f64> {
    parse_short(text.as_bytes()).or_else(|| parse(text, false))
}

pub(crate) fn parse_float(text: &str) -> Option<f32> {
    parse(text, true).map(|value| value as f32)
}

/// Up to 15 digits and a power of ten are both exact, so one division rounds correctly.
#[inline]
fn parse_short(bytes: &[u8]) -> Option<f64> {
    if bytes.len() > 15 || !bytes.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut scale) = (0i64, 0i64);
    for &byte in bytes {
        match byte {
            b'0'..=b'9' => (digits, scale) = (digits * 10 + i64::from(byte - b'0'), scale * 10),
            b'.' if scale == 0 => scale = 1,
            _ => return None,
        }
    }
    Some(if scale > 1 { digits as f64 / scale as f64 } else { digits as f64 })
}

/// Reads either floating-point type. Rust's syntax differs from XML Schema's only in the special values.
fn parse(text: &str, is_single: bool) -> Option<f64> {
    let text = chars::trim(text);
    let ordinary = matches!(text.as_bytes().last()?, b'0'..=b'9' | b'.');
    if !ordinary && !matches!(text, "INF" | "+INF" | "-INF" | "NaN") {
        None
    } else if platform::REPLACES_STD {
        let magnitude = text.strip_prefix('-').filter(|_| !is_single).and_then(|it| parse_short(it.as_bytes()));
        magnitude.map(|it| -it).or_else(|| platform::get()?.read_number(text, is_single))
    } else if is_single {
        text.parse::<f32>().ok().map(f64::from)
    } else {
        text.parse().ok()
    }
}

/// The shortest decimal digits that identify a finite number, without its sign.
pub(crate) struct Digits {
    bytes: [u8; 32],
    length: usize,
    /// How many digits stand before the decimal point; negative when zeros follow the point.
    pub point: i32,
}

impl Digits {
    pub fn of(value: impl zmij::Float) -> Digits {
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format_finite(value).trim_start_matches('-');
        let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
        let point = mantissa.find('.').unwrap_or(mantissa.len()) as i32 + exponent.parse().unwrap_or(0);
        let mut digits = Digits { bytes: [0; 32], length: 0, point };
        for byte in mantissa.bytes().filter(|&byte| byte != b'.') {
            if byte == b'0' && digits.length == 0 {
                digits.point -= 1;
            } else {
                digits.bytes[digits.length] = byte;
                digits.length += 1;
            }
        }
        digits
    }

    /// The digits, with no leading or trailing zero.
    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.bytes[..self.length]).unwrap_or_default().trim_end_matches('0')
    }

    fn write_plain(&self, out: &mut String) {
        let digits = self.as_str();
        let point = self.point.unsigned_abs() as usize;
        if self.point <= 0 {
            out.push_str("0.");
            out.extend(std::iter::repeat_n('0', point));
            out.push_str(digits);
        } else if point >= digits.len() {
            out.push_str(digits);
            out.extend(std::iter::repeat_n('0', point - digits.len()));
        } else {
            out.extend([&digits[..point], ".", &digits[point..]]);
        }
    }

    fn write_scientific(&self, mark: &str, out: &mut String) {
        let (first, rest) = self.as_str().split_at(1);
        let rest = if rest.is_empty() { "0" } else { rest };
        out.extend([first, ".", rest, mark, itoa::Buffer::new().format(self.point - 1)]);
    }
}

/// Appends a double as casting to `xs:string` gives it. F&O 3.1 §19.1.2.2.
pub fn write_double(value: f64, out: &mut String) {
    write(value, (1e-6..1e6).contains(&value.abs()), || Digits::of(value), out);
}

/// Appends a double without an exponent, as XPath 1.0 does.
pub fn write_double_plain(value: f64, out: &mut String) {
    match value {
        0.0 => out.push('0'),
        f64::INFINITY => out.push_str("Infinity"),
        f64::NEG_INFINITY => out.push_str("-Infinity"),
        _ => write(value, true, || Digits::of(value), out),
    }
}

/// Appends a finite double with an exponent, as a literal in XPath.
pub fn write_double_literal(value: f64, out: &mut String) {
    out.extend(value.is_sign_negative().then_some('-'));
    if value == 0.0 { out.push_str("0.0e0") } else { Digits::of(value).write_scientific("e", out) }
}

pub(crate) fn write_float(value: f32, out: &mut String) {
    write(value.into(), (1e-6..1e6).contains(&value.abs()), || Digits::of(value), out);
}

#[inline]
fn write(value: f64, plain: bool, digits: impl FnOnce() -> Digits, out: &mut String) {
    if value.is_nan() {
        return out.push_str("NaN");
    }
    if value.is_sign_negative() {
        out.push('-');
    }
    let magnitude = value.abs();
    if magnitude < 1e6 && f64::from(magnitude as u32) == magnitude {
        out.push_str(itoa::Buffer::new().format(magnitude as u32));
    } else if magnitude.is_infinite() {
        out.push_str("INF");
    } else if plain {
        digits().write_plain(out);
    } else {
        digits().write_scientific("E", out);
    }
}

/// Rounds to a whole number as `fn:round` does.
#[inline]
pub fn round_double(value: f64) -> f64 {
    let floor = value.floor();
    (if value - floor >= 0.5 { floor + 1.0 } else { floor }).copysign(value)
}

/// Rounds the exact value to a multiple of `10^-precision`, keeping the sign of a result of zero.
pub(crate) fn round(value: f64, precision: i64, mode: Rounding) -> f64 {
    match (precision, mode) {
        (0, Rounding::Floor) => value.floor(),
        (0, Rounding::Ceiling) => value.ceil(),
        (0, Rounding::TowardZero) => value.trunc(),
        (0, Rounding::HalfUp) => round_double(value),
        (0, Rounding::HalfEven) => value.round_ties_even(),
        _ => {
            Decimal::from_double(value).map_or(value, |exact| exact.round(precision, mode).to_double().copysign(value))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn canonical_forms() {
        for (text, canonical) in [
            ("1e6", "1.0E6"),
            (" 999999.5 ", "999999.5"),
            ("-0", "-0"),
            (".000001", "0.000001"),
            ("1.25e-7", "1.25E-7"),
            ("+INF", "INF"),
            ("1e308", "1.0E308"),
        ] {
            let mut out = String::new();
            write_double(parse_double(text).unwrap(), &mut out);
            assert_eq!(out, canonical);
        }
        for (value, literal) in [(-0.0, "-0.0e0"), (100.0, "1.0e2"), (-0.0125, "-1.25e-2")] {
            let mut out = String::new();
            write_double_literal(value, &mut out);
            assert_eq!(out, literal);
        }
        assert!(["inf", "nan", "", ".", "1e", "-NaN", "1 2"].iter().all(|text| parse_double(text).is_none()));
    }
}
