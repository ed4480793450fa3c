//! What an expression depends on, and what it does besides giving a value.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use flong_runtime::functions::properties::{self as declared, Taking};
use flong_runtime::functions::{Builtin, Omitted};
use flong_sef::{Edge, Expr, Focus, ItemType, Kind, Strategy, Sweep, When, ns, with_stack};

use super::summary::Summary;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effects(u16);

impl Effects {
    pub const NONE: Effects = Effects(0);
    pub const ITEM: Effects = Effects(1);
    /// The root of the context node, and nothing else about it.
    pub const ROOT: Effects = Effects(1 << 1);
    pub const POSITION: Effects = Effects(1 << 2);
    pub const SIZE: Effects = Effects(1 << 3);
    /// The current mode, rule, group, captured substrings or tunnel parameters.
    pub const XSLT_CONTEXT: Effects = Effects(1 << 4);
    /// A local variable, whether bound outside the expression or within it.
    pub const VARIABLES: Effects = Effects(1 << 5);
    /// It matters whether it writes to a final result or to a variable, as with `disable-output-escaping`.
    pub const OUTPUT_STATE: Effects = Effects(1 << 6);
    pub const NEW_NODES: Effects = Effects(1 << 7);
    /// It shows outside the result, as a message, a secondary result, a trace or `fn:error` does.
    pub const ACTS: Effects = Effects(1 << 8);
    /// It moves a streamed input on.
    pub const READS_STREAM: Effects = Effects(1 << 9);
    /// It ends a turn of an enclosing `xsl:iterate`.
    pub const JUMPS: Effects = Effects(1 << 10);
    /// It may raise a dynamic error, for all that its kinds say. `Scope::may_fail` knows the types too.
    pub const MAY_FAIL: Effects = Effects(1 << 11);

    pub const FOCUS: Effects = Effects(Effects::ITEM.0 | Effects::ROOT.0 | Effects::POSITION.0 | Effects::SIZE.0);
    /// With any of these, code is evaluated exactly where it was written.
    pub const PINNED: Effects = Effects(Effects::ACTS.0 | Effects::READS_STREAM.0 | Effects::JUMPS.0);
    /// With any of these, two evaluations differ from one.
    pub const UNREPEATABLE: Effects = Effects(Effects::PINNED.0 | Effects::NEW_NODES.0);
    /// What an unknown function may pass on to its caller.
    pub const OF_ANY_FUNCTION: Effects = Effects(Effects::NEW_NODES.0 | Effects::ACTS.0);

    /// Whether it has any of these.
    pub fn has(self, any: Effects) -> bool {
        self.0 & any.0 != 0
    }

    pub fn without(self, these: Effects) -> Effects {
        Effects(self.0 & !these.0)
    }

    pub fn only_if(self, condition: bool) -> Effects {
        if condition { self } else { Effects::NONE }
    }

    /// What a parent gets from an operand that it reaches by an edge.
    pub fn across(self, edge: Edge) -> Effects {
        let passed = match edge.when {
            When::Always | When::IfWhole | When::Maybe => self,
            When::Repeatedly => self.without(Effects::JUMPS),
            When::Later => self & Effects::VARIABLES,
        };
        passed.without(
            Effects::FOCUS.only_if(edge.focus != Focus::Same) | Effects::OUTPUT_STATE.only_if(edge.is_temporary),
        )
    }
}

impl BitOr for Effects {
    type Output = Effects;
    fn bitor(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }
}

impl BitOrAssign for Effects {
    fn bitor_assign(&mut self, other: Effects) {
        self.0 |= other.0;
    }
}

impl BitAnd for Effects {
    type Output = Effects;
    fn bitand(self, other: Effects) -> Effects {
        Effects(self.0 & other.0)
    }
}

/// Those of a call with this many arguments, apart from the arguments' own.
fn of_builtin(builtin: &Builtin, arity: usize) -> Effects {
    let has = |flag| builtin.properties.has_any(flag);
    let omitted = builtin.declaration().params.get(arity).map(|param| param.omitted);
    let defaults_to_item = matches!(omitted, Some(Omitted::ContextItem | Omitted::ContextString));
    let names_collation = arity.checked_sub(1).is_some_and(|last| builtin.taking(last) == Taking::Collation);
    Effects::ITEM.only_if(defaults_to_item || has(declared::CONTEXT_ITEM))
        | Effects::ROOT.only_if(omitted.is_some() && has(declared::CONTEXT_ROOT))
        | Effects::POSITION.only_if(has(declared::POSITION))
        | Effects::SIZE.only_if(has(declared::SIZE))
        | Effects::XSLT_CONTEXT.only_if(has(declared::XSLT_CONTEXT))
        | Effects::OUTPUT_STATE.only_if(has(declared::OUTPUT_STATE))
        | Effects::NEW_NODES.only_if(has(declared::NEW_NODES))
        | Effects::OF_ANY_FUNCTION.only_if(has(declared::EFFECTS))
        | Effects::MAY_FAIL.only_if(!has(declared::TOTAL) || defaults_to_item || names_collation)
}

impl Summary {
    /// What a node does by itself, apart from its operands. Every kind is named, so a new one must be described.
    pub fn own_effects(&self, expr: &Expr) -> Effects {
        use Effects as E;
        let (fails, makes) = (E::MAY_FAIL, E::NEW_NODES | E::MAY_FAIL);
        let invokes = makes | E::XSLT_CONTEXT;
        let lends_focus = E::FOCUS.without(E::SIZE.only_if(!self.templates_ask_size));
        match &expr.kind {
            Kind::Empty | Kind::String(_) | Kind::Integer(_) | Kind::Double(_) | Kind::Boolean(_) => E::NONE,
            Kind::QName(_) | Kind::Atomic(..) | Kind::FunctionRef(_) | Kind::SquareArray(_) => E::NONE,
            Kind::Sequence(_) | Kind::First(_) | Kind::Last(_) | Kind::DocumentOrder(_) | Kind::Memo(_) => E::NONE,
            Kind::Let(_) | Kind::For(_) | Kind::Exists(_) | Kind::Count(_) | Kind::InstanceOf(_) => E::NONE,
            Kind::CurlyArray(_)
            | Kind::Try(_)
            | Kind::Iterate(_)
            | Kind::Probe(_)
            | Kind::Deferred(_)
            | Kind::Marked(_) => E::NONE,
            Kind::SimpleMap(map) => fails.only_if(map.path),

            Kind::Global(_) | Kind::Fail(_) | Kind::Range(_) | Kind::Path(_) | Kind::Filter(_) | Kind::Join(_) => fails,
            Kind::ItemAt(_) | Kind::Union(_) | Kind::Intersect(_) | Kind::Except(_) | Kind::NodeCompare(..) => fails,
            Kind::Some(_) | Kind::Every(_) | Kind::Choose(_) | Kind::Switch(_) | Kind::And(_) | Kind::Or(_) => fails,
            Kind::Not(_) | Kind::Arithmetic(_) | Kind::Sign { .. } | Kind::ValueCompare(_) | Kind::OneOf(_) => fails,
            Kind::GeneralCompare(_) | Kind::Treat(_) | Kind::Cast(_) | Kind::Castable(_) | Kind::Coerce(_) => fails,
            Kind::Atomize(_) | Kind::StringValue(_) | Kind::NumberValue(_) | Kind::SimpleContent(_) => fails,
            Kind::Concat(_) | Kind::MapConstructor(..) | Kind::MergeMaps(_) | Kind::Lookup(_) | Kind::Sort(_) => fails,
            Kind::ForEachGroup(_) | Kind::AnalyzeString(_) | Kind::WherePopulated(_) | Kind::Conditional(_) => fails,
            // It reads the variables that it captures.
            Kind::InlineFunction(_) => fails,

            Kind::ContextItem | Kind::Current | Kind::Step(..) | Kind::Steps(_) => E::ITEM | fails,
            Kind::Root => E::ROOT | fails,
            Kind::ContextPosition => E::POSITION | fails,
            Kind::ContextSize => E::SIZE | fails,
            Kind::Variable(_) | Kind::Take(_) => E::VARIABLES | fails,
            Kind::Number(it) => E::ITEM.only_if(it.value.is_none() && it.select.is_none()) | fails,

            Kind::Call(call) | Kind::Key(call) => match Builtin::called(call) {
                Some(builtin) => of_builtin(builtin, call.args.len()) | self.of_callbacks(builtin, &call.args),
                None => E::OF_ANY_FUNCTION | fails,
            },
            Kind::BuiltinRef(it) => {
                Builtin::find(&it.0).map_or(E::NONE, |found| of_builtin(found.0, it.1 as usize) & E::FOCUS)
            }
            Kind::CallFunction(call) => self.functions[call.function.index()].effects | fails,
            Kind::DynamicCall(_) | Kind::Evaluate(_) => E::OF_ANY_FUNCTION | fails,

            Kind::Text(_, is_raw) => makes | E::OUTPUT_STATE.only_if(*is_raw),
            Kind::Comment(_) | Kind::ProcessingInstruction(_) | Kind::Namespace(_) | Kind::Attribute(_) => makes,
            Kind::Element(_) | Kind::Document(_) | Kind::CopyOf(_) | Kind::Validate(_) => makes,
            Kind::SourceDocument(_) => makes,
            Kind::Merge(it) => fails | makes.only_if(it.sources.iter().any(|it| it.for_each_source.is_some())),
            Kind::Copy(copy) if copy.attribute_sets.is_empty() => E::ITEM.only_if(copy.select.is_none()) | makes,
            Kind::Copy(_) | Kind::UseAttributeSet(_) => invokes | lends_focus | self.any_attribute_set,
            Kind::CallTemplate(call) => invokes | lends_focus | self.templates[call.template.index()].effects,
            Kind::ApplyImports(_) | Kind::NextMatch(_) => invokes | lends_focus | self.any_mode,
            Kind::ApplyTemplates(apply) => {
                let rules = apply.mode.map_or(self.any_mode, |mode| self.modes[mode.index()]);
                invokes | rules | E::ITEM.only_if(apply.select.is_none())
            }

            Kind::Message(_) => E::ACTS | fails,
            // The target `?.` is the context item.
            Kind::ResultDocument(_) => E::ACTS | E::ITEM | fails,
            Kind::NextIteration(_) | Kind::Break(_) => E::JUMPS,
            Kind::Streamed(it) => {
                E::READS_STREAM.only_if(it.strategy != Strategy::Declared || it.sweep == Sweep::Consuming)
            }
            // No phase that asks sees STX.
            Kind::Stx(_) => E::PINNED | E::FOCUS | E::VARIABLES | invokes,
        }
    }

    /// What a built-in function does by calling its arguments.
    fn of_callbacks(&self, builtin: &Builtin, args: &[Expr]) -> Effects {
        if !builtin.properties.has_any(declared::CALLS) {
            return Effects::NONE;
        }
        let params = args.iter().zip(&builtin.declaration().params);
        let functions = params.filter(|(_, param)| matches!(param.declared.item, ItemType::Function(_)));
        functions.fold(Effects::NONE, |all, (function, _)| all | self.of_calling(function) & Effects::OF_ANY_FUNCTION)
    }

    fn of_calling(&self, function: &Expr) -> Effects {
        match &function.kind {
            Kind::Coerce(it) => self.of_calling(&it.0),
            Kind::Memo(memo) => self.of_calling(&memo.value),
            Kind::InlineFunction(it) => self.effects(&it.body.expr),
            Kind::FunctionRef(id) => self.functions[id.index()].effects,
            Kind::BuiltinRef(it) => match Builtin::find(&it.0) {
                Some((builtin, _)) if !builtin.properties.has_any(declared::CALLS) => {
                    of_builtin(builtin, it.1 as usize)
                }
                _ => Effects::OF_ANY_FUNCTION.only_if(it.0.uri() != ns::XS),
            },
            _ => Effects::OF_ANY_FUNCTION,
        }
    }

    pub fn effects(&self, expr: &Expr) -> Effects {
        let mut all = self.own_effects(expr);
        with_stack(|| expr.each_operand(&mut |operand, edge| all |= self.effects(operand).across(edge)));
        all
    }
}
