//! Resolves the names that are written in attributes and expressions.

use flong_sef::{Atom, NameTest, Namespaces, QName, ns};
use flong_xml::chars::split_qname;

pub(crate) use flong_xml::chars::is_ncname;

/// Why some text is not a name. Each place has its own error code for the two.
#[derive(Clone, Copy, Debug)]
pub(crate) enum BadName<'a> {
    Syntax,
    UnboundPrefix(&'a str),
}

/// Removes XML whitespace from both ends.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches([' ', '\t', '\n', '\r'])
}

pub(crate) fn collapse(text: &str) -> String {
    text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

/// Splits `Q{uri}rest`.
fn braced(text: &str) -> Option<(String, &str)> {
    let (uri, rest) = text.strip_prefix("Q{")?.split_once('}')?;
    (!uri.contains('{')).then(|| (collapse(uri), rest))
}

/// Resolves an EQName. An unprefixed name is in the namespace `default`.
pub(crate) fn resolve<'a>(text: &'a str, namespaces: &Namespaces, default: &str) -> Result<QName, BadName<'a>> {
    if let Some((uri, local)) = braced(text) {
        return if is_ncname(local) { Ok(QName::new("", &uri, local)) } else { Err(BadName::Syntax) };
    }
    match split_qname(text).ok_or(BadName::Syntax)? {
        ("", local) => Ok(QName::new("", default, local)),
        (prefix, local) => Ok(QName::new(prefix, namespaces.uri(prefix).ok_or(BadName::UnboundPrefix(prefix))?, local)),
    }
}

/// Resolves an EQName or a wildcard.
pub(crate) fn resolve_test<'a>(text: &'a str, namespaces: &Namespaces, default: &str) -> Result<NameTest, BadName<'a>> {
    if text == "*" {
        return Ok(NameTest::Any);
    }
    if let Some(local) = text.strip_prefix("*:").filter(|local| is_ncname(local)) {
        return Ok(NameTest::Local(Atom::new(local)));
    }
    if let Some(prefix) = text.strip_suffix(":*").filter(|prefix| is_ncname(prefix)) {
        return Ok(NameTest::Namespace(Atom::new(namespaces.uri(prefix).ok_or(BadName::UnboundPrefix(prefix))?)));
    }
    match braced(text) {
        Some((uri, "*")) => Ok(NameTest::Namespace(Atom::new(&uri))),
        _ => resolve(text, namespaces, default).map(NameTest::Name),
    }
}

/// Whether a stylesheet may not declare names in this namespace (XSLT 3.0 §5.1.3).
pub(crate) fn is_reserved(uri: &str) -> bool {
    [ns::XSL, ns::FN, ns::MATH, ns::MAP, ns::ARRAY, ns::XML, ns::XS, ns::XSI, ns::ERR, ns::XMLNS].contains(&uri)
}

/// The declaration that an unbound prefix most likely lacks.
pub(crate) fn declaration_hint(prefix: &str) -> String {
    let uri = match prefix {
        "xs" | "xsd" => ns::XS,
        "fn" => ns::FN,
        "math" => ns::MATH,
        "map" => ns::MAP,
        "array" => ns::ARRAY,
        "err" => ns::ERR,
        "exsl" => ns::EXSL,
        "func" => ns::EXSLT_FUNCTIONS,
        "dyn" => ns::EXSLT_DYNAMIC,
        _ => "…",
    };
    format!("declare it with xmlns:{prefix}=\"{uri}\"")
}
