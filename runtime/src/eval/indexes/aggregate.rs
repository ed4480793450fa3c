//! Aggregates that come again for the same inputs, and those that run along an axis.

use std::cmp::Ordering;

use flong_atomic::{Atomic, Collation, Result, arithmetic, order};
use flong_sef::{ArithmeticOp, Call, Expr, ns};

use super::index::Index;
use super::inputs::{Identity, Inputs};
use super::plan::Plan;
use super::select::Selected;
use super::selection::{Selection, Source};
use super::store::{Keeper, Kept};
use super::{LEAST_WORK, Want};
use crate::eval::Context;
use crate::model::{Item, Sequence};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fold {
    Count,
    Sum,
    /// The value that is in this order to all others.
    Extreme(Ordering),
}

impl Fold {
    pub fn named(call: &Call) -> Option<Fold> {
        match call.name.local() {
            _ if call.name.uri() != ns::FN => None,
            "sum" => Some(Fold::Sum),
            "max" => Some(Fold::Extreme(Ordering::Greater)),
            "min" => Some(Fold::Extreme(Ordering::Less)),
            _ => None,
        }
    }
}

/// An aggregate of the nodes on one side of a node. It is worked out for all nodes at once, from the far end.
pub(super) struct Running {
    pub fold: Fold,
    /// What each node adds.
    pub values: Expr,
    /// What the context node adds after them.
    pub own: Option<Expr>,
    /// The values are sorted into document order.
    pub is_sorted: bool,
}

/// A total in the making. It refuses the numbers with which it might differ from that of the function.
struct Total {
    fold: Fold,
    /// The numbers come in the order in which the function would get them, and not in the opposite one.
    is_as_written: bool,
    value: Option<Atomic>,
    /// The sum of the doubles without their signs.
    magnitude: f64,
}

impl Total {
    fn add_all(&mut self, values: &[Item]) -> Option<()> {
        let is_as_written = self.is_as_written;
        let add = |value: &Item| self.add(value.as_atomic()?);
        if is_as_written { values.iter().try_for_each(add) } else { values.iter().rev().try_for_each(add) }
    }

    fn add(&mut self, number: &Atomic) -> Option<()> {
        let number = match number {
            Atomic::Untyped(_) => number.to_numeric().ok()?,
            Atomic::Integer(..) | Atomic::Decimal(_) | Atomic::Double(_) => number.clone(),
            _ => return None,
        };
        let is_double = |value: &Atomic| matches!(value, Atomic::Double(_));
        let is_mixed = self.value.as_ref().is_some_and(|value| is_double(value) != is_double(&number));
        // Doubles give the same sum in any order only while nothing is rounded.
        let mut is_exact = !is_mixed;
        if let Atomic::Double(value) = number {
            self.magnitude += value.abs();
            is_exact &= value.fract() == 0.0 && self.magnitude < (1u64 << f64::MANTISSA_DIGITS) as f64;
        }
        self.value = Some(match (self.fold, self.value.take()) {
            (Fold::Extreme(_), _) if is_mixed || number.is_nan() => return None,
            (Fold::Sum, _) if !self.is_as_written && !is_exact => return None,
            (_, None) => number,
            (Fold::Count | Fold::Sum, Some(sum)) => arithmetic(ArithmeticOp::Add, &sum, &number, 0).ok()?,
            // Of equal values, which may differ in type or sign, the function gives the first.
            (Fold::Extreme(wanted), Some(best)) => match order(&number, &best, &Collation::CODEPOINT, 0).ok()? {
                relation if relation == wanted || (relation.is_eq() && !self.is_as_written) => number,
                _ => best,
            },
        });
        Some(())
    }
}

impl Context<'_> {
    /// A value is kept when it has been costly twice.
    pub(super) fn remembered(&self, plan: &Plan, inputs: &Inputs, want: Want) -> Result<bool> {
        let (indexes, mut name) = (&self.state.caches.indexes, (Keeper::Plan(plan.id), Identity::new()));
        if self.speculate(plan, 0, || self.identify(inputs, &mut name.1)) != Some(true) {
            return self.plainly(&plan.plain, want);
        }
        if let Some(Kept::Value(value)) = indexes.get(&name) {
            drop(name);
            return want.give(value);
        }
        let (value, work) = self.measure(|| self.sequence(&plan.plain));
        let value = value?;
        if work >= LEAST_WORK && indexes.charge(&name, work).scans > 1 {
            indexes.keep(name, Kept::Value(value.clone()));
        }
        want.give(value)
    }

    pub(super) fn running_total(
        &self,
        plan: &Plan,
        selection: &Selection,
        running: &Running,
        selected: &Selected,
    ) -> Option<Sequence> {
        let is_from_start = !matches!(selection.source, Source::Sideways { axis, .. } if !axis.is_reverse());
        let mut total = match &selected.found[..] {
            [] => None,
            [only] => {
                if only.index.totals.get().is_none() {
                    let build = || self.totals(selection, running, selected, &only.index, is_from_start);
                    let totals = self.speculate(plan, selected.table.items.len() as u64, build).flatten();
                    only.index.totals.get_or_init(|| totals);
                }
                let (totals, mut entries) = (only.index.totals.get()?.as_ref()?, only.entries.clone());
                let nearest = match is_from_start {
                    true => entries.rfind(|&entry| !selected.is_ancestor(only.index.positions[entry])),
                    false => entries.next(),
                };
                nearest.and_then(|entry| totals[entry].clone())
            }
            _ => return None,
        };
        if let Some(own) = &running.own {
            let mut rest = Total { fold: running.fold, is_as_written: true, value: total, magnitude: 0.0 };
            let values =
                self.speculate(plan, 0, || self.addends(running.fold, own)).filter(|_| !selected.is_reversed)?;
            total = rest.add_all(&values).map(|()| rest.value)?;
        }
        Some(match running.fold {
            Fold::Count | Fold::Sum => total.unwrap_or(Atomic::integer(0)).into(),
            Fold::Extreme(_) => total.into(),
        })
    }

    fn addends(&self, fold: Fold, values: &Expr) -> Result<Sequence> {
        if fold == Fold::Count { Ok(self.count(values)?.into()) } else { self.sequence(values)?.atomized() }
    }

    /// For each entry, the total of its group from the start up to it, or else from the end back to it.
    fn totals(
        &self,
        selection: &Selection,
        running: &Running,
        selected: &Selected,
        index: &Index,
        is_from_start: bool,
    ) -> Result<Option<Vec<Option<Atomic>>>> {
        let items = &*selected.table.items;
        let is_apart = |pair: &[Item]| matches!(pair, [Item::Node(a), Item::Node(b)] if a < b && !a.contains(b));
        if (running.is_sorted || selected.below.is_some()) && !items.windows(2).all(is_apart) {
            return Ok(None);
        }
        let mut totals = vec![None; index.positions.len()];
        for mut group in index.groups() {
            let is_as_written = is_from_start && !selected.is_reversed;
            let mut total = Total { fold: running.fold, is_as_written, value: None, magnitude: 0.0 };
            while let Some(entry) = if is_from_start { group.next() } else { group.next_back() } {
                let item = &items[index.positions[entry] as usize];
                if total
                    .add_all(&self.about(selection, item, |cx| cx.addends(running.fold, &running.values))?)
                    .is_none()
                {
                    return Ok(None);
                }
                totals[entry].clone_from(&total.value);
            }
        }
        Ok(Some(totals))
    }
}
