//! Functions that read documents and text through the host, and that parse and serialize. F&O 3.1 §14.6 and §14.7.

use std::cell::RefCell;

use flong_atomic::limits::check_string;
use flong_atomic::{Error, Result, Str, chars, err};
use flong_sef::OutputFormat;
use flong_xml::encoding::{self, Encoding};
use flong_xml::uri;
use foldhash::HashMap;

use super::Site;
use super::uri::is_reference;
use crate::input::parse::{ParseOptions, parse_text};
use crate::model::{Item, Node, Sequence};

functions! {
    #[signature("fn:doc($uri as xs:string?) as document-node()?", ENVIRONMENT)]
    fn doc(site: Site, href: Option<Str>) -> Result<Option<Node>> {
        let Some(href) = href else { return Ok(None) };
        let uri = absolute(site, &href, "FODC0005")?;
        site.state.document(uri.split('#').next().unwrap_or(&uri), site.call.statics.package).map(Some)
    }

    #[signature("fn:doc-available($uri as xs:string?) as xs:boolean", ENVIRONMENT)]
    fn doc_available(site: Site, href: Option<Str>) -> bool {
        matches!(doc(site, href), Ok(Some(_)))
    }

    #[signature("fn:unparsed-text($href as xs:string?, $encoding as xs:string := absent) as xs:string?", ENVIRONMENT)]
    fn unparsed_text(site: Site, href: Option<Str>, encoding: Option<Str>) -> Result<Option<Str>> {
        let Some(href) = href else { return Ok(None) };
        let text = read_text(site, &href, encoding)?;
        match text.forbidden {
            Some(c) => Err(err!(FOUT1190, "{href} has the character U+{:04X}, which XML does not allow", c as u32)),
            None => Ok(Some(text.content)),
        }
    }

    #[signature(
        "fn:unparsed-text-lines($href as xs:string?, $encoding as xs:string := absent) as xs:string*",
        ENVIRONMENT
    )]
    fn unparsed_text_lines(site: Site, href: Option<Str>, encoding: Option<Str>) -> Result<Sequence> {
        let text = unparsed_text(site, href, encoding)?.unwrap_or_default();
        let (mut lines, mut rest) = (Sequence::EMPTY, &*text);
        while !rest.is_empty() {
            let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
            lines.push(text.slice_of(&rest[..end]).into());
            rest = rest[end..].strip_prefix("\r\n").or(rest.get(end + 1..)).unwrap_or_default();
        }
        Ok(lines)
    }

    #[signature(
        "fn:unparsed-text-available($href as xs:string?, $encoding as xs:string := absent) as xs:boolean",
        ENVIRONMENT
    )]
    fn unparsed_text_available(site: Site, href: Option<Str>, encoding: Option<Str>) -> bool {
        matches!(unparsed_text(site, href, encoding), Ok(Some(_)))
    }

    #[signature("fn:parse-xml($arg as xs:string?) as document-node()?", NEW_NODES.and(ENVIRONMENT))]
    fn parse_xml(site: Site, text: Option<Str>) -> Result<Option<Node>> {
        text.map(|text| parse(site, &text, false)).transpose()
    }

    #[signature("fn:parse-xml-fragment($arg as xs:string?) as document-node()?", NEW_NODES)]
    fn parse_xml_fragment(site: Site, text: Option<Str>) -> Result<Option<Node>> {
        text.map(|text| parse(site, &text, true)).transpose()
    }

    #[signature("fn:serialize($arg as item()*, $params as item()? := absent) as xs:string", PURE.streams(Absorbs))]
    fn serialize(site: Site, items: Sequence, parameters: Option<Item>) -> Result<String> {
        let mut format = match &parameters {
            None => OutputFormat::default(),
            Some(Item::Map(map)) => crate::serialize::read_parameter_map(map)?,
            Some(Item::Node(node))
                if node.name().is_some_and(|name| name.is(flong_sef::ns::OUTPUT, "serialization-parameters")) =>
            {
                crate::serialize::read_parameter_document(node)?
            }
            Some(other) => {
                return Err(err!(
                    XPTY0004,
                    "expected a map or an output:serialization-parameters element, found {other:?}"
                ));
            }
        };
        // The defaults for a map are fixed by F&O 3.1 §14.7.3, and the others are ours to choose.
        let is_map = matches!(parameters, Some(Item::Map(_)));
        let is_standalone = format.parameters.get("standalone").is_some_and(|value| value != "omit");
        for (name, value, applies) in [
            ("method", "xml", true),
            ("indent", "no", true),
            ("html-version", "5", is_map),
            ("omit-xml-declaration", "yes", is_map || !is_standalone),
        ] {
            if applies {
                format.parameters.entry(name.into()).or_insert(value.into());
            }
        }
        let text = crate::serialize::write_items(&items, &format, site.state.layout())?.into_string()?;
        check_string(text.len()).map(|()| text)
    }
}

/// Resolves a reference against the static base URI. A malformed one raises the given code.
pub(super) fn absolute(site: Site, href: &str, code: &str) -> Result<String> {
    if !is_reference(href) {
        return Err(Error::new(code, format!("{href:?} is not a URI reference")));
    }
    Ok(site.call.statics.base_uri.as_deref().map_or_else(|| href.to_owned(), |base| uri::resolve(base, href)))
}

fn parse(site: Site, text: &str, fragment: bool) -> Result<Node> {
    let options = ParseOptions { uri: site.call.statics.base_uri.as_deref(), fragment, ..ParseOptions::default() };
    let shared = &site.state.shared;
    parse_text(text, options, &*shared.host, &shared.forest).map_err(|error| {
        let place =
            error.place.as_ref().map_or(String::new(), |at| format!(" at line {}, column {}", at.line, at.column));
        let mut wrapped = err!(FODC0006, "{:?} is not well-formed{place}: {}", chars::excerpt(text), error.message);
        wrapped.hint.clone_from(&error.hint);
        wrapped
    })
}

#[derive(Clone)]
pub(super) struct Text {
    pub content: Str,
    /// The first character that XML does not allow.
    forbidden: Option<char>,
}

/// What has been read, by URI and encoding: asking again must give the same.
#[derive(Default)]
struct Texts(RefCell<HashMap<(uri::Identity, Option<Str>), Text>>);

pub(super) fn read_text(site: Site, href: &str, label: Option<Str>) -> Result<Text> {
    let uri = &absolute(site, href, "FOUT1170")?;
    let key = (uri::Identity::of(uri), label);
    let cache = site.state.shared.cache::<Texts>();
    if let Some(text) = cache.0.borrow().get(&key) {
        return Ok(text.clone());
    }
    let label = key.1.as_deref();
    if uri.contains('#') {
        return Err(err!(FOUT1170, "cannot read {uri} as text: it has a fragment identifier"));
    }
    let find = |label| Encoding::for_label(label).ok_or_else(|| err!(FOUT1190, "the encoding {label:?} is not known"));
    let requested = label.map(find).transpose();
    let resource = site.state.read(uri).map_err(|error| err!(FOUT1170, "cannot read {uri}: {error}"))?;
    let bytes = &resource.bytes[..];
    let known = resource.encoding.as_deref().and_then(Encoding::for_label).or(requested?);
    let is_xml = [&b"<?xml "[..], b"<\0?\0", b"\0<\0?"].iter().any(|start| bytes.starts_with(start));
    let decoded = match known {
        Some(encoding) => encoding::decode(bytes, encoding),
        None if is_xml => encoding::decode_xml(bytes, Some(uri)),
        None => encoding::decode(bytes, Encoding::for_text(bytes)),
    };
    let is_declared = known.is_some() || is_xml || Encoding::for_byte_order_mark(bytes).is_some();
    let code = if is_declared { "FOUT1190" } else { "FOUT1200" };
    let content = decoded.map_err(|cause| {
        let flong_xml::Position { line, column } = cause.position();
        let file = flong_xml::uri::display_path(uri);
        Error::new(code, format!("cannot decode {file}:{line}:{column}: {}", cause.message()))
            .with_hint("save it as UTF-8, or give unparsed-text() its encoding, such as 'windows-1252'")
    })?;
    check_string(content.len())?;
    let text =
        Text { forbidden: content.chars().find(|&c| !site.shared().allows(c)), content: content.into_owned().into() };
    cache.0.borrow_mut().insert(key, text.clone());
    Ok(text)
}
