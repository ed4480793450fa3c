//! What a stylesheet says about schemas: references to their types and declarations, and requests for validation.
//!
//! The components themselves are embedded files, which only a runtime with the feature `schema` decodes. Without
//! that feature, nothing here is decoded either.

use std::any::Any;
use std::fmt;
use std::sync::Arc;
#[cfg(feature = "schema")]
use std::sync::{PoisonError, RwLock};

use serde::{Deserialize, Serialize};

use crate::{AtomicType, NameTest, NodeKind, QName, ns};

/// What validation to apply, or what to do with the annotations that nodes have (XSLT 3.0 §25.4).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Validation {
    Strip,
    #[cfg_attr(not(feature = "schema"), serde(skip_deserializing))]
    Preserve,
    #[cfg_attr(not(feature = "schema"), serde(skip_deserializing))]
    Strict,
    #[cfg_attr(not(feature = "schema"), serde(skip_deserializing))]
    Lax,
    #[cfg_attr(not(feature = "schema"), serde(skip_deserializing))]
    Type(QName),
}

/// What a named type can be used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeSort {
    Complex,
    /// A list, or a union that is not pure: the target of a cast, but no item type.
    Simple,
    /// An atomic type or a pure union, with a built-in type that covers its values.
    Atomic(AtomicType),
}

/// The questions that types ask of a schema.
pub trait Hierarchy: Any + Send + Sync {
    fn sort_of(&self, name: &QName) -> Option<TypeSort>;

    /// Whether every instance of one type is an instance of the other.
    fn derives(&self, name: &QName, base: &QName) -> bool;

    /// How many steps of derivation lie between a type and `xs:anyType`.
    fn depth(&self, name: &QName) -> usize;

    /// Of a global element or attribute: the nearest type that has a name, and whether it may be nilled.
    fn declaration(&self, kind: NodeKind, name: &QName) -> Option<(QName, bool)>;

    /// Whether an element is `head`, or may stand in its place.
    fn substitutes(&self, name: &QName, head: &QName) -> bool;

    /// For hints.
    fn type_names(&self) -> Vec<QName>;
}

/// The schema that a stylesheet and all its types share. It is not stored: what is read from one SEF gets one
/// link, which the runtime then sets.
#[derive(Clone, Default)]
pub struct SchemaLink(#[cfg(feature = "schema")] Arc<RwLock<Option<Arc<dyn Hierarchy>>>>);

#[cfg(feature = "schema")]
impl SchemaLink {
    pub fn get(&self) -> Option<Arc<dyn Hierarchy>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn set(&self, schema: Arc<dyn Hierarchy>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = Some(schema);
    }
}

impl SchemaLink {
    #[cfg(not(feature = "schema"))]
    pub fn get(&self) -> Option<Arc<dyn Hierarchy>> {
        None
    }

    pub(crate) fn of_current_file() -> SchemaLink {
        if cfg!(feature = "schema") { crate::tables::current().schema.clone() } else { SchemaLink::default() }
    }

    pub fn derives(&self, name: &QName, base: &QName) -> bool {
        self.get().is_some_and(|schema| schema.derives(name, base))
    }
}

impl PartialEq for SchemaLink {
    fn eq(&self, _: &SchemaLink) -> bool {
        true
    }
}

impl fmt::Debug for SchemaLink {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("_")
    }
}

/// An atomic type or a pure union that a schema defines.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct DefinedType {
    pub name: QName,
    /// A built-in type that covers its values.
    pub base: AtomicType,
    #[serde(skip, default = "SchemaLink::of_current_file")]
    pub schema: SchemaLink,
}

impl DefinedType {
    /// Whether it is a union of which this type is a member, or is derived from one.
    pub fn includes(&self, kind: AtomicType) -> bool {
        self.schema.get().is_some_and(|schema| schema.derives(&QName::new("", ns::XS, kind.name()), &self.name))
    }
}

/// `element(N, T)`, `attribute(N, T)`, `schema-element(N)` or `schema-attribute(N)`, in a schema-aware stylesheet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct SchemaTest {
    pub kind: NodeKind,
    pub name: NameTest,
    /// For a declaration, the nearest of its type's ancestors that has a name.
    pub annotation: QName,
    pub nillable: bool,
    /// `name` is that of a global declaration, which decides.
    pub declared: bool,
    #[serde(skip, default = "SchemaLink::of_current_file")]
    pub schema: SchemaLink,
}

impl SchemaTest {
    pub(crate) fn is_subtype_of(&self, other: &SchemaTest) -> bool {
        let Some(schema) = self.schema.get().filter(|_| self.kind == other.kind) else { return false };
        match (&self.name, &other.name) {
            (NameTest::Name(name), NameTest::Name(head)) if other.declared => {
                self.declared && (name == head || self.kind == NodeKind::Element && schema.substitutes(name, head))
            }
            _ => {
                self.implies(&other.name)
                    && (other.nillable || !self.nillable)
                    && schema.derives(&self.annotation, &other.annotation)
            }
        }
    }

    /// Whether the name of every node that passes also passes `other`. A substitution group may grow.
    pub(crate) fn implies(&self, other: &NameTest) -> bool {
        *other == NameTest::Any || !(self.declared && self.kind == NodeKind::Element) && self.name.implies(other)
    }
}

impl fmt::Display for SchemaTest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let SchemaTest { kind, name, annotation, .. } = self;
        match self.declared {
            true => write!(f, "schema-{}({name})", kind.name()),
            false => write!(f, "{}({name}, {annotation}{})", kind.name(), if self.nillable { "?" } else { "" }),
        }
    }
}
