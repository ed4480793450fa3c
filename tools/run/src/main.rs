//! `flong-run`: runs a SEF. It holds no compiler.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use flong_run::{Input, Job, Outcome, RunOptions, literal};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs a stylesheet that `flong compile` has compiled
#[derive(Parser)]
#[command(name = "flong-run", version, after_help = "Example:\n  flong-run report.sef orders.xml -o report.html")]
struct Command {
    /// The compiled stylesheet, in either encoding
    sef: PathBuf,
    #[command(flatten)]
    options: RunOptions,
}

fn main() -> ExitCode {
    flong_run::main(|| run(&Command::parse()))
}

fn run(Command { sef, options }: &Command) -> Outcome {
    let host = options.host.host()?;
    let params = options.params.values(&literal)?;
    let args = options.args.iter().map(|arg| literal(arg)).collect::<Outcome<_>>()?;
    let start = Instant::now();
    let program = Input::read(sef, &host, "FLNG0001")?.program()?;
    Job { options, host, program, preparation: ("load", start.elapsed()), params, args, compiler: None }.run()
}
