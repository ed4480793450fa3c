//! Joins a sequence into the value of a text node, an attribute or a value template (XSLT 3.0 §5.7.2).

use flong_atomic::{Result, Str};
use flong_sef::{Namespaces, NodeKind, QName};

use super::Joiner;
use crate::model::{Item, Receiver};

/// Takes whole items, or as a [`Receiver`] the content of a node that is being made, after [`begin`](Self::begin).
pub(crate) struct SimpleContent<'a> {
    separator: &'a str,
    joined: Joiner,
    has_value: bool,
    /// The last item was a text node, which the next one would be merged with.
    after_text: bool,
}

impl<'a> SimpleContent<'a> {
    #[inline]
    pub fn new(separator: &'a str) -> SimpleContent<'a> {
        SimpleContent { separator, joined: Joiner::default(), has_value: false, after_text: false }
    }

    /// Comes before each value, and before each text node that is not empty.
    #[inline]
    pub fn begin(&mut self, is_text: bool) -> Result<()> {
        let is_separated = self.has_value && !(is_text && self.after_text);
        (self.has_value, self.after_text) = (true, is_text);
        if is_separated { self.joined.add_str(self.separator) } else { Ok(()) }
    }

    /// Text nodes are merged before anything is atomized. So those in an array stay apart, and an item that has no
    /// values still keeps its neighbours apart.
    pub fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Node(node) if node.kind() == NodeKind::Text && node.value().is_empty() => Ok(()),
            Item::Node(node) if node.kind() == NodeKind::Text || !node.tree.is_typed() => {
                self.add(node.string(), node.kind() == NodeKind::Text)
            }
            _ => {
                self.after_text = false;
                item.atomize(|value| self.add(value.to_str(), false).map(|()| true)).map(drop)
            }
        }
    }

    #[inline]
    fn add(&mut self, text: Str, is_text: bool) -> Result<()> {
        self.begin(is_text)?;
        self.joined.add(text)
    }

    /// As [`Receiver::text`], and may share the text.
    pub(super) fn shared_text(&mut self, text: Str) -> Result<()> {
        self.joined.add(text)
    }

    #[inline]
    pub fn finish(&mut self) -> Str {
        std::mem::take(&mut self.joined).finish()
    }
}

/// Keeps the text and drops the rest.
impl Receiver for SimpleContent<'_> {
    fn start_element(&mut self, _: &QName, _: &Namespaces) -> Result<()> {
        Ok(())
    }

    fn attribute(&mut self, _: &QName, _: &str) -> Result<()> {
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) -> Result<()> {
        self.joined.add_str(text)
    }

    fn comment(&mut self, _: &str) -> Result<()> {
        Ok(())
    }

    fn processing_instruction(&mut self, _: &QName, _: &str) -> Result<()> {
        Ok(())
    }
}
