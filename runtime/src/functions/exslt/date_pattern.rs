//! `date:format-date` and `date:parse-date`, whose patterns are those of Java's `SimpleDateFormat`, in English.

use flong_atomic::{DateTime, Duration, Result, Str, chars, days_in_month, err};
use flong_sef::AtomicType;

use super::moment::{DATE, DAY, MONTH, MONTHS, Moment, NANOS, TIME, WEEKDAYS, YEAR};

const ERAS: [&str; 2] = ["AD", "BC"];
const HALVES: [&str; 2] = ["AM", "PM"];

functions! {
    #[signature("date:format-date($date-time as xs:string?, $pattern as xs:string?) as xs:string", PURE)]
    fn format_date(text: Str, pattern: Str) -> Result<String> {
        let tokens = tokens(&pattern)?;
        let Some(mut moment) = Moment::parse(&text) else { return Ok(String::new()) };
        // What is cut off on the right has its lowest value, and what is cut off on the left is not written.
        moment.parts |= (moment.parts & moment.parts.wrapping_neg()) - 1;
        let write = |token: &Token| match *token {
            Token::Literal(c) => c.into(),
            Token::Field(letter, width) => moment.having(needs(letter)).map(|it| field(it, letter, width)).unwrap_or_default(),
        };
        Ok(tokens.iter().map(write).collect())
    }

    #[signature("date:parse-date($text as xs:string?, $pattern as xs:string?) as xs:string", PURE)]
    fn parse_date(text: Str, pattern: Str) -> Result<String> {
        Ok(read(&text, &tokens(&pattern)?).map(Moment::text).unwrap_or_default())
    }
}

enum Token {
    Literal(char),
    /// A letter, and how often it is repeated.
    Field(char, usize),
}

fn tokens(pattern: &str) -> Result<Vec<Token>> {
    let invalid = |problem: &str| err!(FOFD1340, "invalid date pattern \"{}\": {problem}", chars::excerpt(pattern));
    let (mut tokens, mut rest, mut is_quoted) = (Vec::new(), pattern.chars().peekable(), false);
    while let Some(c) = rest.next() {
        match c {
            '\'' if rest.next_if_eq(&c).is_none() => is_quoted = !is_quoted,
            _ if is_quoted || !c.is_ascii_alphabetic() => tokens.push(Token::Literal(c)),
            _ if "GyMdEDFwWahHkKmsSzZ".contains(c) => {
                tokens.push(Token::Field(c, 1 + std::iter::from_fn(|| rest.next_if_eq(&c)).count()));
            }
            _ => return Err(invalid(&format!("{c} is not a field, so put it between apostrophes"))),
        }
    }
    if is_quoted { Err(invalid("an apostrophe is not closed")) } else { Ok(tokens) }
}

/// The components from which a field is worked out.
fn needs(letter: char) -> u8 {
    match letter {
        'G' | 'y' => YEAR,
        'M' => MONTH,
        'd' | 'F' => DAY,
        'E' | 'D' | 'w' | 'W' => DATE,
        'z' | 'Z' => 0,
        _ => TIME,
    }
}

fn field(moment: Moment, letter: char, width: usize) -> String {
    let name = |name: &str| name[..if width < 4 { 3 } else { name.len() }].to_owned();
    let second = i64::from(moment.value.second_of_day());
    let hour = second / 3600;
    let number = match letter {
        'G' => return ERAS[usize::from(moment.year() < 0)].into(),
        'a' => return HALVES[usize::from(hour >= 12)].into(),
        'M' if width > 2 => return name(MONTHS[moment.month() as usize - 1]),
        'E' => return name(WEEKDAYS[moment.weekday() as usize]),
        'z' | 'Z' => return moment.value.timezone().map(|minutes| zone(minutes, letter)).unwrap_or_default(),
        'y' if width == 2 => moment.year().abs() % 100,
        'y' => moment.year().abs(),
        'M' => moment.month(),
        'd' => moment.day(),
        'D' => moment.day_in_year(),
        'F' => moment.day_of_week_in_month(),
        'w' => moment.week_in_year(),
        'W' => moment.week_in_month(),
        'H' => hour,
        'k' => (hour + 23) % 24 + 1,
        'K' => hour % 12,
        'h' => (hour + 11) % 12 + 1,
        'm' => second / 60 % 60,
        's' => second % 60,
        _ => i64::from(moment.value.nanos() / 1_000_000),
    };
    let digits = number.to_string();
    "0".repeat(width.saturating_sub(digits.len())) + &digits
}

fn zone(offset: i16, letter: char) -> String {
    let (sign, hours, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60, offset.abs() % 60);
    match letter {
        'Z' => format!("{sign}{hours:02}{minutes:02}"),
        _ if offset == 0 => "GMT".into(),
        _ => format!("GMT{sign}{hours:02}:{minutes:02}"),
    }
}

/// The part of a text that is still to be read.
struct Reader<'a>(&'a str);

impl Reader<'_> {
    fn eat(&mut self, word: &str) -> bool {
        let matches = self.0.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.0 = &self.0[if matches { word.len() } else { 0 }..];
        matches
    }

    /// The index of a name, which may be cut to three letters.
    fn name(&mut self, names: &[&str]) -> Option<u32> {
        names.iter().position(|name| self.eat(name) || self.eat(name.get(..3).unwrap_or(name))).map(|it| it as u32)
    }

    fn number(&mut self, most_digits: usize) -> Option<u32> {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take(most_digits).take_while(u8::is_ascii_digit).count());
        digits.parse().ok()
    }

    fn zone(&mut self) -> Option<i16> {
        let is_named = self.name(&["GMT", "UTC", "Z"]).is_some();
        let Some(is_behind) = self.name(&["+", "-"]) else { return is_named.then_some(0) };
        let hours = self.number(2)?;
        self.eat(":");
        let minutes = Some(hours * 60 + self.number(2).filter(|&it| it < 60)?).filter(|&it| it <= 14 * 60)? as i16;
        Some(if is_behind == 1 { -minutes } else { minutes })
    }
}

/// `None` if the text does not fit the pattern, or names no real date. Weekdays and weeks are read and ignored.
fn read(text: &str, tokens: &[Token]) -> Option<Moment> {
    let (mut reader, mut parts, mut timezone) = (Reader(text), 0, None);
    let (mut era, mut year, mut month, mut day, mut day_in_year) = (0, 1, 1, 1, None);
    let (mut half, mut hour, mut minute, mut second, mut milli) = (0, 0, 0, 0, 0);
    for (index, token) in tokens.iter().enumerate() {
        let (letter, width) = match *token {
            Token::Literal(c) if reader.eat(c.encode_utf8(&mut [0; 4])) => continue,
            Token::Literal(_) => return None,
            Token::Field(letter, width) => (letter, width),
        };
        // Only its width can end a number that another field follows directly.
        let digits = if matches!(tokens.get(index + 1), Some(Token::Field(..))) { width.max(2) } else { 9 };
        let left = reader.0.len();
        let mut number = |least, most| reader.number(digits).filter(|number| (least..=most).contains(number));
        match letter {
            'G' => era = reader.name(&ERAS)?,
            'a' => half = reader.name(&HALVES)?,
            'M' if width > 2 => month = reader.name(&MONTHS)? + 1,
            'E' => _ = reader.name(&WEEKDAYS)?,
            'z' | 'Z' => timezone = Some(reader.zone()?),
            'y' => year = number(0, u32::MAX)?,
            'M' => month = number(1, 12)?,
            'd' => day = number(1, 31)?,
            'D' => day_in_year = Some(number(1, 366)?),
            'H' => hour = number(0, 23)?,
            'k' => hour = number(1, 24)? % 24,
            'K' => hour = number(0, 11)?,
            'h' => hour = number(1, 12)? % 12,
            'm' => minute = number(0, 59)?,
            's' => second = number(0, 59)?,
            'S' => milli = number(0, 999)?,
            _ => _ = number(0, 53)?,
        }
        if letter == 'y' && width <= 2 && left - reader.0.len() == 2 {
            year += if year < 69 { 2000 } else { 1900 };
        }
        parts |= if "EFwW".contains(letter) { 0 } else { needs(letter) };
    }
    if parts == 0 || year == 0 || !reader.0.is_empty() {
        return None;
    }
    // Without a year, 29 February is a day like any other.
    let year = if era == 1 { 1 - i64::from(year) } else { i64::from(year) };
    let year = if parts & (YEAR | TIME) == 0 { 4 } else { year };
    let second = (if hour < 12 { hour + half * 12 } else { hour }) * 3600 + minute * 60 + second;
    let date = (day as u8 <= days_in_month(year, month as u8)).then_some((year, month as u8, day as u8))?;
    let mut value = DateTime::new(date, second, milli * 1_000_000, timezone).ok()?;
    if let Some(wanted) = day_in_year {
        let days = i64::from(wanted) - Moment { value, parts }.day_in_year();
        value = value.plus(Duration::new(0, i128::from(days) * 86_400 * NANOS).ok()?, AtomicType::DateTime).ok()?;
    }
    (value.date().0 == year).then(|| Moment { value, parts }.cut_to(parts))
}
