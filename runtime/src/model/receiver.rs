//! The events in which a result leaves the interpreter.

use flong_atomic::Result;
use flong_sef::{Namespaces, NodeKind, QName};

use crate::model::Node;

/// Takes the content of one document. The events are well-formed: names agree with the namespaces in scope,
/// attributes are distinct and follow their element's start, and text is never empty, though it may be split.
pub trait Receiver {
    /// Opens an element. `namespaces` are all those in scope, and unless they change are shared with its parent.
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()>;
    /// An attribute of the element that has just started.
    fn attribute(&mut self, name: &QName, value: &str) -> Result<()>;
    /// Ends the innermost open element.
    fn end_element(&mut self) -> Result<()>;
    /// Character data.
    fn text(&mut self, text: &str) -> Result<()>;
    /// Text written with `disable-output-escaping`.
    fn raw_text(&mut self, text: &str) -> Result<()> {
        self.text(text)
    }
    /// A comment, without its delimiters.
    fn comment(&mut self, text: &str) -> Result<()>;
    /// A processing instruction. Its target is in no namespace.
    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()>;
    /// Offers the children in a range of a node's tree, in place of their events, and says whether they were taken. All
    /// their elements have the `namespaces` of the open one.
    #[doc(hidden)]
    #[cfg(feature = "indexes")]
    fn take_subtrees(&mut self, _node: &Node, _range: std::ops::Range<u32>, _namespaces: &Namespaces) -> Result<bool> {
        Ok(false)
    }
    /// Text that an STX sheet writes as a CDATA section. It may be empty.
    #[cfg(feature = "stx")]
    fn cdata_section(&mut self, text: &str) -> Result<()> {
        if text.is_empty() { Ok(()) } else { self.text(text) }
    }
    /// What `stx:doctype` writes.
    #[cfg(feature = "stx")]
    fn doctype(&mut self, _name: &str, _public_id: Option<&str>, _system_id: Option<&str>) -> Result<()> {
        Ok(())
    }
}

impl Node {
    /// Sends the node and its subtree; of a document node, the content. The node is not an attribute or a namespace.
    pub fn send(&self, to: &mut (impl Receiver + ?Sized)) -> Result<()> {
        self.send_range(self.index..self.inside().end, self.namespaces(), |_, _, own| own.cloned(), to)
    }

    /// Sends the whole subtrees in a range of this node's tree. `rescope` gives an element's namespaces from its
    /// index, its parent's namespaces as sent and those it declares, or `None` if they are the parent's.
    pub(crate) fn send_range(
        &self,
        range: std::ops::Range<u32>,
        outer: &Namespaces,
        mut rescope: impl FnMut(u32, &Namespaces, Option<&Namespaces>) -> Option<Namespaces>,
        to: &mut (impl Receiver + ?Sized),
    ) -> Result<()> {
        let tree = &*self.tree;
        let mut scopes: Vec<(u32, Namespaces)> = Vec::new();
        // The innermost open element, and the index where it ends.
        let (mut open, mut end) = (0, u32::MAX);
        for index in range.clone() {
            let record = tree.record(index);
            match (record.kind(), tree.name(index)) {
                (NodeKind::Element, Some(name)) => {
                    let inherited = scopes.last().map_or(outer, |scope| &scope.1);
                    let changed = rescope(index, inherited, tree.declared(index));
                    to.start_element(name, changed.as_ref().unwrap_or(inherited))?;
                    scopes.extend(changed.map(|namespaces| (index, namespaces)));
                    (open, end) = (index, tree.end(index));
                }
                (NodeKind::Attribute, Some(name)) => to.attribute(name, tree.value(index))?,
                (NodeKind::Text, _) if !tree.value(index).is_empty() => to.text(tree.value(index))?,
                (NodeKind::Comment, _) => to.comment(tree.value(index))?,
                (NodeKind::ProcessingInstruction, Some(target)) => {
                    to.processing_instruction(target, tree.value(index))?
                }
                _ => {}
            }
            while index + 1 == end {
                to.end_element()?;
                scopes.pop_if(|scope| scope.0 == open);
                open = tree.parent(open);
                let is_open = range.contains(&open) && tree.record(open).is(NodeKind::Element);
                end = if is_open { tree.end(open) } else { u32::MAX };
            }
        }
        Ok(())
    }
}
