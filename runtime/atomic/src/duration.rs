//! Durations: a number of months and a number of seconds, to the nanosecond, with the same sign.

use std::fmt::Write;

use crate::{AtomicType, Decimal, Error, Result, err};

pub(crate) const NANOS: i128 = 1_000_000_000;

/// An `xs:duration` or one of its two subtypes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Default)]
pub struct Duration {
    months: i32,
    seconds: i64,
    nanos: i32,
}

pub(crate) fn overflow() -> Error {
    err!(FODT0002, "the duration is too long: the limits are 2^31 months and 2^63 seconds")
}

/// Reads the digits after a decimal point as nanoseconds, dropping any past the ninth.
pub(crate) fn parse_nanos(digits: &str) -> u32 {
    digits.bytes().chain(std::iter::repeat(b'0')).take(9).fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'))
}

/// Appends the point and the fraction of a second, unless it is zero.
pub(crate) fn write_nanos(nanos: u32, out: &mut String) {
    if nanos != 0 {
        _ = write!(out, ".{nanos:09}");
        out.truncate(out.trim_end_matches('0').len());
    }
}

impl Duration {
    /// A duration of so many months and nanoseconds.
    pub fn new(months: i128, nanos: i128) -> Result<Duration> {
        match (i32::try_from(months), i64::try_from(nanos / NANOS)) {
            (Ok(months), Ok(seconds)) if months != i32::MIN && seconds != i64::MIN => {
                Ok(Duration { months, seconds, nanos: (nanos % NANOS) as i32 })
            }
            _ => Err(overflow()),
        }
    }

    /// A timezone offset as a duration.
    #[doc(hidden)]
    pub fn from_minutes(minutes: i16) -> Duration {
        Duration { months: 0, seconds: i64::from(minutes) * 60, nanos: 0 }
    }

    /// Reads the lexical form of `kind`. `None` if it is malformed, an error if it is out of range.
    pub(crate) fn parse(text: &str, kind: AtomicType) -> Option<Result<Duration>> {
        let sign = if text.starts_with('-') { -1 } else { 1 };
        let body = text.strip_prefix('-').unwrap_or(text).strip_prefix('P')?;
        let (mut date, mut time) = body.split_once('T').unwrap_or((body, ""));
        if body.is_empty() || body.ends_with('T') {
            return None;
        }
        let take = |rest: &mut &str, designator: char| {
            let length = rest.bytes().take_while(u8::is_ascii_digit).count();
            let after = rest[length..].strip_prefix(designator).filter(|_| length > 0)?;
            // Anything past 10^22 overflows whichever unit it counts.
            let value = rest[..length].parse().unwrap_or(i128::MAX).min(10i128.pow(22));
            *rest = after;
            Some(value)
        };
        let (years, months, days) = (take(&mut date, 'Y'), take(&mut date, 'M'), take(&mut date, 'D'));
        let has_time = days.is_some() || !time.is_empty();
        let (hours, minutes) = (take(&mut time, 'H'), take(&mut time, 'M'));
        let (mut seconds, mut nanos) = (take(&mut time, 'S'), 0);
        if seconds.is_none() && !time.is_empty() {
            seconds = Some(take(&mut time, '.')?);
            let fraction = time;
            take(&mut time, 'S')?;
            nanos = parse_nanos(fraction.split('S').next()?);
        }
        let fits = match kind {
            AtomicType::YearMonthDuration => !has_time,
            AtomicType::DayTimeDuration => years.is_none() && months.is_none(),
            _ => true,
        };
        let [years, months, days, hours, minutes, seconds] =
            [years, months, days, hours, minutes, seconds].map(Option::unwrap_or_default);
        let seconds = ((days * 24 + hours) * 60 + minutes) * 60 + seconds;
        (fits && date.is_empty() && time.is_empty())
            .then(|| Duration::new(sign * (years * 12 + months), sign * (seconds * NANOS + i128::from(nanos))))
    }

    /// The years and months, in months.
    pub fn months(self) -> i32 {
        self.months
    }

    /// The days, hours, minutes and whole seconds, in seconds.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// The days, hours, minutes and seconds, in nanoseconds.
    pub fn total_nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS + i128::from(self.nanos)
    }

    /// The seconds component, with its fraction.
    #[doc(hidden)]
    pub fn seconds_in_minute(self) -> Decimal {
        Decimal::new(self.total_nanos() % (60 * NANOS), 9)
    }

    /// Drops the part that `kind` does not have.
    pub(crate) fn restrict(self, kind: AtomicType) -> Duration {
        match kind {
            AtomicType::YearMonthDuration => Duration { months: self.months, ..Duration::default() },
            AtomicType::DayTimeDuration => Duration { months: 0, ..self },
            _ => self,
        }
    }

    pub(crate) fn negate(self) -> Duration {
        Duration { months: -self.months, seconds: -self.seconds, nanos: -self.nanos }
    }

    pub(crate) fn write_to(self, kind: AtomicType, out: &mut String) {
        if self == Duration::default() {
            return out.push_str(if kind == AtomicType::YearMonthDuration { "P0M" } else { "PT0S" });
        }
        out.push_str(if self < Duration::default() { "-P" } else { "P" });
        let (months, seconds) = (u64::from(self.months.unsigned_abs()), self.seconds.unsigned_abs());
        let part = |out: &mut String, value: u64, designator: char| {
            if value != 0 {
                _ = write!(out, "{value}{designator}");
            }
        };
        part(out, months / 12, 'Y');
        part(out, months % 12, 'M');
        part(out, seconds / 86_400, 'D');
        if seconds % 86_400 != 0 || self.nanos != 0 {
            out.push('T');
        }
        part(out, seconds / 3600 % 24, 'H');
        part(out, seconds / 60 % 60, 'M');
        if seconds % 60 != 0 || self.nanos != 0 {
            _ = write!(out, "{}", seconds % 60);
            write_nanos(self.nanos.unsigned_abs(), out);
            out.push('S');
        }
    }
}
