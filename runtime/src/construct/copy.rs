//! Copies nodes to an output. What lies inside a copied element is already well-formed, and skips the checks.

use flong_atomic::Result;
use flong_sef::{Namespaces, NodeKind, QName};

use super::start_tag::is_bound;
use super::{Output, Target, send};
use crate::input::stream::Piece;
use crate::model::Node;

impl Output<'_> {
    /// A deep copy, with or without the namespaces that its names do not need.
    #[inline]
    pub fn copy(&mut self, node: &Node, copy_namespaces: bool) -> Result<()> {
        #[cfg(feature = "schema")]
        if node.tree.is_typed() {
            return self.copy_typed(node, copy_namespaces);
        }
        self.copy_untyped(node, copy_namespaces)
    }

    pub(super) fn copy_untyped(&mut self, node: &Node, copy_namespaces: bool) -> Result<()> {
        match (node.kind(), node.name()) {
            (NodeKind::Text, _) => self.text(node.value()),
            (NodeKind::Attribute, Some(name)) => self.attribute(name, node.value()),
            (NodeKind::Comment, _) => self.comment(node.value()),
            (NodeKind::ProcessingInstruction, Some(target)) => self.processing_instruction(target, node.value()),
            (NodeKind::Namespace, name) => self.namespace(name.map_or("", |name| name.local()), node.value()),
            _ if node.is_open() => self.copy_open(node, copy_namespaces),
            _ if self.is_loose() && matches!(self.target, Target::Text(_)) => self.loose_value(node.value()),
            (NodeKind::Element, Some(name)) => {
                let content = self.start_copy(node, name, copy_namespaces)?;
                self.copy_content(node, content, copy_namespaces)?;
                self.end_element()
            }
            _ => self.document(|out| out.copy_content(node, node.index + 1, copy_namespaces)),
        }
    }

    /// Starts a copy of an element, with its attributes. Returns the index after them.
    #[inline]
    fn start_copy(&mut self, element: &Node, name: &QName, copy_namespaces: bool) -> Result<u32> {
        self.start_element(name, if copy_namespaces { element.namespaces() } else { &Namespaces::EMPTY }, true)?;
        let content = element.tree.content(element.index);
        for index in element.index + 1..content {
            if let Some(name) = element.tree.name(index) {
                self.attribute(name, element.tree.value(index))?;
            }
        }
        Ok(content)
    }

    /// Copies a streamed node as it is read.
    #[inline(never)]
    fn copy_open(&mut self, node: &Node, copy_namespaces: bool) -> Result<()> {
        if self.is_loose() {
            return self.copy(&node.whole()?, copy_namespaces);
        }
        let start =
            |out: &mut Self, it: &Node| it.name().map_or(Ok(0), |name| out.start_copy(it, name, copy_namespaces));
        let content = |out: &mut Self| {
            node.each_piece(&mut |piece| match piece {
                Piece::Complete(child) => out.copy(child, copy_namespaces),
                Piece::Start(element) => start(out, element).map(drop),
                Piece::End => out.end_element(),
            })
        };
        if node.kind() == NodeKind::Document {
            return self.document(content);
        }
        start(self, node)?;
        content(self)?;
        self.end_element()
    }

    /// Copies the children of an element or a document, the first of which is at `start`.
    fn copy_content(&mut self, node: &Node, start: u32, copy_namespaces: bool) -> Result<()> {
        let range = start..node.inside().end;
        if range.is_empty() {
            return Ok(());
        }
        self.begin(false)?;
        let (forest, tree) = (&**self.forest, &*node.tree);
        let outer = Output::inherited(&self.scopes);
        // The copy's namespaces are the original's over those that the place it goes to hands down.
        let base = self.scopes.iter().rfind(|scope| scope.0 < self.depth || node.kind() == NodeKind::Document);
        let base = base.map_or(&Namespaces::EMPTY, |scope| &scope.1);
        let may_undeclare = !copy_namespaces || base.uri("").is_some();
        let over_base = |own: &Namespaces| forest.merge(base, own).unwrap_or_else(|| base.clone());
        if let (Target::Tree(builder), false) = (&mut self.target, may_undeclare)
            && builder.append(tree, range.clone(), outer, over_base)
        {
            return Ok(());
        }
        let rescope = |index: u32, inherited: &Namespaces, declared: Option<&Namespaces>| {
            let mut changed =
                declared.filter(|_| copy_namespaces).map(|own| forest.merge(base, own).unwrap_or_else(|| base.clone()));
            if may_undeclare {
                let names = if copy_namespaces { index..index + 1 } else { index..tree.content(index) };
                for name in names.filter_map(|at| tree.name(at).filter(|name| at == index || name.has_prefix())) {
                    let scope = changed.as_ref().unwrap_or(inherited);
                    if !is_bound(scope, name.binding()) {
                        changed = Some(forest.extend(scope, name.binding()));
                    }
                }
            }
            changed
        };
        send!(&mut self.target, |to| node.send_range(range, outer, rescope, to))
    }

    /// Notes, on the next tree, what it keeps of the node that it copies.
    pub fn copying(&mut self, original: &Node, accumulators: bool) {
        let Some(builder) = self.root_builder() else { return };
        if accumulators && original.may_have_accumulators() {
            builder.extras_mut().accumulators_from = Some(original.clone());
        }
        let Some(extras) = original.tree.extras() else { return };
        if original.kind() == NodeKind::Document && !extras.unparsed_entities.is_empty() {
            builder.extras_mut().unparsed_entities = extras.unparsed_entities.clone();
        }
    }

    /// As [`copying`](Self::copying), for a deep copy, whose attributes stay IDs.
    pub fn copying_deeply(&mut self, original: &Node, accumulators: bool) {
        self.copying(original, accumulators);
        let (Some(builder), Some(extras)) = (self.root_builder(), original.tree.extras()) else { return };
        let range = original.index..original.inside().end;
        let within = |all: &[u32]| {
            let all = &all[all.partition_point(|&index| index < range.start)..];
            all.iter().take_while(|index| range.contains(index)).map(|index| index - range.start).collect()
        };
        if !extras.id_attributes.is_empty() || !extras.idref_attributes.is_empty() {
            builder.extras_mut().id_attributes = within(&extras.id_attributes);
            builder.extras_mut().idref_attributes = within(&extras.idref_attributes);
        }
    }
}
