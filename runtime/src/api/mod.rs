//! What a Rust program calls: transformations, their sources, ready-made hosts, and batches.

#[cfg(feature = "embedding")]
pub(crate) mod embed;
pub(crate) mod entry_choice;
#[cfg(feature = "native")]
pub(crate) mod native_host;
#[cfg(all(feature = "native", feature = "stx"))]
mod post_filter;
pub(crate) mod program;
#[cfg(feature = "embedding")]
mod source;
pub(crate) mod transformation;
#[cfg(feature = "schema")]
pub(crate) mod validation;
