//! The components of a schema, in tables that refer to each other by index.

use std::ops::Index;
use std::sync::{Arc, OnceLock};

use flong_sef::{Atom, AtomicType, Binding, NameTest, Namespaces, QName};
use serde::{Deserialize, Serialize};

use crate::content::Model;
use crate::facet::Facet;
use crate::hierarchy::Globals;

/// Components are only ever added, so a schema that extends another keeps its indices.
#[derive(Clone, Serialize, Deserialize)]
pub struct Schema {
    /// The built-in ones come first.
    pub types: Vec<Type>,
    /// The element declarations, global and local.
    pub elements: Vec<Element>,
    /// The global attribute declarations.
    pub attributes: Vec<Attribute>,
    /// A group contains only groups that come before it.
    pub groups: Vec<Group>,
    /// The identity constraints.
    pub constraints: Vec<Constraint>,
    /// The expressions of assertions and type alternatives.
    pub tests: Vec<Test>,
    /// The model groups that `xs:group` names.
    pub named_groups: Vec<(QName, GroupId)>,
    /// What each `xs:attributeGroup` declares.
    pub attribute_groups: Vec<(QName, Attributes)>,
    /// The names of the declared notations.
    pub notations: Vec<QName>,
    #[serde(skip)]
    pub(crate) globals: Cache<Globals>,
}

macro_rules! tables {
    ($($id:ident $table:ident $component:ident,)*) => {$(
        #[doc = concat!("An index into [`Schema::", stringify!($table), "`].")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub struct $id(pub u32);

        impl Index<$id> for Schema {
            type Output = $component;

            #[inline]
            fn index(&self, id: $id) -> &$component {
                &self.$table[id.0 as usize]
            }
        }
    )*};
}

tables! {
    TypeId types Type,
    ElementId elements Element,
    GroupId groups Group,
    ConstraintId constraints Constraint,
    TestId tests Test,
}

/// What is worked out on first use. A clone starts empty, since the schema around it may change.
pub(crate) struct Cache<T>(pub OnceLock<T>);

impl<T> Default for Cache<T> {
    fn default() -> Cache<T> {
        Cache(OnceLock::new())
    }
}

impl<T> Clone for Cache<T> {
    fn clone(&self) -> Cache<T> {
        Cache::default()
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A set of the ways in which one component can stand for another, as in `block` and `final`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Methods(pub u8);

impl Methods {
    /// The empty set.
    pub const NONE: Methods = Methods(0);
    /// Derivation by extension.
    pub const EXTENSION: Methods = Methods(1);
    /// Derivation by restriction.
    pub const RESTRICTION: Methods = Methods(2);
    /// Membership of a substitution group.
    pub const SUBSTITUTION: Methods = Methods(4);
    /// Use as the item type of a list.
    pub const LIST: Methods = Methods(8);
    /// Use as a member of a union.
    pub const UNION: Methods = Methods(16);

    /// Whether the two sets have a method in common.
    pub fn has(self, any: Methods) -> bool {
        self.0 & any.0 != 0
    }

    /// The methods that are in either set.
    pub fn and(self, other: Methods) -> Methods {
        Methods(self.0 | other.0)
    }
}

/// A simple or complex type definition.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Type {
    /// `None` for an anonymous type.
    #[serde(skip_serializing_if = "is_default")]
    pub name: Option<QName>,
    /// `xs:anyType` is its own.
    pub base: TypeId,
    /// It extends its base, rather than restricting it.
    #[serde(skip_serializing_if = "is_default")]
    pub is_extension: bool,
    /// No element may have it as its type.
    #[serde(skip_serializing_if = "is_default")]
    pub is_abstract: bool,
    /// Types derived in these ways may not stand for it.
    #[serde(skip_serializing_if = "is_default")]
    pub blocks: Methods,
    /// No type may be derived from it in these ways.
    #[serde(skip_serializing_if = "is_default")]
    pub is_final_for: Methods,
    /// What it allows.
    pub definition: Definition,
    #[serde(skip)]
    pub(crate) lineage: Cache<Arc<[QName]>>,
}

impl Type {
    /// A restriction that may be used and derived from in every way.
    pub fn new(name: Option<QName>, base: TypeId, definition: Definition) -> Type {
        Type { name, base, definition, ..Type::default() }
    }

    /// Its definition, if it is a simple type.
    #[inline]
    pub fn simple(&self) -> Option<&Simple> {
        if let Definition::Simple(simple) = &self.definition { Some(simple) } else { None }
    }

    /// Its definition, if it is a complex type.
    #[inline]
    pub fn complex(&self) -> Option<&Complex> {
        if let Definition::Complex(complex) = &self.definition { Some(complex) } else { None }
    }
}

/// What a type allows.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Definition {
    /// Text alone.
    Simple(Simple),
    /// Attributes and content.
    Complex(Complex),
}

impl Default for Definition {
    fn default() -> Definition {
        Definition::Complex(Complex::default())
    }
}

/// The definition of a simple type.
#[derive(Clone, Serialize, Deserialize)]
pub struct Simple {
    /// What its values are made of.
    pub variety: Variety,
    /// What is done to text before it is read.
    pub whitespace: Whitespace,
    /// Its own. Those of its ancestors apply too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub facets: Vec<Facet>,
}

/// What the values of a simple type are made of.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Variety {
    /// With the nearest built-in type. `xs:anySimpleType` holds `xs:untypedAtomic`.
    Atomic(AtomicType),
    /// Any number of values of this type, with white space between them.
    List(TypeId),
    /// A value of the first of these types that accepts the text.
    Union(Vec<TypeId>),
}

/// The `whiteSpace` facet, in ascending order of strictness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Whitespace {
    /// The text is left as it is.
    Preserve,
    /// Tabs and line ends become spaces.
    Replace,
    /// The text is trimmed, and each run of white space becomes one space.
    Collapse,
}

/// The definition of a complex type.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Complex {
    /// The children that it allows.
    pub content: Content,
    /// Text may stand between the children.
    #[serde(skip_serializing_if = "is_default")]
    pub is_mixed: bool,
    /// The attributes that it allows, inherited ones included.
    #[serde(skip_serializing_if = "Attributes::is_empty")]
    pub attributes: Attributes,
    /// Those of its ancestors included.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assertions: Vec<TestId>,
    /// `None` if it is too large.
    #[serde(skip)]
    pub(crate) model: Cache<Option<Box<Model>>>,
}

impl Complex {
    /// A definition whose content model has yet to be compiled.
    pub fn new(content: Content, is_mixed: bool, attributes: Attributes, assertions: Vec<TestId>) -> Complex {
        Complex { content, is_mixed, attributes, assertions, model: Cache::default() }
    }
}

/// The children that a complex type allows.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Content {
    /// No elements. Mixed content may still have text.
    #[default]
    Empty,
    /// Text of this simple type.
    Simple(TypeId),
    /// Elements that match this particle.
    Elements(Particle),
}

/// A term, and how often it may occur.
#[derive(Clone, Serialize, Deserialize)]
pub struct Particle {
    /// `minOccurs`.
    pub min: u32,
    /// `maxOccurs`, or [`UNBOUNDED`](Self::UNBOUNDED).
    pub max: u32,
    /// What occurs.
    pub term: Term,
}

impl Particle {
    /// The `max` of a particle that may occur any number of times.
    pub const UNBOUNDED: u32 = u32::MAX;
}

/// What a particle matches.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Term {
    /// An element of this declaration, or of its substitution group.
    Element(ElementId),
    /// Any element that the wildcard allows.
    Wildcard(Box<Wildcard>),
    /// What the model group matches.
    Group(GroupId),
}

/// A model group.
#[derive(Clone, Serialize, Deserialize)]
pub struct Group {
    /// How its particles combine.
    pub compositor: Compositor,
    /// Its members, in order.
    pub particles: Vec<Particle>,
}

/// How the particles of a model group combine.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Compositor {
    /// Each of them, in order.
    Sequence,
    /// One of them.
    Choice,
    /// Each of them, in any order.
    All,
}

/// `xs:any` or `xs:anyAttribute`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Wildcard {
    /// It allows every namespace but those listed.
    pub is_negated: bool,
    /// The empty URI is no namespace.
    pub namespaces: Vec<Atom>,
    /// It does not allow these, whatever their namespace.
    pub excluded_names: Vec<QName>,
    /// How what it allows is validated.
    pub process: Process,
}

impl Wildcard {
    /// A wildcard that allows every name.
    pub fn any(process: Process) -> Wildcard {
        Wildcard { is_negated: true, namespaces: Vec::new(), excluded_names: Vec::new(), process }
    }

    /// Whether an element or an attribute with this name matches.
    #[inline]
    pub fn allows(&self, name: &QName) -> bool {
        self.namespaces.contains(&name.binding().uri) != self.is_negated && !self.excluded_names.contains(name)
    }
}

/// The `processContents` of a wildcard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Process {
    /// A declaration is required.
    Strict,
    /// A declaration is used if there is one.
    Lax,
    /// Nothing is validated.
    Skip,
}

/// The attributes that a complex type or an attribute group allows.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Attributes {
    /// Those that it names.
    pub declared: Vec<Attribute>,
    /// What it allows besides.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wildcard: Option<Box<Wildcard>>,
}

impl Attributes {
    fn is_empty(&self) -> bool {
        self.declared.is_empty() && self.wildcard.is_none()
    }
}

/// A declaration of an attribute, together with a use of it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Attribute {
    /// The attribute's name.
    pub name: QName,
    /// Its simple type.
    pub of_type: TypeId,
    /// It must be present.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_required: bool,
    /// Its default or fixed value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<Box<Preset>>,
}

/// An element declaration.
#[derive(Clone, Serialize, Deserialize)]
pub struct Element {
    /// The element's name.
    pub name: QName,
    /// Its declared type.
    pub of_type: TypeId,
    /// It is declared at the top level of a schema document.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_global: bool,
    /// It may have `xsi:nil`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_nillable: bool,
    /// Only members of its substitution group may appear.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_abstract: bool,
    /// The ways in which nothing may stand for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub blocks: Methods,
    /// Elements whose types are derived in these ways may not join its substitution group.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_final_for: Methods,
    /// Its default or fixed value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<Box<Preset>>,
    /// The heads of the substitution groups that it joins.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub heads: Vec<ElementId>,
    /// The identity constraints whose scope it is.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub constraints: Vec<ConstraintId>,
    /// The first whose test holds, or that has none, gives the type.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<(Option<TestId>, TypeId)>,
}

impl Element {
    /// A declaration with the type `xs:anyType`, and nothing else set.
    pub fn new(name: QName, is_global: bool) -> Element {
        let (is_nillable, is_abstract, blocks, is_final_for, preset, heads, constraints, alternatives) =
            Default::default();
        Element {
            name,
            of_type: TypeId::ANY,
            is_global,
            is_nillable,
            is_abstract,
            blocks,
            is_final_for,
            preset,
            heads,
            constraints,
            alternatives,
        }
    }
}

/// A `default` or a `fixed` value.
#[derive(Clone, Serialize, Deserialize)]
pub struct Preset {
    /// No other value is allowed.
    pub is_fixed: bool,
    /// The value, as the schema has it.
    pub value: Literal,
}

/// Text from a schema document, with the prefixes and URIs that are needed to read it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Literal(pub String, #[serde(default)] pub Vec<(Atom, Atom)>);

impl Literal {
    /// The namespaces that were in scope for it.
    pub fn namespaces(&self) -> Namespaces {
        self.1.iter().map(|(prefix, uri)| Binding { prefix: prefix.clone(), uri: uri.clone() }).collect()
    }
}

/// `xs:unique`, `xs:key` or `xs:keyref`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Constraint {
    /// The name by which a `keyref` refers to it.
    pub name: QName,
    /// Which of the three it is.
    pub category: Category,
    /// The elements that it constrains.
    pub selector: Selector,
    /// For each of those, the values that make its key.
    pub fields: Vec<Selector>,
}

/// The sorts of identity constraint.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Category {
    /// No two keys are equal.
    Unique,
    /// No two keys are equal, and none lacks a field.
    Key,
    /// Each key is one of this other constraint's.
    Reference(ConstraintId),
}

/// A union of paths.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Selector {
    /// As it was written, for messages.
    pub text: String,
    /// The members of the union.
    pub paths: Vec<Path>,
}

/// One path of a selector or a field.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Path {
    /// It starts with `.//`.
    pub is_deep: bool,
    /// Its child steps.
    pub elements: Vec<NameTest>,
    /// The attribute step that ends it, if any.
    pub attribute: Option<NameTest>,
}

/// The XPath expression of an assertion or a type alternative.
#[derive(Clone, Serialize, Deserialize)]
pub struct Test {
    /// Its text and prefixes.
    pub expression: Literal,
    /// The namespace of unprefixed element and type names.
    pub default_namespace: String,
}
