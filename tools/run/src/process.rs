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
    // A build that counts what it executes, for optimization or coverage, writes its counts in one of them.
    #[cfg(unix)]
    if std::env::var_os("LLVM_PROFILE_FILE").is_none() {
        // SAFETY: it has no preconditions, and nothing else is buffered.
        unsafe { libc::_exit(code) }
    }
    std::process::exit(code)
}

/// A thread that is fit to run stylesheets.
pub(crate) fn thread() -> thread::Builder {
    thread::Builder::new().name("flong".into()).stack_size(STACK_BYTES)
}
