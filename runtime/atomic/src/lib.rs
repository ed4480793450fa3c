//! XPath 3.1 atomic values: casts, arithmetic, comparison and formatting.

mod error;
mod string;

pub use error::{Details, Error, Place, Result};
pub use string::Str;
