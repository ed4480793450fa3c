//! The start and the end of a command's process.

use std::process::{self, ExitCode};
use std::thread;

/// Only the pages in use cost anything. Deeper recursion continues on further segments.
const STACK_BYTES: usize = 256 << 20;

/// Runs a command on a large stack, and ends the process with the exit code that it gives.
pub fn main(command: fn() -> i32) -> ExitCode {
    let run = move || -> ExitCode { process::exit(command()) };
    match thread().spawn(run) {
        Ok(thread) => thread.join().unwrap_or(ExitCode::FAILURE),
        // There is no room for such a stack, as under a tight `ulimit`.
        Err(_) => run(),
    }
}

/// A thread that is fit to run stylesheets.
pub(crate) fn thread() -> thread::Builder {
    thread::Builder::new().name("flong".into()).stack_size(STACK_BYTES)
}
