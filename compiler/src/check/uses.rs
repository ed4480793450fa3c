//! What an expression depends on, and what it does besides giving a value.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use flong_runtime::functions::{self, Builtin, Omitted};
use flong_sef::{Call, Edge, Expr, Kind, ns, with_stack};

use super::{Checker, Summary};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Uses(u16);

impl Uses {
    pub const NOTHING: Uses = Uses(0);
    pub const ITEM: Uses = Uses(1);
    /// The root of the context node, and nothing else about it.
    pub const ROOT: Uses = Uses(2);
    pub const POSITION: Uses = Uses(4);
    pub const SIZE: Uses = Uses(8);
    pub const FOCUS: Uses = Uses(15);
    /// The current mode, rule, group, captured substrings or tunnel parameters.
    pub const XSLT_CONTEXT: Uses = Uses(16);
    pub const NEW_NODES: Uses = Uses(32);
    pub const EFFECTS: Uses = Uses(64);
    /// A local variable, whether bound outside the expression or within it.
    pub const VARIABLES: Uses = Uses(128);
    /// What a call passes on from the component that it calls.
    pub const OUTWARD: Uses = Uses(32 | 64);

    /// Whether it has any of these.
    pub fn has(self, any: Uses) -> bool {
        self.0 & any.0 != 0
    }

    pub fn without(self, these: Uses) -> Uses {
        Uses(self.0 & !these.0)
    }

    /// What a parent gets from an operand that it reaches by an edge.
    pub fn across(self, edge: Edge) -> Uses {
        match edge {
            Edge::Once | Edge::Loop => self,
            Edge::Focus => self.without(Uses::FOCUS),
            Edge::Function => self & Uses::VARIABLES,
        }
    }
}

impl BitOr for Uses {
    type Output = Uses;
    fn bitor(self, other: Uses) -> Uses {
        Uses(self.0 | other.0)
    }
}

impl BitOrAssign for Uses {
    fn bitor_assign(&mut self, other: Uses) {
        self.0 |= other.0;
    }
}

impl BitAnd for Uses {
    type Output = Uses;
    fn bitand(self, other: Uses) -> Uses {
        Uses(self.0 & other.0)
    }
}

fn builtin(builtin: &Builtin, arity: usize) -> Uses {
    let params = &builtin.declaration().params;
    let by_default =
        params.get(arity).is_some_and(|it| matches!(it.omitted, Omitted::ContextItem | Omitted::ContextString));
    let reads_focus =
        by_default || (builtin.uses.includes(functions::Uses::FOCUS) && (params.is_empty() || arity < params.len()));
    let flags = [
        (functions::Uses::POSITION, Uses::FOCUS),
        (functions::Uses::XSLT_CONTEXT, Uses::XSLT_CONTEXT),
        (functions::Uses::NEW_NODES, Uses::NEW_NODES),
        (functions::Uses::EFFECTS, Uses::OUTWARD),
    ];
    let declared = flags.into_iter().filter(|(flag, _)| builtin.uses.includes(*flag));
    declared.fold(if reads_focus { Uses::ITEM } else { Uses::NOTHING }, |all, (_, uses)| all | uses)
}

fn call(call: &Call) -> Uses {
    match (call.name.uri(), call.name.local(), call.args.len()) {
        (ns::FN, "position", _) => Uses::POSITION,
        (ns::FN, "last", _) => Uses::SIZE,
        (ns::FN, "key", 2) => Uses::ROOT,
        _ => Builtin::linked(call.link)
            .or_else(|| Some(Builtin::find(&call.name)?.0))
            .map_or(Uses::OUTWARD, |found| builtin(found, call.args.len())),
    }
}

impl Summary {
    /// What a node does by itself, apart from its operands.
    pub fn own_uses(&self, expr: &Expr) -> Uses {
        let invocation = Uses::FOCUS | Uses::XSLT_CONTEXT | Uses::NEW_NODES;
        match &expr.kind {
            Kind::ContextItem | Kind::Current | Kind::Step(..) | Kind::Steps(_) => Uses::ITEM,
            Kind::Root => Uses::ROOT,
            Kind::ContextPosition => Uses::POSITION,
            Kind::ContextSize => Uses::SIZE,
            Kind::Variable(_) | Kind::Take(_) => Uses::VARIABLES,
            Kind::Call(it) | Kind::Key(it) => call(it),
            Kind::BuiltinRef(it) => {
                Builtin::find(&it.0).map_or(Uses::NOTHING, |found| builtin(found.0, it.1 as usize) & Uses::FOCUS)
            }
            Kind::CallFunction(call) => self.functions[call.function.index()].uses,
            Kind::DynamicCall(_) | Kind::Evaluate(_) => self.any_function,
            Kind::Text(..) | Kind::Comment(_) | Kind::ProcessingInstruction(_) | Kind::Namespace(_) => Uses::NEW_NODES,
            Kind::Attribute(_)
            | Kind::Element(_)
            | Kind::Document(_)
            | Kind::CopyOf(_)
            | Kind::SourceDocument(_)
            | Kind::Validate(_) => Uses::NEW_NODES,
            Kind::Copy(copy) if copy.attribute_sets.is_empty() => Uses::ITEM | Uses::NEW_NODES,
            Kind::Copy(_) | Kind::UseAttributeSet(_) => invocation | self.any_attribute_set,
            Kind::CallTemplate(call) => invocation | self.templates[call.template.index()].uses,
            Kind::ApplyTemplates(apply) => {
                let mode = apply.mode.map_or(self.any_mode, |mode| self.modes[mode.index()]);
                mode | if apply.select.is_some() {
                    invocation.without(Uses::FOCUS)
                } else {
                    invocation.without(Uses::SIZE | Uses::POSITION)
                }
            }
            Kind::ApplyImports(_) | Kind::NextMatch(_) => invocation | self.any_mode,
            Kind::Number(number) if number.value.is_none() && number.select.is_none() => Uses::ITEM,
            // The target `?.` is the context item.
            Kind::ResultDocument(_) => Uses::EFFECTS | Uses::ITEM,
            // It moves the input on, and so must be evaluated where it stands.
            Kind::Streamed(it) if it.strategy != flong_sef::Strategy::Declared => Uses::EFFECTS,
            Kind::Message(_) | Kind::NextIteration(_) | Kind::Break(_) => Uses::EFFECTS,
            _ => Uses::NOTHING,
        }
    }

    pub fn uses(&self, expr: &Expr) -> Uses {
        let mut uses = self.own_uses(expr);
        with_stack(|| expr.each_operand(&mut |operand, edge| uses |= self.uses(operand).across(edge)));
        uses
    }
}

impl Checker {
    pub fn uses(&self, expr: &Expr) -> Uses {
        self.summary.uses(expr)
    }
}
