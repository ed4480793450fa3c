//! Keeps lists of the nodes that a pattern, or a part of one, selects: for positional predicates, for patterns that are
//! expressions, and for `xsl:number`.
//!
//! The plain way walks over nodes each time, and says how far it went. A list is built only once those walks have cost
//! more than building it will, so it never makes a run much slower. Code that reads variables gets a list for each of
//! their values. If building one fails, the plain way goes on, since it may never come to the node at fault. A
//! deadline that has passed is met again there.

use std::cell::RefCell;
use std::rc::Rc;

use flong_atomic::{Atomic, Result};
use flong_sef::{AtomicType, Axis, Expr, Kind, Pattern, Predicate, Slot, StepPattern};
use foldhash::{HashMap, HashSet};

use super::repeatable::{Dependencies, is_repeatable};
use crate::eval::Context;
use crate::eval::xpath::compare::plain_text;
use crate::model::tree::{SharedIndex, unique_id};
use crate::model::{Item, Node, Sequence};

/// Fewer nodes are always walked.
const FEWEST_NODES: usize = 64;
/// A shorter walk is not worth a note, nor a shorter sequence a table.
const SHORT: usize = 16;
/// A sequence gets a table of its nodes when it is searched for this time.
const SEARCHES_BEFORE_INDEXING: u32 = 3;
/// What a list takes besides its entries, counted in entries.
const OVERHEAD: usize = 24;
/// A tree drops its lists when they have more than this many entries for each of its nodes.
const MOST_ENTRIES_PER_NODE: usize = 16;

/// What is looked for below an origin.
pub(crate) struct Search<'a> {
    pub origin: &'a Node,
    pub code: Code<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Code<'a> {
    /// The nodes that match.
    Pattern(&'a Pattern),
    /// The outermost nodes that match the part of a pattern before `//`, in which an error spoils the whole.
    Outermost(&'a Pattern),
    /// The nodes with a kind and a name, for the instruction with this site.
    Namesakes(u64, u32),
    /// The nodes of a step that pass its first few predicates.
    Step(&'a StepPattern, &'a [Predicate]),
    /// The nodes that an expression selects.
    Expression(&'a Expr),
}

/// Gives the indices of the nodes. It need not look beyond the candidates, if it is given any.
pub(crate) type Build<'a> = &'a dyn Fn(Option<&[u32]>) -> Result<Vec<u32>>;

/// Tells code apart. Patterns belong to the program, which outlives all that a transformation knows of them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Site {
    Pattern(*const Pattern),
    Namesakes(u64, u32),
    Step(*const StepPattern),
    Expression(*const Expr),
}

/// What a transformation knows of its patterns, apart from what it keeps on trees.
pub(crate) struct KnownPatterns {
    /// Marks its lists on a tree, which other transformations may read too.
    owner: u64,
    is_repeatable: HashMap<Site, bool>,
    /// The latest long value of each expression.
    values: HashMap<*const Expr, LongValue>,
}

impl Default for KnownPatterns {
    fn default() -> KnownPatterns {
        KnownPatterns { owner: unique_id(), is_repeatable: HashMap::default(), values: HashMap::default() }
    }
}

struct LongValue {
    /// While it is held, no other value can lie where it does.
    items: Sequence,
    id: u64,
    searches: u32,
    /// The tree and the place of each node. Empty until it has been searched often enough.
    nodes: HashSet<(u64, (u32, u32))>,
}

/// What a tree keeps.
#[derive(Default)]
struct TreeLists {
    owner: u64,
    /// By site and origin.
    searches: HashMap<(Site, u32), Lists>,
    entries: usize,
}

#[derive(Default)]
struct Lists {
    /// How many nodes the plain way has walked over, less those that building has.
    credit: usize,
    has_failed: bool,
    by_arguments: HashMap<Vec<Argument>, Rc<[u32]>>,
    /// For code that compares something about each node with a parameter: the nodes by their strings.
    by_text: Option<Rc<ByText>>,
    /// Some of those were not strings.
    lacks_texts: bool,
}

type ByText = HashMap<Box<str>, Vec<u32>>;

/// Stands for an item of a parameter's value, without keeping a tree alive.
#[derive(PartialEq, Eq, Hash)]
enum Argument {
    /// Comes before each value.
    Start,
    Atomic(AtomicType, Box<str>),
    /// A node that is atomized: whether its value is untyped, and its text.
    NodeValue(bool, Box<str>),
    Node(u64, (u32, u32)),
    Long(u64),
}

impl<'a> Search<'a> {
    /// What building a list costs, in nodes.
    pub fn size(&self) -> usize {
        self.origin.inside().len()
    }

    #[inline]
    fn is_worthwhile(&self, cx: &Context) -> bool {
        // The variables of STX change, and a window has only a part of the nodes.
        cx.has_indexes() && self.size() >= FEWEST_NODES && self.origin.tree.window().is_none() && !cx.state.is_stx()
    }

    fn site(&self) -> Site {
        match self.code {
            Code::Pattern(pattern) | Code::Outermost(pattern) => Site::Pattern(pattern),
            Code::Namesakes(site, key) => Site::Namesakes(site, key),
            Code::Step(step, _) => Site::Step(step),
            Code::Expression(expr) => Site::Expression(expr),
        }
    }

    /// Its outermost expressions, and the variables that it binds for `current()`.
    fn parts(&self) -> (Vec<&'a Expr>, Vec<Slot>) {
        let (mut roots, mut bound) = (Vec::new(), Vec::new());
        match self.code {
            Code::Pattern(pattern) | Code::Outermost(pattern) => {
                pattern.each_operand(&mut |root, _| roots.push(root));
                let alternatives = if let Pattern::Union(all) = pattern { all } else { std::slice::from_ref(pattern) };
                bound.extend(alternatives.iter().filter_map(|it| match it {
                    Pattern::WithCurrent(slot, _) => Some(*slot),
                    _ => None,
                }));
            }
            Code::Namesakes(..) => {}
            Code::Step(_, predicates) => roots.extend(predicates.iter().map(|predicate| &predicate.test)),
            Code::Expression(expr) => roots.push(expr),
        }
        (roots, bound)
    }

    /// The axis and the step by which its nodes are reached, and the conditions that may pick candidates among them.
    /// An error on a sibling spoils a position, so of a step only what is evaluated first may leave siblings out.
    fn conditions(&self) -> Option<(Axis, &'a StepPattern, Vec<&'a Expr>)> {
        let operands = |predicate: &'a Predicate| match &predicate.test.kind {
            _ if predicate.positional => &[],
            Kind::And(operands) => &operands[..],
            _ => std::slice::from_ref(&predicate.test),
        };
        match self.code {
            Code::Pattern(Pattern::Step(step)) => {
                Some((Axis::DescendantOrSelf, step, step.predicates.iter().flat_map(operands).collect()))
            }
            Code::Step(step, [first, ..]) => Some((step.axis, step, operands(first).iter().take(1).collect())),
            _ => None,
        }
    }
}

impl Context<'_> {
    /// Notes that the plain way of a search has walked over so many nodes.
    #[inline]
    pub(crate) fn note_walk(&self, search: &Search, nodes: usize) {
        if nodes >= SHORT && search.is_worthwhile(self) {
            self.with_lists(search, |lists| lists.credit += nodes);
        }
    }

    /// The list for a search, if there is one or it has become worth building.
    #[inline]
    pub(crate) fn listed(&self, search: &Search, build: Build) -> Option<Rc<[u32]>> {
        if search.is_worthwhile(self) { self.find_or_build(search, build) } else { None }
    }

    #[inline(never)]
    fn find_or_build(&self, search: &Search, build: Build) -> Option<Rc<[u32]>> {
        // One pass in document order is no more than the plain way should take.
        let whole = search.size() + search.size() / 4;
        {
            let all = search.origin.tree.index::<RefCell<TreeLists>>(SharedIndex::Matches as u64)?;
            let all = Some(all.borrow()).filter(|all| all.owner == self.owner_of_lists())?;
            let lists = all.searches.get(&(search.site(), search.origin.index))?;
            if lists.has_failed || lists.credit < whole && lists.by_arguments.is_empty() {
                return None;
            } else if let Some(list) = lists.by_arguments.get(&[][..]) {
                return Some(list.clone());
            }
        }
        let (roots, bound) = search.parts();
        let is_new_repeatable = || is_repeatable(&roots, &self.state.program);
        if !self.with_known(|known| *known.is_repeatable.entry(search.site()).or_insert_with(is_new_repeatable)) {
            self.with_lists(search, |lists| lists.has_failed = true);
            return None;
        }
        let dependencies = Dependencies::of(&roots, bound, &self.state.program);
        let arguments = self.arguments_of_search(&dependencies)?;
        if let found @ Some(_) = self.with_lists(search, |lists| lists.by_arguments.get(&arguments).cloned()) {
            return found;
        }
        let candidates = self.candidates(search, &dependencies, whole);
        if !self.pay(search, candidates.as_ref().map_or(whole, Vec::len)) {
            return None;
        }
        let Ok(list) = build(candidates.as_deref()).map(Rc::<[u32]>::from) else {
            self.with_lists(search, |lists| lists.has_failed = true);
            return None;
        };
        self.make_room(search, list.len() + OVERHEAD);
        self.with_lists(search, |lists| lists.by_arguments.insert(arguments, list.clone()));
        Some(list)
    }

    /// Takes the cost of building something from the credit, if there is enough.
    fn pay(&self, search: &Search, cost: usize) -> bool {
        self.with_lists(search, |lists| lists.credit.checked_sub(cost).map(|rest| lists.credit = rest).is_some())
    }

    fn make_room(&self, search: &Search, entries: usize) {
        let tree = &search.origin.tree;
        let all = tree.shared_index(SharedIndex::Matches, RefCell::<TreeLists>::default);
        let mut all = all.borrow_mut();
        if all.entries > MOST_ENTRIES_PER_NODE * tree.len() as usize {
            (all.entries, all.searches) = Default::default();
        }
        all.entries += entries;
    }

    fn with_known<R>(&self, work: impl FnOnce(&mut KnownPatterns) -> R) -> R {
        #[cfg(feature = "indexes")]
        return work(self.state.caches.patterns.borrow_mut().get_or_insert_default());
        #[cfg(not(feature = "indexes"))]
        work(&mut KnownPatterns::default())
    }

    fn owner_of_lists(&self) -> u64 {
        self.with_known(|known| known.owner)
    }

    /// `work` evaluates nothing.
    fn with_lists<R>(&self, search: &Search, work: impl FnOnce(&mut Lists) -> R) -> R {
        let all = search.origin.tree.shared_index(SharedIndex::Matches, RefCell::<TreeLists>::default);
        let (mut all, owner) = (all.borrow_mut(), self.owner_of_lists());
        if all.owner != owner {
            *all = TreeLists { owner, ..TreeLists::default() };
        }
        work(all.searches.entry((search.site(), search.origin.index)).or_default())
    }

    /// `None` if some value can't be told from others.
    fn arguments_of_search(&self, dependencies: &Dependencies) -> Option<Vec<Argument>> {
        let mut all = Vec::new();
        for parameter in &dependencies.parameters {
            let value = self.sequence(parameter.value).ok()?;
            all.push(Argument::Start);
            if value.len() >= SHORT {
                all.push(Argument::Long(self.with_long_value(parameter.value, &value, |long| long.id)));
                continue;
            }
            for item in value.iter() {
                all.push(match item {
                    Item::Node(node) if parameter.is_atomized && !node.tree.is_typed() => {
                        Argument::NodeValue(node.is_untyped(), node.value().into())
                    }
                    Item::Node(node) => Argument::Node(node.tree.order, node.place()),
                    // The text of a name lacks its namespace, and a schema's own type has no `AtomicType`.
                    Item::Atomic(Atomic::QName(_) | Atomic::Notation(_)) => return None,
                    Item::Atomic(value) if std::ptr::eq(value.plain(), value) => {
                        Argument::Atomic(value.kind(), value.to_str().as_str().into())
                    }
                    _ => return None,
                });
            }
        }
        Some(all)
    }

    /// If the code compares something about each node with strings: the nodes for which that may hold, in order.
    fn candidates(&self, search: &Search, dependencies: &Dependencies, cost: usize) -> Option<Vec<u32>> {
        let (axis, step, conditions) = search.conditions()?;
        let (own, parameter) = conditions.into_iter().find_map(|it| dependencies.equality(it))?;
        // A value comparison fails on several values, and in a step that spoils the positions.
        let most_values = if matches!(search.code, Code::Step(..)) { 1 } else { usize::MAX };
        let wanted = self.sequence(parameter).ok().filter(|wanted| wanted.len() <= most_values)?;
        let wanted = wanted.iter().map(plain_text).collect::<Option<Vec<_>>>()?;
        let by_text = match self.with_lists(search, |lists| (lists.by_text.clone(), lists.lacks_texts)) {
            (None, false) if self.pay(search, cost / 2) => {
                let built = self.by_text(search.origin, axis, step, own, most_values).map(Rc::new);
                self.with_lists(search, |lists| (lists.by_text, lists.lacks_texts) = (built.clone(), built.is_none()));
                built?
            }
            (by_text, _) => by_text?,
        };
        let mut found: Vec<u32> = wanted.iter().filter_map(|text| by_text.get(*text)).flatten().copied().collect();
        found.sort_unstable();
        found.dedup();
        Some(found)
    }

    /// The nodes of a step by the strings that `key` gives for them. `None` if it gives anything else, or too many.
    fn by_text(&self, origin: &Node, axis: Axis, step: &StepPattern, key: &Expr, most: usize) -> Option<ByText> {
        let mut by_text = ByText::default();
        let is_complete = self.step(origin, axis, &step.test, &mut |item| {
            self.shared().tick()?;
            let keys = self.with_focus(item, 1, 1).sequence(key)?;
            for key in keys.iter() {
                let (Some(text), Some(node)) = (plain_text(key), item.as_node()) else { return Ok(false) };
                by_text.entry(text.into()).or_default().push(node.index);
            }
            Ok(keys.len() <= most)
        });
        is_complete.ok()?.then_some(by_text)
    }

    fn with_long_value<R>(&self, expr: &Expr, items: &Sequence, work: impl FnOnce(&mut LongValue) -> R) -> R {
        self.with_known(|known| {
            let fresh = || LongValue { items: items.clone(), id: unique_id(), searches: 0, nodes: HashSet::default() };
            let long = known.values.entry(expr).or_insert_with(fresh);
            if !std::ptr::eq::<[Item]>(&*long.items, &**items) {
                *long = fresh();
            }
            work(long)
        })
    }

    /// Whether a node is in the value of an expression that is computed once, as a variable's is.
    pub(super) fn is_in_value(&self, expr: &Expr, node: &Node) -> Result<bool> {
        let items = self.sequence(expr)?;
        let search = || items.iter().any(|item| item.as_node() == Some(node));
        if items.len() < SHORT || node.is_streamed() {
            return Ok(search());
        }
        let key = |node: &Node| (node.tree.order, node.place());
        Ok(self.with_long_value(expr, &items, |long| {
            long.searches = long.searches.saturating_add(1);
            if long.searches == SEARCHES_BEFORE_INDEXING {
                long.nodes = items.iter().filter_map(Item::as_node).map(key).collect();
            }
            if long.searches < SEARCHES_BEFORE_INDEXING { search() } else { long.nodes.contains(&key(node)) }
        }))
    }
}
