//! The components of an XML Schema, and validation against them.
//!
//! A [`Schema`] is plain data, which the compiler makes from schema documents and a SEF carries. Content models and
//! patterns are compiled when they are first needed. [`Schema::assess`] validates any tree that implements
//! [`Instance`]; XPath, which assertions and type alternatives need, is left to that tree's owner.
//!
//! ```
//! use flong_schema::{Schema, Scope, TypeId};
//! use flong_sef::AtomicType;
//!
//! let (schema, byte, mut values) = (Schema::default(), TypeId::of(AtomicType::Byte), Vec::new());
//! assert!(schema.parse(byte, &" 42 ".into(), Scope::default(), &mut values).is_ok());
//! assert_eq!(values[0].atomic.to_i64(), Some(42));
//! assert!(schema.parse(byte, &"420".into(), Scope::default(), &mut values).is_err());
//! ```
//!
//! This crate is a part of flong, and outside its promise of compatibility: any release may change it.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod assess;
mod assessment;
mod builtin;
mod components;
mod content;
mod facet;
mod hierarchy;
mod identity;
mod simple;
mod store;

pub use assess::{Instance, Request};
pub use assessment::{Annotation, Assessment, Breach, Supplied, Violation};
pub use components::*;
pub use facet::{Enumeration, Facet, Pattern};
pub use simple::{Scope, Value};
