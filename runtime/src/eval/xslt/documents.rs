//! The documents that `document()` and `xsl:source-document` open (XSLT 3.0 §20.1 and §18.1).

use flong_atomic::{Error, Result, chars, err};
use flong_sef::{AccumulatorId, SourceDocument, Statics};
use flong_xml::uri;

use crate::construct::Output;
use crate::eval::Context;
use crate::functions::is_reference;
use crate::model::{Item, Node};

impl Context<'_> {
    /// The document at a URI that may be relative to the static base URI.
    pub fn document(&self, reference: &str, statics: &Statics) -> Result<Node> {
        let node = self.document_from(reference, statics.base_uri.as_deref(), statics)?;
        node.ok_or_else(|| err!(FODC0002, "no element has the ID that {reference} names"))
    }

    /// The document at a URI, or the element in it whose ID is the URI's fragment, if there is one.
    pub fn document_from(&self, reference: &str, base: Option<&str>, statics: &Statics) -> Result<Option<Node>> {
        let (reference, fragment) = reference.split_once('#').map_or((reference, None), |(uri, id)| (uri, Some(id)));
        let absolute = match base {
            Some(base) => uri::resolve(base, reference),
            None if uri::is_absolute(reference) => reference.into(),
            None => return Err(err!(FODC0002, "{reference:?} is relative, and there is no base URI")),
        };
        if let Some(fragment) = fragment.filter(|fragment| !fragment.is_empty() && !chars::is_ncname(fragment)) {
            return Err(err!(XTDE1160, "the fragment identifier {fragment:?} is not the name of an ID"));
        }
        let document = self.state.document(&absolute, statics.package)?;
        let Some(id) = fragment.filter(|id| !id.is_empty()) else { return Ok(Some(document)) };
        let has_id = |element: &Node| element.attributes().any(|it| it.is_id() && chars::trim(it.value()) == id);
        Ok(document.descendants().find(has_id))
    }

    /// A tree of its own, since the accumulators that apply to it are its own.
    pub(crate) fn open_source(&self, href: &str, accumulators: &[AccumulatorId], statics: &Statics) -> Result<Node> {
        let is_malformed = |error: &Error| error.code() == "FODC0002" && (!is_reference(href) || href.contains('\\'));
        let shared = self.document(href, statics);
        let shared = shared.map_err(|error| if is_malformed(&error) { error.with_code("FODC0005") } else { error })?;
        if self.state.program.sheet.accumulators.is_empty() {
            return Ok(shared);
        }
        let node = shared.duplicate();
        self.restrict_accumulators(&node, accumulators);
        Ok(node)
    }

    pub(crate) fn source_document(&self, it: &SourceDocument, out: &mut Output) -> Result<()> {
        let href = self.string(&it.href)?;
        let (_stream, root) = match it.streamable && it.validation.is_none() && cfg!(feature = "streaming") {
            true => self.open_streamed_source(chars::trim(&href), &it.accumulators, &it.statics)?,
            false => (None, self.open_source(chars::trim(&href), &it.accumulators, &it.statics)?),
        };
        let item = Item::Node(self.validated_source(root, &it.validation, &it.accumulators)?);
        self.with_env(&self.env.for_new_focus()).with_focus(&item, 1, 1).push(&it.body, out)
    }
}
