//! Compares one value with a sequence that a loop keeps adding to, by the index that all its versions share.

use flong_sef::{Compare, CompareOp, Expr, Kind};

use crate::eval::Context;
use crate::model::Item;
use crate::model::value::SHORT;

/// Whether evaluating it again costs nothing, and gives the very same items.
fn is_held(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Lookup(it) => {
            matches!((&it.0.kind, it.1.as_ref().map(|key| &key.kind)), (Kind::Variable(_), Some(Kind::String(_))))
        }
        other => matches!(other, Kind::Variable(_) | Kind::Global(_)),
    }
}

impl Context<'_> {
    /// The result of a general comparison whose operands have these values, if an index can tell.
    #[inline]
    pub(super) fn find_in_growing(&self, it: &Compare, left: &[Item], right: &[Item]) -> Option<bool> {
        match (left, right) {
            _ if left.len() + right.len() <= SHORT || !self.has_indexes() => None,
            ([wanted], _) => self.find_by_index(it, wanted, &it.right),
            (_, [wanted]) => self.find_by_index(it, wanted, &it.left),
            _ => None,
        }
    }

    #[inline(never)]
    fn find_by_index(&self, it: &Compare, wanted: &Item, items: &Expr) -> Option<bool> {
        // XPath 1.0 compares integers as doubles.
        let is_exact = it.statics.collation.is_none() && (!it.statics.backwards || wanted.as_text().is_some());
        if it.op != CompareOp::Eq || !is_exact || !is_held(items) {
            return None;
        }
        self.with_sequence(items, |items| Ok(items.has_equal(wanted))).ok()?
    }
}
