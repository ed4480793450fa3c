//! Parses a stream a chunk at a time, at the caller's pace.

use std::io::Read;

use super::Parser;
use super::content::Run;
use crate::encoding::{self, Decoder};
use crate::error::{Error, Position, Result};
use crate::source::{self, Source};
use crate::{Handler, declaration};

const CHUNK: usize = 64 << 10;

/// A parse that is under way. Memory use is bounded by the longest tag, comment or run of text, not by the input.
pub struct Chunks<'a, H: Handler> {
    run: Run<'a, H>,
    system_id: Option<&'a str>,
    xml11: bool,
    decoder: Decoder,
    bytes: Vec<u8>,
    /// Text passes from here to `window` up to its last '<'. No tag, reference or line end holds that character, so
    /// only comments and the like can be cut short.
    decoded: String,
    window: String,
    /// Where `window` begins.
    origin: Position,
    /// The first chunk has been parsed.
    is_started: bool,
    has_ended: bool,
}

impl<'a> Parser<'a> {
    /// Reads the first chunk of a stream, and its XML declaration. [`Chunks::advance`] does the parsing.
    pub fn chunks<H: Handler>(&self, reader: &mut dyn Read, mut handler: H) -> Result<Chunks<'a, H>> {
        let locate = |error: Error, text: &str| error.locate(text, Position::START, self.system_id);
        let (mut bytes, mut decoded) = (Vec::new(), String::new());
        let has_ended = read_chunk(reader, &mut bytes, CHUNK).map_err(|error| locate(error, ""))?;
        let (encoding, mark) = encoding::detect(&bytes).map_err(|error| locate(error, ""))?;
        let mut decoder = Decoder::new(encoding);
        let used = decoder.decode(&bytes[mark..], has_ended, &mut decoded).map_err(|error| locate(error, &decoded))?;
        if let Some(doubt) = encoding::doubt(&bytes) {
            handler.warning(&doubt);
        }
        bytes.drain(..mark + used);
        let declaration = declaration::parse(&decoded, self.fragment).map_err(|error| locate(error, &decoded))?;
        Ok(Chunks {
            run: Run::new(self, declaration, handler),
            system_id: self.system_id,
            xml11: declaration.xml11,
            decoder,
            bytes,
            decoded,
            window: String::new(),
            origin: Position::START,
            is_started: false,
            has_ended,
        })
    }

    /// Parses a whole stream.
    pub fn parse_reader<H: Handler>(&self, reader: &mut dyn Read, handler: &mut H) -> Result<()> {
        let mut chunks = self.chunks(reader, handler)?;
        while chunks.advance(reader)? {}
        Ok(())
    }
}

impl<H: Handler> Chunks<'_, H> {
    /// The handler, with what it has been given so far.
    pub fn handler(&mut self) -> &mut H {
        &mut self.run.handler
    }

    /// Parses the next chunk, and says whether there are more. After the last, or an error, it is not called again.
    pub fn advance(&mut self, reader: &mut dyn Read) -> Result<bool> {
        if std::mem::replace(&mut self.is_started, true) {
            self.read(reader).map_err(|error| self.locate_in_decoded(error))?;
        }
        let cut = if self.has_ended { self.decoded.len() } else { self.decoded.rfind('<').unwrap_or(0) };
        let prepared = source::prepare(&self.decoded[..cut], self.xml11).map_err(|it| self.locate_in_decoded(it))?;
        self.window.push_str(&prepared);
        self.decoded.drain(..cut);

        let (window, origin) = (&self.window, self.origin);
        let start = if origin == Position::START { declaration::end(window) } else { 0 };
        let outcome = self.run.feed(window, start, self.has_ended, &Source::new(window, origin));
        let consumed = outcome.map_err(|error| error.locate(window, origin, self.system_id))?;
        self.origin = origin.after(&window.as_bytes()[..consumed]);
        self.window.drain(..consumed);
        Ok(!self.has_ended)
    }

    fn read(&mut self, reader: &mut dyn Read) -> Result<()> {
        // Reading as much again as is held back keeps the cost of rescanning it linear.
        let wanted = CHUNK.max(self.window.len() + self.decoded.len());
        self.has_ended = read_chunk(reader, &mut self.bytes, wanted)?;
        let used = self.decoder.decode(&self.bytes, self.has_ended, &mut self.decoded)?;
        self.bytes.drain(..used);
        Ok(())
    }

    fn locate_in_decoded(&self, error: Error) -> Error {
        error.locate(&self.decoded, self.origin.after(self.window.as_bytes()), self.system_id)
    }
}

/// Appends up to `wanted` bytes, and says whether the input has ended.
fn read_chunk(reader: &mut dyn Read, bytes: &mut Vec<u8>, wanted: usize) -> Result<bool> {
    bytes.reserve(wanted);
    let read = reader.take(wanted as u64).read_to_end(bytes);
    Ok(read.map_err(|error| Error::new(format!("the input can't be read: {error}")))? < wanted)
}
