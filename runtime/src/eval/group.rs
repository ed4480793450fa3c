//! `xsl:for-each-group` (XSLT 3.0 §14).

use flong_atomic::{Atomic, Collation, Key, Result, err};
use flong_sef::{Expr, ForEachGroup, Grouping};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Context, Env, default_collation};
use crate::output::Output;
use crate::{Item, Sequence};

pub(crate) struct Group {
    /// Never empty.
    pub items: Sequence,
    /// Absent for groups made by a pattern.
    pub key: Option<Sequence>,
}

/// A grouping key or a key's value: one part, unless it is composite.
pub(super) type Composite = SmallVec<[Key; 1]>;

impl Context<'_> {
    pub(super) fn for_each_group(&self, it: &ForEachGroup, out: &mut Output) -> Result<()> {
        let groups = self.groups(it, self.sequence(&it.select)?)?;
        let in_group = |index: usize, position: usize, work: &mut dyn FnMut(&Context) -> Result<()>| {
            let env = Env { rule: None, group: Some(&groups[index]), ..*self.env };
            work(&self.with_env(&env).with_focus(&groups[index].items[0], position, groups.len()))
        };
        let order = self.sorted_order(groups.len(), &it.sort, &|index, key| {
            let mut value = None;
            in_group(index, index + 1, &mut |cx| cx.sort_value(key).map(|key| value = key)).map(|()| value)
        })?;
        order.into_iter().zip(1..).try_for_each(|(index, at)| in_group(index, at, &mut |cx| cx.push(&it.body, out)))
    }

    fn groups(&self, it: &ForEachGroup, population: Sequence) -> Result<Vec<Group>> {
        let collation = match self.setting(&it.collation)? {
            Some(uri) => self.collation(&uri, &it.statics).map_err(|error| error.with_code("XTDE1110"))?,
            None => default_collation(&it.statics)?.clone(),
        };
        let key_of = |key: &Expr, index: usize| {
            self.with_focus(&population[index], index + 1, population.len()).sequence(key)?.atomized()
        };
        let mut groups: Vec<Group> = Vec::new();
        // For the kinds that cut the population into runs: where each starts, and its key.
        let mut runs: Vec<(usize, Option<Sequence>)> = Vec::new();
        match &it.grouping {
            Grouping::By(key) => {
                // A group's index, and that of the last item put in it.
                let mut known: HashMap<Composite, (usize, usize)> = HashMap::default();
                for (index, item) in population.iter().enumerate() {
                    let values = key_of(key, index)?;
                    let width = if it.composite { values.len() } else { 1 };
                    for start in 0..if it.composite { 1 } else { values.len() } {
                        let value = values.slice(start..start + width);
                        let (group, last) = known.entry(self.composite(&value, &collation)).or_insert_with(|| {
                            groups.push(Group { items: Sequence::EMPTY, key: Some(as_strings(value)) });
                            (groups.len() - 1, usize::MAX)
                        });
                        if std::mem::replace(last, index) != index {
                            groups[*group].items.push(item.clone());
                        }
                    }
                }
            }
            Grouping::Adjacent(key) => {
                let mut last = None;
                for index in 0..population.len() {
                    let value = key_of(key, index)?;
                    if !it.composite && value.len() != 1 {
                        return Err(
                            err!(XTTE1100, "group-adjacent must give one value, not {}", value.len()).at(key.at)
                        );
                    }
                    let this = Some(self.composite(&value, &collation));
                    if this != last {
                        runs.push((index, Some(as_strings(value))));
                    }
                    last = this;
                }
            }
            Grouping::StartingWith(pattern) | Grouping::EndingWith(pattern) => {
                let back = usize::from(matches!(it.grouping, Grouping::EndingWith(_)));
                let env = Env { captured: &[], ..*self.env };
                for index in 0..population.len() {
                    if index == 0 || self.with_env(&env).matches(pattern, &population[index - back])? {
                        runs.push((index, None));
                    }
                }
            }
        }
        let ends: Vec<usize> = runs.iter().skip(1).map(|run| run.0).chain([population.len()]).collect();
        groups.extend(
            runs.into_iter().zip(ends).map(|((start, key), end)| Group { items: population.slice(start..end), key }),
        );
        Ok(groups)
    }

    #[inline]
    pub(super) fn composite(&self, values: &[Item], collation: &Collation) -> Composite {
        values
            .iter()
            .filter_map(Item::as_atomic)
            .map(|value| Key::grouping(value, collation, self.timezone()))
            .collect()
    }
}

/// An untyped grouping key becomes a string.
fn as_strings(key: Sequence) -> Sequence {
    let convert = |item: &Item| match item {
        Item::Atomic(Atomic::Untyped(text)) => text.clone().into(),
        other => other.clone(),
    };
    key.iter().map(convert).collect::<Sequence>()
}
