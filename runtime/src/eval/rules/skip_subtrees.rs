//! Skips the parts of a tree in which a mode has nothing to do.
//!
//! Many modes, and all those that Schematron generates, only pass through the nodes that no rule names. A subtree
//! without such a name then gives nothing, which a scan of its records shows far sooner than applying rules would.

use std::cell::Cell;

use flong_sef::{Axis, Body, ContextItem, Kind, Mode, ModeId, NodeKind, OnNoMatch, Template};

use crate::model::Node;

const FILTER_BITS: u32 = 10;

/// The nodes at which a mode may do something.
pub(crate) struct Interest {
    /// By kind, whatever the name.
    kinds: u32,
    /// By kind and name, as a Bloom filter.
    names: [u64; 1 << FILTER_BITS >> 6],
}

/// The last scan: the mode, the tree, and a range that holds nothing of interest.
pub(crate) type Cursor = Cell<(ModeId, u64, u32, u32)>;

/// What a mode does with a node of some kind that no rule names.
pub(crate) enum Fallback<'a> {
    BuiltIn,
    Template(&'a Template, &'a Body),
    /// It depends on the node.
    Unknown,
}

#[inline]
fn bit(key: u32) -> usize {
    (key.wrapping_mul(0x9e37_79b1) >> (32 - FILTER_BITS)) as usize
}

/// If a template does nothing but go on inwards in the same mode: whether that takes it to attributes.
fn passes_through(template: &Template, body: &Body, mode: ModeId) -> Option<bool> {
    if !body.params.is_empty() || template.context_item != ContextItem::default() {
        return None;
    }
    let apply = match &body.expr.kind {
        Kind::Empty => return Some(false),
        Kind::ApplyTemplates(apply) if apply.params.is_empty() && apply.mode.is_none_or(|it| it == mode) => apply,
        _ => return None,
    };
    match apply.select.as_ref().map(|select| &select.kind) {
        None | Some(Kind::Step(Axis::Child, _)) => Some(false),
        Some(Kind::Steps(steps)) if steps.1 == Axis::Child => Some(!steps.0.is_empty()),
        _ => None,
    }
}

/// Whether a mode looks at each node that it is applied to, whatever its rules do.
pub(super) fn is_checked(mode: &Mode) -> bool {
    mode.typed.is_some()
        || mode.has_nested_rules
        || mode.warn_on_no_match
        || mode.warn_on_multiple_match
        || mode.fail_on_multiple_match
}

impl Interest {
    /// `None` where elements or text are of interest whatever their names, since then little could be skipped.
    pub fn new<'a>(
        id: ModeId,
        mode: &Mode,
        named: impl Iterator<Item = u32>,
        fallback: impl Fn(NodeKind) -> Fallback<'a>,
    ) -> Option<Interest> {
        use NodeKind::*;
        let passes = |kind| match (fallback(kind), mode.on_no_match) {
            (Fallback::Template(template, body), _) => passes_through(template, body, id),
            (Fallback::BuiltIn, OnNoMatch::ShallowSkip | OnNoMatch::DeepSkip) => Some(true),
            (Fallback::BuiltIn, OnNoMatch::TextOnlyCopy) if !matches!(kind, Text | Attribute) => Some(false),
            _ => None,
        };
        let visits_attributes = passes(Element).filter(|_| !is_checked(mode) && passes(Text).is_some())?;
        let others = [Comment, ProcessingInstruction].into_iter().chain(visits_attributes.then_some(Attribute));
        let kinds = others.filter(|&kind| passes(kind).is_none()).fold(0, |kinds, kind| kinds | 1 << kind as u32);
        Some(Interest::of(kinds, named))
    }

    /// All the nodes of some kinds, given as bits, and those with some kinds and names.
    pub(super) fn of(kinds: u32, named: impl Iterator<Item = u32>) -> Interest {
        let mut interest = Interest { kinds, names: Default::default() };
        named.map(bit).for_each(|bit| interest.names[bit / 64] |= 1 << (bit % 64));
        interest
    }

    /// Whether the nodes with a kind and a name may be of interest.
    #[inline]
    pub(super) fn includes(&self, key: u32) -> bool {
        (u64::from(self.kinds >> (key & 7)) | self.names[bit(key) / 64] >> (bit(key) % 64)) & 1 != 0
    }

    /// Whether there may be anything of interest among a node's descendants and their attributes. The cursor
    /// saves scanning again on the way down.
    #[inline]
    pub(crate) fn lies_within(&self, node: &Node, mode: ModeId, cursor: &Cursor) -> bool {
        let (inside, (last_mode, tree, from, to)) = (node.inside(), cursor.get());
        let continues = (last_mode, tree) == (mode, node.tree.order) && (from..=to).contains(&inside.start);
        let (from, start) = if continues { (from, to) } else { (inside.start, inside.start) };
        let Some(records) = node.tree.records.get(start as usize..inside.end as usize) else { return false };
        let found = records.iter().position(|record| self.includes(record.key()));
        cursor.set((mode, node.tree.order, from, start + found.unwrap_or(records.len()) as u32));
        found.is_some()
    }
}
