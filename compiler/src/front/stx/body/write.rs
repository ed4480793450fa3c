//! Literal elements, and the instructions that write to a result stream or begin another.

use flong_sef::stx::{self, Op};
use flong_sef::{self as sef, Binding, Expr, Kind, Namespaces, NodeName, QName, Statics, ns};

use super::text;
use crate::front::names;
use crate::front::stx::scope::{Scope, Sort, node, operation, statics};
use crate::front::stx::syntax::{Attributes, local_name};
use crate::front::xslt::Element;

fn tags(element: &Element, op: Op, name: NodeName, namespaces: Namespaces, content: Expr) -> Expr {
    let it = sef::Element { name, namespaces, inherit_namespaces: true, content, statics: Statics::default() };
    operation(element, op, vec![node(element, Kind::Element(Box::new(it)))])
}

fn attribute(element: &Element, name: NodeName, value: Expr) -> Expr {
    node(element, Kind::Attribute(Box::new(sef::Attribute { name, value })))
}

impl Scope<'_> {
    pub(super) fn writer(&mut self, element: &Element, parent: &Element) -> Option<Expr> {
        let local = local_name(element);
        if matches!(local, "value-of" | "start-element" | "end-element" | "doctype") {
            self.sheet.children(element, &[]);
        }
        let op = |op, operands| operation(element, op, operands);
        let text_node = |string| node(element, Kind::Text(Box::new(string), false));
        Some(match local {
            "value-of" => {
                let separator = self.template(element, "separator").unwrap_or_else(|| text(element, " "));
                text_node(self.joined(element, separator)?)
            }
            "text" => text_node(self.text_template(
                element,
                match element.word("markup") {
                    Some("ignore") => Op::TextWithoutMarkup,
                    Some("serialize") => Op::SerializedText,
                    _ => Op::Text,
                },
            )),
            "cdata" => op(Op::Cdata, vec![self.text_template(element, Op::Text)]),
            "element" => tags(element, Op::Element, self.node_name(element)?, Namespaces::EMPTY, self.content(element)),
            "start-element" => {
                tags(element, Op::StartElement, self.node_name(element)?, Namespaces::EMPTY, Expr::default())
            }
            "end-element" => {
                tags(element, Op::EndElement, self.node_name(element)?, Namespaces::EMPTY, Expr::default())
            }
            "attribute" => attribute(element, self.node_name(element)?, self.string_value(element)),
            "comment" => {
                let value = self.string_value(element);
                node(element, Kind::Comment(Box::new(self.comment_text(element, value))))
            }
            "processing-instruction" => {
                let operands = [self.template(element, "name")?, self.string_value(element)];
                node(element, Kind::ProcessingInstruction(Box::new(operands)))
            }
            "doctype" => {
                let operands =
                    ["name", "public-id", "system-id"].map(|it| self.template(element, it).unwrap_or_default());
                op(Op::Doctype, operands.into())
            }
            "copy" => {
                let attributes = match element.word("attributes") {
                    given @ (None | Some("@*")) => node(element, Kind::Boolean(given.is_some())),
                    _ => self.matches(element, "attributes")?,
                };
                op(Op::Copy, vec![attributes, self.content(element)])
            }
            "message" => op(Op::Message, self.message(element)),
            "result-document" => op(Op::ResultDocument, vec![self.result_document(element)]),
            "result-buffer" => {
                let (clears, content) = (node(element, Kind::Boolean(element.is_yes("clear"))), self.content(element));
                op(Op::ResultBuffer, vec![self.reference(element, Sort::Buffer)?, clears, content])
            }
            "else" => {
                self.sheet.error(element, format!("{} must directly follow an stx:if", element.name));
                return None;
            }
            _ => {
                self.sheet.error(element, format!("{} cannot be a child of {}", element.name, parent.name));
                return None;
            }
        })
    }

    /// What is not plainly a valid name is left for the runtime to resolve, or to find fault with.
    fn node_name(&mut self, element: &Element) -> Option<NodeName> {
        let (name, namespace) = (self.template(element, "name")?, self.template(element, "namespace"));
        let default = element.namespaces.uri("").filter(|_| local_name(element) != "attribute").unwrap_or_default();
        if let (Kind::String(lexical), None) = (&name.kind, &namespace)
            && !lexical.starts_with("xmlns")
            && let Ok(fixed) = names::resolve(lexical, &element.namespaces, default)
        {
            return Some(NodeName::Fixed(fixed));
        }
        Some(NodeName::Computed { name: Box::new(name), namespace: namespace.map(Box::new), statics: statics(element) })
    }

    fn message(&mut self, element: &Element) -> Vec<Expr> {
        let content = match element.value("select") {
            Some(_) => node(element, Kind::Text(Box::new(self.string_value(element)), false)),
            None => self.content(element),
        };
        let mut operands = vec![content, self.template(element, "terminate").unwrap_or_else(|| text(element, "no"))];
        match (element.word("logger"), element.word("level")) {
            (Some(logger), Some(level)) => operands.extend([text(element, logger), text(element, level)]),
            (None, None) => {}
            _ => self.sheet.error(element, "logger and level go only together"),
        }
        operands
    }

    fn result_document(&mut self, element: &Element) -> Expr {
        let mut parameters = self.sheet.output_parameters(element);
        if element.is_yes("append") {
            parameters.extend([stx::APPEND, "omit-xml-declaration"].map(|name| (name.to_owned(), "yes".to_owned())));
        }
        let document = sef::ResultDocument {
            href: self.template(element, "href"),
            format: None,
            parameters: parameters.into_iter().map(|(name, value)| (name, text(element, &value))).collect(),
            character_map: Vec::new(),
            content: self.content(element),
            statics: Statics::default(),
            subsidiary: false,
        };
        node(element, Kind::ResultDocument(Box::new(document)))
    }

    /// As in Joost, an alias changes the namespace and leaves the prefix.
    pub(super) fn literal(&mut self, element: &Element) -> Expr {
        let sheet = self.sheet;
        let alias = |uri: &str| sheet.aliases.iter().find(|it| it.0 == uri && uri != ns::XML).map(|it| it.1.as_str());
        let aliased = |name: &QName| match alias(name.uri()) {
            Some("") => QName::local_only(name.local()),
            Some(ns::XML) => QName::new("xml", ns::XML, name.local()),
            Some(uri) => QName::new(name.prefix(), uri, name.local()),
            None => name.clone(),
        };
        let (name, excluded) = (aliased(&element.name), &sheet.groups[self.group].module.excluded_namespaces);
        let bindings = element.namespaces.bindings().iter().filter(|it| !excluded.iter().any(|uri| *uri == *it.uri));
        let bindings = bindings.map(|it| Binding::new(&it.prefix, alias(&it.uri).unwrap_or(&it.uri)));
        let namespaces = bindings
            .filter(|it| !(matches!(&*it.uri, "" | ns::XML) || it.prefix.is_empty() && name.uri().is_empty()))
            .collect();
        let mut content = Vec::new();
        for given in &element.attributes {
            let name = if given.name.has_prefix() { aliased(&given.name) } else { given.name.clone() };
            content.push(attribute(element, NodeName::Fixed(name), self.literal_template(element, given)));
        }
        content.push(self.content(element));
        tags(element, Op::Element, NodeName::Fixed(name), namespaces, node(element, Kind::Sequence(content)))
    }
}
