//! XML's character classes and names. XML 1.0 (fifth edition) and XML 1.1 agree on names.

/// Whether a byte is one of XML's four whitespace characters.
#[inline]
pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\t' | b'\r')
}

/// Whether the text holds nothing but XML whitespace.
#[inline]
pub fn is_whitespace(text: &str) -> bool {
    text.bytes().all(is_space)
}

/// Whether a document of the given version can hold the character, if only as a reference.
#[inline]
pub fn is_char(c: char, xml11: bool) -> bool {
    match c {
        '\0' | '\u{FFFE}' | '\u{FFFF}' => false,
        '\t' | '\n' | '\r' | ' '.. => true,
        _ => xml11,
    }
}

/// Whether a name can begin with the character. The colon counts.
pub fn is_name_start(c: char) -> bool {
    match c as u32 {
        0..0x80 => c.is_ascii_alphabetic() || c == '_' || c == ':',
        0xD7 | 0xF7 | 0x37E => false,
        0xC0..=0x2FF | 0x370..=0x1FFF | 0x200C | 0x200D | 0x2070..=0x218F | 0x2C00..=0x2FEF => true,
        0x3001..=0xD7FF | 0xF900..=0xFDCF | 0xFDF0..=0xFFFD | 0x1_0000..=0xE_FFFF => true,
        _ => false,
    }
}

/// Whether a name can continue with the character. The colon counts.
pub fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}' | '\u{2040}')
}

/// Whether the text is a name without a colon.
pub fn is_ncname(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
    text.starts_with(is_name_start) && (text.bytes().all(is_plain) || text.chars().all(|c| c != ':' && is_name_char(c)))
}

/// Splits a lexical QName into its prefix, which may be empty, and its local part.
pub fn split_qname(text: &str) -> Option<(&str, &str)> {
    match text.split_once(':') {
        Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
        None => is_ncname(text).then_some(("", text)),
    }
}

/// The name with which the text begins; empty if there is none.
pub(crate) fn leading_name(text: &str) -> &str {
    if text.starts_with(is_name_start) { leading_token(text) } else { "" }
}

/// The run of name characters with which the text begins.
pub(crate) fn leading_token(text: &str) -> &str {
    &text[..text.find(|c| !is_name_char(c)).unwrap_or(text.len())]
}

/// The text with a space after each hyphen that a comment could not hold otherwise.
pub fn comment_text(text: &str) -> std::borrow::Cow<'_, str> {
    if !text.contains("--") && !text.ends_with('-') {
        return text.into();
    }
    let spaced = text.replace("--", "- -").replace("--", "- -");
    (if spaced.ends_with('-') { spaced + " " } else { spaced }).into()
}
