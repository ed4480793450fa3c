//! Builds the tree that validation gives: a copy with annotations and defaults. XDM 3.1 §6.2.4, §6.3.4 and §6.7.4.

use std::sync::Arc;

use flong_atomic::{Result, chars};
use flong_schema::{Annotation, Assessment, Supplied, TypeId};
use flong_sef::{Binding, NameTest, Namespaces, NodeKind, QName, Uri, ns};

use super::Schemas;
use crate::model::tree::space::{preserves_space, strips_space};
use crate::model::{Builder, Extras, Node};

pub(crate) struct Annotator<'a> {
    schemas: &'a Arc<Schemas>,
    found: &'a Assessment<'a>,
    space_rules: &'a [(NameTest, bool)],
    keeps_types: bool,
}

/// An open element, or the document.
struct Level {
    index: u32,
    end: u32,
    namespaces: Namespaces,
    drops_space: bool,
    /// It is governed by `xml:space="preserve"`.
    preserves: bool,
}

impl<'a> Annotator<'a> {
    pub fn new(schemas: &'a Arc<Schemas>, found: &'a Assessment<'a>) -> Annotator<'a> {
        Annotator { schemas, found, space_rules: &[], keeps_types: true }
    }

    /// Also applies `xsl:strip-space`, which spares simple content if the types are to be kept.
    pub fn stripping(self, space_rules: &'a [(NameTest, bool)], keeps_types: bool) -> Annotator<'a> {
        Annotator { space_rules, keeps_types, ..self }
    }

    pub fn copy(&self, root: &Node) -> Result<Node> {
        self.build(root, root.tree.end(root.index), true).finish()
    }

    /// An element with its attributes alone.
    pub fn start_tag(&self, element: &Node) -> Result<Node> {
        self.build(element, element.tree.content(element.index), false).finish()
    }

    /// An element as an assertion sees it: with no comments or instructions, and no type of its own yet.
    pub fn for_assertion(&self, element: &Node) -> Result<Node> {
        let mut builder = self.build(element, element.tree.end(element.index), false);
        builder.annotate(0, self.schemas, Annotation::new(TypeId::ANY));
        builder.finish()
    }

    fn build(&self, root: &Node, end: u32, keeps_remarks: bool) -> Builder {
        let tree = &*root.tree;
        let mut builder = Builder::new(tree.forest());
        builder.base_uri =
            root.parent().map_or(tree.own_base_uri(), |parent| parent.base_uri().as_deref().map(Uri::from));
        let original = tree.extras();
        if let Some(Extras { document_uri, unparsed_entities, .. }) = original.filter(|_| root.index == 0) {
            let extras = builder.extras_mut();
            (extras.document_uri, extras.unparsed_entities) = (document_uri.clone(), unparsed_entities.clone());
        }
        let mut open: Vec<Level> = Vec::new();
        let mut index = root.index;
        while index < end {
            if let Some(base) = original.and_then(|it| crate::model::tree::look_up(&it.entity_bases, index)) {
                let entry = (builder.next_index(), base.clone());
                builder.extras_mut().entity_bases.push(entry);
            }
            if original.is_some_and(|it| it.accumulators_from.is_some()) {
                let entry = (builder.next_index(), index);
                let extras = builder.extras_mut();
                extras.accumulators_from.get_or_insert_with(|| root.root());
                extras.origins.push(entry);
            }
            let (text, mut next) = (tree.value(index), index + 1);
            match (tree.record(index).kind(), tree.name(index)) {
                (NodeKind::Element, Some(name)) => {
                    let level = self.start_element(&root.at(index), name, open.last(), &mut builder);
                    next = tree.content(index);
                    open.push(level);
                }
                (NodeKind::Document, _) => builder.start_document(),
                (NodeKind::Attribute, _) => self.attribute(root, &mut builder),
                (NodeKind::Text, _)
                    if open.last().is_some_and(|it| it.drops_space) && text.bytes().all(chars::is_space) => {}
                (NodeKind::Text, _) => builder.text(text),
                (NodeKind::Comment, _) if keeps_remarks => builder.comment(text),
                (_, Some(target)) if keeps_remarks => builder.processing_instruction(target, text),
                _ => {}
            }
            while let Some(level) = open.pop_if(|level| level.end == next) {
                let supplied = self.found.supplied(level.index).iter().filter(|it| it.attribute.is_none());
                supplied.for_each(|it| builder.text(&it.value.0));
                builder.end();
            }
            index = next;
        }
        builder
    }

    fn start_element(&self, element: &Node, name: &QName, outer: Option<&Level>, builder: &mut Builder) -> Level {
        let (index, schema) = (element.index, &self.schemas.schema);
        let declared = element.tree.declared(index).or(outer.map(|outer| &outer.namespaces));
        let mut namespaces = declared.unwrap_or_else(|| element.namespaces()).clone();
        let supplied: Vec<_> = self.found.supplied(index).iter().filter_map(|it| bind(it, &mut namespaces)).collect();
        let annotation = self.found.annotation(index);
        builder.annotate(builder.next_index(), self.schemas, annotation);
        builder.start_element(name, &namespaces);
        element.attributes().for_each(|attribute| self.attribute(&attribute, builder));
        for (name, annotation, value) in supplied {
            builder.annotate(builder.next_index(), self.schemas, annotation);
            builder.attribute(&name, value);
        }
        let preserves =
            preserves_space(element.attribute(ns::XML, "space"), outer.is_some_and(|outer| outer.preserves));
        let drops_space = match (schema.text_type(annotation.of_type()), schema[annotation.of_type()].complex()) {
            (Some(_), _) if self.keeps_types => false,
            (None, Some(complex)) if !complex.is_mixed => true,
            _ => !preserves && strips_space(self.space_rules, name),
        };
        Level { index, end: element.tree.end(index), namespaces, drops_space, preserves }
    }

    fn attribute(&self, attribute: &Node, builder: &mut Builder) {
        let Some(name) = attribute.name() else { return };
        let mut annotation = self.found.annotation(attribute.index);
        // What a DTD says of it stays true.
        for (holds, property) in [(attribute.is_id(), Annotation::ID), (attribute.is_idref(), Annotation::IDREFS)] {
            annotation = if holds { annotation.and(property) } else { annotation };
        }
        builder.annotate(builder.next_index(), self.schemas, annotation);
        match self.schemas.schema[annotation.of_type()].simple() {
            Some(simple) => builder.attribute(name, &simple.whitespace.apply(&attribute.string())),
            None => builder.attribute(name, attribute.value()),
        }
    }
}

/// Declares the namespaces that a default needs. Gives the attribute, if it is one.
fn bind<'s>(supplied: &Supplied<'s>, namespaces: &mut Namespaces) -> Option<(QName, Annotation, &'s str)> {
    let needed = supplied.value.namespaces();
    let unbound = needed.bindings().iter().filter(|it| !it.prefix.is_empty() && namespaces.find(&it.prefix).is_none());
    *namespaces = namespaces.with(unbound.cloned());
    let (name, annotation) = supplied.attribute?;
    let prefix = match namespaces.bindings().iter().find(|it| it.uri == name.binding().uri && !it.prefix.is_empty()) {
        _ if name.uri().is_empty() => String::new(),
        _ if name.uri() == ns::XML => "xml".into(),
        Some(binding) => binding.prefix.to_string(),
        None => {
            let free = (0..).map(|n| format!("ns{n}")).find(|prefix| namespaces.uri(prefix).is_none())?;
            *namespaces = namespaces.with([Binding::new(&free, name.uri())]);
            free
        }
    };
    Some((QName::new(&prefix, name.uri(), name.local()), annotation, &supplied.value.0))
}
