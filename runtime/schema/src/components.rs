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
    pub elements: Vec<Element>,
    /// The global attribute declarations.
    pub attributes: Vec<Attribute>,
    /// A group contains only groups that come before it.
    pub groups: Vec<Group>,
    pub constraints: Vec<Constraint>,
    pub tests: Vec<Test>,
    pub named_groups: Vec<(QName, GroupId)>,
    pub attribute_groups: Vec<(QName, Attributes)>,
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
    pub const NONE: Methods = Methods(0);
    pub const EXTENSION: Methods = Methods(1);
    pub const RESTRICTION: Methods = Methods(2);
    pub const SUBSTITUTION: Methods = Methods(4);
    pub const LIST: Methods = Methods(8);
    pub const UNION: Methods = Methods(16);

    pub fn has(self, any: Methods) -> bool {
        self.0 & any.0 != 0
    }

    pub fn and(self, other: Methods) -> Methods {
        Methods(self.0 | other.0)
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Type {
    #[serde(skip_serializing_if = "is_default")]
    pub name: Option<QName>,
    /// `xs:anyType` is its own.
    pub base: TypeId,
    #[serde(skip_serializing_if = "is_default")]
    pub is_extension: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub is_abstract: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub blocks: Methods,
    #[serde(skip_serializing_if = "is_default")]
    pub is_final_for: Methods,
    pub definition: Definition,
    #[serde(skip)]
    pub(crate) lineage: Cache<Arc<[QName]>>,
}

impl Type {
    /// A restriction that may be used and derived from in every way.
    pub fn new(name: Option<QName>, base: TypeId, definition: Definition) -> Type {
        Type { name, base, definition, ..Type::default() }
    }

    #[inline]
    pub fn simple(&self) -> Option<&Simple> {
        if let Definition::Simple(simple) = &self.definition { Some(simple) } else { None }
    }

    #[inline]
    pub fn complex(&self) -> Option<&Complex> {
        if let Definition::Complex(complex) = &self.definition { Some(complex) } else { None }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Definition {
    Simple(Simple),
    Complex(Complex),
}

impl Default for Definition {
    fn default() -> Definition {
        Definition::Complex(Complex::default())
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Simple {
    pub variety: Variety,
    pub whitespace: Whitespace,
    /// Its own. Those of its ancestors apply too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub facets: Vec<Facet>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Variety {
    /// With the nearest built-in type. `xs:anySimpleType` holds `xs:untypedAtomic`.
    Atomic(AtomicType),
    List(TypeId),
    Union(Vec<TypeId>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Whitespace {
    Preserve,
    Replace,
    Collapse,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Complex {
    pub content: Content,
    #[serde(skip_serializing_if = "is_default")]
    pub is_mixed: bool,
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
    pub fn new(content: Content, is_mixed: bool, attributes: Attributes, assertions: Vec<TestId>) -> Complex {
        Complex { content, is_mixed, attributes, assertions, model: Cache::default() }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Content {
    /// No elements. Mixed content may still have text.
    #[default]
    Empty,
    Simple(TypeId),
    Elements(Particle),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Particle {
    pub min: u32,
    pub max: u32,
    pub term: Term,
}

impl Particle {
    pub const UNBOUNDED: u32 = u32::MAX;
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Term {
    Element(ElementId),
    Wildcard(Box<Wildcard>),
    Group(GroupId),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Group {
    pub compositor: Compositor,
    pub particles: Vec<Particle>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Compositor {
    Sequence,
    Choice,
    All,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Wildcard {
    /// It allows every namespace but those listed.
    pub is_negated: bool,
    /// The empty URI is no namespace.
    pub namespaces: Vec<Atom>,
    pub excluded_names: Vec<QName>,
    pub process: Process,
}

impl Wildcard {
    pub fn any(process: Process) -> Wildcard {
        Wildcard { is_negated: true, namespaces: Vec::new(), excluded_names: Vec::new(), process }
    }

    #[inline]
    pub fn allows(&self, name: &QName) -> bool {
        self.namespaces.contains(&name.binding().uri) != self.is_negated && !self.excluded_names.contains(name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Process {
    Strict,
    Lax,
    Skip,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Attributes {
    pub declared: Vec<Attribute>,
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
    pub name: QName,
    pub of_type: TypeId,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_required: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<Box<Preset>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Element {
    pub name: QName,
    pub of_type: TypeId,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_global: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_nillable: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_abstract: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub blocks: Methods,
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_final_for: Methods,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preset: Option<Box<Preset>>,
    /// The heads of the substitution groups that it joins.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub heads: Vec<ElementId>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub constraints: Vec<ConstraintId>,
    /// The first whose test holds, or that has none, gives the type.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<(Option<TestId>, TypeId)>,
}

impl Element {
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
    pub is_fixed: bool,
    pub value: Literal,
}

/// Text from a schema document, with the prefixes and URIs that are needed to read it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Literal(pub String, #[serde(default)] pub Vec<(Atom, Atom)>);

impl Literal {
    pub fn namespaces(&self) -> Namespaces {
        self.1.iter().map(|(prefix, uri)| Binding { prefix: prefix.clone(), uri: uri.clone() }).collect()
    }
}

/// `xs:unique`, `xs:key` or `xs:keyref`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Constraint {
    pub name: QName,
    pub category: Category,
    pub selector: Selector,
    pub fields: Vec<Selector>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Category {
    Unique,
    Key,
    Reference(ConstraintId),
}

/// A union of paths.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Selector {
    pub text: String,
    pub paths: Vec<Path>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Path {
    /// It starts with `.//`.
    pub is_deep: bool,
    pub elements: Vec<NameTest>,
    pub attribute: Option<NameTest>,
}

/// The XPath expression of an assertion or a type alternative.
#[derive(Clone, Serialize, Deserialize)]
pub struct Test {
    pub expression: Literal,
    pub default_namespace: String,
}
