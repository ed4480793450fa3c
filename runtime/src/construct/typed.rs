//! Carries type annotations into new trees (XSLT 3.0 §25.4.1.1).
//!
//! A copy keeps its annotations if every element around it was made with `validation="preserve"`. Counting those
//! elements is enough to tell, so that starting an ordinary element costs nothing.

use std::sync::Arc;

use flong_atomic::{Result, err};
use flong_schema::{Annotation, TypeId};
use flong_sef::NodeKind;

use super::{Output, Target};
use crate::model::schema::Schemas;
use crate::model::{Builder, Node};

/// In place of the count, within an instruction that strips.
const STRIPPING: u32 = u32::MAX;

impl Output<'_> {
    /// The builder, if all the open elements but the innermost `others` preserve annotations.
    fn preserving_builder(&mut self, others: u32) -> Option<&mut Builder> {
        let Target::Tree(builder) = &mut self.target else { return None };
        let elements = self.depth - u32::from(self.depth > 0 && builder.is_document());
        (elements.checked_sub(others) == Some(self.preserved)).then_some(builder)
    }

    fn with_preserved(&mut self, count: u32, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outer = std::mem::replace(&mut self.preserved, count);
        let result = content(self);
        self.preserved = outer;
        result
    }

    pub fn stripping(&mut self, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.with_preserved(STRIPPING, content)
    }

    /// Runs the content of the element that has just been started, which then has `xs:anyType`.
    pub fn preserving(&mut self, schemas: &Arc<Schemas>, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let is_element = self.tag.is_pending() && self.document_depth != self.depth;
        let Some(builder) = self.preserving_builder(1).filter(|_| is_element) else { return content(self) };
        builder.annotate(builder.next_index(), schemas, Annotation::new(TypeId::ANY));
        self.with_preserved(self.preserved + 1, content)
    }

    /// XTTE0950, for an instruction that copies a node of a tree with annotations.
    #[cold]
    pub fn check_copy(&self, node: &Node, copy_namespaces: bool) -> Result<()> {
        let loses_namespaces = self.preserved != STRIPPING && (!copy_namespaces || node.kind() == NodeKind::Attribute);
        let mut all = std::iter::once(node.clone()).chain(node.inside().map(|index| node.at(index)));
        match loses_namespaces.then(|| all.find(Node::is_namespace_sensitive)).flatten() {
            Some(found) => {
                Err(err!(XTTE0950, "{found:?} holds a QName, and cannot keep its type without its namespaces"))
            }
            None => Ok(()),
        }
    }

    /// As [`copy`](Self::copy), for a node of a tree with annotations.
    #[cold]
    pub(super) fn copy_typed(&mut self, node: &Node, copy_namespaces: bool) -> Result<()> {
        if self.simple_content().is_some() && self.preserved != STRIPPING && node.has_type() {
            return self.simple_item(&node.clone().into());
        }
        if !matches!(self.target, Target::Tree(_)) {
            return self.copy_untyped(node, copy_namespaces);
        }
        let strips = self.preserving_builder(0).is_none();
        let start = match node.kind() {
            NodeKind::Document => {
                return self.document(|out| node.children().try_for_each(|child| out.copy(&child, copy_namespaces)));
            }
            NodeKind::Element => self.begin(false).map(|()| 0)?,
            NodeKind::Attribute if self.depth == 0 => 0,
            NodeKind::Attribute => {
                self.copy_untyped(node, copy_namespaces)?;
                1 + node.name().and_then(|name| self.tag.position(name)).unwrap_or(0)
            }
            _ => return self.copy_untyped(node, copy_namespaces),
        };
        if let Target::Tree(builder) = &mut self.target {
            builder.annotate_like(builder.next_index() + start, node, node.index..node.tree.end(node.index), strips);
        }
        if start == 0 { self.copy_untyped(node, copy_namespaces) } else { Ok(()) }
    }

    /// The attribute with this name is being replaced, and its annotation goes with it.
    #[cold]
    pub(super) fn forget_attribute_type(&mut self, name: &flong_sef::QName) {
        if let (Target::Tree(builder), Some(position)) = (&mut self.target, self.tag.position(name))
            && let Some(schemas) = builder.types.as_ref().map(|types| types.schemas.clone())
        {
            builder.annotate(builder.next_index() + 1 + position, &schemas, Annotation::default());
        }
    }
}
