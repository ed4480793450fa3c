//! Compares results as parsed, so that the habits of two serializers do not count. Text results must be the same.

use flong_runtime::sef::OutputFormat;
use flong_xml::encoding::decode_xml;
use html5gum::{DefaultEmitter, Token, Tokenizer};

use crate::dom::{self, Form};

/// Whitespace beside tags counts unless the result is indented, or `is_loose`.
pub fn compare(expected: &[u8], actual: &[u8], format: &OutputFormat, is_loose: bool) -> Result<(), String> {
    let parameter = |name: &str| format.parameters.get(name).map(String::as_str);
    let decode = |bytes: &[u8]| match decode_xml(bytes, None) {
        Ok(text) => text.into_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    };
    let (expected, actual) = (decode(expected), decode(actual));
    let is_html = parameter("method").map_or_else(|| starts_as_html(&actual), |method| method == "html");
    let is_loose = is_loose || parameter("indent").map_or(is_html, |indent| indent == "yes");
    let canonical = |text: &str| {
        let text = match parameter("method") {
            Some("text") => return if is_loose { text.trim().to_owned() } else { text.to_owned() },
            _ if is_html => html(text),
            // Without output escaping, a result need not be well-formed.
            _ => xml(text).unwrap_or_else(|| without_declaration(text).to_owned()),
        };
        let text = without_encoding(&text);
        if is_loose { without_indentation(&text) } else { text.trim().to_owned() }
    };
    dom::compare_text(&canonical(&expected), &canonical(&actual))
}

fn starts_as_html(text: &str) -> bool {
    !text.starts_with("<?xml ") && text.to_ascii_lowercase().contains("<html")
}

fn without_declaration(text: &str) -> &str {
    text.split_once("?>").filter(|_| text.starts_with("<?xml ")).map_or(text, |(_, rest)| rest).trim()
}

/// A document if it is one, and otherwise a fragment.
fn xml(text: &str) -> Option<String> {
    let text = without_declaration(text);
    let tree = dom::parse_text(text, false).or_else(|_| dom::parse_text(text, true)).ok()?;
    let mut canonical = String::new();
    tree.canonical(Form { prefixes: false, comments: true }, &mut canonical);
    Some(canonical)
}

/// Each serializer has its own idea of where and how a `meta` element names the encoding.
fn without_encoding(canonical: &str) -> String {
    let (mut kept, mut tags) = (String::new(), canonical.split_inclusive('>').peekable());
    while let Some(piece) = tags.next() {
        let (text, tag) = piece.split_at(piece.rfind('<').unwrap_or(0));
        if (tag.starts_with("<meta ") || tag.contains("}meta ")) && tag.contains("charset=") {
            kept.push_str(text);
            tags.next_if_eq(&"</>");
        } else {
            kept.push_str(piece);
        }
    }
    kept
}

fn html(text: &str) -> String {
    let string = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let escaped = |bytes: &[u8]| string(bytes).replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let write = |token| match token {
        Token::StartTag(tag) => {
            let attribute = |(name, value): (&html5gum::HtmlString, &html5gum::Spanned<_, ()>)| {
                let value: &html5gum::HtmlString = &value.value;
                format!(" {}=\"{}\"", string(name), escaped(value))
            };
            let (name, attributes) = (string(&tag.name), tag.attributes.iter().map(attribute).collect::<String>());
            format!("<{name}{attributes}>{}", if tag.self_closing { format!("</{name}>") } else { String::new() })
        }
        Token::EndTag(tag) => format!("</{}>", string(&tag.name)),
        Token::String(text) => escaped(&text),
        Token::Comment(text) => format!("<!--{}-->", string(&text)),
        Token::Doctype(_) | Token::Error(_) => String::new(),
    };
    Tokenizer::new_with_emitter(text, emitter).flatten().map(write).collect()
}

fn without_indentation(text: &str) -> String {
    let words: Vec<_> = text.split_ascii_whitespace().collect();
    words.join(" ").replace("> ", ">").replace(" <", "<")
}

#[test]
fn only_the_form_of_a_result_is_ignored() {
    let same = |a: &str, b: &str, is_loose| compare(a.as_bytes(), b.as_bytes(), &Default::default(), is_loose).is_ok();
    assert!(same("<?xml version='1.0'?>\n<a x='1' y='&#65;'></a>\n", "<a y='A' x='1'/>", false));
    assert!(
        same("<html><meta charset=utf-8>\n<P>&eacute;", "<html><p>é", false)
            && same("<a> <b/></a>", "<a><b/></a>", true)
    );
    assert!(!same("<a> <b/></a>", "<a><b/></a>", false) && !same("<a>b c</a>", "<a>bc</a>", true));
    assert!(!same("<html><p id=a>", "<html><p id=b>", false) && !same("", "<a/>", true));
}
