//! Collations: comparing strings and finding one within another. F&O 3.1 §5.3.

#[cfg_attr(not(feature = "collations"), path = "borrowed.rs")]
mod uca;

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use crate::{Result, Str, err};

const UCA: &str = "http://www.w3.org/2013/collation/UCA";

/// A way of comparing strings. Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Collation(Kind);

#[derive(Clone, Debug, Default)]
enum Kind {
    #[default]
    Codepoint,
    AsciiCaseBlind,
    Uca(Arc<uca::Collator>),
}

/// The parameters of a UCA collation that we honour.
#[derive(Default, Debug)]
struct Settings {
    language: String,
    /// From 1, primary, to 5, identical.
    strength: Option<u8>,
    /// From 0, spaces, to 3, currency symbols.
    max_variable: Option<u8>,
    shifted: bool,
    blanked: bool,
    backwards: bool,
    case_level: bool,
    upper_first: Option<bool>,
    numeric: bool,
}

impl Settings {
    /// Applies one parameter; `None` if it or its value is not supported.
    fn set(&mut self, keyword: &str, value: &str) -> Option<()> {
        let among = |choices: &[&str]| choices.iter().position(|choice| *choice == value).map(|index| index as u8);
        let yes = || among(&["no", "yes"]).map(|index| index == 1);
        match keyword {
            "fallback" | "normalization" => _ = yes()?,
            "lang" => {
                crate::Atomic::parse(value, crate::AtomicType::Language).ok()?;
                self.language = value.to_owned();
            }
            "strength" => {
                let named = among(&["primary", "secondary", "tertiary", "quaternary", "identical"]);
                self.strength = Some(named.or(among(&["1", "2", "3", "4", "5"]))? + 1);
            }
            "maxVariable" => self.max_variable = Some(among(&["space", "punct", "symbol", "currency"])?),
            "alternate" => {
                let choice = among(&["non-ignorable", "shifted", "blanked"])?;
                (self.shifted, self.blanked) = (choice > 0, choice == 2);
            }
            "backwards" => self.backwards = yes()?,
            "caseLevel" => self.case_level = yes()?,
            "caseFirst" => self.upper_first = Some(among(&["lower", "upper"])? == 1),
            "numeric" => self.numeric = yes()?,
            _ => return None,
        }
        Some(())
    }
}

impl Collation {
    /// The order of Unicode code points.
    pub const CODEPOINT: Collation = Collation(Kind::Codepoint);
    /// The URI of [`CODEPOINT`](Self::CODEPOINT).
    pub const CODEPOINT_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

    /// The collation that an absolute URI names.
    pub fn from_uri(uri: &str) -> Result<Collation> {
        let query = match uri {
            Collation::CODEPOINT_URI => return Ok(Collation::CODEPOINT),
            "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive" => {
                return Ok(Collation(Kind::AsciiCaseBlind));
            }
            UCA => Some(""),
            _ => uri.strip_prefix(UCA).and_then(|rest| rest.strip_prefix('?')),
        };
        let Some(query) = query else {
            let collator =
                uca::Collator::named(uri).ok_or_else(|| err!(FOCH0002, "the collation {uri:?} is not known"))?;
            return Ok(Collation(Kind::Uca(Arc::new(collator))));
        };
        let parameters = || query.split(';').filter(|parameter| !parameter.is_empty());
        let strict = parameters().rfind(|parameter| parameter.starts_with("fallback=")) == Some("fallback=no");
        let mut settings = Settings::default();
        for parameter in parameters() {
            if parameter.split_once('=').and_then(|(keyword, value)| settings.set(keyword, value)).is_none() && strict {
                return Err(err!(FOCH0002, "the collation parameter {parameter:?} is not supported"));
            }
        }
        match uca::Collator::new(&settings) {
            Some(collator) if !strict || collator.is_faithful() => Ok(Collation(Kind::Uca(Arc::new(collator)))),
            _ => Err(err!(FOCH0002, "the collation {uri:?} is not available")),
        }
    }

    /// The collation for `xsl:sort` with `lang` or `case-order`. An unknown language gets the root order.
    pub fn for_language(language: &str, upper_first: Option<bool>) -> Collation {
        let settings = Settings { language: language.to_owned(), upper_first, ..Settings::default() };
        uca::Collator::new(&settings).map_or(Collation::CODEPOINT, |collator| Collation(Kind::Uca(Arc::new(collator))))
    }

    /// Whether strings compare as their bytes do.
    #[inline]
    pub fn is_codepoint(&self) -> bool {
        matches!(self.0, Kind::Codepoint)
    }

    /// The order of two strings.
    #[inline]
    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        if self.is_codepoint() { a.cmp(b) } else { self.compare_by_rules(a, b) }
    }

    fn compare_by_rules(&self, a: &str, b: &str) -> Ordering {
        match &self.0 {
            Kind::Codepoint => a.cmp(b),
            Kind::AsciiCaseBlind => {
                a.bytes().map(|byte| byte.to_ascii_lowercase()).cmp(b.bytes().map(|byte| byte.to_ascii_lowercase()))
            }
            Kind::Uca(collator) => collator.compare(a, b),
        }
    }

    /// Whether neither string comes before the other.
    #[inline]
    pub fn equals(&self, a: &str, b: &str) -> bool {
        a == b || (!self.is_codepoint() && self.compare_by_rules(a, b).is_eq())
    }

    /// Bytes that compare as the string does.
    pub fn sort_key(&self, text: &str) -> Vec<u8> {
        match &self.0 {
            Kind::Codepoint => text.into(),
            Kind::AsciiCaseBlind => text.to_ascii_lowercase().into(),
            Kind::Uca(collator) => collator.sort_key(text),
        }
    }

    /// Keys that compare among themselves as these strings do.
    pub fn sort_keys(&self, texts: &[Option<Str>]) -> Vec<Option<Vec<u8>>> {
        #[cfg(not(feature = "collations"))]
        if let Kind::Uca(collator) = &self.0 {
            return collator.ranks(texts);
        }
        texts.iter().map(|text| Some(self.sort_key(text.as_ref()?))).collect()
    }

    /// The bytes of the first minimal match of `part` in `text`. F&O 3.1 §5.5.
    #[inline]
    pub fn find(&self, text: &str, part: &str) -> Option<Range<usize>> {
        let start = match (&self.0, part.as_bytes()) {
            (Kind::Codepoint, [byte]) => memchr::memchr(*byte, text.as_bytes()),
            (Kind::Codepoint, bytes) => memchr::memmem::find(text.as_bytes(), bytes),
            (Kind::AsciiCaseBlind, _) => text.to_ascii_lowercase().find(&part.to_ascii_lowercase()),
            _ if self.equals(part, "") => return Some(0..0),
            _ => return self.matches(text, part).next(),
        }?;
        Some(start..start + part.len())
    }

    /// As `fn:starts-with`.
    #[inline]
    pub fn starts_with(&self, text: &str, part: &str) -> bool {
        if self.is_codepoint() {
            return text.starts_with(part);
        }
        self.find(text, part).is_some_and(|found| self.equals(&text[..found.start], ""))
    }

    /// As `fn:ends-with`.
    #[inline]
    pub fn ends_with(&self, text: &str, part: &str) -> bool {
        if self.is_codepoint() {
            return text.ends_with(part);
        }
        self.equals(part, "") || self.matches(text, part).any(|found| self.equals(&text[found.end..], ""))
    }

    /// The minimal matches of a part that is not wholly ignorable, in order of their starts.
    fn matches<'a>(&'a self, text: &'a str, part: &'a str) -> impl Iterator<Item = Range<usize>> {
        let significant: Vec<_> = text
            .char_indices()
            .map(|(at, c)| at..at + c.len_utf8())
            .filter(|span| !self.equals(&text[span.clone()], ""))
            .collect();
        // A character equals at most a few others, as with ligatures and decomposed accents.
        let longest = 4 * part.chars().count();
        let is_numeric = matches!(&self.0, Kind::Uca(collator) if collator.is_numeric());
        let splits_number = move |at: usize| {
            is_numeric && text[..at].ends_with(char::is_numeric) && text[at..].starts_with(char::is_numeric)
        };
        (0..significant.len()).filter_map(move |first| {
            let mut candidates =
                significant[first..].iter().take(longest).map(|last| significant[first].start..last.end);
            candidates.find(|span| {
                !splits_number(span.start) && !splits_number(span.end) && self.equals(&text[span.clone()], part)
            })
        })
    }
}

#[cfg(all(test, feature = "collations"))]
mod tests {
    use super::*;

    fn uca(query: &str) -> Collation {
        Collation::from_uri(&format!("{UCA}?{query}")).unwrap()
    }

    #[test]
    fn parameters_change_the_order() {
        for (query, a, b, order) in [
            ("", "a", "B", Ordering::Less),
            ("strength=primary", "É", "e", Ordering::Equal),
            ("caseFirst=upper", "A", "a", Ordering::Less),
            ("numeric=yes", "a9", "a10", Ordering::Less),
            ("lang=sv", "ä", "z", Ordering::Greater),
        ] {
            assert_eq!(uca(query).compare(a, b), order, "{query}");
            assert_eq!(uca(query).sort_key(a).cmp(&uca(query).sort_key(b)), order, "{query}");
        }
        assert!(Collation::from_uri(&format!("{UCA}?fallback=no;strength=9")).is_err());
    }

    #[test]
    fn matches_are_minimal() {
        assert_eq!(uca("alternate=blanked;strength=primary").find("ab*C-d*e", "-cd"), Some(3..6));
        assert_eq!(uca("numeric=yes").find("100 10", "10"), Some(4..6));
    }
}
