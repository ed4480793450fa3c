//! Lays out frames: numbers the variables that are left, and finds what inline functions capture.

use std::sync::Arc;

use flong_sef::{Body, Edge, Expr, Kind, Matcher, Pattern, Slot, with_stack};

/// Calls `visit` on every slot in an expression, those of inline functions included.
pub(crate) fn each_slot(expr: &mut Expr, visit: &mut dyn FnMut(&mut Slot)) {
    expr.walk_mut(&mut |expr| {
        expr.each_slot_mut(visit);
        if let Kind::InlineFunction(function) = &mut expr.kind {
            Arc::make_mut(function).body.params.iter_mut().for_each(|param| visit(&mut param.slot));
        }
    });
}

pub(crate) fn each_slot_of_body(body: &mut Body, visit: &mut dyn FnMut(&mut Slot)) {
    for param in &mut body.params {
        visit(&mut param.slot);
        param.default.iter_mut().for_each(|default| each_slot(default, visit));
    }
    each_slot(&mut body.expr, visit);
}

/// One more than the highest slot.
pub(crate) fn slots_of(body: &mut Body) -> u32 {
    let mut count = 0;
    each_slot_of_body(body, &mut |slot| count = count.max(slot.0 + 1));
    count
}

pub(crate) fn slots_of_pattern(pattern: &mut Pattern) -> u32 {
    let mut count = 0;
    let mut note = |slot: &mut Slot| count = count.max(slot.0 + 1);
    pattern.each_slot_mut(&mut note);
    pattern.each_operand_mut(&mut |expr, _| each_slot(expr, &mut note));
    count
}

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
            Kind::Number(number) => {
                number.context_free = number.count.iter_mut().chain(&mut number.from).all(is_closed)
            }
            _ => {}
        }
        expr.each_slot_mut(&mut |slot| self.renumber(slot));
        with_stack(|| expr.each_operand_mut(&mut |operand, _: Edge| self.expr(operand)));
    }
}

/// Whether a pattern reads no variable that it does not bind, and nothing else that changes.
fn is_closed(pattern: &mut Pattern) -> bool {
    let (mut bound, mut is_closed) = (Vec::new(), true);
    pattern.each_slot_mut(&mut |slot| bound.push(*slot));
    pattern.each_operand_mut(&mut |operand, _| {
        operand.walk_mut(&mut |expr| match &expr.kind {
            Kind::Variable(slot) => is_closed &= bound.contains(slot),
            Kind::Call(call) => {
                is_closed &= !call.name.local().starts_with("current-") && call.name.local() != "regex-group"
            }
            _ => expr.each_slot_mut(&mut |slot| bound.push(*slot)),
        });
    });
    is_closed
}

pub(super) fn lay_out(body: &mut Body, old_slots: u32) {
    Layout::new(old_slots as usize).body(body);
}

pub(super) fn lay_out_pattern(matcher: &mut Matcher, old_slots: u32) {
    let mut layout = Layout::new(old_slots as usize);
    matcher.pattern.each_slot_mut(&mut |slot| layout.renumber(slot));
    matcher.pattern.each_operand_mut(&mut |expr, _| layout.expr(expr));
    matcher.slots = layout.count;
}
