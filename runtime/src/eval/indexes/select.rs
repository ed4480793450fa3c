//! Evaluates a selection: by a scan at first, and then from a table of the source's items.

use std::cell::{Cell, RefCell};
use std::collections::BinaryHeap;
use std::ops::Range;
use std::rc::Rc;

use flong_atomic::{Atomic, Result};
use flong_sef::{Axis, Expr, Kind, NodeKind};
use smallvec::SmallVec;

use super::index::{Found, Index, KeyValues};
use super::inputs::{Identity, Token};
use super::keys::Values;
use super::plan::{Outcome, Plan};
use super::selection::{Alternative, Selection, Source};
use super::store::{Keeper, Kept, Name, Tally};
use super::{LEAST_WORK, Want};
use crate::eval::Context;
use crate::model::value::Gatherer;
use crate::model::{Item, Node, Sequence};

/// Shorter sources are scanned quicker than a table is found.
const FEWEST_ITEMS: usize = 10;
/// A table is built after at least this many scans under a plan,
const SCANS_BEFORE_INDEXING: u32 = 2;
/// which have read this many times its items.
const WORK_PER_ITEM: u64 = 2;
/// For probes of different types.
const MOST_INDEXES: usize = 3;

pub(super) const ALL_POSITIONS: Range<u32> = 0..u32::MAX;

/// The items that pass the fixed tests, and their indexes.
pub(super) struct Table {
    pub items: Sequence,
    /// Each with the number of its alternative.
    indexes: RefCell<Vec<(usize, Rc<Index>)>>,
    /// Building an index has failed, and is not tried again.
    is_refused: Cell<bool>,
}

impl Table {
    pub fn new(items: Sequence) -> Rc<Table> {
        Rc::new(Table { items, indexes: RefCell::default(), is_refused: Cell::new(false) })
    }

    /// An index that serves the probes, which may have to be built.
    pub fn index(&self, number: usize, probes: &[Values], build: impl FnOnce() -> Option<Index>) -> Option<Rc<Index>> {
        let mut others = 0;
        for (_, index) in self.indexes.borrow().iter().filter(|it| it.0 == number) {
            if index.serves(probes) {
                return Some(index.clone());
            }
            others += 1;
        }
        // It counts as refused meanwhile too, since a key may lead back here.
        if others >= MOST_INDEXES || self.is_refused.replace(true) {
            return None;
        }
        let index = Rc::new(build()?);
        self.is_refused.set(false);
        self.indexes.borrow_mut().push((number, index.clone()));
        Some(index)
    }

    /// The position of its first node that is not before the one at an index of their tree.
    fn position_from(&self, index: u32) -> u32 {
        self.items.partition_point(|item| item.as_node().is_some_and(|node| node.index < index)) as u32
    }
}

/// What the indexes of a table have found.
pub(super) struct Selected<'t> {
    pub table: &'t Table,
    pub found: Found,
    /// The node whose ancestors are among them and must be left out, as on the preceding axis.
    pub below: Option<&'t Node>,
    pub is_reversed: bool,
}

impl Selected<'_> {
    pub fn is_ancestor(&self, position: u32) -> bool {
        self.below
            .is_some_and(|origin| self.table.items[position as usize].as_node().is_some_and(|it| it.contains(origin)))
    }

    /// Gives `visit` each position once and in order, until it returns false. Returns whether it reached the end.
    fn each(mut self, visit: &mut dyn FnMut(u32) -> Result<bool>) -> Result<bool> {
        let (mut found, is_reversed) = (std::mem::take(&mut self.found), self.is_reversed);
        let mut offer = |position| if self.is_ancestor(position) { Ok(true) } else { visit(position) };
        if let [only] = &mut found[..] {
            while let Some(position) = only.next(is_reversed) {
                if !offer(position)? {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        // The heap gives its greatest first.
        let flip = |position: u32| if is_reversed { position } else { !position };
        let parts = found.len();
        let mut head = |which: usize| Some((flip(found[which].next(is_reversed)?), which));
        let mut heads: BinaryHeap<_> = (0..parts).filter_map(&mut head).collect();
        let mut last = None;
        while let Some((flipped, which)) = heads.pop() {
            if last.replace(flipped) != Some(flipped) && !offer(flip(flipped))? {
                return Ok(false);
            }
            heads.extend(head(which));
        }
        Ok(true)
    }

    /// How many there are, if that is known without visiting them.
    fn known_count(&self) -> Option<usize> {
        let [only] = &self.found[..] else { return self.found.is_empty().then_some(0) };
        let is_found = |ancestor: &Node| {
            let position = self.table.position_from(ancestor.index);
            self.table.items.get(position as usize).and_then(Item::as_node) == Some(ancestor) && only.has(position)
        };
        Some(only.known_count()? - self.below.map_or(0, |origin| origin.ancestors().filter(is_found).count()))
    }
}

/// Where the part of a source ends that one evaluation reads.
enum Edge {
    None,
    /// The origin of a sideways axis.
    Node(Node),
    /// The length of a prefix.
    Length(u32),
}

/// The parent or the root under which the nodes of a sideways axis lie.
fn scope(origin: &Node, axis: Axis) -> Option<Node> {
    match (origin.kind(), axis) {
        (NodeKind::Namespace, _) => None,
        (_, Axis::Preceding | Axis::Following) => Some(origin.root()),
        (NodeKind::Attribute, _) => None,
        _ => origin.parent(),
    }
}

impl Context<'_> {
    pub(super) fn select(&self, plan: &Plan, selection: &Selection, outcome: &Outcome, want: Want) -> Result<bool> {
        let located =
            if self.is_small(selection) { None } else { self.speculate(plan, 0, || self.locate(plan, selection)) };
        let Some((name, edge)) = located.flatten() else { return self.plainly(&plan.plain, want) };
        let indexes = &self.state.caches.indexes;
        let Some(Kept::Table(table)) = indexes.get(&name) else {
            let (result, work) = self.measure_plainly(&plan.plain, want);
            if work >= LEAST_WORK && result.is_ok() {
                let tally = indexes.charge(&name, work);
                self.consider_table(plan, selection, &edge, name, tally);
            }
            return result;
        };
        let Some(selected) = self.look_up(plan, selection, &table, &edge) else {
            return self.plainly(&plan.plain, want);
        };
        match outcome {
            Outcome::Exist(if_any) => {
                let is_empty = match selected.known_count().filter(|_| selection.remaining.is_empty()) {
                    Some(count) => count == 0,
                    None => self.each_selected(selection, selected, &mut |_, _| Ok(false))?,
                };
                want.give((is_empty != *if_any).into())
            }
            Outcome::Count => want.give(self.count_selected(selection, selected)?.into()),
            Outcome::Total(running) => match self.running_total(plan, selection, running, &selected) {
                Some(total) => want.give(total),
                None => self.plainly(&plan.plain, want),
            },
            Outcome::Items | Outcome::Positions | Outcome::Loop(..) => {
                self.give_each(selection, outcome, selected, want)
            }
        }
    }

    /// Whether a glance shows that the source has few items.
    fn is_small(&self, selection: &Selection) -> bool {
        let Source::Value(source) = &selection.source else { return false };
        match (&source.kind, self.focus) {
            (Kind::Variable(slot), _) => self.peek(*slot, |items| items.len() < FEWEST_ITEMS) == Some(true),
            (Kind::Step(Axis::Child | Axis::Attribute | Axis::Descendant, _), Some(Item::Node(node))) => {
                node.inside().len() < 3 * FEWEST_ITEMS
            }
            _ => false,
        }
    }

    /// The name of the table, and the part of it that is read.
    fn locate(&self, plan: &Plan, selection: &Selection) -> Result<Option<(Name, Edge)>> {
        let (mut identity, mut from) = (Identity::new(), Edge::None);
        if let Source::Prefix { length, .. } = &selection.source {
            match *self.sequence(length)? {
                [Item::Atomic(Atomic::Double(length))] if length.fract() == 0.0 => from = Edge::Length(length as u32),
                _ => return Ok(None),
            }
        }
        if let Source::Sideways { origin, axis, .. } = &selection.source {
            let Ok(Item::Node(origin)) = self.sequence(origin)?.into_single() else { return Ok(None) };
            let scope = scope(&origin, *axis).filter(|it| it.inside().len() >= FEWEST_ITEMS);
            let Some(token) = scope.as_ref().and_then(Token::of_node) else { return Ok(None) };
            identity.push(token);
            from = Edge::Node(origin);
        }
        Ok(self.identify(&selection.inputs, &mut identity)?.then_some(((Keeper::Plan(plan.id), identity), from)))
    }

    /// Builds the table if the scans have paid for it.
    fn consider_table(&self, plan: &Plan, selection: &Selection, edge: &Edge, name: Name, tally: Tally) {
        if tally.scans < SCANS_BEFORE_INDEXING || tally.work < tally.needed {
            return;
        }
        let most = (tally.work / WORK_PER_ITEM) as usize;
        let build = || {
            let Some(items) = self.source_items(&selection.source, edge, most)? else { return Ok(None) };
            if selection.fixed.is_empty() {
                return Ok(Some(items));
            }
            let mut passed = Gatherer::default();
            for item in items.iter() {
                if self.passes_tests(selection, &selection.fixed, item)? {
                    passed.push(item)?;
                }
            }
            passed.finish().map(Some)
        };
        match self.speculate(plan, tally.work, build).flatten() {
            Some(items) => self.state.caches.indexes.keep(name, Kept::Table(Table::new(items))),
            None => self.state.caches.indexes.postpone(&name, 2 * tally.work),
        }
    }

    /// `None` if there are more than `most`.
    fn source_items(&self, source: &Source, edge: &Edge, most: usize) -> Result<Option<Sequence>> {
        let gather = |cx: &Context, expr: &Expr| {
            let (mut all, mut count) = (Gatherer::default(), 0);
            let is_complete = cx.iterate(expr, &mut |item| {
                count += 1;
                all.push(item).map(|()| count <= most)
            })?;
            is_complete.then(|| all.finish()).transpose()
        };
        match source {
            Source::Value(expr) | Source::Prefix { value: expr, .. }
                if matches!(expr.kind, Kind::Variable(_) | Kind::Global(_) | Kind::Memo(_)) =>
            {
                Ok(Some(self.sequence(expr)?).filter(|items| items.len() <= most))
            }
            Source::Value(expr) | Source::Prefix { value: expr, .. } => gather(self, expr),
            Source::Sideways { axis, all, .. } => {
                let Edge::Node(origin) = edge else { return Ok(None) };
                scope(origin, *axis).map_or(Ok(None), |scope| gather(&self.with_focus(&Item::Node(scope), 1, 1), all))
            }
        }
    }

    /// Evaluates something with an item as its subject.
    pub(super) fn about<R>(
        &self,
        selection: &Selection,
        item: &Item,
        work: impl FnOnce(&Context) -> Result<R>,
    ) -> Result<R> {
        self.shared().tick()?;
        match selection.subject {
            Some(slot) => self.set_item(slot, item).and_then(|()| work(self)),
            None => work(&self.with_focus(item, 1, 1)),
        }
    }

    fn passes_tests(&self, selection: &Selection, tests: &[Expr], item: &Item) -> Result<bool> {
        if tests.is_empty() {
            return Ok(true);
        }
        self.spend(1);
        self.about(selection, item, |cx| cx.all_hold(tests))
    }

    fn all_hold(&self, tests: &[Expr]) -> Result<bool> {
        tests.iter().try_fold(true, |holds, test| Ok(holds && self.boolean(test)?))
    }

    fn look_up<'t>(
        &self,
        plan: &Plan,
        selection: &Selection,
        table: &'t Table,
        edge: &'t Edge,
    ) -> Option<Selected<'t>> {
        let mut selected = Selected { table, found: Found::new(), below: None, is_reversed: false };
        let mut window = if let Edge::Length(length) = edge { 0..*length } else { ALL_POSITIONS };
        if let (Source::Sideways { axis, is_reversed, .. }, Edge::Node(origin)) = (&selection.source, edge) {
            (selected.below, selected.is_reversed) = ((*axis == Axis::Preceding).then_some(origin), *is_reversed);
            if axis.is_reverse() {
                window.end = table.position_from(origin.index);
            } else {
                window.start = table.position_from(origin.tree.end(origin.index));
            }
        }
        let size = table.items.len() as u64;
        for (number, alternative) in selection.alternatives.iter().enumerate() {
            if !alternative.guards.is_empty() && !self.speculate(plan, size, || self.all_hold(&alternative.guards))? {
                continue;
            }
            let probes = self.speculate(plan, size, || self.probes(alternative, table.items.len()))??;
            let build =
                || self.speculate(plan, size, || self.build_alternative(selection, alternative, table, &probes))?;
            let index = table.index(number, &probes, build);
            if index.and_then(|index| index.find(&probes, &window, &mut selected.found)).is_none() {
                self.state.caches.indexes.note_failure(plan.id);
                return None;
            }
        }
        Some(selected)
    }

    /// `None` if there are so many that it is better to look the items up among them.
    fn probes(&self, alternative: &Alternative, items: usize) -> Result<Option<SmallVec<[Values; 2]>>> {
        let mut probes = SmallVec::new();
        for condition in &alternative.conditions {
            let read = |probe: &[Item]| {
                (probe.len() <= items.max(FEWEST_ITEMS)).then(|| condition.comparison.probe(probe)).transpose()
            };
            let Some(values) = self.with_value(&condition.probe, read)? else { return Ok(None) };
            probes.push(values);
        }
        Ok(Some(probes))
    }

    fn build_alternative(
        &self,
        selection: &Selection,
        alternative: &Alternative,
        table: &Table,
        probes: &[Values],
    ) -> Result<Option<Index>> {
        let mut keyed: Vec<_> = alternative.conditions.iter().map(|it| (it.comparison, KeyValues::default())).collect();
        let mut positions = Vec::new();
        for (item, position) in table.items.iter().zip(0..) {
            if !self.passes_tests(selection, &alternative.fixed, item)? {
                continue;
            }
            positions.push(position);
            for (condition, (comparison, all)) in alternative.conditions.iter().zip(&mut keyed) {
                let add = |keys: &[Item]| comparison.add_values(keys, &mut all.values);
                self.about(selection, item, |cx| cx.with_value(&condition.key, add))?;
                flong_atomic::limits::check_sequence(all.values.len())?;
                all.ends.push(all.values.len());
            }
        }
        Ok(Index::build(&positions, &keyed, probes, &|| self.timezone()))
    }

    /// Gives `visit` the items that pass the remaining tests too, with their positions in the table.
    fn each_selected(
        &self,
        selection: &Selection,
        selected: Selected,
        visit: &mut dyn FnMut(&Item, u32) -> Result<bool>,
    ) -> Result<bool> {
        let items = &*selected.table.items;
        selected.each(&mut |position| match &items[position as usize] {
            item if self.passes_tests(selection, &selection.remaining, item)? => visit(item, position),
            _ => Ok(true),
        })
    }

    fn count_selected(&self, selection: &Selection, selected: Selected) -> Result<usize> {
        if let Some(count) = selected.known_count().filter(|_| selection.remaining.is_empty()) {
            return Ok(count);
        }
        let mut count = 0;
        self.each_selected(selection, selected, &mut |_, _| {
            count += 1;
            Ok(true)
        })?;
        self.spend(count);
        Ok(count)
    }

    /// Answers for an outcome that has some items for each selected one.
    fn give_each(&self, selection: &Selection, outcome: &Outcome, mut selected: Selected, want: Want) -> Result<bool> {
        let size = selected.table.items.len();
        let turn = |item: &Item, position: u32, work: &mut dyn FnMut(&Context) -> Result<bool>| {
            self.about(selection, item, |_| match outcome {
                _ if selection.subject.is_some() => work(self),
                Outcome::Loop(_, true) => {
                    work(&self.with_env(&self.env.for_new_focus()).with_focus(item, position as usize + 1, size))
                }
                _ => work(&self.with_focus(item, position as usize + 1, size)),
            })
        };
        let run = |selected: Selected, sink: &mut dyn FnMut(&Item) -> Result<bool>| {
            self.each_selected(selection, selected, &mut |item, position| match outcome {
                Outcome::Positions => sink(&(position as usize + 1).into()),
                Outcome::Loop(body, _) => {
                    turn(item, position, &mut |cx| cx.iterate(cx.state.program.branch(body)?, sink))
                }
                _ => sink(item),
            })
        };
        let is_loop = matches!(outcome, Outcome::Loop(..));
        match want {
            Want::Each(sink) => return run(selected, sink),
            Want::Push(out) => {
                return match outcome {
                    Outcome::Loop(body, _) if selection.subject.is_none() => {
                        self.each_selected(selection, selected, &mut |item, position| {
                            turn(item, position, &mut |cx| cx.push(cx.state.program.branch(body)?, out).map(|()| true))
                        })
                    }
                    _ => run(selected, &mut |item| out.item(item).map(|()| true)),
                };
            }
            Want::Count(count) if !is_loop => *count = self.count_selected(selection, selected)?,
            Want::Last(last) if !is_loop => {
                selected.is_reversed = !selected.is_reversed;
                run(selected, &mut |item| {
                    *last = Some(item.clone());
                    Ok(false)
                })?;
            }
            _ => {
                let mut all = Gatherer::default();
                run(selected, &mut |item| all.push(item).map(|()| true))?;
                return want.give(all.finish()?);
            }
        }
        Ok(true)
    }
}
