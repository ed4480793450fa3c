//! Takes slices of a value that is in memory, for a predicate that only compares `position()` with numbers.
//!
//! The optimizer does so for a bound that it knows to be an integer. This finds out when the value is wanted, and so
//! also serves `last()`, parameters without a type, `!=` and ranges.

use std::ops::Range;

use flong_atomic::{Atomic, Result};
use flong_sef::{CompareOp, Expr, Filter, Kind, Predicate};

use crate::eval::{Context, is_in_memory};
use crate::model::value::SHORT;
use crate::model::{Item, Sequence};

/// The operator and the bound, if a test compares `position()` with something that is the same for each item.
fn comparison(test: &Expr) -> Option<(CompareOp, &Expr)> {
    fn is_fixed(expr: &Expr) -> bool {
        match &expr.kind {
            Kind::Integer(_) | Kind::Double(_) | Kind::ContextSize | Kind::Variable(_) | Kind::Global(_) => true,
            Kind::Count(operand) | Kind::NumberValue(operand) => flong_sef::with_stack(|| is_fixed(operand)),
            Kind::Arithmetic(it) => flong_sef::with_stack(|| is_fixed(&it.left) && is_fixed(&it.right)),
            _ => false,
        }
    }
    if let Kind::GeneralCompare(it) = &test.kind
        && let (Kind::ContextPosition, CompareOp::Eq, Kind::Range(ends)) = (&it.left.kind, it.op, &it.right.kind)
    {
        return ends.iter().all(is_fixed).then_some((it.op, &it.right));
    }
    let (Kind::GeneralCompare(it) | Kind::ValueCompare(it)) = &test.kind else { return None };
    match (&it.left.kind, &it.right.kind) {
        (Kind::ContextPosition, _) => Some((it.op, &it.right)),
        (_, Kind::ContextPosition) => Some((it.op.mirrored(), &it.left)),
        _ => None,
    }
    .filter(|(_, bound)| is_fixed(bound))
}

/// The tests that an item must all pass.
fn tests_of(predicate: &Predicate) -> &[Expr] {
    if let Kind::And(tests) = &predicate.test.kind { tests } else { std::slice::from_ref(&predicate.test) }
}

/// Whether a filter is of that kind.
#[inline]
pub(crate) fn can_be_sliced(Filter { base, predicate }: &Filter) -> bool {
    is_in_memory(base) && tests_of(predicate).iter().all(|test| comparison(test).is_some())
}

impl Context<'_> {
    /// Whether a filter [can be sliced](can_be_sliced), and that is allowed.
    #[inline]
    pub(crate) fn takes_slices(&self, filter: &Filter) -> bool {
        self.has_indexes() && can_be_sliced(filter)
    }

    /// The value of a filter that [takes slices](Self::takes_slices).
    #[inline(never)]
    pub(crate) fn slices(&self, Filter { base, predicate }: &Filter) -> Result<Sequence> {
        self.with_sequence(base, |items| {
            let mut kept = Sequence::EMPTY;
            if let Some(ranges) = self.passing(items, tests_of(predicate))? {
                ranges.into_iter().for_each(|range| kept.append(items.slice(range)));
                return Ok(kept);
            }
            for (item, position) in items.iter().zip(1..) {
                self.shared().tick()?;
                if self.with_focus(item, position, items.len()).passes(predicate)? {
                    kept.push(item.clone());
                }
            }
            Ok(kept)
        })
    }

    /// The indices of the items that pass all the tests. `None` if there are few items, or a bound is no whole number.
    fn passing(&self, items: &Sequence, tests: &[Expr]) -> Result<Option<Vec<Range<usize>>>> {
        let Some(first) = items.at(0).filter(|_| items.len() > SHORT / 4) else { return Ok(None) };
        let (cx, len) = (self.with_focus(&first, 1, items.len()), items.len());
        let mut ranges = Vec::from_iter(Some(0..len));
        for (op, bound) in tests.iter().filter_map(comparison) {
            // A bound is read only if some item has passed the tests before it.
            if ranges.is_empty() {
                break;
            }
            let Some([least, most]) = cx.whole_bounds(bound)? else { return Ok(None) };
            // How many positions are below the bound, and how many are not above it.
            let [below, up_to] = [least.saturating_sub(1), most].map(|count| count.clamp(0, len as i64) as usize);
            let passing = match op {
                CompareOp::Lt => [0..below, 0..0],
                CompareOp::Le => [0..up_to, 0..0],
                CompareOp::Eq => [below..up_to, 0..0],
                CompareOp::Ge => [below..len, 0..0],
                CompareOp::Gt => [up_to..len, 0..0],
                CompareOp::Ne => [0..below, up_to..len],
            };
            let both = |a: Range<usize>| passing.clone().map(|b| a.start.max(b.start)..a.end.min(b.end));
            ranges = ranges.into_iter().flat_map(both).filter(|range| !range.is_empty()).collect();
        }
        Ok(Some(ranges))
    }

    /// The first and the last of a range, or a whole number twice.
    fn whole_bounds(&self, bound: &Expr) -> Result<Option<[i64; 2]>> {
        if let Kind::Range(ends) = &bound.kind {
            return Ok(match self.range(ends).map_err(|error| error.at(bound.at))? {
                (_, 0) => Some([1, 0]),
                (Atomic::Integer(start, _), len) => start.checked_add_unsigned(len as u64 - 1).map(|end| [start, end]),
                _ => None,
            });
        }
        Ok(match self.sequence(bound)?.into_single() {
            Ok(Item::Atomic(Atomic::Integer(bound, _))) => Some([bound; 2]),
            Ok(Item::Atomic(Atomic::Double(bound))) if bound.fract() == 0.0 => Some([bound as i64; 2]),
            _ => None,
        })
    }
}
