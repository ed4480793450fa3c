//! Lists of the nodes that pass a test, among one node's children or in the whole tree.
//!
//! They answer counts, positions and the way to a rare sibling, in any order of asking. Each is built once scanning has
//! cost more than building it would. A runtime without the feature `indexes` has none.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use flong_sef::Axis;
use foldhash::HashMap;

use super::{NONE, RecordFilter, SharedIndex, Tree};

/// Fewer records than this are scanned quicker than a list is found. So are fewer steps among siblings or ancestors.
pub(crate) const LONG_RANGE: u32 = 128;
pub(super) const MANY_STEPS: u32 = 24;
const SCANS_BEFORE_LISTING: u64 = 4;

/// By the parent, or `NONE` for the whole tree, and the test.
#[derive(Default)]
struct Lists {
    all: RefCell<HashMap<(u32, RecordFilter), Listing>>,
    /// The last node whose language was asked for, and the element that states it or `NONE`.
    language: Cell<Option<(u32, u32)>>,
}

#[derive(Default)]
struct Listing {
    scanned: u64,
    list: Option<Rc<List>>,
}

struct List {
    /// In document order.
    nodes: Vec<u32>,
    /// Where their subtrees end, in ascending order.
    ends: OnceCell<Vec<u32>>,
}

impl List {
    fn before(&self, index: u32) -> usize {
        self.nodes.partition_point(|&it| it < index)
    }

    fn ended_before(&self, index: u32, tree: &Tree) -> usize {
        let ends = self.ends.get_or_init(|| {
            let mut ends: Vec<u32> = self.nodes.iter().map(|&it| tree.end(it)).collect();
            ends.sort_unstable();
            ends
        });
        ends.partition_point(|&end| end <= index)
    }
}

impl Tree {
    fn lists(&self) -> Rc<Lists> {
        self.shared_index(SharedIndex::Lists, Lists::default)
    }

    /// The list, unless the caller had better scan. That will cost it about `cost` records.
    fn list(&self, parent: u32, filter: RecordFilter, cost: u32) -> Option<Rc<List>> {
        let lists = self.lists();
        let mut all = lists.all.borrow_mut();
        let listing = all.entry((parent, filter)).or_default();
        if listing.list.is_none() {
            let mut nodes = Vec::new();
            let range = if parent == NONE { 0..self.len() } else { self.content(parent)..self.end(parent) };
            listing.scanned += u64::from(cost);
            if listing.scanned <= SCANS_BEFORE_LISTING * range.len() as u64 {
                return None;
            }
            let mut index = range.start;
            while index < range.end {
                let record = self.record(index);
                nodes.extend((filter.passes(record) && !record.is_property()).then_some(index));
                index = if parent == NONE { index + 1 } else { self.end(index) };
            }
            listing.list = Some(Rc::new(List { nodes, ends: OnceCell::new() }));
        }
        listing.list.clone()
    }

    /// The first sibling from `start` on that passes, or `end`, which is that of their parent.
    #[inline(never)]
    pub(super) fn skip_siblings(&self, start: u32, end: u32, filter: RecordFilter) -> u32 {
        let (mut index, mut steps) = (start, 0);
        while index < end && !filter.passes(self.record(index)) {
            steps += 1;
            if steps == MANY_STEPS
                && let Some(list) = self.list(self.parent(start), filter, 0)
            {
                return list.nodes.get(list.before(index)).map_or(end, |next| *next);
            }
            index = self.end(index);
        }
        if steps >= MANY_STEPS {
            self.list(self.parent(start), filter, index - start);
        }
        index
    }

    /// The first sibling from `start` back that passes, or `NONE`.
    #[inline(never)]
    pub(super) fn skip_siblings_back(&self, start: u32, filter: RecordFilter) -> u32 {
        let (mut index, parent) = (start, self.parent(start));
        if filter.passes(self.record(start)) {
            return start;
        }
        if let Some(list) = self.list(parent, filter, 0) {
            return list.nodes[..list.before(start + 1)].last().map_or(NONE, |previous| *previous);
        }
        while index != NONE && !filter.passes(self.record(index)) {
            index = self.previous_sibling(index);
        }
        self.list(parent, filter, start - if index == NONE { parent } else { index });
        index
    }

    /// The list that holds the nodes of a step, and their places in it, unless the caller had better scan.
    fn listed(&self, origin: u32, axis: Axis, filter: RecordFilter) -> Option<(Rc<List>, std::ops::Range<usize>)> {
        let parent = self.parent(origin);
        let has_siblings = parent != NONE && !self.record(origin).is_property();
        let (scope, range) = match axis {
            Axis::Child => (origin, origin + 1..self.end(origin)),
            Axis::FollowingSibling if has_siblings => (parent, self.end(origin)..self.end(parent)),
            Axis::PrecedingSibling if has_siblings => (parent, parent..origin),
            Axis::Descendant => (NONE, origin + 1..self.end(origin)),
            Axis::Following => (NONE, self.end(origin)..self.len()),
            _ => return None,
        };
        let cost = Some(range.len() as u32).filter(|&cost| cost >= LONG_RANGE)?;
        let list = self.list(scope, filter, cost)?;
        let places = list.before(range.start)..list.before(range.end);
        Some((list, places))
    }

    /// The number of nodes on an axis that pass, unless the caller had better count them.
    #[inline(never)]
    pub(super) fn listed_count(&self, origin: u32, axis: Axis, filter: RecordFilter) -> Option<usize> {
        match axis {
            Axis::Preceding if origin >= LONG_RANGE => {
                Some(self.list(NONE, filter, origin)?.ended_before(origin, self))
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let up = |&index: &u32| Some(self.parent(index)).filter(|&it| it != NONE);
                std::iter::successors(Some(origin), up).nth(MANY_STEPS as usize)?;
                let list = self.list(NONE, filter, LONG_RANGE)?;
                let own = axis == Axis::AncestorOrSelf && filter.passes(self.record(origin));
                Some(list.before(origin) - list.ended_before(origin, self) + usize::from(own))
            }
            _ => self.listed(origin, axis, filter).map(|(_, places)| places.len()),
        }
    }

    /// The node at a position along an axis or `NONE`, unless the caller had better step to it.
    #[inline]
    pub(crate) fn listed_nth(&self, origin: u32, axis: Axis, filter: RecordFilter, position: usize) -> Option<u32> {
        let (list, mut places) = (position > MANY_STEPS as usize).then(|| self.listed(origin, axis, filter))??;
        let place = if axis.is_reverse() { places.nth_back(position - 1) } else { places.nth(position - 1) };
        Some(place.map_or(NONE, |place| list.nodes[place]))
    }

    /// The nearest of a node and its ancestors that `states_language`. In a deep tree, the way up ends where it
    /// meets that from the node before.
    pub(crate) fn language_holder(&self, origin: u32, states_language: impl Fn(u32) -> bool) -> Option<u32> {
        let lists = if cfg!(feature = "indexes") { self.index::<Lists>(SharedIndex::Lists as u64) } else { None };
        let last = lists.and_then(|lists| lists.language.get());
        let (mut index, mut steps) = (origin, 0);
        while index != NONE && !states_language(index) {
            index = match last {
                Some((node, holder))
                    if (index..self.end(index)).contains(&node) && (holder < index || holder == NONE) =>
                {
                    holder
                }
                _ => self.parent(index),
            };
            steps += 1;
        }
        if cfg!(feature = "indexes") && (last.is_some() || steps >= MANY_STEPS) {
            self.lists().language.set(Some((origin, index)));
        }
        (index != NONE).then_some(index)
    }
}
