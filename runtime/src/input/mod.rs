//! Makes trees from what comes in: XML text, whole or as a stream of windows, HTML, and XInclude.

#[cfg(feature = "embedding")]
pub(crate) mod assemble;
#[cfg(feature = "html")]
pub(crate) mod html;
#[doc(hidden)]
pub mod parse;
pub(crate) mod stream;
#[cfg(feature = "embedding")]
pub(crate) mod xinclude;
#[cfg(feature = "embedding")]
mod xpointer;
