//! Keeps the part of a variable's value that does not read the input apart from the part that does.
//!
//! What reads the input is evaluated where it is declared. So in `let $n := xs:integer(.)` only the node is,
//! as a variable of its own. The cast stays lazy, and fails only if `$n` is read, as it would on a tree.

use flong_sef::{Edge, Expr, ItemType, Kind, Let, Part, Strategy, When};

use super::Analysis;
use crate::analysis::Scope;
use crate::analysis::effects::Effects;
use crate::analysis::operands::{each_operand_mut, each_part};

impl Analysis<'_> {
    /// For a binding that has been analyzed.
    pub(super) fn split_reading(&mut self, binding: &mut Let) {
        let Some(depth @ 1..) = self.depth_of_reading(&binding.value, true) else { return };
        let mut place = &mut binding.value;
        for _ in 0..depth {
            let mut reader = None;
            each_operand_mut(place, &mut |operand, _| {
                reader = reader.take().or(self.reads(operand).then_some(operand))
            });
            let Some(reader) = reader else { return };
            place = reader;
        }
        let slot = self.fresh_slot();
        let read = std::mem::replace(place, Expr::new(Kind::Variable(slot), place.at));
        let rest = Let::new(binding.slot, binding.value.take(), binding.body.take());
        *binding = Let::new(slot, read, Expr::new(Kind::Let(Box::new(rest)), binding.body.at));
    }

    fn reads(&self, expr: &Expr) -> bool {
        self.summary.effects(expr).has(Effects::READS_STREAM)
    }

    /// How far down the smallest part is that reads the input and that a variable can hold. It is one atomic value or
    /// the context node, unless the parent holds all of the expression's items anyway.
    fn depth_of_reading(&self, expr: &Expr, is_held: bool) -> Option<usize> {
        let mut readers = Vec::new();
        each_part(expr, &mut |part| match part {
            Part::Operand(operand, edge) if self.reads(operand) => readers.push((operand, edge)),
            _ => {}
        });
        let below = match readers[..] {
            [(operand, edge)] if edge.when == When::Always => holds_operand(expr, edge, is_held)
                .and_then(|is_held| flong_sef::with_stack(|| self.depth_of_reading(operand, is_held))),
            _ => None,
        };
        let is_reading = || match &expr.kind {
            Kind::Streamed(mark) if mark.strategy == Strategy::Whole && mark.expr.kind == Kind::ContextItem => true,
            Kind::Atomize(_) if is_held => true,
            _ => {
                let shape = Scope::new(self.summary, self.slots as usize).shape(expr, &ItemType::Any);
                shape.is_atomics() && !shape.occurs.allows_many()
            }
        };
        below.map(|depth| depth + 1).or_else(|| is_reading().then_some(0))
    }
}

/// Whether an operator holds all the items of an operand. Nothing, if a part can't be taken out of it.
fn holds_operand(operator: &Expr, edge: Edge, is_held: bool) -> Option<bool> {
    match &operator.kind {
        Kind::Cast(_) | Kind::Arithmetic(_) | Kind::Sign { .. } | Kind::ValueCompare(_) => Some(true),
        Kind::Range(_) | Kind::Concat(_) => Some(true),
        Kind::Castable(_) | Kind::GeneralCompare(_) | Kind::SimpleContent(_) => Some(false),
        Kind::Atomize(_) => Some(is_held),
        Kind::Coerce(it) => Some(is_held || !it.1.to.occurs.allows_many()),
        Kind::Call(_) => Some(edge.is_in_order),
        _ => None,
    }
}
