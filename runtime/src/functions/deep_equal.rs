//! `fn:deep-equal`. F&O 3.1 §14.2.3.

use flong_atomic::{Collation, Result, equal, err};
use flong_sef::{NodeKind, with_stack};

use super::{Site, Uses};
use crate::{Item, Node, Sequence};

functions! {
    #[signature(
        "fn:deep-equal($parameter1 as item()*, $parameter2 as item()*, $collation as xs:string := absent) \
         as xs:boolean",
        Uses::ENVIRONMENT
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

impl Comparer {
    fn sequences(&self, a: &[Item], b: &[Item]) -> Result<bool> {
        Ok(a.len() == b.len() && all(a.iter().zip(b).map(|(a, b)| self.items(a, b)))?)
    }

    fn items(&self, a: &Item, b: &Item) -> Result<bool> {
        let nested = |a: &Sequence, b: &Sequence| with_stack(|| self.sequences(a, b));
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

    fn nodes(&self, a: &Node, b: &Node) -> bool {
        if a.kind() != b.kind() || a.name() != b.name() {
            return false;
        }
        match a.kind() {
            NodeKind::Document | NodeKind::Element => {
                let counts = |node: &Node| matches!(node.kind(), NodeKind::Element | NodeKind::Text);
                let mut theirs = b.children().filter(counts);
                let same_children = || {
                    a.children().filter(counts).all(|ours| theirs.next().is_some_and(|other| self.nodes(&ours, &other)))
                        && theirs.next().is_none()
                };
                a.attributes().count() == b.attributes().count()
                    && a.attributes().all(|ours| b.attributes().any(|other| self.nodes(&ours, &other)))
                    && self.typed_content(a, b).unwrap_or_else(|| with_stack(same_children))
            }
            NodeKind::Namespace => a.value() == b.value(),
            _ => self.typed_content(a, b).unwrap_or_else(|| self.collation.equals(a.value(), b.value())),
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
