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

/// Sends a body to a URL, and gives the response.
#[cfg(feature = "native")]
pub(crate) type Post = dyn Fn(&str, &[u8]) -> std::io::Result<crate::host::Resource> + Send + Sync;

#[cfg(feature = "native")]
pub(crate) struct PostFilter(pub std::sync::Arc<Post>);

#[cfg(feature = "native")]
impl Filter for PostFilter {
    fn run(&self, call: &FilterCall, result: &mut dyn Receiver) -> Result<()> {
        use flong_atomic::err;

        use crate::input::parse::{ParseOptions, parse_bytes};

        let target = call.params.iter().find(|param| param.0.is("", "target")).and_then(|param| param.1.first());
        let target =
            target.ok_or_else(|| err!(FLNG0041, "the HTTP POST filter needs the parameter target"))?.string()?;
        let format = flong_sef::OutputFormat::new([("method", "xml")]);
        let body = crate::serialize::to_bytes(&[call.input.clone().into()], &format)?;
        let response = self.0(&target, &body).map_err(|cause| err!(FODC0002, "cannot post to {target}: {cause}"))?;
        if response.bytes.is_empty() {
            return Ok(());
        }
        let options = ParseOptions { uri: Some(&response.uri), ..ParseOptions::default() };
        parse_bytes(&response.bytes, options, &crate::host::NoHost, &crate::model::Forest::new())?.send(result)
    }
}
