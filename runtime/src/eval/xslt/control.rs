//! Instructions that steer evaluation: `xsl:iterate`, `xsl:try`, `xsl:message` and conditional content.

use flong_atomic::{Error, Result};
use flong_sef::{Condition, ErrorField, Expr, Iterate, Message, NodeKind, QName, Slot, Try, ns};
use smallvec::SmallVec;

use crate::construct::Output;
use crate::eval::Context;
use crate::model::{Item, Sequence};

/// What the body of an `xsl:iterate` asked for as its last act.
#[derive(Default)]
pub(crate) enum Jump {
    #[default]
    Continue,
    With(SmallVec<[(Slot, Sequence); 4]>),
    Break,
}

impl Context<'_> {
    #[inline(never)]
    pub(crate) fn iteration(&self, it: &Iterate, out: &mut Output) -> Result<()> {
        for (slot, value) in &it.params {
            self.set(*slot, self.binding_value(value)?)?;
        }
        let env = self.env.for_new_focus();
        let is_complete = self.focus_on(&it.select, it.sized, |cx| {
            cx.with_env(&env).push(&it.body, out)?;
            match self.state.caches.jump.take() {
                Jump::Continue => Ok(true),
                Jump::With(params) => {
                    params.into_iter().try_for_each(|(slot, value)| self.set(slot, value)).map(|()| true)
                }
                Jump::Break => Ok(false),
            }
        })?;
        if is_complete { self.without_focus().with_env(&env).push(&it.on_completion, out) } else { Ok(()) }
    }

    pub(crate) fn next_iteration(&self, params: &[(Slot, Expr)]) -> Result<()> {
        let values =
            params.iter().map(|(slot, value)| Ok((*slot, self.binding_value(value)?))).collect::<Result<_>>()?;
        self.state.caches.jump.replace(Jump::With(values));
        Ok(())
    }

    pub(crate) fn end_iteration(&self, content: &Expr, out: &mut Output) -> Result<()> {
        self.push(content, out)?;
        self.state.caches.jump.replace(Jump::Break);
        Ok(())
    }

    /// The body's result is held until it is complete, so an error always rolls it back. Secondary results that
    /// were completed stay.
    pub(crate) fn attempt(&self, it: &Try) -> Result<Sequence> {
        self.attempt_with(it, &|expr| self.sequence(expr))
    }

    pub(crate) fn push_attempt(&self, it: &Try, out: &mut Output) -> Result<()> {
        let held = self.attempt_with(it, &|expr| self.held_for(expr, out))?;
        out.release(held)
    }

    /// The value of instructions whose result may later be released to `out`.
    fn held_for(&self, content: &Expr, out: &Output) -> Result<Sequence> {
        if !out.may_disable_escaping() {
            return self.sequence(content);
        }
        let mut held = out.hold();
        self.push(content, &mut held).map(|()| held.finish_items())
    }

    fn attempt_with(&self, it: &Try, evaluate: &dyn Fn(&Expr) -> Result<Sequence>) -> Result<Sequence> {
        evaluate(&it.body).or_else(|error| self.catch(it, error, evaluate))
    }

    /// Has `evaluate` run the `xsl:catch` for an error, if there is one.
    pub(crate) fn catch(
        &self,
        it: &Try,
        error: Error,
        evaluate: impl FnOnce(&Expr) -> Result<Sequence>,
    ) -> Result<Sequence> {
        if error.fatal {
            return Err(error);
        }
        let error = self.state.place(error);
        let Some(catch) = it.catches.iter().find(|catch| catch.errors.iter().any(|test| test.matches(&error.code)))
        else {
            return Err(error);
        };
        let place = error.place.as_ref();
        for &(field, slot) in &catch.variables {
            let value = match field {
                ErrorField::Code => error.code.clone().into(),
                ErrorField::Description => error.message.as_str().into(),
                ErrorField::Value => self.shared().error_value(&error),
                ErrorField::Module => place.map(|place| place.uri.as_str()).into(),
                ErrorField::LineNumber => place.map(|place| i64::from(place.line)).into(),
                ErrorField::ColumnNumber => place.map(|place| i64::from(place.column)).into(),
            };
            self.set(slot, value)?;
        }
        evaluate(&catch.body)
    }

    #[inline(never)]
    pub(crate) fn message(&self, it: &Message) -> Result<()> {
        let terminate = self.flag(&it.terminate, "terminate")? == Some(true);
        let code =
            self.setting(&it.error_code)?.and_then(|code| crate::functions::resolve_name(&code, &it.statics, ""));
        let code = code.unwrap_or_else(|| QName::new("err", ns::ERR, "XTMM9000"));
        let document =
            |content: &dyn Fn(&mut Output) -> Result<()>| Output::build_document(self.forest(), None, content);
        // An error in a message does not stop the transformation (XSLT 3.0 §23.1).
        let content = match self.sequence(&it.content).and_then(|items| document(&|out| write_message(&items, out))) {
            Err(error) if !error.fatal => document(&|out| out.text(&format!("the message failed: {}", error.message))),
            content => content,
        }?;
        let message = crate::host::Message { content, terminate, code };
        self.host().message(&message);
        if !terminate {
            return Ok(());
        }
        let error = Error::with_qname(message.code, message.content.value().into());
        Err(self.shared().with_value(error, message.content.into()))
    }

    /// XSLT 3.0 §8.4.1.
    pub(crate) fn where_populated(&self, content: &Expr) -> Result<Sequence> {
        Ok(self.sequence(content)?.iter().filter(|item| !is_deemed_empty(item)).cloned().collect())
    }

    #[inline(never)]
    pub(crate) fn push_where_populated(&self, content: &Expr, out: &mut Output) -> Result<()> {
        let held = self.held_for(content, out)?;
        held.iter().filter(|item| !is_deemed_empty(item)).try_for_each(|item| out.release_item(item))
    }

    /// XSLT 3.0 §8.4.4.
    #[inline(never)]
    pub(crate) fn conditional(&self, parts: &[(Condition, Expr)], out: &mut Output) -> Result<()> {
        let mut values = Vec::new();
        for (condition, expr) in parts {
            values.push(if *condition == Condition::Always { self.held_for(expr, out)? } else { Sequence::EMPTY });
            if let Condition::Bind(slot) = condition {
                self.set(*slot, self.binding_value(expr)?)?;
            }
        }
        let is_empty = values.iter().all(|value| value.iter().all(is_vacuous));
        let has_replacement = parts.iter().any(|part| part.0 == Condition::OnEmpty);
        for ((condition, expr), value) in parts.iter().zip(values) {
            match condition {
                Condition::OnEmpty if is_empty => self.push(expr, out)?,
                Condition::OnNonEmpty if !is_empty => self.push(expr, out)?,
                Condition::Always if !(is_empty && has_replacement) => out.release(value)?,
                _ => {}
            }
        }
        Ok(())
    }
}

/// What cannot be a child of a document is shown as text.
fn write_message(items: &[Item], out: &mut Output) -> Result<()> {
    items.iter().try_for_each(|item| match item {
        Item::Node(node) if matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace) => out.text(node.value()),
        Item::Map(_) | Item::Function(_) => {
            let mut format = flong_sef::OutputFormat::default();
            format.parameters.insert("method".into(), "adaptive".into());
            out.text(&crate::serialize::to_string(std::slice::from_ref(item), &format)?)
        }
        _ => out.item(item),
    })
}

pub(crate) fn is_deemed_empty(item: &Item) -> bool {
    match item {
        Item::Node(node) if matches!(node.kind(), NodeKind::Element | NodeKind::Document) => !node.has_children(),
        Item::Map(map) => map.is_empty(),
        Item::Array(array) => array.iter().all(|member| member.iter().all(is_deemed_empty)),
        _ => item.string().is_ok_and(|text| text.is_empty()),
    }
}

pub(crate) fn is_vacuous(item: &Item) -> bool {
    match item {
        Item::Node(node) if node.kind() == NodeKind::Document => !node.has_children(),
        Item::Node(node) => node.kind() == NodeKind::Text && node.value().is_empty(),
        Item::Atomic(value) => value.to_str().is_empty(),
        Item::Array(array) => array.iter().all(|member| member.iter().all(is_vacuous)),
        _ => false,
    }
}
