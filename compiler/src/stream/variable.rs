//! Keeps the part of a variable's value that does not read the input apart from the part that does.
//!
//! What reads the input is evaluated where it is declared. So in `let $n := xs:integer(.)` only the node is,
//! as a variable of its own. The cast stays lazy, and fails only if `$n` is read, as it would on a tree.

use flong_sef::{Expr, Kind, Let, Occurs, Part, Strategy, When};

use super::Analysis;
use crate::analysis::effects::Effects;
use crate::analysis::operands::{each_operand_mut, each_part};

impl Analysis<'_> {
    /// For a binding that has been analyzed.
    pub(super) fn split_reading(&mut self, binding: &mut Let) {
        let Some(depth @ 1..) = self.depth_of_reading(&binding.value) else { return };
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

    /// How far down the input is atomized or the context node is read, among the operands that are held whole anyway.
    fn depth_of_reading(&self, expr: &Expr) -> Option<usize> {
        let mut below = None;
        each_part(expr, &mut |part| {
            let Part::Operand(operand, edge) = part else { return };
            let is_held = match &expr.kind {
                Kind::Cast(_) | Kind::Arithmetic(_) | Kind::ValueCompare(_) | Kind::Atomize(_) => true,
                Kind::Coerce(it) => it.1.to.occurs != Occurs::Any,
                Kind::Call(_) => edge.is_in_order,
                _ => false,
            };
            if is_held && edge.when == When::Always && self.reads(operand) {
                below = flong_sef::with_stack(|| self.depth_of_reading(operand)).map(|depth| depth + 1);
            }
        });
        let is_reading = match &expr.kind {
            Kind::Streamed(mark) => mark.strategy == Strategy::Whole && mark.expr.kind == Kind::ContextItem,
            other => matches!(other, Kind::Atomize(_)),
        };
        below.or(is_reading.then_some(0))
    }
}
