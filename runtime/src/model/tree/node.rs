//! A handle on one node, with the accessors of the data model.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use flong_atomic::{Atomic, Str};
use flong_sef::{Binding, NameTest, Namespaces, NodeKind, NodeTest, QName, ns};

use super::{NONE, Record, Tree, look_up};

/// Equality is node identity, and order is document order.
#[derive(Clone)]
pub struct Node {
    pub(crate) tree: Rc<Tree>,
    pub(crate) index: u32,
    /// Zero, or a namespace node of the element at `index`: 1 for `xml`, then its bindings in order.
    pub(crate) namespace: u32,
}

impl Node {
    pub(super) fn root_of(tree: Rc<Tree>) -> Node {
        Node { tree, index: 0, namespace: 0 }
    }

    /// Another node of the same tree.
    #[inline]
    pub(crate) fn at(&self, index: u32) -> Node {
        Node { tree: self.tree.clone(), index, namespace: 0 }
    }

    #[inline]
    pub(crate) fn record(&self) -> &Record {
        self.tree.record(self.index)
    }

    /// The kind and the name as one integer. Namespace nodes on elements give their kind alone.
    #[inline]
    pub(crate) fn key(&self) -> u32 {
        if self.namespace == 0 { self.record().key() } else { NodeKind::Namespace as u32 }
    }

    /// The same node in a tree that is alike in all but identity.
    pub(crate) fn duplicate(&self) -> Node {
        let tree = Tree { order: super::next_order(), indexes: Default::default(), ..(*self.tree).clone() };
        Node { tree: Rc::new(tree), ..*self }
    }

    /// Starts loading the node's record, and those of its first attributes and children.
    #[inline]
    pub(crate) fn prefetch(&self) {
        #[cfg(target_arch = "x86_64")]
        for ahead in [0, 5, 10] {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            // SAFETY: SSE is part of x86-64, and a prefetch of any address is harmless.
            unsafe {
                _mm_prefetch::<_MM_HINT_T0>(self.tree.records.as_ptr().wrapping_add(self.index as usize + ahead).cast())
            }
        }
    }

    #[doc(hidden)]
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Which of the seven kinds of node it is.
    #[inline]
    pub fn kind(&self) -> NodeKind {
        if self.namespace == 0 { self.record().kind() } else { NodeKind::Namespace }
    }

    /// The name of an element or an attribute, the target of a processing instruction, or the prefix of a namespace.
    #[inline]
    pub fn name(&self) -> Option<&QName> {
        if self.namespace == 0 { self.tree.name(self.index) } else { self.namespace_name() }
    }

    #[cold]
    fn namespace_name(&self) -> Option<&QName> {
        let prefix = self.binding().map_or("xml", |binding| &binding.prefix);
        let name = (!prefix.is_empty()).then(|| QName::local_only(prefix))?;
        self.tree.forest.keep(&name);
        self.tree.forest.name(name.code())
    }

    #[cold]
    fn binding(&self) -> Option<&Binding> {
        self.tree.namespaces(self.index).bindings().get((self.namespace as usize).checked_sub(2)?)
    }

    /// The string value, borrowed.
    #[inline]
    pub fn value(&self) -> &str {
        if self.namespace == 0 { self.tree.value(self.index) } else { self.binding().map_or(ns::XML, |it| &it.uri) }
    }

    /// The string value, sharing the tree's text.
    #[inline]
    pub fn string(&self) -> Str {
        if self.namespace == 0 { self.tree.string(self.index) } else { self.value().into() }
    }

    /// Whether the typed value is `xs:untypedAtomic` rather than `xs:string`.
    #[inline]
    pub(crate) fn is_untyped(&self) -> bool {
        (self.kind() as u8) < NodeKind::Comment as u8
    }

    /// The typed value that the node would have without a type annotation. [`Item::atomize`](crate::Item::atomize)
    /// takes that into account.
    #[inline]
    pub(crate) fn typed_value(&self) -> Atomic {
        if self.is_untyped() { Atomic::Untyped(self.string()) } else { Atomic::string(self.string()) }
    }

    #[inline]
    pub(crate) fn parent_index(&self) -> u32 {
        if self.namespace == 0 { self.tree.parent(self.index) } else { self.index }
    }

    /// The parent. That of an attribute or a namespace node is its element.
    #[inline]
    pub fn parent(&self) -> Option<Node> {
        let parent = self.parent_index();
        (parent != NONE).then(|| self.at(parent))
    }

    /// The root of its tree, which need not be a document node.
    #[inline]
    pub fn root(&self) -> Node {
        self.at(0)
    }

    /// The parent, its parent, and so on.
    pub fn ancestors(&self) -> impl Iterator<Item = Node> + use<> {
        std::iter::successors(self.parent(), Node::parent)
    }

    /// The indices of the attributes and descendants.
    #[inline]
    pub(crate) fn inside(&self) -> std::ops::Range<u32> {
        self.index + 1..if self.namespace == 0 { self.tree.end(self.index) } else { 0 }
    }

    /// The children, in document order.
    pub fn children(&self) -> impl Iterator<Item = Node> + use<'_> {
        let end = self.inside().end;
        let within = move |index: u32| (index < end).then_some(index);
        std::iter::successors(within(self.tree.content(self.index)), move |&index| within(self.tree.end(index)))
            .map(|index| self.at(index))
    }

    /// Whether it has any children. Attributes don't count.
    pub fn has_children(&self) -> bool {
        self.tree.content(self.index) < self.inside().end
    }

    /// The attributes of an element, without its namespace declarations.
    pub fn attributes(&self) -> impl Iterator<Item = Node> + use<'_> {
        self.inside().take_while(|&index| self.tree.record(index).is(NodeKind::Attribute)).map(|index| self.at(index))
    }

    /// The children, their children and so on, in document order.
    pub fn descendants(&self) -> impl Iterator<Item = Node> + use<'_> {
        self.inside().filter(|&index| !self.tree.record(index).is_property()).map(|index| self.at(index))
    }

    /// The value of an attribute.
    pub fn attribute(&self, uri: &str, local: &str) -> Option<&str> {
        let tree = &*self.tree;
        self.inside()
            .take_while(|&index| tree.record(index).is(NodeKind::Attribute))
            .find(|&index| tree.name(index).is_some_and(|name| name.is(uri, local)))
            .map(|index| tree.value(index))
    }

    /// The in-scope namespaces of an element, or of the nearest element above another node.
    #[inline]
    pub fn namespaces(&self) -> &Namespaces {
        self.tree.namespaces(self.index)
    }

    /// Whether `other` is a descendant, attribute or namespace node of this node or of a descendant.
    pub fn contains(&self, other: &Node) -> bool {
        if !self.is_in_tree_of(other) {
            return self.tree.window().is_some() && other.ancestors().any(|ancestor| ancestor == *self);
        }
        self != other && self.spans(other.place())
    }

    /// Where it is in its tree: its index, and its number if it is a namespace node. Places sort in document order.
    #[inline]
    pub(crate) fn place(&self) -> (u32, u32) {
        (self.index, self.namespace)
    }

    /// Whether the node at a place in the same tree is this one, or has it as an ancestor.
    #[inline]
    pub(crate) fn spans(&self, place: (u32, u32)) -> bool {
        if self.namespace == 0 {
            (self.index..self.tree.end(self.index)).contains(&place.0)
        } else {
            place == self.place()
        }
    }

    #[inline]
    pub(crate) fn is_in_tree_of(&self, other: &Node) -> bool {
        Rc::ptr_eq(&self.tree, &other.tree)
    }

    /// The base URI, with `xml:base` and external entities taken into account.
    pub fn base_uri(&self) -> Option<String> {
        if self.kind() == NodeKind::Namespace {
            return None;
        }
        let entity_bases = self.tree.extras().map_or(&[][..], |extras| &extras.entity_bases);
        let mut base = self.tree.base_uri.as_deref();
        let mut relative = Vec::new();
        for node in std::iter::successors(Some(self.clone()), Node::parent) {
            relative.extend(node.attribute(ns::XML, "base").map(String::from));
            if let Some(entity) = look_up(entity_bases, node.index) {
                base = Some(entity);
                break;
            }
        }
        relative.into_iter().rev().fold(base.map(String::from), |base, reference| match base {
            Some(base) => Some(flong_xml::uri::resolve(&base, &reference)),
            None => Some(reference),
        })
    }

    /// The value of `fn:document-uri`.
    pub fn document_uri(&self) -> Option<&Str> {
        self.tree.extras().filter(|_| self.kind() == NodeKind::Document)?.document_uri.as_ref()
    }

    /// The line and the column, if the parser was asked to record them.
    #[doc(hidden)]
    pub fn position(&self) -> Option<(u32, u32)> {
        let positions = &self.tree.extras()?.positions;
        let at = positions.binary_search_by_key(&self.index, |position| position.0).ok()?;
        Some((positions[at].1, positions[at].2))
    }

    /// Whether it is an ID, by a DTD, a schema or the name `xml:id`.
    pub fn is_id(&self) -> bool {
        #[cfg(feature = "schema")]
        if self.annotation().has(flong_schema::Annotation::ID) {
            return true;
        }
        self.kind() == NodeKind::Attribute && self.name().is_some_and(|name| name.is(ns::XML, "id"))
            || self.namespace == 0
                && self.tree.extras().is_some_and(|extras| extras.id_attributes.binary_search(&self.index).is_ok())
    }

    /// Whether a DTD or a schema makes it a reference to IDs.
    pub fn is_idref(&self) -> bool {
        #[cfg(feature = "schema")]
        if self.annotation().has(flong_schema::Annotation::IDREFS) {
            return true;
        }
        self.namespace == 0
            && self.tree.extras().is_some_and(|extras| extras.idref_attributes.binary_search(&self.index).is_ok())
    }

    /// The value of `fn:generate-id`.
    pub fn generated_id(&self) -> Str {
        let mut id = String::with_capacity(16);
        let (_, tree, node, namespace) = self.rank();
        for (mark, mut number) in [('d', tree), ('x', node), ('y', namespace.into())] {
            if number != 0 || mark == 'd' {
                id.push(mark);
                let (mut digits, mut start) = ([0; 20], 20);
                while number != 0 || start == 20 {
                    start -= 1;
                    (digits[start], number) = (b'0' + (number % 10) as u8, number / 10);
                }
                id.extend(digits[start..].iter().map(|&digit| char::from(digit)));
            }
        }
        id.into()
    }

    #[inline]
    #[doc(hidden)]
    pub fn matches(&self, test: &NodeTest) -> bool {
        match test {
            NodeTest::Any => true,
            NodeTest::Kind(kind, NameTest::Any) => self.kind() == *kind,
            NodeTest::Kind(kind, NameTest::Name(name)) if self.namespace == 0 => {
                self.record().key() == super::node_key(*kind, name)
            }
            _ => self.matches_rare(test),
        }
    }

    fn matches_rare(&self, test: &NodeTest) -> bool {
        let is = |kind: NodeKind, name: &NameTest| {
            self.kind() == kind && self.name().map_or(*name == NameTest::Any, |own| name.matches(own))
        };
        match test {
            NodeTest::Any => true,
            NodeTest::Kind(kind, name) => is(*kind, name),
            #[cfg(feature = "schema")]
            NodeTest::Annotated(test) if self.tree.is_typed() => {
                is(test.0, &test.1) && self.is_of_type(&test.2) && !self.is_nilled()
            }
            NodeTest::Annotated(test) => is(test.0, &test.1) && NodeTest::untyped_satisfies(test.0, &test.2),
            #[cfg(feature = "schema")]
            NodeTest::Schema(test) => self.passes(test),
            #[cfg(not(feature = "schema"))]
            NodeTest::Schema(_) => false,
            NodeTest::Document(element) => {
                let mut content = self.children().filter(|it| matches!(it.kind(), NodeKind::Element | NodeKind::Text));
                self.kind() == NodeKind::Document
                    && content.next().is_some_and(|only| only.matches(element))
                    && content.next().is_none()
            }
        }
    }

    /// Streamed documents come before all others, so that their nodes need not wait for a sort.
    #[inline]
    fn rank(&self) -> (bool, u64, u64, u32) {
        match self.place_in_stream() {
            None => (true, self.tree.order, self.index.into(), self.namespace),
            Some((document, number)) => (false, document, number, self.namespace),
        }
    }
}

/// Without schemas, no node has a type.
#[cfg(not(feature = "schema"))]
impl Node {
    pub(crate) fn has_type(&self) -> bool {
        false
    }

    pub(crate) fn has_simple_content(&self) -> bool {
        false
    }

    /// Whether validation found it nilled, which without the feature `schema` none is.
    pub fn is_nilled(&self) -> bool {
        false
    }
}

impl PartialEq for Node {
    #[inline]
    fn eq(&self, other: &Node) -> bool {
        if self.is_in_tree_of(other) {
            self.index == other.index && self.namespace == other.namespace
        } else {
            self.tree.window().is_some() && self.rank() == other.rank()
        }
    }
}

impl Eq for Node {}

impl Ord for Node {
    #[inline]
    fn cmp(&self, other: &Node) -> Ordering {
        if self.is_in_tree_of(other) { self.place().cmp(&other.place()) } else { self.rank().cmp(&other.rank()) }
    }
}

impl PartialOrd for Node {
    #[inline]
    fn partial_cmp(&self, other: &Node) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.rank().hash(state);
    }
}

/// The node as a kind test, such as `element(title)`.
impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}({})", self.kind().name(), self.name().map_or("", QName::lexical))
    }
}
