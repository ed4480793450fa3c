//! The flong compiler: XSLT 3.0 stylesheets and XPath 3.1 expressions to the tree that `flong-runtime` runs.
//!
//! Compile a stylesheet and transform a document:
//!
//! ```
//! use std::rc::Rc;
//!
//! use flong_compiler::Compiler;
//! use flong_runtime::{NoHost, Program, Transformation};
//!
//! let sheet = r#"<greeting xsl:version="3.0" xsl:expand-text="yes"
//!     xmlns:xsl="http://www.w3.org/1999/XSL/Transform">Hello, {/name}!</greeting>"#;
//! let compiled = Compiler::new(Rc::new(NoHost)).compile_text(sheet, None)?;
//!
//! let program = Program::new(compiled.stylesheet)?;
//! let mut transformation = Transformation::new(&program, Rc::new(NoHost));
//! let source = transformation.parse(b"<name>Ada</name>", None)?;
//! let result = String::from_utf8(transformation.transform(&source)?)?;
//! assert!(result.contains("<greeting>Hello, Ada!</greeting>"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Save it as a SEF, and load that where there is no compiler:
//!
//! ```
//! # use std::rc::Rc;
//! # use flong_runtime::{NoHost, Program};
//! # let sheet = r#"<empty xsl:version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"/>"#;
//! # let compiled = flong_compiler::Compiler::new(Rc::new(NoHost)).compile_text(sheet, None)?;
//! let bytes = compiled.stylesheet.to_bytes(flong_sef::Encoding::MessagePack, None)?;
//!
//! let program = Program::load(&bytes, None)?;
//! assert_eq!(program.stylesheet().templates.len(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A failure lists every static error. It displays as a report with excerpts and hints:
//!
//! ```
//! # use std::rc::Rc;
//! let sheet = r#"<a b="{$c}" d="{e(}" xsl:version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"/>"#;
//! let errors = flong_compiler::Compiler::new(Rc::new(flong_runtime::NoHost)).compile_text(sheet, None).unwrap_err();
//! assert_eq!(errors.codes().collect::<Vec<_>>(), ["XPST0008", "XPST0003"]);
//! ```
//!
//! What these pages show stays compatible. Items that are hidden from them are for flong's own crates, and any
//! release may change those.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod analysis;
mod api;
mod check;
mod diagnostic;
mod explain;
mod front;
mod lower;
mod optimize;
mod pipeline;
mod stream;
mod verify;

/// Runs the examples of the manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/extensions.md")]
#[doc = include_str!("../../docs/streaming.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/stx.md")]
struct StxPage;

pub use api::association::associated_stylesheet;
#[cfg(feature = "cache")]
pub use api::cache::{Cache, Cached, Origin};
pub use api::compiler::{Compiled, Compiler};
pub use api::expression::{XPath, XPathCompiler};
pub use diagnostic::{Diagnostic, Diagnostics, Severity};
pub use explain::{explain, explain_expr};
pub use flong_runtime::Source;
#[cfg(feature = "schema")]
pub use front::schema::CompiledSchemas;
#[doc(hidden)]
pub use lower::features::record_uncommon;
#[cfg(feature = "soxt")]
pub use {api::soxt::build_soxt, front::soxt::Translated};
