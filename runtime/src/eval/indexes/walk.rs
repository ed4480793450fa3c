//! Takes apart a path that starts with a part of some list of items, and goes on from each item by itself.
//!
//! `preceding-sibling::a[@k = $k]/b` has the siblings as its source, one test, and `b` as its mapping.

use flong_sef::{Axis, Expr, Filter, For, Kind, Occurs, SimpleMap, ns, with_stack};

use super::dependence::Reads;
use super::mark::is_sideways;
use super::selection::{Source, add_conjuncts};

pub(super) struct Walk {
    /// Never a whole value.
    pub source: Source,
    /// On the source's items.
    pub tests: Vec<Expr>,
    /// The rest of the path, from one of them.
    pub mapping: Expr,
    pub is_sorted: bool,
    /// A sort may mix what comes from different nodes, even if none of those is inside another.
    pub is_interleaved: bool,
    /// What the context node adds, as in `(preceding-sibling::a | .)/b`.
    pub own: Option<Expr>,
    /// That comes before the rest, and not after it.
    pub is_own_first: bool,
}

impl Walk {
    pub fn of(expr: &Expr) -> Option<Walk> {
        Walk::with_own(expr).filter(|walk| walk.own.is_none())
    }

    /// Also one to which the context node adds something.
    pub fn with_own(expr: &Expr) -> Option<Walk> {
        let at = |kind| Expr::new(kind, expr.at);
        let start = |source| Walk {
            source,
            tests: Vec::new(),
            mapping: at(Kind::ContextItem),
            is_sorted: false,
            is_interleaved: false,
            own: None,
            is_own_first: false,
        };
        let step = |axis: Axis, on: &dyn Fn(Axis) -> Kind| {
            let is_siblings = matches!(axis, Axis::PrecedingSibling | Axis::FollowingSibling);
            let all = at(on(if is_siblings { Axis::Child } else { Axis::Descendant }));
            let origin = at(Kind::ContextItem);
            is_sideways(axis).then(|| start(Source::Sideways { origin, axis, all, is_reversed: axis.is_reverse() }))
        };
        with_stack(|| match &expr.kind {
            Kind::Step(axis, test) => step(*axis, &|axis| Kind::Step(axis, test.clone())),
            Kind::Steps(it) if it.0.is_empty() => {
                step(it.1, &|axis| Kind::Steps(Box::new((Vec::new(), axis, it.2.clone()))))
            }
            Kind::Call(call) if call.name.is(ns::FN, "subsequence") => match &call.args[..] {
                [value, Expr { kind: Kind::Double(1.0), .. }, length] if !Reads::of(value).item => {
                    Some(start(Source::Prefix { value: value.clone(), length: length.clone() }))
                }
                _ => None,
            },
            Kind::DocumentOrder(operand) => Some(Walk::with_own(operand)?.sorted()),
            Kind::Union(parts) => Some(Walk::beside_own(parts)?.sorted()),
            Kind::Sequence(parts) => Walk::beside_own(parts),
            Kind::Filter(it) | Kind::Join(it) if !it.predicate.positional => {
                let mut walk = Walk::with_own(&it.base)?;
                let filter = |base| Kind::Filter(Box::new(Filter { base, predicate: it.predicate.clone() }));
                if !walk.is_unmapped() {
                    return Some(walk.then(&filter));
                }
                add_conjuncts(it.predicate.test.clone(), false, &mut walk.tests);
                Some(Walk { own: walk.own.map(|own| at(filter(own))), ..walk })
            }
            Kind::SimpleMap(map) if map.instruction || Reads::of(&map.body).position => None,
            Kind::SimpleMap(map) => match Walk::with_own(&map.base) {
                Some(walk) => Some(walk.then(&|base| Kind::SimpleMap(Box::new(SimpleMap { base, ..(**map).clone() })))),
                None => {
                    let mut walk = Walk::of(&map.body)?;
                    let Source::Sideways { origin: origin @ Expr { kind: Kind::ContextItem, .. }, .. } =
                        &mut walk.source
                    else {
                        return None;
                    };
                    *origin = map.base.clone();
                    Some(walk)
                }
            },
            Kind::For(it) if !Reads::of(&it.body).focus() => {
                Some(Walk::with_own(&it.source)?.then(&|source| Kind::For(Box::new(For { source, ..(**it).clone() }))))
            }
            Kind::Atomize(operand) => Some(Walk::with_own(operand)?.then(&|base| Kind::Atomize(Box::new(base)))),
            Kind::Coerce(it) if it.1.to.occurs == Occurs::Any => {
                Some(Walk::with_own(&it.0)?.then(&|base| Kind::Coerce(Box::new((base, it.1.clone())))))
            }
            _ => None,
        })
    }

    /// Two parts: what lies before the context node, and something within that node.
    fn beside_own(parts: &[Expr]) -> Option<Walk> {
        let [first, second] = parts else { return None };
        let is_own_first = goes_down(first);
        let (own, rest) = if is_own_first { (first, second) } else { (second, first) };
        let walk = Walk::of(rest).filter(|walk| goes_down(own) && goes_down(&walk.mapping))?;
        matches!(&walk.source, Source::Sideways { origin, axis, .. } if origin.kind == Kind::ContextItem && axis.is_reverse())
            .then(|| Walk { own: Some(own.clone()), is_own_first, ..walk })
    }

    fn then(mut self, stage: &dyn Fn(Expr) -> Kind) -> Walk {
        self.own.iter_mut().chain([&mut self.mapping]).for_each(|it| it.kind = stage(it.take()));
        self
    }

    fn sorted(mut self) -> Walk {
        if let Source::Sideways { is_reversed, .. } = &mut self.source {
            *is_reversed = false;
        }
        for part in self.own.iter_mut().chain([&mut self.mapping]).filter(|it| it.kind != Kind::ContextItem) {
            self.is_interleaved |= !goes_down(part);
            part.kind = Kind::DocumentOrder(Box::new(part.take()));
        }
        Walk { is_sorted: true, is_own_first: false, ..self }
    }

    fn is_unmapped(&self) -> bool {
        self.mapping.kind == Kind::ContextItem
    }

    /// Whether it gives just the source's items that pass the tests, in the source's order.
    pub fn is_plain(&self) -> bool {
        self.is_unmapped() && self.own.is_none() && !(self.is_sorted && matches!(self.source, Source::Prefix { .. }))
    }
}

/// Whether it gives only the context node and nodes within it.
fn goes_down(expr: &Expr) -> bool {
    let is_downward = |axis: Axis| !axis.is_reverse() && !is_sideways(axis);
    with_stack(|| match &expr.kind {
        Kind::ContextItem => true,
        Kind::Step(axis, _) => is_downward(*axis),
        Kind::Steps(it) => is_downward(it.1),
        Kind::DocumentOrder(operand) | Kind::First(operand) | Kind::Last(operand) => goes_down(operand),
        Kind::Filter(it) | Kind::Join(it) => goes_down(&it.base),
        Kind::SimpleMap(map) => goes_down(&map.base) && goes_down(&map.body),
        _ => false,
    })
}
