//! The content of templates: declarations, conditions and loops here, and the other instructions in the submodules.

mod process;
mod write;

use flong_sef::stx::{self, Op};
use flong_sef::{Choose, Expr, GlobalId, Kind, with_stack};
use flong_xml::chars::is_whitespace;

use super::scope::{Scope, Sort, node, operation};
use super::syntax::{Attributes, local_name};
use crate::front::xslt::{Child, Element};

fn text(element: &Element, value: &str) -> Expr {
    node(element, Kind::String(value.into()))
}

impl Scope<'_> {
    /// That of a template or a procedure.
    pub fn template_body(&mut self, element: &Element) -> Expr {
        let mut operands = vec![self.content(element)];
        if !element.is_yes("new-scope") {
            return operands.swap_remove(0);
        }
        for (global, id) in self.sheet.globals.iter().zip(0..).filter(|it| it.0.group == self.group) {
            let keeps_value = Kind::Boolean(global.element.is_yes("keep-value"));
            operands.extend([Kind::Global(GlobalId(id)), keeps_value].map(|kind| node(element, kind)));
        }
        operation(element, Op::NewScope, operands)
    }

    /// That of a variable, a parameter or a buffer. A required parameter has none.
    pub fn initial_value(&mut self, element: &Element) -> Option<Expr> {
        if local_name(element) == "buffer" {
            return Some(operation(element, Op::Buffer, vec![self.content(element)]));
        } else if !element.is_yes("required") {
            return Some(self.value(element));
        }
        if element.value("select").is_some() {
            self.sheet.reject(element, "select", "a required parameter has no default");
        }
        self.sheet.children(element, &[]);
        None
    }

    /// The value of `select`, or else the text that the content writes.
    fn value(&mut self, element: &Element) -> Expr {
        self.select_or_content(element, Scope::expression)
    }

    fn string_value(&mut self, element: &Element) -> Expr {
        self.select_or_content(element, Scope::string)
    }

    fn select_or_content(&mut self, element: &Element, select: fn(&mut Self, &Element, &str) -> Option<Expr>) -> Expr {
        if element.value("select").is_none() {
            return self.text_template(element, Op::Text);
        }
        self.sheet.children(element, &[]);
        select(self, element, "select").unwrap_or_default()
    }

    /// The content as one string. `op` says what becomes of markup.
    fn text_template(&mut self, element: &Element, op: Op) -> Expr {
        match self.content(element) {
            Expr { kind: Kind::Empty, .. } => text(element, ""),
            Expr { kind: Kind::Text(string, _), .. } if op != Op::SerializedText => *string,
            content => operation(element, op, vec![content]),
        }
    }

    fn content(&mut self, parent: &Element) -> Expr {
        let (outer, mut parts) = (self.locals.len(), Vec::new());
        let mut children = parent.children.iter();
        while let Some(child) = children.next() {
            let element = match child {
                Child::Text(value) => {
                    parts.push(node(parent, Kind::Text(Box::new(text(parent, value)), false)));
                    continue;
                }
                Child::Element(element) => element,
            };
            let mut ahead = children.clone();
            let next = ahead.find(|it| !it.text().is_some_and(is_whitespace)).and_then(Child::element);
            let otherwise = next.filter(|next| (local_name(element), local_name(next)) == ("if", "else"));
            if otherwise.is_some_and(|otherwise| self.sheet.validate(otherwise)) {
                children = ahead;
            }
            parts.extend(with_stack(|| self.instruction(element, parent, otherwise)));
        }
        self.locals.truncate(outer);
        if parts.len() > 1 { node(parent, Kind::Sequence(parts)) } else { parts.pop().unwrap_or_default() }
    }

    /// `otherwise` is the `stx:else` after an `stx:if`. `None` if an error has been reported.
    fn instruction(&mut self, element: &Element, parent: &Element, otherwise: Option<&Element>) -> Option<Expr> {
        let local = local_name(element);
        if local.is_empty() && element.name.uri() != stx::JOOST {
            return Some(self.literal(element));
        } else if !local.is_empty() && !self.sheet.validate(element) {
            return None;
        }
        let op = |op, operands| Some(operation(element, op, operands));
        match local {
            "variable" | "buffer" => self.declaration(element),
            "param" if matches!(local_name(parent), "template" | "procedure") => self.declaration(element),
            "assign" => {
                let value = self.value(element);
                op(Op::Assign, vec![self.reference(element, Sort::Variable)?, value])
            }
            "if" => {
                let branches = vec![[self.test(element), self.content(element)]];
                let otherwise = otherwise.map(|it| self.content(it)).unwrap_or_default();
                Some(node(element, Kind::Choose(Box::new(Choose { branches, otherwise }))))
            }
            "choose" => {
                let (whens, otherwise) = self.branches(element, ["when", "otherwise"]);
                let branches = whens.into_iter().map(|when| [self.test(when), self.content(when)]).collect();
                Some(node(element, Kind::Choose(Box::new(Choose { branches, otherwise }))))
            }
            "while" => op(Op::While, vec![self.test(element), self.content(element)]),
            "for-each-item" => {
                let (items, name) = (self.expression(element, "select"), self.sheet.name(element, "name")?);
                let variable = node(element, Kind::Variable(self.declare(Sort::Variable, name)));
                let body = self.content(element);
                self.locals.pop();
                op(Op::ForEachItem, vec![variable, items?, body])
            }
            "analyze-text" => {
                let (matches, between) = self.branches(element, ["match", "no-match"]);
                let mut operands = vec![self.string(element, "select").unwrap_or_default(), between];
                for branch in matches {
                    let flags = self.template(branch, "flags").unwrap_or_else(|| text(branch, ""));
                    operands.extend([self.template(branch, "regex").unwrap_or_default(), flags, self.content(branch)]);
                }
                op(Op::AnalyzeText, operands)
            }
            _ if local == "call-procedure" || local.starts_with("process-") => self.invocation(element),
            _ => self.writer(element, parent),
        }
    }

    /// One or more children of the first kind, and the content of one of the second, which may follow them.
    fn branches<'e>(&mut self, element: &'e Element, kinds: [&str; 2]) -> (Vec<&'e Element>, Expr) {
        let mut children = self.sheet.children(element, &kinds);
        let last = children.pop_if(|last| local_name(last) == kinds[1]);
        if let Some(early) = children.iter().find(|child| local_name(child) == kinds[1]) {
            self.sheet.error(early, format!("nothing can come after {}", early.name));
        } else if children.is_empty() {
            self.sheet.error(element, format!("{} needs at least one stx:{}", element.name, kinds[0]));
        }
        (children, last.map(|last| self.content(last)).unwrap_or_default())
    }

    fn declaration(&mut self, element: &Element) -> Option<Expr> {
        let (value, name) = (self.initial_value(element), self.sheet.name(element, "name")?);
        let sort = if local_name(element) == "buffer" { Sort::Buffer } else { Sort::Variable };
        if self.locals.iter().any(|local| local.0 == sort && local.1 == name) {
            self.sheet.reject(element, "name", format!("{name} is declared already in this template"));
        }
        if element.value("keep-value").is_some() {
            self.sheet.reject(element, "keep-value", "only a group variable can keep its value");
        }
        let mut operands = vec![node(element, Kind::Variable(self.declare(sort, name.clone())))];
        let is_param = local_name(element) == "param";
        operands.extend(is_param.then(|| node(element, Kind::QName(name))).into_iter().chain(value));
        Some(operation(element, if is_param { Op::Param } else { Op::Assign }, operands))
    }

    /// The variable or the buffer that the attribute `name` refers to.
    fn reference(&self, element: &Element, sort: Sort) -> Option<Expr> {
        let found = self.find(sort, &self.sheet.name(element, "name")?);
        found.map(|kind| node(element, kind)).map_err(|fault| self.sheet.report(element, "name", fault)).ok()
    }
}
