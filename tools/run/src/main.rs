//! `flong-run`: runs a SEF. It holds no compiler.

#![forbid(unsafe_code)]

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use flong_run::{Input, Job, Literals, Outcome, RunOptions, Values};

#[global_allocator]
static ALLOCATOR: flong_run::Allocator = flong_run::Allocator;

const EXAMPLES: &str = "Examples:
  flong-run report.sef orders.xml --param currency=CHF -o report.html
  flong-run check.sef invoices/ --out-dir reports/ --then summary.sef";

/// Runs a stylesheet that `flong compile` has compiled
#[derive(Parser)]
#[command(name = "flong-run", version, after_help = EXAMPLES)]
struct Command {
    /// The compiled stylesheet, in either encoding
    sef: PathBuf,
    #[command(flatten)]
    options: RunOptions,
}

fn main() -> ExitCode {
    flong_run::main(|| run(&Command::parse()).map_or_else(|failure| failure.report(), |()| 0))
}

fn run(Command { sef, options }: &Command) -> Outcome {
    let host = options.host(sef, [])?;
    let values = Values::evaluate(options, &Literals, &host)?;
    let start = Instant::now();
    let load = |sef| Input::read(sef, &host, "FLNG0001")?.program();
    let stages = options.stylesheets(sef)?.map(load).collect::<Outcome<_>>();
    let stages = stages.map_err(|failure| options.suspect_order(sef, failure))?;
    Job { options, host, stages, schemas: None, preparation: ("load", start.elapsed()), engine: &Literals }.run(values)
}
