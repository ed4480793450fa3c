//! The derived flags, each of which spares the interpreter work that the front end's cautious value would ask for.

use flong_sef::{Expr, ItemType, Kind, Let, Part, Pattern, Predicate};

use crate::analysis::Scope;
use crate::analysis::effects::Effects;
use crate::analysis::liveness::{Usage, each_read};
use crate::analysis::walk::Place;

pub(super) fn derive(expr: &mut Expr, place: Place, scope: &Scope, usages: &[Usage]) {
    // A streamed selection has no known size, and the streamability analysis has seen that nothing asks for it.
    let is_sized = |body: &Expr| !place.is_held && scope.effects(body).has(Effects::SIZE);
    match &mut expr.kind {
        Kind::SimpleMap(map) => map.sized = is_sized(&map.body),
        Kind::Iterate(iterate) => iterate.sized = is_sized(&iterate.body),
        Kind::Filter(filter) => filter.predicate.sized &= !place.is_held,
        Kind::Let(binding) => binding.lazy = is_lazy(binding, usages[binding.slot.index()], place, scope),
        Kind::Number(number) => {
            number.context_free = number.count.iter_mut().chain(&mut number.from).all(|it| is_closed(it, scope))
        }
        _ => {}
    }
}

pub(super) fn derive_for_predicate(predicate: &mut Predicate, item: &ItemType, scope: &Scope) {
    let effects = scope.effects(&predicate.test);
    predicate.numeric = scope.shape(&predicate.test, item).may_be_number();
    predicate.sized = effects.has(Effects::SIZE);
    predicate.positional = predicate.numeric || effects.has(Effects::POSITION | Effects::SIZE);
    // The flag now says what `boolean(…)` did.
    if let Kind::And(operands) = &mut predicate.test.kind
        && let [only] = &mut operands[..]
    {
        predicate.test = only.take();
    }
}

/// A variable is computed on first use unless that use is certain. This is so even without the optimizer, since
/// stylesheets count on a variable that is not read raising no error.
fn is_lazy(binding: &Let, usage: Usage, place: Place, scope: &Scope) -> bool {
    let is_at_hand = match binding.value.kind {
        Kind::Current => true,
        Kind::ContextItem | Kind::ContextPosition | Kind::ContextSize => place.has_focus,
        _ => false,
    };
    !usage.is_certain && !usage.is_tried && !is_at_hand && scope.can_drop(&binding.value)
}

/// Whether a pattern reads no variable that it does not bind and nothing else that changes, and has no effect.
fn is_closed(pattern: &mut Pattern, scope: &Scope) -> bool {
    let (mut bound, mut is_closed) = (Vec::new(), true);
    pattern.each_slot_mut(&mut |slot| bound.push(*slot));
    pattern.each_operand(&mut |root, _| {
        root.walk(&mut |expr| {
            expr.each_part(&mut |part| {
                if let Part::Binds(slot, _) = part {
                    bound.push(*slot);
                }
            })
        });
        each_read(root, &mut |slot| is_closed &= bound.contains(&slot));
        is_closed &= !scope.effects(root).has(Effects::XSLT_CONTEXT | Effects::ACTS);
    });
    is_closed
}
