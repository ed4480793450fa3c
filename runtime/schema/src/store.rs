//! A schema as the bytes that a SEF carries. They are untrusted, so every reference is checked when they are read.

use flong_sef::FormatError;

use crate::components::*;
use crate::facet::Facet;

impl Schema {
    /// The same schema always gives the same bytes. They are JSON.
    pub fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("components hold nothing that JSON lacks")
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. Damage is an error.
    pub fn from_bytes(bytes: &[u8]) -> Result<Schema, FormatError> {
        let mut schema: Schema = serde_json::from_slice(bytes).map_err(FormatError::damaged)?;
        let built_in = Schema::default();
        let is_whole =
            schema.types.len() >= built_in.types.len() && schema.attributes.len() >= built_in.attributes.len();
        if is_whole {
            schema.types[..built_in.types.len()].clone_from_slice(&built_in.types);
            schema.attributes[..built_in.attributes.len()].clone_from_slice(&built_in.attributes);
        }
        if is_whole && schema.has_sound_references() && schema.has_no_cycle() {
            Ok(schema)
        } else {
            Err(FormatError::damaged("its schema refers to a component that it lacks"))
        }
    }

    fn has_sound_references(&self) -> bool {
        let is_type = |id: &TypeId| (id.0 as usize) < self.types.len();
        let is_simple = |id: &TypeId| is_type(id) && self[*id].simple().is_some();
        let is_element = |id: &ElementId| (id.0 as usize) < self.elements.len();
        let is_constraint = |id: &ConstraintId| (id.0 as usize) < self.constraints.len();
        let is_test = |id: &TestId| (id.0 as usize) < self.tests.len();
        let attributes = |all: &[Attribute]| all.iter().all(|it| is_simple(&it.of_type));
        let particle = |particle: &Particle, groups: usize| match &particle.term {
            Term::Element(id) => is_element(id),
            Term::Group(id) => (id.0 as usize) < groups,
            Term::Wildcard(_) => true,
        };
        let definition = |it: &Type| match &it.definition {
            Definition::Simple(simple) => {
                constituents(simple).iter().all(is_simple)
                    && simple.facets.iter().all(|facet| !matches!(facet, Facet::Assertion(id) if !is_test(id)))
            }
            Definition::Complex(complex) => {
                attributes(&complex.attributes.declared)
                    && complex.assertions.iter().all(is_test)
                    && match &complex.content {
                        Content::Empty => true,
                        Content::Simple(id) => is_simple(id),
                        Content::Elements(content) => particle(content, self.groups.len()),
                    }
            }
        };
        let element = |it: &Element| {
            is_type(&it.of_type)
                && it.heads.iter().all(is_element)
                && it.constraints.iter().all(is_constraint)
                && it.alternatives.iter().all(|(test, id)| test.iter().all(is_test) && is_type(id))
        };
        self.types.iter().all(|it| is_type(&it.base) && definition(it))
            && self.elements.iter().all(element)
            && attributes(&self.attributes)
            && self.groups.iter().enumerate().all(|(at, group)| group.particles.iter().all(|it| particle(it, at)))
            && self.constraints.iter().all(|it| !matches!(&it.category, Category::Reference(id) if !is_constraint(id)))
            && self.named_groups.iter().all(|(_, id)| (id.0 as usize) < self.groups.len())
            && self.attribute_groups.iter().all(|(_, group)| attributes(&group.declared))
    }

    /// Whether no type is made from itself, as its base, its item type or a member.
    fn has_no_cycle(&self) -> bool {
        fn is_grounded(schema: &Schema, id: TypeId, known: &mut [Option<bool>]) -> bool {
            if let Some(answer) = known[id.0 as usize] {
                return answer;
            }
            known[id.0 as usize] = Some(false);
            let mut parts = schema[id].simple().into_iter().flat_map(constituents).chain([&schema[id].base]);
            let answer = id.is_built_in() || flong_sef::with_stack(|| parts.all(|&it| is_grounded(schema, it, known)));
            *known[id.0 as usize].insert(answer)
        }
        let mut known = vec![None; self.types.len()];
        (0..self.types.len()).all(|id| is_grounded(self, TypeId(id as u32), &mut known))
    }
}

fn constituents(simple: &Simple) -> &[TypeId] {
    match &simple.variety {
        Variety::Atomic(_) => &[],
        Variety::List(item) => std::slice::from_ref(item),
        Variety::Union(members) => members,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_or_circular_base_is_damage() {
        let with_base = |base| {
            let mut schema = Schema::default();
            schema.types.push(Type::new(None, TypeId(base), Definition::default()));
            Schema::from_bytes(&schema.to_bytes()).map(|schema| schema.types.len() as u32)
        };
        assert_eq!(with_base(TypeId::ANY.0), Ok(TypeId::BUILT_IN + 1));
        assert!(with_base(TypeId::BUILT_IN).is_err());
        assert!(with_base(TypeId::BUILT_IN + 1).is_err());
    }
}
