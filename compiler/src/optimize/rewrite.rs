//! The table of rewrites, and the walk that applies them.

use flong_sef::{Call, Expr, Kind, Location, Pattern, Predicate, QName, ns};

use super::{Optimizer, boolean, constant, content, inline, path, predicate, search};
use crate::analysis::Scope;
use crate::analysis::code::{CodeMut, Owner};
use crate::analysis::effects::Effects;
use crate::analysis::shape::Shape;
use crate::analysis::walk::{Pass, Place, walk};
use crate::check::convert::settle;

/// Looks at an expression whose operands are already optimized. It returns the replacement, for which it may take
/// the operands, or changes nothing.
type Apply = fn(&mut Kind, &mut Site) -> Option<Kind>;

enum Rewrite {
    /// It is tried only where nothing within the expression acts, so it need not mind the order of evaluation.
    Pure(Apply),
    /// It keeps every effect, and their order, or asks before it might not.
    Always(Apply),
}

/// The rewrites that may apply to a kind, in the order in which they are tried.
fn rewrites(kind: &Kind) -> &'static [Rewrite] {
    use Rewrite::*;
    match kind {
        Kind::Global(_) => &[Pure(constant::global_constant)],
        Kind::Call(_) => &[
            Pure(constant::fold),
            Always(boolean::call_to_kind),
            Always(content::call_to_string),
            Pure(content::string_arguments),
        ],
        Kind::Path(_) => &[Always(path::descendant_scan), Always(path::path_to_mapping)],
        Kind::SimpleMap(_) => &[
            Pure(path::trivial_mapping),
            Pure(predicate::widen_filter),
            Always(search::loop_to_filter),
            Always(search::loop_to_one_item),
        ],
        Kind::For(_) => &[Pure(search::filter_before_binding)],
        Kind::DocumentOrder(_) => &[Always(path::needless_sort)],
        Kind::Union(_) => &[Pure(path::union_of_steps)],
        Kind::First(_) | Kind::Last(_) => &[Always(path::first_or_last), Pure(constant::fold)],
        Kind::Filter(_) => &[
            Always(predicate::by_position),
            Always(predicate::position_range),
            Pure(predicate::merge_self_test),
            Pure(search::filter_before_except),
        ],
        Kind::Not(_) | Kind::Exists(_) => &[Pure(constant::fold), Pure(boolean::unordered_test)],
        Kind::And(_) | Kind::Or(_) => &[Always(boolean::connective)],
        Kind::Count(_) => &[Pure(constant::fold), Pure(path::unordered_count), Pure(search::count_of_disjoint_union)],
        Kind::GeneralCompare(_) | Kind::ValueCompare(_) => &[
            Pure(constant::fold),
            Pure(boolean::constant_to_right),
            Pure(boolean::plain_comparison),
            Pure(boolean::compare_count),
            Always(boolean::compare_length),
            Pure(boolean::compare_name),
            Pure(boolean::compare_identity),
        ],
        Kind::Choose(_) => &[Always(boolean::dead_branches)],
        Kind::Arithmetic(_) => &[Pure(constant::fold), Always(constant::double_operands)],
        Kind::Sign { .. } | Kind::InstanceOf(_) | Kind::Castable(_) => &[Pure(constant::fold)],
        Kind::Cast(_) | Kind::Atomize(_) | Kind::NumberValue(_) => {
            &[Pure(constant::fold), Always(content::needless_conversion)]
        }
        Kind::Coerce(_) => {
            &[Pure(constant::fold), Always(content::check_only_the_new_entry), Always(content::cheaper_conversion)]
        }
        Kind::StringValue(_) => &[Pure(constant::fold), Always(content::string_of)],
        Kind::SimpleContent(_) => &[Pure(constant::fold), Always(content::simple_content)],
        Kind::Concat(_) => &[Always(content::concatenation)],
        Kind::Sequence(_) => &[Always(content::flat_sequence)],
        Kind::Text(..) | Kind::Comment(_) => &[Always(content::string_operand)],
        Kind::Attribute(_) => &[Always(content::string_operand), Always(content::constant_name)],
        Kind::Element(_) => &[Always(content::constant_name), Always(content::literal_content)],
        Kind::Document(_) | Kind::Copy(_) => &[Always(content::literal_content)],
        Kind::CopyOf(_) => &[Always(content::copy_of_new)],
        _ => &[],
    }
}

pub(super) fn rewrite_all(optimizer: &Optimizer, scope: &mut Scope, owner: Owner, code: &mut CodeMut) {
    walk(&mut Rewriter { optimizer, scope, open: Vec::new(), has_acted: false }, owner, code);
}

struct Rewriter<'a, 's> {
    optimizer: &'a Optimizer,
    scope: &'a mut Scope<'s>,
    /// For each enclosing expression, whether anything in it has acted before the one at hand.
    open: Vec<bool>,
    /// Whether anything within the expression at hand may act. If not, no part of it need be asked.
    has_acted: bool,
}

impl<'s> Pass<'s> for Rewriter<'_, 's> {
    fn scope(&mut self) -> &mut Scope<'s> {
        self.scope
    }

    fn enter(&mut self, expr: &mut Expr, place: Place) {
        self.open.push(std::mem::take(&mut self.has_acted));
        if !place.is_held {
            inline::inline_call(expr, &self.optimizer.small, self.scope);
        }
    }

    fn leave(&mut self, expr: &mut Expr, place: Place) {
        self.has_acted |= self.scope.summary.own_effects(expr).has(Effects::ACTS);
        if !place.is_held {
            self.finish(expr, place);
        }
        self.has_acted |= self.open.pop().unwrap_or_default();
    }

    fn predicate(&mut self, predicate: &mut Predicate, place: Place) {
        let mut site = Site { at: predicate.test.at, place, rewriter: self };
        predicate::simplify_predicate(&mut predicate.test, &mut site);
    }

    fn pattern(&mut self, pattern: &mut Pattern) {
        pattern.walk_mut(&mut |part| path::descendant_step(part, self.scope));
    }
}

impl Rewriter<'_, '_> {
    /// Applies the rewrites to an expression whose operands are done.
    fn finish(&mut self, expr: &mut Expr, place: Place) {
        settle(self, expr, place, Rewriter::finish);
        if rewrites(&expr.kind).is_empty() {
            return;
        }
        let is_pure = !self.has_acted || !self.scope.effects(expr).has(Effects::ACTS);
        let mut site = Site { at: expr.at, place, rewriter: self };
        while let Some(better) = rewrites(&expr.kind).iter().find_map(|rewrite| match rewrite {
            Rewrite::Pure(_) if !is_pure => None,
            Rewrite::Pure(apply) | Rewrite::Always(apply) => apply(&mut expr.kind, &mut site),
        }) {
            expr.kind = better;
        }
    }
}

/// Where an expression stands. It derefs to the [`Scope`], of which a rewrite asks what it may do.
pub(super) struct Site<'r, 'a, 's> {
    rewriter: &'r mut Rewriter<'a, 's>,
    pub place: Place<'r>,
    pub at: Location,
}

impl<'s> std::ops::Deref for Site<'_, '_, 's> {
    type Target = Scope<'s>;
    fn deref(&self) -> &Scope<'s> {
        self.rewriter.scope
    }
}

impl Site<'_, '_, '_> {
    pub fn optimizer(&self) -> &Optimizer {
        self.rewriter.optimizer
    }

    /// That of an expression with this site's focus.
    pub fn shape_of(&self, expr: &Expr) -> Shape {
        self.shape(expr, self.place.focus)
    }

    pub fn fresh_slot(&mut self) -> flong_sef::Slot {
        self.rewriter.scope.fresh_slot()
    }

    /// A new operand with this site's focus, itself optimized.
    pub fn build(&mut self, kind: Kind) -> Expr {
        let mut expr = Expr::new(kind, self.at);
        flong_sef::with_stack(|| self.rewriter.finish(&mut expr, Place { is_whole: false, ..self.place }));
        expr
    }

    /// A call of a function in the `fn` namespace, whose arguments have the right types.
    pub fn call(&self, local: &str, args: Vec<Expr>) -> Kind {
        let mut call = Call::new(QName::new("", ns::FN, local), args, self.optimizer().plain_statics.clone());
        flong_runtime::functions::Builtin::complete(&mut call, self.at);
        Kind::Call(Box::new(call))
    }
}

/// The arguments, if this is a call of that function in the `fn` namespace.
pub(super) fn arguments_of<'a>(kind: &'a mut Kind, local: &str) -> Option<&'a mut [Expr]> {
    match kind {
        Kind::Call(call) if call.name.is(ns::FN, local) => Some(&mut call.args),
        _ => None,
    }
}

pub(super) fn taken(expr: &mut Expr) -> Box<Expr> {
    Box::new(expr.take())
}
