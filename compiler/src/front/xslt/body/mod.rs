//! Compiles sequence constructors, and the expressions, patterns and value templates in attributes.

mod binding;
mod construct;
mod control;
mod exslt;
mod interactive;
mod invoke;
mod names;
mod soxt;
mod validation;

use flong_sef as sef;
use flong_sef::{Coercion, Condition, Expr, Let, Pattern, QName, StaticContext, ns};

use super::excerpt::Part;
use super::package::{Definition, Program, Sort};
use super::session::Session;
use super::syntax::Kind;
use super::tree::{Attribute, Child, Element};
use crate::diagnostic::Fault;
use crate::front::xpath::{Alternative, Dialect, Frame, Lowering};
use control::IterationParam;
pub(crate) use exslt::function_value;
use names::Names;

/// The most local variables that may be in scope at once. Each nests what follows it one level deeper.
const MAX_VARIABLES: usize = 3000;

/// Compiles the code of one frame.
pub(crate) struct BodyCompiler<'a> {
    session: &'a Session<'a>,
    names: Names<'a>,
    pub frame: Frame,
    /// The parameters of the innermost `xsl:iterate`.
    iteration: Option<Vec<IterationParam>>,
}

pub(crate) fn node(kind: sef::Kind, element: &Element) -> Expr {
    Expr::new(kind, element.location())
}

fn string(text: &str, element: &Element) -> Expr {
    node(sef::Kind::String(text.into()), element)
}

/// An expression that raises a dynamic error.
pub(crate) fn fail(element: &Element, code: &str, message: String) -> Expr {
    node(sef::Kind::Fail(Box::new((QName::new("err", ns::ERR, code), message))), element)
}

/// The concatenation of `parts`, with nested sequences flattened.
pub(crate) fn sequence(mut parts: Vec<Expr>, element: &Element) -> Expr {
    parts.retain(|part| !part.is_empty());
    if parts.len() < 2 {
        return parts.pop().unwrap_or_else(|| node(sef::Kind::Empty, element));
    }
    if parts.iter().any(|part| matches!(part.kind, sef::Kind::Sequence(_))) {
        for part in std::mem::take(&mut parts) {
            match part.kind {
                sef::Kind::Sequence(items) => parts.extend(items),
                _ => parts.push(part),
            }
        }
    }
    node(sef::Kind::Sequence(parts), element)
}

impl<'a> BodyCompiler<'a> {
    /// `within` is the named component that the code belongs to, if any.
    pub fn new(
        session: &'a Session<'a>,
        program: &'a Program,
        package: usize,
        within: Option<(Sort, &'a Definition)>,
    ) -> Self {
        Self { session, names: Names { session, program, package, within }, frame: Frame::default(), iteration: None }
    }

    fn lowering<'b>(&'b mut self, element: &'b Element) -> Lowering<'b> {
        Lowering::new(&element.scope.statics, element.location(), &mut self.frame, &self.names, Dialect::Xslt)
    }

    /// The expression in an attribute that may be absent.
    pub fn optional(&mut self, element: &Element, local: &str) -> Option<Expr> {
        let lowered = self.lowering(element).expression(element.get(local)?);
        Some(lowered.map_err(|fault| self.session.report(element, local, fault)).unwrap_or_default())
    }

    /// The expression in a required attribute.
    pub fn expression(&mut self, element: &Element, local: &str) -> Expr {
        self.optional(element, local).unwrap_or_default()
    }

    /// An expression of the compiler's own, in the context of `element`.
    pub fn generated(&mut self, element: &Element, text: &str) -> Expr {
        let lowered = self.lowering(element).expression(text);
        lowered.map_err(|fault| self.session.report(element, "", Fault { span: None, ..fault })).unwrap_or_default()
    }

    fn alternatives(&mut self, element: &Element, local: &str) -> Vec<Alternative> {
        let Some(text) = element.get(local) else { return Vec::new() };
        self.lowering(element)
            .pattern(text)
            .map_err(|fault| self.session.report(element, local, fault))
            .unwrap_or_default()
    }

    pub fn pattern(&mut self, element: &Element, local: &str) -> Option<Pattern> {
        let mut patterns: Vec<_> = self.alternatives(element, local).into_iter().map(|found| found.pattern).collect();
        if patterns.len() < 2 { patterns.pop() } else { Some(Pattern::Union(patterns)) }
    }

    /// The value template in an attribute that may be absent.
    fn template(&mut self, element: &Element, local: &str) -> Option<Expr> {
        Some(self.attribute_template(element, element.find(local)?))
    }

    fn template_or(&mut self, element: &Element, local: &str, default: &str) -> Expr {
        self.template(element, local).unwrap_or_else(|| string(default, element))
    }

    fn attribute_template(&mut self, element: &Element, attribute: &Attribute) -> Expr {
        let lowered = self.lowering(element).value_template(&attribute.value, element.is_backwards());
        lowered.map_err(|fault| self.session.report_in(element, attribute, fault)).unwrap_or_default()
    }

    /// A text node from a text child of `parent`.
    fn text(&mut self, parent: &Element, text: &str, raw: bool) -> Expr {
        let value = if parent.scope.expand_text {
            // XPath 1.0 compatibility mode never applies to a text value template (XSLT 3.0 §3.9.1).
            let statics = &parent.scope.statics;
            let modern =
                statics.backwards.then(|| StaticContext { backwards: false, ..StaticContext::clone(statics) }.into());
            let lowering = Lowering::new(
                modern.as_ref().unwrap_or(statics),
                parent.location(),
                &mut self.frame,
                &self.names,
                Dialect::Xslt,
            );
            let lowered = lowering.value_template(text, false);
            lowered.map_err(|fault| self.session.report_at(parent.place, Part::Text(text), fault)).unwrap_or_default()
        } else {
            string(text, parent)
        };
        node(sef::Kind::Text(Box::new(value), raw), parent)
    }

    /// Converts a value to the type in the `as` attribute of `element`, if it has one.
    pub fn coerce(&self, value: Expr, element: &Element, code: &str, role: impl FnOnce() -> String) -> Expr {
        match self.session.declared_type(element).filter(|declared| !declared.is_any()) {
            Some(declared) => {
                node(sef::Kind::Coerce(Box::new((value, Coercion::new(declared, code, role())))), element)
            }
            None => value,
        }
    }

    pub fn select_or_content(&mut self, element: &Element) -> Expr {
        self.optional(element, "select").unwrap_or_else(|| self.content(element))
    }

    fn content_of(&mut self, element: Option<&Element>) -> Expr {
        element.map(|element| self.content(element)).unwrap_or_default()
    }

    /// The sequence constructor within an element.
    pub fn content(&mut self, parent: &Element) -> Expr {
        let mark = self.frame.mark();
        let children = parent.constructor();
        let mut parts = Vec::with_capacity(children.len());
        let mut nested = Vec::new();
        for child in children {
            match child {
                Child::Text(text) => parts.push((Condition::Always, self.text(parent, text, false))),
                Child::Element(element) if element.kind == Kind::NestedTemplate => {
                    nested.push(flong_sef::with_stack(|| self.nested_rule(element, nested.len())))
                }
                Child::Element(element) => parts.push(flong_sef::with_stack(|| self.child(element))),
            }
        }
        self.frame.leave(mark);
        if !nested.is_empty() {
            parts = self.activate(parts, &nested, parent);
        }
        if parts.iter().any(|(condition, _)| matches!(condition, Condition::OnEmpty | Condition::OnNonEmpty)) {
            return node(sef::Kind::Conditional(parts), parent);
        }
        // Each variable takes the siblings that follow it, gathered here in reverse, as its body.
        let mut following = Vec::with_capacity(parts.len());
        for (condition, part) in parts.into_iter().rev() {
            let Condition::Bind(slot) = condition else {
                following.push(part);
                continue;
            };
            following.reverse();
            let (at, body) = (part.at, sequence(std::mem::take(&mut following), parent));
            following.push(Expr::new(sef::Kind::Let(Box::new(Let::new(slot, part, body))), at));
        }
        following.reverse();
        sequence(following, parent)
    }

    fn child(&mut self, element: &Element) -> (Condition, Expr) {
        match element.kind {
            Kind::Variable if self.frame.mark() >= MAX_VARIABLES => {
                self.session.error(
                    element,
                    "XPDY0130",
                    format!("more than {MAX_VARIABLES} local variables are in scope"),
                );
                (Condition::Always, Expr::default())
            }
            Kind::Variable => {
                let name = self.session.declared_name(element).unwrap_or_else(|| element.name.clone());
                let value = self.variable_value(element, &name, "XTTE0570");
                (Condition::Bind(self.frame.bind(name)), value)
            }
            Kind::OnEmpty => (Condition::OnEmpty, self.select_or_content(element)),
            Kind::OnNonEmpty => (Condition::OnNonEmpty, self.select_or_content(element)),
            _ => (Condition::Always, self.instruction(element)),
        }
    }

    fn instruction(&mut self, element: &Element) -> Expr {
        let kind = match element.kind {
            Kind::Sequence if super::exslt::is_result(element) => self.function_result(element),
            Kind::Sequence => return self.select_or_content(element),
            Kind::Fork => self.fork(element),
            Kind::Text => {
                let text: String = element.children.iter().filter_map(Child::text).collect();
                return self.text(element, &text, element.is_set("disable-output-escaping"));
            }
            Kind::PerformSort => {
                let selection = self.select_or_content(element);
                return self.sorted(selection, element);
            }
            Kind::Fallback => sef::Kind::Empty,
            Kind::Foreign if element.name.uri() == ns::IXSL => return self.interactive(element),
            Kind::Foreign if !element.scope.extension_namespaces.contains(&element.name.binding().uri) => {
                self.literal(element)
            }
            Kind::Element => self.element(element),
            Kind::Attribute => self.attribute(element),
            Kind::ValueOf => self.value_of(element),
            Kind::Comment => sef::Kind::Comment(Box::new(self.spaced_content(element))),
            Kind::ProcessingInstruction => sef::Kind::ProcessingInstruction(self.name_and_value(element)),
            Kind::Namespace => sef::Kind::Namespace(self.name_and_value(element)),
            Kind::Document => sef::Kind::Document(Box::new((self.content(element), element.statics()))),
            Kind::Copy => self.copy(element),
            Kind::CopyOf => self.copy_of(element),
            Kind::Number => self.number(element),
            Kind::Map => sef::Kind::MergeMaps(Box::new(self.content(element))),
            Kind::MapEntry => sef::Kind::MapConstructor(
                vec![[self.expression(element, "key"), self.select_or_content(element)]],
                true,
            ),
            Kind::WherePopulated => sef::Kind::WherePopulated(Box::new(self.content(element))),
            Kind::Message => self.message(element),
            Kind::Assert => self.assert(element),
            Kind::ResultDocument => self.result_or_page_update(element),
            Kind::If | Kind::Choose => self.choose(element),
            Kind::ForEach => self.for_each(element),
            Kind::ForEachGroup => self.for_each_group(element),
            Kind::AnalyzeString => self.analyze_string(element),
            Kind::Iterate => self.iterate(element),
            Kind::NextIteration => self.next_iteration(element),
            Kind::Break => self.break_iteration(element),
            Kind::Merge => self.merge(element),
            Kind::Try => self.try_catch(element),
            Kind::SourceDocument => self.source_document(element),
            Kind::ApplyTemplates => self.apply_templates(element),
            Kind::CallTemplate => self.call_template(element),
            Kind::CallMethod => self.call_method(element),
            Kind::ApplyImports => self.apply_imports(element),
            Kind::NextMatch => sef::Kind::NextMatch(self.with_params(element)),
            Kind::Evaluate => self.evaluate(element),
            _ => return self.fallback(element),
        };
        self.validated(node(kind, element), element)
    }

    /// What stands for an extension instruction, or for an instruction of a later version of XSLT.
    fn fallback(&mut self, element: &Element) -> Expr {
        let parts: Vec<_> = element.all(Kind::Fallback).map(|fallback| self.content(fallback)).collect();
        if parts.is_empty() {
            let message = format!("the instruction {} is not available, and has no xsl:fallback", element.name);
            return fail(element, "XTDE1450", message);
        }
        sequence(parts, element)
    }
}
