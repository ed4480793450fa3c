//! Sequence types and node tests (XPath 3.1 §2.5), with the subtype relation between them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Atom, DefinedType, QName, SchemaTest, ns};

macro_rules! atomic_types {
    ($($(#[$doc:meta])* $variant:ident $name:literal $base:ident,)*) => {
        /// A built-in atomic type, or one of the unions `xs:numeric` and `xs:error`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
        pub enum AtomicType { $($(#[$doc])* #[serde(rename = $name)] $variant,)* }

        impl AtomicType {
            /// The local name in the XML Schema namespace.
            pub const fn name(self) -> &'static str {
                match self { $(AtomicType::$variant => $name,)* }
            }

            pub const ALL: &[AtomicType] = &[$(AtomicType::$variant),*];

            pub fn from_name(local: &str) -> Option<AtomicType> {
                match local { $($name => Some(AtomicType::$variant),)* _ => None }
            }

            /// The base type. `xs:anyAtomicType` is its own.
            pub const fn base(self) -> AtomicType {
                match self { $(AtomicType::$variant => AtomicType::$base,)* }
            }
        }
    };
}

atomic_types! {
    AnyAtomic "anyAtomicType" AnyAtomic,
    /// The union of `xs:double`, `xs:float` and `xs:decimal`.
    Numeric "numeric" AnyAtomic,
    /// The union with no members.
    Error "error" AnyAtomic,
    UntypedAtomic "untypedAtomic" AnyAtomic,
    String "string" AnyAtomic,
    NormalizedString "normalizedString" String,
    Token "token" NormalizedString,
    Language "language" Token,
    NmToken "NMTOKEN" Token,
    Name "Name" Token,
    NcName "NCName" Name,
    Id "ID" NcName,
    IdRef "IDREF" NcName,
    Entity "ENTITY" NcName,
    Boolean "boolean" AnyAtomic,
    Decimal "decimal" AnyAtomic,
    Integer "integer" Decimal,
    NonPositiveInteger "nonPositiveInteger" Integer,
    NegativeInteger "negativeInteger" NonPositiveInteger,
    Long "long" Integer,
    Int "int" Long,
    Short "short" Int,
    Byte "byte" Short,
    NonNegativeInteger "nonNegativeInteger" Integer,
    UnsignedLong "unsignedLong" NonNegativeInteger,
    UnsignedInt "unsignedInt" UnsignedLong,
    UnsignedShort "unsignedShort" UnsignedInt,
    UnsignedByte "unsignedByte" UnsignedShort,
    PositiveInteger "positiveInteger" NonNegativeInteger,
    Float "float" AnyAtomic,
    Double "double" AnyAtomic,
    Duration "duration" AnyAtomic,
    YearMonthDuration "yearMonthDuration" Duration,
    DayTimeDuration "dayTimeDuration" Duration,
    DateTime "dateTime" AnyAtomic,
    DateTimeStamp "dateTimeStamp" DateTime,
    Date "date" AnyAtomic,
    Time "time" AnyAtomic,
    GYearMonth "gYearMonth" AnyAtomic,
    GYear "gYear" AnyAtomic,
    GMonthDay "gMonthDay" AnyAtomic,
    GDay "gDay" AnyAtomic,
    GMonth "gMonth" AnyAtomic,
    HexBinary "hexBinary" AnyAtomic,
    Base64Binary "base64Binary" AnyAtomic,
    AnyUri "anyURI" AnyAtomic,
    QName "QName" AnyAtomic,
    Notation "NOTATION" AnyAtomic,
}

impl AtomicType {
    /// The ancestor just below `xs:anyAtomicType`: `xs:decimal` for `xs:integer`.
    #[inline]
    pub fn primitive(mut self) -> AtomicType {
        while self.base() != AtomicType::AnyAtomic {
            self = self.base();
        }
        self
    }

    #[inline]
    pub fn is_numeric(self) -> bool {
        matches!(self.primitive(), AtomicType::Decimal | AtomicType::Double | AtomicType::Float | AtomicType::Numeric)
    }

    /// Whether every value of this type is an instance of `other`.
    #[inline]
    pub fn derives_from(mut self, other: AtomicType) -> bool {
        if self == other || other == AtomicType::AnyAtomic || self == AtomicType::Error {
            return true;
        }
        if other == AtomicType::Numeric {
            return self.is_numeric();
        }
        while self != other && self != AtomicType::AnyAtomic {
            self = self.base();
        }
        self == other
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "xs:{}", self.name())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
#[repr(u8)]
pub enum NodeKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    Namespace,
}

impl NodeKind {
    pub const ALL: [NodeKind; 7] = {
        use NodeKind::*;
        [Document, Element, Attribute, Text, Comment, ProcessingInstruction, Namespace]
    };

    /// The keyword of the kind test.
    pub fn name(self) -> &'static str {
        ["document-node", "element", "attribute", "text", "comment", "processing-instruction", "namespace-node"]
            [self as usize]
    }
}

/// A test on a name alone, as in `xsl:strip-space` and `xsl:catch`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum NameTest {
    Any,
    Name(QName),
    /// `prefix:*`
    Namespace(Atom),
    /// `*:local`
    Local(Atom),
}

impl NameTest {
    #[inline]
    pub fn matches(&self, name: &QName) -> bool {
        match self {
            NameTest::Any => true,
            NameTest::Name(wanted) => wanted == name,
            NameTest::Namespace(uri) => name.binding().uri == *uri,
            NameTest::Local(local) => name.local() == local.as_str(),
        }
    }

    pub(crate) fn implies(&self, other: &NameTest) -> bool {
        match self {
            NameTest::Name(name) => other.matches(name),
            _ => *other == NameTest::Any || self == other,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum NodeTest {
    /// `node()`
    Any,
    /// A kind and a name. `*` on the child axis is `Kind(Element, NameTest::Any)`.
    Kind(NodeKind, NameTest),
    /// `document-node(element(…))`
    Document(#[serde(deserialize_with = "crate::tables::nested")] Box<NodeTest>),
    /// `element(N, T)` or `attribute(N, T)`, with T a built-in type, where no schema is in scope.
    Annotated(Box<(NodeKind, NameTest, QName)>),
    #[cfg_attr(not(feature = "schema"), serde(skip_deserializing))]
    Schema(Box<SchemaTest>),
}

impl NodeTest {
    pub const fn of_kind(kind: NodeKind) -> NodeTest {
        NodeTest::Kind(kind, NameTest::Any)
    }

    /// The kind of every node that passes, if there is one.
    pub fn kind(&self) -> Option<NodeKind> {
        match self {
            NodeTest::Any => None,
            NodeTest::Kind(kind, _) => Some(*kind),
            NodeTest::Document(_) => Some(NodeKind::Document),
            NodeTest::Annotated(test) => Some(test.0),
            NodeTest::Schema(test) => Some(test.kind),
        }
    }

    /// Whether an untyped node of this kind satisfies the named type annotation.
    pub fn untyped_satisfies(kind: NodeKind, annotation: &QName) -> bool {
        annotation.uri() == ns::XS
            && match annotation.local() {
                "anyType" => true,
                "untyped" => kind == NodeKind::Element,
                "anySimpleType" | "anyAtomicType" | "untypedAtomic" => kind == NodeKind::Attribute,
                _ => false,
            }
    }

    pub fn is_subtype_of(&self, other: &NodeTest) -> bool {
        match (self, other) {
            (_, NodeTest::Any) => true,
            (_, NodeTest::Kind(kind, NameTest::Any)) => self.kind() == Some(*kind),
            (NodeTest::Kind(a, x), NodeTest::Kind(b, y)) => a == b && x.implies(y),
            (NodeTest::Document(a), NodeTest::Document(b)) => a.is_subtype_of(b),
            (NodeTest::Annotated(a), NodeTest::Kind(b, y)) => a.0 == *b && a.1.implies(y),
            #[cfg(feature = "schema")]
            (NodeTest::Schema(a), NodeTest::Kind(b, y)) => a.kind == *b && a.implies(y),
            (NodeTest::Schema(a), NodeTest::Schema(b)) => a.is_subtype_of(b),
            // `element(N)` admits nilled elements, and `element(N, xs:anyType)` does not.
            (NodeTest::Kind(NodeKind::Attribute, x), NodeTest::Annotated(b)) => {
                b.0 == NodeKind::Attribute && x.implies(&b.1) && b.2.is(ns::XS, "anyType")
            }
            (NodeTest::Annotated(a), NodeTest::Annotated(b)) => {
                let atomic = |name: &QName| AtomicType::from_name(name.local());
                let derives = atomic(&a.2).zip(atomic(&b.2)).is_some_and(|(a, b)| a.derives_from(b));
                a.0 == b.0 && a.1.implies(&b.1) && (a.2 == b.2 || b.2.is(ns::XS, "anyType") || derives)
            }
            _ => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum ItemType {
    /// `item()`
    Any,
    Atomic(AtomicType),
    #[cfg_attr(not(feature = "schema"), serde(skip_deserializing))]
    Defined(Box<DefinedType>),
    Node(NodeTest),
    /// `function(*)`, or a function with this signature.
    Function(#[serde(deserialize_with = "crate::tables::nested")] Option<Box<Signature>>),
    /// `map(*)` is `map(xs:anyAtomicType, item()*)`.
    Map(AtomicType, #[serde(deserialize_with = "crate::tables::nested")] Box<SequenceType>),
    /// `array(*)` is `array(item()*)`.
    Array(#[serde(deserialize_with = "crate::tables::nested")] Box<SequenceType>),
}

impl ItemType {
    pub const NODE: ItemType = ItemType::Node(NodeTest::Any);

    pub fn any_map() -> ItemType {
        ItemType::Map(AtomicType::AnyAtomic, Box::new(SequenceType::ANY))
    }

    pub fn any_array() -> ItemType {
        ItemType::Array(Box::new(SequenceType::ANY))
    }

    /// XPath 3.1 §2.5.6.2.
    pub fn is_subtype_of(&self, other: &ItemType) -> bool {
        use ItemType::*;
        let lookup = |key: AtomicType, result: SequenceType, wanted: &Signature| {
            Signature { params: vec![SequenceType::one(Atomic(key))], result }.is_subtype_of(wanted)
        };
        match (self, other) {
            (_, Any) | (Atomic(AtomicType::Error), _) | (Function(_) | Map(..) | Array(_), Function(None)) => true,
            (Atomic(a), Atomic(b)) => a.derives_from(*b),
            (Atomic(a), Defined(b)) => b.includes(*a),
            (Defined(a), Atomic(b)) => a.base.derives_from(*b),
            (Defined(a), Defined(b)) => a.schema.derives(&a.name, &b.name),
            (Node(a), Node(b)) => a.is_subtype_of(b),
            (Function(Some(a)), Function(Some(b))) => a.is_subtype_of(b),
            (Map(a, x), Map(b, y)) => a.derives_from(*b) && x.is_subtype_of(y),
            (Array(a), Array(b)) => a.is_subtype_of(b),
            (Map(_, value), Function(Some(wanted))) => {
                let result = SequenceType::new(value.item.clone(), value.occurs.or(Occurs::Zero));
                lookup(AtomicType::AnyAtomic, result, wanted)
            }
            (Array(member), Function(Some(wanted))) => lookup(AtomicType::Integer, (**member).clone(), wanted),
            _ => false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Signature {
    pub params: Vec<SequenceType>,
    pub result: SequenceType,
}

impl Signature {
    pub fn is_subtype_of(&self, other: &Signature) -> bool {
        self.params.len() == other.params.len()
            && self.result.is_subtype_of(&other.result)
            && other.params.iter().zip(&self.params).all(|(theirs, ours)| theirs.is_subtype_of(ours))
    }
}

/// How many items a sequence may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub enum Occurs {
    #[serde(rename = "0")]
    Zero,
    #[serde(rename = "1")]
    One,
    #[serde(rename = "?")]
    Optional,
    #[serde(rename = "+")]
    OneOrMore,
    #[serde(rename = "*")]
    Any,
}

impl Occurs {
    pub const fn new(allows_zero: bool, allows_many: bool) -> Occurs {
        match (allows_zero, allows_many) {
            (false, false) => Occurs::One,
            (true, false) => Occurs::Optional,
            (false, true) => Occurs::OneOrMore,
            (true, true) => Occurs::Any,
        }
    }

    #[inline]
    pub fn allows_zero(self) -> bool {
        matches!(self, Occurs::Zero | Occurs::Optional | Occurs::Any)
    }

    #[inline]
    pub fn allows_many(self) -> bool {
        matches!(self, Occurs::OneOrMore | Occurs::Any)
    }

    #[inline]
    pub fn allows(self, count: usize) -> bool {
        match count {
            0 => self.allows_zero(),
            1 => self != Occurs::Zero,
            _ => self.allows_many(),
        }
    }

    pub fn is_within(self, other: Occurs) -> bool {
        (0..3).all(|count| !self.allows(count) || other.allows(count))
    }

    /// The narrowest occurrence that allows both.
    pub fn or(self, other: Occurs) -> Occurs {
        if self == other {
            return self;
        }
        Occurs::new(self.allows_zero() || other.allows_zero(), self.allows_many() || other.allows_many())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct SequenceType {
    pub item: ItemType,
    pub occurs: Occurs,
}

impl SequenceType {
    /// `item()*`
    pub const ANY: SequenceType = SequenceType::new(ItemType::Any, Occurs::Any);
    /// `empty-sequence()`
    pub const EMPTY: SequenceType = SequenceType::new(ItemType::Any, Occurs::Zero);

    pub const fn new(item: ItemType, occurs: Occurs) -> SequenceType {
        SequenceType { item, occurs }
    }

    pub const fn one(item: ItemType) -> SequenceType {
        SequenceType::new(item, Occurs::One)
    }

    pub const fn atomic(kind: AtomicType, occurs: Occurs) -> SequenceType {
        SequenceType::new(ItemType::Atomic(kind), occurs)
    }

    #[inline]
    pub fn is_any(&self) -> bool {
        matches!(self, SequenceType { item: ItemType::Any, occurs: Occurs::Any })
    }

    pub fn is_subtype_of(&self, other: &SequenceType) -> bool {
        if self.item == ItemType::Atomic(AtomicType::Error) {
            return !self.occurs.allows_zero() || other.occurs.allows_zero();
        }
        self.occurs.is_within(other.occurs) && (self.occurs == Occurs::Zero || self.item.is_subtype_of(&other.item))
    }
}

impl fmt::Display for NameTest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            NameTest::Any => f.write_str("*"),
            NameTest::Name(name) => name.fmt(f),
            NameTest::Namespace(uri) => write!(f, "Q{{{}}}*", uri.as_str()),
            NameTest::Local(local) => write!(f, "*:{}", local.as_str()),
        }
    }
}

impl fmt::Display for NodeTest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            NodeTest::Any => f.write_str("node()"),
            NodeTest::Kind(kind, NameTest::Any) => write!(f, "{}()", kind.name()),
            NodeTest::Kind(kind, name) => write!(f, "{}({name})", kind.name()),
            NodeTest::Document(element) => write!(f, "document-node({element})"),
            NodeTest::Annotated(test) => write!(f, "{}({}, {})", test.0.name(), test.1, test.2),
            NodeTest::Schema(test) => test.fmt(f),
        }
    }
}

impl fmt::Display for ItemType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            ItemType::Any => f.write_str("item()"),
            ItemType::Atomic(kind) => kind.fmt(f),
            ItemType::Defined(it) => it.name.fmt(f),
            ItemType::Node(test) => test.fmt(f),
            ItemType::Function(None) => f.write_str("function(*)"),
            ItemType::Function(Some(signature)) => {
                let params: Vec<_> = signature.params.iter().map(ToString::to_string).collect();
                write!(f, "(function({}) as {})", params.join(", "), signature.result)
            }
            ItemType::Map(AtomicType::AnyAtomic, value) if value.is_any() => f.write_str("map(*)"),
            ItemType::Map(key, value) => write!(f, "map({key}, {value})"),
            ItemType::Array(member) if member.is_any() => f.write_str("array(*)"),
            ItemType::Array(member) => write!(f, "array({member})"),
        }
    }
}

impl fmt::Display for SequenceType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.occurs {
            Occurs::Zero => f.write_str("empty-sequence()"),
            Occurs::One => self.item.fmt(f),
            Occurs::Optional => write!(f, "{}?", self.item),
            Occurs::OneOrMore => write!(f, "{}+", self.item),
            Occurs::Any => write!(f, "{}*", self.item),
        }
    }
}
