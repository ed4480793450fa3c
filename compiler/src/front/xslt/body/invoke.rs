//! The instructions that invoke templates, and `xsl:evaluate`.

use flong_sef as sef;
use flong_sef::{AtomicType, Axis, Coercion, Expr, ItemType, NodeTest, Occurs, SequenceType, TemplateId, WithParam};

use super::{BodyCompiler, node};
use crate::diagnostic::Fault;
use crate::front::xslt::package::{Sort, Symbol};
use crate::front::xslt::syntax::Kind;
use crate::front::xslt::tree::Element;

impl BodyCompiler<'_> {
    pub(super) fn apply_templates(&mut self, element: &Element) -> sef::Kind {
        let name = match element.token("mode") {
            Some("#current") => None,
            None | Some("#default") => Some(element.scope.default_mode.clone()),
            Some("#unnamed") => Some(None),
            Some(token) => {
                let name = self.session.resolve(element, "mode", token, "XTSE0020");
                name.inspect(|name| self.session.check_unreserved(element, "mode", name)).map(Some)
            }
        };
        let mode = name.map(|name| self.names.program.mode(self.session, self.names.package, element, name.as_ref()));
        let select = self.optional(element, "select").or_else(|| element.first(Kind::Sort).map(|_| children(element)));
        let select = select.map(|selection| self.sorted(selection, element));
        sef::Kind::ApplyTemplates(Box::new(sef::ApplyTemplates {
            select,
            mode,
            params: self.with_params(element),
            tail: false,
        }))
    }

    pub(super) fn apply_imports(&mut self, element: &Element) -> sef::Kind {
        if let Some((Sort::Template, within)) = self.names.within
            && within.declaration().overrides.is_some()
            && within.element().has("match")
        {
            let fault = Fault::new("XTSE3460", "a rule within xsl:override can't use xsl:apply-imports");
            self.session.report(element, "", fault.hint("xsl:next-match invokes the overridden rule"));
        }
        sef::Kind::ApplyImports(self.with_params(element))
    }

    pub(super) fn call_template(&mut self, element: &Element) -> sef::Kind {
        let mut params = self.with_params(element);
        let Some(name) = self.session.name(element) else { return sef::Kind::Empty };
        let missing = || {
            let known = self.names.all(Sort::Template).map(|symbol| symbol.name.to_string());
            Fault::new("XTSE0650", format!("there is no template named {name}")).suggest(name.lexical(), known)
        };
        match self.names.find(&Symbol::new(Sort::Template, name.clone())).and_then(|found| found.ok_or_else(missing)) {
            Ok(id) => {
                self.match_params(element, self.names.program.definition(Sort::Template, id).element(), &mut params);
                sef::Kind::CallTemplate(Box::new(sef::CallTemplate { template: TemplateId(id), params, tail: false }))
            }
            Err(fault) => {
                self.session.report(element, "name", fault);
                sef::Kind::Empty
            }
        }
    }

    /// Checks a call's parameters against the template's. XSLT 1.0 allows surplus ones, which are dropped.
    fn match_params(&self, call: &Element, template: &Element, params: &mut Vec<WithParam>) {
        let callee = template.token("name").unwrap_or_default();
        let mut declared = Vec::new();
        for param in template.all(Kind::Param).filter(|param| !param.is_set("tunnel")) {
            let Some(name) = self.session.name(param) else { continue };
            if param.is_set("required") && !params.iter().any(|given| !given.tunnel && given.name == name) {
                self.session.error(call, "XTSE0690", format!("the template {callee} requires the parameter ${name}"));
            }
            declared.push(name);
        }
        for surplus in params.extract_if(.., |given| !given.tunnel && !declared.contains(&given.name)) {
            if !call.is_backwards() {
                let fault = Fault::new("XTSE0680", format!("the template {callee} has no parameter ${}", surplus.name));
                let fault = fault.suggest(surplus.name.lexical(), declared.iter().map(ToString::to_string));
                let given =
                    call.all(Kind::WithParam).find(|given| self.session.name(given).as_ref() == Some(&surplus.name));
                self.session.report(given.unwrap_or(call), "name", fault);
            }
        }
    }

    pub(super) fn evaluate(&mut self, element: &Element) -> sef::Kind {
        self.session.note_compiler_needed();
        let as_text = Coercion::new(
            SequenceType::atomic(AtomicType::String, Occurs::One),
            "XPTY0004",
            "the xpath of xsl:evaluate",
        );
        let xpath = node(sef::Kind::Coerce(Box::new((self.expression(element, "xpath"), as_text))), element);
        sef::Kind::Evaluate(Box::new(sef::Evaluate {
            xpath,
            result: self
                .session
                .declared_type(element)
                .map(|to| Coercion::new(to, "XPTY0004", "the result of xsl:evaluate")),
            base_uri: self.template(element, "base-uri"),
            context_item: self.optional(element, "context-item"),
            namespace_context: self.optional(element, "namespace-context"),
            with_params: self.optional(element, "with-params"),
            schema_aware: self.template(element, "schema-aware"),
            params: self.with_params(element),
            statics: element.statics(),
        }))
    }
}

/// The default selection of `xsl:apply-templates`, spelled out so that it can be sorted.
fn children(element: &Element) -> Expr {
    let as_node =
        Coercion::new(SequenceType::one(ItemType::NODE), "XTTE0510", "the context item of xsl:apply-templates");
    let context = node(sef::Kind::Coerce(Box::new((node(sef::Kind::ContextItem, element), as_node))), element);
    node(sef::Kind::Path(Box::new([context, node(sef::Kind::Step(Axis::Child, NodeTest::Any), element)])), element)
}
