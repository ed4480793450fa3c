//! The compiler of stylesheets: its options, and its ways in.

use std::path::Path;
use std::rc::Rc;

use flong_runtime::{Host, Node, Sequence, Source};
use flong_sef::{QName, Stylesheet};

use crate::diagnostic::Diagnostics;
use crate::front::options::{LaterPhases, Library, Options};
#[cfg(feature = "schema")]
use crate::front::schema::{CompiledSchemas, Reader};
use crate::front::xslt::{Input, Session};
use crate::pipeline;

/// Compiles stylesheets. It also serves as the runtime's [`Compile`](flong_runtime::Compile) hook.
///
/// The same sources and options always give the same stylesheet.
#[derive(Clone)]
pub struct Compiler {
    pub(super) options: Options,
}

/// The outcome of a compilation that found no error.
#[derive(Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// What [`Program::new`](flong_runtime::Program::new) takes, and [`Stylesheet::to_bytes`] saves as a SEF.
    pub stylesheet: Stylesheet,
    /// What is doubtful in the stylesheet, but allowed.
    pub warnings: Diagnostics,
    /// The static parameters that the stylesheet declares.
    pub static_params: Vec<QName>,
}

impl Compiler {
    /// A compiler that reads modules, and whatever static expressions ask for, through `host`.
    pub fn new(host: Rc<dyn Host>) -> Compiler {
        let later = LaterPhases { expression: pipeline::expression, compiler: |options| Rc::new(Compiler { options }) };
        Compiler { options: Options::new(host, later) }
    }

    /// Sets a static parameter. One that the stylesheet does not declare is ignored.
    pub fn static_param(mut self, name: QName, value: impl Into<Sequence>) -> Compiler {
        self.options.static_params.push((name, value.into()));
        self
    }

    /// Offers a library package, under the name and version that it declares. Of several versions that an
    /// `xsl:use-package` accepts, the latest is used.
    pub fn package(mut self, source: Source) -> Compiler {
        self.options.libraries.push(Library { source, name: None, version: None });
        self
    }

    /// As [`Compiler::package`], and also under this name and, if one is given, this version.
    pub fn named_package(mut self, name: &str, version: Option<&str>, source: Source) -> Compiler {
        self.options.libraries.push(Library {
            source,
            name: Some(name.to_owned()),
            version: version.map(str::to_owned),
        });
        self
    }

    /// Packs a file into the stylesheet, which then reads the absolute URI `uri` from there.
    pub fn embed(mut self, uri: &str, content: Vec<u8>) -> Compiler {
        self.options.embedded.push((uri.to_owned(), content));
        self
    }

    /// Leaves the functions of a namespace for the host to bind while running, as those of `js:` always are.
    pub fn extension_namespace(mut self, uri: &str) -> Compiler {
        self.options.extension_namespaces.push(uri.to_owned());
        self
    }

    /// Adds a schema to those that the stylesheet imports, which come before it. An `xsl:import-schema` for its
    /// namespace then needs no location.
    #[cfg(feature = "schema")]
    pub fn schema(mut self, source: Source) -> Compiler {
        self.options.schemas.push(source);
        self
    }

    /// Whether a stylesheet that imports no schema and validates nothing sees the types of a validated source. It
    /// does not by default, which lets the optimizer assume more.
    #[cfg(feature = "schema")]
    pub fn schema_aware(self, schema_aware: bool) -> Compiler {
        Compiler { options: Options { schema_aware, ..self.options } }
    }

    /// Whether the optimizer runs. It does by default.
    pub fn optimize(self, optimize: bool) -> Compiler {
        Compiler { options: Options { optimize, ..self.options } }
    }

    /// Whether `xsl:assert` is checked. It is by default.
    pub fn assertions(self, assertions: bool) -> Compiler {
        Compiler { options: Options { assertions, ..self.options } }
    }

    /// Whether a stylesheet whose principal module has version 1.0 follows XSLT 1.0 itself, rather than what XSLT 3.0
    /// says of such stylesheets: numbers are written without exponents, errors are recovered from where XSLT 1.0 allows
    /// that, and HTML is version 4. It does not by default.
    pub fn xslt1_rules(self, xslt1_rules: bool) -> Compiler {
        Compiler { options: Options { xslt1_rules, ..self.options } }
    }

    /// Whether what is declared streamable is streamed, and is error XTSE3430 if it can't be. It is by default.
    /// Otherwise such declarations are ignored, and documents are read as trees.
    pub fn streaming(self, streaming: bool) -> Compiler {
        Compiler { options: Options { streaming, ..self.options } }
    }

    /// Compiles a stylesheet or a package, with all the modules that it includes and imports.
    pub fn compile(&self, source: &Source) -> Result<Compiled, Diagnostics> {
        self.compile_input(source.into())
    }

    /// Compiles a local file, which the host reads by its `file:` URI.
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Compiled, Diagnostics> {
        self.compile(&Source::file(path))
    }

    /// Compiles what the host reads at an absolute URI.
    pub fn compile_uri(&self, uri: &str) -> Result<Compiled, Diagnostics> {
        self.compile_input(Input::Uri(uri))
    }

    /// Compiles text. Without a base URI, it can refer to other modules only by absolute URIs.
    pub fn compile_text(&self, text: &str, base_uri: Option<&str>) -> Result<Compiled, Diagnostics> {
        self.compile_input(Input::Text(text, base_uri))
    }

    /// Compiles a document, or the element at which a stylesheet starts.
    pub fn compile_node(&self, node: &Node) -> Result<Compiled, Diagnostics> {
        self.compile_input(Input::Node(node, None))
    }

    /// Reads schema documents, with all that they include and import. They extend `base`, whose own components
    /// come before any of the same name.
    #[cfg(feature = "schema")]
    pub fn compile_schemas(
        &self,
        sources: &[Source],
        base: Option<&flong_runtime::Schemas>,
    ) -> Result<CompiledSchemas, Diagnostics> {
        let mut reader = Reader::new(&self.options, base);
        sources.iter().for_each(|source| reader.add(source));
        reader.finish()
    }

    pub(super) fn compile_input(&self, input: Input) -> Result<Compiled, Diagnostics> {
        let _limits = flong_atomic::limits::enforce(self.options.host.limits());
        let _notation = flong_atomic::xslt1::Scope::new(false);
        flong_sef::with_ample_stack(|| {
            let session = Session::new(&self.options);
            let Some(stylesheet) = pipeline::stylesheet(&session, input) else {
                return Err(session.into_diagnostics());
            };
            Ok(Compiled {
                stylesheet,
                static_params: session.static_params.take(),
                warnings: session.into_diagnostics(),
            })
        })
    }
}
