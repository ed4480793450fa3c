//! The adaptive output method (Serialization 3.1 §10), which can show any value.

use flong_atomic::{Atomic, Result};
use flong_sef::{NodeKind, ns};

use super::escape::Context;
use super::markup::Markup;
use super::settings::Settings;
use super::xml::Xml;
use super::{Serializer, Written};
use crate::model::value::descend;
use crate::model::{Item, Node, Receiver};

pub(super) fn write(items: &[Item], settings: Settings) -> Result<Written> {
    let separator = settings.item_separator.clone();
    let mut adaptive = Adaptive { xml: Xml::without_document(settings) };
    adaptive.separated(items.iter(), separator.as_deref().unwrap_or("\n"), Adaptive::item)?;
    // This method exists to show any value, so what the encoding lacks becomes a reference wherever it is.
    let Markup { settings, out, .. } = &mut adaptive.xml.markup;
    if !settings.charset.is_unicode() {
        settings.escape(&std::mem::take(out), Context::Disabled, out)?;
    }
    adaptive.xml.end()
}

struct Adaptive {
    /// Writes each node as a document, and holds the output.
    xml: Xml,
}

impl Adaptive {
    fn out(&mut self) -> &mut String {
        &mut self.xml.markup.out
    }

    fn separated<T>(
        &mut self,
        members: impl Iterator<Item = T>,
        separator: &str,
        write: impl Fn(&mut Adaptive, T) -> Result<()>,
    ) -> Result<()> {
        members.enumerate().try_for_each(|(index, member)| {
            self.out().push_str(if index > 0 { separator } else { "" });
            descend(1, || write(self, member))
        })
    }

    fn member(&mut self, items: &[Item]) -> Result<()> {
        self.out().extend((items.len() != 1).then_some('('));
        self.separated(items.iter(), ",", Adaptive::item)?;
        self.out().extend((items.len() != 1).then_some(')'));
        Ok(())
    }

    fn item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Atomic(value) => self.atomic(value)?,
            Item::Node(node) => self.node(node)?,
            Item::Array(members) => {
                self.out().push('[');
                self.separated(members.iter(), ",", |this, member| this.member(member))?;
                self.out().push(']');
            }
            Item::Map(map) => {
                self.out().push_str("map{");
                self.separated(map.iter(), ",", |this, (key, value)| {
                    this.atomic(key)?;
                    this.out().push(':');
                    this.member(value)
                })?;
                self.out().push('}');
            }
            Item::Function(function) => {
                let usual =
                    [(ns::FN, "fn"), (ns::MATH, "math"), (ns::MAP, "map"), (ns::ARRAY, "array"), (ns::XS, "xs")];
                let name = function.name.as_ref().map(|name| match usual.iter().find(|known| known.0 == name.uri()) {
                    Some((_, prefix)) => format!("{prefix}:{}", name.local()),
                    None => name.eqname(),
                });
                *self.out() += &format!("{}#{}", name.as_deref().unwrap_or("(anonymous-function)"), function.arity());
            }
        }
        Ok(())
    }

    fn node(&mut self, node: &Node) -> Result<()> {
        let name = node.name().map_or("", |name| name.lexical());
        match node.kind() {
            NodeKind::Attribute => self.xml.markup.name_and_value(name, node.value()),
            NodeKind::Namespace if name.is_empty() => self.xml.markup.name_and_value("xmlns", node.value()),
            NodeKind::Namespace => self.xml.markup.name_and_value(&format!("xmlns:{name}"), node.value()),
            _ => {
                self.xml.start_document();
                node.send(&mut self.xml as &mut dyn Receiver)
            }
        }
    }

    fn atomic(&mut self, value: &Atomic) -> Result<()> {
        match value.plain() {
            Atomic::Boolean(_) => *self.out() += &format!("{value}()"),
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => self.quoted(text)?,
            Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) => value.write_to(self.out()),
            Atomic::Double(number) if number.is_finite() => flong_atomic::write_double_literal(*number, self.out()),
            Atomic::Double(_) => value.write_to(self.out()),
            Atomic::QName(name) | Atomic::Notation(name) => *self.out() += &name.eqname(),
            _ => {
                self.out().extend(["xs:", value.kind().primitive().name(), "("]);
                self.quoted(&value.to_str())?;
                self.out().push(')');
            }
        }
        Ok(())
    }

    fn quoted(&mut self, text: &str) -> Result<()> {
        let Markup { settings, out, .. } = &mut self.xml.markup;
        out.push('"');
        settings.expand(&text.replace('"', "\"\""), Context::Raw, out)?;
        out.push('"');
        Ok(())
    }
}
