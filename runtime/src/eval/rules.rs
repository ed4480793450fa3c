//! Finds the template rule for an item. A mode's rules are indexed by the kind and name that they can match.

use flong_atomic::{Result, err};
use flong_sef::{Axis, ModeId, NameTest, NodeKind, NodeTest, Pattern, Rule};
use foldhash::HashMap;

use super::Context;
use crate::Item;
use crate::tree::{NONE, Sieve, node_key};

pub(crate) struct RuleIndex {
    /// Best first.
    pub rules: Vec<Rule>,
    /// The candidates for a kind and a name that some rule asks for, those for the kind alone among them.
    by_name: HashMap<u32, Vec<Candidate>>,
    /// The candidates for other nodes, by kind, then those for items that are not nodes.
    by_kind: [Vec<Candidate>; 8],
}

const NOT_A_NODE: usize = 7;

#[derive(Clone, Copy)]
struct Candidate {
    rule: u32,
    /// What the parent must be, tested before the pattern is.
    parent: Option<Sieve>,
    /// Whatever is in the list, and has that parent, matches.
    is_certain: bool,
}

/// What a pattern can match: a set of kinds as bits, or one kind and name.
pub(super) enum Reach {
    Kinds(u8),
    Named(NodeKind, u32),
}

pub(super) fn reach(pattern: &Pattern, found: &mut Vec<Reach>) {
    const NODES: u8 = 0x7f;
    let bit = |kind: NodeKind| 1 << kind as u8;
    match pattern {
        Pattern::Step(step) => {
            let on_axis = match step.axis {
                Axis::Attribute => bit(NodeKind::Attribute),
                Axis::Namespace => bit(NodeKind::Namespace),
                Axis::Child | Axis::Descendant => {
                    NODES & !(bit(NodeKind::Document) | bit(NodeKind::Attribute) | bit(NodeKind::Namespace))
                }
                _ => NODES,
            };
            found.push(match &step.test {
                NodeTest::Kind(kind, NameTest::Name(name)) if on_axis & bit(*kind) & !bit(NodeKind::Namespace) != 0 => {
                    Reach::Named(*kind, node_key(*kind, name))
                }
                test => Reach::Kinds(test.kind().map_or(NODES, bit) & on_axis),
            });
        }
        Pattern::Union(alternatives) => alternatives.iter().for_each(|pattern| reach(pattern, found)),
        Pattern::Intersect(pair) | Pattern::Except(pair) => reach(&pair[0], found),
        Pattern::WithCurrent(_, inner) => reach(inner, found),
        Pattern::Rooted(_) | Pattern::Selection(_) => found.push(Reach::Kinds(NODES)),
        Pattern::Item(_) => found.push(Reach::Kinds(u8::MAX)),
    }
}

impl Candidate {
    fn new(rule: u32, pattern: &Pattern) -> Candidate {
        let uncertain = Candidate { rule, parent: None, is_certain: false };
        let Pattern::Step(step) = pattern else { return uncertain };
        let is_simple = |step: &flong_sef::StepPattern| {
            step.predicates.is_empty() && Sieve::of(&step.test).exact && step.axis != Axis::Namespace
        };
        match (&step.origin, step.axis) {
            (None, Axis::Child | Axis::Attribute) => Candidate { is_certain: is_simple(step), ..uncertain },
            (Some(Pattern::Step(origin)), Axis::Child | Axis::Attribute) => Candidate {
                rule,
                parent: Some(Sieve::of(&origin.test)),
                is_certain: is_simple(step)
                    && is_simple(origin)
                    && origin.origin.is_none()
                    && (origin.axis, origin.test.kind()) == (Axis::Child, Some(NodeKind::Element)),
            },
            _ => uncertain,
        }
    }
}

impl RuleIndex {
    pub fn new(rules: Vec<Rule>) -> RuleIndex {
        let mut by_kind: [Vec<Candidate>; 8] = Default::default();
        let mut named: HashMap<u32, (NodeKind, Vec<Candidate>)> = HashMap::default();
        let mut reached = Vec::new();
        for (rule, index) in rules.iter().zip(0..) {
            let candidate = Candidate::new(index, &rule.matcher.pattern);
            reach(&rule.matcher.pattern, &mut reached);
            for reach in reached.drain(..) {
                match reach {
                    Reach::Named(kind, key) => named.entry(key).or_insert((kind, Vec::new())).1.push(candidate),
                    Reach::Kinds(kinds) => {
                        (0..8).filter(|kind| kinds >> kind & 1 != 0).for_each(|kind| by_kind[kind].push(candidate));
                    }
                }
            }
        }
        by_kind.iter_mut().for_each(|list| list.dedup_by_key(|candidate| candidate.rule));
        let merge = |(key, (kind, mut list)): (u32, (NodeKind, Vec<Candidate>))| {
            list.extend(&by_kind[kind as usize]);
            list.sort_by_key(|candidate| candidate.rule);
            list.dedup_by_key(|candidate| candidate.rule);
            (key, list)
        };
        RuleIndex { rules, by_name: named.into_iter().map(merge).collect(), by_kind }
    }

    #[inline]
    fn candidates(&self, item: &Item) -> &[Candidate] {
        let Item::Node(node) = item else { return &self.by_kind[NOT_A_NODE] };
        let (key, kind) = (node.key(), node.kind());
        let named = if key == kind as u32 || self.by_name.is_empty() { None } else { self.by_name.get(&key) };
        named.unwrap_or(&self.by_kind[kind as usize])
    }
}

impl Context<'_> {
    /// The index of the best rule that matches, among those that `is_eligible` allows.
    #[inline]
    pub(super) fn find_rule(
        &self,
        index: &RuleIndex,
        item: &Item,
        is_eligible: impl Fn(u32) -> bool,
    ) -> Result<Option<u32>> {
        for candidate in index.candidates(item) {
            if let (Some(sieve), Item::Node(node)) = (candidate.parent, item) {
                let parent = node.parent_index();
                if parent == NONE || !sieve.passes(node.tree.record(parent)) {
                    continue;
                }
            }
            if is_eligible(candidate.rule)
                && (candidate.is_certain || self.is_match(&index.rules[candidate.rule as usize].matcher, item)?)
            {
                return Ok(Some(candidate.rule));
            }
        }
        Ok(None)
    }

    /// Applies `on-multiple-match` and `warning-on-multiple-match`.
    #[cold]
    pub(super) fn check_conflict(&self, id: ModeId, index: &RuleIndex, item: &Item, chosen: u32) -> Result<()> {
        let best = &index.rules[chosen as usize];
        let is_rival = |at: u32| {
            let rule = &index.rules[at as usize];
            at > chosen && rule.rank == best.rank && rule.template != best.template
        };
        let Some(rival) = self.find_rule(index, item, is_rival)? else { return Ok(()) };
        let [first, second] = [best, &index.rules[rival as usize]].map(|rule| self.describe_template(rule.template));
        let error = err!(XTDE0540, "{item:?} matches both {first} and {second}, with the same priority");
        if self.instance.program.sheet.modes[id.index()].fail_on_multiple_match {
            return Err(error);
        }
        self.host().warning(&error.message);
        Ok(())
    }
}
