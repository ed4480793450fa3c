//! Steps, paths, mappings and filters (§19.8.8.7 to §19.8.8.10).

use flong_sef::{Axis, Expr, ItemType, Kind, NodeKind, NodeTest, Posture, SimpleMap, Strategy};

use super::Analysis;
use super::flow::{
    COPY_FIRST, Flow, Kinds, Obstacle, Result, Scope, Usage, in_turn, make_whole, mark, repeated, used_as,
};
use crate::analysis;
use crate::analysis::effects::Effects;
use crate::analysis::shape::Shape;

/// `/` is the context item where that is a document node, and otherwise an ancestor.
pub(super) fn root(expr: &mut Expr, scope: Scope) -> Flow {
    let flow = root_of(scope.focus).of_kinds(Kinds::DOCUMENT);
    if flow.posture == Posture::Striding {
        expr.kind = Kind::ContextItem;
    }
    flow
}

/// §19.8.9.18.
pub(super) fn root_of(nodes: Flow) -> Flow {
    match nodes.posture {
        Posture::Grounded => nodes.used().of_kinds(Kinds::NODES),
        Posture::Striding if nodes.kinds == Kinds::DOCUMENT => nodes,
        _ => Flow::streamed(Posture::Climbing, Kinds::DOCUMENT).consuming(nodes.is_consuming),
    }
}

/// The kinds of node that a step can select (§19.1.1).
pub(super) fn reachable(from: Kinds, axis: Axis, test: &NodeTest) -> Kinds {
    let from = from & Kinds::NODES;
    let only_if = |origins: Kinds, kinds| if from.has(origins) { kinds } else { Kinds::NONE };
    let (below, above) =
        (only_if(Kinds::PARENTS, Kinds::CHILDREN), only_if(Kinds::CHILDREN | Kinds::PROPERTIES, Kinds::PARENTS));
    Kinds::passing(test)
        & match axis {
            Axis::Itself => from,
            Axis::Attribute => only_if(Kinds::ELEMENT, Kinds::ATTRIBUTE),
            Axis::Namespace => only_if(Kinds::ELEMENT, Kinds::node(NodeKind::Namespace)),
            Axis::Child | Axis::Descendant => below,
            Axis::DescendantOrSelf => below | from,
            Axis::Parent | Axis::Ancestor => above,
            Axis::AncestorOrSelf => above | from,
            _ => only_if(Kinds::CHILDREN | Kinds::PROPERTIES, Kinds::CHILDREN),
        }
}

pub(super) fn step(expr: &mut Expr, scope: Scope) -> Result<Flow> {
    use Posture::*;
    let Kind::Step(axis, test) = &expr.kind else { return Ok(scope.focus) };
    let (from, kinds) = (scope.focus, reachable(scope.focus.kinds, *axis, test));
    if from.is_grounded() || kinds == Kinds::NONE {
        return Ok(Flow::grounded(kinds));
    }
    let nested = if kinds.has(Kinds::ELEMENT) { Crawling } else { Striding };
    let flow = match (axis, from.posture) {
        (Axis::Attribute | Axis::Namespace, _) => Flow::streamed(Striding, kinds),
        (Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf, _) => Flow::streamed(Climbing, kinds),
        (Axis::Itself, Crawling) => Flow::streamed(nested, kinds),
        (Axis::Itself, _) => from.of_kinds(kinds),
        (Axis::DescendantOrSelf, _) if !from.has_content() => from.of_kinds(kinds),
        (Axis::Child, Striding) => Flow::streamed(Striding, kinds).consuming(true),
        (Axis::Descendant | Axis::DescendantOrSelf, Striding) => Flow::streamed(nested, kinds).consuming(true),
        (Axis::Child | Axis::Descendant | Axis::DescendantOrSelf, Climbing) => {
            let obstacle = Obstacle::at(expr, "goes down from an ancestor, whose content has in part gone by");
            return Err(obstacle.hint("keep what is needed in an accumulator, or pass it as a parameter"));
        }
        (Axis::Child | Axis::Descendant | Axis::DescendantOrSelf, _) => {
            let obstacle = Obstacle::at(expr, "goes down from nodes that may lie inside one another");
            return Err(obstacle.hint("select them with outermost(), or along the child axis"));
        }
        _ => {
            let obstacle = Obstacle::at(expr, "looks outside the context node and its ancestors");
            return Err(obstacle.hint("use xsl:iterate or an accumulator, or work on a copy-of() the parent"));
        }
    };
    Ok(in_turn(expr, flow))
}

/// What a step, or the body of a loop, gives when it is evaluated for each item of a selection.
pub(super) fn for_each(selection: Flow, each: Flow) -> Flow {
    Flow {
        is_inward: each.is_grounded() || (selection.is_inward && each.is_inward),
        is_mixed: !each.is_grounded() && (selection.is_mixed || each.is_mixed),
        ..each.consuming(selection.is_consuming)
    }
}

/// Whether it selects nodes in document order within the context node. Unless it may be `deep`, none is inside another.
fn goes_inward(expr: &Expr, deep: bool) -> bool {
    match &expr.kind {
        Kind::Step(Axis::Descendant | Axis::DescendantOrSelf, _) => deep,
        Kind::Step(axis, _) => matches!(axis, Axis::Child | Axis::Attribute | Axis::Itself),
        Kind::Filter(filter) => goes_inward(&filter.base, deep),
        Kind::Path(pair) => pair.iter().all(|step| goes_inward(step, deep)),
        other => *other == Kind::ContextItem,
    }
}

impl Analysis<'_> {
    /// Whether a loop over a selection can run without knowing its size. With streamed nodes it has been checked.
    pub(super) fn is_unsized(&mut self, selection: Flow, body: &Expr) -> bool {
        let is_unsized = selection.is_forward() || !self.asks_size(body);
        if !is_unsized && selection.is_consuming {
            let message = "last() makes this selection be read whole before its first item is processed".into();
            self.warn(body.at, message, "xsl:on-completion or xsl:on-non-empty may do without it");
        }
        is_unsized
    }

    pub(super) fn path(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let (at, mut first, mut steps) = (expr.at, expr.take(), Vec::new());
        while let Kind::Path(pair) = &mut first.kind {
            steps.push(pair[1].take());
            first = pair[0].take();
        }
        steps.push(first);
        steps.reverse();
        let (mut steps, mut so_far) = (&mut steps[..], None::<(Expr, Flow)>);
        // Whether the nodes so far are distinct and in document order, as they are after any `/`.
        let mut are_sorted = true;
        while !steps.is_empty() {
            let inner = so_far.as_ref().map_or(scope, |(_, origins)| scope.on(*origins));
            // `copies/a//b` becomes `copies/(a//b)`, which sorts within one copy at a time.
            if so_far.as_ref().is_some_and(|(_, origins)| origins.is_fresh && origins.is_consuming) {
                while steps.len() > 1 && steps[..2].iter().all(|step| goes_inward(step, true)) {
                    steps[1] = Expr::new(Kind::Path(Box::new([steps[0].take(), steps[1].take()])), at);
                    steps = &mut steps[1..];
                }
            }
            let (count, right, each, is_sorted) = match self.scan_of_steps(steps, inner) {
                Some((count, scan, flow)) => (count, scan, flow, true),
                None => {
                    let is_sorted = self.is_sorted(&steps[0]);
                    self.flow(&mut steps[0], inner).map(|flow| (1, steps[0].take(), flow, is_sorted))?
                }
            };
            let sorted = [std::mem::replace(&mut are_sorted, is_sorted || so_far.is_some()), is_sorted];
            steps = &mut steps[count..];
            so_far = Some(match so_far {
                None => (right, each),
                Some((left, origins)) => {
                    let mut path = Expr::new(Kind::Path(Box::new([left, right])), at);
                    let flow = self.join(&mut path, origins, each, sorted)?;
                    (path, flow)
                }
            });
        }
        let (path, flow) = so_far.unwrap_or((Expr::default(), scope.focus));
        *expr = path;
        Ok(flow)
    }

    /// Whether an expression that has not been analyzed yet gives distinct nodes in document order.
    fn is_sorted(&self, step: &Expr) -> bool {
        let mut known = analysis::Scope::new(self.summary, self.slots as usize);
        // A variable with more than one streamed node reads the input.
        for (slot, _) in self.variables.iter().filter(|(_, it)| !it.flow.is_grounded() && !it.flow.is_consuming) {
            known.declare(*slot, Shape::one(ItemType::NODE), true);
        }
        known.shape(step, &ItemType::NODE).ordered
    }

    /// Chooses how a path with two analyzed operands keeps its nodes in document order. `sorted` says whether each
    /// operand's own nodes come so.
    fn join(&mut self, path: &mut Expr, origins: Flow, each: Flow, sorted: [bool; 2]) -> Result<Flow> {
        let Kind::Path(pair) = &mut path.kind else { return Ok(each) };
        let [left, right] = &mut **pair;
        let mut flow = Flow { is_fresh: false, ..for_each(origins, each) };
        prepare_origins(left, origins, right, each)?;
        if !flow.is_consuming || !self.is_unsized(origins, right) {
            return Ok(flow);
        }
        let (has_nodes, only_nodes) = (each.kinds.has(Kinds::NODES), each.kinds.is_within(Kinds::NODES));
        // Striding nodes that have content come in the order of the input, however they are selected.
        let descends = origins.posture == Posture::Striding && each.is_consuming && !each.kinds.has(Kinds::PROPERTIES);
        let is_ordered = match (origins.is_grounded(), each.is_grounded()) {
            _ if !has_nodes => true,
            (_, true) if each.is_fresh => only_nodes,
            (true, _) => origins.is_fresh && goes_inward(right, true),
            (false, true) => false,
            (false, false) => {
                (sorted[0] || descends)
                    && each.is_inward
                    && each.is_forward()
                    && (only_nodes || (each.is_consuming && sorted[1]))
            }
        };
        if !is_ordered {
            mark(path, Strategy::Gather, flow);
            return Ok(flow);
        }
        if has_nodes && !each.is_grounded() && !sorted[1] {
            // They are sorted for one origin at a time.
            if each.is_consuming {
                make_whole(right, each);
            }
            right.kind = Kind::DocumentOrder(Box::new(right.take()));
        }
        flow.is_fresh = flow.is_grounded() && (each.is_fresh || goes_inward(right, false));
        if !flow.is_mixed {
            path.kind =
                Kind::SimpleMap(Box::new(SimpleMap { path: true, ..SimpleMap::new(left.take(), right.take(), false) }));
        }
        Ok(in_turn(path, flow))
    }

    /// `a ! b` or `xsl:for-each`.
    pub(super) fn mapping(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::SimpleMap(map) = &mut expr.kind else { return Ok(scope.focus) };
        let selection = self.flow(&mut map.base, scope)?;
        let each = self.flow(&mut map.body, scope.on(selection))?;
        if map.instruction {
            check_loop(&map.base, selection, each)?;
        }
        prepare_origins(&mut map.base, selection, &mut map.body, each)?;
        let flow = for_each(selection, each);
        Ok(if flow.is_consuming && self.is_unsized(selection, &map.body) { in_turn(expr, flow) } else { flow })
    }

    pub(super) fn filter(&mut self, expr: &mut Expr, scope: Scope) -> Result<Flow> {
        let Kind::Filter(filter) = &mut expr.kind else { return Ok(scope.focus) };
        let (mut flow, test) = (self.flow(&mut filter.base, scope)?, &mut filter.predicate.test);
        let kinds = self.predicate(test, scope.on(flow))?;
        // One position selects one node, which has no other inside it.
        if flow.posture == Posture::Crawling
            && kinds.is_within(Kinds::NUMBERS)
            && !self.summary.effects(test).has(Effects::FOCUS)
        {
            flow.posture = Posture::Striding;
        }
        Ok(if flow.is_consuming && self.is_unsized(flow, test) { in_turn(expr, flow) } else { flow })
    }

    /// Checks that a predicate is motionless, and gives the kinds of its value.
    pub(super) fn predicate(&mut self, test: &mut Expr, scope: Scope) -> Result<Kinds> {
        let flow = self.flow(test, scope)?;
        if flow.is_consuming {
            let obstacle = Obstacle::at(test, "is a predicate that reads the content of the node that it tests");
            return Err(
                obstacle.hint("a predicate may use names and attributes; for more, filter copies: copy-of(a)[…]")
            );
        }
        // Any other result of arithmetic would be an error here.
        Ok(if matches!(test.kind, Kind::Arithmetic(_)) { Kinds::NUMBERS } else { flow.kinds })
    }
}

/// An instruction may not read the content of each of several nodes that can be nested.
pub(super) fn check_loop(select: &Expr, selection: Flow, each: Flow) -> Result<()> {
    if selection.posture == Posture::Crawling && each.is_consuming {
        let obstacle =
            Obstacle::at(select, "selects nodes that may lie inside one another, and the content of each is read");
        return Err(obstacle.hint("select them with outermost(), or along the child axis"));
    }
    Ok(())
}

/// Checks what is evaluated for each of some origins. Nested origins can't share the input, and are read whole.
pub(super) fn prepare_origins(origins: &mut Expr, flow: Flow, body: &mut Expr, each: Flow) -> Result<()> {
    match flow.posture {
        _ if !each.is_consuming => {}
        Posture::Striding => {}
        Posture::Crawling => make_whole(origins, flow),
        _ => _ = repeated(used_as(body, each, Usage::Transmit)?).map_err(|it| it.hint(COPY_FIRST))?,
    }
    Ok(())
}
