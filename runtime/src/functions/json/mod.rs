//! Converts between JSON and values or XML. F&O 3.1 §17.4 and §17.5.

mod reader;
mod to_xml;
mod writer;

use flong_atomic::{Atomic, Error, Result, Str, chars, err, sharing};
use flong_sef::{AtomicType, ItemType, Occurs, SequenceType, Signature};

use super::Site;
use super::options::Options;
use super::resource::read_text;
use crate::model::{Array, Item, Map, Node, Sequence};
use reader::{Event, Reader, code_points, write_escape};

functions! {
    #[signature("fn:parse-json($json-text as xs:string?, $options as map(*) := absent) as item()?", ENVIRONMENT)]
    fn parse_json(text: Option<Str>, options: Option<Map>) -> Result<Sequence> {
        text.map_or(Ok(Sequence::EMPTY), |text| parse(&text, options))
    }

    #[signature("fn:json-doc($href as xs:string?, $options as map(*) := absent) as item()?", ENVIRONMENT)]
    fn json_doc(site: Site, href: Option<Str>, options: Option<Map>) -> Result<Sequence> {
        href.map_or(Ok(Sequence::EMPTY), |href| load(site, &href, options))
    }

    #[signature(
        "fn:json-to-xml($json-text as xs:string?, $options as map(*) := absent) as document-node()?",
        NEW_NODES
    )]
    fn json_to_xml(site: Site, text: Option<Str>, options: Option<Map>) -> Result<Option<Node>> {
        text.map(|text| to_xml::convert(site, &text, &Options(options))).transpose()
    }

    #[signature("fn:xml-to-json($input as node()?, $options as map(*) := absent) as xs:string?", PURE.streams(Absorbs))]
    fn xml_to_json(node: Option<Node>, options: Option<Map>) -> Result<Option<String>> {
        let indent = Options(options).flag("indent")?;
        node.map(|node| writer::convert(&node, indent)).transpose()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Duplicates {
    First,
    /// The last in a map, and all of them in XML.
    Later,
    Reject,
}

fn duplicate(key: &str) -> Error {
    err!(FOJS0003, "a JSON object has the key {key:?} twice")
}

/// Turns the content of JSON strings into XDM strings.
struct Decoder<'a> {
    source: &'a Str,
    escape: bool,
    fallback: Option<Item>,
}

impl<'a> Decoder<'a> {
    fn new(source: &'a Str, options: &Options) -> Result<Decoder<'a>> {
        let string = SequenceType::atomic(AtomicType::String, Occurs::One);
        let signature = Signature { params: vec![string.clone()], result: string };
        let fallback = options.get("fallback", SequenceType::one(ItemType::Function(Some(Box::new(signature)))))?;
        let escape = options.flag("escape")?;
        if escape && fallback.is_some() {
            return Err(err!(FOJS0005, "the option \"fallback\" cannot be used when \"escape\" is true"));
        }
        Ok(Decoder { source, escape, fallback })
    }

    fn decode(&self, written: &str) -> Result<Str> {
        // These are the first bytes of every character that may be special.
        if !written.bytes().any(|byte| matches!(byte, ..b' ' | b'\\' | 0x7F | 0xC2 | 0xEF)) {
            return Ok(self.source.slice_of(written));
        }
        let mut out = String::with_capacity(written.len());
        for (code, piece) in code_points(written) {
            let code = code.unwrap_or_default();
            match (char::from_u32(code).filter(|&c| chars::is_char(c, false)), &self.fallback) {
                (Some(c), _) if !self.escape || !(c.is_control() || c == '\\') => out.push(c),
                _ if self.escape => write_escape(code, &mut out),
                (_, None) => out.push(char::REPLACEMENT_CHARACTER),
                (_, Some(fallback)) => {
                    let mut escaped = String::new();
                    if piece.starts_with('\\') {
                        escaped.push_str(piece)
                    } else {
                        write_escape(code, &mut escaped)
                    }
                    out.extend(fallback.call(&mut [escaped.into()])?.iter().filter_map(Item::as_text));
                }
            }
        }
        Ok(out.into())
    }
}

enum Open {
    /// With the key whose value is being read.
    Map(Map, Str),
    Array(Vec<Sequence>),
}

/// Parses a JSON text into maps and arrays, with the options of `fn:parse-json`.
pub fn parse(text: &Str, options: Option<Map>) -> Result<Sequence> {
    let options = Options(options);
    let choices = [("use-first", Duplicates::First), ("use-last", Duplicates::Later), ("reject", Duplicates::Reject)];
    let (duplicates, decoder) = (options.choice("duplicates", &choices)?, Decoder::new(text, &options)?);
    let mut reader = Reader::new(text, options.flag("liberal")?);
    let (mut open, mut result) = (Vec::new(), Sequence::EMPTY);
    // By depth, the size of the last object. Records are mostly alike, and a table that grows is copied.
    let mut sizes = [0; 8];
    while let Some(event) = reader.next()? {
        let value = match event {
            Event::StartMap | Event::StartArray => {
                open.push(if event == Event::StartMap {
                    Open::Map(Map::with_capacity(sizes.get(open.len()).copied().unwrap_or(0)), Str::EMPTY)
                } else {
                    Open::Array(Vec::new())
                });
                continue;
            }
            Event::Key(written) => {
                let Some(Open::Map(map, key)) = open.last_mut() else { continue };
                *key = decoder.decode(written)?;
                match map.get(&Atomic::string(key.clone())).map(|_| duplicates) {
                    Some(Duplicates::Reject) => return Err(duplicate(key)),
                    Some(Duplicates::First) => reader.skip_value()?,
                    _ => {}
                }
                continue;
            }
            Event::End => match open.pop() {
                Some(Open::Map(mut map, _)) => {
                    if let Some(size) = sizes.get_mut(open.len()).filter(|_| sharing::IS_BUILT) {
                        if map.len() < *size / 2 {
                            map.shrink_to_fit();
                        }
                        *size = map.len().min(64);
                    }
                    map.into()
                }
                Some(Open::Array(members)) => Array::from(members).into(),
                None => continue,
            },
            Event::String(written) => decoder.decode(written)?.into(),
            Event::Number(written) => flong_atomic::parse_double(written).into(),
            Event::Boolean(value) => value.into(),
            Event::Null => Sequence::EMPTY,
        };
        match open.last_mut() {
            Some(Open::Map(map, key)) => _ = map.insert(Atomic::string(std::mem::take(key)), value),
            Some(Open::Array(members)) => members.push(value),
            None => result = value,
        }
    }
    Ok(result)
}

/// Reads and parses a file, which an error in its syntax then names.
pub(super) fn load(site: Site, href: &str, options: Option<Map>) -> Result<Sequence> {
    parse(&read_text(site, href, None)?.content, options).map_err(|mut error| {
        if error.code() == "FOJS0001" {
            error.message = format!("{href}: {}", error.message);
        }
        error
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_are_decoded_and_the_first_duplicate_wins() {
        let value = parse(&r#" {"a": "\ud834\udd1e\n\u0000", "\u0061": [{}, 2]} "#.into(), None).unwrap();
        assert_eq!(value[0].call(&mut ["a".into()]).unwrap()[0].as_text(), Some("𝄞\n\u{FFFD}"));
    }

    #[test]
    fn malformed_texts() {
        for text in ["", "[1,]", "[,1]", "{\"a\"}", "01", "1.", "\"\\x\"", "\"\n\"", "[1 2]", "nul", "[] []", "\"é"] {
            assert_eq!(parse(&text.into(), None).unwrap_err().code(), "FOJS0001", "{text}");
        }
        assert_eq!(parse(&"[".repeat(100_000).into(), None).unwrap_err().code(), "FOJS0001");
    }
}
