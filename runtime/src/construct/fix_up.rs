//! Namespace fix-up (XSLT 3.0 §5.7.3): gives each name of a start tag a prefix that is bound to its namespace.

use std::collections::BTreeSet;

use flong_sef::{Atom, Binding, Namespaces, QName, ns};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::start_tag::is_bound;
use crate::model::Forest;

/// The namespaces of a start tag while they are fixed up.
pub(super) trait Prefixes<'f> {
    fn is_bound(&self, binding: &Binding) -> bool;
    /// Whether the element has been given the prefix, or one of its names has used it, so that it must not change.
    fn is_taken(&self, prefix: &Atom) -> bool;
    /// The first prefix that is bound to a namespace, other than the empty one.
    fn prefix_of(&self, uri: &Atom) -> Option<&Atom>;
    /// The stem with the lowest number, from `first`, that makes a prefix which is not bound.
    fn free_prefix(&mut self, stem: &str, first: usize) -> String;
    fn bind(&mut self, binding: &Binding);
    fn take(&mut self, prefix: &'f Atom);
}

/// Declares what a name needs, and gives the name as it is to be written.
#[inline]
pub(super) fn settle<'f>(
    mut name: &'f QName,
    is_attribute: bool,
    prefixes: &mut impl Prefixes<'f>,
    forest: &'f Forest,
) -> &'f QName {
    let prefix = &name.binding().prefix;
    let needs_prefix = is_attribute && prefix.is_empty();
    if needs_prefix || !prefixes.is_bound(name.binding()) {
        if needs_prefix
            || (!name.uri().is_empty() && (prefixes.is_taken(prefix) || matches!(&**prefix, "xml" | "xmlns")))
        {
            name = renamed(name, is_attribute, prefixes, forest);
        }
        if !prefixes.is_bound(name.binding()) {
            prefixes.bind(name.binding());
        }
    }
    prefixes.take(&name.binding().prefix);
    name
}

/// The name with a prefix that is already bound to its namespace, or else with one that is free.
#[cold]
fn renamed<'f>(name: &'f QName, is_attribute: bool, prefixes: &mut impl Prefixes<'f>, forest: &'f Forest) -> &'f QName {
    let stem = if matches!(name.prefix(), "" | "xml" | "xmlns") { "ns".into() } else { format!("{}_", name.prefix()) };
    let prefix = match prefixes.prefix_of(&name.binding().uri) {
        _ if name.uri() == ns::XML => "xml".into(),
        Some(prefix) => prefix.to_string(),
        // Any free prefix would do. These are the ones that people know from other processors: p_0, p_1 and ns0.
        None => prefixes.free_prefix(&stem, usize::from(is_attribute && stem != "ns")),
    };
    let renamed = QName::new(&prefix, name.uri(), name.local());
    forest.keep(&renamed);
    forest.name(renamed.code()).unwrap_or(name)
}

/// Searches the namespaces for each name.
pub(super) struct ListedPrefixes<'a, 'f> {
    pub forest: &'f Forest,
    pub outer: &'a Namespaces,
    /// Those that the element has been given.
    pub own: &'a Namespaces,
    /// All that are in scope, if they are not those of `outer`.
    pub changed: &'a mut Option<Namespaces>,
    pub used: SmallVec<[&'f Atom; 8]>,
}

impl ListedPrefixes<'_, '_> {
    #[inline]
    fn scope(&self) -> &Namespaces {
        self.changed.as_ref().unwrap_or(self.outer)
    }
}

impl<'f> Prefixes<'f> for ListedPrefixes<'_, 'f> {
    #[inline]
    fn is_bound(&self, binding: &Binding) -> bool {
        is_bound(self.scope(), binding)
    }

    fn is_taken(&self, prefix: &Atom) -> bool {
        self.own.find(prefix).is_some() || self.used.contains(&prefix)
    }

    fn prefix_of(&self, uri: &Atom) -> Option<&Atom> {
        self.scope().bindings().iter().find(|it| it.uri == *uri && !it.prefix.is_empty()).map(|it| &it.prefix)
    }

    fn free_prefix(&mut self, stem: &str, first: usize) -> String {
        (first..).map(|n| format!("{stem}{n}")).find(|prefix| self.scope().uri(prefix).is_none()).unwrap_or_default()
    }

    fn bind(&mut self, binding: &Binding) {
        *self.changed = Some(self.forest.extend(self.scope(), binding));
    }

    #[inline]
    fn take(&mut self, prefix: &'f Atom) {
        self.used.push(prefix);
    }
}

/// Gives the same answers from tables, for an element with many attributes. Their names never undeclare a prefix.
#[derive(Default)]
pub(super) struct IndexedPrefixes {
    bindings: Vec<Binding>,
    /// The place of each binding, by its prefix and by its URI. The default namespace is left out.
    by_prefix: HashMap<Atom, usize>,
    by_uri: HashMap<Atom, BTreeSet<usize>>,
    taken: HashSet<Atom>,
    /// For each stem, a number below which none is free.
    numbers: HashMap<String, usize>,
}

impl From<&ListedPrefixes<'_, '_>> for IndexedPrefixes {
    fn from(listed: &ListedPrefixes) -> IndexedPrefixes {
        let taken = listed.own.bindings().iter().map(|it| &it.prefix).chain(listed.used.iter().copied());
        let mut indexed = IndexedPrefixes { taken: taken.cloned().collect(), ..IndexedPrefixes::default() };
        for binding in listed.scope().bindings() {
            if binding.prefix.is_empty() { indexed.bindings.push(binding.clone()) } else { indexed.bind(binding) }
        }
        indexed
    }
}

impl IndexedPrefixes {
    /// Hands back what has been declared.
    pub fn finish(self, listed: &mut ListedPrefixes) {
        if self.bindings != listed.scope().bindings() {
            *listed.changed = Some(Namespaces::from_distinct(self.bindings));
        }
    }
}

impl<'f> Prefixes<'f> for IndexedPrefixes {
    fn is_bound(&self, binding: &Binding) -> bool {
        let place = self.by_prefix.get(&binding.prefix);
        place.map_or_else(|| is_bound(&Namespaces::EMPTY, binding), |&at| self.bindings[at].uri == binding.uri)
    }

    fn is_taken(&self, prefix: &Atom) -> bool {
        self.taken.contains(prefix)
    }

    fn prefix_of(&self, uri: &Atom) -> Option<&Atom> {
        Some(&self.bindings[*self.by_uri.get(uri)?.first()?].prefix)
    }

    fn free_prefix(&mut self, stem: &str, first: usize) -> String {
        let number = self.numbers.entry(stem.to_owned()).or_insert(first);
        while self.by_prefix.contains_key(&Atom::new(&format!("{stem}{number}"))) {
            *number += 1;
        }
        format!("{stem}{number}")
    }

    fn bind(&mut self, binding: &Binding) {
        let at = *self.by_prefix.entry(binding.prefix.clone()).or_insert(self.bindings.len());
        match self.bindings.get_mut(at) {
            Some(old) => {
                self.by_uri.entry(std::mem::replace(&mut old.uri, binding.uri.clone())).or_default().remove(&at);
            }
            None => self.bindings.push(binding.clone()),
        }
        self.by_uri.entry(binding.uri.clone()).or_default().insert(at);
    }

    fn take(&mut self, prefix: &'f Atom) {
        self.taken.insert(prefix.clone());
    }
}
