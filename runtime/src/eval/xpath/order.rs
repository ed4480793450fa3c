//! A step from many nodes, whose result is sorted. Many of them may lead to the same node, which is held only once.

use flong_atomic::Result;
use flong_sef::{Axis, Expr, Kind, NodeKind, SimpleMap};
use foldhash::HashSet;

use super::path::not_a_node;
use crate::eval::Context;
use crate::model::{Item, Node, Sequence};

/// Duplicates are first dropped at this length, and then whenever the rest has doubled.
const FIRST_SORT: usize = 1 << 12;

/// The items so far of a result that will be sorted if it is nodes.
#[derive(Default)]
pub(super) struct Unsorted {
    pub items: Sequence,
    sorted: usize,
}

impl Unsorted {
    pub fn append(&mut self, more: Sequence) -> Result<()> {
        self.items.try_append(more)?;
        if self.items.len() >= FIRST_SORT.max(2 * self.sorted) {
            self.items = std::mem::take(&mut self.items).in_document_order();
            self.sorted = self.items.len();
        }
        Ok(())
    }
}

/// A mapping whose body is a step on which a node may be reached from several: its axis, and whether its predicates
/// count positions.
type WideStep<'e> = (&'e SimpleMap, Axis, bool);

fn wide_step(expr: &Expr) -> Option<WideStep<'_>> {
    let Kind::SimpleMap(map) = &expr.kind else { return None };
    let (mut step, mut is_positional) = (&map.body, false);
    loop {
        let axis = match &step.kind {
            Kind::Step(axis, _) => *axis,
            Kind::Steps(it) if it.0.is_empty() => it.1,
            Kind::Marked(mark) => {
                step = &mark.0;
                continue;
            }
            Kind::Filter(it) | Kind::Join(it) => {
                (step, is_positional) = (&it.base, is_positional || it.predicate.positional);
                continue;
            }
            Kind::DocumentOrder(operand) => {
                step = operand;
                continue;
            }
            Kind::Call(call) if call.name.is(flong_sef::ns::FN, "subsequence") => {
                (step, is_positional) = (call.args.first()?, true);
                continue;
            }
            _ => return None,
        };
        let is_narrow = matches!(axis, Axis::Child | Axis::Attribute | Axis::Namespace | Axis::Itself | Axis::Parent);
        return (!is_narrow).then_some((map, axis, is_positional));
    }
}

/// Of some nodes in document order, those from which an axis leads to all that it leads to from any.
fn covering(origins: &[Item], axis: Axis) -> Vec<&Item> {
    let mut kept: Vec<&Item> = Vec::new();
    let mut parents = HashSet::default();
    let mut offer = |item| {
        let (Some(node), last) = (Item::as_node(item), kept.last().and_then(|it| it.as_node())) else { return };
        let is_child = !matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace);
        let last = last.filter(|last| last.is_in_tree_of(node));
        let is_covered = match (axis, last) {
            (Axis::FollowingSibling | Axis::PrecedingSibling, _) => {
                !is_child || !parents.insert((node.tree.order, node.parent_index()))
            }
            (Axis::Descendant | Axis::DescendantOrSelf, Some(last)) => is_child && last.contains(node),
            // What follows a node follows its ancestors too, but not the other way round.
            (Axis::Following, Some(last)) => !last.contains(node),
            (Axis::Preceding, Some(_)) => true,
            _ => false,
        };
        if axis == Axis::Following && !is_covered && last.is_some_and(|last| last.contains(node)) {
            kept.pop();
        }
        kept.extend((!is_covered).then_some(item));
    };
    if axis.is_reverse() {
        origins.iter().rev().for_each(&mut offer)
    } else {
        origins.iter().for_each(&mut offer)
    }
    kept
}

impl Context<'_> {
    /// The nodes of an operand, distinct and in document order.
    pub(crate) fn in_document_order(&self, operand: &Expr) -> Result<Sequence> {
        match wide_step(operand).filter(|_| self.has_indexes()) {
            Some(step) => self.step_from_many(self.sequence(&step.0.base)?, step).map_err(|error| error.at(operand.at)),
            None => Ok(self.sequence(operand)?.in_document_order()),
        }
    }

    /// How many those are. From one node, a step gives none twice.
    #[inline(never)]
    pub(super) fn count_distinct(&self, operand: &Expr) -> Result<usize> {
        let Some(step) = wide_step(operand) else { return Ok(self.in_document_order(operand)?.len()) };
        let origins = self.sequence(&step.0.base)?;
        match &*origins {
            [only @ Item::Node(_)] => self.with_focus(only, 1, 1).count(&step.0.body),
            _ => self.step_from_many(origins, step).map(|nodes| nodes.len()).map_err(|error| error.at(operand.at)),
        }
    }

    #[inline(never)]
    fn step_from_many(&self, origins: Sequence, (map, axis, is_positional): WideStep) -> Result<Sequence> {
        let step = &map.body;
        if let Some(other) = origins.iter().find(|item| map.path && item.as_node().is_none()) {
            return Err(not_a_node(other));
        }
        let mut all = Unsorted::default();
        let is_in_tree = |item: &Item| item.as_node().is_some_and(|node| node.tree.window().is_none());
        let mut from = |origin: &Item, position, size| {
            self.shared().tick()?;
            all.append(self.with_focus(origin, position, size).sequence(step)?)
        };
        self.spend(origins.len());
        if is_positional || origins.len() < 2 || !origins.iter().all(is_in_tree) {
            origins.iter().zip(1..).try_for_each(|(origin, position)| from(origin, position, origins.len()))?;
        } else if matches!(axis, Axis::Ancestor | Axis::AncestorOrSelf) {
            return self.ancestors_of_many(&origins.in_document_order(), step, axis);
        } else {
            covering(&origins.in_document_order(), axis).into_iter().try_for_each(|origin| from(origin, 1, 1))?;
        }
        self.spend(all.items.len());
        Ok(all.items.in_document_order())
    }

    /// The way up from each node ends where it meets that from the one before.
    fn ancestors_of_many(&self, origins: &[Item], step: &Expr, axis: Axis) -> Result<Sequence> {
        let (mut all, mut before) = (Sequence::EMPTY, None::<&Node>);
        for origin in origins.iter().filter_map(Item::as_node) {
            self.shared().tick()?;
            let includes_self = axis == Axis::AncestorOrSelf;
            let is_new = |node: &Node| before.is_none_or(|it| !(node.contains(it) || (includes_self && node == it)));
            let first = if includes_self { Some(origin.clone()) } else { origin.parent() };
            for node in std::iter::successors(first, Node::parent).take_while(is_new) {
                let item = Item::Node(node);
                if self.is_kept_by(step, &item)? {
                    all.try_append(item.into())?;
                }
            }
            before = Some(origin);
        }
        Ok(all.in_document_order())
    }

    /// Whether a node on the axis of a step passes its tests, which do not count positions.
    fn is_kept_by(&self, step: &Expr, item: &Item) -> Result<bool> {
        let matches = |test| item.as_node().is_some_and(|node| node.matches(test));
        self.shared().with_stack(|| match &step.kind {
            Kind::Step(_, test) => Ok(matches(test)),
            Kind::Steps(it) => Ok(it.2.iter().any(matches)),
            Kind::Marked(mark) => self.is_kept_by(&mark.0, item),
            Kind::DocumentOrder(operand) => self.is_kept_by(operand, item),
            Kind::Filter(it) | Kind::Join(it) => {
                Ok(self.is_kept_by(&it.base, item)? && self.with_focus(item, 1, 1).passes(&it.predicate)?)
            }
            _ => Ok(false),
        })
    }
}
