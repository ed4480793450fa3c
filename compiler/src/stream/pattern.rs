//! Patterns, which must be motionless (§19.8.10).

use flong_sef::{Axis, Expr, Kind, Location, Matcher, Pattern, Posture};

use super::flow::{Flow, Kinds, Obstacle, Result, Scope};
use super::path::reachable;
use super::{Analysis, Variable};
use crate::analysis::effects::Effects;

/// The kinds of node that a pattern can match.
fn matched(pattern: &Pattern) -> Kinds {
    match pattern {
        Pattern::Step(step) => reachable(Kinds::NODES, step.axis, &step.test),
        Pattern::Union(all) => all.iter().fold(Kinds::NONE, |kinds, it| kinds | matched(it)),
        Pattern::Intersect(pair) | Pattern::Except(pair) => matched(&pair[0]),
        Pattern::WithCurrent(_, inner) => matched(inner),
        Pattern::Item(_) => Kinds::ANY,
        Pattern::Rooted(_) | Pattern::Selection(_) => Kinds::NODES,
    }
}

impl Analysis<'_> {
    /// Checks a pattern that has a frame of its own, and gives the kinds that it matches.
    pub(super) fn matcher(&mut self, matcher: &mut Matcher, at: Location, construct: &str) -> Kinds {
        let mut outcome = self.pattern(&mut matcher.pattern, Scope::streamed(Kinds::ANY));
        outcome.as_mut().err().filter(|it| it.at.line == 0).into_iter().for_each(|it| it.at = at);
        self.judge(construct, outcome);
        matched(&matcher.pattern)
    }

    pub(super) fn pattern(&mut self, pattern: &mut Pattern, scope: Scope) -> Result<()> {
        let kinds = matched(pattern);
        match pattern {
            Pattern::Item(predicates) => {
                predicates.iter_mut().try_for_each(|it| self.unpositioned(&mut it.test, kinds, scope))
            }
            Pattern::Step(step) => {
                step.predicates.iter_mut().try_for_each(|it| self.unpositioned(&mut it.test, kinds, scope))?;
                step.origin.as_mut().map_or(Ok(()), |origin| self.pattern(origin, scope))
            }
            Pattern::Union(all) => all.iter_mut().try_for_each(|it| self.pattern(it, scope)),
            Pattern::Intersect(pair) | Pattern::Except(pair) => {
                pair.iter_mut().try_for_each(|it| self.pattern(it, scope))
            }
            Pattern::WithCurrent(slot, inner) => {
                let flow = Flow::streamed(Posture::Climbing, kinds);
                self.variables.insert(*slot, Variable { flow, level: scope.level, params: None });
                self.pattern(inner, scope)
            }
            Pattern::Rooted(expr) | Pattern::Selection(expr) => self.selection(expr, Kinds::NODES, scope).map(drop),
        }
    }

    /// A pattern that is kept as an expression.
    fn selection(&mut self, expr: &mut Expr, from: Kinds, scope: Scope) -> Result<Kinds> {
        match &mut expr.kind {
            Kind::Root => Ok(Kinds::DOCUMENT),
            Kind::ContextItem => Ok(from),
            Kind::Step(axis, test) => Ok(reachable(from, if axis.is_reverse() { Axis::Itself } else { *axis }, test)),
            Kind::Path(pair) => {
                self.selection(&mut pair[0], from, scope).and_then(|it| self.selection(&mut pair[1], it, scope))
            }
            Kind::Filter(filter) => {
                let kinds = self.selection(&mut filter.base, from, scope)?;
                self.unpositioned(&mut filter.predicate.test, kinds, scope).map(|()| kinds)
            }
            Kind::Union(_) | Kind::Intersect(_) | Kind::Except(_) | Kind::Sequence(_) | Kind::DocumentOrder(_) => {
                let mut operands = Vec::new();
                expr.each_operand_mut(&mut |operand, _| operands.push(operand));
                operands.into_iter().try_fold(Kinds::NONE, |all, it| Ok(all | self.selection(it, from, scope)?))
            }
            _ => Err(Obstacle::at(expr, "starts the pattern, and needs the whole document")
                .hint("match by names and attributes")),
        }
    }

    /// Checks a predicate that is to be tested on one node, without its siblings.
    pub(super) fn unpositioned(&mut self, test: &mut Expr, kinds: Kinds, scope: Scope) -> Result<()> {
        let value = self.predicate(test, scope.on(Flow::streamed(Posture::Striding, kinds)))?;
        if value.has(Kinds::NUMBERS) || self.summary.effects(test).has(Effects::POSITION | Effects::SIZE) {
            let obstacle = Obstacle::at(test, "is a predicate that may count the node's siblings, which are not kept");
            return Err(obstacle.hint("count with an accumulator; if it is never a number, put it in boolean()"));
        }
        Ok(())
    }
}
