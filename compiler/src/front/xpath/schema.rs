//! Lowers what an expression says of imported schemas: their types, their declarations, and casts.

use std::sync::Arc;

use flong_sef::{
    Call, DefinedType, Expr, Hierarchy, ItemType, Kind, NameTest, NodeKind, NodeTest, QName, SchemaLink, SchemaTest,
    TypeSort, ns,
};

use super::parser::{Pair, next, span};
use super::{Lowering, Result};
use crate::diagnostic::Fault;

/// The error for a name that is no type's, with the nearest that is.
pub(crate) fn unknown_type(code: &str, written: &str, name: Option<&QName>, schema: &dyn Hierarchy) -> Fault {
    let fault = Fault::new(code, format!("there is no type {written}"));
    let Some(name) = name else { return fault };
    let known = schema.type_names();
    match known.iter().find(|it| it.local() == name.local()) {
        Some(other) => fault.hint(format!("there is one in the namespace {:?}", other.uri())),
        None => fault.suggest(name.local(), known.iter().filter(|it| it.uri() == name.uri()).map(QName::local)),
    }
}

impl Lowering<'_> {
    pub(super) fn schema(&self) -> Option<(&SchemaLink, Arc<dyn Hierarchy>)> {
        let link = self.declarations.schema()?;
        Some((link, link.get()?))
    }

    /// What a type is, if an imported schema defines it.
    pub(super) fn defined_sort(&self, name: &QName) -> Option<TypeSort> {
        self.schema().filter(|_| name.uri() != ns::XS)?.1.sort_of(name)
    }

    pub(super) fn defined_type(&self, name: &QName) -> Option<ItemType> {
        let TypeSort::Atomic(base) = self.defined_sort(name)? else { return None };
        Some(ItemType::Defined(Box::new(DefinedType { name: name.clone(), base, schema: self.schema()?.0.clone() })))
    }

    pub(super) fn is_defined_simple(&self, name: &QName) -> bool {
        self.defined_sort(name).is_some_and(|sort| sort != TypeSort::Complex)
    }

    /// A call of `flong:cast` or `flong:castable`.
    pub(super) fn defined_cast(&self, function: &str, value: Expr, to: QName, optional: bool) -> Kind {
        let args = vec![value, self.node(Kind::QName(to)), self.node(Kind::Boolean(optional))];
        Kind::Call(Box::new(Call::new(QName::new("", ns::INTERNAL, function), args, self.statics.clone())))
    }

    /// `element(N, T)` or `attribute(N, T)`, if a schema is in scope.
    pub(super) fn typed_test(
        &self,
        kind: NodeKind,
        name: &NameTest,
        written: &Pair,
        nillable: bool,
    ) -> Result<Option<NodeTest>> {
        let Some((link, schema)) = self.schema() else { return Ok(None) };
        let annotation = self.type_name(written)?;
        if schema.sort_of(&annotation).is_none() {
            return Err(unknown_type("XPST0008", written.as_str(), Some(&annotation), &*schema).at(span(written)));
        }
        Ok(Some(annotated_test(link, kind, name.clone(), annotation, nillable)))
    }

    /// SOXT's `^T`.
    pub(super) fn type_test(&self, kind: NodeKind, pair: Pair) -> Result<NodeTest> {
        let fault = |code, message: &str| Fault::new(code, message).at(span(&pair));
        if self.statics.namespaces.bindings().iter().all(|binding| *binding.uri != *ns::SOXT) {
            let hint = format!("for SOXT's test of a type, declare the namespace {}", ns::SOXT);
            return Err(fault("XPST0003", "`^` is not part of XPath").hint(hint));
        } else if kind == NodeKind::Namespace {
            return Err(fault("XPST0003", "a namespace node has no type to test"));
        }
        let test =
            self.typed_test(kind, &NameTest::Any, &next(&mut pair.clone().into_inner()), kind == NodeKind::Element)?;
        test.ok_or_else(|| fault("XPST0008", "a test of a type needs a schema").hint("add an xsl:import-schema"))
    }

    /// `schema-element(N)` or `schema-attribute(N)`.
    pub(super) fn declared_test(&self, kind: NodeKind, written: &Pair) -> Result<NodeTest> {
        let name = if kind == NodeKind::Element { self.type_name(written)? } else { self.name(written, "")? };
        self.declarations.schema().and_then(|link| declared_test(link, kind, &name)).ok_or_else(|| {
            Fault::new("XPST0008", format!("no schema declares the {} {name}", kind.name())).at(span(written))
        })
    }
}

/// `element(N, T)` or `attribute(N, T)`.
pub(crate) fn annotated_test(
    link: &SchemaLink,
    kind: NodeKind,
    name: NameTest,
    annotation: QName,
    nillable: bool,
) -> NodeTest {
    if annotation.is(ns::XS, "anyType") && (nillable || kind == NodeKind::Attribute) {
        return NodeTest::Kind(kind, name);
    }
    NodeTest::Schema(Box::new(SchemaTest { kind, name, annotation, nillable, declared: false, schema: link.clone() }))
}

pub(crate) fn declared_test(link: &SchemaLink, kind: NodeKind, name: &QName) -> Option<NodeTest> {
    let (annotation, nillable) = link.get()?.declaration(kind, name)?;
    let name = NameTest::Name(name.clone());
    Some(NodeTest::Schema(Box::new(SchemaTest {
        kind,
        name,
        annotation,
        nillable,
        declared: true,
        schema: link.clone(),
    })))
}
