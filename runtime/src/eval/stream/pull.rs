//! A selection that gives its next item when asked, for grouping and merging, which can't be driven by a callback.

use flong_atomic::Result;
use flong_sef::{Expr, Filter, Kind, NodeTest, SimpleMap, Strategy};

use super::{is_downward, next_matching, whole};
use crate::eval::Context;
use crate::eval::context::Suspended;
use crate::input::stream::Walk;
use crate::model::{Item, Sequence};

pub(super) enum Pull<'e> {
    Items(Sequence, usize),
    Step(Walk, &'e NodeTest),
    /// With the position in the base, and what is left of the body's value there.
    Map(Box<(Pull<'e>, Pull<'e>)>, &'e SimpleMap, usize),
    Filter(Box<Pull<'e>>, &'e Filter, usize),
    Whole(Box<Pull<'e>>),
    /// The scope of a lazy variable.
    Scope(Box<(Pull<'e>, Suspended<'e>)>),
}

impl<'e> Pull<'e> {
    pub const NOTHING: Pull<'static> = Pull::Items(Sequence::EMPTY, 0);

    /// Steps, filters and mappings are read as they are asked for. Anything else is evaluated now.
    pub fn new(cx: &Context, expr: &'e Expr) -> Result<Pull<'e>> {
        match &expr.kind {
            Kind::Streamed(it) if it.strategy == Strategy::Whole => {
                return Ok(Pull::Whole(Pull::new(cx, &it.expr)?.into()));
            }
            Kind::Streamed(it) => match &it.expr.kind {
                Kind::Step(axis, test) if is_downward(*axis) && cx.context_node()?.is_open() => {
                    return Ok(Pull::Step(Walk::new(cx.context_node()?, *axis)?, test));
                }
                Kind::SimpleMap(map) => {
                    return Ok(Pull::Map((Pull::new(cx, &map.base)?, Pull::NOTHING).into(), map, 0));
                }
                Kind::Filter(filter) => return Ok(Pull::Filter(Pull::new(cx, &filter.base)?.into(), filter, 0)),
                _ => {}
            },
            Kind::Let(binding) => {
                let body = cx.bind(binding, |cx, _| Pull::new(cx, &binding.body))?;
                return Ok(match binding.lazy {
                    true => Pull::Scope((body, cx.suspend(binding)).into()),
                    false => body,
                });
            }
            Kind::ContextItem | Kind::Variable(_) | Kind::Take(_) => return Ok(Pull::Items(cx.sequence(expr)?, 0)),
            _ => {}
        }
        let mut items = Sequence::EMPTY;
        cx.iterate(expr, &mut |item| whole(item).map(|item| items.push(item)).map(|()| true))?;
        Ok(Pull::Items(items, 0))
    }

    pub fn next(&mut self, cx: &Context) -> Result<Option<Item>> {
        match self {
            Pull::Items(items, taken) => {
                *taken += 1;
                Ok(items.get(*taken - 1).cloned())
            }
            Pull::Step(walk, test) => Ok(next_matching(walk, test)?.map(Item::Node)),
            Pull::Map(parts, map, position) => loop {
                if let Some(item) = parts.1.next(cx)? {
                    return Ok(Some(item));
                }
                let Some(origin) = parts.0.next(cx)? else { return Ok(None) };
                *position += 1;
                parts.1 = Pull::new(&cx.with_focus(&origin, *position, 0), &map.body)?;
            },
            Pull::Filter(base, filter, position) => {
                while let Some(item) = base.next(cx)? {
                    *position += 1;
                    if cx.with_focus(&item, *position, 0).passes(&filter.predicate)? {
                        return Ok(Some(item));
                    }
                }
                Ok(None)
            }
            Pull::Whole(base) => base.next(cx)?.as_ref().map(whole).transpose(),
            Pull::Scope(parts) => cx.resume(&parts.1, |cx| parts.0.next(cx)),
        }
    }
}
