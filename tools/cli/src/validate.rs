//! `flong validate`: checks documents against XML Schemas, and reports every violation.

use std::fmt::Write;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use clap::Args;
use flong_compiler::{Compiler, Source};
use flong_run::{Failure, Input, Outcome, print};
use flong_runtime::{NativeHost, Schemas, uri};

use crate::network::Access;
use crate::sheet;

#[derive(Args)]
pub struct Options {
    /// A schema document; what it includes and imports is read too
    #[arg(long, value_name = "XSD", required = true)]
    schema: Vec<PathBuf>,
    /// The documents; `-` is standard input. Without any, only the schemas are checked
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Accept an outermost element that no schema declares, and validate what is declared within it
    #[arg(long)]
    lax: bool,
    /// Say nothing of the documents that are valid
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    access: Access,
}

/// Reads schemas that extend `base`.
pub fn read_schemas(files: &[PathBuf], base: Option<&Schemas>, host: &NativeHost) -> Outcome<Arc<Schemas>> {
    let sources: Vec<_> = files.iter().map(|file| Source::Uri(Input::locate(file))).collect();
    let compiled = Compiler::new(Rc::new(host.clone())).compile_schemas(&sources, base);
    let compiled = compiled.map_err(|errors| sheet::failure(&errors))?;
    sheet::warn(&compiled.warnings);
    Ok(compiled.schemas)
}

/// Gives the exit code. A document that can't be read does not keep the others from being checked.
pub fn run(options: &Options) -> Outcome<i32> {
    let host = options.access.host(options.schema.iter().map(PathBuf::as_path))?;
    // The process is about to end, which frees them sooner.
    let schemas = std::mem::ManuallyDrop::new(read_schemas(&options.schema, None, &host)?);
    let mut code = 0;
    for file in &options.files {
        let check = |input: Input| {
            let found = schemas.check(&input.bytes, Some(&input.uri), options.lax, &host);
            Ok((found.map_err(|error| input.blame(error))?, uri::display_path(&input.uri)))
        };
        let (violations, name) = match Input::read(file, &host, "FODC0002").and_then(check) {
            Ok(checked) => checked,
            Err(failure) => {
                code = Failure::report(&failure);
                continue;
            }
        };
        let mut report = String::new();
        for it in &violations {
            writeln!(report, "{name}:{}:{}: {}: {}", it.place.line, it.place.column, it.path, it.message).ok();
            code = 1;
        }
        match violations.len() {
            0 if options.quiet => continue,
            0 => writeln!(report, "{name} is valid"),
            1 => writeln!(report, "{name} has 1 violation"),
            count => writeln!(report, "{name} has {count} violations"),
        }
        .ok();
        // The verdict on the other documents is wanted even if nothing reads the report.
        print(report.as_bytes())
            .or_else(|failure| if failure == Failure::ClosedPipe { Ok(()) } else { Err(failure) })?;
    }
    Ok(code)
}
