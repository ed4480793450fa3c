//! What one transformation has built, and what it has spent without.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;
use std::rc::Rc;

use flong_sef::CompareOp;
use foldhash::HashMap;

use super::inputs::Identity;
use super::select::Table;
use crate::model::Sequence;

/// With this many, what has not been used lately is dropped. After that it happens whenever the rest has doubled.
const FIRST_SWEEP: usize = 32;
/// All are forgotten when there are this many.
const MOST_TALLIES: usize = 1 << 12;
const MOST_FAILURES: u32 = 32;

#[derive(Default)]
pub(crate) struct Indexes {
    /// About how many items loops have read.
    work: Cell<u64>,
    has_failures: Cell<bool>,
    /// A [`Store`]. Its type is hidden, so that a runtime that never makes one has no code to drop one.
    store: RefCell<Option<Box<dyn Any>>>,
}

#[derive(Default)]
struct Store {
    /// Each with whether it has been used since the last sweep.
    kept: HashMap<Name, (Kept, bool)>,
    sweep_at: usize,
    /// By the hash of a name, which keeps nothing alive. To confuse two costs only time.
    tallies: HashMap<u64, Tally>,
    /// By plan.
    failures: HashMap<u64, u32>,
}

/// Who keeps something, and for which inputs.
pub(super) type Name = (Keeper, Identity);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Keeper {
    Plan(u64),
    Memo(u32),
    DocumentOrder,
    /// A general comparison: its operator's number, and whether in XPath 1.0 compatibility mode.
    Comparison(u8, bool),
}

impl Keeper {
    pub fn comparison(op: CompareOp, backwards: bool) -> Keeper {
        Keeper::Comparison(op as u8, backwards)
    }
}

#[derive(Clone)]
pub(super) enum Kept {
    Value(Sequence),
    Table(Rc<Table>),
}

/// The scans so far for one name.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub scans: u32,
    pub work: u64,
    /// The work below which building is known not to pay.
    pub needed: u64,
}

impl Indexes {
    #[inline(always)]
    pub(super) fn spend(&self, items: u64) {
        self.work.set(self.work.get() + items);
    }

    #[inline(always)]
    pub(super) fn work(&self) -> u64 {
        self.work.get()
    }

    pub fn clear(&self) {
        if cfg!(feature = "indexes") {
            self.store.take();
        }
    }

    fn with_store<R: Default>(&self, work: impl FnOnce(&mut Store) -> R) -> R {
        let mut store = self.store.borrow_mut();
        store.get_or_insert_with(|| Box::<Store>::default()).downcast_mut().map(work).unwrap_or_default()
    }

    pub(super) fn get(&self, name: &Name) -> Option<Kept> {
        self.with_store(|store| {
            let (kept, is_used) = store.kept.get_mut(name)?;
            *is_used = true;
            Some(kept.clone())
        })
    }

    pub(super) fn keep(&self, name: Name, kept: Kept) {
        self.with_store(|store| {
            if store.kept.len() >= store.sweep_at.max(FIRST_SWEEP) {
                store.kept.retain(|_, (_, is_used)| std::mem::take(is_used));
                store.sweep_at = 2 * store.kept.len();
            }
            store.tallies.remove(&store.kept.hasher().hash_one(&name));
            store.kept.insert(name, (kept, true));
        });
    }

    /// Counts one more scan.
    pub(super) fn charge(&self, name: &Name, work: u64) -> Tally {
        self.with_tally(name, |tally| (tally.scans, tally.work) = (tally.scans.saturating_add(1), tally.work + work))
    }

    pub(super) fn postpone(&self, name: &Name, needed: u64) {
        self.with_tally(name, |tally| tally.needed = needed);
    }

    fn with_tally(&self, name: &Name, change: impl FnOnce(&mut Tally)) -> Tally {
        self.with_store(|store| {
            if store.tallies.len() >= MOST_TALLIES {
                store.tallies.clear();
            }
            let tally = store.tallies.entry(store.kept.hasher().hash_one(name)).or_default();
            change(tally);
            *tally
        })
    }

    pub(super) fn note_failure(&self, plan: u64) {
        self.has_failures.set(true);
        self.with_store(|store| *store.failures.entry(plan).or_default() += 1);
    }

    #[inline]
    pub(super) fn has_given_up(&self, plan: u64) -> bool {
        self.has_failures.get() && self.with_store(|store| store.failures.get(&plan) >= Some(&MOST_FAILURES))
    }
}
