//! The command lines of other processors. Each is translated to the options of `flong run`.

pub mod joost;
pub mod saxon;
pub mod xsltproc;

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

type Main = fn(Vec<OsString>) -> i32;

/// Each with the subcommand that chooses it, and the names under which the program may be linked to choose it.
const COMMAND_LINES: [(Main, &str, &[&str]); 3] = [
    (xsltproc::main, "xsltproc", &["xsltproc"]),
    (saxon::main, "saxon", &["saxon", "xslt3"]),
    (joost::main, "joost", &["joost"]),
];

/// Runs the command line that the program's name or its first argument chooses, if any, and gives its exit code.
pub fn chosen() -> Option<i32> {
    let mut arguments = env::args_os().peekable();
    let program = PathBuf::from(arguments.next()?);
    let name = program.file_stem().and_then(|name| name.to_str()).unwrap_or_default();
    let linked = COMMAND_LINES.iter().find(|(_, _, names)| names.contains(&name));
    let (main, ..) =
        linked.or_else(|| COMMAND_LINES.iter().find(|it| arguments.next_if(|first| first == it.1).is_some()))?;
    Some(main(arguments.collect()))
}

/// What `--version` prints.
fn version() -> String {
    format!("flong {}\n", env!("CARGO_PKG_VERSION"))
}
