//! Patterns such as `\s+` and `[,;]`, which most separators are, need only a loop over the characters.

use std::ops::Range;
use std::sync::Arc;

use crate::parse::{Node, UNBOUNDED};
use crate::set::Set;

#[derive(Debug)]
pub(crate) struct Run {
    set: Arc<Set>,
    repeats: bool,
}

impl Run {
    pub fn new(root: &Node) -> Option<Run> {
        let (node, repeats) = match root {
            Node::Repeat { body, min: 1, max: UNBOUNDED, greedy: true } => (&**body, true),
            other => (other, false),
        };
        let Node::Class(set) = node else { return None };
        Some(Run { set: set.clone(), repeats })
    }

    pub fn find(&self, text: &str, from: usize) -> Option<Range<usize>> {
        let mut rest = text.get(from..)?.char_indices();
        let (start, first) = rest.find(|&(_, c)| self.set.contains(c))?;
        let end = match self.repeats {
            true => rest.find(|&(_, c)| !self.set.contains(c)).map_or(text.len() - from, |(end, _)| end),
            false => start + first.len_utf8(),
        };
        Some(from + start..from + end)
    }
}
