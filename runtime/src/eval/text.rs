//! Builds strings: concatenation and simple content.

use flong_atomic::{Result, Str, err};
use flong_sef::{Expr, Kind, NodeKind};

use super::{Context, may_construct};
use crate::Item;
use crate::output::Output;

/// Appends, within the limit on the length of a string.
#[inline]
pub(crate) fn append(buffer: &mut String, text: &str) -> Result<()> {
    if buffer.len() + text.len() > Str::MAX_LEN {
        return Err(err!(XPDY0130, "a string is limited to 2 GiB"));
    }
    buffer.push_str(text);
    Ok(())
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
    pub(super) fn with_text<R>(&self, expr: &Expr, reader: impl FnOnce(&str) -> Result<R>) -> Result<R> {
        let computed;
        reader(match (&expr.kind, self.focus) {
            (Kind::String(text), _) => text,
            (Kind::ContextItem, Some(Item::Node(node))) => node.value(),
            _ => {
                computed = self.string(expr)?;
                &computed
            }
        })
    }

    /// XSLT 3.0 §5.7.2.
    pub(super) fn simple_content(&self, value: &Expr, separator: &Expr) -> Result<Str> {
        self.with_text(separator, |separator| {
            if may_construct(value) {
                let mut out = Output::simple(self.forest(), separator);
                self.push(value, &mut out)?;
                return Ok(out.finish_text().into());
            }
            let mut joined = Joiner::default();
            // Whether the last item was a text node, once there has been one.
            let mut after_text = None;
            let mut add = |text: Str, is_text: bool| {
                if after_text.replace(is_text).is_some_and(|after_text| !(after_text && is_text)) {
                    joined.add_str(separator)?;
                }
                joined.add(text).map(|()| true)
            };
            self.iterate(value, &mut |item| match item {
                Item::Node(node) if node.kind() != NodeKind::Text => add(node.string(), false),
                Item::Node(node) => Ok(node.value().is_empty() || add(node.string(), true)?),
                _ => item.atomize(|value| add(value.to_str(), false)),
            })?;
            Ok(joined.finish())
        })
    }
}
