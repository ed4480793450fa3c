//! What a Rust program calls: transformations, their sources, ready-made hosts, and batches.

#[cfg(feature = "embedding")]
pub(crate) mod embed;
#[cfg(feature = "embedding")]
pub(crate) mod events;
#[cfg(feature = "native")]
pub(crate) mod native_host;
#[cfg(feature = "embedding")]
mod source;
pub(crate) mod transformation;
#[cfg(feature = "schema")]
pub(crate) mod validation;
