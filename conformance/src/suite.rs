//! What the runner needs from a suite, and the choice of cases.

/// How a case ended, with the reason where it did not pass.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Perhaps with a remark on how it ran. Cases with the same remark are counted.
    Passed(Option<String>),
    Failed(String),
    Skipped(String),
}

pub struct Case {
    pub name: String,
    /// Why the case does not apply.
    pub skip: Option<String>,
    /// A group of cases, across sets, that is counted separately.
    pub tag: Option<&'static str>,
}

/// A list of test sets. Sets and cases are identified by their indices.
pub trait Suite {
    fn sets(&self) -> Vec<String>;
    fn cases(&mut self, set: usize) -> Result<Vec<Case>, String>;
    /// Runs a case, and says why it failed.
    fn run(&mut self, set: usize, case: usize) -> Result<(), String>;
    /// What there is to say about how the last case ran.
    fn take_remark(&mut self) -> Option<&'static str> {
        None
    }
}

pub struct Selected {
    pub set_name: String,
    pub set: usize,
    pub index: usize,
    pub case: Case,
}

/// The cases that the filters allow. An empty filter allows everything.
pub fn select(suite: &mut dyn Suite, sets: &[String], cases: &[String]) -> Result<Vec<Selected>, String> {
    let allows = |patterns: &[String], name: &str| patterns.is_empty() || patterns.iter().any(|p| matches(p, name));
    let mut selected = Vec::new();
    for (set, set_name) in suite.sets().into_iter().enumerate().filter(|(_, name)| allows(sets, name)) {
        let chosen = suite.cases(set)?.into_iter().enumerate().filter(|(_, case)| allows(cases, &case.name));
        selected.extend(chosen.map(|(index, case)| Selected { set_name: set_name.clone(), set, index, case }));
    }
    if selected.is_empty() { Err("no case matches the filters".to_owned()) } else { Ok(selected) }
}

fn matches(pattern: &str, name: &str) -> bool {
    let Some((before, after)) = pattern.split_once('*') else { return pattern == name };
    let Some(rest) = name.strip_prefix(before) else { return false };
    (0..=rest.len()).filter_map(|at| rest.get(at..)).any(|rest| matches(after, rest))
}

#[test]
fn patterns_match_whole_names() {
    assert!(matches("key-001", "key-001") && matches("key*", "key") && matches("*y-*1", "key-011"));
    assert!(!matches("key", "key-001") && !matches("*y-*1", "key-012"));
}
