//! Scanning expressions (§19.8.8.8): selections such as `//a/b` and `a | b/c`, which nested loops would give out of
//! order or need two passes for.
//!
//! A scan walks the content of its origin once, and asks of each node whether the selection leads to it. It answers
//! by following the steps backwards, which needs only the node's ancestors.

use flong_sef::{
    Axis, Choose, CompareOp, Expr, Filter, Kind, Let, Location, NodeKind, NodeTest, Posture, Predicate, SimpleMap,
};

use super::Analysis;
use super::flow::{Flow, Kinds, Scope, in_turn};
use super::path::reachable;

/// A set of distances below the origin, as bits. The last stands for every greater distance too.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Depths(u32);

impl Depths {
    const NONE: Depths = Depths(0);
    const ORIGIN: Depths = Depths(1);
    const CHILD: Depths = Depths(2);
    const BELOW: Depths = Depths(!1);
    const DEEPER: Depths = Depths(!3);

    fn has(self, any: Depths) -> bool {
        self.0 & any.0 != 0
    }

    /// Whether it is one distance, at which no node is inside another.
    fn is_level(self) -> bool {
        self.0.is_power_of_two() && self.0.leading_zeros() > 0
    }

    fn or(self, other: Depths) -> Depths {
        Depths(self.0 | other.0)
    }

    fn then(self, next: Depths) -> Depths {
        let members = |set: Depths| (0..u32::BITS).filter(move |bit| set.0 >> bit & 1 != 0);
        let sums = members(self).flat_map(|a| members(next).map(move |b| (a + b).min(u32::BITS - 1)));
        Depths(sums.fold(0, |all, sum| all | 1 << sum))
    }
}

/// A selection that can be followed backwards.
struct Route {
    /// From a node, the nodes from which the selection leads to it.
    back: Expr,
    kinds: Kinds,
    /// Of the nodes other than attributes, and of the elements that have the attributes.
    nodes: Depths,
    owners: Depths,
    /// What every selected node passes.
    test: NodeTest,
}

struct Writer(Location);

impl Writer {
    fn node(&self, kind: Kind) -> Expr {
        Expr::new(kind, self.0)
    }

    fn step(&self, axis: Axis, test: NodeTest) -> Expr {
        self.node(Kind::Step(axis, test))
    }

    fn map(&self, base: Expr, body: Expr) -> Expr {
        self.node(Kind::SimpleMap(Box::new(SimpleMap::new(base, body, false))))
    }

    fn filter(&self, base: Expr, test: Expr) -> Expr {
        self.node(Kind::Filter(Box::new(Filter { base, predicate: Predicate::new(test) })))
    }

    fn exists(&self, items: Expr) -> Expr {
        self.node(Kind::Exists(Box::new(items)))
    }
}

/// The step under any predicates.
fn axis_of(expr: &mut Expr) -> Option<&mut Axis> {
    match &mut expr.kind {
        Kind::Step(axis, _) => Some(axis),
        Kind::Filter(filter) => axis_of(&mut filter.base),
        _ => None,
    }
}

impl Analysis<'_> {
    /// If the first steps of a path go down from nodes that may be nested: their number, and a scan for them.
    pub(super) fn scan_of_steps(&mut self, steps: &mut [Expr], scope: Scope) -> Option<(usize, Expr, Flow)> {
        if scope.focus.posture != Posture::Striding || steps.len() < 2 {
            return None;
        }
        let mut route = self.route(&steps[0], scope.focus.kinds, scope)?;
        if route.nodes.is_level() || !route.kinds.has(Kinds::ELEMENT) {
            return None;
        }
        let mut rest: Vec<Route> = Vec::new();
        for step in &steps[1..] {
            let Some(next) = self.route(step, rest.last().unwrap_or(&route).kinds, scope) else { break };
            rest.push(next);
        }
        let count = 2 + rest.iter().rposition(|it| it.nodes.or(it.owners).has(Depths::BELOW))?;
        if let ([first, second], 2) = (&mut steps[..2], count)
            && first.kind == Kind::Step(Axis::DescendantOrSelf, NodeTest::Any)
            && let Some(axis @ Axis::Child) = axis_of(second)
        {
            *axis = Axis::Descendant;
            let flow = self.flow(second, scope).ok()?;
            return Some((2, second.take(), flow));
        }
        for next in rest.into_iter().take(count - 1) {
            route = route.then(next);
        }
        let (scan, flow) = self.scan(route, scope);
        Some((count, scan, flow))
    }

    /// A scan for a union, an intersection or a difference, if its operands allow one.
    pub(super) fn scan_of_set(&mut self, expr: &Expr, scope: Scope) -> Option<(Expr, Flow)> {
        let route = self.route(expr, scope.focus.kinds, scope).filter(|_| scope.focus.posture == Posture::Striding)?;
        let is_consuming = route.nodes.or(route.owners).has(Depths::BELOW);
        (is_consuming && scope.focus.has_content()).then(|| self.scan(route, scope))
    }

    fn route(&mut self, expr: &Expr, from: Kinds, scope: Scope) -> Option<Route> {
        let write = Writer(expr.at);
        Some(match &expr.kind {
            Kind::ContextItem => Route::step(Axis::Itself, &NodeTest::Any, from, &write)?,
            Kind::Root if from == Kinds::DOCUMENT => Route::step(Axis::Itself, &NodeTest::Any, from, &write)?,
            Kind::Step(axis, test) => Route::step(*axis, test, from, &write)?,
            Kind::Path(pair) => {
                let first = self.route(&pair[0], from, scope)?;
                let second = self.route(&pair[1], first.kinds, scope)?;
                first.then(second)
            }
            Kind::Filter(filter) => {
                let (route, mut test) = (self.route(&filter.base, from, scope)?, filter.predicate.test.clone());
                self.unpositioned(&mut test, route.kinds, scope).ok()?;
                // The predicate comes second, so that it can't fail on a node of another name.
                let slot = self.fresh_slot();
                let origins = || write.node(Kind::Variable(slot));
                let branches = vec![[write.node(Kind::And(vec![write.exists(origins()), test])), origins()]];
                let body = write.node(Kind::Choose(Box::new(Choose { branches, otherwise: write.node(Kind::Empty) })));
                Route { back: write.node(Kind::Let(Box::new(Let::new(slot, route.back, body)))), ..route }
            }
            Kind::Union(operands) => {
                let routes = operands.iter().map(|it| self.route(it, from, scope)).collect::<Option<Vec<_>>>()?;
                routes.into_iter().reduce(|a, b| Route {
                    back: write.node(Kind::Sequence(vec![a.back, b.back])),
                    kinds: a.kinds | b.kinds,
                    nodes: a.nodes.or(b.nodes),
                    owners: a.owners.or(b.owners),
                    test: a
                        .test
                        .kind()
                        .filter(|&it| b.test.kind() == Some(it))
                        .map_or(NodeTest::Any, NodeTest::of_kind),
                })?
            }
            Kind::Intersect(pair) | Kind::Except(pair) => {
                let (left, right) = (self.route(&pair[0], from, scope)?, self.route(&pair[1], from, scope)?);
                let operator = if matches!(expr.kind, Kind::Except(_)) { Kind::Except } else { Kind::Intersect };
                Route { back: write.node(operator(Box::new([left.back, right.back]))), ..left }
            }
            _ => return None,
        })
    }

    fn scan(&mut self, route: Route, scope: Scope) -> (Expr, Flow) {
        let (write, depths) = (Writer(route.back.at), route.nodes.or(route.owners));
        let is_nested = route.kinds.has(Kinds::PARENTS) && (!route.nodes.is_level() || route.owners.has(Depths::BELOW));
        let flow =
            Flow::streamed(if is_nested { Posture::Crawling } else { Posture::Striding }, route.kinds).consuming(true);
        let flow = Flow { is_mixed: scope.focus.is_mixed, ..flow };
        let marked = |mut expr: Expr| {
            in_turn(&mut expr, flow);
            expr
        };
        let axis = match (route.nodes.has(Depths::ORIGIN), depths.has(Depths::DEEPER)) {
            (true, _) => Axis::DescendantOrSelf,
            (_, true) => Axis::Descendant,
            _ => Axis::Child,
        };
        let attributes = || write.step(Axis::Attribute, NodeTest::of_kind(NodeKind::Attribute));
        let mut candidates =
            marked(write.step(axis, if route.owners == Depths::NONE { route.test } else { NodeTest::Any }));
        let has_origin = axis == Axis::DescendantOrSelf;
        if route.owners.has(Depths::BELOW) || (has_origin && route.owners != Depths::NONE) {
            let with_attributes = write.node(Kind::Sequence(vec![write.node(Kind::ContextItem), attributes()]));
            candidates = marked(write.map(candidates, with_attributes));
        }
        if route.owners.has(Depths::ORIGIN) && !has_origin {
            candidates = write.node(Kind::Sequence(vec![attributes(), candidates]));
        }
        let origin = self.fresh_slot();
        let is_origin = Kind::NodeCompare(
            CompareOp::Eq,
            Box::new([Kind::ContextItem, Kind::Variable(origin)].map(|it| write.node(it))),
        );
        let selected = marked(write.filter(candidates, write.exists(write.filter(route.back, write.node(is_origin)))));
        (write.node(Kind::Let(Box::new(Let::new(origin, write.node(Kind::ContextItem), selected)))), flow)
    }
}

impl Route {
    fn step(axis: Axis, test: &NodeTest, from: Kinds, write: &Writer) -> Option<Route> {
        let (back, nodes, owners) = match axis {
            Axis::Itself => (Axis::Itself, Depths::ORIGIN, Depths::NONE),
            Axis::Attribute => (Axis::Parent, Depths::NONE, Depths::ORIGIN),
            Axis::Child => (Axis::Parent, Depths::CHILD, Depths::NONE),
            Axis::Descendant => (Axis::Ancestor, Depths::BELOW, Depths::NONE),
            Axis::DescendantOrSelf => (Axis::AncestorOrSelf, Depths::BELOW.or(Depths::ORIGIN), Depths::NONE),
            _ => return None,
        };
        let (kinds, any_attribute) = (reachable(from, axis, test), NodeTest::of_kind(NodeKind::Attribute));
        let mut itself = write.step(Axis::Itself, test.clone());
        // The axes differ on attributes, and the way back does not.
        let is_decided = test.kind().is_some_and(|kind| (kind == NodeKind::Attribute) == (axis == Axis::Attribute));
        if axis != Axis::Itself && !is_decided {
            let is_attribute = write.exists(write.step(Axis::Itself, any_attribute));
            let wanted =
                if axis == Axis::Attribute { is_attribute } else { write.node(Kind::Not(Box::new(is_attribute))) };
            itself = write.filter(itself, wanted);
        }
        Some(Route {
            back: write.map(itself, write.step(back, NodeTest::Any)),
            kinds,
            nodes,
            owners,
            test: test.clone(),
        })
    }

    /// This selection, then another from each of its nodes.
    fn then(self, next: Route) -> Route {
        let kept = if next.nodes.has(Depths::ORIGIN) { self.owners } else { Depths::NONE };
        Route {
            back: Writer(self.back.at).map(next.back, self.back),
            nodes: self.nodes.then(next.nodes),
            owners: self.nodes.then(next.owners).or(kept),
            ..next
        }
    }
}
