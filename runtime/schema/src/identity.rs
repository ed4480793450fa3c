//! The rules that relate distant nodes: IDs, and identity constraints. XSD 1.1 part 1 §3.11.4 and §3.17.5.

use flong_atomic::{Atomic, Key, Str};
use flong_sef::{AtomicType, NameTest, NodeKind};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::assess::{Assessor, Instance, children};
use crate::assessment::{Annotation, Breach};
use crate::components::*;
use crate::simple::{Scope, Value};

/// The items of each field in turn, with the number of the field.
type Row = SmallVec<[(usize, (AtomicType, Key)); 1]>;
/// The same as text.
type Shown = SmallVec<[Str; 1]>;

#[derive(Default)]
pub(crate) struct Identities {
    /// Each ID, IDREF and ENTITY: its type, the node that has it, the element that it belongs to, and its text.
    names: Vec<(AtomicType, u32, u32, Str)>,
    /// The values of the keys of the elements that have ended.
    tables: Vec<(ConstraintId, HashSet<Row>)>,
}

impl Identities {
    /// The tables that are added after this call are those of one element's subtree.
    #[inline]
    pub fn mark(&self) -> usize {
        self.tables.len()
    }
}

/// What a field selects: a node, or an attribute that the schema supplies.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Field {
    Node(u32),
    Supplied(u32, usize),
}

impl<T: Instance> Assessor<'_, '_, T> {
    /// Notes the IDs and the references in the value that was read last, and says which of them it has.
    #[inline]
    pub(crate) fn note_identifiers(&mut self, node: u32, element: u32) -> Annotation {
        let mut properties = Annotation::default();
        for value in &self.value {
            if let Atomic::String(text, kind @ (AtomicType::Id | AtomicType::IdRef | AtomicType::Entity)) =
                &value.atomic
            {
                self.identities.names.push((*kind, node, element, text.clone()));
                match kind {
                    AtomicType::Id if self.value.len() == 1 => properties = Annotation::ID,
                    AtomicType::IdRef => properties = Annotation::IDREFS,
                    _ => {}
                }
            }
        }
        properties
    }

    pub(crate) fn check_identifiers(&mut self) {
        let (names, mut ids) = (std::mem::take(&mut self.identities.names), HashMap::default());
        for (_, node, element, id) in names.iter().filter(|name| name.0 == AtomicType::Id) {
            if ids.entry(id).or_insert(element) != &element {
                let message = format!("{} is {id:?}: expected an ID that is not yet in use", self.subject(*node));
                self.report(*node, Breach::Document, message);
            }
        }
        for (kind, node, _, name) in &names {
            let missing = match kind {
                AtomicType::IdRef if !ids.contains_key(name) => "ID",
                AtomicType::Entity if !self.tree.has_unparsed_entity(name) => "unparsed entity",
                _ => continue,
            };
            let message = format!("{} refers to {name:?}, but there is no such {missing}", self.subject(*node));
            self.report(*node, Breach::Document, message);
        }
    }

    /// Checks the constraints of an element whose subtree has been validated. `mark` is from before that.
    pub(crate) fn check_constraints(&mut self, scope: u32, constraints: &[ConstraintId], mark: usize) {
        let schema = self.schema;
        let is_reference = |id: &&ConstraintId| matches!(schema[**id].category, Category::Reference(_));
        for &id in constraints.iter().filter(|id| !is_reference(id)).chain(constraints.iter().filter(is_reference)) {
            let (constraint, mut table) = (&schema[id], HashSet::default());
            let name = constraint.name.local();
            let referred = match constraint.category {
                Category::Reference(key) => Some((key, self.gather(key, mark))),
                _ => None,
            };
            for target in self.select(scope, &constraint.selector) {
                let Field::Node(node) = target else { continue };
                let problem = match (self.row(node, constraint), &referred) {
                    (Ok(None), _) => continue,
                    (Err(problem), _) => problem,
                    (Ok(Some((row, _))), Some((_, keys))) if keys.contains(&row) => continue,
                    (Ok(Some((_, shown))), Some((key, _))) => {
                        format!("has {shown:?} for {name}: expected a value of the key {}", schema[*key].name.local())
                    }
                    (Ok(Some((row, shown))), None) => match table.insert(row) {
                        true => continue,
                        false => format!("has {shown:?} for {name}: expected a value that is not yet in use"),
                    },
                };
                self.report(node, Breach::Local, format!("{} {problem}", self.subject(node)));
            }
            self.identities.tables.push(referred.unwrap_or((id, table)));
        }
    }

    /// Takes the tables of a key since `mark`, as one.
    fn gather(&mut self, key: ConstraintId, mark: usize) -> HashSet<Row> {
        let tables = self.identities.tables.extract_if(mark.., |table| table.0 == key).map(|table| table.1);
        let merged = tables.reduce(|mut all, more| {
            all.extend(more);
            all
        });
        merged.unwrap_or_default()
    }

    /// The values of the fields, and the same for a message. `None` if one is missing and may be.
    fn row(&self, node: u32, constraint: &Constraint) -> Result<Option<(Row, Shown)>, String> {
        let (mut row, mut shown) = (Row::new(), SmallVec::new());
        for (number, field) in constraint.fields.iter().enumerate() {
            let of = || format!("the field {} of {}", field.text, constraint.name.local());
            let value = match self.select(node, field)[..] {
                [] => None,
                [only] => self.field_value(only).ok_or_else(|| format!("has no simple value for {}", of()))?,
                _ => return Err(format!("has several values for {}", of())),
            };
            match value {
                Some(value) => {
                    row.extend(value.iter().map(|item| (number, item.key())));
                    shown.extend(value.into_iter().map(|item| item.atomic.into_str()));
                }
                None if constraint.category == Category::Key => return Err(format!("lacks {}", of())),
                None => return Ok(None),
            }
        }
        Ok(Some((row, shown)))
    }

    /// `None` if its type is not simple, and `None` within that if it is nilled.
    fn field_value(&self, field: Field) -> Option<Option<Vec<Value>>> {
        let (schema, tree) = (self.schema, self.tree);
        let node = match field {
            Field::Node(node) => node,
            Field::Supplied(element, at) => {
                let supplied = &self.found.supplied(element)[at];
                return Some(Some(schema.value_of(supplied.attribute?.1.of_type(), supplied.value)));
            }
        };
        let annotation = self.found.annotation(node);
        let id = match annotation.of_type() {
            TypeId::UNTYPED => TypeId::ANY_SIMPLE,
            id => schema.text_type(id)?,
        };
        if let Some(supplied) = self.found.supplied(node).iter().find(|it| it.attribute.is_none()) {
            return Some(Some(schema.value_of(id, supplied.value)));
        }
        let scope = Scope { namespaces: Some(tree.namespaces(node)), assertions: None, is_known_valid: true };
        let mut values = Vec::new();
        // A value that is not valid has been reported, and is compared as text.
        if schema.parse(id, &tree.string(node), scope, &mut values).is_err() {
            values.push(Value { atomic: Atomic::Untyped(tree.string(node)), of_type: TypeId::ANY_SIMPLE });
        }
        Some((!annotation.has(Annotation::NILLED)).then_some(values))
    }

    fn select(&self, origin: u32, selector: &Selector) -> SmallVec<[Field; 2]> {
        let mut found = SmallVec::new();
        for path in &selector.paths {
            let end = if path.is_deep { self.tree.end(origin) } else { origin + 1 };
            for start in (origin..end).filter(|&node| self.tree.kind(node) == NodeKind::Element) {
                self.walk(start, &path.elements, path.attribute.as_ref(), &mut found);
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    fn walk(&self, node: u32, steps: &[NameTest], attribute: Option<&NameTest>, found: &mut SmallVec<[Field; 2]>) {
        let (tree, content) = (self.tree, self.tree.content(node));
        let passes = |node: u32, test: &NameTest| tree.name(node).is_some_and(|name| test.matches(name));
        match (steps, attribute) {
            ([], None) => found.push(Field::Node(node)),
            ([], Some(test)) => {
                found.extend((node + 1..content).filter(|&it| passes(it, test)).map(Field::Node));
                for (at, supplied) in self.found.supplied(node).iter().enumerate() {
                    found.extend(supplied.attribute.filter(|it| test.matches(it.0)).map(|_| Field::Supplied(node, at)));
                }
            }
            ([test, rest @ ..], _) => {
                for child in children(tree, node, content) {
                    if tree.kind(child) == NodeKind::Element && passes(child, test) {
                        flong_sef::with_stack(|| self.walk(child, rest, attribute, found));
                    }
                }
            }
        }
    }
}
