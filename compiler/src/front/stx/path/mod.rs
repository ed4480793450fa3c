//! STXPath (STX §6), lowered to the ordinary expression tree, with STX's conversions wherever a type is not certain.

mod function;
mod operator;
mod step;

use flong_sef::stx::Op;
use flong_sef::{Expr, Kind, QName};
use pest::Parser;

pub(super) use self::step::Alternative;

use super::scope::{Scope, Sort, node, operation};
use super::syntax::{Attributes, bad_name};
use crate::diagnostic::Fault;
use crate::front::names;
use crate::front::xpath::syntax_fault;
use crate::front::xslt::Element;

#[derive(pest_derive::Parser)]
#[grammar = "front/stx/path/grammar.pest"]
struct Grammar;

type Pair<'i> = pest::iterators::Pair<'i, Rule>;
type Pairs<'i> = pest::iterators::Pairs<'i, Rule>;
type Result<T> = std::result::Result<T, Fault>;

/// What is certain of a value. All but the last two have at most one item.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    String,
    Number,
    Boolean,
    OptionalNumber,
    OptionalNode,
    Nodes,
    Any,
}

struct Typed(Expr, Type);

/// Lowers the expressions of one element.
struct Lowering<'l, 'a> {
    scope: &'l mut Scope<'a>,
    element: &'l Element,
    depth: usize,
}

fn parse(rule: Rule, text: &str) -> Result<Pairs<'_>> {
    let sort = if rule == Rule::pattern { "pattern" } else { "expression" };
    flong_sef::with_stack(|| Grammar::parse(rule, text))
        .map_err(|it| syntax_fault(&it, sort, rule == Rule::enclosed, text))
}

/// The next pair, where the grammar guarantees one.
fn next<'i>(pairs: &mut Pairs<'i>) -> Pair<'i> {
    pairs.next().expect("the grammar requires this part")
}

fn at(pair: &Pair, fault: Fault) -> Fault {
    let start = pair.as_span().start();
    fault.at(start..start + pair.as_str().trim_end().len())
}

/// Each of these reads an attribute, and reports what is wrong with it. `None` means that it is not there.
impl<'a> Scope<'a> {
    fn lower<T>(
        &mut self,
        element: &Element,
        attribute: &str,
        lower: impl FnOnce(&mut Lowering<'_, 'a>, &str) -> Result<T>,
    ) -> Option<T> {
        let (text, locals) = (element.value(attribute)?, self.locals.len());
        let lowered = lower(&mut Lowering { scope: self, element, depth: 0 }, text);
        self.locals.truncate(locals);
        lowered.map_err(|fault| self.sheet.report(element, attribute, fault)).ok()
    }

    pub fn expression(&mut self, element: &Element, attribute: &str) -> Option<Expr> {
        self.lower(element, attribute, |it, text| Ok(it.whole(text)?.0))
    }

    pub fn string(&mut self, element: &Element, attribute: &str) -> Option<Expr> {
        self.lower(element, attribute, |it, text| it.whole(text).map(|value| it.string(value)))
    }

    /// The string value of an expression that is a part of an attribute.
    pub fn string_within(&mut self, element: &Element, attribute: &str, part: &str) -> Option<Expr> {
        self.lower(element, attribute, |it, _| {
            it.whole(part).map(|value| it.string(value)).map_err(|fault| Fault { span: None, ..fault })
        })
    }

    /// As in Joost, a space comes before a hyphen at the start of a comment.
    pub fn comment_text(&mut self, element: &Element, text: Expr) -> Expr {
        let it = Lowering { scope: self, element, depth: 0 };
        it.builtin("replace", vec![text, it.node(Kind::String("^-".into())), it.node(Kind::String(" -".into()))])
    }

    pub fn test(&mut self, element: &Element) -> Expr {
        self.lower(element, "test", |it, text| it.whole(text).map(|value| it.boolean(value))).unwrap_or_default()
    }

    /// The strings of all the items of `select`, as one.
    pub fn joined(&mut self, element: &Element, separator: Expr) -> Option<Expr> {
        self.lower(element, "select", |it, text| {
            Ok(match it.whole(text)? {
                Typed(items, Type::Nodes | Type::Any) => {
                    it.builtin("string-join", vec![it.builtin("stx-strings", vec![items]), separator])
                }
                single => it.string(single),
            })
        })
    }

    /// An attribute value template.
    pub fn template(&mut self, element: &Element, attribute: &str) -> Option<Expr> {
        self.lower(element, attribute, |it, text| it.value_template(text))
    }

    /// The same for any attribute of a literal element.
    pub fn literal_template(&mut self, element: &Element, attribute: &crate::front::xslt::Attribute) -> Expr {
        let lowered = Lowering { scope: self, element, depth: 0 }.value_template(&attribute.value);
        lowered.map_err(|fault| self.sheet.session.report_in(element, attribute, fault)).unwrap_or_default()
    }

    /// The alternatives of a pattern.
    pub fn alternatives(&mut self, element: &Element, attribute: &str) -> Vec<Alternative> {
        let lower = |it: &mut Lowering, text: &str| {
            parse(Rule::pattern, text)?
                .filter(|pair| pair.as_rule() == Rule::path)
                .map(|path| it.alternative(path))
                .collect()
        };
        self.lower(element, attribute, lower).unwrap_or_default()
    }

    /// Whether the current node matches a pattern.
    pub fn matches(&mut self, element: &Element, attribute: &str) -> Option<Expr> {
        element.value(attribute)?;
        let tests = self.alternatives(element, attribute).into_iter().map(|alternative| alternative.whole);
        Some(node(element, Kind::Or(tests.collect())))
    }
}

impl Lowering<'_, '_> {
    fn node(&self, kind: Kind) -> Expr {
        node(self.element, kind)
    }

    fn operation(&self, op: Op, operands: Vec<Expr>) -> Expr {
        operation(self.element, op, operands)
    }

    fn whole(&mut self, text: &str) -> Result<Typed> {
        self.lower(next(&mut parse(Rule::expression, text)?))
    }

    fn string(&self, Typed(expr, known): Typed) -> Expr {
        if known == Type::String { expr } else { self.operation(Op::String, vec![expr]) }
    }

    fn number(&self, Typed(expr, known): Typed) -> Expr {
        if known == Type::Number { expr } else { self.operation(Op::Number, vec![expr]) }
    }

    fn optional_number(&self, Typed(expr, known): Typed) -> Typed {
        match known {
            Type::Number | Type::OptionalNumber => Typed(expr, known),
            _ => Typed(self.operation(Op::OptionalNumber, vec![expr]), Type::OptionalNumber),
        }
    }

    fn boolean(&self, Typed(expr, known): Typed) -> Expr {
        match known {
            Type::Boolean => expr,
            Type::OptionalNode | Type::Nodes => self.node(Kind::Exists(Box::new(expr))),
            _ => self.operation(Op::Boolean, vec![expr]),
        }
    }

    fn name(&self, name: &Pair, default: &str) -> Result<QName> {
        names::resolve(name.as_str(), &self.element.namespaces, default)
            .map_err(|bad| at(name, bad_name(name.as_str(), bad)))
    }

    fn variable(&self, reference: Pair) -> Result<Typed> {
        let name = self.name(&next(&mut reference.clone().into_inner()), "")?;
        let variable = self.scope.find(Sort::Variable, &name).map_err(|fault| at(&reference, fault))?;
        Ok(Typed(self.node(variable), Type::Any))
    }

    /// STX §2.6.
    fn value_template(&mut self, text: &str) -> Result<Expr> {
        let (mut parts, mut fixed, mut rest) = (Vec::new(), String::new(), text);
        while let Some(brace) = rest.find(['{', '}']) {
            let (before, mark, after) = (&rest[..brace], &rest[brace..=brace], &rest[brace + 1..]);
            let offset = text.len() - after.len();
            fixed.push_str(before);
            if let Some(after) = after.strip_prefix(mark) {
                fixed.push_str(mark);
                rest = after;
                continue;
            } else if mark == "}" {
                let fault = Fault::new("XTSE0370", "a `}` in the value template closes nothing");
                return Err(fault.at(offset - 1..offset).hint("write a literal brace as `}}`"));
            }
            let moved = |fault: Fault| Fault { span: fault.span.map(|it| it.start + offset..it.end + offset), ..fault };
            let enclosed = next(&mut parse(Rule::enclosed, after).map_err(moved)?);
            rest = &after[enclosed.as_span().end()..];
            let value = self.lower(next(&mut enclosed.into_inner())).map_err(moved)?;
            parts.extend((!fixed.is_empty()).then(|| self.node(Kind::String(std::mem::take(&mut fixed).into()))));
            parts.push(self.string(value));
        }
        fixed.push_str(rest);
        parts.extend((!fixed.is_empty() || parts.is_empty()).then(|| self.node(Kind::String(fixed.into()))));
        Ok(if parts.len() == 1 { parts.swap_remove(0) } else { self.node(Kind::Concat(parts)) })
    }
}
