//! The platform's collations, in builds without the tables of the Unicode Collation Algorithm.

use std::cmp::Ordering;

use super::{Settings, UCA};
use crate::Str;
use crate::platform::{self, Platform};

#[derive(Debug)]
pub(super) struct Collator {
    uri: String,
    faithful: bool,
    numeric: bool,
}

impl Collator {
    pub fn new(settings: &Settings) -> Option<Collator> {
        let Settings { language, strength, max_variable, shifted, blanked, backwards, case_level, numeric, .. } =
            settings;
        let strength = strength.unwrap_or(3);
        let case_first = settings.upper_first.map_or("", |upper| if upper { "upper" } else { "lower" });
        let uri = format!(
            "{UCA}?lang={language};strength={strength};shifted={shifted};backwards={backwards};\
             caseLevel={case_level};caseFirst={case_first};numeric={numeric}"
        );
        // A platform ignores spaces and punctuation together, and has no fourth level to tell them apart.
        let faithful = !shifted || (max_variable.is_none_or(|group| group == 1) && (*blanked || strength < 4));
        Some(Collator { faithful, numeric: *numeric, ..Collator::named(&uri)? })
    }

    /// A collation that the platform knows by this URI.
    pub fn named(uri: &str) -> Option<Collator> {
        platform::get()?.has_collation(uri).then(|| Collator { uri: uri.to_owned(), faithful: true, numeric: false })
    }

    /// Whether every setting is honoured.
    pub fn is_faithful(&self) -> bool {
        self.faithful
    }

    /// Whether a run of digits is one unit.
    pub fn is_numeric(&self) -> bool {
        self.numeric
    }

    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        installed().compare(&self.uri, a, b)
    }

    pub fn sort_key(&self, text: &str) -> Vec<u8> {
        installed().sort_key(&self.uri, text)
    }

    /// Sort keys for these strings alone, which one sort on the platform gives.
    pub fn ranks(&self, texts: &[Option<Str>]) -> Vec<Option<Vec<u8>>> {
        let present: Vec<&str> = texts.iter().flatten().map(Str::as_str).collect();
        let mut ranks = installed().ranks(&self.uri, &present).into_iter();
        texts.iter().map(|text| text.as_ref().and_then(|_| Some(ranks.next()?.to_be_bytes().into()))).collect()
    }
}

fn installed() -> &'static dyn Platform {
    platform::get().expect("only a platform makes collators")
}
