//! `xsl:merge` with streamed sources, of which it holds one item each besides the current group.

use std::cmp::Ordering;
use std::rc::Rc;

use flong_atomic::{Atomic, Result};
use flong_sef::{Merge, MergeSource};

use super::pull::Pull;
use super::whole;
use crate::construct::Output;
use crate::eval::Context;
use crate::eval::xslt::merge::{MergeGroup, unsorted};
use crate::eval::xslt::sort::{Criterion, compare_rows};
use crate::functions::snapshots;
use crate::input::stream::Stream;
use crate::model::Item;

type Keys = Vec<Option<Atomic>>;

/// One merge input sequence.
struct Input<'e> {
    /// The index of its source.
    source: usize,
    items: Pull<'e>,
    head: Option<(Item, Keys)>,
    _stream: Option<Rc<Stream>>,
}

impl Context<'_> {
    pub(super) fn streamed_merge(&self, merge: &Merge, out: &mut Output) -> Result<()> {
        let criteria = self.merge_criteria(merge)?;
        let mut inputs = self.open_inputs(merge)?;
        for input in &mut inputs {
            input.head = self.next_row(&mut input.items, &merge.sources[input.source])?;
        }
        for position in 1.. {
            let mut least: Option<&Keys> = None;
            for (_, keys) in inputs.iter().filter_map(|input| input.head.as_ref()) {
                if least.map_or(Ok(Ordering::Less), |least| self.compare_keys(keys, least, &criteria))?.is_lt() {
                    least = Some(keys);
                }
            }
            let Some(least) = least.cloned() else { break };
            let mut items = Vec::new();
            for input in &mut inputs {
                while let Some((item, keys)) = &input.head {
                    match self.compare_keys(keys, &least, &criteria)? {
                        Ordering::Less => return Err(unsorted(item)),
                        Ordering::Equal => items.push((input.source, item.clone())),
                        Ordering::Greater => break,
                    }
                    input.head = self.next_row(&mut input.items, &merge.sources[input.source])?;
                }
            }
            let group = MergeGroup { items, key: least.into_iter().flatten().collect(), sources: &merge.sources };
            let Some((_, first)) = group.items.first() else { break };
            let env = self.env.for_merge_group(&group);
            self.with_env(&env).with_focus(first, position, 0).push(&merge.action, out)?;
        }
        Ok(())
    }

    fn open_inputs<'e>(&self, merge: &'e Merge) -> Result<Vec<Input<'e>>> {
        let mut inputs = Vec::new();
        for (index, source) in merge.sources.iter().enumerate() {
            let mut add = |items, _stream| inputs.push(Input { source: index, items, head: None, _stream });
            let Some(uris) =
                source.for_each_source.as_ref().filter(|_| source.streamable && source.validation.is_none())
            else {
                self.merge_inputs(source)?.into_iter().for_each(|items| add(Pull::Items(items, 0), None));
                continue;
            };
            let uris = self.sequence(uris)?;
            for (uri, position) in uris.iter().zip(1..) {
                let (stream, root) =
                    self.open_streamed_source(&uri.string()?, &source.accumulators, &source.statics)?;
                let cx = |root| self.with_focus(root, position, uris.len());
                let root = Item::Node(root);
                // The variables of one selection would be shared by its documents, so it is read before the next.
                let items = match uris.len() > 1 && binds_variables(source) {
                    true => Pull::Items(cx(&root).sequence(&source.select)?, 0),
                    false => Pull::new(&cx(&root), &source.select)?,
                };
                add(items, stream);
            }
        }
        Ok(inputs)
    }

    fn next_row(&self, items: &mut Pull, source: &MergeSource) -> Result<Option<(Item, Keys)>> {
        let Some(mut item) = items.next(self)? else { return Ok(None) };
        if source.streamable {
            item = snapshots(self.forest(), &[whole(&item)?])?.into_first().unwrap_or(item);
        }
        let keys = source.keys.iter().map(|key| self.merge_key(key, &item)).collect::<Result<_>>()?;
        Ok(Some((item, keys)))
    }

    fn compare_keys(&self, a: &Keys, b: &Keys, criteria: &[Criterion]) -> Result<Ordering> {
        for ((a, b), criterion) in a.iter().zip(b).zip(criteria) {
            let column = self.column(vec![a.clone(), b.clone()], criterion, "XTTE2230")?;
            match compare_rows(&[column], std::slice::from_ref(criterion), 0, 1) {
                Ordering::Equal => {}
                order => return Ok(order),
            }
        }
        Ok(Ordering::Equal)
    }
}

/// Whether a variable is in scope for a part of the selection that reads the input.
fn binds_variables(source: &MergeSource) -> bool {
    use flong_sef::Kind;
    let mut binds = false;
    source.select.walk(&mut |expr| {
        if let Kind::Let(binding) = &expr.kind {
            binding.body.walk(&mut |inner| binds |= matches!(inner.kind, Kind::Streamed(_)));
        }
    });
    binds
}
