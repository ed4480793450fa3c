//! Indexes in place of scans that are repeated.
//!
//! Nothing here is in a SEF. Linking puts a mark around each expression that an index might answer. A mark only watches
//! how much its expression reads, and makes a plan when this has twice been much. The plan names the *inputs* on
//! which the scanned items depend. Once the scans for the same inputs have cost more than an index would, one is built.
//!
//! An index never raises an error. What it evaluates ahead of the written code is a speculation, and if that fails,
//! or the values are not of types that it can compare exactly, the written code runs.

mod aggregate;
pub(super) mod dependence;
mod index;
mod inputs;
mod keys;
pub(crate) mod mark;
mod members;
mod plan;
mod select;
mod selection;
mod store;
mod walk;

use std::sync::OnceLock;

use flong_atomic::Result;
use flong_sef::{Expr, Filter, Let, Tabled};

pub(super) use self::inputs::SameValue;
pub(crate) use self::members::FEWEST_MEMBERS;
use self::plan::{Form, Plan};
pub(crate) use self::store::Indexes;
use crate::construct::Output;
use crate::eval::{Context, Sink, feed, is_in_memory};
use crate::model::{Item, Sequence};

/// An evaluation that reads fewer items is not worth an index, however often it comes.
const LEAST_WORK: u64 = 16;

/// What is wanted of a marked expression, and where to put it.
enum Want<'w, 'o> {
    Push(&'w mut Output<'o>),
    Whole(&'w mut Sequence),
    Each(Sink<'w>),
    Count(&'w mut usize),
    Last(&'w mut Option<Item>),
}

impl Want<'_, '_> {
    /// Answers from the whole value. As with all answers, false means that a sink has stopped.
    fn give(self, value: Sequence) -> Result<bool> {
        match self {
            Want::Push(out) => out.sequence(value)?,
            Want::Whole(whole) => *whole = value,
            Want::Each(sink) => return feed(&value, sink),
            Want::Count(count) => *count = value.len(),
            Want::Last(last) => *last = value.last().cloned(),
        }
        Ok(true)
    }
}

impl Context<'_> {
    /// Notes that this many items have been read.
    #[inline(always)]
    pub(crate) fn spend(&self, items: usize) {
        if cfg!(feature = "indexes") {
            self.state.caches.indexes.spend(items as u64);
        }
    }

    #[inline(never)]
    pub(super) fn marked_value(&self, mark: &Tabled<Expr>) -> Result<Sequence> {
        let Some(plan) = self.plan_of(mark) else { return self.watch(mark, || self.sequence(&mark.0)) };
        let mut value = Sequence::EMPTY;
        self.follow(plan, Want::Whole(&mut value)).map(|_| value)
    }

    #[inline(never)]
    pub(super) fn iterate_marked(&self, mark: &Tabled<Expr>, sink: Sink) -> Result<bool> {
        match self.plan_of(mark) {
            Some(plan) => self.follow(plan, Want::Each(sink)),
            None => self.watch(mark, || self.iterate(&mark.0, sink)),
        }
    }

    #[inline(never)]
    pub(super) fn push_marked(&self, mark: &Tabled<Expr>, out: &mut Output) -> Result<()> {
        match self.plan_of(mark) {
            Some(plan) => self.follow(plan, Want::Push(out)).map(drop),
            None => self.watch(mark, || self.push(&mark.0, out)),
        }
    }

    /// The effective boolean value, unless there is a plan, which has to be iterated for it.
    #[inline]
    pub(super) fn unplanned_boolean(&self, mark: &Tabled<Expr>) -> Option<Result<bool>> {
        self.plan_of(mark).is_none().then(|| self.watch(mark, || self.boolean(&mark.0)))
    }

    #[inline(never)]
    pub(super) fn count_marked(&self, mark: &Tabled<Expr>) -> Result<usize> {
        let Some(plan) = self.plan_of(mark) else { return self.watch(mark, || self.count(&mark.0)) };
        let mut count = 0;
        self.follow(plan, Want::Count(&mut count)).map(|_| count)
    }

    #[inline(never)]
    pub(super) fn last_marked(&self, mark: &Tabled<Expr>) -> Result<Option<Item>> {
        let Some(plan) = self.plan_of(mark) else { return self.watch(mark, || self.last(&mark.0)) };
        let mut last = None;
        self.follow(plan, Want::Last(&mut last)).map(|_| last)
    }

    #[inline(always)]
    fn plan_of<'m>(&self, mark: &'m Tabled<Expr>) -> Option<&'m Plan> {
        mark.1.get::<OnceLock<Option<Plan>>>()?.get()?.as_ref().filter(|_| self.has_indexes())
    }

    /// Evaluates an expression that has no plan, and makes one when it reads much for the second time.
    #[inline(always)]
    fn watch<R>(&self, mark: &Tabled<Expr>, evaluate: impl FnOnce() -> R) -> R {
        let (result, work) = self.measure(evaluate);
        if work >= LEAST_WORK {
            self.note_costly(mark);
        }
        result
    }

    #[cold]
    #[inline(never)]
    fn note_costly(&self, mark: &Tabled<Expr>) {
        match mark.1.get::<OnceLock<Option<Plan>>>() {
            _ if !self.has_indexes() => {}
            Some(plan) => _ = plan.get_or_init(|| self.shared().with_stack(|| Plan::of(&mark.0, &self.state.program))),
            None => _ = mark.1.get_or_try(|| Ok::<_, ()>(OnceLock::<Option<Plan>>::new())),
        }
    }

    /// Also gives the number of items that were read meanwhile.
    #[inline(always)]
    fn measure<R>(&self, evaluate: impl FnOnce() -> R) -> (R, u64) {
        let before = self.state.caches.indexes.work();
        (evaluate(), self.state.caches.indexes.work() - before)
    }

    /// As [`measure`](Self::measure) for a plain answer, without what the consumer reads.
    fn measure_plainly(&self, expr: &Expr, want: Want) -> (Result<bool>, u64) {
        let Want::Each(sink) = want else { return self.measure(|| self.plainly(expr, want)) };
        let mut consumed = 0;
        let mut measured = |item: &Item| {
            let (result, work) = self.measure(|| sink(item));
            consumed += work;
            result
        };
        let (result, work) = self.measure(|| self.iterate(expr, &mut measured));
        (result, work - consumed)
    }

    fn plainly(&self, expr: &Expr, want: Want) -> Result<bool> {
        match want {
            Want::Push(out) => self.push(expr, out)?,
            Want::Whole(whole) => *whole = self.sequence(expr)?,
            Want::Each(sink) => return self.iterate(expr, sink),
            Want::Count(count) => *count = self.count(expr)?,
            Want::Last(last) => *last = self.last(expr)?,
        }
        Ok(true)
    }

    fn follow(&self, plan: &Plan, want: Want) -> Result<bool> {
        self.follow_within(&plan.variables, plan, want)
    }

    fn follow_within(&self, variables: &[Let], plan: &Plan, want: Want) -> Result<bool> {
        if let [first, rest @ ..] = variables {
            return self.bind(first, |cx, _| cx.follow_within(rest, plan, want));
        }
        match &plan.form {
            Form::Selected(selection, outcome) => self.select(plan, selection, outcome, want),
            Form::Remembered(inputs) => self.remembered(plan, inputs, want),
            Form::Leading(filter, bound) => match want {
                Want::Each(sink) => self.leading(plan, filter, bound, sink),
                // A slice of it costs less still.
                Want::Whole(_) if is_in_memory(&filter.base) => self.plainly(&plan.plain, want),
                _ => {
                    let mut all = Sequence::EMPTY;
                    self.leading(plan, filter, bound, &mut |item| all.try_append(item.clone().into()).map(|()| true))?;
                    want.give(all)
                }
            },
        }
    }

    /// A filter that no item passes once `bound` has been false.
    fn leading(&self, plan: &Plan, filter: &Filter, bound: &Expr, sink: Sink) -> Result<bool> {
        let mut is_wanted = true;
        self.focus_on(&filter.base, false, |cx| {
            if !cx.passes(&filter.predicate)? {
                return Ok(cx.speculate(plan, 0, || cx.boolean(bound)) != Some(false));
            }
            is_wanted = sink(cx.context_item()?)?;
            Ok(is_wanted)
        })?;
        Ok(is_wanted)
    }

    /// Evaluates what the written code might not. It gives nothing if that fails, would be the first to need a global
    /// variable or an accumulator, or takes far longer than reading so many `items` should. A plan that has failed
    /// often speculates no more.
    fn speculate<R>(&self, plan: &Plan, items: u64, evaluate: impl FnOnce() -> Result<R>) -> Option<R> {
        const TICKS: u64 = 4096;
        const TICKS_PER_ITEM: u64 = 256;
        let indexes = &self.state.caches.indexes;
        if indexes.has_given_up(plan.id) {
            return None;
        }
        let result = self.shared().deadline.speculate(TICKS + items.saturating_mul(TICKS_PER_ITEM), evaluate)?;
        result.inspect_err(|_| indexes.note_failure(plan.id)).ok()
    }
}
