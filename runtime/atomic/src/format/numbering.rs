//! Format tokens, and `fn:format-integer`. F&O 3.1 §4.6.1.

use super::digits::{DigitPattern, zero_of};
use super::sequences::Sequence;
use super::{Case, Language, words};
use crate::{Atomic, Result, err};

/// What a primary format token selects.
#[derive(Clone, Debug)]
pub(super) enum Numbering {
    Digits(DigitPattern),
    Words(Case),
    Sequence(Sequence),
}

impl Numbering {
    pub fn decimal() -> Numbering {
        Numbering::Digits(DigitPattern::plain(1))
    }

    /// A token that selects nothing we know counts as `1`; only a malformed digit pattern is an error.
    pub fn parse(token: &str, traditional: Option<bool>) -> Result<Numbering, &'static str> {
        Ok(match token {
            _ if token.chars().any(|c| zero_of(c).is_some()) => Numbering::Digits(DigitPattern::parse(token)?),
            "w" => Numbering::Words(Case::Lower),
            "W" => Numbering::Words(Case::Upper),
            "Ww" => Numbering::Words(Case::Title),
            _ => (token.parse().ok())
                .and_then(|first| Sequence::starting_with(first, traditional))
                .map_or_else(Numbering::decimal, Numbering::Sequence),
        })
    }

    /// Appends a number given in ASCII digits. One that is out of the sequence's range stays in digits.
    pub fn write(&self, digits: &str, language: Language, ordinal: Option<&str>, out: &mut String) {
        match (self, digits.parse()) {
            (Numbering::Digits(pattern), _) => pattern.write(digits, out),
            (Numbering::Words(case), Ok(number)) => {
                return out.push_str(&case.apply(&words::spell(number, language, ordinal)));
            }
            (Numbering::Sequence(sequence), Ok(number)) if sequence.write(number, out).is_some() => return,
            _ => out.push_str(digits),
        }
        out.extend(ordinal.map(|variant| words::ordinal_suffix(digits, language, variant)));
    }
}

/// An analysed picture of `fn:format-integer`.
#[derive(Clone, Debug)]
pub struct IntegerPicture {
    numbering: Numbering,
    ordinal: Option<String>,
}

impl IntegerPicture {
    /// Analyses a picture; FODF1310 if it is malformed.
    pub fn parse(picture: &str) -> Result<IntegerPicture> {
        let invalid = |problem| err!(FODF1310, "invalid picture {picture:?}: {problem}");
        let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
        let traditional = modifier.ends_with(['a', 't']).then(|| modifier.ends_with('t'));
        let ordinal = match modifier.strip_suffix(['a', 't']).unwrap_or(modifier) {
            "" | "c" => None,
            "o" => Some(String::new()),
            other => {
                let variant = other.strip_prefix(['c', 'o']).and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')'));
                let variant = variant.filter(|variant| !variant.is_empty());
                let variant = variant.ok_or_else(|| invalid("the format modifier is not known"))?;
                other.starts_with('o').then(|| variant.to_owned())
            }
        };
        if token.is_empty() {
            return Err(invalid("it has no format token"));
        }
        Ok(IntegerPicture { numbering: Numbering::parse(token, traditional).map_err(invalid)?, ordinal })
    }

    /// Formats an integer. An unknown language is taken as English.
    pub fn format(&self, value: &Atomic, language: &str) -> String {
        let text = value.to_str();
        let mut out = String::from(if text.starts_with('-') { "-" } else { "" });
        let language = Language::from_tag(language).unwrap_or_default();
        self.numbering.write(text.trim_start_matches('-'), language, self.ordinal.as_deref(), &mut out);
        out
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pictures() {
        for (value, picture, language, expected) in [
            (-1234567, "#,##0", "", "-1,234,567"),
            (7, "٠٠١", "", "٠٠٧"),
            (112, "1;o", "", "112th"),
            (28, "A", "", "AB"),
            (1999, "i", "", "mcmxcix"),
            (0, "I", "", "0"),
            (10_203, "一", "", "一万二百三"),
            (115, "א;t", "", "קטו"),
            (1021, "Ww;o", "en", "One Thousand and Twenty-First"),
            (131, "w;o(-er)", "de", "einhunderteinunddreißigster"),
            (271, "w", "fr-BE", "deux cent soixante et onze"),
            (21_500, "w", "es", "veintiún mil quinientos"),
            (28, "w;o(-a)", "it", "ventottesima"),
        ] {
            assert_eq!(IntegerPicture::parse(picture).unwrap().format(&Atomic::integer(value), language), expected);
        }
    }
}
