//! `xsl:where-populated`, `xsl:on-empty` and `xsl:on-non-empty`, which hold output back only until it is known not
//! to be empty (XSLT 3.0 §8.4).

use flong_atomic::Result;
use flong_sef::{Condition, Expr, Kind, Namespaces, NodeKind, QName};

use crate::construct::{CopySite, Output};
use crate::eval::Context;
use crate::eval::xslt::control::{is_deemed_empty, is_vacuous};
use crate::model::{Item, Receiver};

/// What comes before the first item that counts.
enum Waiting<'e> {
    Vacuous(Item),
    OnNonEmpty(&'e Expr),
}

impl Context<'_> {
    pub(super) fn push_populated(&self, content: &Expr, out: &mut Output) -> Result<()> {
        let is_on_element = self.focus.and_then(Item::as_node).is_some_and(|node| node.kind() == NodeKind::Element);
        match &content.kind {
            Kind::Sequence(parts) => parts.iter().try_for_each(|part| self.push_populated(part, out)),
            Kind::Let(binding) => self.bind(binding, |cx, body| cx.push_populated(body, out)),
            Kind::Choose(choose) => self.push_populated(self.choose(choose)?, out),
            Kind::Element(_) if !out.takes_items() => self.push_unless_childless(content, out),
            Kind::Copy(copy) if copy.select.is_none() && is_on_element && !out.takes_items() => {
                self.push_unless_childless(content, out)
            }
            _ => self.each_held_for(content, out, &mut |item, out| {
                if is_deemed_empty(item) { Ok(()) } else { out.release_item(item) }
            }),
        }
    }

    /// Gives `write` each item of the content as soon as it is complete, to be released to `out` or not.
    fn each_held_for(
        &self,
        content: &Expr,
        out: &mut Output,
        write: &mut dyn FnMut(&Item, &mut Output) -> Result<()>,
    ) -> Result<()> {
        let is_marked = out.may_disable_escaping();
        let push = |held: &mut Output| {
            held.mark_disabled_escaping(is_marked);
            self.push(content, held)
        };
        self.each_pushed(&push, &mut |item| write(item, out).map(|()| true)).map(drop)
    }

    fn push_unless_childless(&self, element: &Expr, out: &mut Output) -> Result<()> {
        let site = out.copy_site(true);
        let mut gate = Gate { out, site, start: None, attributes: Vec::new(), open: Vec::new() };
        self.push(element, &mut Output::stream(self.forest(), &mut gate))
    }

    pub(super) fn streamed_conditional(&self, parts: &[(Condition, Expr)], out: &mut Output) -> Result<()> {
        // `None` once there has been an item that counts.
        let mut waiting = Some(Vec::new());
        let release = |waiting: Vec<Waiting>, is_empty: bool, out: &mut Output| {
            waiting.into_iter().try_for_each(|it| match it {
                Waiting::Vacuous(item) => out.item(&item),
                Waiting::OnNonEmpty(_) if is_empty => Ok(()),
                Waiting::OnNonEmpty(content) => self.push(content, out),
            })
        };
        for (condition, expr) in parts {
            match (condition, &mut waiting) {
                (Condition::Bind(slot), _) => self.set(*slot, self.binding_value(expr)?)?,
                (Condition::OnEmpty, None) => {}
                (Condition::OnEmpty, Some(_)) => return self.push(expr, out),
                (_, None) => self.push(expr, out)?,
                (Condition::OnNonEmpty, Some(waiting)) => waiting.push(Waiting::OnNonEmpty(expr)),
                (Condition::Always, Some(_)) if matches!(expr.kind, Kind::Element(_)) => {
                    release(waiting.take().unwrap_or_default(), false, out)?;
                    self.push(expr, out)?;
                }
                (Condition::Always, Some(_)) => {
                    self.each_held_for(expr, out, &mut |item, out| {
                        if let Some(waiting) = waiting.as_mut().filter(|_| is_vacuous(item)) {
                            waiting.push(Waiting::Vacuous(item.clone()));
                            return Ok(());
                        }
                        release(waiting.take().unwrap_or_default(), false, out)?;
                        out.release_item(item)
                    })?;
                }
            }
        }
        release(waiting.unwrap_or_default(), true, out)
    }
}

/// Passes one element on, if it turns out to have a child.
struct Gate<'a, 'b> {
    out: &'a mut Output<'b>,
    site: CopySite,
    start: Option<(QName, Namespaces)>,
    attributes: Vec<(QName, String)>,
    /// The namespaces of the open elements that have been passed on.
    open: Vec<Namespaces>,
}

impl<'b> Gate<'_, 'b> {
    fn opened(&mut self) -> Result<&mut Output<'b>> {
        if let Some((name, namespaces)) = self.start.take() {
            self.out.start_element(&name, &namespaces, true)?;
            self.open.push(namespaces);
            self.attributes.drain(..).try_for_each(|(name, value)| self.out.attribute(&name, &value))?;
        }
        Ok(self.out)
    }
}

impl Receiver for Gate<'_, '_> {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.opened()?;
        match self.open.last() {
            Some(parent) => {
                self.out.start_inner_copy(name, [parent, namespaces], self.site)?;
                self.open.push(namespaces.clone());
            }
            None => self.start = Some((name.clone(), namespaces.clone())),
        }
        Ok(())
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if !self.open.is_empty() {
            return self.out.attribute(name, value);
        }
        self.attributes.push((name.clone(), value.to_owned()));
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        if self.open.pop().is_some() { self.out.end_element() } else { Ok(()) }
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.opened()?.text(text)
    }

    fn raw_text(&mut self, text: &str) -> Result<()> {
        self.opened()?.raw_text(text)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.opened()?.comment(text)
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.opened()?.processing_instruction(target, text)
    }
}
