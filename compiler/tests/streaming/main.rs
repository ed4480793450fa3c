//! Stylesheets that read their source as a stream.

mod against_trees;
#[path = "../support/mod.rs"]
mod support;
