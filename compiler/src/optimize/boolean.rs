//! Rewrites of conditions and comparisons.

use flong_runtime::functions::Builtin;
use flong_sef::{
    Atom, AtomicType, Axis, Compare, CompareOp, Expr, ItemType, Kind, NameTest, NodeKind, NodeTest, Occurs, ns,
};

use super::path::unordered;
use super::rewrite::{Site, arguments_of, taken};
use crate::analysis::lookups::is_constant;
use crate::analysis::shape::Shape;

/// The functions that predicates use most become kinds that the interpreter knows.
pub(super) fn call_to_kind(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Call(call) = kind else { return None };
    if Builtin::called(call)?.name() == (ns::EXSL, "node-set") {
        let nodes = call.args.first_mut().filter(|it| site.shape_of(it).is_nodes() && site.can_stop_early(it))?;
        return Some(nodes.take().kind);
    }
    let local = (call.name.uri() == ns::FN).then(|| call.name.local())?;
    Some(match (local, &mut call.args[..]) {
        ("position", []) => Kind::ContextPosition,
        ("last", []) => Kind::ContextSize,
        ("not", [arg]) => Kind::Not(taken(arg)),
        ("boolean", [arg]) => Kind::And(vec![arg.take()]),
        ("exists", [arg]) => Kind::Exists(taken(arg)),
        ("empty", [arg]) => Kind::Not(Box::new(site.build(Kind::Exists(taken(arg))))),
        ("count", [arg]) => Kind::Count(taken(arg)),
        ("head", [arg]) => Kind::First(taken(arg)),
        ("data", [arg]) if site.can_stop_early(arg) => Kind::Atomize(taken(arg)),
        _ => return None,
    })
}

/// Simplifies an expression of which only the effective boolean value is used.
pub(super) fn as_test(test: &mut Expr, site: &mut Site) {
    let is_nodes = site.shape_of(test).is_nodes() && site.can_stop_early(test);
    match &mut test.kind {
        Kind::And(operands) if operands.len() == 1 => *test = operands[0].take(),
        Kind::Exists(operand) if matches!(operand.kind, Kind::Step(..)) => *test = operand.take(),
        Kind::Empty => test.kind = Kind::Boolean(false),
        Kind::String(text) => test.kind = Kind::Boolean(!text.is_empty()),
        Kind::Integer(value) => test.kind = Kind::Boolean(*value != 0),
        Kind::Count(operand) if site.can_stop_early(operand) => *test = site.build(Kind::Exists(taken(operand))),
        Kind::Step(..) => {}
        _ if is_nodes => *test = site.build(Kind::Exists(taken(test))),
        _ => {}
    }
}

/// Whether there are nodes does not depend on their order, and the first of a union's operands to have one decides.
pub(super) fn unordered_test(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    match kind {
        Kind::Not(operand) => {
            as_test(operand, site);
            match &mut operand.kind {
                Kind::Not(inner) => Some(Kind::And(vec![inner.take()])),
                Kind::Boolean(value) => Some(Kind::Boolean(!*value)),
                _ => None,
            }
        }
        Kind::Exists(operand) => match &mut operand.kind {
            Kind::First(inner) | Kind::Last(inner) => Some(Kind::Exists(taken(inner))),
            Kind::Union(all) if all.iter().all(|it| site.shape_of(it).is_nodes()) => {
                Some(Kind::Or(all.iter_mut().map(|it| site.build(Kind::Exists(taken(it)))).collect()))
            }
            _ => unordered(operand, site).then(|| Kind::Exists(taken(operand))),
        },
        _ => None,
    }
}

/// `and` and `or` are flattened, and lose the operands that constants decide.
pub(super) fn connective(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let decisive = matches!(kind, Kind::Or(_));
    let (Kind::And(operands) | Kind::Or(operands)) = kind else { return None };
    for mut operand in std::mem::take(operands) {
        as_test(&mut operand, site);
        match (operand.kind, decisive) {
            (Kind::Boolean(value), _) if value != decisive => {}
            (Kind::Boolean(_), _) if operands.iter().all(|it| site.can_drop(it)) => {
                return Some(Kind::Boolean(decisive));
            }
            (Kind::And(inner), false) | (Kind::Or(inner), true) => operands.extend(inner),
            (other, _) => operands.push(Expr::new(other, operand.at)),
        }
    }
    match &mut operands[..] {
        [] => Some(Kind::Boolean(!decisive)),
        [only] if site.shape_of(only).is_one(AtomicType::Boolean) => Some(only.take().kind),
        _ => None,
    }
}

/// Branches that a constant test rules out are dropped, and a choice in the last branch joins this one.
pub(super) fn dead_branches(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::Choose(choose) = kind else { return None };
    for [mut test, branch] in std::mem::take(&mut choose.branches) {
        as_test(&mut test, site);
        match test.kind {
            Kind::Boolean(false) => {}
            Kind::Boolean(true) => {
                choose.otherwise = branch;
                break;
            }
            _ => choose.branches.push([test, branch]),
        }
    }
    if let Kind::Choose(inner) = &mut choose.otherwise.kind {
        choose.branches.append(&mut inner.branches);
        choose.otherwise = inner.otherwise.take();
    }
    choose.branches.is_empty().then(|| choose.otherwise.take().kind)
}

fn comparison(kind: &mut Kind) -> Option<&mut Compare> {
    match kind {
        Kind::GeneralCompare(compare) | Kind::ValueCompare(compare) => Some(compare),
        _ => None,
    }
}

/// `'a' = x` becomes `x = 'a'`, the form that the other rewrites and the interpreter look for.
pub(super) fn constant_to_right(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let it = comparison(kind).filter(|it| is_constant(&it.left) && !is_constant(&it.right) && site.can_exchange(it))?;
    std::mem::swap(&mut it.left, &mut it.right);
    it.op = it.op.mirrored();
    Some(std::mem::take(kind))
}

/// A general comparison needs its nodes in no order, unless some might fail to compare. Where the types leave XPath
/// 1.0's conversions nothing to do, it also drops those, and can then stop at the first pair that decides it.
pub(super) fn plain_comparison(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let Kind::GeneralCompare(it) = kind else { return None };
    let (left, right) = (site.shape_of(&it.left), site.shape_of(&it.right));
    let never_fails = it.statics.backwards || (left.is_text() && right.is_text());
    for (operand, shape) in [(&mut it.left, &left), (&mut it.right, &right)] {
        if shape.is_nodes() && never_fails {
            unordered(operand, site);
        }
    }
    let are_texts = left.is_text() && right.is_text() && matches!(it.op, CompareOp::Eq | CompareOp::Ne);
    let is_double_or_count = |shape: &Shape, expr: &Expr| {
        shape.is(AtomicType::Double)
            || matches!(
                expr.kind,
                Kind::ContextPosition | Kind::ContextSize | Kind::Count(_) | Kind::Integer(-1_000_000..=1_000_000)
            )
    };
    let are_numbers = is_double_or_count(&left, &it.left) && is_double_or_count(&right, &it.right);
    if it.statics.backwards && it.statics.collation.is_none() && (are_texts || are_numbers) {
        it.statics = site.optimizer().plain_statics.clone();
    }
    None
}

/// `count(a) > 0` becomes `exists(a)`, and `count(a) > 2` asks for a third item. Both stop early.
pub(super) fn compare_count(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let it = comparison(kind)?;
    let (Kind::Count(items), Kind::Integer(bound)) = (&mut it.left.kind, &it.right.kind) else { return None };
    // The comparison holds if there is an item at this position, or else if there is none.
    let (position, if_present) = match (it.op, *bound) {
        (CompareOp::Gt, bound) | (CompareOp::Ne, bound @ 0) => (bound.checked_add(1)?, true),
        (CompareOp::Le, bound) | (CompareOp::Eq, bound @ 0) => (bound.checked_add(1)?, false),
        (CompareOp::Ge, bound) => (bound, true),
        (CompareOp::Lt, bound) => (bound, false),
        _ => return None,
    };
    if position < 1 || !site.can_drop(items) {
        return None;
    }
    let item = match position {
        1 => items.take(),
        _ => Expr::new(Kind::ItemAt(Box::new([items.take(), Expr::new(Kind::Integer(position), site.at)])), site.at),
    };
    let exists = Kind::Exists(Box::new(item));
    Some(if if_present { exists } else { Kind::Not(Box::new(site.build(exists))) })
}

/// `string-length(s) > 0` becomes `s != ''`, which counts nothing.
pub(super) fn compare_length(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let it = comparison(kind)?;
    let op = match (it.op, &it.right.kind) {
        (CompareOp::Gt | CompareOp::Ne, Kind::Integer(0)) => CompareOp::Ne,
        (CompareOp::Eq, Kind::Integer(0)) => CompareOp::Eq,
        _ => return None,
    };
    let [text] = arguments_of(&mut it.left.kind, "string-length")? else { return None };
    let left = if site.shape_of(text).is_one(AtomicType::String) {
        text.take()
    } else {
        site.build(Kind::StringValue(taken(text)))
    };
    let right = Expr::new(Kind::String("".into()), site.at);
    let statics = site.optimizer().plain_statics.clone();
    Some(Kind::ValueCompare(Box::new(Compare { op, left, right, statics })))
}

/// `local-name() = 'a'` on an element becomes the node test `self::*:a`.
pub(super) fn compare_name(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let it = comparison(kind)
        .filter(|it| it.statics.collation.is_none() && matches!(it.op, CompareOp::Eq | CompareOp::Ne))?;
    let (Kind::String(local), [arg]) = (&it.right.kind, arguments_of(&mut it.left.kind, "local-name")?) else {
        return None;
    };
    let ItemType::Node(known) = site.place.focus else { return None };
    let kind = known.kind().filter(|kind| matches!(kind, NodeKind::Element | NodeKind::Attribute))?;
    let test = (arg.kind == Kind::ContextItem).then(|| NodeTest::Kind(kind, NameTest::Local(Atom::new(local))))?;
    let step = Box::new(Expr::new(Kind::Step(Axis::Itself, test), site.at));
    Some(if it.op == CompareOp::Eq { Kind::Exists(step) } else { Kind::Not(step) })
}

/// `generate-id(a) = generate-id(b)`, where one side certainly has a node, becomes `a is b`.
pub(super) fn compare_identity(kind: &mut Kind, site: &mut Site) -> Option<Kind> {
    let it = comparison(kind)
        .filter(|it| it.statics.collation.is_none() && matches!(it.op, CompareOp::Eq | CompareOp::Ne))?;
    let ([a], [b]) =
        (arguments_of(&mut it.left.kind, "generate-id")?, arguments_of(&mut it.right.kind, "generate-id")?)
    else {
        return None;
    };
    if site.shape_of(a).occurs != Occurs::One && site.shape_of(b).occurs != Occurs::One {
        return None;
    }
    let same = Expr::new(Kind::NodeCompare(CompareOp::Eq, Box::new([a.take(), b.take()])), site.at);
    Some(if it.op == CompareOp::Eq { Kind::And(vec![same]) } else { Kind::Not(Box::new(same)) })
}
