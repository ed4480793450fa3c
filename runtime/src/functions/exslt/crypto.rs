//! The digests and the cipher that libxslt adds to EXSLT. All are broken as security, and are here for the
//! stylesheets that make identifiers with them. Strings are taken as UTF-8, and bytes are written in hexadecimal.

use flong_atomic::{Atomic, Result, Str, err};
use flong_sef::AtomicType;
use md5::Digest;
use rc4::{KeyInit, Rc4, StreamCipher};

use crate::functions::Site;

/// A shorter key is filled up with zeros.
const KEY_LENGTH: usize = 128;

functions! {
    #[signature("crypto:md4($text as xs:string?) as xs:string", PURE)]
    fn md4_digest(text: Str) -> String {
        hex(&md4::Md4::digest(text.as_bytes()), &text)
    }

    #[signature("crypto:md5($text as xs:string?) as xs:string", PURE)]
    fn md5_digest(text: Str) -> String {
        hex(&md5::Md5::digest(text.as_bytes()), &text)
    }

    #[signature("crypto:sha1($text as xs:string?) as xs:string", PURE)]
    fn sha1_digest(text: Str) -> String {
        hex(&sha1::Sha1::digest(text.as_bytes()), &text)
    }

    #[signature("crypto:rc4_encrypt($key as xs:string?, $text as xs:string?) as xs:string", PURE)]
    fn rc4_encrypt(key: Str, text: Str) -> Result<String> {
        Ok(hex(&cipher(&key, text.as_bytes())?, &text))
    }

    #[signature("crypto:rc4_decrypt($key as xs:string?, $hex as xs:string?) as xs:string", PURE)]
    fn rc4_decrypt(site: Site, key: Str, hex: Str) -> Result<String> {
        let Atomic::Binary(bytes, _) = Atomic::parse(&hex, AtomicType::HexBinary)? else { return Ok(String::new()) };
        let text = String::from_utf8(cipher(&key, &bytes)?).ok();
        text.filter(|text| text.chars().all(|c| site.shared().allows(c)))
            .ok_or_else(|| err!(FOCH0001, "what crypto:rc4_decrypt() gives with this key is not text"))
    }
}

/// As in libxslt, whatever is made of the empty string is empty too.
fn hex(bytes: &[u8], source: &str) -> String {
    let bytes = if source.is_empty() { &[] } else { bytes };
    Atomic::Binary(bytes.into(), AtomicType::HexBinary).to_str().to_ascii_lowercase()
}

fn cipher(key: &str, bytes: &[u8]) -> Result<Vec<u8>> {
    let (mut padded, mut bytes) = (key.as_bytes().to_vec(), bytes.to_vec());
    padded.resize(KEY_LENGTH, 0);
    let rc4 = Rc4::new_from_slice(&padded).ok().filter(|_| (1..=KEY_LENGTH).contains(&key.len()));
    rc4.ok_or_else(|| err!(FORG0001, "an RC4 key has 1 to {KEY_LENGTH} bytes, not {}", key.len()))?
        .apply_keystream(&mut bytes);
    Ok(bytes)
}
