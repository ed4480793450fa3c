//! What an expression depends on.
//!
//! The compiler knows more, but a SEF does not keep that. Only the kinds that are named here count as free of effects.

use flong_sef::{Call, Expr, Focus, FunctionId, Kind, Part, Slot, with_stack};

use crate::eval::program::LinkedProgram;
use crate::functions::properties as declared;
use crate::functions::{Builtin, Omitted};

/// The parts of the dynamic context that an expression reads, apart from the focus that a `func:function` keeps.
#[derive(Default)]
pub(crate) struct Reads {
    /// The context item, beyond the root of its tree.
    pub item: bool,
    pub root: bool,
    /// The context position or size.
    pub position: bool,
    /// The current group or the like.
    pub xslt: bool,
    /// The local variables that it does not bind.
    pub slots: Vec<Slot>,
}

impl Reads {
    pub fn of(expr: &Expr) -> Reads {
        let (mut reads, mut bound) = (Reads::of_itself(expr), Vec::new());
        with_stack(|| {
            expr.each_part(&mut |part| match part {
                Part::Operand(operand, edge) => {
                    let inner = Reads::of(operand);
                    if edge.focus == Focus::Same {
                        reads.item |= inner.item;
                        reads.root |= inner.root;
                        reads.position |= inner.position;
                    }
                    reads.xslt |= inner.xslt;
                    reads.slots.extend(inner.slots.into_iter().filter(|slot| !bound.contains(slot)));
                }
                Part::Binds(slot, _) => bound.push(*slot),
                Part::Reads(slot) => reads.slots.push(*slot),
                _ => {}
            })
        });
        reads
    }

    /// Apart from its operands and its variables.
    pub fn of_itself(expr: &Expr) -> Reads {
        let none = Reads::default();
        match &expr.kind {
            Kind::ContextItem | Kind::Current | Kind::Step(..) | Kind::Steps(_) => Reads { item: true, ..none },
            Kind::Root => Reads { root: true, ..none },
            Kind::ContextPosition | Kind::ContextSize => Reads { position: true, ..none },
            Kind::Call(call) | Kind::Key(call) => Builtin::called(call).map_or(none, |it| Reads::of_call(it, call)),
            _ => none,
        }
    }

    fn of_call(builtin: &Builtin, call: &Call) -> Reads {
        let has = |flag| builtin.properties.has_any(flag);
        let omitted = builtin.declaration().params.get(call.args.len()).map(|param| param.omitted);
        Reads {
            item: has(declared::CONTEXT_ITEM) || matches!(omitted, Some(Omitted::ContextItem | Omitted::ContextString)),
            root: has(declared::CONTEXT_ROOT) && omitted.is_some(),
            position: has(declared::POSITION.and(declared::SIZE)),
            xslt: has(declared::XSLT_CONTEXT),
            slots: Vec::new(),
        }
    }

    pub fn focus(&self) -> bool {
        self.item || self.root || self.position
    }
}

/// Whether evaluating it more or less often changes nothing: it has no effect, and makes no node or function.
pub(crate) fn is_repeatable(expr: &Expr, program: &LinkedProgram) -> bool {
    let mut called = Vec::new();
    let mut is_repeatable = is_repeatable_itself(expr, None, &mut called);
    let mut next = 0;
    while let (Some(&id), true) = (called.get(next), is_repeatable) {
        is_repeatable =
            program.function(id).is_ok_and(|body| is_repeatable_itself(&body.expr, Some(program), &mut called));
        next += 1;
    }
    is_repeatable
}

/// Adds the functions that it calls to a list. Without a `program` to decode them, branches that are still encoded count
/// against it, since what they read can't be seen.
fn is_repeatable_itself(root: &Expr, program: Option<&LinkedProgram>, called: &mut Vec<FunctionId>) -> bool {
    use Kind::*;
    const UNREPEATABLE: declared::Properties = declared::EFFECTS
        .and(declared::NEW_NODES)
        .and(declared::CALLS)
        .and(declared::EVALUATES)
        .and(declared::OUTPUT_STATE);
    let mut is_repeatable = true;
    root.walk(&mut |expr| {
        is_repeatable &= match &expr.kind {
            Empty | String(_) | Integer(_) | Double(_) | Boolean(_) | QName(_) | Atomic(..) | Fail(_) => true,
            ContextItem | Current | Root | ContextPosition | ContextSize | Variable(_) | Take(_) | Global(_) => true,
            Sequence(_) | Range(_) | Step(..) | Steps(_) | Path(_) | SimpleMap(_) | Filter(_) | Join(_) => true,
            DocumentOrder(_) | First(_) | Last(_) | ItemAt(_) | Memo(_) | Union(_) | Intersect(_) | Except(_) => true,
            Let(_) | For(_) | Some(_) | Every(_) | Choose(_) | Switch(_) | And(_) | Or(_) | Not(_) | Exists(_) => true,
            Count(_) | Arithmetic(_) | Sign { .. } | ValueCompare(_) | GeneralCompare(_) | OneOf(_) => true,
            NodeCompare(..) | InstanceOf(_) | Treat(_) | Cast(_) | Castable(_) | Coerce(_) | Atomize(_) => true,
            StringValue(_) | NumberValue(_) | SimpleContent(_) | Concat(_) | Sort(_) | Lookup(_) | Marked(_) => true,
            MapConstructor(..) | SquareArray(_) | CurlyArray(_) => true,
            Call(call) | Key(call) => Builtin::called(call).is_some_and(|it| !it.properties.has_any(UNREPEATABLE)),
            Deferred(_) => {
                program.and_then(|it| it.branch(expr).ok()).is_some_and(|it| is_repeatable_itself(it, program, called))
            }
            CallFunction(call) => {
                if !called.contains(&call.function) {
                    called.push(call.function);
                }
                true
            }
            _ => false,
        }
    });
    is_repeatable
}
