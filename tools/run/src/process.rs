//! The start and the end of a command's process.

use std::io::{self, Write};
use std::process::ExitCode;
use std::thread;

/// Only the pages in use cost anything. Deeper recursion continues on further segments.
const STACK_BYTES: usize = 256 << 20;

/// Runs a command on a large stack, and ends the process with the exit code that it gives.
pub fn main(command: fn() -> i32) -> ExitCode {
    let run = move || -> ExitCode { exit(command()) };
    match thread().spawn(run) {
        Ok(thread) => thread.join().unwrap_or(ExitCode::FAILURE),
        // There is no room for such a stack, as under a tight `ulimit`.
        Err(_) => run(),
    }
}

/// Skips the exit handlers, in which the allocator would hand back its memory piece by piece.
fn exit(code: i32) -> ! {
    io::stdout().flush().ok();
    // SAFETY: it has no preconditions, and nothing else is buffered.
    #[cfg(unix)]
    unsafe {
        libc::_exit(code)
    }
    #[cfg(not(unix))]
    std::process::exit(code)
}

/// A thread that is fit to run stylesheets.
pub(crate) fn thread() -> thread::Builder {
    thread::Builder::new().name("flong".into()).stack_size(STACK_BYTES)
}
