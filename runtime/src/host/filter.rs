//! The external filters of STX (§5.18) that a host provides.

use flong_atomic::Result;
use flong_sef::QName;

use crate::host::compile::Source;
use crate::model::{Node, Receiver, Sequence};

/// The filter method that posts its input to the URL in its parameter `target`, and gives the response.
pub const HTTP_POST_FILTER: &str = "http://www.ietf.org/rfc/rfc2616.txt#POST";

/// Processes the part of a document that an instruction with `filter-method` hands over.
pub trait Filter {
    /// What is sent to `result` takes the place of the input. Namespaces are declared as its names need them.
    fn run(&self, call: &FilterCall, result: &mut dyn Receiver) -> Result<()>;
}

/// One use of a [`Filter`].
#[non_exhaustive]
pub struct FilterCall<'a> {
    /// A document node, whose children are the nodes to be processed.
    pub input: &'a Node,
    /// What `filter-src` names: a URI, or the content of a buffer.
    pub source: Option<&'a Source>,
    /// The instruction's `stx:with-param` children. A node has been replaced by its string value.
    pub params: &'a [(QName, Sequence)],
}
