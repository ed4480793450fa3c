//! Builds trees from XML text.

use std::rc::Rc;

use flong_atomic::{Result, err};
use flong_sef::NameTest;

use crate::{Forest, Host, Node};

#[derive(Clone, Copy, Default)]
pub struct ParseOptions<'a> {
    /// The base URI, and the name of the document in errors.
    pub uri: Option<&'a str>,
    /// The URI is also the document's `document-uri`.
    pub is_document_uri: bool,
    /// `xsl:strip-space` (true) and `xsl:preserve-space` (false). The first test that matches decides.
    pub space_rules: &'a [(NameTest, bool)],
    /// Record the positions of elements and attributes.
    pub positions: bool,
    /// The text is an external parsed entity, as for `fn:parse-xml-fragment`.
    pub fragment: bool,
}

/// Parses a document in whatever encoding it has. Malformed input is FODC0002, with its place.
pub fn parse_bytes(_bytes: &[u8], _options: ParseOptions, _host: &dyn Host, _forest: &Rc<Forest>) -> Result<Node> {
    Err(err!(FODC0002, "no XML parser is linked"))
}

/// As [`parse_bytes`], for text that is already decoded.
pub fn parse_text(text: &str, options: ParseOptions, host: &dyn Host, forest: &Rc<Forest>) -> Result<Node> {
    parse_bytes(text.as_bytes(), options, host, forest)
}
