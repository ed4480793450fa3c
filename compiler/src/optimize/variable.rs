//! Inlines and drops local variables, and puts text in place of a tree of which nothing else is used.

use flong_sef::{AtomicType, Cast, Expr, Kind, Slot, Statics, with_stack};

use super::Optimizer;
use super::constant::is_small_constant;
use super::tables::Tables;
use crate::analysis::Scope;
use crate::analysis::code::CodeMut;
use crate::analysis::liveness::Usage;

/// A chain of variables, each defined by the last, must not become one expression of any depth.
const DEEPEST_INLINED: usize = 24;

fn is_deeper_than(expr: &Expr, depth: usize) -> bool {
    let mut is_deeper = depth == 0;
    expr.each_operand(&mut |operand, _| is_deeper = is_deeper || is_deeper_than(operand, depth - 1));
    is_deeper
}

/// Drops unused variables, and puts the values of aliases, constants and variables used once where they are used.
/// A temporary tree that is only ever atomized becomes its text. Says whether anything changed.
pub(super) fn inline_variables(code: &mut CodeMut, scope: &Scope, optimizer: &Optimizer) -> bool {
    let (usages, statics) = (scope.usages(&code.shared()), &optimizer.plain_statics);
    let tables = Tables::new(&optimizer.evaluator, scope.summary.follows_xslt1);
    let mut pass = Inliner { values: vec![None; usages.len()], usages, scope, statics, tables, has_changed: false };
    code.roots_mut().into_iter().for_each(|root| pass.visit(root));
    if pass.tables.was_used {
        inline_variables(code, scope, optimizer);
    }
    pass.has_changed || pass.tables.was_used
}

struct Inliner<'a> {
    usages: Vec<Usage>,
    /// The values that replace variables.
    values: Vec<Option<Expr>>,
    scope: &'a Scope<'a>,
    statics: &'a Statics,
    tables: Tables<'a>,
    has_changed: bool,
}

impl Inliner<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        while let Kind::Let(binding) = &mut expr.kind {
            with_stack(|| self.visit(&mut binding.value));
            let usage = self.usages[binding.slot.index()];
            if !usage.needs_nodes && usage.count > 0 && matches!(binding.value.kind, Kind::Document(_)) {
                replace_by_text(&mut binding.value, self.statics);
                self.has_changed = true;
            }
            self.tables.declare(binding.slot, &binding.value);
            if !self.can_inline(&binding.value, usage) {
                return with_stack(|| self.visit(&mut binding.body));
            }
            self.has_changed = true;
            self.values[binding.slot.index()] = Some(binding.value.take());
            *expr = binding.body.take();
        }
        self.tables.look_up(expr);
        match expr.kind {
            Kind::Variable(slot) => self.substitute(expr, slot),
            _ => with_stack(|| expr.each_operand_mut(&mut |operand, _| self.visit(operand))),
        }
    }

    fn substitute(&mut self, expr: &mut Expr, slot: Slot) {
        let value = &mut self.values[slot.index()];
        if let Some(value) = if self.usages[slot.index()].count == 1 { value.take() } else { value.clone() } {
            *expr = value;
        }
    }

    fn can_inline(&self, value: &Expr, usage: Usage) -> bool {
        let stays_put = !usage.is_elsewhere && !usage.is_tried;
        match value.kind {
            Kind::Global(_) => true,
            // Within `xsl:try`, the other variable would have to be computed where it is declared.
            Kind::Variable(_) => !usage.is_tried || !self.scope.may_fail(value, None),
            Kind::ContextItem if stays_put => true,
            _ if is_small_constant(value) => true,
            _ if usage.count == 0 => self.scope.can_drop(value),
            _ => usage.count == 1 && stays_put && !is_deeper_than(value, DEEPEST_INLINED) && self.scope.can_move(value),
        }
    }
}

/// Puts the atomized value of a temporary tree in its place.
pub(super) fn replace_by_text(tree: &mut Expr, statics: &Statics) {
    let (value, statics) = (Expr::new(Kind::StringValue(Box::new(tree.take())), tree.at), statics.clone());
    tree.kind =
        Kind::Cast(Box::new(Cast { value, to: AtomicType::UntypedAtomic, list: false, optional: false, statics }));
}
