//! Where the local variables of a piece of code are read.

use flong_runtime::functions::Builtin;
use flong_sef::{AtomicType, Edge, Expr, ItemType, Kind, Part, Slot, When, with_stack};

use super::Scope;
use super::code::Code;
use super::effects::Effects;
use super::operands::{each_part, is_whole};
use super::summary::Summary;

/// How a variable is used, seen from where it is bound.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    pub count: u32,
    /// Some use may be evaluated more than once, or in another context.
    pub is_elsewhere: bool,
    /// Some use is inside `xsl:try`, which must not catch an error in the variable's value.
    pub is_tried: bool,
    /// Some use is reached whenever the variable's scope is entered, and before anything has acted.
    pub is_certain: bool,
    /// Some use needs more than the atomized value.
    pub needs_nodes: bool,
    bound_at: Depth,
    /// The number of effects that come before the binding.
    bound_after: u32,
}

/// How many loops, tries and branches enclose a place.
#[derive(Clone, Copy, Default)]
struct Depth {
    loops: u32,
    tries: u32,
    branches: u32,
}

impl Scope<'_> {
    /// By slot.
    pub fn usages(&self, code: &Code) -> Vec<Usage> {
        let mut survey = Survey { summary: self.summary, usages: vec![Usage::default(); self.slots()], acts: 0 };
        let is_whole = matches!(code, Code::Body(_));
        code.roots().into_iter().for_each(|root| survey.visit(root, Depth::default(), is_whole, false));
        survey.usages
    }
}

struct Survey<'s> {
    summary: &'s Summary,
    usages: Vec<Usage>,
    /// The number of effects so far.
    acts: u32,
}

impl Survey<'_> {
    fn visit(&mut self, expr: &Expr, depth: Depth, is_wanted_whole: bool, is_atomized: bool) {
        let atomizes = atomizes(expr) || (is_atomized && matches!(expr.kind, Kind::First(_)));
        let operand = |survey: &mut Self, operand: &Expr, edge: Edge| {
            let is_certain = edge.when == When::Always || (edge.when == When::IfWhole && is_wanted_whole);
            let depth = Depth {
                loops: depth.loops + u32::from(!edge.is_in_place()),
                tries: depth.tries + u32::from(edge.is_tried),
                branches: depth.branches + u32::from(!is_certain),
            };
            with_stack(|| survey.visit(operand, depth, is_whole(edge, is_wanted_whole), atomizes));
        };
        each_part(expr, &mut |part| match part {
            Part::Operand(it, edge) => operand(self, it, edge),
            Part::Pattern(pattern) => pattern.each_operand(&mut |it, edge| operand(self, it, edge)),
            Part::Binds(slot, _) => {
                let usage = &mut self.usages[slot.index()];
                (usage.bound_at, usage.bound_after) = (depth, self.acts);
            }
            Part::Reads(slot) => {
                let usage = &mut self.usages[slot.index()];
                usage.count += 1;
                usage.is_elsewhere |= depth.loops > usage.bound_at.loops;
                usage.is_tried |= depth.tries > usage.bound_at.tries;
                usage.is_certain |= depth.branches == usage.bound_at.branches && self.acts == usage.bound_after;
                usage.needs_nodes |= !is_atomized;
            }
            Part::Assigns(_) | Part::Name(_) | Part::Refers(_) => {}
        });
        self.acts += u32::from(self.summary.own_effects(expr).has(Effects::ACTS));
    }
}

/// Whether an expression is known to atomize its operands. XPath 1.0 compares a node with a boolean by its existence.
pub(super) fn atomizes(expr: &Expr) -> bool {
    let is_no_boolean = |it: &Expr| {
        matches!(it.kind, Kind::String(_) | Kind::Integer(_) | Kind::Double(_) | Kind::Step(..))
            || matches!(it.kind, Kind::StringValue(_) | Kind::Concat(_) | Kind::SimpleContent(_))
            || matches!(it.kind, Kind::NumberValue(_) | Kind::Arithmetic(_) | Kind::Count(_) | Kind::ContextPosition)
            || matches!(&it.kind, Kind::Call(call) if Builtin::called(call).is_some_and(gives_no_boolean))
    };
    match &expr.kind {
        Kind::StringValue(_) | Kind::NumberValue(_) | Kind::Atomize(_) | Kind::SimpleContent(_) => true,
        Kind::Text(..) | Kind::Comment(_) | Kind::Attribute(_) | Kind::Arithmetic(_) | Kind::Sign { .. } => true,
        Kind::Concat(_) | Kind::Cast(_) | Kind::Castable(_) | Kind::ValueCompare(_) => true,
        Kind::GeneralCompare(it) => !it.statics.backwards || is_no_boolean(&it.left) || is_no_boolean(&it.right),
        Kind::Coerce(it) => matches!(it.1.to.item, ItemType::Atomic(_)),
        _ => false,
    }
}

fn gives_no_boolean(function: &Builtin) -> bool {
    matches!(function.declaration().result.item, ItemType::Atomic(AtomicType::String | AtomicType::Integer))
}

/// Calls `found` on the slot of every reference to a variable in an expression, wherever that is bound.
pub(crate) fn each_read(expr: &Expr, found: &mut dyn FnMut(Slot)) {
    expr.walk(&mut |expr| {
        if let Kind::Variable(slot) | Kind::Take(slot) = expr.kind {
            found(slot);
        }
    });
}

/// Whether an expression declares no variable, so that a copy of it may stand beside it.
pub(crate) fn binds_nothing(expr: &Expr) -> bool {
    let mut binds = false;
    expr.walk(&mut |expr| {
        binds |= matches!(expr.kind, Kind::InlineFunction(_));
        expr.each_part(&mut |part| binds |= matches!(part, Part::Binds(..) | Part::Pattern(_)));
    });
    !binds
}
