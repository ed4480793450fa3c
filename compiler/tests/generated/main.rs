//! Properties that are tried on generated inputs.

mod properties;
#[path = "../support/mod.rs"]
mod support;
