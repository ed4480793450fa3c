//! The hook through which `xsl:evaluate` and `fn:transform` reach a compiler, if the host installs one.

use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::{Body, QName, Statics, Stylesheet};

use crate::{Host, Node, Sequence};

pub trait Compile {
    /// Compiles the target expression of `xsl:evaluate` against the running stylesheet, whose bodies may still be
    /// encoded. The result's parameters are `variables`, in order. It may call the public functions of
    /// `statics.package`. An error has its static code.
    ///
    /// With [`current_variable`] among the variables it is the target of `dyn:evaluate`, which may call any function
    /// that the package's own expressions may.
    fn xpath(&self, text: &str, statics: &Statics, variables: &[QName], sheet: &Stylesheet) -> Result<Body>;

    /// Compiles the stylesheet of `fn:transform`.
    fn stylesheet(
        &self,
        source: &StylesheetSource,
        static_params: &[(QName, Sequence)],
        host: &Rc<dyn Host>,
    ) -> Result<Stylesheet>;
}

/// The variable that holds the value of `current()` for the target of `dyn:evaluate`.
pub fn current_variable() -> QName {
    QName::new("flong", flong_sef::ns::INTERNAL, "current")
}

pub enum StylesheetSource {
    /// An absolute URI.
    Location(String),
    Text {
        text: String,
        base_uri: Option<String>,
    },
    Node {
        node: Node,
        base_uri: Option<String>,
    },
    Package {
        name: String,
        version: Option<String>,
    },
}
