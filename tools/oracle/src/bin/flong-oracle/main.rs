//! The command: searches a range of seeds, or shows one.

mod search;
mod tally;

use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Mutex;

use clap::Parser;
use flong_oracle::{Case, Saxon, Texts, Verdict, Way, judge, run, shrink};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Compares optimized and streamed runs of generated stylesheets with plain ones. Exits with 1 if any differ.
#[derive(Parser)]
struct Options {
    /// The seeds to try, from A up to but not including B
    #[arg(long, value_name = "A..B", default_value = "0..1000", value_parser = range)]
    seeds: Range<u64>,
    /// The number of threads
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    jobs: u16,
    /// Where findings are written, in a folder for each seed
    #[arg(long, value_name = "FOLDER", default_value = "target/oracle")]
    out: PathBuf,
    /// How many findings of each kind are shrunk and written. The rest are only counted
    #[arg(long, value_name = "N", default_value_t = 3)]
    keep: u64,
    /// Prints the stylesheet, the source and the outcome of one seed
    #[arg(long, value_name = "SEED", conflicts_with = "seeds")]
    show: Option<u64>,
    /// Shrinks that seed first, as far as its verdict stays the same
    #[arg(long, requires = "show")]
    shrink: bool,
    /// Judges the sheet.xsl and input.xml in each of these folders, in place of seeds
    #[arg(long, value_name = "FOLDER", num_args = 1.., conflicts_with_all = ["seeds", "show"])]
    replay: Vec<PathBuf>,
    /// Asks Saxon too, where flong agrees with itself. Needs python3 with saxonche
    #[arg(long)]
    saxon: bool,
}

fn range(text: &str) -> Result<Range<u64>, String> {
    let range = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    range.filter(|it| !it.is_empty()).ok_or_else(|| "expected a range such as 0..1000".to_owned())
}

/// Judges by flong's own ways, and then by Saxon if that is wanted.
struct Judges(Option<Mutex<Saxon>>);

impl Judges {
    fn verdict(&self, texts: &Texts) -> io::Result<Verdict> {
        match (judge(texts), &self.0) {
            (Verdict::Same, Some(saxon)) => saxon.lock().unwrap_or_else(|it| it.into_inner()).judge(texts),
            (verdict, _) => Ok(verdict),
        }
    }

    /// The smallest case with a verdict like this one, and its verdict.
    fn shrink(&self, case: Case, verdict: &Verdict) -> io::Result<(Case, Verdict)> {
        let small = shrink(case, |case| self.verdict(&case.texts()).is_ok_and(|it| it.is_like(verdict)));
        self.verdict(&small.texts()).map(|verdict| (small, verdict))
    }
}

fn main() -> ExitCode {
    let options = Options::parse();
    let has_passed = options.saxon.then(Saxon::start).transpose().and_then(|saxon| {
        let judges = Judges(saxon.map(Mutex::new));
        match options.show {
            Some(seed) => show(seed, &options, &judges),
            None if !options.replay.is_empty() => replay(&options.replay, &judges),
            None => search::search(&options, &judges),
        }
    });
    has_passed.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |has_passed| ExitCode::from(u8::from(!has_passed)),
    )
}

fn show(seed: u64, options: &Options, judges: &Judges) -> io::Result<bool> {
    let (mut case, mut out) = (Case::new(seed), io::stdout());
    if options.shrink {
        let verdict = judges.verdict(&case.texts())?;
        case = judges.shrink(case, &verdict)?.0;
    }
    // The case comes first, in case running it never ends.
    let texts = case.texts();
    writeln!(out, "{}\n\n{}\n\n{}\n", texts.stylesheet, texts.source, texts.command())?;
    match judges.verdict(&texts)? {
        Verdict::Differs(finding) => writeln!(out, "{finding}").map(|()| false),
        _ => writeln!(out, "{}", run(&texts, Way { optimized: false, streamed: texts.streamable })).map(|()| true),
    }
}

fn replay(folders: &[PathBuf], judges: &Judges) -> io::Result<bool> {
    folders.iter().try_fold(true, |has_passed, folder| {
        let verdict = judges.verdict(&Texts::load(folder)?)?;
        writeln!(io::stdout(), "{}: {verdict}", folder.display())?;
        Ok(has_passed && !matches!(verdict, Verdict::Differs(_)))
    })
}
