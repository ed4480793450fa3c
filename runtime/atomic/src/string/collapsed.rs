//! Remembers a part of a buffer whose white space is collapsed already, for a recursion that calls `normalize-space`
//! on what is left of a string at each step.

use super::Str;
use crate::sharing;

impl Str {
    /// Whether this string, which neither starts nor ends with white space, is known to need no collapsing.
    /// `is_collapsed` is asked about the parts that have not been seen before.
    pub(crate) fn is_known_collapsed(&self, is_collapsed: fn(&[u8]) -> bool) -> bool {
        let Some(shared) = self.as_shared().filter(|_| sharing::is_on()) else { return false };
        let (own, mut known) = (shared.range(), shared.buffer.known().collapsed.borrow_mut());
        if own.start >= known.end || known.start >= own.end {
            return false;
        }
        let both = own.start.min(known.start)..own.end.max(known.end);
        let new = [both.start..known.start, known.end..both.end];
        let holds = new.into_iter().all(|range| shared.buffer.bytes.get(range).is_some_and(is_collapsed));
        if holds {
            *known = both;
        }
        holds
    }

    /// Notes that it has no white space but single spaces between other characters.
    pub(crate) fn remember_collapsed(&self) {
        if let Some(shared) = self.as_shared().filter(|_| sharing::is_on()) {
            shared.buffer.known().collapsed.replace(shared.range());
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::Str;
    use crate::buffer::End;
    use crate::chars::{collapse, tokens};

    #[test]
    fn what_lies_around_a_collapsed_part_is_still_looked_at() {
        let words = "a é ".repeat(100);
        for (before, after) in [("x ", "y"), ("x  ", "y"), ("x\n", "y"), ("x ", " y"), ("x ", "y\ty"), (" ", " ")] {
            let whole = Str::from(format!("{before}{words}{after}"));
            let inner = before.len()..before.len() + words.len();
            let mut grown = whole.slice(inner.start..);
            grown.extend(End::Back, "z  z");
            for text in [whole.slice(inner.clone()), whole.slice(..inner.end), whole.slice(inner.start..), whole, grown]
            {
                assert_eq!(collapse(&text).as_str(), Vec::from_iter(tokens(&text)).join(" "));
            }
        }
    }
}
