//! What stands in for the Unicode Collation Algorithm in builds without its tables: letters first, then case.

use std::cmp::Ordering;

use super::{Settings, fold};

#[derive(Debug)]
pub(super) struct Collator {
    /// `None` when case is ignored.
    upper_first: Option<bool>,
}

impl Collator {
    pub fn new(settings: &Settings) -> Option<Collator> {
        let case_matters = settings.case_level || settings.strength.is_none_or(|level| level >= 3);
        Some(Collator { upper_first: case_matters.then_some(settings.upper_first == Some(true)) })
    }

    /// Whether every setting is honoured.
    pub fn is_faithful(&self) -> bool {
        false
    }

    /// Whether a run of digits is one unit.
    pub fn is_numeric(&self) -> bool {
        false
    }

    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        self.sort_key(a).cmp(&self.sort_key(b))
    }

    pub fn sort_key(&self, text: &str) -> Vec<u8> {
        let mut key = fold(text).collect::<String>().into_bytes();
        if let Some(upper_first) = self.upper_first {
            key.push(0);
            key.extend(text.chars().map(|c| u8::from(c.is_uppercase() != upper_first)));
        }
        key
    }
}
