//! What an expression's value is known to look like: item type, number of items, and document order.

use flong_sef::{AtomicType, Coercion, ItemType, NodeKind, NodeTest, Occurs, SequenceType};

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    /// `xs:error` for an expression that gives no item, or never returns.
    pub item: ItemType,
    pub occurs: Occurs,
    /// The nodes are distinct and in document order.
    pub ordered: bool,
    /// No node contains another.
    pub peers: bool,
    /// The nodes are the context node or lie within it.
    pub inward: bool,
    /// Its elements and attributes may have type annotations.
    pub typed: bool,
}

pub(super) const NOTHING: ItemType = ItemType::Atomic(AtomicType::Error);

impl Shape {
    pub const ANY: Shape = Shape::new(ItemType::Any, Occurs::Any);
    pub(super) const EMPTY: Shape =
        Shape { typed: false, inward: true, ordered: true, peers: true, item: NOTHING, occurs: Occurs::Zero };

    pub(super) const fn new(item: ItemType, occurs: Occurs) -> Shape {
        let is_single = matches!(occurs, Occurs::Zero | Occurs::One | Occurs::Optional);
        Shape { item, occurs, ordered: is_single, peers: is_single, inward: false, typed: false }
    }

    pub const fn one(item: ItemType) -> Shape {
        Shape::new(item, Occurs::One)
    }

    pub(super) const fn atomic(kind: AtomicType) -> Shape {
        Shape::one(ItemType::Atomic(kind))
    }

    pub(super) const fn node(kind: NodeKind) -> Shape {
        Shape::one(ItemType::Node(NodeTest::of_kind(kind)))
    }

    pub fn declared(declared: &SequenceType) -> Shape {
        match &declared.item {
            _ if declared.occurs == Occurs::Zero => Shape::EMPTY,
            ItemType::Defined(defined) => Shape::new(ItemType::Atomic(defined.base), declared.occurs),
            item => Shape::new(item.clone(), declared.occurs),
        }
    }

    /// The same value, seen from another focus.
    pub fn detached(self) -> Shape {
        Shape { inward: false, ..self }
    }

    /// Some of the items, in the same order.
    pub(super) fn subset(self, allows_many: bool) -> Shape {
        match self.occurs {
            Occurs::Zero => self,
            occurs if allows_many && occurs.allows_many() => Shape { occurs: Occurs::Any, ..self },
            _ => Shape { occurs: Occurs::Optional, ordered: true, peers: true, ..self },
        }
    }

    pub(super) fn or(self, other: Shape) -> Shape {
        Shape {
            item: common_type(&self.item, &other.item),
            occurs: self.occurs.or(other.occurs),
            ordered: self.ordered && other.ordered,
            peers: self.peers && other.peers,
            inward: self.inward && other.inward,
            typed: self.typed || other.typed,
        }
    }

    pub(super) fn then(self, other: Shape) -> Shape {
        match (self.occurs, other.occurs) {
            (Occurs::Zero, _) => other,
            (_, Occurs::Zero) => self,
            (a, b) => Shape {
                inward: self.inward && other.inward,
                ..Shape::new(
                    common_type(&self.item, &other.item),
                    Occurs::new(a.allows_zero() && b.allows_zero(), true),
                )
            },
        }
    }

    /// The results of evaluating `body` once for each of these items.
    pub(super) fn times(&self, body: Shape) -> Shape {
        if self.occurs == Occurs::Zero || body.occurs == Occurs::Zero {
            return Shape::EMPTY;
        }
        let (a, b) = (self.occurs, body.occurs);
        let occurs = Occurs::new(a.allows_zero() || b.allows_zero(), a.allows_many() || b.allows_many());
        if a.allows_many() { Shape::new(body.item, occurs) } else { Shape { occurs, inward: false, ..body } }
    }

    pub fn fits(&self, to: &SequenceType) -> bool {
        self.occurs.is_within(to.occurs) && self.item.is_subtype_of(&to.item)
    }

    /// Whether conversion to a type leaves every value of this shape as it is.
    pub fn needs_no_conversion(&self, to: &SequenceType, backwards: bool) -> bool {
        let is_kept = match &to.item {
            ItemType::Function(Some(_)) => self.item == to.item,
            // In XPath 1.0 compatibility mode, a missing number becomes NaN.
            ItemType::Atomic(AtomicType::Double | AtomicType::Numeric) if backwards && !to.occurs.allows_many() => {
                !self.occurs.allows_zero()
            }
            _ => true,
        };
        is_kept && self.fits(to)
    }

    pub fn passes(&self, coercion: &Coercion) -> bool {
        self.needs_no_conversion(&coercion.to, coercion.backwards)
    }

    pub fn is_nodes(&self) -> bool {
        matches!(self.item, ItemType::Node(_) | NOTHING)
    }

    pub fn is_atomics(&self) -> bool {
        matches!(self.item, ItemType::Atomic(_))
    }

    /// Each item has exactly one atomic value and a string value.
    pub fn is_plain(&self) -> bool {
        matches!(self.item, ItemType::Node(_) | ItemType::Atomic(_)) && !self.may_have_typed_nodes()
    }

    pub fn may_have_typed_nodes(&self) -> bool {
        self.typed
            && match &self.item {
                ItemType::Node(test) => matches!(test.kind(), None | Some(NodeKind::Element | NodeKind::Attribute)),
                item => !matches!(item, ItemType::Atomic(_)),
            }
    }

    /// Each item is compared as a string, when the other side is one.
    pub fn is_text(&self) -> bool {
        self.is_nodes() && !self.may_have_typed_nodes()
            || self.is(AtomicType::String)
            || self.is(AtomicType::UntypedAtomic)
    }

    pub fn is(&self, kind: AtomicType) -> bool {
        matches!(self.item, ItemType::Atomic(own) if own.derives_from(kind))
    }

    pub fn is_one(&self, kind: AtomicType) -> bool {
        self.occurs == Occurs::One && self.is(kind)
    }

    pub fn may_be(&self, kind: AtomicType) -> bool {
        match self.item {
            ItemType::Any => true,
            ItemType::Atomic(own) => own.derives_from(kind) || kind.derives_from(own),
            _ => false,
        }
    }

    pub fn may_be_number(&self) -> bool {
        self.occurs != Occurs::Zero && self.may_be(AtomicType::Numeric)
    }

    pub fn atomized(&self) -> Shape {
        let kind = match &self.item {
            ItemType::Atomic(kind) => *kind,
            ItemType::Node(test) if !self.may_have_typed_nodes() => match test.kind() {
                Some(NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace) => AtomicType::String,
                Some(_) => AtomicType::UntypedAtomic,
                None => AtomicType::AnyAtomic,
            },
            _ => return Shape::new(ItemType::Atomic(AtomicType::AnyAtomic), Occurs::Any),
        };
        Shape::new(ItemType::Atomic(kind), self.occurs)
    }
}

pub(super) fn common_type(a: &ItemType, b: &ItemType) -> ItemType {
    match (a, b) {
        _ if a.is_subtype_of(b) => b.clone(),
        _ if b.is_subtype_of(a) => a.clone(),
        (ItemType::Atomic(a), ItemType::Atomic(b)) => ItemType::Atomic(match a.primitive() {
            shared if shared == b.primitive() => shared,
            _ if a.is_numeric() && b.is_numeric() => AtomicType::Numeric,
            _ => AtomicType::AnyAtomic,
        }),
        (ItemType::Node(a), ItemType::Node(b)) => {
            ItemType::Node(a.kind().filter(|kind| b.kind() == Some(*kind)).map_or(NodeTest::Any, NodeTest::of_kind))
        }
        _ => ItemType::Any,
    }
}
