//! Document order, where streamed nodes come mixed with others or out of order. Streamed nodes come first.

use flong_atomic::{Result, err};
use flong_sef::{Expr, NodeKind, Posture, Strategy, Streamed};
use foldhash::HashSet;

use crate::eval::xpath::path::{mixed_path, not_a_node};
use crate::eval::{Context, Sink, feed};
use crate::model::{Item, Node, Sequence};

fn is_streamed(node: &Node) -> bool {
    node.tree.window().is_some()
}

impl Context<'_> {
    /// The streamed nodes of the operand are in order already.
    pub(super) fn streamed_order(&self, operand: &Expr, sink: Sink) -> Result<bool> {
        let mut others = Sequence::EMPTY;
        let is_wanted = self.iterate(operand, &mut |item| match item {
            Item::Node(node) if is_streamed(node) => sink(item),
            Item::Node(_) => {
                others.push(item.clone());
                Ok(true)
            }
            _ => Err(err!(XPTY0004, "an operand of `|` must be nodes, but includes {item:?}")),
        })?;
        Ok(is_wanted && feed(&others.in_document_order(), sink)?)
    }

    pub(super) fn streamed_path(&self, [left, right]: &[Expr; 2], it: &Streamed, sink: Sink) -> Result<bool> {
        // Hashing and equality go by identity, which the parts of a tree that can change do not affect.
        #[allow(clippy::mutable_key_type)]
        let mut kept = HashSet::<Node>::default();
        let (mut has_nodes, mut has_others) = (false, false);
        let mut visit = |item: &Item| {
            *(if item.as_node().is_some() { &mut has_nodes } else { &mut has_others }) = true;
            match item {
                _ if has_nodes && has_others => Err(mixed_path()),
                Item::Node(node) if it.strategy == Strategy::Gather || !is_streamed(node) => {
                    if !kept.contains(node) {
                        let needs_content = it.posture != Posture::Climbing && node.kind() != NodeKind::Attribute;
                        kept.insert(if needs_content { node.whole()? } else { node.detached()? });
                    }
                    Ok(true)
                }
                _ => sink(item),
            }
        };
        let is_wanted = self.focus_on(left, false, |cx| match cx.context_item()? {
            Item::Node(_) => cx.iterate(right, &mut visit),
            other => Err(not_a_node(other)),
        })?;
        Ok(is_wanted && feed(&kept.into_iter().collect::<Sequence>().in_document_order(), sink)?)
    }
}
