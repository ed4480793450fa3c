//! The start and the end of a command's process.

use std::process::{self, ExitCode};
use std::thread;

use crate::Outcome;

/// Only the pages in use cost anything. Deeper recursion continues on further segments.
const STACK_BYTES: usize = 256 << 20;

/// Runs a command on a large stack, reports how it ended, and ends the process.
pub fn main(command: fn() -> Outcome) -> ExitCode {
    let run = move || -> ExitCode { process::exit(command().map_or_else(|failure| failure.report(), |()| 0)) };
    match thread::Builder::new().name("flong".into()).stack_size(STACK_BYTES).spawn(run) {
        Ok(thread) => thread.join().unwrap_or(ExitCode::FAILURE),
        // There is no room for such a stack, as under a tight `ulimit`.
        Err(_) => run(),
    }
}
