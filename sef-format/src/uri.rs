//! URIs that move with the SEF.

use std::sync::Arc;

/// An absolute URI in memory. In a SEF, a `file:` URI is stored relative to the SEF's own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Uri(pub Arc<str>);

impl std::ops::Deref for Uri {
    type Target = str;
    fn deref(&self) -> &str {
        &self.0
    }
}

impl From<&str> for Uri {
    fn from(uri: &str) -> Uri {
        Uri(uri.into())
    }
}

/// The segments of a plain local `file:` URI. The last is the file's name.
fn segments(uri: &str) -> Option<Vec<&str>> {
    let segments: Vec<_> = uri.strip_prefix("file:///")?.split('/').collect();
    let plain = !uri.contains(['?', '#']) && !segments.iter().any(|segment| matches!(*segment, "." | ".."));
    plain.then_some(segments)
}

/// Writes `uri` as `./…` or `../…` from `base`, or leaves it as it is.
pub(crate) fn relative(uri: &str, base: &str) -> String {
    let (Some(target), Some(base)) = (segments(uri), segments(base)) else { return uri.into() };
    let folders = &base[..base.len() - 1];
    let shared = folders.iter().zip(&target[..target.len() - 1]).take_while(|(a, b)| a == b).count();
    let up = if shared == folders.len() { "./".into() } else { "../".repeat(folders.len() - shared) };
    up + &target[shared..].join("/")
}

/// The inverse of [`relative`], for a base with any hierarchical scheme.
pub(crate) fn absolute(uri: &str, base: &str) -> String {
    if !uri.starts_with("./") && !uri.starts_with("../") {
        return uri.into();
    }
    let base = base.split(['?', '#']).next().unwrap_or(base);
    let authority = base.find("://").map_or(0, |at| at + 3);
    let root = base[authority..].find('/').map_or(base.len(), |at| authority + at);
    let parent = |end: usize| base[root..end].rfind('/').map_or(root, |at| root + at);
    let (mut end, mut rest) = (parent(base.len()), uri.strip_prefix("./").unwrap_or(uri));
    while let Some(shorter) = rest.strip_prefix("../") {
        (end, rest) = (parent(end), shorter);
    }
    format!("{}/{rest}", &base[..end])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locations_follow_the_sef() {
        for (uri, stored, moved) in [
            ("file:///a/b/c.xsl", "./c.xsl", "https://example.org/x/y/c.xsl"),
            ("file:///a/d/c.xsl", "../d/c.xsl", "https://example.org/x/d/c.xsl"),
            ("file:///a/b/", "./", "https://example.org/x/y/"),
            ("urn:other", "urn:other", "urn:other"),
        ] {
            assert_eq!(relative(uri, "file:///a/b/out.sef"), stored);
            assert_eq!(absolute(stored, "file:///a/b/out.sef"), uri);
            assert_eq!(absolute(stored, "https://example.org/x/y/out.sef?v=1/2"), moved);
        }
    }
}
