//! `fn:key` (XSLT 3.0 §20.2). An index is built on first use and kept on the tree, so it goes when the tree does.

use std::rc::Rc;

use flong_atomic::{Collation, Key, Result, err};
use flong_sef::{Axis, Call, Kind, NodeKind, NodeTest, PackageId};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::group::Composite;
use crate::eval::rules::{Reach, reach};
use crate::eval::{Context, Frame, Sink, feed};
use crate::model::{Item, Node, Sequence};

#[derive(Default)]
pub(crate) struct Keys {
    /// The identity under which this transformation keeps each key's indexes.
    pub owners: HashMap<(PackageId, usize), u64>,
    /// The indexes being built, each as its owner and its tree.
    building: Vec<(u64, u64)>,
}

/// A node's index and its namespace number, in document order.
type Entries = SmallVec<[(u32, u32); 2]>;

struct Index {
    collation: Collation,
    entries: HashMap<Composite, Entries>,
}

impl Context<'_> {
    /// Evaluates a call of `fn:key` whose arguments have been converted.
    #[inline(never)]
    pub fn key(&self, call: &Call, sink: Sink) -> Result<bool> {
        self.with_key_entries(call, true, |top, entries| {
            let mut item = Item::Node(top.clone());
            for &entry in entries.iter().take_while(|it| top.spans(**it)) {
                if let Item::Node(node) = &mut item {
                    (node.index, node.namespace) = entry;
                }
                if !sink(&item)? {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    #[inline(never)]
    pub(crate) fn count_of_key(&self, call: &Call) -> Result<usize> {
        self.with_key_entries(call, 0, |top, entries| Ok(entries.partition_point(|it| top.spans(*it))))
    }

    #[inline(never)]
    pub(crate) fn last_of_key(&self, call: &Call) -> Result<Option<Item>> {
        self.with_key_entries(call, None, |top, entries| {
            let last = entries[..entries.partition_point(|it| top.spans(*it))].last();
            Ok(last.map(|&(index, namespace)| Item::Node(Node { index, namespace, ..top.clone() })))
        })
    }

    /// Lends `reader` the node under which a call searches, and the entries from there on. Gives `nothing` if XSLT 1.0
    /// recovers from a key that does not exist.
    #[inline(always)]
    fn with_key_entries<R>(
        &self,
        call: &Call,
        nothing: R,
        reader: impl FnOnce(&Node, &[(u32, u32)]) -> Result<R>,
    ) -> Result<R> {
        let [name, values, top @ ..] = &call.args[..] else { return Ok(nothing) };
        let keys = &self.state.program.package(call.statics.package)?.keys;
        let find = || {
            let text = self.string(name)?;
            let name = crate::functions::resolve_name(&text, &call.statics, "");
            let found = keys.iter().position(|key| Some(&key.name) == name.as_ref());
            found.ok_or_else(|| err!(XTDE1260, "there is no key named {text:?}"))
        };
        let which = match name.kind {
            Kind::String(_) => call.prepared.get_or_try(find).and_then(|kept| kept.copied().map_or_else(find, Ok)),
            _ => find(),
        };
        let which = match which {
            Ok(which) => which,
            Err(error) => return self.recover(error, name.at).map(|()| nothing),
        };
        let top = match top.first().map(|top| self.item(top)).transpose()? {
            Some(Some(Item::Node(top))) => top,
            _ => match self.focus {
                Some(Item::Node(node)) => node.root(),
                _ => return Err(err!(XTDE1270, "key() needs a node as its context item, or a third argument")),
            },
        };
        if !top.tree.record(0).is(NodeKind::Document) {
            return Err(err!(XTDE1270, "key() needs a tree with a document node at its root"));
        }
        let index = self.key_index(call.statics.package, which, &top)?;
        let mut wanted = SmallVec::<[&Entries; 1]>::new();
        self.key_values(self.sequence(values)?, &keys[which], &index.collation, |key| {
            wanted.extend(index.entries.get(&key));
        })?;
        let mut merged = Vec::new();
        let entries: &[(u32, u32)] = match wanted[..] {
            [only] => only,
            _ => {
                merged.extend(wanted.iter().flat_map(|entries| entries.iter().copied()));
                merged.sort_unstable();
                merged.dedup();
                &merged
            }
        };
        reader(&top, &entries[entries.partition_point(|it| *it < top.place())..])
    }

    /// Gives `visit` each of the keys that a value stands for.
    fn key_values(
        &self,
        value: Sequence,
        key: &flong_sef::Key,
        collation: &Collation,
        mut visit: impl FnMut(Composite),
    ) -> Result<()> {
        if key.composite {
            visit(self.composite(&value.atomized()?, collation));
            return Ok(());
        }
        let mut add = |value: &flong_atomic::Atomic| {
            let single = match key.backwards && value.as_text().is_none() {
                true => Key::grouping(&flong_atomic::Atomic::string(value.to_str()), collation, 0),
                false if value.is_nan() => return Ok(true),
                false => Key::grouping(value, collation, self.timezone()),
            };
            visit(Composite::from_buf([single]));
            Ok(true)
        };
        feed(&value, |item| item.atomize(&mut add)).map(drop)
    }

    fn key_index(&self, package: PackageId, which: usize, node: &Node) -> Result<Rc<Index>> {
        let keys = &self.state.caches.keys;
        let owner = *keys.borrow_mut().owners.entry((package, which)).or_insert_with(crate::model::tree::unique_id);
        if let Some(index) = node.tree.index(owner) {
            return Ok(index);
        }
        let key = &self.state.program.package(package)?.keys[which];
        if keys.borrow().building.contains(&(owner, node.tree.order)) {
            return Err(err!(XTDE0640, "the key {} is defined in terms of itself", key.name).into_fatal());
        }
        keys.borrow_mut().building.push((owner, node.tree.order));
        let index = self.state.enter(&Frame::new(0), None, |cx| cx.build_index(package, which, key, &node.root()));
        keys.borrow_mut().building.pop();
        Ok(node.tree.keep_index(owner, index?))
    }

    fn build_index(&self, package: PackageId, which: usize, key: &flong_sef::Key, root: &Node) -> Result<Index> {
        let collation = key.collation.as_deref().map_or(Ok(Collation::CODEPOINT), Collation::from_uri)?;
        let mut entries: HashMap<Composite, Entries> = HashMap::default();
        let definitions = self.state.program.key(package, which)?;
        for (matcher, body) in definitions {
            let frame = Frame::new(body.slots);
            let mut offer = |item: &Item| {
                if let (Item::Node(node), true) = (item, self.is_match(matcher, item)?) {
                    let value = self.with_frame(&frame).with_focus(item, 1, 1).sequence(&body.expr)?;
                    self.key_values(value, key, &collation, |key| {
                        let (list, entry) = (entries.entry(key).or_default(), node.place());
                        if list.last() != Some(&entry) {
                            list.push(entry);
                        }
                    })?;
                }
                Ok(true)
            };
            let (mut reached, mut names) = (Vec::new(), Vec::new());
            let mut kinds = if self.short_cuts() { 0 } else { u8::MAX };
            reach(&matcher.pattern, &mut reached);
            reached.into_iter().for_each(|reach| match reach {
                Reach::Kinds(more) => kinds |= more,
                Reach::Named(_, name) => names.push(name),
            });
            for (record, index) in root.tree.records.iter().zip(0..root.tree.len()) {
                if kinds >> record.kind() as u8 & 1 != 0 || names.contains(&record.key()) {
                    offer(&Item::Node(root.at(index)))?;
                }
                if kinds >> NodeKind::Namespace as u8 & 1 != 0 {
                    root.at(index).step(Axis::Namespace, &NodeTest::Any, &mut offer)?;
                }
            }
        }
        if definitions.len() > 1 {
            for list in entries.values_mut() {
                list.sort_unstable();
                list.dedup();
            }
        }
        Ok(Index { collation, entries })
    }
}
