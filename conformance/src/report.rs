//! Prints the counts, and checks the failures against the list of known ones.

use std::collections::BTreeMap;
use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::path::Path;

use crate::Options;
use crate::suite::{Outcome, Selected};

#[derive(Default)]
struct Counts {
    passed: usize,
    failed: usize,
    skipped: usize,
}

impl Counts {
    fn add(&mut self, outcome: &Outcome) {
        match outcome {
            Outcome::Passed(_) => self.passed += 1,
            Outcome::Failed(_) => self.failed += 1,
            Outcome::Skipped(_) => self.skipped += 1,
        }
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} passed, {} failed, {} skipped", self.passed, self.failed, self.skipped)
    }
}

/// Says whether the run succeeded: it had no failures, or exactly the known ones.
pub fn report(cases: &[Selected], outcomes: &[Outcome], options: &Options) -> Result<bool, String> {
    let mut total = Counts::default();
    let (mut sets, mut tags) = (BTreeMap::<&str, Counts>::new(), BTreeMap::<&str, Counts>::new());
    let (mut skips, mut remarks) = (BTreeMap::<&str, usize>::new(), BTreeMap::<&str, usize>::new());
    let mut lines = Vec::new();
    for (Selected { set_name, case, .. }, outcome) in cases.iter().zip(outcomes) {
        total.add(outcome);
        sets.entry(set_name).or_default().add(outcome);
        if let Some(tag) = case.tag {
            tags.entry(tag).or_default().add(outcome);
        }
        match outcome {
            Outcome::Failed(reason) if options.verbose > 0 => {
                let reason = if options.verbose > 1 { reason.clone() } else { shorten(reason, 400) };
                let tag = case.tag.map_or_else(String::new, |tag| format!(" [{tag}]"));
                lines.push(format!("FAIL {set_name} {}{tag}: {reason}", case.name));
            }
            Outcome::Skipped(reason) => *skips.entry(reason).or_default() += 1,
            Outcome::Passed(Some(remark)) => {
                *remarks.entry(remark).or_default() += 1;
                lines.extend((options.verbose > 2).then(|| format!("PASS {set_name} {}: {remark}", case.name)));
            }
            _ => {}
        }
    }
    lines.extend(sets.iter().map(|(name, counts)| format!("set {name}: {counts}")));
    lines.extend(skips.iter().map(|(reason, count)| format!("skipped {count}: {reason}")));
    lines.extend(tags.iter().map(|(tag, counts)| format!("marked {tag}: {counts}")));
    lines.extend(remarks.iter().map(|(remark, count)| format!("passed {count}: {remark}")));
    let mut success = total.failed == 0;
    if let Some(path) = &options.known_failures {
        let results = cases.iter().map(|selected| selected.case.name.as_str()).zip(outcomes).collect();
        let whole_suite = options.set.is_empty() && options.case.is_empty();
        let differences = check_known_failures(path, &results, whole_suite, options.update)?;
        success = differences.is_empty() || options.update;
        lines.extend(differences);
    }
    lines.push(format!("{total}\n"));
    // A reader that has seen enough may close the pipe.
    let _ = std::io::stdout().write_all(lines.join("\n").as_bytes());
    Ok(success)
}

/// The start of a text, if it is long.
pub fn shorten(text: &str, characters: usize) -> String {
    text.char_indices().nth(characters).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

fn check_known_failures(
    path: &Path,
    results: &BTreeMap<&str, &Outcome>,
    whole_suite: bool,
    update: bool,
) -> Result<Vec<String>, String> {
    let describe = |error: std::io::Error| format!("{}: {error}", path.display());
    let list =
        if update && !path.exists() { String::new() } else { std::fs::read_to_string(path).map_err(describe)? };
    let (differences, updated) = compare(&list, results, whole_suite);
    if update {
        std::fs::write(path, updated).map_err(describe)?;
    }
    Ok(differences)
}

/// How the results differ from the list, and the list as it should be.
fn compare(list: &str, results: &BTreeMap<&str, &Outcome>, whole_suite: bool) -> (Vec<String>, String) {
    let (comments, entries): (Vec<_>, Vec<_>) =
        list.lines().filter(|line| !line.trim().is_empty()).partition(|line| line.starts_with('#'));
    let entries = entries.into_iter().map(|line| line.split_once(char::is_whitespace).unwrap_or((line, "")));
    let mut known: BTreeMap<_, _> = entries.map(|(name, reason)| (name, reason.trim().to_owned())).collect();
    let mut differences = Vec::new();
    known.retain(|name, _| {
        let keep = results.get(name).map_or(!whole_suite, |outcome| matches!(outcome, Outcome::Failed(_)));
        differences.extend((!keep).then(|| format!("stale entry: {name}")));
        keep
    });
    for (name, outcome) in results {
        if let Outcome::Failed(reason) = outcome
            && !known.contains_key(name)
        {
            differences.push(format!("new failure: {name}: {}", shorten(reason, 200)));
            known.insert(name, shorten(reason, 100));
        }
    }
    let mut updated: String = comments.iter().flat_map(|comment| [comment, "\n"]).collect();
    for (name, reason) in known {
        let _ = writeln!(updated, "{name} {reason}");
    }
    (differences, updated)
}

#[test]
fn the_list_keeps_its_reasons_and_loses_stale_entries() {
    let failed = Outcome::Failed("wrong".to_owned());
    let results = BTreeMap::from([("a", &failed), ("b", &Outcome::Passed(None)), ("c", &failed)]);
    let list = "# Why\na known\nb mended\nd not run\n";
    let (differences, updated) = compare(list, &results, false);
    assert_eq!(differences, ["stale entry: b", "new failure: c: wrong"]);
    assert_eq!(updated, "# Why\na known\nc wrong\nd not run\n");
    assert_eq!(compare(list, &results, true).1, "# Why\na known\nc wrong\n");
}
