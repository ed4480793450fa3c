//! flong as a library in a Rust program.

mod cache;
mod entities;
mod extensions;
mod host;
mod limits;
#[path = "../support/mod.rs"]
mod support;
