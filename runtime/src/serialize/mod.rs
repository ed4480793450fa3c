//! Serialization 3.1: the six output methods and their parameters.
//!
//! Output is appended to one UTF-8 buffer and transcoded when it is taken. Parameters that a format leaves out have
//! the defaults of `xsl:output`.

mod charset;
mod escape;
mod items;
mod markup;
mod normalize;
mod parameters;
mod scopes;
mod settings;
pub(crate) mod sink;
#[cfg(test)]
mod tests;
mod undecided;
mod vocabulary;

use flong_atomic::{Result, err};
use flong_sef::{NodeKind, OutputFormat};

use self::markup::Markup;
pub use self::parameters::{read_parameter_document, read_parameter_map};
use self::settings::{Method, Settings};
use self::undecided::Undecided;
use crate::model::{Item, Receiver};

/// Writes one document as it is built.
#[doc(hidden)]
pub trait Serializer: Receiver {
    /// Takes the output so far, if it is final and there is at least so much of it.
    fn take_written(&mut self, least: usize) -> Result<Option<Vec<u8>>>;

    /// Ends the document, and gives the output that has not been taken.
    fn finish(&mut self) -> Result<Vec<u8>>;
}

impl Serializer for Markup {
    fn take_written(&mut self, least: usize) -> Result<Option<Vec<u8>>> {
        if self.out.len() < least || self.may_take_back() {
            return Ok(None);
        }
        self.settings.charset.encode(std::mem::replace(&mut self.out, String::with_capacity(2 * least))).map(Some)
    }

    fn finish(&mut self) -> Result<Vec<u8>> {
        self.end_document()?;
        if self.wants_final_newline() {
            self.out.push('\n');
        }
        self.settings.charset.encode(std::mem::take(&mut self.out))
    }
}

/// A serializer for the xml, xhtml, html and text methods. With no method given it chooses one as XSLT 3.0 §26
/// says; `backwards` is the exception made there for version 1.0 stylesheets.
#[doc(hidden)]
pub fn serializer(format: &OutputFormat, backwards: bool) -> Result<Box<dyn Serializer>> {
    Ok(match Method::of(format)? {
        Some(Method::Json | Method::Adaptive) => {
            return Err(err!(SEPM0016, "the json and adaptive methods serialize items, not events"));
        }
        Some(method) => Box::new(document(format, method)?),
        None => Box::new(Undecided::new(format, backwards)),
    })
}

fn document(format: &OutputFormat, method: Method) -> Result<Markup> {
    let mut markup = Markup::new(Settings::new(format, method)?);
    markup.start_document();
    Ok(markup)
}

/// Serializes a sequence by any method, normalizing it first where the method asks for that.
pub fn to_bytes(items: &[Item], format: &OutputFormat) -> Result<Vec<u8>> {
    write(items, format)?.finish()
}

/// As [`to_bytes`], without the last step of encoding.
pub fn to_string(items: &[Item], format: &OutputFormat) -> Result<String> {
    let mut markup = write(items, format)?;
    markup.end_document()?;
    markup.settings.charset.check(&markup.out)?;
    flong_atomic::limits::check_string(markup.out.len())?;
    if markup.settings.byte_order_mark {
        markup.out.remove(0);
    }
    Ok(markup.out)
}

fn write(items: &[Item], format: &OutputFormat) -> Result<Markup> {
    let method = match Method::of(format)? {
        Some(method) => method,
        None => undecided::method_for_items(items),
    };
    let mut markup = Markup::new(Settings::new(format, method)?);
    match method {
        Method::Json => markup.json(items, 0)?,
        Method::Adaptive => markup.adaptive(items)?,
        _ => {
            markup.start_document();
            normalize_sequence(items, &mut markup, &mut None)?;
        }
    }
    Ok(markup)
}

/// Sequence normalization (§2). `after_atomic` says whether the previous item was atomic, once there is one.
fn normalize_sequence(items: &[Item], markup: &mut Markup, after_atomic: &mut Option<bool>) -> Result<()> {
    for item in items {
        if let Item::Array(members) = item {
            crate::model::value::descend(members.len(), || {
                members.iter().try_for_each(|member| normalize_sequence(member, markup, after_atomic))
            })?;
            continue;
        }
        let is_atomic = matches!(item, Item::Atomic(_));
        match (after_atomic.replace(is_atomic), markup.settings.item_separator.clone()) {
            (Some(_), Some(separator)) => markup.text(&separator)?,
            (Some(true), None) if is_atomic => markup.text(" ")?,
            _ => {}
        }
        let culprit = match item {
            Item::Atomic(value) => {
                markup.text(&value.to_str())?;
                continue;
            }
            Item::Node(node) => match node.kind() {
                NodeKind::Attribute => "an attribute without its element",
                NodeKind::Namespace => "a namespace node without its element",
                _ => {
                    node.send(markup)?;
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
