//! The components that every schema has.

use flong_sef::{AtomicType, QName, ns};

use crate::components::*;
use crate::facet::Facet;

impl TypeId {
    /// `xs:untyped`
    pub const UNTYPED: TypeId = TypeId(0);
    /// `xs:anyType`
    pub const ANY: TypeId = TypeId(1);
    /// `xs:anySimpleType`
    pub const ANY_SIMPLE: TypeId = TypeId(2);
    const FIRST_ATOMIC: u32 = 3;

    /// The id of a built-in atomic type.
    #[inline]
    pub const fn of(kind: AtomicType) -> TypeId {
        TypeId(TypeId::FIRST_ATOMIC + kind as u32)
    }

    /// The number of built-in types, which have the same ids in every schema.
    pub const BUILT_IN: u32 = TypeId::FIRST_ATOMIC + AtomicType::ALL.len() as u32 + LISTS.len() as u32 + 1;

    /// Whether every schema has this type.
    #[inline]
    pub fn is_built_in(self) -> bool {
        self.0 < TypeId::BUILT_IN
    }
}

const LISTS: [(&str, AtomicType); 3] =
    [("NMTOKENS", AtomicType::NmToken), ("IDREFS", AtomicType::IdRef), ("ENTITIES", AtomicType::Entity)];

/// The schema with nothing but the built-in types, the attributes of the `xsi` namespace and `xml:id`.
impl Default for Schema {
    fn default() -> Schema {
        let name = |local: &str| Some(QName::new("xs", ns::XS, local));
        let simple = |name, base, variety, whitespace, facets| {
            Type::new(name, base, Definition::Simple(Simple { variety, whitespace, facets }))
        };
        let anything = || {
            let wildcard = Box::new(Wildcard::any(Process::Lax));
            let particle = Particle { min: 0, max: Particle::UNBOUNDED, term: Term::Wildcard(wildcard.clone()) };
            let attributes = Attributes { declared: Vec::new(), wildcard: Some(wildcard) };
            Definition::Complex(Complex::new(Content::Elements(particle), true, attributes, Vec::new()))
        };
        let untyped = Variety::Atomic(AtomicType::UntypedAtomic);
        let mut types = vec![
            Type::new(name("untyped"), TypeId::ANY, anything()),
            Type::new(name("anyType"), TypeId::ANY, anything()),
            simple(name("anySimpleType"), TypeId::ANY, untyped.clone(), Whitespace::Preserve, Vec::new()),
        ];
        for &kind in AtomicType::ALL {
            use AtomicType::*;
            let (base, variety) = match kind {
                AnyAtomic => (TypeId::ANY_SIMPLE, untyped.clone()),
                Numeric => (TypeId::ANY_SIMPLE, Variety::Union([Double, Float, Decimal].map(TypeId::of).into())),
                Error => (TypeId::ANY_SIMPLE, Variety::Union(Vec::new())),
                _ => (TypeId::of(kind.base()), Variety::Atomic(kind)),
            };
            let whitespace = match kind {
                AnyAtomic | Numeric | Error | UntypedAtomic | String => Whitespace::Preserve,
                NormalizedString => Whitespace::Replace,
                _ => Whitespace::Collapse,
            };
            types.push(simple(name(kind.name()), base, variety, whitespace, Vec::new()));
        }
        let list = |name, item, facets| {
            simple(name, TypeId::ANY_SIMPLE, Variety::List(TypeId::of(item)), Whitespace::Collapse, facets)
        };
        types.extend(LISTS.map(|(local, item)| list(name(local), item, vec![Facet::MinLength(1)])));
        let uris = TypeId(types.len() as u32);
        types.push(list(None, AtomicType::AnyUri, Vec::new()));
        let attributes = [
            ("type", TypeId::of(AtomicType::QName)),
            ("nil", TypeId::of(AtomicType::Boolean)),
            ("schemaLocation", uris),
            ("noNamespaceSchemaLocation", TypeId::of(AtomicType::AnyUri)),
        ]
        .map(|(local, of_type)| Attribute {
            name: QName::new("xsi", ns::XSI, local),
            of_type,
            is_required: false,
            preset: None,
        });
        let (elements, groups, constraints, tests, named_groups, attribute_groups, notations, globals) =
            Default::default();
        let id = Attribute {
            name: QName::new("xml", ns::XML, "id"),
            of_type: TypeId::of(AtomicType::Id),
            is_required: false,
            preset: None,
        };
        let attributes = attributes.into_iter().chain([id]).collect();
        Schema {
            types,
            elements,
            attributes,
            groups,
            constraints,
            tests,
            named_groups,
            attribute_groups,
            notations,
            globals,
        }
    }
}

impl Schema {
    /// The declarations of `xsi:type`, `xsi:nil` and the two hints, which any element may have.
    #[inline]
    pub(crate) fn instance_attributes(&self) -> &[Attribute] {
        &self.attributes[..4]
    }
}
