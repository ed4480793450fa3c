//! The optimizer: small named rewrites, applied bottom-up until none fires, and a few passes over whole bodies.
//!
//! A rewrite may leave an error unraised (XPath 3.1 §2.3.4) but never adds one, and nothing with an effect or a
//! node identity is moved across a loop, merged or dropped. `-O0` turns off all but the choice of lazy variables.

mod boolean;
mod constant;
mod content;
mod inline;
mod lift;
mod moves;
mod path;
mod predicate;
mod reach;
mod variable;

use flong_sef::{Call, Expr, ItemType, Kind, Location, QName, Statics, ns};

pub(crate) use self::constant::is_small_constant;
pub(crate) use self::inline::{collect_small_components, inline_call};
pub(crate) use self::lift::lift;
pub(crate) use self::moves::move_last_uses;
pub(crate) use self::path::descendant_step;
pub(crate) use self::predicate::simplify_predicate;
pub(crate) use self::reach::drop_unreachable;
pub(crate) use self::variable::{choose_laziness, inline_variables};
use crate::check::{Checker, Shape, Uses};

/// What the optimizer keeps from one body to the next.
#[derive(Default)]
pub(crate) struct Optimizer {
    /// The code is part of a stylesheet, which has a table of memos.
    pub may_keep_values: bool,
    pub memos: u32,
    known_memos: lift::KnownMemos,
    evaluator: constant::Evaluator,
    small: inline::SmallComponents,
    /// A static context with XPath 3.1's rules and the codepoint collation.
    plain_statics: Statics,
}

/// Where an expression stands: what a rewrite may ask about it.
struct Site<'a> {
    checker: &'a mut Checker,
    focus: &'a ItemType,
    at: Location,
}

/// Looks at an expression whose operands are already optimized. It returns the replacement, for which it may take
/// the operands, or changes nothing.
type Rewrite = fn(&mut Kind, &mut Site) -> Option<Kind>;

/// The rewrites that may apply to a kind, in the order in which they are tried.
fn rewrites(kind: &Kind) -> &'static [Rewrite] {
    match kind {
        Kind::Global(_) => &[constant::global_constant],
        Kind::Call(_) => &[constant::fold, boolean::call_to_kind, content::call_to_string],
        Kind::Path(_) => &[path::descendant_scan, path::path_to_mapping],
        Kind::SimpleMap(_) => &[path::trivial_mapping, predicate::widen_filter],
        Kind::DocumentOrder(_) => &[path::needless_sort],
        Kind::Union(_) => &[path::union_of_steps],
        Kind::First(_) | Kind::Last(_) => &[path::first_or_last],
        Kind::Filter(_) => {
            &[predicate::by_position, predicate::position_range, predicate::merge_self_test, predicate::to_join]
        }
        Kind::Not(_) | Kind::Exists(_) => &[constant::fold, boolean::unordered_test],
        Kind::And(_) | Kind::Or(_) => &[boolean::connective],
        Kind::Count(_) => &[constant::fold, path::unordered_count],
        Kind::GeneralCompare(_) | Kind::ValueCompare(_) => &[
            constant::fold,
            boolean::constant_to_right,
            boolean::plain_comparison,
            boolean::compare_count,
            boolean::compare_length,
            boolean::compare_name,
            boolean::compare_identity,
            boolean::one_of,
        ],
        Kind::Choose(_) => &[boolean::dead_branches, boolean::to_switch],
        Kind::Arithmetic(_) => &[constant::fold, constant::double_operands],
        Kind::Sign { .. } | Kind::InstanceOf(_) | Kind::Castable(_) => &[constant::fold],
        Kind::Cast(_) | Kind::Atomize(_) | Kind::NumberValue(_) => &[constant::fold, content::needless_conversion],
        Kind::Key(_) => &[content::key_value],
        Kind::Coerce(_) => &[constant::fold, content::check_only_the_new_entry, content::cheaper_conversion],
        Kind::StringValue(_) => &[constant::fold, content::string_of],
        Kind::SimpleContent(_) => &[constant::fold, content::simple_content],
        Kind::Concat(_) => &[content::concatenation],
        Kind::Sequence(_) => &[content::flat_sequence],
        Kind::Text(..) | Kind::Comment(_) => &[content::string_operand],
        Kind::Attribute(_) => &[content::string_operand, content::constant_name],
        Kind::Element(_) => &[content::constant_name, content::literal_content],
        Kind::Document(_) | Kind::Copy(_) => &[content::literal_content],
        Kind::CopyOf(_) => &[content::copy_of_new],
        _ => &[],
    }
}

pub(crate) fn rewrite(expr: &mut Expr, checker: &mut Checker, focus: &ItemType) {
    let mut site = Site { checker, focus, at: expr.at };
    while let Some(better) = rewrites(&expr.kind).iter().find_map(|rewrite| rewrite(&mut expr.kind, &mut site)) {
        expr.kind = better;
    }
}

impl Site<'_> {
    fn shape(&self, expr: &Expr) -> Shape {
        self.checker.shape(expr, self.focus)
    }

    fn uses(&self, expr: &Expr) -> Uses {
        self.checker.uses(expr)
    }

    fn is_single(&self, expr: &Expr) -> bool {
        self.checker.is_single(expr, self.focus)
    }

    /// A new operand with this site's focus, itself optimized.
    fn build(&mut self, kind: Kind) -> Expr {
        let mut expr = Expr::new(kind, self.at);
        flong_sef::with_stack(|| self.checker.finish(&mut expr, self.focus));
        expr
    }

    /// A call of a function in the `fn` namespace, whose arguments have the right types.
    fn call(&self, local: &str, args: Vec<Expr>) -> Kind {
        let mut call = Call::new(QName::new("", ns::FN, local), args, self.checker.optimizer.plain_statics.clone());
        flong_runtime::functions::Builtin::complete(&mut call, self.at);
        Kind::Call(Box::new(call))
    }
}

/// The arguments, if this is a call of that function in the `fn` namespace.
fn arguments_of<'a>(kind: &'a mut Kind, local: &str) -> Option<&'a mut [Expr]> {
    match kind {
        Kind::Call(call) if call.name.is(ns::FN, local) => Some(&mut call.args),
        _ => None,
    }
}

fn taken(expr: &mut Expr) -> Box<Expr> {
    Box::new(expr.take())
}
