//! Strips white space from a source, as `xsl:strip-space` asks (XSLT 3.0 §4.4.2).

use flong_atomic::{Result, chars};
use flong_sef::{NameTest, NodeKind, QName, ns};

use super::{Builder, Extras, Node};

/// Whether the rules strip the white space of elements with this name. The first that matches decides.
#[inline]
pub(crate) fn strips_space(rules: &[(NameTest, bool)], name: &QName) -> bool {
    rules.iter().find(|rule| rule.0.matches(name)).is_some_and(|rule| rule.1)
}

/// Whether `xml:space="preserve"` governs an element, given its own `xml:space` and whether it governs the parent.
#[inline]
pub(crate) fn preserves_space(own: Option<&str>, in_parent: bool) -> bool {
    match own.map(chars::trim) {
        Some("preserve") => true,
        Some("default") => false,
        _ => in_parent,
    }
}

/// A tree that already exists, without the white space that some rules strip.
pub(crate) struct StrippedTree {
    root: Node,
    /// The indices in the original of the text nodes that are gone, in ascending order.
    dropped: Vec<u32>,
}

impl StrippedTree {
    /// Strips the whole tree of a node. If there is nothing to strip, the tree is not copied.
    pub fn of(node: &Node, rules: &[(NameTest, bool)]) -> Result<StrippedTree> {
        let root = node.root();
        let dropped = if rules.iter().any(|rule| rule.1) { strippable(&root, rules) } else { Vec::new() };
        Ok(StrippedTree { root: if dropped.is_empty() { root } else { copy_without(&root, &dropped)? }, dropped })
    }

    /// The node that stands for one of the original, unless that was stripped.
    pub fn counterpart(&self, original: &Node) -> Option<Node> {
        Some(Node { namespace: original.namespace, ..self.root.at(new_index(original.index, &self.dropped)?) })
    }
}

fn new_index(index: u32, dropped: &[u32]) -> Option<u32> {
    dropped.binary_search(&index).err().map(|before| index - before as u32)
}

fn strippable(root: &Node, rules: &[(NameTest, bool)]) -> Vec<u32> {
    let (tree, mut found) = (&*root.tree, Vec::new());
    // For each open element: where it ends, whether `xml:space` preserves it, and whether it is stripped.
    let mut open: Vec<(u32, bool, bool)> = Vec::new();
    for index in 0..tree.len() {
        while open.pop_if(|element| element.0 <= index).is_some() {}
        let (_, preserves, strips) = open.last().copied().unwrap_or_default();
        match (tree.record(index).kind(), tree.name(index)) {
            (NodeKind::Element, Some(name)) => {
                let element = root.at(index);
                let preserves = preserves_space(element.attribute(ns::XML, "space"), preserves);
                let strips = !preserves && strips_space(rules, name);
                #[cfg(feature = "schema")]
                let strips = strips && !element.has_simple_content();
                open.push((tree.end(index), preserves, strips));
            }
            (NodeKind::Text, _) if strips && tree.value(index).bytes().all(chars::is_space) => found.push(index),
            _ => {}
        }
    }
    found
}

/// The copy keeps its base URIs, IDs, unparsed entities, positions and annotations.
fn copy_without(root: &Node, dropped: &[u32]) -> Result<Node> {
    let tree = &*root.tree;
    let (mut builder, mut ends) = (Builder::new(&tree.forest), Vec::new());
    builder.base_uri.clone_from(&tree.base_uri);
    for index in 0..tree.len() {
        let is_kept = new_index(index, dropped).is_some();
        #[cfg(feature = "schema")]
        if is_kept {
            builder.annotate_like(builder.next_index(), root, index..index + 1, false);
        }
        match (tree.record(index).kind(), tree.name(index)) {
            (NodeKind::Document, _) => builder.start_document(),
            (NodeKind::Element, Some(name)) => {
                builder.start_element(name, tree.namespaces(index));
                ends.push(tree.end(index));
            }
            (NodeKind::Attribute, Some(name)) => builder.attribute(name, tree.value(index)),
            (NodeKind::Text, _) if is_kept => builder.text(tree.value(index)),
            (NodeKind::Comment, _) => builder.comment(tree.value(index)),
            (NodeKind::ProcessingInstruction, Some(target)) => {
                builder.processing_instruction(target, tree.value(index))
            }
            _ => {}
        }
        while ends.pop_if(|end| *end == index + 1).is_some() {
            builder.end();
        }
    }
    if let Some(old) = tree.extras() {
        let moved = |index: &u32| new_index(*index, dropped);
        *builder.extras_mut() = Extras {
            document_uri: old.document_uri.clone(),
            id_attributes: old.id_attributes.iter().filter_map(moved).collect(),
            idref_attributes: old.idref_attributes.iter().filter_map(moved).collect(),
            unparsed_entities: old.unparsed_entities.clone(),
            entity_bases: old.entity_bases.iter().filter_map(|it| Some((moved(&it.0)?, it.1.clone()))).collect(),
            positions: old.positions.iter().filter_map(|it| Some((moved(&it.0)?, it.1, it.2))).collect(),
            ..Extras::default()
        };
    }
    builder.finish()
}
