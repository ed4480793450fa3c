//! The error that everything in the runtime returns. It is one pointer wide.

use std::fmt;

use flong_sef::{FormatError, Location, QName, ns};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Builds an [`Error`] from a W3C code and a formatted message: `err!(FORG0001, "{text:?} is not a date")`.
#[macro_export]
macro_rules! err {
    ($code:ident, $($message:tt)+) => {
        $crate::Error::formatted(stringify!($code), format_args!($($message)+))
    };
}

#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
pub struct Details {
    pub code: QName,
    pub message: String,
    pub hint: Option<String>,
    /// The expression that failed, until the stylesheet that it belongs to turns this into `place`.
    pub location: Option<Location>,
    pub place: Option<Place>,
    /// The templates and functions that were running, innermost first.
    pub trace: Vec<String>,
    /// The error object of `fn:error` or `xsl:message`: an index into the transformation's list of them, which
    /// leaves errors free to cross threads.
    pub value: Option<usize>,
    /// `xsl:try` does not catch it.
    pub fatal: bool,
}

/// A position in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub uri: String,
    pub line: u32,
    pub column: u32,
}

impl Error {
    /// An error with a code in the W3C's namespace. Codes that begin with `FLNG` are in flong's own.
    #[cold]
    pub fn new(code: &str, message: impl Into<String>) -> Error {
        let (prefix, uri) = if code.starts_with("FLNG") { ("flong", ns::FLONG) } else { ("err", ns::ERR) };
        Error::with_name(QName::new(prefix, uri, code), message.into())
    }

    #[cold]
    pub fn with_name(code: QName, message: String) -> Error {
        let (hint, location, place, value) = (None, None, None, None);
        Error(Box::new(Details { code, message, hint, location, place, trace: Vec::new(), value, fatal: false }))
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

    pub fn with_hint(mut self, hint: impl Into<String>) -> Error {
        self.hint = Some(hint.into());
        self
    }

    /// Records where it happened, unless a closer place is known.
    #[cold]
    pub fn at(mut self, location: Location) -> Error {
        self.locate(location);
        self
    }

    /// As [`at`](Self::at), in place.
    #[cold]
    pub fn locate(&mut self, location: Location) {
        if self.location.is_none() && self.place.is_none() && location.line != 0 {
            self.location = Some(location);
        }
    }

    pub fn with_place(mut self, place: Place) -> Error {
        self.place = Some(place);
        self
    }

    pub fn into_fatal(mut self) -> Error {
        self.fatal = true;
        self
    }
}

impl std::ops::Deref for Error {
    type Target = Details;
    fn deref(&self) -> &Details {
        &self.0
    }
}

impl std::ops::DerefMut for Error {
    fn deref_mut(&mut self) -> &mut Details {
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
