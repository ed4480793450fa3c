//! Formats the list of numbers that `xsl:number` produces. XSLT 3.0 §12.4.

use super::Language;
use super::digits::Grouping;
use super::numbering::Numbering;
use crate::Atomic;

/// The attributes of `xsl:number` that bear on formatting, other than `format`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ListOptions<'a> {
    /// `lang`.
    pub language: Option<&'a str>,
    /// `letter-value`.
    pub letter_value: Option<&'a str>,
    /// `ordinal`.
    pub ordinal: Option<&'a str>,
    /// `grouping-separator`.
    pub grouping_separator: Option<&'a str>,
    /// `grouping-size`.
    pub grouping_size: Option<usize>,
}

/// An analysed `format` attribute.
#[derive(Clone, Debug)]
pub struct ListFormat {
    /// Each format token with the punctuation before it; never empty.
    tokens: Vec<(String, Numbering)>,
    suffix: String,
    language: Language,
    ordinal: Option<String>,
}

impl ListFormat {
    /// Analyses a format string, of which any is acceptable.
    pub fn new(format: &str, options: &ListOptions) -> ListFormat {
        let numbering = |token| {
            let traditional = options.letter_value.map(|value| value.trim() == "traditional");
            let mut numbering = Numbering::parse(token, traditional).unwrap_or_else(|_| Numbering::decimal());
            if let (Numbering::Digits(pattern), Some(mark), Some(size @ 1..)) =
                (&mut numbering, options.grouping_separator, options.grouping_size)
            {
                pattern.grouping = Grouping::Regular(size, mark.to_owned());
            }
            numbering
        };
        let (mut tokens, mut rest) = (Vec::new(), format);
        while let Some(start) = rest.find(crate::chars::is_alphanumeric) {
            let after = rest[start..].trim_start_matches(crate::chars::is_alphanumeric);
            tokens.push((rest[..start].to_owned(), numbering(&rest[start..rest.len() - after.len()])));
            rest = after;
        }
        // Punctuation alone is both the prefix and the suffix.
        if tokens.is_empty() {
            tokens.push((rest.to_owned(), numbering("1")));
        }
        let ordinal = options.ordinal.map(str::trim).filter(|value| !matches!(*value, "" | "no" | "false" | "0"));
        ListFormat {
            tokens,
            suffix: rest.to_owned(),
            language: options.language.and_then(Language::from_tag).unwrap_or_default(),
            ordinal: ordinal.map(str::to_owned),
        }
    }

    /// Formats non-negative integers.
    pub fn format(&self, numbers: &[Atomic]) -> String {
        let mut out = self.tokens[0].0.clone();
        let mut digits = String::new();
        for (index, number) in numbers.iter().enumerate() {
            let (separator, numbering) = &self.tokens[index.min(self.tokens.len() - 1)];
            if index > 0 {
                out.push_str(if self.tokens.len() == 1 { "." } else { separator });
            }
            digits.clear();
            number.write_to(&mut digits);
            if digits.bytes().all(|byte| byte.is_ascii_digit()) {
                numbering.write(&digits, self.language, self.ordinal.as_deref(), &mut out);
            } else {
                out.push_str(&digits);
            }
        }
        out + &self.suffix
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_token_and_separator_repeat() {
        let numbers = [2, 3, 4].map(Atomic::integer);
        for (format, expected) in [("", "2.3.4"), ("(01)", "(02.03.04)"), ("I-a. ", "II-c-d. "), ("*", "*2.3.4*")] {
            assert_eq!(ListFormat::new(format, &ListOptions::default()).format(&numbers), expected);
        }
    }
}
