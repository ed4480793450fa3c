//! XSLT and XPath as the specifications define them.

mod cases;
mod conditional_content;
mod construction;
mod corners;
mod dynamic_context;
mod identity;
mod indexed_patterns;
mod large_inputs;
mod long_values;
mod nested_sources;
mod packages;
mod patterns;
mod short_cuts;
mod stylesheets;
#[path = "../support/mod.rs"]
mod support;
mod xpath;
