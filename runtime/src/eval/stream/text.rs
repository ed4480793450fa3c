//! Writes a text node that is joined from streamed input in pieces, while the input is read.

use flong_atomic::Result;
use flong_sef::{Expr, Feature, Kind, Namespaces, NodeKind, Posture, QName, Strategy, ns};

use crate::construct::{ItemReceiver, Output, SimpleContent};
use crate::eval::{Context, may_construct};
use crate::input::stream::Piece;
use crate::model::{Item, Node, Receiver};

/// Shorter text is written whole, or not at all if there is an error.
const PIECE: usize = 16 << 10;

impl Context<'_> {
    #[inline]
    pub(crate) fn may_write_long_text(&self, value: &Expr, out: &Output) -> bool {
        !matches!(value.kind, Kind::String(_))
            && (self.has_open_input() || self.env.group.is_some_and(|group| group.rest.is_some()))
            && out.is_passed_on()
            && !out.takes_items()
    }

    #[inline(never)]
    pub(crate) fn write_long_text(&self, value: &Expr, is_raw: bool, out: &mut Output) -> Result<()> {
        let mut text = LongText { out, is_raw, pending: String::new() };
        self.write_string(value, &mut text)?;
        text.flush()
    }

    /// Writes the string value of an operand that is at most one item.
    fn write_string(&self, expr: &Expr, text: &mut LongText) -> Result<()> {
        match &expr.kind {
            Kind::Concat(parts) => parts.iter().try_for_each(|part| self.write_string(part, text)),
            Kind::StringValue(operand) => self.write_string(operand, text),
            Kind::Let(binding) => self.bind(binding, |cx, body| cx.write_string(body, text)),
            Kind::SimpleContent(pair) => self.write_joined(&pair[0], &self.text_of(&pair[1])?, text),
            // The separator is evaluated first, so it must not read the input.
            Kind::Call(call) if call.name.is(ns::FN, "string-join") => match &call.args[..] {
                [items] => self.write_values(items, "", text),
                [items, separator]
                    if matches!(separator.kind, Kind::String(_) | Kind::Variable(_) | Kind::Global(_)) =>
                {
                    self.write_values(items, &self.string(separator)?, text)
                }
                _ => text.add(&self.string(expr)?),
            },
            Kind::Streamed(it) if it.strategy == Strategy::Whole && it.expr.kind == Kind::ContextItem => {
                self.write_joined(expr, "", text)
            }
            _ => text.add(&self.string(expr)?),
        }
        .map_err(|error| error.at(expr.at))
    }

    /// Writes simple content (XSLT 3.0 §5.7.2).
    fn write_joined(&self, value: &Expr, separator: &str, text: &mut LongText) -> Result<()> {
        let is_one_string = match &value.kind {
            Kind::Call(call) => call.name.is(ns::FN, "string-join"),
            other => matches!(other, Kind::Concat(_) | Kind::StringValue(_)),
        };
        if is_one_string {
            return self.write_string(value, text);
        }
        let mut joined = Joined { content: SimpleContent::new(separator), text, depth: 0 };
        if !may_construct(value) {
            return self.iterate(unread(value), &mut |item| joined.item(item).map(|()| true)).map(drop);
        }
        // A copy of a node that has a type stands for its typed value, which events don't tell.
        if self.state.program.sheet.features.contains(&Feature::Schema) {
            let whole = Output::build_simple(self.forest(), joined.content, |out| self.push(value, out))?;
            return joined.text.add(&whole);
        }
        Output::pass_on(self.forest(), &mut joined, &|out| self.push(value, out))
    }

    /// Writes atomic values with a separator.
    fn write_values(&self, values: &Expr, separator: &str, text: &mut LongText) -> Result<()> {
        let mut is_first = true;
        self.iterate(values, &mut |value| {
            text.add(if std::mem::take(&mut is_first) { "" } else { separator })?;
            text.add(&value.string()?).map(|()| true)
        })
        .map(drop)
    }
}

/// An operand without the mark that has its nodes read whole, unless a walk goes on inside them.
fn unread(expr: &Expr) -> &Expr {
    match &expr.kind {
        Kind::Streamed(it) if it.strategy == Strategy::Whole && it.posture != Posture::Crawling => &it.expr,
        _ => expr,
    }
}

struct LongText<'a, 'b> {
    out: &'a mut Output<'b>,
    is_raw: bool,
    pending: String,
}

impl LongText<'_, '_> {
    fn add(&mut self, text: &str) -> Result<()> {
        // A serializer normalizes each piece by itself, and no ASCII character combines with what is before it.
        if self.pending.len() >= PIECE && (text.starts_with(|c: char| c.is_ascii()) || self.pending.len() >= 64 * PIECE)
        {
            self.flush()?;
        }
        self.pending.push_str(text);
        Ok(())
    }

    fn add_content_of(&mut self, open: &Node) -> Result<()> {
        open.each_piece(&mut |piece| match piece {
            Piece::Complete(node) if matches!(node.kind(), NodeKind::Text | NodeKind::Element) => {
                self.add(node.value())
            }
            _ => Ok(()),
        })
    }

    fn flush(&mut self) -> Result<()> {
        if self.is_raw { self.out.raw_text(&self.pending) } else { self.out.text(&self.pending) }?;
        self.pending.clear();
        Ok(())
    }
}

/// Simple content that keeps nothing but whether a separator is due.
struct Joined<'a, 'b, 'c> {
    content: SimpleContent<'a>,
    text: &'a mut LongText<'b, 'c>,
    /// The open elements.
    depth: usize,
}

impl Joined<'_, '_, '_> {
    fn begin_parent(&mut self) -> Result<()> {
        self.content.begin(false)?;
        self.text.add(&self.content.finish())
    }
}

impl ItemReceiver for Joined<'_, '_, '_> {
    fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Node(node) if node.is_open() => self.begin_parent().and_then(|()| self.text.add_content_of(node)),
            _ => self.content.item(item).and_then(|()| self.text.add(&self.content.finish())),
        }
    }
}

impl Receiver for Joined<'_, '_, '_> {
    fn start_element(&mut self, _: &QName, _: &Namespaces) -> Result<()> {
        self.depth += 1;
        if self.depth == 1 { self.begin_parent() } else { Ok(()) }
    }

    fn attribute(&mut self, _: &QName, _: &str) -> Result<()> {
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        self.depth -= 1;
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.text.add(text)
    }

    fn comment(&mut self, _: &str) -> Result<()> {
        Ok(())
    }

    fn processing_instruction(&mut self, _: &QName, _: &str) -> Result<()> {
        Ok(())
    }
}
