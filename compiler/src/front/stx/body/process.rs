//! `stx:call-procedure` and the `stx:process-…` instructions, with their groups, parameters and filters.

use flong_sef::stx::Op;
use flong_sef::{ApplyTemplates, CallTemplate, Expr, Kind, ModeId, WithParam};

use super::text;
use crate::diagnostic::Fault;
use crate::front::names::{self, trim};
use crate::front::stx::STATIC_ERROR;
use crate::front::stx::scope::{Scope, Sort, node, operation};
use crate::front::stx::syntax::{Attributes, bad_name, local_name};
use crate::front::xslt::Element;

impl Scope<'_> {
    pub(super) fn invocation(&mut self, element: &Element) -> Option<Expr> {
        if !self.is_template {
            self.sheet.error(element, format!("{} can be used only within a template or a procedure", element.name));
        }
        let (params, group) = (self.params(element), self.base_group(element)?);
        if local_name(element) == "call-procedure" {
            return self.call(element, group, params);
        }
        let mut operands = vec![self.target(element, group, params)?];
        let op = match local_name(element) {
            "process-children" => Op::ProcessChildren,
            "process-attributes" => Op::ProcessAttributes,
            "process-self" => Op::ProcessSelf,
            "process-siblings" => {
                let until = self.matches(element, "until").map(|it| node(element, Kind::Not(Box::new(it))));
                let tests = self.matches(element, "while").into_iter().chain(until);
                operands.push(node(element, Kind::And(tests.collect())));
                Op::ProcessSiblings
            }
            "process-buffer" => {
                operands.push(self.reference(element, Sort::Buffer)?);
                Op::ProcessBuffer
            }
            _ => {
                operands.push(self.expression(element, "href")?);
                operands.extend(self.template(element, "base"));
                Op::ProcessDocument
            }
        };
        Some(operation(element, op, operands))
    }

    fn params(&mut self, element: &Element) -> Vec<WithParam> {
        let mut params: Vec<WithParam> = Vec::new();
        for child in self.sheet.children(element, &["with-param"]) {
            let (value, Some(name)) = (self.value(child), self.sheet.name(child, "name")) else { continue };
            if params.iter().any(|param| param.name == name) {
                self.sheet.reject(child, "name", format!("the parameter {name} is passed twice"));
            }
            params.push(WithParam { name, tunnel: false, value });
        }
        params
    }

    fn base_group(&self, element: &Element) -> Option<usize> {
        if element.value("group").is_none() {
            return Some(self.group);
        }
        let (name, groups) = (self.sheet.name(element, "group")?, &self.sheet.group_names);
        groups.get(&name).copied().or_else(|| {
            let names = self.sheet.session.for_suggestions(groups.keys()).map(|name| name.lexical());
            let fault = Fault::new(STATIC_ERROR, format!("there is no group named {name}"));
            self.sheet.report(element, "group", fault.suggest(name.lexical(), names));
            None
        })
    }

    fn call(&self, element: &Element, group: usize, params: Vec<WithParam>) -> Option<Expr> {
        let name = self.sheet.name(element, "name")?;
        let Some(template) = self.sheet.procedure(&name, group) else {
            let fault = Fault::new(STATIC_ERROR, format!("no procedure named {name} is visible here"));
            let fault = match self.sheet.procedures(&name).first().map(|&index| &self.sheet.templates[index]) {
                Some(it) => {
                    fault.hint(format!("see public and visibility at {}", self.sheet.session.describe(&it.element)))
                }
                None => {
                    let known = self.sheet.session.for_suggestions(self.sheet.procedure_names());
                    fault.suggest(name.lexical(), known.map(|it| it.lexical()))
                }
            };
            self.sheet.report(element, "name", fault);
            return None;
        };
        let call = node(element, Kind::CallTemplate(Box::new(CallTemplate { template, params, tail: false })));
        Some(operation(element, Op::CallProcedure, vec![call]))
    }

    fn target(&mut self, element: &Element, group: usize, params: Vec<WithParam>) -> Option<Expr> {
        let is_filter = element.value("filter-method").is_some();
        // The mode after those of the groups copies what it is given.
        let mode = Some(ModeId(if is_filter { self.sheet.groups.len() } else { group } as u32));
        let apply =
            node(element, Kind::ApplyTemplates(Box::new(ApplyTemplates { select: None, mode, params, tail: false })));
        match (is_filter, element.value("group"), element.word("filter-src")) {
            (false, _, None) => return Some(apply),
            (false, ..) => self.sheet.reject(element, "filter-src", "filter-src needs a filter-method"),
            (true, Some(_), _) => self.sheet.reject(element, "group", "group and filter-method exclude each other"),
            (true, None, source) => {
                let source = source.map_or(Some(Expr::default()), |source| self.filter_source(element, source))?;
                return Some(operation(
                    element,
                    Op::Filter,
                    vec![self.template(element, "filter-method")?, source, apply],
                ));
            }
        }
        None
    }

    /// `buffer(…)`, or `url(…)` around an expression, as in Joost, or around a bare URI, as in the draft.
    fn filter_source(&mut self, element: &Element, source: &str) -> Option<Expr> {
        self.sheet.session.note_compiler_needed();
        let argument = |function| Some(trim(source.strip_prefix(function)?.strip_suffix(')')?));
        let buffer = match (argument("url("), argument("buffer(")) {
            (Some(uri), _) if !uri.contains(['\'', '"', '$', '(', '@']) => return Some(text(element, uri)),
            (Some(expression), _) => return self.string_within(element, "filter-src", expression),
            (_, Some(name)) => names::resolve(name, &element.namespaces, "").map_err(|bad| bad_name(name, bad)),
            _ => Err(Fault::new(STATIC_ERROR, "filter-src must be url(…) or buffer(…)")),
        };
        let found = buffer.and_then(|name| self.find(Sort::Buffer, &name));
        found.map(|kind| node(element, kind)).map_err(|fault| self.sheet.report(element, "filter-src", fault)).ok()
    }
}
