//! Dates and times on the proleptic Gregorian calendar with a year zero, as XML Schema 1.1 has them.
//!
//! One type serves `xs:dateTime`, `xs:date`, `xs:time` and the partial dates. The components that a type lacks
//! hold those of the reference date 1972-01-01T00:00:00, so values of one type compare as instants.

use std::fmt::Write;

use crate::duration::{NANOS, parse_nanos, write_nanos};
use crate::{AtomicType, Decimal, Duration, Error, Result, err};

const DAY: i64 = 86_400;
const NO_TIMEZONE: i16 = i16::MIN;
const MAX_YEAR: i64 = i32::MAX as i64;
/// A leap year, so that `--02-29` exists.
const REFERENCE_YEAR: i64 = 1972;

/// A local date and time, to the nanosecond, with an optional timezone.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct DateTime {
    /// Local time, counted from 1970-01-01T00:00:00.
    seconds: i64,
    nanos: u32,
    timezone: i16,
}

fn overflow() -> Error {
    err!(FODT0001, "the date is out of range: years go from -{MAX_YEAR} to {MAX_YEAR}")
}

/// The length of a month in days.
pub fn days_in_month(year: i64, month: u8) -> u8 {
    match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Days from 1970-01-01 to a date. Counting years from March puts the leap day last.
pub fn days_from_civil(year: i64, month: u8, day: u8) -> i64 {
    let (year, month) = if month > 2 { (year, i64::from(month) - 3) } else { (year - 1, i64::from(month) + 9) };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    year * 365 + leap_days + (153 * month + 2) / 5 + i64::from(day) - 719_469
}

/// The year, month and day that lie so many days after 1970-01-01.
pub(crate) fn civil_from_days(days: i64) -> (i64, u8, u8) {
    let mut year = 1971 + (days * 400).div_euclid(146_097);
    while days_from_civil(year, 3, 1) > days {
        year -= 1;
    }
    let day_of_year = days - days_from_civil(year, 3, 1);
    let month = (5 * day_of_year + 2) / 153;
    let day = (day_of_year - (153 * month + 2) / 5 + 1) as u8;
    if month < 10 { (year, month as u8 + 3, day) } else { (year + 1, month as u8 - 9, day) }
}

/// Which components a type has.
#[derive(Clone, Copy)]
struct Shape {
    year: bool,
    month: bool,
    day: bool,
    time: bool,
}

impl Shape {
    fn of(kind: AtomicType) -> Shape {
        let (year, month, day, time) = match kind {
            AtomicType::Date => (true, true, true, false),
            AtomicType::Time => (false, false, false, true),
            AtomicType::GYearMonth => (true, true, false, false),
            AtomicType::GYear => (true, false, false, false),
            AtomicType::GMonthDay => (false, true, true, false),
            AtomicType::GMonth => (false, true, false, false),
            AtomicType::GDay => (false, false, true, false),
            _ => (true, true, true, true),
        };
        Shape { year, month, day, time }
    }

    fn before_month(self) -> &'static str {
        if self.year { "-" } else { "--" }
    }

    fn before_day(self) -> &'static str {
        if self.month { "-" } else { "---" }
    }
}

/// The part of a text that is still to be read.
pub(crate) struct Cursor<'a>(pub &'a str);

impl<'a> Cursor<'a> {
    pub fn eat(&mut self, prefix: &str) -> bool {
        self.0.strip_prefix(prefix).map(|rest| self.0 = rest).is_some()
    }

    pub fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    /// Reads `prefix`, then two digits in a range.
    pub fn field(&mut self, prefix: &str, least: u8, most: u8) -> Option<u8> {
        let digits = self.eat(prefix).then(|| self.digits()).filter(|digits| digits.len() == 2)?;
        digits.parse().ok().filter(|value| (least..=most).contains(value))
    }

    fn year(&mut self) -> Option<i64> {
        let sign = if self.eat("-") { -1 } else { 1 };
        let digits = self.digits();
        (digits.len() == 4 || (digits.len() > 4 && !digits.starts_with('0')))
            .then(|| sign * digits.parse().unwrap_or(i64::MAX))
    }

    fn timezone(&mut self) -> Option<Option<i16>> {
        if self.0.is_empty() {
            return Some(None);
        } else if self.eat("Z") {
            return Some(Some(0));
        }
        let (prefix, sign) = if self.0.starts_with('-') { ("-", -1) } else { ("+", 1) };
        let minutes = i16::from(self.field(prefix, 0, 14)?) * 60 + i16::from(self.field(":", 0, 59)?);
        (minutes <= 840).then_some(Some(sign * minutes))
    }
}

impl DateTime {
    /// The given time of the given day. The caller has checked the month and the day.
    #[doc(hidden)]
    pub fn new((year, month, day): (i64, u8, u8), second: u32, nanos: u32, timezone: Option<i16>) -> Result<DateTime> {
        if !(-MAX_YEAR..=MAX_YEAR).contains(&year) {
            return Err(overflow());
        }
        let seconds = days_from_civil(year, month, day) * DAY + i64::from(second);
        Ok(DateTime { seconds, nanos, timezone: timezone.unwrap_or(NO_TIMEZONE) })
    }

    /// An instant given in Unix time, as seen in a timezone (minutes east of UTC).
    pub fn from_unix(seconds: i64, nanos: u32, timezone: i16) -> DateTime {
        let limit = MAX_YEAR * 365 * DAY;
        DateTime { seconds: seconds.clamp(-limit, limit) + i64::from(timezone) * 60, nanos, timezone }
    }

    /// Reads the lexical form of `kind`. `None` if it is malformed, an error if it is out of range.
    pub(crate) fn parse(text: &str, kind: AtomicType) -> Option<Result<DateTime>> {
        let (shape, mut cursor) = (Shape::of(kind), Cursor(text));
        let year = if shape.year { cursor.year()? } else { REFERENCE_YEAR };
        let month = if shape.month { cursor.field(shape.before_month(), 1, 12)? } else { 1 };
        let day = if shape.day { cursor.field(shape.before_day(), 1, days_in_month(year, month))? } else { 1 };
        let (mut second, mut nanos) = (0, 0);
        if shape.time {
            let hour = u32::from(cursor.field(if shape.day { "T" } else { "" }, 0, 24)?);
            second = hour * 3600 + u32::from(cursor.field(":", 0, 59)?) * 60 + u32::from(cursor.field(":", 0, 59)?);
            if cursor.eat(".") {
                nanos = parse_nanos(Some(cursor.digits()).filter(|digits| !digits.is_empty())?);
            }
            if hour == 24 && (second, nanos) != (DAY as u32, 0) {
                return None;
            } else if hour == 24 && !shape.day {
                second = 0;
            }
        }
        let timezone = cursor.timezone()?;
        cursor.0.is_empty().then(|| DateTime::new((year, month, day), second, nanos, timezone))
    }

    /// Days from 1970-01-01 to the local date.
    #[doc(hidden)]
    pub fn days(self) -> i64 {
        self.seconds.div_euclid(DAY)
    }

    /// The year, month and day.
    pub fn date(self) -> (i64, u8, u8) {
        civil_from_days(self.days())
    }

    /// Whole seconds since local midnight.
    #[doc(hidden)]
    pub fn second_of_day(self) -> u32 {
        self.seconds.rem_euclid(DAY) as u32
    }

    /// The hour, minute and whole second.
    pub fn time(self) -> (u8, u8, u8) {
        let second = self.second_of_day();
        ((second / 3600) as u8, (second / 60 % 60) as u8, (second % 60) as u8)
    }

    /// The fraction of the second.
    pub fn nanos(self) -> u32 {
        self.nanos
    }

    /// The seconds component, with its fraction.
    #[doc(hidden)]
    pub fn seconds_in_minute(self) -> Decimal {
        Decimal::new(i128::from(self.time().2) * NANOS + i128::from(self.nanos), 9)
    }

    /// Minutes east of UTC.
    pub fn timezone(self) -> Option<i16> {
        (self.timezone != NO_TIMEZONE).then_some(self.timezone)
    }

    /// The Unix time in seconds and nanoseconds, taking `implicit` for a missing timezone.
    pub fn instant(self, implicit: i16) -> (i64, u32) {
        (self.seconds - i64::from(self.timezone().unwrap_or(implicit)) * 60, self.nanos)
    }

    /// Changes the timezone as `fn:adjust-dateTime-to-timezone` does.
    pub fn adjust(self, timezone: Option<i16>) -> DateTime {
        let shift = self.timezone().zip(timezone).map_or(0, |(from, to)| i64::from(to - from) * 60);
        DateTime { seconds: self.seconds + shift, nanos: self.nanos, timezone: timezone.unwrap_or(NO_TIMEZONE) }
    }

    /// Resets the components that `kind` does not have.
    #[doc(hidden)]
    pub fn restrict(self, kind: AtomicType) -> DateTime {
        let (shape, (year, month, day)) = (Shape::of(kind), self.date());
        let year = if shape.year { year } else { REFERENCE_YEAR };
        let days = days_from_civil(year, if shape.month { month } else { 1 }, if shape.day { day } else { 1 });
        let (second, nanos) = if shape.time { (self.second_of_day(), self.nanos) } else { (0, 0) };
        DateTime { seconds: days * DAY + i64::from(second), nanos, timezone: self.timezone }
    }

    /// Adds the months, keeping the day within the month reached, and then the seconds.
    #[doc(hidden)]
    pub fn plus(self, duration: Duration, kind: AtomicType) -> Result<DateTime> {
        let (year, month, day) = self.date();
        let months = year * 12 + i64::from(month) - 1 + i64::from(duration.months());
        let (year, month) = (months.div_euclid(12), months.rem_euclid(12) as u8 + 1);
        let start = days_from_civil(year, month, day.min(days_in_month(year, month))) * DAY;
        let step = if kind == AtomicType::Time {
            duration.total_nanos() % (i128::from(DAY) * NANOS)
        } else {
            duration.total_nanos()
        };
        let nanos = i128::from(start + i64::from(self.second_of_day())) * NANOS + i128::from(self.nanos) + step;
        let seconds = i64::try_from(nanos.div_euclid(NANOS)).map_err(|_| overflow())?;
        let sum = DateTime { seconds, nanos: nanos.rem_euclid(NANOS) as u32, timezone: self.timezone };
        if sum.date().0.abs() > MAX_YEAR { Err(overflow()) } else { Ok(sum.restrict(kind)) }
    }

    pub(crate) fn since(self, earlier: DateTime, implicit: i16) -> Result<Duration> {
        let nanos = |(seconds, nanos): (i64, u32)| i128::from(seconds) * NANOS + i128::from(nanos);
        Duration::new(0, nanos(self.instant(implicit)) - nanos(earlier.instant(implicit)))
    }

    pub(crate) fn write_to(self, kind: AtomicType, out: &mut String) {
        let field = |out: &mut String, prefix: &str, value: u8| {
            out.push_str(prefix);
            out.extend([char::from(b'0' + value / 10), char::from(b'0' + value % 10)]);
        };
        let (shape, (year, month, day), (hour, minute, second)) = (Shape::of(kind), self.date(), self.time());
        if shape.year {
            _ = write!(out, "{}{:04}", if year < 0 { "-" } else { "" }, year.abs());
        }
        if shape.month {
            field(out, shape.before_month(), month);
        }
        if shape.day {
            field(out, shape.before_day(), day);
        }
        if shape.time {
            field(out, if shape.day { "T" } else { "" }, hour);
            field(out, ":", minute);
            field(out, ":", second);
            write_nanos(self.nanos, out);
        }
        match self.timezone() {
            None => {}
            Some(0) => out.push('Z'),
            Some(minutes) => {
                field(out, if minutes < 0 { "-" } else { "+" }, (minutes.abs() / 60) as u8);
                field(out, ":", (minutes.abs() % 60) as u8);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn day_numbers_count_every_date_once() {
        let mut days = days_from_civil(-401, 1, 1);
        for year in -401..2101 {
            for month in 1..=12 {
                for day in 1..=days_in_month(year, month) {
                    assert_eq!(civil_from_days(days), (year, month, day));
                    days += 1;
                }
            }
        }
        assert_eq!(days_from_civil(1970, 1, 1), 0);
    }
}
