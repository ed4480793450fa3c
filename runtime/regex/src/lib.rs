//! XPath 3.1 regular expressions. F&O 3.1 §5.6.1.
//!
//! A pattern is parsed once and compiled for a small backtracking matcher, which costs microseconds. With the
//! `automata` feature, a pattern that proves hot or hard moves to `regex-automata`, whose time is linear.
//!
//! ```
//! let consonants = flong_regex::Regex::new("[a-z-[aeiou]]+", "i")?;
//! assert_eq!(consonants.find_at("aeXYo", 0)?, Some(2..4));
//! # Ok::<(), flong_atomic::Error>(())
//! ```
//!
//! This crate is a part of flong, and outside its promise of compatibility: any release may change it.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[cfg(feature = "automata")]
mod automaton;
mod backtrack;
mod class;
mod parse;
mod program;
mod run;
mod set;

use std::ops::Range;

use flong_atomic::{Result, chars, err};
use memchr::memmem::Finder;
use smallvec::SmallVec;

use parse::{Flags, Node};
use program::Program;

/// The position of a group that took no part in a match.
const UNSET: usize = usize::MAX;

/// A compiled regular expression.
#[derive(Debug)]
pub struct Regex {
    pattern: Box<str>,
    program: Program,
    /// Present when the whole pattern is plain text.
    literal: Option<Box<Finder<'static>>>,
    /// Present when the whole pattern is one set of characters, alone or with `+`.
    run: Option<run::Run>,
    #[cfg(feature = "automata")]
    automaton: automaton::Automaton,
    parents: Vec<usize>,
    quoted: bool,
    matches_empty: bool,
}

/// Where the groups of a match lie. Group 0 is the whole match.
#[derive(Clone, Debug, Default)]
pub struct Captures {
    slots: SmallVec<[usize; 16]>,
}

impl Captures {
    /// The bytes that a group matched, if it exists and took part.
    #[inline]
    pub fn get(&self, group: usize) -> Option<Range<usize>> {
        let &[start, end] = self.slots.chunks_exact(2).nth(group)? else { return None };
        (start <= end && end != UNSET).then_some(start..end)
    }

    /// The bytes of the whole match.
    #[inline]
    pub fn whole(&self) -> Range<usize> {
        self.get(0).unwrap_or_default()
    }
}

/// How much of a match the caller needs.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Existence,
    Extent,
    Groups,
}

impl Regex {
    /// Compiles a pattern. Bad flags are FORX0001 and bad syntax is FORX0002.
    pub fn new(pattern: &str, flags: &str) -> Result<Regex> {
        Regex::with_flags(pattern, Flags::parse(flags)?)
    }

    /// As [`Regex::new`], for a pattern in JavaScript's syntax.
    #[cfg(feature = "javascript")]
    pub fn javascript(pattern: &str, flags: &str) -> Result<Regex> {
        let mut flags = Flags::parse(flags)?;
        flags.javascript = true;
        Regex::with_flags(pattern, flags)
    }

    fn with_flags(pattern: &str, flags: Flags) -> Result<Regex> {
        let (root, parents) = parse::parse(pattern, flags)?;
        let literal = match &root {
            Node::Text(text) => Some(Box::new(Finder::new(text.as_bytes()).into_owned())),
            _ => None,
        };
        let program = Program::new(&root, parents.len(), flags.ignore_case);
        let matches_empty = backtrack::search(&program, "", 0, &mut SmallVec::new(), 1_000_000).0 == Some(true);
        Ok(Regex {
            pattern: pattern.into(),
            program,
            literal,
            run: run::Run::new(&root),
            #[cfg(feature = "automata")]
            automaton: automaton::Automaton::new(root),
            parents,
            quoted: flags.quoted,
            matches_empty,
        })
    }

    /// The pattern as it was written.
    pub fn pattern(&self) -> &str {
        &self.pattern
    }

    /// The number of capturing groups, not counting the whole match.
    pub fn group_count(&self) -> usize {
        self.parents.len() - 1
    }

    /// The nearest capturing group around a group; 0 for one at the top.
    pub fn parent(&self, group: usize) -> usize {
        self.parents.get(group).copied().unwrap_or(0)
    }

    /// Whether the `q` flag was given, which also makes a replacement string literal.
    pub fn is_quoted(&self) -> bool {
        self.quoted
    }

    /// Whether the pattern matches the zero-length string.
    pub fn matches_empty(&self) -> bool {
        self.matches_empty
    }

    /// Whether some part of the text matches.
    pub fn is_match(&self, text: &str) -> Result<bool> {
        self.search(text, 0, Need::Existence, &mut Captures::default())
    }

    /// The first match that starts at or after the byte `from`. Anchors refer to the whole text.
    pub fn find_at(&self, text: &str, from: usize) -> Result<Option<Range<usize>>> {
        if let Some(run) = &self.run {
            return Ok(run.find(text, from));
        }
        let mut captures = Captures::default();
        Ok(self.search(text, from, Need::Extent, &mut captures)?.then(|| captures.whole()))
    }

    /// As [`Regex::find_at`], with the groups.
    pub fn captures_at(&self, text: &str, from: usize) -> Result<Option<Captures>> {
        let mut captures = Captures::default();
        let need = if self.group_count() == 0 { Need::Extent } else { Need::Groups };
        Ok(self.search(text, from, need, &mut captures)?.then_some(captures))
    }

    fn search(&self, text: &str, from: usize, need: Need, captures: &mut Captures) -> Result<bool> {
        if !text.is_char_boundary(from) {
            return Ok(false);
        }
        if let Some(finder) = &self.literal {
            let Some(offset) = finder.find(&text.as_bytes()[from..]) else { return Ok(false) };
            captures.slots.extend([from + offset, from + offset + finder.needle().len()]);
            return Ok(true);
        }
        #[cfg(feature = "automata")]
        if let Some(found) = self.automaton.search(&self.program, text, from, need, &mut captures.slots) {
            return Ok(found);
        }
        let budget = (flong_atomic::limits::in_force().regex_steps as u64).saturating_add(1000 * text.len() as u64);
        let (found, _) = backtrack::search(&self.program, text, from, &mut captures.slots, budget);
        captures.slots.truncate(if need == Need::Groups { 2 * self.program.group_count } else { 2 });
        found.ok_or_else(|| {
            let (pattern, text) = (chars::excerpt(&self.pattern), chars::excerpt(text));
            err!(XPDY0130, "the regular expression {pattern:?} backtracks on {text:?} past the limit regex-steps")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn first_matches() {
        for (pattern, flags, text, expected) in [
            ("a.c", "", "a\nc abc", Some("abc")),
            ("a.c", "s", "a\nc", Some("a\nc")),
            ("a.c", "q", "abc a.c", Some("a.c")),
            ("a b[ ]", "x", "ab ", Some("ab ")),
            ("^$", "m", "a\n", None),
            ("^b$", "m", "a\nb\nc", Some("b")),
            (r"(['x]).*?\1", "", "'ax' x", Some("'ax'")),
            (r"(é)\1", "i", "éÉ", Some("éÉ")),
            (r"\p{Lu}", "i", "aB", Some("B")),
            (r"\p{IsGreek}+", "", "aβγ", Some("βγ")),
            (r"\i\c*", "", "1a:b-2 ", Some("a:b-2")),
            ("(ab|a){2,3}?c", "", "abaabc", Some("abaabc")),
            ("(a*)*b", "", "aab", Some("aab")),
            ("b.*", "", "abc\rd", Some("bc")),
            ("b.{2,}c", "", "bécébéc\nbééc", Some("bécébéc")),
            ("b.+", "s", "abé\nd", Some("bé\nd")),
            ("b.+$", "", "ab\nb", None),
            (r"\p{Cn}|\P{L}", "", "aé語—", Some("—")),
            (r"\w+é", "", "-ééé", Some("ééé")),
        ] {
            let found = Regex::new(pattern, flags).unwrap().find_at(text, 0).unwrap();
            assert_eq!(found.map(|range| &text[range]), expected, "{pattern}");
        }
    }

    #[test]
    fn bad_syntax() {
        for pattern in ["(", "a)", "[]", "[b-a]", "a**", "a{2,1}", "{", r"\b", r"(a\1)", r"\p{IsNothing}", "(?i)a"] {
            assert!(Regex::new(pattern, "").is_err(), "{pattern}");
        }
        assert!(Regex::new(&"(".repeat(100_000), "").is_err());
    }

    #[test]
    #[cfg(feature = "automata")]
    fn hard_and_hot_patterns_give_the_same_answers() {
        assert!(!Regex::new("^(a+)+$", "").unwrap().is_match(&("a".repeat(100) + "b")).unwrap());
        let regex = Regex::new(r"(\d+)(x)?-(\d+)", "").unwrap();
        let text = "1 ".repeat(100) + "12-345";
        for _ in 0..5000 {
            let captures = regex.captures_at(&text, 0).unwrap().unwrap();
            assert_eq!([1, 2, 3, 4].map(|group| captures.get(group)), [Some(200..202), None, Some(203..206), None]);
        }
    }
}
