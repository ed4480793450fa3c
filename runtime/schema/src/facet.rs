//! The facets that narrow a simple type. XSD 1.1 part 2 §4.3.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};

use flong_atomic::{Atomic, Collation, DateTime, Duration, chars};
use flong_regex::Regex;
use foldhash::HashSet;
use foldhash::fast::FixedState;
use serde::{Deserialize, Serialize};

use crate::assessment::alternatives;
use crate::components::{Cache, Literal, Schema, TestId, TypeId};
use crate::simple::{Scope, Value, are_equal};

/// One restriction on the values of a simple type. Bounds are kept as they were written.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Facet {
    /// The exact number of characters, octets or list items.
    Length(u64),
    /// The least length.
    MinLength(u64),
    /// The greatest length.
    MaxLength(u64),
    /// The text must match.
    Pattern(Pattern),
    /// The value must be one of these.
    Enumeration(Enumeration),
    /// The least value.
    MinInclusive(String),
    /// The value must be greater.
    MinExclusive(String),
    /// The greatest value.
    MaxInclusive(String),
    /// The value must be less.
    MaxExclusive(String),
    /// The most digits in all.
    TotalDigits(u64),
    /// The most digits after the point.
    FractionDigits(u64),
    /// A time zone is required, or else prohibited.
    Timezone(bool),
    /// This test must hold of the value.
    Assertion(TestId),
}

/// A regular expression in the syntax of XML Schema, which must match the whole text.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Pattern {
    text: String,
    #[serde(skip)]
    regex: Cache<flong_atomic::Result<Box<Regex>>>,
}

impl Pattern {
    /// Any one of several expressions. An error says what is wrong with one.
    pub fn new(expressions: &[&str]) -> Result<Pattern, String> {
        for expression in expressions {
            Regex::new(&without_anchors(expression), "").map_err(|error| error.message.clone())?;
        }
        Ok(Pattern { text: expressions.join("|"), regex: Cache::default() })
    }

    fn matches(&self, text: &str) -> flong_atomic::Result<bool> {
        let compile = || Regex::new(&format!("^(?:{})$", without_anchors(&self.text)), "").map(Box::new);
        self.regex.0.get_or_init(compile).as_ref().map_err(Clone::clone)?.is_match(text)
    }
}

/// Escapes `^` and `$`, which are anchors in XPath and ordinary characters in XML Schema.
fn without_anchors(expression: &str) -> String {
    let (mut out, mut brackets, mut is_escaped) = (String::new(), 0usize, false);
    for c in expression.chars() {
        match c {
            _ if is_escaped => {}
            '[' => brackets += 1,
            ']' => brackets = brackets.saturating_sub(1),
            '^' | '$' if brackets == 0 => out.push('\\'),
            _ => {}
        }
        is_escaped = c == '\\' && !is_escaped;
        out.push(c);
    }
    out
}

/// The values that a type lists.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Enumeration {
    /// With whitespace normalized as the base type does it.
    values: Vec<Literal>,
    #[serde(skip)]
    texts: Cache<HashSet<Box<str>>>,
    /// The [`fingerprint`] of each value with its index, in ascending order. Values themselves can't cross threads.
    #[serde(skip)]
    fingerprints: Cache<Vec<(u64, usize)>>,
}

impl Enumeration {
    /// They are read as values when they are first needed.
    pub fn new(values: Vec<Literal>) -> Enumeration {
        Enumeration { values, texts: Cache::default(), fingerprints: Cache::default() }
    }

    fn contains(&self, schema: &Schema, base: TypeId, text: &str, value: &[Value]) -> bool {
        let texts = self.texts.0.get_or_init(|| self.values.iter().map(|it| it.0.as_str().into()).collect());
        let has_name = value.iter().any(|it| matches!(it.atomic, Atomic::QName(_) | Atomic::Notation(_)));
        if !has_name && texts.contains(text) {
            return true;
        }
        let all = self.fingerprints.0.get_or_init(|| {
            let mut all: Vec<_> =
                self.values.iter().map(|it| fingerprint(&schema.value_of(base, it))).zip(0..).collect();
            all.sort_unstable();
            all
        });
        let wanted = fingerprint(value);
        let mut alike = all[all.partition_point(|it| it.0 < wanted)..].iter().take_while(|it| it.0 == wanted);
        alike.any(|it| are_equal(&schema.value_of(base, &self.values[it.1]), value))
    }
}

/// A number that equal values share.
fn fingerprint(value: &[Value]) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    for item in value {
        match &item.atomic {
            // The key of a name lasts only while the name is held.
            Atomic::QName(name) | Atomic::Notation(name) => (name.uri(), name.local()).hash(&mut hasher),
            _ => item.key().hash(&mut hasher),
        }
    }
    hasher.finish()
}

impl Facet {
    /// `owner` is the type that has the facet. An error says what was expected.
    pub(crate) fn check(
        &self,
        schema: &Schema,
        owner: TypeId,
        text: &str,
        value: &[Value],
        scope: Scope,
    ) -> Result<(), String> {
        let only = value.first().map(|it| &it.atomic);
        let require = |holds: bool, expected: &dyn Fn() -> String| if holds { Ok(()) } else { Err(expected()) };
        let length = |words: &str, bound: u64, holds: fn(Ordering) -> bool| {
            let (length, unit) = match only {
                _ if schema.is_list(owner) => (value.len(), "item"),
                Some(Atomic::Binary(bytes, _)) => (bytes.len(), "byte"),
                Some(Atomic::QName(_) | Atomic::Notation(_)) => return Ok(()),
                _ => (text.chars().count(), "character"),
            };
            require(holds((length as u64).cmp(&bound)), &|| format!("{words} {}", counted(bound, unit)))
        };
        let limit = |words: &str, bound: &str, holds: fn(Ordering) -> bool| {
            let order = only.and_then(|value| compare(value, &Atomic::parse(bound, value.kind().primitive()).ok()?));
            require(order.is_some_and(holds), &|| format!("{words} {bound}"))
        };
        match self {
            Facet::Length(bound) => length("exactly", *bound, Ordering::is_eq),
            Facet::MinLength(bound) => length("at least", *bound, Ordering::is_ge),
            Facet::MaxLength(bound) => length("at most", *bound, Ordering::is_le),
            Facet::MinInclusive(bound) => limit("at least", bound, Ordering::is_ge),
            Facet::MinExclusive(bound) => limit("more than", bound, Ordering::is_gt),
            Facet::MaxInclusive(bound) => limit("at most", bound, Ordering::is_le),
            Facet::MaxExclusive(bound) => limit("less than", bound, Ordering::is_lt),
            Facet::TotalDigits(most) => {
                let (whole, fraction) = digits(text);
                require(whole + fraction <= *most, &|| format!("at most {}", counted(*most, "digit")))
            }
            Facet::FractionDigits(most) => {
                require(digits(text).1 <= *most, &|| format!("at most {} after the point", counted(*most, "digit")))
            }
            Facet::Timezone(is_required) => require(
                matches!(only, Some(Atomic::DateTime(it, _)) if it.timezone().is_some() == *is_required),
                &|| format!("a value {} a time zone", if *is_required { "with" } else { "without" }),
            ),
            Facet::Pattern(pattern) => explain(pattern.matches(text), || format!("text that matches {}", pattern.text)),
            Facet::Enumeration(all) => require(all.contains(schema, schema[owner].base, text, value), &|| {
                alternatives(all.values.iter().map(|it| format!("{:?}", it.0)))
            }),
            Facet::Assertion(test) => explain(scope.assertions.map_or(Ok(true), |holds| holds(*test, value)), || {
                format!("a value for which {} holds", schema[*test].expression.0)
            }),
        }
    }
}

/// A test that can't be evaluated has failed, and the message says why.
pub(crate) fn explain(outcome: flong_atomic::Result<bool>, message: impl Fn() -> String) -> Result<(), String> {
    match outcome {
        Ok(true) => Ok(()),
        Ok(false) => Err(message()),
        Err(error) => Err(format!("{} ({}: {})", message(), error.code(), error.message)),
    }
}

fn counted(number: u64, unit: &str) -> String {
    format!("{number} {unit}{}", if number == 1 { "" } else { "s" })
}

/// How many digits a decimal number needs before and after its point.
fn digits(text: &str) -> (u64, u64) {
    let unsigned = chars::trim(text).trim_start_matches(['+', '-']);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    (whole.trim_start_matches('0').len() as u64, fraction.trim_end_matches('0').len() as u64)
}

/// The partial order of XML Schema: two values are ordered if they are so however their gaps are filled in.
fn compare(a: &Atomic, b: &Atomic) -> Option<Ordering> {
    fn agreed<const N: usize>(orders: [Option<Ordering>; N]) -> Option<Ordering> {
        orders[0].filter(|_| orders.iter().all(|order| *order == orders[0]))
    }
    match (a, b) {
        (Atomic::DateTime(a, _), Atomic::DateTime(b, _)) => {
            agreed([-14 * 60, 14 * 60].map(|zone| Some(a.instant(zone).cmp(&b.instant(zone)))))
        }
        (Atomic::Duration(a, _), Atomic::Duration(b, _)) => {
            // The months after which the following months are shortest and longest. XSD 1.1 part 2 §3.3.6.1.
            let starts = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)];
            agreed(starts.map(|start| Some(nanos_after(start, *a)?.cmp(&nanos_after(start, *b)?))))
        }
        _ if a.is_nan() || b.is_nan() => None,
        _ => flong_atomic::order(a, b, &Collation::CODEPOINT, 0).ok(),
    }
}

fn nanos_after((year, month): (i64, i64), duration: Duration) -> Option<i128> {
    let months = year * 12 + month - 1 + i64::from(duration.months());
    let day = DateTime::new((months.div_euclid(12), months.rem_euclid(12) as u8 + 1, 1), 0, 0, None).ok()?;
    Some(i128::from(day.days()) * 86_400_000_000_000 + duration.total_nanos())
}
