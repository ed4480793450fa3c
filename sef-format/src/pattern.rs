//! Patterns (XSLT 3.0 §5.5), in the form in which they are matched: from right to left.

use serde::{Deserialize, Serialize};

use crate::{Axis, Expr, NodeTest, Predicate, Slot};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
pub enum Pattern {
    /// `.[a][b]`: any item that passes the predicates.
    Item(Vec<Predicate>),
    Step(#[serde(deserialize_with = "crate::tables::nested")] Box<StepPattern>),
    /// The nodes that an expression selects with the root of the candidate's tree as context item: `$v`,
    /// `key(…)`, `id(…)`, `doc(…)` and `root()`, with their predicates.
    Rooted(Box<Expr>),
    /// The general rule, for forms that the others can't express, such as `(a/b)[1]` and `a/b except c//b`: the
    /// nodes that the expression selects from any ancestor-or-self of the candidate. A front end widens its first
    /// steps, so that they also select a node that has no parent.
    Selection(Box<Expr>),
    Union(#[serde(deserialize_with = "crate::tables::nested")] Vec<Pattern>),
    /// Only for operands that are single child or attribute steps, or are rooted, where matching each on its own
    /// gives the same answer as the general rule.
    Intersect(#[serde(deserialize_with = "crate::tables::nested")] Box<[Pattern; 2]>),
    /// As for `Intersect`.
    Except(#[serde(deserialize_with = "crate::tables::nested")] Box<[Pattern; 2]>),
    /// Binds the candidate to the variable that stands for `current()`, then matches.
    WithCurrent(Slot, #[serde(deserialize_with = "crate::tables::nested")] Box<Pattern>),
}

/// A node that passes the test and the predicates and lies on `axis` from a node that matches `origin`.
///
/// `/` is a step on the self axis that tests for a document node, as is a leading `document-node(…)`. `a//b` is a
/// child step whose origin is a `descendant-or-self::node()` step whose origin is `a`. Without an origin, a child,
/// attribute or namespace step also matches a node that has no parent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct StepPattern {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Predicate>,
    pub origin: Option<Pattern>,
}

/// A pattern outside any body, with a frame of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "json-schema", derive(schemars::JsonSchema))]
pub struct Matcher {
    pub pattern: Pattern,
    /// *Derived.* The size of the frame.
    pub slots: u32,
}

impl Matcher {
    pub fn new(pattern: Pattern) -> Matcher {
        Matcher { pattern, slots: 0 }
    }
}
