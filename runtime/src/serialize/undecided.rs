//! Chooses the output method from the first element, where the stylesheet names none. XSLT 3.0 §26.

use flong_atomic::Result;
use flong_sef::{Namespaces, NodeKind, OutputFormat, QName, ns};
use flong_xml::chars::is_whitespace;

use super::Serializer;
use super::markup::Markup;
use super::settings::Method;
use crate::model::{Item, Node, Receiver};

fn method_for_element(name: &QName, backwards: bool) -> Method {
    match name.uri() {
        "" if name.local().eq_ignore_ascii_case("html") => Method::Html,
        ns::XHTML if name.local() == "html" && !backwards => Method::Xhtml,
        _ => Method::Xml,
    }
}

pub(super) fn method_for_items(items: &[Item]) -> Method {
    fn for_node(node: &Node) -> Option<Method> {
        match node.kind() {
            NodeKind::Document => node.children().find_map(|child| for_node(&child)),
            NodeKind::Element => node.name().map(|name| method_for_element(name, false)),
            NodeKind::Text if !is_whitespace(node.value()) => Some(Method::Xml),
            _ => None,
        }
    }
    let for_item = |item: &Item| match item {
        Item::Node(node) => for_node(node),
        _ => (!item.as_text().is_some_and(is_whitespace)).then_some(Method::Xml),
    };
    items.iter().find_map(for_item).unwrap_or(Method::Xml)
}

/// Holds back the events that come before the method is known.
pub(super) struct Undecided {
    format: OutputFormat,
    backwards: bool,
    held: Vec<Held>,
    markup: Option<Markup>,
}

enum Held {
    Space(String),
    Comment(String),
    Instruction(QName, String),
}

impl Undecided {
    pub fn new(format: &OutputFormat, backwards: bool) -> Undecided {
        Undecided { format: format.clone(), backwards, held: Vec::new(), markup: None }
    }

    /// The real serializer. If there is none yet, the `first` element decides, and without one it is XML.
    #[inline]
    fn decided(&mut self, first: Option<&QName>) -> Result<&mut Markup> {
        match self.markup {
            Some(ref mut markup) => Ok(markup),
            None => self.decide(first),
        }
    }

    #[cold]
    fn decide(&mut self, first: Option<&QName>) -> Result<&mut Markup> {
        let method = first.map_or(Method::Xml, |name| method_for_element(name, self.backwards));
        let markup = self.markup.insert(super::document(&self.format, method)?);
        self.held.drain(..).try_for_each(|event| match event {
            Held::Space(text) => markup.text(&text),
            Held::Comment(text) => markup.comment(&text),
            Held::Instruction(target, text) => markup.processing_instruction(&target, &text),
        })?;
        Ok(markup)
    }

    fn hold(&mut self, event: Held) -> Result<()> {
        self.held.push(event);
        Ok(())
    }
}

impl Receiver for Undecided {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.decided(Some(name))?.start_element(name, namespaces)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.decided(None)?.attribute(name, value)
    }

    fn end_element(&mut self) -> Result<()> {
        self.decided(None)?.end_element()
    }

    fn text(&mut self, text: &str) -> Result<()> {
        if self.markup.is_none() && is_whitespace(text) {
            return self.hold(Held::Space(text.to_owned()));
        }
        self.decided(None)?.text(text)
    }

    fn raw_text(&mut self, text: &str) -> Result<()> {
        if self.markup.is_none() && is_whitespace(text) {
            return self.text(text);
        }
        self.decided(None)?.raw_text(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        match &mut self.markup {
            Some(markup) => markup.comment(text),
            None => self.hold(Held::Comment(text.to_owned())),
        }
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        match &mut self.markup {
            Some(markup) => markup.processing_instruction(target, text),
            None => self.hold(Held::Instruction(target.clone(), text.to_owned())),
        }
    }
}

impl Serializer for Undecided {
    fn take_written(&mut self, least: usize) -> Result<Option<Vec<u8>>> {
        self.markup.as_mut().map_or(Ok(None), |markup| markup.take_written(least))
    }

    fn finish(&mut self) -> Result<Vec<u8>> {
        self.decided(None)?.finish()
    }
}
