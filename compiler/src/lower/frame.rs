//! Lays out frames: numbers the variables that are left, and finds what inline functions capture.

use std::sync::Arc;

use flong_sef::{Body, Choose, Expr, Kind, Slot, with_stack};

use crate::analysis::code::{CodeMut, Piece};

/// The new number of each old slot, for one frame.
struct Layout {
    numbers: Vec<Option<Slot>>,
    /// The next number, and the size of the frame so far.
    next: u32,
    size: u32,
    /// It is an inline function's, whose captured variables are numbered as they are met but live throughout.
    may_capture: bool,
    /// The variables that are read before they are bound, and so belong to an enclosing frame: old and new slot.
    free: Vec<(Slot, Slot)>,
}

impl Layout {
    fn new(old_slots: usize) -> Layout {
        Layout { numbers: vec![None; old_slots], next: 0, size: 0, may_capture: false, free: Vec::new() }
    }

    fn renumber(&mut self, slot: &mut Slot) {
        *slot = *self.numbers[slot.index()].get_or_insert_with(|| {
            self.next += 1;
            self.size = self.size.max(self.next);
            Slot(self.next - 1)
        });
    }

    fn read(&mut self, slot: &mut Slot) {
        if self.numbers[slot.index()].is_none() {
            self.free.push((*slot, Slot(self.next)));
        }
        self.renumber(slot);
    }

    fn body(&mut self, body: &mut Body) {
        body.params.iter_mut().for_each(|param| self.renumber(&mut param.slot));
        body.params.iter_mut().flat_map(|param| &mut param.default).for_each(|default| self.expr(default));
        self.expr(&mut body.expr);
        body.slots = self.size;
    }

    /// Only one branch runs at a time, so they share their slots.
    fn branches(&mut self, choose: &mut Choose) {
        choose.branches.iter_mut().for_each(|[test, _]| self.expr(test));
        let (first, mut end) = (self.next, self.next);
        for branch in choose.branches.iter_mut().map(|[_, branch]| branch).chain([&mut choose.otherwise]) {
            self.next = first;
            self.expr(branch);
            end = end.max(self.next);
        }
        self.next = end;
    }

    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            Kind::Variable(slot) | Kind::Take(slot) => return self.read(slot),
            Kind::InlineFunction(function) => {
                let function = Arc::make_mut(function);
                let mut inner = Layout { may_capture: true, ..Layout::new(self.numbers.len()) };
                with_stack(|| inner.body(&mut function.body));
                inner.free.iter_mut().for_each(|(outer, _)| self.read(outer));
                function.captures = inner.free;
                return;
            }
            Kind::Choose(choose) if !self.may_capture => return with_stack(|| self.branches(choose)),
            Kind::Switch(it) if !self.may_capture => return with_stack(|| self.branches(&mut it.0)),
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
            matcher.slots = layout.size;
        }
    }
}
