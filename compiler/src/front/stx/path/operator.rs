//! Literals, operators, conditions and the expressions that bind variables.

use flong_sef::stx::Op;
use flong_sef::{Arithmetic, ArithmeticOp, Choose, CompareOp, Expr, For, Kind, with_stack};

use super::{Lowering, Pair, Pairs, Result, Rule, Type, Typed, at, next};
use crate::diagnostic::Fault;
use crate::front::stx::scope::Sort;
use crate::front::xpath::unquote;

/// Keeps a SEF well within its own limit on nesting.
const MAX_DEPTH: usize = 300;

impl Lowering<'_, '_> {
    pub(super) fn lower(&mut self, mut pair: Pair) -> Result<Typed> {
        use Rule::*;
        // A level of precedence with one operand is that operand.
        while matches!(
            pair.as_rule(),
            sequence | disjunction | conjunction | comparison | range | sum | product | unary | filtered
        ) && let mut parts = pair.clone().into_inner()
            && parts.len() == 1
        {
            pair = next(&mut parts);
        }
        let outer = self.depth;
        self.deepen(&pair)?;
        let lowered = with_stack(|| self.lower_nested(pair));
        self.depth = outer;
        lowered
    }

    pub(super) fn deepen(&mut self, pair: &Pair) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            Err(at(pair, Fault::new("XPDY0130", format!("the expression is nested more than {MAX_DEPTH} deep"))))
        } else {
            Ok(())
        }
    }

    fn lower_nested(&mut self, pair: Pair) -> Result<Typed> {
        let mut parts = pair.clone().into_inner();
        let (kind, known) = match pair.as_rule() {
            Rule::number => match pair.as_str().parse::<f64>() {
                Ok(value) if value.is_finite() => (Kind::Double(value), Type::Number),
                _ => (Kind::Atomic(flong_sef::AtomicType::Double, "INF".into()), Type::Number),
            },
            Rule::string => (Kind::String(unquote(pair.as_str()).into()), Type::String),
            Rule::context => (Kind::ContextItem, Type::OptionalNode),
            Rule::variable => return self.variable(pair),
            Rule::call => return self.call(pair),
            Rule::path => return self.path(Typed(self.node(Kind::ContextItem), Type::OptionalNode), parts),
            Rule::filtered => return self.lower(next(&mut parts)).and_then(|base| self.path(base, parts)),
            Rule::parenthesized => match parts.next() {
                Some(inner) => return self.lower(inner),
                None => (Kind::Empty, Type::Any),
            },
            Rule::sequence => {
                (Kind::Sequence(parts.map(|it| Ok(self.lower(it)?.0)).collect::<Result<_>>()?), Type::Any)
            }
            Rule::disjunction => (Kind::Or(self.conditions(parts)?), Type::Boolean),
            Rule::conjunction => (Kind::And(self.conditions(parts)?), Type::Boolean),
            Rule::range => {
                let mut end = |pair| -> Result<Expr> {
                    let value = self.lower(pair)?;
                    Ok(self.builtin("stx-integer", vec![self.optional_number(value).0]))
                };
                let (from, _, to) = (next(&mut parts), next(&mut parts), next(&mut parts));
                (Kind::Range(Box::new([end(from)?, end(to)?])), Type::Any)
            }
            Rule::unary => {
                let negate =
                    parts.clone().filter(|it| it.as_rule() == Rule::sign && it.as_str() == "-").count() % 2 == 1;
                let operand = self.lower(parts.next_back().unwrap_or(pair))?;
                let Typed(operand, known) = self.optional_number(operand);
                (Kind::Sign { negate, backwards: false, operand: Box::new(operand) }, known)
            }
            Rule::conditional => {
                let test = self.lower(next(&mut parts)).map(|it| self.boolean(it))?;
                let (_, then, _, otherwise) = (next(&mut parts), next(&mut parts), next(&mut parts), next(&mut parts));
                let (branches, otherwise) = (vec![[test, self.lower(then)?.0]], self.lower(otherwise)?.0);
                (Kind::Choose(Box::new(Choose { branches, otherwise })), Type::Any)
            }
            Rule::binding => return self.binding(next(&mut parts).as_str(), parts),
            _ => return self.chain(parts),
        };
        Ok(Typed(self.node(kind), known))
    }

    fn conditions(&mut self, parts: Pairs) -> Result<Vec<Expr>> {
        parts.step_by(2).map(|operand| self.lower(operand).map(|it| self.boolean(it))).collect()
    }

    /// Comparisons and arithmetic, which group from the left.
    fn chain(&mut self, mut parts: Pairs) -> Result<Typed> {
        use {ArithmeticOp::*, CompareOp::*};
        let mut left = self.lower(next(&mut parts))?;
        while let Some(operator) = parts.next() {
            self.deepen(&operator)?;
            let right = self.lower(next(&mut parts))?;
            if let Some(op) = [Eq, Ne, Lt, Le, Gt, Ge].into_iter().find(|op| op.symbol() == operator.as_str()) {
                left = Typed(self.operation(Op::Compare(op), vec![left.0, right.0]), Type::Boolean);
                continue;
            }
            let mut all = [Add, Subtract, Multiply, Divide, IntegerDivide].into_iter();
            let op = all.find(|op| op.symbol() == operator.as_str()).unwrap_or(Modulo);
            let (Typed(first, a), Typed(second, b)) = (self.optional_number(left), self.optional_number(right));
            let result =
                self.node(Kind::Arithmetic(Box::new(Arithmetic { op, left: first, right: second, backwards: false })));
            left = match op {
                IntegerDivide => self.optional_number(Typed(result, Type::Any)),
                _ => Typed(result, if a == b { a } else { Type::OptionalNumber }),
            };
        }
        Ok(left)
    }

    /// `for`, `some` or `every`, from its next clause on.
    fn binding(&mut self, keyword: &str, mut parts: Pairs) -> Result<Typed> {
        let part = next(&mut parts);
        if part.as_rule() == Rule::body_word {
            let wanted = if keyword == "for" { "return" } else { "satisfies" };
            if part.as_str() != wanted {
                return Err(at(&part, Fault::new("XPST0003", format!("`{keyword}` goes with `{wanted}`"))));
            }
            let body = self.lower(next(&mut parts))?;
            return Ok(if keyword == "for" { body } else { Typed(self.boolean(body), Type::Boolean) });
        }
        self.deepen(&part)?;
        let mut clause = part.into_inner();
        let (name, _) = (self.name(&next(&mut next(&mut clause).into_inner()), "")?, next(&mut clause));
        let source = self.lower(next(&mut clause))?.0;
        let slot = self.scope.declare(Sort::Variable, name);
        let it = Box::new(For { slot, source, body: with_stack(|| self.binding(keyword, parts))?.0 });
        self.scope.locals.pop();
        Ok(match keyword {
            "for" => Typed(self.node(Kind::For(it)), Type::Any),
            "some" => Typed(self.node(Kind::Some(it)), Type::Boolean),
            _ => Typed(self.node(Kind::Every(it)), Type::Boolean),
        })
    }
}
