//! Serialization 3.1: the six output methods and their parameters.
//!
//! Output is appended to one UTF-8 buffer and transcoded when it is taken. Parameters that a format leaves out have
//! the defaults of `xsl:output`. What they leave open is decided by a layout, which the caller passes.

mod adaptive;
mod charset;
mod escape;
mod html;
mod json;
mod layout;
mod markup;
mod method;
mod names;
mod normalize;
mod parameters;
mod scopes;
mod settings;
pub(crate) mod sink;
#[cfg(feature = "stx")]
mod stx;
#[cfg(feature = "indexes")]
mod subtrees;
#[cfg(test)]
mod tests;
mod text;
mod undecided;
mod xml;

use flong_atomic::{Result, err};
use flong_sef::{NodeKind, OutputFormat};

use self::charset::Charset;
pub(crate) use self::layout::Layout;
#[doc(hidden)]
pub use self::method::method_names;
use self::method::{Method, Writer};
pub use self::parameters::{read_parameter_document, read_parameter_map};
use self::settings::Settings;
use self::undecided::Undecided;
use crate::model::{Item, Receiver};

/// Serializes a sequence by any method, normalizing it first where the method asks for that.
pub fn to_bytes(items: &[Item], format: &OutputFormat) -> Result<Vec<u8>> {
    write_items(items, format, Layout::STANDARD)?.into_bytes()
}

/// As [`to_bytes`], without the last step of encoding.
pub fn to_string(items: &[Item], format: &OutputFormat) -> Result<String> {
    write_items(items, format, Layout::STANDARD)?.into_string()
}

/// As [`to_bytes`] and [`to_string`], in any layout.
pub(crate) fn write_items(items: &[Item], format: &OutputFormat, layout: Layout) -> Result<Written> {
    let method = Method::of(format)?.unwrap_or_else(|| undecided::method_for_items(items));
    write(items, Settings::new(format, method, layout)?)
}

/// A serializer for the xml, xhtml, html and text methods. With no method given it chooses one as XSLT 3.0 §26
/// says; `backwards` is the exception made there for version 1.0 stylesheets.
#[doc(hidden)]
pub fn serializer(format: &OutputFormat, backwards: bool) -> Result<Box<dyn Serializer>> {
    serializer_in_layout(format, backwards, Layout::STANDARD)
}

pub(crate) fn serializer_in_layout(
    format: &OutputFormat,
    backwards: bool,
    layout: Layout,
) -> Result<Box<dyn Serializer>> {
    let Some(method) = Method::of(format)? else { return Ok(Box::new(Undecided::new(format, backwards, layout))) };
    match method.writer() {
        Writer::Document(open) => Ok(open(Settings::new(format, method, layout)?)),
        Writer::Items(_) => Err(err!(SEPM0016, "the json and adaptive methods serialize items, not events")),
    }
}

/// Whether the format's method writes any sequence of items, and so can't be given events.
pub(crate) fn takes_items(format: &OutputFormat) -> bool {
    matches!(Method::of(format), Ok(Some(method)) if method.takes_items())
}

fn write(items: &[Item], mut settings: Settings) -> Result<Written> {
    match settings.method.writer() {
        Writer::Items(write) => write(items, settings),
        Writer::Document(open) => {
            let (separator, mut serializer) = (settings.item_separator.take(), open(settings));
            normalize_sequence(items, separator.as_deref(), &mut *serializer, &mut None)?;
            serializer.end()
        }
    }
}

/// Sequence normalization (§2). `after_atomic` says whether the previous item was atomic, once there is one.
fn normalize_sequence(
    items: &[Item],
    separator: Option<&str>,
    to: &mut dyn Receiver,
    after_atomic: &mut Option<bool>,
) -> Result<()> {
    for item in items {
        if let Item::Array(members) = item {
            crate::model::value::descend(members.len(), || {
                members.iter().try_for_each(|member| normalize_sequence(member, separator, to, after_atomic))
            })?;
            continue;
        }
        let is_atomic = matches!(item, Item::Atomic(_));
        match (after_atomic.replace(is_atomic), separator) {
            (Some(_), Some(separator)) => to.text(separator)?,
            (Some(true), None) if is_atomic => to.text(" ")?,
            _ => {}
        }
        let culprit = match item {
            Item::Atomic(value) => {
                to.text(&value.to_str())?;
                continue;
            }
            Item::Node(node) => match node.kind() {
                NodeKind::Attribute => "an attribute without its element",
                NodeKind::Namespace => "a namespace node without its element",
                _ => {
                    node.send(to)?;
                    continue;
                }
            },
            Item::Map(_) => "a map",
            _ => "a function",
        };
        return Err(err!(SENR0001, "{culprit} can't be serialized as part of a document")
            .with_hint("the adaptive output method can write any item"));
    }
    Ok(())
}

/// Writes one document as it is built.
#[doc(hidden)]
pub trait Serializer: Receiver {
    /// Takes the output so far, if it is final and there is at least so much of it.
    fn take_written(&mut self, least: usize) -> Result<Option<Vec<u8>>>;

    /// Ends the document, and gives the output that has not been taken.
    fn end(&mut self) -> Result<Written>;

    /// As [`end`](Self::end), and encodes the output.
    fn finish(&mut self) -> Result<Vec<u8>> {
        self.end()?.into_bytes()
    }
}

/// Output that is complete, but not yet encoded.
#[doc(hidden)]
pub struct Written {
    text: String,
    charset: Charset,
    has_byte_order_mark: bool,
    /// As a file it ends with a line break, which as a string it lacks.
    final_newline: bool,
}

impl Written {
    fn take(out: &mut String, settings: &Settings, final_newline: bool) -> Written {
        let (charset, has_byte_order_mark) = (settings.charset, settings.byte_order_mark);
        Written { text: std::mem::take(out), charset, has_byte_order_mark, final_newline }
    }

    pub(crate) fn into_bytes(mut self) -> Result<Vec<u8>> {
        self.text.extend(self.final_newline.then_some('\n'));
        self.charset.encode(self.text)
    }

    /// For output of which none has been taken.
    pub(crate) fn into_string(mut self) -> Result<String> {
        self.charset.check(&self.text)?;
        flong_atomic::limits::check_string(self.text.len())?;
        if self.has_byte_order_mark {
            self.text.remove(0);
        }
        Ok(self.text)
    }
}

/// Whether `name` is a serialization parameter whose value is text.
#[doc(hidden)]
pub fn is_parameter(name: &str) -> bool {
    settings::Kind::of(name).is_some_and(|kind| kind != settings::Kind::CharacterMap)
}

/// Checks the values of the parameters (SEPM0016).
#[doc(hidden)]
pub fn check(format: &OutputFormat) -> Result<()> {
    format.parameters.iter().try_for_each(|(name, value)| settings::check(name, value))
}
