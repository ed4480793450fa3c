//! Functions on strings. F&O 3.1 §5.2 to §5.5. A result that is part of an argument shares its text.

use flong_atomic::limits::check_string;
use flong_atomic::{Atomic, Collation, Result, Str, chars, err, round_double};
use flong_sef::AtomicType;

use super::{Operand, Site, Supplied, Text};
use crate::construct::Joiner;
use crate::model::Sequence;

functions! {
    #[signature("fn:string($arg as item()? := .) as xs:string", PURE.streams(Absorbs))]
    fn string(text: Str) -> Str {
        text
    }

    #[signature("fn:codepoints-to-string($arg as xs:integer*) as xs:string", PURE.and(READS_ALL))]
    fn codepoints_to_string(site: Site, codes: Operand) -> Result<String> {
        let mut out = String::new();
        codes.iterate(|item| {
            let code = item.as_atomic().and_then(Atomic::to_i64).and_then(|code| u32::try_from(code).ok());
            let c = code.and_then(char::from_u32).filter(|&c| site.shared().allows(c));
            out.push(c.ok_or_else(|| err!(FOCH0001, "{item:?} is not the code point of an XML character"))?);
            check_string(out.len()).map(|()| true)
        })?;
        Ok(out)
    }

    #[signature("fn:string-to-codepoints($arg as xs:string?) as xs:integer*", TOTAL.and(LAZY))]
    fn string_to_codepoints(text: Str) -> Sequence {
        text.chars().map(|c| c as i64).collect()
    }

    #[signature(
        "fn:compare($comparand1 as xs:string?, $comparand2 as xs:string?, $collation as xs:string := absent) \
         as xs:integer?",
        TOTAL
    )]
    fn compare(a: Option<Str>, b: Option<Str>, collation: Collation) -> Option<i64> {
        Some(collation.compare(&a?, &b?) as i64)
    }

    #[signature("fn:codepoint-equal($comparand1 as xs:string?, $comparand2 as xs:string?) as xs:boolean?", TOTAL)]
    fn codepoint_equal(a: Option<Str>, b: Option<Str>) -> Option<bool> {
        Some(a? == b?)
    }

    #[signature(
        "fn:collation-key($key as xs:string, $collation as xs:string := absent) as xs:base64Binary",
        PURE.and(UNCOMMON)
    )]
    fn collation_key(text: Str, collation: Collation) -> Atomic {
        Atomic::Binary(collation.sort_key(&text).into(), AtomicType::Base64Binary)
    }

    #[signature(
        "fn:contains-token($input as xs:string*, $token as xs:string, $collation as xs:string := absent) \
         as xs:boolean",
        TOTAL
    )]
    fn contains_token(input: Sequence, token: Str, collation: Collation) -> bool {
        let token = chars::trim(&token);
        let mut tokens = input.iter().filter_map(|item| item.as_text()).flat_map(chars::tokens);
        !token.is_empty() && tokens.any(|candidate| collation.equals(candidate, token))
    }

    #[signature(
        "fn:string-join($arg1 as xs:anyAtomicType*, $arg2 as xs:string := absent) as xs:string",
        PURE.and(READS_ALL)
    )]
    fn string_join(parts: Operand, separator: Str) -> Result<Str> {
        let (mut joined, mut is_first) = (Joiner::default(), true);
        parts.iterate(|item| {
            if !std::mem::take(&mut is_first) {
                joined.add_str(&separator)?;
            }
            match item.as_atomic() {
                Some(value) => joined.add_value(value)?,
                None => joined.add(item.string()?)?,
            }
            Ok(true)
        })?;
        Ok(joined.finish())
    }

    #[signature(
        "fn:substring($sourceString as xs:string?, $start as xs:double, $length as xs:double := absent) as xs:string",
        TOTAL.and(CHEAP)
    )]
    fn substring(text: Str, start: f64, length: Supplied<f64>) -> Str {
        let (skip, take) = window(start, length.0);
        text.char_slice(skip, take)
    }

    /// Counts characters, not bytes.
    #[signature("fn:string-length($arg as xs:string? := string(.)) as xs:integer", TOTAL)]
    fn string_length(text: Str) -> usize {
        text.char_count()
    }

    #[signature("fn:normalize-space($arg as xs:string? := string(.)) as xs:string", TOTAL)]
    fn normalize_space(text: Str) -> Str {
        chars::collapse(&text)
    }

    #[signature(
        "fn:normalize-unicode($arg as xs:string?, $normalizationForm as xs:string := absent) as xs:string",
        PURE
    )]
    fn normalize_unicode(text: Str, form: Option<Str>) -> Result<Str> {
        let form = form.map_or("NFC".into(), |form| chars::trim(&form).to_ascii_uppercase());
        match &*form {
            "" => Ok(text),
            "NFC" | "NFD" | "NFKC" | "NFKD" | "FULLY-NORMALIZED" if text.is_ascii() => Ok(text),
            _ => normalize(&text, &form)
                .ok_or_else(|| err!(FOCH0003, "the normalization form {form:?} is not supported")),
        }
    }

    #[signature("fn:upper-case($arg as xs:string?) as xs:string", TOTAL)]
    fn upper_case(text: Str) -> Str {
        if text.bytes().all(|byte| byte < b'a') { text } else { chars::upper_case(&text).into() }
    }

    #[signature("fn:lower-case($arg as xs:string?) as xs:string", TOTAL)]
    fn lower_case(text: Str) -> Str {
        if text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
            text
        } else {
            chars::lower_case(&text).into()
        }
    }

    #[signature(
        "fn:translate($arg as xs:string?, $mapString as xs:string, $transString as xs:string) as xs:string",
        TOTAL
    )]
    fn translate(site: Site, text: Str, from: Text, to: Text) -> Result<Str> {
        if text.is_empty() {
            return Ok(text);
        }
        match site.kept([&from, &to], || Ok(Translation::new(&from, &to)))? {
            Some(translation) => translation.apply(text),
            None => Translation::new(&from, &to).apply(text),
        }
    }

    #[signature(
        "fn:contains($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string := absent) as xs:boolean",
        TOTAL.and(CHEAP)
    )]
    fn contains(text: Text, part: Text, collation: Collation) -> bool {
        if collation.is_codepoint() { text.contains(&*part) } else { collation.find(&text, &part).is_some() }
    }

    #[signature(
        "fn:starts-with($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string := absent) as xs:boolean",
        TOTAL.and(CHEAP)
    )]
    fn starts_with(text: Text, part: Text, collation: Collation) -> bool {
        collation.starts_with(&text, &part)
    }

    #[signature(
        "fn:ends-with($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string := absent) as xs:boolean",
        TOTAL.and(CHEAP)
    )]
    fn ends_with(text: Text, part: Text, collation: Collation) -> bool {
        collation.ends_with(&text, &part)
    }

    #[signature(
        "fn:substring-before($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string := absent) \
         as xs:string",
        TOTAL.and(CHEAP)
    )]
    fn substring_before(text: Str, part: Text, collation: Collation) -> Str {
        collation.find(&text, &part).map_or(Str::EMPTY, |found| text.slice(..found.start))
    }

    #[signature(
        "fn:substring-after($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string := absent) as xs:string",
        TOTAL.and(CHEAP)
    )]
    fn substring_after(text: Str, part: Text, collation: Collation) -> Str {
        collation.find(&text, &part).map_or(Str::EMPTY, |found| text.slice(found.end..))
    }
}

/// How many to skip and how many to take, for `fn:substring` and `fn:subsequence`.
#[inline]
pub(crate) fn window(start: f64, length: Option<f64>) -> (usize, usize) {
    let start = round_double(start);
    let end = length.map_or(f64::INFINITY, |length| start + round_double(length));
    // The casts saturate, and take NaN to zero.
    if start.is_nan() { (0, 0) } else { ((start - 1.0) as usize, (end - start.max(1.0)) as usize) }
}

#[cfg(feature = "normalization")]
fn normalize(text: &str, form: &str) -> Option<Str> {
    use icu_normalizer::{ComposingNormalizerBorrowed as Composing, DecomposingNormalizerBorrowed as Decomposing};
    let normalized = match form {
        "NFC" => Composing::new_nfc().normalize(text),
        "NFKC" => Composing::new_nfkc().normalize(text),
        "NFD" => Decomposing::new_nfd().normalize(text),
        "NFKD" => Decomposing::new_nfkd().normalize(text),
        "FULLY-NORMALIZED" if text.starts_with(is_composing) => return normalize(&format!(" {text}"), "NFC"),
        "FULLY-NORMALIZED" => Composing::new_nfc().normalize(text),
        _ => return None,
    };
    Some(normalized.into_owned().into())
}

/// Whether a character could combine with one before it. F&O 3.1 §5.4.6.
#[cfg(feature = "normalization")]
fn is_composing(c: char) -> bool {
    use icu_normalizer::properties::{
        CanonicalCombiningClassMap, CanonicalComposition, CanonicalDecomposition, Decomposed,
    };
    static SECOND_PARTS: std::sync::LazyLock<foldhash::HashSet<char>> = std::sync::LazyLock::new(|| {
        let second_part = |whole| match CanonicalDecomposition::new().decompose(whole) {
            Decomposed::Expansion(first, second) => CanonicalComposition::new().compose(first, second).map(|_| second),
            _ => None,
        };
        // No character beyond the second plane is a composition.
        ('\0'..'\u{20000}').filter_map(second_part).collect()
    });
    CanonicalCombiningClassMap::new().get_u8(c) != 0 || SECOND_PARTS.contains(&c)
}

#[cfg(not(feature = "normalization"))]
fn normalize(text: &str, form: &str) -> Option<Str> {
    flong_atomic::platform::get()?.normalize(text, form).map(Str::from)
}

/// What `fn:translate` puts for each character; `None` drops it.
struct Translation {
    ascii: [Option<char>; 128],
    /// Sorted.
    others: Vec<(char, Option<char>)>,
}

impl Translation {
    fn new(from: &str, to: &str) -> Translation {
        let mut ascii = std::array::from_fn(|code| Some(char::from(code as u8)));
        let (mut others, mut seen, mut replacements) = (Vec::new(), 0u128, to.chars());
        for c in from.chars() {
            let replacement = replacements.next();
            if !c.is_ascii() {
                others.push((c, replacement));
            } else if seen >> (c as u32) & 1 == 0 {
                seen |= 1 << c as u32;
                ascii[c as usize] = replacement;
            }
        }
        others.sort_by_key(|entry| entry.0);
        others.dedup_by_key(|entry| entry.0);
        Translation { ascii, others }
    }

    #[inline]
    fn of(&self, c: char) -> Option<char> {
        match self.ascii.get(c as usize) {
            Some(replacement) => *replacement,
            None => self.others.binary_search_by_key(&c, |entry| entry.0).map_or(Some(c), |at| self.others[at].1),
        }
    }

    fn apply(&self, text: Str) -> Result<Str> {
        let Some(first) = text.find(|c| self.of(c) != Some(c)) else { return Ok(text) };
        let mut out = String::with_capacity(text.len());
        out.push_str(&text[..first]);
        out.extend(text[first..].chars().filter_map(|c| self.of(c)));
        check_string(out.len()).map(|()| out.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn substrings_count_characters() {
        for (start, length, expected) in [
            (2.0, None, "é𝄞dé"),
            (1.5, Some(2.4), "é𝄞"),
            (0.0, Some(3.0), "aé"),
            (5.0, Some(9.0), "é"),
            (3.0, Some(-1.0), ""),
            (f64::NAN, None, ""),
            (f64::NEG_INFINITY, Some(f64::INFINITY), ""),
        ] {
            assert_eq!(&*substring("aé𝄞dé".into(), start, Supplied(length)), expected);
        }
    }

    #[test]
    fn the_first_mapping_of_a_character_wins() {
        assert_eq!(&*Translation::new("aéaé-", "ëb12").apply("x-aé".into()).unwrap(), "xëb");
    }
}
