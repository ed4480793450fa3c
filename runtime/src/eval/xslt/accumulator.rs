//! Accumulators (XSLT 3.0 §18.2): each is run only as far through a tree as it is asked about.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use flong_atomic::{Result, err};
use flong_sef::{AccumulatorId, NodeKind};
use foldhash::HashMap;

use crate::eval::{Context, Frame};
use crate::model::tree::NONE;
use crate::model::{Item, Node, Sequence};

#[derive(Default)]
pub(crate) struct Accumulators {
    /// For the trees to which only some accumulators apply: which.
    applicable: HashMap<u64, Vec<AccumulatorId>>,
    runs: HashMap<(AccumulatorId, u64), Rc<Run>>,
}

/// A node's start or end, such that events sort in the order of a walk through the tree.
pub(crate) type Event = (u32, u32);

pub(crate) fn event(node: &Node, at_end: bool) -> Event {
    if at_end { (node.tree.end(node.index), u32::MAX - 1 - node.index) } else { (node.index, u32::MAX) }
}

/// One accumulator's progress through one tree.
#[derive(Default)]
pub(crate) struct Run {
    /// The value from each event at which it changed. An error is raised only where the value is read.
    values: RefCell<Vec<(Event, Result<Sequence>)>>,
    /// The next node to visit, and whether at its end.
    next: Cell<(u32, bool)>,
    is_running: Cell<bool>,
}

impl Run {
    /// A run through a window, from its first own node.
    pub fn resuming(values: Vec<(Event, Result<Sequence>)>, start: u32, end: u32) -> Run {
        Run {
            values: values.into(),
            next: Cell::new((if start < end { start } else { NONE }, false)),
            ..Run::default()
        }
    }

    /// The value after an event that has been processed.
    pub fn value_at(&self, wanted: Event) -> Result<Sequence> {
        let values = self.values.borrow();
        let at = values.partition_point(|(event, _)| *event <= wanted);
        values.get(at.wrapping_sub(1)).map_or(Ok(Sequence::EMPTY), |(_, value)| value.clone())
    }
}

impl Context<'_> {
    pub(crate) fn restrict_accumulators(&self, node: &Node, applicable: &[AccumulatorId]) {
        if !self.state.program.sheet.accumulators.is_empty() && node.tree.window().is_none() {
            self.state.caches.accumulators.borrow_mut().applicable.insert(node.tree.order, applicable.to_vec());
        }
    }

    /// `accumulator-before` or `accumulator-after`.
    pub fn accumulator_value(&self, id: AccumulatorId, node: &Node, at_end: bool) -> Result<Sequence> {
        if let Some(original) = original_of(node) {
            return self.accumulator_value(id, &original, at_end);
        }
        if at_end && node.is_open() {
            return self.accumulator_value(id, &node.at_its_end()?, true);
        }
        let run = if node.tree.window().is_some() { self.run_in_window(id, node) } else { self.run_in_tree(id, node) };
        let run = run.ok_or_else(|| {
            let name = &self.state.program.sheet.accumulators[id.index()].name;
            let error = err!(XTDE3362, "the accumulator {name} does not apply to this document");
            error.with_hint("name it in use-accumulators, and for a streamed document declare it streamable")
        })?;
        let wanted = event(node, at_end);
        self.run_to(id, &run, node, wanted)?;
        run.value_at(wanted)
    }

    fn run_in_tree(&self, id: AccumulatorId, node: &Node) -> Option<Rc<Run>> {
        let mut all = self.state.caches.accumulators.borrow_mut();
        let applies = all.applicable.get(&node.tree.order).is_none_or(|applicable| applicable.contains(&id));
        applies.then(|| all.runs.entry((id, node.tree.order)).or_default().clone())
    }

    /// Processes the events up to one.
    pub(crate) fn run_to(&self, id: AccumulatorId, run: &Run, in_tree: &Node, wanted: Event) -> Result<()> {
        let is_behind = || {
            let (index, at_end) = run.next.get();
            index != NONE && event(&in_tree.at(index), at_end) <= wanted
        };
        if !is_behind() {
            return Ok(());
        }
        self.shared().deadline.refuse_speculation()?;
        if run.is_running.replace(true) {
            let name = &self.state.program.sheet.accumulators[id.index()].name;
            return Err(err!(XTDE3400, "the accumulator {name} depends on its own value").into_fatal());
        }
        let mut outcome = Ok(());
        while outcome.is_ok() && is_behind() {
            outcome = self.advance(id, run, in_tree);
        }
        run.is_running.set(false);
        outcome
    }

    /// Processes the next event.
    fn advance(&self, id: AccumulatorId, run: &Run, in_tree: &Node) -> Result<()> {
        let (state, tree) = (self.state, &*in_tree.tree);
        let (initial, rules) = state.program.accumulator(id)?;
        let (index, at_end) = run.next.get();
        let item = Item::Node(in_tree.at(index));
        if run.values.borrow().is_empty() {
            let value = state.evaluate(initial, Some(&item), &mut []);
            run.values.borrow_mut().push(((0, 0), value));
        }
        for rule in rules.iter().rev().filter(|rule| rule.at_end == at_end) {
            if state.enter(&Frame::new(0), None, |cx| cx.is_match(&rule.matcher, &item))? {
                let old = run.values.borrow().last().map_or(Ok(Sequence::EMPTY), |(_, value)| value.clone());
                let new = old.and_then(|old| state.evaluate(&rule.value, Some(&item), &mut [old]));
                run.values.borrow_mut().push((event(&in_tree.at(index), at_end), new));
                break;
            }
        }
        let (parent, end) = (tree.parent(index), tree.end(index));
        run.next.set(match at_end {
            false if tree.content(index) < end => (tree.content(index), false),
            false => (index, true),
            true if parent != NONE && end < tree.end(parent) => (end, false),
            true if parent != NONE && in_tree.at(parent).is_open() => (NONE, true),
            true => (parent, true),
        });
        Ok(())
    }
}

/// The node that this is a copy of, if the copy keeps accumulator values. A snapshot's root stands for the
/// original's root, and its ancestors lead down to the copy.
fn original_of(node: &Node) -> Option<Node> {
    let extras = node.tree.extras()?;
    let (original, top) = (extras.accumulators_from.as_ref()?, extras.copy_index);
    #[cfg(feature = "schema")]
    if let Some(origin) = extras.origins[..extras.origins.partition_point(|it| it.0 <= node.index)].last() {
        return Some(original.at(origin.1));
    }
    if node.index >= top {
        let index = original.index + (node.index - top);
        return (index < original.tree.len()).then(|| original.at(index));
    }
    let height = node.at(top).ancestors().position(|ancestor| ancestor == *node)?;
    original.ancestors().nth(height).filter(|ancestor| ancestor.kind() != NodeKind::Attribute)
}
