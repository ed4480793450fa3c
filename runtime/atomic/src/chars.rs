//! What XPath does with text: case and white space, beside the XML parser's classes of characters.

pub use flong_xml::chars::{is_char, is_name_char, is_name_start, is_ncname, is_space, split_qname};

use crate::{Str, platform};

/// Whether the character is alphabetic or a number.
pub fn is_alphanumeric(c: char) -> bool {
    if !platform::REPLACES_STD {
        return c.is_alphanumeric();
    }
    c.is_ascii_alphanumeric() || (!c.is_ascii() && platform::get().is_some_and(|it| it.is_alphanumeric(c)))
}

/// As `fn:upper-case`.
pub fn upper_case(text: &str) -> String {
    if platform::REPLACES_STD { borrowed_case(text, true) } else { text.to_uppercase() }
}

/// As `fn:lower-case`.
pub fn lower_case(text: &str) -> String {
    if platform::REPLACES_STD { borrowed_case(text, false) } else { text.to_lowercase() }
}

fn borrowed_case(text: &str, to_upper: bool) -> String {
    match platform::get() {
        Some(platform) if !text.is_ascii() => platform.change_case(text, to_upper),
        _ if to_upper => text.to_ascii_uppercase(),
        _ => text.to_ascii_lowercase(),
    }
}

/// Drops leading and trailing whitespace.
#[inline]
pub fn trim(text: &str) -> &str {
    let bytes = text.as_bytes();
    let start = bytes.iter().position(|&byte| !is_space(byte)).unwrap_or(bytes.len());
    let end = bytes.iter().rposition(|&byte| !is_space(byte)).map_or(start, |last| last + 1);
    &text[start..end]
}

/// The whitespace-separated tokens.
pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', '\t', '\n', '\r']).filter(|token| !token.is_empty())
}

/// Trims, and turns each inner run of whitespace into one space. Shares the text when trimming is enough.
pub fn collapse(text: &Str) -> Str {
    /// Longer text may be known to be collapsed.
    const ALWAYS_SCANNED: usize = 256;
    let trimmed = trim(text);
    let bytes = trimmed.as_bytes();
    let is_long = crate::sharing::IS_BUILT && bytes.len() > ALWAYS_SCANNED;
    if is_long && text.slice_of(trimmed).is_known_collapsed(is_collapsed) {
        return text.slice_of(trimmed);
    }
    // The last byte is not whitespace, so any whitespace has a byte after it.
    let next_untidy = |from: usize| {
        (from..bytes.len()).find(|&at| is_space(bytes[at]) && (bytes[at] != b' ' || is_space(bytes[at + 1])))
    };
    let Some(mut end) = next_untidy(0) else {
        if is_long {
            text.slice_of(trimmed).remember_collapsed();
        }
        return text.slice_of(trimmed);
    };
    let mut out = String::with_capacity(bytes.len());
    let mut start = 0;
    loop {
        out.push_str(&trimmed[start..end]);
        if end == bytes.len() {
            return out.into();
        }
        out.push(' ');
        start = end + bytes[end..].iter().take_while(|&&byte| is_space(byte)).count();
        end = next_untidy(start).unwrap_or(bytes.len());
    }
}

/// Whether the only whitespace is single spaces.
fn is_collapsed(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == b' ' || !is_space(byte)) && bytes.windows(2).all(|pair| pair != b"  ")
}

/// The start of a text, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Whether two strings are equal. Short ones are compared in registers, which is quicker than calling `memcmp`.
#[inline]
pub fn same(a: &str, b: &str) -> bool {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    a.len() == b.len()
        && match a.len() {
            0 => true,
            1..4 => a[0] == b[0] && a[a.len() / 2] == b[b.len() / 2] && a.last() == b.last(),
            4..8 => a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk(),
            8..=16 => a.first_chunk::<8>() == b.first_chunk() && a.last_chunk::<8>() == b.last_chunk(),
            _ => a == b,
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn collapsing() {
        for (text, collapsed) in [("", ""), (" \n", ""), (" a b ", "a b"), ("a\tb  c d \r\ne ", "a b c d e")] {
            assert_eq!(&*collapse(&text.into()), collapsed);
        }
    }
}
