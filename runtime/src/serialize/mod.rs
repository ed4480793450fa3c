//! Serialization 3.1.

use flong_atomic::{Result, err};
use flong_sef::OutputFormat;

use crate::{Item, Receiver};

/// Writes one document as it is built.
pub trait Serializer: Receiver {
    fn finish(&mut self) -> Result<Vec<u8>>;
}

/// A serializer for the xml, xhtml, html and text methods. With no method given it chooses one as XSLT 3.0 §26
/// says; `backwards` is the exception made there for version 1.0 stylesheets.
pub fn serializer(_format: &OutputFormat, _backwards: bool) -> Result<Box<dyn Serializer>> {
    Err(err!(SEPM0016, "no serializer is linked"))
}

/// Serializes a sequence by any method, normalizing it first where the method asks for that.
pub fn to_bytes(_items: &[Item], _format: &OutputFormat) -> Result<Vec<u8>> {
    Err(err!(SEPM0016, "no serializer is linked"))
}

/// As [`to_bytes`], without the last step of encoding.
pub fn to_string(_items: &[Item], _format: &OutputFormat) -> Result<String> {
    Err(err!(SEPM0016, "no serializer is linked"))
}

/// Checks the values of the parameters (SEPM0016).
pub fn check(_format: &OutputFormat) -> Result<()> {
    Ok(())
}

/// Reads an `output:serialization-parameters` element, or a document that holds one.
pub fn read_parameter_document(_node: &crate::Node) -> Result<OutputFormat> {
    Err(err!(SEPM0017, "no serializer is linked"))
}

/// Reads parameters given as a map, as for `fn:serialize`.
pub fn read_parameter_map(_map: &crate::Map) -> Result<OutputFormat> {
    Err(err!(SEPM0017, "no serializer is linked"))
}
