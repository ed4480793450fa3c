//! Evaluates what gives a string: concatenation and simple content.

use flong_atomic::{Result, Str};
use flong_sef::{Expr, Kind};

use crate::construct::{Joiner, Output, SimpleContent};
use crate::eval::{Context, may_construct};
use crate::model::Item;

/// A string that is only read.
pub(crate) enum Text<'a> {
    Borrowed(&'a str),
    Computed(Str),
}

impl std::ops::Deref for Text<'_> {
    type Target = str;
    #[inline]
    fn deref(&self) -> &str {
        match self {
            Text::Borrowed(text) => text,
            Text::Computed(text) => text,
        }
    }
}

impl Context<'_> {
    /// Joins the string values of operands that are each at most one item.
    #[inline(never)]
    pub fn concat(&self, parts: &[Expr]) -> Result<Str> {
        let mut joined = Joiner::default();
        for part in parts {
            match &part.kind {
                Kind::String(text) => joined.add_str(text)?,
                _ => joined.add(self.string(part)?)?,
            }
        }
        Ok(joined.finish())
    }

    /// Lends `reader` the string value of an operand that is at most one item.
    #[inline]
    pub(crate) fn with_text<R>(&self, expr: &Expr, reader: impl FnOnce(&str) -> Result<R>) -> Result<R> {
        reader(&self.text_of(expr)?)
    }

    /// The string value of the first item, borrowed from the stylesheet or the context node's tree if it is there.
    #[inline]
    pub fn text_of<'e>(&'e self, expr: &'e Expr) -> Result<Text<'e>> {
        let expr = if let Kind::StringValue(operand) = &expr.kind { operand } else { expr };
        Ok(match (&expr.kind, self.focus) {
            (Kind::String(text), _) => Text::Borrowed(text),
            (Kind::ContextItem, Some(Item::Node(node))) => Text::Borrowed(node.value()),
            _ => Text::Computed(self.string(expr)?),
        })
    }

    /// XSLT 3.0 §5.7.2.
    #[inline(never)]
    pub(crate) fn simple_content(&self, value: &Expr, separator: &Expr) -> Result<Str> {
        // One node or value is its own simple content.
        let first = match &value.kind {
            Kind::First(operand) if self.short_cuts() => match self.item(operand)? {
                None => return Ok(Str::default()),
                Some(Item::Node(node)) if !node.tree.is_typed() => return Ok(node.string()),
                Some(Item::Atomic(value)) => return Ok(value.into_str()),
                other => other,
            },
            _ => None,
        };
        let separator = self.text_of(separator)?;
        let mut content = SimpleContent::new(&separator);
        match first {
            Some(item) => content.item(&item)?,
            None if may_construct(value) => {
                return Output::build_simple(self.forest(), content, |out| self.push(value, out));
            }
            None => drop(self.iterate(value, &mut |item| content.item(item).map(|()| true))?),
        }
        Ok(content.finish())
    }
}
