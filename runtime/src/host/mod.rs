//! Everything outside the runtime: files, the clock, the environment and messages.

pub(crate) mod compile;
pub(crate) mod deadline;
#[cfg(feature = "stx")]
pub(crate) mod filter;
pub(crate) mod results;
#[cfg(feature = "native")]
pub(crate) mod sandbox;

use std::io;
use std::time::Duration;

use flong_atomic::{Limits, Result};
use flong_sef::{QName, Statics};

use crate::host::results::Delivery;
use crate::model::{Node, Sequence};

/// The content of a URI.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Resource {
    /// The URI it was found at, which is its base URI.
    pub uri: String,
    /// The content, not yet decoded.
    pub bytes: Vec<u8>,
    /// The encoding, if the host knows it.
    pub encoding: Option<String>,
}

impl Resource {
    /// Content in an encoding that the host does not know.
    pub fn new(uri: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Resource {
        Resource { uri: uri.into(), bytes: bytes.into(), encoding: None }
    }

    /// The same content, with the name of its encoding, such as a `Content-Type` header gives.
    pub fn with_encoding(self, encoding: Option<String>) -> Resource {
        Resource { encoding, ..self }
    }

    /// As [`Host::open`] gives it.
    pub fn into_reader(self) -> (String, Box<dyn io::Read>) {
        (self.uri, Box::new(io::Cursor::new(self.bytes)))
    }
}

/// An `xsl:message`.
#[non_exhaustive]
pub struct Message {
    /// A document node.
    pub content: Node,
    /// It ends the transformation, unless `xsl:try` catches that.
    pub terminate: bool,
    /// Its `error-code`, which is XTMM9000 by default.
    pub code: QName,
}

/// A call of a function that the host binds. Its arguments are as the stylesheet gave them.
#[non_exhaustive]
pub struct ExtensionCall<'a> {
    /// The name of the function.
    pub name: &'a QName,
    /// A value for each argument.
    pub args: &'a [Sequence],
    /// The static context of the call.
    #[doc(hidden)]
    pub statics: &'a Statics,
}

/// The runtime does all its I/O through this. The defaults give access to nothing.
pub trait Host {
    /// Reads an absolute URI: a module, a document or text.
    fn read(&self, uri: &str) -> io::Result<Resource> {
        Err(io::Error::new(io::ErrorKind::PermissionDenied, format!("this host does not read {uri}")))
    }

    /// Opens an absolute URI as a streamed document, and also gives the URI that it was found at. The default reads
    /// it whole.
    fn open(&self, uri: &str) -> io::Result<(String, Box<dyn io::Read>)> {
        self.read(uri).map(Resource::into_reader)
    }

    /// Reads an external entity or DTD, by its absolute system identifier. `None` declines.
    fn read_entity(&self, _system_id: &str, _public_id: Option<&str>) -> io::Result<Option<Resource>> {
        Ok(None)
    }

    /// Whether the external subset that a source's DOCTYPE names is asked for at all.
    fn reads_external_dtds(&self) -> bool {
        true
    }

    /// The tree that `doc()` is to give for an absolute URI. `None` leaves the URI to be read and parsed.
    #[cfg(feature = "embedding")]
    fn document(&self, _uri: &str) -> Option<Result<Node>> {
        None
    }

    /// The URIs of the files in a folder, sorted.
    fn list(&self, folder: &str, _recurse: bool) -> io::Result<Vec<String>> {
        Err(io::Error::new(io::ErrorKind::PermissionDenied, format!("this host does not list {folder}")))
    }

    /// A collection that the host defines. No URI is the default collection. `None` leaves the URI to be read as
    /// a folder.
    fn collection(&self, _uri: Option<&str>) -> Option<Result<Sequence>> {
        None
    }

    /// Whether the host binds an extension function, with this arity or with any.
    fn has_function(&self, _name: &QName, _arity: Option<usize>) -> bool {
        false
    }

    /// Calls an extension function. `None` if the host does not bind it.
    fn call_function(&self, _call: ExtensionCall) -> Option<Result<Sequence>> {
        None
    }

    /// The filter that an STX sheet names with `filter-method`. It comes before a built-in one.
    #[cfg(feature = "stx")]
    fn filter(&self, _method: &str) -> Option<std::rc::Rc<dyn crate::host::filter::Filter>> {
        None
    }

    /// The form in which to hand over a secondary result, if not that of the principal one.
    fn delivery(&self, _uri: &str) -> Option<Delivery> {
        None
    }

    /// Takes a secondary result of a run that has succeeded. `None` leaves it among those that the run returns.
    #[cfg(feature = "embedding")]
    fn take_result(&self, _result: &crate::host::results::ResultDocument) -> Option<Result<()>> {
        None
    }

    /// What transformations, compilations and the parsing of documents may use.
    fn limits(&self) -> Limits {
        Limits::default()
    }

    /// Called many thousand times a second while a transformation runs. An error ends it, and `xsl:try` does not catch
    /// that.
    fn check_interrupt(&self) -> Result<()> {
        Ok(())
    }

    /// Takes each `xsl:message` as it is written.
    fn message(&self, _message: &Message) {}

    /// Takes a warning about something that the transformation has skipped or recovered from.
    fn warning(&self, _text: &str) {}

    /// The output of `fn:trace`.
    fn trace(&self, _text: &str) {}

    /// The time since 1970 began in UTC, and the implicit time zone in minutes.
    fn now(&self) -> (Duration, i16) {
        (Duration::ZERO, 0)
    }

    /// The environment variables that a stylesheet may see.
    fn environment(&self) -> Vec<(String, String)> {
        Vec::new()
    }
}

/// A host with no access to anything.
pub struct NoHost;

impl Host for NoHost {}
