//! The elements of STX with their attributes, and the reading of those attributes.

use flong_sef::{QName, stx};
use flong_xml::chars::is_whitespace;

use super::STATIC_ERROR;
use super::group::Sheet;
use crate::diagnostic::Fault;
use crate::front::names::{self, BadName, trim};
use crate::front::xslt::{Child, Element, Part};

/// Each element with its attributes, of which those marked `!` are required.
#[rustfmt::skip]
const ELEMENTS: &[(&str, &str)] = &[
    ("analyze-text", "select!"),
    ("assign", "name! select"),
    ("attribute", "name! namespace select"),
    ("buffer", "name!"),
    ("call-procedure", "name! group"),
    ("cdata", ""),
    ("choose", ""),
    ("comment", "select"),
    ("copy", "attributes"),
    ("doctype", "name! public-id system-id"),
    ("element", "name! namespace"),
    ("else", ""),
    ("end-element", "name! namespace"),
    ("for-each-item", "name! select!"),
    ("group", "name pass-through recognize-cdata strip-space"),
    ("if", "test!"),
    ("include", "href!"),
    ("match", "regex! flags"),
    ("message", "select terminate logger level"),
    ("namespace-alias", "sheet-prefix! result-prefix!"),
    ("no-match", ""),
    ("otherwise", ""),
    ("param", "name! select required"),
    ("procedure", "name! visibility public new-scope"),
    ("process-attributes", "group"),
    ("process-buffer", "name! group filter-method filter-src"),
    ("process-children", "group filter-method filter-src"),
    ("process-document", "href! base group filter-method filter-src"),
    ("process-self", "group filter-method filter-src"),
    ("process-siblings", "while until group filter-method filter-src"),
    ("processing-instruction", "name! select"),
    ("result-buffer", "name! clear"),
    ("result-document", "href! output-method output-encoding append"),
    ("start-element", "name! namespace"),
    ("template", "match! priority visibility public new-scope"),
    ("text", "markup"),
    ("transform", "version! pass-through recognize-cdata strip-space stxpath-default-namespace output-method \
                   output-encoding exclude-result-prefixes"),
    ("value-of", "select! separator"),
    ("variable", "name! select keep-value"),
    ("when", "test!"),
    ("while", "test!"),
    ("with-param", "name! select"),
];

/// The name of an STX element. It is empty for any other.
pub(super) fn local_name(element: &Element) -> &str {
    if element.name.uri() == stx::NAMESPACE { element.name.local() } else { "" }
}

/// The values that an attribute can have, if they are few.
fn choices(element: &str, attribute: &str) -> &'static [&'static str] {
    match (element, attribute) {
        ("group", "pass-through") => &["none", "all", "text", "inherit"],
        ("group", "recognize-cdata" | "strip-space") => &["yes", "no", "inherit"],
        (_, "pass-through") => &["none", "all", "text"],
        (_, "recognize-cdata" | "strip-space" | "public" | "new-scope" | "required" | "keep-value") => &["yes", "no"],
        (_, "clear" | "append") => &["yes", "no"],
        (_, "visibility") => &["local", "group", "global"],
        (_, "markup") => &["error", "ignore", "serialize"],
        (_, "level") => &["trace", "debug", "info", "warn", "error", "fatal"],
        (_, "version") => &["1.0"],
        _ => &[],
    }
}

/// An element's attributes in no namespace.
pub(super) trait Attributes {
    fn value(&self, name: &str) -> Option<&str>;

    fn word(&self, name: &str) -> Option<&str> {
        self.value(name).map(trim)
    }

    fn is_yes(&self, name: &str) -> bool {
        self.word(name) == Some("yes")
    }
}

impl Attributes for Element {
    fn value(&self, name: &str) -> Option<&str> {
        self.attribute("", name)
    }
}

impl Sheet<'_> {
    pub fn error(&self, element: &Element, message: impl Into<String>) {
        self.session.error(element, STATIC_ERROR, message);
    }

    /// Reports a fault in an attribute, or in the element if it lacks that.
    pub fn report(&self, element: &Element, attribute: &str, fault: Fault) {
        match element.attributes.iter().find(|it| it.name.is("", attribute)) {
            Some(attribute) => self.session.report_in(element, attribute, fault),
            None => self.session.report_at(element.place, Part::Element, fault),
        }
    }

    pub fn reject(&self, element: &Element, attribute: &str, message: impl Into<String>) {
        self.report(element, attribute, Fault::new(STATIC_ERROR, message));
    }

    /// Checks the name and the attributes of an STX element, and says whether it can be compiled.
    pub fn validate(&self, element: &Element) -> bool {
        let (local, name) = (element.name.local(), &element.name);
        let Some((_, attributes)) = ELEMENTS.iter().find(|known| known.0 == local) else {
            let fault = Fault::new(STATIC_ERROR, format!("STX has no element {name}"));
            self.report(element, "", fault.suggest(local, ELEMENTS.iter().map(|known| known.0)));
            return false;
        };
        let allowed = || attributes.split_whitespace().map(|it| it.trim_end_matches('!'));
        for given in element.attributes.iter().filter(|it| it.name.uri().is_empty()) {
            let (attribute, choices) = (given.name.local(), choices(local, given.name.local()));
            if !allowed().any(|it| it == attribute) {
                let fault = Fault::new(STATIC_ERROR, format!("{name} has no attribute {attribute}"));
                self.report(element, attribute, fault.suggest(attribute, allowed()));
            } else if !choices.is_empty() && !choices.contains(&trim(&given.value)) {
                self.reject(element, attribute, format!("{attribute} must be {}", choices.join(" or ")));
            }
        }
        let required = attributes.split_whitespace().filter_map(|it| it.strip_suffix('!'));
        let missing: Vec<_> = required.filter(|it| element.value(it).is_none()).collect();
        missing.iter().for_each(|it| self.error(element, format!("{name} needs the attribute {it}")));
        missing.is_empty()
    }

    /// The valid children of an element that may hold only these STX elements.
    pub fn children<'e>(&self, element: &'e Element, allowed: &[&str]) -> Vec<&'e Element> {
        let complain = |at: &Element| match allowed {
            [] => self.error(at, format!("{} must be empty here", element.name)),
            _ => self.error(at, format!("{} can hold only stx:{}", element.name, allowed.join(" and stx:"))),
        };
        let mut found = Vec::new();
        for child in &element.children {
            match child {
                Child::Text(text) if is_whitespace(text) => {}
                Child::Text(_) => complain(element),
                Child::Element(child) if !allowed.contains(&local_name(child)) => complain(child),
                Child::Element(child) => found.extend(self.validate(child).then_some(child)),
            }
        }
        found
    }

    /// The QName in an attribute, if that is there and holds one.
    pub fn name(&self, element: &Element, attribute: &str) -> Option<QName> {
        let text = element.word(attribute)?;
        let resolved = names::resolve(text, &element.namespaces, "");
        resolved.map_err(|bad| self.report(element, attribute, bad_name(text, bad))).ok()
    }

    pub fn priority(&self, template: &Element) -> Option<f64> {
        let priority = template.word("priority")?.parse().ok().filter(|it: &f64| it.is_finite());
        if priority.is_none() {
            self.reject(template, "priority", "a priority must be a number");
        }
        priority.map(|it| it + 0.0)
    }

    /// The serialization parameters that `output-method` and `output-encoding` stand for.
    pub fn output_parameters(&self, element: &Element) -> Vec<(String, String)> {
        let method = self.name(element, "output-method").map(|name| match (name.uri(), name.local()) {
            ("", "xml") => "xml",
            ("", "text") => "text",
            (stx::JOOST, "html") => "html",
            _ => {
                let fault = Fault::new(STATIC_ERROR, format!("there is no output method {name}"));
                let hint = format!("the methods are xml, text and joost:html, with xmlns:joost=\"{}\"", stx::JOOST);
                self.report(element, "output-method", fault.hint(hint));
                "xml"
            }
        });
        let encoding = element.word("output-encoding").map(str::to_ascii_uppercase);
        let given = [("method", method), ("encoding", encoding.as_deref())];
        given.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?.to_owned()))).collect()
    }
}

pub(super) fn bad_name(text: &str, bad: BadName) -> Fault {
    match bad {
        BadName::Syntax => Fault::new(STATIC_ERROR, format!("`{text}` is not a valid name")),
        BadName::UnboundPrefix(prefix) => Fault::new("XPST0081", format!("the prefix `{prefix}` is not declared"))
            .hint(format!("declare it with xmlns:{prefix}=\"…\"")),
    }
}
