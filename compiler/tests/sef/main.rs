//! The saved form of a stylesheet.

mod frozen;
#[path = "../support/mod.rs"]
mod support;
