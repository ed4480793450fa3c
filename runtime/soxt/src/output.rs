//! The result of a script, on its way to the serializer.

use std::cell::RefCell;
use std::fmt::Display;

use flong_runtime::sef::{Namespaces, OutputFormat};
use flong_runtime::serialize::{Serializer, serializer};
use flong_runtime::{Error, QName, chars};

use crate::{Context, Result};

pub(crate) struct Output {
    serializer: Box<dyn Serializer>,
    names: Vec<QName>,
    /// The namespaces in scope for each open element.
    open: Vec<Namespaces>,
    /// The first error in closing an element, which could not be reported then.
    failure: Option<Error>,
}

/// A Rust string may hold what XML can't.
fn checked(text: &str) -> Result<&str> {
    match text.chars().find(|&character| !chars::is_char(character, false)) {
        Some(bad) => Err(Error::new("SERE0006", format!("XML has no character U+{:04X}", u32::from(bad))).into()),
        None => Ok(text),
    }
}

impl Output {
    pub fn new(format: &OutputFormat, names: Vec<QName>) -> Result<Output> {
        Ok(Output { serializer: serializer(format, false)?, names, open: Vec::new(), failure: None })
    }

    pub fn text(&mut self, text: &str) -> Result<()> {
        if !text.is_empty() {
            self.serializer.text(checked(text)?)?;
        }
        Ok(())
    }

    /// Declares the namespaces that the names need, and no others.
    pub fn start_element(&mut self, name: usize, attributes: &[(usize, String)]) -> Result<()> {
        attributes.iter().try_for_each(|(_, value)| checked(value).map(drop))?;
        let (name, mut namespaces) = (&self.names[name], self.open.last().cloned().unwrap_or_default());
        for used in [name].into_iter().chain(attributes.iter().map(|it| &self.names[it.0]).filter(|it| it.has_prefix()))
        {
            if used.prefix() != "xml" && namespaces.uri(used.prefix()).unwrap_or_default() != used.uri() {
                namespaces = namespaces.with([used.binding().clone()]);
            }
        }
        self.serializer.start_element(name, &namespaces)?;
        self.open.push(namespaces);
        Ok(attributes.iter().try_for_each(|(name, value)| self.serializer.attribute(&self.names[*name], value))?)
    }

    pub fn finish(mut self) -> Result<Vec<u8>> {
        Ok(self.failure.map_or_else(|| self.serializer.finish(), Err)?)
    }
}

/// Ends its element when it is dropped, so that `break` and `return` leave the result well-formed.
#[doc(hidden)]
pub struct OpenElement<'a>(pub(crate) &'a RefCell<Output>);

impl Drop for OpenElement<'_> {
    fn drop(&mut self) {
        let Ok(mut output) = self.0.try_borrow_mut() else { return };
        output.open.pop();
        if let Err(error) = output.serializer.end_element() {
            output.failure.get_or_insert(error);
        }
    }
}

/// An expression that stands alone in a body. A method of its own comes before that of [`Displayed`].
#[doc(hidden)]
pub struct Value<'a, T: ?Sized>(pub &'a T);

impl Value<'_, ()> {
    pub fn write(self, _: &Context) -> Result<()> {
        Ok(())
    }
}

#[doc(hidden)]
pub trait Displayed {
    fn write(self, cx: &Context) -> Result<()>;
}

impl<T: Display + ?Sized> Displayed for Value<'_, T> {
    fn write(self, cx: &Context) -> Result<()> {
        cx.write(self.0)
    }
}
