//! What a Rust program needs to make stylesheets its own: extension functions, resolvers, handlers and batches.

mod batch;
mod convert;
mod function;
mod host;

pub use batch::{Batch, with_repeatable_ids};
pub use convert::{FromItem, FromValue, IntoValue, Opaque};
pub use function::{ExtensionFunction, Method, Methods};
pub use host::CustomHost;
