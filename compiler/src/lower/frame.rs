//! Lays out frames: numbers the variables that are left, and finds what inline functions capture.

use std::sync::Arc;

use flong_sef::{Body, Expr, Kind, Slot, with_stack};

use crate::analysis::code::{CodeMut, Piece};

/// The new number of each old slot, for one frame.
struct Layout {
    numbers: Vec<Option<Slot>>,
    count: u32,
    /// The variables that are read before they are bound, and so belong to an enclosing frame: old and new slot.
    free: Vec<(Slot, Slot)>,
}

impl Layout {
    fn new(old_slots: usize) -> Layout {
        Layout { numbers: vec![None; old_slots], count: 0, free: Vec::new() }
    }

    fn renumber(&mut self, slot: &mut Slot) {
        *slot = *self.numbers[slot.index()].get_or_insert_with(|| {
            self.count += 1;
            Slot(self.count - 1)
        });
    }

    fn read(&mut self, slot: &mut Slot) {
        if self.numbers[slot.index()].is_none() {
            self.free.push((*slot, Slot(self.count)));
        }
        self.renumber(slot);
    }

    fn body(&mut self, body: &mut Body) {
        body.params.iter_mut().for_each(|param| self.renumber(&mut param.slot));
        body.params.iter_mut().flat_map(|param| &mut param.default).for_each(|default| self.expr(default));
        self.expr(&mut body.expr);
        body.slots = self.count;
    }

    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            Kind::Variable(slot) | Kind::Take(slot) => return self.read(slot),
            Kind::InlineFunction(function) => {
                let function = Arc::make_mut(function);
                let mut inner = Layout::new(self.numbers.len());
                with_stack(|| inner.body(&mut function.body));
                inner.free.iter_mut().for_each(|(outer, _)| self.read(outer));
                function.captures = inner.free;
                return;
            }
            _ => {}
        }
        expr.each_slot_mut(&mut |slot| self.renumber(slot));
        with_stack(|| expr.each_operand_mut(&mut |operand, _| self.expr(operand)));
    }
}

pub(super) fn lay_out(code: &mut CodeMut) {
    let mut layout = Layout::new(code.slots());
    match code {
        Piece::Body(body) => layout.body(body),
        Piece::Pattern(matcher) => {
            matcher.pattern.each_slot_mut(&mut |slot| layout.renumber(slot));
            matcher.pattern.each_operand_mut(&mut |expr, _| layout.expr(expr));
            matcher.slots = layout.count;
        }
    }
}
