//! Patterns (XSLT 3.0 §5.5).
//!
//! A pattern is parsed as an expression, checked against the narrower grammar of patterns, lowered, and then turned
//! inside out so that it is matched from right to left.

use flong_sef::{Axis, Choose, Expr, Filter, Kind, NameTest, NodeKind, NodeTest, Pattern, Predicate, StepPattern, ns};

use super::parser::{self, Pair, Pairs, Rule, next, span};
use super::{Lowering, Result};
use crate::diagnostic::Fault;

/// One operand of a top-level union, with its default priority.
pub(crate) struct Alternative {
    pub pattern: Pattern,
    pub priority: f64,
}

/// How many copies of its left part one pattern may make, in spreading `a/(b|c)` to `a/b | a/c`.
const MAX_COPIES: usize = 64;

impl Lowering<'_> {
    /// The alternatives of a whole pattern, in the order written.
    pub fn pattern(mut self, text: &str) -> Result<Vec<Alternative>> {
        let as_pattern_error = |fault: Fault| match fault.code.as_str() {
            "XPST0003" => Fault { code: "XTSE0340".into(), ..fault },
            _ => fault,
        };
        let pairs = parser::parse(Rule::whole_expression, text).map_err(as_pattern_error)?;
        self.check_union(pairs.clone(), true)?;
        (self.in_pattern, self.in_pattern_path) = (true, true);
        let mut pending = vec![self.sequence(pairs).map_err(as_pattern_error)?];
        let mut alternatives = Vec::new();
        while let Some(expr) = pending.pop() {
            if let Kind::Union(operands) = expr.kind {
                pending.extend(operands.into_iter().rev());
                continue;
            }
            let priority = default_priority(&expr);
            let mut uses_current = false;
            if let Some(slot) = self.current {
                expr.walk(&mut |part| uses_current |= part.kind == Kind::Variable(slot));
            }
            let mut pattern = match copies(&expr, false) {
                Some(..=MAX_COPIES) => convert(expr, None),
                _ => {
                    let mut expr = expr;
                    admit_parentless(&mut expr);
                    Pattern::Selection(Box::new(expr))
                }
            };
            if let Some(slot) = self.current.filter(|_| uses_current) {
                pattern = Pattern::WithCurrent(slot, Box::new(pattern));
            }
            alternatives.push(Alternative { pattern, priority });
        }
        Ok(alternatives)
    }

    /// `UnionExprP`, or at the `top` also a `PredicatePattern`.
    fn check_union(&self, mut singles: Pairs, top: bool) -> Result<()> {
        let parts = next(&mut singles).into_inner();
        if let Some(second) = singles.find(|pair| pair.as_rule() == Rule::single) {
            return Err(not_allowed("a comma", &second).hint("alternatives are separated by `|`"));
        }
        let alone = top && parts.len() == 1;
        parts.into_iter().try_for_each(|part| match part.as_rule() {
            Rule::path => flong_sef::with_stack(|| self.check_path(part.into_inner(), alone)),
            Rule::union | Rule::intersect => Ok(()),
            _ => Err(not_allowed("this operator", &part)),
        })
    }

    fn check_path(&self, parts: Pairs, alone: bool) -> Result<()> {
        let is_predicate_pattern = alone && parts.clone().skip(1).all(|part| part.as_rule() == Rule::predicate);
        parts.enumerate().try_for_each(|(index, part)| match part.as_rule() {
            Rule::slash | Rule::descendants | Rule::predicate => Ok(()),
            Rule::name_test | Rule::kind_test | Rule::type_test | Rule::attribute_step => Ok(()),
            Rule::context_item if is_predicate_pattern => Ok(()),
            Rule::variable if index == 0 => Ok(()),
            Rule::group if !part.clone().into_inner().is_empty() => self.check_union(part.into_inner(), false),
            Rule::named => self.check_named(part, index == 0),
            _ => Err(not_allowed("this kind of step", &part)),
        })
    }

    fn check_named(&self, pair: Pair, first: bool) -> Result<()> {
        let mut parts = pair.into_inner();
        let name = next(&mut parts);
        let Some(tail) = parts.next() else { return Ok(()) };
        if tail.as_rule() == Rule::axis_test {
            return match name.as_str() {
                "child" | "descendant" | "attribute" | "self" | "descendant-or-self" | "namespace" => Ok(()),
                axis => Err(not_allowed(&format!("the axis `{axis}`"), &name).hint("it can be used in a predicate")),
            };
        }
        let function = self.name(&name, ns::FN)?;
        let is_call = tail.as_rule() == Rule::arguments;
        let mut arguments = tail.into_inner();
        let allowed = match function.local() {
            "doc" | "id" | "element-with-id" | "key" => true,
            "root" => arguments.is_empty(),
            _ => false,
        };
        if !(first && is_call && allowed && function.uri() == ns::FN) {
            let hint = "a pattern can start with doc(), id(), element-with-id(), key() or root()";
            return Err(not_allowed("this function", &name).hint(hint));
        }
        let is_simple = |argument: &Pair| {
            let rules: Vec<_> = argument.clone().into_inner().flatten().map(|part| part.as_rule()).collect();
            matches!(rules[..], [Rule::path, Rule::string | Rule::number] | [Rule::path, Rule::variable, Rule::name])
        };
        match arguments.find(|argument| !is_simple(argument)) {
            Some(argument) => Err(not_allowed("an argument other than a literal or a variable", &argument)),
            None => Ok(()),
        }
    }
}

fn not_allowed(what: &str, pair: &Pair) -> Fault {
    Fault::new("XTSE0340", format!("{what} is not allowed in a pattern")).at(span(pair))
}

/// XSLT 3.0 §6.5.
fn default_priority(mut expr: &Expr) -> f64 {
    while let Kind::Intersect(operands) | Kind::Except(operands) = &expr.kind {
        expr = &operands[0];
    }
    match &expr.kind {
        Kind::ContextItem => -1.0,
        Kind::Root => -0.5,
        Kind::Step(_, test) => test_priority(test),
        _ if unfiltered(expr).kind == Kind::ContextItem => 1.0,
        _ => 0.5,
    }
}

fn test_priority(test: &NodeTest) -> f64 {
    match test {
        NodeTest::Any | NodeTest::Kind(_, NameTest::Any) => -0.5,
        NodeTest::Kind(_, NameTest::Name(_)) => 0.0,
        NodeTest::Kind(..) => -0.25,
        NodeTest::Document(element) => test_priority(element),
        NodeTest::Annotated(test) if test.1 == NameTest::Any => 0.0,
        NodeTest::Schema(test) if test.name == NameTest::Any => 0.0,
        NodeTest::Annotated(_) | NodeTest::Schema(_) => 0.25,
    }
}

fn unfiltered(mut expr: &Expr) -> &Expr {
    while let Kind::Filter(filter) = &expr.kind {
        expr = &filter.base;
    }
    expr
}

/// How many times [`convert`] would repeat the part before `expr`, or `None` if it can't express `expr`.
fn copies(expr: &Expr, has_origin: bool) -> Option<usize> {
    let sum = |operands: &[Expr]| {
        let total = operands.iter().try_fold(0usize, |sum, part| Some(sum.saturating_add(copies(part, has_origin)?)));
        total.map(|total| if has_origin { total } else { total + 1 - operands.len() })
    };
    flong_sef::with_stack(|| match (&expr.kind, &unfiltered(expr).kind) {
        (_, Kind::Step(..)) => Some(1),
        (Kind::Root, _) | (_, Kind::ContextItem | Kind::Variable(_) | Kind::Global(_) | Kind::Call(_)) => {
            (!has_origin).then_some(1)
        }
        (Kind::Path(parts), _) => Some(copies(&parts[0], has_origin)?.saturating_mul(copies(&parts[1], true)?)),
        (Kind::Union(operands), _) => sum(operands),
        (Kind::Intersect(operands) | Kind::Except(operands), _) => {
            let independent = operands.iter().all(is_one_level) || !has_origin && is_rooted(&operands[1]);
            sum(&operands[..]).filter(|_| independent)
        }
        (Kind::Filter(filter), Kind::Union(_) | Kind::Path(_)) if ignores_position(&filter.predicate.test) => {
            copies(&filter.base, has_origin).filter(|_| ends_in_steps(&filter.base))
        }
        _ => None,
    })
}

/// Whether the expression selects only children or attributes of its context node.
fn is_one_level(expr: &Expr) -> bool {
    flong_sef::with_stack(|| match (&expr.kind, &unfiltered(expr).kind) {
        (_, Kind::Step(axis, _)) => matches!(axis, Axis::Child | Axis::Attribute),
        (Kind::Union(operands), _) => operands.iter().all(is_one_level),
        (Kind::Intersect(operands) | Kind::Except(operands), _) => operands.iter().all(is_one_level),
        _ => false,
    })
}

/// Whether the expression selects the same nodes from anywhere in a tree.
fn is_rooted(mut expr: &Expr) -> bool {
    while let Kind::Path(parts) = &unfiltered(expr).kind {
        expr = &parts[0];
    }
    matches!(unfiltered(expr).kind, Kind::Root | Kind::Variable(_) | Kind::Global(_) | Kind::Call(_))
}

fn ends_in_steps(expr: &Expr) -> bool {
    flong_sef::with_stack(|| match &unfiltered(expr).kind {
        Kind::Step(..) => true,
        Kind::Path(parts) => ends_in_steps(&parts[1]),
        Kind::Union(operands) => operands.iter().all(ends_in_steps),
        _ => false,
    })
}

/// Whether a predicate is plainly neither a number nor a question about position.
fn ignores_position(test: &Expr) -> bool {
    let mut asks = false;
    test.walk(&mut |part| {
        asks |= match &part.kind {
            Kind::Call(call) => matches!(call.name.local(), "position" | "last" | "function-lookup"),
            kind => matches!(kind, Kind::BuiltinRef(_)),
        }
    });
    let is_boolean = match &test.kind {
        Kind::Call(call) => {
            ["not", "exists", "empty", "contains", "starts-with"].iter().any(|name| call.name.is(ns::FN, name))
        }
        kind => matches!(kind, Kind::And(_) | Kind::Or(_) | Kind::GeneralCompare(_) | Kind::ValueCompare(_)),
    };
    !asks && (is_boolean || ends_in_steps(test))
}

/// Makes each first step on the child, attribute or namespace axis also select a context node that has no parent
/// (XSLT 3.0 §5.5.3).
fn admit_parentless(expr: &mut Expr) {
    if let Kind::Step(axis @ (Axis::Child | Axis::Attribute | Axis::Namespace), _) = unfiltered(expr).kind {
        let mut top = expr.clone();
        step_to_parentless_self(&mut top, axis);
        expr.kind = Kind::Union(vec![expr.take(), top]);
        return;
    }
    flong_sef::with_stack(|| match &mut expr.kind {
        Kind::Path(parts) => admit_parentless(&mut parts[0]),
        Kind::Filter(filter) => admit_parentless(&mut filter.base),
        Kind::Union(operands) => operands.iter_mut().for_each(admit_parentless),
        Kind::Intersect(operands) | Kind::Except(operands) => operands.iter_mut().for_each(admit_parentless),
        _ => {}
    });
}

/// Turns a filtered step on `axis` into one that selects the context node, if that has no parent and is of a kind
/// that the axis holds.
fn step_to_parentless_self(mut expr: &mut Expr, axis: Axis) {
    while let Expr { kind: Kind::Filter(_), .. } = expr {
        let Kind::Filter(filter) = &mut expr.kind else { return };
        expr = &mut filter.base;
    }
    let Kind::Step(_, test) = expr.take().kind else { return };
    let at = expr.at;
    let node = |kind| Expr::new(kind, at);
    let is_held = |kind| match axis {
        Axis::Attribute => kind == NodeKind::Attribute,
        Axis::Namespace => kind == NodeKind::Namespace,
        _ => !matches!(kind, NodeKind::Document | NodeKind::Attribute | NodeKind::Namespace),
    };
    let others = NodeKind::ALL
        .into_iter()
        .filter(|&kind| !is_held(kind))
        .map(|kind| Kind::Step(Axis::Itself, NodeTest::of_kind(kind)));
    let obstacles =
        others.chain([Kind::Step(Axis::Parent, NodeTest::Any)]).map(|step| [node(step), node(Kind::Boolean(false))]);
    let is_top =
        node(Kind::Choose(Box::new(Choose { branches: obstacles.collect(), otherwise: node(Kind::Boolean(true)) })));
    expr.kind = Kind::Filter(Box::new(Filter {
        base: node(Kind::Step(Axis::Itself, test)),
        predicate: Predicate::new(is_top),
    }));
}

/// The pattern for `origin/expr`, for an expression that [`copies`] accepts.
fn convert(expr: Expr, origin: Option<Pattern>) -> Pattern {
    if matches!(unfiltered(&expr).kind, Kind::Variable(_) | Kind::Global(_) | Kind::Call(_)) {
        return Pattern::Rooted(Box::new(expr));
    }
    let step = |axis, test, origin| Pattern::Step(Box::new(StepPattern { axis, test, predicates: Vec::new(), origin }));
    let both =
        |operands: [Expr; 2], origin: Option<Pattern>| Box::new(operands.map(|part| convert(part, origin.clone())));
    flong_sef::with_stack(|| match expr.kind {
        Kind::Step(axis, test) => step(axis, test, origin),
        Kind::Root => step(Axis::Itself, NodeTest::of_kind(NodeKind::Document), None),
        Kind::Path(parts) => {
            let [left, right] = *parts;
            convert(right, Some(convert(left, origin)))
        }
        Kind::Union(operands) => {
            Pattern::Union(operands.into_iter().map(|part| convert(part, origin.clone())).collect())
        }
        Kind::Intersect(operands) => Pattern::Intersect(both(*operands, origin)),
        Kind::Except(operands) => Pattern::Except(both(*operands, origin)),
        Kind::Filter(filter) => {
            let mut pattern = convert(filter.base, origin);
            add_predicate(&mut pattern, filter.predicate);
            pattern
        }
        _ => Pattern::Item(Vec::new()),
    })
}

fn add_predicate(pattern: &mut Pattern, predicate: Predicate) {
    match pattern {
        Pattern::Step(step) => step.predicates.push(predicate),
        Pattern::Item(predicates) => predicates.push(predicate),
        Pattern::Union(operands) => operands.iter_mut().for_each(|operand| add_predicate(operand, predicate.clone())),
        _ => unreachable!("only steps, and unions that end in steps, are filtered"),
    }
}
