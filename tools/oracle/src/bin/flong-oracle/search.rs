//! Judges a range of seeds on several threads, and writes out what it finds.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};
use std::{panic, process, thread};

use flong_oracle::{Case, Verdict};

use crate::tally::Tally;
use crate::{Judges, Options};

/// The runtime's limits don't reach a loop in the compiler. A seed that takes this long is taken to be in one.
const LONGEST_SEED: Duration = Duration::from_secs(120);
const BETWEEN_REPORTS: Duration = Duration::from_secs(30);

struct Progress {
    seeds: Range<u64>,
    /// The seeds that are being judged, and since when.
    running: Vec<(u64, Instant)>,
    tally: Tally,
}

struct Search<'a> {
    options: &'a Options,
    judges: &'a Judges,
    progress: Mutex<Progress>,
}

/// Says whether every seed passed.
pub fn search(options: &Options, judges: &Judges) -> io::Result<bool> {
    // A panic in the engine is a finding, and would be printed again at each step of shrinking.
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if panic.location().is_some_and(|place| place.file().starts_with("tools")) {
            usual(panic);
        }
    }));
    let progress = Mutex::new(Progress { seeds: options.seeds.clone(), running: Vec::new(), tally: Tally::default() });
    let (search, started) = (&Search { options, judges, progress }, Instant::now());
    thread::scope(|scope| {
        let (sender, endings) = mpsc::channel();
        for sender in vec![sender; options.jobs.into()] {
            scope.spawn(move || sender.send(search.work()));
        }
        loop {
            match endings.recv_timeout(BETWEEN_REPORTS) {
                Ok(ending) => ending.inspect_err(|_| search.progress().seeds = 0..0)?,
                Err(RecvTimeoutError::Timeout) => search.watch(),
                Err(RecvTimeoutError::Disconnected) => return io::Result::Ok(()),
            }
        }
    })?;
    let (count, tally) = (options.seeds.end - options.seeds.start, &search.progress().tally);
    write!(io::stdout(), "{count} seeds in {:.1} s\n{tally}", started.elapsed().as_secs_f64())?;
    Ok(!tally.has_findings())
}

impl Search<'_> {
    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn work(&self) -> io::Result<()> {
        loop {
            let Some(seed) = self.progress().seeds.next() else { return Ok(()) };
            self.progress().running.push((seed, Instant::now()));
            let case = Case::new(seed);
            let verdict = self.judges.verdict(&case.texts())?;
            self.progress().running.retain(|(running, _)| *running != seed);
            let count = self.progress().tally.add(seed, &verdict);
            if matches!(verdict, Verdict::Differs(_)) && count <= self.options.keep {
                self.report(seed, case, &verdict)?;
            }
        }
    }

    fn watch(&self) {
        let progress = self.progress();
        if let Some((seed, _)) = progress.running.iter().find(|(_, since)| since.elapsed() > LONGEST_SEED) {
            eprintln!("{}error: seed {seed} does not end: see it with --show {seed}", progress.tally);
            process::exit(1);
        }
        eprintln!("at seed {}", progress.seeds.start);
    }

    /// Shrinks a case and writes it out.
    fn report(&self, seed: u64, case: Case, verdict: &Verdict) -> io::Result<()> {
        let (small, Verdict::Differs(finding)) = self.judges.shrink(case, verdict)? else {
            return writeln!(io::stdout(), "seed {seed}: its runs differ only at times");
        };
        let (texts, folder) = (small.texts(), self.options.out.join(seed.to_string()));
        let origins: Vec<_> = small.origins().iter().map(|(table, line)| format!("{table}:{line}")).collect();
        texts.save(&folder, &format!("{finding}\n\nshapes: {}", origins.join(" ")))?;
        writeln!(io::stdout(), "seed {seed}: {}, in {}", finding.kind(), folder.display())
    }
}
