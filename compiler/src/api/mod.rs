//! What programs call: the compilers of stylesheets, expressions, schemas and scripts, the cache, and the hook through
//! which a running stylesheet compiles.

pub(crate) mod association;
#[cfg(feature = "cache")]
pub(crate) mod cache;
pub(crate) mod compiler;
pub(crate) mod expression;
mod hook;
#[cfg(feature = "soxt")]
pub(crate) mod soxt;
