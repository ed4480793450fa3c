//! `--pdf`: has Apache FOP lay out a result in XSL-FO.

use std::io::{self, Seek, Write};
use std::path::Path;
use std::process::{Command, Output};
use std::{env, fs};

use crate::{Cause, Failure, Outcome, print_error};

/// The PDF. FOP finds images from the folder of the `source`, or else from the working directory.
pub(crate) fn render(fo: &[u8], source: Option<&Path>) -> Outcome<Vec<u8>> {
    let fail = |cause: &dyn std::fmt::Display| {
        Failure::new(format_args!("cannot make the PDF: {cause}")).because(Cause::Write)
    };
    let scratch = tempfile::tempdir().map_err(|cause| fail(&cause))?;
    let pdf = scratch.path().join("result.pdf");
    let mut command = command(fo, source, &pdf).map_err(|cause| fail(&cause))?;
    let Output { status, stderr, .. } = command.output().map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound => fail(&format_args!(
            "the command {} was not found\n  = hint: install Apache FOP, as with `apt-get install fop` or `brew install fop`, \
             or set FLONG_FOP to its command",
            command.get_program().display()
        )),
        _ => fail(&cause),
    })?;
    let log = String::from_utf8_lossy(&stderr);
    // What is left out is progress, the launcher's notes on optional libraries, and Java's stack.
    let is_news =
        |line: &&str| !["[INFO]", "[warning]", "\t"].iter().any(|start| line.starts_with(start)) && !line.is_empty();
    let news: Vec<_> = log.lines().filter(is_news).collect();
    if !status.success() {
        return Err(fail(&format_args!("FOP failed, perhaps because the result is not XSL-FO\n{}", news.join("\n"))));
    }
    news.iter().for_each(|line| print_error(format_args!("fop: {line}")));
    fs::read(&pdf).map_err(|cause| fail(&cause))
}

fn command(fo: &[u8], source: Option<&Path>, pdf: &Path) -> io::Result<Command> {
    let mut input = tempfile::tempfile()?;
    input.write_all(fo).and_then(|()| input.rewind())?;
    let program = env::var_os("FLONG_FOP").filter(|it| !it.is_empty()).unwrap_or_else(|| "fop".into());
    // A relative path must not depend on the folder that FOP runs in.
    let is_path = Path::new(&program).components().count() > 1;
    let mut command = Command::new(if is_path { std::path::absolute(program)?.into() } else { program });
    command.args(["-fo", "-", "-pdf"]).arg(std::path::absolute(pdf)?).stdin(input);
    if let Some(folder) = source.filter(|it| it.is_file()).and_then(Path::parent).filter(|it| it.is_dir()) {
        command.current_dir(folder);
    }
    Ok(command)
}
