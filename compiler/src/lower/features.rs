//! Finds whether a stylesheet uses what a small runtime leaves out, which the header of its SEF then says.

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::UNCOMMON;
use flong_sef::{Call, Expr, Feature, Kind, Stylesheet, ns};

use crate::analysis::code::{Owner, all_code};
use crate::front::names;

/// Adds [`Feature::Uncommon`] to a stylesheet that has just been compiled, if it needs that.
pub fn record_uncommon(sheet: &mut Stylesheet) {
    let mut is_needed = false;
    for (owner, code) in all_code(sheet) {
        // Accumulators are evaluated only for the functions that read them.
        if !matches!(owner, Owner::InitialValue(_) | Owner::AccumulatorRule { .. }) {
            code.walk(&mut |expr| is_needed |= is_uncommon(expr));
        }
    }
    if is_needed && !sheet.features.contains(&Feature::Compiler) {
        sheet.features.push(Feature::Uncommon);
    }
}

fn is_uncommon(expr: &Expr) -> bool {
    let builtin = match &expr.kind {
        Kind::Merge(_) | Kind::SourceDocument(_) | Kind::Evaluate(_) | Kind::Conditional(_) => return true,
        Kind::Call(call) if call.name.is(ns::FN, "function-available") => return may_ask_about_exslt(call),
        Kind::BuiltinRef(it) if it.0.is(ns::FN, "function-available") => return true,
        Kind::Call(call) => Builtin::called(call),
        Kind::BuiltinRef(it) => Builtin::find(&it.0).map(|found| found.0),
        _ => None,
    };
    builtin.is_some_and(|it| it.properties.has_any(UNCOMMON))
}

/// A small runtime would answer differently, as it lacks even their signatures.
fn may_ask_about_exslt(call: &Call) -> bool {
    let Some(Kind::String(text)) = call.args.first().map(|name| &name.kind) else { return true };
    let builtin = names::resolve(text.trim(), &call.statics.namespaces, ns::FN).ok().and_then(|it| Builtin::find(&it));
    builtin.is_some_and(|it| !it.0.features().is_empty())
}
