//! Paths and patterns, whose steps move along the ancestor stack (STX §2.5, §6.6).

use flong_atomic::Result;
use flong_sef::{Axis, Expr, Kind, NameTest, NodeKind, NodeTest, Predicate, ns};
use smallvec::{SmallVec, smallvec};

use super::{Visit, damaged, is_cdata};
use crate::eval::Context;
use crate::model::{Node, Sequence};

/// Whether a node can lie on the axis, and passes the test. Only the document node is on the self axis.
#[inline]
pub(super) fn passes_test(node: &Node, axis: Axis, test: &NodeTest) -> bool {
    match node.kind() {
        NodeKind::Document => axis == Axis::Itself,
        NodeKind::Attribute => axis == Axis::Attribute && node.matches(test),
        _ if axis != Axis::Child => false,
        NodeKind::ProcessingInstruction if is_cdata(node) => match test {
            NodeTest::Kind(NodeKind::ProcessingInstruction, NameTest::Name(name)) => name.uri() == ns::INTERNAL,
            _ => matches!(test, NodeTest::Any | NodeTest::Kind(NodeKind::Text, _)),
        },
        _ => node.matches(test),
    }
}

#[inline]
fn parts_of(step: &Expr) -> Result<(Axis, &NodeTest, Option<&Predicate>)> {
    let (step, predicate) = match &step.kind {
        Kind::Filter(it) => (&it.base, Some(&it.predicate)),
        _ => (step, None),
    };
    if let Kind::Step(axis, test) = &step.kind { Ok((*axis, test, predicate)) } else { Err(damaged()) }
}

impl Context<'_> {
    /// Matches from right to left. In a predicate, the node of its step is the current one.
    pub(super) fn matches_steps(&self, steps: &[Expr], visit: &Visit) -> Result<bool> {
        let Some((last, before)) = steps.split_last() else { return Ok(true) };
        let matches_before = |visit| self.shared().with_stack(|| self.matches_steps(before, visit));
        let (axis, test, predicate) = parts_of(last)?;
        if axis == Axis::DescendantOrSelf {
            for ancestor in visit.and_ancestors() {
                if matches_before(ancestor)? {
                    return Ok(true);
                }
            }
            return Ok(false);
        }
        if !passes_test(visit.node, axis, test)
            || !(before.is_empty() || visit.parent.map_or(Ok(false), matches_before)?)
        {
            return Ok(false);
        }
        self.with_env(&self.env.for_stx_node(visit)).passes_predicate(visit, test, predicate)
    }

    #[inline]
    fn passes_predicate(&self, visit: &Visit, test: &NodeTest, predicate: Option<&Predicate>) -> Result<bool> {
        predicate.map_or(Ok(true), |it| self.with_focus(visit.item, visit.position(test), 0).passes(it))
    }

    pub(super) fn stack_path(&self, mut steps: &[Expr]) -> Result<Sequence> {
        let mut stack: SmallVec<[&Visit; 16]> = self.visit()?.and_ancestors().collect();
        stack.reverse();
        let (origin, depth_of) = (self.context_node()?, |node: &Node| stack.iter().rposition(|it| it.node == node));
        let start = match (steps.first().map(|step| &step.kind), depth_of(origin)) {
            (Some(Kind::Step(Axis::Itself, _)), _) => Some(0),
            (_, Some(depth)) => Some(depth),
            // An attribute that a step has selected is not on the stack, but its element is.
            (Some(Kind::Step(Axis::Parent, _)), None) => {
                steps = &steps[1..];
                origin.parent().and_then(|parent| depth_of(&parent))
            }
            _ => None,
        };
        let mut depths: SmallVec<[usize; 8]> = start.into_iter().collect();
        for step in steps {
            let (axis, test, predicate) = parts_of(step)?;
            let reached: SmallVec<[usize; 8]> = match axis {
                Axis::Itself => smallvec![0],
                Axis::Parent => depths.iter().filter_map(|depth| depth.checked_sub(1)).collect(),
                Axis::DescendantOrSelf => depths.first().map_or(0..0, |&top| top..stack.len()).collect(),
                _ => {
                    let passes = |depth: &usize| stack.get(*depth).is_some_and(|it| passes_test(it.node, axis, test));
                    depths.iter().map(|depth| depth + 1).filter(passes).collect()
                }
            };
            depths.clear();
            for depth in reached {
                if self.passes_predicate(stack[depth], test, predicate)? {
                    depths.push(depth);
                }
            }
        }
        Ok(depths.iter().map(|&depth| stack[depth].item.clone()).collect())
    }
}
