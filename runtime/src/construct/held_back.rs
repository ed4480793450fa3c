//! Results that are held back before they are written, as those of `xsl:try` and `xsl:where-populated` are.
//!
//! Trees don't record `disable-output-escaping`. In a held result, such text is a processing instruction with a
//! target that no real one can have, and becomes text again when the result is released.

use std::sync::LazyLock;

use flong_atomic::Result;
use flong_sef::{NodeKind, QName, ns};

use super::{Escaping, Output};
use crate::input::stream::Piece;
use crate::model::{Item, Node, Sequence};

pub(super) static RAW_TEXT: LazyLock<QName> = LazyLock::new(|| QName::new("", ns::FLONG, "raw text"));

impl<'a> Output<'a> {
    pub fn may_disable_escaping(&self) -> bool {
        self.escaping != Escaping::Always
    }

    /// Collects a sequence for [`release`](Self::release) to this output.
    pub fn hold(&self) -> Output<'a> {
        let mut held = Output::items(self.forest);
        held.mark_disabled_escaping(self.may_disable_escaping());
        held
    }

    /// For an output of items that are to be released: whether the one that they go to may disable escaping.
    pub fn mark_disabled_escaping(&mut self, is_marked: bool) {
        self.escaping = if is_marked { Escaping::Marked } else { Escaping::Always };
    }

    pub fn release(&mut self, held: Sequence) -> Result<()> {
        if self.escaping != Escaping::Optional {
            return self.sequence(held);
        }
        held.iter().try_for_each(|item| self.release_item(item))
    }

    pub fn release_item(&mut self, item: &Item) -> Result<()> {
        match item.as_node().filter(|node| self.escaping == Escaping::Optional && !node.is_streamed()) {
            Some(node) if is_raw(node) => self.raw_text(node.value()),
            Some(node) if node.descendants().any(|inner| is_raw(&inner)) => self.copy_in_pieces(node, true, each_node),
            _ => self.item(item),
        }
    }

    /// Runs `content` as that of a temporary tree, in which all text is escaped.
    pub fn escaped(&mut self, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outer = std::mem::replace(&mut self.escaping, Escaping::Always);
        let result = content(self);
        self.escaping = outer;
        result
    }
}

/// Gives the content of a node in the smallest pieces.
fn each_node(parent: &Node, visit: &mut dyn FnMut(Piece) -> Result<()>) -> Result<()> {
    parent.children().try_for_each(|child| {
        if !child.has_children() {
            return visit(Piece::Complete(&child));
        }
        visit(Piece::Start(&child))?;
        flong_sef::with_stack(|| each_node(&child, visit))?;
        visit(Piece::End)
    })
}

pub(super) fn is_raw(node: &Node) -> bool {
    node.kind() == NodeKind::ProcessingInstruction && node.name() == Some(&*RAW_TEXT)
}
