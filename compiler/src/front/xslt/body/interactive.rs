//! The instructions of interactive XSLT. Each becomes a call of the host's function with the same name, whose
//! arguments are the instruction's attributes.

use flong_sef as sef;
use flong_sef::{Call, Catch, Choose, Expr, Let, NameTest, QName, SimpleMap, Try, ns};

use super::{BodyCompiler, node, string};
use crate::diagnostic::Fault;
use crate::front::extension;
use crate::front::xslt::syntax::Kind;
use crate::front::xslt::tree::Element;

/// Each instruction with its attributes, in the order of the arguments. `name` and `document` are value templates,
/// and the others are expressions.
const INSTRUCTIONS: [(&str, &[&str]); 7] = [
    ("set-attribute", &["name", "select", "object"]),
    ("remove-attribute", &["name", "object"]),
    ("set-style", &["name", "select", "object"]),
    ("set-property", &["name", "select", "object"]),
    ("remove-property", &["name", "object"]),
    ("schedule-action", &["wait", "document", "http-request"]),
    ("promise", &["select", "on-completion", "on-failure"]),
];

impl BodyCompiler<'_> {
    pub(super) fn interactive(&mut self, element: &Element) -> Expr {
        let local = element.name.local();
        let Some((_, attributes)) = INSTRUCTIONS.iter().find(|instruction| instruction.0 == local) else {
            if element.first(Kind::Fallback).is_none() {
                let fault = Fault::new("XTSE0010", format!("there is no instruction {}", element.name));
                self.session.report(element, "", fault.suggest(local, INSTRUCTIONS.iter().map(|it| it.0)));
            }
            return self.fallback(element);
        };
        for attribute in element.attributes.iter().filter(|attribute| attribute.name.uri().is_empty()) {
            if !attributes.contains(&attribute.name.local()) {
                let fault = Fault::new("XTSE0090", format!("{} has no attribute {}", element.name, attribute.name));
                self.session.report_in(element, attribute, fault.suggest(attribute.name.local(), *attributes));
            }
        }
        let mut args: Vec<_> =
            attributes.iter().map(|attribute| self.interactive_argument(element, attribute)).collect();
        match local {
            "schedule-action" => args.extend([context_if_any(element), self.deferred_call(element)]),
            "set-attribute" | "remove-attribute" => args.push(prefixes(element)),
            _ => {}
        }
        let call = extension::call(element.name.clone(), args, &element.scope.statics, element.location(), &self.names);
        node(call, element)
    }

    fn interactive_argument(&mut self, element: &Element, local: &str) -> Expr {
        let instruction = element.name.local();
        let Some(attribute) = element.attributes.iter().find(|attribute| attribute.name.is("", local)) else {
            return match local {
                "select" if instruction != "promise" => self.content(element),
                "name" | "select" => {
                    self.session.error(element, "XTSE0010", format!("{} needs the attribute {local}", element.name));
                    Expr::default()
                }
                "object" if instruction.ends_with("-property") => {
                    let (window, statics) = (QName::new("ixsl", ns::IXSL, "window"), &element.scope.statics);
                    node(extension::call(window, Vec::new(), statics, element.location(), &self.names), element)
                }
                "object" => node(sef::Kind::ContextItem, element),
                _ => Expr::default(),
            };
        };
        if matches!(local, "name" | "document") {
            return self.attribute_template(element, attribute);
        }
        let lowered = self.lowering(element).expression(&attribute.value);
        lowered.map_err(|fault| self.session.report_in(element, attribute, fault)).unwrap_or_default()
    }

    /// The `xsl:call-template` of `ixsl:schedule-action`, as a function of its context item, which may be empty.
    /// Its parameters are evaluated outside the function, and so when the action is scheduled.
    fn deferred_call(&mut self, element: &Element) -> Expr {
        let mut children = element.elements().filter(|child| child.kind != Kind::Fallback);
        let (Some(child), None) = (children.next().filter(|child| child.kind == Kind::CallTemplate), children.next())
        else {
            self.session.error(element, "XTSE0010", format!("{} must hold one xsl:call-template", element.name));
            return Expr::default();
        };
        let sef::Kind::CallTemplate(mut call) = self.call_template(child) else { return Expr::default() };
        let mut bindings = Vec::new();
        for param in &mut call.params {
            let slot = self.frame.fresh_slot();
            bindings.push((slot, std::mem::replace(&mut param.value, node(sef::Kind::Variable(slot), child))));
        }
        let (call, slot) = (node(sef::Kind::CallTemplate(call), child), self.frame.fresh_slot());
        let item = || node(sef::Kind::Variable(slot), child);
        let exists = Call::new(QName::new("", ns::FN, "exists"), vec![item()], element.statics());
        let with_item = node(sef::Kind::SimpleMap(Box::new(SimpleMap::new(item(), call.clone(), true))), child);
        let choice =
            Choose { branches: vec![[node(sef::Kind::Call(Box::new(exists)), child), with_item]], otherwise: call };
        let function = extension::function(&[slot], node(sef::Kind::Choose(Box::new(choice)), child));
        bindings.into_iter().rfold(node(function, child), |body, (slot, value)| {
            node(sef::Kind::Let(Box::new(Let::new(slot, value, body))), child)
        })
    }

    /// `xsl:result-document`. With `href="?expression"`, the content is built once and written to `?.` for each node
    /// that the expression selects.
    pub(super) fn result_or_page_update(&mut self, element: &Element) -> sef::Kind {
        let mut result = self.result_document(element);
        let path = match result.href.as_ref().map(|href| &href.kind) {
            Some(sef::Kind::String(href)) => href.strip_prefix('?').filter(|path| *path != "."),
            _ => None,
        };
        let Some(path) = path else { return sef::Kind::ResultDocument(Box::new(result)) };
        let targets = self.lowering(element).expression(path.strip_prefix("select=").unwrap_or(path));
        let targets = targets.map_err(|fault| self.session.report(element, "href", Fault { span: None, ..fault }));
        let slot = self.frame.fresh_slot();
        let content = std::mem::replace(&mut result.content, node(sef::Kind::Variable(slot), element));
        let content = node(sef::Kind::Document(Box::new((content, element.statics()))), element);
        result.href = Some(string("?.", element));
        let update = node(sef::Kind::ResultDocument(Box::new(result)), element);
        let each =
            node(sef::Kind::SimpleMap(Box::new(SimpleMap::new(targets.unwrap_or_default(), update, true))), element);
        sef::Kind::Let(Box::new(Let::new(slot, content, each)))
    }
}

/// The context item, or the empty sequence where it is absent.
fn context_if_any(element: &Element) -> Expr {
    let catch = Catch { errors: vec![NameTest::Any], variables: Vec::new(), body: Expr::default() };
    let body = node(sef::Kind::ContextItem, element);
    node(sef::Kind::Try(Box::new(Try { body, rollback: true, catches: vec![catch] })), element)
}

/// A map from each prefix in scope to its URI, if the `name` attribute may need one.
fn prefixes(element: &Element) -> Expr {
    let may_need = element.attribute("", "name").is_some_and(|name| name.contains([':', '{']));
    let bindings = element.namespaces.bindings().iter().filter(|_| may_need);
    let entries = bindings.map(|binding| [string(&binding.prefix, element), string(&binding.uri, element)]);
    node(sef::Kind::MapConstructor(entries.collect(), false), element)
}
