//! Reads the content of a node, across as many windows as it takes.

use flong_atomic::Result;
use flong_sef::{Axis, NodeKind};

use super::{Stream, passed};
use crate::model::tree::{Draft, NONE, RecordFilter};
use crate::model::{Builder, Node};

/// A cursor on the children or the descendants of an element or a document node, open or not.
///
/// The caller may read the content of a node that it is given. The walk then goes on after that node, or, among
/// descendants, within the copy if the node was read [whole](Node::whole).
pub(crate) struct Walk {
    /// As it is in the window that is being read.
    origin: Node,
    next: u32,
    end: u32,
    is_deep: bool,
    /// The descendant that was given last, if it is open.
    given: Option<Node>,
    within_copy: Option<Box<Walk>>,
}

/// A part of a node's content.
pub(crate) enum Piece<'a> {
    /// A node with all its subtree.
    Complete(&'a Node),
    /// An element whose content follows.
    Start(&'a Node),
    End,
}

impl Walk {
    /// The axis is child, descendant or descendant-or-self.
    pub fn new(origin: &Node, axis: Axis) -> Result<Walk> {
        if origin.is_open() && !Stream::of(origin)?.is_at(origin) {
            return Err(passed(origin));
        }
        let next = if axis == Axis::DescendantOrSelf { origin.index } else { origin.tree.content(origin.index) };
        let (end, is_deep) = (origin.inside().end, axis != Axis::Child);
        Ok(Walk { origin: origin.clone(), next, end, is_deep, given: None, within_copy: None })
    }

    /// The next node that passes.
    #[inline]
    pub fn next(&mut self, filter: RecordFilter) -> Result<Option<Node>> {
        if (self.given.is_some() || self.within_copy.is_some())
            && let Some(node) = self.after_open_descendant(filter)?
        {
            return Ok(Some(node));
        }
        loop {
            let tree = &*self.origin.tree;
            while self.next < self.end {
                let (index, record) = (self.next, tree.record(self.next));
                self.next = if self.is_deep { index + 1 } else { tree.end(index) };
                if filter.passes(record) && !record.is(NodeKind::Attribute) {
                    let node = self.origin.at(index);
                    if self.is_deep && node.is_open() {
                        self.given = Some(node.clone());
                    }
                    return Ok(Some(node));
                }
            }
            if !self.origin.is_open() {
                return Ok(None);
            }
            self.enter_next_window()?;
        }
    }

    #[inline(never)]
    fn enter_next_window(&mut self) -> Result<()> {
        let stream = Stream::of(&self.origin)?;
        if stream.is_at(&self.origin) {
            stream.advance()?;
        }
        let (origin, depth) = stream.find(&self.origin)?;
        let window = origin.tree.window().ok_or_else(|| passed(&origin))?;
        self.next = match window.spine.get(depth + 1) {
            Some(&(earlier_child, _)) if !self.is_deep => origin.tree.end(earlier_child),
            _ => window.start,
        };
        (self.end, self.origin) = (origin.inside().end, origin);
        Ok(())
    }

    #[inline(never)]
    fn after_open_descendant(&mut self, filter: RecordFilter) -> Result<Option<Node>> {
        if let Some(given) = self.given.take()
            && let stream = Stream::of(&given)?
            && !stream.is_at(&given)
        {
            let copy = stream.last_whole.take().filter(|copy| *copy == given);
            self.within_copy = copy.map(|copy| Walk::new(&copy, Axis::Descendant).map(Box::new)).transpose()?;
            self.next = given.at_its_end()?.inside().end;
            self.origin = stream.find(&self.origin)?.0;
            self.end = self.origin.inside().end;
        }
        let found = self.within_copy.as_mut().map_or(Ok(None), |walk| walk.next(filter))?;
        if found.is_none() {
            self.within_copy = None;
        }
        Ok(found)
    }
}

impl Node {
    /// Moves the stream to the end of an open node, and gives the node as it is in that window.
    pub(crate) fn at_its_end(&self) -> Result<Node> {
        let (stream, mut node) = (Stream::of(self)?, self.clone());
        while node.is_open() {
            if stream.is_at(&node) {
                stream.advance()?;
            }
            node = stream.find(&node)?.0;
        }
        Ok(node)
    }

    /// Reads the content of an element or a document node.
    pub(crate) fn each_piece(&self, visit: &mut dyn FnMut(Piece) -> Result<()>) -> Result<()> {
        let mut walks = vec![Walk::new(self, Axis::Child)?];
        while let Some(walk) = walks.last_mut() {
            match walk.next(RecordFilter::ANY)? {
                Some(child) if child.is_open() => {
                    visit(Piece::Start(&child))?;
                    walks.push(Walk::new(&child, Axis::Child)?);
                }
                Some(child) => visit(Piece::Complete(&child))?,
                None if walks.len() == 1 => break,
                None => {
                    walks.pop();
                    visit(Piece::End)?;
                }
            }
        }
        Ok(())
    }

    /// The same node with all its content at hand.
    pub(crate) fn whole(&self) -> Result<Node> {
        if !self.is_open() {
            return Ok(self.clone());
        }
        let stream = Stream::of(self)?;
        if let Some(known) = stream.last_whole.take().filter(|known| known == self) {
            stream.last_whole.replace(Some(known.clone()));
            return Ok(known);
        }
        let whole = self.in_own_window(&|builder| {
            self.each_piece(&mut |piece| {
                match piece {
                    Piece::Complete(node) => builder.add_copy(node)?,
                    Piece::Start(element) => builder.start_copy(element),
                    Piece::End => builder.end(),
                }
                Ok(())
            })
        })?;
        stream.last_whole.replace(Some(whole.clone()));
        Ok(whole)
    }

    /// The same node, without its content and without the window around it. Other leaves than attributes and
    /// namespace nodes stay as they are.
    pub(crate) fn detached(&self) -> Result<Node> {
        match (self.kind(), self.tree.window()) {
            (NodeKind::Element | NodeKind::Document, Some(_)) => self.in_own_window(&|builder| {
                // No code may look at this child, but `has-children` may ask whether there is one.
                if self.has_children() {
                    builder.comment("");
                }
                Ok(())
            }),
            (NodeKind::Attribute | NodeKind::Namespace, Some(_)) => {
                let (owner, own) = (self.parent_index(), self.index);
                let copy = self.at(owner).detached()?;
                Ok(Node { index: copy.index + (own - owner), namespace: self.namespace, ..copy })
            }
            _ => Ok(self.clone()),
        }
    }

    /// This streamed element or document node, at the end of the spine of a window with the given content.
    fn in_own_window(&self, content: &dyn Fn(&mut Builder) -> Result<()>) -> Result<Node> {
        let (stream, window) = (Stream::of(self)?, self.tree.window().ok_or_else(|| passed(self))?);
        let from = self.tree.content(self.index);
        let (draft, mut builder) = Draft::within(self, window, from);
        let index = builder.next_index() - (from - self.index);
        content(&mut builder)?;
        let root = draft.finish(&mut builder, NONE)?;
        stream.adopt(&root, false);
        stream.carry.as_ref().map_or(Ok(()), |carry| carry(self, from, &root))?;
        Ok(root.at(index))
    }
}
