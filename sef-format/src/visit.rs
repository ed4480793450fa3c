//! Walks over the operands of expressions and patterns, and over their variables.

use crate::{Edge, Expr, Focus, Part, Pattern, Slot};

/// How an expression in a pattern is evaluated.
const IN_PATTERN: Edge = Edge::PART.temporary().for_each(Focus::Other);

/// Writes the shared and the mutable walk from one text. `$m` is `mut` or nothing.
macro_rules! walks {
    ($each:ident, $each_part:ident $(, $m:tt)?) => {
        impl Expr {
            /// Calls `visit` on each operand, the expressions inside patterns included.
            pub fn $each<'a>(&'a $($m)? self, visit: &mut dyn FnMut(&'a $($m)? Expr, Edge)) {
                self.$each_part(&mut |part| match part {
                    Part::Operand(operand, edge) => visit(operand, edge),
                    Part::Pattern(pattern) => pattern.$each(visit),
                    Part::Binds(..) | Part::Reads(_) | Part::Assigns(_) | Part::Name(_) | Part::Refers(_) => {}
                });
            }
        }

        impl Pattern {
            /// Calls `visit` on each expression in the pattern.
            pub fn $each<'a>(&'a $($m)? self, visit: &mut dyn FnMut(&'a $($m)? Expr, Edge)) {
                match self {
                    Pattern::Item(predicates) => {
                        predicates.into_iter().for_each(|predicate| visit(&$($m)? predicate.test, IN_PATTERN))
                    }
                    Pattern::Step(step) => {
                        for predicate in &$($m)? step.predicates {
                            visit(&$($m)? predicate.test, IN_PATTERN);
                        }
                        if let Some(origin) = &$($m)? step.origin {
                            origin.$each(visit);
                        }
                    }
                    Pattern::Rooted(expr) | Pattern::Selection(expr) => visit(expr, IN_PATTERN),
                    Pattern::Union(list) => list.into_iter().for_each(|pattern| pattern.$each(visit)),
                    Pattern::Intersect(pair) | Pattern::Except(pair) => {
                        (&$($m)? **pair).into_iter().for_each(|pattern| pattern.$each(visit))
                    }
                    Pattern::WithCurrent(_, pattern) => pattern.$each(visit),
                }
            }
        }
    };
}

walks!(each_operand, each_part);
walks!(each_operand_mut, each_part_mut, mut);

impl Expr {
    /// Calls `visit` on this expression and everything in it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit(self);
        crate::with_stack(|| self.each_operand(&mut |operand, _| operand.walk(visit)));
    }

    /// Calls `visit` on this expression and everything in it, parents first.
    pub fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        visit(self);
        crate::with_stack(|| self.each_operand_mut(&mut |operand, _| operand.walk_mut(visit)));
    }

    /// Calls `visit` on each slot that this node itself binds, assigns or reads. Inline functions are left alone.
    pub fn each_slot_mut(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.each_part_mut(&mut |part| match part {
            Part::Binds(slot, _) | Part::Reads(slot) | Part::Assigns(slot) => visit(slot),
            Part::Pattern(pattern) => pattern.each_slot_mut(visit),
            Part::Operand(..) | Part::Name(_) | Part::Refers(_) => {}
        });
    }
}

impl Pattern {
    /// Calls `visit` on this pattern and every pattern in it, parents first.
    pub fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Pattern)) {
        visit(self);
        match self {
            Pattern::Item(_) | Pattern::Rooted(_) | Pattern::Selection(_) => {}
            Pattern::Step(step) => step.origin.iter_mut().for_each(|origin| origin.walk_mut(visit)),
            Pattern::Union(list) => list.iter_mut().for_each(|pattern| pattern.walk_mut(visit)),
            Pattern::Intersect(pair) | Pattern::Except(pair) => pair.iter_mut().for_each(|it| it.walk_mut(visit)),
            Pattern::WithCurrent(_, pattern) => pattern.walk_mut(visit),
        }
    }

    /// Calls `visit` on each slot that the pattern binds for `current()`.
    pub fn each_slot_mut(&mut self, visit: &mut dyn FnMut(&mut Slot)) {
        self.walk_mut(&mut |pattern| {
            if let Pattern::WithCurrent(slot, _) = pattern {
                visit(slot);
            }
        });
    }
}
