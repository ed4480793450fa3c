//! What flong declares about itself, and so which cases apply to it.
//!
//! A dependency that is not listed here counts as met, so that a case is never skipped by oversight.

use super::{Language, TestCase};
use crate::dom::Element;

/// The optional features, of either suite, that flong does not declare.
const UNDECLARED_FEATURES: &[&str] = &[
    "schemaImport",
    "schemaValidation",
    "schema-location-hint",
    "typedData",
    "staticTyping",
    "moduleImport",
    "fn-load-xquery-module",
    "fn-format-integer-CLDR",
    "remote_http",
];

struct Dependency<'a> {
    kind: &'a str,
    value: &'a str,
    /// Whether the case needs it to be met, rather than to be unmet.
    satisfied: bool,
}

fn declared_on(element: &Element) -> impl Iterator<Item = Dependency<'_>> {
    let grouped = element.named("dependencies").flat_map(|group| group.elements());
    grouped.chain(element.named("dependency")).map(|dependency| Dependency {
        kind: dependency.get("type").unwrap_or(&dependency.name.local),
        value: dependency.get("value").unwrap_or_default(),
        satisfied: !matches!(dependency.get("satisfied"), Some("false" | "0")),
    })
}

/// The case's dependencies, and those of its set that it does not override.
fn all<'a>(test: &TestCase<'a>) -> impl Iterator<Item = Dependency<'a>> {
    let case = test.case;
    let overridden = move |outer: &Dependency| {
        declared_on(case).any(|own| own.kind == outer.kind && (own.kind == "spec" || own.value == outer.value))
    };
    declared_on(case).chain(declared_on(test.set).filter(move |outer| !overridden(outer)))
}

/// The group of cases, counted separately, that the case belongs to.
pub(super) fn tag(test: &TestCase<'_>) -> Option<&'static str> {
    let is_xslt10 = all(test).any(|dependency| dependency.kind == "spec" && dependency.value == "XSLT10+");
    is_xslt10.then_some("XSLT10+").or(needs_feature(test, "streaming").then_some("streaming"))
}

/// Whether the case asks for a feature that has to be switched on.
pub(super) fn needs_feature(test: &TestCase<'_>, feature: &str) -> bool {
    all(test).any(|dependency| dependency.kind == "feature" && dependency.value == feature && dependency.satisfied)
}

/// Whether the case needs the characters of XML 1.1, in the words of either suite.
pub(super) fn needs_xml11(test: &TestCase<'_>) -> bool {
    needs_feature(test, "XML_1.1")
        || all(test).any(|it| (it.kind, it.value, it.satisfied) == ("xml-version", "1.1", true))
}

pub(super) fn disables_assertions(test: &TestCase<'_>) -> bool {
    all(test).any(|dependency| dependency.kind == "enable_assertions" && !dependency.satisfied)
}

/// Why the case does not apply, if it does not.
pub(super) fn unmet(test: &TestCase<'_>, language: Language, without: &[String]) -> Option<String> {
    let is_met = |it: &Dependency| is_met(it) && !(it.kind == "feature" && without.iter().any(|name| name == it.value));
    let unmet = all(test)
        .filter(|dependency| dependency.kind != "enable_assertions" && is_met(dependency) != dependency.satisfied);
    match unmet.min_by_key(|dependency| dependency.kind != "spec") {
        Some(Dependency { kind: "spec", value, .. }) if value.contains("XP") || value.contains("XSLT") => {
            Some("only for an earlier version of the language".to_owned())
        }
        Some(Dependency { kind: "spec", .. }) => Some("only for XQuery".to_owned()),
        Some(Dependency { kind, value, satisfied }) => {
            let needs = if satisfied { "needs" } else { "needs the absence of" };
            Some(format!("{needs} {kind} {value}").trim_end().to_owned())
        }
        None if language == Language::Xpath => {
            let validated = |source: &std::rc::Rc<Element>| matches!(source.get("validation"), Some("strict" | "lax"));
            if test.case.named("module").next().is_some() {
                Some("only for XQuery".to_owned())
            } else {
                test.environment.named("source").any(validated).then(|| "needs a schema-validated source".to_owned())
            }
        }
        None => None,
    }
}

fn is_met(&Dependency { kind, value, .. }: &Dependency<'_>) -> bool {
    let any_of = |supported: &[&str]| value.split_whitespace().any(|token| supported.contains(&token));
    match kind {
        "spec" => any_of(&["XSLT10+", "XSLT20+", "XSLT30+", "XSLT30", "XP20+", "XP30+", "XP31+", "XP31"]),
        "feature" => !UNDECLARED_FEATURES.contains(&value),
        "xml-version" => any_of(&["1.0", "1.0:5+", "1.1"]),
        "xsd-version" => value == "1.1",
        "language" | "languages_for_numbering" => any_of(&["en", "de", "fr", "es", "it"]),
        "default-language" | "default_language_for_numbering" => value == "en",
        "calendar" | "supported_calendars_in_date_formatting_functions" => any_of(&["AD", "ISO"]),
        "default_calendar_in_date_formatting_functions" => value == "AD",
        "default_html_version" => value == "5",
        "default_output_encoding" => value == "UTF-8",
        "unicode-normalization-form" => any_of(&["NFC", "NFD", "NFKC", "NFKD", "FULLY-NORMALIZED"]),
        "on-multiple-match" => value == "recover",
        "package_version_resolution" => value != "lowest_version",
        "ordinal_scheme_name" => value != "CLDR",
        // These ask for the network, another engine's extension, and recovery from a document that can't be read.
        "available_documents" | "extension-function" | "ignore_doc_failure" => false,
        _ => true,
    }
}
