//! A source as STX sees it: with CDATA sections as nodes of their own, or as part of the text around them.
//!
//! A window never ends within a run of text and CDATA, nor before an element's first child. So whatever is looked
//! ahead at here is in the node's own tree.

use std::rc::Rc;

use flong_atomic::{Result, Str};
use flong_sef::{Axis, NodeKind, ns};
use flong_xml::chars::is_whitespace;

use super::group::Group;
use crate::input::stream::Walk;
use crate::model::tree::RecordFilter;
use crate::model::{Builder, Forest, Node, Tree};

/// Reads the children of a node.
pub(super) struct Cursor {
    walk: Walk,
    /// A child that has been read and put back, with the number of the bound that has excluded it.
    pub held: Option<(Node, u64)>,
    /// How many bounds have been set on it.
    pub bounds: u64,
}

impl Cursor {
    #[inline]
    pub fn new(parent: &Node) -> Result<Cursor> {
        Ok(Cursor { walk: Walk::new(parent, Axis::Child)?, held: None, bounds: 0 })
    }

    /// The next child, with the number of the bound that has put it back, or else zero.
    #[inline]
    pub fn next(&mut self, group: &Group, forest: &Rc<Forest>) -> Result<Option<(Node, u64)>> {
        let is_stripped = |node: &Node| group.strips_space && is_blank(&node.tree, node.index);
        if let Some(held) = self.held.take().filter(|held| !is_stripped(&held.0)) {
            return Ok(Some(held));
        }
        while let Some(mut node) = self.walk.next(RecordFilter::ANY)? {
            if !group.recognizes_cdata && is_text(&node.tree, node.index) {
                node = self.join_text(node, forest)?;
                if node.value().is_empty() {
                    continue;
                }
            }
            if !is_stripped(&node) {
                return Ok(Some((node, 0)));
            }
        }
        Ok(None)
    }

    /// One text node for the run that starts here.
    fn join_text(&mut self, first: Node, forest: &Rc<Forest>) -> Result<Node> {
        let run = text_run(&first.tree, first.index);
        if run.len() == 1 && first.kind() == NodeKind::Text {
            return Ok(first);
        }
        let mut builder = Builder::new(forest);
        run.clone().for_each(|index| builder.text(first.tree.value(index)));
        run.skip(1).try_for_each(|_| self.walk.next(RecordFilter::ANY).map(drop))?;
        builder.finish()
    }
}

#[inline]
fn is_cdata_at(tree: &Tree, index: u32) -> bool {
    tree.record(index).is(NodeKind::ProcessingInstruction)
        && tree.name(index).is_some_and(|it| it.uri() == ns::INTERNAL)
}

#[inline]
pub(crate) fn is_cdata(node: &Node) -> bool {
    is_cdata_at(&node.tree, node.index)
}

#[inline]
fn is_text(tree: &Tree, index: u32) -> bool {
    tree.record(index).is(NodeKind::Text) || is_cdata_at(tree, index)
}

#[inline]
fn is_blank(tree: &Tree, index: u32) -> bool {
    is_text(tree, index) && is_whitespace(tree.value(index))
}

/// The text nodes and CDATA sections that follow one another from `first`, which is one.
fn text_run(tree: &Tree, first: u32) -> std::ops::Range<u32> {
    let goes_on = |&index: &u32| is_text(tree, index) && tree.parent(index) == tree.parent(first);
    first..first + 1 + (first + 1..tree.len()).take_while(goes_on).count() as u32
}

impl Group<'_> {
    /// The text with which an element begins, and the index after it. `None` if it is not text, or is stripped.
    fn leading_text(&self, element: &Node) -> (Option<Str>, u32) {
        let (tree, first) = (&*element.tree, element.tree.content(element.index));
        if first >= element.inside().end || !is_text(tree, first) {
            return (None, first);
        }
        if self.recognizes_cdata {
            return ((!self.strips_space || !is_blank(tree, first)).then(|| tree.string(first)), first + 1);
        }
        let run = text_run(tree, first);
        let text: String = run.clone().map(|index| tree.value(index)).collect();
        let is_absent = text.is_empty() || self.strips_space && is_whitespace(&text);
        ((!is_absent).then(|| text.into()), run.end)
    }

    /// STX §3.2.
    #[inline]
    pub fn string_value(&self, node: &Node) -> Str {
        match node.kind() {
            NodeKind::Document => Str::EMPTY,
            NodeKind::Element => self.leading_text(node).0.unwrap_or_default(),
            _ => node.string(),
        }
    }

    pub fn has_child_nodes(&self, node: &Node) -> bool {
        if !matches!(node.kind(), NodeKind::Document | NodeKind::Element) {
            return false;
        }
        let (text, after) = self.leading_text(node);
        text.is_some() || after < node.inside().end || node.is_open()
    }
}
