//! Replaces a call of a small function or named template by its body.
//!
//! Only components that call no other and have no effect qualify, so inlining ends, and an error inside one is
//! still traced to it by its location.

use flong_sef::{Body, CallTemplate, ContextItem, Expr, Kind, Let, Stylesheet};
use foldhash::HashMap;

use crate::analysis::Scope;
use crate::analysis::code::{Code, CodeMut, Owner, Piece, all_code};
use crate::analysis::effects::Effects;
use crate::analysis::summary::Summary;

/// The most nodes that a body may have, not counting conversions.
const MOST_NODES: usize = 48;

/// Bodies as the type checker left them.
#[derive(Default)]
pub(super) struct SmallComponents(HashMap<Owner, Body>);

impl SmallComponents {
    pub fn of(sheet: &Stylesheet, summary: &Summary) -> SmallComponents {
        let of_any = Effects::PINNED | Effects::XSLT_CONTEXT;
        let qualifies = |(owner, code): (Owner, Code)| {
            let Piece::Body(body) = code else { return None };
            let forbidden = match owner {
                // A function has an output state of its own, and only a `func:function` has its caller's focus.
                Owner::Function(id) => {
                    let function = Some(&sheet.functions[id.index()]).filter(|it| !it.cache)?;
                    of_any | Effects::OUTPUT_STATE | Effects::FOCUS.only_if(!function.has_focus)
                }
                Owner::Template(id) => {
                    let template = &sheet.templates[id.index()];
                    let is_plain = template.name.is_some() && template.context_item == ContextItem::default();
                    (is_plain && !body.params.iter().any(|param| param.tunnel)).then_some(of_any)?
                }
                _ => return None,
            };
            (is_small_leaf(&code) && !summary.effects_of(&code).has(forbidden)).then(|| (owner, body.clone()))
        };
        SmallComponents(all_code(sheet).into_iter().filter_map(qualifies).collect())
    }
}

fn is_small_leaf(code: &Code) -> bool {
    let (mut size, mut is_leaf) = (0, true);
    code.walk(&mut |expr| {
        size += usize::from(!matches!(expr.kind, Kind::Coerce(_)));
        is_leaf &= !matches!(expr.kind, Kind::CallFunction(_) | Kind::CallTemplate(_) | Kind::Try(_));
    });
    is_leaf && size <= MOST_NODES
}

/// The arguments, which are converted already, become variables around the body.
pub(super) fn inline_call(expr: &mut Expr, small: &SmallComponents, scope: &mut Scope) {
    let (body, arguments) = match &mut expr.kind {
        Kind::CallFunction(call) => {
            let Some(body) = small.0.get(&Owner::Function(call.function)) else { return };
            // Unlike a variable, an argument is evaluated in its caller's output state.
            if call.args.iter().any(|arg| scope.effects(arg).has(Effects::OUTPUT_STATE)) {
                return;
            }
            (body, call.args.iter_mut().map(|arg| Some(arg.take())).collect())
        }
        Kind::CallTemplate(call) => {
            let Some(body) = small.0.get(&Owner::Template(call.template)) else { return };
            let Some(arguments) = template_arguments(call, body, scope) else { return };
            (body, arguments)
        }
        _ => return,
    };
    let (mut body, first) = (body.clone(), scope.slots() as u32);
    (0..body.slots).for_each(|_| _ = scope.fresh_slot());
    CodeMut::Body(&mut body).each_slot(&mut |slot| slot.0 += first);
    let bindings = body.params.into_iter().zip(arguments).rev();
    *expr = bindings.fold(body.expr, |scope, (param, argument): (_, Option<Expr>)| {
        let value = argument.or(param.default).unwrap_or_default();
        Expr::new(Kind::Let(Box::new(Let::new(param.slot, value, scope))), expr.at)
    });
}

/// The supplied value of each parameter. `None` if the call has to stay a call.
fn template_arguments(call: &mut CallTemplate, body: &Body, scope: &Scope) -> Option<Vec<Option<Expr>>> {
    let is_supplied = |param: &flong_sef::Param| call.params.iter().any(|given| given.name == param.name);
    // Arguments are evaluated in another order, or not at all.
    let is_simple = call.params.iter().all(|given| !given.tunnel && scope.can_drop(&given.value));
    if !is_simple || !body.params.iter().all(|param| param.default.is_some() || is_supplied(param)) {
        return None;
    }
    let argument =
        |param: &flong_sef::Param| Some(call.params.iter_mut().find(|it| it.name == param.name)?.value.take());
    Some(body.params.iter().map(argument).collect())
}
