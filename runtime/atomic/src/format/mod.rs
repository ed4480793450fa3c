//! Formatting numbers and dates for people. Each kind of picture is parsed once and can then be applied many times.

mod date;
mod date_names;
mod digits;
mod list;
mod number;
mod numbering;
mod sequences;
mod words;
mod zone;

use crate::chars::upper_case;

pub use date::{DateOptions, DatePicture};
pub use digits::zero_of;
pub use list::{ListFormat, ListOptions};
pub use number::NumberPicture;
pub use numbering::IntegerPicture;

/// A language in which we can write numbers and dates.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
enum Language {
    #[default]
    English,
    German,
    French,
    Spanish,
    Italian,
}

impl Language {
    /// The language of a tag such as `de-CH`, if it is one of ours.
    fn from_tag(tag: &str) -> Option<Language> {
        let primary = tag.trim().split('-').next()?;
        let known = [
            ("en", Language::English),
            ("de", Language::German),
            ("fr", Language::French),
            ("es", Language::Spanish),
            ("it", Language::Italian),
        ];
        known.into_iter().find(|(code, _)| primary.eq_ignore_ascii_case(code)).map(|(_, language)| language)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    /// Recases lower-case words. Title case leaves conjunctions alone.
    fn apply(self, words: &str) -> String {
        let title = |word: &str| {
            if matches!(word, "and " | "et " | "y ") {
                return word.to_owned();
            }
            let (first, rest) = word.split_at(word.chars().next().map_or(0, char::len_utf8));
            upper_case(first) + rest
        };
        match self {
            Case::Lower => words.to_owned(),
            Case::Upper => upper_case(words),
            Case::Title => words.split_inclusive([' ', '-']).map(title).collect(),
        }
    }
}
