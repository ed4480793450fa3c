//! `fn:format-number`. F&O 3.1 §4.7.

use super::digits::{DigitPattern, Grouping, localize};
use crate::double::Digits;
use crate::{ArithmeticOp, Atomic, DecimalFormat, Result, arithmetic, err};

/// An analysed picture string, with the symbols of its decimal format.
#[derive(Clone, Debug)]
pub struct NumberPicture {
    positive: SubPicture,
    negative: SubPicture,
    format: DecimalFormat,
    is_xslt1: bool,
}

#[derive(Clone, Debug)]
struct SubPicture {
    prefix: String,
    suffix: String,
    whole: DigitPattern,
    /// After how many fractional digits a grouping separator comes.
    fraction_groups: Vec<usize>,
    min_fraction: usize,
    max_fraction: usize,
    /// The least number of digits in the exponent, if there is one.
    exponent: Option<usize>,
    /// The number of digits that the mantissa has before the point.
    scaling: usize,
    multiplier: i64,
}

impl SubPicture {
    fn parse(picture: &str, format: &DecimalFormat, is_xslt1: bool) -> Result<SubPicture, &'static str> {
        let is_digit = |c: char| (c as u32).wrapping_sub(format.zero_digit as u32) < 10;
        let is_sign = |c: char| is_digit(c) || c == format.digit;
        let is_active = |c: char| is_sign(c) || c == format.decimal_separator || c == format.grouping_separator;
        let start = picture.find(is_active).ok_or("it has no digit")?;
        let body = picture[start..].trim_end_matches(|c| !is_active(c));
        let (prefix, suffix) = (&picture[..start], &picture[start + body.len()..]);

        let (mantissa, exponent) = match body.split_once(format.exponent_separator) {
            Some((mantissa, digits)) if digits.chars().all(is_digit) => (mantissa, Some(digits.chars().count())),
            Some(_) => return Err("only mandatory digits may follow the exponent separator"),
            None => (body, None),
        };
        let multiplier = match (picture.matches(format.percent).count(), picture.matches(format.per_mille).count()) {
            (0, 0) => 1,
            _ if exponent.is_some() => return Err("it has an exponent as well as a percent or per-mille sign"),
            (1, 0) => 100,
            (0, 1) => 1000,
            _ => return Err("it has more than one percent or per-mille sign"),
        };
        if !mantissa.contains(is_sign) && !is_xslt1 {
            return Err("it has no digit");
        }
        // Both parts are read away from the decimal separator: mandatory digits, then optional ones.
        let read = |part: &mut dyn Iterator<Item = char>| {
            let (mut mandatory, mut all, mut groups) = (0, 0, Vec::new());
            for c in part {
                match c {
                    _ if is_digit(c) && all > mandatory => {
                        return Err("an optional digit is nearer the decimal separator than a mandatory one");
                    }
                    _ if is_sign(c) => (mandatory, all) = (mandatory + usize::from(is_digit(c)), all + 1),
                    _ if c == format.decimal_separator => return Err("it has more than one decimal separator"),
                    _ if c != format.grouping_separator => return Err("it has other characters among its digits"),
                    _ if groups.last().unwrap_or(&0) == &all => return Err("a grouping separator is misplaced"),
                    _ => groups.push(all),
                }
            }
            Ok((mandatory, all, groups))
        };
        let (whole, fraction) = mantissa.split_once(format.decimal_separator).unwrap_or((mantissa, ""));
        let (scaling, width, groups) = read(&mut whole.chars().rev())?;
        let (mut min_fraction, mut max_fraction, fraction_groups) = read(&mut fraction.chars())?;
        let (mut mandatory, mut suffix) = (scaling, suffix.to_owned());
        // XSLT 1.0 has Java's pictures: `#.#` writes 0.5, `.#` writes 1.0, and `#.` writes its separator.
        if is_xslt1 && min_fraction == 0 {
            match (width, max_fraction) {
                (_, 0) if mantissa.ends_with(format.decimal_separator) => suffix.insert(0, format.decimal_separator),
                (0, 1..) => min_fraction = 1,
                _ => mandatory = mandatory.max(1),
            }
        }
        if mandatory == 0 && max_fraction == 0 {
            if exponent.is_some() { (min_fraction, max_fraction) = (1, 1) } else { mandatory = 1 }
        }
        if exponent.is_some() && mandatory == 0 && width > 0 {
            mandatory = 1;
        }
        let grouping = Grouping::of(groups.into_iter().map(|at| (at, format.grouping_separator)).collect(), width);
        Ok(SubPicture {
            prefix: prefix.to_owned(),
            suffix,
            whole: DigitPattern { zero: format.zero_digit, mandatory, optional: 0, grouping },
            fraction_groups,
            min_fraction,
            max_fraction,
            exponent,
            scaling,
            multiplier,
        })
    }
}

/// A magnitude as significant digits, without leading or trailing zeros, and the place of the point among them.
struct Significand {
    digits: String,
    point: i64,
}

impl Significand {
    /// A double or float counts as the shortest decimal that identifies it.
    fn of(value: &Atomic) -> Significand {
        let shortest = |digits: Digits| Significand { digits: digits.as_str().to_owned(), point: digits.point.into() };
        match value {
            Atomic::Double(value) => shortest(Digits::of(*value)),
            Atomic::Float(value) => shortest(Digits::of(*value)),
            _ => {
                let text = value.to_str();
                let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
                let all = [whole.trim_start_matches('-'), fraction].concat();
                let digits = all.trim_start_matches('0');
                let point = digits.len() as i64 - fraction.len() as i64;
                Significand { digits: digits.trim_end_matches('0').to_owned(), point }
            }
        }
    }

    /// Rounds half to even, or under the rules of XSLT 1.0 away from zero, as libxslt does.
    fn round(&mut self, fraction_digits: usize, is_xslt1: bool) {
        let Ok(keep) = usize::try_from(self.point + fraction_digits as i64) else { return self.digits.clear() };
        let Some((kept, dropped)) = self.digits.split_at_checked(keep) else { return };
        let up = dropped > "5" || (dropped == "5" && (is_xslt1 || kept.ends_with(['1', '3', '5', '7', '9'])));
        self.digits.truncate(kept.trim_end_matches(if up { '9' } else { '0' }).len());
        if up {
            let last = self.digits.pop().unwrap_or_else(|| {
                self.point += 1;
                '0'
            });
            self.digits.push(char::from(last as u8 + 1));
        }
    }

    fn digit(&self, index: i64) -> u8 {
        usize::try_from(index).ok().and_then(|index| self.digits.as_bytes().get(index).copied()).unwrap_or(b'0')
    }
}

impl NumberPicture {
    /// Analyses a picture string; FODF1310 if it is malformed. With `is_xslt1`, the rules are those of XSLT 1.0.
    pub fn parse(picture: &str, format: &DecimalFormat, is_xslt1: bool) -> Result<NumberPicture> {
        let invalid = |problem| err!(FODF1310, "invalid picture {picture:?}: {problem}");
        let mut parts = picture.split(format.pattern_separator).map(|part| SubPicture::parse(part, format, is_xslt1));
        let positive = parts.next().unwrap_or(Err("it is empty")).map_err(invalid)?;
        let negative = match parts.next() {
            Some(negative) => negative.map_err(invalid)?,
            None => SubPicture { prefix: format!("{}{}", format.minus_sign, positive.prefix), ..positive.clone() },
        };
        if parts.next().is_some() {
            return Err(invalid("it has more than two sub-pictures"));
        }
        Ok(NumberPicture { positive, negative, format: format.clone(), is_xslt1 })
    }

    /// Formats a number.
    pub fn format(&self, value: &Atomic) -> Result<String> {
        if value.is_nan() {
            return Ok(self.format.nan.to_string());
        }
        let picture = if value.to_double().is_sign_negative() { &self.negative } else { &self.positive };
        let value = match picture.multiplier {
            1 => value.to_numeric()?,
            factor => arithmetic(ArithmeticOp::Multiply, value, &Atomic::integer(factor), 0)?,
        };
        let mut out = String::with_capacity(32);
        out.push_str(&picture.prefix);
        if matches!(value, Atomic::Double(_) | Atomic::Float(_)) && value.to_double().is_infinite() {
            out.push_str(&self.format.infinity);
        } else {
            self.write_finite(Significand::of(&value), picture, &mut out);
        }
        out.push_str(&picture.suffix);
        Ok(out)
    }

    fn write_finite(&self, mut number: Significand, picture: &SubPicture, out: &mut String) {
        let mut exponent = 0;
        if picture.exponent.is_some() && !number.digits.is_empty() {
            exponent = number.point - picture.scaling as i64;
            number.point = picture.scaling as i64;
        }
        number.round(picture.max_fraction, cfg!(feature = "xslt1") && self.is_xslt1);
        if number.digits.is_empty() {
            number.point = 0;
        }
        let whole: String = (0..number.point).map(|index| char::from(number.digit(index))).collect();
        picture.whole.write(&whole, out);
        // Read literally, §4.7.4 gives every `#.##` a fractional digit. Stylesheets rely on whole numbers having none.
        let needs_fraction = picture.whole.mandatory == 0 && (whole.is_empty() || picture.exponent.is_some());
        let least = picture.min_fraction.max(usize::from(needs_fraction));
        for index in 0..(number.digits.len() as i64 - number.point).max(least as i64) {
            if index == 0 {
                out.push(self.format.decimal_separator);
            } else if picture.fraction_groups.contains(&(index as usize)) {
                out.push(self.format.grouping_separator);
            }
            out.push(localize(number.digit(number.point + index), self.format.zero_digit));
        }
        if let Some(width) = picture.exponent {
            out.push(self.format.exponent_separator);
            if exponent < 0 {
                out.push(self.format.minus_sign);
            }
            let pattern = DigitPattern { zero: self.format.zero_digit, ..DigitPattern::plain(width) };
            pattern.write(itoa::Buffer::new().format(exponent.abs()), out);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pictures() {
        for (value, picture, expected) in [
            (1234567.891, "#,##0.00", "1,234,567.89"),
            (1234567.0, "#,##,##0", "12,34,567"),
            (-6.0, "000;(0)", "(6)"),
            (0.125, "0.##", "0.12"),
            (999.995, "0.00", "1000.00"),
            (0.004, "0.0", "0.0"),
            (12.0, "#.##", "12"),
            (0.999, ".#e0", "1.0e0"),
            (0.14, "01%", "14%"),
            (0.00234, "0.0e00", "2.3e-03"),
            (f64::NEG_INFINITY, "0 m", "-Infinity m"),
        ] {
            let picture = NumberPicture::parse(picture, &DecimalFormat::default(), false).unwrap();
            assert_eq!(picture.format(&Atomic::Double(value)).unwrap(), expected);
        }
        for picture in ["", "0#", ".#0", "0,.0", "0,,0", "0x0", "0;0;0", "0%%", "0e0%"] {
            assert!(NumberPicture::parse(picture, &DecimalFormat::default(), false).is_err(), "{picture}");
        }
    }
}
