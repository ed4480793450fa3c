//! Looks up constant keys in maps that are written out, while compiling.
//!
//! Generated stylesheets keep their settings so, and ask for one before each thing that they do.

use flong_runtime::{Atomic, Item, Map, Sequence};
use flong_sef::{Expr, Kind, Slot, ns, with_stack};
use foldhash::HashMap;

use super::constant::{Evaluator, literals};
use crate::analysis::lookups::is_constant;

/// The local variables that hold such maps.
pub(super) struct Tables<'a> {
    maps: HashMap<Slot, Map>,
    evaluator: &'a Evaluator,
    follows_xslt1: bool,
    /// Some look-up has been replaced, so a variable may no longer be read.
    pub was_used: bool,
}

impl<'a> Tables<'a> {
    pub fn new(evaluator: &'a Evaluator, follows_xslt1: bool) -> Tables<'a> {
        Tables { maps: HashMap::default(), evaluator, follows_xslt1, was_used: false }
    }

    /// Notes a variable. A map that can't be made is left to fail if it is ever read.
    pub fn declare(&mut self, slot: Slot, value: &Expr) {
        if is_written_out(value)
            && let Some([Item::Map(map)]) = self.evaluator.evaluate(value.clone(), self.follows_xslt1).as_deref()
        {
            self.maps.insert(slot, map.clone());
        }
    }

    /// Puts its value in place of `map:get($m, k)`, `$m(k)` or `$m?k`.
    pub fn look_up(&mut self, expr: &mut Expr) {
        let Some((Kind::Variable(slot), key)) = map_and_key(&expr.kind) else { return };
        let (map, key) = match (self.maps.get(slot), key) {
            (Some(map), Kind::String(text)) => (map, Atomic::string(&**text)),
            (Some(map), Kind::Integer(value)) => (map, Atomic::integer(*value)),
            _ => return,
        };
        if let Some(value) = literals(map.get(&key).unwrap_or(&Sequence::EMPTY), expr.at) {
            (expr.kind, self.was_used) = (value, true);
        }
    }
}

fn map_and_key(kind: &Kind) -> Option<(&Kind, &Kind)> {
    let (map, key) = match kind {
        Kind::Call(call) if call.name.is(ns::MAP, "get") => (call.args.first()?, call.args.get(1)?),
        Kind::DynamicCall(it) if it.1.len() == 1 => (&it.0, it.1[0].as_ref()?),
        Kind::Lookup(it) => (&it.0, it.1.as_ref()?),
        _ => return None,
    };
    Some((&map.kind, &key.kind))
}

/// Whether it makes maps of constants, and does nothing else.
fn is_written_out(expr: &Expr) -> bool {
    with_stack(|| match &expr.kind {
        Kind::MapConstructor(entries, _) => entries.iter().flatten().all(is_constant),
        Kind::Coerce(it) => is_written_out(&it.0),
        Kind::MergeMaps(content) => is_written_out(content),
        Kind::Sequence(parts) => parts.iter().all(is_written_out),
        _ => false,
    })
}
