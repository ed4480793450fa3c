//! Builds a [`Tree`] from well-formed events.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use flong_atomic::{Result, Str, err};
use flong_sef::{Namespaces, NodeKind, QName, Uri};

use super::{DECLARES, END, Extras, Forest, NAME_SHIFT, NONE, Node, Record, Tree};

/// Takes one root node of any kind, then [`finish`](Self::finish). Adjacent text is merged.
/// It checks nothing: names, namespaces and attributes must already be consistent.
pub struct Builder {
    pub(super) records: Vec<Record>,
    prefixed: Vec<u32>,
    text: String,
    values: String,
    remarks: Vec<(u32, u32, u32)>,
    scopes: Vec<(u32, Namespaces)>,
    /// The entries of `scopes` that belong to open elements.
    open_scopes: Vec<u32>,
    /// The innermost open node.
    parent: u32,
    forest: Rc<Forest>,
    pub base_uri: Option<Uri>,
    pub extras: Option<Box<Extras>>,
}

impl Builder {
    #[inline]
    pub fn new(forest: &Rc<Forest>) -> Builder {
        Builder {
            records: Vec::new(),
            prefixed: Vec::new(),
            text: String::new(),
            values: String::new(),
            remarks: Vec::new(),
            scopes: Vec::new(),
            open_scopes: Vec::new(),
            parent: NONE,
            forest: forest.clone(),
            base_uri: None,
            extras: None,
        }
    }

    /// Makes room for the tree of a source of this many bytes.
    pub fn reserve(&mut self, source_bytes: usize) {
        self.records.reserve(source_bytes / 16);
        self.text.reserve(source_bytes);
    }

    /// The index that the next node will have, for the tables of [`Extras`].
    #[inline]
    pub fn next_index(&self) -> u32 {
        self.records.len() as u32
    }

    pub fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    #[inline]
    fn head(&mut self, kind: NodeKind, name: &QName) -> u32 {
        self.forest.keep(name);
        if name.has_prefix() {
            self.prefixed.resize(self.records.len(), 0);
            self.prefixed.push(name.code());
        }
        name.id() << NAME_SHIFT | kind as u32
    }

    #[inline]
    fn add(&mut self, head: u32) -> u32 {
        let index = self.next_index();
        self.records.push(Record { head, parent: self.parent, end: index + 1, text: self.text.len() as u32 });
        index
    }

    #[inline]
    pub fn start_document(&mut self) {
        self.parent = self.add(NodeKind::Document as u32);
    }

    /// `namespaces` are all those in scope. Passing the same allocation as for the parent costs nothing.
    #[inline]
    pub fn start_element(&mut self, name: &QName, namespaces: &Namespaces) {
        let mut head = self.head(NodeKind::Element, name);
        if namespaces.address() != self.scope_address() {
            head |= DECLARES;
            self.open_scopes.push(self.scopes.len() as u32);
            self.scopes.push((self.next_index(), namespaces.clone()));
        }
        self.parent = self.add(head);
    }

    /// Ends the innermost open element or document.
    #[inline]
    pub fn end(&mut self) {
        let end = self.next_index();
        if let Some(record) = self.records.get_mut(self.parent as usize) {
            record.end = end;
            self.parent = record.parent;
            if record.head & DECLARES != 0 {
                self.open_scopes.pop();
            }
        }
    }

    #[inline]
    fn property(&mut self, head: u32, value: &str) {
        let start = self.values.len() as u32;
        self.values.push_str(value);
        self.records.push(Record { head, parent: self.parent, end: start, text: self.values.len() as u32 });
    }

    /// Comes directly after the start of its element or after another attribute, or is the root.
    #[inline]
    pub fn attribute(&mut self, name: &QName, value: &str) {
        let head = self.head(NodeKind::Attribute, name);
        self.property(head, value);
    }

    /// A namespace node with no parent, as the root.
    pub fn namespace(&mut self, prefix: &str, uri: &str) {
        let kind = NodeKind::Namespace;
        let head = if prefix.is_empty() { kind as u32 } else { self.head(kind, &QName::local_only(prefix)) };
        self.property(head, uri);
    }

    /// Empty text makes a node only as the root.
    #[inline]
    pub fn text(&mut self, text: &str) {
        let is_new = match self.records.last() {
            Some(last) => !text.is_empty() && (!last.is(NodeKind::Text) || last.parent != self.parent),
            None => true,
        };
        if is_new {
            self.add(NodeKind::Text as u32);
        }
        self.text.push_str(text);
    }

    /// Removes the last node if it is a text node of the innermost open node, and holds only white space.
    #[inline]
    pub fn strip_last_space(&mut self) {
        if let Some(last) = self.records.last().filter(|last| last.is(NodeKind::Text) && last.parent == self.parent) {
            let start = last.text as usize;
            if self.text.as_bytes()[start..].iter().all(|byte| matches!(byte, b' ' | b'\n' | b'\t' | b'\r')) {
                self.text.truncate(start);
                self.records.pop();
            }
        }
    }

    fn remark(&mut self, head: u32, value: &str) {
        let (index, start) = (self.add(head), self.values.len() as u32);
        self.values.push_str(value);
        self.remarks.push((index, start, self.values.len() as u32));
    }

    pub fn comment(&mut self, text: &str) {
        self.remark(NodeKind::Comment as u32, text);
    }

    pub fn processing_instruction(&mut self, target: &QName, text: &str) {
        let head = self.head(NodeKind::ProcessingInstruction, target);
        self.remark(head, text);
    }

    /// Appends the children in a range of another tree as one block, and says whether it could: the names must be of
    /// this forest, and the open element must have the namespaces `inherited`. `rescope` gives the namespaces of an
    /// element that declares some.
    pub(crate) fn append(
        &mut self,
        from: &Tree,
        mut range: Range<u32>,
        inherited: &Namespaces,
        rescope: impl Fn(&Namespaces) -> Namespaces,
    ) -> bool {
        if !Rc::ptr_eq(&self.forest, &from.forest) || self.scope_address() != inherited.address() {
            return false;
        }
        // Leading text may have to join the text before it.
        if from.record(range.start).is(NodeKind::Text) {
            self.text(from.value(range.start));
            range.start += 1;
        }
        let (text_start, text_end) = (from.record(range.start).text, from.record(range.end).text);
        let (shift, text_shift) =
            (self.next_index().wrapping_sub(range.start), (self.text.len() as u32).wrapping_sub(text_start));
        self.text.push_str(&from.text[text_start as usize..text_end as usize]);
        self.records.reserve(range.len());
        for (record, index) in from.records[range.start as usize..range.end as usize].iter().zip(range.start..) {
            let parent = if record.parent < range.start { self.parent } else { record.parent.wrapping_add(shift) };
            let mut copy = Record {
                parent,
                end: record.end.wrapping_add(shift),
                text: record.text.wrapping_add(text_shift),
                ..*record
            };
            if record.is_property() || record.kind() as u8 >= NodeKind::Comment as u8 {
                let start = self.values.len() as u32;
                self.values.push_str(from.value(index));
                match record.is_property() {
                    true => (copy.end, copy.text) = (start, self.values.len() as u32),
                    false => self.remarks.push((self.next_index(), start, self.values.len() as u32)),
                }
            } else if let Some(declared) = from.declared(index) {
                self.scopes.push((self.next_index(), rescope(declared)));
            }
            self.records.push(copy);
        }
        if let Some(codes) = from.prefixed.get(range.start as usize..from.prefixed.len().min(range.end as usize)) {
            self.prefixed.resize(range.start.wrapping_add(shift) as usize, 0);
            self.prefixed.extend_from_slice(codes);
        }
        true
    }

    /// Identifies the namespaces of the innermost open element.
    #[inline]
    fn scope_address(&self) -> usize {
        self.open_scopes.last().map_or(0, |&at| self.scopes[at as usize].1.address())
    }

    /// Ends whatever is open and gives the root. The builder is left empty, ready for another tree.
    pub fn finish(&mut self) -> Result<Node> {
        if self.text.len().max(self.values.len()).max(self.records.len()) > Str::MAX_LEN {
            return Err(err!(XPDY0130, "a tree is limited to 2 GiB of text and 2³¹ nodes"));
        }
        if self.records.is_empty() {
            self.start_document();
        }
        while self.parent != NONE {
            self.end();
        }
        self.add(END);
        let share = |buffer: &mut String| {
            if buffer.capacity() > 4096 {
                buffer.shrink_to_fit();
            }
            if buffer.is_empty() { self.forest.no_text.clone() } else { Rc::new(std::mem::take(buffer)) }
        };
        if self.records.capacity() > 4096 {
            self.records.shrink_to_fit();
            self.prefixed.shrink_to_fit();
        }
        Ok(Node::root_of(Rc::new(Tree {
            records: std::mem::take(&mut self.records),
            prefixed: std::mem::take(&mut self.prefixed),
            text: share(&mut self.text),
            values: share(&mut self.values),
            remarks: std::mem::take(&mut self.remarks),
            scopes: std::mem::take(&mut self.scopes),
            forest: self.forest.clone(),
            order: super::next_order(),
            base_uri: self.base_uri.take(),
            extras: self.extras.take(),
            names: Default::default(),
            indexes: RefCell::default(),
        })))
    }
}
