//! An element of a schema document: what it may hold, and the values of its attributes.

use std::rc::Rc;

use flong_runtime::{Node, NodeKind};
use flong_schema::{Literal, Methods, Test, TestId};
use flong_sef::{QName, ns};
use flong_xml::chars::is_whitespace;

use super::{Outcome, Reader, append};
use crate::diagnostic::{Diagnostic, Fault};
use crate::front::names::{self, BadName, trim};

/// The namespace of the attributes that make an element conditional.
const VERSIONING: &str = "http://www.w3.org/2007/XMLSchema-versioning";

pub(super) struct Document {
    pub uri: String,
    pub root: Node,
    /// Its own, or that of the document that includes it.
    pub target: String,
    /// It has no target namespace of its own, so that its references to no namespace are to `target`.
    pub is_chameleon: bool,
    /// Its definitions give way to earlier ones of the same name.
    pub yields: bool,
}

#[derive(Clone)]
pub(super) struct Site {
    pub node: Node,
    pub document: Rc<Document>,
    /// The redefinition that it is part of.
    pub within: Option<usize>,
}

const FACETS: &str = "length minLength maxLength pattern enumeration whiteSpace minInclusive minExclusive \
    maxInclusive maxExclusive totalDigits fractionDigits explicitTimezone assertion";
const MEMBERS: &str = "group all choice sequence attribute attributeGroup anyAttribute assert";

/// The attributes that an element may have besides `id`, and its children besides `xs:annotation`.
fn syntax(local: &str) -> (&'static str, &'static [&'static str]) {
    const DEFINITIONS: &str = "simpleType complexType group attributeGroup";
    match local {
        "schema" => (
            "targetNamespace version elementFormDefault attributeFormDefault blockDefault finalDefault \
             defaultAttributes xpathDefaultNamespace",
            &[DEFINITIONS, "element attribute notation include import redefine override"],
        ),
        "include" => ("schemaLocation", &[]),
        "import" => ("namespace schemaLocation", &[]),
        "redefine" => ("schemaLocation", &[DEFINITIONS]),
        "override" => ("schemaLocation", &[DEFINITIONS, "element attribute notation"]),
        "element" => (
            "name ref type minOccurs maxOccurs default fixed nillable abstract substitutionGroup block final form \
             targetNamespace",
            &["simpleType complexType alternative unique key keyref"],
        ),
        "attribute" => ("name ref type use default fixed form targetNamespace inheritable", &["simpleType"]),
        "complexType" => {
            ("name mixed abstract block final defaultAttributesApply", &[MEMBERS, "simpleContent complexContent"])
        }
        "complexContent" => ("mixed", &["restriction extension"]),
        "simpleContent" => ("", &["restriction extension"]),
        "extension" => ("base", &[MEMBERS]),
        "restriction" => ("base", &[FACETS, MEMBERS, "simpleType"]),
        "simpleType" => ("name final", &["restriction list union"]),
        "list" => ("itemType", &["simpleType"]),
        "union" => ("memberTypes", &["simpleType"]),
        "group" => ("name ref minOccurs maxOccurs", &["all choice sequence"]),
        "sequence" | "choice" => ("minOccurs maxOccurs", &["element group choice sequence any"]),
        "all" => ("minOccurs maxOccurs", &["element group any"]),
        "any" => ("minOccurs maxOccurs namespace notNamespace notQName processContents", &[]),
        "anyAttribute" => ("namespace notNamespace notQName processContents", &[]),
        "attributeGroup" => ("name ref", &["attribute attributeGroup anyAttribute"]),
        "unique" | "key" => ("name ref", &["selector field"]),
        "keyref" => ("name ref refer", &["selector field"]),
        "selector" | "field" => ("xpath xpathDefaultNamespace", &[]),
        "alternative" => ("test type xpathDefaultNamespace", &["simpleType complexType"]),
        "assert" | "assertion" => ("test xpathDefaultNamespace", &[]),
        "notation" => ("name public system", &[]),
        _ => ("value fixed", &[]),
    }
}

fn lists(list: &str, word: &str) -> bool {
    list.as_bytes().split(|&byte| byte == b' ').any(|listed| listed == word.as_bytes())
}

impl Site {
    pub fn local(&self) -> &str {
        self.node.name().map_or("", QName::local)
    }

    pub fn is(&self, local: &str) -> bool {
        self.local() == local
    }

    pub fn is_facet(&self) -> bool {
        lists(FACETS, self.local())
    }

    pub fn get(&self, local: &str) -> Option<&str> {
        self.node.attribute("", local)
    }

    pub fn token(&self, local: &str) -> Option<&str> {
        self.get(local).map(trim)
    }

    /// The child elements, without annotations and those that are meant for other versions of XML Schema.
    pub fn children(&self) -> impl Iterator<Item = Site> + use<'_> {
        let applies = |node: &Node| {
            let version = |local| node.attribute(VERSIONING, local).and_then(|text| trim(text).parse::<f64>().ok());
            node.kind() == NodeKind::Element
                && !node.name().is_some_and(|name| name.is(ns::XS, "annotation"))
                && version("minVersion").is_none_or(|least| least <= 1.1)
                && version("maxVersion").is_none_or(|bound| bound > 1.1)
        };
        self.node.children().filter(applies).map(|node| Site {
            node,
            document: self.document.clone(),
            within: self.within,
        })
    }

    pub fn diagnostic(&self, fault: Fault) -> Diagnostic {
        let (line, column) = self.node.position().unwrap_or_default();
        Diagnostic::new(fault, &self.document.uri, line, column)
    }

    /// `block` or `final`, which the document may give a default.
    pub fn methods(&self, local: &str) -> Methods {
        let default =
            || self.document.root.attribute("", if local == "block" { "blockDefault" } else { "finalDefault" });
        self.get(local).or_else(default).unwrap_or("").split_ascii_whitespace().fold(Methods::NONE, |all, word| {
            all.and(match word {
                "#all" => Methods(u8::MAX),
                "extension" => Methods::EXTENSION,
                "restriction" => Methods::RESTRICTION,
                "substitution" => Methods::SUBSTITUTION,
                "list" => Methods::LIST,
                "union" => Methods::UNION,
                _ => Methods::NONE,
            })
        })
    }

    /// Text with the namespaces in scope, if it needs them.
    pub fn literal(&self, text: &str, needs_namespaces: bool) -> Literal {
        let bindings = self.node.namespaces().bindings().iter().filter(|_| needs_namespaces);
        Literal(text.into(), bindings.map(|it| (it.prefix.clone(), it.uri.clone())).collect())
    }

    /// The namespace of unprefixed element names in an XPath expression.
    pub fn xpath_default_namespace(&self) -> &str {
        const LOCAL: &str = "xpathDefaultNamespace";
        match self.token(LOCAL).or(self.document.root.attribute("", LOCAL).map(trim)) {
            None | Some("##local") => "",
            Some("##targetNamespace") => &self.document.target,
            Some("##defaultNamespace") => self.node.namespaces().uri("").unwrap_or(""),
            Some(uri) => uri,
        }
    }
}

impl Reader<'_> {
    /// Checks the attributes and children of an element and of those within it.
    pub(super) fn check_syntax(&mut self, site: &Site) {
        let (attributes, children) = syntax(site.local());
        for attribute in site.node.attributes() {
            let Some(name) = attribute.name().filter(|name| name.uri().is_empty() && name.local() != "id") else {
                continue;
            };
            let value = trim(attribute.value());
            let choices = match name.local() {
                local if !lists(attributes, local) => {
                    let fault = Fault::new("", format!("xs:{} has no attribute {local}", site.local()));
                    self.report::<()>(site, fault.suggest(local, attributes.split(' '))).ok();
                    continue;
                }
                "mixed" | "abstract" | "nillable" | "inheritable" | "defaultAttributesApply" => "true false 1 0",
                "form" | "elementFormDefault" | "attributeFormDefault" => "qualified unqualified",
                "use" => "optional required prohibited",
                "processContents" => "strict lax skip",
                "block" | "blockDefault" => "#all extension restriction substitution",
                "final" | "finalDefault" => "#all extension restriction list union",
                _ => continue,
            };
            if let Some(word) = value.split_ascii_whitespace().find(|word| !lists(choices, word)) {
                self.fail::<()>(site, format!("{name} must be one of {}, not `{word}`", choices.replace(' ', ", ")))
                    .ok();
            }
        }
        if site.node.children().any(|child| child.kind() == NodeKind::Text && !is_whitespace(child.value())) {
            self.fail::<()>(site, format!("xs:{} can't hold text", site.local())).ok();
        }
        for child in site.children() {
            let Some(name) = child.node.name() else { continue };
            if name.uri() == ns::XS && children.iter().any(|list| lists(list, name.local())) {
                flong_sef::with_stack(|| self.check_syntax(&child));
            } else if name.uri() == ns::XS && matches!(name.local(), "openContent" | "defaultOpenContent") {
                self.fail::<()>(&child, format!("{name} is not supported")).ok();
            } else {
                let fault = Fault::new("", format!("{name} is not allowed in xs:{}", site.local()));
                self.report::<()>(&child, fault.suggest(name.local(), children.iter().flat_map(|it| it.split(' '))))
                    .ok();
            }
        }
    }

    pub(super) fn required<'s>(&mut self, site: &'s Site, local: &str) -> Outcome<&'s str> {
        site.get(local).map_or_else(|| self.fail(site, format!("xs:{} needs the attribute {local}", site.local())), Ok)
    }

    /// The one child that `wanted` accepts, if there is any.
    pub(super) fn only_child(&mut self, site: &Site, wanted: impl Fn(&Site) -> bool) -> Outcome<Option<Site>> {
        let mut found = site.children().filter(wanted);
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => {
                self.fail(&second, format!("xs:{} can't follow xs:{}", second.local(), first.local()))
            }
            (first, _) => Ok(first),
        }
    }

    /// The name that an element gives to a component.
    pub(super) fn name(&mut self, site: &Site, uri: &str) -> Outcome<QName> {
        match trim(self.required(site, "name")?) {
            local if names::is_ncname(local) => Ok(QName::new("", uri, local)),
            other => self.fail(site, format!("`{other}` is not a valid name")),
        }
    }

    pub(super) fn qname(&mut self, site: &Site, written: &str) -> Outcome<QName> {
        let namespaces = site.node.namespaces();
        let fallback = if site.document.is_chameleon { &site.document.target } else { "" };
        match names::resolve(trim(written), namespaces, namespaces.uri("").unwrap_or(fallback)) {
            Ok(name) => Ok(name),
            Err(BadName::Syntax) => self.fail(site, format!("`{written}` is not a valid name")),
            Err(BadName::UnboundPrefix(prefix)) => self.fail(site, format!("the prefix `{prefix}` is not declared")),
        }
    }

    /// A number that is too large to reach is as good as the largest.
    pub(super) fn number(&mut self, site: &Site, local: &str) -> Outcome<Option<u64>> {
        let Some(text) = site.token(local) else { return Ok(None) };
        match text.strip_prefix('+').unwrap_or(text) {
            digits if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                self.fail(site, format!("{local} must be a whole number, not `{text}`"))
            }
            digits => Ok(Some(digits.parse().unwrap_or(u64::MAX))),
        }
    }

    pub(super) fn test(&mut self, site: &Site) -> Outcome<TestId> {
        let expression =
            site.literal(&names::trim(self.required(site, "test")?).replace(['\n', '\t', '\r'], " "), true);
        let test = Test { expression, default_namespace: site.xpath_default_namespace().into() };
        let id = TestId(append(&mut self.schema.tests, test) as u32);
        self.tests.insert(id, site.clone());
        Ok(id)
    }
}

pub(super) fn is_true(value: Option<&str>) -> bool {
    matches!(value.map(trim), Some("true" | "1"))
}
