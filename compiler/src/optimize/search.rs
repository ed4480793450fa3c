//! Rewrites of searches that are written as loops or with operators on sets, into the forms that have indexes.

use flong_sef::{Arithmetic, ArithmeticOp, Axis, CompareOp, Expr, Filter, For, ItemType, Kind, Predicate, SimpleMap};

use super::rewrite::{Site, taken};
use crate::analysis::effects::Effects;
use crate::analysis::liveness::each_read;

/// The items of a loop whose whole body is under a test, that test, and the body.
fn loop_under_test(kind: &mut Kind) -> Option<(&mut Expr, &mut Expr, &mut Expr)> {
    let Kind::SimpleMap(map) = kind else { return None };
    let SimpleMap { base, body, path: false, .. } = &mut **map else { return None };
    let Kind::Choose(choose) = &mut body.kind else { return None };
    let ([[test, result]], Kind::Empty) = (&mut choose.branches[..], &choose.otherwise.kind) else { return None };
    Some((base, test, result))
}

/// The same loop over other items, with another body.
fn loop_over(kind: &mut Kind, base: Expr, body: Expr) -> Option<Kind> {
    let Kind::SimpleMap(map) = kind else { return None };
    (map.base, map.body) = (base, body);
    Some(std::mem::take(kind))
}

/// A loop under a test that compares the item with a variable becomes a loop over a filter. Each item is still tested
/// just before its turn.
pub(super) fn loop_to_filter(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let (base, test, result) = loop_under_test(kind)?;
    let counts = Effects::POSITION | Effects::SIZE;
    if !site.has_lookup(test)
        || site.effects(test).has(counts | Effects::OUTPUT_STATE)
        || site.effects(result).has(counts | Effects::READS_STREAM)
        || !(site.can_reevaluate(test) && site.can_drop(base))
        || site.is_single(base, site.place.focus)
    {
        return None;
    }
    // The test is a comparison or a connective, and so no number.
    let filter = Filter { base: base.take(), predicate: Predicate::new(test.take()) };
    let body = result.take();
    loop_over(kind, site.build(Kind::Filter(Box::new(filter))), body)
}

/// A loop under `position() = 1` or `position() = last()` takes only that item. After a sort, it is XSLT 1.0's way to
/// find the least or the greatest.
pub(super) fn loop_to_one_item(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let (base, test, result) = loop_under_test(kind)?;
    let (Kind::GeneralCompare(it) | Kind::ValueCompare(it)) = &test.kind else { return None };
    let (end, changed): (fn(_) -> _, _) = match (&it.left.kind, it.op, &it.right.kind) {
        (Kind::ContextPosition, CompareOp::Eq, Kind::Integer(1)) => (Kind::First, Effects::SIZE),
        (Kind::ContextPosition, CompareOp::Eq, Kind::ContextSize) => (Kind::Last, Effects::SIZE | Effects::POSITION),
        _ => return None,
    };
    if site.effects(result).has(changed | Effects::READS_STREAM) || !site.can_drop(base) {
        return None;
    }
    let (item, body) = (site.build(end(taken(base))), result.take());
    loop_over(kind, item, body)
}

/// `for $a in s return $a[p]/b` becomes `for $a in s[p] return $a/b`, where `p` looks something up.
pub(super) fn filter_before_binding(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    fn start(expr: &mut Expr) -> &mut Expr {
        match expr.kind {
            Kind::SimpleMap(ref mut map) => start(&mut map.base),
            Kind::DocumentOrder(ref mut operand) => start(operand),
            _ => expr,
        }
    }
    let Kind::For(binding) = kind else { return None };
    let For { slot, source, body } = &mut **binding;
    let start = start(body);
    let Kind::Filter(filter) = &mut start.kind else { return None };
    let (test, mut reads_variable) = (&filter.predicate.test, false);
    each_read(test, &mut |read| reads_variable |= read == *slot);
    if filter.base.kind != Kind::Variable(*slot)
        || reads_variable
        || !site.has_lookup(test)
        || site.is_positional(test, &ItemType::Any)
    {
        return None;
    }
    let variable = std::mem::replace(&mut filter.base, source.take());
    *source = site.build(std::mem::replace(start, variable).kind);
    Some(std::mem::take(kind))
}

/// `(a except b)[p]` becomes `a[p] except b`, where `p` looks something up and can't fail.
pub(super) fn filter_before_except(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Filter(filter) = kind else { return None };
    let Kind::Except(pair) = &mut filter.base.kind else { return None };
    let (test, nodes) = (&filter.predicate.test, site.shape_of(&pair[0]));
    let place = crate::analysis::walk::Place { focus: &nodes.item, has_focus: true, ..site.place };
    if !(nodes.is_nodes() && site.has_lookup(test) && site.can_speculate(test, place))
        || site.is_positional(test, &nodes.item)
    {
        return None;
    }
    let [all, others] = [pair[0].take(), pair[1].take()];
    filter.base = all;
    Some(Kind::Except(Box::new([site.build(std::mem::take(kind)), others])))
}

/// `count(preceding::a | ancestor::a)` becomes a sum of counts, since no node is on both axes.
pub(super) fn count_of_disjoint_union(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    const SIDEWAYS: u8 = 1 | 2;
    /// The parts of the tree that its nodes may be in, as bits.
    fn regions(expr: &Expr) -> Option<u8> {
        Some(match &expr.kind {
            Kind::DocumentOrder(operand) => regions(operand)?,
            Kind::Filter(it) => regions(&it.base)?,
            Kind::Step(Axis::Preceding | Axis::PrecedingSibling, _) => 1,
            Kind::Step(Axis::Following | Axis::FollowingSibling, _) => 2,
            Kind::Step(Axis::Ancestor | Axis::Parent, _) => 4,
            Kind::Step(Axis::Itself, _) | Kind::ContextItem => 8,
            Kind::Step(Axis::AncestorOrSelf, _) => 4 | 8,
            _ => return None,
        })
    }
    let Kind::Count(operand) = kind else { return None };
    let Kind::Union(parts) = &mut operand.kind else { return None };
    let all = parts.iter().try_fold(0, |all, part| regions(part).filter(|own| own & all == 0).map(|own| own | all))?;
    if all & SIDEWAYS == 0 {
        return None;
    }
    let counts: Vec<Expr> = parts.iter_mut().map(|part| site.build(Kind::Count(taken(part)))).collect();
    let add = |left, right| Arithmetic { op: ArithmeticOp::Add, left, right, backwards: false };
    counts.into_iter().reduce(|a, b| Expr::new(Kind::Arithmetic(Box::new(add(a, b))), site.at)).map(|sum| sum.kind)
}
