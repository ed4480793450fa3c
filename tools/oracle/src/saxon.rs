//! Asks Saxon-HE for a second opinion on the plain run, through one process of `ask_saxon.py`.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use flong_runtime::{NoHost, Node};
use serde_json::{Value, json};

use crate::case::Texts;
use crate::judge::{Finding, OPTIONAL_MESSAGE, Verdict, difference};
use crate::run::{Ending, Outcome, Way, run};

const DRIVER: &str = include_str!("../ask_saxon.py");

/// Signs of what can't be compared: layouts that are up to the serializer, secondary results, and variables that fail
/// if a processor evaluates them unread, as it may.
const OPEN_CHOICES: [&str; 6] =
    [r#"indent="yes""#, r#"method="html""#, "xsl:result-document", "$x := xs:integer(", "$bomb", r#"name="bomb""#];

pub struct Saxon {
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Saxon {
    /// Needs `python3` with the package saxonche.
    pub fn start() -> io::Result<Saxon> {
        let mut command = Command::new("python3");
        // Saxon prints its warnings and errors, which the replies hold too.
        command.args(["-c", DRIVER]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut process =
            command.spawn().map_err(|error| io::Error::other(format!("cannot start python3: {error}")))?;
        let replies = BufReader::new(process.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        let mut saxon = Saxon { process, replies };
        match saxon.replies.read_line(&mut String::new())? {
            0 => Err(io::Error::other("python3 cannot start Saxon: try `pip install saxonche`")),
            _ => Ok(saxon),
        }
    }

    /// Compares Saxon's run with the plain one.
    pub fn judge(&mut self, texts: &Texts) -> io::Result<Verdict> {
        if texts.xslt1_rules || OPEN_CHOICES.iter().any(|sign| texts.stylesheet.contains(sign)) {
            return Ok(Verdict::NotAsked);
        }
        let plain = run(texts, Way::PLAIN);
        if !matches!(plain.ending, Ending::Result(_)) {
            return Ok(Verdict::NotAsked);
        }
        let other = self.run(texts)?;
        Ok(match difference(&comparable(&plain), &comparable(&other)) {
            None => Verdict::Same,
            Some(difference) => {
                Verdict::Differs(Box::new(Finding { difference, culprit: "Saxon".to_owned(), plain, other }))
            }
        })
    }

    fn run(&mut self, texts: &Texts) -> io::Result<Outcome> {
        let request = json!({ "stylesheet": texts.stylesheet, "source": texts.source });
        let mut line = String::new();
        let sent = self.process.stdin.as_mut().is_some_and(|input| writeln!(input, "{request}").is_ok());
        if !sent || self.replies.read_line(&mut line)? == 0 {
            // An exception that Saxon does not expect ends its process.
            *self = Saxon::start()?;
            return Ok(Outcome { ending: Ending::Panicked("its process ended".to_owned()), messages: Vec::new() });
        }
        let reply: Value = serde_json::from_str(&line)?;
        let field = |name| reply[name].as_str().map(str::to_owned);
        let ending = match (field("result"), field("rejected"), field("failed").unwrap_or_default()) {
            (Some(result), ..) => Ending::Result(result),
            (_, Some(text), _) => Ending::Rejected { code: code_in(&text), text },
            (.., text) => Ending::Failed { code: code_in(&text), text },
        };
        let messages = reply["messages"].as_array().into_iter().flatten().filter_map(Value::as_str);
        Ok(Outcome { ending, messages: messages.map(str::to_owned).collect() })
    }
}

impl Drop for Saxon {
    fn drop(&mut self) {
        // This closes the driver's input, at the end of which it exits.
        self.process.wait().ok();
    }
}

/// The first word of a report that looks like XPTY0004.
fn code_in(report: &str) -> String {
    let is_code = |word: &&str| {
        let (letters, digits) = word.split_at_checked(4).unwrap_or_default();
        letters.bytes().all(|it| it.is_ascii_uppercase()) && digits.len() == 4 && digits.parse::<u16>().is_ok()
    };
    report.split(|it: char| !it.is_ascii_alphanumeric()).find(is_code).unwrap_or("an error").to_owned()
}

/// An outcome without what two processors need not agree on: optional messages, and the spelling of XML.
fn comparable(outcome: &Outcome) -> Outcome {
    let ending = match &outcome.ending {
        Ending::Result(text) => {
            Ending::Result(Node::parse(text.as_bytes(), None, &NoHost).map_or(text.clone(), |tree| outline(&tree)))
        }
        other => other.clone(),
    };
    Outcome {
        ending,
        messages: outcome.messages.iter().filter(|it| !it.starts_with(OPTIONAL_MESSAGE)).cloned().collect(),
    }
}

/// A tree with its attributes in order and without prefixes, which a processor may have had to invent.
fn outline(node: &Node) -> String {
    let mut attributes: Vec<_> = node.attributes().map(|it| outline(&it)).collect();
    attributes.sort_unstable();
    let children: String = node.children().map(|it| outline(&it)).collect();
    let name = node.name().map(|name| (name.uri(), name.local()));
    format!(
        "({:?} {name:?} {:?} {attributes:?} {children})",
        node.kind(),
        if children.is_empty() { node.value() } else { "" }
    )
}
