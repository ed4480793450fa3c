//! What the Rust modules that flong makes of SOXT scripts run on.
//!
//! Such a module has a function `transform`, which takes a [`Source`], and a static `SCRIPT`, which is a [`Script`].
//! The script's own code has a [`Context`] by the name of `cx`.
//!
//! What these pages show stays compatible. Items that are hidden from them are for the translated code, so a script
//! must be translated by the release of flong that it runs on.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod context;
mod output;
mod script;

pub use flong_runtime as runtime;

pub use context::{Context, body};
pub use output::{Displayed, OpenElement, Value};
pub use script::{Script, Source};

/// Whatever `?` met in a script, or else a [`runtime::Error`].
pub type Error = Box<dyn std::error::Error + Send + Sync>;
/// What a script's templates, methods and `transform` return.
pub type Result<T> = std::result::Result<T, Error>;
