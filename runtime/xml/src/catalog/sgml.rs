//! SGML Open catalogs (OASIS TR 9401), as far as they map identifiers to files.

use super::{Entry, Rule, Space, normalize};
use crate::uri;

/// The entries of the catalog at `base`. Keywords that have no meaning for XML are passed over.
pub(super) fn entries(mut text: &str, base: &str) -> Vec<Entry> {
    let (mut entries, mut base) = (Vec::new(), base.to_owned());
    let mut next = || token(&mut text);
    while let Some(keyword) = next() {
        let (rule, space) = match keyword.to_ascii_uppercase().as_str() {
            "PUBLIC" => (Rule::Exact(Space::Public), Some(Space::Public)),
            "SYSTEM" => (Rule::Exact(Space::System), Some(Space::System)),
            "DELEGATE" => (Rule::Delegate(Space::Public), Some(Space::Public)),
            "CATALOG" => (Rule::Next, None),
            "BASE" => {
                base = uri::resolve(&base, next().unwrap_or_default());
                continue;
            }
            _ => continue,
        };
        let key = space.map(|space| normalize(space, next().unwrap_or_default())).unwrap_or_default();
        entries.extend(next().map(|file| Entry { rule, key, target: uri::resolve(&base, file), prefer_public: true }));
    }
    entries
}

/// Takes the next word or quoted string, after any comments.
fn token<'a>(text: &mut &'a str) -> Option<&'a str> {
    let mut rest = text.trim_start();
    while let Some(comment) = rest.strip_prefix("--") {
        rest = comment.split_once("--")?.1.trim_start();
    }
    let (token, after) = match rest.chars().next()? {
        quote @ ('"' | '\'') => rest[1..].split_once(quote)?,
        _ => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
    };
    *text = after;
    Some(token)
}
