//! A result, as it is handed to the host.

use flong_sef::OutputFormat;

use crate::model::Sequence;

/// The form in which results are handed over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Delivery {
    /// As bytes, by the output definition.
    #[default]
    Serialized,
    /// As a document node, unless the output definition says `build-tree="no"`.
    Document,
    /// As the items that the stylesheet gave.
    Raw,
}

/// What a result holds, by the [`Delivery`] that was asked for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Content {
    /// In the encoding of the result's format.
    Bytes(Vec<u8>),
    /// A document node, or the raw items.
    Items(Sequence),
    /// It has gone to one of the transformation's [sinks](crate::Transformation::set_sinks).
    Written,
}

/// The principal result, or one that `xsl:result-document` wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ResultDocument {
    /// Absolute if the invocation has an output URI. Empty for a principal result without one.
    pub uri: String,
    /// The serialization parameters that apply to it.
    pub format: OutputFormat,
    /// The result itself.
    pub content: Content,
}

impl ResultDocument {
    #[doc(hidden)]
    pub fn new(uri: String, format: OutputFormat, content: Content) -> ResultDocument {
        ResultDocument { uri, format, content }
    }
}
