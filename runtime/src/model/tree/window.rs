//! A tree that is one stretch of a streamed document.
//!
//! A window begins with its *spine*: copies of the elements that were open where it starts, with their attributes.
//! So every node in it has its ancestors, and one that also ends in it is a node like any other. A node that goes on
//! beyond the window is *open*, and has at least one child here. A node's number in the whole document is its identity.

use std::any::Any;
use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::NodeKind;

use super::{Builder, NONE, Node, Tree};

pub(crate) struct Window {
    /// Orders the streamed documents of a thread among themselves.
    document: u64,
    /// The index and the number of each copy in the spine, from the document node inwards.
    pub spine: Vec<(u32, u64)>,
    /// The index of the first node after the spine, and its number.
    pub start: u32,
    first_number: u64,
    /// The innermost open element, or `NONE`.
    pub open: u32,
    pub link: OnceCell<Link>,
}

/// Ties a window to its stream.
pub(crate) struct Link {
    /// Whether accumulators apply, which can be asked after the stream has ended.
    pub has_accumulators: bool,
    /// What the reader of the stream keeps with the window, in order to go on from it.
    pub reader: Box<dyn Any>,
}

impl Tree {
    #[inline]
    pub(crate) fn window(&self) -> Option<&Window> {
        if cfg!(feature = "streaming") { self.window.as_deref() } else { None }
    }
}

impl Window {
    #[inline(never)]
    fn number(&self, index: u32) -> u64 {
        let copy = || self.spine[..self.spine.partition_point(|copy| copy.0 <= index)].last().copied();
        let (from, number) =
            if index < self.start { copy().unwrap_or_default() } else { (self.start, self.first_number) };
        number + u64::from(index - from)
    }

    /// Where a node of an earlier window is in the spine.
    pub fn depth_of(&self, node: &Node) -> Option<usize> {
        let (_, number) = node.place_in_stream()?;
        self.spine.binary_search_by_key(&number, |copy| copy.1).ok()
    }
}

impl Node {
    /// Whether it belongs to a streamed document, of which only its ancestors are sure to be within reach.
    pub fn is_streamed(&self) -> bool {
        self.tree.window().is_some()
    }

    /// Whether it belongs to a streamed document, and its tree holds only the start of its content.
    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        self.tree.window().is_some_and(|window| self.is_open_in(window))
    }

    #[inline(never)]
    fn is_open_in(&self, window: &Window) -> bool {
        window.open != NONE && self.index <= window.open && self.inside().end == self.tree.len()
    }

    /// Whether a copy has reason to keep this node, and with it its window.
    pub(crate) fn may_have_accumulators(&self) -> bool {
        self.tree.window().and_then(|window| window.link.get()).is_none_or(|link| link.has_accumulators)
    }

    /// For a streamed node: its document, and its number there.
    #[inline]
    pub(super) fn place_in_stream(&self) -> Option<(u64, u64)> {
        self.tree.window().map(|window| (window.document, window.number(self.index)))
    }
}

/// A window while it is built.
pub(crate) struct Draft(Window);

impl Draft {
    /// For the first window of a document.
    pub fn first() -> Draft {
        let (document, link) = (super::next_order(), OnceCell::new());
        Draft(Window { document, spine: Vec::new(), start: 0, first_number: 0, open: NONE, link })
    }

    /// For a window that goes on from the index `from` within a streamed element or document node.
    pub fn within(parent: &Node, window: &Window, from: u32) -> (Draft, Builder) {
        let tree = &*parent.tree;
        let mut builder = Builder::new(&tree.forest);
        builder.base_uri.clone_from(&tree.base_uri);
        if let Some(extras) = tree.extras() {
            let own = builder.extras_mut();
            own.document_uri.clone_from(&extras.document_uri);
            own.unparsed_entities.clone_from(&extras.unparsed_entities);
        }
        let line: Vec<Node> = std::iter::successors(Some(parent.clone()), Node::parent).collect();
        let mut spine = Vec::with_capacity(line.len());
        for node in line.iter().rev() {
            spine.push((builder.next_index(), window.number(node.index)));
            builder.start_copy(node);
        }
        let (start, first_number, link) = (builder.next_index(), window.number(from), OnceCell::new());
        (Draft(Window { document: window.document, spine, start, first_number, open: NONE, link }), builder)
    }

    /// Gives the document node. `open` is the innermost element that goes on, or `NONE`.
    pub fn finish(self, builder: &mut Builder, open: u32) -> Result<Node> {
        let mut root = builder.finish()?;
        if let Some(tree) = Rc::get_mut(&mut root.tree) {
            tree.window = Some(Rc::new(Window { open, ..self.0 }));
        }
        Ok(root)
    }
}

impl Builder {
    /// Starts a copy of a document node, or of an element with its attributes.
    pub(crate) fn start_copy(&mut self, node: &Node) {
        self.copy_extras(&node.tree, node.index..node.tree.content(node.index));
        let Some(name) = node.name() else { return self.start_document() };
        self.start_element(name, node.namespaces());
        for attribute in node.attributes() {
            attribute.name().inspect(|name| self.attribute(name, attribute.value()));
        }
    }

    /// Adds a copy of a child and its subtree.
    pub(crate) fn add_copy(&mut self, node: &Node) -> Result<()> {
        self.copy_extras(&node.tree, node.index..node.inside().end);
        node.send(self)
    }

    /// Takes over what a parser has noted about the nodes that are added next.
    fn copy_extras(&mut self, from: &Tree, range: Range<u32>) {
        let (Some(extras), first) = (from.extras(), self.next_index()) else { return };
        let moved = |index: u32| index - range.start + first;
        let within =
            |all: &'_ [u32]| all.partition_point(|&it| it < range.start)..all.partition_point(|&it| it < range.end);
        let own = self.extras_mut();
        own.id_attributes.extend(extras.id_attributes[within(&extras.id_attributes)].iter().map(|&it| moved(it)));
        own.idref_attributes
            .extend(extras.idref_attributes[within(&extras.idref_attributes)].iter().map(|&it| moved(it)));
        let bases = extras.entity_bases.iter().filter(|base| range.contains(&base.0));
        own.entity_bases.extend(bases.map(|base| (moved(base.0), base.1.clone())));
    }

    /// The innermost open node, if it is an element that has a child.
    pub(crate) fn open_parent(&self) -> Option<u32> {
        let (own, inside) = self.records.get(self.parent as usize..)?.split_first()?;
        (own.is(NodeKind::Element) && inside.iter().any(|record| !record.is_property())).then_some(self.parent)
    }
}
