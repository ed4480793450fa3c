//! Finds the template rule for an item.
//!
//! A mode's rules are indexed by the kind and name that they can match, and a candidate's ancestors are checked as
//! integers before its pattern is run. Where many rules test one attribute, as in DITA and MARC, the candidates
//! are narrowed once for each value that the attribute has. A long list of candidates is sorted into tables by
//! conditions that their patterns imply.

pub(super) mod call;
mod copy_subtrees;
#[cfg(feature = "indexes")]
mod guard;
#[cfg(feature = "indexes")]
mod guard_index;
pub(super) mod matched;
mod namespace_warning;
#[cfg(feature = "schema")]
mod nested;
mod pattern;
mod repeatable;
pub(super) mod skip_subtrees;
mod template;

use std::rc::Rc;

use flong_atomic::{Result, chars, err};
use flong_sef::{
    Axis, CompareOp, Expr, Kind, ModeId, NameTest, NodeKind, NodeTest, Pattern, QName, Rule, StepPattern, ns,
};
use foldhash::HashMap;

use self::copy_subtrees::Exceptions;
pub(super) use self::pattern::may_match;
use self::skip_subtrees::{Fallback, Interest};
use super::Context;
use crate::eval::program::LinkedProgram;
use crate::model::tree::{NONE, RecordFilter, node_key, unique_id};
use crate::model::{Item, Node};

/// With fewer rules that test an attribute, they are simply tried.
const FEWEST_GUARDED: usize = 4;
/// An attribute with more values than this is not one that sorts elements into kinds.
const MOST_VALUES: usize = 4096;
/// Only the first so many attributes that rules test are considered for narrowing.
const MOST_TESTED: usize = 16;
/// So many candidates are a long list.
const MANY_CANDIDATES: usize = 16;

pub(crate) struct RuleIndex {
    /// Best first.
    pub rules: Vec<Rule>,
    /// For each rule, what its parent, its grandparent and so on must be.
    ancestors: Vec<Box<[RecordFilter]>>,
    /// The first eight are for each kind of node, then for other items. The rest are for a kind and a name, and
    /// include the rules for the kind alone: all of them if they are few, and otherwise the best.
    lists: Vec<List>,
    /// From a kind and a name to a list, by open addressing. Its size is a power of two, and zero is no key.
    by_name: Vec<(u32, u32)>,
    pub(super) interest: Option<Interest>,
    /// For a mode that copies the nodes that it does not name.
    exceptions: Option<Box<Exceptions>>,
}

const NOT_A_NODE: usize = 7;

#[derive(Default)]
struct List {
    candidates: Vec<Candidate>,
    /// The attribute that many of them test.
    shared: Option<QName>,
    /// Under this number a transformation keeps the narrowed candidates.
    number: u64,
    /// The list for its kind has the rest of the candidates.
    is_partial: bool,
    #[cfg(feature = "indexes")]
    guards: guard_index::LazyGuardIndex,
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    rule: u32,
    has_ancestors: bool,
    /// Whatever is in the list, and has those ancestors, matches.
    is_certain: bool,
}

/// For each list, by its number, the candidates left by each value of its shared attribute.
pub(super) type Narrowed = HashMap<u64, HashMap<Box<str>, Rc<[Candidate]>>>;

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

/// The filters for the steps above a pattern's last, as far as they are child steps, and whether they and the list
/// that the rule is in decide the match.
fn ancestors(pattern: &Pattern) -> (Box<[RecordFilter]>, bool) {
    let is_simple = |step: &StepPattern| step.predicates.is_empty() && RecordFilter::of(&step.test).exact;
    let last = match pattern {
        Pattern::Step(last) => last,
        // Each alternative puts the rule in just the lists that it matches.
        Pattern::Union(all) => return (Box::default(), all.iter().map(ancestors).all(|it| it.0.is_empty() && it.1)),
        _ => return (Box::default(), false),
    };
    let (mut step, mut filters, mut is_certain) = (&**last, Vec::new(), is_simple(last));
    while let (Some(Pattern::Step(origin)), Axis::Child | Axis::Attribute) = (&step.origin, step.axis) {
        filters.push(RecordFilter::of(&origin.test));
        let fits_its_axis = matches!(
            (origin.axis, origin.test.kind()),
            (Axis::Child, Some(NodeKind::Element)) | (Axis::Itself, Some(NodeKind::Document))
        );
        (step, is_certain) = (origin, is_certain && is_simple(origin) && fits_its_axis);
    }
    let is_whole = step.origin.is_none() && matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Itself);
    (filters.into(), is_certain && is_whole && last.test.kind() != Some(NodeKind::Namespace))
}

/// The conditions that a pattern puts on the node itself, whatever its position.
fn conditions(pattern: &Pattern) -> impl Iterator<Item = &Expr> {
    let predicates = if let Pattern::Step(step) = pattern { &step.predicates[..] } else { &[] };
    predicates.iter().filter(|predicate| !predicate.numeric).map(|predicate| &predicate.test)
}

/// The attribute whose string value an expression is.
fn attribute_of(expr: &Expr) -> Option<&QName> {
    match &expr.kind {
        Kind::Step(Axis::Attribute, NodeTest::Kind(NodeKind::Attribute, NameTest::Name(name))) => Some(name),
        Kind::StringValue(operand) | Kind::Atomize(operand) => attribute_of(operand),
        Kind::Coerce(it) if it.1.to.item == flong_sef::ItemType::Atomic(flong_sef::AtomicType::String) => {
            attribute_of(&it.0)
        }
        _ => None,
    }
}

/// Whether a condition may hold, given `value_of` for the attributes that it compares with constants. That gives
/// `None` for one that is not known, and the empty string for one that is absent.
fn may_hold<'e, 'v>(test: &'e Expr, value_of: &mut impl FnMut(&'e QName) -> Option<&'v str>) -> bool {
    match &test.kind {
        Kind::And(operands) => operands.iter().all(|operand| may_hold(operand, value_of)),
        Kind::Or(operands) => operands.iter().any(|operand| may_hold(operand, value_of)),
        Kind::GeneralCompare(it) | Kind::ValueCompare(it)
            if it.op == CompareOp::Eq && it.statics.collation.is_none() =>
        {
            let Kind::String(wanted) = &it.right.kind else { return true };
            attribute_of(&it.left).and_then(value_of).is_none_or(|value| value == &**wanted)
        }
        Kind::OneOf(it) => {
            let Kind::Sequence(list) = &it.0.right.kind else { return true };
            let is_listed =
                |value: &str| list.iter().any(|it| matches!(&it.kind, Kind::String(text) if &**text == value));
            attribute_of(&it.0.left).and_then(value_of).is_none_or(is_listed)
        }
        Kind::Call(call) if call.name.uri() == ns::FN && call.statics.collation.is_none() => {
            let [subject, Expr { kind: Kind::String(part), .. }] = &call.args[..] else { return true };
            let holds: fn(&str, &str) -> bool = match call.name.local() {
                "contains" => |value, part| value.contains(part),
                "starts-with" => |value, part| value.starts_with(part),
                "contains-token" => |value, part| chars::tokens(value).any(|token| token == chars::trim(part)),
                _ => return true,
            };
            attribute_of(subject).and_then(value_of).is_none_or(|value| holds(value, part))
        }
        _ => true,
    }
}

impl List {
    fn new(mut candidates: Vec<Candidate>, rules: &[Rule]) -> List {
        candidates.sort_by_key(|candidate| candidate.rule);
        candidates.dedup_by_key(|candidate| candidate.rule);
        let mut tested: Vec<(&QName, usize)> = Vec::new();
        for candidate in candidates.iter().filter(|_| candidates.len() >= FEWEST_GUARDED) {
            for test in conditions(&rules[candidate.rule as usize].matcher.pattern) {
                may_hold(test, &mut |name| {
                    match tested.iter_mut().find(|entry| entry.0 == name) {
                        Some(entry) => entry.1 += 1,
                        None => tested.push((name, 1)),
                    }
                    tested.truncate(MOST_TESTED);
                    None
                });
            }
        }
        let shared = tested.into_iter().max_by_key(|entry| entry.1).filter(|entry| entry.1 >= FEWEST_GUARDED);
        List { shared: shared.map(|entry| entry.0.clone()), candidates, number: unique_id(), ..List::default() }
    }

    #[inline]
    fn is_long(&self) -> bool {
        cfg!(feature = "indexes") && (self.is_partial || self.candidates.len() >= MANY_CANDIDATES)
    }
}

#[inline]
fn home(key: u32, size: usize) -> usize {
    (key.wrapping_mul(0x9e37_79b1) >> 12) as usize & (size - 1)
}

impl RuleIndex {
    pub fn new(rules: Vec<Rule>) -> RuleIndex {
        let mut by_kind: [Vec<Candidate>; 8] = Default::default();
        let mut named: HashMap<u32, (NodeKind, Vec<Candidate>)> = HashMap::default();
        let (mut reached, mut all_ancestors) = (Vec::new(), Vec::new());
        for (rule, index) in rules.iter().zip(0..) {
            let (filters, is_certain) = ancestors(&rule.matcher.pattern);
            let candidate = Candidate { rule: index, has_ancestors: !filters.is_empty(), is_certain };
            all_ancestors.push(filters);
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
        let mut lists: Vec<List> = by_kind.into_iter().map(|list| List::new(list, &rules)).collect();
        let size = (4 * named.len()).next_power_of_two();
        let mut by_name = vec![(0, 0); size];
        for (key, (kind, mut list)) in named {
            let mut place = home(key, size);
            while by_name[place].0 != 0 {
                place = (place + 1) % size;
            }
            by_name[place] = (key, lists.len() as u32);
            let (for_kind, is_partial) = (&lists[kind as usize].candidates, lists[kind as usize].is_long());
            list.extend(if is_partial { &for_kind[..1] } else { for_kind });
            lists.push(List { is_partial, ..List::new(list, &rules) });
        }
        RuleIndex { rules, ancestors: all_ancestors, lists, by_name, interest: None, exceptions: None }
    }

    /// Works out where the mode has nothing to do but copy, or nothing at all, which takes the bodies of its rules for any name.
    pub fn with_interest(mut self, id: ModeId, program: &LinkedProgram) -> RuleIndex {
        let fallback = |kind: NodeKind| match self.lists[kind as usize].candidates.first() {
            None => Fallback::BuiltIn,
            Some(first) if first.is_certain && !first.has_ancestors => {
                let template = self.rules[first.rule as usize].template;
                let declared = &program.sheet.templates[template.index()];
                program.template(template).map_or(Fallback::Unknown, |body| Fallback::Template(declared, body))
            }
            Some(_) => Fallback::Unknown,
        };
        let named = self.by_name.iter().map(|entry| entry.0).filter(|&key| key != 0);
        let mode = &program.sheet.modes[id.index()];
        let exceptions =
            cfg!(feature = "indexes").then(|| Exceptions::new(id, mode, named.clone(), fallback)).flatten();
        (self.interest, self.exceptions) = (Interest::new(id, mode, named, fallback), exceptions.map(Box::new));
        self
    }

    #[inline(always)]
    fn list(&self, item: &Item) -> &List {
        let Item::Node(node) = item else { return &self.lists[NOT_A_NODE] };
        let (key, size) = (node.key(), self.by_name.len());
        let mut place = home(key, size);
        loop {
            match self.by_name[place] {
                (0, _) => return &self.lists[key as usize & 7],
                (found, list) if found == key => return &self.lists[list as usize],
                _ => place = (place + 1) & (size - 1),
            }
        }
    }

    #[inline]
    fn has_ancestors(&self, rule: u32, node: &Node) -> bool {
        let mut index = node.parent_index();
        self.ancestors[rule as usize].iter().all(|filter| {
            let passes = index != NONE && filter.passes(node.tree.record(index));
            index = if passes { node.tree.parent(index) } else { NONE };
            passes
        })
    }
}

impl Context<'_> {
    /// The index of the best rule that matches.
    #[inline(always)]
    pub(super) fn best_rule(&self, index: &RuleIndex, item: &Item) -> Result<Option<u32>> {
        if !self.short_cuts() {
            return self.find_rule(index, item, &|_| true);
        }
        let list = index.list(item);
        match list.candidates.first() {
            None => Ok(None),
            Some(first) if first.is_certain && !first.has_ancestors => Ok(Some(first.rule)),
            Some(_) => self.find_in(list, index, item, None),
        }
    }

    /// The index of the best rule that matches, among those that `is_eligible` allows.
    pub(super) fn find_rule(
        &self,
        index: &RuleIndex,
        item: &Item,
        is_eligible: &dyn Fn(u32) -> bool,
    ) -> Result<Option<u32>> {
        if self.short_cuts() {
            return self.find_in(index.list(item), index, item, Some(is_eligible));
        }
        for (rule, at) in index.rules.iter().zip(0..) {
            if is_eligible(at) && self.is_match(&rule.matcher, item)? {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }

    fn find_in(
        &self,
        list: &List,
        index: &RuleIndex,
        item: &Item,
        is_eligible: Option<&dyn Fn(u32) -> bool>,
    ) -> Result<Option<u32>> {
        #[cfg(feature = "indexes")]
        if list.is_long() {
            return self.find_among_many(list, index, item, is_eligible);
        }
        let narrowed = self.narrowed(list, index, item);
        self.first_match(narrowed.as_deref().unwrap_or(&list.candidates).iter(), index, item, is_eligible)
    }

    #[inline(always)]
    fn first_match<'c>(
        &self,
        candidates: impl Iterator<Item = &'c Candidate>,
        index: &RuleIndex,
        item: &Item,
        is_eligible: Option<&dyn Fn(u32) -> bool>,
    ) -> Result<Option<u32>> {
        for candidate in candidates {
            if is_eligible.is_none_or(|is_eligible| is_eligible(candidate.rule))
                && (!candidate.has_ancestors
                    || item.as_node().is_some_and(|it| index.has_ancestors(candidate.rule, it)))
                && (candidate.is_certain || self.is_match(&index.rules[candidate.rule as usize].matcher, item)?)
            {
                return Ok(Some(candidate.rule));
            }
        }
        Ok(None)
    }

    #[inline]
    fn narrowed(&self, list: &List, index: &RuleIndex, item: &Item) -> Option<Rc<[Candidate]>> {
        let name = list.shared.as_ref()?;
        Some(self.narrow(list, name, index, item.as_node().filter(|node| !node.tree.is_typed())?))
    }

    /// The candidates that the node's value for an attribute does not rule out.
    #[inline(never)]
    fn narrow(&self, list: &List, attribute: &QName, index: &RuleIndex, node: &Node) -> Rc<[Candidate]> {
        let found = node.tree.first(node.index, Axis::Attribute, RecordFilter::named(NodeKind::Attribute, attribute));
        let value = if found == NONE || node.namespace != 0 { "" } else { node.tree.value(found) };
        let mut all = self.state.caches.narrowed.borrow_mut();
        let known = all.entry(list.number).or_default();
        if let Some(candidates) = known.get(value) {
            return candidates.clone();
        }
        let may_match = |candidate: &&Candidate| {
            conditions(&index.rules[candidate.rule as usize].matcher.pattern)
                .all(|test| may_hold(test, &mut |name| (name == attribute).then_some(value)))
        };
        let candidates: Rc<[Candidate]> = list.candidates.iter().filter(may_match).copied().collect();
        if known.len() < MOST_VALUES {
            known.insert(value.into(), candidates.clone());
        }
        candidates
    }

    /// Applies `on-multiple-match` and `warning-on-multiple-match`.
    #[cold]
    pub(super) fn check_conflict(&self, id: ModeId, index: &RuleIndex, item: &Item, chosen: u32) -> Result<()> {
        let best = &index.rules[chosen as usize];
        let is_rival = |at: u32| {
            let rule = &index.rules[at as usize];
            at > chosen && rule.rank == best.rank && rule.template != best.template
        };
        let Some(rival) = self.find_rule(index, item, &is_rival)? else { return Ok(()) };
        let [first, second] = [best, &index.rules[rival as usize]].map(|rule| self.describe_template(rule.template));
        let error = err!(XTDE0540, "{item:?} matches both {first} and {second}, with the same priority");
        if self.state.program.sheet.modes[id.index()].fail_on_multiple_match {
            return Err(error);
        }
        self.host().warning(&error.message);
        Ok(())
    }
}
