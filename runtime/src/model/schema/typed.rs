//! The annotations of a tree, and what they make of a node: its typed value and the tests that it passes.

use std::sync::{Arc, LazyLock};

use flong_atomic::{Atomic, Result, err};
use flong_schema::{Annotation, Complex, Content, Methods, TypeId};
use flong_sef::{AtomicType, NameTest, NodeKind, NodeTest, QName, SchemaTest};

use super::Schemas;
use crate::model::tree::unique_id;
use crate::model::{Builder, Node};

#[derive(Clone)]
pub(crate) struct Types {
    pub schemas: Arc<Schemas>,
    /// By node index. It may end early, where the rest is untyped.
    pub annotations: Vec<Annotation>,
}

impl Types {
    #[inline]
    fn get(&self, index: u32) -> Annotation {
        self.annotations.get(index as usize).copied().unwrap_or_default()
    }
}

impl Builder {
    /// Annotates the node that has this index, or will have. A type that the tree's own schemas lack gives way to
    /// its nearest ancestor that they have.
    pub(crate) fn annotate(&mut self, index: u32, schemas: &Arc<Schemas>, mut annotation: Annotation) {
        let types =
            self.types.get_or_insert_with(|| Box::new(Types { schemas: schemas.clone(), annotations: Vec::new() }));
        if !Arc::ptr_eq(&types.schemas, schemas) && !annotation.of_type().is_built_in() {
            if types.annotations.iter().all(|it| it.of_type().is_built_in()) {
                types.schemas = schemas.clone();
            } else {
                let mut names =
                    schemas.schema.ancestry(annotation.of_type()).filter_map(|id| schemas.schema[id].name.as_ref());
                let id = names.find_map(|name| types.schemas.schema.type_named(name));
                annotation = Annotation::new(id.unwrap_or_default()).and(annotation);
            }
        }
        if types.annotations.len() <= index as usize {
            types.annotations.resize(index as usize + 1, Annotation::default());
        }
        types.annotations[index as usize] = annotation;
    }

    /// Annotates the next node and its attributes as the copy of an ancestor in a snapshot.
    pub(crate) fn annotate_ancestor(&mut self, ancestor: &Node) {
        if let Some(types) = ancestor.tree.types.as_ref().filter(|_| ancestor.kind() == NodeKind::Element) {
            self.annotate_like(
                self.next_index(),
                ancestor,
                ancestor.index..ancestor.tree.content(ancestor.index),
                false,
            );
            self.annotate(self.next_index(), &types.schemas, Annotation::new(TypeId::ANY));
        }
    }

    /// Gives the nodes from an index on the annotations of those in a range of another node's tree, or only what is
    /// left of them after stripping.
    pub(crate) fn annotate_like(&mut self, index: u32, original: &Node, range: std::ops::Range<u32>, strips: bool) {
        let Some(types) = &original.tree.types else { return };
        for (from, to) in range.zip(index..) {
            let annotation = if strips { types.get(from).stripped() } else { types.get(from) };
            if annotation != Annotation::default() {
                self.annotate(to, &types.schemas, annotation);
            }
        }
    }
}

impl Node {
    #[inline]
    pub(crate) fn annotation(&self) -> Annotation {
        self.tree
            .types
            .as_ref()
            .filter(|_| self.namespace == 0)
            .map_or_else(Annotation::default, |it| it.get(self.index))
    }

    fn type_id(&self) -> TypeId {
        match self.annotation().of_type() {
            TypeId::UNTYPED if self.kind() != NodeKind::Element => TypeId::of(AtomicType::UntypedAtomic),
            id => id,
        }
    }

    /// The name of the node's type, or of the nearest ancestor of that which has one. `None` if it is untyped.
    pub fn type_name(&self) -> Option<&QName> {
        self.tree.types.as_ref().filter(|_| self.has_type())?.schemas.schema.nearest_name(self.type_id())
    }

    pub(crate) fn has_type(&self) -> bool {
        ![TypeId::UNTYPED, TypeId::of(AtomicType::UntypedAtomic)].contains(&self.type_id())
    }

    pub(crate) fn has_simple_content(&self) -> bool {
        self.kind() == NodeKind::Element
            && self.tree.types.as_ref().is_some_and(|it| it.schemas.schema.text_type(self.type_id()).is_some())
    }

    /// Whether it is an element that validation found to be nilled by `xsi:nil`.
    pub fn is_nilled(&self) -> bool {
        self.annotation().has(Annotation::NILLED)
    }

    /// The simple type of the typed value, if that comes from a schema.
    fn value_type(&self) -> Option<(&Schemas, TypeId)> {
        let schemas = &*self.tree.types.as_ref().filter(|_| self.has_type() && !self.is_nilled())?.schemas;
        Some((schemas, schemas.schema.text_type(self.type_id())?))
    }

    /// XDM 3.1 §3.3.1.2.
    pub(crate) fn typed_values(&self) -> Result<Vec<Atomic>> {
        if let Some((schemas, id)) = self.value_type() {
            return schemas.read(id, &self.string(), Some(self.namespaces()), true);
        }
        let complex = self.tree.types.as_ref().and_then(|types| types.schemas.schema[self.type_id()].complex());
        match complex {
            _ if self.is_nilled() => Ok(Vec::new()),
            Some(Complex { is_mixed: false, content: Content::Empty, .. }) => Ok(Vec::new()),
            Some(Complex { is_mixed: false, .. }) => {
                let error = err!(FOTY0012, "{self:?} has element-only content, and so no typed value");
                Err(error.with_hint("string() gives its text"))
            }
            _ => Ok(vec![self.typed_value()]),
        }
    }

    /// Whether the typed value has a QName in it.
    pub(crate) fn is_namespace_sensitive(&self) -> bool {
        let is_name = |value: &Atomic| matches!(value.kind(), AtomicType::QName | AtomicType::Notation);
        self.value_type().is_some_and(|(schemas, id)| schemas.schema.is_namespace_sensitive(id))
            && self.typed_values().is_ok_and(|values| values.iter().any(is_name))
    }

    /// Whether the node's type is the one with this name, or is derived from it.
    pub(crate) fn is_of_type(&self, name: &QName) -> bool {
        let Some(schema) = self.tree.types.as_ref().map(|types| &types.schemas.schema) else {
            return NodeTest::untyped_satisfies(self.kind(), name);
        };
        schema.type_named(name).is_some_and(|base| schema.derives_from(self.type_id(), base))
    }

    /// XPath 3.1 §2.5.5.3 to §2.5.5.6.
    pub(crate) fn passes(&self, test: &SchemaTest) -> bool {
        let Some(name) = self.name().filter(|_| self.kind() == test.kind) else { return false };
        let (NameTest::Name(declared), true) = (&test.name, test.declared) else {
            return test.name.matches(name)
                && (test.nillable || !self.is_nilled())
                && self.is_of_type(&test.annotation);
        };
        let own = self.tree.types.as_ref().map(|types| types.schemas.clone());
        let Some(schemas) = own.or_else(|| Schemas::linked(&test.schema)) else { return false };
        let schema = &schemas.schema;
        let has_type = |id| schema.derives(self.type_id(), id, Methods::NONE);
        if test.kind == NodeKind::Attribute {
            return name == declared && schema.attribute_named(name).is_some_and(|it| has_type(it.of_type));
        }
        schema.element_named(name).zip(schema.element_named(declared)).is_some_and(|(own, head)| {
            schema.substitutes(own, head)
                && !schema[own].is_abstract
                && has_type(schema[own].of_type)
                && (schema[own].is_nillable || !self.is_nilled())
        })
    }

    /// The same node in a tree without annotations, which is made once. IDs stay IDs (XSLT 3.0 §4.4.1).
    pub(crate) fn stripped(&self) -> Node {
        static OWNER: LazyLock<u64> = LazyLock::new(unique_id);
        if !self.tree.is_typed() {
            return self.clone();
        }
        let twin = self.tree.index::<Node>(*OWNER).unwrap_or_else(|| {
            let mut twin = self.duplicate();
            if let Some(tree) = std::rc::Rc::get_mut(&mut twin.tree) {
                let having = |has: fn(&Node) -> bool| (0..self.tree.len()).filter(|&at| has(&self.at(at))).collect();
                tree.forget_types(having(Node::is_id), having(Node::is_idref));
            }
            self.tree.keep_index(*OWNER, twin)
        });
        Node { tree: twin.tree.clone(), ..*self }
    }
}
