//! The flong command: compile, check, explain and run XSLT 3.0.

fn main() {}
