//! Lowers operators and the `for`, `let`, `some`, `every` and `if` clauses.
//!
//! Chains of `and`, `or`, `|`, `||` and `else if` become one node each, however long they are.

use std::cell::RefCell;
use std::sync::LazyLock;

use flong_sef::{
    Arithmetic, ArithmeticOp, Call, Choose, Compare, CompareOp, Expr, For, Kind, Let, QName, SimpleMap, Slot, ns,
};
use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::parser::{Pair, Pairs, Rule, next};
use super::{Lowering, Result, syntax_error};

static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    use Rule::*;
    let infixes = [or, and, comparison, concatenate, range, additive, multiplicative, union, intersect];
    let parser = infixes.into_iter().fold(PrattParser::new(), |parser, rule| parser.op(Op::infix(rule, Assoc::Left)));
    let postfixes = [instance_of, treat, castable, cast, arrow];
    let parser = postfixes.into_iter().fold(parser, |parser, rule| parser.op(Op::postfix(rule)));
    parser.op(Op::prefix(sign)).op(Op::infix(simple_map, Assoc::Left))
});

/// A clause that still lacks the expression after it.
enum Prefix {
    If([Expr; 2]),
    Bind(Rule, Slot, Expr),
}

impl Lowering<'_> {
    /// An `ExprSingle`.
    pub(super) fn single(&mut self, pair: Pair) -> Result<Expr> {
        let (depth, mark) = (self.depth, self.frame.mark());
        self.descend(1, &pair)?;
        let result = flong_sef::with_stack(|| self.clauses(pair.into_inner()));
        self.depth = depth;
        self.frame.leave(mark);
        result
    }

    fn clauses(&mut self, mut pairs: Pairs) -> Result<Expr> {
        if pairs.len() == 1 {
            return self.path(next(&mut pairs));
        }
        let mut prefixes = Vec::new();
        while let Some(clause) = pairs.peek().filter(|pair| !matches!(pair.as_rule(), Rule::path | Rule::sign)) {
            pairs.next();
            let rule = clause.as_rule();
            let mut parts = clause.into_inner();
            while let (Some(first), Some(second)) = (parts.next(), parts.next()) {
                prefixes.push(if rule == Rule::if_clause {
                    Prefix::If([self.sequence_in_condition(first)?, self.single(second)?])
                } else {
                    self.descend(1, &first)?;
                    let value = self.single(second)?;
                    let name = self.name(&first, "")?;
                    Prefix::Bind(rule, self.frame.bind(name), value)
                });
            }
        }
        let mut body = self.operators(pairs)?;
        while let Some(prefix) = prefixes.pop() {
            body = self.node(match prefix {
                Prefix::If(last) => {
                    let mut branches = vec![last];
                    while let Some(Prefix::If(branch)) = prefixes.pop_if(|prefix| matches!(prefix, Prefix::If(_))) {
                        branches.push(branch);
                    }
                    branches.reverse();
                    Kind::Choose(Box::new(Choose { branches, otherwise: body }))
                }
                Prefix::Bind(Rule::let_clause, slot, value) => Kind::Let(Box::new(Let::new(slot, value, body))),
                Prefix::Bind(Rule::for_clause, slot, source) => Kind::For(Box::new(For { slot, source, body })),
                Prefix::Bind(Rule::some_clause, slot, source) => Kind::Some(Box::new(For { slot, source, body })),
                Prefix::Bind(_, slot, source) => Kind::Every(Box::new(For { slot, source, body })),
            });
        }
        Ok(body)
    }

    fn sequence_in_condition(&mut self, group: Pair) -> Result<Expr> {
        if group.clone().into_inner().is_empty() {
            return Err(syntax_error("the condition of `if` is missing", &group));
        }
        self.sequence(group.into_inner())
    }

    fn operators(&mut self, pairs: Pairs) -> Result<Expr> {
        if pairs.len() > 3 {
            self.check_chain(pairs.clone())?;
        }
        let this = RefCell::new(self);
        PRECEDENCE
            .map_primary(|path| this.borrow_mut().path(path))
            .map_prefix(|sign, operand| {
                let this = this.borrow();
                let (negate, backwards) = (sign.as_str() == "-", this.statics.backwards);
                Ok(this.node(Kind::Sign { negate, backwards, operand: Box::new(operand?) }))
            })
            .map_postfix(|operand, operator| this.borrow_mut().postfix_operator(operand?, operator))
            .map_infix(|left, operator, right| Ok(this.borrow().infix(left?, &operator, right?)))
            .parse(pairs)
    }

    /// Rejects operators that don't associate, and chains that would make too deep a tree.
    fn check_chain(&mut self, pairs: Pairs) -> Result<()> {
        let (mut compared, mut ranged) = (false, false);
        let (start, mut deepest, mut signs) = (self.depth, self.depth, 0);
        for pair in pairs {
            signs = if pair.as_rule() == Rule::sign { signs + 1 } else { 0 };
            let repeated = match pair.as_rule() {
                Rule::or | Rule::and => {
                    (compared, ranged, self.depth) = (false, false, start);
                    false
                }
                Rule::comparison => {
                    ranged = false;
                    std::mem::replace(&mut compared, true)
                }
                Rule::concatenate => {
                    ranged = false;
                    false
                }
                Rule::range => std::mem::replace(&mut ranged, true),
                Rule::path | Rule::union => false,
                // The Pratt parser recurses once for each sign.
                _ => self.descend(if signs > 1 { 25 } else { 1 }, &pair).map(|()| false)?,
            };
            if repeated {
                let message = format!("`{}` can't follow another such operator without parentheses", pair.as_str());
                return Err(syntax_error(message, &pair));
            }
            deepest = deepest.max(self.depth);
        }
        self.depth = deepest;
        Ok(())
    }

    fn infix(&self, mut left: Expr, operator: &Pair, right: Expr) -> Expr {
        let symbol = operator.as_str();
        let operands = match (operator.as_rule(), &mut left.kind) {
            (Rule::or, Kind::Or(operands)) | (Rule::and, Kind::And(operands)) => Some(operands),
            (Rule::union, Kind::Union(operands)) => Some(operands),
            (Rule::concatenate, Kind::Call(call)) if call.name.is(ns::FN, "concat") => Some(&mut call.args),
            _ => None,
        };
        if let Some(operands) = operands {
            operands.push(right);
            return left;
        }
        self.node(match operator.as_rule() {
            Rule::or => Kind::Or(vec![left, right]),
            Rule::and => Kind::And(vec![left, right]),
            Rule::union => Kind::Union(vec![left, right]),
            Rule::concatenate => {
                let name = QName::new("", ns::FN, "concat");
                Kind::Call(Box::new(Call::new(name, vec![left, right], self.statics.clone())))
            }
            Rule::range if self.statics.backwards => {
                Kind::Range(Box::new([left, right].map(|bound| self.node(Kind::First(Box::new(bound))))))
            }
            Rule::range => Kind::Range(Box::new([left, right])),
            Rule::intersect if symbol == "except" => Kind::Except(Box::new([left, right])),
            Rule::intersect => Kind::Intersect(Box::new([left, right])),
            Rule::simple_map => Kind::SimpleMap(Box::new(SimpleMap::new(left, right, false))),
            Rule::comparison => self.comparison(left, symbol, right),
            _ => {
                let op = match symbol {
                    "+" => ArithmeticOp::Add,
                    "-" => ArithmeticOp::Subtract,
                    "*" => ArithmeticOp::Multiply,
                    "div" => ArithmeticOp::Divide,
                    "idiv" => ArithmeticOp::IntegerDivide,
                    _ => ArithmeticOp::Modulo,
                };
                Kind::Arithmetic(Box::new(Arithmetic { op, left, right, backwards: self.statics.backwards }))
            }
        })
    }

    fn comparison(&self, left: Expr, symbol: &str, right: Expr) -> Kind {
        let op = match symbol {
            "=" | "eq" | "is" => CompareOp::Eq,
            "!=" | "ne" => CompareOp::Ne,
            "<" | "lt" | "<<" => CompareOp::Lt,
            "<=" | "le" => CompareOp::Le,
            ">" | "gt" | ">>" => CompareOp::Gt,
            _ => CompareOp::Ge,
        };
        if matches!(symbol, "is" | "<<" | ">>") {
            return Kind::NodeCompare(op, Box::new([left, right]));
        }
        let compare = Box::new(Compare { op, left, right, statics: self.statics.clone() });
        if symbol == op.keyword() { Kind::ValueCompare(compare) } else { Kind::GeneralCompare(compare) }
    }

    fn postfix_operator(&mut self, operand: Expr, operator: Pair) -> Result<Expr> {
        let rule = operator.as_rule();
        let mut parts = operator.into_inner();
        let first = next(&mut parts);
        let kind = match rule {
            Rule::instance_of => Kind::InstanceOf(Box::new((operand, self.sequence_type_of(first)?))),
            Rule::treat => Kind::Treat(Box::new((operand, self.sequence_type_of(first)?))),
            Rule::cast => self.cast(operand, &first, parts.next().is_some(), false)?,
            Rule::castable => self.cast(operand, &first, parts.next().is_some(), true)?,
            _ => {
                let mut arguments = self.arguments(next(&mut parts))?;
                arguments.insert(0, Some(operand));
                let function = match first.as_rule() {
                    Rule::name => return self.static_call(&first, arguments),
                    Rule::variable => self.variable(first)?,
                    _ => self.sequence(first.into_inner())?,
                };
                Kind::DynamicCall(Box::new((function, arguments)))
            }
        };
        Ok(self.node(kind))
    }
}
