//! Counts the verdicts of a search.

use std::collections::BTreeMap;
use std::fmt;

use flong_oracle::Verdict;

/// For each heading and detail, the number of seeds and the lowest of them.
#[derive(Default)]
pub struct Tally(BTreeMap<(usize, String), (u64, u64)>);

const HEADINGS: [&str; 6] =
    ["compared exactly", "ended in an error", "not streamable", "rejected by the compiler", "too costly", "differ"];
const DIFFER: usize = 5;

impl Tally {
    pub fn add(&mut self, seed: u64, verdict: &Verdict) {
        let key = match verdict {
            Verdict::Same => (0, String::new()),
            Verdict::Failed(code) => (1, code.clone()),
            Verdict::NotStreamable => (2, String::new()),
            Verdict::Rejected(code) => (3, code.clone()),
            Verdict::TooCostly => (4, String::new()),
            Verdict::Differs(finding) => (DIFFER, finding.kind()),
        };
        let (count, lowest) = self.0.entry(key).or_insert((0, seed));
        (*count, *lowest) = (*count + 1, seed.min(*lowest));
    }

    pub fn findings(&self) -> u64 {
        self.count(DIFFER)
    }

    fn count(&self, heading: usize) -> u64 {
        self.0.iter().filter(|(key, _)| key.0 == heading).map(|(_, (count, _))| count).sum()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (index, heading) in HEADINGS.iter().enumerate() {
            writeln!(out, "{:>8} {heading}", self.count(index))?;
            for ((_, detail), (count, seed)) in self.0.iter().filter(|(key, _)| key.0 == index && !key.1.is_empty()) {
                writeln!(out, "{count:>14} {detail}, first at seed {seed}")?;
            }
        }
        Ok(())
    }
}
