//! The ways in: a whole document as bytes or text, or a stream read in chunks.

mod content;
pub(crate) mod markup;
mod names;
mod tag;

use std::io::Read;

use self::content::Run;
use crate::encoding::{self, Decoder};
use crate::error::{Error, Position, Result};
use crate::source::{self, Source};
use crate::{Handler, Limits, Resolver, declaration};

const CHUNK: usize = 64 << 10;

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

    pub fn limits(self, limits: Limits) -> Parser<'a> {
        Parser { limits, ..self }
    }

    /// Whether the input is an external parsed entity: any mix of text and elements, and no DTD.
    pub fn fragment(self, fragment: bool) -> Parser<'a> {
        Parser { fragment, ..self }
    }

    /// Parses a file's contents, in whichever encoding they declare.
    pub fn parse_bytes<H: Handler>(&self, bytes: &[u8], handler: &mut H) -> Result<()> {
        self.parse_decoded(&encoding::decode_xml(bytes, self.system_id)?, handler)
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

    /// Parses a stream. Memory use is bounded by the longest tag, comment or run of text, not by the input.
    pub fn parse_reader<H: Handler>(&self, reader: &mut dyn Read, handler: &mut H) -> Result<()> {
        let locate = |error: Error, text: &str, origin| error.locate(text, origin, self.system_id);
        let mut origin = Position::START;
        let mut bytes = Vec::new();
        let mut ended = read_chunk(reader, &mut bytes, CHUNK).map_err(|error| locate(error, "", origin))?;
        let (encoding, mark) = encoding::detect(&bytes).map_err(|error| locate(error, "", origin))?;
        bytes.drain(..mark);
        let mut decoder = Decoder::new(encoding);
        // Text passes from `decoded` to `window` up to its last '<'. No tag, reference or line end holds that
        // character, so only comments and the like can be cut short.
        let (mut decoded, mut window) = (String::new(), String::new());
        let used = decoder.decode(&bytes, ended, &mut decoded).map_err(|error| locate(error, &decoded, origin))?;
        bytes.drain(..used);
        let declaration =
            declaration::parse(&decoded, self.fragment).map_err(|error| locate(error, &decoded, origin))?;
        let mut run = Run::new(self, declaration, handler);
        loop {
            let after_window = || origin.after(window.as_bytes());
            let cut = if ended { decoded.len() } else { decoded.rfind('<').unwrap_or(0) };
            let prepared = source::prepare(&decoded[..cut], declaration.xml11);
            window.push_str(&prepared.map_err(|error| locate(error, &decoded, after_window()))?);
            decoded.drain(..cut);

            let start = if origin == Position::START { declaration::end(&window) } else { 0 };
            let outcome = run.feed(&window, start, ended, &Source::new(&window, origin));
            let consumed = outcome.map_err(|error| locate(error, &window, origin))?;
            if ended {
                return Ok(());
            }
            origin = origin.after(&window.as_bytes()[..consumed]);
            window.drain(..consumed);

            // Reading as much again as is held back keeps the cost of rescanning it linear.
            let wanted = CHUNK.max(window.len() + decoded.len());
            let outcome = read_chunk(reader, &mut bytes, wanted).and_then(|at_end| {
                ended = at_end;
                decoder.decode(&bytes, ended, &mut decoded)
            });
            bytes.drain(..outcome.map_err(|error| locate(error, &decoded, origin.after(window.as_bytes())))?);
        }
    }
}

/// Appends up to `wanted` bytes, and says whether the input has ended.
fn read_chunk(reader: &mut dyn Read, bytes: &mut Vec<u8>, wanted: usize) -> Result<bool> {
    bytes.reserve(wanted);
    let read = reader.take(wanted as u64).read_to_end(bytes);
    Ok(read.map_err(|error| Error::new(format!("the input can't be read: {error}")))? < wanted)
}
