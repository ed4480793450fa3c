//! Rewrites of paths: one scan for `//`, and no sort where the order is known or does not matter.

use flong_sef::{Axis, Expr, ItemType, Kind, NodeKind, NodeTest, SimpleMap};

use super::rewrite::{Site, taken};
use crate::analysis::Scope;
use crate::analysis::effects::Effects;

/// The step under any predicates that do not count positions.
fn filtered_step<'e>(expr: &'e mut Expr, scope: &Scope) -> Option<&'e mut Axis> {
    match &mut expr.kind {
        Kind::Step(axis, _) => Some(axis),
        Kind::Filter(it) => {
            (!scope.is_positional(&it.predicate.test, &ItemType::NODE)).then(|| filtered_step(&mut it.base, scope))?
        }
        _ => None,
    }
}

/// The step that a path ends with.
fn last_step(expr: &mut Expr) -> &mut Kind {
    match expr.kind {
        Kind::DocumentOrder(ref mut operand) => last_step(operand),
        Kind::SimpleMap(ref mut map) => &mut map.body.kind,
        ref mut other => other,
    }
}

/// `a//b` becomes `a/descendant::b`, unless a predicate counts `b` among its siblings. Otherwise the `//` skips
/// nodes that can have no children or attributes.
pub(super) fn descendant_scan(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Path(pair) = kind else { return None };
    let [left, right] = &mut **pair;
    if *last_step(left) != Kind::Step(Axis::DescendantOrSelf, NodeTest::Any) || site.effects(right).has(Effects::ACTS) {
        return None;
    }
    match filtered_step(right, site)? {
        axis @ Axis::Child => *axis = Axis::Descendant,
        Axis::Attribute => {
            *last_step(left) = Kind::Step(Axis::DescendantOrSelf, NodeTest::of_kind(NodeKind::Element));
            return None;
        }
        _ => return None,
    }
    Some(Kind::Path(Box::new([before_last_step(left), right.take()])))
}

/// What the [`last_step`] starts from.
fn before_last_step(expr: &mut Expr) -> Expr {
    match &mut expr.kind {
        Kind::DocumentOrder(operand) => before_last_step(operand),
        Kind::SimpleMap(map) => map.base.take(),
        _ => Expr::new(Kind::ContextItem, expr.at),
    }
}

/// `a/b` becomes a lazy mapping, with a sort if it gives nodes, once it is known whether it does.
pub(super) fn path_to_mapping(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Path(pair) = kind else { return None };
    let [left, right] = &mut **pair;
    let (origins, result) = (site.shape_of(left), site.shape(right, &ItemType::NODE));
    if !result.is_nodes() && !result.is_atomics() {
        return None;
    }
    let effects = site.effects(right);
    if effects.has(Effects::ACTS) || !site.can_stop_early(left) {
        return None;
    }
    // The result is sorted anyway, and visiting a node twice costs less than sorting only along reverse axes.
    if result.is_nodes() && !effects.has(Effects::POSITION | Effects::SIZE | Effects::UNREPEATABLE) && is_reversed(left)
    {
        unordered(left, site);
    }
    let map =
        SimpleMap { path: !origins.is_nodes(), was_path: true, ..SimpleMap::new(left.take(), right.take(), false) };
    let mut mapping = site.build(Kind::SimpleMap(Box::new(map)));
    if !result.is_nodes() {
        return Some(mapping.kind);
    }
    if let Kind::SimpleMap(map) = &mut mapping.kind
        && is_reversed(&map.body)
    {
        unordered(&mut map.body, site);
    }
    Some(Kind::DocumentOrder(Box::new(mapping)))
}

/// Whether it is a sort that only reverses distinct nodes.
fn is_reversed(expr: &Expr) -> bool {
    fn is_reverse_step(expr: &Expr) -> bool {
        match &expr.kind {
            Kind::Step(axis, _) => axis.is_reverse(),
            Kind::Steps(it) => it.1.is_reverse(),
            Kind::Filter(filter) => is_reverse_step(&filter.base),
            _ => false,
        }
    }
    matches!(&expr.kind, Kind::DocumentOrder(operand) if is_reverse_step(operand))
}

/// Drops the outermost sort, for a consumer that minds neither order nor duplicates. Says whether there was one.
pub(super) fn unordered(expr: &mut Expr, scope: &Scope) -> bool {
    match &mut expr.kind {
        Kind::DocumentOrder(operand) if scope.can_stop_early(operand) => {
            *expr = operand.take();
            unordered(expr, scope);
            true
        }
        Kind::Filter(it) if is_reversed(&it.base) => {
            let test = &it.predicate.test;
            !scope.is_positional(test, &ItemType::NODE) && scope.can_drop(test) && unordered(&mut it.base, scope)
        }
        Kind::SimpleMap(map) if !map.instruction && is_reversed(&map.body) => unordered(&mut map.body, scope),
        _ => false,
    }
}

/// `./a` and `a/.` become `a`, and a mapping of nothing becomes nothing.
pub(super) fn trivial_mapping(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::SimpleMap(map) = kind else { return None };
    match (&map.base.kind, &map.body.kind) {
        (Kind::Empty, _) => Some(Kind::Empty),
        (_, Kind::ContextItem) if !map.path => Some(map.base.take().kind),
        (Kind::ContextItem, _)
            if !map.instruction && !map.path && site.effects(&map.body) & Effects::FOCUS == Effects::ITEM =>
        {
            Some(map.body.take().kind)
        }
        _ => None,
    }
}

/// Nodes that are already distinct and in document order are not sorted.
pub(super) fn needless_sort(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::DocumentOrder(operand) = kind else { return None };
    (site.shape_of(operand).ordered && site.can_stop_early(operand)).then(|| operand.take().kind)
}

/// `a | b` and `@* | node()` become one walk along the axis, with no merging.
pub(super) fn union_of_steps(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Union(operands) = kind else { return None };
    let (mut attributes, mut shared, mut others) = (Vec::new(), None, Vec::new());
    for operand in operands.iter() {
        let step = if let Kind::DocumentOrder(step) = &operand.kind { step } else { operand };
        match &step.kind {
            Kind::Step(Axis::Attribute, test) => attributes.push(test.clone()),
            Kind::Step(axis, test) if *shared.get_or_insert(*axis) == *axis => others.push(test.clone()),
            _ => return None,
        }
    }
    let axis = shared.unwrap_or(Axis::Child);
    let steps =
        (attributes.is_empty() || axis == Axis::Child).then(|| Kind::Steps(Box::new((attributes, axis, others))))?;
    Some(Kind::DocumentOrder(Box::new(Expr::new(steps, site.at))))
}

/// The first of at most one item is that item, and the last along a reverse axis is the first in document order.
pub(super) fn first_or_last(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let is_first = matches!(kind, Kind::First(_));
    let (Kind::First(operand) | Kind::Last(operand)) = kind else { return None };
    if site.is_single(operand, site.place.focus) && site.can_stop_early(operand) {
        return Some(operand.take().kind);
    }
    (is_reversed(operand) && unordered(operand, site))
        .then(|| if is_first { Kind::Last } else { Kind::First }(taken(operand)))
}

/// Nodes along a reverse axis are counted without being put in order.
pub(super) fn unordered_count(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Count(operand) = kind else { return None };
    (is_reversed(operand) && unordered(operand, site)).then(|| Kind::Count(taken(operand)))
}

/// The pattern `a//b` becomes `a/descendant::b`, unless a predicate counts `b` among its siblings.
pub(super) fn descendant_step(pattern: &mut flong_sef::Pattern, scope: &Scope) {
    let flong_sef::Pattern::Step(step) = pattern else { return };
    let Some(flong_sef::Pattern::Step(between)) = &mut step.origin else { return };
    let is_double_slash =
        (between.axis, &between.test, between.predicates.len()) == (Axis::DescendantOrSelf, &NodeTest::Any, 0);
    if is_double_slash
        && between.origin.is_some()
        && step.axis == Axis::Child
        && !step.predicates.iter().any(|it| scope.is_positional(&it.test, &ItemType::NODE))
    {
        (step.origin, step.axis) = (between.origin.take(), Axis::Descendant);
    }
}
