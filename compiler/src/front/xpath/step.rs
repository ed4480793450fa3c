//! Lowers paths, axis steps and primary expressions.

use flong_sef::{AtomicType, Axis, Expr, Filter, Kind, NodeKind, NodeTest, Predicate};

use super::parser::{Pair, Rule, next, span, unquote};
use super::{Dialect, Lowering, Result, syntax_error};
use crate::diagnostic::Fault;

/// A step before its predicates, argument lists and lookups.
enum Head {
    Axis(Axis, NodeTest),
    Primary(Expr),
}

impl Lowering<'_> {
    pub(super) fn path(&mut self, pair: Pair) -> Result<Expr> {
        let depth = self.depth;
        let mut pairs = pair.into_inner().peekable();
        let mut path = None;
        while let Some(pair) = pairs.next() {
            self.descend(1, &pair)?;
            let rule = pair.as_rule();
            if matches!(rule, Rule::slash | Rule::descendants) {
                let start = path.unwrap_or_else(|| self.node(Kind::Root));
                path = Some(match rule {
                    Rule::slash => start,
                    _ => self.join(Some(start), self.node(Kind::Step(Axis::DescendantOrSelf, NodeTest::Any))),
                });
                continue;
            }
            let (mut step, axis) = match self.head(pair, path.is_none())? {
                Head::Axis(axis, test) => (self.node(Kind::Step(axis, test)), Some(axis)),
                Head::Primary(primary) => (primary, None),
            };
            while let Some(postfix) = pairs.next_if(|pair| !matches!(pair.as_rule(), Rule::slash | Rule::descendants)) {
                if axis.is_some() && postfix.as_rule() != Rule::predicate {
                    let fault = syntax_error("only a predicate can follow an axis step", &postfix);
                    return Err(fault.hint("put the step in parentheses"));
                }
                self.descend(1, &postfix)?;
                step = self.postfix(step, postfix)?;
            }
            if axis.is_some_and(|axis| axis.is_reverse() && axis != Axis::Parent) {
                step = self.node(Kind::DocumentOrder(Box::new(step)));
            }
            path = Some(self.join(path, step));
        }
        self.depth = depth;
        Ok(path.unwrap_or_default())
    }

    fn join(&self, path: Option<Expr>, step: Expr) -> Expr {
        match path {
            Some(path) => self.node(Kind::Path(Box::new([path, step]))),
            None => step,
        }
    }

    fn head(&mut self, pair: Pair, first: bool) -> Result<Head> {
        let kind = match pair.as_rule() {
            Rule::named => return self.named(pair),
            Rule::name_test | Rule::type_test => return self.axis_step(Axis::Child, pair),
            Rule::attribute_step => return self.axis_step(Axis::Attribute, next(&mut pair.into_inner())),
            Rule::parent => return Ok(Head::Axis(Axis::Parent, NodeTest::Any)),
            Rule::kind_test => {
                let test = self.kind_test(pair)?;
                let axis = match test.kind() {
                    Some(NodeKind::Attribute) => Axis::Attribute,
                    Some(NodeKind::Namespace) => Axis::Namespace,
                    // XSLT 3.0 §5.5.3
                    Some(NodeKind::Document) if first && self.in_pattern_path => Axis::Itself,
                    _ => Axis::Child,
                };
                return Ok(Head::Axis(axis, test));
            }
            Rule::variable => return self.variable(pair).map(Head::Primary),
            Rule::group => return self.sequence(pair.into_inner()).map(Head::Primary),
            Rule::lookup => return self.postfix(self.node(Kind::ContextItem), pair).map(Head::Primary),
            Rule::string => Kind::String(unquote(pair.as_str()).into()),
            Rule::number => number(pair.as_str()),
            Rule::context_item => Kind::ContextItem,
            Rule::square_array => Kind::SquareArray(self.list(pair.into_inner())?),
            Rule::curly_array => Kind::CurlyArray(Box::new(self.sequence(next(&mut pair.into_inner()).into_inner())?)),
            Rule::map => {
                let mut operands = self.list(pair.into_inner())?.into_iter();
                let entries = std::iter::from_fn(|| Some([operands.next()?, operands.next()?]));
                Kind::MapConstructor(entries.collect(), self.dialect != Dialect::XPath)
            }
            _ => self.inline_function(pair)?,
        };
        Ok(Head::Primary(self.node(kind)))
    }

    fn named(&mut self, pair: Pair) -> Result<Head> {
        let mut parts = pair.into_inner();
        let name = next(&mut parts);
        let Some(tail) = parts.next() else { return self.axis_step(Axis::Child, name) };
        match tail.as_rule() {
            Rule::arguments => {
                let arguments = self.arguments(tail)?;
                self.static_call(&name, arguments).map(Head::Primary)
            }
            Rule::digits => {
                self.function_reference(&name, tail.as_str().parse().unwrap_or(usize::MAX)).map(Head::Primary)
            }
            _ => match Axis::ALL.into_iter().find(|axis| axis.name() == name.as_str()) {
                Some(axis) => self.axis_step(axis, next(&mut tail.into_inner())),
                None => Err(Fault::new("XPST0003", format!("there is no axis `{}`", name.as_str()))
                    .at(span(&name))
                    .suggest(name.as_str(), Axis::ALL.map(Axis::name))),
            },
        }
    }

    fn axis_step(&mut self, axis: Axis, test: Pair) -> Result<Head> {
        if test.as_rule() == Rule::kind_test {
            return Ok(Head::Axis(axis, self.kind_test(test)?));
        }
        let (kind, default) = match axis {
            Axis::Attribute => (NodeKind::Attribute, ""),
            Axis::Namespace => (NodeKind::Namespace, ""),
            _ => (NodeKind::Element, self.statics.default_element_namespace.as_str()),
        };
        if test.as_rule() == Rule::type_test {
            return Ok(Head::Axis(axis, self.type_test(kind, test)?));
        }
        Ok(Head::Axis(axis, NodeTest::Kind(kind, self.name_test(&test, default)?)))
    }

    fn postfix(&mut self, base: Expr, pair: Pair) -> Result<Expr> {
        let kind = match pair.as_rule() {
            Rule::predicate => {
                let in_pattern_path = std::mem::take(&mut self.in_pattern_path);
                let predicate = Predicate::new(self.sequence(pair.into_inner())?);
                self.in_pattern_path = in_pattern_path;
                Kind::Filter(Box::new(Filter { base, predicate }))
            }
            Rule::arguments => Kind::DynamicCall(Box::new((base, self.arguments(pair)?))),
            _ => {
                let key = match pair.into_inner().next() {
                    None => None,
                    Some(key) if key.as_rule() == Rule::key_name => Some(self.node(Kind::String(key.as_str().into()))),
                    Some(key) if key.as_rule() == Rule::digits => Some(self.node(number(key.as_str()))),
                    Some(key) => Some(self.sequence(key.into_inner())?),
                };
                Kind::Lookup(Box::new((base, key)))
            }
        };
        Ok(self.node(kind))
    }
}

fn number(text: &str) -> Kind {
    if text.contains(['e', 'E']) {
        let finite = text.parse().ok().filter(|value: &f64| value.is_finite());
        finite.map_or_else(|| Kind::Atomic(AtomicType::Double, "INF".into()), Kind::Double)
    } else if text.contains('.') {
        Kind::Atomic(AtomicType::Decimal, text.into())
    } else {
        text.parse().map_or_else(|_| Kind::Atomic(AtomicType::Integer, text.into()), Kind::Integer)
    }
}
