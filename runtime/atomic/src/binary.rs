//! The lexical forms of `xs:hexBinary` and `xs:base64Binary`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::{AtomicType, chars};

pub(crate) fn parse(text: &str, kind: AtomicType) -> Option<Vec<u8>> {
    if kind == AtomicType::Base64Binary {
        return STANDARD.decode(chars::tokens(text).collect::<String>()).ok();
    }
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    text.as_bytes().chunks(2).map(|pair| Some((digit(&pair[0])? * 16 + digit(pair.get(1)?)?) as u8)).collect()
}

pub(crate) fn write(bytes: &[u8], kind: AtomicType, out: &mut String) {
    if kind == AtomicType::Base64Binary {
        return STANDARD.encode_string(bytes, out);
    }
    let digit = |value: u8| char::from(b"0123456789ABCDEF"[usize::from(value)]);
    out.extend(bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
}
