//! The ways in which a command ends early, each with its message and exit code.

use std::fmt::Display;

use flong_runtime::Error;
use flong_runtime::sef::FormatError;
use flong_runtime::uri::display_path;

/// The result of a command, or of a step in one.
pub type Outcome<T = ()> = Result<T, Failure>;

/// Why a command ends early.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The whole report on bad input or a failed write.
    Report(String, Cause),
    /// What is wrong with the command line.
    Usage(String),
    /// The reader of standard output has all that it wants.
    ClosedPipe,
}

/// What went wrong, for the command lines that have an exit code for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The stylesheet can't be read or parsed.
    Stylesheet,
    /// It has static errors.
    Static,
    /// A source can't be read or parsed.
    Source,
    /// The transformation raised an error.
    Dynamic,
    /// A message ended the run.
    Terminated,
    /// An option forbids writing a result.
    Forbidden,
    /// A result can't be written.
    Write,
    /// None of these.
    Other,
}

impl Failure {
    /// An error for which the specifications have no code.
    pub fn new(message: impl Display) -> Failure {
        Failure::Report(format!("error: {message}"), Cause::Other)
    }

    /// The same report with another cause.
    pub fn because(self, cause: Cause) -> Failure {
        if let Failure::Report(report, _) = self { Failure::Report(report, cause) } else { self }
    }

    /// Prints the message, and gives the exit code.
    pub fn report(&self) -> i32 {
        match self {
            Failure::Report(report, _) => crate::print_error(report),
            Failure::Usage(message) => crate::print_error(format_args!("error: {message}")),
            Failure::ClosedPipe => {}
        }
        match self {
            Failure::ClosedPipe => 0,
            Failure::Report(..) => 1,
            Failure::Usage(_) => 2,
        }
    }
}

/// Shows files by their paths, as the compiler's reports do.
impl From<Error> for Failure {
    fn from(mut error: Error) -> Failure {
        if let Some(place) = &mut error.place {
            place.uri = display_path(&place.uri);
        }
        for frame in &mut error.trace {
            if let Some((component, place)) = frame.rsplit_once(" at /") {
                *frame = format!("{component} at {}", display_path(&format!("file:///{place}")));
            }
        }
        Failure::Report(error.to_string(), if error.code() == "XTMM9000" { Cause::Terminated } else { Cause::Dynamic })
    }
}

impl From<FormatError> for Failure {
    fn from(error: FormatError) -> Failure {
        Error::from(error).into()
    }
}
