//! Questions about a tree, whose answers change nothing. Every later phase asks here, and none guesses.
//!
//! Nothing is stored on the tree. An answer is worked out when it is asked for, from the [`Summary`] of the
//! stylesheet's components and the [`Scope`] of the code at hand.

pub(crate) mod code;
pub(crate) mod effects;
mod failure;
mod infer;
pub(crate) mod liveness;
pub(crate) mod lookups;
pub(crate) mod operands;
pub(crate) mod parameters;
pub(crate) mod permissions;
pub(crate) mod shape;
pub(crate) mod summary;
pub(crate) mod walk;

use flong_sef::{Expr, Slot};

use self::effects::Effects;
use self::shape::Shape;
use self::summary::Summary;

/// What is known of the variables of one piece of code. A [`walk`] fills it in as it meets them.
pub(crate) struct Scope<'s> {
    pub summary: &'s Summary,
    /// By slot.
    variables: Vec<Variable>,
}

#[derive(Clone)]
struct Variable {
    shape: Shape,
    /// Its value may be computed when it is read, and fail then.
    may_fail: bool,
}

impl Variable {
    const UNKNOWN: Variable = Variable { shape: Shape::ANY, may_fail: true };
}

impl<'s> Scope<'s> {
    /// For code that uses this many slots.
    pub fn new(summary: &'s Summary, slots: usize) -> Scope<'s> {
        Scope { summary, variables: vec![Variable::UNKNOWN; slots] }
    }

    pub fn slots(&self) -> usize {
        self.variables.len()
    }

    pub fn fresh_slot(&mut self) -> Slot {
        self.variables.push(Variable::UNKNOWN);
        Slot(self.variables.len() as u32 - 1)
    }

    pub fn declare(&mut self, slot: Slot, shape: Shape, may_fail: bool) {
        self.variables[slot.index()] = Variable { shape: shape.detached(), may_fail };
    }

    fn variable(&self, slot: Slot) -> &Variable {
        static UNKNOWN: Variable = Variable::UNKNOWN;
        self.variables.get(slot.index()).unwrap_or(&UNKNOWN)
    }

    pub fn effects(&self, expr: &Expr) -> Effects {
        self.summary.effects(expr)
    }
}
