//! Patterns such as `\s+` and `[,;]`, which most separators are, need only a loop over the characters.

use std::ops::Range;

use regex_syntax::hir::ClassUnicode;

use crate::parse::{Node, UNBOUNDED};

#[derive(Debug)]
pub(crate) struct Run {
    ascii: u128,
    class: ClassUnicode,
    repeats: bool,
}

impl Run {
    pub fn new(root: &Node) -> Option<Run> {
        let (node, repeats) = match root {
            Node::Repeat { body, min: 1, max: UNBOUNDED, greedy: true } => (&**body, true),
            other => (other, false),
        };
        let Node::Class(class) = node else { return None };
        let members =
            class.ranges().iter().flat_map(|range| u32::from(range.start())..(u32::from(range.end()) + 1).min(128));
        Some(Run { ascii: members.fold(0, |all, code| all | 1 << code), class: class.clone(), repeats })
    }

    #[inline]
    fn contains(&self, c: char) -> bool {
        if c.is_ascii() {
            return self.ascii >> u32::from(c) & 1 != 0;
        }
        let ranges = self.class.ranges();
        ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|range| range.start() <= c)
    }

    pub fn find(&self, text: &str, from: usize) -> Option<Range<usize>> {
        let mut rest = text.get(from..)?.char_indices();
        let (start, first) = rest.find(|&(_, c)| self.contains(c))?;
        let end = match self.repeats {
            true => rest.find(|&(_, c)| !self.contains(c)).map_or(text.len() - from, |(end, _)| end),
            false => start + first.len_utf8(),
        };
        Some(from + start..from + end)
    }
}
