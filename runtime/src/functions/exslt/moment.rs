//! Dates, times and durations as EXSLT writes them: the strings of XML Schema 1.0, which has no year zero.

use flong_atomic::{Atomic, DateTime, Duration, chars, days_from_civil};
use flong_sef::AtomicType as Type;

use crate::functions::Site;

pub(super) const NANOS: i128 = 1_000_000_000;

/// The components that a value has, as bits.
pub(super) const YEAR: u8 = 8;
pub(super) const MONTH: u8 = 4;
pub(super) const DAY: u8 = 2;
pub(super) const TIME: u8 = 1;
pub(super) const DATE: u8 = YEAR | MONTH | DAY;

/// Each type with its components, the least specific first.
const TYPES: [(Type, u8); 8] = [
    (Type::GYear, YEAR),
    (Type::GMonth, MONTH),
    (Type::GDay, DAY),
    (Type::Time, TIME),
    (Type::GYearMonth, YEAR | MONTH),
    (Type::GMonthDay, MONTH | DAY),
    (Type::Date, DATE),
    (Type::DateTime, DATE | TIME),
];

#[rustfmt::skip]
pub(super) const MONTHS: [&str; 12] = [
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November", "December",
];
pub(super) const WEEKDAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// A date, a time or a part of one.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub value: DateTime,
    pub parts: u8,
}

impl Moment {
    /// The time of the transformation, or that of a reproducible build where the host shows `SOURCE_DATE_EPOCH`.
    pub fn now(site: Site) -> Moment {
        let fixed = site.host().environment().into_iter().find(|variable| variable.0 == "SOURCE_DATE_EPOCH");
        let (elapsed, timezone) = site.shared().now();
        let value = match fixed.and_then(|variable| variable.1.parse().ok()) {
            Some(seconds) => DateTime::from_unix(seconds, 0, 0),
            None => DateTime::from_unix(elapsed.as_secs() as i64, 0, timezone),
        };
        Moment { value, parts: DATE | TIME }
    }

    pub fn parse(text: &str) -> Option<Moment> {
        let mut text = chars::trim(text).to_owned();
        let is_hour_24 = text.starts_with("24:") || text.contains("T24:");
        if is_hour_24 || text.trim_start_matches('-').starts_with("0000") {
            return None;
        }
        if text.starts_with("--") && text.get(4..6) == Some("--") {
            text.replace_range(4..6, "");
        }
        let text = shift_early_year(text, 1);
        TYPES.iter().find_map(|&(kind, parts)| match Atomic::parse(&text, kind) {
            Ok(Atomic::DateTime(value, _)) => Some(Moment { value, parts }),
            _ => None,
        })
    }

    /// Itself, if it has all these components.
    pub fn having(self, parts: u8) -> Option<Moment> {
        (self.parts & parts == parts).then_some(self)
    }

    /// The value as the least specific type that has these components.
    pub fn cut_to(self, wanted: u8) -> Moment {
        let (kind, parts) = type_with(wanted);
        Moment { value: self.value.restrict(kind), parts }
    }

    pub fn text(self) -> String {
        let mut text = Atomic::DateTime(self.value, type_with(self.parts).0).to_string();
        if self.parts == MONTH {
            text.insert_str(4, "--");
        }
        match text.strip_prefix("0000") {
            Some(rest) => format!("-0001{rest}"),
            None => shift_early_year(text, -1),
        }
    }

    pub fn year(self) -> i64 {
        let year = self.value.date().0;
        if year > 0 { year } else { year - 1 }
    }

    pub fn month(self) -> i64 {
        self.value.date().1.into()
    }

    pub fn day(self) -> i64 {
        self.value.date().2.into()
    }

    /// From 0 for Monday.
    pub fn weekday(self) -> i64 {
        (self.value.days() + 3).rem_euclid(7)
    }

    pub fn day_in_year(self) -> i64 {
        self.value.days() - days_from_civil(self.value.date().0, 1, 1) + 1
    }

    pub fn day_of_week_in_month(self) -> i64 {
        (self.day() + 6) / 7
    }

    /// A week belongs to the year of its Thursday, as in ISO 8601.
    pub fn week_in_year(self) -> i64 {
        let thursday = DateTime::from_unix((self.value.days() - self.weekday() + 3) * 86_400, 0, 0);
        (Moment { value: thursday, ..self }.day_in_year() + 6) / 7
    }

    /// The first day is in week 1, and each Monday starts another.
    pub fn week_in_month(self) -> i64 {
        (self.day() - self.weekday() + 12) / 7
    }
}

fn type_with(parts: u8) -> (Type, u8) {
    TYPES.into_iter().find(|kind| kind.1 & parts == parts).unwrap_or(TYPES[7])
}

/// Moves a well-formed negative year, between the numbering without a year zero and that with one.
fn shift_early_year(text: String, by: i64) -> String {
    let rest = text.strip_prefix('-').unwrap_or_default();
    let (digits, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    match digits.parse::<u32>() {
        Ok(year) if digits == format!("{year:04}") => match i64::from(year) - by {
            0 => format!("0000{rest}"),
            year => format!("-{year:04}{rest}"),
        },
        _ => text,
    }
}

pub(super) fn parse_duration(text: &str) -> Option<Duration> {
    // The seconds are a decimal number, which needs digits on only one side of its point.
    let mut text = chars::trim(text).to_owned();
    if let Some(point) = text.find('.') {
        let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        match (is_digit(point.wrapping_sub(1)), is_digit(point + 1)) {
            (true, false) => text.insert(point + 1, '0'),
            (false, true) => text.insert(point, '0'),
            _ => {}
        }
    }
    match Atomic::parse(&text, Type::Duration) {
        Ok(Atomic::Duration(duration, _)) => Some(duration),
        _ => None,
    }
}

/// No duration is the empty string.
pub(super) fn duration_text(duration: Option<Duration>) -> String {
    match duration {
        None => String::new(),
        Some(zero) if zero == Duration::default() => "P0D".into(),
        Some(duration) => Atomic::Duration(duration, Type::Duration).to_string(),
    }
}
