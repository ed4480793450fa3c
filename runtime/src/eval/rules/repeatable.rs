//! Works out whether the outcome of code in a pattern can be kept, and what it then depends on besides the node.

use flong_sef::{Compare, CompareOp, Expr, Focus, ItemType, Kind, Part, Slot, with_stack};

use crate::eval::indexes::dependence::{self, Reads};
use crate::eval::program::LinkedProgram;
use crate::functions::properties::{CONTEXT_ROOT, FOCUS};
use crate::functions::{Builtin, Omitted};

/// Whether code has no effect, and gives the same whenever its focus and its variables are the same.
pub(super) fn is_repeatable(roots: &[&Expr], program: &LinkedProgram) -> bool {
    roots.iter().all(|root| dependence::is_repeatable(root, program) && !Reads::of(root).xslt)
}

/// A part of some code that reads variables from outside, and is the same for every node.
pub(super) struct Parameter<'a> {
    pub value: &'a Expr,
    /// Of a node, only the typed value matters.
    pub is_atomized: bool,
}

/// Code that [`is_repeatable`], with the variables that it binds itself.
pub(super) struct Dependencies<'a> {
    program: &'a LinkedProgram,
    bound: Vec<Slot>,
    /// All that it reads from outside is within these.
    pub parameters: Vec<Parameter<'a>>,
}

impl<'a> Dependencies<'a> {
    /// `bound` are the variables that a pattern binds for `current()`.
    pub fn of(roots: &[&'a Expr], mut bound: Vec<Slot>, program: &'a LinkedProgram) -> Dependencies<'a> {
        for root in roots {
            root.walk(&mut |expr| {
                expr.each_part(&mut |part| {
                    if let Part::Binds(slot, _) = part {
                        bound.push(*slot);
                    }
                })
            });
        }
        let mut found = Dependencies { program, bound, parameters: Vec::new() };
        roots.iter().for_each(|root| found.find_parameters(root, false));
        found
    }

    fn find_parameters(&mut self, expr: &'a Expr, is_atomized: bool) {
        if !reads(expr, &|slot| !self.bound.contains(&slot)) {
            return;
        }
        if !reads(expr, &|slot| self.bound.contains(&slot)) && !self.uses_focus(expr) {
            return self.parameters.push(Parameter { value: expr, is_atomized });
        }
        let atomizes = match &expr.kind {
            Kind::Coerce(it) => matches!(it.1.to.item, ItemType::Atomic(_)),
            Kind::GeneralCompare(_) | Kind::ValueCompare(_) | Kind::Arithmetic(_) | Kind::Concat(_) => true,
            _ => false,
        };
        with_stack(|| expr.each_operand(&mut |operand, _| self.find_parameters(operand, atomizes)));
    }

    fn uses_focus(&self, expr: &Expr) -> bool {
        let mut uses = match &expr.kind {
            Kind::ContextItem | Kind::Current | Kind::Root | Kind::Step(..) | Kind::Steps(_) => true,
            Kind::ContextPosition | Kind::ContextSize => true,
            Kind::Memo(memo) => memo.per_tree,
            Kind::CallFunction(call) => self.program.sheet.functions[call.function.index()].has_focus,
            Kind::Call(call) | Kind::Key(call) => Builtin::called(call).is_none_or(|builtin| {
                let omitted = builtin.declaration().params.get(call.args.len()).map(|param| param.omitted);
                builtin.properties.has_any(FOCUS.and(CONTEXT_ROOT))
                    || matches!(omitted, Some(Omitted::ContextItem | Omitted::ContextString))
            }),
            _ => false,
        };
        with_stack(|| {
            expr.each_operand(&mut |it, edge| uses = uses || edge.focus == Focus::Same && self.uses_focus(it))
        });
        uses
    }

    /// If a condition is that something about the node equals a parameter: those two.
    pub fn equality(&self, condition: &'a Expr) -> Option<(&'a Expr, &'a Expr)> {
        let (Kind::GeneralCompare(it) | Kind::ValueCompare(it)) = &condition.kind else { return None };
        let Compare { op: CompareOp::Eq, left, right, statics } = &**it else { return None };
        let is_parameter = |expr| self.parameters.iter().any(|parameter| std::ptr::eq(parameter.value, expr));
        let mut sides = [(left, right), (right, left)].into_iter().filter(|_| statics.collation.is_none());
        sides.find(|&(own, other)| is_parameter(other) && !reads(own, &|_| true))
    }
}

/// Whether an expression reads any of some variables.
fn reads(expr: &Expr, is_meant: &dyn Fn(Slot) -> bool) -> bool {
    let mut found = false;
    expr.walk(&mut |part| found |= matches!(part.kind, Kind::Variable(slot) | Kind::Take(slot) if is_meant(slot)));
    found
}
