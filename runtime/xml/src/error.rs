//! Errors, and the places that they point at.

use std::fmt;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A place in an entity. Both numbers count from 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The line.
    pub line: u32,
    /// The character within the line.
    pub column: u32,
}

impl Position {
    pub(crate) const START: Position = Position { line: 1, column: 1 };

    /// Where `text` ends if it begins here.
    pub(crate) fn after(self, text: &[u8]) -> Position {
        let count = |n: usize| u32::try_from(n).unwrap_or(u32::MAX);
        let width = |bytes: &[u8]| count(bytes.iter().filter(|&&byte| byte & 0xC0 != 0x80).count());
        match memchr::memrchr(b'\n', text) {
            None => Position { line: self.line, column: self.column.saturating_add(width(text)) },
            Some(last) => Position {
                line: self.line.saturating_add(count(memchr::memchr_iter(b'\n', text).count())),
                column: width(&text[last + 1..]).saturating_add(1),
            },
        }
    }
}

/// Why parsing stopped, and where.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    hint: Option<String>,
    /// Into the text being read; it means nothing once `position` is known.
    offset: usize,
    position: Option<Position>,
    system_id: Option<String>,
    entity: Option<String>,
}

impl Error {
    /// An error with which a handler stops the parser, which adds the place.
    #[cold]
    pub fn new(message: impl Into<String>) -> Error {
        let message = message.into();
        Error(Box::new(Details { message, hint: None, offset: 0, position: None, system_id: None, entity: None }))
    }

    /// What is wrong, without the place or the hint.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The likely fix, when there is one.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The place in the entity that [`Error::system_id`] names.
    pub fn position(&self) -> Position {
        self.0.position.unwrap_or(Position::START)
    }

    /// The URI of the document or external entity at fault.
    pub fn system_id(&self) -> Option<&str> {
        self.0.system_id.as_deref()
    }

    #[cold]
    pub(crate) fn at(offset: usize, message: impl Into<String>) -> Error {
        Error::new(message).moved_to(offset)
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Error {
        self.0.hint = Some(hint.into());
        self
    }

    pub(crate) fn offset(&self) -> usize {
        self.0.offset
    }

    pub(crate) fn moved_to(mut self, offset: usize) -> Error {
        self.0.offset = offset;
        self
    }

    /// Moves an error out of the text of an internal entity, to the reference.
    pub(crate) fn out_of_entity(mut self, name: &str, reference: usize) -> Error {
        if self.0.position.is_none() && self.0.entity.is_none() {
            self.0.message += &format!(" (in the text of the entity '{name}')");
            self.0.entity = Some(name.to_owned());
        }
        self.moved_to(reference)
    }

    /// Turns the offset into a line and column, unless an inner entity has already claimed the error.
    pub(crate) fn locate(mut self, text: &str, origin: Position, system_id: Option<&str>) -> Error {
        if self.0.position.is_none() {
            self.0.position = Some(origin.after(&text.as_bytes()[..self.0.offset.min(text.len())]));
            self.0.system_id = system_id.map(str::to_owned);
        }
        self
    }

    /// "Expected this, found that."
    #[cold]
    pub(crate) fn expected(what: &str, text: &str, offset: usize) -> Error {
        let found = match text.get(offset..).and_then(|rest| rest.chars().next()) {
            None => "the end of the input".to_owned(),
            Some('\n') => "a line break".to_owned(),
            Some(c) if c.is_ascii() => format!("'{c}'"),
            Some(c) => format!("'{c}' (U+{:04X})", c as u32),
        };
        Error::at(offset, format!("expected {what}, found {found}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(system_id) = self.system_id() {
            write!(f, "{system_id}:")?;
        }
        let Position { line, column } = self.position();
        write!(f, "{line}:{column}: {}", self.message())?;
        self.hint().map_or(Ok(()), |hint| write!(f, "; {hint}"))
    }
}

impl std::error::Error for Error {}
