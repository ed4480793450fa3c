//! The XML declaration of a document and the text declaration of an external entity.

use crate::chars::is_space;
use crate::error::{Error, Result};
use crate::scan::{find_str, skip_space};

#[derive(Clone, Copy, Default)]
pub(crate) struct Declaration {
    pub xml11: bool,
    pub standalone: bool,
}

fn is_present(text: &str) -> bool {
    text.starts_with("<?xml") && text.as_bytes().get(5).is_some_and(|&byte| is_space(byte) || byte == b'?')
}

/// The offset that follows the declaration, or zero if there is none.
pub(crate) fn end(text: &str) -> usize {
    if is_present(text) { find_str(text, 0, "?>").map_or(text.len(), |at| at + 2) } else { 0 }
}

/// Checks the declaration, if any. In an external `entity` the encoding is required instead of the version.
pub(crate) fn parse(text: &str, entity: bool) -> Result<Declaration> {
    let mut declaration = Declaration::default();
    if !is_present(text) {
        return Ok(declaration);
    }
    let mut at = 5;
    match pseudo_attribute(text, &mut at, "version")? {
        Some(version) => {
            let minor = version.strip_prefix("1.").unwrap_or("");
            if minor.is_empty() || !minor.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(Error::at(at - version.len() - 1, format!("'{version}' is not a version of XML")));
            }
            declaration.xml11 = minor == "1";
        }
        None if entity => {}
        None => return Err(Error::at(at, "the XML declaration must begin with version=\"1.0\"")),
    }
    match pseudo_attribute(text, &mut at, "encoding")? {
        Some(name) if !crate::encoding::is_encoding_name(name) => {
            return Err(Error::at(at - name.len() - 1, format!("'{name}' is not the name of an encoding")));
        }
        None if entity => return Err(Error::at(at, "the text declaration of an entity must name its encoding")),
        _ => {}
    }
    if !entity {
        match pseudo_attribute(text, &mut at, "standalone")? {
            Some("yes") => declaration.standalone = true,
            Some("no") | None => {}
            Some(other) => return Err(Error::at(at, format!("standalone must be 'yes' or 'no', not '{other}'"))),
        }
    }
    at = skip_space(text.as_bytes(), at);
    if !text[at..].starts_with("?>") {
        return Err(Error::expected("'?>' at the end of the XML declaration", text, at));
    }
    Ok(declaration)
}

fn pseudo_attribute<'a>(text: &'a str, at: &mut usize, name: &str) -> Result<Option<&'a str>> {
    let bytes = text.as_bytes();
    let start = skip_space(bytes, *at);
    if start == *at || !text[start..].starts_with(name) {
        return Ok(None);
    }
    let equals = skip_space(bytes, start + name.len());
    if bytes.get(equals) != Some(&b'=') {
        return Err(Error::expected(&format!("'=' after '{name}'"), text, equals));
    }
    let open = skip_space(bytes, equals + 1);
    let quote = bytes.get(open).filter(|quote| matches!(quote, b'"' | b'\''));
    let quote = quote.ok_or_else(|| Error::expected("a value in quotes", text, open))?;
    let rest = &text[open + 1..];
    let length = rest.find(['"', '\'', '>']).filter(|&length| rest.as_bytes()[length] == *quote);
    let length = length.ok_or_else(|| Error::at(open, format!("the value of '{name}' lacks its closing quote")))?;
    *at = open + length + 2;
    Ok(Some(&rest[..length]))
}
