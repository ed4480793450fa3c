//! The node tree: one array of 12-byte records in document order, with the text in shared buffers.
//!
//! An element's attributes follow it directly, then its descendants. Document order is index order, a subtree is
//! an index range, and the string value of an element is one slice of the text buffer.

mod address;
mod axis;
mod builder;
mod estimate;
mod forest;
mod identifiers;
mod index_owner;
mod lists;
mod names;
mod namespaces;
mod node;
mod positions;
pub(crate) mod space;
#[cfg(feature = "schema")]
mod typed;
mod window;

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use flong_atomic::{Str, TextBuffer};
use flong_sef::{Namespaces, NodeKind, QName};
use foldhash::HashMap;

pub(crate) use axis::RecordFilter;
pub use builder::Builder;
pub use forest::Forest;
pub(crate) use identifiers::Identifiers;
pub(crate) use index_owner::{SharedIndex, unique_id};
pub(crate) use lists::LONG_RANGE;
pub(crate) use namespaces::{PrefixCursor, with_declarations};
pub use node::Node;
pub(crate) use window::{Draft, Link, Window};

/// The index of no node.
pub(crate) const NONE: u32 = u32::MAX;

const KIND_MASK: u32 = 7;
/// Marks an element whose in-scope namespaces differ from its parent's.
const DECLARES: u32 = 8;
const NAME_SHIFT: u32 = 4;
/// The kind of the record that ends every array, so that the record after a node always exists.
const END: u32 = 7;

/// In place of a distance or a size that is too large for a record, and is in [`Overflow`].
const FAR: u16 = u16::MAX;

/// What does not fit in records. It has a few entries for every 65,535 nodes.
#[derive(Clone, Default)]
struct Overflow {
    /// The parent of each far node from an index on, in ascending order.
    parents: Vec<(u32, u32)>,
    /// By index.
    sizes: Vec<(u32, u32)>,
}

#[cold]
fn far_parent(overflow: &Option<Box<Overflow>>, index: u32) -> u32 {
    let runs = overflow.as_ref().map_or(&[][..], |overflow| &overflow.parents);
    runs[..runs.partition_point(|run| run.0 <= index)].last().map_or(NONE, |run| run.1)
}

#[derive(Clone, Copy)]
pub(crate) struct Record {
    /// The kind, the `DECLARES` flag and the name's id.
    head: u32,
    /// How much of `text` comes before the node. For an attribute or a namespace node: where its value starts in
    /// `values`.
    text: u32,
    /// How far back the parent is. Zero for the root.
    up: u16,
    /// The number of records in the subtree. For an attribute or a namespace node: the length of its value.
    size: u16,
}

impl Record {
    #[inline]
    fn parent(&self, index: u32, overflow: &Option<Box<Overflow>>) -> u32 {
        match self.up {
            0 => NONE,
            FAR => far_parent(overflow, index),
            up => index - u32::from(up),
        }
    }

    #[inline]
    pub fn kind(&self) -> NodeKind {
        use NodeKind::*;
        match self.head & KIND_MASK {
            0 => Document,
            1 => Element,
            2 => Attribute,
            3 => Text,
            4 => Comment,
            5 => ProcessingInstruction,
            _ => Namespace,
        }
    }

    #[inline]
    pub fn is(&self, kind: NodeKind) -> bool {
        self.head & KIND_MASK == kind as u32
    }

    /// The kind and the name, as one integer. See [`node_key`].
    #[inline]
    pub fn key(&self) -> u32 {
        self.head & !DECLARES
    }

    /// Whether it is an attribute or a namespace node, which are not children and keep a value in `text` and `size`.
    #[inline]
    fn is_property(&self) -> bool {
        self.head & 3 == 2
    }
}

/// What [`Record::key`] gives for a node of this kind and name.
#[inline]
pub(crate) fn node_key(kind: NodeKind, name: &QName) -> u32 {
    name.id() << NAME_SHIFT | kind as u32
}

/// An immutable tree. Its root, at index 0, may be a node of any kind.
#[derive(Clone)]
#[doc(hidden)]
pub struct Tree {
    pub(crate) records: Vec<Record>,
    overflow: Option<Box<Overflow>>,
    /// For each node, the code of its name if that has a prefix, or zero. It ends at the last such node.
    prefixed: Vec<u32>,
    /// The text nodes' content, in document order.
    text: Rc<TextBuffer>,
    /// The values of the other leaves.
    values: Rc<TextBuffer>,
    /// Comments and processing instructions, by index: the range of the value.
    remarks: Vec<(u32, u32, u32)>,
    /// The in-scope namespaces of the elements marked `DECLARES`, by index.
    scopes: Vec<(u32, Namespaces)>,
    forest: Rc<Forest>,
    /// Orders the trees of a thread among themselves.
    pub(crate) order: u64,
    base_uri: Option<flong_sef::Uri>,
    extras: Option<Box<Extras>>,
    window: Option<Rc<Window>>,
    #[cfg(feature = "schema")]
    pub(crate) types: Option<Box<crate::model::schema::Types>>,
    names: names::NameIndex,
    /// Indexes built on demand, each under the identity of what built it. They hold no nodes.
    indexes: RefCell<Vec<(u64, Rc<dyn Any>)>>,
}

/// What only some trees have: mostly what a parser reports.
#[derive(Clone, Default)]
#[doc(hidden)]
pub struct Extras {
    pub document_uri: Option<Str>,
    /// The nodes that are IDs without an annotation that says so, in ascending order. `xml:id` needs no entry.
    pub id_attributes: Vec<u32>,
    /// The same for IDREF and IDREFS.
    pub idref_attributes: Vec<u32>,
    /// By name: the absolute system identifier and the public one.
    pub unparsed_entities: HashMap<String, (String, Option<String>)>,
    /// The nodes at the top of an external entity, in ascending order, with the entity's URI.
    pub(crate) entity_bases: Vec<(u32, Str)>,
    /// Nodes in ascending order, each with a line and a column. An attribute's position is that of its value.
    pub positions: Vec<(u32, u32, u32)>,
    /// The node that this tree holds a copy of, when accumulator values are to be read from there.
    pub(crate) accumulators_from: Option<Node>,
    /// Where that copy is: at the root, or in a snapshot below the copies of its ancestors.
    pub(crate) copy_index: u32,
    /// If validation has added or dropped nodes: indices in ascending order, each with that of its original.
    #[cfg(feature = "schema")]
    pub(crate) origins: Vec<(u32, u32)>,
}

pub(crate) fn look_up<T>(table: &[(u32, T)], index: u32) -> Option<&T> {
    table.binary_search_by_key(&index, |entry| entry.0).ok().map(|at| &table[at].1)
}

thread_local!(pub(crate) static NEXT_ORDER: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });

/// A rank in document order that is after every tree made so far on this thread.
fn next_order() -> u64 {
    NEXT_ORDER.replace(NEXT_ORDER.get() + 1)
}

impl Tree {
    #[inline]
    pub(crate) fn record(&self, index: u32) -> &Record {
        &self.records[index as usize]
    }

    /// The number of nodes, namespace nodes aside.
    #[inline]
    pub(crate) fn len(&self) -> u32 {
        self.records.len() as u32 - 1
    }

    /// The index after a node's subtree.
    #[inline]
    pub(crate) fn end(&self, index: u32) -> u32 {
        let record = self.record(index);
        index + if record.is_property() { 1 } else { self.size(index, record) }
    }

    #[inline]
    fn size(&self, index: u32, record: &Record) -> u32 {
        if record.size == FAR { self.far_size(index) } else { record.size.into() }
    }

    #[cold]
    fn far_size(&self, index: u32) -> u32 {
        self.overflow.as_ref().and_then(|overflow| look_up(&overflow.sizes, index)).map_or(1, |size| *size)
    }

    /// The index of the parent, or `NONE`.
    #[inline]
    pub(crate) fn parent(&self, index: u32) -> u32 {
        self.record(index).parent(index, &self.overflow)
    }

    /// The index after a node's attributes: its first child, if that is below [`end`](Self::end).
    #[inline]
    pub(crate) fn content(&self, index: u32) -> u32 {
        let mut next = index + 1;
        while self.record(next).is(NodeKind::Attribute) {
            next += 1;
        }
        next
    }

    #[inline]
    pub(crate) fn name(&self, index: u32) -> Option<&QName> {
        let code = match self.prefixed.get(index as usize) {
            Some(&code) if code != 0 => code,
            _ => self.record(index).head >> NAME_SHIFT,
        };
        self.forest.name(code)
    }

    /// The buffer and the range that hold a node's string value.
    #[inline]
    fn value_range(&self, index: u32) -> (&Rc<TextBuffer>, std::ops::Range<usize>) {
        let record = self.record(index);
        if record.is_property() {
            (&self.values, record.text as usize..(record.text + self.size(index, record)) as usize)
        } else if record.head & KIND_MASK < NodeKind::Comment as u32 {
            (&self.text, record.text as usize..self.record(index + self.size(index, record)).text as usize)
        } else {
            (&self.values, self.remark(index))
        }
    }

    /// The content of all the text nodes in a range of whole subtrees.
    #[cfg(feature = "indexes")]
    pub(crate) fn text_within(&self, range: std::ops::Range<u32>) -> &str {
        self.text.text(self.record(range.start).text as usize..self.record(range.end).text as usize)
    }

    #[cold]
    fn remark(&self, index: u32) -> std::ops::Range<usize> {
        let at = self.remarks.partition_point(|remark| remark.0 < index);
        self.remarks.get(at).map_or(0..0, |remark| remark.1 as usize..remark.2 as usize)
    }

    #[inline(always)]
    pub(crate) fn value(&self, index: u32) -> &str {
        let (buffer, range) = self.value_range(index);
        // SAFETY: the builder records offsets only between whole strings, within buffers that change only by growing.
        unsafe { buffer.text_unchecked(range) }
    }

    #[inline]
    pub(crate) fn string(&self, index: u32) -> Str {
        if self.window().is_some() {
            return self.string_apart(index);
        }
        let (buffer, range) = self.value_range(index);
        Str::shared(buffer, range)
    }

    /// A string that is kept must not keep a window's text.
    #[inline(never)]
    fn string_apart(&self, index: u32) -> Str {
        self.value(index).into()
    }

    /// The namespaces of an element, if they differ from its parent's.
    #[inline]
    pub(crate) fn declared(&self, index: u32) -> Option<&Namespaces> {
        if self.record(index).head & DECLARES == 0 { None } else { look_up(&self.scopes, index) }
    }

    /// What is [`declared`](Self::declared) for the elements in a range.
    pub(crate) fn declared_in(&self, range: std::ops::Range<u32>) -> impl Iterator<Item = &Namespaces> {
        let from = &self.scopes[self.scopes.partition_point(|scope| scope.0 < range.start)..];
        from.iter().take_while(move |scope| scope.0 < range.end).map(|scope| &scope.1)
    }

    /// The in-scope namespaces of an element.
    #[inline]
    pub(crate) fn namespaces(&self, mut index: u32) -> &Namespaces {
        static EMPTY: Namespaces = Namespaces::EMPTY;
        match &self.scopes[..] {
            [] => return &EMPTY,
            [(top, only)] if (*top..self.end(*top)).contains(&index) => return only,
            _ => {}
        }
        const NEAR: usize = 16;
        for _ in 0..if cfg!(feature = "indexes") { NEAR } else { usize::MAX } {
            if index == NONE {
                return &EMPTY;
            }
            if let Some(namespaces) = self.declared(index) {
                return namespaces;
            }
            index = self.parent(index);
        }
        if cfg!(feature = "indexes") { self.far_namespaces(index).unwrap_or(&EMPTY) } else { &EMPTY }
    }

    /// Looks among the ancestors and the earlier scopes by turns, since either may be many.
    #[cold]
    fn far_namespaces(&self, mut index: u32) -> Option<&Namespaces> {
        for (top, namespaces) in self.scopes[..self.scopes.partition_point(|scope| scope.0 <= index)].iter().rev() {
            if (*top..self.end(*top)).contains(&index) {
                return Some(namespaces);
            } else if index == NONE {
                break;
            } else if let found @ Some(_) = self.declared(index) {
                return found;
            }
            index = self.parent(index);
        }
        None
    }

    pub fn extras(&self) -> Option<&Extras> {
        self.extras.as_deref()
    }

    /// Whether some of its nodes may have a type annotation.
    #[inline(always)]
    pub(crate) fn is_typed(&self) -> bool {
        #[cfg(feature = "schema")]
        return self.types.is_some();
        #[cfg(not(feature = "schema"))]
        false
    }

    pub(crate) fn index<T: Any>(&self, owner: u64) -> Option<Rc<T>> {
        self.indexes.borrow().iter().find(|(id, _)| *id == owner)?.1.clone().downcast().ok()
    }

    #[cfg(feature = "embedding")]
    pub(crate) fn retain_indexes(&self, keep: &dyn Fn(u64) -> bool) {
        self.indexes.borrow_mut().retain(|index| keep(index.0));
    }

    /// One of the indexes that any tree may have, made by `build` on first use.
    pub(crate) fn shared_index<T: Any>(&self, which: SharedIndex, build: impl FnOnce() -> T) -> Rc<T> {
        self.index(which as u64).unwrap_or_else(|| self.keep_index(which as u64, build()))
    }

    pub(crate) fn keep_index<T: Any>(&self, owner: u64, index: T) -> Rc<T> {
        let index = Rc::new(index);
        self.indexes.borrow_mut().push((owner, index.clone()));
        index
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn hot_types_stay_small() {
        assert_eq!(size_of::<super::Record>(), 12);
        assert_eq!(size_of::<super::Node>(), size_of::<usize>() + 8);
    }
}
