//! A non-validating parser for XML 1.0 (fifth edition) and XML 1.1, with namespaces, DTDs and catalogs.
//!
//! The parser pushes borrowed text to a [`Handler`]. It allocates for each distinct name, never for each node,
//! does not recurse on element depth, and reads nothing but through a [`Resolver`].
//!
//! ```
//! use flong_xml::{Error, Handler, Parser, StartTag};
//!
//! struct Words(String);
//!
//! impl Handler for Words {
//!     type Name = ();
//!     fn name(&mut self, _prefix: &str, _uri: &str, _local: &str) {}
//!     fn start_element(&mut self, _tag: &StartTag<'_, ()>) -> Result<(), Error> { Ok(()) }
//!     fn end_element(&mut self) -> Result<(), Error> { Ok(()) }
//!     fn text(&mut self, text: &str) { self.0.push_str(text) }
//! }
//!
//! let mut words = Words(String::new());
//! Parser::new().parse_bytes(b"<p>salt &amp; <b>pepper</b></p>", &mut words)?;
//! assert_eq!(words.0, "salt & pepper");
//! # Ok::<(), Error>(())
//! ```
//!
//! This crate is a part of flong. Only what `flong-runtime` shows of it is covered by the promise of compatibility:
//! any release may change the rest.

#![warn(missing_docs)]

pub mod catalog;
pub mod chars;
mod declaration;
mod dtd;
pub mod encoding;
mod entities;
mod error;
mod handler;
mod parser;
mod scan;
mod source;
pub mod uri;

pub use error::{Error, Position};
pub use handler::{Attribute, AttributeType, Handler, Limits, Resolver, Resource, StartTag, UnparsedEntity};
pub use parser::{Chunks, Parser};
