//! URI references: resolution by RFC 3986, percent-encoding, identity, and `file:` URIs.
//!
//! Resolution never escapes or rejects a character, so IRIs and system identifiers pass through as written.

use std::path::{Path, PathBuf};

/// The five components of a URI reference, without their delimiters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parts<'a> {
    /// What comes before the first `:`.
    pub scheme: Option<&'a str>,
    /// What follows `//`.
    pub authority: Option<&'a str>,
    /// It may be empty.
    pub path: &'a str,
    /// What follows `?`.
    pub query: Option<&'a str>,
    /// What follows `#`.
    pub fragment: Option<&'a str>,
}

/// Splits a URI reference. Any text can be split.
pub fn split(uri: &str) -> Parts<'_> {
    fn cut(text: &str, delimiter: char) -> (&str, Option<&str>) {
        text.split_once(delimiter).map_or((text, None), |(before, after)| (before, Some(after)))
    }
    let (rest, fragment) = cut(uri, '#');
    let (rest, query) = cut(rest, '?');
    let is_scheme = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
    };
    let (scheme, rest) = match rest.split_once(':') {
        Some((scheme, rest)) if is_scheme(scheme) => (Some(scheme), rest),
        _ => (None, rest),
    };
    let (authority, path) = rest.strip_prefix("//").map_or((None, rest), |rest| {
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        (Some(authority), path)
    });
    Parts { scheme, authority, path, query, fragment }
}

/// Whether the reference has a scheme.
pub fn is_absolute(uri: &str) -> bool {
    split(uri).scheme.is_some()
}

/// Resolves a reference against a base. If the base is itself relative, so is the result.
pub fn resolve(base: &str, reference: &str) -> String {
    let (base, mut target) = (split(base), split(reference));
    let merged;
    if target.scheme.is_none() {
        target.scheme = base.scheme;
        if target.authority.is_none() {
            target.authority = base.authority;
            if target.path.is_empty() {
                (target.path, target.query) = (base.path, target.query.or(base.query));
            } else if !target.path.starts_with('/') {
                let root = if base.authority.is_some() { "/" } else { "" };
                merged = base.path.rfind('/').map_or(root, |slash| &base.path[..=slash]).to_owned() + target.path;
                target.path = &merged;
            }
        }
    }
    let path = remove_dot_segments(target.path);
    let mut uri = target.scheme.map_or_else(String::new, |scheme| format!("{scheme}:"));
    for (delimiter, part) in [("//", target.authority), ("", Some(&path)), ("?", target.query), ("#", target.fragment)]
    {
        uri.extend(part.into_iter().flat_map(|part| [delimiter, part]));
    }
    uri
}

fn remove_dot_segments(path: &str) -> String {
    let (root, rest) = path.split_at(usize::from(path.starts_with('/')));
    let mut kept = Vec::new();
    for segment in rest.split('/') {
        match segment {
            "." => {}
            ".." if kept.last().is_some_and(|last| *last != "..") => drop(kept.pop()),
            ".." if !root.is_empty() => {}
            _ => kept.push(segment),
        }
    }
    if matches!(rest.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    root.to_owned() + &kept.join("/")
}

/// What a URI names, however it is spelled: two URIs name one resource if their identities are equal.
///
/// It is only for comparing. What is read, written or shown to a user is always the URI as it was spelled.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Identity(String);

impl Identity {
    /// Disregards the case of the scheme, the host and escapes, whether a character that is no delimiter is escaped,
    /// and `.` and `..` (RFC 3986 §6.2.2). For a file, also what [`to_path`] and the file system disregard: the host
    /// `localhost`, repeated slashes, and escapes of delimiters. A reference without a scheme counts as a file's.
    /// It does not look at the file system, so it knows nothing of links.
    pub fn of(uri: &str) -> Identity {
        let is_plain = |path: &str| {
            path.bytes().all(|byte| is_unreserved(byte) || byte == b'/') && !path.contains("//") && !path.contains("/.")
        };
        if uri.starts_with("file:///") && is_plain(&uri["file://".len()..]) {
            return Identity(uri.to_owned());
        }
        let Parts { scheme, mut authority, path, query, fragment } = split(uri);
        let mut normal = scheme.map_or_else(String::new, |scheme| scheme.to_ascii_lowercase() + ":");
        let path = if matches!(&*normal, "file:" | "") {
            if authority.is_none_or(|host| host.eq_ignore_ascii_case("localhost")) {
                authority = path.starts_with('/').then_some("");
            }
            let mut bytes = percent_decode(path);
            bytes.dedup_by(|next, last| (*last, *next) == (b'/', b'/'));
            percent_encode(&bytes, |byte| is_unreserved(byte) || byte == b'/')
        } else {
            normalize_escapes(path)
        };
        if let Some(authority) = authority {
            let (user, host) = authority.split_at(authority.rfind('@').unwrap_or(0));
            normal.extend(["//", user, &host.to_ascii_lowercase()]);
        }
        normal += &remove_dot_segments(&path);
        for (delimiter, part) in [("?", query), ("#", fragment)] {
            if let Some(part) = part {
                normal.extend([delimiter, &normalize_escapes(part)]);
            }
        }
        Identity(normal)
    }
}

fn is_unreserved(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.' | b'_' | b'~')
}

/// Leaves delimiters escaped or not as they are, and escapes any other character unless it is unreserved.
fn normalize_escapes(mut text: &str) -> String {
    let mut normal = String::new();
    while !text.is_empty() {
        let end = text.bytes().position(|byte| b":/?#[]@!$&'()*+,;=".contains(&byte)).unwrap_or(text.len());
        let next = text.len().min(end + 1);
        normal.extend([&percent_encode(&percent_decode(&text[..end]), is_unreserved), &text[end..next]]);
        text = &text[next..];
    }
    normal
}

/// A reference that [`resolve`] turns back into `target`: a relative one if the two share scheme and authority.
pub fn relativize(base: &str, target: &str) -> String {
    let (from, to) = (split(base), split(target));
    if (from.scheme, from.authority) != (to.scheme, to.authority) || !from.path.starts_with('/') {
        return target.to_owned();
    }
    let common = from.path.bytes().zip(to.path.bytes()).take_while(|(a, b)| a == b).count();
    let shared = from.path.as_bytes()[..common].iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1);
    let mut relative = "../".repeat(from.path[shared..].matches('/').count()) + &to.path[shared..];
    if relative.split('/').next().is_some_and(|first| first.is_empty() || first.contains(':')) {
        relative.insert_str(0, "./");
    }
    for (delimiter, part) in [("?", to.query), ("#", to.fragment)] {
        relative.extend(part.into_iter().flat_map(|part| [delimiter, part]));
    }
    if resolve(base, &relative) == target { relative } else { target.to_owned() }
}

/// Writes as `%XX` every byte that is not ASCII or that `keep` refuses.
pub fn percent_encode(bytes: &[u8], keep: impl Fn(u8) -> bool) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        if byte.is_ascii() && keep(byte) {
            text.push(char::from(byte));
        } else {
            let digit = |nibble: u8| char::from(b"0123456789ABCDEF"[usize::from(nibble)]);
            text.extend(['%', digit(byte >> 4), digit(byte & 15)]);
        }
    }
    text
}

/// Replaces each `%XX` by its byte. A `%` that begins no such escape stands for itself.
pub fn percent_decode(text: &str) -> Vec<u8> {
    if !text.contains('%') {
        return text.into();
    }
    let (bytes, mut at) = (text.as_bytes(), 0);
    let digit = |at: usize| char::from(*bytes.get(at)?).to_digit(16);
    let mut decoded = Vec::with_capacity(bytes.len());
    while let Some(&byte) = bytes.get(at) {
        let (byte, length) = match (byte, digit(at + 1), digit(at + 2)) {
            (b'%', Some(high), Some(low)) => ((high * 16 + low) as u8, 3),
            _ => (byte, 1),
        };
        decoded.push(byte);
        at += length;
    }
    decoded
}

/// The `file:` URI of a path. A relative path starts from the working directory; a final slash is kept.
pub fn from_path(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut bytes = absolute.into_os_string().into_encoded_bytes();
    if cfg!(windows) {
        bytes.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
        if bytes.starts_with(b"//?/") {
            bytes.drain(..4);
        }
    }
    let encoded = percent_encode(&bytes, |byte| byte.is_ascii_alphanumeric() || b"/-._~!$&'()*+,;=:@".contains(&byte));
    match encoded.strip_prefix("//") {
        Some(share) if cfg!(windows) => format!("file://{share}"),
        None if encoded.starts_with('/') && !encoded.contains("/.") => ["file://", &encoded].concat(),
        _ => format!("file://{}", remove_dot_segments(&format!("/{}", encoded.trim_start_matches('/')))),
    }
}

/// The local path that a `file:` URI names, ignoring any query and fragment.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    let parts = split(uri);
    let is_local = matches!(parts.authority, None | Some("" | "localhost"));
    if !parts.scheme?.eq_ignore_ascii_case("file") || !is_local {
        return None;
    }
    let has_drive = cfg!(windows) && matches!(parts.path.as_bytes(), [b'/', _, b':', ..]);
    let bytes = percent_decode(&parts.path[usize::from(has_drive)..]);
    #[cfg(unix)]
    let path = Some(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes));
    #[cfg(not(unix))]
    let path = String::from_utf8(bytes).ok();
    path.map(PathBuf::from)
}

/// A URI as a message shows it: a `file:` URI becomes a path, relative to the working directory if it is below it.
pub fn display_path(uri: &str) -> String {
    let Some(path) = to_path(uri) else { return uri.to_owned() };
    let directory = std::env::current_dir().unwrap_or_default();
    let relative = path.strip_prefix(directory).ok().filter(|rest| !rest.as_os_str().is_empty());
    relative.unwrap_or(&path).display().to_string()
}
