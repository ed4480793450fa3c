//! The dates of e-mail and HTTP headers, for `fn:parse-ietf-date`. F&O 3.1 §9.9.1.

use crate::date_time::Cursor;
use crate::duration::parse_nanos;
use crate::{DateTime, Result, chars, days_in_month, err};

const DAYS: &str = "monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun";
const MONTHS: &str = "jan feb mar apr may jun jul aug sep oct nov dec";
const ZONES: &str = "utc ut gmt est edt cst cdt mst mdt pst pdt";
const ZONE_HOURS: [i16; 11] = [0, 0, 0, -5, -4, -6, -5, -7, -6, -8, -7];

impl DateTime {
    /// Reads a date such as `Wed, 06 Jun 1994 07:29:35 GMT`.
    pub fn parse_ietf(text: &str) -> Result<DateTime> {
        let value = Cursor(&chars::trim(text).to_ascii_lowercase()).ietf_date();
        value.ok_or_else(|| err!(FORG0010, "{:?} is not a date in an IETF format", chars::excerpt(text)))
    }
}

impl Cursor<'_> {
    fn ietf_date(&mut self) -> Option<DateTime> {
        if self.word(DAYS).is_some() {
            self.eat(",");
            self.space()?;
        }
        let (day, month, year, second, nanos, timezone);
        if let Some(index) = self.word(MONTHS) {
            self.date_separator()?;
            (month, day) = (index, self.number(&[1, 2])?);
            self.space()?;
            (second, nanos, timezone) = self.time()?;
            self.space()?;
            year = self.short_or_full_year()?;
        } else {
            day = self.number(&[1, 2])?;
            self.date_separator()?;
            month = self.word(MONTHS)?;
            self.date_separator()?;
            year = self.short_or_full_year()?;
            self.space()?;
            (second, nanos, timezone) = self.time()?;
        }
        let (month, day) = (month as u8 + 1, day as u8);
        (self.0.is_empty() && (1..=days_in_month(year, month)).contains(&day))
            .then(|| DateTime::new((year, month, day), second, nanos, Some(timezone)).ok())?
    }

    fn word(&mut self, words: &str) -> Option<usize> {
        words.split(' ').position(|word| self.eat(word))
    }

    fn space(&mut self) -> Option<()> {
        let length = self.0.bytes().take_while(|&byte| chars::is_space(byte)).count();
        self.0 = &self.0[length..];
        (length > 0).then_some(())
    }

    fn date_separator(&mut self) -> Option<()> {
        let (space, hyphen) = (self.space(), self.eat("-"));
        self.space();
        space.or(hyphen.then_some(()))
    }

    fn number(&mut self, lengths: &[usize]) -> Option<u32> {
        Some(self.digits()).filter(|digits| lengths.contains(&digits.len()))?.parse().ok()
    }

    fn short_or_full_year(&mut self) -> Option<i64> {
        let before = self.0.len();
        let year = i64::from(self.number(&[2, 4])?);
        Some(if before - self.0.len() == 2 { 1900 + year } else { year })
    }

    /// The second of the day, its fraction and the timezone.
    fn time(&mut self) -> Option<(u32, u32, i16)> {
        let mut second = self.number(&[1, 2])? * 3600 + u32::from(self.field(":", 0, 59)?) * 60;
        let mut nanos = 0;
        if self.0.starts_with(':') {
            second += u32::from(self.field(":", 0, 59)?);
            if self.eat(".") {
                nanos = parse_nanos(Some(self.digits()).filter(|digits| !digits.is_empty())?);
            }
        }
        ((second, nanos) <= (86_400, 0)).then_some((second, nanos, self.zone()?))
    }

    /// Whitespace is consumed only if more of the timezone follows it.
    fn zone(&mut self) -> Option<i16> {
        let before = self.0;
        self.space();
        if let Some(index) = self.word(ZONES) {
            return Some(ZONE_HOURS[index] * 60);
        }
        let Some(sign) = self.word("- +") else {
            self.0 = before;
            return Some(0);
        };
        let digits = self.digits();
        let (hours, minutes) = match digits.len() {
            1 | 2 if self.eat(":") => (digits, Some(self.digits()).filter(|rest| matches!(rest.len(), 0 | 2))?),
            1 | 2 => (digits, ""),
            length @ (3 | 4) => digits.split_at(length - 2),
            _ => return None,
        };
        let (hours, minutes): (i16, i16) = (hours.parse().ok()?, minutes.parse().unwrap_or(0));
        let before = self.0;
        self.space();
        if self.eat("(") {
            self.space();
            self.word(ZONES)?;
            self.space();
            self.word(")")?;
        } else {
            self.0 = before;
        }
        let offset = hours * 60 + minutes;
        (minutes < 60 && offset <= 840).then_some(if sign == 0 { -offset } else { offset })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Atomic, AtomicType};

    #[test]
    fn the_three_layouts() {
        for (text, expected) in [
            ("Wed, 06 Jun 1994 07:29:35 GMT", Some("1994-06-06T07:29:35Z")),
            ("sunday, 6-NOV-94 8:49 -530 (est)", Some("1994-11-06T08:49:00-05:30")),
            ("Sun Nov  6 08:49:37.5 1994", Some("1994-11-06T08:49:37.5Z")),
            ("31 Feb 2001 00:00", None),
        ] {
            let value = DateTime::parse_ietf(text).map(|value| Atomic::DateTime(value, AtomicType::DateTime));
            assert_eq!(value.ok().map(|value| value.to_string()).as_deref(), expected);
        }
    }
}
