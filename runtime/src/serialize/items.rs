//! The JSON and adaptive output methods, which write items rather than a document.

use flong_atomic::{Atomic, Result, err};
use flong_sef::{NodeKind, OutputFormat, ns};
use foldhash::HashSet;

use super::escape::Context;
use super::markup::Markup;
use crate::model::value::descend;
use crate::model::{Item, Node};

impl Markup {
    /// Writes a sequence as one JSON value (§9).
    pub(super) fn json(&mut self, items: &[Item], depth: usize) -> Result<()> {
        match items {
            [] => self.out.push_str("null"),
            [Item::Atomic(value)] => self.json_atomic(value)?,
            [Item::Node(node)] => {
                let parameters = [("omit-xml-declaration", "yes"), ("indent", "no")];
                let format = OutputFormat::new(parameters);
                let mut nested = super::document(&format, self.settings.json_node_output_method)?;
                super::normalize_sequence(&[Item::Node(node.clone())], &mut nested, &mut None)?;
                nested.end_document()?;
                self.json_string(&nested.out)?;
            }
            [Item::Array(members)] => {
                self.json_list(['[', ']'], members.iter(), depth, |this, member| this.json(member, depth + 1))?;
            }
            [Item::Map(map)] => {
                let mut names = HashSet::default();
                self.json_list(['{', '}'], map.iter(), depth, |this, (key, value)| {
                    let name = key.to_str();
                    this.json_string(&name)?;
                    if !this.settings.allow_duplicate_names && !names.insert(name) {
                        return Err(err!(SERE0022, "two keys of a map both become the JSON name \"{key}\""));
                    }
                    this.out.push_str(if this.settings.indent { ": " } else { ":" });
                    this.json(value, depth + 1)
                })?;
            }
            [_] => return Err(err!(SERE0021, "a function can't be written as JSON")),
            _ => {
                return Err(err!(SERE0023, "a sequence of {} items can't be written as one JSON value", items.len())
                    .with_hint("make it an array with array { … }"));
            }
        }
        Ok(())
    }

    fn json_list<T>(
        &mut self,
        [open, close]: [char; 2],
        members: impl Iterator<Item = T>,
        depth: usize,
        mut write: impl FnMut(&mut Markup, T) -> Result<()>,
    ) -> Result<()> {
        self.out.push(open);
        let mut is_empty = true;
        for member in members {
            if !std::mem::take(&mut is_empty) {
                self.out.push(',');
            }
            if self.settings.indent {
                self.new_line(depth + 1);
            }
            descend(1, || write(self, member))?;
        }
        if self.settings.indent && !is_empty {
            self.new_line(depth);
        }
        self.out.push(close);
        Ok(())
    }

    fn json_atomic(&mut self, value: &Atomic) -> Result<()> {
        match value.plain() {
            Atomic::Double(_) | Atomic::Float(_) if !value.to_double().is_finite() => {
                return Err(err!(SERE0020, "JSON has no number {value}"));
            }
            Atomic::Boolean(_) => value.write_to(&mut self.out),
            _ if value.is_numeric() => value.write_to(&mut self.out),
            _ => self.json_string(&value.to_str())?,
        }
        Ok(())
    }

    fn json_string(&mut self, text: &str) -> Result<()> {
        self.out.push('"');
        self.settings.expand(text, Context::JsonString, &mut self.out)?;
        self.out.push('"');
        Ok(())
    }

    /// Writes a sequence by the adaptive method (§10).
    pub(super) fn adaptive(&mut self, items: &[Item]) -> Result<()> {
        let separator = self.settings.item_separator.clone();
        self.separated(items.iter(), separator.as_deref().unwrap_or("\n"), Markup::adaptive_item)?;
        // This method exists to show any value, so what the encoding lacks becomes a reference wherever it is.
        if self.settings.charset.is_unicode() {
            return Ok(());
        }
        let text = std::mem::take(&mut self.out);
        self.settings.escape(&text, Context::Disabled, &mut self.out)
    }

    fn separated<T>(
        &mut self,
        members: impl Iterator<Item = T>,
        separator: &str,
        write: impl Fn(&mut Markup, T) -> Result<()>,
    ) -> Result<()> {
        members.enumerate().try_for_each(|(index, member)| {
            self.out.push_str(if index > 0 { separator } else { "" });
            descend(1, || write(self, member))
        })
    }

    fn adaptive_member(&mut self, items: &[Item]) -> Result<()> {
        self.out.extend((items.len() != 1).then_some('('));
        self.separated(items.iter(), ",", Markup::adaptive_item)?;
        self.out.extend((items.len() != 1).then_some(')'));
        Ok(())
    }

    fn adaptive_item(&mut self, item: &Item) -> Result<()> {
        match item {
            Item::Atomic(value) => self.adaptive_atomic(value)?,
            Item::Node(node) => self.adaptive_node(node)?,
            Item::Array(members) => {
                self.out.push('[');
                self.separated(members.iter(), ",", |this, member| this.adaptive_member(member))?;
                self.out.push(']');
            }
            Item::Map(map) => {
                self.out.push_str("map{");
                self.separated(map.iter(), ",", |this, (key, value)| {
                    this.adaptive_atomic(key)?;
                    this.out.push(':');
                    this.adaptive_member(value)
                })?;
                self.out.push('}');
            }
            Item::Function(function) => {
                let usual =
                    [(ns::FN, "fn"), (ns::MATH, "math"), (ns::MAP, "map"), (ns::ARRAY, "array"), (ns::XS, "xs")];
                let name = function.name.as_ref().map(|name| match usual.iter().find(|known| known.0 == name.uri()) {
                    Some((_, prefix)) => format!("{prefix}:{}", name.local()),
                    None => name.eqname(),
                });
                self.out += &format!("{}#{}", name.as_deref().unwrap_or("(anonymous-function)"), function.arity());
            }
        }
        Ok(())
    }

    fn adaptive_node(&mut self, node: &Node) -> Result<()> {
        let name = node.name().map_or("", |name| name.lexical());
        match node.kind() {
            NodeKind::Attribute => self.name_and_value(name, node.value()),
            NodeKind::Namespace if name.is_empty() => self.name_and_value("xmlns", node.value()),
            NodeKind::Namespace => self.name_and_value(&format!("xmlns:{name}"), node.value()),
            _ => {
                self.start_document();
                node.send(self)?;
                self.end_document()
            }
        }
    }

    fn adaptive_atomic(&mut self, value: &Atomic) -> Result<()> {
        match value.plain() {
            Atomic::Boolean(_) => self.out += &format!("{value}()"),
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => self.quoted(text)?,
            Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) => value.write_to(&mut self.out),
            Atomic::Double(number) if number.is_finite() => flong_atomic::write_double_literal(*number, &mut self.out),
            Atomic::Double(_) => value.write_to(&mut self.out),
            Atomic::QName(name) | Atomic::Notation(name) => self.out += &name.eqname(),
            _ => {
                self.out.extend(["xs:", value.kind().primitive().name(), "("]);
                self.quoted(&value.to_str())?;
                self.out.push(')');
            }
        }
        Ok(())
    }

    fn quoted(&mut self, text: &str) -> Result<()> {
        self.out.push('"');
        self.settings.expand(&text.replace('"', "\"\""), Context::Raw, &mut self.out)?;
        self.out.push('"');
        Ok(())
    }
}
