//! Short cuts for the commonest paths, whose steps go to children, attributes or the parent.
//!
//! Such a step reads nothing of the context but its node, so it needs no focus of its own.

use flong_atomic::Result;
use flong_sef::{Axis, Expr, Kind, NodeTest, SimpleMap};

use crate::eval::{Context, Sink};
use crate::model::Item;
use crate::model::tree::NONE;

/// The step of `a/step` or `a ! step`. On these axes, axis order is document order.
#[inline(always)]
fn near_step(map: &SimpleMap) -> Option<(Axis, &NodeTest)> {
    match &map.body.kind {
        Kind::Step(axis @ (Axis::Child | Axis::Attribute | Axis::Parent), test) => Some((*axis, test)),
        _ => None,
    }
}

impl Context<'_> {
    /// Gives `sink` the items of a mapping.
    #[inline]
    pub(crate) fn iterate_map(&self, map: &SimpleMap, sink: Sink) -> Result<bool> {
        match near_step(map).filter(|_| self.has_indexes()) {
            Some((axis, test)) => self.step_from_each(map, axis, test, sink),
            None => self.each_focus(map, |cx| cx.iterate(&map.body, sink)),
        }
    }

    #[inline(never)]
    fn step_from_each(&self, map: &SimpleMap, axis: Axis, test: &NodeTest, sink: Sink) -> Result<bool> {
        let mut position = 0usize;
        self.iterate(&map.base, &mut |item| {
            position += 1;
            self.count_turn(position)?;
            match item {
                Item::Node(node) => node.step_into(axis, test, sink),
                other if map.path => Err(super::path::not_a_node(other)),
                other => self.with_focus(other, position, 0).iterate(&map.body, sink),
            }
        })
    }

    /// The first node of `$v/step`, if the variable is at hand and holds one node.
    #[inline]
    pub(crate) fn first_near_variable(&self, expr: &Expr) -> Option<Option<Item>> {
        let unsorted = if let Kind::DocumentOrder(operand) = &expr.kind { operand } else { expr };
        let Kind::SimpleMap(map) = &unsorted.kind else { return None };
        let (Kind::Variable(slot), Some((axis, test))) = (&map.base.kind, near_step(map)) else { return None };
        self.peek(*slot, |value| {
            let [Item::Node(node)] = &**Some(value).filter(|it| it.len() == 1 && self.has_indexes())? else {
                return None;
            };
            let index = node.tree.first(node.index, axis, node.exact_filter(axis, test)?);
            Some((index != NONE).then(|| Item::Node(node.at(index))))
        })?
    }
}
