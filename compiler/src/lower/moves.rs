//! Turns the last reference to a variable into a move, so that a map, an array, a sequence or a string that is
//! grown in a loop is updated in place.
//!
//! The walk goes backwards with the set of variables still to be read. An operand that is not evaluated in order
//! starts a *region* of its own: what it reads is live throughout its parent, and it moves only what it binds itself.

use std::sync::Arc;

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::UPDATES;
use flong_sef::{Body, Choose, Expr, Iterate, Kind, Let, Slot, with_stack};

use crate::analysis::code::{CodeMut, Piece};
use crate::analysis::liveness::each_read;
use crate::analysis::operands::each_operand_mut;

pub(super) fn move_last_uses(code: &mut CodeMut) {
    let mut variables = vec![Variable::default(); code.slots()];
    code.shared()
        .walk(&mut |expr| grown_variable(expr).into_iter().for_each(|it| variables[it.index()].is_grown = true));
    if let Piece::Body(body) = code {
        Mover { live: vec![false; variables.len()], variables, region: 0, regions: 0 }.visit_body(body);
    }
}

/// The variable whose value an expression extends, if any.
fn grown_variable(expr: &Expr) -> Option<Slot> {
    let mut first = match &expr.kind {
        Kind::Sequence(parts) | Kind::Concat(parts) => parts.first()?,
        Kind::Call(call) if Builtin::called(call)?.properties.has_any(UPDATES) => call.args.first()?,
        _ => return None,
    };
    loop {
        first = match &first.kind {
            Kind::Variable(slot) => return Some(*slot),
            Kind::Coerce(it) => &it.0,
            Kind::StringValue(inner) => inner,
            _ => return None,
        };
    }
}

#[derive(Clone, Default)]
struct Variable {
    is_grown: bool,
    /// The one in which it may be moved. Zero is none.
    region: u32,
    /// If it is lazy, the variables that reading it may read.
    reads: Vec<Slot>,
}

struct Mover {
    /// By slot, as is `live`.
    variables: Vec<Variable>,
    live: Vec<bool>,
    region: u32,
    /// How many there have been.
    regions: u32,
}

impl Mover {
    fn in_new_region(&mut self, work: impl FnOnce(&mut Mover)) {
        self.regions += 1;
        let outer = std::mem::replace(&mut self.region, self.regions);
        work(self);
        self.region = outer;
    }

    fn visit_body(&mut self, body: &mut Body) {
        self.in_new_region(|mover| {
            body.params.iter().for_each(|param| mover.variables[param.slot.index()].region = mover.region);
            mover.visit(&mut body.expr, false);
        });
    }

    /// Notes a read, and says whether it is the last.
    fn read(&mut self, slot: Slot) -> bool {
        // The value of a lazy variable is computed here, or else earlier.
        for other in self.variables[slot.index()].reads.clone() {
            self.live[other.index()] = true;
        }
        !std::mem::replace(&mut self.live[slot.index()], true)
    }

    /// `is_argument` says that the value is handed on whole, which a move does more cheaply than a copy.
    fn visit(&mut self, expr: &mut Expr, is_argument: bool) {
        with_stack(|| match &mut expr.kind {
            Kind::Variable(slot) => {
                let (is_last, variable) = (self.read(*slot), &self.variables[slot.index()]);
                if is_last && variable.region == self.region && (is_argument || variable.is_grown) {
                    expr.kind = Kind::Take(*slot);
                }
            }
            Kind::Let(binding) => self.visit_binding(binding, is_argument),
            Kind::Choose(choose) => self.visit_choice(choose, is_argument),
            Kind::Switch(it) => self.visit_choice(&mut it.0, is_argument),
            Kind::Iterate(iterate) => self.visit_iteration(iterate),
            Kind::InlineFunction(function) => self.visit_body(&mut Arc::make_mut(function).body),
            _ => self.visit_operands(expr, is_argument),
        });
    }

    fn visit_operands(&mut self, expr: &mut Expr, is_argument: bool) {
        if let Kind::NextIteration(params) = &expr.kind {
            // It is the last act of a turn, and these get new values.
            for (slot, _) in params.iter().filter(|it| self.variables[it.0.index()].region == self.region) {
                self.live[slot.index()] = false;
            }
        }
        let is_argument = match expr.kind {
            Kind::CallFunction(_) | Kind::CallTemplate(_) | Kind::NextIteration(_) => true,
            Kind::Coerce(_) => is_argument,
            _ => false,
        };
        let mut in_order = Vec::new();
        each_operand_mut(expr, &mut |operand, edge| match edge.is_in_order {
            true => in_order.push(operand),
            false => self.visit_apart(operand),
        });
        in_order.into_iter().rev().for_each(|operand| self.visit(operand, is_argument));
    }

    fn visit_apart(&mut self, expr: &mut Expr) {
        self.in_new_region(|mover| mover.visit(expr, false));
    }

    fn visit_binding(&mut self, Let { slot, value, body, lazy }: &mut Let, is_argument: bool) {
        let mut reads = Vec::new();
        if *lazy {
            each_read(value, &mut |other| reads.extend(self.variables[other.index()].reads.iter().chain([&other])));
            reads.sort_unstable();
            reads.dedup();
        }
        let variable = &mut self.variables[slot.index()];
        (variable.region, variable.reads) = (self.region, reads);
        self.visit(body, is_argument);
        if *lazy { self.visit_apart(value) } else { self.visit(value, true) }
    }

    fn visit_choice(&mut self, choose: &mut Choose, is_argument: bool) {
        let after = self.live.clone();
        self.visit(&mut choose.otherwise, is_argument);
        for [test, branch] in choose.branches.iter_mut().rev() {
            let in_later = std::mem::replace(&mut self.live, after.clone());
            self.visit(branch, is_argument);
            self.live.iter_mut().zip(in_later).for_each(|(live, in_later)| *live |= in_later);
            self.visit_apart(test);
        }
    }

    /// A parameter is free to go only by being replaced.
    fn visit_iteration(&mut self, Iterate { select, params, on_completion, body, .. }: &mut Iterate) {
        self.in_new_region(|mover| {
            for (slot, _) in &*params {
                (mover.variables[slot.index()].region, mover.live[slot.index()]) = (mover.region, true);
            }
            mover.visit(body, false);
        });
        params.iter_mut().map(|it| &mut it.1).chain([select, on_completion]).for_each(|it| self.visit_apart(it));
    }
}
