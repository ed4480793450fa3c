//! Turns the last reference to a variable into a move, so that a map, an array, a sequence or a string that is
//! grown in a loop is updated in place.
//!
//! The walk goes backwards with the set of variables still to be read. It enters only the kinds that evaluate each
//! operand at most once and in order; in any other, every variable is simply noted as read.

use std::sync::Arc;

use flong_sef::{Body, Call, Choose, Expr, Kind, Slot, ns, with_stack};

type Live = Vec<bool>;

pub(crate) fn move_last_uses(body: &mut Body, slots: usize) {
    let mut grown = vec![false; slots];
    body.expr.walk(&mut |expr| grown_variables(expr, &mut |slot| grown[slot.index()] = true));
    Mover { grown }.visit(&mut body.expr, &mut vec![false; slots], false);
}

fn is_update(call: &Call) -> bool {
    matches!(
        (call.name.uri(), call.name.local()),
        (ns::MAP, "put" | "remove" | "merge") | (ns::ARRAY, "append" | "put")
    )
}

fn is_lookup(call: &Call) -> bool {
    matches!((call.name.uri(), call.name.local()), (ns::MAP | ns::ARRAY, "get" | "contains" | "size"))
}

/// The variable whose value an expression extends, if any.
fn grown_variables(expr: &Expr, found: &mut dyn FnMut(Slot)) {
    let mut first = match &expr.kind {
        Kind::Sequence(parts) | Kind::Concat(parts) => parts.first(),
        Kind::Call(call) if is_update(call) => call.args.first(),
        _ => None,
    };
    while let Some(operand) = first.take() {
        match &operand.kind {
            Kind::Variable(slot) => found(*slot),
            Kind::Coerce(it) => first = Some(&it.0),
            Kind::StringValue(inner) => first = Some(inner),
            _ => {}
        }
    }
}

struct Mover {
    grown: Vec<bool>,
}

fn note_reads(expr: &Expr, live: &mut Live) {
    expr.walk(&mut |expr| {
        if let Kind::Variable(slot) | Kind::Take(slot) = expr.kind {
            live[slot.index()] = true;
        }
    });
}

impl Mover {
    /// `is_argument` says that the value is handed on whole, which a move does more cheaply than a copy.
    fn visit(&self, expr: &mut Expr, live: &mut Live, is_argument: bool) {
        let is_in_order = match &expr.kind {
            Kind::Call(call) => is_update(call) || is_lookup(call),
            Kind::Sequence(_) | Kind::Concat(_) | Kind::Coerce(_) | Kind::StringValue(_) | Kind::Arithmetic(_) => true,
            Kind::CallFunction(_) | Kind::CallTemplate(_) | Kind::DynamicCall(_) | Kind::NextIteration(_) => true,
            Kind::First(_) | Kind::Lookup(_) | Kind::Atomize(_) | Kind::Element(_) | Kind::Document(_) => true,
            _ => false,
        };
        with_stack(|| match &mut expr.kind {
            Kind::Variable(slot) => {
                let is_last = !std::mem::replace(&mut live[slot.index()], true);
                if is_last && (is_argument || self.grown[slot.index()]) {
                    expr.kind = Kind::Take(*slot);
                }
            }
            Kind::Let(binding) => {
                if binding.lazy {
                    note_reads(&binding.value, live);
                }
                live[binding.slot.index()] = false;
                self.visit(&mut binding.body, live, is_argument);
                if !binding.lazy {
                    self.visit(&mut binding.value, live, true);
                }
            }
            Kind::Choose(choose) => self.visit_choice(choose, live, is_argument),
            Kind::Iterate(iterate) => {
                // Only the parameters and the variables bound inside are free to go, and only by being replaced.
                self.visit(&mut iterate.body, &mut vec![true; live.len()], false);
                note_reads(expr, live);
            }
            Kind::InlineFunction(function) => {
                // Each call has its own copy of what the function captured.
                self.visit(&mut Arc::make_mut(function).body.expr, &mut vec![false; live.len()], false);
                note_reads(expr, live);
            }
            _ if is_in_order => self.visit_in_order(expr, live, is_argument),
            _ => {
                self.find_inner_regions(expr, live.len());
                note_reads(expr, live);
            }
        });
    }

    fn visit_in_order(&self, expr: &mut Expr, live: &mut Live, is_argument: bool) {
        if let Kind::NextIteration(params) = &expr.kind {
            params.iter().for_each(|(slot, _)| live[slot.index()] = false);
        }
        let is_argument = match expr.kind {
            Kind::CallFunction(_) | Kind::CallTemplate(_) | Kind::NextIteration(_) => true,
            Kind::Coerce(_) => is_argument,
            _ => false,
        };
        let mut operands = Vec::new();
        expr.each_operand_mut(&mut |operand, _| operands.push(operand));
        operands.into_iter().rev().for_each(|operand| self.visit(operand, live, is_argument));
    }

    fn visit_choice(&self, choose: &mut Choose, live: &mut Live, is_argument: bool) {
        let after = live.clone();
        self.visit(&mut choose.otherwise, live, is_argument);
        for [test, branch] in choose.branches.iter_mut().rev() {
            let mut in_branch = after.clone();
            self.visit(branch, &mut in_branch, is_argument);
            live.iter_mut().zip(in_branch).for_each(|(live, in_branch)| *live |= in_branch);
            note_reads(test, live);
        }
    }

    /// Looks inside an expression that it cannot follow, for loops and functions that have variables of their own.
    fn find_inner_regions(&self, expr: &mut Expr, slots: usize) {
        expr.each_operand_mut(&mut |operand, _| match operand.kind {
            Kind::Iterate(_) | Kind::InlineFunction(_) => self.visit(operand, &mut vec![true; slots], false),
            _ => with_stack(|| self.find_inner_regions(operand, slots)),
        });
    }
}
