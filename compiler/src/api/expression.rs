//! XPath expressions outside any stylesheet.

use flong_runtime::{Expression, Limits, Program};
use flong_sef::{Binding, Body, DecimalFormat, Package, QName, StaticContext, Statics, Stylesheet, ns};

use crate::diagnostic::{Diagnostic, Diagnostics, Fault};
use crate::front::xpath::{Declarations, stand_alone};
use crate::pipeline;

/// The static context of stand-alone expressions.
///
/// The prefixes `xs`, `xsi`, `fn`, `math`, `map`, `array` and `err` are declared from the start.
///
/// ```
/// use std::rc::Rc;
///
/// use flong_compiler::XPathCompiler;
/// use flong_runtime::{Atomic, Item, NoHost, QName, Transformation};
///
/// let xpath = XPathCompiler::new().variable(QName::local_only("n")).compile("sum(1 to $n)")?;
/// let transformation = Transformation::new(&xpath.program, Rc::new(NoHost));
/// let result = transformation.evaluate(&xpath.expression, None, &mut [Item::Atomic(Atomic::integer(4)).into()])?;
/// assert_eq!(result[0].string()?.as_str(), "10");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct XPathCompiler {
    context: StaticContext,
    variables: Vec<QName>,
    decimal_formats: Vec<(Option<QName>, DecimalFormat)>,
    extensions: Extensions,
    optimize: bool,
    limits: Limits,
}

/// The namespaces whose functions the host binds, and the schemas in scope.
#[derive(Clone, Default)]
struct Extensions(Vec<String>, flong_sef::SchemaLink);

impl Declarations for Extensions {
    fn extension_namespaces(&self) -> &[String] {
        &self.0
    }

    fn schema(&self) -> Option<&flong_sef::SchemaLink> {
        Some(&self.1)
    }
}

/// A compiled expression, which any transformation of its program can evaluate.
#[derive(Clone)]
#[non_exhaustive]
pub struct XPath {
    /// What to make a [`Transformation`](flong_runtime::Transformation) of.
    pub program: Program,
    /// What to give to its [`evaluate`](flong_runtime::Transformation::evaluate).
    pub expression: Expression,
}

impl Default for XPathCompiler {
    fn default() -> XPathCompiler {
        let bindings = [
            ("xs", ns::XS),
            ("xsi", ns::XSI),
            ("fn", ns::FN),
            ("math", ns::MATH),
            ("map", ns::MAP),
            ("array", ns::ARRAY),
            ("err", ns::ERR),
        ];
        let namespaces = bindings.into_iter().map(|(prefix, uri)| Binding::new(prefix, uri)).collect();
        let context = StaticContext { namespaces, ..StaticContext::default() };
        let (variables, decimal_formats, extensions) = Default::default();
        XPathCompiler { context, variables, decimal_formats, extensions, optimize: true, limits: Limits::default() }
    }
}

impl XPathCompiler {
    /// A context with the standard prefixes, and no variables.
    pub fn new() -> XPathCompiler {
        XPathCompiler::default()
    }

    /// Declares a prefix. The empty prefix sets the default namespace of elements and types.
    pub fn namespace(mut self, prefix: &str, uri: &str) -> XPathCompiler {
        if prefix.is_empty() {
            self.context.default_element_namespace = uri.to_owned();
        }
        self.context.namespaces = self.context.namespaces.with([Binding::new(prefix, uri)]);
        self
    }

    /// Declares a variable. Values are supplied in the order of these declarations.
    pub fn variable(mut self, name: QName) -> XPathCompiler {
        self.variables.push(name);
        self
    }

    /// Sets the static base URI, against which `doc()` and its like resolve relative URIs.
    pub fn base_uri(mut self, uri: &str) -> XPathCompiler {
        self.context.base_uri = Some(uri.into());
        self
    }

    /// Declares a decimal format. `None` is the unnamed one.
    pub fn decimal_format(mut self, name: Option<QName>, format: DecimalFormat) -> XPathCompiler {
        self.decimal_formats.push((name, format));
        self
    }

    /// Sets the default collation, by its absolute URI.
    pub fn default_collation(mut self, uri: &str) -> XPathCompiler {
        self.context.collation = Some(uri.to_owned());
        self
    }

    /// Turns XPath 1.0 compatibility mode on or off.
    pub fn backwards_compatible(mut self, backwards: bool) -> XPathCompiler {
        self.context.backwards = backwards;
        self
    }

    /// Leaves the functions of a namespace for the host to bind, as those of `js:` always are.
    pub fn extension_namespace(mut self, uri: &str) -> XPathCompiler {
        self.extensions.0.push(uri.to_owned());
        self
    }

    /// Brings the types and declarations of schemas into scope, and lets the expression meet typed nodes.
    #[cfg(feature = "schema")]
    pub fn schemas(mut self, schemas: std::sync::Arc<flong_runtime::Schemas>) -> XPathCompiler {
        self.extensions.1 = flong_sef::SchemaLink::default();
        self.extensions.1.set(schemas);
        self
    }

    /// Whether the optimizer runs. It does by default.
    pub fn optimize(self, optimize: bool) -> XPathCompiler {
        XPathCompiler { optimize, ..self }
    }

    /// The limits for compiling, of which `expression_depth` matters. Those for evaluating come from the host.
    pub fn limits(self, limits: Limits) -> XPathCompiler {
        XPathCompiler { limits, ..self }
    }

    /// Compiles an expression. A failure shows the place in `text`.
    pub fn compile(&self, text: &str) -> Result<XPath, Diagnostics> {
        let (stylesheet, body) = self.compile_tree(text)?;
        let link = || {
            let program = Program::new(stylesheet)?;
            Ok(XPath { expression: program.link(body)?, program })
        };
        link().map_err(|error: flong_runtime::Error| report(text, Fault::from(&error)))
    }

    /// The checked tree, and the stylesheet that holds its decimal formats.
    #[doc(hidden)]
    pub fn compile_tree(&self, text: &str) -> Result<(Stylesheet, Body), Diagnostics> {
        let _limits = flong_atomic::limits::enforce(self.limits);
        let _notation = flong_atomic::xslt1::Scope::new(false);
        let package = Package { decimal_formats: self.decimal_formats.clone(), ..Package::default() };
        let extension_namespaces = self.extensions.0.clone();
        let schema = self.extensions.1.clone();
        let features = Vec::from_iter(schema.get().map(|_| flong_sef::Feature::Schema));
        let stylesheet =
            Stylesheet { packages: vec![package], extension_namespaces, features, schema, ..Stylesheet::default() };
        let statics = Statics::from(self.context.clone());
        match compile_body(text, &statics, &self.variables, &self.extensions, &stylesheet, self.optimize) {
            Ok(body) => Ok((stylesheet, body)),
            Err(fault) => Err(report(text, fault)),
        }
    }
}

fn report(text: &str, fault: Fault) -> Diagnostics {
    let span = fault.span.clone().unwrap_or(0..text.len());
    Diagnostic::within(fault, "", text, span).into()
}

/// Compiles an expression as a body whose parameters are `variables`.
pub(super) fn compile_body(
    text: &str,
    statics: &Statics,
    variables: &[QName],
    declarations: &dyn Declarations,
    stylesheet: &Stylesheet,
    optimize: bool,
) -> Result<Body, Fault> {
    flong_sef::with_ample_stack(|| {
        let mut body = stand_alone(text, statics, variables, declarations)?;
        pipeline::expression(&mut body, stylesheet, optimize).map_err(|error| Fault::from(&error))?;
        Ok(body)
    })
}
