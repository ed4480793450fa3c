//! Static errors, and how they are reported.

mod reports;
mod static_errors;
#[path = "../support/mod.rs"]
mod support;
