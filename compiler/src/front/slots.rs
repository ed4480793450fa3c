//! Gives every variable a slot of its own.
//!
//! A front end may write one expression twice, as it does the predicate of the pattern `(a|b)[p]`. The later phases
//! keep what they know of a variable by its slot, so the variables of each copy get new ones.

use std::sync::Arc;

use flong_sef::{Kind, Part, Slot};

use crate::analysis::code::CodeMut;

/// Afterwards, and until the frame is laid out, the code's `slots` is one more than its highest slot.
pub(crate) fn separate_variables(code: &mut CodeMut) {
    let mut count = 0;
    code.each_slot(&mut |slot| count = count.max(slot.0 + 1));
    // For each slot as written, the one that its latest binding was given.
    let mut latest = vec![None::<Slot>; count as usize];
    let mut renumber = |slot: &mut Slot, binds: bool| {
        let latest = &mut latest[slot.index()];
        if binds {
            *latest = Some(latest.map_or(*slot, |_| Slot(count)));
            count += u32::from(*latest != Some(*slot));
        }
        *slot = latest.unwrap_or(*slot);
    };
    for root in code.roots_mut() {
        root.walk_mut(&mut |expr| {
            if let Kind::InlineFunction(function) = &mut expr.kind {
                Arc::make_mut(function).body.params.iter_mut().for_each(|param| renumber(&mut param.slot, true));
            }
            expr.each_part_mut(&mut |part| match part {
                Part::Binds(slot, _) => renumber(slot, true),
                Part::Reads(slot) | Part::Assigns(slot) => renumber(slot, false),
                // The alternatives of a pattern share the slot of `current()`, which no phase moves.
                Part::Pattern(_) | Part::Operand(..) | Part::Name(_) | Part::Refers(_) => {}
            });
        });
    }
    code.set_slots(count as usize);
}
