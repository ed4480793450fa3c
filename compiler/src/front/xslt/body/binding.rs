//! The values of variables and parameters (XSLT 3.0 §9).

use flong_sef as sef;
use flong_sef::{Coercion, Expr, Param, QName, WithParam};

use super::{BodyCompiler, node, string};
use crate::diagnostic::Fault;
use crate::front::xslt::syntax::Kind;
use crate::front::xslt::tree::Element;

impl BodyCompiler<'_> {
    /// The value that a variable-binding element gives, converted to its type or else the error `code`.
    pub fn variable_value(&mut self, element: &Element, name: &QName, code: &str) -> Expr {
        let value = if element.has("select") || element.has("as") {
            self.select_or_content(element)
        } else if element.children.is_empty() {
            string("", element)
        } else {
            node(sef::Kind::Document(Box::new((self.content(element), element.statics()))), element)
        };
        self.coerce(value, element, code, || format!("the value of ${name}"))
    }

    /// The default of an `xsl:param`, or `None` if it is explicitly or implicitly mandatory.
    pub fn default_value(&mut self, element: &Element, name: &QName) -> Option<Expr> {
        let has_default = element.has("select")
            || !element.children.is_empty()
            || self.session.declared_type(element).is_none_or(|declared| declared.occurs.allows_zero());
        (has_default && !element.is_set("required")).then(|| self.variable_value(element, name, "XTTE0600"))
    }

    /// The `xsl:param` or `xsl:with-param` children of an element, whose names must differ.
    pub fn param_names<'e>(&self, parent: &'e Element, kind: Kind) -> Vec<(&'e Element, QName)> {
        let mut params: Vec<(&Element, QName)> = Vec::new();
        for element in parent.all(kind) {
            let name =
                if kind == Kind::Param { self.session.declared_name(element) } else { self.session.name(element) };
            let Some(name) = name else { continue };
            if params.iter().any(|(_, earlier)| *earlier == name) {
                let code = if kind == Kind::Param { "XTSE0580" } else { "XTSE0670" };
                self.session.report(element, "name", Fault::new(code, format!("two parameters are named ${name}")));
            }
            params.push((element, name));
        }
        params
    }

    /// What is applied to a value that is supplied for an `xsl:param`.
    pub(super) fn supplied_coercion(&self, element: &Element, name: &QName) -> Option<Coercion> {
        let declared = self.session.declared_type(element).filter(|declared| !declared.is_any())?;
        Some(Coercion::new(declared, "XTTE0590", format!("the value supplied for ${name}")))
    }

    /// Compiles the parameters of a template and brings them into scope.
    pub fn template_params(&mut self, template: &Element) -> Vec<Param> {
        let names = self.param_names(template, Kind::Param);
        let param = |(element, name): (&Element, QName)| {
            let (default, coercion) = (self.default_value(element, &name), self.supplied_coercion(element, &name));
            Param { slot: self.frame.bind(name.clone()), name, tunnel: element.is_set("tunnel"), coercion, default }
        };
        names.into_iter().map(param).collect()
    }

    pub(super) fn with_params(&mut self, parent: &Element) -> Vec<WithParam> {
        let names = self.param_names(parent, Kind::WithParam);
        // The target of `xsl:evaluate` has no `xsl:param`, so this is where its parameters get their required types.
        let code = if parent.kind == Kind::Evaluate { "XTTE0590" } else { "XTTE0570" };
        let param = |(element, name): (&Element, QName)| WithParam {
            value: self.variable_value(element, &name, code),
            name,
            tunnel: element.is_set("tunnel"),
        };
        names.into_iter().map(param).collect()
    }
}
