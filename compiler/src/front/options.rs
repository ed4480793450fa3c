//! The options of a compilation.

use std::rc::Rc;

use flong_runtime::{Compile, Error, Host, Sequence, Source};
use flong_sef::{Body, QName, Stylesheet};

/// The methods of `Compiler` say what each means.
#[derive(Clone)]
pub(crate) struct Options {
    pub host: Rc<dyn Host>,
    pub static_params: Vec<(QName, Sequence)>,
    pub libraries: Vec<Library>,
    pub embedded: Vec<(String, Vec<u8>)>,
    pub extension_namespaces: Vec<String>,
    #[cfg(feature = "schema")]
    pub schemas: Vec<Source>,
    #[cfg(feature = "schema")]
    pub schema_aware: bool,
    pub optimize: bool,
    pub assertions: bool,
    pub xslt1_rules: bool,
    pub streaming: bool,
    /// How many compilations are waiting for this one, through `fn:transform` in their static expressions.
    pub nesting: u32,
    pub later: LaterPhases,
}

/// A package that `xsl:use-package` may name.
#[derive(Clone)]
pub(crate) struct Library {
    pub source: Source,
    /// These two come before what the package says of itself.
    pub name: Option<String>,
    pub version: Option<String>,
}

/// The rest of the compiler, for the code that a front end runs or embeds: static expressions, and schemas' assertions.
#[derive(Clone, Copy)]
pub(crate) struct LaterPhases {
    /// Makes an expression ready to run in a stylesheet. The flag turns the optimizer on.
    pub expression: fn(&mut Body, &Stylesheet, bool) -> Result<(), Error>,
    /// A compiler for `fn:transform`.
    pub compiler: fn(Options) -> Rc<dyn Compile>,
}

impl Options {
    pub fn new(host: Rc<dyn Host>, later: LaterPhases) -> Options {
        let (static_params, libraries, embedded, extension_namespaces) = Default::default();
        Options {
            host,
            static_params,
            libraries,
            embedded,
            extension_namespaces,
            #[cfg(feature = "schema")]
            schemas: Vec::new(),
            #[cfg(feature = "schema")]
            schema_aware: false,
            optimize: true,
            assertions: true,
            xslt1_rules: false,
            streaming: true,
            nesting: 0,
            later,
        }
    }
}
