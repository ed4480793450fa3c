//! `flong`: compiles, checks, explains and runs stylesheets, and evaluates XPath expressions.

mod run;
mod sheet;
mod xpath;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use flong_run::{Failure, Files, HostOptions, Outcome, print};
use flong_runtime::sef::Encoding;
use flong_runtime::uri;

use crate::sheet::SheetOptions;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EXAMPLES: &str = "Examples:
  flong run report.xsl orders.xml -o report.html
  flong compile report.xsl -o report.sef && flong-run report.sef orders.xml
  flong xpath 'count(//order)' orders.xml";

/// An XSLT 3.0 compiler and runtime
#[derive(Parser)]
#[command(name = "flong", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a stylesheet to a SEF, which flong-run can run
    Compile {
        #[command(flatten)]
        sheet: SheetOptions,
        /// The SEF to write: JSON if its name ends in .json, or else MessagePack
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        #[command(flatten)]
        host: HostOptions,
    },
    /// Run a stylesheet or a SEF
    Run(Box<run::Options>),
    /// Report every static error in a stylesheet
    Check {
        #[command(flatten)]
        sheet: SheetOptions,
        #[command(flatten)]
        host: HostOptions,
    },
    /// Print what the compiler made of a stylesheet, or what a SEF holds
    Explain {
        #[command(flatten)]
        sheet: SheetOptions,
        #[command(flatten)]
        host: HostOptions,
    },
    /// Evaluate an XPath 3.1 expression, and print each item on a line
    Xpath(xpath::Options),
}

fn main() -> ExitCode {
    flong_run::main(|| match Arguments::parse().command {
        Command::Compile { sheet, output, host } => compile(&sheet, &output, &host),
        Command::Run(options) => run::run(&options),
        Command::Check { sheet, host } => sheet.check(&host.host()?),
        Command::Explain { sheet, host } => {
            let sheet = sheet.open(&host.host()?, &[])?.stylesheet;
            print(flong_compiler::explain(&sheet)?.as_bytes())
        }
        Command::Xpath(options) => xpath::run(&options),
    })
}

fn compile(sheet: &SheetOptions, output: &Path, host: &HostOptions) -> Outcome {
    // The process is about to end, which frees it sooner.
    let sheet = std::mem::ManuallyDrop::new(sheet.open(&host.host()?, &[])?.stylesheet);
    if let Ok(existing) = output.canonicalize() {
        let mut modules = sheet.modules.iter().filter_map(|module| uri::to_path(module)?.canonicalize().ok());
        if modules.any(|module| module == existing) {
            return Err(Failure::Usage(format!("the SEF would replace its own source, {}", output.display())));
        }
    }
    let is_json = output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    let encoding = if is_json { Encoding::Json } else { Encoding::MessagePack };
    Files::write(output, &sheet.to_bytes(encoding, Some(&uri::from_path(output)))?)
}
