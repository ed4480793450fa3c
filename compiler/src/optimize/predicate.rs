//! Rewrites of filters: positions without a loop, and joins.

use flong_sef::{AtomicType, Axis, CompareOp, Expr, Filter, ItemType, Kind, NodeTest, Predicate};

use super::boolean::as_test;
use super::constant::is_constant;
use super::{Site, taken};
use crate::check::{Checker, Uses};

/// The operator and the other operand, if this compares `position()` with a number that does not depend on it.
fn position_comparison<'e>(test: &'e mut Expr, site: &Site) -> Option<(CompareOp, &'e mut Expr)> {
    let (Kind::GeneralCompare(it) | Kind::ValueCompare(it)) = &mut test.kind else { return None };
    let (op, other) = match (&it.left.kind, &it.right.kind) {
        (Kind::ContextPosition, _) => (it.op, &mut it.right),
        (_, Kind::ContextPosition) => (it.op.mirrored(), &mut it.left),
        _ => return None,
    };
    let is_fixed = !site.uses(other).has(Uses::FOCUS.without(Uses::SIZE) | Uses::OUTWARD);
    (is_fixed && site.shape(other).is_one(AtomicType::Numeric)).then_some((op, other))
}

/// `[position() = n]` becomes `[n]`, and any other test that is not a number is treated as a condition.
pub(crate) fn simplify_predicate(predicate: &mut Predicate, checker: &mut Checker, focus: &ItemType) {
    let mut site = Site { checker, focus, at: predicate.test.at };
    if let Some((CompareOp::Eq, position)) = position_comparison(&mut predicate.test, &site) {
        (predicate.test, predicate.numeric) = (position.take(), true);
    } else if !predicate.numeric {
        as_test(&mut predicate.test, &mut site);
    }
}

/// `a[1]` stops at the first item, `a[last()]` keeps only one, and a predicate that ignores the focus is
/// evaluated once.
pub(super) fn by_position(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Filter(filter) = kind else { return None };
    let Filter { base, predicate } = &mut **filter;
    match predicate.test.kind {
        _ if site.uses(base).has(Uses::EFFECTS) => None,
        Kind::Boolean(true) => Some(base.take().kind),
        Kind::Integer(1) => Some(Kind::First(taken(base))),
        Kind::ContextSize => Some(Kind::Last(taken(base))),
        _ if site.uses(&predicate.test).has(Uses::FOCUS | Uses::EFFECTS) => None,
        _ => Some(Kind::ItemAt(Box::new([base.take(), predicate.test.take()]))),
    }
}

/// `a[position() > 1]` and its kin become `subsequence`, which shares the items or stops early.
pub(super) fn position_range(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Filter(filter) = kind else { return None };
    let Filter { base, predicate } = &mut **filter;
    let (op, bound) = position_comparison(&mut predicate.test, site)?;
    // A constant or a variable cannot fail, and so may be evaluated even if there are no items.
    if !matches!(bound.kind, Kind::Integer(_) | Kind::Variable(_)) || !site.shape(bound).is(AtomicType::Integer) {
        return None;
    }
    let (shift, is_start) = match op {
        CompareOp::Gt => (1.0, true),
        CompareOp::Ge => (0.0, true),
        CompareOp::Lt => (-1.0, false),
        CompareOp::Le => (0.0, false),
        _ => return None,
    };
    let (left, right) = (site.build(Kind::NumberValue(taken(bound))), Expr::new(Kind::Double(shift), site.at));
    let sum = flong_sef::Arithmetic { op: flong_sef::ArithmeticOp::Add, left, right, backwards: false };
    let start = (!is_start).then(|| Expr::new(Kind::Double(1.0), site.at));
    let args = [Some(base.take()), start, Some(site.build(Kind::Arithmetic(Box::new(sum))))];
    Some(site.call("subsequence", args.into_iter().flatten().collect()))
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

/// `a[k = v]` may be answered from an index, when `k` depends on the item alone and `v` not on the focus.
pub(super) fn to_join(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Filter(filter) = kind else { return None };
    let (Kind::GeneralCompare(it) | Kind::ValueCompare(it)) = &mut filter.predicate.test.kind else { return None };
    let is_key = |uses: Uses| uses.has(Uses::ITEM) && uses.without(Uses::ITEM | Uses::ROOT) == Uses::NOTHING;
    let is_value = |uses: Uses| !uses.has(Uses::FOCUS | Uses::OUTWARD);
    let (left, right) = (site.uses(&it.left), site.uses(&it.right));
    let is_reversed = is_key(right) && is_value(left);
    let is_join = is_reversed || (is_key(left) && is_value(right));
    let value = if is_reversed { &it.left } else { &it.right };
    let may_be_text =
        site.shape(value).is_text() || !site.shape(value).is_atomics() || site.shape(value).may_be(AtomicType::String);
    if !is_join || it.op != CompareOp::Eq || it.statics.collation.is_some() || is_constant(value) || !may_be_text {
        return None;
    }
    if is_reversed {
        std::mem::swap(&mut it.left, &mut it.right);
    }
    let Kind::Filter(filter) = std::mem::take(kind) else { return None };
    Some(Kind::Join(filter))
}

/// `a/b[p]` becomes `(a/b)[p]` where `p` reads a variable and `a` ignores the context item, so that `a/b` as a
/// whole can be lifted out of a loop, or indexed.
pub(super) fn widen_filter(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::SimpleMap(map) = kind else { return None };
    let is_join = matches!(map.body.kind, Kind::Join(_));
    let (Kind::Join(join) | Kind::Filter(join)) = &mut map.body.kind else { return None };
    let varies = is_join || site.uses(&join.predicate.test).has(Uses::VARIABLES);
    if map.instruction || join.predicate.positional || !varies || site.uses(&map.base).has(Uses::ITEM | Uses::OUTWARD) {
        return None;
    }
    let predicate = std::mem::replace(&mut join.predicate, Predicate::new(Expr::default()));
    map.body = join.base.take();
    let base = site.build(std::mem::take(kind));
    Some(if is_join { Kind::Join } else { Kind::Filter }(Box::new(Filter { base, predicate })))
}
