//! The named sets of characters: categories, blocks and multi-character escapes. XSD 1.1 Part 2 §G.4.2.

use std::sync::{Arc, OnceLock};

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use crate::set::Set;

pub(crate) fn ranges(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)))
}

pub(crate) fn complement(mut class: ClassUnicode) -> ClassUnicode {
    class.negate();
    class
}

/// A named set and its complement, each made when it is first wanted.
struct Named([OnceLock<Option<Arc<Set>>>; 2]);

impl Named {
    const fn new() -> Named {
        Named([const { OnceLock::new() }; 2])
    }

    fn get(&self, is_negated: bool, make: &dyn Fn() -> Option<ClassUnicode>) -> Option<Arc<Set>> {
        self.0[usize::from(is_negated)].get_or_init(|| Some(set_of(make()?, is_negated))).clone()
    }
}

fn set_of(class: ClassUnicode, is_negated: bool) -> Arc<Set> {
    Set::new(if is_negated { complement(class) } else { class })
}

/// The set for `\p{name}`, or for `\P{name}`.
pub(crate) fn property(name: &str, is_negated: bool) -> Option<Arc<Set>> {
    const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp \
                              S Sm Sc Sk So C Cc Cf Co Cn";
    static SETS: [Named; 36] = [const { Named::new() }; 36];
    let Some((_, named)) = CATEGORIES.split(' ').zip(&SETS).find(|(category, _)| *category == name) else {
        return Some(set_of(block(name.strip_prefix("Is")?)?, is_negated));
    };
    named.get(is_negated, &|| match name {
        "Zl" => Some(ranges(&[('\u{2028}', '\u{2028}')])),
        "Zp" => Some(ranges(&[('\u{2029}', '\u{2029}')])),
        _ => lookup(&format!(r"\p{{gc={name}}}")),
    })
}

#[cfg(feature = "unicode-tables")]
fn lookup(pattern: &str) -> Option<ClassUnicode> {
    use regex_syntax::hir::{Class, HirKind};
    match regex_syntax::parse(pattern).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        _ => None,
    }
}

#[cfg(not(feature = "unicode-tables"))]
fn lookup(pattern: &str) -> Option<ClassUnicode> {
    Some(ranges(&flong_atomic::platform::get()?.characters(pattern)))
}

/// Adds the case variants of its characters to a set.
#[cfg(feature = "unicode-tables")]
pub(crate) fn add_case_variants(class: &mut ClassUnicode) {
    class.case_fold_simple();
}

/// Adds the case variants of its characters to a set.
#[cfg(not(feature = "unicode-tables"))]
pub(crate) fn add_case_variants(class: &mut ClassUnicode) {
    let Some(platform) = flong_atomic::platform::get() else { return };
    let variants = class.iter().flat_map(|range| platform.case_variants(range.start(), range.end()));
    class.union(&ranges(&variants.collect::<Vec<_>>()));
}

// From U+0000 on, the `NAMES` of the blocks and their sizes in `ROWS` of 16 characters. A gap has no name.
include!(concat!(env!("OUT_DIR"), "/blocks.rs"));

fn block(name: &str) -> Option<ClassUnicode> {
    // XML Schema keeps the names that these blocks had in Unicode 3.1.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => {
            return Some(ranges(&[('\u{E000}', '\u{F8FF}'), ('\u{F0000}', '\u{FFFFD}'), ('\u{100000}', '\u{10FFFD}')]));
        }
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => return Some(ClassUnicode::empty()),
        _ => name,
    };
    let mut start = 0;
    for (block, &rows) in NAMES.split(' ').zip(ROWS) {
        let end = start + 16 * u32::from(rows);
        if block == name && !name.is_empty() {
            return Some(ranges(&[(char::from_u32(start)?, char::from_u32(end - 1)?)]));
        }
        start = end;
    }
    None
}

#[rustfmt::skip]
const NAME_START: &[(char, char)] = &[
    (':', ':'), ('A', 'Z'), ('_', '_'), ('a', 'z'), ('\u{C0}', '\u{D6}'), ('\u{D8}', '\u{F6}'), ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'), ('\u{37F}', '\u{1FFF}'), ('\u{200C}', '\u{200D}'), ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'), ('\u{3001}', '\u{D7FF}'), ('\u{F900}', '\u{FDCF}'), ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];
const NAME_REST: &[(char, char)] =
    &[('-', '.'), ('0', '9'), ('\u{B7}', '\u{B7}'), ('\u{300}', '\u{36F}'), ('\u{203F}', '\u{2040}')];

/// The set for `\s`, `\d`, `\w`, `\i`, `\c` or the complement that the capital letter names.
pub(crate) fn escape(letter: char) -> Option<Arc<Set>> {
    static WORD: Named = Named::new();
    let is_negated = letter.is_ascii_uppercase();
    let class = match letter.to_ascii_lowercase() {
        's' => ranges(&[('\t', '\n'), ('\r', '\r'), (' ', ' ')]),
        'd' => return property("Nd", is_negated),
        'w' => return WORD.get(is_negated, &|| lookup(r"[\p{L}\p{M}\p{N}\p{S}]")),
        'i' => ranges(NAME_START),
        'c' => ranges(&[NAME_START, NAME_REST].concat()),
        _ => return None,
    };
    Some(set_of(class, is_negated))
}
