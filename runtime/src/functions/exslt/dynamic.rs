//! EXSLT Dynamic, and the like functions of Saxon 6. The expressions are compiled through the host's hook.
//!
//! The compiler turns each static call into one of `flong:dynamic`, which also gets the local variables and the
//! current item. The functions under their own names serve dynamic calls, which have neither.

use std::cell::RefCell;

use flong_atomic::{Atomic, Result, Str, chars, err, write_double_plain};
use flong_sef::{Expr, GlobalId, QName, SequenceType, Signature, ns};
use foldhash::HashSet;

use super::Elements;
use super::math::{extreme, number};
use crate::eval::program::Expression;
use crate::eval::{Context, Frame};
use crate::functions::properties::{EFFECTS, ENVIRONMENT, EVALUATES, FOCUS, Properties, XSLT_CONTEXT};
use crate::functions::{Site, resolve_name};
use crate::host::compile::current_variable;
use crate::model::{Array, Function, Item, Sequence};

const ANYTHING: Properties = FOCUS.and(ENVIRONMENT).and(XSLT_CONTEXT).and(EFFECTS).and(EVALUATES);

/// The index of the first variable among the arguments of `flong:dynamic`.
const FIRST_VARIABLE: usize = 5;

functions! {
    #[signature(
        "flong:dynamic($function as xs:string, $nodes as node()*, $expression as item()*, $current as item()*, \
         $names as array(*), $values as item()* := absent, ...) as item()*",
        ANYTHING
    )]
    fn dynamic(site: Site, function: Str, nodes: Sequence, text: Sequence, current: Sequence, names: Array) -> Result<Sequence> {
        let values = site.call.args.get(FIRST_VARIABLE..).unwrap_or_default();
        run(site, &function, nodes, text, Scope { current, names: &names, values })
    }

    #[signature("flong:current-if-any() as item()?", CONTEXT_ITEM)]
    fn current_if_any(site: Site) -> Option<Item> {
        site.focus.cloned()
    }

    #[signature("dyn:evaluate($expression as item()*) as item()*", ANYTHING)]
    fn evaluate(site: Site, text: Sequence) -> Result<Sequence> {
        run_alone(site, Sequence::EMPTY, text)
    }

    #[signature("dyn:map($nodes as node()*, $expression as item()*) as node()*", ANYTHING)]
    fn map(site: Site, nodes: Sequence, text: Sequence) -> Result<Sequence> {
        run_alone(site, nodes, text)
    }

    #[signature("dyn:closure($nodes as node()*, $expression as item()*) as node()*", ANYTHING)]
    fn closure(site: Site, nodes: Sequence, text: Sequence) -> Result<Sequence> {
        run_alone(site, nodes, text)
    }

    #[signature("dyn:sum($nodes as node()*, $expression as item()*) as xs:double", ANYTHING)]
    fn sum(site: Site, nodes: Sequence, text: Sequence) -> Result<Sequence> {
        run_alone(site, nodes, text)
    }

    #[signature("dyn:min($nodes as node()*, $expression as item()*) as xs:double", ANYTHING)]
    fn min(site: Site, nodes: Sequence, text: Sequence) -> Result<Sequence> {
        run_alone(site, nodes, text)
    }

    #[signature("dyn:max($nodes as node()*, $expression as item()*) as xs:double", ANYTHING)]
    fn max(site: Site, nodes: Sequence, text: Sequence) -> Result<Sequence> {
        run_alone(site, nodes, text)
    }

    #[signature("saxon:evaluate($expression as item()*) as item()*", ANYTHING)]
    fn saxon_evaluate(site: Site, text: Sequence) -> Result<Sequence> {
        run_alone(site, Sequence::EMPTY, text)
    }

    /// An opaque value for `saxon:eval`: a function that gives the expression's text.
    #[signature("saxon:expression($expression as xs:string?) as item()", ENVIRONMENT.and(EVALUATES))]
    fn expression(text: Str) -> Function {
        let signature = Signature { params: Vec::new(), result: SequenceType::ANY };
        Function::native(None, signature, move |_| Ok(text.clone().into()))
    }

    #[signature("saxon:eval($expression as item()*) as item()*", ANYTHING)]
    fn eval(site: Site, stored: Sequence) -> Result<Sequence> {
        run_alone(site, Sequence::EMPTY, stored)
    }
}

/// What an expression sees of the place where it is evaluated, besides the focus.
struct Scope<'a> {
    current: Sequence,
    /// The names of the local variables, innermost first, and what reads each.
    names: &'a [Sequence],
    values: &'a [Expr],
}

fn run_alone(site: Site, nodes: Sequence, text: Sequence) -> Result<Sequence> {
    run(
        site,
        site.call.name.local(),
        nodes,
        text,
        Scope { current: site.focus.cloned().into(), names: &[], values: &[] },
    )
}

fn run(site: Site, function: &str, nodes: Sequence, text: Sequence, scope: Scope) -> Result<Sequence> {
    let text = match text.into_first() {
        Some(stored @ Item::Function(_)) if function == "eval" => stored.call(&mut [])?.into_first(),
        _ if function == "eval" => return Err(err!(XPTY0004, "saxon:eval() needs a value of saxon:expression()")),
        text => text,
    };
    let text = text.map(|item| item.string()).transpose()?.unwrap_or_default();
    let Some(mut target) = Target::new(site, &text, scope)? else {
        return Ok(if matches!(function, "sum" | "min" | "max") { f64::NAN.into() } else { Sequence::EMPTY });
    };
    let nodes = nodes.in_document_order();
    let first_number = |value: &Sequence| Item::from(value.first().map_or(f64::NAN, number));
    let numbers = |values: Vec<Sequence>| values.iter().map(first_number).collect::<Vec<_>>();
    Ok(match function {
        "map" => as_nodes(site, target.for_each(site, &nodes, false)?)?,
        "closure" => target.closure(site, nodes)?,
        "sum" => numbers(target.for_each(site, &nodes, false)?).iter().fold(0.0, |sum, it| sum + number(it)).into(),
        "min" => extreme(&numbers(target.for_each(site, &nodes, false)?), f64::min).into(),
        "max" => extreme(&numbers(target.for_each(site, &nodes, false)?), f64::max).into(),
        _ => target.value(&site)?,
    })
}

/// The expressions that have been reported as invalid.
#[derive(Default)]
struct Reported(RefCell<HashSet<Str>>);

/// A compiled expression, with the values of its variables. The first is the current item.
struct Target {
    code: Expression,
    values: Vec<Sequence>,
}

impl Target {
    /// `None` if the expression is not valid, which EXSLT does not make an error.
    fn new(site: Site, text: &Str, scope: Scope) -> Result<Option<Target>> {
        site.shared().compiler("dyn:evaluate", "XTDE3175")?;
        if chars::trim(text).is_empty() {
            return Ok(None);
        }
        let (mut names, mut values) = (vec![current_variable()], vec![scope.current]);
        for after_dollar in text.split('$').skip(1) {
            let written = after_dollar.trim_start().split(|c| !chars::is_name_char(c)).next();
            let name = resolve_name(written.unwrap_or_default(), &site.call.statics, "");
            let Some(name) = name.filter(|name| !names.contains(name)) else { continue };
            let is_named = |known: &Sequence| matches!(&**known, [Item::Atomic(Atomic::QName(it))] if *it == name);
            if let Some((_, variable)) = scope.names.iter().zip(scope.values).find(|it| is_named(it.0)) {
                values.push(site.sequence(variable)?);
            } else if let Some(id) = site.state.program.sheet.globals.iter().rposition(|it| it.name == name) {
                values.push(site.state.global(GlobalId(id as u32))?.borrow().clone().unwrap_or_default());
            } else {
                continue;
            }
            names.push(name);
        }
        match site.compiled(text.to_string(), site.call.statics.clone(), names, true) {
            Ok(code) => Ok(Some(Target { code, values })),
            Err(error) if error.code() == "XTDE3160" => {
                if site.shared().cache::<Reported>().0.borrow_mut().insert(text.compact()) {
                    site.host().warning(&format!("a dynamic expression is ignored: {}", error.message));
                }
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    fn value(&self, cx: &Context) -> Result<Sequence> {
        let frame = Frame::with_arguments(&self.code.0, &mut self.values.clone());
        cx.shared().nested(|| cx.with_frame(&frame).sequence(&self.code.0.expr)).map_err(|mut error| {
            error.location = None;
            error
        })
    }

    fn for_each(&mut self, site: Site, nodes: &[Item], sets_current: bool) -> Result<Vec<Sequence>> {
        let mut results = Vec::with_capacity(nodes.len());
        for (node, position) in nodes.iter().zip(1..) {
            if sets_current {
                self.values[0] = node.clone().into();
            }
            results.push(self.value(&site.with_focus(node, position, nodes.len()))?);
        }
        Ok(results)
    }

    fn closure(&mut self, site: Site, mut nodes: Sequence) -> Result<Sequence> {
        let (mut seen, mut all) = (HashSet::default(), Sequence::EMPTY);
        while !nodes.is_empty() {
            let mut found = Sequence::EMPTY;
            for item in self.for_each(site, &nodes, true)?.iter().flat_map(|value| value.iter()) {
                let Item::Node(node) = item else { return Ok(Sequence::EMPTY) };
                if seen.insert((node.tree.order, node.index, node.namespace)) {
                    found.push(item.clone());
                }
            }
            nodes = found.in_document_order();
            all.append(nodes.clone());
        }
        Ok(all.in_document_order())
    }
}

/// The nodes among the values, and an element for each other item.
fn as_nodes(site: Site, values: Vec<Sequence>) -> Result<Sequence> {
    let (mut nodes, mut elements) = (Sequence::EMPTY, Elements::new(site));
    for item in values.iter().flat_map(|value| value.iter()) {
        let mut text = String::new();
        let local = match item {
            Item::Node(_) => {
                nodes.push(item.clone());
                continue;
            }
            Item::Atomic(Atomic::Boolean(value)) => {
                text.push_str(if *value { "true" } else { "" });
                "boolean"
            }
            Item::Atomic(value) if value.is_numeric() => {
                write_double_plain(value.to_double().clamp(f64::MIN, f64::MAX), &mut text);
                "number"
            }
            _ => {
                text.push_str(&item.string()?);
                "string"
            }
        };
        elements.add(&QName::new("exsl", ns::EXSL, local), &text);
    }
    nodes.append(elements.finish()?);
    Ok(nodes.in_document_order())
}
