//! EXSLT Strings.

use std::cmp::Reverse;

use flong_atomic::limits::check_string;
use flong_atomic::{Result, Str};
use flong_xml::uri;

use super::Elements;
use crate::construct::Output;
use crate::functions::{Site, Supplied};
use crate::model::{Item, Sequence};

functions! {
    /// Splits at each of the delimiting characters, or into characters if there are none. No token is empty.
    #[signature("str:tokenize($text as xs:string?, $delimiters as xs:string? := absent) as element()*", NEW_NODES)]
    fn tokenize(site: Site, text: Str, delimiters: Supplied<Str>) -> Result<Sequence> {
        match delimiters.0.as_deref().unwrap_or(" \t\r\n") {
            "" => tokens(site, &mut text.split("")),
            delimiters => tokens(site, &mut text.split(|c| delimiters.contains(c))),
        }
    }

    /// Splits at a string, or into characters if that is empty. No token is empty.
    #[signature("str:split($text as xs:string?, $separator as xs:string? := absent) as element()*", NEW_NODES)]
    fn split(site: Site, text: Str, separator: Supplied<Str>) -> Result<Sequence> {
        tokens(site, &mut text.split(separator.0.as_deref().unwrap_or(" ")))
    }

    #[signature("str:concat($nodes as item()*) as xs:string", PURE)]
    fn concat(items: Sequence) -> Result<String> {
        join(&mut strings(&items)?.iter().map(Str::as_str))
    }

    #[signature("str:padding($length as xs:double, $characters as xs:string? := absent) as xs:string", PURE)]
    fn padding(length: f64, characters: Supplied<Str>) -> Result<String> {
        let characters = characters.0.as_deref().unwrap_or(" ");
        let rounds = (length as usize).checked_div(characters.chars().count()).unwrap_or(0);
        check_string(rounds.saturating_mul(characters.len()))?;
        Ok(characters.chars().cycle().take(length as usize).collect())
    }

    #[signature(
        "str:align($text as xs:string?, $padding as xs:string?, $alignment as xs:string? := absent) as xs:string",
        PURE
    )]
    fn align(text: Str, padding: Str, alignment: Str) -> String {
        let (length, width) = (text.chars().count(), padding.chars().count());
        let before = match &*alignment {
            "right" => width.saturating_sub(length),
            "center" => width.saturating_sub(length) / 2,
            _ => 0,
        };
        padding.chars().take(before).chain(text.chars()).chain(padding.chars().skip(before + length)).take(width).collect()
    }

    /// Gives one text node, in which each replacement stands as its string value.
    #[signature("str:replace($text as xs:string?, $search as item()*, $replace as item()*) as text()?", NEW_NODES)]
    fn replace(site: Site, text: Str, search: Sequence, replacements: Sequence) -> Result<Sequence> {
        let replaced = replace_all(&text, &strings(&search)?, &strings(&replacements)?)?;
        Ok(Output::build_document(site.forest(), None, |out| out.text(&replaced))?.children().collect())
    }

    /// An encoding that is not known, or that lacks one of the characters, gives the empty string.
    #[signature(
        "str:encode-uri($text as xs:string?, $escape-reserved as item()*, $encoding as xs:string? := absent) as xs:string",
        PURE
    )]
    fn encode_uri(site: Site, text: Str, escape_reserved: Sequence, encoding: Str) -> Result<String> {
        let reserved: &[u8] = match escape_reserved.effective_boolean()? {
            false => b";/?:@&=+$,[]",
            // libxslt never escapes it.
            true if site.state.program.follows_xslt1() => b"@",
            true => b"",
        };
        let bytes = match highest_byte(&encoding) {
            Some(highest) => text.chars().map(|c| u8::try_from(c).ok().filter(|&byte| byte <= highest)).collect(),
            None => is_utf8(&encoding).then(|| text.as_bytes().to_vec()),
        };
        let keep = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.!~*'()".contains(&byte) || reserved.contains(&byte);
        Ok(uri::percent_encode(&bytes.unwrap_or_default(), keep))
    }

    /// Escapes that do not spell XML characters in the encoding give the empty string.
    #[signature("str:decode-uri($text as xs:string?, $encoding as xs:string? := absent) as xs:string", PURE)]
    fn decode_uri(site: Site, text: Str, encoding: Str) -> String {
        let decode = |run: &str| match (uri::percent_decode(run), highest_byte(&encoding)) {
            (bytes, Some(highest)) => bytes.into_iter().map(|byte| (byte <= highest).then_some(char::from(byte))).collect(),
            (bytes, None) => String::from_utf8(bytes).ok().filter(|_| is_utf8(&encoding)),
        };
        // A character beyond ASCII that is not escaped is in no encoding, and stays as it is.
        let piece = |piece: &str| {
            let run = piece.trim_end_matches(|c: char| !c.is_ascii());
            Some(decode(run)? + &piece[run.len()..])
        };
        let decoded: Option<String> = text.split_inclusive(|c: char| !c.is_ascii()).map(piece).collect();
        decoded.filter(|text| text.chars().all(|c| site.shared().allows(c))).unwrap_or_default()
    }
}

fn tokens(site: Site, pieces: &mut dyn Iterator<Item = &str>) -> Result<Sequence> {
    Elements::of(site, "token", &mut pieces.filter(|piece| !piece.is_empty()))
}

fn strings(items: &[Item]) -> Result<Vec<Str>> {
    items.iter().map(Item::string).collect()
}

fn join(pieces: &mut dyn Iterator<Item = &str>) -> Result<String> {
    let mut joined = String::new();
    for piece in pieces {
        check_string(joined.len() + piece.len())?;
        joined.push_str(piece);
    }
    Ok(joined)
}

fn is_utf8(encoding: &str) -> bool {
    encoding.is_empty() || encoding.eq_ignore_ascii_case("UTF-8")
}

/// For the encodings whose bytes are code points.
fn highest_byte(encoding: &str) -> Option<u8> {
    [("US-ASCII", 127), ("ISO-8859-1", 255)].iter().find(|it| it.0.eq_ignore_ascii_case(encoding)).map(|it| it.1)
}

/// Longer search strings go first, and what one has put in is not searched again.
fn replace_all(text: &str, search: &[Str], replacements: &[Str]) -> Result<String> {
    let mut order: Vec<_> = (0..search.len()).collect();
    order.sort_by_key(|&index| Reverse(search[index].chars().count()));
    // Each piece is a part of the text, and then the replacement that follows it.
    let mut pieces = vec![(text, "")];
    for index in order {
        let (sought, replacement) = (search[index].as_str(), replacements.get(index).map_or("", Str::as_str));
        for (part, after) in std::mem::take(&mut pieces) {
            let mut start = 0;
            // The empty string is found between characters only.
            for (at, _) in part.match_indices(sought).filter(|it| !sought.is_empty() || (1..part.len()).contains(&it.0))
            {
                pieces.push((&part[start..at], replacement));
                start = at + sought.len();
            }
            pieces.push((&part[start..], after));
        }
    }
    join(&mut pieces.into_iter().flat_map(|(part, after)| [part, after]))
}
