//! A stylesheet module as a tree of elements and text, stripped as XSLT 3.0 §4.3 directs.

use std::cell::OnceCell;
use std::rc::Rc;

use flong_runtime::{Node, NodeKind};
use flong_sef::{Atom, Binding, Location, Namespaces, QName, Statics, Uri, ns, stx};
use flong_xml::chars::is_whitespace;
use flong_xml::{Handler, StartTag, uri};

use super::session::Session;
use super::syntax::{Content, Kind};
use crate::diagnostic::Fault;
use crate::front::names::trim;

const MAX_DEPTH: usize = 1000;

#[derive(Clone)]
pub(crate) struct Element {
    pub kind: Kind,
    pub name: QName,
    pub attributes: Vec<Attribute>,
    pub children: Vec<Child>,
    pub namespaces: Namespaces,
    pub base_uri: Option<Uri>,
    pub place: Place,
    /// Set by preprocessing.
    pub scope: Rc<Scope>,
}

/// Where an element starts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub module: u16,
    pub line: u32,
    pub column: u32,
}

#[derive(Clone)]
pub(crate) struct Attribute {
    pub name: QName,
    pub value: String,
}

#[derive(Clone)]
pub(crate) enum Child {
    Element(Element),
    Text(String),
}

/// The effect of the standard attributes on an element and its ancestors.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    pub statics: Statics,
    pub forwards: bool,
    pub expand_text: bool,
    /// `default-validation="preserve"`
    pub preserves_types: bool,
    /// `None` is the unnamed mode.
    pub default_mode: Option<QName>,
    pub excluded_namespaces: Vec<Atom>,
    pub extension_namespaces: Vec<Atom>,
    /// The namespace nodes of the literal result elements that share this scope, once one has been compiled.
    pub result_namespaces: OnceCell<Namespaces>,
}

impl Drop for Element {
    fn drop(&mut self) {
        if !self.children.is_empty() {
            flong_sef::with_stack(|| self.children.clear());
        }
    }
}

impl Element {
    pub fn into_children(mut self) -> Vec<Child> {
        std::mem::take(&mut self.children)
    }

    /// An attribute in no namespace, or one in the XSLT namespace if this is not an XSLT element.
    pub fn find(&self, local: &str) -> Option<&Attribute> {
        let uri = if self.kind == Kind::Foreign { ns::XSL } else { "" };
        self.attributes.iter().find(|attribute| attribute.name.is(uri, local))
    }

    /// The value of the attribute that [`Element::find`] finds.
    pub fn get(&self, local: &str) -> Option<&str> {
        self.find(local).map(|attribute| attribute.value.as_str())
    }

    pub fn has(&self, local: &str) -> bool {
        self.find(local).is_some()
    }

    /// As [`Element::get`], without surrounding whitespace.
    pub fn token(&self, local: &str) -> Option<&str> {
        self.get(local).map(trim)
    }

    pub fn tokens(&self, local: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.get(local).unwrap_or_default().split_ascii_whitespace()
    }

    pub fn flag(&self, local: &str) -> Option<bool> {
        self.get(local).and_then(boolean)
    }

    pub fn is_set(&self, local: &str) -> bool {
        self.flag(local) == Some(true)
    }

    /// The value of any attribute, whatever the element.
    pub fn attribute(&self, uri: &str, local: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.name.is(uri, local)).map(|attribute| attribute.value.as_str())
    }

    pub fn elements(&self) -> impl Iterator<Item = &Element> {
        self.children.iter().filter_map(Child::element)
    }

    pub fn all(&self, kind: Kind) -> impl Iterator<Item = &Element> {
        self.elements().filter(move |child| child.kind == kind)
    }

    pub fn first(&self, kind: Kind) -> Option<&Element> {
        self.all(kind).next()
    }

    /// The children that make up its sequence constructor: those after any `xsl:param`, `xsl:sort` and the like, and
    /// before any `xsl:catch`.
    pub fn constructor(&self) -> &[Child] {
        let leading = match self.kind.syntax().map(|syntax| &syntax.content) {
            Some(Content::Constructor(particles)) => *particles,
            _ => &[],
        };
        let leads = |child: &&Child| leading.iter().any(|particle| particle.kinds.iter().any(|&kind| child.is(kind)));
        let start = self.children.iter().take_while(leads).count();
        let catch = (self.kind == Kind::Try).then(|| self.children.iter().position(|child| child.is(Kind::Catch)));
        &self.children[start..catch.flatten().unwrap_or(self.children.len())]
    }

    /// Whether a module that starts here is in STX, rather than a simplified stylesheet that writes STX.
    pub fn is_stx_sheet(&self) -> bool {
        self.name.uri() == stx::NAMESPACE && !self.has("version")
    }

    pub fn statics(&self) -> Statics {
        self.scope.statics.clone()
    }

    pub fn is_backwards(&self) -> bool {
        self.scope.statics.backwards
    }

    pub fn location(&self) -> Location {
        let Place { module, line, column } = self.place;
        Location { module, line, column: u16::try_from(column).unwrap_or(0) }
    }

    pub fn resolve_uri(&self, reference: &str) -> String {
        uri::resolve(self.base_uri.as_deref().unwrap_or_default(), reference)
    }

    /// The element with this `id` or `xml:id`, which is where an embedded module starts.
    pub fn into_identified(self, id: &str) -> Option<Element> {
        if [self.attribute("", "id"), self.attribute(ns::XML, "id")].contains(&Some(id)) {
            return Some(self);
        }
        self.into_children().into_iter().find_map(|child| match child {
            Child::Element(element) => flong_sef::with_stack(|| element.into_identified(id)),
            Child::Text(_) => None,
        })
    }
}

impl Child {
    pub fn element(&self) -> Option<&Element> {
        match self {
            Child::Element(element) => Some(element),
            Child::Text(_) => None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Child::Element(_) => None,
            Child::Text(text) => Some(text),
        }
    }

    pub fn is(&self, kind: Kind) -> bool {
        self.element().is_some_and(|element| element.kind == kind)
    }
}

pub(crate) fn boolean(text: &str) -> Option<bool> {
    match trim(text) {
        "yes" | "true" | "1" => Some(true),
        "no" | "false" | "0" => Some(false),
        _ => None,
    }
}

/// Builds the tree from the parser's events, or from a document that is already in memory.
pub(crate) struct Builder<'a> {
    session: &'a Session<'a>,
    names: Vec<QName>,
    /// Each open element, and whether `xml:space` preserves whitespace in it.
    open: Vec<(Element, bool)>,
    /// The module and the external entities being read: index, URI and the depth at which each began.
    entities: Vec<(u16, Option<Uri>, usize)>,
    text: String,
    no_scope: Rc<Scope>,
    pub root: Option<Element>,
}

impl<'a> Builder<'a> {
    pub fn new(session: &'a Session<'a>, module: u16, base_uri: Option<Uri>) -> Self {
        let (names, open, text) = Default::default();
        Self { session, names, open, entities: vec![(module, base_uri, 0)], text, no_scope: Rc::default(), root: None }
    }

    /// Reads a node that is already in memory.
    pub fn copy(&mut self, node: &Node) -> Result<(), flong_xml::Error> {
        match (node.kind(), node.name()) {
            (NodeKind::Element, Some(name)) => {
                let copy = |attribute: Node| {
                    Some(Attribute { name: attribute.name()?.clone(), value: attribute.value().into() })
                };
                let attributes = node.attributes().filter_map(copy).collect();
                self.open(name.clone(), attributes, node.namespaces().clone(), node.position().unwrap_or_default())?;
                flong_sef::with_stack(|| node.children().try_for_each(|child| self.copy(&child)))?;
                self.close();
            }
            (NodeKind::Document, _) => node.children().try_for_each(|child| self.copy(&child))?,
            (NodeKind::Text, _) => self.text.push_str(node.value()),
            _ => {}
        }
        Ok(())
    }

    fn open(
        &mut self,
        name: QName,
        attributes: Vec<Attribute>,
        namespaces: Namespaces,
        (line, column): (u32, u32),
    ) -> Result<(), flong_xml::Error> {
        if self.open.len() >= MAX_DEPTH {
            return Err(flong_xml::Error::new(format!("the stylesheet's elements nest more than {MAX_DEPTH} deep")));
        }
        let kind = match name.uri() {
            ns::XSL => Kind::of(name.local()),
            ns::SOXT if cfg!(feature = "schema") => Kind::of(&format!("soxt:{}", name.local())),
            _ => Kind::Foreign,
        };
        self.flush_text(Some(kind));
        let (module, entity_uri, entity_depth) = &self.entities[self.entities.len() - 1];
        let parent = self.open.last();
        let base_uri =
            parent.filter(|_| self.open.len() > *entity_depth).map_or(entity_uri, |(parent, _)| &parent.base_uri);
        let (place, scope) = (Place { module: *module, line, column }, self.no_scope.clone());
        let mut element = Element {
            kind,
            name,
            attributes,
            children: Vec::new(),
            namespaces,
            base_uri: base_uri.clone(),
            place,
            scope,
        };
        if let Some(base) = element.attribute(ns::XML, "base") {
            element.base_uri = Some(element.resolve_uri(base).as_str().into());
        }
        let is_stx_text = element.name.uri() == stx::NAMESPACE && matches!(element.name.local(), "text" | "cdata");
        let preserve = match element.attribute(ns::XML, "space").map(trim) {
            Some("preserve") => true,
            Some("default") => false,
            _ if is_stx_text && self.open.first().is_some_and(|(root, _)| root.is_stx_sheet()) => true,
            _ => parent.is_some_and(|&(_, preserve)| preserve),
        };
        self.open.push((element, preserve));
        Ok(())
    }

    fn close(&mut self) {
        self.flush_text(None);
        let Some((element, _)) = self.open.pop() else { return };
        match self.open.last_mut() {
            Some((parent, _)) => parent.children.push(Child::Element(element)),
            None => self.root = Some(element),
        }
    }

    /// In libxslt, a comment or a processing instruction ends a text node, so whitespace beside one is stripped.
    fn interrupt_text(&mut self) {
        let is_version_1 = |(root, _): &(Element, bool)| root.token("version") == Some("1.0");
        if self.session.options.xslt1_rules && self.open.first().is_some_and(is_version_1) {
            self.flush_text(None);
        }
    }

    fn flush_text(&mut self, next: Option<Kind>) {
        if let Some((parent, preserve)) = self.open.last_mut().filter(|_| !self.text.is_empty()) {
            let content = parent.kind.syntax().map(|syntax| &syntax.content);
            let is_kept_space = || {
                *preserve
                    && !matches!(content, Some(Content::Elements(_) | Content::Special))
                    && parent.kind != Kind::Mode
                    && !matches!(next, Some(Kind::Param | Kind::Sort | Kind::ContextItem | Kind::OnCompletion))
                    && !parent.children.last().is_some_and(|previous| previous.is(Kind::Catch))
            };
            if parent.kind == Kind::Text || !is_whitespace(&self.text) || is_kept_space() {
                parent.children.push(Child::Text(self.text.clone()));
            }
        }
        self.text.clear();
    }
}

impl Handler for Builder<'_> {
    type Name = usize;

    fn name(&mut self, prefix: &str, uri: &str, local: &str) -> usize {
        self.names.push(QName::new(prefix, uri, local));
        self.names.len() - 1
    }

    fn start_element(&mut self, tag: &StartTag<'_, usize>) -> Result<(), flong_xml::Error> {
        let mut namespaces = self.open.last().map(|(parent, _)| parent.namespaces.clone()).unwrap_or_default();
        if tag.namespaces().len() > 0 {
            namespaces = namespaces.with(tag.namespaces().map(|(prefix, uri)| Binding::new(prefix, uri)));
        }
        let attributes =
            tag.attributes().map(|given| Attribute { name: self.names[given.name].clone(), value: given.value.into() });
        let position = tag.position();
        self.open(self.names[tag.name].clone(), attributes.collect(), namespaces, (position.line, position.column))
    }

    fn end_element(&mut self) -> Result<(), flong_xml::Error> {
        self.close();
        Ok(())
    }

    fn text(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn comment(&mut self, _text: &str) {
        self.interrupt_text();
    }

    fn processing_instruction(&mut self, _target: &str, _data: &str) {
        self.interrupt_text();
    }

    fn start_entity(&mut self, uri: &str) {
        self.entities.push((self.session.module(uri), Some(uri.into()), self.open.len()));
    }

    fn end_entity(&mut self) {
        if self.entities.len() > 1 {
            self.entities.pop();
        }
    }

    fn warning(&mut self, message: &str) {
        self.session.warn(Place { module: self.entities[0].0, ..Place::default() }, Fault::new("", message));
    }
}
