//! `flong`: compiles, checks, explains and runs stylesheets, evaluates XPath expressions and validates documents.

#![forbid(unsafe_code)]

mod drop_in;
mod help;
mod network;
mod run;
mod sheet;
mod soxt;
mod validate;
mod xpath;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use flong_compiler::Cache;
use flong_run::{Failure, Outcome, print};

use crate::drop_in::{joost, saxon, xsltproc};
use crate::network::Access;
use crate::sheet::SheetOptions;

#[global_allocator]
static ALLOCATOR: flong_run::Allocator = flong_run::Allocator;

/// An XSLT 3.0 compiler and runtime
#[derive(Parser)]
#[command(name = "flong", version, after_help = help::FLONG)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a stylesheet or a SEF
    #[command(after_help = help::RUN)]
    Run(Box<run::Options>),
    /// Compile a stylesheet to a SEF, which flong-run can run
    #[command(after_help = help::COMPILE)]
    Compile {
        #[command(flatten)]
        sheet: SheetOptions,
        /// The SEF to write: JSON if its name ends in .json, or else MessagePack
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        #[command(flatten)]
        access: Access,
    },
    /// Report every static error in a stylesheet
    #[command(after_help = help::CHECK)]
    Check {
        #[command(flatten)]
        sheet: SheetOptions,
        #[command(flatten)]
        access: Access,
    },
    /// Print what the compiler made of a stylesheet, or what a SEF holds
    #[command(after_help = help::EXPLAIN)]
    Explain {
        #[command(flatten)]
        sheet: SheetOptions,
        #[command(flatten)]
        access: Access,
    },
    /// Evaluate an XPath 3.1 expression, and print each item on a line
    #[command(after_help = help::XPATH)]
    Xpath(xpath::Options),
    /// Check documents against XML Schemas, and report every violation
    #[command(after_help = help::VALIDATE)]
    Validate(validate::Options),
    /// Translate a SOXT script into a Rust module
    #[command(after_help = help::SOXT)]
    Soxt(soxt::Options),
    /// Take the command line of xsltproc
    #[command(after_help = xsltproc::HELP, help_template = "{after-help}", disable_help_flag = true)]
    Xsltproc { arguments: Vec<OsString> },
    /// Take the command line of Saxon or xslt3
    #[command(after_help = saxon::HELP, help_template = "{after-help}", disable_help_flag = true)]
    Saxon { arguments: Vec<OsString> },
    /// Take the command line of Joost, for STX
    #[command(after_help = joost::HELP, help_template = "{after-help}", disable_help_flag = true)]
    Joost { arguments: Vec<OsString> },
    /// Show or empty the cache of compiled stylesheets
    #[command(subcommand, after_help = help::CACHE)]
    Cache(CacheCommand),
    /// Print the completions for a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    #[command(after_help = help::MAN)]
    Man,
}

#[derive(Subcommand)]
enum CacheCommand {
    /// Print the cache's folder
    Dir,
    /// Remove every compiled stylesheet from it
    Clear,
}

fn main() -> ExitCode {
    flong_run::main(|| {
        // The other command lines have a syntax of their own, which clap can't read.
        drop_in::chosen().unwrap_or_else(|| execute(Arguments::parse().command).unwrap_or_else(|it| it.report()))
    })
}

/// Gives the exit code.
fn execute(command: Command) -> Outcome<i32> {
    match command {
        Command::Run(options) => run::run(&options)?,
        Command::Compile { sheet, output, access } => {
            // The process is about to end, which frees it sooner.
            sheet::save(&std::mem::ManuallyDrop::new(sheet.open(&access.host(sheet.named())?)?), &output)?
        }
        Command::Check { sheet, access } => sheet.check(&access.host(sheet.named())?)?,
        Command::Explain { sheet, access } => {
            print(flong_compiler::explain(&sheet.open(&access.host(sheet.named())?)?)?.as_bytes())?
        }
        Command::Xpath(options) => xpath::run(&options)?,
        Command::Validate(options) => return validate::run(&options),
        Command::Soxt(options) => soxt::run(&options)?,
        Command::Xsltproc { arguments } => return Ok(xsltproc::main(arguments)),
        Command::Saxon { arguments } => return Ok(saxon::main(arguments)),
        Command::Joost { arguments } => return Ok(joost::main(arguments)),
        Command::Cache(command) => cache(&command)?,
        Command::Completions { shell } => print(&help::completions(shell, Arguments::command()))?,
        Command::Man => print(&help::manual(Arguments::command()).map_err(Failure::new)?)?,
    }
    Ok(0)
}

fn cache(command: &CacheCommand) -> Outcome {
    let cache = Cache::for_user();
    let folder = cache.folder().ok_or_else(|| Failure::new("there is no folder for caches: set FLONG_CACHE_DIR"))?;
    match command {
        CacheCommand::Dir => print(&[folder.as_os_str().as_encoded_bytes(), b"\n"].concat()),
        CacheCommand::Clear => {
            cache.clear().map_err(|cause| Failure::new(format_args!("cannot clear {}: {cause}", folder.display())))
        }
    }
}
