//! `fn:deep-equal`. F&O 3.1 §14.2.3.

use std::ops::Range;

use flong_atomic::{Collation, Result, equal, err};
use flong_sef::NodeKind;
use smallvec::{SmallVec, smallvec};

use super::Site;
use crate::model::value::descend;
use crate::model::{Item, Node, Sequence};

/// So many attributes are paired by sorting them.
const MANY_ATTRIBUTES: usize = 16;

functions! {
    #[signature(
        "fn:deep-equal($parameter1 as item()*, $parameter2 as item()*, $collation as xs:string := absent) \
         as xs:boolean",
        TIME_ZONE.streams(Absorbs)
    )]
    fn deep_equal(site: Site, a: Sequence, b: Sequence, collation: Collation) -> Result<bool> {
        Comparer { collation, timezone: site.timezone() }.sequences(&a, &b)
    }
}

struct Comparer {
    collation: Collation,
    timezone: i16,
}

/// Whether no result is false or an error.
fn all(mut results: impl Iterator<Item = Result<bool>>) -> Result<bool> {
    results.find(|result| !matches!(result, Ok(true))).unwrap_or(Ok(true))
}

/// Takes the next element or text node from a run of siblings in the tree of `node`.
fn next_child(node: &Node, siblings: &mut Range<u32>) -> Option<Node> {
    while siblings.start < siblings.end {
        let child = node.at(siblings.start);
        siblings.start = node.tree.end(siblings.start);
        if matches!(child.kind(), NodeKind::Element | NodeKind::Text) {
            return Some(child);
        }
    }
    None
}

impl Comparer {
    fn sequences(&self, a: &[Item], b: &[Item]) -> Result<bool> {
        Ok(a.len() == b.len() && all(a.iter().zip(b).map(|(a, b)| self.items(a, b)))?)
    }

    fn items(&self, a: &Item, b: &Item) -> Result<bool> {
        let nested = |a: &Sequence, b: &Sequence| descend(a.len(), || self.sequences(a, b));
        Ok(match (a, b) {
            (Item::Atomic(a), Item::Atomic(b)) => {
                equal(a, b, &self.collation, self.timezone) || (a.is_nan() && b.is_nan())
            }
            (Item::Node(a), Item::Node(b)) => a == b || self.nodes(a, b),
            (Item::Map(a), Item::Map(b)) => {
                let entries = a.iter().map(|(key, value)| b.get(key).map_or(Ok(false), |other| nested(value, other)));
                a.len() == b.len() && all(entries)?
            }
            (Item::Array(a), Item::Array(b)) => {
                a.len() == b.len() && all(a.iter().zip(b.iter()).map(|(a, b)| nested(a, b)))?
            }
            (function @ Item::Function(_), _) | (_, function @ Item::Function(_)) => {
                return Err(err!(FOTY0015, "deep-equal() cannot compare {function:?}"));
            }
            _ => false,
        })
    }

    /// It does not recurse, since a tree may be deeper than a stack that can't grow.
    fn nodes(&self, a: &Node, b: &Node) -> bool {
        if let Some(answer) = self.without_children(a, b) {
            return answer;
        }
        let unread = |node: &Node| node.tree.content(node.index)..node.inside().end;
        let mut open: SmallVec<[_; 8]> = smallvec![(unread(a), unread(b))];
        while let Some((ours, theirs)) = open.last_mut() {
            match (next_child(a, ours), next_child(b, theirs)) {
                (None, None) => _ = open.pop(),
                (Some(ours), Some(theirs)) => match self.without_children(&ours, &theirs) {
                    Some(true) => {}
                    Some(false) => return false,
                    None => open.push((unread(&ours), unread(&theirs))),
                },
                _ => return false,
            }
        }
        true
    }

    /// The answer, unless it depends on the children.
    fn without_children(&self, a: &Node, b: &Node) -> Option<bool> {
        if a.kind() != b.kind() || a.name() != b.name() {
            return Some(false);
        }
        match a.kind() {
            NodeKind::Document | NodeKind::Element => {
                let same_attributes = match (a.attributes().count(), b.attributes().count()) {
                    (ours, others) if ours != others => false,
                    (MANY_ATTRIBUTES.., _) if cfg!(feature = "indexes") => {
                        by_name(a).iter().zip(&by_name(b)).all(|(ours, other)| self.nodes(ours, other))
                    }
                    _ => a.attributes().all(|ours| b.attributes().any(|other| self.nodes(&ours, &other))),
                };
                if same_attributes { self.typed_content(a, b) } else { Some(false) }
            }
            NodeKind::Namespace => Some(a.value() == b.value()),
            _ => self.typed_content(a, b).or_else(|| Some(self.collation.equals(a.value(), b.value()))),
        }
    }

    /// The answer, where type annotations decide it: simple content is compared by value, and only with its like.
    fn typed_content(&self, a: &Node, b: &Node) -> Option<bool> {
        let is_simple = |node: &Node| node.kind() == NodeKind::Attribute || node.has_simple_content();
        let value = |node: &Node| Sequence::from(node.clone()).atomized();
        (a.has_type() || b.has_type()).then_some(()).filter(|()| is_simple(a) || is_simple(b))?;
        Some(
            is_simple(a)
                && is_simple(b)
                && value(a).and_then(|ours| self.sequences(&ours, &value(b)?)).unwrap_or(false),
        )
    }
}

fn by_name(element: &Node) -> Vec<Node> {
    let mut attributes: Vec<_> = element.attributes().collect();
    attributes.sort_unstable_by_key(Node::key);
    attributes
}
