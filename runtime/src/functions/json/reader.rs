//! Reads JSON (RFC 7159) as a series of events, without recursion, and decodes its strings.

use flong_atomic::{Error, Result, chars, err};

/// A step through a JSON text. Strings and numbers are as written, without quotes; their syntax is checked.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Event<'a> {
    StartMap,
    StartArray,
    End,
    Key(&'a str),
    String(&'a str),
    Number(&'a str),
    Boolean(bool),
    Null,
}

#[derive(Clone, Copy, PartialEq)]
enum Expect {
    Value,
    FirstMember,
    Separator,
}

/// Values are dropped and compared recursively, so their depth must be bounded, as RFC 7159 §9 allows.
const MAX_DEPTH: usize = 2000;

pub struct Reader<'a> {
    text: &'a str,
    at: usize,
    /// The bracket that closes each open map or array.
    open: Vec<u8>,
    expect: Expect,
    /// Allows a comma before a closing bracket, and control characters in strings.
    liberal: bool,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, liberal: bool) -> Reader<'a> {
        let at = if text.starts_with('\u{FEFF}') { 3 } else { 0 };
        Reader { text, at, open: Vec::new(), expect: Expect::Value, liberal }
    }

    /// The next event, or `None` after the last.
    pub fn next(&mut self) -> Result<Option<Event<'a>>> {
        if self.expect != Expect::Value {
            let Some(&closer) = self.open.last() else {
                return if self.peek().is_none() { Ok(None) } else { Err(self.error("the end of the text")) };
            };
            let comma = self.expect == Expect::Separator && self.eat(b',');
            if (!comma || self.liberal) && self.eat(closer) {
                self.open.pop();
                self.expect = Expect::Separator;
                return Ok(Some(Event::End));
            } else if self.expect == Expect::Separator && !comma {
                return Err(self.error(&format!("',' or '{}'", char::from(closer))));
            } else if closer == b'}' {
                let key = self.string()?;
                self.expect = Expect::Value;
                return if self.eat(b':') { Ok(Some(Event::Key(key))) } else { Err(self.error("':'")) };
            }
        }
        self.value().map(Some)
    }

    /// Passes over the value that follows a key.
    pub fn skip_value(&mut self) -> Result<()> {
        let depth = self.open.len();
        while self.next()?.is_some() && self.open.len() > depth {}
        Ok(())
    }

    fn value(&mut self) -> Result<Event<'a>> {
        self.expect = Expect::Separator;
        match self.peek() {
            Some(b'"') => self.string().map(Event::String),
            Some(b'-' | b'0'..=b'9') => self.number().map(Event::Number),
            Some(b'{' | b'[') if self.open.len() == MAX_DEPTH => {
                Err(err!(FOJS0001, "the JSON text is nested more than {MAX_DEPTH} deep"))
            }
            Some(bracket @ (b'{' | b'[')) => {
                self.open.push(if bracket == b'{' { b'}' } else { b']' });
                (self.at, self.expect) = (self.at + 1, Expect::FirstMember);
                Ok(if bracket == b'{' { Event::StartMap } else { Event::StartArray })
            }
            _ => {
                let words = [("true", Event::Boolean(true)), ("false", Event::Boolean(false)), ("null", Event::Null)];
                let found = words.into_iter().find(|(word, _)| self.text[self.at..].starts_with(word));
                let (word, event) = found.ok_or_else(|| self.error("a value"))?;
                self.at += word.len();
                Ok(event)
            }
        }
    }

    /// The next byte that is not whitespace.
    fn peek(&mut self) -> Option<u8> {
        while chars::is_space(*self.text.as_bytes().get(self.at)?) {
            self.at += 1;
        }
        Some(self.text.as_bytes()[self.at])
    }

    fn eat(&mut self, byte: u8) -> bool {
        self.peek().is_some() && self.take(&[byte])
    }

    /// Consumes the very next byte if it is one of these.
    fn take(&mut self, choices: &[u8]) -> bool {
        let found = self.text.as_bytes().get(self.at).is_some_and(|byte| choices.contains(byte));
        self.at += usize::from(found);
        found
    }

    fn string(&mut self) -> Result<&'a str> {
        if !self.eat(b'"') {
            return Err(self.error("a string"));
        }
        let start = self.at;
        loop {
            let rest = &self.text.as_bytes()[self.at..];
            self.at += rest.iter().position(|&byte| matches!(byte, b'"' | b'\\' | ..b' ')).unwrap_or(rest.len());
            match self.text.as_bytes().get(self.at) {
                Some(b'"') => break,
                Some(b'\\') => self.at += escape(&self.text[self.at..]).ok_or_else(|| self.error("a valid escape"))?.1,
                Some(_) if self.liberal => self.at += 1,
                _ => return Err(self.error("a closing quote")),
            }
        }
        self.at += 1;
        Ok(&self.text[start..self.at - 1])
    }

    fn number(&mut self) -> Result<&'a str> {
        let start = self.at;
        self.take(b"-");
        if !self.take(b"0") {
            self.digits()?;
        }
        if self.take(b".") {
            self.digits()?;
        }
        if self.take(b"eE") {
            self.take(b"+-");
            self.digits()?;
        }
        Ok(&self.text[start..self.at])
    }

    fn digits(&mut self) -> Result<()> {
        let count = self.text[self.at..].bytes().take_while(u8::is_ascii_digit).count();
        self.at += count;
        if count > 0 { Ok(()) } else { Err(self.error("a digit")) }
    }

    #[cold]
    fn error(&self, expected: &str) -> Error {
        let (before, after) = self.text.split_at(self.at);
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        let found = match after.chars().take(12).collect::<String>() {
            text if text.is_empty() => "the end of the text".into(),
            text => format!("{text:?}"),
        };
        err!(FOJS0001, "invalid JSON at line {line}, column {column}: expected {expected}, found {found}")
    }
}

/// The code point and the length of the escape that the text begins with. A surrogate pair is one escape.
pub fn escape(text: &str) -> Option<(u32, usize)> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix("\\u")?;
        digits.chars().try_fold(0, |value, digit| Some(value * 16 + digit.to_digit(16)?))
    };
    let byte = match *text.as_bytes().get(1)? {
        b'u' => {
            return Some(match (unit(0)?, unit(6)) {
                (high @ 0xD800..0xDC00, Some(low @ 0xDC00..0xE000)) => {
                    (0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00), 12)
                }
                (code, _) => (code, 6),
            });
        }
        b'b' => 8,
        b'f' => 12,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        byte @ (b'"' | b'\\' | b'/') => byte,
        _ => return None,
    };
    Some((byte.into(), 2))
}

/// Each code point of a string's content, lone surrogates included, with the text that stands for it.
/// An invalid escape gives `None` for its code point.
pub fn code_points(mut rest: &str) -> impl Iterator<Item = (Option<u32>, &str)> {
    std::iter::from_fn(move || {
        let (code, length) = match rest.chars().next()? {
            '\\' => escape(rest).map_or((None, 1), |(code, length)| (Some(code), length)),
            c => (Some(c.into()), c.len_utf8()),
        };
        let written;
        (written, rest) = rest.split_at(length);
        Some((code, written))
    })
}

/// Appends a code point as an escape, in the two-character form if it has one.
pub fn write_escape(code: u32, out: &mut String) {
    match "\u{8}\u{C}\n\r\t\"\\/".bytes().position(|byte| u32::from(byte) == code) {
        Some(index) => out.extend(['\\', char::from(b"bfnrt\"\\/"[index])]),
        None => out.push_str(&format!("\\u{code:04X}")),
    }
}
