//! Builds a source document from events and from parts of other trees, stripping white space (XSLT 3.0 §4.3).

use std::rc::Rc;

use flong_atomic::{Result, Str, err};
use flong_sef::{NameTest, Namespaces, NodeKind, QName, Uri, ns};

use crate::model::tree::look_up;
use crate::model::tree::space::{preserves_space, strips_space};
use crate::model::{Builder, Forest, Node, Receiver};

pub(crate) struct Assembler<'a> {
    builder: Builder,
    space_rules: &'a [(NameTest, bool)],
    /// Attributes with this name are IDs.
    pub id_name: Option<QName>,
    /// The open elements.
    levels: Vec<Level>,
}

#[derive(Clone, Copy, Default)]
struct Level {
    /// `xsl:strip-space` names the element.
    strips: bool,
    /// It is governed by `xml:space="preserve"`.
    preserves: bool,
}

/// How a copied element keeps its base URI.
pub(crate) enum Base {
    /// By an `xml:base` attribute with this value.
    Attribute(String),
    /// As if it began an external entity with this URI.
    Entity(Str),
}

/// Is offered each element of a copy, and says whether it has written something else in its place.
pub(crate) type Replace<'r> = dyn FnMut(&mut Assembler, &Node) -> Result<bool> + 'r;

impl<'a> Assembler<'a> {
    pub fn new(forest: &Rc<Forest>, uri: Option<&str>, space_rules: &'a [(NameTest, bool)]) -> Assembler<'a> {
        let mut builder = Builder::new(forest);
        builder.base_uri = uri.map(Uri::from);
        builder.extras_mut().document_uri = uri.map(Str::from);
        builder.start_document();
        Assembler { builder, space_rules, id_name: None, levels: Vec::new() }
    }

    pub fn finish(mut self) -> Result<Node> {
        self.builder.finish()
    }

    /// Copies a subtree, or a document's content, with its IDs, base URIs and unparsed entities.
    pub fn copy(&mut self, top: &Node, mut base: Option<Base>, replace: &mut Replace) -> Result<()> {
        for (name, entity) in top.tree.extras().iter().flat_map(|extras| &extras.unparsed_entities) {
            self.builder.extras_mut().unparsed_entities.entry(name.clone()).or_insert_with(|| entity.clone());
        }
        // `None` is the end of an element.
        let mut pending = vec![Some(top.clone())];
        while let Some(step) = pending.pop() {
            let Some(node) = step else {
                self.end_element()?;
                continue;
            };
            match (node.kind(), node.name()) {
                (NodeKind::Element, _) if replace(self, &node)? => continue,
                (NodeKind::Element, Some(name)) => {
                    self.copy_start_tag(&node, name, base.take())?;
                    pending.push(None);
                }
                (NodeKind::Document, _) => {}
                (NodeKind::Text, _) => self.text(node.value())?,
                (NodeKind::Comment, _) => self.comment(node.value())?,
                (NodeKind::ProcessingInstruction, Some(target)) => self.processing_instruction(target, node.value())?,
                _ => return Err(err!(XTDE0420, "{node:?} cannot be a child in a source document")),
            }
            let first = pending.len();
            pending.extend(node.children().map(Some));
            pending[first..].reverse();
        }
        Ok(())
    }

    fn copy_start_tag(&mut self, element: &Node, name: &QName, base: Option<Base>) -> Result<()> {
        self.start_element(name, element.namespaces())?;
        let (index, is_rebased) = (self.builder.next_index() - 1, base.is_some());
        let own = || look_up(&element.tree.extras()?.entity_bases, element.index).cloned().map(Base::Entity);
        match base.or_else(own) {
            Some(Base::Attribute(value)) => self.builder.attribute(&QName::new("xml", ns::XML, "base"), &value),
            Some(Base::Entity(uri)) => self.builder.extras_mut().entity_bases.push((index, uri)),
            None => {}
        }
        for attribute in element.attributes() {
            let Some(name) = attribute.name().filter(|name| !(is_rebased && name.is(ns::XML, "base"))) else {
                continue;
            };
            let index = self.builder.next_index();
            if attribute.is_id() {
                self.builder.extras_mut().id_attributes.push(index);
            } else if attribute.is_idref() {
                self.builder.extras_mut().idref_attributes.push(index);
            }
            self.attribute(name, attribute.value())?;
        }
        Ok(())
    }

    /// Comes before each node other than text, when it is known that the text before it is complete.
    fn end_text(&mut self) {
        if self.levels.last().is_some_and(|level| level.strips && !level.preserves) {
            self.builder.strip_last_space();
        }
    }
}

impl Receiver for Assembler<'_> {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.end_text();
        self.builder.start_element(name, namespaces);
        let strips = strips_space(self.space_rules, name);
        self.levels.push(Level { strips, ..self.levels.last().copied().unwrap_or_default() });
        Ok(())
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if self.id_name.as_ref() == Some(name) {
            let index = self.builder.next_index();
            self.builder.extras_mut().id_attributes.push(index);
        }
        if let Some(level) = self.levels.last_mut().filter(|_| name.is(ns::XML, "space")) {
            level.preserves = preserves_space(Some(value), level.preserves);
        }
        self.builder.attribute(name, value);
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        self.end_text();
        self.levels.pop();
        self.builder.end();
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.builder.text(text);
        Ok(())
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.end_text();
        self.builder.comment(text);
        Ok(())
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.end_text();
        self.builder.processing_instruction(target, text);
        Ok(())
    }
}
