//! Validates nodes, as XSLT 3.0 §25.4 asks.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use flong_atomic::{Error, Result, Str, err};
use flong_schema::{Assessment, Breach, Request, TestId, TypeId, Value};
use flong_sef::{Expr, FunctionId, Namespaces, NodeKind, QName, Validation};

use crate::api::transformation::Transformation;
use crate::api::validation::Paths;
use crate::construct::Output;
use crate::eval::Context;
use crate::eval::program::Program;
use crate::eval::stylesheet_state::StylesheetState;
use crate::host::Host;
use crate::model::schema::Schemas;
use crate::model::schema::annotate::Annotator;
use crate::model::{Item, Node, Sequence};

/// Evaluates a schema's XPath expressions, which see the clock and nothing else of the host.
pub(crate) struct Tests<'a> {
    schemas: &'a Schemas,
    host: Option<&'a dyn Host>,
    transformation: OnceCell<Transformation>,
}

/// All that a test gets of the real host: its time and its limits.
struct TestHost((std::time::Duration, i16), flong_atomic::Limits);

impl Host for TestHost {
    fn limits(&self) -> flong_atomic::Limits {
        self.1
    }

    fn now(&self) -> (std::time::Duration, i16) {
        self.0
    }
}

impl<'a> Tests<'a> {
    pub fn new(schemas: &'a Schemas, host: Option<&'a dyn Host>) -> Tests<'a> {
        Tests { schemas, host, transformation: OnceCell::new() }
    }

    pub fn holds(&self, test: TestId, element: Option<Node>, value: &[Value]) -> Result<bool> {
        let Some(program @ Program(loaded)) = &self.schemas.tests else { return Ok(true) };
        let host = || match self.host {
            Some(host) => TestHost(host.now(), host.limits()),
            None => TestHost(Default::default(), flong_atomic::limits::in_force()),
        };
        let start = || Transformation::new(program, Rc::new(host()));
        let value: Sequence = value.iter().map(|item| self.schemas.labelled(item.clone())).collect();
        let (state, body) = (&self.transformation.get_or_init(start).state, loaded.function(FunctionId(test.0))?);
        state
            .shared
            .invoke(|| state.evaluate(body, element.map(Item::Node).as_ref(), &mut [value]))?
            .effective_boolean()
    }
}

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
        let subject = Subject { node, schemas: self, tests: Tests::new(self, Some(host)), checks_entities };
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
