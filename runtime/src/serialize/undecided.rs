//! Chooses the output method from the first element, where the stylesheet names none. XSLT 3.0 §26.

use flong_atomic::Result;
use flong_sef::{Namespaces, NodeKind, OutputFormat, QName, ns};
use flong_xml::chars::is_whitespace;

use super::html::Html;
use super::layout::Layout;
use super::method::Method;
use super::settings::Settings;
use super::xml::Xml;
use super::{Serializer, Written};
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
    layout: Layout,
    held: Vec<Held>,
    chosen: Option<Chosen>,
}

enum Held {
    Space(String),
    Comment(String),
    Instruction(QName, String),
}

/// Most stylesheets name no method, so their events are passed on without a second dynamic call.
enum Chosen {
    Xml(Xml),
    Html(Html),
}

/// Calls a method of the chosen serializer.
macro_rules! pass {
    ($chosen:expr, $($call:tt)*) => {
        match $chosen {
            Chosen::Xml(to) => to.$($call)*,
            Chosen::Html(to) => to.$($call)*,
        }
    };
}

impl Undecided {
    pub fn new(format: &OutputFormat, backwards: bool, layout: Layout) -> Undecided {
        Undecided { format: format.clone(), backwards, layout, held: Vec::new(), chosen: None }
    }

    /// The real serializer. If there is none yet, the `first` element decides, and without one it is XML.
    #[inline]
    fn decided(&mut self, first: Option<&QName>) -> Result<&mut Chosen> {
        match self.chosen {
            Some(ref mut chosen) => Ok(chosen),
            None => self.decide(first),
        }
    }

    #[cold]
    fn decide(&mut self, first: Option<&QName>) -> Result<&mut Chosen> {
        let method = first.map_or(Method::Xml, |name| method_for_element(name, self.backwards));
        let settings = Settings::new(&self.format, method, self.layout)?;
        let chosen = self.chosen.insert(match method == Method::Xml {
            true => Chosen::Xml(Xml::new(settings)),
            false => Chosen::Html(Html::new(settings)),
        });
        let to: &mut dyn Receiver = match chosen {
            Chosen::Xml(to) => to,
            Chosen::Html(to) => to,
        };
        self.held.drain(..).try_for_each(|event| match event {
            Held::Space(text) => to.text(&text),
            Held::Comment(text) => to.comment(&text),
            Held::Instruction(target, text) => to.processing_instruction(&target, &text),
        })?;
        Ok(chosen)
    }

    fn hold(&mut self, event: Held) -> Result<()> {
        self.held.push(event);
        Ok(())
    }
}

impl Receiver for Undecided {
    #[cfg(feature = "indexes")]
    fn take_subtrees(&mut self, node: &Node, range: std::ops::Range<u32>, namespaces: &Namespaces) -> Result<bool> {
        self.chosen.as_mut().map_or(Ok(false), |chosen| pass!(chosen, take_subtrees(node, range, namespaces)))
    }

    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        pass!(self.decided(Some(name))?, start_element(name, namespaces))
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        pass!(self.decided(None)?, attribute(name, value))
    }

    fn end_element(&mut self) -> Result<()> {
        pass!(self.decided(None)?, end_element())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        if self.chosen.is_none() && is_whitespace(text) {
            return self.hold(Held::Space(text.to_owned()));
        }
        pass!(self.decided(None)?, text(text))
    }

    fn raw_text(&mut self, text: &str) -> Result<()> {
        if self.chosen.is_none() && is_whitespace(text) {
            return self.text(text);
        }
        pass!(self.decided(None)?, raw_text(text))
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        match &mut self.chosen {
            Some(chosen) => pass!(chosen, comment(text)),
            None => self.hold(Held::Comment(text.to_owned())),
        }
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        match &mut self.chosen {
            Some(chosen) => pass!(chosen, processing_instruction(target, text)),
            None => self.hold(Held::Instruction(target.clone(), text.to_owned())),
        }
    }
}

impl Serializer for Undecided {
    fn take_written(&mut self, least: usize) -> Result<Option<Vec<u8>>> {
        self.chosen.as_mut().map_or(Ok(None), |chosen| pass!(chosen, take_written(least)))
    }

    fn end(&mut self) -> Result<Written> {
        pass!(self.decided(None)?, end())
    }
}
