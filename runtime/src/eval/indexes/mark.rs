//! Marks the expressions that an index might answer, by their form alone.
//!
//! This is part of linking, so it has to be quick. A mark changes no value, and so may be wrong either way.

use flong_sef::{Axis, Call, Compare, CompareOp, Expr, Kind, Tabled, ns, with_stack};

use super::keys::Rules;
use crate::eval::xpath::slices::can_be_sliced;

/// Marks code during a walk that takes parents first, and goes on into what has replaced them.
#[derive(Default)]
pub(crate) struct Marker {
    /// The next expression is the one within a mark.
    is_within_mark: bool,
}

impl Marker {
    #[inline]
    pub fn visit(&mut self, expr: &mut Expr) {
        if !self.is_within_mark && is_candidate(expr) {
            wrap(expr);
        }
        self.is_within_mark = matches!(expr.kind, Kind::Marked(_));
        // In `../a[b]`, many evaluations of the filter have the same context item.
        if let Kind::SimpleMap(map) = &mut expr.kind {
            let step = match map.body.kind {
                Kind::First(ref mut operand) | Kind::Last(ref mut operand) => operand,
                _ => &mut map.body,
            };
            if matches!(&step.kind, Kind::Filter(it) if !it.predicate.positional)
                && !map.instruction
                && is_shared(start(&map.base))
            {
                wrap(step);
            }
        }
    }
}

fn wrap(expr: &mut Expr) {
    expr.kind = Kind::Marked(Tabled::new(expr.take()));
}

pub(super) fn mark(expr: &mut Expr) {
    let mut marker = Marker::default();
    expr.walk_mut(&mut |expr| marker.visit(expr));
}

pub(super) fn mark_operands(expr: &mut Expr) {
    let mut marker = Marker { is_within_mark: true };
    expr.walk_mut(&mut |expr| marker.visit(expr));
}

pub(crate) fn unmark(expr: &mut Expr) {
    expr.walk_mut(&mut |expr| {
        if let Kind::Marked(mark) = &mut expr.kind {
            *expr = mark.0.take();
        }
    });
}

fn is_candidate(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Join(_) => true,
        Kind::Filter(it) if it.predicate.positional => {
            !it.predicate.numeric && !it.predicate.sized && bounds_position(&it.predicate.test) && !can_be_sliced(it)
        }
        Kind::Filter(it) => compares(&it.predicate.test) || goes_sideways(&it.base) || is_shared(start(&it.base)),
        Kind::Some(it) | Kind::Every(it) => compares(&it.body),
        Kind::For(it) => is_under_comparison(&it.body),
        Kind::SimpleMap(it) => is_under_comparison(&it.body),
        Kind::Steps(it) => is_sideways(it.1),
        Kind::First(operand) | Kind::Last(operand) => {
            matches!(&operand.kind, Kind::Sort(it) if is_shared(start(&it.0)))
        }
        Kind::GeneralCompare(it) => match (&it.left.kind, &it.right.kind) {
            (Kind::Step(Axis::Attribute | Axis::Child, _) | Kind::Variable(_) | Kind::Global(_), Kind::String(_)) => {
                false
            }
            _ => it.op != CompareOp::Ne && scanned_side(it).is_some(),
        },
        Kind::Count(operand) => is_mapping(operand) && is_scan(operand),
        Kind::Call(call) => match (call.name.local(), &call.args[..]) {
            ("index-of", [_, _]) => true,
            ("sum" | "avg" | "max" | "min" | "distinct-values", [values, ..]) => {
                goes_sideways(values) || is_shared(start(values))
            }
            _ => false,
        },
        _ => false,
    }
}

fn is_under_comparison(body: &Expr) -> bool {
    matches!(&body.kind, Kind::Choose(it) if it.otherwise.is_empty() && matches!(&it.branches[..], [[test, _]] if compares(test)))
}

/// The list and the token of `contains-token(a, b)`, or of `contains(concat(' ', a, ' '), b)`.
pub(super) fn token_search(call: &Call) -> Option<(&Expr, &Expr, Rules)> {
    let ([list, token], None) = (&call.args[..], &call.statics.collation) else { return None };
    let is_space = |part: &Expr| matches!(&part.kind, Kind::String(text) if &**text == " ");
    match &list.kind {
        _ if call.name.is(ns::FN, "contains-token") => Some((list, token, Rules::Token)),
        Kind::Concat(parts) if parts.first().is_some_and(is_space) && call.name.is(ns::FN, "contains") => {
            Some((list, token, Rules::SpacedToken))
        }
        _ => None,
    }
}

/// The operand from whose items an expression's are made.
fn base_of(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        Kind::SimpleMap(map) => Some(&map.base),
        Kind::Filter(it) | Kind::Join(it) => Some(&it.base),
        Kind::DocumentOrder(operand) | Kind::Atomize(operand) | Kind::First(operand) => Some(operand),
        Kind::Coerce(it) => Some(&it.0),
        Kind::Let(it) => Some(&it.body),
        Kind::For(it) => Some(&it.source),
        Kind::Call(call) if matches!(call.name.local(), "distinct-values" | "subsequence") => call.args.first(),
        _ => None,
    }
}

fn bases(expr: &Expr) -> impl Iterator<Item = &Expr> {
    std::iter::successors(Some(expr), |expr| base_of(expr))
}

/// What a path starts from.
fn start(expr: &Expr) -> &Expr {
    bases(expr).last().unwrap_or(expr)
}

/// Whether many evaluations are likely to have the same value.
fn is_shared(start: &Expr) -> bool {
    match &start.kind {
        Kind::Variable(_) | Kind::Take(_) | Kind::Global(_) | Kind::Memo(_) | Kind::Root | Kind::Key(_) => true,
        Kind::Step(axis, _) => is_upward(*axis),
        Kind::Call(call) => matches!(call.name.local(), "current-group" | "root" | "doc" | "document"),
        _ => false,
    }
}

pub(super) fn is_upward(axis: Axis) -> bool {
    matches!(axis, Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf)
}

pub(super) fn is_sideways(axis: Axis) -> bool {
    matches!(axis, Axis::PrecedingSibling | Axis::FollowingSibling | Axis::Preceding | Axis::Following)
}

/// Whether it reads all along a sideways axis.
fn goes_sideways(expr: &Expr) -> bool {
    let is_step = |expr: &Expr| match &expr.kind {
        Kind::Step(axis, _) => is_sideways(*axis),
        Kind::Steps(it) => is_sideways(it.1),
        _ => false,
    };
    fn lazily(expr: &Expr) -> impl Iterator<Item = &Expr> {
        bases(expr).take_while(|it| !matches!(it.kind, Kind::First(_) | Kind::Call(_)))
    }
    lazily(expr).any(|it| match &it.kind {
        Kind::SimpleMap(map) => lazily(&map.body).any(is_step),
        Kind::Union(parts) | Kind::Sequence(parts) => parts.len() == 2 && parts.iter().flat_map(lazily).any(is_step),
        _ => is_step(it),
    })
}

/// Whether it is more than a step, a variable or a join, each of which is counted without a loop.
fn is_mapping(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Let(it) => is_mapping(&it.body),
        Kind::Join(_) => false,
        Kind::Filter(it) => !goes_sideways(&it.base),
        Kind::Call(call) if call.name.local() == "subsequence" => false,
        _ => base_of(expr).is_some(),
    }
}

/// Whether it may read many items that other evaluations read too.
fn is_scan(expr: &Expr) -> bool {
    let is_near = |body: &Expr| matches!(body.kind, Kind::Step(Axis::Attribute | Axis::Itself | Axis::Parent, _));
    let fans_out = || bases(expr).any(|it| matches!(&it.kind, Kind::SimpleMap(map) if !is_near(&map.body)));
    match &start(expr).kind {
        _ if goes_sideways(expr) => true,
        Kind::Step(axis, _) => is_upward(*axis) && fans_out(),
        _ => is_shared(start(expr)) && base_of(expr).is_some() && !matches!(expr.kind, Kind::First(_)),
    }
}

/// Whether the operand of a comparison that is worth an index is the left one, if either is.
pub(super) fn scanned_side(it: &Compare) -> Option<bool> {
    let rank = |operand: &Expr, other: &Expr| match start(operand).kind {
        _ if !is_scan(operand) => 0,
        _ if goes_sideways(operand) => 3,
        // Most variables hold one node.
        Kind::Variable(_) | Kind::Take(_) => u8::from(!is_constant(other)),
        _ => 2,
    };
    let (left, right) = (rank(&it.left, &it.right), rank(&it.right, &it.left));
    (left.max(right) > 0).then_some(left >= right)
}

fn is_constant(expr: &Expr) -> bool {
    matches!(expr.kind, Kind::String(_) | Kind::Integer(_) | Kind::Double(_) | Kind::Atomic(..) | Kind::Boolean(_))
}

fn bounds_position(test: &Expr) -> bool {
    match &test.kind {
        Kind::And(tests) => with_stack(|| tests.iter().any(bounds_position)),
        Kind::GeneralCompare(it) | Kind::ValueCompare(it) => {
            [&it.left, &it.right].iter().any(|it| it.kind == Kind::ContextPosition)
        }
        _ => false,
    }
}

/// Whether a test compares two things that vary.
fn compares(test: &Expr) -> bool {
    match &test.kind {
        Kind::And(tests) | Kind::Or(tests) => with_stack(|| tests.iter().any(compares)),
        Kind::Not(test) | Kind::Exists(test) => with_stack(|| compares(test)),
        Kind::Filter(it) | Kind::Join(it) => with_stack(|| compares(&it.predicate.test)),
        Kind::NodeCompare(..) => true,
        Kind::Call(call) => token_search(call).is_some_and(|(_, token, _)| !is_constant(token)),
        Kind::GeneralCompare(it) | Kind::ValueCompare(it) => match &it.left.kind {
            Kind::Count(nodes) if matches!(nodes.kind, Kind::Union(_)) => true,
            _ => !is_constant(&it.right),
        },
        _ => false,
    }
}
