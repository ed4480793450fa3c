//! Runs a case in each way, and decides whether they differ by more than the specifications allow.
//!
//! Any way may leave an error unraised, or raise another that the code has (XPath 3.1 §2.3.4). None may add one. The
//! tables put caught errors and exact messages only in code that every processor has to evaluate.

use std::fmt;

use crate::case::Texts;
use crate::run::{Ending, Outcome, Way, run};

/// The tables raise this error only in code that has to be evaluated.
const CERTAIN_ERROR: &str = "CERTAIN";
/// The tables start a message with this if its code need not be evaluated.
pub(crate) const OPTIONAL_MESSAGE: char = '?';
const NOT_STREAMABLE: &str = "XTSE3430";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The plain run came to its end, and every other one gave the same.
    Same,
    /// The plain run ended in an error, so that little could be compared.
    Failed(String),
    /// The unstreamed runs agree, and the compiler refuses to stream it.
    NotStreamable,
    /// The compiler refuses it even unoptimized, with this code.
    Rejected(String),
    /// The plain run reached a limit.
    TooCostly,
    /// Another processor need not give what the plain run gave.
    NotAsked,
    Differs(Box<Finding>),
}

impl Verdict {
    /// Whether the two are equal, or are findings of one kind.
    pub fn is_like(&self, other: &Verdict) -> bool {
        match (self, other) {
            (Verdict::Differs(one), Verdict::Differs(other)) => one.kind() == other.kind(),
            _ => self == other,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Verdict::Same => write!(out, "compared exactly"),
            Verdict::Failed(code) => write!(out, "ended in the error {code}"),
            Verdict::NotStreamable => write!(out, "not streamable"),
            Verdict::Rejected(code) => write!(out, "rejected by the compiler with {code}"),
            Verdict::TooCostly => write!(out, "too costly"),
            Verdict::NotAsked => write!(out, "not put to Saxon"),
            Verdict::Differs(finding) => write!(out, "{finding}"),
        }
    }
}

/// How a run departs from the plain one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Difference {
    Result,
    Messages,
    AddedError(String),
    AddedStaticError(String),
    LostError,
    NoEnd,
    Panic,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub difference: Difference,
    /// Who departs: a [`Way`], or another processor.
    pub culprit: String,
    pub plain: Outcome,
    pub other: Outcome,
}

impl Finding {
    /// A few words that a case keeps while it is shrunk.
    pub fn kind(&self) -> String {
        let difference = match &self.difference {
            Difference::Result => "another result".to_owned(),
            Difference::Messages => "other messages".to_owned(),
            Difference::AddedError(code) => format!("adds {code}"),
            Difference::AddedStaticError(code) => format!("adds static {code}"),
            Difference::LostError => "loses an error".to_owned(),
            Difference::NoEnd => "does not end".to_owned(),
            Difference::Panic => "panics".to_owned(),
        };
        format!("{}: {difference}", self.culprit)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}\n\nplain:\n{}\n\n{}:\n{}", self.kind(), self.plain, self.culprit, self.other)
    }
}

pub fn judge(texts: &Texts) -> Verdict {
    let plain = run(texts, Way::PLAIN);
    let differs = |difference, way: Way, other| {
        Verdict::Differs(Box::new(Finding { difference, culprit: way.to_string(), plain: plain.clone(), other }))
    };
    let verdict = match &plain.ending {
        Ending::Result(_) => Verdict::Same,
        Ending::Failed { code, .. } => Verdict::Failed(code.clone()),
        Ending::Rejected { code, .. } => return Verdict::Rejected(code.clone()),
        Ending::Stopped => return Verdict::TooCostly,
        Ending::Panicked(_) => return differs(Difference::Panic, Way::PLAIN, plain.clone()),
    };
    let ways = [(true, false), (false, true), (true, true)].map(|(optimized, streamed)| Way { optimized, streamed });
    for way in ways.into_iter().filter(|way| texts.streamable || !way.streamed) {
        let other = run(texts, way);
        if !way.optimized && matches!(&other.ending, Ending::Rejected { code, .. } if code == NOT_STREAMABLE) {
            return Verdict::NotStreamable;
        }
        if let Some(difference) = difference(&plain, &other) {
            return differs(difference, way, other);
        }
    }
    verdict
}

/// What is wrong with `other`, if `plain` is right.
pub fn difference(plain: &Outcome, other: &Outcome) -> Option<Difference> {
    match (&plain.ending, &other.ending) {
        (_, Ending::Panicked(_)) => Some(Difference::Panic),
        (_, Ending::Rejected { code, .. }) => Some(Difference::AddedStaticError(code.clone())),
        (Ending::Result(_), Ending::Failed { code, .. }) => Some(Difference::AddedError(code.clone())),
        (Ending::Result(_), Ending::Stopped) => Some(Difference::NoEnd),
        (Ending::Result(expected), Ending::Result(actual)) if expected != actual => Some(Difference::Result),
        (Ending::Result(_), _) => (!messages_agree(&plain.messages, &other.messages)).then_some(Difference::Messages),
        (Ending::Failed { code, .. }, Ending::Result(_)) if code == CERTAIN_ERROR => Some(Difference::LostError),
        _ => None,
    }
}

/// The certain messages are the same and in the same order. An optional one may be left out, but not repeated.
fn messages_agree(plain: &[String], other: &[String]) -> bool {
    let [(mut allowed, expected), (mut optional, actual)] =
        [plain, other].map(|all| all.iter().partition::<Vec<_>, _>(|it| it.starts_with(OPTIONAL_MESSAGE)));
    allowed.sort_unstable();
    optional.sort_unstable();
    let mut allowed = allowed.into_iter();
    expected == actual && optional.into_iter().all(|message| allowed.any(|it| it == message))
}
