//! Builds a [`Tree`] from well-formed events.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use flong_atomic::buffer::End;
use flong_atomic::{Result, Str, TextBuffer, err, sharing};
use flong_sef::{Namespaces, NodeKind, QName, Uri};

use super::estimate::Estimate;
use super::{DECLARES, END, Extras, FAR, Forest, NAME_SHIFT, NONE, Node, Overflow, Record, Tree};

/// Takes one root node of any kind, then [`finish`](Self::finish). Adjacent text is merged.
/// It checks nothing: names, namespaces and attributes must already be consistent.
#[doc(hidden)]
pub struct Builder {
    pub(super) records: Vec<Record>,
    overflow: Option<Box<Overflow>>,
    prefixed: Vec<u32>,
    /// The start of the text, where that was not copied. The records don't count it until the tree is finished.
    shared: Option<Box<Str>>,
    text: String,
    values: String,
    remarks: Vec<(u32, u32, u32)>,
    scopes: Vec<(u32, Namespaces)>,
    /// The entries of `scopes` that belong to open elements.
    open_scopes: Vec<u32>,
    /// The innermost open node.
    pub(super) parent: u32,
    /// The last record is a text node of the innermost open node.
    in_text: bool,
    /// The bytes of the source text, if there is one.
    source_size: usize,
    forest: Rc<Forest>,
    pub base_uri: Option<Uri>,
    pub extras: Option<Box<Extras>>,
    #[cfg(feature = "schema")]
    pub(crate) types: Option<Box<crate::model::schema::Types>>,
}

impl Builder {
    #[inline]
    pub fn new(forest: &Rc<Forest>) -> Builder {
        Builder {
            records: Vec::new(),
            overflow: None,
            prefixed: Vec::new(),
            shared: None,
            text: String::new(),
            values: String::new(),
            remarks: Vec::new(),
            scopes: Vec::new(),
            open_scopes: Vec::new(),
            parent: NONE,
            in_text: false,
            source_size: 0,
            forest: forest.clone(),
            base_uri: None,
            extras: None,
            #[cfg(feature = "schema")]
            types: None,
        }
    }

    /// Makes room for the tree of a source text.
    pub(crate) fn reserve(&mut self, source: &str) {
        let estimate = Estimate::of(source.as_bytes());
        self.source_size = source.len();
        self.records.reserve(estimate.records);
        self.text.reserve(estimate.text);
        self.values.reserve(estimate.values);
    }

    /// Makes room for a tree a little larger than another.
    pub(crate) fn reserve_like(&mut self, tree: &Tree) {
        let more = |size: usize| size + size / 8;
        self.records.reserve(more(tree.records.len()));
        self.text.reserve(more(tree.value(0).len()));
        self.values.reserve(more(tree.values.as_str().len()));
    }

    /// The size of what has been built.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.records) + self.text.len() + self.values.len()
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
        self.keep(name);
        self.head_of_kept(kind, name)
    }

    #[inline]
    pub(crate) fn keep(&self, name: &QName) {
        self.forest.keep(name);
    }

    #[inline(always)]
    fn head_of_kept(&mut self, kind: NodeKind, name: &QName) -> u32 {
        if name.has_prefix() {
            // Mostly only white space has come since the last name, which is not worth a call.
            match self.records.len() - self.prefixed.len() {
                0 => {}
                1 => self.prefixed.push(0),
                _ => self.prefixed.resize(self.records.len(), 0),
            }
            self.prefixed.push(name.code());
        }
        name.id() << NAME_SHIFT | kind as u32
    }

    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn add(&mut self, head: u32) -> u32 {
        let index = self.next_index();
        let up = self.up(self.parent);
        self.records.push(Record { head, text: self.text.len() as u32, up, size: 1 });
        self.in_text = false;
        index
    }

    /// What the next record holds for this parent.
    #[inline]
    fn up(&mut self, parent: u32) -> u16 {
        match self.next_index().checked_sub(parent) {
            None => 0,
            Some(distance) if distance < FAR.into() => distance as u16,
            Some(_) => self.far_up(parent),
        }
    }

    #[cold]
    fn far_up(&mut self, parent: u32) -> u16 {
        let (index, runs) = (self.next_index(), &mut self.overflow.get_or_insert_default().parents);
        if runs.last().is_none_or(|run| run.1 != parent) {
            runs.push((index, parent));
        }
        FAR
    }

    /// What the record at an index holds for this size.
    #[inline]
    fn size(&mut self, index: u32, size: u32) -> u16 {
        if size < FAR.into() { size as u16 } else { self.far_size(index, size) }
    }

    #[cold]
    fn far_size(&mut self, index: u32, size: u32) -> u16 {
        self.overflow.get_or_insert_default().sizes.push((index, size));
        FAR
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

    /// An element with the namespaces of its parent, and a name that has been given to [`keep`](Self::keep).
    #[inline(always)]
    pub(crate) fn start_bare_element(&mut self, name: &QName) {
        let head = self.head_of_kept(NodeKind::Element, name);
        self.parent = self.add(head);
    }

    /// Ends the innermost open element or document.
    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    pub fn end(&mut self) {
        let index = self.parent;
        if index == NONE {
            return;
        }
        let size = self.size(index, self.next_index() - index);
        let record = &mut self.records[index as usize];
        (record.size, self.parent, self.in_text) = (size, record.parent(index, &self.overflow), false);
        if record.head & DECLARES != 0 {
            self.open_scopes.pop();
        }
    }

    #[inline]
    fn property(&mut self, head: u32, value: &str) {
        let (up, size) = (self.up(self.parent), self.size(self.next_index(), value.len() as u32));
        self.records.push(Record { head, text: self.values.len() as u32, up, size });
        self.values.push_str(value);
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
        if !self.in_text && (!text.is_empty() || self.records.is_empty()) {
            self.add(NodeKind::Text as u32);
            self.in_text = true;
        }
        self.text.push_str(text);
    }

    /// As [`text`](Self::text). Text that is most of what a tree has so far, all in one node, is not copied.
    pub(crate) fn shared_text(&mut self, text: &Str) {
        let is_first_node = match &self.records[..] {
            [] => true,
            [root] => root.is(NodeKind::Document) && self.parent == 0,
            [root, _] => root.is(NodeKind::Document) && self.in_text,
            _ => false,
        };
        let earlier = self.shared.as_deref().map_or("", Str::as_str);
        let before = earlier.len() + self.text.len();
        if !is_first_node || text.len() <= 2 * before.max(128) || text.len() > Str::MAX_LEN / 2 || !sharing::is_on() {
            return self.text(text);
        }
        let mut all = text.clone();
        all.extend(End::Front, &std::mem::take(&mut self.text));
        all.extend(End::Front, earlier);
        if !self.in_text {
            self.add(NodeKind::Text as u32);
        }
        (self.shared, self.in_text) = (Some(Box::new(all)), true);
    }

    /// Puts all the text after the `shared` start of it, and has the records point there.
    #[cold]
    fn join_text(&mut self, mut shared: Str) -> Option<Rc<TextBuffer>> {
        let shared_len = shared.len() as u32;
        let (buffer, start) = if self.text.len() > shared.len() {
            self.text.insert_str(0, &shared);
            (None, 0)
        } else {
            shared.extend(End::Back, &std::mem::take(&mut self.text));
            shared.parts().map(|(buffer, range)| (Some(buffer.clone()), range.start as u32))?
        };
        let first = usize::from(self.records[0].is(NodeKind::Document));
        for (index, record) in self.records.iter_mut().enumerate().filter(|(_, record)| !record.is_property()) {
            record.text += if index > first { start + shared_len } else { start };
        }
        buffer
    }

    /// Removes the last node if it is a text node of the innermost open node, and holds only white space.
    #[inline]
    pub(crate) fn strip_last_space(&mut self) {
        if let Some(last) = self.records.last().filter(|_| self.in_text) {
            let start = last.text as usize;
            if self.text.as_bytes()[start..].iter().all(|byte| matches!(byte, b' ' | b'\n' | b'\t' | b'\r')) {
                self.text.truncate(start);
                self.records.pop();
                self.in_text = false;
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
            match from.value(range.start) {
                text if sharing::IS_BUILT && self.records.len() <= 2 && text.len() > 256 => {
                    self.shared_text(&from.string(range.start))
                }
                text => self.text(text),
            }
            range.start += 1;
        }
        let (text_start, text_end) = (from.record(range.start).text, from.record(range.end).text);
        let (shift, text_shift) =
            (self.next_index().wrapping_sub(range.start), (self.text.len() as u32).wrapping_sub(text_start));
        self.text.push_str(from.text.text(text_start as usize..text_end as usize));
        self.records.reserve(range.len());
        for (record, index) in from.records[range.start as usize..range.end as usize].iter().zip(range.start..) {
            let parent = Some(from.parent(index)).filter(|&parent| parent >= range.start);
            let parent = parent.map_or(self.parent, |parent| parent.wrapping_add(shift));
            let (up, size) = (self.up(parent), self.size(self.next_index(), from.size(index, record)));
            let mut copy = Record { head: record.head, text: record.text.wrapping_add(text_shift), up, size };
            self.in_text = record.is(NodeKind::Text) && parent == self.parent;
            if record.is_property() || record.kind() as u8 >= NodeKind::Comment as u8 {
                let start = self.values.len() as u32;
                self.values.push_str(from.value(index));
                match record.is_property() {
                    true => copy.text = start,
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
        let shared = self.shared.take().filter(|_| sharing::IS_BUILT);
        let text_len = shared.as_ref().map_or(0, |shared| shared.len()) + self.text.len();
        if text_len.max(self.values.len()).max(self.records.len()) > Str::MAX_LEN {
            return Err(err!(XPDY0130, "a tree is limited to 2 GiB of text and 2³¹ nodes"));
        }
        if self.records.is_empty() {
            self.start_document();
        }
        while self.parent != NONE {
            self.end();
        }
        self.add(END);
        let shared = shared.and_then(|shared| self.join_text(*shared));
        // Spare room is tolerated only while the tree stays well within twice its source.
        let room = self.records.capacity() * size_of::<Record>() + self.text.capacity() + self.values.capacity();
        let spare = if self.source_size != 0 && room > self.source_size / 4 * 7 { 64 } else { 4 };
        let share = |buffer: &mut String| match std::mem::take(buffer) {
            text if text.is_empty() => self.forest.no_text.clone(),
            text if is_wasteful(text.len(), text.capacity(), spare) => Rc::new(text.as_str().to_owned().into()),
            text => Rc::new(text.into()),
        };
        if let Some(overflow) = &mut self.overflow {
            overflow.sizes.sort_unstable();
        }
        Ok(Node::root_of(Rc::new(Tree {
            records: trimmed(&mut self.records, spare),
            overflow: self.overflow.take(),
            prefixed: trimmed(&mut self.prefixed, spare),
            text: shared.unwrap_or_else(|| share(&mut self.text)),
            values: share(&mut self.values),
            remarks: std::mem::take(&mut self.remarks),
            scopes: std::mem::take(&mut self.scopes),
            forest: self.forest.clone(),
            order: super::next_order(),
            base_uri: self.base_uri.take(),
            extras: self.extras.take(),
            window: None,
            #[cfg(feature = "schema")]
            types: self.types.take(),
            names: Default::default(),
            indexes: RefCell::default(),
        })))
    }
}

/// Whether a buffer has more than one part in `spare` to spare, and so is copied down to size. Allocators
/// often keep all of a block that is only shrunk.
fn is_wasteful(used_bytes: usize, capacity: usize, spare: usize) -> bool {
    capacity - used_bytes > (used_bytes / spare).max(16 * 1024)
}

fn trimmed<T: Copy>(array: &mut Vec<T>, spare: usize) -> Vec<T> {
    let array = std::mem::take(array);
    if is_wasteful(size_of_val(&*array), array.capacity() * size_of::<T>(), spare) { array.to_vec() } else { array }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_and_sizes_beyond_sixteen_bits_read_back() {
        let (forest, name, long) = (Forest::new(), QName::local_only("e"), "v".repeat(70_000));
        let mut builder = Builder::new(&forest);
        builder.start_document();
        for _ in 0..2 {
            builder.start_element(&name, &Namespaces::EMPTY);
            builder.attribute(&name, &long);
            for _ in 0..40_000 {
                builder.start_element(&name, &Namespaces::EMPTY);
                builder.text("x");
                builder.end();
            }
            builder.end();
        }
        let original = builder.finish().unwrap();
        builder.start_document();
        assert!(builder.append(&original.tree, original.inside(), &Namespaces::EMPTY, Namespaces::clone));
        for document in [original, builder.finish().unwrap()] {
            assert_eq!((document.children().count(), document.value().len()), (2, 80_000));
            for large in document.children() {
                assert_eq!((large.parent(), large.attribute("", "e")), (Some(document.clone()), Some(&*long)));
                assert_eq!(large.children().filter(|child| child.parent().as_ref() == Some(&large)).count(), 40_000);
            }
        }
    }
}
