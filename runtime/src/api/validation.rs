//! Validates the documents that a caller supplies, and says where in their text they are wrong.

use std::fmt;
use std::sync::Arc;

use flong_atomic::{Error, Place, Result};
use flong_schema::{Assessment, Request};
use flong_sef::{PackageId, Validation};

use crate::api::program::Program;
use crate::api::transformation::Transformation;

use crate::eval::xslt::validate::{Paths, code};
use crate::host::Host;
use crate::input::parse::{ParseOptions, parse_bytes};
use crate::model::schema::Schemas;
use crate::model::schema::annotate::Annotator;
use crate::model::{Forest, Node};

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
        let document = text.parse(false, &state.shared.forest)?;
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

impl Program {
    /// The schemas that the stylesheet was compiled with, if it is schema-aware.
    pub fn schemas(&self) -> Option<Arc<Schemas>> {
        Schemas::linked(&self.0.sheet.schema)
    }
}
