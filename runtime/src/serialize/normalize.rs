//! Unicode normalization of the output, and the escaping of HTML's URI attributes, which begins with it.

use std::borrow::Cow;

use flong_atomic::{Result, err};

use super::settings::Settings;

#[derive(Clone, Copy)]
pub(super) enum Form {
    C,
    D,
    Kc,
    Kd,
}

impl Form {
    pub fn parse(name: &str) -> Result<Option<Form>> {
        Ok(Some(match name {
            "none" => return Ok(None),
            _ if cfg!(not(feature = "normalization")) && flong_atomic::platform::get().is_none() => {
                return Err(err!(SESU0011, "this build lacks Unicode normalization, which '{name}' needs"));
            }
            "NFC" => Form::C,
            "NFD" => Form::D,
            "NFKC" => Form::Kc,
            "NFKD" => Form::Kd,
            _ => {
                return Err(err!(SESU0011, "the normalization form '{name}' is not supported")
                    .with_hint("use NFC, NFD, NFKC, NFKD or none"));
            }
        }))
    }

    #[cfg(not(feature = "normalization"))]
    fn apply(self, text: &str) -> Cow<'_, str> {
        let platform = flong_atomic::platform::get().filter(|_| !text.is_ascii());
        let form = ["NFC", "NFD", "NFKC", "NFKD"][self as usize];
        platform.and_then(|platform| platform.normalize(text, form)).map_or(Cow::Borrowed(text), Cow::Owned)
    }

    #[cfg(feature = "normalization")]
    fn apply(self, text: &str) -> Cow<'_, str> {
        use icu_normalizer::{ComposingNormalizerBorrowed as Composing, DecomposingNormalizerBorrowed as Decomposing};
        match self {
            Form::C => Composing::new_nfc().normalize(text),
            Form::D => Decomposing::new_nfd().normalize(text),
            Form::Kc => Composing::new_nfkc().normalize(text),
            Form::Kd => Decomposing::new_nfkd().normalize(text),
        }
    }
}

impl Settings {
    pub(super) fn normalize<'t>(&self, text: &'t str) -> Cow<'t, str> {
        self.normalization.map_or(Cow::Borrowed(text), |form| form.apply(text))
    }
}

/// Percent-encodes all but printable ASCII.
#[inline]
pub(super) fn escape_uri(value: &str, escapes_spaces: bool) -> Cow<'_, str> {
    let is_kept = |byte: u8| matches!(byte, b' '..=b'~') && !(escapes_spaces && byte == b' ');
    if value.bytes().all(is_kept) {
        return value.into();
    }
    flong_xml::uri::percent_encode(Form::C.apply(value).as_bytes(), is_kept).into()
}
