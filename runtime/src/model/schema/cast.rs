//! Values of the types that schemas define: reading them, casting to them, and testing for them. F&O 3.1 §19.3.

use std::rc::Rc;

use flong_atomic::{Atomic, Derived, Result, Str, chars, err};
use flong_schema::{Methods, Scope, TypeId, Value, Variety};
use flong_sef::{DefinedType, Namespaces, with_stack};

use super::Schemas;
use super::assertions::Tests;

impl Schemas {
    pub(crate) fn labelled(&self, Value { atomic, of_type }: Value) -> Atomic {
        match self.schema.lineage(of_type) {
            lineage if lineage.is_empty() => atomic,
            lineage => Atomic::Derived(Rc::new(Derived { value: atomic, lineage: lineage.clone() })),
        }
    }

    /// Runs `check`, and makes FORG0001 of what it says was expected.
    fn checked<T>(&self, id: TypeId, text: &str, check: impl FnOnce(Scope) -> Result<T, String>) -> Result<T> {
        let tests = Tests::new(self, &|| (Default::default(), flong_atomic::limits::in_force()));
        let assertions = |test, value: &[Value]| tests.holds(test, None, value);
        check(Scope { assertions: Some(&assertions), ..Scope::default() }).map_err(|expected| {
            let (text, name) = (chars::excerpt(text), self.schema.describe(id));
            err!(FORG0001, "{text:?} is not valid for {name}: expected {expected}")
        })
    }

    pub(crate) fn read(
        &self,
        id: TypeId,
        text: &Str,
        namespaces: Option<&Namespaces>,
        is_known_valid: bool,
    ) -> Result<Vec<Atomic>> {
        let mut values = Vec::new();
        self.checked(id, text, |scope| {
            self.schema.parse(id, text, Scope { namespaces, is_known_valid, ..scope }, &mut values)
        })?;
        Ok(values.into_iter().map(|value| self.labelled(value)).collect())
    }

    pub(crate) fn cast(&self, value: &Atomic, id: TypeId, namespaces: Option<&Namespaces>) -> Result<Vec<Atomic>> {
        match value.plain() {
            Atomic::String(text, _) | Atomic::Untyped(text) => self.read(id, text, namespaces, false),
            _ => Ok(vec![self.convert(value, id)?]),
        }
    }

    /// Casts a value that is not text.
    fn convert(&self, value: &Atomic, id: TypeId) -> Result<Atomic> {
        let refusal =
            |code| flong_atomic::Error::new(code, format!("{value:?} cannot be cast to {}", self.schema.describe(id)));
        let (converted, of_type) = match self.schema[id].simple().map(|simple| (&simple.variety, simple.whitespace)) {
            Some((Variety::Atomic(kind), whitespace)) => match value.cast(*kind, None)? {
                Atomic::String(text, kind) => (Atomic::String(whitespace.apply(&text), kind), id),
                other => (other, id),
            },
            Some((Variety::Union(members), _)) => {
                let own = self.type_of(value);
                let is_member = members.iter().any(|&member| self.schema.derives(own, member, Methods::NONE));
                let mut casts = members.iter().filter_map(|&member| with_stack(|| self.convert(value, member)).ok());
                let member = if is_member { Some(value.clone()) } else { casts.next() };
                (member.ok_or_else(|| refusal("FORG0001"))?, TypeId::ANY_SIMPLE)
            }
            _ => return Err(refusal("XPTY0004")),
        };
        let (text, value) = (converted.to_str(), Value { atomic: converted, of_type });
        self.checked(id, &text, |scope| self.schema.check_facets(id, &text, std::slice::from_ref(&value), scope))?;
        Ok(self.labelled(value))
    }

    /// The nearest of a value's types that these schemas have.
    fn type_of(&self, value: &Atomic) -> TypeId {
        let lineage = if let Atomic::Derived(derived) = value { &derived.lineage[..] } else { &[] };
        lineage.iter().find_map(|name| self.schema.type_named(name)).unwrap_or(TypeId::of(value.kind()))
    }
}

fn resolve(wanted: &DefinedType) -> Option<(std::sync::Arc<Schemas>, TypeId)> {
    let schemas = Schemas::linked(&wanted.schema)?;
    let id = schemas.schema.type_named(&wanted.name)?;
    Some((schemas, id))
}

pub(crate) fn is_of_defined_type(value: &Atomic, wanted: &DefinedType) -> bool {
    matches!(value, Atomic::Derived(derived) if derived.lineage.contains(&wanted.name))
        || resolve(wanted).is_some_and(|(schemas, id)| schemas.schema.is_subtype(schemas.type_of(value), id))
}

/// The function conversion rules for one value. `None` if none applies.
pub(crate) fn convert_to_defined(value: &Atomic, wanted: &DefinedType) -> Option<Result<Atomic>> {
    if is_of_defined_type(value, wanted) {
        return Some(Ok(value.clone()));
    }
    let (Atomic::Untyped(text), Some((schemas, id))) = (value, resolve(wanted)) else { return None };
    if schemas.schema.is_namespace_sensitive(id) {
        return Some(Err(err!(XPTY0117, "the untyped value \"{value}\" cannot become a {}", wanted.name)));
    }
    schemas.read(id, text, None, false).map(|mut values| values.pop()).transpose()
}
