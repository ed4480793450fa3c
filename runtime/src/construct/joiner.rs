//! Joins strings, within the limit on their length.

use flong_atomic::limits::append;
use flong_atomic::{Result, Str};

/// Joins strings, and copies nothing while there is only one.
#[derive(Default)]
pub(crate) struct Joiner {
    first: Str,
    buffer: String,
}

impl Joiner {
    #[inline]
    pub fn add(&mut self, text: Str) -> Result<()> {
        if self.buffer.is_empty() && self.first.is_empty() {
            self.first = text;
            return Ok(());
        }
        self.add_str(&text)
    }

    #[inline]
    pub fn add_str(&mut self, text: &str) -> Result<()> {
        if self.buffer.is_empty() && !text.is_empty() {
            let first = std::mem::take(&mut self.first);
            if first.len() > 64 {
                self.buffer = first.into_string();
            } else {
                self.buffer = String::with_capacity(64 + text.len());
                self.buffer.push_str(&first);
            }
        }
        append(&mut self.buffer, text)
    }

    #[inline]
    pub fn finish(self) -> Str {
        if self.buffer.is_empty() { self.first } else { self.buffer.into() }
    }
}
