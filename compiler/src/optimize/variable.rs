//! Passes over the local variables of a body: inlining, dropping, text in place of trees, and laziness.

use flong_sef::{AtomicType, Body, Cast, Edge, Expr, ItemType, Kind, Slot, ns, with_stack};

use super::constant::is_small_constant;
use crate::check::{Checker, Uses};

/// How a variable is used, seen from where it is bound.
#[derive(Clone, Copy, Default)]
struct Usage {
    count: u32,
    /// Some use may be evaluated more than once, or with another focus.
    in_loop: bool,
    /// Some use is inside `xsl:try` or an inline function, so its evaluation can't be put off until then.
    is_fenced: bool,
    /// Some use is evaluated whenever the variable's scope is.
    is_certain: bool,
    /// Some use needs more than the atomized value.
    needs_nodes: bool,
    bound_at: Depth,
}

/// How many loops, fences and branches enclose a place.
#[derive(Clone, Copy, Default)]
struct Depth {
    loops: u32,
    fences: u32,
    branches: u32,
}

fn usages(body: &Body, slots: usize) -> Vec<Usage> {
    let mut usages = vec![Usage::default(); slots];
    for root in body.params.iter().flat_map(|param| &param.default).chain([&body.expr]) {
        note(root, Depth::default(), false, &mut usages);
    }
    usages
}

/// Whether an expression atomizes its operands. XPath 1.0 compares a node with a boolean by its existence.
fn atomizes(expr: &Expr) -> bool {
    let is_no_boolean = |it: &Expr| {
        matches!(
            it.kind,
            Kind::String(_)
                | Kind::Integer(_)
                | Kind::Double(_)
                | Kind::Step(..)
                | Kind::StringValue(_)
                | Kind::Concat(_)
        )
    };
    match &expr.kind {
        Kind::StringValue(_) | Kind::NumberValue(_) | Kind::Atomize(_) | Kind::SimpleContent(_) | Kind::Concat(_) => {
            true
        }
        Kind::Text(..) | Kind::Comment(_) | Kind::Attribute(_) | Kind::Arithmetic(_) | Kind::Sign { .. } => true,
        Kind::Cast(_) | Kind::Castable(_) | Kind::ValueCompare(_) | Kind::OneOf(_) => true,
        Kind::GeneralCompare(it) => !it.statics.backwards || is_no_boolean(&it.left) || is_no_boolean(&it.right),
        Kind::Coerce(it) => matches!(it.1.to.item, ItemType::Atomic(_)),
        _ => false,
    }
}

fn note(expr: &Expr, depth: Depth, is_atomized: bool, usages: &mut [Usage]) {
    match &expr.kind {
        Kind::Variable(slot) => {
            let usage = &mut usages[slot.index()];
            usage.count += 1;
            usage.in_loop |= depth.loops > usage.bound_at.loops;
            usage.is_fenced |= depth.fences > usage.bound_at.fences;
            usage.is_certain |= depth.branches == usage.bound_at.branches;
            usage.needs_nodes |= !is_atomized;
            return;
        }
        Kind::Let(binding) => usages[binding.slot.index()].bound_at = depth,
        _ => {}
    }
    let is_atomized = atomizes(expr) || (is_atomized && matches!(expr.kind, Kind::First(_)));
    let is_try = matches!(expr.kind, Kind::Try(_));
    let mut index = 0;
    with_stack(|| {
        expr.each_operand(&mut |operand, edge| {
            let is_conditional = match expr.kind {
                Kind::Choose(_) | Kind::Switch(_) | Kind::And(_) | Kind::Or(_) | Kind::Conditional(_) => index > 0,
                Kind::Let(_) => index == 0,
                // It is given every variable in scope, and reads those that its expression names.
                Kind::Call(ref call) if call.name.is(ns::INTERNAL, "dynamic") => true,
                _ => edge != Edge::Once,
            };
            let depth = Depth {
                loops: depth.loops + u32::from(edge != Edge::Once),
                fences: depth.fences + u32::from(is_try || edge == Edge::Function),
                branches: depth.branches + u32::from(is_conditional),
            };
            note(operand, depth, is_atomized, usages);
            index += 1;
        });
    });
}

/// A chain of variables, each defined by the last, must not become one expression of any depth.
const DEEPEST_INLINED: usize = 24;

fn is_deeper_than(expr: &Expr, depth: usize) -> bool {
    let mut is_deeper = depth == 0;
    expr.each_operand(&mut |operand, _| is_deeper = is_deeper || is_deeper_than(operand, depth - 1));
    is_deeper
}

/// Drops unused variables, and puts the values of aliases, constants and variables used once where they are used.
/// A temporary tree that is only ever atomized becomes its text. Says whether anything changed.
pub(crate) fn inline_variables(body: &mut Body, checker: &mut Checker) -> bool {
    let usages = usages(body, checker.slots());
    let mut pass = Inliner { values: vec![None; usages.len()], usages, checker, has_changed: false };
    body.params.iter_mut().flat_map(|param| &mut param.default).for_each(|default| pass.visit(default));
    pass.visit(&mut body.expr);
    pass.has_changed
}

struct Inliner<'a> {
    usages: Vec<Usage>,
    /// The values that replace variables.
    values: Vec<Option<Expr>>,
    checker: &'a Checker,
    has_changed: bool,
}

impl Inliner<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        while let Kind::Let(binding) = &mut expr.kind {
            with_stack(|| self.visit(&mut binding.value));
            let usage = self.usages[binding.slot.index()];
            if !usage.needs_nodes && usage.count > 0 && matches!(binding.value.kind, Kind::Document(_)) {
                self.replace_by_text(&mut binding.value);
            }
            if !self.can_inline(&binding.value, usage) {
                return with_stack(|| self.visit(&mut binding.body));
            }
            self.has_changed = true;
            self.values[binding.slot.index()] = Some(binding.value.take());
            *expr = binding.body.take();
        }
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
        if is_small_constant(value) || matches!(value.kind, Kind::Variable(_) | Kind::Global(_)) {
            return true;
        }
        let stays_put = !usage.in_loop && !usage.is_fenced;
        if value.kind == Kind::ContextItem && stays_put {
            return true;
        }
        usage.count <= 1
            && stays_put
            && !is_deeper_than(value, DEEPEST_INLINED)
            && !self.checker.uses(value).has(Uses::EFFECTS)
    }

    fn replace_by_text(&mut self, tree: &mut Expr) {
        let value = Expr::new(Kind::StringValue(Box::new(tree.take())), tree.at);
        let statics = self.checker.optimizer.plain_statics.clone();
        tree.kind =
            Kind::Cast(Box::new(Cast { value, to: AtomicType::UntypedAtomic, list: false, optional: false, statics }));
        self.has_changed = true;
    }
}

/// A variable is computed on first use if it may not be used at all, and has no effect.
pub(crate) fn choose_laziness(body: &mut Body, checker: &Checker) {
    let usages = usages(body, checker.slots());
    body.expr.walk_mut(&mut |expr| {
        if let Kind::Let(binding) = &mut expr.kind {
            let usage = usages[binding.slot.index()];
            let is_trivial = matches!(
                binding.value.kind,
                Kind::ContextItem | Kind::Current | Kind::ContextPosition | Kind::ContextSize
            );
            binding.lazy |= !usage.is_certain
                && !usage.is_fenced
                && !is_trivial
                && !checker.uses(&binding.value).has(Uses::EFFECTS);
        }
    });
}
