//! Evaluates the code that the compiler has marked as reading a streamed document.
//!
//! Each construct here has the value of its ordinary form, and works on ordinary trees too. It differs in keeping
//! no open node while the input moves on, and in never asking for the size of a selection.

mod accumulator;
mod apply;
mod fork;
mod group;
mod merge;
mod open;
mod order;
mod populated;
mod pull;
mod sequence;
#[cfg(feature = "streaming")]
mod text;
#[cfg(feature = "streaming")]
mod typed_result;

use flong_atomic::{Error, Result, err};
use flong_sef::{Axis, Kind, NodeTest, Posture, Strategy, Streamed, Try};

use super::{Context, Sink};
use crate::construct::Output;
use crate::input::stream::Walk;
use crate::model::tree::RecordFilter;
use crate::model::{Item, Node, Sequence};

/// Whether a step on this axis reads the content of a node.
fn is_downward(axis: Axis) -> bool {
    matches!(axis, Axis::Child | Axis::Descendant | Axis::DescendantOrSelf)
}

/// The next node of a walk that passes a test.
#[inline]
fn next_matching(walk: &mut Walk, test: &NodeTest) -> Result<Option<Node>> {
    let filter = RecordFilter::of(test);
    while let Some(node) = walk.next(filter)? {
        if filter.exact || node.matches(test) {
            return Ok(Some(node));
        }
    }
    Ok(None)
}

/// The item, with all its content at hand if it is an open node.
fn whole(item: &Item) -> Result<Item> {
    item.as_node().map_or_else(|| Ok(item.clone()), |node| node.whole().map(Item::Node))
}

fn is_open(item: &Item) -> bool {
    item.as_node().is_some_and(Node::is_open)
}

/// Unwinds an instruction whose result is no longer wanted.
fn abandoned() -> Error {
    err!(FLNG0020, "the rest of the result is not needed").into_fatal()
}

impl Context<'_> {
    #[inline(never)]
    pub(super) fn iterate_streamed(&self, it: &Streamed, sink: Sink) -> Result<bool> {
        let expr = &it.expr;
        match (it.strategy, &expr.kind) {
            (Strategy::Whole, _) => {
                self.iterate(expr, &mut |item| if is_open(item) { sink(&whole(item)?) } else { sink(item) })
            }
            (_, Kind::Step(axis, test)) => self.streamed_step(*axis, test, sink),
            (_, Kind::SimpleMap(_)) => self.iterate(expr, sink),
            (_, Kind::Filter(filter)) => self.streamed_filter(filter, sink),
            (_, Kind::Path(pair)) => self.streamed_path(pair, it, sink),
            (_, Kind::DocumentOrder(operand)) => self.streamed_order(operand, sink),
            (_, Kind::Call(call)) => self.streamed_call(call, expr, sink),
            (_, Kind::Coerce(it)) => self.streamed_coercion(&it.0, &it.1, sink),
            _ => self.each_pushed(&|out| self.push_streamed(it, out), sink),
        }
    }

    #[inline(never)]
    pub(super) fn push_streamed(&self, it: &Streamed, out: &mut Output) -> Result<()> {
        let expr = &it.expr;
        let item_by_item = |out: &mut Output| self.iterate_streamed(it, &mut |item| out.item(item).map(|()| true));
        match (it.strategy, &expr.kind) {
            // An output copies an open node as it is read. Only a walk that goes on inside the node needs it whole.
            (Strategy::Whole, _) if !out.takes_items() && it.posture != Posture::Crawling => self.push(expr, out),
            (Strategy::Whole, _) => item_by_item(out).map(drop),
            (_, Kind::Step(..) | Kind::Filter(_) | Kind::Path(_) | Kind::DocumentOrder(_)) => {
                item_by_item(out).map(drop)
            }
            #[cfg(feature = "streaming")]
            (_, Kind::Coerce(it)) if self.may_check_in_passing(&it.1, out) => self.push_checked(&it.0, &it.1, out),
            (_, Kind::Call(_) | Kind::Coerce(_)) => item_by_item(out).map(drop),
            (Strategy::Fork, Kind::Sequence(prongs)) => self.fork(prongs, out),
            (strategy, Kind::ForEachGroup(group)) => self.streamed_groups(group, strategy == Strategy::ByGroup, out),
            (_, Kind::ApplyTemplates(apply)) => self.apply_streamed(apply, out),
            (_, Kind::Merge(merge)) => self.streamed_merge(merge, out),
            (_, Kind::WherePopulated(content)) => self.push_populated(content, out),
            (_, Kind::Conditional(parts)) => self.streamed_conditional(parts, out),
            (_, Kind::Try(attempt)) => self.attempt_without_rollback(attempt, out),
            _ => self.push(expr, out),
        }
    }

    #[inline]
    fn streamed_step(&self, axis: Axis, test: &NodeTest, sink: Sink) -> Result<bool> {
        let origin = self.context_node()?;
        if !(origin.is_open() && is_downward(axis)) {
            return origin.step_into(axis, test, sink);
        }
        let mut walk = Walk::new(origin, axis)?;
        while let Some(node) = next_matching(&mut walk, test)? {
            if !sink(&Item::Node(node))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Gives `sink` each item that instructions write, as soon as it is complete.
    fn each_pushed(&self, content: &dyn Fn(&mut Output) -> Result<()>, sink: Sink) -> Result<bool> {
        let (temporary, mut is_wanted) = (&self.state.temporary, true);
        let outer = temporary.get();
        let outcome = content(&mut Output::each(self.forest(), &mut |item| {
            // The consumer is not within whatever function gave the item.
            let inner = temporary.replace(outer);
            let outcome = sink(item);
            temporary.set(inner);
            is_wanted = outcome?;
            if is_wanted { Ok(()) } else { Err(abandoned()) }
        }));
        if is_wanted { outcome.map(|()| true) } else { Ok(false) }
    }

    /// `rollback-output="no"`: an error is caught only if nothing has been written (XSLT 3.0 §8.3.1).
    fn attempt_without_rollback(&self, it: &Try, out: &mut Output) -> Result<()> {
        let was_used = std::mem::take(&mut out.is_used);
        let outcome = self.push(&it.body, out);
        let has_written = out.is_used;
        out.is_used |= was_used;
        let Err(error) = outcome else { return Ok(()) };
        let recover = |handler: &flong_sef::Expr| match has_written {
            true => Err(err!(XTDE3530, "xsl:try cannot take back its output after this error: {}", error.message)
                .with_hint("leave out rollback-output=\"no\"")),
            false => self.push(handler, out).map(|()| Sequence::EMPTY),
        };
        self.catch(it, error.clone(), recover).map(drop)
    }
}
