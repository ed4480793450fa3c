//! The attributes `type`, `validation` and `default-validation` (XSLT 3.0 §25.4).
//!
//! A stylesheet that is not schema-aware has no annotations to strip or preserve, and gets no code from here.

use flong_sef as sef;
use flong_sef::{Expr, TypeSort, Validation};

use super::{BodyCompiler, node};
use crate::diagnostic::Fault;
use crate::front::names;
use crate::front::xslt::syntax::Kind;
use crate::front::xslt::tree::Element;

fn wrap(value: Expr, validation: Validation, element: &Element) -> Expr {
    node(sef::Kind::Validate(Box::new((value, validation))), element)
}

impl BodyCompiler<'_> {
    /// What an instruction asks for in so many words.
    pub(super) fn stated_validation(&self, element: &Element) -> Option<Validation> {
        self.session.schema.get()?;
        if element.has("type") {
            return self.named_type(element).map(Validation::Type);
        }
        Some(match element.token("validation")? {
            "strict" => Validation::Strict,
            "lax" => Validation::Lax,
            "preserve" => Validation::Preserve,
            _ => Validation::Strip,
        })
    }

    /// The type in the attribute `type`.
    pub fn named_type(&self, element: &Element) -> Option<sef::QName> {
        let (schema, written) = (self.session.schema.get()?, element.token("type")?);
        let name = names::resolve(written, &element.namespaces, &element.scope.statics.default_element_namespace).ok();
        let fault = match name.as_ref().and_then(|name| schema.sort_of(name)) {
            Some(TypeSort::Complex) if element.kind == Kind::Attribute => {
                Fault::new("XTSE1530", format!("an attribute can't have the complex type {written}"))
            }
            Some(_) => return name,
            None => crate::front::xpath::unknown_type("XTSE1520", written, name.as_ref(), &*schema),
        };
        self.session.report(element, "type", fault);
        None
    }

    /// Applies an instruction's validation to what it constructs.
    pub(super) fn validated(&self, mut made: Expr, element: &Element) -> Expr {
        use Kind::*;
        if self.session.schema.get().is_none()
            || !matches!(element.kind, Foreign | Element | Attribute | Copy | CopyOf | Document)
        {
            return made;
        }
        match (self.validation(element), &mut made.kind) {
            (Validation::Preserve, sef::Kind::Element(it)) => {
                it.content = wrap(it.content.take(), Validation::Preserve, element)
            }
            (Validation::Preserve, sef::Kind::Copy(it)) => {
                it.content = wrap(it.content.take(), Validation::Preserve, element)
            }
            // An element strips its content unless it is told not to.
            (Validation::Preserve, _) | (Validation::Strip, sef::Kind::Element(_) | sef::Kind::Attribute(_)) => {}
            (validation, _) => return wrap(made, validation, element),
        }
        made
    }

    /// The content of `xsl:result-document`.
    pub(super) fn validated_result(&self, content: Expr, element: &Element) -> Expr {
        match self.validation(element) {
            _ if self.session.schema.get().is_none() => content,
            Validation::Preserve => content,
            Validation::Strip => wrap(content, Validation::Strip, element),
            validation => {
                wrap(node(sef::Kind::Document(Box::new((content, element.statics()))), element), validation, element)
            }
        }
    }

    fn validation(&self, element: &Element) -> Validation {
        let default = if element.scope.preserves_types { Validation::Preserve } else { Validation::Strip };
        self.stated_validation(element).unwrap_or(default)
    }
}
