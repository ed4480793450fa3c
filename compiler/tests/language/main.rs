//! XSLT and XPath as the specifications define them.

mod cases;
mod construction;
mod corners;
mod packages;
mod patterns;
mod stylesheets;
#[path = "../support/mod.rs"]
mod support;
mod xpath;
