//! Paths, filters, mappings and the operators on sets of nodes.

use flong_atomic::{Atomic, Result, err};
use flong_sef::{Axis, Expr, Filter, For, Kind, NodeKind, NodeTest, Predicate, SimpleMap};

use super::arithmetic::Number;
use super::operator::offset;
use super::order::Unsorted;
use crate::eval::indexes::FEWEST_MEMBERS;
use crate::eval::{Context, Sink, feed};
use crate::model::tree::{LONG_RANGE, NONE, RecordFilter};
use crate::model::{Item, Node, Sequence};

/// The latest counts along sibling axes: the tree, the parent, the axis and the test, then the origin and the count.
pub(crate) type SiblingCounts = Vec<((u64, u32, Axis, RecordFilter), u32, usize)>;

/// The position that a number selects, if it selects any.
fn as_position(value: &Atomic) -> Option<usize> {
    usize::try_from(value.to_i64()?).ok().filter(|&position| position != 0)
}

#[cold]
pub(crate) fn not_a_node(item: &Item) -> flong_atomic::Error {
    err!(XPTY0019, "the left side of `/` must be nodes, but includes {item:?}")
}

#[cold]
pub(crate) fn mixed_path() -> flong_atomic::Error {
    err!(XPTY0018, "the last step of a path gives both nodes and other items")
}

impl Context<'_> {
    pub(crate) fn root(&self) -> Result<Node> {
        let root = self.context_node()?.root();
        if root.kind() != NodeKind::Document {
            return Err(err!(XPDY0050, "`/` needs a tree with a document node at its root, not {root:?}"));
        }
        Ok(root)
    }

    /// Gives `sink` the nodes of a step, in the order of its axis.
    #[inline]
    pub(crate) fn step(&self, origin: &Node, axis: Axis, test: &NodeTest, sink: Sink) -> Result<bool> {
        if self.short_cuts() {
            origin.step_into(axis, test, sink)
        } else {
            origin.step_testing_each(axis, RecordFilter::ANY, test, sink)
        }
    }

    /// The filter with which a short cut finds the nodes of a step among the records of the tree, if it can.
    #[inline]
    pub(crate) fn exact_filter(&self, origin: &Node, axis: Axis, test: &NodeTest) -> Option<RecordFilter> {
        origin.exact_filter(axis, test).filter(|_| self.short_cuts())
    }

    /// `a/b` where the compiler could not tell what the operands give.
    pub(crate) fn path(&self, left: &Expr, right: &Expr) -> Result<Sequence> {
        let mut result = Unsorted::default();
        self.focus_on(left, true, |cx| match cx.context_item()? {
            Item::Node(_) if self.has_indexes() => result.append(cx.sequence(right)?).map(|()| true),
            Item::Node(_) => result.items.try_append(cx.sequence(right)?).map(|()| true),
            other => Err(not_a_node(other)),
        })?;
        let result = result.items;
        match result.iter().filter(|item| item.as_node().is_some()).count() {
            0 => Ok(result),
            nodes if nodes == result.len() => Ok(result.in_document_order()),
            _ => Err(mixed_path()),
        }
    }

    /// Calls `body` with each item of `base` as the focus. The size is known only if `sized`.
    #[inline]
    pub(crate) fn focus_on(
        &self,
        base: &Expr,
        sized: bool,
        mut body: impl FnMut(&Context) -> Result<bool>,
    ) -> Result<bool> {
        let mut position = 0;
        let mut visit = |item: &Item, size| {
            position += 1;
            self.count_turn(position)?;
            body(&self.with_focus(item, position, size))
        };
        if sized { self.iterate_sized(base, &mut visit) } else { self.iterate(base, &mut |item| visit(item, 0)) }
    }

    /// Every few turns of a loop count as work, and may stop the transformation.
    #[inline(always)]
    pub(super) fn count_turn(&self, position: usize) -> Result<()> {
        if position % 8 != 2 {
            return Ok(());
        }
        self.spend(8);
        self.shared().tick()
    }

    /// Gives `visit` each item with the number of them all. No part of `base` is evaluated twice.
    #[inline(never)]
    fn iterate_sized(&self, base: &Expr, visit: &mut dyn FnMut(&Item, usize) -> Result<bool>) -> Result<bool> {
        if let Kind::Range(bounds) = &base.kind {
            let (start, length) = self.range(bounds)?;
            return self.count_from(&start, length, &mut |item| visit(item, length));
        }
        match self.size_of_step(base) {
            Some(size) => self.iterate(base, &mut |item| visit(item, size)),
            None => self.with_value(base, |items| feed(items, |item| visit(item, items.len()))),
        }
    }

    #[inline(never)]
    pub(crate) fn each_focus(&self, map: &SimpleMap, mut body: impl FnMut(&Context) -> Result<bool>) -> Result<bool> {
        let without_rule;
        let env = if map.instruction {
            without_rule = self.env.for_new_focus();
            &without_rule
        } else {
            self.env
        };
        self.focus_on(&map.base, map.sized, |cx| match cx.focus {
            Some(other) if map.path && other.as_node().is_none() => Err(not_a_node(other)),
            _ => body(&cx.with_env(env)),
        })
    }

    #[inline(never)]
    pub(crate) fn filter(&self, filter: &Filter, sink: Sink) -> Result<bool> {
        let predicate = &filter.predicate;
        self.focus_on(&filter.base, predicate.sized, |cx| match (cx.passes(predicate)?, cx.focus) {
            (true, Some(item)) => sink(item),
            _ => Ok(true),
        })
    }

    /// Whether the context item passes a predicate.
    #[inline]
    pub(crate) fn passes(&self, predicate: &Predicate) -> Result<bool> {
        if predicate.numeric { self.passes_by_position(&predicate.test) } else { self.boolean(&predicate.test) }
    }

    fn passes_by_position(&self, test: &Expr) -> Result<bool> {
        let value = self.sequence(test)?;
        match &*value {
            [Item::Atomic(number)] if number.is_numeric() => Ok(as_position(number) == Some(self.position()?)),
            _ => value.effective_boolean().map_err(|error| error.at(test.at)),
        }
    }

    /// The number of nodes, if the expression is a step that a pass over the tree's records can count.
    #[inline]
    fn size_of_step(&self, expr: &Expr) -> Option<usize> {
        let (Kind::Step(axis, test), Some(Item::Node(node))) = (&expr.kind, self.focus) else { return None };
        self.exact_filter(node, *axis, test).map(|filter| match axis {
            Axis::PrecedingSibling | Axis::FollowingSibling => self.count_siblings(node, *axis, filter),
            _ => node.tree.count(node.index, *axis, filter),
        })
    }

    /// Continues from the count at an earlier sibling, so that counting from each in turn takes linear time.
    fn count_siblings(&self, node: &Node, axis: Axis, filter: RecordFilter) -> usize {
        const REMEMBERED: usize = 8;
        let (tree, recent) = (&*node.tree, &mut *self.state.caches.siblings.borrow_mut());
        if node.kind() == NodeKind::Attribute {
            return 0;
        }
        let key = (tree.order, node.parent_index(), axis, filter);
        let earlier = recent.iter().position(|entry| entry.0 == key).map(|at| recent.remove(at));
        let count = match earlier {
            Some((_, mut index, mut count))
                if index <= node.index && !(self.has_indexes() && node.index - index > 4 * LONG_RANGE) =>
            {
                while index < node.index {
                    let next = tree.end(index);
                    match axis {
                        Axis::PrecedingSibling => count += usize::from(filter.passes(tree.record(index))),
                        _ => count -= usize::from(filter.passes(tree.record(next))),
                    }
                    index = next;
                }
                count
            }
            _ => tree.count(node.index, axis, filter),
        };
        recent.truncate(REMEMBERED);
        recent.insert(0, (key, node.index, count));
        count
    }

    #[inline(never)]
    pub fn count(&self, expr: &Expr) -> Result<usize> {
        if let Some(count) = self.size_of_step(expr) {
            return Ok(count);
        }
        match &expr.kind {
            Kind::Range(bounds) => return Ok(self.range(bounds)?.1),
            Kind::Marked(mark) if cfg!(feature = "indexes") => return self.count_marked(mark),
            Kind::Key(call) if self.has_indexes() => return self.count_of_key(call).map_err(|error| error.at(expr.at)),
            Kind::DocumentOrder(operand) if self.has_indexes() => return self.count_distinct(operand),
            Kind::Union(operands) if operands.len() == 2 && self.has_indexes() => {
                return self.size_of_union(&operands[0], &operands[1]).map_err(|error| error.at(expr.at));
            }
            Kind::SimpleMap(map) if self.has_indexes() && matches!(map.body.kind, Kind::Step(..) | Kind::Marked(_)) => {
                let mut count = 0;
                let add = |cx: &Context| cx.count(&map.body).map(|more| count += more).map(|()| true);
                return self.each_focus(map, add).map(|_| count).map_err(|error| error.at(expr.at));
            }
            Kind::Filter(_) | Kind::SimpleMap(_) | Kind::For(_) | Kind::Key(_) | Kind::Streamed(_) => {}
            Kind::Let(binding) => return self.bind(binding, |cx, body| cx.count(body)),
            Kind::Choose(choose) => return self.count(self.choose(choose)?),
            Kind::Sequence(parts) => return parts.iter().map(|part| self.count(part)).sum(),
            _ => return self.with_sequence(expr, |items| Ok(items.len())),
        }
        let mut count = 0;
        self.iterate(expr, &mut |_| {
            count += 1;
            Ok(true)
        })?;
        Ok(count)
    }

    pub(crate) fn last(&self, base: &Expr) -> Result<Option<Item>> {
        if let Kind::Range(bounds) = &base.kind {
            let (start, length) = self.range(bounds)?;
            return length.checked_sub(1).map(|last| offset(&start, last)).transpose();
        }
        match &base.kind {
            Kind::Marked(mark) if cfg!(feature = "indexes") => return self.last_marked(mark),
            Kind::Key(call) if self.has_indexes() => return self.last_of_key(call).map_err(|error| error.at(base.at)),
            Kind::Let(binding) if self.has_indexes() => return self.bind(binding, |cx, body| cx.last(body)),
            _ => {}
        }
        match self.size_of_step(base) {
            Some(0) => Ok(None),
            Some(count) => self.nth(base, count),
            None => self.with_sequence(base, |items| Ok(items.at(items.len().wrapping_sub(1)))),
        }
    }

    #[inline(never)]
    pub(crate) fn item_at(&self, base: &Expr, predicate: &Expr) -> Result<Sequence> {
        if let Some(Number::Integer(position)) = self.known_number(predicate)
            && self.short_cuts()
        {
            let position = usize::try_from(position).ok().filter(|&position| position != 0);
            return position.map_or(Ok(None), |position| self.nth(base, position)).map(Sequence::from);
        }
        let keeps_all = match self.sequence(predicate).as_deref() {
            Ok([Item::Atomic(number)]) if number.is_numeric() => {
                return as_position(number).map_or(Ok(None), |position| self.nth(base, position)).map(Sequence::from);
            }
            Ok(items) => items.iter().take(2).cloned().collect::<Sequence>().effective_boolean(),
            Err(error) => Err(error.clone()),
        };
        match keeps_all {
            Ok(true) => self.sequence(base),
            // A predicate cannot fail when there is nothing to apply it to.
            Err(error) if self.exists(base)? => Err(error),
            _ => Ok(Sequence::EMPTY),
        }
    }

    /// Gives `sink` the item where it lies, if a variable is indexed by a number that is at hand.
    #[inline(never)]
    pub(crate) fn iterate_item_at(&self, [base, predicate]: &[Expr; 2], sink: Sink) -> Result<bool> {
        match (&base.kind, self.known_number(predicate)) {
            (Kind::Variable(_) | Kind::Global(_), Some(Number::Integer(position @ 1..))) if self.short_cuts() => {
                let index = usize::try_from(position - 1).unwrap_or(usize::MAX);
                self.with_sequence(base, |items| match items.as_flat() {
                    Some(items) => items.get(index).map_or(Ok(true), sink),
                    None => items.at(index).as_ref().map_or(Ok(true), sink),
                })
            }
            _ => feed(&self.item_at(base, predicate)?, sink),
        }
    }

    #[inline(never)]
    pub(crate) fn steps(&self, attributes: &[NodeTest], axis: Axis, others: &[NodeTest], sink: Sink) -> Result<bool> {
        let origin = self.context_node()?;
        let mut along = |axis, tests: &[NodeTest]| match tests {
            [] => Ok(true),
            [only] => self.step(origin, axis, only, &mut *sink),
            _ => self.step(origin, axis, &NodeTest::Any, &mut |item| {
                self.spend(1);
                match item {
                    Item::Node(node) if tests.iter().any(|test| node.matches(test)) => sink(item),
                    _ => Ok(true),
                }
            }),
        };
        Ok(along(Axis::Attribute, attributes)? && along(axis, others)?)
    }

    /// The item at a position that is at least 1.
    fn nth(&self, base: &Expr, position: usize) -> Result<Option<Item>> {
        if let (Kind::Step(axis, test), Some(Item::Node(node)), true) = (&base.kind, self.focus, self.has_indexes())
            && let Some(filter) = self.exact_filter(node, *axis, test)
            && let Some(index) = node.tree.listed_nth(node.index, *axis, filter, position)
        {
            return Ok((index != NONE).then(|| Item::Node(node.at(index))));
        }
        match &base.kind {
            Kind::Range(pair) => {
                let (start, length) = self.range(pair)?;
                (position <= length).then(|| offset(&start, position - 1)).transpose()
            }
            Kind::Let(binding) => self.bind(binding, |cx, body| cx.nth(body, position)),
            Kind::Choose(choose) => self.nth(self.choose(choose)?, position),
            kind if matches!(
                kind,
                Kind::Step(..) | Kind::Filter(_) | Kind::SimpleMap(_) | Kind::For(_) | Kind::Key(_)
            ) || matches!(kind, Kind::Sequence(_) | Kind::Atomize(_) | Kind::Marked(_))
                || self.lazy_call(base).is_some() =>
            {
                let (mut left, mut found) = (position, None);
                self.iterate(base, &mut |item| {
                    left -= 1;
                    found = (left == 0).then(|| item.clone());
                    Ok(left != 0)
                })?;
                Ok(found)
            }
            _ => self.with_sequence(base, |items| Ok(items.at(position - 1))),
        }
    }

    #[inline(never)]
    pub(crate) fn for_each_binding(&self, binding: &For, sink: Sink) -> Result<bool> {
        if self.short_cuts()
            && matches!(binding.body.kind, Kind::Integer(_) | Kind::String(_) | Kind::Double(_) | Kind::Boolean(_))
        {
            return self.with_value(&binding.body, |constant| {
                self.iterate(&binding.source, &mut |_| feed(constant, &mut *sink))
            });
        }
        let mut turn = |item: &Item| {
            self.spend(1);
            self.shared().tick()?;
            self.set_item(binding.slot, item)?;
            self.iterate(&binding.body, sink)
        };
        // `for $i in m to n return $list[$i]` walks a slice of the list.
        if let (Kind::Range(bounds), Kind::ItemAt(pair)) = (&binding.source.kind, &binding.body.kind)
            && let [Kind::Variable(list), Kind::Variable(index)] = [&pair[0].kind, &pair[1].kind]
            && (*index == binding.slot && *list != binding.slot)
            && self.short_cuts()
        {
            return match self.range(bounds)? {
                (Atomic::Integer(start @ 1.., _), length @ 1..) => {
                    let first = usize::try_from(start - 1).unwrap_or(usize::MAX);
                    feed(&self.sequence(&pair[0])?.slice(first..first.saturating_add(length)), sink)
                }
                (start, length) => self.count_from(&start, length, &mut turn),
            };
        }
        self.iterate(&binding.source, &mut turn)
    }

    /// `some` when `decisive` is true, and `every` when it is false.
    #[inline(never)]
    pub(crate) fn quantify(&self, binding: &For, decisive: bool) -> Result<bool> {
        let undecided = self.iterate(&binding.source, &mut |item| {
            self.spend(1);
            self.shared().tick()?;
            self.set_item(binding.slot, item)?;
            Ok(self.boolean(&binding.body)? != decisive)
        })?;
        Ok(undecided != decisive)
    }

    pub(crate) fn union(&self, operands: &[Expr]) -> Result<Sequence> {
        let mut all = Sequence::EMPTY;
        for operand in operands {
            all.try_append(only_nodes(self.sequence(operand)?, "|")?)?;
        }
        Ok(all.in_document_order())
    }

    /// An operand of an operator on sets, in document order.
    fn node_set(&self, operand: &Expr, operator: &str) -> Result<Sequence> {
        let sort = |value| only_nodes(value, operator).map(Sequence::in_document_order);
        match self.sequence(operand)? {
            long if self.has_indexes() && long.len() >= FEWEST_MEMBERS => self.ordered_members(operand, long, &sort),
            value => sort(value),
        }
    }

    fn size_of_union(&self, left: &Expr, right: &Expr) -> Result<usize> {
        let (left, right) = (self.node_set(left, "|")?, self.node_set(right, "|")?);
        let (few, many) = if left.len() < right.len() { (&left, &right) } else { (&right, &left) };
        Ok(many.len() + few.iter().filter(|item| !is_in_set(item, many)).count())
    }

    /// `intersect` when `keep_shared`, and otherwise `except`.
    pub(crate) fn intersection(&self, [left, right]: &[Expr; 2], keep_shared: bool) -> Result<Sequence> {
        let operator = if keep_shared { "intersect" } else { "except" };
        let (mut left, mut right) = (self.node_set(left, operator)?, self.node_set(right, operator)?);
        if self.has_indexes() && keep_shared && right.len() < left.len() {
            std::mem::swap(&mut left, &mut right);
        }
        Ok(left.iter().filter(|item| is_in_set(item, &right) == keep_shared).cloned().collect())
    }
}

fn only_nodes(value: Sequence, operator: &str) -> Result<Sequence> {
    match value.iter().find(|item| item.as_node().is_none()) {
        Some(other) => Err(err!(XPTY0004, "an operand of `{operator}` must be nodes, but includes {other:?}")),
        None => Ok(value),
    }
}

fn is_in_set(item: &Item, ordered: &[Item]) -> bool {
    ordered.binary_search_by(|other| other.as_node().cmp(&item.as_node())).is_ok()
}
