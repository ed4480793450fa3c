//! The filters, functions and type checks that pass items on, each as it arrives.

use flong_atomic::{Error, Result, err};
use flong_sef::{Call, Coercion, CompareOp, Expr, Filter, Kind, Occurs};

use crate::eval::{Context, Sink, feed};
use crate::functions::window;
use crate::model::value::{coerce_item, mismatch};
use crate::model::{Item, Node, Sequence};

/// The last position at which a predicate can hold, if it says so plainly.
fn last_position(test: &Expr) -> Option<i64> {
    match &test.kind {
        Kind::Integer(only) => Some(*only),
        Kind::GeneralCompare(it) | Kind::ValueCompare(it) => match (&it.left.kind, it.op, &it.right.kind) {
            (Kind::ContextPosition, CompareOp::Eq | CompareOp::Le, Kind::Integer(last)) => Some(*last),
            (Kind::ContextPosition, CompareOp::Lt, Kind::Integer(bound)) => Some(bound.saturating_sub(1)),
            _ => None,
        },
        _ => None,
    }
}

impl Context<'_> {
    pub(super) fn streamed_filter(&self, filter: &Filter, sink: Sink) -> Result<bool> {
        let Some(last) = last_position(&filter.predicate.test) else { return self.filter(filter, sink) };
        self.numbered(&filter.base, usize::try_from(last).unwrap_or(0), &mut |item, position| {
            Ok(!self.with_focus(item, position, 0).passes(&filter.predicate)? || sink(item)?)
        })
    }

    /// Gives `visit` the items up to a position, with their positions, and reads no further.
    fn numbered(&self, items: &Expr, last: usize, visit: &mut dyn FnMut(&Item, usize) -> Result<bool>) -> Result<bool> {
        let (mut position, mut is_wanted) = (0, true);
        if last > 0 {
            self.iterate(items, &mut |item| {
                position += 1;
                is_wanted = visit(item, position)?;
                Ok(is_wanted && position < last)
            })?;
        }
        Ok(is_wanted)
    }

    pub(super) fn streamed_call(&self, call: &Call, expr: &Expr, sink: Sink) -> Result<bool> {
        let position = |expr| self.number_value(expr).map(|it| it.max(0.0) as usize);
        let miscount = |code, count| Error::new(code, format!("{}() was given {count}", call.name.local()));
        match (call.name.local(), &call.args[..]) {
            ("current-group", []) => match self.env.group {
                Some(group) => Ok(feed(&group.items, &mut *sink)? && group.rest.map_or(Ok(true), |rest| rest(sink))?),
                None => Err(err!(XTDE1061, "there is no current group here")),
            },
            ("head", [items]) => self.numbered(items, 1, &mut |item, _| sink(item)),
            ("tail", [items]) => self.numbered(items, usize::MAX, &mut |item, at| Ok(at == 1 || sink(item)?)),
            ("remove", [items, removed]) => {
                let removed = position(removed)?;
                self.numbered(items, usize::MAX, &mut |item, at| Ok(at == removed || sink(item)?))
            }
            ("subsequence", [items, start, length @ ..]) => {
                let length = length.first().map(|it| self.number_value(it)).transpose()?;
                let (skip, take) = window(self.number_value(start)?, length);
                let last = if take == 0 { 0 } else { skip.saturating_add(take) };
                self.numbered(items, last, &mut |item, at| Ok(at <= skip || sink(item)?))
            }
            ("insert-before", [items, before, inserted]) => {
                let (before, mut is_due) = (position(before)?, true);
                let is_wanted = self.numbered(items, usize::MAX, &mut |item, at| {
                    let inserts = at >= before && std::mem::take(&mut is_due);
                    Ok((!inserts || self.iterate(inserted, sink)?) && sink(item)?)
                })?;
                Ok(is_wanted && (!is_due || self.iterate(inserted, sink)?))
            }
            ("unordered", [items]) => self.iterate(items, sink),
            ("trace", [items, label @ ..]) => {
                let label = label.first().map(|it| self.string(it).map(|it| format!("{it}: "))).transpose()?;
                self.iterate(items, &mut |item| {
                    self.host().trace(&format!("{}{item:?}", label.as_deref().unwrap_or("")));
                    sink(item)
                })
            }
            ("zero-or-one", [items]) => self.counted(items, Occurs::Optional, &|it| miscount("FORG0003", it), sink),
            ("one-or-more", [items]) => self.counted(items, Occurs::OneOrMore, &|it| miscount("FORG0004", it), sink),
            ("exactly-one", [items]) => self.counted(items, Occurs::One, &|it| miscount("FORG0005", it), sink),
            ("outermost", [nodes]) => {
                let mut last: Option<Node> = None;
                self.streamed_order(nodes, &mut |item| {
                    if last.as_ref().zip(item.as_node()).is_some_and(|(last, node)| last.contains(node)) {
                        return Ok(true);
                    }
                    last = item.as_node().cloned();
                    sink(item)
                })
            }
            _ => self.iterate(expr, sink),
        }
    }

    /// Fails as soon as it is known that the number of items is wrong.
    fn counted(&self, items: &Expr, occurs: Occurs, error: &dyn Fn(&'static str) -> Error, sink: Sink) -> Result<bool> {
        let mut count = 0;
        let is_wanted = self.iterate(items, &mut |item| {
            count += 1;
            if occurs.allows(count) { sink(item) } else { Err(error("too many items")) }
        })?;
        if occurs.allows(count) { Ok(is_wanted) } else { Err(error("no items")) }
    }

    pub(super) fn streamed_coercion(&self, value: &Expr, coercion: &Coercion, sink: Sink) -> Result<bool> {
        let mut check = TypeCheck::new(coercion);
        let is_wanted = self.iterate(value, &mut |item| check.item(item, sink))?;
        check.finish().map(|()| is_wanted)
    }
}

/// Converts a sequence to a type, one item at a time.
pub(super) struct TypeCheck<'a> {
    coercion: &'a Coercion,
    /// The first two items are enough to judge the number, and to show in an error.
    seen: Sequence,
}

impl<'a> TypeCheck<'a> {
    pub fn new(coercion: &'a Coercion) -> TypeCheck<'a> {
        TypeCheck { coercion, seen: Sequence::EMPTY }
    }

    /// Gives `sink` what an item is converted to.
    pub fn item(&mut self, item: &Item, sink: Sink) -> Result<bool> {
        let Coercion { to, code, role, .. } = self.coercion;
        coerce_item(item, to, code, role, &mut |item| {
            if self.seen.len() < 2 {
                self.seen.push(item.clone());
            }
            self.finish().and_then(|()| sink(item))
        })
    }

    /// Fails unless the type allows as many items as there have been.
    pub fn finish(&self) -> Result<()> {
        let Coercion { to, code, role, .. } = self.coercion;
        if to.occurs.allows(self.seen.len()) { Ok(()) } else { Err(mismatch(&self.seen, to, code, role)) }
    }
}
