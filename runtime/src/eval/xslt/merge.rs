//! `xsl:merge` (XSLT 3.0 §15), on sequences held in memory.

use std::cmp::Ordering;

use flong_atomic::{Atomic, Error, Result, err};
use flong_sef::{Merge, MergeSource};

use super::sort::{Criterion, compare_rows};
use crate::construct::Output;
use crate::eval::Context;
use crate::model::{Item, Sequence};

pub(crate) struct MergeGroup<'a> {
    /// Each with the index of its source.
    pub items: Vec<(usize, Item)>,
    pub key: Sequence,
    pub sources: &'a [MergeSource],
}

pub(crate) fn unsorted(item: &Item) -> Error {
    let error = err!(XTDE2220, "a merge input is not sorted: {item:?} is out of order");
    error.with_hint("sort the input, or set sort-before-merge=\"yes\"")
}

impl Context<'_> {
    #[inline(never)]
    pub(crate) fn merge(&self, merge: &Merge, out: &mut Output) -> Result<()> {
        let criteria = self.merge_criteria(merge)?;
        let mut rows: Vec<(usize, Item)> = Vec::new();
        let mut values: Vec<Vec<Option<Atomic>>> = vec![Vec::new(); criteria.len()];
        // The ranges of rows that must already be in order.
        let mut presorted = Vec::new();
        for (index, source) in merge.sources.iter().enumerate() {
            for input in self.merge_inputs(source)? {
                if !source.sort_before_merge {
                    presorted.push(rows.len()..rows.len() + input.len());
                }
                for item in input.iter() {
                    let mut keys = source.keys.iter();
                    for column in &mut values {
                        column.push(keys.next().map_or(Ok(None), |key| self.merge_key(key, item))?);
                    }
                    rows.push((index, item.clone()));
                }
            }
        }
        let column = |(values, criterion): (&Vec<_>, _)| self.column(values.clone(), criterion, "XTTE2230");
        let columns = values.iter().zip(&criteria).map(column).collect::<Result<Vec<_>>>()?;
        let compare = |a: &usize, b: &usize| compare_rows(&columns, &criteria, *a, *b);
        if let Some(row) =
            presorted.into_iter().flat_map(|run| run.skip(1)).find(|row| compare(&(row - 1), row).is_gt())
        {
            return Err(unsorted(&rows[row].1));
        }
        let mut order: Vec<usize> = (0..rows.len()).collect();
        order.sort_by(compare);
        let groups: Vec<&[usize]> = order.chunk_by(|a, b| compare(a, b) == Ordering::Equal).collect();
        for (members, position) in groups.iter().zip(1..) {
            let items = members.iter().map(|&row| rows[row].clone()).collect();
            let key = values.iter().filter_map(|column| column[members[0]].clone()).collect();
            let group = MergeGroup { items, key, sources: &merge.sources };
            let env = self.env.for_merge_group(&group);
            self.with_env(&env).with_focus(&rows[members[0]].1, position, groups.len()).push(&merge.action, out)?;
        }
        Ok(())
    }

    pub(crate) fn merge_key(&self, key: &flong_sef::SortKey, item: &Item) -> Result<Option<Atomic>> {
        self.with_env(&self.env.for_new_focus()).with_focus(item, 1, 1).sort_value(key)
    }

    /// A document that an instruction has opened, validated if the instruction says so.
    pub(crate) fn validated_source(
        &self,
        document: crate::model::Node,
        validation: &Option<flong_sef::Validation>,
        accumulators: &[flong_sef::AccumulatorId],
    ) -> Result<crate::model::Node> {
        let Some(_validation) = validation else { return Ok(document) };
        #[cfg(feature = "schema")]
        let document = self.state.validated(&document, _validation)?;
        #[cfg(feature = "schema")]
        let document = if self.state.program.sheet.strips_annotations { document.stripped() } else { document };
        self.restrict_accumulators(&document, accumulators);
        Ok(document)
    }

    pub(crate) fn merge_criteria(&self, merge: &Merge) -> Result<Vec<Criterion>> {
        let Some(first) = merge.sources.first() else { return Ok(Vec::new()) };
        let criteria = first.keys.iter().map(|key| self.criterion(key)).collect::<Result<Vec<_>>>()?;
        for source in &merge.sources {
            for (key, criterion) in source.keys.iter().zip(&criteria) {
                if self.criterion(key)?.settings != criterion.settings {
                    return Err(
                        err!(XTDE2210, "corresponding merge keys must have the same attributes").at(key.select.at)
                    );
                }
            }
        }
        Ok(criteria)
    }

    pub(crate) fn merge_inputs(&self, source: &MergeSource) -> Result<Vec<Sequence>> {
        let anchors = match (&source.for_each_item, &source.for_each_source) {
            (Some(items), _) => self.sequence(items)?,
            (_, Some(uris)) => {
                let open = |uri: &Item| {
                    let document = self.open_source(&uri.string()?, &source.accumulators, &source.statics)?;
                    self.validated_source(document, &source.validation, &source.accumulators)
                };
                self.sequence(uris)?.iter().map(open).collect::<Result<_>>()?
            }
            _ => return Ok(vec![self.sequence(&source.select)?]),
        };
        let select = |(anchor, position)| {
            let items = self.with_focus(anchor, position, anchors.len()).sequence(&source.select)?;
            // A streamable source gives snapshots even when it is read as a tree (§15.4).
            if source.streamable { crate::functions::snapshots(self.forest(), &items) } else { Ok(items) }
        };
        anchors.iter().zip(1..).map(select).collect()
    }
}
