//! Package versions and version ranges (XSLT 3.0 §3.5.1).

use std::cmp::Ordering;

use crate::front::names::is_ncname;

/// A version such as `2.0.5` or `3.10-alpha`.
#[derive(Clone, Debug)]
pub(crate) struct Version {
    numbers: Vec<u64>,
    name: Option<String>,
}

/// One step of a comparison. A name sorts before the end of a version, and a number after it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Portion<'a> {
    Name(&'a str),
    End,
    Number(u64),
}

impl Version {
    /// The version of a package that declares none.
    pub fn first() -> Self {
        Self { numbers: vec![1], name: None }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let (numbers, name) = text.split_once('-').map_or((text, None), |(numbers, name)| (numbers, Some(name)));
        if name.is_some_and(|name| !is_ncname(name)) {
            return None;
        }
        let number = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse().ok())?;
        Some(Self { numbers: numbers.split('.').map(number).collect::<Option<_>>()?, name: name.map(str::to_owned) })
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        self.portions().cmp(other.portions())
    }

    fn portions(&self) -> impl Iterator<Item = Portion<'_>> {
        let significant = self.numbers.iter().rposition(|&number| number != 0).map_or(0, |last| last + 1);
        let numbers = self.numbers[..significant].iter().map(|&number| Portion::Number(number));
        numbers.chain(self.name.as_deref().map(Portion::Name)).chain([Portion::End])
    }

    fn starts_with(&self, prefix: &Self) -> bool {
        if prefix.name.is_some() {
            return self.compare(prefix).is_eq();
        }
        prefix.numbers.iter().enumerate().all(|(index, &number)| self.numbers.get(index).unwrap_or(&0) == &number)
    }

    /// Whether the version is within `range`, or `None` if that is not a version range.
    pub fn is_in(&self, range: &str) -> Option<bool> {
        if range.trim() == "*" {
            return Some(true);
        }
        range.split(',').try_fold(false, |found, part| Some(self.is_in_part(part)? | found))
    }

    fn is_in_part(&self, part: &str) -> Option<bool> {
        let at_least = |bound| Some(self.compare(&Self::parse(bound)?).is_ge());
        let at_most = |bound: &str| match bound.strip_suffix(".*") {
            Some(prefix) => {
                Self::parse(prefix).map(|prefix| self.starts_with(&prefix) || self.compare(&prefix).is_le())
            }
            None => Some(self.compare(&Self::parse(bound)?).is_le()),
        };
        match part.split_ascii_whitespace().collect::<Vec<_>>()[..] {
            ["to", upper] => at_most(upper),
            [lower, "to", upper] => Some(at_least(lower)? & at_most(upper)?),
            [single] => match (single.strip_suffix('+'), single.strip_suffix(".*")) {
                (Some(lower), _) => at_least(lower),
                (_, Some(prefix)) => Some(self.starts_with(&Self::parse(prefix)?)),
                _ => Some(self.compare(&Self::parse(single)?).is_eq()),
            },
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Version;

    #[test]
    fn versions_fall_within_ranges() {
        for (version, range, expected) in [
            ("2.0", "2", Some(true)),
            ("2.0-rc1", "2+", Some(false)),
            ("2.1-rc1", "2.1.*", Some(true)),
            ("2.15", "2.1.*", Some(false)),
            ("7.9", "3 to 7.*", Some(true)),
            ("7.9", "3 to 7", Some(false)),
            ("4", "1, to 4.0", Some(true)),
            ("4", "4, five", None),
            ("4", "", None),
        ] {
            assert_eq!(Version::parse(version).unwrap().is_in(range), expected, "{version} in {range}");
        }
    }
}
