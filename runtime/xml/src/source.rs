//! Prepares decoded text for the parser, and finds lines and columns in it on demand.
//!
//! Line ends and forbidden characters are dealt with here, in one vectorizable pass, so that no other loop has
//! to look for them.

use std::borrow::Cow;
use std::cell::Cell;

use crate::error::{Error, Position, Result};

/// The text of the document or external entity being read.
pub(crate) struct Source<'a> {
    text: &'a str,
    origin: Position,
    /// While an internal entity is being read, the offset of the reference to it.
    pub reference: Cell<Option<usize>>,
    latest: Cell<(usize, Position)>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str, origin: Position) -> Source<'a> {
        Source { text, origin, reference: Cell::new(None), latest: Cell::new((0, origin)) }
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.reference.get().unwrap_or(offset).min(self.text.len());
        let (from, position) = Some(self.latest.get()).filter(|latest| latest.0 <= offset).unwrap_or((0, self.origin));
        let position = position.after(&self.text.as_bytes()[from..offset]);
        self.latest.set((offset, position));
        position
    }
}

const STRIDE: usize = 128;

/// 0xEF leads U+FFFE and U+FFFF; 0xC2 leads the C1 controls and NEL; 0xE2 leads LINE SEPARATOR.
#[inline(always)]
fn is_suspect(byte: u8, xml11: bool) -> bool {
    (byte < b' ') & (byte.wrapping_sub(b'\t') > b'\n' - b'\t')
        | (byte == 0xEF)
        | xml11 & ((byte == 0x7F) | (byte == 0xC2) | (byte == 0xE2))
}

/// How many blocks at the start of XML 1.0 are known to need no closer look. In most documents, all the whole ones.
fn clean_blocks(bytes: &[u8]) -> usize {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2")]
        fn count(bytes: &[u8]) -> usize {
            let suspects =
                |block: &[u8; STRIDE]| block.iter().fold(0, |any, &it| any | u8::from(is_suspect(it, false)));
            let mut clean = 0;
            for block in bytes.as_chunks().0 {
                if suspects(block) != 0 {
                    break;
                }
                clean += 1;
            }
            clean
        }
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2.
            return unsafe { count(bytes) };
        }
    }
    _ = bytes;
    0
}

/// Normalizes line ends and checks characters. The text is copied only if a line end changes.
pub(crate) fn prepare(text: &str, xml11: bool) -> Result<Cow<'_, str>> {
    let (bytes, suspect) = (text.as_bytes(), |byte| is_suspect(byte, xml11));
    let mut output = String::new();
    let mut copied = 0;
    for (number, block) in bytes.chunks(STRIDE).enumerate().skip(if xml11 { 0 } else { clean_blocks(bytes) }) {
        if block.iter().fold(0, |any, &byte| any | u8::from(suspect(byte))) == 0 {
            continue;
        }
        // In a file with CRLF nearly every block comes here, so its bytes are not tested one by one.
        let mut flags = [0; STRIDE];
        flags.iter_mut().zip(block).for_each(|(flag, &byte)| *flag = u8::from(suspect(byte)));
        for at in memchr::memchr_iter(1, &flags).map(|at| number * STRIDE + at) {
            let Some(c) = text[at..].chars().next().filter(|_| at >= copied) else { continue };
            let length = match c {
                '\r' if text[at + 1..].starts_with('\n') => 2,
                '\r' if xml11 && text[at + 1..].starts_with('\u{85}') => 3,
                '\r' | '\u{85}' | '\u{2028}' => c.len_utf8(),
                ..='\u{9F}' | '\u{FFFE}' | '\u{FFFF}' => return Err(forbidden(c, at, xml11)),
                _ => continue,
            };
            if copied == 0 {
                output.reserve(text.len());
            }
            output.push_str(&text[copied..at]);
            output.push('\n');
            copied = at + length;
        }
    }
    Ok(if copied == 0 { Cow::Borrowed(text) } else { Cow::Owned(output + &text[copied..]) })
}

#[cold]
fn forbidden(c: char, offset: usize, xml11: bool) -> Error {
    let error = Error::at(offset, format!("the character U+{:04X} is not allowed in XML", c as u32));
    match c {
        '\0' => error.with_hint("the file may be binary, or UTF-16 without a byte-order mark"),
        ..='\u{9F}' if xml11 => error.with_hint(format!("write it as &#{};", c as u32)),
        _ => error,
    }
}
