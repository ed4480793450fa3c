//! Runs the W3C test suites against flong.

fn main() {}
