//! The static errors that can be seen in one declaration without knowing any other: attributes and content models.
//!
//! Later steps rely on this only for the reporting. They skip whatever is missing or out of place.

use flong_sef::ns;

use super::excerpt::Part;
use super::session::Session;
use super::syntax::{
    AttributeSyntax, Content, ELEMENTS, Kind, LITERAL_ATTRIBUTES, Particle, STANDARD_ATTRIBUTES, Value,
};
use super::tree::{Attribute, Child, Element, boolean};
use crate::diagnostic::Fault;
use crate::front::names::trim;

/// Validates a top-level element and everything in it.
pub(crate) fn declaration(session: &Session, element: &Element) {
    Validator { session }.element(element, Kind::Stylesheet, false);
    super::exslt::validate(session, element);
}

/// Reports an XSLT element where it does not belong.
pub(crate) fn misplaced(session: &Session, element: &Element, parent: &Element) {
    let (name, place) = (&element.name, element.place);
    let fault = match element.kind {
        Kind::Unknown => {
            let is_soxt = name.uri() == ns::SOXT;
            let known = ELEMENTS.iter().filter(|syntax| syntax.name.starts_with("soxt:") == is_soxt);
            let known = known.map(|syntax| format!("{}:{}", name.prefix(), syntax.name.trim_start_matches("soxt:")));
            let language = if is_soxt { "SOXT within XSLT" } else { "XSLT 3.0" };
            Fault::new("XTSE0010", format!("{language} has no element {name}")).suggest(name.lexical(), known)
        }
        Kind::Include => Fault::new("XTSE0170", format!("{name} is allowed only at the top level")),
        Kind::Import => Fault::new("XTSE0190", format!("{name} is allowed only at the top level")),
        _ => Fault::new("XTSE0010", format!("{name} is not allowed at this place in {}", parent.name)),
    };
    session.report_at(place, Part::Element, fault);
}

pub(crate) fn attributes(session: &Session, element: &Element) {
    session.note_streaming(element);
    let specific = element.kind.syntax().map_or(LITERAL_ATTRIBUTES, |syntax| syntax.attributes);
    let known = || specific.iter().chain(STANDARD_ATTRIBUTES);
    let (own_namespace, code) = if element.kind == Kind::Foreign { (ns::XSL, "XTSE0805") } else { ("", "XTSE0090") };
    for attribute in &element.attributes {
        let name = &attribute.name;
        match known().find(|syntax| name.is(own_namespace, syntax.name)) {
            Some(syntax) => check_value(session, element, attribute, syntax.value),
            None if element.scope.forwards || ![own_namespace, ns::XSL].contains(&name.uri()) => {}
            None => {
                let fault = Fault::new(code, format!("{} has no attribute {name}", element.name));
                session.report_in(element, attribute, fault.suggest(name.local(), known().map(|syntax| syntax.name)));
            }
        }
    }
    for AttributeSyntax { name, .. } in specific.iter().filter(|syntax| syntax.required && !element.has(syntax.name)) {
        session.error(element, "XTSE0010", format!("{} needs the attribute {name}", element.name));
    }
}

fn check_value(session: &Session, element: &Element, attribute: &Attribute, allowed: Value) {
    let value = &attribute.value;
    let expected = match allowed {
        Value::Template(fixed) if !value.contains(['{', '}']) => {
            return check_value(session, element, attribute, *fixed);
        }
        Value::Boolean if boolean(value).is_none() => "`yes` or `no`".to_owned(),
        Value::Character if value.chars().count() != 1 => "a single character".to_owned(),
        Value::Integers if trim(value).is_empty() || !value.split_ascii_whitespace().all(is_integer) => {
            "a list of integers".to_owned()
        }
        Value::OneOf(choices) if !choices.contains(&trim(value)) => format!("one of `{}`", choices.join("`, `")),
        _ => return,
    };
    let message = format!("{} must be {expected}, not `{value}`", attribute.name);
    session.report_in(element, attribute, Fault::new("XTSE0020", message));
}

fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

struct Validator<'a> {
    session: &'a Session<'a>,
}

impl Validator<'_> {
    /// `tail` says that the element is in a tail position of an `xsl:iterate` (XSLT 3.0 §7.2).
    fn element(&self, element: &Element, parent: Kind, tail: bool) {
        attributes(self.session, element);
        self.validation(element);
        self.select_or_content(element);
        self.particular(element, parent, tail);
        let passes_tail =
            matches!(element.kind, Kind::If | Kind::Choose | Kind::When | Kind::Otherwise | Kind::Try | Kind::Catch);
        let tail = element.kind == Kind::Iterate || tail && passes_tail;
        flong_sef::with_stack(|| {
            match element.kind.syntax().map_or(&Content::Constructor(&[]), |syntax| &syntax.content) {
                Content::Empty if !element.children.is_empty() => {
                    self.session.error(element, "XTSE0260", format!("{} must be empty", element.name));
                }
                Content::Empty | Content::Special => {}
                Content::TextOnly => element.elements().for_each(|child| misplaced(self.session, child, element)),
                Content::Elements(particles) => self.particles(element, &element.children, particles, tail),
                Content::Constructor(particles) => {
                    let constructor = element.constructor();
                    if element.kind == Kind::Try {
                        const CATCHES: &[Particle] = &[
                            Particle { kinds: &[Kind::Catch], required: true, repeats: false },
                            Particle { kinds: &[Kind::Catch, Kind::Fallback], required: false, repeats: true },
                        ];
                        self.particles(element, &element.children[constructor.len()..], CATCHES, tail);
                    } else {
                        self.particles(
                            element,
                            &element.children[..element.children.len() - constructor.len()],
                            particles,
                            tail,
                        );
                    }
                    self.constructor(element, constructor, tail);
                }
            }
        });
    }

    fn particles(&self, parent: &Element, children: &[Child], particles: &[Particle], tail: bool) {
        let mut position = 0;
        for child in children {
            let child = match child {
                Child::Element(child) => child,
                Child::Text(text) => {
                    let fault = Fault::new("XTSE0010", format!("text is not allowed in {}", parent.name));
                    self.session.report_at(parent.place, Part::Text(text), fault);
                    continue;
                }
            };
            match particles[position..].iter().position(|particle| particle.kinds.contains(&child.kind)) {
                Some(skipped) => {
                    position += skipped + usize::from(!particles[position + skipped].repeats);
                    self.element(child, parent.kind, tail && child.kind != Kind::OnCompletion);
                }
                None => misplaced(self.session, child, parent),
            }
        }
        for particle in
            particles.iter().filter(|particle| particle.required && parent.first(particle.kinds[0]).is_none())
        {
            let name = particle.kinds[0].syntax().map_or("", |syntax| syntax.name);
            self.session.error(parent, "XTSE0010", format!("{} needs an xsl:{name}", parent.name));
        }
    }

    fn constructor(&self, parent: &Element, children: &[Child], tail: bool) {
        let last = children.iter().rposition(|child| !child.is(Kind::Fallback));
        for (index, child) in children.iter().enumerate() {
            let Child::Element(child) = child else { continue };
            let is_last = Some(index) == last;
            if child.kind == Kind::OnEmpty && !is_last {
                self.session.error(child, "XTSE0010", format!("{} must come last in {}", child.name, parent.name));
            }
            let is_extension =
                child.scope.extension_namespaces.contains(&child.name.binding().uri) && child.name.uri() != ns::IXSL;
            if child.kind.is_instruction() || child.kind == Kind::Foreign && !is_extension {
                self.element(child, parent.kind, tail && is_last);
            } else if child.kind == Kind::Foreign || child.scope.forwards && child.first(Kind::Fallback).is_some() {
                child.all(Kind::Fallback).for_each(|fallback| self.element(fallback, child.kind, false));
            } else {
                misplaced(self.session, child, parent);
            }
        }
    }

    /// Notes the use of `type` and `validation`, which a build without schemas must refuse.
    fn validation(&self, element: &Element) {
        let applies =
            element.kind.syntax().is_none_or(|syntax| syntax.attributes.iter().any(|known| known.name == "type"));
        if !applies {
            return;
        }
        let needs_schema = |local| self.fail(element, local, "XTSE1660", "validation needs a schema-aware processor");
        match (element.has("type"), element.token("validation")) {
            (true, Some(_)) => self.fail(element, "type", "XTSE1505", "type and validation can't be used together"),
            (true, None) | (false, Some("strict")) if cfg!(feature = "schema") => self.session.validates.set(true),
            (true, None) => needs_schema("type"),
            (false, Some("strict")) => needs_schema("validation"),
            _ => {}
        }
    }

    fn select_or_content(&self, element: &Element) {
        let (code, allows_fallback) = match element.kind {
            Kind::Variable | Kind::Param | Kind::WithParam => ("XTSE0620", false),
            Kind::Attribute => ("XTSE0840", false),
            Kind::ValueOf => ("XTSE0870", false),
            Kind::ProcessingInstruction => ("XTSE0880", false),
            Kind::Namespace => ("XTSE0910", true),
            Kind::Comment => ("XTSE0940", false),
            Kind::Sort => ("XTSE1015", false),
            Kind::PerformSort => ("XTSE1040", true),
            Kind::Break | Kind::OnCompletion => ("XTSE3125", false),
            Kind::Try => ("XTSE3140", true),
            Kind::Catch => ("XTSE3150", false),
            Kind::Sequence | Kind::OnEmpty | Kind::OnNonEmpty => ("XTSE3185", true),
            Kind::MergeKey => ("XTSE3200", false),
            Kind::MapEntry => ("XTSE3280", true),
            Kind::AccumulatorRule => ("XTSE0010", false),
            _ => return,
        };
        if element.has("select")
            && element.constructor().iter().any(|child| !(allows_fallback && child.is(Kind::Fallback)))
        {
            self.fail(
                element,
                "select",
                code,
                format!("{} can't have both a select attribute and content", element.name),
            );
        }
    }

    fn particular(&self, element: &Element, parent: Kind, tail: bool) {
        let name = &element.name;
        let error = |code, message: &str| self.session.error(element, code, format!("{name} {message}"));
        let count = |locals: &[&str]| locals.iter().filter(|local| element.has(local)).count();
        let is_abstract = element.token("visibility") == Some("abstract");
        match element.kind {
            Kind::Variable | Kind::Param | Kind::WithParam => self.binding(element, parent),
            Kind::Template if count(&["match", "name"]) == 0 => error("XTSE0500", "needs a match or a name attribute"),
            Kind::Template if !element.has("match") && count(&["mode", "priority"]) > 0 => {
                error("XTSE0500", "can have a mode or a priority only with a match attribute");
            }
            Kind::Template if !element.has("name") && element.has("visibility") => {
                error("XTSE0500", "can have a visibility only with a name");
            }
            Kind::Template | Kind::Function | Kind::AttributeSet
                if is_abstract
                    && (!element.constructor().is_empty() || count(&["match", "use-attribute-sets"]) > 0) =>
            {
                error("XTSE0010", "is abstract, and so can't have an implementation");
            }
            Kind::Function => self.function(element),
            Kind::NestedTemplate if element.has("method") && !element.children.is_empty() => {
                error("XTSE0010", "can't have both a method and content");
            }
            Kind::Foreign if name.uri() == ns::SOXT => {
                error("XTSE1650", "needs a processor that is built with schemas")
            }
            Kind::ContextItem if element.has("as") && element.token("use") == Some("absent") => {
                error("XTSE3088", "can't give a type to an absent item");
            }
            Kind::GlobalContextItem if element.has("as") && element.token("use") == Some("absent") => {
                error("XTSE3089", "can't give a type to an absent item");
            }
            Kind::ImportSchema if !cfg!(feature = "schema") => error("XTSE1650", "needs a schema-aware processor"),
            Kind::Key if element.has("use") != element.children.is_empty() => {
                error("XTSE1205", "needs either a use attribute or content");
            }
            Kind::Namespace if !element.has("select") && element.children.is_empty() => {
                error("XTSE0910", "needs a select attribute or content");
            }
            Kind::Number if element.has("value") && count(&["select", "level", "count", "from"]) > 0 => {
                error("XTSE0975", "with a value can't have select, level, count or from");
            }
            Kind::ForEachGroup
                if count(&["group-by", "group-adjacent", "group-starting-with", "group-ending-with"]) != 1 =>
            {
                error(
                    "XTSE1080",
                    "needs exactly one of group-by, group-adjacent, group-starting-with and group-ending-with",
                );
            }
            Kind::ForEachGroup
                if count(&["collation", "composite"]) > 0 && count(&["group-by", "group-adjacent"]) == 0 =>
            {
                error("XTSE1090", "can have collation or composite only with group-by or group-adjacent");
            }
            Kind::AnalyzeString if element.elements().all(|child| child.kind == Kind::Fallback) => {
                error("XTSE1130", "needs an xsl:matching-substring or an xsl:non-matching-substring");
            }
            Kind::Break | Kind::NextIteration if !tail => {
                error("XTSE3120", "must be the last thing that an xsl:iterate does")
            }
            Kind::MergeSource if count(&["for-each-item", "for-each-source"]) == 2 => {
                error("XTSE3195", "can't have both for-each-item and for-each-source");
            }
            // `streamable="no"` says nothing, and stylesheets in use have it beside `for-each-item`.
            Kind::MergeSource
                if !element.has("for-each-source")
                    && (element.has("use-accumulators") || element.is_set("streamable")) =>
            {
                error("XTSE3195", "can have use-accumulators or be streamable only with for-each-source");
            }
            Kind::MergeSource if !element.has("for-each-source") && count(&["validation", "type"]) > 0 => {
                error("XTSE0020", "can have validation or type only with for-each-source");
            }
            Kind::Fork
                if element.first(Kind::ForEachGroup).is_some()
                    && element.elements().filter(|child| child.kind != Kind::Fallback).count() > 1 =>
            {
                error("XTSE0010", "can hold an xsl:for-each-group only by itself");
            }
            _ => {}
        }
    }

    fn function(&self, element: &Element) {
        if let (Some(old), Some(new)) = (element.flag("override"), element.flag("override-extension-function"))
            && old != new
        {
            self.fail(element, "override", "XTSE0020", "override and override-extension-function disagree");
        }
        match element.token("streamability") {
            None | Some("unclassified") => {}
            Some(_) if element.first(Kind::Param).is_none() => {
                self.fail(element, "streamability", "XTSE3155", "a function without parameters must be `unclassified`");
            }
            Some("absorbing" | "inspection" | "filter" | "shallow-descent" | "deep-descent" | "ascent") => {}
            Some(other) => {
                if self
                    .session
                    .resolve(element, "streamability", other, "XTSE0020")
                    .is_some_and(|name| name.uri().is_empty())
                {
                    self.fail(
                        element,
                        "streamability",
                        "XTSE0020",
                        format!("`{other}` is not a streamability category"),
                    );
                }
            }
        }
    }

    fn binding(&self, element: &Element, parent: Kind) {
        let is_global = matches!(parent, Kind::Stylesheet | Kind::Override);
        let has_value = element.has("select") || !element.children.is_empty();
        let visibility = element.token("visibility");
        let is_local_param = element.kind == Kind::Param && !is_global;
        if is_local_param && parent == Kind::Function && has_value {
            self.fail(element, "select", "XTSE0760", "a function's parameter can't have a default value");
        } else if has_value && (element.is_set("required") || visibility == Some("abstract")) {
            self.fail(element, "select", "XTSE0010", "a required parameter or an abstract variable can't have a value");
        }
        if matches!((parent, element.flag("required")), (Kind::Function, Some(false)) | (Kind::Iterate, Some(true))) {
            self.fail(element, "required", "XTSE0020", "this value of required is not allowed here");
        }
        let may_tunnel = matches!(
            parent,
            Kind::Template | Kind::ApplyTemplates | Kind::ApplyImports | Kind::CallTemplate | Kind::NextMatch
        ) || matches!(parent, Kind::Method | Kind::CallMethod | Kind::NestedTemplate);
        if element.is_set("tunnel") && !may_tunnel {
            self.fail(element, "tunnel", "XTSE0020", "only the parameters of templates can be tunnel parameters");
        }
        if !is_global && element.kind == Kind::Variable && visibility.is_some() {
            self.fail(element, "visibility", "XTSE0090", "only a global variable can have a visibility");
        }
        if !element.is_set("static") {
            return;
        }
        if parent != Kind::Stylesheet {
            self.fail(element, "static", "XTSE0020", "only a top-level variable or parameter can be static");
        } else if visibility.is_some_and(|visibility| visibility != "private") {
            self.fail(element, "visibility", "XTSE0020", "a static variable must be private");
        } else if !element.children.is_empty() || element.kind == Kind::Variable && !has_value {
            self.fail(
                element,
                "static",
                "XTSE0010",
                "a static variable or parameter takes its value from select alone",
            );
        }
    }

    fn fail(&self, element: &Element, local: &str, code: &str, message: impl Into<String>) {
        self.session.report(element, local, Fault::new(code, message));
    }
}
