//! Attribute and text value templates (XSLT 3.0 §5.6).

use flong_sef::{Expr, Kind};

use super::parser::{self, Rule, next};
use super::{Lowering, Result};
use crate::diagnostic::Fault;

impl Lowering<'_> {
    /// An expression that gives the template's effective value as one string. With `first_item`, each enclosed
    /// expression contributes only its first item, as in XSLT 1.0.
    pub fn value_template(mut self, text: &str, first_item: bool) -> Result<Expr> {
        let mut parts = Vec::new();
        let mut fixed = String::new();
        let mut position = 0;
        while let Some(found) = text[position..].find(['{', '}']) {
            let brace = position + found;
            fixed.push_str(&text[position..brace]);
            position = brace + 1;
            if text[position..].starts_with(&text[brace..position]) {
                fixed.push_str(&text[brace..position]);
                position += 1;
            } else if text[brace..].starts_with('}') {
                let fault = Fault::new("XTSE0370", "a `}` in the value template closes nothing");
                return Err(fault.at(brace..position).hint("write a literal brace as `}}`"));
            } else {
                let (mut value, length) = self.enclosed(&text[position..]).map_err(|mut fault| {
                    fault.span = match fault.span {
                        Some(span) if fault.code != "XTSE0350" => Some(span.start + position..span.end + position),
                        _ => Some(brace..position),
                    };
                    fault
                })?;
                position += length;
                if value.is_empty() {
                    continue;
                }
                if !fixed.is_empty() {
                    parts.push(self.node(Kind::String(std::mem::take(&mut fixed).into())));
                }
                if first_item {
                    value = self.node(Kind::First(Box::new(value)));
                }
                parts.push(simple_content(value, self.node(Kind::String(" ".into()))));
            }
        }
        fixed.push_str(&text[position..]);
        if !fixed.is_empty() || parts.is_empty() {
            parts.push(self.node(Kind::String(fixed.into())));
        }
        Ok(if parts.len() == 1 { parts.swap_remove(0) } else { self.node(Kind::Concat(parts)) })
    }

    /// The expression at the start of `text`, and its length with the closing brace.
    fn enclosed(&mut self, text: &str) -> Result<(Expr, usize)> {
        // pest indexes the lines of all its input, so it is first given no more than it is likely to need.
        let short = text.find('}').map_or(text, |end| &text[..=end]);
        let mut pairs =
            parser::parse(Rule::template_part, short).or_else(|_| parser::parse(Rule::template_part, text))?;
        let part = next(&mut pairs);
        let length = part.as_str().len();
        Ok((self.outermost(part.into_inner())?, length))
    }
}

/// One string from the items of `value` (XSLT 3.0 §5.7.2).
pub(crate) fn simple_content(value: Expr, separator: Expr) -> Expr {
    let at = separator.at;
    match (value.kind, &separator.kind) {
        (Kind::Empty, Kind::String(_)) => Expr::new(Kind::String("".into()), at),
        (Kind::Text(string, _), Kind::String(_)) => *string,
        (string @ Kind::String(_), Kind::String(_)) => Expr::new(string, at),
        (kind, _) => Expr::new(Kind::SimpleContent(Box::new([Expr::new(kind, value.at), separator])), at),
    }
}
