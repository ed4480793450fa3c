//! The functions and instructions that few stylesheets use, which a small runtime leaves out.
//!
//! The compiler sees whether a stylesheet has any of them, and says so in the SEF's header. Without the cargo feature
//! `uncommon` their code is unreachable, and so is not linked. Their signatures stay.

use flong_atomic::{Error, Result, err};
use flong_sef::{Body, Call, Expr, Feature, Kind, Lazy, Matcher, Stylesheet, ns};

use crate::functions::{Builtin, resolve_name};

pub(crate) const IS_BUILT: bool = cfg!(feature = "uncommon");

/// How their signatures start.
const FUNCTIONS: &[&str] = &[
    "fn:accumulator-after(",
    "fn:accumulator-before(",
    "fn:analyze-string(",
    "fn:available-environment-variables(",
    "fn:available-system-properties(",
    "fn:collation-key(",
    "fn:collection(",
    "fn:current-merge-group(",
    "fn:current-merge-key(",
    "fn:element-with-id(",
    "fn:function-lookup(",
    "fn:idref(",
    "fn:innermost(",
    "fn:load-xquery-module(",
    "fn:outermost(",
    "fn:parse-ietf-date(",
    "fn:random-number-generator(",
    "fn:snapshot(",
    "fn:stream-available(",
    "fn:transform(",
    "fn:uri-collection(",
    "map:find(",
];

/// Whether a signature is that of an uncommon function.
pub(crate) const fn lists(signature: &str) -> bool {
    let mut rest = FUNCTIONS;
    while let [listed, others @ ..] = rest {
        let mut same = 0;
        while same < listed.len() && same < signature.len() && listed.as_bytes()[same] == signature.as_bytes()[same] {
            same += 1;
        }
        if same == listed.len() {
            return true;
        }
        rest = others;
    }
    false
}

#[cold]
pub(crate) fn refusal() -> Error {
    err!(FLNG0001, "this runtime lacks the feature uncommon").into_fatal()
}

/// Evaluates an uncommon instruction, if this runtime has them.
#[inline]
pub(crate) fn run<T>(instruction: impl FnOnce() -> Result<T>) -> Result<T> {
    if IS_BUILT { instruction() } else { Err(refusal()) }
}

/// Adds [`Feature::Uncommon`] to a stylesheet that has just been compiled, if it needs that.
pub fn record(sheet: &mut Stylesheet) {
    if !sheet.features.contains(&Feature::Compiler) && is_needed_by(sheet) {
        sheet.features.push(Feature::Uncommon);
    }
}

fn is_needed_by(sheet: &Stylesheet) -> bool {
    let in_lazy = |body: &Lazy<Body>| body.get().is_some_and(is_in_body);
    let mut rules = sheet.modes.iter().filter_map(|mode| mode.rules.get()).flatten();
    let keys = sheet.packages.iter().flat_map(|package| &package.keys);
    // Accumulators are evaluated only for the functions that read them.
    sheet.globals.iter().any(|it| in_lazy(&it.body))
        || sheet.templates.iter().any(|it| in_lazy(&it.body))
        || sheet.functions.iter().any(|it| in_lazy(&it.body))
        || sheet.attribute_sets.iter().any(|it| in_lazy(&it.body))
        || rules.any(|rule| is_in_matcher(&rule.matcher))
        || keys.filter_map(|key| key.definitions.get()).flatten().any(|it| is_in_matcher(&it.0) || is_in_body(&it.1))
}

fn is_in_matcher(matcher: &Matcher) -> bool {
    let mut found = false;
    matcher.pattern.each_operand(&mut |expr, _| found = found || is_within(expr));
    found
}

fn is_in_body(body: &Body) -> bool {
    body.params.iter().flat_map(|param| &param.default).chain([&body.expr]).any(is_within)
}

fn is_within(root: &Expr) -> bool {
    let mut found = false;
    root.walk(&mut |expr| {
        found |= match &expr.kind {
            Kind::Merge(_) | Kind::SourceDocument(_) | Kind::Evaluate(_) | Kind::Conditional(_) => true,
            Kind::Call(call) if call.name.is(ns::FN, "function-available") => may_ask_about_exslt(call),
            Kind::Call(call) => Builtin::find(&call.name).is_some_and(|it| it.0.is_uncommon),
            Kind::BuiltinRef(it) if it.0.is(ns::FN, "function-available") => true,
            Kind::BuiltinRef(it) => Builtin::find(&it.0).is_some_and(|it| it.0.is_uncommon),
            _ => false,
        };
    });
    found
}

/// A small runtime would answer differently, as it lacks even their signatures.
fn may_ask_about_exslt(call: &Call) -> bool {
    let Some(Kind::String(text)) = call.args.first().map(|name| &name.kind) else { return true };
    let builtin = resolve_name(text, &call.statics, ns::FN).and_then(|name| Builtin::find(&name));
    builtin.is_some_and(|it| !it.0.features().is_empty())
}

#[test]
fn each_listed_function_exists() {
    assert_eq!(Builtin::all().filter(|builtin| builtin.is_uncommon).count(), FUNCTIONS.len());
}
