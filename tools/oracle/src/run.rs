//! Compiles and runs a case in one way, and records all that can be seen of it.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::io::{self, Cursor};
use std::panic::catch_unwind;
use std::rc::Rc;

use flong_compiler::Compiler;
use flong_runtime::{
    Content, Entry, Error, Host, InitialMode, Invocation, Limits, Message, NoHost, Program, Resource, Transformation,
};
use flong_sef::{Encoding, Stylesheet};

use crate::case::{SOURCE, Texts};

/// The code with which the host stops a run that takes too many steps.
const TOO_LONG: &str = "FLNG0031";
/// That, and the codes of the other limits.
const LIMITS: [&str; 3] = [TOO_LONG, "FLNG0002", "XPDY0130"];
/// An error within `xsl:message` becomes the message. These words in it tell that it was a limit.
const LIMIT_IN_MESSAGE: &str = "which is the limit";

/// A way to run a stylesheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Way {
    /// With the optimizer and the runtime's short cuts, from a SEF that has been saved and loaded.
    pub optimized: bool,
    pub streamed: bool,
}

impl Way {
    /// What the other ways are compared with.
    pub const PLAIN: Way = Way { optimized: false, streamed: false };
}

impl fmt::Display for Way {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match (self.optimized, self.streamed) {
            (false, false) => "plain",
            (true, false) => "optimized",
            (false, true) => "streamed",
            (true, true) => "optimized and streamed",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The principal result, then the URI and content of each other one.
    Result(String),
    /// A dynamic error.
    Failed {
        code: String,
        text: String,
    },
    /// A static error.
    Rejected {
        code: String,
        text: String,
    },
    /// It reached a limit on steps or sizes.
    Stopped,
    Panicked(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub ending: Ending,
    pub messages: Vec<String>,
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.ending {
            Ending::Result(text) => write!(out, "{text}"),
            Ending::Failed { code, text } => write!(out, "error {code}: {text}"),
            Ending::Rejected { code, text } => write!(out, "static error {code}: {text}"),
            Ending::Stopped => write!(out, "stopped at a limit"),
            Ending::Panicked(text) => write!(out, "panic: {text}"),
        }?;
        self.messages.iter().try_for_each(|message| write!(out, "\n  message: {message}"))
    }
}

/// Keeps the messages, and counts steps where a timeout would make a seed's outcome depend on the machine.
struct Recorder {
    source: String,
    messages: RefCell<Vec<String>>,
    checks: Cell<usize>,
    /// A factor for every limit.
    allowance: usize,
}

impl Host for Recorder {
    /// The source is beside the stylesheet, as in the folder of a finding.
    fn read(&self, uri: &str) -> io::Result<Resource> {
        let is_source = uri.strip_prefix("oracle:/") == Some(SOURCE);
        is_source.then(|| Resource::new(uri, self.source.clone())).ok_or(io::ErrorKind::NotFound.into())
    }

    fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.sequence_length = 10_000 * self.allowance;
        limits.string_length = 100_000 * self.allowance;
        limits
    }

    fn check_interrupt(&self) -> Result<(), Error> {
        self.checks.set(self.checks.get() + 1);
        if self.checks.get() > 40 * self.allowance { Err(Error::new(TOO_LONG, "too many steps")) } else { Ok(()) }
    }

    fn message(&self, message: &Message) {
        self.messages.borrow_mut().push(message.content.value().to_string());
    }
}

pub fn run(texts: &Texts, way: Way) -> Outcome {
    catch_unwind(|| {
        // What the plain way can do within its limits, the others must do within wider ones.
        let allowance = if way == Way::PLAIN { 1 } else { 50 };
        let host = Rc::new(Recorder {
            source: texts.source.clone(),
            messages: RefCell::default(),
            checks: Cell::new(0),
            allowance,
        });
        let ending = match compile(texts, way).map(|stylesheet| transform(stylesheet, texts, way, host.clone())) {
            Ok(Ok(result)) => Ending::Result(result),
            Ok(Err(error)) if LIMITS.contains(&error.code()) => Ending::Stopped,
            Ok(Err(error)) => Ending::Failed { code: error.code().to_owned(), text: error.message.to_string() },
            Err(rejected) => rejected,
        };
        let messages = host.messages.take();
        let has_met_limit = messages.iter().any(|it| it.contains(LIMIT_IN_MESSAGE));
        Outcome { ending: if has_met_limit { Ending::Stopped } else { ending }, messages }
    })
    .unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Outcome { ending: Ending::Panicked(text.unwrap_or_default().to_owned()), messages: Vec::new() }
    })
}

fn compile(texts: &Texts, way: Way) -> Result<Stylesheet, Ending> {
    let compiler = Compiler::new(Rc::new(NoHost)).optimize(way.optimized).streaming(way.streamed);
    let compiled = compiler.xslt1_rules(texts.xslt1_rules).compile_text(&texts.stylesheet, Some("oracle:/sheet.xsl"));
    compiled.map(|it| it.stylesheet).map_err(|errors| {
        let first = errors.errors().next().map(|it| (it.code.clone(), it.message.clone()));
        let (code, text) = first.unwrap_or_default();
        Ending::Rejected { code, text }
    })
}

fn transform(stylesheet: Stylesheet, texts: &Texts, way: Way, host: Rc<Recorder>) -> Result<String, Error> {
    let program = match way.optimized {
        true => Program::load(&stylesheet.to_bytes(Encoding::MessagePack, None)?, None)?,
        false => Program::new(stylesheet)?,
    };
    let (mut transformation, mode) = (Transformation::new(&program, host), InitialMode::Default);
    transformation.set_short_cuts(way.optimized);
    transformation.set_compiler(Rc::new(Compiler::new(Rc::new(NoHost)).optimize(way.optimized)));
    let root = transformation.stream(Box::new(Cursor::new(texts.source.clone())), None, &mode)?;
    if !texts.streamable {
        transformation.set_global_context_item(root.clone());
    }
    let mut invocation = Invocation::new(Entry::ApplyTemplates { selection: root.into(), mode });
    invocation.output_uri = Some("oracle:/out/result.xml".to_owned());
    let mut results = transformation.run(invocation)?;
    let text = |content: &Content| match content {
        Content::Bytes(bytes) => String::from_utf8_lossy(bytes).into_owned(),
        _ => String::new(),
    };
    results.secondary.sort_by(|a, b| a.uri.cmp(&b.uri));
    let secondary = results.secondary.iter().map(|it| format!("\n{}: {}", it.uri, text(&it.content)));
    Ok(text(&results.principal.content) + &secondary.collect::<String>())
}
