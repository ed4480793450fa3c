//! The hook through which `xsl:evaluate` and `fn:transform` reach a compiler, if the host installs one.

use std::path::Path;
use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::{Body, QName, Statics, Stylesheet};

use crate::host::Host;
use crate::model::{Node, Sequence};

/// A compiler that a running stylesheet can call: see [`set_compiler`](crate::Transformation::set_compiler).
/// `flong_compiler::Compiler` is one. It is not for other crates to implement.
pub trait Compile {
    /// Compiles the target expression of `xsl:evaluate` against the running stylesheet, whose bodies may still be
    /// encoded. The result's parameters are `variables`, in order. It may call the public functions of
    /// `statics.package`, and with `sees_schema` name the types that the stylesheet imports. An error has its static
    /// code.
    ///
    /// With [`current_variable`] among the variables it is the target of `dyn:evaluate`, which may call any function
    /// that the package's own expressions may.
    #[doc(hidden)]
    fn xpath(
        &self,
        text: &str,
        statics: &Statics,
        variables: &[QName],
        sheet: &Stylesheet,
        sees_schema: bool,
    ) -> Result<Body>;

    /// Compiles the stylesheet of `fn:transform`.
    #[doc(hidden)]
    fn stylesheet(
        &self,
        source: &StylesheetSource,
        static_params: &[(QName, Sequence)],
        host: &Rc<dyn Host>,
    ) -> Result<Stylesheet>;
}

/// The variable that holds the value of `current()` for the target of `dyn:evaluate`.
#[doc(hidden)]
pub fn current_variable() -> QName {
    QName::new("flong", flong_sef::ns::INTERNAL, "current")
}

/// Where a stylesheet module or a package comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Source {
    /// An absolute URI, which the host reads. A fragment names an embedded stylesheet by its `id`.
    Uri(String),
    /// A document that is already decoded.
    Text {
        /// The XML.
        text: String,
        /// The URI against which its references are resolved.
        base_uri: Option<String>,
    },
    /// A document, or the element at which a stylesheet starts. Its own base URI is the default.
    Node {
        /// The document or the element.
        node: Node,
        /// The URI against which its references are resolved.
        base_uri: Option<String>,
    },
}

/// The stylesheet that `fn:transform` names.
#[doc(hidden)]
pub enum StylesheetSource {
    Given(Source),
    /// One of the library packages that the compiler was offered.
    Package {
        name: String,
        version: Option<String>,
    },
}

impl Source {
    /// A local file. A relative path starts from the working directory.
    pub fn file(path: impl AsRef<Path>) -> Source {
        Source::Uri(flong_xml::uri::from_path(path))
    }
}
