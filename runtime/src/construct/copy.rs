//! Copies nodes to an output. What lies inside a copied element is already well-formed, and skips the checks.
//!
//! The outermost element of a copy is started like any other. [`CopyNamespaces`] gives the namespaces of those within,
//! whether they come from a tree, from a stream or as events.

use std::ops::Range;

use flong_atomic::Result;
use flong_sef::{Namespaces, NodeKind, QName};

use super::copy_namespaces::{CopyNamespaces, CopySite};
use super::held_back::is_raw;
use super::start_tag::is_bound;
use super::{Output, Target, send};
use crate::input::stream::Piece;
use crate::model::{Node, Tree};

/// Gives the content of a node piece by piece.
type Pieces = fn(&Node, &mut dyn FnMut(Piece) -> Result<()>) -> Result<()>;

/// Whether the copies of all the elements in a range have the namespaces of their parent's copy, which include those of
/// its original. Only a default namespace that the copy has inherited can be at odds with their names.
fn has_one_scope(tree: &Tree, range: Range<u32>, parent_original: &Namespaces, parent_copy: &Namespaces) -> bool {
    (parent_copy.is_same(parent_original) || parent_copy.uri("") == parent_original.uri(""))
        && tree.declared_in(range).next().is_none()
}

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
            _ if self.simple_content().is_some() => self.loose_value(node.value()),
            _ => self.copy_parent(node, copy_namespaces, |out, site| {
                out.copy_children(node, node.tree.content(node.index)..node.inside().end, site)
            }),
        }
    }

    /// The site of a copy that starts next.
    #[inline]
    pub fn copy_site(&self, copy_namespaces: bool) -> CopySite {
        CopySite { depth: self.depth, copy_namespaces }
    }

    /// Copies a document node or an element, around what `children` writes.
    #[inline]
    fn copy_parent(
        &mut self,
        node: &Node,
        copy_namespaces: bool,
        children: impl FnOnce(&mut Self, CopySite) -> Result<()>,
    ) -> Result<()> {
        let site = self.copy_site(copy_namespaces);
        let Some(name) = node.name() else { return self.document(|out| children(out, site)) };
        self.start_element(name, if copy_namespaces { node.namespaces() } else { &Namespaces::EMPTY }, true)?;
        self.copy_attributes(node)?;
        children(self, site)?;
        self.end_element()
    }

    #[inline]
    fn copy_attributes(&mut self, element: &Node) -> Result<()> {
        let tree = &*element.tree;
        (element.index + 1..tree.content(element.index))
            .try_for_each(|index| tree.name(index).map_or(Ok(()), |name| self.attribute(name, tree.value(index))))
    }

    /// Copies siblings with all their content, which lie in a range of `node`'s tree, into the copy of their parent.
    fn copy_children(&mut self, node: &Node, range: Range<u32>, site: CopySite) -> Result<()> {
        if range.is_empty() {
            return Ok(());
        }
        self.begin(false)?;
        let (tree, parent_copy) = (&*node.tree, Output::inherited(&self.scopes));
        let namespaces = CopyNamespaces::new(site, self.forest, &self.scopes);
        if let Target::Tree(builder) = &mut self.target
            && !self.forest.copies_plainly.get()
            && namespaces.is_uniform(tree, range.clone(), parent_copy)
            && builder.append(tree, range.clone(), parent_copy, |own| namespaces.over_base(own))
        {
            return Ok(());
        }
        #[cfg(feature = "indexes")]
        if let (Target::Stream(to), true) =
            (&mut self.target, site.copy_namespaces && !self.forest.copies_plainly.get())
            && has_one_scope(tree, range.clone(), tree.namespaces(tree.parent(range.start)), parent_copy)
            && to.take_subtrees(node, range.clone(), parent_copy)?
        {
            return Ok(());
        }
        let rescope = |index, parent_copy: &Namespaces, declared: Option<&Namespaces>| {
            namespaces.of_element(tree, index, declared, parent_copy)
        };
        send!(&mut self.target, |to| node.send_range(range, parent_copy, rescope, to))
    }

    /// Copies an element as `xsl:copy` would each node of it. Unlike in a deep copy, every element inherits the
    /// namespaces of its parent's copy, even those that its original undeclares.
    pub fn copy_inheriting(&mut self, element: &Node, name: &QName) -> Result<()> {
        let (tree, own, forest) = (&*element.tree, element.namespaces(), &**self.forest);
        self.start_element(name, own, true)?;
        self.copy_attributes(element)?;
        let range = tree.content(element.index)..element.inside().end;
        if range.is_empty() {
            return self.end_element();
        }
        self.begin(false)?;
        let parent_copy = Output::inherited(&self.scopes);
        let checks_names = !has_one_scope(tree, range.clone(), own, parent_copy);
        let is_copied = match &mut self.target {
            _ if checks_names => false,
            Target::Tree(builder) => builder.append(tree, range.clone(), parent_copy, Namespaces::clone),
            #[cfg(feature = "indexes")]
            Target::Stream(to) => to.take_subtrees(element, range.clone(), parent_copy)?,
            _ => false,
        };
        if is_copied {
            return self.end_element();
        }
        let rescope = |index, parent_copy: &Namespaces, declared: Option<&Namespaces>| {
            if !checks_names {
                return None;
            }
            let changed = declared.and_then(|declared| forest.merge(parent_copy, declared));
            let scope = changed.as_ref().unwrap_or(parent_copy);
            let unbound = tree.name(index).map(QName::binding).filter(|binding| !is_bound(scope, binding));
            unbound.map(|binding| forest.extend(scope, binding)).or(changed)
        };
        send!(&mut self.target, |to| element.send_range(range, parent_copy, rescope, to))?;
        self.end_element()
    }

    /// Starts an element inside a copy, given the namespaces of its original and of that one's parent.
    pub fn start_inner_copy(&mut self, name: &QName, [parent, own]: [&Namespaces; 2], site: CopySite) -> Result<()> {
        self.start_element(name, &Namespaces::EMPTY, true)?;
        if site.copy_namespaces && !own.is_same(parent) {
            let namespaces = CopyNamespaces::new(site, self.forest, &self.scopes);
            let all = namespaces.of_declaring(own, &|| parent, Output::inherited(&self.scopes));
            self.scopes.push((self.depth, all));
            self.tag.forget_scope();
        }
        Ok(())
    }

    /// Copies a streamed node as it is read.
    #[inline(never)]
    fn copy_open(&mut self, node: &Node, copy_namespaces: bool) -> Result<()> {
        if self.is_loose() && !self.is_passed_on() {
            return self.copy(&node.whole()?, copy_namespaces);
        }
        self.copy_in_pieces(node, copy_namespaces, Node::each_piece)
    }

    /// Copies a document node or an element whose content `pieces` gives.
    pub(super) fn copy_in_pieces(&mut self, node: &Node, copy_namespaces: bool, pieces: Pieces) -> Result<()> {
        self.copy_parent(node, copy_namespaces, |out, site| {
            pieces(node, &mut |piece| match piece {
                Piece::Complete(child) if is_raw(child) => out.raw_text(child.value()),
                Piece::Complete(child) => out.copy_children(child, child.index..child.inside().end, site),
                Piece::Start(element) => {
                    let originals = [element.tree.namespaces(element.tree.parent(element.index)), element.namespaces()];
                    element.name().map_or(Ok(()), |name| out.start_inner_copy(name, originals, site))?;
                    out.copy_attributes(element)
                }
                Piece::End => out.end_element(),
            })
        })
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
