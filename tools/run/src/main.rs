//! Runs precompiled flong stylesheets, without the compiler.

fn main() {}
