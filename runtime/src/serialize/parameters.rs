//! Reads serialization parameters from an element (Serialization 3.1 §3.1) or a map (F&O 3.1 §14.7.3).
//!
//! Only what is given is returned: the defaults belong to whatever asked for the serialization.

use flong_atomic::{Atomic, Error, Result, err};
use flong_sef::{NodeKind, OutputFormat, QName, ns};
use flong_xml::chars::{is_whitespace, split_qname};

use super::settings::{Kind, check};
use crate::model::{Item, Map, Node, Sequence};

/// Reads an `output:serialization-parameters` element, or a document that holds one.
#[doc(hidden)]
pub fn read_parameter_document(node: &Node) -> Result<OutputFormat> {
    let root =
        if node.kind() == NodeKind::Document { elements(node)?.pop().map(|root| root.0) } else { Some(node.clone()) };
    let is_root = |root: &Node| root.name().is_some_and(|name| name.is(ns::OUTPUT, "serialization-parameters"));
    let root = root.filter(is_root);
    let root = root.ok_or_else(|| invalid("the outermost element must be output:serialization-parameters"))?;
    attributes(&root, [])?;
    let parameters = elements(&root)?;
    let mut format = OutputFormat::default();
    for (index, (element, name)) in parameters.iter().enumerate() {
        if parameters[..index].iter().any(|earlier| earlier.1 == *name) {
            return Err(err!(SEPM0019, "the serialization parameter {name} is given twice"));
        }
        match (name.uri(), Kind::of(name.local())) {
            (ns::OUTPUT, Some(Kind::CharacterMap)) => format.character_map = character_map(element)?,
            (ns::OUTPUT, Some(kind)) => {
                let [value] = attributes(element, ["value"])?;
                let value = if matches!(kind, Kind::Names | Kind::Method) {
                    expand(value, element, kind)?
                } else {
                    value.to_owned()
                };
                check(name.local(), &value).map_err(|error| error.with_code("SEPM0017"))?;
                if !elements(element)?.is_empty() {
                    return Err(invalid(&format!("{name} must be empty")));
                }
                format.parameters.insert(name.local().to_owned(), value);
            }
            (ns::OUTPUT | "", _) => return Err(invalid(&format!("{name} is not a serialization parameter"))),
            _ => {
                format.parameters.extend(element.attribute("", "value").map(|value| (name.eqname(), value.to_owned())))
            }
        }
    }
    Ok(format)
}

fn invalid(reason: &str) -> Error {
    err!(SEPM0017, "the serialization parameters are invalid: {reason}")
}

/// The child elements and their names. There must be no text between them.
fn elements(parent: &Node) -> Result<Vec<(Node, QName)>> {
    if let Some(text) = parent.children().find(|child| child.kind() == NodeKind::Text && !is_whitespace(child.value()))
    {
        return Err(invalid(&format!("the text '{}' is out of place", text.value().trim_ascii())));
    }
    let children = parent.children().filter(|child| child.kind() == NodeKind::Element);
    Ok(children.filter_map(|child| child.name().cloned().map(|name| (child, name))).collect())
}

/// The values of the required attributes. Any others must be in a foreign namespace.
fn attributes<'a, const N: usize>(element: &'a Node, required: [&str; N]) -> Result<[&'a str; N]> {
    let owner = element.name().map_or("", QName::lexical);
    for name in element.attributes().filter_map(|attribute| attribute.name().cloned()) {
        if name.uri() == ns::OUTPUT || name.uri().is_empty() && !required.contains(&name.local()) {
            return Err(invalid(&format!("{owner} can't have the attribute {name}")));
        }
    }
    match required.iter().find(|name| element.attribute("", name).is_none()) {
        Some(missing) => Err(invalid(&format!("{owner} lacks the attribute {missing}"))),
        None => Ok(required.map(|name| element.attribute("", name).unwrap_or_default())),
    }
}

/// Expands a list of QNames. The names of elements take the default namespace, and those of methods do not.
fn expand(names: &str, element: &Node, kind: Kind) -> Result<String> {
    let expand_one = |name: &str| match split_qname(name) {
        Some(("", _)) if kind == Kind::Method => Ok(name.to_owned()),
        Some((prefix, local)) => match element.namespaces().uri(prefix) {
            None if !prefix.is_empty() => Err(invalid(&format!("the prefix of '{name}' is not declared"))),
            uri => Ok(format!("Q{{{}}}{local}", uri.unwrap_or(""))),
        },
        None => Ok(name.to_owned()),
    };
    Ok(names.split_ascii_whitespace().map(expand_one).collect::<Result<Vec<_>>>()?.join(" "))
}

fn character_map(parent: &Node) -> Result<Vec<(char, String)>> {
    attributes(parent, [])?;
    let mut map = std::collections::BTreeMap::new();
    for (element, name) in elements(parent)? {
        match name.uri() {
            ns::OUTPUT if name.local() == "character-map" => {}
            ns::OUTPUT | "" => return Err(invalid(&format!("expected output:character-map, found {name}"))),
            _ => continue,
        }
        let [character, replacement] = attributes(&element, ["character", "map-string"])?;
        let character: char = character.parse().map_err(|_| invalid(&format!("'{character}' is not one character")))?;
        if map.insert(character, replacement.to_owned()).is_some() {
            return Err(err!(SEPM0018, "the character '{character}' is mapped twice"));
        }
    }
    Ok(map.into_iter().collect())
}

/// Reads parameters given as a map, as for `fn:serialize`.
#[doc(hidden)]
pub fn read_parameter_map(map: &Map) -> Result<OutputFormat> {
    let mut format = OutputFormat::default();
    for (key, value) in map.iter().filter(|(_, value)| !value.is_empty()) {
        let Some((name, kind)) = key.as_text().and_then(|name| Some((&**name, Kind::of(name)?))) else {
            if let (Atomic::QName(name), [Item::Atomic(value)]) = (key, &value[..]) {
                format.parameters.insert(name.eqname(), value.to_string());
            }
            continue;
        };
        if kind == Kind::CharacterMap {
            format.character_map = mapped_characters(value)?;
        } else if let Some(value) = parameter_value(name, kind, value)? {
            check(name, &value)?;
            format.parameters.insert(name.to_owned(), value);
        }
    }
    Ok(format)
}

/// Converts a value to its parameter's type, and gives it as `xsl:output` would have it.
fn parameter_value(name: &str, kind: Kind, value: &Sequence) -> Result<Option<String>> {
    let wanted = match kind {
        Kind::Boolean | Kind::Standalone => "one xs:boolean",
        Kind::Decimal => "one xs:decimal",
        Kind::Names => "a sequence of xs:QName",
        Kind::Method => "one xs:string or xs:QName",
        Kind::String | Kind::CharacterMap => "one xs:string",
    };
    let mismatch = || err!(XPTY0004, "the serialization parameter {name} must be {wanted}, not {value:?}");
    let convert = |item: &Item| match (kind, item.as_atomic().ok_or_else(mismatch)?) {
        (Kind::Boolean | Kind::Standalone, Atomic::Untyped(text))
            if !matches!(text.trim_ascii(), "true" | "false" | "1" | "0") =>
        {
            Err(err!(FORG0001, "the serialization parameter {name} must be an xs:boolean, not '{text}'"))
        }
        (Kind::Boolean | Kind::Standalone, atomic @ (Atomic::Boolean(_) | Atomic::Untyped(_)))
        | (
            Kind::Decimal,
            atomic @ (Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) | Atomic::Untyped(_)),
        ) => Ok(atomic.to_string()),
        (Kind::Method, Atomic::QName(method)) if method.uri().is_empty() => {
            Err(err!(SEPM0016, "the output method {method} must be given as a string, or be in a namespace"))
        }
        (Kind::Names | Kind::Method, Atomic::QName(name)) => Ok(name.eqname()),
        (Kind::String | Kind::Method, atomic) => atomic.as_text().map(ToString::to_string).ok_or_else(mismatch),
        _ => Err(mismatch()),
    };
    let values = value.clone().atomized().map_err(|_| mismatch())?.iter().map(convert).collect::<Result<Vec<_>>>()?;
    if values.len() > 1 && kind != Kind::Names {
        return Err(mismatch());
    }
    Ok((!values.is_empty()).then(|| values.join(" ")))
}

fn mapped_characters(value: &Sequence) -> Result<Vec<(char, String)>> {
    let mismatch = || err!(XPTY0004, "use-character-maps must be a map(xs:string, xs:string), not {value:?}");
    let [Item::Map(map)] = &value[..] else { return Err(mismatch()) };
    let entry = |(key, replacement): (&Atomic, &Sequence)| {
        let (Atomic::String(key, _), [Item::Atomic(Atomic::String(replacement, _))]) = (key, &replacement[..]) else {
            return Err(mismatch());
        };
        let character =
            key.parse().map_err(|_| err!(SEPM0016, "the character map's key '{key}' is not one character"))?;
        Ok((character, replacement.to_string()))
    };
    map.iter().map(entry).collect()
}
