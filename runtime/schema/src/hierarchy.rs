//! Finds components by name, and says which may stand for which.

use std::sync::Arc;

use flong_sef::{AtomicType, QName, TypeSort, with_stack};
use foldhash::HashMap;

use crate::components::*;

/// The global components, by the id of their name.
#[derive(Default)]
pub(crate) struct Globals {
    types: HashMap<u32, TypeId>,
    elements: HashMap<u32, ElementId>,
    attributes: HashMap<u32, usize>,
    /// The elements that name each head.
    members: HashMap<ElementId, Vec<ElementId>>,
    /// For each type, whether it is simple and accepts any text.
    takes_any_text: Vec<bool>,
}

impl Schema {
    /// Built on the first look-up, so a schema is not asked for names while it is being made.
    fn globals(&self) -> &Globals {
        self.globals.0.get_or_init(|| {
            let mut globals = Globals::default();
            for (definition, id) in self.types.iter().zip((0..).map(TypeId)) {
                globals.types.extend(definition.name.as_ref().map(|name| (name.id(), id)));
                globals.takes_any_text.push(self.is_unconstrained(id));
            }
            for (element, id) in self.elements.iter().zip((0..).map(ElementId)).filter(|it| it.0.is_global) {
                globals.elements.insert(element.name.id(), id);
                element.heads.iter().for_each(|head| globals.members.entry(*head).or_default().push(id));
            }
            globals.attributes.extend(self.attributes.iter().enumerate().map(|(at, it)| (it.name.id(), at)));
            globals
        })
    }

    fn is_unconstrained(&self, id: TypeId) -> bool {
        use AtomicType::*;
        let variety = self[id].simple().map(|simple| &simple.variety);
        matches!(variety, Some(Variety::Atomic(UntypedAtomic | String | NormalizedString | Token | AnyUri)))
            && !self.has_facets(id)
    }

    #[inline]
    pub(crate) fn takes_any_text(&self, id: TypeId) -> bool {
        self.globals().takes_any_text[id.0 as usize]
    }

    fn has_facets(&self, id: TypeId) -> bool {
        self.ancestry(id).any(|id| self[id].simple().is_some_and(|simple| !simple.facets.is_empty()))
    }

    /// The global type with this name, built-in or defined.
    pub fn type_named(&self, name: &QName) -> Option<TypeId> {
        self.globals().types.get(&name.id()).copied()
    }

    /// The global element declaration with this name.
    pub fn element_named(&self, name: &QName) -> Option<ElementId> {
        self.globals().elements.get(&name.id()).copied()
    }

    /// The global attribute declaration with this name.
    pub fn attribute_named(&self, name: &QName) -> Option<&Attribute> {
        self.globals().attributes.get(&name.id()).map(|&at| &self.attributes[at])
    }

    /// A type, its base, and so on up to `xs:anyType`.
    #[inline]
    pub fn ancestry(&self, id: TypeId) -> impl Iterator<Item = TypeId> + Clone + use<'_> {
        std::iter::successors(Some(id), |&id| (id != TypeId::ANY).then(|| self[id].base))
    }

    /// The name of a type, or of its nearest ancestor that has one.
    pub fn nearest_name(&self, id: TypeId) -> Option<&QName> {
        self.ancestry(id).find_map(|id| self[id].name.as_ref())
    }

    /// The names of a type and its ancestors, short of the built-in ones.
    pub fn lineage(&self, id: TypeId) -> &Arc<[QName]> {
        self[id].lineage.0.get_or_init(|| {
            self.ancestry(id).take_while(|id| !id.is_built_in()).filter_map(|id| self[id].name.clone()).collect()
        })
    }

    /// The members of a union that has no facets, and so has all their values.
    fn open_members(&self, id: TypeId) -> &[TypeId] {
        match self[id].simple().map(|simple| &simple.variety) {
            Some(Variety::Union(members)) if !self.has_facets(id) => members,
            _ => &[],
        }
    }

    /// Whether a type is `base`, or comes from it without any of the `blocked` methods.
    pub fn derives(&self, id: TypeId, base: TypeId, blocked: Methods) -> bool {
        for step in self.ancestry(id) {
            if step == base {
                return true;
            }
            if blocked.has(if self[step].is_extension { Methods::EXTENSION } else { Methods::RESTRICTION }) {
                return false;
            }
        }
        self.open_members(base).iter().any(|&member| with_stack(|| self.derives(id, member, blocked)))
    }

    /// XPath's `derives-from`, for which only a pure union stands above its members. XPath 3.1 §2.5.5.
    pub fn derives_from(&self, id: TypeId, base: TypeId) -> bool {
        self.ancestry(id).any(|step| step == base)
            || matches!(self.sort_of(base), TypeSort::Atomic(_)) && self.derives(id, base, Methods::NONE)
    }

    /// As [`derives_from`](Self::derives_from), but also true of a union whose members all derive from `base`.
    pub fn is_subtype(&self, id: TypeId, base: TypeId) -> bool {
        self.derives_from(id, base)
            || matches!(self.sort_of(id), TypeSort::Atomic(_))
                && matches!(self.open_members(id), members @ [_, ..]
                    if members.iter().all(|&member| with_stack(|| self.is_subtype(member, base))))
    }

    /// What the type checker needs to know of a type.
    pub fn sort_of(&self, id: TypeId) -> TypeSort {
        let Some(simple) = self[id].simple() else { return TypeSort::Complex };
        match &simple.variety {
            Variety::Atomic(kind) if id != TypeId::ANY_SIMPLE => TypeSort::Atomic(*kind),
            Variety::Union(members)
                if !self.has_facets(id)
                    && members.iter().all(|&it| matches!(with_stack(|| self.sort_of(it)), TypeSort::Atomic(_))) =>
            {
                TypeSort::Atomic(AtomicType::AnyAtomic)
            }
            _ => TypeSort::Simple,
        }
    }

    /// The simple type of a type's text, unless it has element content or none.
    #[inline]
    pub fn text_type(&self, id: TypeId) -> Option<TypeId> {
        match &self[id].definition {
            Definition::Simple(_) => Some(id),
            Definition::Complex(Complex { content: Content::Simple(id), .. }) => Some(*id),
            Definition::Complex(_) => None,
        }
    }

    /// Whether a type's values may be QNames, which need the namespaces around them.
    pub fn is_namespace_sensitive(&self, id: TypeId) -> bool {
        match self.text_type(id).and_then(|id| self[id].simple()).map(|simple| &simple.variety) {
            Some(Variety::Atomic(kind)) => matches!(kind, AtomicType::QName | AtomicType::Notation),
            Some(Variety::List(item)) => self.is_namespace_sensitive(*item),
            Some(Variety::Union(members)) => members.iter().any(|&it| with_stack(|| self.is_namespace_sensitive(it))),
            None => false,
        }
    }

    /// An element, then the elements that may stand in its place. XSD 1.1 part 1 §3.3.6.3.
    pub(crate) fn substitution_group(&self, head: ElementId) -> Vec<ElementId> {
        let (mut all, mut next) = (vec![head], 0);
        while let Some(&found) = all.get(next).filter(|_| !self[head].blocks.has(Methods::SUBSTITUTION)) {
            for member in self.globals().members.get(&found).into_iter().flatten() {
                if !all.contains(member) {
                    all.push(*member);
                }
            }
            next += 1;
        }
        all.retain(|&member| member == head || self.has_type_for(member, head));
        all
    }

    /// Whether an element is `head`, or may stand in its place.
    pub fn substitutes(&self, element: ElementId, head: ElementId) -> bool {
        let (mut above, mut next) = (smallvec::SmallVec::<[_; 4]>::from_elem(element, 1), 0);
        while let Some(&found) = above.get(next).filter(|_| !self[head].blocks.has(Methods::SUBSTITUTION)) {
            for further in &self[found].heads {
                if !above.contains(further) {
                    above.push(*further);
                }
            }
            next += 1;
        }
        element == head || above.contains(&head) && self.has_type_for(element, head)
    }

    fn has_type_for(&self, member: ElementId, head: ElementId) -> bool {
        let (own, wanted) = (self[member].of_type, self[head].of_type);
        let between = self.ancestry(own).skip(1).take_while(|&id| id != wanted && own != wanted);
        let blocked = between.chain([wanted]).fold(self[head].blocks, |all, id| all.and(self[id].blocks));
        self.derives(own, wanted, blocked)
    }

    /// A type as a message names it.
    pub fn describe(&self, id: TypeId) -> String {
        match self.nearest_name(id) {
            Some(name) if self[id].name.is_some() && name.has_prefix() => name.lexical().into(),
            Some(name) if self[id].name.is_some() => name.local().into(),
            _ => "an anonymous type".into(),
        }
    }
}
