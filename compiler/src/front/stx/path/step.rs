//! Paths and patterns (STX §2.5, §6.6). Steps to attributes are XPath's, and all others move along the ancestor stack.

use flong_sef::stx::{self, Op};
use flong_sef::{
    Axis, Expr, Filter, Kind, NameTest, NodeKind, NodeTest, Pattern, Predicate, QName, SimpleMap, StepPattern,
};

use super::{Lowering, Pair, Pairs, Result, Rule, Type, Typed, at, next};
use crate::diagnostic::Fault;
use crate::front::names;
use crate::front::stx::syntax::bad_name;
use crate::front::xpath::unquote;

/// One of the paths of a pattern.
pub(in crate::front::stx) struct Alternative {
    /// Those of the last step.
    pub axis: Axis,
    pub test: NodeTest,
    /// Whether the current node matches.
    pub whole: Expr,
    /// The last step's test is all there is to it.
    is_simple: bool,
    pub priority: f64,
    /// The size of the frame that it needs.
    pub slots: u32,
}

impl Alternative {
    pub fn pattern(&self) -> Pattern {
        let rest = (!self.is_simple).then(|| plain_predicate(self.whole.clone(), false));
        let (axis, test, predicates) = (self.axis, self.test.clone(), rest.into_iter().collect());
        Pattern::Step(Box::new(StepPattern { axis, test, predicates, origin: None }))
    }
}

struct Step {
    axis: Axis,
    test: NodeTest,
    predicate: Option<Predicate>,
}

fn plain_predicate(test: Expr, numeric: bool) -> Predicate {
    Predicate { numeric, sized: false, ..Predicate::new(test) }
}

impl Lowering<'_, '_> {
    /// Applies predicates and steps to a base.
    pub(super) fn path(&mut self, mut base: Typed, parts: Pairs) -> Result<Typed> {
        // The steps along the stack that are still to be applied, and whether they can give several nodes.
        let (mut pending, mut fans_out) = (Vec::new(), false);
        for part in parts {
            self.deepen(&part)?;
            if part.as_rule() == Rule::predicate {
                let (predicate, known) =
                    (self.predicate(part)?.0, if base.1 == Type::Nodes { base.1 } else { Type::Any });
                base = Typed(self.node(Kind::Filter(Box::new(Filter { base: base.0, predicate }))), known);
                continue;
            }
            if part.as_str().trim_end() == "." {
                continue;
            }
            let step = self.step(part)?;
            if step.axis == Axis::Attribute {
                let is_one = matches!(step.test, NodeTest::Kind(_, NameTest::Name(_)));
                base = self.along_stack(base, std::mem::take(&mut pending), std::mem::take(&mut fans_out));
                base = self.for_each_node(base, self.step_expr(step), is_one);
            } else {
                fans_out |= step.axis == Axis::DescendantOrSelf;
                pending.push(self.step_expr(step));
            }
        }
        Ok(self.along_stack(base, pending, fans_out))
    }

    fn along_stack(&self, base: Typed, steps: Vec<Expr>, fans_out: bool) -> Typed {
        if steps.is_empty() {
            return base;
        }
        let may_repeat = base.1 != Type::OptionalNode;
        let Typed(nodes, known) = self.for_each_node(base, self.operation(Op::Path, steps), !fans_out);
        Typed(if may_repeat { self.node(Kind::DocumentOrder(Box::new(nodes))) } else { nodes }, known)
    }

    fn for_each_node(&self, Typed(base, known): Typed, step: Expr, is_one: bool) -> Typed {
        let known = if is_one && known == Type::OptionalNode { known } else { Type::Nodes };
        if base.kind == Kind::ContextItem {
            return Typed(step, known);
        }
        Typed(
            self.node(Kind::SimpleMap(Box::new(SimpleMap {
                sized: false,
                path: true,
                ..SimpleMap::new(base, step, false)
            }))),
            known,
        )
    }

    fn step_expr(&self, Step { axis, test, predicate }: Step) -> Expr {
        let base = self.node(Kind::Step(axis, test));
        match predicate {
            Some(predicate) => self.node(Kind::Filter(Box::new(Filter { base, predicate }))),
            None => base,
        }
    }

    /// Also says whether it may depend on the position.
    fn predicate(&mut self, pair: Pair) -> Result<(Predicate, bool)> {
        let outer = std::mem::take(&mut self.scope.uses_position);
        let value = self.lower(next(&mut pair.into_inner()));
        let uses_position = std::mem::replace(&mut self.scope.uses_position, outer);
        Ok(match value? {
            Typed(test, Type::Number) => (plain_predicate(test, true), true),
            Typed(test, Type::OptionalNumber | Type::Any) => {
                (plain_predicate(self.builtin("stx-predicate", vec![test]), true), true)
            }
            other => (plain_predicate(self.boolean(other), false), uses_position),
        })
    }

    fn step(&mut self, pair: Pair) -> Result<Step> {
        let plain = |axis, test| Ok(Step { axis, test, predicate: None });
        let mut parts = match pair.as_rule() {
            Rule::root => return plain(Axis::Itself, NodeTest::of_kind(NodeKind::Document)),
            Rule::descend => return plain(Axis::DescendantOrSelf, NodeTest::Any),
            _ => pair.into_inner(),
        };
        let first = next(&mut parts);
        let (axis, test) = match first.as_rule() {
            Rule::parent => (Axis::Parent, NodeTest::Any),
            Rule::context => return Err(at(&first, Fault::new("XPST0003", "`.` cannot be this step"))),
            Rule::at => (Axis::Attribute, self.node_test(next(&mut parts), NodeKind::Attribute)?),
            _ => (Axis::Child, self.node_test(first, NodeKind::Element)?),
        };
        let Some(predicate) = parts.next() else { return plain(axis, test) };
        let (predicate, is_positional) = self.predicate(predicate)?;
        if is_positional {
            self.scope.sheet.count(axis, &test);
        }
        Ok(Step { axis, test, predicate: Some(predicate) })
    }

    fn node_test(&self, pair: Pair, principal: NodeKind) -> Result<NodeTest> {
        if pair.as_rule() == Rule::name_test {
            let default = &self.scope.sheet.groups[self.scope.group].module.default_namespace;
            let default = if principal == NodeKind::Element { default.as_str() } else { "" };
            let test = names::resolve_test(pair.as_str(), &self.element.namespaces, default);
            return Ok(NodeTest::Kind(principal, test.map_err(|bad| at(&pair, bad_name(pair.as_str(), bad)))?));
        }
        let mut parts = pair.clone().into_inner();
        let instruction = |target| NodeTest::Kind(NodeKind::ProcessingInstruction, NameTest::Name(target));
        Ok(match (next(&mut parts).as_str(), parts.next()) {
            ("node", None) => NodeTest::Any,
            ("text", None) => NodeTest::of_kind(NodeKind::Text),
            ("comment", None) => NodeTest::of_kind(NodeKind::Comment),
            ("cdata", None) => instruction(stx::cdata_target()),
            ("processing-instruction", None) => NodeTest::of_kind(NodeKind::ProcessingInstruction),
            ("processing-instruction", Some(it)) if it.as_rule() == Rule::name => {
                instruction(QName::local_only(it.as_str()))
            }
            ("processing-instruction", Some(it)) => instruction(QName::local_only(names::trim(&unquote(it.as_str())))),
            ("doctype", None) => {
                let fault = Fault::new("XPST0003", "as in Joost, the DOCTYPE of a source is not a node");
                return Err(at(&pair, fault.hint("write one with stx:doctype")));
            }
            (name, _) => return Err(at(&pair, Fault::new("XPST0003", format!("{name}() takes no argument")))),
        })
    }

    pub(super) fn alternative(&mut self, path: Pair) -> Result<Alternative> {
        let mut steps = Vec::new();
        for part in path.into_inner() {
            let step = self.step(part.clone())?;
            if step.axis == Axis::Parent {
                return Err(at(&part, Fault::new("XPST0003", "`..` cannot be a step of a pattern")));
            }
            steps.push(step);
        }
        let last = steps.last().expect("the grammar requires a step");
        let (axis, test, is_simple) = (last.axis, last.test.clone(), steps.len() == 1 && last.predicate.is_none());
        let priority = match &test {
            _ if !is_simple || axis == Axis::Itself => 0.5,
            NodeTest::Kind(_, NameTest::Name(_)) => 0.0,
            NodeTest::Kind(_, NameTest::Namespace(_) | NameTest::Local(_)) => -0.25,
            _ => -0.5,
        };
        let whole = self.operation(Op::Matches, steps.into_iter().map(|step| self.step_expr(step)).collect());
        Ok(Alternative { axis, test, whole, is_simple, priority, slots: self.scope.slots })
    }
}
