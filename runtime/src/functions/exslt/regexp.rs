//! EXSLT Regular Expressions, which have JavaScript's syntax rather than XPath's.

use std::ops::Range;

use flong_atomic::limits::check_string;
use flong_atomic::{Result, Str, err};
use flong_regex::Regex;

use super::Elements;
use crate::functions::Site;
use crate::model::Sequence;

functions! {
    /// EXSLT's own example passes a fourth argument, which means nothing.
    #[signature(
        "regexp:test($text as xs:string?, $pattern as xs:string?, $flags as xs:string? := absent, \
         $ignored as item()* := absent) as xs:boolean",
        PURE
    )]
    fn test(site: Site, text: Str, pattern: Str, flags: Str) -> Result<bool> {
        Ok(!search(site, &text, &pattern, &flags, false)?.is_empty())
    }

    /// Every match with the flag `g`, and otherwise the first match and its groups.
    #[signature(
        "regexp:match($text as xs:string?, $pattern as xs:string?, $flags as xs:string? := absent) as element()*",
        NEW_NODES
    )]
    fn find(site: Site, text: Str, pattern: Str, flags: Str) -> Result<Sequence> {
        let is_global = flags.contains('g');
        let matches = search(site, &text, &pattern, &flags, is_global)?;
        let ranges = matches.iter().flat_map(|groups| &groups[..if is_global { 1 } else { groups.len() }]);
        Elements::of(site, "match", &mut ranges.map(|range| &text[range.clone()]))
    }

    #[signature(
        "regexp:replace($text as xs:string?, $pattern as xs:string?, $flags as xs:string?, \
         $replacement as xs:string?) as xs:string",
        PURE
    )]
    fn replace(site: Site, text: Str, pattern: Str, flags: Str, replacement: Str) -> Result<String> {
        let (mut out, mut at) = (String::new(), 0);
        for groups in search(site, &text, &pattern, &flags, flags.contains('g'))? {
            out.push_str(&text[at..groups[0].start]);
            expand(&replacement, &text, &groups, &mut out)?;
            at = groups[0].end;
        }
        Ok(out + &text[at..])
    }
}

/// The whole of a match, then its groups. One that took no part is empty.
type Groups = Vec<Range<usize>>;

/// The first match, or all of them.
fn search(site: Site, text: &str, pattern: &str, flags: &str, all: bool) -> Result<Vec<Groups>> {
    let regex = site.prepared([pattern, flags], || {
        if let Some(flag) = flags.chars().find(|&flag| !"gims".contains(flag)) {
            return Err(err!(FORX0001, "{flag:?} is not a flag of EXSLT's regular expressions: use g, i, m or s"));
        }
        Regex::javascript(pattern, &flags.replace('g', ""))
    })?;
    let (mut matches, mut from) = (Vec::new(), 0);
    while let Some(found) = regex.captures_at(text, from)? {
        matches.push((0..=regex.group_count()).map(|group| found.get(group).unwrap_or_default()).collect());
        if !all {
            break;
        }
        let whole = found.whole();
        let next_character = || text[whole.end..].chars().next().map_or(1, char::len_utf8);
        from = whole.end + if whole.is_empty() { next_character() } else { 0 };
    }
    Ok(matches)
}

/// Writes a replacement, in which `$` has the meanings that it has in JavaScript.
fn expand(replacement: &str, text: &str, groups: &Groups, out: &mut String) -> Result<()> {
    let mut rest = replacement;
    while let Some((before, after)) = rest.split_once('$') {
        let group = |digits: usize| {
            let number = after.get(..digits).filter(|it| it.bytes().all(|byte| byte.is_ascii_digit()))?.parse().ok()?;
            groups.get::<usize>(number).filter(|_| number > 0).map(|range| (&text[range.clone()], digits))
        };
        let (value, length) = match after.bytes().next() {
            Some(b'$') => ("$", 1),
            Some(b'&') => (&text[groups[0].clone()], 1),
            Some(b'`') => (&text[..groups[0].start], 1),
            Some(b'\'') => (&text[groups[0].end..], 1),
            _ => group(2).or_else(|| group(1)).unwrap_or(("$", 0)),
        };
        out.extend([before, value]);
        check_string(out.len())?;
        rest = &after[length..];
    }
    out.push_str(rest);
    check_string(out.len() + text.len())
}
