//! Matches patterns, from right to left (XSLT 3.0 §5.5).

use std::cell::Cell;
use std::rc::Rc;

use flong_atomic::Result;
use flong_sef::{Axis, Expr, Kind, Matcher, NodeKind, NodeTest, Pattern, Predicate, StepPattern};

use super::matched::{Code, Search};
use crate::eval::{Context, Frame};
use crate::model::tree::NONE;
use crate::model::{Item, Node, Sequence};

/// A position up to this is found by counting, which stops there.
const FEW_SIBLINGS: i64 = 8;
/// So many ancestors are tried before a list of origins is looked for.
const FEW_ANCESTORS: usize = 16;

/// False if the kind and the name of a node rule out a match.
#[inline]
pub(crate) fn may_match(pattern: &Pattern, node: &Node) -> bool {
    let passes = |pattern: &Pattern| !matches!(pattern, Pattern::Step(step) if !node.matches(&step.test));
    if let Pattern::Union(alternatives) = pattern { alternatives.iter().any(passes) } else { passes(pattern) }
}

impl Context<'_> {
    /// Matches a pattern that has its own frame.
    #[inline]
    pub(crate) fn is_match(&self, matcher: &Matcher, item: &Item) -> Result<bool> {
        if matcher.slots == 0 {
            return self.matches(&matcher.pattern, item);
        }
        self.with_frame(&Frame::new(matcher.slots)).matches(&matcher.pattern, item)
    }

    /// An error means that the pattern does not match (§5.5.4), unless it is one that cannot be caught.
    pub(crate) fn matches(&self, pattern: &Pattern, item: &Item) -> Result<bool> {
        if let Some(env) = self.env.for_pattern() {
            return self.with_env(&env).matches(pattern, item);
        }
        match self.state.temporarily(|| self.try_match(pattern, item)) {
            Err(error) if !error.fatal => Ok(false),
            result => result,
        }
    }

    fn try_match(&self, pattern: &Pattern, item: &Item) -> Result<bool> {
        match (pattern, item) {
            (Pattern::Step(step), Item::Node(node)) => self.matches_step(step, node, item),
            (Pattern::Item(predicates), _) => self.with_focus(item, 1, 1).passes_all(predicates),
            (Pattern::Union(alternatives), _) => {
                alternatives.iter().try_fold(false, |found, pattern| Ok(found || self.matches(pattern, item)?))
            }
            (Pattern::Intersect(pair), _) => Ok(self.try_match(&pair[0], item)? && self.try_match(&pair[1], item)?),
            (Pattern::Except(pair), _) => Ok(self.try_match(&pair[0], item)? && !self.try_match(&pair[1], item)?),
            (Pattern::WithCurrent(slot, inner), _) => {
                self.set(*slot, item.clone().into())?;
                self.try_match(inner, item)
            }
            (Pattern::Rooted(expr), Item::Node(node)) => self.selects(expr, &node.root(), node),
            (Pattern::Selection(expr), Item::Node(node)) => self.is_selected(expr, node),
            _ => Ok(false),
        }
    }

    #[inline]
    fn passes_all(&self, predicates: &[Predicate]) -> Result<bool> {
        for predicate in predicates {
            if !self.passes(predicate)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn selects(&self, expr: &Expr, origin: &Node, node: &Node) -> Result<bool> {
        let (search, origin) = (Search { origin, code: Code::Expression(expr) }, Item::Node(origin.clone()));
        let cx = self.with_focus(&origin, 1, 1);
        if self.has_indexes() && matches!(expr.kind, Kind::Variable(_) | Kind::Global(_) | Kind::Memo(_)) {
            return cx.is_in_value(expr, node);
        }
        if self.has_indexes() && node.namespace == 0 {
            let build = |_: Option<&[u32]>| {
                let is_listed = |other: &&Node| other.is_in_tree_of(node) && other.namespace == 0;
                let all = cx.sequence(expr)?;
                let mut all: Vec<u32> =
                    all.iter().filter_map(Item::as_node).filter(is_listed).map(|it| it.index).collect();
                all.sort_unstable();
                Ok(all)
            };
            match self.listed(&search, &build) {
                Some(list) => return Ok(list.binary_search(&node.index).is_ok()),
                None => self.note_walk(&search, search.size() / 2),
            }
        }
        Ok(!cx.iterate(expr, &mut |item| Ok(item.as_node() != Some(node)))?)
    }

    fn is_selected(&self, expr: &Expr, node: &Node) -> Result<bool> {
        for origin in std::iter::once(node.clone()).chain(node.ancestors()) {
            if self.selects(expr, &origin, node)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    fn matches_step(&self, step: &StepPattern, node: &Node, item: &Item) -> Result<bool> {
        if !node.matches(&step.test) {
            return Ok(false);
        }
        let kind = node.kind();
        let is_property = matches!(kind, NodeKind::Attribute | NodeKind::Namespace);
        let is_on_axis = match step.axis {
            Axis::Attribute => kind == NodeKind::Attribute,
            Axis::Namespace => kind == NodeKind::Namespace,
            Axis::Child | Axis::Descendant => !is_property && kind != NodeKind::Document,
            _ => true,
        };
        if !is_on_axis {
            return Ok(false);
        }
        if step.predicates.iter().any(|predicate| predicate.positional) {
            return self.any_origin(step, node, is_property, &mut |origin| self.has_position(step, origin, node, item));
        }
        // `//a` asks only that the root be a document node.
        if let (Axis::Descendant, Some(Pattern::Step(origin))) = (step.axis, &step.origin)
            && matches!(origin.test, NodeTest::Kind(NodeKind::Document, _))
            && (origin.axis, origin.predicates.len(), origin.origin.is_none()) == (Axis::Itself, 0, true)
            && self.short_cuts()
        {
            return Ok(node.tree.record(0).is(NodeKind::Document)
                && self.with_focus(item, 1, 1).passes_all(&step.predicates)?);
        }
        // The origin is tested first: it is usually cheaper, and it often guards the predicates against errors.
        Ok((step.origin.is_none() && step.axis != Axis::Descendant
            || self.any_origin(step, node, is_property, &mut |_| Ok(true))?)
            && (step.predicates.is_empty() || self.with_focus(item, 1, 1).passes_all(&step.predicates)?))
    }

    /// Whether some node from which the step reaches `node` matches the origin pattern and passes `check`.
    /// `check` gets `None` for a node with no parent, which only a first step can match.
    fn any_origin(
        &self,
        step: &StepPattern,
        node: &Node,
        is_property: bool,
        check: &mut dyn FnMut(Option<&Node>) -> Result<bool>,
    ) -> Result<bool> {
        let (itself, parent, ancestors) = match step.axis {
            Axis::Itself => (true, false, false),
            Axis::DescendantOrSelf => (true, !is_property, true),
            Axis::Descendant => (false, true, true),
            _ => (false, true, false),
        };
        let mut index = node.parent_index();
        if index == NONE && !itself {
            return Ok(step.origin.is_none() && !ancestors && check(None)?);
        }
        let mut is_origin = |candidate: &Item| {
            let fits = step.origin.as_ref().map_or(Ok(true), |origin| self.try_match(origin, candidate))?;
            Ok::<_, flong_atomic::Error>(fits && check(candidate.as_node())?)
        };
        let mut candidate = Item::Node(node.clone());
        if itself && is_origin(&candidate)? {
            return Ok(true);
        }
        let mut walked = 0;
        while parent && index != NONE {
            walked += 1;
            if walked % FEW_ANCESTORS == 0
                && self.has_indexes()
                && let Some(is_within) = self.is_within_listed_origin(step, &node.at(index))
            {
                return Ok(is_within);
            }
            if let Item::Node(candidate) = &mut candidate {
                (candidate.index, candidate.namespace) = (index, 0);
            }
            if is_origin(&candidate)? {
                return Ok(true);
            }
            index = if ancestors { node.tree.parent(index) } else { NONE };
        }
        Ok(false)
    }

    /// Whether a node or an ancestor of it matches the origin of a step, if there is a list of those that do. Otherwise
    /// it notes that a few more ancestors have been tried.
    #[cold]
    fn is_within_listed_origin(&self, step: &StepPattern, node: &Node) -> Option<bool> {
        let origin = step.origin.as_ref().filter(|_| !step.predicates.iter().any(|predicate| predicate.positional))?;
        let (root, tree) = (node.root(), &node.tree);
        let search = Search { origin: &root, code: Code::Outermost(origin) };
        let build = |_: Option<&[u32]>| {
            let mut outermost: Vec<u32> = Vec::new();
            for parent in (0..tree.len()).map(|index| node.at(index)).filter(|it| !it.inside().is_empty()) {
                self.shared().tick()?;
                let is_inner = outermost.last().is_some_and(|&last| parent.index < tree.end(last));
                let index = parent.index;
                outermost.extend((self.try_match(origin, &parent.into())? && !is_inner).then_some(index));
            }
            Ok(outermost)
        };
        let Some(outermost) = self.listed(&search, &build) else {
            self.note_walk(&search, FEW_ANCESTORS);
            return None;
        };
        let before = &outermost[..outermost.partition_point(|&index| index <= node.index)];
        Some(before.last().is_some_and(|&last| node.index < tree.end(last)))
    }

    /// Whether a node passes predicates that depend on its position among the nodes of the step from `origin`.
    #[inline(never)]
    fn has_position(&self, step: &StepPattern, origin: Option<&Node>, node: &Node, item: &Item) -> Result<bool> {
        let Some(origin) = origin else { return self.with_focus(item, 1, 1).passes_all(&step.predicates) };
        let first = step.predicates.iter().position(|predicate| predicate.positional).unwrap_or(0);
        let (before, after) = step.predicates.split_at(first);
        if let ([positional, rest @ ..], Axis::Child) = (after, step.axis)
            && !rest.iter().any(|predicate| predicate.positional)
            && self.short_cuts()
        {
            let (search, walked) = (Search { origin, code: Code::Step(step, before) }, Cell::new(0));
            let count = |axis, limit: usize| {
                let mut count = 0;
                let mut last = if axis == Axis::PrecedingSibling { origin.index } else { origin.inside().end };
                node.step(axis, &step.test, |sibling| {
                    count += usize::from(self.with_focus(sibling, 1, 1).passes_all(before)?);
                    last = sibling.as_node().filter(|_| count == limit).map_or(last, |sibling| sibling.index);
                    Ok(count < limit)
                })?;
                walked.update(|walked| walked + last.abs_diff(node.index) as usize);
                Ok::<_, flong_atomic::Error>(count)
            };
            let itself = self.with_focus(item, 1, 1);
            let is_counted = || match positional.test.kind {
                Kind::Integer(wanted @ 1..) if positional.numeric => {
                    let wanted = usize::try_from(wanted).unwrap_or(usize::MAX);
                    Ok(count(Axis::PrecedingSibling, wanted)? + 1 == wanted)
                }
                Kind::ContextSize if positional.numeric => Ok(count(Axis::FollowingSibling, 1)? == 0),
                _ => {
                    let position = count(Axis::PrecedingSibling, usize::MAX)? + 1;
                    let later = if positional.sized { count(Axis::FollowingSibling, usize::MAX)? } else { 0 };
                    self.with_focus(item, position, position + later).passes(positional)
                }
            };
            let is_near_an_end = matches!(positional.test.kind, Kind::Integer(1..=FEW_SIBLINGS) | Kind::ContextSize);
            let is_placed = || match self.has_indexes() && !(is_near_an_end && before.is_empty()) {
                false => is_counted(),
                true => match self.has_listed_position(&search, positional, item)? {
                    Some(is_placed) => Ok(is_placed),
                    None => is_counted().inspect(|_| self.note_walk(&search, walked.get())),
                },
            };
            return Ok(itself.passes_all(before)? && is_placed()? && itself.passes_all(rest)?);
        }
        if self.has_indexes() && step.axis != Axis::Namespace && node.namespace == 0 {
            let last = step.predicates.iter().rposition(|predicate| predicate.positional).unwrap_or(0);
            let search = Search { origin, code: Code::Step(step, &step.predicates[..last]) };
            if let Some(is_placed) = self.has_listed_position(&search, &step.predicates[last], item)? {
                return Ok(is_placed && self.with_focus(item, 1, 1).passes_all(&step.predicates[last + 1..])?);
            }
            self.note_walk(&search, search.size() / 2);
        }
        self.passes_in_step(step, origin, item)
    }

    /// Whether a node passes the predicate that follows those of a search, if there is a list to give its position.
    fn has_listed_position(&self, search: &Search, positional: &Predicate, item: &Item) -> Result<Option<bool>> {
        let (Code::Step(step, before), Some(node)) = (search.code, item.as_node()) else { return Ok(None) };
        let build = |candidates: Option<&[u32]>| {
            let mut nodes = candidates.unwrap_or_default().to_vec();
            if candidates.is_none() {
                self.step(search.origin, step.axis, &step.test, &mut |item| {
                    nodes.extend(item.as_node().map(|node| node.index));
                    Ok(true)
                })?;
            }
            for predicate in before {
                let all = std::mem::take(&mut nodes);
                for (&index, position) in all.iter().zip(1..) {
                    self.shared().tick()?;
                    let item = Item::Node(node.at(index));
                    nodes.extend(self.with_focus(&item, position, all.len()).passes(predicate)?.then_some(index));
                }
            }
            Ok(nodes)
        };
        let passes = |list: Rc<[u32]>| match list.binary_search(&node.index) {
            Ok(at) => self.with_focus(item, at + 1, list.len()).passes(positional),
            Err(_) => Ok(false),
        };
        self.listed(search, &build).map(passes).transpose()
    }

    /// The plain way: filters the nodes of the step. A predicate is tried only on the nodes that bear on the answer, so
    /// that an error on any other does not spoil the match.
    fn passes_in_step(&self, step: &StepPattern, origin: &Node, item: &Item) -> Result<bool> {
        let mut nodes = Sequence::EMPTY;
        self.step(origin, step.axis, &step.test, &mut |item| {
            nodes.push(item.clone());
            Ok(true)
        })?;
        let place_among = |nodes: &Sequence| nodes.iter().position(|other| other.as_node() == item.as_node());
        for (index, predicate) in step.predicates.iter().enumerate() {
            let (Some(own), later) = (place_among(&nodes), &step.predicates[index + 1..]) else { return Ok(false) };
            let from = if later.iter().any(|it| it.positional && !matches!(it.test.kind, Kind::ContextSize)) {
                0
            } else {
                own
            };
            let to = if later.iter().any(|it| it.sized) { nodes.len() } else { own + 1 };
            let mut passed = Sequence::EMPTY;
            for at in from..to {
                if self.with_focus(&nodes[at], at + 1, nodes.len()).passes(predicate)? {
                    passed.push(nodes[at].clone());
                }
            }
            nodes = passed;
        }
        Ok(place_among(&nodes).is_some())
    }
}
