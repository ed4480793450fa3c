//! Validates a tree: schema-validity assessment, XSD 1.1 part 1 §3.2.4, §3.3.4 and §3.4.4.
//!
//! It goes on after a violation, so that one pass finds them all. A valid node costs no allocation.

use flong_atomic::{Str, chars};
use flong_sef::{AtomicType, Namespaces, NodeKind, QName, with_stack};

use crate::assessment::{Annotation, Assessment, Breach, Supplied, Violation, alternatives, spell};
use crate::components::*;
use crate::content::{Match, Model, Progress};
use crate::facet::explain;
use crate::identity::Identities;
use crate::simple::{Scope, Value, are_equal};

/// A tree whose nodes are numbered in document order, with an element's attributes directly after it.
pub trait Instance {
    /// Which kind of node it is.
    fn kind(&self, node: u32) -> NodeKind;

    /// Its name, if it has one.
    fn name(&self, node: u32) -> Option<&QName>;

    /// The string value.
    fn text(&self, node: u32) -> &str;

    /// As [`text`](Self::text), shared.
    fn string(&self, node: u32) -> Str;

    /// The number after those of an element's attributes.
    fn content(&self, node: u32) -> u32;

    /// The number after those of a node's subtree.
    fn end(&self, node: u32) -> u32;

    /// Those of an element, or of an attribute's parent.
    fn namespaces(&self, node: u32) -> &Namespaces;

    /// Whether the document declares this unparsed entity, as an `xs:ENTITY` requires.
    fn has_unparsed_entity(&self, name: &str) -> bool;

    /// Evaluates the test of a type alternative, on a copy of an element with only its attributes.
    fn selects(&self, test: TestId, element: u32) -> flong_atomic::Result<bool>;

    /// Evaluates an assertion with `value` as `$value`. That of a complex type has an element to be copied, with
    /// what is known of its content.
    fn asserts(&self, test: TestId, element: Option<(u32, &Assessment)>, value: &[Value])
    -> flong_atomic::Result<bool>;
}

/// What to validate the first node against.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Request {
    /// The global declaration of its name, which must exist.
    Strict,
    /// That declaration, if it exists.
    Lax,
    /// This type.
    Type(TypeId),
}

impl Schema {
    /// Validates an element or an attribute. The rules for IDs and entities apply if it is a whole document.
    pub fn assess<T: Instance>(&self, tree: &T, node: u32, request: Request, is_document: bool) -> Assessment<'_> {
        let annotations = vec![Annotation::default(); (tree.end(node) - node) as usize];
        let found = Assessment { root: node, annotations, ..Assessment::default() };
        let mut assessor = Assessor { schema: self, tree, found, value: Vec::new(), identities: Identities::default() };
        match (tree.kind(node), request) {
            (NodeKind::Attribute, Request::Type(id)) => assessor.attribute(node, id, None),
            (NodeKind::Attribute, _) => assessor.undeclared_attribute(node, request == Request::Strict),
            (_, Request::Type(id)) => assessor.element(node, None, Some(id), false),
            _ => assessor.undeclared_element(node, request == Request::Strict),
        }
        if is_document {
            assessor.check_identifiers();
        }
        assessor.found.violations.sort_by_key(|violation| violation.node);
        assessor.found
    }
}

pub(crate) struct Assessor<'s, 't, T> {
    pub schema: &'s Schema,
    pub tree: &'t T,
    pub found: Assessment<'s>,
    /// The value that was read last.
    pub value: Vec<Value>,
    pub identities: Identities,
}

impl<'s, T: Instance> Assessor<'s, '_, T> {
    #[cold]
    pub fn report(&mut self, node: u32, breach: Breach, message: String) {
        self.found.violations.push(Violation { node, breach, message });
    }

    /// Reports what is wrong with a node, in words that follow its name.
    #[cold]
    fn fault(&mut self, node: u32, words: impl std::fmt::Display) {
        self.report(node, Breach::Local, format!("{} {words}", self.subject(node)));
    }

    pub fn subject(&self, node: u32) -> String {
        format!("the {} {}", self.tree.kind(node).name(), self.tree.name(node).map_or("", QName::lexical))
    }

    #[inline]
    fn annotate(&mut self, node: u32, annotation: Annotation) {
        self.found.annotations[(node - self.found.root) as usize] = annotation;
    }

    fn lacks_declaration(&mut self, node: u32) {
        let breach = if node == self.found.root { Breach::Undeclared } else { Breach::Local };
        let place = match self.tree.name(node).map_or("", QName::uri) {
            "" => "no namespace".into(),
            uri => format!("the namespace {uri}"),
        };
        self.report(node, breach, format!("{}, in {place}, has no global declaration", self.subject(node)));
    }

    fn undeclared_element(&mut self, node: u32, is_strict: bool) {
        let declaration = self.tree.name(node).and_then(|name| self.schema.element_named(name));
        self.element(node, declaration.map(|id| &self.schema[id]), None, is_strict);
    }

    fn element(&mut self, node: u32, declaration: Option<&'s Element>, stipulated: Option<TypeId>, is_strict: bool) {
        let (schema, tree) = (self.schema, self.tree);
        let content = tree.content(node);
        let special = |at: usize| (node + 1..content).find(|&it| tree.name(it) == Some(&schema.attributes[at].name));
        let mut governing = declaration.map(|declaration| self.selected_type(node, declaration)).or(stipulated);
        if let Some(attribute) = special(0) {
            governing = self.instance_type(attribute, governing, declaration).or(governing);
        }
        if governing.is_none() && is_strict {
            self.lacks_declaration(node);
        }
        let id = governing.unwrap_or(TypeId::ANY);
        if declaration.is_some_and(|declaration| declaration.is_abstract) {
            self.fault(node, "is abstract: expected a member of its substitution group");
        } else if schema[id].is_abstract {
            let name = schema.describe(id);
            self.fault(
                node,
                format_args!("has the abstract type {name}: expected an xsi:type that is derived from it"),
            );
        }
        let is_nilled = special(1).is_some_and(|attribute| self.is_nilled(node, attribute, declaration));
        self.annotate(
            node,
            Annotation::new(id).and(if is_nilled { Annotation::NILLED } else { Annotation::default() }),
        );
        let complex = schema[id].complex();
        if content > node + 1 || complex.is_some_and(|complex| !complex.attributes.declared.is_empty()) {
            self.attributes(node, content, complex.map(|complex| &complex.attributes));
        }
        let (tables, preset) = (self.identities.mark(), declaration.and_then(|it| it.preset.as_deref()));
        let has_assertions = complex.is_some_and(|complex| !complex.assertions.is_empty());
        match (schema.text_type(id), complex) {
            _ if is_nilled => self.require_no_content(node, content, "is nilled"),
            (Some(text_type), _) => self.simple_content(node, content, text_type, preset, has_assertions),
            (None, Some(complex)) => self.complex_content(node, content, complex, preset),
            (None, None) => {}
        }
        if let Some(complex) = complex.filter(|_| has_assertions) {
            self.assertions(node, complex, !is_nilled);
        }
        if let Some(declaration) = declaration.filter(|declaration| !declaration.constraints.is_empty()) {
            self.check_constraints(node, &declaration.constraints, tables);
        }
    }

    #[inline]
    fn selected_type(&self, node: u32, declaration: &Element) -> TypeId {
        // A test that can't be evaluated is false.
        let holds = |test: TestId| self.tree.selects(test, node).unwrap_or(false);
        declaration.alternatives.iter().find(|it| it.0.is_none_or(holds)).map_or(declaration.of_type, |it| it.1)
    }

    /// The type that `xsi:type` names, if it may be used.
    fn instance_type(&mut self, attribute: u32, declared: Option<TypeId>, element: Option<&Element>) -> Option<TypeId> {
        let (schema, text) = (self.schema, self.tree.string(attribute));
        // What is no QName is reported with the other attributes.
        let name =
            flong_atomic::Atomic::Untyped(text.clone()).cast(AtomicType::QName, Some(self.tree.namespaces(attribute)));
        let Ok(flong_atomic::Atomic::QName(name)) = name else { return None };
        let Some(id) = schema.type_named(&name) else {
            self.fault(attribute, format_args!("names {text}, which no schema defines"));
            return None;
        };
        let base = declared.unwrap_or(TypeId::ANY);
        if schema.derives(id, base, element.map_or(Methods::NONE, |it| it.blocks).and(schema[base].blocks)) {
            return Some(id);
        }
        let why =
            if schema.derives(id, base, Methods::NONE) { "is blocked from replacing" } else { "is not derived from" };
        self.fault(attribute, format_args!("names {text}, which {why} {}", schema.describe(base)));
        None
    }

    fn is_nilled(&mut self, node: u32, attribute: u32, declaration: Option<&Element>) -> bool {
        let is_set = matches!(chars::trim(self.tree.text(attribute)), "true" | "1");
        match declaration {
            Some(declaration) if !declaration.is_nillable => {
                self.fault(node, "has xsi:nil, but is not nillable");
                return false;
            }
            Some(Element { preset: Some(preset), .. }) if is_set && preset.is_fixed => {
                self.fault(node, "is nilled, but has a fixed value");
            }
            _ => {}
        }
        is_set
    }

    fn attributes(&mut self, element: u32, end: u32, allowed: Option<&'s Attributes>) {
        let (schema, tree) = (self.schema, self.tree);
        let declared = allowed.map_or(&[][..], |allowed| &allowed.declared);
        let wildcard = allowed.and_then(|allowed| allowed.wildcard.as_deref());
        let spelled = |it: &Attribute| spell(&it.name, tree.namespaces(element), false);
        for node in element + 1..end {
            let Some(name) = tree.name(node) else { continue };
            match (declared.iter().chain(schema.instance_attributes()).find(|it| it.name == *name), wildcard) {
                (Some(it), _) => self.attribute(node, it.of_type, it.preset.as_deref()),
                (None, Some(wildcard)) if wildcard.allows(name) => {
                    if wildcard.process != Process::Skip {
                        self.undeclared_attribute(node, wildcard.process == Process::Strict);
                    }
                }
                (None, _) => {
                    let names = declared.iter().map(spelled).chain(wildcard.map(|it| describe(it, "attribute")));
                    let expected = if allowed.is_none_or(|_| declared.is_empty() && wildcard.is_none()) {
                        "no attributes".into()
                    } else {
                        alternatives(names.collect::<Vec<_>>())
                    };
                    self.fault(node, format_args!("is not allowed: expected {expected}"));
                }
            }
        }
        for it in declared.iter().filter(|it| it.is_required || it.preset.is_some()) {
            if (element + 1..end).any(|node| tree.name(node) == Some(&it.name)) {
                continue;
            }
            match it.preset.as_deref().filter(|_| !it.is_required) {
                Some(Preset { value, .. }) => {
                    self.value = schema.value_of(it.of_type, value);
                    let annotation = Annotation::new(it.of_type).and(self.note_identifiers(element, element));
                    self.found.supplied.push(Supplied { element, attribute: Some((&it.name, annotation)), value });
                }
                None => self.fault(element, format_args!("lacks the attribute {}", spelled(it))),
            }
        }
    }

    fn undeclared_attribute(&mut self, node: u32, is_strict: bool) {
        match self.tree.name(node).and_then(|name| self.schema.attribute_named(name)) {
            Some(declaration) => self.attribute(node, declaration.of_type, declaration.preset.as_deref()),
            None if is_strict => self.lacks_declaration(node),
            None => {}
        }
    }

    #[inline]
    fn attribute(&mut self, node: u32, id: TypeId, preset: Option<&Preset>) {
        self.annotate(node, Annotation::new(id));
        if preset.is_some() || !self.schema.takes_any_text(id) {
            self.read(node, id, preset);
        }
    }

    /// Checks the text of a node, and leaves its value in `self.value`.
    fn read(&mut self, node: u32, id: TypeId, preset: Option<&Preset>) {
        let (schema, tree) = (self.schema, self.tree);
        let (text, assertions) = (tree.string(node), |test, value: &[Value]| tree.asserts(test, None, value));
        let namespaces = schema.is_namespace_sensitive(id).then(|| tree.namespaces(node));
        self.value.clear();
        let scope = Scope { namespaces, assertions: Some(&assertions), is_known_valid: false };
        let expected = match (schema.parse(id, &text, scope, &mut self.value), preset) {
            (Err(expected), _) => expected,
            (_, Some(Preset { is_fixed: true, value })) if !are_equal(&schema.value_of(id, value), &self.value) => {
                format!("the fixed value {:?}", value.0)
            }
            _ => return self.annotate_identifiers(node),
        };
        self.fault(node, format_args!("is {:?}: expected {expected}", chars::excerpt(&text)));
    }

    #[inline]
    fn annotate_identifiers(&mut self, node: u32) {
        let is_element = |node: &u32| self.tree.kind(*node) == NodeKind::Element;
        let owner = (self.found.root..=node).rev().find(is_element).unwrap_or(node);
        let properties = self.note_identifiers(node, owner);
        self.annotate(node, self.found.annotation(node).and(properties));
    }

    #[inline]
    fn children(&self, node: u32, content: u32) -> impl Iterator<Item = u32> + use<'_, T> {
        children(self.tree, node, content)
    }

    fn require_no_content(&mut self, node: u32, content: u32, why: &str) {
        if self.children(node, content).any(|it| matches!(self.tree.kind(it), NodeKind::Element | NodeKind::Text)) {
            self.fault(node, format_args!("{why}: expected no content"));
        }
    }

    #[inline]
    fn simple_content(&mut self, node: u32, content: u32, id: TypeId, preset: Option<&'s Preset>, needs_value: bool) {
        let child = self.children(node, content).find(|&child| self.tree.kind(child) == NodeKind::Element);
        match (child, preset) {
            (Some(child), _) => self.fault(child, "is not allowed here: expected only text"),
            (_, Some(Preset { value, .. })) if self.tree.text(node).is_empty() => {
                let namespaces = value.namespaces();
                let scope = Scope { namespaces: Some(&namespaces), ..Scope::default() };
                self.value.clear();
                // An `xsi:type` may be narrower than the type for which the value was given.
                if let Err(expected) = self.schema.parse(id, &value.0.as_str().into(), scope, &mut self.value) {
                    self.fault(node, format_args!("has the default {:?}: expected {expected}", value.0));
                }
                self.found.supplied.push(Supplied { element: node, attribute: None, value });
                self.annotate_identifiers(node);
            }
            (_, None) if !needs_value && self.schema.takes_any_text(id) => {}
            _ => self.read(node, id, preset),
        }
    }

    fn complex_content(&mut self, node: u32, content: u32, complex: &'s Complex, preset: Option<&'s Preset>) {
        if let Some(Preset { is_fixed, value }) = preset {
            let has_elements = self.children(node, content).any(|it| self.tree.kind(it) == NodeKind::Element);
            if !has_elements && self.tree.text(node).is_empty() {
                self.found.supplied.push(Supplied { element: node, attribute: None, value });
            } else if *is_fixed && (has_elements || self.tree.text(node) != value.0) {
                self.fault(node, format_args!("differs from its fixed value {:?}", value.0));
            }
        }
        let Content::Elements(particle) = &complex.content else {
            let child = self.children(node, content).find(|&child| self.tree.kind(child) == NodeKind::Element);
            return match child {
                _ if !complex.is_mixed => self.require_no_content(node, content, "has an empty type"),
                Some(child) => self.fault(child, "is not allowed here: expected only text"),
                None => {}
            };
        };
        match complex.model.0.get_or_init(|| Model::new(self.schema, particle).map(Box::new)) {
            Some(model) => with_stack(|| self.elements(node, content, model, complex.is_mixed)),
            None => self.fault(node, "has a content model that is too large to compile"),
        }
    }

    fn elements(&mut self, parent: u32, content: u32, model: &'s Model, is_mixed: bool) {
        let (schema, tree) = (self.schema, self.tree);
        let mut progress = model.start();
        // The last child was not allowed, so that what seems to be missing after it is no news.
        let mut is_lost = false;
        for node in children(tree, parent, content) {
            let name = match tree.kind(node) {
                NodeKind::Element => tree.name(node),
                NodeKind::Text if !is_mixed && !tree.text(node).bytes().all(chars::is_space) => {
                    let text = chars::excerpt(chars::trim(tree.text(node)));
                    self.fault(parent, format_args!("has the text {text:?}: expected only elements"));
                    None
                }
                _ => None,
            };
            let Some(name) = name else { continue };
            let was_lost = std::mem::take(&mut is_lost);
            match model.advance(&mut progress, name) {
                Some(Match::Element(id)) => self.element(node, Some(&schema[id]), None, false),
                Some(Match::Wildcard(Wildcard { process: Process::Skip, .. })) => self.skip(node),
                Some(Match::Wildcard(wildcard)) => self.undeclared_element(node, wildcard.process == Process::Strict),
                None => {
                    let expected = self.expected(parent, model, &progress);
                    let declaration = model.recover(&mut progress, name);
                    is_lost = declaration.is_none();
                    if is_lost || !was_lost {
                        self.fault(node, format_args!("is not allowed here: expected {expected}"));
                    }
                    match declaration {
                        Some(id) => self.element(node, Some(&schema[id]), None, false),
                        None => self.skip(node),
                    }
                }
            }
        }
        if !is_lost && !model.is_complete(&progress) {
            let expected = self.expected(parent, model, &progress);
            self.fault(parent, format_args!("ends too soon: expected {expected}"));
        }
    }

    #[cold]
    fn expected(&self, parent: u32, model: &Model, progress: &Progress) -> String {
        let (schema, mut all) = (self.schema, Vec::new());
        for found in model.expected(progress) {
            match found {
                Match::Wildcard(wildcard) => all.push(describe(wildcard, "element")),
                Match::Element(head) => {
                    let members = schema.substitution_group(head).into_iter().filter(|&id| !schema[id].is_abstract);
                    all.extend(members.map(|id| spell(&schema[id].name, self.tree.namespaces(parent), true)));
                }
            }
        }
        if model.is_complete(progress) {
            all.push(format!("the end of {}", self.tree.name(parent).map_or("", QName::lexical)));
        }
        alternatives(all)
    }

    /// An element that is not validated has `xs:anyType`, as do those within it.
    fn skip(&mut self, element: u32) {
        let tree = self.tree;
        for node in (element..tree.end(element)).filter(|&node| tree.kind(node) == NodeKind::Element) {
            self.annotate(node, Annotation::new(TypeId::ANY));
        }
    }

    fn assertions(&mut self, node: u32, complex: &Complex, has_value: bool) {
        let is_simple = has_value && matches!(complex.content, Content::Simple(_));
        for &test in &complex.assertions {
            let outcome = self.tree.asserts(test, Some((node, &self.found)), if is_simple { &self.value } else { &[] });
            if let Err(words) = explain(outcome, || format!("fails the assertion {}", self.schema[test].expression.0)) {
                self.fault(node, words);
            }
        }
    }
}

#[inline]
pub(crate) fn children<T: Instance>(tree: &T, node: u32, content: u32) -> impl Iterator<Item = u32> + use<'_, T> {
    let end = tree.end(node);
    std::iter::successors((content < end).then_some(content), move |&it| Some(tree.end(it)).filter(|&next| next < end))
}

fn describe(wildcard: &Wildcard, what: &str) -> String {
    let named = |uri: &flong_sef::Atom| if uri.is_empty() { "no namespace".into() } else { uri.to_string() };
    let namespaces = alternatives(wildcard.namespaces.iter().map(named));
    match wildcard.is_negated {
        true if wildcard.namespaces.is_empty() => format!("any {what}"),
        true => format!("an {what} that is not in {namespaces}"),
        false => format!("an {what} in {namespaces}"),
    }
}
