//! The item that a body runs for, the templates that are active there, and the choice among them.

use std::fmt::Display;
use std::iter::successors;

use flong_runtime::sef::{Coercion, with_stack};
use flong_runtime::{FromValue, Item, NodeKind, Sequence, coerce};

use crate::script::Run;
use crate::{OpenElement, Result};

/// How deep templates and methods may call each other.
const MAX_DEPTH: u32 = 10_000;

type Body<'a> = dyn Fn(&Context) -> Result<()> + 'a;

/// Gives a closure the type of a body.
#[doc(hidden)]
pub fn body<F: Fn(&Context) -> Result<()>>(closure: F) -> F {
    closure
}

/// A template or a method that is active.
struct Active<'a> {
    /// For a template, the function that tells which of it and its neighbors match.
    group: Option<usize>,
    /// Bodies are numbered in the order of the script.
    number: usize,
    body: &'a Body<'a>,
    outer: Option<&'a Active<'a>>,
}

impl<'a> Active<'a> {
    /// The template before it in its block.
    fn neighbor(&self) -> Option<&'a Active<'a>> {
        let template = successors(self.outer, |it| it.outer).find(|it| it.group.is_some());
        template.filter(|it| it.group == self.group && it.number < self.number)
    }
}

/// What the code of a script has by the name of `cx`.
pub struct Context<'a> {
    run: &'a Run,
    item: &'a Item,
    position: usize,
    size: usize,
    /// The template that this context adds to those of `outer`.
    own: Option<Active<'a>>,
    outer: Option<&'a Active<'a>>,
}

fn numbers(found: &Sequence) -> impl Iterator<Item = usize> {
    found.iter().filter_map(|item| item.as_atomic()?.to_i64()?.try_into().ok())
}

impl<'a> Context<'a> {
    pub(crate) fn new(run: &'a Run, item: &'a Item) -> Self {
        Context { run, item, position: 1, size: 1, own: None, outer: None }
    }

    /// The item that the template or the method runs for.
    pub fn item(&self) -> &'a Item {
        self.item
    }

    /// Its position among the items that were selected, from 1.
    pub fn position(&self) -> usize {
        self.position
    }

    /// The number of the items that were selected.
    pub fn last(&self) -> usize {
        self.size
    }

    /// Writes text to the result.
    pub fn write(&self, text: impl Display) -> Result<()> {
        let text = text.to_string();
        self.run.output.borrow_mut().text(&text)
    }

    fn innermost(&self) -> Option<&Active<'_>> {
        self.own.as_ref().or(self.outer)
    }

    fn with<'b>(&'b self, group: Option<usize>, number: usize, body: &'b Body<'b>) -> Context<'b> {
        Context { own: Some(Active { group, number, body, outer: self.innermost() }), ..*self }
    }

    /// Runs `visit` for each item, with that as the context item.
    fn each(&self, items: &[Item], visit: impl Fn(&Context) -> Result<()>) -> Result<()> {
        let (depth, outer) = (self.run.depth.get(), self.innermost());
        if depth >= MAX_DEPTH {
            let message = format!("templates and methods nest more than {MAX_DEPTH} deep");
            return Err(flong_runtime::Error::new("FLNG0002", message).into());
        }
        let (run, size) = (self.run, items.len());
        let visit = |(item, position)| visit(&Context { run, item, position, size, own: None, outer });
        run.depth.set(depth + 1);
        let outcome = with_stack(|| items.iter().zip(1..).try_for_each(visit));
        run.depth.set(depth);
        outcome
    }

    /// The best template of the innermost block that has one for the item.
    fn best_template(&self) -> Result<Option<&Active<'_>>> {
        let mut next = self.innermost();
        while let Some(latest) = next {
            let block = || successors(Some(latest), |it| it.neighbor());
            if let Some(group) = latest.group {
                let matching = self.run.evaluate(group, self.item)?;
                if let Some(best) = numbers(&matching).find_map(|number| block().find(|it| it.number == number)) {
                    return Ok(Some(best));
                }
            }
            next = block().last().and_then(|first| first.outer);
        }
        Ok(None)
    }
}

/// What the markup of a script is translated into. Functions and names are given by their numbers.
#[doc(hidden)]
impl<'a> Context<'a> {
    pub fn with_rule<'b>(&'b self, group: usize, number: usize, body: &'b Body<'b>) -> Context<'b> {
        self.with(Some(group), number, body)
    }

    pub fn with_method<'b>(&'b self, number: usize, body: &'b Body<'b>) -> Context<'b> {
        self.with(None, number, body)
    }

    /// Applies the best template to the item, or else XSLT's built-in rule.
    pub fn start(&self) -> Result<()> {
        if let Some(template) = self.best_template()? {
            return (template.body)(self);
        }
        match self.item.as_node().map(|node| node.kind()) {
            Some(NodeKind::Document | NodeKind::Element) => self.apply_templates(None),
            Some(NodeKind::Text | NodeKind::Attribute) | None => self.write(self.item.string()?),
            Some(_) => Ok(()),
        }
    }

    pub fn apply_templates(&self, select: Option<usize>) -> Result<()> {
        let items = match (select, self.item) {
            (Some(function), item) => self.run.evaluate(function, item)?,
            (None, Item::Node(node)) => node.children().collect(),
            (None, other) => {
                let message = format!("soxt:apply-templates needs a node as its context item, not {other:?}");
                return Err(flong_runtime::Error::new("XTTE0510", message).into());
            }
        };
        self.each(&items, |cx| cx.start())
    }

    pub fn call_method(&self, dispatch: usize, select: Option<usize>) -> Result<()> {
        let call = |cx: &Context| {
            let number = numbers(&cx.run.evaluate(dispatch, cx.item)?).next();
            let method = successors(cx.innermost(), |it| it.outer).find(|it| Some(it.number) == number);
            (method.ok_or("a method is called from a soxt:init that comes before it")?.body)(cx)
        };
        let items = match select {
            Some(function) => self.run.evaluate(function, self.item)?,
            None => self.item.clone().into(),
        };
        self.each(&items, call)
    }

    pub fn text(&self, function: usize) -> Result<String> {
        let node = self.run.evaluate(function, self.item)?.into_first();
        Ok(node.map(|node| node.string()).transpose()?.map(|text| text.to_string()).unwrap_or_default())
    }

    #[track_caller]
    pub fn value<T: FromValue>(&self, function: usize) -> Result<T> {
        let role = format!("the soxt:value on line {}", std::panic::Location::caller().line());
        let coercion = Coercion::new(T::sequence_type(), "XPTY0004", role.clone());
        let value = T::from_value(coerce(self.run.evaluate(function, self.item)?, &coercion)?);
        Ok(value.map_err(|wanted| flong_runtime::Error::new("XPTY0004", format!("{role} must be {wanted}")))?)
    }

    pub fn element(&self, name: usize, attributes: &[(usize, &[&dyn Display])]) -> Result<OpenElement<'a>> {
        let joined = |parts: &[&dyn Display]| parts.iter().map(ToString::to_string).collect();
        let attributes: Vec<_> = attributes.iter().map(|(name, parts)| (*name, joined(parts))).collect();
        self.run.output.borrow_mut().start_element(name, &attributes)?;
        Ok(OpenElement(&self.run.output))
    }
}
