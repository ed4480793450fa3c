//! `flong soxt`: translates a SOXT script into a Rust module.

use std::path::PathBuf;
use std::rc::Rc;

use clap::Args;
use flong_compiler::Compiler;
use flong_run::{Failure, Input, Outcome, OutputFile, print};

use crate::network::Access;
use crate::sheet;

#[derive(Args)]
pub struct Options {
    /// The script
    script: PathBuf,
    /// The module to write, in place of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    access: Access,
}

pub fn run(options: &Options) -> Outcome {
    let host = options.access.host([options.script.as_path()])?;
    let translated = Compiler::new(Rc::new(host)).translate_soxt(&Input::locate(&options.script));
    let translated = translated.map_err(|errors| sheet::failure(&errors))?;
    sheet::warn(&translated.warnings);
    let Some(output) = &options.output else { return print(translated.rust.as_bytes()) };
    if output.canonicalize().is_ok_and(|existing| options.script.canonicalize().is_ok_and(|it| it == existing)) {
        return Err(Failure::Usage(format!("the module would replace its own source, {}", output.display())));
    }
    OutputFile::with_content(output, translated.rust.as_bytes())?.commit()
}
