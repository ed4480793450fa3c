//! Schema-awareness: the schemas that a stylesheet carries, validation, and the nodes and values that it gives.
//!
//! A tree's annotations are a side table, which a tree has only if it was validated or holds a copy from one that
//! was. Types are compared by name, so that a stylesheet also knows nodes that were validated against more schemas.

pub(crate) mod annotate;
pub(crate) mod assertions;
mod cast;
mod typed;

use std::any::Any;
use std::sync::Arc;

use flong_atomic::Result;
use flong_schema::Schema;
use flong_sef::{Embedded, Encoding, Hierarchy, NodeKind, QName, SchemaLink, TypeSort};

use self::assertions::TestCode;
pub(crate) use self::cast::{convert_to_defined, is_of_defined_type};
pub(crate) use self::typed::Types;

/// The embedded files that hold the components, and the SEF of their XPath expressions.
pub(crate) const COMPONENTS: &str = "urn:flong:schema";
pub(crate) const TESTS: &str = "urn:flong:schema-tests";

/// Compiled schemas, ready to validate with. The default has only the built-in types.
#[derive(Default)]
pub struct Schemas {
    pub(crate) schema: Schema,
    /// Has a function for each of the schema's tests.
    pub(crate) tests: Option<Box<dyn TestCode>>,
}

impl Schemas {
    #[doc(hidden)]
    pub fn components(&self) -> &Schema {
        &self.schema
    }

    /// Those that a stylesheet or one of its types refers to.
    #[doc(hidden)]
    pub fn linked(link: &SchemaLink) -> Option<Arc<Schemas>> {
        (link.get()? as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    /// The files that a SEF embeds in order to carry these schemas.
    #[doc(hidden)]
    pub fn to_files(&self) -> Result<Vec<Embedded>> {
        let mut files = vec![Embedded { uri: COMPONENTS.into(), content: self.schema.to_bytes() }];
        if let Some(tests) = &self.tests {
            files.push(Embedded { uri: TESTS.into(), content: tests.stylesheet().to_bytes(Encoding::Json, None)? });
        }
        Ok(files)
    }
}

impl Hierarchy for Schemas {
    fn sort_of(&self, name: &QName) -> Option<TypeSort> {
        Some(self.schema.sort_of(self.schema.type_named(name)?))
    }

    fn derives(&self, name: &QName, base: &QName) -> bool {
        let both = self.schema.type_named(name).zip(self.schema.type_named(base));
        both.is_some_and(|(id, base)| self.schema.is_subtype(id, base))
    }

    fn depth(&self, name: &QName) -> usize {
        self.schema.type_named(name).map_or(0, |id| self.schema.ancestry(id).count() - 1)
    }

    fn declaration(&self, kind: NodeKind, name: &QName) -> Option<(QName, bool)> {
        let (id, is_nillable) = match kind {
            NodeKind::Element => {
                self.schema.element_named(name).map(|id| (self.schema[id].of_type, self.schema[id].is_nillable))
            }
            _ => self.schema.attribute_named(name).map(|it| (it.of_type, false)),
        }?;
        Some((self.schema.nearest_name(id)?.clone(), is_nillable))
    }

    fn substitutes(&self, name: &QName, head: &QName) -> bool {
        let both = self.schema.element_named(name).zip(self.schema.element_named(head));
        both.is_some_and(|(element, head)| self.schema.substitutes(element, head))
    }

    fn type_names(&self) -> Vec<QName> {
        self.schema.types.iter().filter_map(|it| it.name.clone()).collect()
    }
}
