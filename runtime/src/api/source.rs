//! Source documents that are not plain XML text: events, other trees, HTML, and XML with XInclude.

use flong_atomic::Result;

use crate::api::transformation::Transformation;
use crate::construct::Output;
use crate::construct::events::Events;

#[cfg(feature = "html")]
use crate::input::html;
use crate::model::Node;

impl Transformation {
    /// Whether XInclude is applied to the XML documents that are parsed from now on, those of `doc()` too.
    pub fn set_xinclude(&mut self, xinclude: bool) {
        self.state.shared.xinclude.set(xinclude);
    }

    /// Builds a source document from events, stripping white space as the stylesheet says.
    pub fn build_source(&self, uri: Option<&str>, write: impl FnOnce(&mut Events) -> Result<()>) -> Result<Node> {
        self.state.assemble(uri, |assembler| {
            let mut events = Events::new(Output::stream(self.forest(), assembler));
            write(&mut events).and_then(|()| events.finish())
        })
    }

    /// A source document with a copy of a node, or of a document's content, stripped as the stylesheet says. This is
    /// how one stylesheet takes the result of another.
    pub fn copy_source(&self, node: &Node, uri: Option<&str>) -> Result<Node> {
        self.state.copy_source(node, uri)
    }

    /// Parses HTML as a browser does. Elements are in no namespace, and `id` attributes are IDs. The encoding is that
    /// of a byte-order mark, or else `encoding`, or else what a `meta` element says, or else UTF-8 or windows-1252.
    #[cfg(feature = "html")]
    pub fn parse_html(
        &self,
        bytes: &[u8],
        uri: Option<&str>,
        encoding: Option<flong_xml::encoding::Encoding>,
    ) -> Result<Node> {
        let text = html::decode(bytes, encoding, uri)?;
        self.state.assemble(uri, |assembler| {
            assembler.id_name = Some(flong_sef::QName::local_only("id"));
            html::parse(&text, &mut Events::new(Output::stream(self.forest(), assembler)))
        })
    }
}
