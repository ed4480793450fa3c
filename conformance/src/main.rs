//! Runs outside test suites against flong, and compares the failures with a list of known ones.

#![forbid(unsafe_code)]

mod dom;
mod exslt;
mod report;
mod stx;
mod suite;
mod w3c;
mod workers;
mod xml;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use crate::suite::Suite;
use crate::w3c::{Language, W3cSuite};

#[derive(Clone, Copy, ValueEnum)]
enum SuiteKind {
    /// The W3C XSLT 3.0 suite
    Xslt30,
    /// The XPath 3.1 cases of the W3C QT3 suite
    Qt3,
    /// The W3C XML suite: the folder that holds xmlconf.xml
    Xml,
    /// The use cases of EXSLT and the cases of libxslt: the folder that holds use-cases/ and libxslt/
    Exslt,
    /// The cases of Joost and XML::STX: the folder that holds joost/ and xml-stx/
    Stx,
}

/// Runs a test suite against flong
#[derive(Parser)]
struct Options {
    suite: SuiteKind,
    /// A checkout of the suite
    directory: PathBuf,
    /// Run only these test sets; `*` matches any text
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    set: Vec<String>,
    /// Run only these cases; `*` matches any text
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    case: Vec<String>,
    /// Also run the cases that don't apply, to see how far they get
    #[arg(long, conflicts_with = "known_failures")]
    no_skip: bool,
    /// Print a line for each failure; twice, without shortening it; three times, also the remarks on passes
    #[arg(short, long, action = clap::ArgAction::Count)]
    verbose: u8,
    /// The optimization level: -O0 turns off every rewrite, and the interpreter's short cuts
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 1)]
    optimization: u8,
    /// Succeed only if the failures are those in FILE, which has a name and a reason on each line
    #[arg(long, value_name = "FILE")]
    known_failures: Option<PathBuf>,
    /// Rewrite the list of known failures, keeping its reasons
    #[arg(long, requires = "known_failures")]
    update: bool,
    /// How many cases to run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<usize>,
    /// How long one case may take
    #[arg(long, value_name = "SECONDS", default_value_t = 120)]
    timeout: u64,
    /// Print the set and the name of each case that applies, and run none
    #[arg(long)]
    list: bool,
    /// With --list: the optional features that a build lacks, in the words of the suite
    #[arg(long, value_name = "FEATURE", value_delimiter = ',', requires = "list")]
    without: Vec<String>,
    /// Run the cases that standard input names
    #[arg(long, hide = true)]
    worker: bool,
}

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<bool, String> {
    if options.worker {
        return workers::serve(|| open(options)).map(|()| true);
    }
    let cases = suite::select(&mut *open(options)?, &options.set, &options.case)?;
    if options.list {
        let applicable = cases.iter().filter(|selected| selected.case.skip.is_none());
        applicable.for_each(|selected| println!("{} {}", selected.set_name, selected.case.name));
        return Ok(true);
    }
    let outcomes = workers::run_all(&cases, options)?;
    report::report(&cases, &outcomes, options)
}

fn open(options: &Options) -> Result<Box<dyn Suite>, String> {
    let open_w3c = |language| W3cSuite::open(language, &options.directory, options.optimization > 0, &options.without);
    Ok(match options.suite {
        SuiteKind::Xslt30 => Box::new(open_w3c(Language::Xslt)?),
        SuiteKind::Qt3 => Box::new(open_w3c(Language::Xpath)?),
        SuiteKind::Exslt => Box::new(exslt::ExsltSuite::open(&options.directory, options.optimization > 0)?),
        SuiteKind::Stx => Box::new(stx::StxSuite::open(&options.directory)?),
        SuiteKind::Xml => Box::new(xml::XmlSuite::open(&options.directory)?),
    })
}
