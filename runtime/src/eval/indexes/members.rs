//! What is kept about a long value that many evaluations ask about, wherever in the code they are.

use flong_atomic::Result;
use flong_sef::{Compare, CompareOp, Expr, Kind, Memo, ns};

use super::index::{Found, Index, KeyValues};
use super::inputs::{Identity, Token};
use super::keys::{Comparison, Rules};
use super::select::{ALL_POSITIONS, Table};
use super::store::{Keeper, Kept, Name};
use crate::eval::Context;
use crate::model::{Item, Sequence};

/// Shorter values are scanned quicker than what is kept about them is found.
pub(crate) const FEWEST_MEMBERS: usize = 16;
/// Building an index costs about as much as this many scans, each of which only compares.
const SCANS_BEFORE_INDEXING: u32 = 7;
const USES_BEFORE_KEEPING: u32 = 3;

/// Whether evaluating it again costs nothing, and gives the very same items.
fn is_held(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Variable(_) | Kind::Global(_) | Kind::Memo(_) => true,
        Kind::Call(call) => call.name.is(ns::FN, "current-group"),
        _ => false,
    }
}

fn name_of(keeper: Keeper, value: Sequence) -> Name {
    (keeper, Identity::from_iter([Token::of_many(value)]))
}

impl Context<'_> {
    /// The result of a general comparison, if its longer operand has an index or has earned one.
    #[inline(never)]
    pub(crate) fn compare_with_members(&self, it: &Compare, left: &[Item], right: &[Item]) -> Option<bool> {
        let (long, short, op) =
            if left.len() > right.len() { (&it.left, right, it.op) } else { (&it.right, left, it.op.mirrored()) };
        if op == CompareOp::Ne || it.statics.collation.is_some() || !is_held(long) {
            return None;
        }
        let (indexes, members) = (&self.state.caches.indexes, self.sequence(long).ok()?);
        let name = name_of(Keeper::comparison(op, it.statics.backwards), members.clone());
        let Some(Kept::Table(table)) = indexes.get(&name) else {
            if indexes.charge(&name, 0).scans >= SCANS_BEFORE_INDEXING {
                indexes.keep(name, Kept::Table(Table::new(members)));
            }
            return None;
        };
        let comparison = Comparison::new(op, if it.statics.backwards { Rules::Backwards } else { Rules::General });
        let probes = [comparison.probe(short).ok()?];
        let index = table.index(0, &probes, || {
            // All the members' values are the keys of one item.
            let mut keys = KeyValues::default();
            comparison.add_values(&members, &mut keys.values).ok()?;
            keys.ends.push(keys.values.len());
            Index::build(&[0], &[(comparison, keys)], &probes, &|| self.timezone())
        })?;
        let mut found = Found::new();
        index.find(&probes, &ALL_POSITIONS, &mut found)?;
        Some(found.iter_mut().any(|matches| matches.next(false).is_some()))
    }

    /// What `sort` makes of the long value of an operand: its nodes in document order.
    #[inline(never)]
    pub(crate) fn ordered_members(
        &self,
        operand: &Expr,
        value: Sequence,
        sort: &dyn Fn(Sequence) -> Result<Sequence>,
    ) -> Result<Sequence> {
        if !is_held(operand) {
            return sort(value);
        }
        self.kept_value(name_of(Keeper::DocumentOrder, value.clone()), &|| sort(value.clone()))
    }

    /// The value of a memo for a tree that it has been asked about in turn with others.
    pub(crate) fn memo_for_tree(&self, memo: &Memo, tree: u64) -> Result<Sequence> {
        let name = (Keeper::Memo(memo.id), Identity::from_iter([Token::Node(tree, (0, 0))]));
        self.kept_value(name, &|| self.sequence(&memo.value))
    }

    fn kept_value(&self, name: Name, compute: &dyn Fn() -> Result<Sequence>) -> Result<Sequence> {
        let indexes = &self.state.caches.indexes;
        if let Some(Kept::Value(value)) = indexes.get(&name) {
            return Ok(value);
        }
        let value = compute()?;
        if indexes.charge(&name, 0).scans >= USES_BEFORE_KEEPING {
            indexes.keep(name, Kept::Value(value.clone()));
        }
        Ok(value)
    }
}
