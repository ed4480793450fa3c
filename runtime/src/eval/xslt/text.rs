//! Builds strings: concatenation and simple content.

use flong_atomic::limits::append;
use flong_atomic::{Atomic, Result, Str};
use flong_sef::{Expr, Kind, NodeKind};

use crate::construct::Output;
use crate::eval::{Context, Sink, may_construct};
use crate::model::{Item, Sequence};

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

/// Joins strings, and copies nothing while there is only one.
#[derive(Default)]
struct Joiner {
    first: Str,
    buffer: String,
}

impl Joiner {
    #[inline]
    fn add(&mut self, text: Str) -> Result<()> {
        if self.buffer.is_empty() && self.first.is_empty() {
            self.first = text;
            return Ok(());
        }
        self.add_str(&text)
    }

    #[inline]
    fn add_str(&mut self, text: &str) -> Result<()> {
        if self.buffer.is_empty() && !text.is_empty() {
            let first = std::mem::take(&mut self.first);
            if first.len() > 64 {
                self.buffer = first.into_string();
            } else {
                self.buffer = String::with_capacity(64 + text.len());
                self.buffer.push_str(&first);
            }
        }
        append(&mut self.buffer, text)
    }

    #[inline]
    fn finish(self) -> Str {
        if self.buffer.is_empty() { self.first } else { self.buffer.into() }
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
        if let Kind::First(operand) = &value.kind {
            return match self.item(operand)? {
                Some(Item::Node(node)) if !node.tree.is_typed() => Ok(node.string()),
                Some(item @ (Item::Array(_) | Item::Node(_))) => self.join_items(separator, |sink| sink(&item)),
                first => {
                    Ok(Sequence::from(first).into_atomic("simple content")?.map(Atomic::into_str).unwrap_or_default())
                }
            };
        }
        if !may_construct(value) {
            return self.join_items(separator, |sink| self.iterate(value, sink));
        }
        self.with_text(separator, |separator| {
            let mut out = Output::simple(self.forest(), separator);
            self.push(value, &mut out)?;
            Ok(out.finish_text().into())
        })
    }

    fn join_items(&self, separator: &Expr, items: impl FnOnce(Sink) -> Result<bool>) -> Result<Str> {
        self.with_text(separator, |separator| {
            let mut joined = Joiner::default();
            // Whether the last item was a text node, once there has been one.
            let mut after_text = None;
            let mut add = |text: Str, is_text: bool| {
                if after_text.replace(is_text).is_some_and(|after_text| !(after_text && is_text)) {
                    joined.add_str(separator)?;
                }
                joined.add(text).map(|()| true)
            };
            items(&mut |item| match item {
                Item::Node(node) if node.kind() == NodeKind::Text => {
                    Ok(node.value().is_empty() || add(node.string(), true)?)
                }
                Item::Node(node) if !node.tree.is_typed() => add(node.string(), false),
                _ => item.atomize(|value| add(value.to_str(), false)),
            })?;
            Ok(joined.finish())
        })
    }
}
