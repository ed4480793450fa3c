//! The kinds that trade memory for time: kept values, indexed joins, and tables of strings.
//!
//! Each has a plain meaning, to which it falls back whenever the values are not the strings that it hoped for.

use std::rc::Rc;

use flong_atomic::{Result, Str};
use flong_sef::{Choose, Compare, Expr, Filter, Kind, Memo, Prepared};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::eval::indexes::SameValue;
use crate::eval::xpath::compare::plain_text;
use crate::eval::{Context, Sink};
use crate::model::{Item, Sequence};

/// Shorter inputs are filtered quicker than they are indexed.
const FEWEST_ITEMS: usize = 8;
/// An input is indexed when one join meets it for this time.
const USES_BEFORE_INDEXING: u32 = 3;
/// All indexes are dropped when there are this many, which bounds what they keep alive.
const MOST_JOINS: usize = 1024;

#[derive(Default)]
pub(crate) struct Kept {
    /// By id: the tree that it was computed for, and the value.
    memos: Vec<Option<(u64, Sequence)>>,
    /// By the join's site, and what its input comes from.
    joins: HashMap<(u64, Origin), Joined>,
}

/// What decides the input of a join.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Origin {
    /// The tree and the index of the node from which it is a path.
    Node(u64, u32),
    Value(SameValue),
}

#[derive(Default)]
struct Joined {
    uses: u32,

    input: Sequence,
    /// Absent until it is built, and for good if some key is not a string.
    index: Option<Rc<JoinIndex>>,
}

/// The positions of the items with each key.
type JoinIndex = HashMap<Str, SmallVec<[u32; 2]>>;

/// Gives `found` the strings of a list, or those that a test compares its left operand with.
fn strings_of(expr: &Expr, found: &mut impl FnMut(&str)) {
    match &expr.kind {
        Kind::String(text) => found(text),
        Kind::GeneralCompare(compare) | Kind::ValueCompare(compare) => strings_of(&compare.right, found),
        Kind::Marked(mark) => strings_of(&mark.0, found),
        Kind::OneOf(it) => strings_of(&it.0.right, found),
        Kind::Or(list) | Kind::Sequence(list) => list.iter().for_each(|expr| strings_of(expr, found)),
        _ => {}
    }
}

impl Context<'_> {
    /// Lends `reader`, which evaluates nothing, the value of a memo.
    #[inline]
    pub(crate) fn with_memo<R>(&self, memo: &Memo, reader: impl FnOnce(&Sequence) -> Result<R>) -> Result<R> {
        let tree = match self.focus {
            _ if !self.short_cuts() => None,
            _ if !memo.per_tree => Some(0),
            Some(Item::Node(node)) => Some(node.tree.order),
            _ => None,
        };
        if let Some(Some((known_for, value))) = self.state.caches.kept.borrow().memos.get(memo.id as usize)
            && Some(*known_for) == tree
        {
            return reader(value);
        }
        reader(&self.compute_memo(memo, tree)?)
    }

    #[inline(never)]
    fn compute_memo(&self, memo: &Memo, tree: Option<u64>) -> Result<Sequence> {
        let value = match tree {
            Some(tree) if memo.per_tree && self.has_indexes() && self.is_known_for_other_tree(memo) => {
                self.memo_for_tree(memo, tree)?
            }
            _ => self.sequence(&memo.value)?,
        };
        let memos = &mut self.state.caches.kept.borrow_mut().memos;
        memos.resize(self.state.program.sheet.memos as usize, None);
        memos[memo.id as usize] = tree.map(|tree| (tree, value.clone()));
        Ok(value)
    }

    fn is_known_for_other_tree(&self, memo: &Memo) -> bool {
        matches!(self.state.caches.kept.borrow().memos.get(memo.id as usize), Some(Some(_)))
    }

    /// `None` if the input has no origin that is cheap to find, or is too small to index.
    fn origin(&self, input: &Expr, is_whole: bool) -> Result<Option<Origin>> {
        let of_node = |item: Option<&Item>| {
            let node = item?.as_node().filter(|node| node.inside().len() >= 4 * FEWEST_ITEMS)?;
            Some(Origin::Node(node.tree.order, node.index))
        };
        Ok(match &input.kind {
            Kind::Step(..) => of_node(self.focus),
            Kind::DocumentOrder(operand) => self.origin(operand, is_whole)?,
            Kind::SimpleMap(map) if matches!(map.body.kind, Kind::Step(..)) => self.origin(&map.base, false)?,
            Kind::Variable(_) | Kind::Global(_) | Kind::Memo(_) => match self.sequence(input)? {
                items if items.len() >= if is_whole { FEWEST_ITEMS } else { 2 } => {
                    Some(Origin::Value(SameValue(items)))
                }
                items => of_node(items.first().filter(|_| !is_whole)),
            },
            _ => None,
        })
    }

    #[inline(never)]
    pub(crate) fn join(&self, filter: &Filter, sink: Sink) -> Result<bool> {
        let (Kind::GeneralCompare(compare) | Kind::ValueCompare(compare)) = &filter.predicate.test.kind else {
            return self.filter(filter, sink);
        };
        let is_general = matches!(filter.predicate.test.kind, Kind::GeneralCompare(_));
        let Some((input, index)) = self.join_index(filter, compare, is_general)? else {
            return self.filter(filter, sink);
        };
        let wanted = self.sequence(&compare.right)?;
        if wanted.iter().any(|item| plain_text(item).is_none()) || (!is_general && wanted.len() > 1) {
            return self.filter(filter, sink);
        }
        let found = wanted.iter().filter_map(|item| index.get(plain_text(item)?));
        let mut positions: SmallVec<[u32; 16]> = found.flatten().copied().collect();
        if wanted.len() > 1 {
            positions.sort_unstable();
            positions.dedup();
        }
        positions.into_iter().try_fold(true, |going, at| if going { sink(&input[at as usize]) } else { Ok(false) })
    }

    /// The input and its index, once it has been seen often enough.
    #[expect(clippy::mutable_key_type, reason = "a key is compared by identity, never by what its items hold")]
    fn join_index(
        &self,
        filter: &Filter,
        compare: &Compare,
        is_general: bool,
    ) -> Result<Option<(Sequence, Rc<JoinIndex>)>> {
        if !self.short_cuts() {
            return Ok(None);
        }
        let Some(origin) = self.origin(&filter.base, true)? else { return Ok(None) };
        let key = (filter.predicate.site.0, origin);
        {
            let joins = &mut self.state.caches.kept.borrow_mut().joins;
            if joins.len() >= MOST_JOINS {
                joins.clear();
            }
            let joined = joins.entry(key.clone()).or_default();
            joined.uses = joined.uses.saturating_add(1);
            if joined.uses != USES_BEFORE_INDEXING {
                return Ok(joined.index.clone().map(|index| (joined.input.clone(), index)));
            }
        }
        // Whatever fails here is left to the plain filter, which may stop before it gets that far.
        let Ok(input) = self.sequence(&filter.base) else { return Ok(None) };
        let mut index = JoinIndex::default();
        for (item, position) in input.iter().zip(0..) {
            let Ok(keys) = self.with_focus(item, 1, 1).sequence(&compare.left) else { return Ok(None) };
            if keys.iter().any(|key| plain_text(key).is_none()) || (!is_general && keys.len() > 1) {
                return Ok(None);
            }
            for key in keys.iter() {
                let positions = index.entry(key.string()?.compact()).or_default();
                if positions.last() != Some(&position) {
                    positions.push(position);
                }
            }
        }
        let index = (!input.is_empty()).then(|| Rc::new(index));
        let joined = Joined { uses: USES_BEFORE_INDEXING, input: input.clone(), index: index.clone() };
        self.state.caches.kept.borrow_mut().joins.insert(key, joined);
        Ok(index.map(|index| (input, index)))
    }

    pub(crate) fn switch<'e>(&self, choose: &'e Choose, prepared: &Prepared) -> Result<&'e Expr> {
        let table = prepared.get_or_try(|| {
            let mut table = HashMap::<Box<str>, usize>::default();
            for (branch, [test, _]) in choose.branches.iter().enumerate().rev() {
                strings_of(test, &mut |text| _ = table.insert(text.into(), branch));
            }
            Ok::<_, flong_atomic::Error>(table)
        })?;
        let subject = choose.branches.first().and_then(|[test, _]| subject_of(test));
        if let (Some(table), Some(subject), true) = (table, subject, self.short_cuts()) {
            let look_up = |items: &[Item]| match items {
                [] => Ok(Some(None)),
                [only] => Ok(plain_text(only).map(|text| table.get(text).copied())),
                _ => Ok(None),
            };
            if let Some(branch) = self.with_value(subject, look_up)? {
                return self
                    .state
                    .program
                    .branch(branch.map_or(&choose.otherwise, |branch| &choose.branches[branch][1]));
            }
        }
        self.choose(choose)
    }

    #[inline(never)]
    pub(crate) fn one_of(&self, compare: &Compare, prepared: &Prepared) -> Result<bool> {
        let table = prepared.get_or_try(|| {
            let mut table = HashSet::<Box<str>>::default();
            strings_of(&compare.right, &mut |text| _ = table.insert(text.into()));
            Ok::<_, flong_atomic::Error>(table)
        })?;
        let table = table.filter(|_| self.short_cuts());
        self.with_value(&compare.left, |left| match table.filter(|_| left.iter().all(|it| plain_text(it).is_some())) {
            Some(table) => Ok(left.iter().filter_map(plain_text).any(|text| table.contains(text))),
            None => self.compare_sequences(compare, left, &self.sequence(&compare.right)?, true),
        })
    }
}

/// The left operand of a test of a `Switch`.
fn subject_of(test: &Expr) -> Option<&Expr> {
    match &test.kind {
        Kind::GeneralCompare(compare) | Kind::ValueCompare(compare) => Some(&compare.left),
        Kind::OneOf(it) => Some(&it.0.left),
        Kind::Marked(mark) => subject_of(&mark.0),
        Kind::Or(tests) => subject_of(tests.first()?),
        _ => None,
    }
}
