//! An index of some items for comparisons that must all hold.
//!
//! The keys of the equalities together name a *group*, whose *entries* are in the order of the items. If there are
//! other comparisons, each group's entries are also *ranked* by the key of the first.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use flong_atomic::Atomic;
use flong_sef::CompareOp;
use foldhash::HashMap;
use smallvec::SmallVec;

use super::keys::{Comparison, Key, Reading, Sorts, Values};
use crate::model::Item;

/// With several keys for each of several equalities, an item or a probe is in at most this many groups.
const MOST_COMBINATIONS: usize = 64;

type Keys = SmallVec<[Key; 1]>;

pub(super) struct Index {
    /// For each comparison: the sorts of its keys, and how they were read.
    comparisons: Vec<(Comparison, Sorts, Reading)>,
    timezone: i16,
    /// Each group's number, by its keys.
    numbers: HashMap<Keys, u32>,
    /// Where each group's entries start, and where the last ends.
    starts: Vec<u32>,
    /// By entry: the position of its item.
    pub positions: Vec<u32>,
    columns: Vec<Column>,
    /// By rank: the entry.
    ranked: Vec<u32>,
    /// The ranks are the entries.
    is_in_order: bool,
    /// No column's keys fall within a group, so the entries that pass are a range of ranks.
    is_monotonic: bool,
    /// By entry, an aggregate up to it. `None` if there can't be any.
    pub totals: OnceCell<Option<Vec<Option<Atomic>>>>,
}

/// The keys for one of `<`, `<=`, `>` and `>=`.
struct Column {
    op: CompareOp,
    /// By entry: of its item's keys, the one that is likeliest to pass.
    keys: Vec<Key>,
    /// By rank: for `>`, the entry with the greatest key up to there, and for `<` that with the least from there on.
    /// These rise with the rank even if the keys don't, so a search among them rules out one end of a group.
    extremes: Vec<u32>,
}

/// The values of one comparison's key for a list of items.
#[derive(Default)]
pub(super) struct KeyValues {
    pub values: Vec<Item>,
    /// Where each item's values end.
    pub ends: Vec<usize>,
}

fn wants_greater(op: CompareOp) -> bool {
    matches!(op, CompareOp::Gt | CompareOp::Ge)
}

/// Each way to extend one of `known` by one of `keys`.
fn combine(mut known: SmallVec<[Keys; 1]>, mut keys: Keys) -> Option<SmallVec<[Keys; 1]>> {
    if let ([only], 1) = (&mut known[..], keys.len()) {
        only.extend(keys.pop());
        return Some(known);
    }
    keys.sort_unstable();
    keys.dedup();
    let extended = |start: &Keys, key: &Key| start.iter().chain([key]).cloned().collect();
    (known.len() <= 1 || keys.len() <= 1 || known.len() * keys.len() <= MOST_COMBINATIONS)
        .then(|| known.iter().flat_map(|start| keys.iter().map(move |key| extended(start, key))).collect())
}

impl Index {
    /// For the items at `positions`, which are ascending, and for probes of the sorts of `probes`.
    pub fn build(
        positions: &[u32],
        keyed: &[(Comparison, KeyValues)],
        probes: &[Values],
        timezone: &dyn Fn() -> i16,
    ) -> Option<Index> {
        let mut comparisons = Vec::new();
        for ((comparison, keys), probe) in keyed.iter().zip(probes) {
            let sorts = Sorts::of(&keys.values);
            comparisons.push((*comparison, sorts, comparison.reading(sorts, Sorts::of(probe))?));
        }
        let timezone = if comparisons.iter().any(|it| matches!(it.2, Reading::Instant(_))) { timezone() } else { 0 };
        let mut numbers = HashMap::<Keys, u32>::default();
        // Each entry's group and position, and the columns' keys, before they are put in order.
        let (mut entries, mut column_keys) = (Vec::new(), Vec::new());
        for (at, &position) in positions.iter().enumerate() {
            let (mut groups, mut own) = (SmallVec::from_buf([Keys::new()]), SmallVec::<[Key; 2]>::new());
            for ((comparison, _, reading), (_, all)) in comparisons.iter().zip(keyed) {
                let values = &all.values[at.checked_sub(1).map_or(0, |before| all.ends[before])..all.ends[at]];
                let keys = comparison.keys(values, *reading, comparison.needs_one_key, timezone)?;
                match comparison.op {
                    op if op == CompareOp::Eq || keys.is_empty() => groups = combine(groups, keys)?,
                    op if wants_greater(op) => own.extend(keys.into_iter().max()),
                    _ => own.extend(keys.into_iter().min()),
                }
            }
            for group in groups {
                let next = numbers.len() as u32;
                entries.push((*numbers.entry(group).or_insert(next), position));
                column_keys.extend(own.iter().cloned());
            }
        }
        let mut order: Vec<u32> = (0..u32::try_from(entries.len()).ok()?).collect();
        order.sort_by_key(|&entry| entries[entry as usize].0);
        let mut starts = vec![0; numbers.len() + 1];
        order.iter().zip(1..).for_each(|(&entry, end)| starts[entries[entry as usize].0 as usize + 1] = end);
        let ops: Vec<_> = comparisons.iter().map(|it| it.0.op).filter(|op| *op != CompareOp::Eq).collect();
        let column = |(number, &op): (usize, &CompareOp)| {
            let keys = order.iter().map(|&entry| column_keys[entry as usize * ops.len() + number].clone()).collect();
            Column { op, keys, extremes: Vec::new() }
        };
        let mut index = Index {
            comparisons,
            timezone,
            numbers,
            starts,
            positions: order.iter().map(|&entry| entries[entry as usize].1).collect(),
            columns: ops.iter().enumerate().map(column).collect(),
            ranked: Vec::new(),
            is_in_order: true,
            is_monotonic: true,
            totals: OnceCell::new(),
        };
        index.rank();
        Some(index)
    }

    pub fn groups(&self) -> impl Iterator<Item = Range<usize>> + use<'_> {
        self.starts.windows(2).map(|pair| pair[0] as usize..pair[1] as usize)
    }

    fn rank(&mut self) {
        let Some(first) = self.columns.first() else { return };
        let groups: Vec<_> = self.groups().collect();
        let mut ranked: Vec<u32> = (0..self.positions.len() as u32).collect();
        groups.iter().for_each(|group| ranked[group.clone()].sort_by_key(|&entry| &first.keys[entry as usize]));
        self.is_in_order = ranked.is_sorted();
        for Column { op, keys, extremes } in &mut self.columns {
            extremes.clone_from(&ranked);
            let key = |entry: u32| &keys[entry as usize];
            for group in &groups {
                let extremes = &mut extremes[group.clone()];
                self.is_monotonic &= extremes.is_sorted_by_key(|&entry| key(entry));
                if wants_greater(*op) {
                    (1..extremes.len()).for_each(|at| {
                        extremes[at] = std::cmp::max_by_key(extremes[at - 1], extremes[at], |it| key(*it))
                    });
                } else {
                    (1..extremes.len()).rev().for_each(|at| {
                        extremes[at - 1] = std::cmp::min_by_key(extremes[at - 1], extremes[at], |it| key(*it));
                    });
                }
            }
        }
        self.ranked = ranked;
    }

    /// Whether its keys were read in the way that these probes need.
    pub fn serves(&self, probes: &[Values]) -> bool {
        self.comparisons.iter().zip(probes).all(|((comparison, keys, reading), probe)| {
            let sorts = Sorts::of(probe);
            sorts.is_empty() || comparison.reading(*keys, sorts) == Some(*reading)
        })
    }

    /// Adds the entries that pass to `found`, among those with a position in `window`. It must serve the probes.
    pub fn find(self: &Rc<Index>, probes: &[Values], window: &Range<u32>, found: &mut Found) -> Option<()> {
        let (mut groups, mut bounds) = (SmallVec::from_buf([Keys::new()]), Vec::new());
        for ((comparison, _, reading), probe) in self.comparisons.iter().zip(probes) {
            let keys = comparison.keys(probe, *reading, comparison.needs_one_probe, self.timezone)?;
            match comparison.op {
                op if op == CompareOp::Eq || keys.is_empty() => groups = combine(groups, keys)?,
                op if wants_greater(op) => bounds.extend(keys.into_iter().min()),
                _ => bounds.extend(keys.into_iter().max()),
            }
        }
        for number in groups.iter().filter_map(|group| self.numbers.get(group)) {
            let group = self.starts[*number as usize] as usize..self.starts[*number as usize + 1] as usize;
            let positions = &self.positions[group.clone()];
            let from = |position| match position {
                0 => group.start,
                u32::MAX => group.end,
                _ => group.start + positions.partition_point(|&it| it < position),
            };
            let (mut entries, mut ranks) = (from(window.start)..from(window.end), group.clone());
            for (Column { op, keys, extremes }, bound) in self.columns.iter().zip(&bounds) {
                let is_low = |entry: &u32| op.test(&keys[*entry as usize], bound) != wants_greater(*op);
                let cut = ranks.start + extremes[ranks.clone()].partition_point(is_low);
                ranks = if wants_greater(*op) { cut..ranks.end } else { ranks.start..cut };
            }
            let mut search = Search::All;
            if self.is_in_order {
                entries = entries.start.max(ranks.start)..entries.end.min(ranks.end);
            }
            if !(self.is_in_order && self.is_monotonic) {
                let is_exact = self.is_monotonic && entries == group;
                search = Search::Testing { steps: ranks.len(), ranks, bounds: bounds.clone(), is_exact };
            }
            found.push(Matches { index: self.clone(), entries, search });
        }
        Some(())
    }

    fn passes(&self, entry: usize, bounds: &[Key]) -> bool {
        self.columns.iter().zip(bounds).all(|(column, bound)| column.op.test(&column.keys[entry], bound))
    }
}

/// An item may be in several.
pub(super) type Found = SmallVec<[Matches; 1]>;

/// The entries of one group that pass. They are taken from one end.
pub(super) struct Matches {
    pub index: Rc<Index>,
    /// Those that are left.
    pub entries: Range<usize>,
    search: Search,
}

enum Search {
    /// All the entries pass.
    All,
    /// They are tested in turn, for a consumer that stops early, until that has cost as much as sorting `ranks` will.
    /// Only those may pass, and all of them do if it `is_exact`.
    Testing { steps: usize, ranks: Range<usize>, bounds: Vec<Key>, is_exact: bool },
    /// The entries that pass, with the next one last.
    Sorted(Vec<u32>),
}

impl Matches {
    /// The position of the next item.
    pub fn next(&mut self, is_reversed: bool) -> Option<u32> {
        let Matches { index, entries, search } = self;
        loop {
            let mut step = || if is_reversed { entries.next_back() } else { entries.next() };
            let entry = match search {
                Search::All => step()?,
                Search::Sorted(rest) => rest.pop()? as usize,
                Search::Testing { steps: 0, ranks, bounds, .. } => {
                    let passes =
                        |entry: &u32| entries.contains(&(*entry as usize)) && index.passes(*entry as usize, bounds);
                    let mut rest: Vec<u32> = index.ranked[ranks.clone()].iter().copied().filter(passes).collect();
                    rest.sort_unstable_by_key(|&entry| if is_reversed { entry } else { !entry });
                    *search = Search::Sorted(rest);
                    continue;
                }
                Search::Testing { steps, bounds, .. } => {
                    *steps -= 1;
                    match step()? {
                        entry if index.passes(entry, bounds) => entry,
                        _ => continue,
                    }
                }
            };
            return Some(index.positions[entry]);
        }
    }

    /// How many there are, if that is known without a loop. None may have been taken.
    pub fn known_count(&self) -> Option<usize> {
        match &self.search {
            Search::All => Some(self.entries.len()),
            Search::Testing { ranks, is_exact: true, .. } => Some(ranks.len()),
            _ => None,
        }
    }

    /// Whether the item at a position is among them.
    pub fn has(&self, position: u32) -> bool {
        let Some(positions) = self.index.positions.get(self.entries.clone()) else { return false };
        positions.binary_search(&position).is_ok_and(|at| match &self.search {
            Search::All => true,
            Search::Testing { bounds, .. } => self.index.passes(self.entries.start + at, bounds),
            Search::Sorted(rest) => rest.contains(&((self.entries.start + at) as u32)),
        })
    }
}
