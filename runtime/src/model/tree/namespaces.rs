//! Compares and combines sets of namespaces in one pass, where they have their prefixes in much the same order.
//!
//! They usually do, since an element's set is its parent's with a few declarations applied.

use flong_sef::{Atom, Binding, Namespaces};

/// Looks up one prefix after another, each from where the last was found.
#[derive(Default)]
pub(crate) struct PrefixCursor(usize);

impl PrefixCursor {
    pub fn position(&mut self, bindings: &[Binding], prefix: &Atom) -> Option<usize> {
        let (before, after) = bindings.split_at(self.0.min(bindings.len()));
        let among = |part: &[Binding]| part.iter().position(|binding| binding.prefix == *prefix);
        let found = among(after).map(|at| before.len() + at).or_else(|| among(before))?;
        self.0 = found + 1;
        Some(found)
    }

    pub fn has(&mut self, namespaces: &Namespaces, prefix: &Atom) -> bool {
        self.position(namespaces.bindings(), prefix).is_some()
    }
}

/// What [`Namespaces::with`] gives, for declarations of distinct prefixes.
pub(crate) fn with_declarations(outer: &Namespaces, declarations: &[Binding]) -> Namespaces {
    let (old, mut cursor) = (outer.bindings(), PrefixCursor::default());
    // Empty until something changes.
    let mut new = Vec::new();
    for declaration in declarations {
        let at = cursor.position(old, &declaration.prefix);
        if at.map_or(declaration.uri.is_empty() || &*declaration.prefix == "xml", |at| old[at].uri == declaration.uri) {
            continue;
        }
        if new.is_empty() {
            new.reserve_exact(old.len() + 1);
            new.extend_from_slice(old);
        }
        match at {
            Some(at) => new[at] = declaration.clone(),
            None => new.push(declaration.clone()),
        }
    }
    if new.is_empty() {
        return outer.clone();
    }
    new.retain(|binding| !binding.uri.is_empty());
    Namespaces::from_distinct(new)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn declarations_apply_as_they_do_one_by_one() {
        let bindings = |text: &str| -> Vec<Binding> {
            text.split_terminator(' ').filter_map(|it| it.split_once('=')).map(|it| Binding::new(it.0, it.1)).collect()
        };
        let lists = ["", "a=1", "a=1 b=2 =3", "=3 b=2 a=1", "= c=4", "b= a=2", "a= b= =", "xml=x d=5 a=1"];
        for outer in lists.map(|text| Namespaces::from_iter(bindings(text))) {
            for declarations in lists.map(bindings) {
                let (found, expected) = (with_declarations(&outer, &declarations), outer.with(declarations));
                assert_eq!((found.is_same(&outer), &found), (expected.is_same(&outer), &expected));
            }
        }
    }
}
