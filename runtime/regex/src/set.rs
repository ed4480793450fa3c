//! A set of characters, ready for matching. The named sets are large, so all patterns share them.

use std::sync::Arc;

use regex_syntax::hir::ClassUnicode;

#[derive(Debug)]
pub(crate) struct Set {
    ascii: [bool; 128],
    pub class: ClassUnicode,
}

impl Set {
    pub fn new(class: ClassUnicode) -> Arc<Set> {
        let mut ascii = [false; 128];
        for range in class.iter().take_while(|range| range.start().is_ascii()) {
            ascii[range.start() as usize..=(range.end() as usize).min(127)].fill(true);
        }
        Arc::new(Set { ascii, class })
    }

    #[inline]
    pub fn contains(&self, c: char) -> bool {
        self.ascii.get(c as usize).copied().unwrap_or_else(|| self.contains_beyond_ascii(c))
    }

    fn contains_beyond_ascii(&self, c: char) -> bool {
        let ranges = self.class.ranges();
        ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|range| range.start() <= c)
    }

    /// The position after the character at `at`, if there is one and it is in the set.
    #[inline]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        match self.ascii.get(usize::from(*text.as_bytes().get(at)?)) {
            Some(member) => member.then_some(at + 1),
            None => self.step_beyond_ascii(text, at),
        }
    }

    fn step_beyond_ascii(&self, text: &str, at: usize) -> Option<usize> {
        let c = text.get(at..)?.chars().next()?;
        self.contains_beyond_ascii(c).then_some(at + c.len_utf8())
    }

    /// Whether it has every character.
    #[inline]
    pub fn is_everything(&self) -> bool {
        matches!(self.class.ranges(), [only] if (only.start(), only.end()) == ('\0', char::MAX))
    }

    /// Whether it has every character but the two that end a line, as `.` does.
    #[inline]
    pub fn is_dot(&self) -> bool {
        let ranges = self.class.iter().map(|range| (range.start(), range.end()));
        ranges.eq([('\0', '\t'), ('\u{B}', '\u{C}'), ('\u{E}', char::MAX)])
    }

    /// Marks the bytes with which its characters begin. Beyond ASCII, it may mark more.
    pub fn mark_first_bytes(&self, bytes: &mut [bool; 256]) {
        bytes.iter_mut().zip(self.ascii).for_each(|(byte, is_member)| *byte |= is_member);
        let lead = |c: char| usize::from(c.max('\u{80}').encode_utf8(&mut [0; 4]).as_bytes()[0]);
        let ranges = self.class.ranges();
        let others = &ranges[ranges.partition_point(|range| range.end().is_ascii())..];
        if let (Some(first), Some(last)) = (others.first(), others.last()) {
            bytes[lead(first.start())..=lead(last.end())].fill(true);
        }
    }
}
