//! Counts the verdicts of a search.

use std::collections::BTreeMap;
use std::fmt;

use flong_oracle::Verdict;

const HEADINGS: [&str; 7] = [
    "compared exactly",
    "ended in an error",
    "not streamable",
    "rejected by the compiler",
    "too costly",
    "not put to Saxon",
    "differ",
];

/// For each heading, and each code or kind under it: the number of seeds, and the lowest of them.
#[derive(Default)]
pub struct Tally([BTreeMap<String, (u64, u64)>; HEADINGS.len()]);

impl Tally {
    /// Gives the number of such verdicts so far.
    pub fn add(&mut self, seed: u64, verdict: &Verdict) -> u64 {
        let [same, failed, not_streamable, rejected, too_costly, not_asked, differ] = &mut self.0;
        let (counts, detail) = match verdict {
            Verdict::Same => (same, String::new()),
            Verdict::Failed(code) => (failed, code.clone()),
            Verdict::NotStreamable => (not_streamable, String::new()),
            Verdict::Rejected(code) => (rejected, code.clone()),
            Verdict::TooCostly => (too_costly, String::new()),
            Verdict::NotAsked => (not_asked, String::new()),
            Verdict::Differs(finding) => (differ, finding.kind()),
        };
        let (count, lowest) = counts.entry(detail).or_insert((0, seed));
        (*count, *lowest) = (*count + 1, seed.min(*lowest));
        *count
    }

    pub fn has_findings(&self) -> bool {
        let [.., differ] = &self.0;
        !differ.is_empty()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (heading, counts) in HEADINGS.iter().zip(&self.0) {
            writeln!(out, "{:>8} {heading}", counts.values().map(|(count, _)| count).sum::<u64>())?;
            for (detail, (count, seed)) in counts.iter().filter(|(detail, _)| !detail.is_empty()) {
                writeln!(out, "{count:>14} {detail}, first at seed {seed}")?;
            }
        }
        Ok(())
    }
}
