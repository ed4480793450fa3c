//! Results that are held back before they are written, as those of `xsl:try` are.
//!
//! Trees don't record `disable-output-escaping`. In a held result, such text is a processing instruction with a
//! target that no real one can have, and becomes text again when the result is released.

use std::sync::LazyLock;

use flong_atomic::Result;
use flong_sef::{QName, ns};

use super::{Escaping, Output};
use crate::model::{Item, Node, Sequence};

pub(super) static RAW_TEXT: LazyLock<QName> = LazyLock::new(|| QName::new("", ns::FLONG, "raw text"));

impl<'a> Output<'a> {
    pub fn may_disable_escaping(&self) -> bool {
        self.escaping != Escaping::Always
    }

    /// Collects a sequence for [`release`](Self::release) to this output, in which escaping may be disabled.
    pub fn hold(&self) -> Output<'a> {
        let mut held = Output::items(self.forest);
        held.escaping = Escaping::Marked;
        held
    }

    pub fn release(&mut self, held: Sequence) -> Result<()> {
        if self.escaping != Escaping::Optional {
            return self.sequence(held);
        }
        held.iter().try_for_each(|item| match item {
            Item::Node(node) if is_raw(node) || node.descendants().any(|inner| is_raw(&inner)) => {
                self.release_node(node)
            }
            _ => self.item(item),
        })
    }

    fn release_node(&mut self, node: &Node) -> Result<()> {
        let children =
            |out: &mut Self| flong_sef::with_stack(|| node.children().try_for_each(|it| out.release_node(&it)));
        match node.name() {
            _ if is_raw(node) => self.raw_text(node.value()),
            _ if !node.has_children() => self.copy(node, true),
            None => self.document(children),
            Some(name) => {
                self.start_element(name, node.namespaces(), true)?;
                node.attributes().try_for_each(|attribute| self.copy(&attribute, true))?;
                children(self)?;
                self.end_element()
            }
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

fn is_raw(node: &Node) -> bool {
    node.name() == Some(&*RAW_TEXT)
}
