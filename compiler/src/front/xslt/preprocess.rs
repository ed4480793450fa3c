//! Applies `use-when`, shadow attributes and the standard attributes (XSLT 3.0 §3.4, §3.13).

use std::rc::Rc;

use flong_sef::{Atom, QName, StaticContext};

use super::session::Session;
use super::statics::StaticVariables;
use super::syntax::{Kind, STANDARD_ATTRIBUTES};
use super::tree::{Attribute, Child, Element, Scope};
use crate::diagnostic::Fault;
use crate::front::library;
use crate::front::names;

const CODEPOINT_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

pub(crate) struct Preprocessor<'a> {
    pub session: &'a Session<'a>,
    pub variables: &'a StaticVariables,
}

impl Preprocessor<'_> {
    /// Preprocesses an element and its descendants. Returns whether it is included.
    pub fn subtree(&self, element: &mut Element, outer: &Rc<Scope>) -> bool {
        let included = self.condition(element, outer);
        if included {
            self.attributes(element, outer);
            super::exslt::adopt(element);
            let scope = &element.scope;
            element.children.retain_mut(|child| match child {
                Child::Element(child) => flong_sef::with_stack(|| self.subtree(child, scope)),
                Child::Text(_) => true,
            });
        }
        included
    }

    /// Evaluates `use-when`.
    pub fn condition(&self, element: &mut Element, outer: &Scope) -> bool {
        self.shadow(element, outer, &|name| matches!(name, "xpath-default-namespace" | "use-when"));
        element.find("use-when").is_none_or(|test| self.variables.condition(self.session, element, outer, test))
    }

    /// Evaluates the element's shadow attributes and gives it its scope.
    pub fn attributes(&self, element: &mut Element, outer: &Rc<Scope>) {
        self.shadow(element, outer, &|_| true);
        let is_standard = |attribute: &Attribute| {
            let local = attribute.name.local();
            local.len() >= "version".len() && STANDARD_ATTRIBUTES.iter().any(|standard| standard.name == local)
        };
        let inherits = element.namespaces.is_same(&outer.statics.namespaces)
            && element.base_uri == outer.statics.base_uri
            && !element.attributes.iter().any(is_standard);
        element.scope = if inherits { outer.clone() } else { Rc::new(self.scope(element, outer)) };
    }

    /// Replaces the shadow attributes whose targets are `chosen` by their values.
    fn shadow(&self, element: &mut Element, outer: &Scope, chosen: &dyn Fn(&str) -> bool) {
        let is_due = |attribute: &Attribute| {
            let target = attribute.name.lexical().strip_prefix('_').filter(|_| attribute.name.uri().is_empty());
            target.is_some_and(|target| !target.is_empty() && !target.starts_with('_') && chosen(target))
        };
        while let Some(index) = element.attributes.iter().position(is_due).filter(|_| element.kind != Kind::Foreign) {
            let value = self.variables.template(self.session, element, outer, &element.attributes[index]);
            let name = QName::local_only(&element.attributes.remove(index).name.local()[1..]);
            element.attributes.retain(|attribute| attribute.name != name);
            element.attributes.extend(value.map(|value| Attribute { name, value }));
        }
    }

    fn scope(&self, element: &Element, outer: &Scope) -> Scope {
        let mut scope = outer.clone();
        let (namespaces, base_uri) = (element.namespaces.clone(), element.base_uri.clone());
        let mut statics = StaticContext { namespaces, base_uri, ..StaticContext::clone(&outer.statics) };
        if let Some(version) = element.token("version").filter(|_| element.kind != Kind::Output) {
            match decimal(version) {
                Some(version) => (statics.backwards, scope.forwards) = (version < 2.0, version > 3.0),
                None => self.fail(element, "version", "XTSE0110", format!("the version `{version}` is not a number")),
            }
        }
        if let Some(uri) = element.token("xpath-default-namespace") {
            statics.default_element_namespace = uri.to_owned();
        }
        if element.has("default-collation") {
            match element.tokens("default-collation").find_map(|uri| collation(element, uri)) {
                Some(collation) => statics.collation = collation,
                None => self.fail(element, "default-collation", "XTSE0125", "none of these collations is known".into()),
            }
        }
        match element.token("default-mode") {
            Some("#unnamed") => scope.default_mode = None,
            Some(name) => scope.default_mode = self.session.resolve(element, "default-mode", name, "XTSE0020"),
            None => {}
        }
        match element.token("default-validation") {
            None => {}
            Some(word @ ("strip" | "preserve")) => scope.preserves_types = word == "preserve",
            Some("strict") if !cfg!(feature = "schema") => {
                self.fail(element, "default-validation", "XTSE1660", "validation needs a schema-aware processor".into())
            }
            Some(other) => {
                self.fail(element, "default-validation", "XTSE0020", format!("`{other}` is not `strip` or `preserve`"));
            }
        }
        scope.expand_text = element.flag("expand-text").unwrap_or(scope.expand_text);
        if element.token("exclude-result-prefixes") == Some("#all") {
            scope.excluded_namespaces.extend(element.namespaces.bindings().iter().map(|binding| binding.uri.clone()));
        } else {
            scope.excluded_namespaces.extend(self.prefixes(
                element,
                "exclude-result-prefixes",
                ["XTSE0808", "XTSE0809"],
            ));
        }
        for uri in self.prefixes(element, "extension-element-prefixes", ["XTSE1430"; 2]) {
            if names::is_reserved(&uri) {
                let message = format!("the reserved namespace {} can't hold extensions", uri.as_str());
                self.fail(element, "extension-element-prefixes", "XTSE0085", message);
            }
            scope.extension_namespaces.push(uri);
        }
        if statics != *outer.statics {
            scope.statics = statics.into();
        }
        scope
    }

    /// The namespaces of a list of prefixes. The codes are for an unbound prefix and for a missing default namespace.
    fn prefixes(&self, element: &Element, local: &str, [unbound, no_default]: [&str; 2]) -> Vec<Atom> {
        let resolve = |token| {
            let uri = element.namespaces.uri(if token == "#default" { "" } else { token });
            let fault = match token {
                _ if uri.is_some() => return uri.map(Atom::new),
                "#default" => Fault::new(no_default, "there is no default namespace here"),
                "#all" if no_default != unbound => Fault::new("XTSE0020", "`#all` can't be combined with prefixes"),
                _ => Fault::new(unbound, format!("the prefix `{token}` is not declared")),
            };
            self.session.report_token(element, local, token, fault);
            None
        };
        element.tokens(local).filter_map(resolve).collect()
    }

    fn fail(&self, element: &Element, local: &str, code: &str, message: String) {
        self.session.report(element, local, Fault::new(code, message));
    }
}

/// The value of an `xs:decimal`.
pub(crate) fn decimal(text: &str) -> Option<f64> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.').then(|| text.parse().ok())?
}

/// The absolute URI of a known collation, or within that `None` for the codepoint collation.
pub(crate) fn collation(element: &Element, reference: &str) -> Option<Option<String>> {
    let uri = element.resolve_uri(reference);
    library::is_collation(&uri).then(|| Some(uri).filter(|uri| uri != CODEPOINT_COLLATION))
}
