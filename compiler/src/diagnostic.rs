//! Static errors and warnings, and the report that the user reads.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use flong_runtime::{Error, Place};
use flong_sef::Location;
use flong_xml::uri::display_path;

/// Whether a [`Diagnostic`] stops the compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cache", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Severity {
    /// No stylesheet is made.
    Error,
    /// The stylesheet is made all the same.
    Warning,
}

/// One static error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cache", derive(serde::Serialize, serde::Deserialize))]
pub struct Diagnostic {
    /// Whether it is an error or a warning.
    pub severity: Severity,
    /// The local name of the W3C error code, such as `XTSE0010`.
    pub code: String,
    /// What is wrong, in one line.
    pub message: String,
    /// The URI of the stylesheet module. Empty for a stand-alone expression.
    pub uri: String,
    /// Counted from 1. Zero when unknown.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
    /// The likely fix, when there is one.
    pub hint: Option<String>,
    /// The text of the line, and the bytes of it that are at fault.
    excerpt: Option<(String, Range<usize>)>,
}

/// Everything found wrong in one compilation. It displays as the report for the user.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Diagnostics(pub(crate) Vec<Diagnostic>);

/// A fault whose place in a file is not known yet.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub code: String,
    pub message: String,
    pub hint: Option<String>,
    /// The bytes at fault within the expression or attribute value.
    pub span: Option<Range<usize>>,
}

impl Fault {
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into(), hint: None, span: None }
    }

    pub fn at(self, span: Range<usize>) -> Self {
        Self { span: Some(span), ..self }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// Adds a hint if one of `candidates` is close to the misspelt `name`.
    pub fn suggest<S: AsRef<str>>(self, name: &str, candidates: impl IntoIterator<Item = S>) -> Self {
        let (limit, length) = ((name.len() / 3).clamp(1, 3), name.chars().count());
        let distances = candidates
            .into_iter()
            .filter(|candidate| candidate.as_ref().chars().count().abs_diff(length) <= limit)
            .map(|candidate| (strsim::damerau_levenshtein(name, candidate.as_ref()), candidate.as_ref().to_owned()));
        match distances.min() {
            Some((distance, near)) if (1..=limit).contains(&distance) => self.hint(format!("did you mean {near}?")),
            _ => self,
        }
    }
}

/// The declarations among which to look for a name to suggest. That takes a pass over them all, so once there have been
/// many `errors` there are none.
pub(crate) fn for_suggestions<I: Iterator>(declared: I, errors: usize) -> std::iter::Take<I> {
    const MOST_SUGGESTIONS: usize = 50;
    declared.take(if errors < MOST_SUGGESTIONS { usize::MAX } else { 0 })
}

impl Diagnostic {
    /// An error at a line and column, shown without an excerpt.
    pub(crate) fn new(fault: Fault, uri: &str, line: u32, column: u32) -> Self {
        let Fault { code, message, hint, .. } = fault;
        Self { severity: Severity::Error, code, message, uri: uri.to_owned(), line, column, hint, excerpt: None }
    }

    /// An error at the bytes `span` of `source`.
    pub(crate) fn within(fault: Fault, uri: &str, source: &str, span: Range<usize>) -> Self {
        let Some((before, after)) = source.split_at_checked(span.start) else { return Self::new(fault, uri, 0, 0) };
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let end = span.start + after.find(['\n', '\r']).unwrap_or(after.len());
        let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
        let column = before[start..].chars().count() + 1;
        let span_end = if source.is_char_boundary(span.end) { span.end.clamp(span.start, end) } else { span.start };
        // A generated stylesheet may be one line of megabytes.
        let boundary = |from: usize| (from..end).find(|&index| source.is_char_boundary(index)).unwrap_or(end);
        let (start, end) = (boundary(start.max(span.start.saturating_sub(200))), boundary(span.start + 300));
        let excerpt = Some((source[start..end].to_owned(), span.start - start..span_end.min(end) - start));
        Self { excerpt, ..Self::new(fault, uri, line as u32, column as u32) }
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = if self.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
        let title = level.primary_title(&self.message);
        let mut group = Group::with_title(if self.code.is_empty() { title } else { title.id(&self.code) });
        let path = display_path(&self.uri);
        match &self.excerpt {
            Some((text, span)) => {
                let snippet = Snippet::source(text).line_start(self.line as usize);
                let snippet = snippet.path((!path.is_empty()).then_some(path.as_str()));
                group = group.element(snippet.annotation(AnnotationKind::Primary.span(span.clone())));
            }
            None if path.is_empty() => {}
            None if self.line == 0 => group = group.element(Origin::path(&path)),
            None => {
                group = group.element(Origin::path(&path).line(self.line as usize).char_column(self.column as usize));
            }
        }
        if let Some(hint) = &self.hint {
            group = group.element(Level::HELP.with_name("hint").message(hint));
        }
        renderer.render(&[group])
    }
}

impl fmt::Display for Diagnostic {
    /// The alternate form, `{:#}`, has terminal colours.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&if f.alternate() { Renderer::styled() } else { Renderer::plain() }))
    }
}

impl Diagnostics {
    /// The errors and warnings, in the order of their places in each module.
    pub fn iter(&self) -> std::slice::Iter<'_, Diagnostic> {
        self.0.iter()
    }

    /// The errors, without the warnings.
    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.iter().filter(|diagnostic| diagnostic.severity == Severity::Error)
    }

    /// The code of each error.
    pub fn codes(&self) -> impl Iterator<Item = &str> {
        self.errors().map(|diagnostic| diagnostic.code.as_str())
    }

    /// Whether there is neither an error nor a warning.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<'a> IntoIterator for &'a Diagnostics {
    type Item = &'a Diagnostic;
    type IntoIter = std::slice::Iter<'a, Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.iter().enumerate() {
            if index > 0 {
                f.write_str("\n\n")?;
            }
            fmt::Display::fmt(diagnostic, f)?;
        }
        Ok(())
    }
}

/// The same as `Display`, so that `unwrap` and a `main` that returns the error show the report.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl std::error::Error for Diagnostics {}

/// The first error, as the runtime would raise it.
impl From<Diagnostics> for Error {
    fn from(diagnostics: Diagnostics) -> Error {
        let Some(first) = diagnostics.errors().next() else {
            return Error::new("FOXT0002", "the stylesheet was not compiled");
        };
        let mut error = Error::new(&first.code, &first.message);
        error.hint.clone_from(&first.hint);
        error.place =
            (!first.uri.is_empty()).then(|| Place { uri: first.uri.clone(), line: first.line, column: first.column });
        error
    }
}

impl From<&Error> for Fault {
    fn from(error: &Error) -> Fault {
        Fault { hint: error.hint.clone(), ..Fault::new(error.code(), &error.message) }
    }
}

/// What a phase after the front end has to say about a place.
pub(crate) struct Finding {
    pub severity: Severity,
    pub at: Location,
    pub fault: Fault,
}

impl From<&Error> for Finding {
    fn from(error: &Error) -> Finding {
        Finding { severity: Severity::Error, at: error.location.unwrap_or_default(), fault: error.into() }
    }
}
