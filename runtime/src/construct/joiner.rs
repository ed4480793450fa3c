//! Joins strings, within the limit on their length.

use flong_atomic::buffer::End;
use flong_atomic::limits::{append, check_string};
use flong_atomic::{Atomic, Result, Str, sharing};

/// A string of more bytes than this is extended where it lies, rather than copied.
pub(super) const LONG: usize = 256;

/// Joins strings, and copies nothing while there is only one. If one is far longer than what came before it, the
/// others are added to that.
#[derive(Default)]
pub(crate) struct Joiner {
    /// The text so far is in one of the two.
    shared: Str,
    buffer: String,
}

impl Joiner {
    #[inline]
    pub fn add(&mut self, text: Str) -> Result<()> {
        if self.buffer.is_empty() && self.shared.is_empty() {
            self.shared = text;
            return Ok(());
        }
        if sharing::IS_BUILT && text.len() > LONG { self.add_long(text) } else { self.add_str(&text) }
    }

    #[inline(never)]
    fn add_long(&mut self, mut text: Str) -> Result<()> {
        let before = if self.buffer.is_empty() { self.shared.as_str() } else { &self.buffer };
        if text.len() < 2 * before.len() || !sharing::is_on() {
            return self.add_str(&text);
        }
        check_string(before.len() + text.len())?;
        text.extend(End::Front, before);
        *self = Joiner { shared: text, buffer: String::new() };
        Ok(())
    }

    /// Adds the string value.
    #[inline]
    pub fn add_value(&mut self, value: &Atomic) -> Result<()> {
        match value.as_text() {
            Some(text) if text.len() > LONG => self.add(text.clone()),
            _ if self.buffer.is_empty() => self.add(value.to_str()),
            _ => {
                value.write_to(&mut self.buffer);
                check_string(self.buffer.len())
            }
        }
    }

    #[inline]
    pub fn add_str(&mut self, text: &str) -> Result<()> {
        if self.buffer.is_empty() && !text.is_empty() {
            if self.shared.len() > LONG {
                return self.add_to_long(text);
            }
            self.buffer = String::with_capacity((2 * self.shared.len()).max(64 + text.len()));
            self.buffer.push_str(&std::mem::take(&mut self.shared));
        }
        append(&mut self.buffer, text)
    }

    #[inline(never)]
    fn add_to_long(&mut self, text: &str) -> Result<()> {
        check_string(self.shared.len() + text.len())?;
        if sharing::is_on() {
            self.shared.extend(End::Back, text);
        } else {
            self.buffer = std::mem::take(&mut self.shared).into_string() + text;
        }
        Ok(())
    }

    #[inline]
    pub fn finish(self) -> Str {
        if self.buffer.is_empty() { self.shared } else { self.buffer.into() }
    }
}
