//! `fn:format-dateTime`, `fn:format-date` and `fn:format-time`. F&O 3.1 §9.8.

use super::digits::{DigitPattern, localize, zero_of};
use super::numbering::Numbering;
use super::{Case, Language, date_names, zone};
use crate::date_time::{civil_from_days, days_from_civil};
use crate::{AtomicType, DateTime, Result, chars, err};

/// Wider fields are refused, so that a picture cannot ask for gigabytes of padding.
const MAX_WIDTH: usize = 10_000;
const CALENDARS: &str = "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";

/// The optional arguments of the formatting functions.
#[derive(Clone, Copy, Debug, Default)]
pub struct DateOptions<'a> {
    /// The language of names and words.
    pub language: Option<&'a str>,
    /// An EQName.
    pub calendar: Option<&'a str>,
    /// A country code or an IANA time zone.
    pub place: Option<&'a str>,
}

/// An analysed picture string.
#[derive(Clone, Debug)]
pub struct DatePicture(Vec<Part>);

#[derive(Clone, Debug)]
enum Part {
    Literal(char),
    Marker(Box<Marker>),
}

#[derive(Clone, Debug)]
struct Marker {
    component: char,
    /// The first presentation modifier, or the component's default.
    token: String,
    /// For fractional seconds, the digit pattern is held reversed.
    numbering: Numbering,
    /// Present if the component is wanted by name.
    name: Option<Case>,
    ordinal: bool,
    traditional: bool,
    min: Option<usize>,
    max: Option<usize>,
}

impl DatePicture {
    /// Analyses a picture; FOFD1340 if it is malformed.
    pub fn parse(picture: &str) -> Result<DatePicture> {
        let invalid = |problem: &str| err!(FOFD1340, "invalid picture {picture:?}: {problem}");
        let (mut parts, mut rest) = (Vec::new(), picture);
        while let Some(c) = rest.chars().next() {
            rest = &rest[c.len_utf8()..];
            match c {
                '[' | ']' if rest.starts_with(c) => rest = &rest[1..],
                ']' => return Err(invalid("a literal ']' must be doubled")),
                '[' => {
                    let marker;
                    (marker, rest) = rest.split_once(']').ok_or_else(|| invalid("a '[' has no ']'"))?;
                    let parsed = Marker::parse(&chars::tokens(marker).collect::<String>());
                    parts
                        .push(Part::Marker(Box::new(parsed.map_err(|why| invalid(&format!("in [{marker}], {why}")))?)));
                    continue;
                }
                _ => {}
            }
            parts.push(Part::Literal(c));
        }
        Ok(DatePicture(parts))
    }

    /// Formats an `xs:dateTime`, `xs:date` or `xs:time`.
    pub fn format(&self, mut value: DateTime, kind: AtomicType, options: &DateOptions) -> Result<String> {
        let mut out = String::with_capacity(32);
        let calendar = options.calendar.map_or("AD", chars::trim);
        let calendar = calendar.strip_prefix("Q{}").unwrap_or(calendar);
        if !matches!(calendar, "AD" | "ISO" | "") {
            let is_qualified = match calendar.strip_prefix("Q{") {
                Some(rest) => rest.split_once('}').is_some_and(|(_, local)| chars::is_ncname(local)),
                None => chars::split_qname(calendar).is_some_and(|(prefix, _)| !prefix.is_empty()),
            };
            if !is_qualified && !CALENDARS.split(' ').any(|known| known == calendar) {
                return Err(err!(FOFD1340, "{calendar:?} does not name a calendar"));
            }
            out.push_str("[Calendar: AD]");
        }
        let language =
            options.language.filter(|tag| !tag.is_empty()).map_or(Some(Language::English), Language::from_tag);
        if language.is_none() {
            out.push_str("[Language: en]");
        }
        let place = options.place.unwrap_or_default();
        if place.contains('/')
            && value.timezone().is_some()
            && let Some((offset, _)) = zone::lookup(place, value)
        {
            value = value.adjust(Some(offset));
        }
        let absent = match kind {
            AtomicType::Date => "HhPmsf",
            AtomicType::Time => "YMDdFWwE",
            _ => "",
        };
        for part in &self.0 {
            match part {
                Part::Literal(c) => out.push(*c),
                Part::Marker(marker) if absent.contains(marker.component) => {
                    return Err(err!(FOFD1350, "an xs:{} has no component [{}]", kind.name(), marker.component));
                }
                Part::Marker(marker) if matches!(marker.component, 'Z' | 'z') => {
                    let start = out.len();
                    marker.write_timezone(value, place, &mut out);
                    if out.len() > start {
                        marker.pad(start, &mut out);
                    }
                }
                Part::Marker(marker) => marker.write(value, language.unwrap_or_default(), calendar == "ISO", &mut out),
            }
        }
        Ok(out)
    }
}

fn parse_width(text: &str) -> Result<Option<usize>, &'static str> {
    match text.parse() {
        _ if text == "*" => Ok(None),
        Ok(width @ 1..=MAX_WIDTH) if !text.starts_with('+') => Ok(Some(width)),
        _ => Err("a width must be * or a number from 1 to 10000"),
    }
}

impl Marker {
    fn parse(text: &str) -> Result<Marker, &'static str> {
        let component =
            text.chars().next().filter(|&c| "YMDdFWwHhPmsfZzCE".contains(c)).ok_or("the component is not known")?;
        let (modifiers, width) = text[1..].rsplit_once(',').unwrap_or((&text[1..], "*"));
        let (min, max) = width.split_once('-').unwrap_or((width, "*"));
        let (min, max) = (parse_width(min)?, parse_width(max)?);
        if min.zip(max).is_some_and(|(min, max)| min > max) {
            return Err("the least width exceeds the greatest");
        }
        let first = modifiers.strip_suffix(['a', 't', 'c', 'o']).filter(|first| !first.is_empty() || modifiers != "a");
        let (first, second) = modifiers.split_at(first.map_or(modifiers.len(), str::len));
        let name = match first {
            "N" => Some(Case::Upper),
            "n" => Some(Case::Lower),
            "Nn" => Some(Case::Title),
            "" if "FP".contains(component) => Some(Case::Lower),
            _ => None,
        };
        let token = match component {
            _ if !first.is_empty() && name.is_none() => first,
            'm' | 's' => "01",
            'Z' | 'z' => "01:01",
            _ => "1",
        };
        let pattern = if component == 'f' { token.chars().rev().collect() } else { token.to_owned() };
        let mut numbering = Numbering::parse(&pattern, Some(second == "t"))?;
        if let Numbering::Digits(pattern) = &mut numbering
            && let Some(min) = min.filter(|_| !"Zz".contains(component))
        {
            let width = pattern.mandatory + pattern.optional;
            pattern.mandatory = if first.is_empty() { min } else { pattern.mandatory.max(min) };
            pattern.optional = width.saturating_sub(pattern.mandatory);
        }
        let (ordinal, traditional) = (second == "o", second == "t");
        Ok(Marker { component, token: token.to_owned(), numbering, name, ordinal, traditional, min, max })
    }

    fn write(&self, value: DateTime, language: Language, is_iso: bool, out: &mut String) {
        let ((year, month, day), (hour, minute, second)) = (value.date(), value.time());
        let weekday = (value.days() + 3).rem_euclid(7) + 1;
        // A week belongs to the year and the month of its Thursday.
        let thursday = value.days() + 4 - weekday;
        let number = match self.component {
            'Y' => self.year_modulus().map_or(year.abs(), |modulus| year.abs() % modulus),
            'M' => month.into(),
            'D' => day.into(),
            'd' => value.days() - days_from_civil(year, 1, 1) + 1,
            'F' => weekday,
            'W' => (thursday - days_from_civil(civil_from_days(thursday).0, 1, 1)) / 7 + 1,
            'w' => (i64::from(civil_from_days(thursday).2) - 1) / 7 + 1,
            'H' => hour.into(),
            'h' => i64::from((hour + 11) % 12 + 1),
            'm' => minute.into(),
            's' => second.into(),
            'f' => return self.write_fraction(value.nanos(), language, out),
            'P' => return self.write_name(if hour < 12 { "am" } else { "pm" }, out),
            'C' => return self.write_name(if is_iso { "ISO" } else { "AD" }, out),
            _ if is_iso => return out.push_str(if year < 0 { "-" } else { "" }),
            _ => return self.write_name(date_names::era(year, language), out),
        }
        .unsigned_abs();
        match (self.component, self.name) {
            ('M', Some(_)) => self.write_name(date_names::month(number, language), out),
            ('F', Some(_)) => self.write_name(date_names::weekday(number, language), out),
            _ => {
                let start = out.len();
                self.numbering.write(itoa::Buffer::new().format(number), language, self.ordinal.then_some(""), out);
                self.pad(start, out);
            }
        }
    }

    /// What a year is reduced by to fit its width. §9.8.4.4.
    fn year_modulus(&self) -> Option<i64> {
        let digits = match &self.numbering {
            _ if self.max.is_some() => self.max?,
            Numbering::Digits(pattern) if self.token.chars().count() > 1 => pattern.mandatory + pattern.optional,
            _ => return None,
        };
        10i64.checked_pow(digits as u32)
    }

    fn pad(&self, start: usize, out: &mut String) {
        let missing = self.min.unwrap_or(0).saturating_sub(out[start..].chars().count());
        out.extend(std::iter::repeat_n(' ', missing));
    }

    fn write_name(&self, name: &str, out: &mut String) {
        let start = out.len();
        let name = date_names::abbreviate(name, self.min.unwrap_or(1), self.max.unwrap_or(usize::MAX));
        match self.name {
            Some(case) => out.push_str(&case.apply(&crate::chars::lower_case(name))),
            None => out.push_str(name),
        }
        // How the other names fill a width is left to us, and spaces after "am" help nobody. §9.8.4.7.
        if matches!(self.component, 'M' | 'F') {
            self.pad(start, out);
        }
    }

    /// Writes the digits as the mirror image of an integer, dropping those that do not fit. §9.8.4.5.
    fn write_fraction(&self, nanos: u32, language: Language, out: &mut String) {
        let digits = format!("{nanos:09}");
        let Numbering::Digits(pattern) = &self.numbering else {
            let digits = digits.trim_end_matches('0');
            return self.numbering.write(if digits.is_empty() { "0" } else { digits }, language, None, out);
        };
        let width = pattern.mandatory + pattern.optional;
        let most = match self.max {
            Some(max) => max.max(width),
            None if self.token.chars().count() == 1 || self.min.is_some() => 9,
            None => width,
        };
        let reversed: String = digits[..most.min(9)].trim_end_matches('0').chars().rev().collect();
        let mut mirror = String::new();
        pattern.write(&reversed, &mut mirror);
        out.extend(mirror.chars().rev());
    }

    /// §9.8.4.6.
    fn write_timezone(&self, value: DateTime, place: &str, out: &mut String) {
        let is_military = self.token == "Z";
        let Some(offset) = value.timezone() else { return out.push_str(if is_military { "J" } else { "" }) };
        if is_military && offset % 60 == 0 && offset.abs() <= 720 {
            return out.extend("YXWVUTSRQPONZABCDEFGHIKLM".chars().nth((offset / 60 + 12) as usize));
        } else if let Some(case) = self.name
            && let Some(name) = zone::name(value, place)
        {
            return out.push_str(&if case == Case::Lower { crate::chars::lower_case(&name) } else { name });
        } else if offset == 0 && self.traditional {
            return out.push('Z');
        }
        out.push_str(if self.component == 'z' { "GMT" } else { "" });
        out.push(if offset < 0 { '-' } else { '+' });
        let (hours, minutes) = (offset.abs() / 60, offset.abs() % 60);
        let token = if matches!(self.numbering, Numbering::Digits(_)) && !is_military { &self.token } else { "01:01" };
        let zero = token.chars().find_map(zero_of).unwrap_or('0');
        let is_separator = |c: &char| *c != '#' && zero_of(*c).is_none();
        let leading = token.chars().take_while(|c| !is_separator(c)).filter(|c| *c != '#').count();
        let (hour_digits, separator) = match token.chars().find(is_separator) {
            Some(separator) => (leading, Some(separator)),
            None if token.chars().count() > 2 => (leading.saturating_sub(2), None),
            None => (leading, Some(':').filter(|_| minutes != 0)),
        };
        DigitPattern { zero, ..DigitPattern::plain(hour_digits) }.write(&hours.to_string(), out);
        out.extend(separator);
        if separator.is_some() || token.chars().count() > 2 {
            out.extend(format!("{minutes:02}").bytes().map(|digit| localize(digit, zero)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pictures() {
        let value = DateTime::parse("2002-12-31T15:08:05.125-05:00", AtomicType::DateTime).unwrap().unwrap();
        for (picture, language, expected) in [
            ("[[[Y0001]-[M01]-[D01]]]", "en", "[2002-12-31]"),
            ("[FNn,3-3] [D1o] [MNn] '[Y01]", "en", "Tue 31st December '02"),
            ("[FNn], [D1o] [MNn]", "de", "Dienstag, 31. Dezember"),
            ("[Dw] [Mn] [YI]", "fr", "trente et un décembre MMII"),
            ("[h]:[m]:[s].[f01] [PN,4]", "en", "3:08:05.12 PM"),
            ("[W] [d] [f]", "xx", "[Language: en]1 365 125"),
            ("[Z] [z0] [Z0000] [ZZ]", "en", "-05:00 GMT-5 -0500 R"),
        ] {
            let options = DateOptions { language: Some(language), ..DateOptions::default() };
            let picture = DatePicture::parse(picture).unwrap();
            assert_eq!(picture.format(value, AtomicType::DateTime, &options).unwrap(), expected);
        }
    }
}
