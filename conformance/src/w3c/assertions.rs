//! The assertions of both suites.

use flong_runtime::sef::OutputFormat;
use flong_runtime::{Error, Item, QName, Result, Sequence, serialize};
use flong_xml::encoding::{self, Encoding};

use super::Language;
use super::engine::{evaluate_in, qname};
use crate::dom::{self, Element, Form};
use crate::report::shorten;

/// `Err` says what was expected and what happened.
pub(super) type Verdict = Result<(), String>;

/// What an assertion is about: the result of a case, a secondary result, or a message.
pub(super) trait Subject {
    fn value(&self) -> Result<Sequence>;

    fn serialized(&self) -> Result<String> {
        serialize::to_string(&self.value()?, &xml_format(&[("omit-xml-declaration", "yes")]))
    }

    /// Whether serializing is part of the case, so that an error in it is the case's error.
    fn is_serialized(&self) -> bool {
        false
    }

    /// Whether this is among the static errors, of which the compiler may report several.
    fn has_static_error(&self, _code: &str) -> bool {
        false
    }

    /// A further name for `$result`.
    fn variable(&self) -> Option<&str> {
        None
    }

    /// The QT3 environment, whose prefixes assertions may use.
    fn environment(&self) -> Option<&Element> {
        None
    }

    /// Those that its nodes may have been validated against.
    fn schemas(&self) -> Option<std::sync::Arc<flong_runtime::Schemas>> {
        None
    }

    /// Checks an assertion that only some subjects know.
    fn check_other(&self, assertion: &Element) -> Verdict {
        Err(format!("the assertion {} is not known here", assertion.name.local))
    }
}

impl Subject for Result<Sequence> {
    fn value(&self) -> Result<Sequence> {
        self.clone()
    }
}

fn xml_format(parameters: &[(&str, &str)]) -> OutputFormat {
    OutputFormat::new(parameters.iter().copied().chain([("method", "xml")]))
}

/// An error on one line.
pub(super) fn describe(error: &Error) -> String {
    let place =
        error.place.as_ref().map(|place| format!(" at {}:{}", place.uri.rsplit('/').next().unwrap_or(""), place.line));
    format!("{}{}: {}", error.code(), place.unwrap_or_default(), error.message)
}

fn show(value: &Sequence) -> String {
    let format = OutputFormat::new([("method", "adaptive"), ("omit-xml-declaration", "yes"), ("item-separator", ", ")]);
    let shown = serialize::to_string(&value[..value.len().min(100)], &format).unwrap_or_else(|_| format!("{value:?}"));
    format!("({})", shorten(&shown, 3000))
}

pub(super) fn check(assertion: &Element, subject: &dyn Subject, language: Language) -> Verdict {
    let unexpected = |error: Error| format!("unexpected error {}", describe(&error));
    let mut parts = assertion.elements().map(|part| check(part, subject, language));
    match assertion.name.local.as_str() {
        "all-of" => parts.collect(),
        "any-of" => {
            let failures: Option<Vec<_>> = parts.map(Result::err).collect();
            failures.map_or(Ok(()), |mut failures| {
                failures.dedup();
                Err(failures.join(" | "))
            })
        }
        "not" => {
            // A case that failed to run has not shown that anything is absent.
            if assertion.named("error").next().is_none() {
                subject.value().map_err(unexpected)?;
            }
            let negated =
                assertion.elements().map(|part| format!("{} {}", part.name.local, part.text())).collect::<String>();
            if parts.all(|verdict| verdict.is_ok()) { Err(format!("expected not {negated}")) } else { Ok(()) }
        }
        "error" if assertion.get("code").is_some_and(|code| subject.has_static_error(code)) => Ok(()),
        "error" if !subject.is_serialized() => check_error(assertion, subject.value().map(|value| show(&value))),
        "error" | "assert-serialization-error" => check_error(assertion, subject.serialized()),
        "serialization-matches" => {
            let (text, pattern) = (subject.serialized().map_err(unexpected)?, expected_text(assertion)?);
            let regex = flong_regex::Regex::new(&pattern, assertion.get("flags").unwrap_or(""));
            let matches = regex.and_then(|regex| regex.is_match(&text)).map_err(|error| error.to_string())?;
            if matches { Ok(()) } else { Err(format!("expected a match for `{pattern}`, got `{text}`")) }
        }
        "assert-serialization" => check_serialization(assertion, &subject.serialized().map_err(unexpected)?),
        "assert-xml" => check_xml(assertion, &subject.value().map_err(unexpected)?),
        "assert-string-value" => check_string_value(assertion, &subject.value().map_err(unexpected)?, language),
        kind => match condition(kind, &assertion.text(), language) {
            Some(condition) => check_condition(assertion, &condition, subject.value().map_err(unexpected)?, subject),
            None => subject.check_other(assertion),
        },
    }
}

/// The XPath expression that holds if an assertion about the value does.
fn condition(kind: &str, text: &str, language: Language) -> Option<String> {
    Some(match kind {
        "assert" => text.to_owned(),
        "assert-true" => "$result instance of xs:boolean and $result".to_owned(),
        "assert-false" => "$result instance of xs:boolean and not($result)".to_owned(),
        "assert-empty" => "empty($result)".to_owned(),
        "assert-count" => format!("count($result) eq {text}"),
        "assert-type" => format!("$result instance of {text}"),
        "assert-deep-eq" => format!("deep-equal($result, ({text}))"),
        "assert-eq" if language == Language::Xslt => format!("count($result) eq 1 and $result = ({text})"),
        "assert-eq" => format!(
            "let $expected := ({text}) return data($result) instance of xs:anyAtomicType \
             and (deep-equal(data($result), $expected) or $result = $expected)"
        ),
        "assert-permutation" => format!(
            "let $expected := ({text}) return count($result) eq count($expected) and (every $item in $expected \
             satisfies count($result[deep-equal(., $item)]) eq count($expected[deep-equal(., $item)]))"
        ),
        _ => return None,
    })
}

fn check_condition(assertion: &Element, condition: &str, value: Sequence, subject: &dyn Subject) -> Verdict {
    let names = std::iter::once("result").chain(subject.variable().filter(|name| *name != "result"));
    let variables: Vec<_> = names.map(|name| (QName::local_only(name), value.clone())).collect();
    let focus = value.first().filter(|_| value.len() == 1);
    let expected = || format!("expected {} `{}`, got {}", assertion.name.local, assertion.text().trim(), show(&value));
    match evaluate_in(subject.environment(), subject.schemas(), assertion, condition, focus, &variables)
        .and_then(|holds| holds.effective_boolean())
    {
        Ok(true) => Ok(()),
        Ok(false) => Err(expected()),
        Err(error) => Err(format!("the assertion raised {}; {}", describe(&error), expected())),
    }
}

fn check_error(assertion: &Element, outcome: Result<String>) -> Verdict {
    let code = assertion.get("code").unwrap_or("*");
    match outcome {
        Ok(result) => Err(format!("expected error {code}, got {result}")),
        Err(error)
            if code == "*"
                || code.strip_prefix("err:").unwrap_or(code) == error.code()
                || qname(assertion, code) == error.code =>
        {
            Ok(())
        }
        Err(error) => Err(format!("expected error {code}, got error {}", describe(&error))),
    }
}

/// The assertion's content, or that of its file.
fn expected_text(assertion: &Element) -> Result<String, String> {
    let Some(file) = assertion.get("file") else { return Ok(assertion.text()) };
    let bytes = dom::read_file(&assertion.resolve(file), None)?.bytes;
    let text = match assertion.get("encoding").and_then(Encoding::for_label) {
        Some(declared) => encoding::decode(&bytes, declared),
        None => encoding::decode_xml(&bytes, Some(file)),
    };
    Ok(text.map_err(|error| error.to_string())?.replace("\r\n", "\n"))
}

fn check_string_value(assertion: &Element, value: &Sequence, language: Language) -> Verdict {
    let strings: Result<Vec<_>> = value.iter().map(|item| Ok(Item::string(item)?.to_string())).collect();
    let (expected, actual) = (assertion.text(), strings.map_err(|error| describe(&error))?.join(" "));
    if assertion.get("normalize-space").map_or(language == Language::Xslt, |flag| matches!(flag, "true" | "1")) {
        return dom::compare_text(&normalize_space(&expected), &normalize_space(&actual));
    }
    dom::compare_text(&expected, &actual)
}

fn normalize_space(text: &str) -> String {
    text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

/// Parses a document or, failing that, a fragment.
fn parse(text: &str, xml11: bool) -> Result<Element, String> {
    let declared = text.trim_ascii_start().strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>"));
    let (declaration, body) = declared.unwrap_or(("", text));
    let version = if xml11 || declaration.contains("1.1") { "1.1" } else { "1.0" };
    let text = format!("<?xml version='{version}' encoding='UTF-8'?>{body}");
    dom::parse_text(&text, false)
        .or_else(|_| dom::parse_text(&text, true))
        .map_err(|error| format!("{error} in `{body}`"))
}

fn check_xml(assertion: &Element, value: &Sequence) -> Verdict {
    let actual = serialize::to_string(value, &xml_format(&[("version", "1.1")]));
    let actual =
        parse(&actual.map_err(|error| format!("the result can't be serialized: {}", describe(&error)))?, true)?;
    let expected = parse(&expected_text(assertion)?, assertion.get("xml-version") == Some("1.1"))?;
    let prefixes = !matches!(assertion.get("ignore-prefixes"), Some("true" | "1"));
    dom::compare(&expected, &actual, Form { prefixes, comments: true })
}

/// Markup may differ in the ways that the specification leaves open; the text method's output may not.
fn check_serialization(assertion: &Element, actual: &str) -> Verdict {
    let (expected, actual) = (expected_text(assertion)?, actual.replace("\r\n", "\n"));
    let exact = dom::compare_text(&expected, &actual);
    let without_indentation = |text: &str| normalize_space(text).replace("> <", "><");
    match (assertion.get("method"), parse(&expected, false), parse(&actual, false)) {
        _ if exact.is_ok() => exact,
        (Some("text"), ..) => exact,
        (Some("html" | "xhtml"), ..) if without_indentation(&expected) == without_indentation(&actual) => Ok(()),
        (_, Ok(expected), Ok(actual)) => dom::compare(&expected, &actual, Form { prefixes: true, comments: true }),
        _ => exact,
    }
}
