//! The stylesheet export format (SEF): the tree that the compiler writes and the runtime runs.
//!
//! A [`Stylesheet`] is a set of components, each with a [`Body`] holding an [`Expr`]. It is saved as JSON or
//! MessagePack with [`Stylesheet::to_bytes`] and read with [`Stylesheet::from_bytes`]. Both hold the same tree.
//! A SEF is untrusted input: damage gives a [`FormatError`], never a panic.
//!
//! These types are the format, which `docs/sef.md` specifies. Its section on compatibility says how they may change.
//! As a Rust API they are for flong's own crates, apart from what `flong_runtime::sef` shows.

#![forbid(unsafe_code)]

mod deferred;
mod edge;
mod encoding;
mod expr;
mod instruction;
#[cfg(feature = "json-schema")]
mod json_schema;
mod name;
mod parts;
mod pattern;
mod prepared;
mod schema;
mod site;
mod streamed;
pub mod stx;
mod stylesheet;
mod tables;
mod types;
mod unpack;
mod uri;
mod validate;
mod visit;

pub use deferred::Deferred;
pub use edge::{Demand, Edge, Focus, When};
pub use encoding::{Code, Encoding, FORMAT_VERSION, FormatError, Lazy, is_sef};
pub use expr::*;
pub use instruction::*;
#[cfg(feature = "json-schema")]
pub use json_schema::json_schema;
pub use name::{Atom, Binding, Namespaces, QName, ns};
pub use parts::{Bound, Part, Reference};
pub use pattern::*;
pub use prepared::Prepared;
pub use schema::*;
pub use site::SiteNumber;
pub use streamed::*;
pub use stylesheet::*;
pub use types::*;
pub use uri::Uri;
pub use validate::Validate;

/// The deepest nesting of expressions, patterns and types that a SEF may hold.
pub const MAX_DEPTH: u32 = 4000;

/// Says whether reading or writing may go a level deeper, where the stack can't grow. The embedder sets it.
#[cfg(target_family = "wasm")]
pub static HAS_STACK: std::sync::OnceLock<fn() -> bool> = std::sync::OnceLock::new();

/// Runs `work`, on a fresh stack segment if little of the current one is left. Recursive passes call it.
#[inline]
pub fn with_stack<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(not(target_family = "wasm"))]
    return stacker::maybe_grow(192 * 1024, 4 * 1024 * 1024, work);
    #[cfg(target_family = "wasm")]
    work()
}

/// As [`with_stack`], with room to drop a tree of [`MAX_DEPTH`] levels, a recursion that never asks for more.
#[inline]
pub fn with_ample_stack<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(not(target_family = "wasm"))]
    return stacker::maybe_grow(1024 * 1024, 4 * 1024 * 1024, work);
    #[cfg(target_family = "wasm")]
    work()
}
