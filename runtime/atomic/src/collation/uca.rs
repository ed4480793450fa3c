//! The Unicode Collation Algorithm, from ICU4X.

use std::cmp::Ordering;

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_collator::{CollatorBorrowed, CollatorPreferences};
use icu_locale_core::Locale;

use super::Settings;

#[derive(Debug)]
pub(super) struct Collator {
    inner: CollatorBorrowed<'static>,
    faithful: bool,
}

impl Collator {
    pub fn new(settings: &Settings) -> Option<Collator> {
        // ICU4X offers backwards accents only as the tailoring for Canadian French, which changes nothing else.
        let language = if settings.backwards { "fr-CA" } else { &settings.language };
        let faithful = !settings.backwards || matches!(settings.language.split('-').next(), Some("" | "en" | "fr"));
        let language = if faithful { language } else { &settings.language };
        let mut preferences = Locale::try_from_str(language).map(CollatorPreferences::from).unwrap_or_default();
        if let Some(upper) = settings.upper_first {
            preferences.case_first = Some(if upper { CollationCaseFirst::Upper } else { CollationCaseFirst::Lower });
        }
        if settings.numeric {
            preferences.numeric_ordering = Some(CollationNumericOrdering::True);
        }
        let mut options = CollatorOptions::default();
        options.strength = settings.strength.map(|level| match level {
            1 => Strength::Primary,
            2 => Strength::Secondary,
            3 => Strength::Tertiary,
            // Blanking is shifting without the fourth level, where shifted characters count.
            4 if settings.blanked => Strength::Tertiary,
            4 => Strength::Quaternary,
            _ => Strength::Identical,
        });
        options.max_variable = settings.max_variable.map(|group| match group {
            0 => MaxVariable::Space,
            1 => MaxVariable::Punctuation,
            2 => MaxVariable::Symbol,
            _ => MaxVariable::Currency,
        });
        options.alternate_handling = settings.shifted.then_some(AlternateHandling::Shifted);
        options.case_level = settings.case_level.then_some(CaseLevel::On);
        Some(Collator { inner: CollatorBorrowed::try_new(preferences, options).ok()?, faithful })
    }

    /// ICU4X has no collations beyond those that settings describe.
    pub fn named(_uri: &str) -> Option<Collator> {
        None
    }

    /// Whether every setting is honoured.
    pub fn is_faithful(&self) -> bool {
        self.faithful
    }

    /// Whether a run of digits is one unit.
    pub fn is_numeric(&self) -> bool {
        self.inner.resolved_options().numeric == CollationNumericOrdering::True
    }

    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        self.inner.compare(a, b)
    }

    pub fn sort_key(&self, text: &str) -> Vec<u8> {
        let mut key = Vec::with_capacity(text.len() + 8);
        let Ok(()) = self.inner.write_sort_key_to(text, &mut key);
        key
    }
}
