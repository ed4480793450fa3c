//! `xsl:for-each-group` over runs of adjacent items, which are grouped as they are read.

use std::cell::RefCell;

use flong_atomic::{Collation, Result};
use flong_sef::{ForEachGroup, Grouping};

use super::pull::Pull;
use crate::construct::Output;
use crate::eval::xslt::group::{Composite, Group, as_strings};
use crate::eval::{Context, Sink};
use crate::model::{Item, Sequence};

struct Runs<'e> {
    it: &'e ForEachGroup,
    collation: Collation,
    population: Pull<'e>,
    position: usize,
    key: Option<Composite>,
    /// The item that was read last ends its group.
    is_at_end: bool,
    /// The first item of the next group, with that group's key, once it has been read.
    next_group: Option<(Item, Option<Sequence>)>,
}

impl Runs<'_> {
    /// The next item of the current group.
    fn next(&mut self, cx: &Context) -> Result<Option<Item>> {
        if self.next_group.is_some() {
            return Ok(None);
        }
        let Some(item) = self.population.next(cx)? else { return Ok(None) };
        self.position += 1;
        let (starts, key) = match &self.it.grouping {
            Grouping::Adjacent(key) | Grouping::By(key) => {
                let value = cx.with_focus(&item, self.position, 0).adjacent_key(self.it, key)?;
                let this = Some(cx.composite(&value, &self.collation));
                let starts = this != self.key;
                self.key = this;
                (starts, starts.then(|| as_strings(value)))
            }
            Grouping::StartingWith(pattern) => (self.position == 1 || cx.matches(pattern, &item)?, None),
            Grouping::EndingWith(pattern) => {
                (std::mem::replace(&mut self.is_at_end, cx.matches(pattern, &item)?), None)
            }
        };
        if !starts {
            return Ok(Some(item));
        }
        self.next_group = Some((item, key));
        Ok(None)
    }
}

impl Context<'_> {
    /// Unless groups are `held`, `current-group()` reads the input, and so can be used once.
    pub(super) fn streamed_groups(&self, it: &ForEachGroup, held: bool, out: &mut Output) -> Result<()> {
        let (collation, population) = (self.grouping_collation(it)?, Pull::new(self, &it.select)?);
        let runs =
            RefCell::new(Runs { it, collation, population, position: 0, key: None, is_at_end: true, next_group: None });
        let rest = |sink: Sink| loop {
            let Some(item) = runs.borrow_mut().next(self)? else { return Ok(true) };
            if !sink(&item)? {
                return Ok(false);
            }
        };
        for position in 1.. {
            rest(&mut |_| Ok(true))?;
            let Some((first, key)) = runs.borrow_mut().next_group.take() else { break };
            let mut group = Group { items: first.clone().into(), key, is_local: it.streamable, rest: Some(&rest) };
            if held {
                rest(&mut |item| {
                    group.items.push(item.clone());
                    Ok(true)
                })?;
                group.rest = None;
            }
            let env = self.env.for_group(&group);
            self.with_env(&env).with_focus(&first, position, 0).push(&it.body, out)?;
        }
        Ok(())
    }
}
