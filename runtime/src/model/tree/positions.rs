//! The position of a child among the siblings of its kind and name.

use std::cell::RefCell;

use foldhash::HashMap;

use super::{Node, SharedIndex, Tree, look_up};

/// So many siblings are counted quicker than a position is looked up.
const MOST_COUNTED: usize = 32;
/// A parent's children are indexed when more than those have had to be counted for this time.
const COUNTS_BEFORE_INDEXING: u32 = 8;

/// What is known of the children of one parent.
#[derive(Default)]
struct Children {
    counts: u32,
    /// The index and the position of each. Empty until they are indexed.
    positions: Vec<(u32, u32)>,
}

impl Node {
    /// Counted from 1, for a node that is a child. Unless it `may_index`, it takes a pass over the earlier siblings.
    pub(crate) fn position_among_namesakes(&self, may_index: bool) -> u32 {
        let (tree, parent) = (&*self.tree, self.parent_index());
        let mut position = 1;
        for (passed, sibling) in tree.child_indices(parent).take_while(|&at| at != self.index).enumerate() {
            if cfg!(feature = "indexes")
                && may_index
                && passed == MOST_COUNTED
                && let Some(known) = tree.indexed_position(parent, self.index)
            {
                return known;
            }
            position += u32::from(tree.record(sibling).key() == self.key());
        }
        position
    }
}

impl Tree {
    pub(crate) fn child_indices(&self, parent: u32) -> impl Iterator<Item = u32> {
        let end = self.end(parent);
        let within = move |index: u32| (index < end).then_some(index);
        std::iter::successors(within(self.content(parent)), move |&index| within(self.end(index)))
    }

    fn indexed_position(&self, parent: u32, child: u32) -> Option<u32> {
        let all = self.shared_index(SharedIndex::Positions, RefCell::<HashMap<u32, Children>>::default);
        let mut all = all.borrow_mut();
        let children = all.entry(parent).or_default();
        children.counts = children.counts.saturating_add(1);
        if children.counts == COUNTS_BEFORE_INDEXING {
            let mut seen = HashMap::<u32, u32>::default();
            let position = |at| (at, *seen.entry(self.record(at).key()).and_modify(|count| *count += 1).or_insert(1));
            children.positions = self.child_indices(parent).map(position).collect();
        }
        look_up(&children.positions, child).copied()
    }
}
