//! `xsl:number` (XSLT 3.0 §12).
//!
//! A count continues from the last one, so numbering in document order takes linear time. Once an instruction has
//! walked over more nodes than the tree has, it gets a list of those that count, and finds its numbers there.

use std::cell::Cell;
use std::rc::Rc;

use flong_atomic::format::{ListFormat, ListOptions};
use flong_atomic::{Atomic, Result, Str, chars, err};
use flong_sef::{ArithmeticOp, AtomicType, Kind, Level, NodeKind, Number, Pattern};
use foldhash::HashMap;

use super::sort::{check_language, invalid_setting};
use crate::eval::Context;
use crate::eval::rules::matched::{Code, Search};
use crate::eval::rules::may_match;
use crate::model::tree::NONE;
use crate::model::{Item, Node};

/// For each instruction, by its site and the kind and name that it counted: the nodes that it numbered last,
/// each as its tree, its index and its number.
pub(crate) type Counts = HashMap<(u64, u32), Vec<(u64, u32, i64)>>;

/// The numbers of so many levels are kept for the next count to continue from.
const MOST_KEPT_LEVELS: usize = 16;

/// Counts for one evaluation of the instruction.
struct Counter<'a> {
    cx: &'a Context<'a>,
    it: &'a Number,
    start: &'a Node,
    known: Vec<(u64, u32, i64)>,
    /// The nodes that have been walked over.
    walked: Cell<usize>,
}

fn is_property(node: &Node) -> bool {
    matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace)
}

impl Counter<'_> {
    #[inline]
    fn matches(&self, pattern: &Pattern, node: &Node) -> Result<bool> {
        let is_ruled_out = self.cx.has_indexes() && !may_match(pattern, node);
        Ok(!is_ruled_out && self.cx.matches(pattern, &Item::Node(node.clone()))?)
    }

    fn counts(&self, node: &Node) -> Result<bool> {
        match &self.it.count {
            Some(pattern) => self.matches(pattern, node),
            None => Ok(node.kind() == self.start.kind() && node.name() == self.start.name()),
        }
    }

    fn is_boundary(&self, node: &Node) -> Result<bool> {
        self.it.from.as_ref().map_or(Ok(false), |pattern| self.matches(pattern, node))
    }

    fn known(&self, index: u32) -> Option<i64> {
        self.known.iter().find(|known| (known.0, known.1) == (self.start.tree.order, index)).map(|known| known.2)
    }

    /// The numbered nodes, innermost first, each with its number.
    fn numbers(&self) -> Result<Vec<(Node, i64)>> {
        let (root, is_any) = (self.start.root(), self.it.level == Level::Any);
        let namesakes = Code::Namesakes(self.it.site.0, self.start.key());
        let count = Search { origin: &root, code: self.it.count.as_ref().map_or(namesakes, Code::Pattern) };
        let from = self.it.from.as_ref().filter(|_| is_any).map(|it| Search { origin: &root, code: Code::Pattern(it) });
        let counted = self.listed(&count, &|node| self.counts(node));
        let boundaries = match &from {
            Some(from) if counted.is_some() => self.listed(from, &|node| self.is_boundary(node)),
            _ => None,
        };
        let numbers = match counted.as_deref() {
            counted if !is_any => self.levels(counted)?,
            Some(counted) if self.cx.has_indexes() && from.is_some() == boundaries.is_some() => {
                vec![(self.start.clone(), self.listed_total(counted, boundaries.as_deref().unwrap_or_default())?)]
            }
            _ => vec![(self.start.clone(), self.total()?)],
        };
        from.iter().chain([&count]).for_each(|search| self.cx.note_walk(search, self.walked.get()));
        Ok(numbers)
    }

    /// The nodes that pass a test, other than attributes, if they have been listed. They are in document order, and
    /// unless the level is `any`, siblings are together.
    fn listed(&self, search: &Search, passes: &dyn Fn(&Node) -> Result<bool>) -> Option<Rc<[u32]>> {
        let build = |candidates: Option<&[u32]>| {
            let (mut node, mut list) = (self.start.root(), Vec::new());
            let others = 0..if candidates.is_none() { node.tree.len() } else { 0 };
            for index in candidates.unwrap_or_default().iter().copied().chain(others) {
                node.index = index;
                if !is_property(&node) && passes(&node)? {
                    list.push(index);
                }
                if index % 64 == 0 {
                    self.cx.shared().tick()?;
                }
            }
            if self.it.level != Level::Any {
                list.sort_by_key(|&index| node.tree.parent(index));
            }
            Ok(list)
        };
        self.cx.listed(search, &build)
    }

    /// One more than the number of preceding siblings that count.
    fn place_among_siblings(&self, node: &Node, counted: Option<&[u32]>) -> Result<i64> {
        if is_property(node) {
            return Ok(1);
        }
        if let Some(counted) = counted.filter(|_| self.cx.has_indexes()) {
            let before =
                |index| counted.partition_point(|&at| (node.tree.parent(at), at) < (node.parent_index(), index));
            return Ok((before(node.index) - before(0)) as i64 + 1);
        }
        let (mut sibling, mut count) = (node.clone(), 0);
        while sibling.index != NONE {
            if let Some(known) = self.known(sibling.index) {
                return Ok(known + count);
            }
            count += i64::from(sibling.index == node.index || self.counts(&sibling)?);
            self.walked.update(|walked| walked + 1);
            sibling.index = node.tree.previous_sibling(sibling.index);
        }
        Ok(count)
    }

    /// The start and its ancestors that count, each with its place among its siblings.
    fn levels(&self, counted: Option<&[u32]>) -> Result<Vec<(Node, i64)>> {
        let mut levels = Vec::new();
        for node in std::iter::once(self.start.clone()).chain(self.start.ancestors()) {
            if self.counts(&node)? {
                levels.push((node.clone(), self.place_among_siblings(&node, counted)?));
                if self.it.level == Level::Single {
                    break;
                }
            }
            if self.is_boundary(&node)? {
                break;
            }
        }
        Ok(levels)
    }

    /// The number of nodes that count among the start, its ancestors and what precedes it.
    fn total(&self) -> Result<i64> {
        let (mut node, mut count) = (self.start.clone(), 0);
        loop {
            if node == *self.start || node.kind() != NodeKind::Attribute {
                if let Some(known) = self.known(node.index).filter(|_| node.namespace == 0) {
                    return Ok(known + count);
                }
                count += i64::from(self.counts(&node)?);
                if self.is_boundary(&node)? {
                    return Ok(count);
                }
            }
            self.walked.update(|walked| walked + 1);
            match (node.namespace, node.index) {
                (0, 0) => return Ok(count),
                (0, _) => node.index -= 1,
                _ => node.namespace = 0,
            }
        }
    }

    /// The same from lists, which lack attributes and namespace nodes.
    fn listed_total(&self, counted: &[u32], boundaries: &[u32]) -> Result<i64> {
        let own = i64::from(is_property(self.start) && self.counts(self.start)?);
        if is_property(self.start) && self.is_boundary(self.start)? {
            return Ok(own);
        }
        let up_to_start = |list: &[u32]| list.partition_point(|&index| index <= self.start.index);
        let first = boundaries[..up_to_start(boundaries)].last().map_or(0, |boundary| *boundary);
        Ok(own + (up_to_start(counted) - counted.partition_point(|&index| index < first)) as i64)
    }
}

impl Context<'_> {
    #[inline(never)]
    pub(crate) fn number(&self, it: &Number) -> Result<Str> {
        let settings = [&it.format, &it.lang, &it.letter_value, &it.ordinal, &it.grouping_separator, &it.grouping_size];
        let is_constant = settings.into_iter().flatten().all(|setting| matches!(setting.kind, Kind::String(_)));
        let computed;
        let format = match if is_constant { it.prepared.get_or_try(|| self.list_format(it))? } else { None } {
            Some(format) => format,
            None => {
                computed = self.list_format(it)?;
                &computed
            }
        };
        let mut numbers = Vec::new();
        if let Some(value) = &it.value {
            let mut values = self.sequence(value)?.atomized()?;
            if it.backwards {
                let first = values.first().and_then(Item::as_atomic).map_or(f64::NAN, Atomic::to_double);
                if !first.is_finite() || first < -0.5 {
                    return Ok(Atomic::Double(first).to_str());
                }
                values = values.slice(0..1);
            }
            numbers = values.iter().filter_map(Item::as_atomic).map(whole_number).collect::<Result<_>>()?;
        } else {
            numbers.extend(self.place(it)?.into_iter().map(Atomic::integer));
        }
        if let Some(text) = self.setting(&it.start_at)? {
            let invalid = || invalid_setting("start-at", &text, "a list of integers");
            let parse =
                |start: &str| Atomic::parse(start, AtomicType::Integer).ok().filter(|_| !start.starts_with('+'));
            let starts: Vec<Atomic> = chars::tokens(&text).map(parse).collect::<Option<_>>().ok_or_else(invalid)?;
            let last = starts.last().ok_or_else(invalid)?;
            for (index, number) in numbers.iter_mut().enumerate() {
                let sum = flong_atomic::arithmetic(ArithmeticOp::Add, number, starts.get(index).unwrap_or(last), 0)?;
                *number = flong_atomic::arithmetic(ArithmeticOp::Subtract, &sum, &Atomic::integer(1), 0)?;
            }
        }
        Ok(format.format(&numbers).into())
    }

    fn list_format(&self, it: &Number) -> Result<ListFormat> {
        let exact = |attribute: &Option<_>| attribute.as_ref().map(|expr| self.string(expr)).transpose();
        let (format, separator) = (exact(&it.format)?, exact(&it.grouping_separator)?);
        let (lang, letters, ordinal) =
            (self.setting(&it.lang)?, self.setting(&it.letter_value)?, self.setting(&it.ordinal)?);
        if let Some(other) = letters.as_deref().filter(|value| !matches!(*value, "alphabetic" | "traditional")) {
            return Err(invalid_setting("letter-value", other, "alphabetic or traditional"));
        }
        let size = |text: Str| text.parse::<i64>().map_err(|_| invalid_setting("grouping-size", &text, "an integer"));
        let options = ListOptions {
            language: check_language(lang.as_deref())?,
            letter_value: letters.as_deref(),
            ordinal: ordinal.as_deref(),
            grouping_separator: separator.as_deref(),
            grouping_size: self
                .setting(&it.grouping_size)?
                .map(size)
                .transpose()?
                .and_then(|size| size.try_into().ok()),
        };
        Ok(ListFormat::new(format.as_deref().unwrap_or("1"), &options))
    }

    /// The place marker of the selected node (§12.3).
    fn place(&self, it: &Number) -> Result<Vec<i64>> {
        let selected = it.select.as_ref().map(|select| self.sequence(select)).transpose()?;
        let start = match (selected.as_deref(), self.focus) {
            (Some([Item::Node(node)]), _) | (None, Some(Item::Node(node))) => node,
            (Some(_), _) => return Err(err!(XTTE1000, "xsl:number must select one node")),
            (None, _) => return Err(err!(XTTE0990, "xsl:number needs a node as its context item")),
        };
        let counts = &self.state.caches.counts;
        let key = (it.site.0, if it.count.is_some() { 0 } else { start.key() });
        let known = counts.borrow_mut().remove(&key).unwrap_or_default();
        let counter = Counter { cx: self, it, start, known, walked: Cell::new(0) };
        let levels = counter.numbers()?;
        if it.context_free && self.short_cuts() {
            let mut known = counter.known;
            // Recent counts at other depths are kept too, for numbering that comes back up the tree.
            known.drain(..known.len().saturating_sub(6));
            for (node, number) in levels.iter().filter(|level| !is_property(&level.0)).take(MOST_KEPT_LEVELS) {
                known.retain(|entry| (entry.0, entry.1) != (node.tree.order, node.index));
                known.push((node.tree.order, node.index, *number));
            }
            counts.borrow_mut().insert(key, known);
        }
        Ok(levels.into_iter().rev().map(|level| level.1).filter(|&number| number != 0).collect())
    }
}

/// `xs:integer(round(number($value)))`, exact for integers and decimals, and not negative.
fn whole_number(value: &Atomic) -> Result<Atomic> {
    let number = if value.is_numeric() { value.clone() } else { Atomic::Double(value.to_double()) };
    let whole = number.round(0).and_then(|rounded| rounded.cast(AtomicType::Integer, None)).ok();
    whole
        .filter(|whole| whole.to_double() >= 0.0)
        .ok_or_else(|| err!(XTDE0980, "xsl:number cannot format {:?}", Item::Atomic(value.clone())))
}
