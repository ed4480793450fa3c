//! `xsl:for-each-group` (XSLT 3.0 §14).

use flong_atomic::{Atomic, Collation, Key, Result, err};
use flong_sef::{Expr, ForEachGroup, Grouping};
use foldhash::HashMap;
use smallvec::SmallVec;

use crate::construct::Output;
use crate::eval::{Context, Sink, default_collation};
use crate::model::{Item, Sequence};

pub(crate) struct Group<'a> {
    /// Never empty.
    pub items: Sequence,
    /// Absent for groups made by a pattern.
    pub key: Option<Sequence>,
    /// Templates that are invoked do not see it (§14.2.1).
    pub is_local: bool,
    /// Reads the items after `items`, which are still in a streamed input.
    pub rest: Option<Rest<'a>>,
}

type Rest<'a> = &'a dyn Fn(Sink) -> Result<bool>;

/// A grouping key or a key's value: one part, unless it is composite.
pub(crate) type Composite = SmallVec<[Key; 1]>;

impl Context<'_> {
    pub(crate) fn for_each_group(&self, it: &ForEachGroup, out: &mut Output) -> Result<()> {
        let groups = self.groups(it, self.sequence(&it.select)?)?;
        let in_group = |index: usize, position: usize, work: &mut dyn FnMut(&Context) -> Result<()>| {
            if let Some(next) = groups.get(index + 2) {
                next.items.iter().take(8).filter_map(Item::as_node).for_each(crate::model::Node::prefetch);
            }
            let env = self.env.for_group(&groups[index]);
            work(&self.with_env(&env).with_focus(&groups[index].items[0], position, groups.len()))
        };
        let order = self.sorted_order(groups.len(), &it.sort, &|index, key| {
            let mut value = None;
            in_group(index, index + 1, &mut |cx| {
                cx.with_env(&cx.env.for_sort_key(cx.state)).sort_value(key).map(|key| value = key)
            })
            .map(|()| value)
        })?;
        order.into_iter().zip(1..).try_for_each(|(index, at)| in_group(index, at, &mut |cx| cx.push(&it.body, out)))
    }

    pub(crate) fn grouping_collation(&self, it: &ForEachGroup) -> Result<Collation> {
        match self.setting(&it.collation)? {
            Some(uri) => self.collation(&uri, &it.statics).map_err(|error| error.with_code("XTDE1110")),
            None => default_collation(&it.statics).cloned(),
        }
    }

    /// The value of `group-adjacent` for the context item.
    pub(crate) fn adjacent_key(&self, it: &ForEachGroup, key: &Expr) -> Result<Sequence> {
        let value = self.sequence(key)?.atomized()?;
        if !it.composite && value.len() != 1 {
            return Err(err!(XTTE1100, "group-adjacent must give one value, not {}", value.len()).at(key.at));
        }
        Ok(value)
    }

    fn groups(&self, it: &ForEachGroup, population: Sequence) -> Result<Vec<Group<'static>>> {
        let collation = self.grouping_collation(it)?;
        let mut groups: Vec<Group> = Vec::new();
        // For the kinds that cut the population into runs: where each starts, and its key.
        let mut runs: Vec<(usize, Option<Sequence>)> = Vec::new();
        match &it.grouping {
            Grouping::By(key) => {
                // Each key's group, and the members of each group as indices, which are cheaper to grow.
                let (mut single, mut composite) =
                    (HashMap::<Key, u32>::default(), HashMap::<Composite, u32>::default());
                let mut members: Vec<(Sequence, Vec<u32>)> = Vec::new();
                let timezone = self.timezone();
                for (item, index) in population.iter().zip(0..) {
                    let mut add = |group: &mut dyn FnMut(u32) -> u32, key: &dyn Fn() -> Sequence| {
                        let group = group(members.len() as u32) as usize;
                        if group == members.len() {
                            members.push((as_strings(key()), Vec::new()));
                        }
                        if members[group].1.last() != Some(&index) {
                            members[group].1.push(index);
                        }
                    };
                    let cx = self.with_focus(item, index as usize + 1, population.len());
                    if it.composite {
                        let values = cx.sequence(key)?.atomized()?;
                        add(&mut |new| *composite.entry(self.composite(&values, &collation)).or_insert(new), &|| {
                            values.clone()
                        });
                        continue;
                    }
                    let mut add_value = |value: &Atomic| {
                        add(
                            &mut |new| *single.entry(Key::grouping(value, &collation, timezone)).or_insert(new),
                            &|| value.clone().into(),
                        );
                        Ok(true)
                    };
                    cx.iterate(key, &mut |value| value.atomize(&mut add_value))?;
                }
                for (key, indices) in members {
                    let items: Vec<Item> =
                        indices.into_iter().map(|index| population[index as usize].clone()).collect();
                    groups.push(Group { items: items.into(), key: Some(key), is_local: it.streamable, rest: None });
                }
            }
            Grouping::Adjacent(key) => {
                let mut last = None;
                for (index, item) in population.iter().enumerate() {
                    let value = self.with_focus(item, index + 1, population.len()).adjacent_key(it, key)?;
                    let this = Some(self.composite(&value, &collation));
                    if this != last {
                        runs.push((index, Some(as_strings(value))));
                    }
                    last = this;
                }
            }
            Grouping::StartingWith(pattern) | Grouping::EndingWith(pattern) => {
                let back = usize::from(matches!(it.grouping, Grouping::EndingWith(_)));
                for index in 0..population.len() {
                    if index == 0 || self.matches(pattern, &population[index - back])? {
                        runs.push((index, None));
                    }
                }
            }
        }
        let ends: Vec<usize> = runs.iter().skip(1).map(|run| run.0).chain([population.len()]).collect();
        groups.extend(runs.into_iter().zip(ends).map(|((start, key), end)| Group {
            items: population.slice(start..end),
            key,
            is_local: it.streamable,
            rest: None,
        }));
        Ok(groups)
    }

    #[inline]
    pub(crate) fn composite(&self, values: &[Item], collation: &Collation) -> Composite {
        values
            .iter()
            .filter_map(Item::as_atomic)
            .map(|value| Key::grouping(value, collation, self.timezone()))
            .collect()
    }
}

/// An untyped grouping key becomes a string.
pub(crate) fn as_strings(key: Sequence) -> Sequence {
    let convert = |item: &Item| match item {
        Item::Atomic(Atomic::Untyped(text)) => text.compact().into(),
        other => other.clone(),
    };
    key.iter().map(convert).collect::<Sequence>()
}
