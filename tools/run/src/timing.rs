//! The report of `--timing`.

use std::time::Duration;

/// How long one repetition took.
pub(crate) struct Round {
    /// Reading and parsing the source.
    pub parse: Duration,
    /// Transforming and serializing.
    pub transform: Duration,
    /// Both, and freeing what the repetition before left behind.
    pub total: Duration,
}

/// A line for the way the program was obtained, then one for each phase.
pub(crate) fn report((phase, time): (&str, Duration), rounds: &[Round]) -> String {
    let line = |phase: &str, time: fn(&Round) -> Duration| {
        let mut times: Vec<_> = rounds.iter().map(|round| milliseconds(time(round))).collect();
        times.sort_by(f64::total_cmp);
        match times[..] {
            [] => String::new(),
            [only] => format!("\n{phase:<10}{only:>11.3} ms"),
            [least, ..] => {
                let median = f64::midpoint(times[(times.len() - 1) / 2], times[times.len() / 2]);
                format!("\n{phase:<10}{least:>11.3} ms min {median:>11.3} ms median")
            }
        }
    };
    let phases = [line("parse", |it| it.parse), line("transform", |it| it.transform), line("total", |it| it.total)];
    format!("{phase:<10}{:>11.3} ms{}", milliseconds(time), phases.concat())
}

/// The way the program was obtained, then the time for all the sources.
pub(crate) fn batch_report(preparation: (&str, Duration), total: Duration, sources: usize, threads: usize) -> String {
    let (first, time) = (report(preparation, &[]), milliseconds(total));
    format!("{first}\n{:<10}{time:>11.3} ms\n{:<10}{sources:>7}\n{:<10}{threads:>7}", "total", "sources", "threads")
}

pub(crate) fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repetitions_give_the_least_and_the_median() {
        let round = |n| Round { parse: Duration::from_millis(n), transform: Duration::ZERO, total: Duration::ZERO };
        let report = report(("load", Duration::from_micros(1500)), &[9, 1, 4, 2].map(round));
        let lines: Vec<_> = report.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        assert_eq!(lines[..2], ["load 1.500 ms", "parse 1.000 ms min 3.000 ms median"]);
    }
}
