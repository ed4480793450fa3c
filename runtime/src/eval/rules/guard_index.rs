//! Sorts a long list of rules by their [guards](super::guard), so that a node finds its few candidates in tables.

use std::convert::Infallible;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU8, Ordering};

use flong_atomic::{Result, chars, parse_double};
use flong_sef::{Axis, Rule};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::guard::{ANY, Alternatives, Guard, Property, fingerprint, guards_of, number_bytes};
use super::{Candidate, List, MANY_CANDIDATES, RuleIndex};
use crate::eval::Context;
use crate::model::Item;
use crate::model::tree::{RecordFilter, Tree};

/// With fewer rules that have a guard, tables would not pay.
const FEWEST_GUARDED: usize = 8;
/// A long list is sorted into tables once it has been searched this many times.
const SEARCHES_BEFORE_INDEXING: u8 = 8;

/// Lists of candidates, each with the best first.
type Lists<'a> = SmallVec<[&'a [Candidate]; 8]>;

impl Context<'_> {
    /// The best rule that matches, among those of a long list and of the list that completes it.
    #[inline(never)]
    pub(super) fn find_among_many(
        &self,
        list: &List,
        index: &RuleIndex,
        item: &Item,
        is_eligible: Option<&dyn Fn(u32) -> bool>,
    ) -> Result<Option<u32>> {
        let for_kind = item.as_node().filter(|_| list.is_partial).map(|node| &index.lists[node.kind() as usize]);
        let node = item.as_node().filter(|node| !node.tree.is_typed() && node.namespace == 0);
        let mut narrowed = [None, None];
        let mut lists = Lists::new();
        for (list, narrowed) in [list].into_iter().chain(for_kind).zip(&mut narrowed) {
            if let Some((node, guards)) = node.zip(list.guards(&index.rules)) {
                lists.push(&guards.unguarded);
                guards.root.gather(&node.tree, node.index, &mut lists);
            } else {
                *narrowed = self.narrowed(list, index, item);
                lists.push(narrowed.as_deref().unwrap_or(&list.candidates));
            }
        }
        match lists[..] {
            [only] | [[], only] => self.first_match(only.iter(), index, item, is_eligible),
            _ => self.first_match(merged(lists), index, item, is_eligible),
        }
    }
}

#[derive(Default)]
pub(super) struct LazyGuardIndex {
    searches: AtomicU8,
    /// `None` if too few of the rules have guards.
    index: OnceLock<Option<Box<GuardIndex>>>,
}

impl List {
    #[inline]
    fn guards(&self, rules: &[Rule]) -> Option<&GuardIndex> {
        let LazyGuardIndex { searches, index } = &self.guards;
        let is_due = index.get().is_some()
            || self.candidates.len() >= MANY_CANDIDATES
                && searches.fetch_add(1, Ordering::Relaxed) >= SEARCHES_BEFORE_INDEXING;
        is_due.then(|| index.get_or_init(|| GuardIndex::new(&self.candidates, rules).map(Box::new)))?.as_deref()
    }
}

#[derive(Default)]
struct GuardIndex {
    unguarded: Vec<Candidate>,
    root: Branch,
}

/// The guards that are about the node at the end of one path, and the branches for longer paths.
#[derive(Default)]
struct Branch {
    /// The properties that are asked for, each with the length of its longest value.
    properties: Vec<(Property, usize)>,
    by_value: HashMap<u64, Vec<Candidate>>,
    /// By axis, then by kind and name.
    onward: Vec<(Axis, HashMap<u32, Branch>)>,
}

impl GuardIndex {
    /// Files each rule under the guards that it shares with the fewest others.
    fn new(candidates: &[Candidate], rules: &[Rule]) -> Option<GuardIndex> {
        let all: Vec<_> = candidates.iter().map(|it| guards_of(&rules[it.rule as usize].matcher.pattern)).collect();
        if all.iter().filter(|guards| !guards.is_empty()).count() < FEWEST_GUARDED {
            return None;
        }
        let mut sharers = HashMap::<&Guard, usize>::default();
        all.iter().flatten().flatten().for_each(|guard| *sharers.entry(guard).or_default() += 1);
        let cost = |guards: &&Alternatives| {
            let is_far =
                |guard: &Guard| guard.path.iter().any(|it| matches!(it.0, Axis::Ancestor | Axis::AncestorOrSelf));
            let most_shared = guards.iter().map(|guard| sharers[guard]).max();
            (most_shared, guards.iter().any(is_far), guards.iter().any(|it| it.property == Property::Existence))
        };
        let mut index = GuardIndex::default();
        for (&candidate, guards) in candidates.iter().zip(&all) {
            match guards.iter().min_by_key(cost) {
                Some(alternatives) => alternatives.iter().for_each(|guard| index.root.add(guard, candidate)),
                None => index.unguarded.push(candidate),
            }
        }
        Some(index)
    }
}

/// The value under a key in a short list, which is added if there is none.
fn entry<K: PartialEq, V: Default>(list: &mut Vec<(K, V)>, key: K) -> &mut V {
    let at = list.iter().position(|entry| entry.0 == key).unwrap_or(list.len());
    if at == list.len() {
        list.push((key, V::default()));
    }
    &mut list[at].1
}

impl Branch {
    fn add(&mut self, guard: &Guard, candidate: Candidate) {
        let branch =
            guard.path.iter().fold(self, |branch, step| entry(&mut branch.onward, step.0).entry(step.1).or_default());
        let longest = entry(&mut branch.properties, guard.property);
        *longest = guard.length.max(*longest);
        let list = branch.by_value.entry(guard.value).or_default();
        if list.last().is_none_or(|last| last.rule != candidate.rule) {
            list.push(candidate);
        }
    }

    /// Adds the candidates whose guards hold of a node, or of one that is further along their paths.
    fn gather<'a>(&'a self, tree: &Tree, node: u32, found: &mut Lists<'a>) {
        for &(property, longest) in &self.properties {
            each_value(tree, node, property, longest, |value| {
                let list = (value.len() <= longest).then(|| self.by_value.get(&fingerprint(property, value)));
                found.extend(list.flatten().map(Vec::as_slice));
            });
        }
        for (axis, branches) in &self.onward {
            let for_any = branches.get(&ANY);
            let Ok(_) = tree.scan(node, *axis, RecordFilter::ANY, |next| {
                let key = Some(tree.record(next).key()).filter(|&key| key != ANY);
                for branch in key.and_then(|key| branches.get(&key)).into_iter().chain(for_any) {
                    branch.gather(tree, next, found);
                }
                Ok::<_, Infallible>(true)
            });
        }
    }
}

/// Gives `visit` the values that a node has for a property. One that is longer than `longest` may be cut short.
#[inline]
fn each_value(tree: &Tree, node: u32, property: Property, longest: usize, mut visit: impl FnMut(&[u8])) {
    let name = || tree.name(node);
    match property {
        Property::Existence => visit(&[]),
        Property::Text => visit(tree.value(node).as_bytes()),
        Property::NormalizedText => {
            let mut text = SmallVec::<[u8; 64]>::new();
            for word in chars::tokens(tree.value(node)) {
                text.extend((!text.is_empty()).then_some(b' '));
                text.extend(word.bytes().take(longest + 1));
                if text.len() > longest {
                    break;
                }
            }
            visit(&text);
        }
        Property::Number => parse_double(tree.value(node)).into_iter().for_each(|it| visit(&number_bytes(it))),
        Property::Name => visit(name().map_or("", |name| name.lexical()).as_bytes()),
        Property::LocalName => visit(name().map_or("", |name| name.local()).as_bytes()),
        Property::NamespaceUri => visit(name().map_or("", |name| name.uri()).as_bytes()),
        Property::Token => chars::tokens(tree.value(node)).for_each(|word| visit(word.as_bytes())),
        Property::Substring(length) => tree.value(node).as_bytes().windows(length).for_each(visit),
    }
}

/// The candidates of several lists, best first and each once.
fn merged<'a>(mut lists: Lists<'a>) -> impl Iterator<Item = &'a Candidate> {
    // Many children may have led to one list.
    if lists.spilled() {
        lists.sort_unstable_by_key(|list| list.as_ptr());
        lists.dedup_by(|a, b| std::ptr::eq(*a, *b));
    }
    std::iter::from_fn(move || {
        let best = lists.iter().filter_map(|list| list.first()).min_by_key(|candidate| candidate.rule)?;
        for list in lists.iter_mut().filter(|list| list.first().is_some_and(|first| first.rule == best.rule)) {
            *list = &list[1..];
        }
        Some(best)
    })
}
