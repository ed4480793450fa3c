//! The error that everything in the runtime returns. It is one pointer wide.

use std::fmt;

use flong_sef::{FormatError, Location, QName, ns};

/// A result whose error is by default an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Builds an [`Error`] from a W3C code and a formatted message: `err!(FORG0001, "{text:?} is not a date")`.
#[macro_export]
#[doc(hidden)]
macro_rules! err {
    ($code:ident, $($message:tt)+) => {
        $crate::Error::formatted(stringify!($code), format_args!($($message)+))
    };
}

/// A dynamic error. It derefs to its [`ErrorDetails`], and displays as a report for the user.
#[derive(Clone)]
pub struct Error(Box<ErrorDetails>);

/// What is known about an [`Error`].
#[derive(Clone)]
#[non_exhaustive]
pub struct ErrorDetails {
    /// The code, with its namespace.
    pub code: QName,
    /// What went wrong, in one line.
    pub message: String,
    /// The likely fix, when there is one.
    pub hint: Option<String>,
    /// The expression that failed, until the stylesheet that it belongs to turns this into `place`.
    #[doc(hidden)]
    pub location: Option<Location>,
    /// Where it happened, in a stylesheet or a document.
    pub place: Option<Place>,
    /// The templates and functions that were running, innermost first.
    pub trace: Vec<String>,
    /// The error object of `fn:error` or `xsl:message`: an index into the transformation's list of them, which
    /// leaves errors free to cross threads.
    #[doc(hidden)]
    pub value: Option<usize>,
    /// `xsl:try` does not catch it.
    pub fatal: bool,
}

/// A position in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file's URI.
    pub uri: String,
    /// It counts from 1, and is 0 if it is unknown.
    pub line: u32,
    /// It counts characters from 1, and is 0 if it is unknown.
    pub column: u32,
}

impl Error {
    /// An error with a code in the W3C's namespace. Codes that begin with `FLNG` are in flong's own.
    #[cold]
    pub fn new(code: &str, message: impl Into<String>) -> Error {
        let (prefix, uri) = if code.starts_with("FLNG") { ("flong", ns::FLONG) } else { ("err", ns::ERR) };
        Error::with_qname(QName::new(prefix, uri, code), message.into())
    }

    /// An error with a code in any namespace.
    #[cold]
    pub fn with_qname(code: QName, message: String) -> Error {
        let (hint, location, place, value) = (None, None, None, None);
        Error(Box::new(ErrorDetails { code, message, hint, location, place, trace: Vec::new(), value, fatal: false }))
    }

    #[cold]
    #[inline(never)]
    #[doc(hidden)]
    pub fn formatted(code: &str, message: fmt::Arguments) -> Error {
        Error::new(code, message.to_string())
    }

    /// The local part of the code, such as `XPTY0004`.
    pub fn code(&self) -> &str {
        self.code.local()
    }

    /// The same error under another W3C code.
    #[cold]
    pub fn with_code(mut self, code: &str) -> Error {
        self.code = Error::new(code, "").0.code;
        self
    }

    /// Adds the likely fix.
    pub fn with_hint(mut self, hint: impl Into<String>) -> Error {
        self.hint = Some(hint.into());
        self
    }

    /// Records where it happened, unless a closer place is known.
    #[cold]
    #[doc(hidden)]
    pub fn at(mut self, location: Location) -> Error {
        self.locate(location);
        self
    }

    /// As [`at`](Self::at), in place.
    #[cold]
    #[doc(hidden)]
    pub fn locate(&mut self, location: Location) {
        if self.location.is_none() && self.place.is_none() && location.line != 0 {
            self.location = Some(location);
        }
    }

    /// Says where it happened.
    pub fn with_place(mut self, place: Place) -> Error {
        self.place = Some(place);
        self
    }

    /// Makes it an error that `xsl:try` does not catch.
    pub fn into_fatal(mut self) -> Error {
        self.fatal = true;
        self
    }
}

impl std::ops::Deref for Error {
    type Target = ErrorDetails;
    fn deref(&self) -> &ErrorDetails {
        &self.0
    }
}

impl std::ops::DerefMut for Error {
    fn deref_mut(&mut self) -> &mut ErrorDetails {
        &mut self.0
    }
}

impl From<FormatError> for Error {
    fn from(error: FormatError) -> Error {
        Error::new("FLNG0001", error.to_string()).into_fatal()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.uri.strip_prefix("file://").unwrap_or(&self.uri))?;
        [self.line, self.column].into_iter().take_while(|&n| n != 0).try_for_each(|n| write!(f, ":{n}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.code.uri() {
            ns::ERR | ns::FLONG => write!(f, "error[{}]: {}", self.code(), self.message)?,
            _ => write!(f, "error[{}]: {}", self.code, self.message)?,
        }
        if let Some(place) = &self.place {
            write!(f, "\n  --> {place}")?;
        }
        if let Some(hint) = &self.hint {
            write!(f, "\n  = hint: {hint}")?;
        }
        self.trace.iter().try_for_each(|frame| write!(f, "\n  in {frame}"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
