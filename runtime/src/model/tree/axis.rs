//! The thirteen axes, as loops over the record array that allocate nothing.

use std::mem::ManuallyDrop;

use flong_atomic::Result;
use flong_sef::{Axis, NameTest, NodeKind, NodeTest};

use super::lists::{LONG_RANGE, MANY_STEPS};
use super::{DECLARES, KIND_MASK, NONE, Node, Record, Tree, node_key};
use crate::model::Item;

/// A node test as one masked comparison. Tests such as `*:local` need a second look at what passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RecordFilter {
    mask: u32,
    key: u32,
    pub exact: bool,
}

impl RecordFilter {
    pub const ANY: RecordFilter = RecordFilter { mask: 0, key: 0, exact: true };

    #[inline]
    pub fn of(test: &NodeTest) -> RecordFilter {
        match test {
            NodeTest::Kind(kind, NameTest::Name(name)) => RecordFilter::named(*kind, name),
            NodeTest::Kind(kind, name) => {
                RecordFilter { mask: KIND_MASK, key: *kind as u32, exact: matches!(name, NameTest::Any) }
            }
            NodeTest::Any => RecordFilter::ANY,
            _ => RecordFilter { exact: false, ..RecordFilter::ANY },
        }
    }

    #[inline]
    pub fn named(kind: NodeKind, name: &flong_sef::QName) -> RecordFilter {
        RecordFilter { mask: !DECLARES, key: node_key(kind, name), exact: true }
    }

    /// The key of the elements that pass, if they have one name.
    #[inline]
    fn element_key(self) -> Option<u32> {
        (self.mask == !DECLARES && self.key & KIND_MASK == NodeKind::Element as u32).then_some(self.key)
    }

    #[inline]
    pub fn passes(self, record: &Record) -> bool {
        record.head & self.mask == self.key
    }
}

impl Tree {
    #[inline]
    pub(crate) fn previous_sibling(&self, index: u32) -> u32 {
        let parent = self.parent(index);
        if parent == NONE || index - 1 == parent {
            return NONE;
        }
        let mut before = index - 1;
        loop {
            let above = self.parent(before);
            if above == parent {
                return if self.record(before).is_property() { NONE } else { before };
            }
            before = above;
        }
    }

    /// Calls `visit` with the index of each node on the axis that passes, in axis order, until it returns false.
    /// Returns whether it reached the end. Namespace nodes on elements are not its business.
    #[inline(always)]
    pub(crate) fn scan<E>(
        &self,
        origin: u32,
        axis: Axis,
        filter: RecordFilter,
        mut visit: impl FnMut(u32) -> Result<bool, E>,
    ) -> Result<bool, E> {
        macro_rules! offer {
            ($index:expr, $record:expr) => {
                if filter.passes($record) && !visit($index)? {
                    return Ok(false);
                }
            };
        }
        let own = self.record(origin);
        match axis {
            Axis::Attribute => {
                let mut index = origin + 1;
                while own.is(NodeKind::Element) && self.record(index).is(NodeKind::Attribute) {
                    offer!(index, self.record(index));
                    index += 1;
                }
            }
            Axis::Child | Axis::FollowingSibling => {
                let (mut index, end) = match axis {
                    _ if own.is_property() => return Ok(true),
                    Axis::Child => (self.content(origin), self.end(origin)),
                    _ if origin == 0 => return Ok(true),
                    _ => (self.end(origin), self.end(self.parent(origin))),
                };
                if cfg!(feature = "indexes")
                    && axis == Axis::Child
                    && index + LONG_RANGE <= end
                    && let Some(named) = filter.element_key().and_then(|key| self.rarely_named(key))
                {
                    for &index in named.iter().filter(|&&index| self.parent(index) == origin) {
                        offer!(index, self.record(index));
                    }
                    return Ok(true);
                }
                // After each stretch, a list may know the way past those that do not pass.
                loop {
                    let stretch = if cfg!(feature = "indexes") { end.min(index + LONG_RANGE) } else { end };
                    while index < stretch {
                        let record = self.record(index);
                        offer!(index, record);
                        index += self.size(index, record);
                    }
                    if index >= end {
                        break;
                    }
                    index = self.skip_siblings(index, end, filter);
                }
            }
            Axis::Descendant | Axis::DescendantOrSelf | Axis::Following => {
                let (start, end) = match axis {
                    Axis::Descendant => (origin + 1, self.end(origin)),
                    Axis::DescendantOrSelf => (origin, self.end(origin)),
                    _ => (self.end(origin), self.len()),
                };
                if let Some(named) = filter.element_key().and_then(|key| self.named(key, start..end)) {
                    for &index in named {
                        if !visit(index)? {
                            return Ok(false);
                        }
                    }
                    return Ok(true);
                }
                for (record, index) in self.records[start as usize..end as usize].iter().zip(start..) {
                    if filter.passes(record) && (!record.is_property() || index == origin) && !visit(index)? {
                        return Ok(false);
                    }
                }
            }
            Axis::Itself | Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => {
                let mut index =
                    if matches!(axis, Axis::Itself | Axis::AncestorOrSelf) { origin } else { self.parent(origin) };
                while index != NONE {
                    let record = self.record(index);
                    offer!(index, record);
                    index = if matches!(axis, Axis::Itself | Axis::Parent) { NONE } else { self.parent(index) };
                }
            }
            Axis::PrecedingSibling => {
                let mut index = if own.is_property() { NONE } else { self.previous_sibling(origin) };
                let mut steps = 0u32;
                while index != NONE {
                    offer!(index, self.record(index));
                    (index, steps) = (self.previous_sibling(index), steps + 1);
                    if cfg!(feature = "indexes") && steps.is_multiple_of(2 * MANY_STEPS) && index != NONE {
                        index = self.skip_siblings_back(index, filter);
                    }
                }
            }
            Axis::Preceding => {
                if let Some(named) = filter.element_key().and_then(|key| self.named(key, 0..origin)) {
                    for &index in named.iter().rev().filter(|&&index| self.end(index) <= origin) {
                        offer!(index, self.record(index));
                    }
                    return Ok(true);
                }
                for (index, record) in self.records[..origin as usize].iter().enumerate().rev() {
                    if filter.passes(record)
                        && !record.is_property()
                        && self.end(index as u32) <= origin
                        && !visit(index as u32)?
                    {
                        return Ok(false);
                    }
                }
            }
            Axis::Namespace => {}
        }
        Ok(true)
    }

    /// The first node on the axis that passes, or `NONE`.
    #[inline]
    pub(crate) fn first(&self, origin: u32, axis: Axis, filter: RecordFilter) -> u32 {
        match axis {
            Axis::Attribute => self.scan(origin, Axis::Attribute, filter, Err).err().unwrap_or(NONE),
            _ => self.first_elsewhere(origin, axis, filter),
        }
    }

    #[inline(never)]
    fn first_elsewhere(&self, origin: u32, axis: Axis, filter: RecordFilter) -> u32 {
        self.scan(origin, axis, filter, Err).err().unwrap_or(NONE)
    }

    /// Whether some node on the axis that passes has this string value.
    #[inline(never)]
    pub(crate) fn has_value(&self, origin: u32, axis: Axis, filter: RecordFilter, wanted: &str) -> bool {
        let check = |index| if flong_atomic::chars::same(self.value(index), wanted) { Err(()) } else { Ok(true) };
        self.scan(origin, axis, filter, check).is_err()
    }

    #[inline]
    pub(crate) fn count_children(&self, origin: u32, filter: RecordFilter) -> usize {
        let (mut index, end, mut count) = (self.content(origin), self.end(origin), 0);
        while index < end {
            let record = self.record(index);
            (index, count) = (index + self.size(index, record), count + usize::from(filter.passes(record)));
        }
        count
    }

    pub(crate) fn count(&self, origin: u32, axis: Axis, filter: RecordFilter) -> usize {
        let is_near = matches!(axis, Axis::Child | Axis::Attribute) && self.end(origin) - origin < LONG_RANGE;
        if cfg!(feature = "indexes")
            && !is_near
            && let Some(count) = self.listed_count(origin, axis, filter)
        {
            return count;
        }
        let mut count = 0;
        let Ok(_) = self.scan(origin, axis, filter, |_| {
            count += 1;
            Ok::<_, std::convert::Infallible>(true)
        });
        count
    }
}

impl Node {
    /// The filter for a step from this node, if [`Tree::scan`] with it gives exactly the step's nodes.
    #[inline]
    pub(crate) fn exact_filter(&self, axis: Axis, test: &NodeTest) -> Option<RecordFilter> {
        let filter = RecordFilter::of(test);
        (filter.exact && self.namespace == 0 && axis != Axis::Namespace).then_some(filter)
    }

    /// Gives `visit` the nodes of a step, in axis order, until it returns false. Returns whether it reached the end.
    #[inline(never)]
    pub(crate) fn step(
        &self,
        axis: Axis,
        test: &NodeTest,
        mut visit: impl FnMut(&Item) -> Result<bool>,
    ) -> Result<bool> {
        match self.exact_filter(axis, test) {
            Some(filter) => self.step_through(axis, filter, visit),
            None => self.step_testing_each(axis, RecordFilter::of(test), test, &mut visit),
        }
    }

    /// As [`step`](Self::step), with one copy of the code for every caller.
    #[inline(never)]
    pub(crate) fn step_into(
        &self,
        axis: Axis,
        test: &NodeTest,
        visit: &mut dyn FnMut(&Item) -> Result<bool>,
    ) -> Result<bool> {
        match (axis, self.exact_filter(axis, test)) {
            (Axis::Child, Some(filter)) => self.step_through(Axis::Child, filter, visit),
            (Axis::Attribute, Some(filter)) => self.step_through(Axis::Attribute, filter, visit),
            _ => self.step(axis, test, visit),
        }
    }

    /// One item is moved along the axis, so no count changes hands unless `visit` keeps a node.
    #[inline(always)]
    fn step_through(
        &self,
        axis: Axis,
        filter: RecordFilter,
        mut visit: impl FnMut(&Item) -> Result<bool>,
    ) -> Result<bool> {
        // SAFETY: this copy of the handle is never dropped, and is only lent out while `self` keeps the tree alive.
        let mut item = ManuallyDrop::new(Item::Node(unsafe { std::ptr::read(self) }));
        self.tree.scan(self.index, axis, filter, |index| {
            if let Item::Node(node) = &mut *item {
                (node.index, node.namespace) = (index, 0);
            }
            visit(&item)
        })
    }

    /// The plain way of a step: each node on the axis that passes `filter` is then put to the test itself.
    #[inline(never)]
    pub(crate) fn step_testing_each(
        &self,
        axis: Axis,
        filter: RecordFilter,
        test: &NodeTest,
        visit: &mut dyn FnMut(&Item) -> Result<bool>,
    ) -> Result<bool> {
        let mut offer = |item: &Item| Ok(!item.as_node().is_some_and(|node| node.matches(test)) || visit(item)?);
        if self.namespace == 0 && axis == Axis::Namespace {
            let count = if self.kind() == NodeKind::Element { self.namespaces().bindings().len() + 1 } else { 0 };
            for namespace in 1..=count as u32 {
                if !offer(&Item::Node(Node { namespace, ..self.clone() }))? {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        let includes_self = matches!(axis, Axis::Itself | Axis::AncestorOrSelf | Axis::DescendantOrSelf);
        if self.namespace != 0 && includes_self && !offer(&Item::Node(self.clone()))? {
            return Ok(false);
        }
        // A namespace node's other axes are made of its element's.
        let axes: &[Axis] = match axis {
            _ if self.namespace == 0 => &[axis],
            Axis::Parent => &[Axis::Itself],
            Axis::Ancestor | Axis::AncestorOrSelf => &[Axis::AncestorOrSelf],
            Axis::Following => &[Axis::Descendant, Axis::Following],
            Axis::Preceding => &[Axis::Preceding],
            _ => &[],
        };
        for &axis in axes {
            if !self.step_through(axis, filter, &mut offer)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
