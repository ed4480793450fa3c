//! The ways in: a whole document as bytes or text, or a stream read in chunks.

mod chunks;
mod content;
pub(crate) mod markup;
mod names;
mod tag;

pub use self::chunks::Chunks;
use self::content::Run;
use crate::encoding;
use crate::error::{Error, Position, Result};
use crate::source::{self, Source};
use crate::{Handler, Limits, Resolver, declaration};

/// The settings for parsing. By default no external entity is read.
#[derive(Clone, Copy, Default)]
pub struct Parser<'a> {
    system_id: Option<&'a str>,
    resolver: Option<&'a dyn Resolver>,
    limits: Limits,
    fragment: bool,
    ignores_external_dtd: bool,
}

impl<'a> Parser<'a> {
    /// A parser with the default limits and no resolver.
    pub fn new() -> Parser<'a> {
        Parser::default()
    }

    /// The document's URI: errors name it, and system identifiers are resolved against it.
    pub fn system_id(self, system_id: Option<&'a str>) -> Parser<'a> {
        Parser { system_id, ..self }
    }

    /// Allows external entities and DTDs, as far as `resolver` supplies them.
    pub fn resolver(self, resolver: &'a dyn Resolver) -> Parser<'a> {
        Parser { resolver: Some(resolver), ..self }
    }

    /// Whether the external subset that a DOCTYPE names is left unread, in silence. Entities are still read.
    pub fn ignore_external_dtd(self, ignores_external_dtd: bool) -> Parser<'a> {
        Parser { ignores_external_dtd, ..self }
    }

    /// Replaces the default limits.
    pub fn limits(self, limits: Limits) -> Parser<'a> {
        Parser { limits, ..self }
    }

    /// Whether the input is an external parsed entity: any mix of text and elements, and no DTD.
    pub fn fragment(self, fragment: bool) -> Parser<'a> {
        Parser { fragment, ..self }
    }

    /// Parses a file's contents, in whichever encoding they declare.
    pub fn parse_bytes<H: Handler>(&self, bytes: &[u8], handler: &mut H) -> Result<()> {
        let text = encoding::decode_xml(bytes, self.system_id)?;
        if let Some(doubt) = encoding::doubt(bytes) {
            handler.warning(&doubt);
        }
        self.parse_decoded(&text, handler)
    }

    /// Parses text that is already decoded; the encoding that it declares is ignored.
    pub fn parse_str<H: Handler>(&self, text: &str, handler: &mut H) -> Result<()> {
        self.parse_decoded(text.strip_prefix('\u{FEFF}').unwrap_or(text), handler)
    }

    fn parse_decoded<H: Handler>(&self, text: &str, handler: &mut H) -> Result<()> {
        let locate = |error: Error, text: &str| error.locate(text, Position::START, self.system_id);
        let declaration = declaration::parse(text, self.fragment).map_err(|error| locate(error, text))?;
        let text = source::prepare(text, declaration.xml11).map_err(|error| locate(error, text))?;
        let source = Source::new(&text, Position::START);
        let outcome = Run::new(self, declaration, handler).feed(&text, declaration::end(&text), true, &source);
        outcome.map(drop).map_err(|error| locate(error, &text))
    }
}
