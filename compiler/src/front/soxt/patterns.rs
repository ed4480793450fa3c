//! The stylesheet that holds a script's XPath. It has a function of one item for each expression, for each group of
//! rules and for each call of a method. The last two give the numbers of the bodies that fit the item, best first.

use std::fmt::Write;

use flong_sef::{Binding, Namespaces, ns};
use flong_xml::Position;

use super::script::Element;
use super::writer::Writer;

pub(super) struct Patterns {
    out: Writer,
    /// Those of `soxt:namespace`.
    declared: Vec<Binding>,
    functions: usize,
    /// Where each declaration starts, and the element of the script that it was made for.
    origins: Vec<(Position, Position)>,
}

/// ` name="value"`
fn attribute(name: &str, value: &str) -> String {
    let mut text = format!(" {name}=\"");
    for character in value.chars() {
        match character {
            '"' | '<' | '&' | '\n' | '\r' | '\t' => drop(write!(text, "&#{};", u32::from(character))),
            _ => text.push(character),
        }
    }
    text + "\""
}

/// The attributes that an element has of those in `names`.
fn copied(element: &Element, names: &[&str]) -> String {
    names.iter().filter_map(|name| Some(attribute(name, element.get(name)?))).collect()
}

impl Patterns {
    /// A binding without a prefix is the namespace of the names in XPath that have none.
    pub fn new(declared: Vec<Binding>) -> Patterns {
        let default = declared.iter().rfind(|it| it.prefix.is_empty()).map_or("", |it| it.uri.as_str());
        let mut out = Writer::new();
        out.put(&format!("<transform version='3.0' xmlns='{}' xmlns:flong-soxt='{}'", ns::XSL, ns::SOXT));
        out.put(&(attribute("xpath-default-namespace", default) + ">"));
        Patterns { out, declared, functions: 0, origins: Vec::new() }
    }

    fn declare(&mut self, origin: &Element, name: &str, attributes: &str, content: &str) {
        self.out.advance(origin.at);
        self.origins.push((self.out.position(), origin.at));
        let all = Namespaces::default().with(origin.namespaces.bindings().iter().cloned()).with(self.declared.clone());
        let prefixed = all.bindings().iter().filter(|it| !matches!(&*it.prefix, "" | "xml" | "flong-soxt"));
        let namespaces: String = prefixed.map(|it| attribute(&format!("xmlns:{}", &*it.prefix), &it.uri)).collect();
        self.out.put(&format!("<{name}{attributes}{namespaces}>{content}</{name}>"));
    }

    /// Gives the function's number.
    fn function(&mut self, origin: &Element, content: &str) -> usize {
        let name = format!(" name='flong-soxt:f{}'", self.functions);
        let content =
            format!("<param name='flong-soxt:item'/><for-each select='$flong-soxt:item'>{content}</for-each>");
        self.declare(origin, "function", &name, &content);
        self.functions += 1;
        self.functions - 1
    }

    pub fn expression(&mut self, origin: &Element, xpath: &str) -> usize {
        self.function(origin, &format!("<sequence{}/>", attribute("select", xpath)))
    }

    pub fn text(&mut self, origin: &Element, xpath: &str) -> usize {
        self.function(origin, &format!("<value-of{}{}/>", attribute("select", xpath), copied(origin, &["separator"])))
    }

    pub fn call(&mut self, origin: &Element, method: &str) -> usize {
        self.function(origin, &format!("<flong-soxt:call-method{}/>", attribute("name", method)))
    }

    /// Starts a group of rules that compete by priority.
    pub fn group(&mut self, origin: &Element) -> usize {
        self.function(origin, &format!("<apply-templates select='.' mode='m{}'/>", self.functions))
    }

    pub fn rule(&mut self, template: &Element, group: usize, body: usize) {
        let attributes = format!(" mode='m{group}'{}", copied(template, &["match", "priority"]));
        self.declare(template, "template", &attributes, &format!("<sequence select='{body}'/><next-match/>"));
    }

    pub fn method(&mut self, method: &Element, body: usize) {
        let content = format!("<sequence select='{body}'/>");
        self.declare(method, "flong-soxt:method", &copied(method, &["name", "type"]), &content);
    }

    pub fn schema(&mut self, origin: &Element, namespace: &str, location: &str) {
        let namespace = if namespace.is_empty() { String::new() } else { attribute("namespace", namespace) };
        self.declare(origin, "import-schema", &(namespace + &attribute("schema-location", location)), "");
    }

    pub fn output(&mut self, output: &Element) {
        let plain = output.attributes.iter().filter(|(name, _)| name.uri().is_empty());
        let attributes: String = plain.map(|(name, value)| attribute(name.local(), value)).collect();
        self.declare(output, "output", &attributes, "");
    }

    /// The text of the stylesheet. Its one public function gives all the others.
    pub fn finish(&mut self) -> String {
        let all: Vec<_> = (0..self.functions).map(|number| format!("flong-soxt:f{number}#1")).collect();
        let (all, lowest) = (all.join(","), i64::MIN);
        self.out.put(&format!(
            "<function name='flong-soxt:all' visibility='public'><sequence select='({all})'/></function>\
             <template match='.' mode='#all' priority='{lowest}'/></transform>"
        ));
        std::mem::take(&mut self.out.text)
    }

    /// The place in the script for one in the stylesheet.
    pub fn origin(&self, line: u32, column: u32) -> Option<Position> {
        self.origins.iter().rfind(|(at, _)| (at.line, at.column) <= (line, column)).map(|(_, origin)| *origin)
    }
}
