//! Character encodings: finding out which one a file uses, decoding it, whole or in chunks, and encoding.
//!
//! UTF-8, UTF-16, ISO-8859-1 and ASCII are built in; the rest need the feature `legacy-encodings`, or
//! else the [`Codecs`] of the platform.

use std::borrow::Cow;
use std::sync::OnceLock;

use crate::error::{Error, Position};

/// A character encoding that can be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// UTF-8.
    Utf8,
    /// UTF-16, big-endian.
    Utf16Be,
    /// UTF-16, little-endian.
    Utf16Le,
    /// The real ISO-8859-1, not the Windows code page that browsers take the name for.
    Latin1,
    /// US-ASCII, in which a byte above 127 is an error.
    Ascii,
    /// One of those that browsers know.
    #[cfg(feature = "legacy-encodings")]
    #[doc(hidden)]
    Legacy(&'static encoding_rs::Encoding),
    /// One that the [`Codecs`] know by this name.
    #[cfg(not(feature = "legacy-encodings"))]
    #[doc(hidden)]
    Foreign(&'static str),
}

/// The encodings of a platform, for a build without `legacy-encodings`.
pub trait Codecs: Sync {
    /// The name of the encoding that a label stands for.
    fn name(&self, label: &str) -> Option<&'static str>;
    /// `None` if the bytes are malformed.
    fn decode(&self, name: &str, bytes: &[u8]) -> Option<String>;
    /// Fails with the first character that the encoding lacks.
    fn encode(&self, name: &str, text: &str) -> Result<Vec<u8>, char>;
}

static CODECS: OnceLock<&dyn Codecs> = OnceLock::new();

/// Supplies the platform's encodings. Only the first call counts.
pub fn install(codecs: &'static dyn Codecs) {
    CODECS.get_or_init(|| codecs);
}

impl Encoding {
    /// Looks a name up, ignoring case. Plain `UTF-16` is big-endian until a byte-order mark says otherwise.
    pub fn for_label(label: &str) -> Option<Encoding> {
        Some(match label.to_ascii_lowercase().as_str() {
            "utf-8" | "utf8" => Encoding::Utf8,
            "utf-16" | "utf16" | "utf-16be" | "iso-10646-ucs-2" | "ucs-2" | "unicode" => Encoding::Utf16Be,
            "utf-16le" => Encoding::Utf16Le,
            "iso-8859-1" | "iso8859-1" | "iso_8859-1" | "iso88591" | "latin1" | "latin-1" | "l1" => Encoding::Latin1,
            "us-ascii" | "ascii" | "iso646-us" | "ansi_x3.4-1968" => Encoding::Ascii,
            #[cfg(feature = "legacy-encodings")]
            other => Encoding::Legacy(encoding_rs::Encoding::for_label_no_replacement(other.as_bytes())?),
            #[cfg(not(feature = "legacy-encodings"))]
            other => Encoding::Foreign(CODECS.get()?.name(other)?),
        })
    }

    /// The encoding that a byte-order mark announces, and the mark's length.
    pub fn for_byte_order_mark(bytes: &[u8]) -> Option<(Encoding, usize)> {
        match bytes {
            [0xEF, 0xBB, 0xBF, ..] => Some((Encoding::Utf8, 3)),
            [0xFE, 0xFF, ..] => Some((Encoding::Utf16Be, 2)),
            [0xFF, 0xFE, ..] => Some((Encoding::Utf16Le, 2)),
            _ => None,
        }
    }

    /// For text that declares none: UTF-16 if it begins with two ASCII characters in that, as JSON nearly always does,
    /// and otherwise UTF-8.
    pub fn for_text(bytes: &[u8]) -> Encoding {
        match bytes {
            [0, 1..128, 0, 1..128, ..] => Encoding::Utf16Be,
            [1..128, 0, 1..128, 0, ..] => Encoding::Utf16Le,
            _ => Encoding::Utf8,
        }
    }

    /// Its preferred name.
    pub fn name(self) -> &'static str {
        match self {
            Encoding::Utf8 => "UTF-8",
            Encoding::Utf16Be => "UTF-16BE",
            Encoding::Utf16Le => "UTF-16LE",
            Encoding::Latin1 => "ISO-8859-1",
            Encoding::Ascii => "US-ASCII",
            #[cfg(feature = "legacy-encodings")]
            Encoding::Legacy(encoding) => encoding.name(),
            #[cfg(not(feature = "legacy-encodings"))]
            Encoding::Foreign(name) => name,
        }
    }

    /// Whether the encoding has the character.
    #[inline]
    pub fn can_encode(self, c: char) -> bool {
        match self {
            Encoding::Utf8 | Encoding::Utf16Be | Encoding::Utf16Le => true,
            Encoding::Latin1 => c <= '\u{FF}',
            Encoding::Ascii => c.is_ascii(),
            #[cfg(not(feature = "legacy-encodings"))]
            Encoding::Foreign(_) => self.encode(c.encode_utf8(&mut [0; 4])).is_ok(),
            #[cfg(feature = "legacy-encodings")]
            Encoding::Legacy(encoding) => {
                // A round trip, because a few characters are encoded as look-alikes.
                let mut buffer = [0; 4];
                let text = &*c.encode_utf8(&mut buffer);
                c.is_ascii() || encoding.decode_without_bom_handling(&encoding.encode(text).0).0 == text
            }
        }
    }

    /// Encodes text, or gives the first character that the encoding lacks.
    pub fn encode(self, text: &str) -> Result<Cow<'_, [u8]>, char> {
        match self {
            Encoding::Utf16Be => Ok(text.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            Encoding::Utf16Le => Ok(text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
            _ if self == Encoding::Utf8 || text.is_ascii() => Ok(Cow::Borrowed(text.as_bytes())),
            #[cfg(feature = "legacy-encodings")]
            Encoding::Legacy(encoding) => match encoding.encode(text) {
                (bytes, _, false) => Ok(bytes),
                _ => Err(text.chars().find(|&c| !self.can_encode(c)).unwrap_or(char::REPLACEMENT_CHARACTER)),
            },
            #[cfg(not(feature = "legacy-encodings"))]
            Encoding::Foreign(name) => {
                CODECS.get().ok_or(char::REPLACEMENT_CHARACTER)?.encode(name, text).map(Cow::Owned)
            }
            _ => self.one_byte_each(text).map(Cow::Owned),
        }
    }

    /// Most of such a text is ASCII, which is copied in runs.
    fn one_byte_each(self, mut text: &str) -> Result<Vec<u8>, char> {
        let mut bytes = Vec::with_capacity(text.len());
        loop {
            let blocks = 32 * text.as_bytes().chunks_exact(32).take_while(|block| block.is_ascii()).count();
            let (run, rest) = text.split_at(blocks + text[blocks..].bytes().take_while(u8::is_ascii).count());
            bytes.extend_from_slice(run.as_bytes());
            let Some(c) = rest.chars().next() else { return Ok(bytes) };
            bytes.push(if self.can_encode(c) { c as u8 } else { return Err(c) });
            text = &rest[c.len_utf8()..];
        }
    }

    fn is_utf16(self) -> bool {
        matches!(self, Encoding::Utf16Be | Encoding::Utf16Le)
    }
}

/// Whether the text has the form of an encoding's name, known or not.
pub fn is_encoding_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
}

/// Decodes a text file. A byte-order mark is dropped, and overrides `encoding`.
pub fn decode(bytes: &[u8], encoding: Encoding) -> Result<Cow<'_, str>, Error> {
    if let [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] = bytes {
        return Err(Error::new("the input is UTF-32, which is not supported").locate("", Position::START, None));
    }
    let (encoding, mark) = Encoding::for_byte_order_mark(bytes).unwrap_or((encoding, 0));
    decode_whole(&bytes[mark..], encoding, None)
}

/// Decoded XML as a UTF-8 file. Spaces replace any other encoding that it declares, so that positions
/// stay as they are.
pub fn as_utf8_file(text: &str) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    let declaration =
        text.split_once("?>").map(|(head, _)| head).filter(|head| head.starts_with("<?xml ")).unwrap_or("");
    if let Some(start) = declaration.find("encoding")
        && let Some((length, _)) = declaration[start..].match_indices(['"', '\'']).nth(1)
        && !declaration[start..start + length].to_ascii_lowercase().ends_with("utf-8")
    {
        bytes[start..=start + length].fill(b' ');
    }
    bytes
}

/// Decodes an XML file as its byte-order mark and its declaration direct.
pub fn decode_xml<'a>(bytes: &'a [u8], system_id: Option<&str>) -> Result<Cow<'a, str>, Error> {
    let (encoding, mark) = detect(bytes).map_err(|error| error.locate("", Position::START, system_id))?;
    decode_whole(&bytes[mark..], encoding, system_id)
}

/// A warning for an XML file, or the start of one, that declares a legacy encoding but looks like UTF-8. Such a file
/// is well-formed, and reads as `Ã©` for `é`; real legacy text is hardly ever valid UTF-8.
pub fn doubt(bytes: &[u8]) -> Option<String> {
    let declared = detect(bytes).ok().map(|it| it.0).filter(|it| *it != Encoding::Utf8 && !it.is_utf16())?;
    let valid = match simdutf8::compat::from_utf8(bytes) {
        Ok(_) => bytes,
        Err(error) => error.error_len().is_none().then(|| &bytes[..error.valid_up_to()])?,
    };
    let name = declared.name();
    (!valid.is_ascii()).then(|| {
        format!(
            "the file is read as {name}, as it declares, but looks like UTF-8: if it is, declare encoding=\"UTF-8\""
        )
    })
}

fn decode_whole<'a>(bytes: &'a [u8], encoding: Encoding, system_id: Option<&str>) -> Result<Cow<'a, str>, Error> {
    let is_utf8 =
        encoding == Encoding::Utf8 || matches!(encoding, Encoding::Latin1 | Encoding::Ascii) && bytes.is_ascii();
    if is_utf8 && let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return Ok(Cow::Borrowed(text));
    }
    let mut text = String::new();
    match Decoder::new(encoding).decode(bytes, true, &mut text) {
        Ok(_) => Ok(Cow::Owned(text)),
        Err(error) => Err(error.locate(&text, Position::START, system_id)),
    }
}

/// The encoding of an XML entity, and the length of its byte-order mark. XML 1.0 appendix F.
pub(crate) fn detect(bytes: &[u8]) -> Result<(Encoding, usize), Error> {
    let evident = match bytes {
        [0, 0, ..] | [0xFF, 0xFE, 0, 0, ..] | [b'<', 0, 0, 0, ..] => {
            return Err(Error::new("the input is binary or UTF-32, which is not supported"));
        }
        [0x1F, 0x8B, ..] | [b'P', b'K', 3, 4, ..] => {
            return Err(Error::new("the input is compressed").with_hint("unpack it first, as with zcat or unzip"));
        }
        [0, b'<', 0, ..] => Some((Encoding::Utf16Be, 0)),
        [b'<', 0, _, 0, ..] => Some((Encoding::Utf16Le, 0)),
        _ => Encoding::for_byte_order_mark(bytes),
    };
    let (family, mark) = evident.unwrap_or((Encoding::Utf8, 0));
    let (first, step) = (usize::from(family == Encoding::Utf16Be), 1 + usize::from(family.is_utf16()));
    let Some(label) = declared_label(bytes.iter().copied().skip(mark + first).step_by(step)) else {
        return Ok((family, mark));
    };
    let declared = Encoding::for_label(&label);
    let declared = declared.ok_or_else(|| Error::new(format!("the encoding '{label}' is not supported")))?;
    let actual = match evident {
        None if !declared.is_utf16() => return Ok((declared, 0)),
        Some(_) if declared == family || declared.is_utf16() && family.is_utf16() => return Ok((family, mark)),
        _ if family.is_utf16() => "UTF-16",
        _ => "UTF-8",
    };
    Err(Error::new(format!("the declaration says encoding=\"{label}\", but the file is not saved in that encoding"))
        .with_hint(format!("it looks like {actual}: declare encoding=\"{actual}\"")))
}

/// The declaration's encoding. A malformed declaration is reported later, when it is properly parsed.
fn declared_label(mut bytes: impl Iterator<Item = u8>) -> Option<String> {
    if !b"<?xml".iter().all(|&byte| bytes.next() == Some(byte)) || !crate::chars::is_space(bytes.next()?) {
        return None;
    }
    let declaration: String = bytes.take_while(|&byte| byte != b'>').map(char::from).collect();
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    is_encoding_name(label).then(|| label.to_owned())
}

/// Decodes input that arrives in chunks.
pub(crate) struct Decoder {
    encoding: Encoding,
    #[cfg(feature = "legacy-encodings")]
    legacy: Option<encoding_rs::Decoder>,
}

impl Decoder {
    pub fn new(encoding: Encoding) -> Decoder {
        Decoder {
            encoding,
            #[cfg(feature = "legacy-encodings")]
            legacy: None,
        }
    }

    /// Appends to `text` and returns how many bytes were used; the rest begin a character that is cut short.
    pub fn decode(&mut self, bytes: &[u8], last: bool, text: &mut String) -> Result<usize, Error> {
        let (used, malformed) = match self.encoding {
            Encoding::Utf8 => {
                let (used, malformed) = match simdutf8::compat::from_utf8(bytes) {
                    Ok(valid) => {
                        text.push_str(valid);
                        return Ok(bytes.len());
                    }
                    Err(error) => (error.valid_up_to(), error.error_len().is_some()),
                };
                text.push_str(simdutf8::basic::from_utf8(&bytes[..used]).unwrap_or_default());
                (used, malformed)
            }
            Encoding::Latin1 | Encoding::Ascii => {
                let foreign = bytes.iter().position(|byte| self.encoding == Encoding::Ascii && !byte.is_ascii());
                let used = foreign.unwrap_or(bytes.len());
                text.extend(bytes[..used].iter().map(|&byte| char::from(byte)));
                (used, foreign.is_some())
            }
            Encoding::Utf16Be | Encoding::Utf16Le => {
                let unit = if self.encoding == Encoding::Utf16Be { u16::from_be_bytes } else { u16::from_le_bytes };
                let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
                let mut used = 0;
                text.extend(char::decode_utf16(units).map_while(Result::ok).inspect(|c| used += 2 * c.len_utf16()));
                (used, bytes.len() - used >= 4)
            }
            // A platform decodes whole files only.
            #[cfg(not(feature = "legacy-encodings"))]
            Encoding::Foreign(_) if !last => (0, false),
            #[cfg(not(feature = "legacy-encodings"))]
            Encoding::Foreign(name) => {
                let decoded = CODECS.get().and_then(|codecs| codecs.decode(name, bytes));
                text.push_str(&decoded.ok_or_else(|| Error::new(format!("the file is not valid {name}")))?);
                (bytes.len(), false)
            }
            #[cfg(feature = "legacy-encodings")]
            Encoding::Legacy(encoding) => {
                let decoder = self.legacy.get_or_insert_with(|| encoding.new_decoder_without_bom_handling());
                text.reserve(decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0));
                match decoder.decode_to_string_without_replacement(bytes, text, last) {
                    (encoding_rs::DecoderResult::Malformed(bad, after), used) => {
                        (used.saturating_sub(usize::from(bad + after)), true)
                    }
                    (_, used) => (used, false),
                }
            }
        };
        if malformed || last && used < bytes.len() {
            let byte = bytes.get(used).copied().unwrap_or(0);
            let message = format!("the byte 0x{byte:02X} is not valid {} here", self.encoding.name());
            return Err(Error::at(text.len(), message).with_hint(
                "the file is saved in another encoding: save it as UTF-8, or declare the one it has, such as windows-1252",
            ));
        }
        Ok(used)
    }
}
