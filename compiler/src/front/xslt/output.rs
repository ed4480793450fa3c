//! `xsl:output` and `xsl:character-map` (XSLT 3.0 §26).

use std::collections::BTreeMap;
use std::rc::Rc;

use flong_sef::{OutputFormat, QName, ns};
use foldhash::HashMap;

use super::load::{self, Declaration};
use super::package::Package;
use super::precedence::{check_unique, group_named, group_optionally_named, prevailing};
use super::preprocess::decimal;
use super::session::Session;
use super::syntax::{Kind, Value};
use super::tree::{Element, boolean};
use crate::diagnostic::Fault;
use crate::front::library;
use crate::front::names::{self, trim};

/// The parameters whose values are lists of element names, which add up rather than override.
const NAME_LISTS: [&str; 2] = ["cdata-section-elements", "suppress-indentation"];

type Mappings = BTreeMap<char, String>;

/// The character maps of a package, each with those that it uses merged in.
#[derive(Default)]
pub(crate) struct CharacterMaps(HashMap<QName, Mappings>);

impl CharacterMaps {
    pub fn read(session: &Session, package: &Package) -> CharacterMaps {
        let groups = group_named(session, package.all(Kind::CharacterMap));
        let mut maps = CharacterMaps::default();
        for (name, rivals) in &groups {
            check_unique(session, rivals, "XTSE1580", &format_args!("character map {name}"));
            maps.expand(session, &groups, name, &mut Vec::new());
        }
        maps
    }

    fn expand(
        &mut self,
        session: &Session,
        groups: &[(QName, Vec<Rc<Declaration>>)],
        name: &QName,
        open: &mut Vec<QName>,
    ) {
        let winner = groups.iter().find(|(declared, _)| declared == name).and_then(|(_, rivals)| rivals.last());
        let Some(Declaration { element, .. }) = winner.filter(|_| !self.0.contains_key(name)).map(|winner| &**winner)
        else {
            return;
        };
        if open.contains(name) {
            session.error(element, "XTSE1600", format!("the character map {name} uses itself"));
            self.0.insert(name.clone(), Mappings::new());
            return;
        }
        open.push(name.clone());
        for used in used_names(session, element) {
            flong_sef::with_stack(|| self.expand(session, groups, &used, open));
        }
        open.pop();
        let mut mappings = self.used_by(session, element);
        let mapping = |child: &Element| Some((child.get("character")?.parse().ok()?, child.get("string")?.to_owned()));
        mappings.extend(element.elements().filter_map(mapping));
        self.0.insert(name.clone(), mappings);
    }

    /// The mappings that an element's `use-character-maps` brings.
    pub fn used_by(&self, session: &Session, element: &Element) -> Mappings {
        let mut mappings = Mappings::new();
        for name in used_names(session, element) {
            match self.0.get(&name) {
                Some(used) => mappings.extend(used.clone()),
                None => {
                    let fault = Fault::new("XTSE1590", format!("there is no character map {name}"));
                    session.report(element, "use-character-maps", fault);
                }
            }
        }
        mappings
    }
}

fn used_names(session: &Session, element: &Element) -> Vec<QName> {
    let tokens = element.tokens("use-character-maps");
    tokens.filter_map(|token| session.resolve(element, "use-character-maps", token, "XTSE0020")).collect()
}

pub(crate) fn formats(session: &Session, package: &Package) -> Vec<(Option<QName>, OutputFormat)> {
    let groups = group_optionally_named(session, package.all(Kind::Output));
    groups.into_iter().map(|(name, parts)| (name, format(session, package, &parts))).collect()
}

fn format(session: &Session, package: &Package, parts: &[Rc<Declaration>]) -> OutputFormat {
    let mut format = OutputFormat::default();
    for attribute in Kind::Output.syntax().map_or(&[][..], |syntax| syntax.attributes) {
        let local = attribute.name;
        if NAME_LISTS.contains(&local) {
            for Declaration { element, .. } in parts.iter().map(|part| &**part).filter(|part| part.element.has(local)) {
                set(&mut format, local, normalize(session, element, local, element.get(local).unwrap_or_default()));
            }
        } else if !matches!(local, "name" | "use-character-maps" | "parameter-document") {
            let value =
                prevailing(session, parts, local, "XTSE1560", |element, text| normalize(session, element, local, text));
            format.parameters.extend(value.map(|value| (local.to_owned(), value)));
        }
    }
    let mut mappings = Mappings::new();
    parts.iter().for_each(|part| mappings.extend(package.settings.character_maps.used_by(session, &part.element)));
    format.character_map.extend(mappings);
    if let Some(uri) =
        prevailing(session, parts, "parameter-document", "XTSE1560", |element, text| element.resolve_uri(trim(text)))
    {
        read_parameter_document(session, &uri, &mut format);
    }
    format
}

fn set(format: &mut OutputFormat, parameter: &str, value: String) {
    let current = format.parameters.entry(parameter.to_owned()).or_default();
    *current =
        if NAME_LISTS.contains(&parameter) && !current.is_empty() { format!("{current} {value}") } else { value };
}

/// Checks the value of a serialization parameter, and gives it one spelling, with names expanded.
pub(crate) fn normalize(session: &Session, element: &Element, local: &str, text: &str) -> String {
    let token = trim(text);
    let fail = |code, expected: &str| {
        session.report(element, local, Fault::new(code, format!("{local} must be {expected}, not `{text}`")))
    };
    let expand = |token, default, code| {
        let name = names::resolve(token, &element.namespaces, default);
        name.map_err(|bad| session.bad_name(element, local, token, bad, code)).ok()
    };
    let syntax =
        Kind::Output.syntax().and_then(|syntax| syntax.attributes.iter().find(|attribute| attribute.name == local));
    match local {
        "method" | "json-node-output-method" => {
            let code = if local == "method" { "XTSE1570" } else { "XTSE0020" };
            let Some(name) = expand(token, "", code) else { return String::new() };
            let methods = flong_runtime::serialize::method_names(local != "method");
            if !name.uri().is_empty() {
                return name.eqname();
            } else if !methods.contains(&name.local()) {
                fail(code, &format!("one of `{}`", methods.join("`, `")));
            }
            return name.local().to_owned();
        }
        "cdata-section-elements" | "suppress-indentation" => {
            let default = element.namespaces.uri("").unwrap_or_default();
            let names = text.split_ascii_whitespace().filter_map(|token| expand(token, default, "XTSE0020"));
            return names.map(|name| name.eqname()).collect::<Vec<_>>().join(" ");
        }
        "doctype-public"
            if !text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b" \r\n-'()+,./:=?;!*#@$_%".contains(&byte)) =>
        {
            fail("XTSE0020", "a public identifier");
        }
        "doctype-public" | "doctype-system" | "item-separator" => return text.to_owned(),
        "html-version" if decimal(token).is_none() => fail("XTSE0020", "a number"),
        _ => {}
    }
    match boolean(token) {
        Some(flag) if syntax.is_some_and(|syntax| !matches!(syntax.value, Value::Text)) => {
            if flag { "yes" } else { "no" }.to_owned()
        }
        _ => token.to_owned(),
    }
}

/// Applies an `output:serialization-parameters` document. One that can't be read is ignored (XSLT 3.0 §26).
fn read_parameter_document(session: &Session, uri: &str, format: &mut OutputFormat) {
    let Ok(resource) = library::read(session.options, uri) else { return };
    let Some(root) = load::parse(session, Some(&resource.uri), resource.bytes, None) else { return };
    if !root.name.is(ns::OUTPUT, "serialization-parameters") {
        return session.error(
            &root,
            "SEPM0017",
            "a parameter document must be an output:serialization-parameters element",
        );
    }
    for parameter in root.elements().filter(|parameter| parameter.name.uri() == ns::OUTPUT) {
        let local = parameter.name.local();
        match parameter.attribute("", "value") {
            Some(value) => set(format, local, normalize(session, parameter, local, value)),
            None if local == "use-character-maps" => {
                let mapping = |map: &Element| {
                    Some((map.attribute("", "character")?.parse().ok()?, map.attribute("", "map-string")?.to_owned()))
                };
                format.character_map.extend(parameter.elements().filter_map(mapping));
            }
            None => session.error(parameter, "SEPM0017", format!("the parameter {local} has no value")),
        }
    }
}
