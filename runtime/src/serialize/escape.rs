//! Character expansion: character maps, Unicode normalization, and each method's escapes.

use std::fmt::Write;

use flong_atomic::{Result, err};

use super::method::Method;
use super::settings::Settings;

/// Where characters are written, which decides how they are escaped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Text,
    Attribute,
    /// An attribute of an HTML element, in the HTML method.
    HtmlAttribute,
    JsonString,
    /// No escaping: the text method, and HTML's `script` and `style`.
    Raw,
    /// Output escaping is disabled, except for characters that the encoding lacks.
    Disabled,
}

impl Context {
    const fn bit(self) -> u8 {
        1 << self as u8
    }
}

/// For each byte, the contexts in which a character that begins with it may need an escape.
const fn attention(beyond_ascii: bool) -> [u8; 256] {
    const ATTRIBUTES: u8 = Context::Attribute.bit() | Context::HtmlAttribute.bit();
    const MARKUP: u8 = Context::Text.bit() | ATTRIBUTES;
    const JSON: u8 = Context::JsonString.bit();
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = match byte as u8 {
            0xC0.. if beyond_ascii => MARKUP | JSON | Context::Disabled.bit(),
            b'\t' | b'\n' | b'"' => ATTRIBUTES | JSON,
            // 0xC2 leads the C1 controls and the no-break space, and 0xE2 leads LINE SEPARATOR.
            ..b' ' | 0x7F | 0xC2 => MARKUP | JSON,
            b'<' | b'>' | b'&' | 0xE2 => MARKUP,
            b'\\' | b'/' => JSON,
            _ => 0,
        };
        byte += 1;
    }
    table
}

static FOR_UNICODE: [u8; 256] = attention(false);
static FOR_LEGACY: [u8; 256] = attention(true);

impl Settings {
    /// Appends text, mapped, normalized and escaped.
    #[inline]
    pub(super) fn expand(&self, text: &str, context: Context, out: &mut String) -> Result<()> {
        if self.character_map.is_empty() && self.normalization.is_none() {
            self.escape(text, context, out)
        } else {
            self.map_and_normalize(text, context, out)
        }
    }

    /// Ends the attribute value that begins at `start`, after a quotation mark. If a character map has put another
    /// in it, apostrophes enclose it instead where they can (XSLT 3.0 §26.1).
    #[inline]
    pub(super) fn close_value(&self, start: usize, out: &mut String) {
        if !self.character_map.is_empty() && out[start..].contains('"') && !out[start..].contains('\'') {
            out.replace_range(start - 1..start, "'");
            out.push('\'');
        } else {
            out.push('"');
        }
    }

    fn map_and_normalize(&self, text: &str, context: Context, out: &mut String) -> Result<()> {
        let mut start = 0;
        for (at, c) in text.char_indices().filter(|_| context != Context::Disabled) {
            if let Some(replacement) = self.character_map.get(&c) {
                self.escape(&self.normalize(&text[start..at]), context, out)?;
                out.push_str(replacement);
                start = at + c.len_utf8();
            }
        }
        self.escape(&self.normalize(&text[start..]), context, out)
    }

    /// Appends text with the escapes that its context needs.
    #[inline]
    pub(super) fn escape(&self, mut text: &str, context: Context, out: &mut String) -> Result<()> {
        let table = if self.charset.is_unicode() { &FOR_UNICODE } else { &FOR_LEGACY };
        loop {
            let plain = plain_prefix(text.as_bytes(), table, context.bit());
            let (before, rest) = text.split_at(plain);
            out.push_str(before);
            let mut rest = rest.chars();
            let Some(c) = rest.next() else { return Ok(()) };
            text = rest.as_str();
            match context {
                Context::JsonString => self.escape_json(c, out),
                _ => self.escape_markup(c, text, context, out)?,
            }
        }
    }

    fn escape_markup(&self, c: char, rest: &str, context: Context, out: &mut String) -> Result<()> {
        let is_html = self.method == Method::Html;
        match c {
            '&' if context == Context::HtmlAttribute && rest.starts_with('{') => out.push(c),
            '<' | '>' if context == Context::HtmlAttribute => out.push(c),
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str(self.layout.quotation_mark),
            '\u{A0}' if is_html => out.push_str("&nbsp;"),
            _ if self.needs_reference(c) || c == '\t' || c == '\n' => self.reference(c, out)?,
            _ => out.push(c),
        }
        Ok(())
    }

    /// Whether a character would be lost or changed if it were written as itself.
    pub(super) fn needs_reference(&self, c: char) -> bool {
        c.is_control() && c != '\t' && c != '\n' || c == '\u{2028}' || !self.charset.contains(c)
    }

    pub(super) fn reference(&self, c: char, out: &mut String) -> Result<()> {
        self.check_character(c)?;
        // Writing to a string can't fail.
        let _ = if self.method == Method::Html {
            write!(out, "&#{};", c as u32)
        } else {
            write!(out, "&#x{:X};", c as u32)
        };
        Ok(())
    }

    fn check_character(&self, c: char) -> Result<()> {
        if !c.is_control() || matches!(c, '\t' | '\n' | '\r') {
            Ok(())
        } else if self.method == Method::Html {
            if self.html5 || self.layout.allows_controls_in_html4 {
                Ok(())
            } else {
                Err(err!(SERE0014, "HTML 4 does not allow the character U+{:04X}", c as u32))
            }
        } else if c < ' ' && !self.xml11 {
            Err(err!(SERE0006, "XML 1.0 does not allow the character U+{:04X}", c as u32)
                .with_hint("use version=\"1.1\""))
        } else {
            Ok(())
        }
    }

    /// Checks the text of a comment or processing instruction, where references mean nothing.
    pub(super) fn check_literal(&self, text: &str) -> Result<()> {
        text.chars().filter(|c| c.is_control()).try_for_each(|c| {
            if self.xml11 && !matches!(c, '\t' | '\n' | '\r' | '\u{85}') {
                return Err(err!(SERE0006, "XML 1.1 allows the character U+{:04X} only as a reference", c as u32));
            }
            self.check_character(c)
        })
    }

    fn escape_json(&self, c: char, out: &mut String) {
        match c {
            '"' | '\\' | '/' => out.extend(['\\', c]),
            '\u{8}' => out.push_str("\\b"),
            '\u{C}' => out.push_str("\\f"),
            '\n' => out.push_str("\\n"),
            '\r' => out.push_str("\\r"),
            '\t' => out.push_str("\\t"),
            _ if c.is_control() || !self.charset.contains(c) => {
                for unit in c.encode_utf16(&mut [0; 2]) {
                    let _ = write!(out, "\\u{unit:04X}");
                }
            }
            _ => out.push(c),
        }
    }
}

/// How many bytes at the start need no attention. Testing eight at a time saves most of the branches.
#[inline]
fn plain_prefix(bytes: &[u8], table: &[u8; 256], context: u8) -> usize {
    let flags = |byte: &u8| table[usize::from(*byte)];
    let is_plain = |block: &&[u8]| block.iter().fold(0, |all, byte| all | flags(byte)) & context == 0;
    let start = 8 * bytes.chunks_exact(8).take_while(is_plain).count();
    start + bytes[start..].iter().take_while(|byte| flags(byte) & context == 0).count()
}
