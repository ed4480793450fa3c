//! The saved form of a stylesheet.

mod deferred;
mod frozen;
#[path = "../support/mod.rs"]
mod support;
