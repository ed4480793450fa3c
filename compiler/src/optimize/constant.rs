//! Constant folding. The runtime does the evaluating, so each rule of the language is written once.

use std::cell::OnceCell;
use std::rc::Rc;

use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::{
    CALLS, CONTEXT_ROOT, EFFECTS, ENVIRONMENT, EVALUATES, FOCUS, NEW_NODES, OUTPUT_STATE, Origin, TIME_ZONE,
    XSLT_CONTEXT,
};
use flong_runtime::{Atomic, Host, Item, Limits, Program, Sequence, Transformation};
use flong_sef::{AtomicType, Body, Call, Expr, Kind, Location, Stylesheet, ns};

use super::rewrite::Site;
use crate::analysis::lookups::is_constant;
use crate::front::names;

/// A longer result is left to be computed, rather than stored.
const MOST_ITEMS: usize = 512;

/// A host with access to nothing. What is costly fails here, and is left for the run with its limits and timeout.
struct Frugal;

impl Host for Frugal {
    fn limits(&self) -> Limits {
        let mut limits = flong_atomic::limits::in_force();
        limits.regex_steps = limits.regex_steps.min(100_000);
        limits.sequence_length = limits.sequence_length.min(100_000);
        limits.string_length = limits.string_length.min(1 << 20);
        limits
    }
}

#[derive(Default)]
pub(super) struct Evaluator(OnceCell<Option<(Program, Transformation)>>);

impl Evaluator {
    pub fn evaluate(&self, expr: Expr, follows_xslt1: bool) -> Option<Sequence> {
        let start = || {
            // A program follows its own rules, so this one needs those of the code that is being compiled.
            let features = Vec::from_iter(follows_xslt1.then_some(flong_sef::Feature::Xslt1));
            let program = Program::new(Stylesheet { features, ..Stylesheet::default() }).ok()?;
            let transformation = Transformation::new(&program, Rc::new(Frugal));
            Some((program, transformation))
        };
        let (program, transformation) = self.0.get_or_init(start).as_ref()?;
        transformation.evaluate(&program.link(Body::new(Vec::new(), expr)).ok()?, None, &mut []).ok()
    }
}

/// A constant that costs no more to repeat than a variable costs to read.
pub(super) fn is_small_constant(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::String(text) => text.len() <= 256,
        Kind::Sequence(_) | Kind::Atomic(..) => false,
        _ => is_constant(expr),
    }
}

fn literal(item: &Item, at: Location) -> Option<Expr> {
    let kind = match item.as_atomic()? {
        Atomic::String(text, AtomicType::String) => Kind::String(text.as_str().into()),
        Atomic::Integer(value, AtomicType::Integer) => Kind::Integer(*value),
        Atomic::Double(value) if value.is_finite() && (*value != 0.0 || value.is_sign_positive()) => {
            Kind::Double(*value)
        }
        // Under the rules of XSLT 1.0, the string of an infinity or of negative zero would not read back.
        Atomic::Double(value) => {
            let mut text = String::new();
            flong_atomic::write_double(*value, &mut text);
            Kind::Atomic(AtomicType::Double, text.into())
        }
        Atomic::Boolean(value) => Kind::Boolean(*value),
        Atomic::QName(name) => Kind::QName(name.clone()),
        Atomic::Notation(_) => return None,
        derived if derived.is_derived() => return None,
        other => Kind::Atomic(other.kind(), other.to_str().as_str().into()),
    };
    Some(Expr::new(kind, at))
}

/// Whether a call's result is fixed by its arguments and by what stays true wherever the SEF goes.
fn is_foldable(call: &Call, site: &Site) -> bool {
    let changing = FOCUS.and(CONTEXT_ROOT).and(XSLT_CONTEXT).and(OUTPUT_STATE).and(NEW_NODES).and(EFFECTS);
    let depends_on_host = |name: &str| {
        names::resolve(name.trim(), &call.statics.namespaces, "").is_ok_and(|name| {
            Builtin::find(&name).is_some_and(|found| found.0.properties.has_all(EVALUATES))
                || flong_sef::is_extension_namespace(name.uri(), &site.summary.extension_namespaces)
        })
    };
    match (call.name.uri(), call.name.local(), call.args.first().map(|arg| &arg.kind)) {
        (ns::FN, "function-available" | "type-available", _) if site.summary.is_typed => false,
        (ns::FN, "function-available" | "element-available", Some(Kind::String(name))) if depends_on_host(name) => {
            false
        }
        (ns::FN, "function-available", Some(Kind::String(name))) => {
            // The evaluator here has no stylesheet, and so lacks the functions that need one.
            let local = name.trim().rsplit([':', '}']).next().unwrap_or_default();
            call.statics.package.0 == 0
                && Builtin::origin(&flong_sef::QName::new("", ns::FN, local)) != Origin::Stylesheet
                && !site.summary.functions.iter().any(|own| name.trim().ends_with(own.name.local()))
        }
        // No date or time counts as a constant.
        _ => Builtin::linked(call.link).is_some_and(|Builtin { properties, .. }| {
            !properties.has_any(changing.and(CALLS))
                && (properties.has_all(TIME_ZONE) || !properties.has_any(ENVIRONMENT))
        }),
    }
}

/// An operation on constants becomes its result. One that fails is left to fail if it is ever reached.
pub(super) fn fold(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let mut expr = Expr::new(std::mem::take(kind), site.at);
    let mut all_constant = true;
    expr.each_operand(&mut |operand, _| all_constant &= is_constant(operand));
    let may_fold = all_constant && !matches!(&expr.kind, Kind::Call(call) if !is_foldable(call, site));
    let value =
        may_fold.then(|| site.optimizer().evaluator.evaluate(expr.clone(), site.summary.follows_xslt1)).flatten();
    *kind = expr.take().kind;
    literals(&value?, site.at)
}

/// The code for a value, if it is short and of constants.
pub(super) fn literals(value: &Sequence, at: Location) -> Option<Kind> {
    let value = Some(value).filter(|value| value.len() <= MOST_ITEMS)?;
    let mut items = value.iter().map(|item| literal(item, at)).collect::<Option<Vec<_>>>()?;
    Some(if items.len() > 1 { Kind::Sequence(items) } else { items.pop().map_or(Kind::Empty, |only| only.kind) })
}

/// A global variable whose value is a small constant becomes that constant.
pub(super) fn global_constant(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Global(id) = kind else { return None };
    Some(site.optimizer().constants.get(id)?.kind.clone())
}

/// XPath 1.0 arithmetic is on doubles, so its constants are converted once.
pub(super) fn double_operands(kind: &mut Kind, _: &mut Site) -> Option<Kind> {
    let Kind::Arithmetic(it) = kind else { return None };
    for operand in [&mut it.left, &mut it.right].into_iter().filter(|_| it.backwards) {
        match &operand.kind {
            Kind::Integer(value) => operand.kind = Kind::Double(*value as f64),
            Kind::Atomic(AtomicType::Decimal, text) => {
                let value = text.parse().ok().filter(|value: &f64| value.is_finite());
                value.into_iter().for_each(|value| operand.kind = Kind::Double(value));
            }
            _ => {}
        }
    }
    None
}
