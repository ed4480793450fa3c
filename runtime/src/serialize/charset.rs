//! Output encodings. Serializers write UTF-8, which is transcoded in bulk on its way out.

use std::borrow::Cow;

use flong_atomic::{Error, Result, err};
use flong_xml::encoding::Encoding;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Charset(Encoding);

impl Charset {
    pub fn for_label(label: &str) -> Result<Charset> {
        let encoding = Encoding::for_label(label).filter(|_| flong_xml::encoding::is_encoding_name(label));
        encoding.map(Charset).ok_or_else(|| err!(SESU0007, "the output encoding '{label}' is not supported"))
    }

    pub fn is_unicode(self) -> bool {
        matches!(self.0, Encoding::Utf8 | Encoding::Utf16Be | Encoding::Utf16Le)
    }

    #[inline]
    pub fn contains(self, c: char) -> bool {
        self.0.can_encode(c)
    }

    pub fn encode(self, text: String) -> Result<Vec<u8>> {
        Ok(match self.0.encode(&text).map_err(|c| self.unrepresentable(c))? {
            Cow::Borrowed(_) => text.into_bytes(),
            Cow::Owned(bytes) => bytes,
        })
    }

    /// Empties `out` and encodes what it held, if that is at least `least` bytes.
    #[inline]
    pub fn take_encoded(self, out: &mut String, least: usize) -> Result<Option<Vec<u8>>> {
        if out.len() < least {
            return Ok(None);
        }
        self.encode(std::mem::replace(out, String::with_capacity(2 * least))).map(Some)
    }

    /// Raises the error that encoding the text would.
    pub fn check(self, text: &str) -> Result<()> {
        if self.is_unicode() { Ok(()) } else { self.0.encode(text).map(drop).map_err(|c| self.unrepresentable(c)) }
    }

    fn unrepresentable(self, c: char) -> Error {
        let (code, encoding) = (c as u32, self.0.name());
        err!(
            SERE0008,
            "{encoding} has no '{c}' (U+{code:04X}), and a character reference can't be used where it occurs"
        )
        .with_hint("choose an encoding that has it, such as UTF-8")
    }
}
