//! Rewrites of filters: positions without a loop, and inputs that a join can index.

use flong_sef::{AtomicType, Axis, Choose, CompareOp, Expr, Filter, Kind, NodeTest, Predicate};

use super::boolean::as_test;
use super::rewrite::{Site, taken};
use crate::analysis::effects::Effects;
use crate::analysis::liveness::binds_nothing;

/// The operator and the other operand, if this compares `position()` with a number that does not depend on it.
fn position_comparison<'e>(test: &'e mut Expr, site: &Site) -> Option<(CompareOp, &'e mut Expr)> {
    let (Kind::GeneralCompare(it) | Kind::ValueCompare(it)) = &mut test.kind else { return None };
    let (op, other) = match (&it.left.kind, &it.right.kind) {
        (Kind::ContextPosition, _) => (it.op, &mut it.right),
        (_, Kind::ContextPosition) => (it.op.mirrored(), &mut it.left),
        _ => return None,
    };
    let is_fixed = !site.effects(other).has(Effects::FOCUS.without(Effects::SIZE) | Effects::UNREPEATABLE);
    (is_fixed && site.shape_of(other).is_one(AtomicType::Numeric)).then_some((op, other))
}

/// `[position() = n]` becomes `[n]`, and any other test that is not a number is treated as a condition.
pub(super) fn simplify_predicate(test: &mut Expr, site: &mut Site) {
    // `boolean(n)` keeps a number from being a position.
    let value = match &test.kind {
        Kind::And(operands) if operands.len() == 1 => &operands[0],
        _ => &*test,
    };
    if !site.shape_of(value).may_be_number() {
        as_test(test, site);
    }
    if let Some((CompareOp::Eq, position)) = position_comparison(test, site) {
        *test = position.take();
    }
}

/// `a[1]` stops at the first item, `a[last()]` keeps only one, and a predicate that ignores the focus is
/// evaluated once.
pub(super) fn by_position(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Filter(filter) = kind else { return None };
    let Filter { base, predicate } = &mut **filter;
    let effects = site.effects(base);
    if effects.has(Effects::READS_STREAM) || (effects.has(Effects::ACTS) && !site.can_stop_early(base)) {
        return None;
    }
    match predicate.test.kind {
        Kind::Boolean(true) => Some(base.take().kind),
        Kind::Integer(1) => Some(Kind::First(taken(base))),
        Kind::ContextSize => Some(Kind::Last(taken(base))),
        _ if effects.has(Effects::ACTS) || site.effects(&predicate.test).has(Effects::FOCUS | Effects::PINNED) => None,
        // A test that is no number keeps all the items, or none.
        _ if !site.shape_of(&predicate.test).is(AtomicType::Numeric) && !site.can_read_ahead(base, site.place) => None,
        _ => Some(Kind::ItemAt(Box::new([base.take(), predicate.test.take()]))),
    }
}

/// `a[position() > 1]` and its kin become `subsequence`, which shares the items or stops early.
pub(super) fn position_range(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Filter(filter) = kind else { return None };
    let Filter { base, predicate } = &mut **filter;
    let (op, bound) = position_comparison(&mut predicate.test, site)?;
    if !matches!(bound.kind, Kind::Integer(_) | Kind::Variable(_)) || !site.shape_of(bound).is(AtomicType::Integer) {
        return None;
    }
    let (shift, is_start) = match op {
        CompareOp::Gt => (1.0, true),
        CompareOp::Ge => (0.0, true),
        CompareOp::Lt => (-1.0, false),
        CompareOp::Le => (0.0, false),
        _ => return None,
    };
    if !site.can_stop_early(base) || !site.can_read_ahead(base, site.place) {
        return None;
    }
    // The filter reads its bound only if there is an item. Any effect of the items is first, and must stay.
    let is_guarded = !site.can_speculate(bound, site.place);
    if site.effects(base).has(Effects::ACTS) || (is_guarded && !(site.can_reevaluate(base) && is_repeatable(base))) {
        return None;
    }
    let guard = is_guarded.then(|| site.build(Kind::Exists(Box::new(base.clone()))));
    let (left, right) = (site.build(Kind::NumberValue(taken(bound))), Expr::new(Kind::Double(shift), site.at));
    let sum = flong_sef::Arithmetic { op: flong_sef::ArithmeticOp::Add, left, right, backwards: false };
    let start = (!is_start).then(|| Expr::new(Kind::Double(1.0), site.at));
    let args = [Some(base.take()), start, Some(site.build(Kind::Arithmetic(Box::new(sum))))];
    let part = site.call("subsequence", args.into_iter().flatten().collect());
    let Some(guard) = guard else { return Some(part) };
    let (branches, otherwise) = (vec![[guard, Expr::new(part, site.at)]], Expr::new(Kind::Empty, site.at));
    Some(Kind::Choose(Box::new(Choose { branches, otherwise })))
}

/// Whether it is small enough to be written twice.
fn is_repeatable(expr: &Expr) -> bool {
    let mut size = 0;
    expr.walk(&mut |_| size += 1);
    size <= 16 && binds_nothing(expr)
}

/// `*[self::a]` becomes `a`.
pub(super) fn merge_self_test(kind: &mut Kind, _: &mut Site) -> Option<Kind> {
    let Kind::Filter(filter) = kind else { return None };
    let (Kind::Step(axis, wide), Kind::Step(Axis::Itself, narrow)) = (&filter.base.kind, &filter.predicate.test.kind)
    else {
        return None;
    };
    let is_kept = |test: &NodeTest| test.kind() != Some(flong_sef::NodeKind::Namespace);
    (narrow.is_subtype_of(wide) && is_kept(narrow)).then(|| Kind::Step(*axis, narrow.clone()))
}

/// `a/b[p]` becomes `(a/b)[p]` where `p` reads a variable and `a` ignores the context item, so that `a/b` as a
/// whole can be lifted out of a loop, or indexed.
pub(super) fn widen_filter(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::SimpleMap(map) = kind else { return None };
    let Kind::Filter(filter) = &mut map.body.kind else { return None };
    let test = &filter.predicate.test;
    let varies = site.effects(test).has(Effects::VARIABLES) || site.join_key(test).is_some();
    if map.instruction || !varies || site.effects(&map.base).has(Effects::ITEM | Effects::UNREPEATABLE) {
        return None;
    }
    let item = site.shape(&filter.base, &site.shape_of(&map.base).item).item;
    if site.is_positional(test, &item) {
        return None;
    }
    let predicate = std::mem::replace(&mut filter.predicate, Predicate::new(Expr::default()));
    map.body = filter.base.take();
    let base = site.build(std::mem::take(kind));
    Some(Kind::Filter(Box::new(Filter { base, predicate })))
}
