//! Validates nodes, as XSLT 3.0 §25.4 asks.

use std::sync::Arc;

use flong_atomic::{Error, Result, Str, err};
use flong_schema::{Assessment, Breach, Request, TestId, TypeId, Value};
use flong_sef::{Expr, Namespaces, NodeKind, QName, Validation};
use foldhash::HashMap;

use crate::construct::Output;
use crate::eval::Context;
use crate::model::schema::assertions::Tests;

use crate::eval::stylesheet_state::StylesheetState;
use crate::host::Host;
use crate::model::schema::Schemas;
use crate::model::schema::annotate::Annotator;
use crate::model::{Item, Node};

/// A tree, as the validator reads it.
struct Subject<'a> {
    node: &'a Node,
    schemas: &'a Arc<Schemas>,
    tests: Tests<'a>,
    checks_entities: bool,
}

impl flong_schema::Instance for Subject<'_> {
    #[inline]
    fn kind(&self, node: u32) -> NodeKind {
        self.node.tree.record(node).kind()
    }

    #[inline]
    fn name(&self, node: u32) -> Option<&QName> {
        self.node.tree.name(node)
    }

    #[inline]
    fn text(&self, node: u32) -> &str {
        self.node.tree.value(node)
    }

    #[inline]
    fn string(&self, node: u32) -> Str {
        self.node.tree.string(node)
    }

    #[inline]
    fn content(&self, node: u32) -> u32 {
        self.node.tree.content(node)
    }

    #[inline]
    fn end(&self, node: u32) -> u32 {
        self.node.tree.end(node)
    }

    fn namespaces(&self, node: u32) -> &Namespaces {
        self.node.tree.namespaces(node)
    }

    fn has_unparsed_entity(&self, name: &str) -> bool {
        !self.checks_entities || self.node.tree.extras().is_some_and(|it| it.unparsed_entities.contains_key(name))
    }

    fn selects(&self, test: TestId, element: u32) -> Result<bool> {
        let copy = Annotator::new(self.schemas, &Assessment::default()).start_tag(&self.node.at(element))?;
        self.tests.holds(test, Some(copy), &[])
    }

    fn asserts(&self, test: TestId, element: Option<(u32, &Assessment)>, value: &[Value]) -> Result<bool> {
        let copy = |(index, known)| Annotator::new(self.schemas, known).for_assertion(&self.node.at(index));
        self.tests.holds(test, element.map(copy).transpose()?, value)
    }
}

impl Schemas {
    /// Validates a document, an element or an attribute. XSLT's instructions do not check entities.
    pub(crate) fn assess<'s>(
        self: &'s Arc<Self>,
        node: &Node,
        request: Request,
        checks_entities: bool,
        host: &dyn Host,
    ) -> Result<Assessment<'s>> {
        let is_document = node.kind() == NodeKind::Document;
        let mut content = node.children().filter(|it| matches!(it.kind(), NodeKind::Element | NodeKind::Text));
        let root = match (content.next(), content.next()) {
            _ if !is_document => node.index,
            (Some(only), None) if only.kind() == NodeKind::Element => only.index,
            _ => {
                return Err(err!(
                    XTTE1550,
                    "a document that is validated must have one element, and no text beside it"
                ));
            }
        };
        let circumstances = || (host.now(), host.limits());
        let subject = Subject { node, schemas: self, tests: Tests::new(self, &circumstances), checks_entities };
        Ok(self.schema.assess(&subject, root, request, is_document))
    }

    pub(crate) fn request(&self, validation: &Validation) -> Result<Option<Request>> {
        Ok(match validation {
            Validation::Strict => Some(Request::Strict),
            Validation::Lax => Some(Request::Lax),
            Validation::Type(name) => match self.schema.type_named(name) {
                None => return Err(err!(XTSE1520, "no schema defines the type {name}")),
                Some(TypeId::UNTYPED) => None,
                Some(id) => Some(Request::Type(id)),
            },
            Validation::Strip | Validation::Preserve => None,
        })
    }

    fn check_attribute_type(&self, attribute: &Node, request: Request) -> Result<()> {
        let id = match request {
            Request::Type(id) => Some(id),
            _ => attribute.name().and_then(|name| self.schema.attribute_named(name)).map(|it| it.of_type),
        };
        match id {
            Some(id) if self.schema[id].complex().is_some() => {
                Err(err!(XTTE1535, "{attribute:?} cannot have the complex type {}", self.schema.describe(id)))
            }
            Some(id) if self.schema.is_namespace_sensitive(id) => {
                Err(err!(XTTE1545, "{attribute:?} cannot be validated apart from its element, since it holds a QName"))
            }
            _ => Ok(()),
        }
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

/// The error code for a violation.
pub(crate) fn code(breach: Breach, request: Request) -> &'static str {
    match (breach, request) {
        (Breach::Undeclared, _) => "XTTE1512",
        (Breach::Document, _) => "XTTE1555",
        (_, Request::Strict) => "XTTE1510",
        (_, Request::Lax) => "XTTE1515",
        (_, Request::Type(_)) => "XTTE1540",
    }
}

impl StylesheetState {
    /// A validated or stripped copy of a node. Other kinds than documents, elements and attributes stay as they are.
    pub(crate) fn validated(&self, node: &Node, validation: &Validation) -> Result<Node> {
        let schemas = self.schemas();
        let request = match (schemas.request(validation)?, node.kind()) {
            (None, _) if *validation != Validation::Preserve => return Ok(node.stripped()),
            (Some(request), NodeKind::Document | NodeKind::Element) => request,
            (Some(request), NodeKind::Attribute) => schemas.check_attribute_type(node, request).map(|()| request)?,
            _ => return Ok(node.clone()),
        };
        let found = schemas.assess(node, request, false, &*self.shared.host)?;
        // A fault in the content may be the cause of one in a reference.
        let Some(first) = found.violations.iter().min_by_key(|it| it.breach == Breach::Document) else {
            return Annotator::new(&schemas, &found).copy(node);
        };
        let path = Paths::default().of(&node.at(first.node));
        let error = Error::new(code(first.breach, request), format!("{}, at {path}", first.message));
        Err(match found.violations.len() {
            1 => error,
            count => error.with_hint(format!("this is the first of {count} violations")),
        })
    }
}

impl Context<'_> {
    pub(crate) fn validate(&self, (content, validation): &(Expr, Validation), out: &mut Output) -> Result<()> {
        let push = |out: &mut Output| self.push(content, out);
        match validation {
            Validation::Strip => out.stripping(push),
            Validation::Preserve => out.preserving(&self.state.schemas(), push),
            _ => {
                let mut made = Output::items(self.forest());
                made.stripping(push)?;
                made.finish_items().iter().try_for_each(|item| match item {
                    Item::Node(node) => out.item(&self.state.validated(node, validation)?.into()),
                    _ => out.item(item),
                })
            }
        }
    }
}
