//! Validates the documents that a caller supplies, and says where in their text they are wrong.

use std::fmt;
use std::sync::Arc;

use flong_atomic::{Error, Place, Result};
use flong_schema::{Assessment, Request};
use flong_sef::{Feature, NodeKind, PackageId, QName, Validation};
use foldhash::HashMap;

use crate::api::transformation::Transformation;
use crate::eval::invocation::{Entry, Invocation};
use crate::eval::stylesheet_state::StylesheetState;
use crate::eval::xslt::validate::code;
use crate::host::Host;
use crate::input::parse::{ParseOptions, parse_bytes};
use crate::model::schema::Schemas;
use crate::model::schema::annotate::Annotator;
use crate::model::{Forest, Item, Node, Sequence};

/// One way in which a document is not valid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// Where the element or the attribute is in the document.
    pub place: Place,
    /// Such as `/order/item[2]/@price`.
    pub path: String,
    /// What is wrong, and what was expected.
    pub message: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}: {}", self.place, self.path, self.message)
    }
}

/// Writes paths, and counts the children of each parent once.
#[derive(Default)]
pub(crate) struct Paths {
    /// By index: the position among the siblings of the same name, or zero if there are none.
    positions: HashMap<u32, u32>,
}

impl Paths {
    pub fn of(&mut self, node: &Node) -> String {
        let line = std::iter::successors(Some(node.clone()), Node::parent).filter(|it| it.name().is_some());
        let mut steps: Vec<_> = line.map(|node| self.step(&node)).collect();
        steps.reverse();
        steps.concat()
    }

    fn step(&mut self, node: &Node) -> String {
        let name = node.name().map_or("", QName::lexical);
        if node.kind() == NodeKind::Attribute {
            return format!("/@{name}");
        }
        if let Some(parent) = node.parent().filter(|_| !self.positions.contains_key(&node.index)) {
            let mut namesakes = HashMap::<u32, Vec<u32>>::default();
            parent.children().for_each(|child| namesakes.entry(child.key()).or_default().push(child.index));
            for all in namesakes.values() {
                self.positions.extend(all.iter().copied().zip(u32::from(all.len() > 1)..));
            }
        }
        match self.positions.get(&node.index) {
            None | Some(0) => format!("/{name}"),
            Some(position) => format!("/{name}[{position}]"),
        }
    }
}

/// A document's text. A valid one is parsed once, and one that is not is parsed again to find its lines.
struct Text<'a> {
    bytes: &'a [u8],
    uri: Option<&'a str>,
    host: &'a dyn Host,
}

impl Text<'_> {
    fn parse(&self, positions: bool, forest: &std::rc::Rc<Forest>) -> Result<Node> {
        let options = ParseOptions { uri: self.uri, is_document_uri: true, positions, ..ParseOptions::default() };
        parse_bytes(self.bytes, options, self.host, forest)
    }

    fn violations(&self, found: &Assessment) -> Result<Vec<Violation>> {
        if found.violations.is_empty() {
            return Ok(Vec::new());
        }
        let (document, mut paths) = (self.parse(true, &Forest::new())?, Paths::default());
        let locate = |violation: &flong_schema::Violation| {
            let node = document.at(violation.node);
            let (line, column) = node.position().unwrap_or_default();
            let place = Place { uri: self.uri.unwrap_or("(input)").into(), line, column };
            Violation { place, path: paths.of(&node), message: violation.message.clone() }
        };
        Ok(found.violations.iter().map(locate).collect())
    }
}

impl Schemas {
    /// Every violation in a document, in document order. With `is_lax`, its root needs no declaration. An error
    /// means that it is not well-formed.
    pub fn check(
        self: &Arc<Self>,
        bytes: &[u8],
        uri: Option<&str>,
        is_lax: bool,
        host: &dyn Host,
    ) -> Result<Vec<Violation>> {
        let (text, request) = (Text { bytes, uri, host }, if is_lax { Request::Lax } else { Request::Strict });
        text.violations(&self.assess(&text.parse(false, &Forest::new())?, request, true, host)?)
    }
}

impl Transformation {
    /// Validates against these schemas in place of the stylesheet's own, which they should extend.
    pub fn set_schemas(&mut self, schemas: Arc<Schemas>) {
        self.state.schemas.replace(Some(schemas));
    }

    /// A validated copy of a document, an element or an attribute.
    pub fn validate(&self, node: &Node, validation: &Validation) -> Result<Node> {
        self.state.validated(node, validation)
    }

    /// As [`parse`](Self::parse), with validation. The error for a document that is not valid names its first
    /// violations. A stylesheet that is not schema-aware sees the defaults that the schemas supply, but no types.
    pub fn parse_valid(&self, bytes: &[u8], uri: Option<&str>, validation: &Validation) -> Result<Node> {
        const MOST_SHOWN: usize = 10;
        if *validation == Validation::Strip {
            return self.parse(bytes, uri);
        }
        let (state, schemas) = (&*self.state, self.state.schemas());
        let Some(request) = schemas.request(validation)? else { return self.parse(bytes, uri) };
        // A document that XInclude has put together has no lines of its own.
        #[cfg(feature = "embedding")]
        if state.shared.xinclude.get() {
            return self.validate(&self.parse(bytes, uri)?, validation);
        }
        let text = Text { bytes, uri, host: &*state.shared.host };
        let document = text.parse(false, self.forest())?;
        let found = schemas.assess(&document, request, true, text.host)?;
        if let [first, others @ ..] = &text.violations(&found)?[..] {
            let message = format!("{}, at {}", first.message, first.path);
            let mut error = Error::new(code(found.violations[0].breach, request), message);
            let shown = others.iter().take(MOST_SHOWN).map(|other| format!("\n    {other}"));
            error.hint =
                (!others.is_empty()).then(|| format!("it has {} more:{}", others.len(), String::from_iter(shown)));
            return Err(error.with_place(first.place.clone()));
        }
        let space_rules = &state.program.package(PackageId(0))?.space_rules;
        let typed =
            Annotator::new(&schemas, &found).stripping(space_rules, state.takes_typed_sources()).copy(&document)?;
        let document = if state.takes_typed_sources() { typed } else { typed.stripped() };
        uri.inspect(|uri| self.set_document(uri, document.clone()));
        Ok(document)
    }
}

impl StylesheetState {
    fn takes_typed_sources(&self) -> bool {
        self.program.sheet.features.contains(&Feature::Schema) && !self.program.sheet.strips_annotations
    }

    /// Strips the annotations that the stylesheet does not want, or was not compiled for, from what it is given.
    pub(crate) fn admit(&self, mut invocation: Invocation) -> Invocation {
        if self.takes_typed_sources() {
            return invocation;
        }
        let strip = |value: &mut Sequence| {
            if value.iter().any(|item| item.as_node().is_some_and(|node| node.tree.is_typed())) {
                *value =
                    value.iter().map(|item| item.as_node().map_or(item.clone(), |it| it.stripped().into())).collect();
            }
        };
        if let Some(Item::Node(node)) = &mut *self.global_item.borrow_mut() {
            *node = node.stripped();
        }
        match &mut invocation.entry {
            Entry::ApplyTemplates { selection, .. } => strip(selection),
            Entry::CallFunction(_, args) if !self.program.sheet.strips_annotations => args.iter_mut().for_each(strip),
            _ => {}
        }
        if !self.program.sheet.features.contains(&Feature::Schema) {
            self.params.borrow_mut().values_mut().for_each(strip);
            invocation.params.iter_mut().for_each(|param| strip(&mut param.1));
        }
        invocation
    }
}
