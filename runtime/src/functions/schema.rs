//! What the compiler makes of casts to the types that schemas define, of their constructor functions, and of
//! SOXT's nested rules.

use flong_atomic::{Result, err};
use flong_sef::{
    AtomicType, Binding, DefinedType, ItemType, Occurs, QName, SequenceType, Signature, Statics, TypeSort,
};

use super::Site;
use crate::eval::Context;
use crate::model::schema::Schemas;
use crate::model::{Function, Sequence};

functions! {
    #[signature(
        "flong:cast($value as xs:anyAtomicType*, $type as xs:QName, $optional as xs:boolean) as xs:anyAtomicType*",
        ENVIRONMENT
    )]
    fn cast(site: Site, value: Sequence, name: QName, is_optional: bool) -> Result<Sequence> {
        cast_to(&site.state.schemas(), value, &name, is_optional, &site.call.statics)
    }

    #[signature(
        "flong:castable($value as xs:anyAtomicType*, $type as xs:QName, $optional as xs:boolean) as xs:boolean",
        ENVIRONMENT
    )]
    fn castable(site: Site, value: Sequence, name: QName, is_optional: bool) -> bool {
        cast(site, value, name, is_optional).is_ok()
    }

    #[signature("flong:tunnel($name as xs:QName) as item()*", XSLT_CONTEXT)]
    fn tunnel(site: Site, name: QName) -> Sequence {
        site.tunnelled(name.id()).cloned().unwrap_or_default()
    }
}

fn cast_to(schemas: &Schemas, value: Sequence, name: &QName, is_optional: bool, statics: &Statics) -> Result<Sequence> {
    let id =
        schemas.components().type_named(name).ok_or_else(|| err!(XPST0051, "no schema defines the type {name}"))?;
    let namespaces = schemas.components().is_namespace_sensitive(id);
    let namespaces =
        namespaces.then(|| statics.namespaces.with([Binding::new("", &statics.default_element_namespace)]));
    match &*value {
        [] if is_optional => Ok(Sequence::EMPTY),
        [crate::model::Item::Atomic(only)] => Ok(schemas.cast(only, id, namespaces.as_ref())?.into_iter().collect()),
        _ => Err(err!(XPTY0004, "a cast to {name} needs one value, but has {}", value.len())),
    }
}

impl Context<'_> {
    /// The constructor function of a simple type that the stylesheet's schemas define.
    pub(crate) fn defined_constructor(&self, name: &QName, statics: &Statics) -> Option<Function> {
        let link = &self.state.program.sheet.schema;
        let result = match link.get().filter(|_| name.uri() != flong_sef::ns::XS)?.sort_of(name)? {
            TypeSort::Complex => return None,
            TypeSort::Simple => SequenceType::atomic(AtomicType::AnyAtomic, Occurs::Any),
            TypeSort::Atomic(base) => {
                let defined = DefinedType { name: name.clone(), base, schema: link.clone() };
                SequenceType::new(ItemType::Defined(Box::new(defined)), Occurs::Optional)
            }
        };
        let signature =
            Signature { params: vec![SequenceType::atomic(AtomicType::AnyAtomic, Occurs::Optional)], result };
        let (schemas, target, statics) = (self.state.schemas(), name.clone(), statics.clone());
        let call =
            move |args: &mut [Sequence]| cast_to(&schemas, std::mem::take(&mut args[0]), &target, true, &statics);
        Some(Function::native(Some(name.clone()), signature, call))
    }
}
