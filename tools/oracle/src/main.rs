//! The command: searches a range of seeds, or shows one.

mod tally;

use std::error::Error;
use std::ops::Range;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Instant;
use std::{fs, io, panic, thread};

use clap::Parser;
use flong_oracle::{Case, Finding, Texts, Verdict, Way, judge, run, shrink};

use crate::tally::Tally;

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
    /// Prints the stylesheet, the source and the outcome of one seed
    #[arg(long, value_name = "SEED", conflicts_with = "seeds")]
    show: Option<u64>,
    /// Shrinks that seed first, as far as its verdict stays the same
    #[arg(long, requires = "show")]
    shrink: bool,
    /// Where findings are written, in a folder for each seed
    #[arg(long, value_name = "FOLDER", default_value = "target/oracle")]
    out: PathBuf,
    /// How many findings are shrunk and written. The rest are only counted
    #[arg(long, value_name = "N", default_value_t = 10)]
    keep: u64,
}

fn range(text: &str) -> Result<Range<u64>, String> {
    let range = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    range.filter(|it| !it.is_empty()).ok_or_else(|| "expected a range such as 0..1000".to_owned())
}

fn main() -> ExitCode {
    let options = Options::parse();
    // A panic in the engine is a finding, and would be printed again at each step of shrinking.
    if options.show.is_none() {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if panic.location().is_some_and(|place| place.file().contains("oracle")) {
                usual(panic);
            }
        }));
    }
    match options.show.map_or_else(|| search(&options), |seed| show(seed, &options)) {
        Ok(has_passed) => ExitCode::from(u8::from(!has_passed)),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn show(seed: u64, options: &Options) -> Result<bool, Box<dyn Error>> {
    let mut case = Case::new(seed);
    if options.shrink {
        let verdict = judge(&case.texts());
        case = shrink(case, |case| judge(&case.texts()).is_like(&verdict));
    }
    let texts = case.texts();
    println!("{}\n\n{}\n\n{}\n", texts.stylesheet, texts.source, texts.command());
    if let Verdict::Differs(finding) = judge(&texts) {
        println!("{finding}");
        return Ok(false);
    }
    println!("{}", run(&texts, Way { optimized: false, streamed: texts.streamable }));
    Ok(true)
}

fn search(options: &Options) -> Result<bool, Box<dyn Error>> {
    let (started, shared) = (Instant::now(), Mutex::new((options.seeds.clone(), Tally::default())));
    let state = || shared.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let work = || -> io::Result<()> {
        loop {
            let Some(seed) = state().0.next() else { return Ok(()) };
            let case = Case::new(seed);
            let verdict = judge(&case.texts());
            let findings = {
                let tally = &mut state().1;
                tally.add(seed, &verdict);
                tally.findings()
            };
            if let Verdict::Differs(finding) = verdict
                && findings <= options.keep
            {
                report(seed, case, *finding, &mut judge, options)?;
            }
        }
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..options.jobs).map(|_| scope.spawn(work)).collect();
        workers.into_iter().try_for_each(|worker| worker.join().unwrap_or_else(|panic| panic::resume_unwind(panic)))
    })?;
    let tally = &state().1;
    println!("{} seeds in {:.1} s\n{tally}", options.seeds.end - options.seeds.start, started.elapsed().as_secs_f64());
    Ok(tally.findings() == 0)
}

/// Shrinks a case and writes it out.
fn report(
    seed: u64,
    case: Case,
    mut finding: Finding,
    judge: &mut dyn FnMut(&Texts) -> Verdict,
    options: &Options,
) -> io::Result<()> {
    let small = shrink(case, |case| match judge(&case.texts()) {
        Verdict::Differs(found) if found.kind() == finding.kind() => {
            finding = *found;
            true
        }
        _ => false,
    });
    let (texts, folder) = (small.texts(), options.out.join(seed.to_string()));
    let origins: Vec<_> = small.origins().iter().map(|(table, line)| format!("{table}:{line}")).collect();
    let note = format!("{finding}\n\n{}\n\nshapes: {}\n", texts.command(), origins.join(" "));
    let saved = texts.save(&folder).and_then(|()| fs::write(folder.join("note.txt"), note));
    saved.map_err(|error| io::Error::other(format!("cannot write to {}: {error}", folder.display())))?;
    println!("seed {seed}: {}, in {}", finding.kind(), folder.display());
    Ok(())
}
