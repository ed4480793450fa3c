//! Empties the components that nothing can reach, which keeps them out of the SEF. Their ids stay as they are.

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::{EVALUATES, FINDS_FUNCTIONS};
use flong_sef::{Body, Kind, Part, Reference, Stylesheet};
use foldhash::{HashMap, HashSet};

use crate::analysis::code::{Code, Owner, Piece, all_code, all_code_mut};

/// The component that has this code, if it is one that other code refers to by its id.
fn component(owner: Owner) -> Option<Reference> {
    match owner {
        Owner::Global(id) => Some(Reference::Global(id)),
        Owner::Template(id) => Some(Reference::Template(id)),
        Owner::Function(id) => Some(Reference::Function(id)),
        Owner::AttributeSet(id) => Some(Reference::AttributeSet(id)),
        Owner::Rule(..) | Owner::Key | Owner::InitialValue(_) | Owner::AccumulatorRule { .. } | Owner::Expression => {
            None
        }
    }
}

struct Search<'a> {
    unreached: HashMap<Reference, Code<'a>>,
    /// Code that has been reached, and is still to be read.
    pending: Vec<Code<'a>>,
    /// Some code finds functions by name while it runs.
    finds_functions: bool,
    /// Some code finds global variables so.
    finds_globals: bool,
}

impl Search<'_> {
    fn reach(&mut self, component: Reference) {
        self.pending.extend(self.unreached.remove(&component));
    }

    fn read(&mut self, code: &Code) {
        code.walk(&mut |expr| {
            expr.each_part(&mut |part| {
                if let Part::Refers(component) = part {
                    self.reach(component);
                }
            });
            let builtin = match &expr.kind {
                Kind::Call(call) => Builtin::called(call),
                Kind::BuiltinRef(it) => Builtin::find(&it.0).map(|found| found.0),
                _ => None,
            };
            let has = |flag| builtin.is_some_and(|it| it.properties.has_all(flag));
            self.finds_functions |= has(FINDS_FUNCTIONS) || matches!(expr.kind, Kind::Evaluate(_));
            self.finds_globals |= has(EVALUATES);
        });
    }

    fn run(&mut self) {
        while !self.pending.is_empty() {
            while let Some(code) = self.pending.pop() {
                self.read(&code);
            }
            let is_found = |component: &Reference| match component {
                Reference::Function(_) => self.finds_functions,
                Reference::Global(_) => self.finds_globals,
                _ => false,
            };
            let found: Vec<Reference> = self.unreached.keys().copied().filter(is_found).collect();
            found.into_iter().for_each(|component| self.reach(component));
        }
    }
}

/// Starts from whatever a caller can invoke, and from the declarations that are found by name.
fn unreachable(sheet: &Stylesheet) -> HashSet<Reference> {
    let mut search =
        Search { unreached: HashMap::default(), pending: Vec::new(), finds_functions: false, finds_globals: false };
    let mut entries: Vec<_> =
        sheet.packages.iter().flat_map(|it| &it.public_functions).map(|id| Reference::Function(*id)).collect();
    for (owner, code) in all_code(sheet) {
        match owner {
            Owner::Rule(_, id) => entries.push(Reference::Template(id)),
            Owner::Template(id) if sheet.templates[id.index()].public && sheet.templates[id.index()].name.is_some() => {
                entries.push(Reference::Template(id))
            }
            _ => {}
        }
        match component(owner) {
            Some(component) => _ = search.unreached.insert(component, code),
            None => search.pending.push(code),
        }
    }
    entries.into_iter().for_each(|entry| search.reach(entry));
    search.run();
    search.unreached.into_keys().collect()
}

pub(super) fn drop_unreachable(sheet: &mut Stylesheet) {
    let unreachable = unreachable(sheet);
    for (owner, code) in all_code_mut(sheet) {
        if let (Piece::Body(body), true) = (code, component(owner).is_some_and(|it| unreachable.contains(&it))) {
            *body = Body::default();
        }
    }
}
