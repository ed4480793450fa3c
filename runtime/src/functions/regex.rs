//! Functions that use regular expressions. F&O 3.1 §5.6.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use flong_atomic::limits::check_string;
use flong_atomic::{Result, Str, chars, err, sharing};
use flong_regex::{Captures, Regex};
use flong_sef::{Namespaces, QName, ns};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::prepared::Held;
use super::{Site, Supplied, Text};
use crate::eval::shared_state::SharedState;
use crate::model::{Builder, Node, Sequence};

functions! {
    #[signature(
        "fn:matches($input as xs:string?, $pattern as xs:string, $flags as xs:string := absent) as xs:boolean",
        PURE
    )]
    fn matches(site: Site, text: Text, pattern: Text, flags: Text) -> Result<bool> {
        compile(site, pattern, flags)?.is_match(&text)
    }

    #[signature(
        "fn:replace($input as xs:string?, $pattern as xs:string, $replacement as xs:string, \
         $flags as xs:string := absent) as xs:string",
        PURE
    )]
    fn replace(site: Site, text: Str, pattern: Text, replacement: Text, flags: Text) -> Result<Str> {
        replace_all(&*compile_consuming(site, pattern, flags)?, text, &replacement)
    }

    #[signature(
        "fn:tokenize($input as xs:string?, $pattern as xs:string := absent, $flags as xs:string := absent) \
         as xs:string*",
        PURE.and(LAZY)
    )]
    fn tokenize(site: Site, text: Str, pattern: Supplied<Text>, flags: Text) -> Result<Sequence> {
        let Some(pattern) = pattern.0 else {
            return Ok(chars::tokens(&text).map(|token| text.slice_of(token)).collect());
        };
        let mut tokens = Vec::<crate::model::Item>::new();
        each_token(site, &text, pattern, flags, |token| {
            tokens.push(token.into());
            Ok(true)
        })?;
        Ok(tokens.into())
    }

    #[signature(
        "fn:analyze-string($input as xs:string?, $pattern as xs:string, $flags as xs:string := absent) as element()",
        NEW_NODES.and(UNCOMMON)
    )]
    fn analyze_string(site: Site, text: Str, pattern: Text, flags: Text) -> Result<Node> {
        let regex = compile_consuming(site, pattern, flags)?;
        let [root, matching, other, group] =
            ["analyze-string-result", "match", "non-match", "group"].map(|local| QName::new("", ns::FN, local));
        let namespaces = [root.binding().clone()].into_iter().collect();
        let builder = Builder::new(&site.state.shared.forest);
        let mut out =
            Analysis { builder, namespaces, group, number: QName::local_only("nr"), regex: &regex, text: &text };
        out.builder.base_uri = site.call.statics.base_uri.clone();
        out.builder.start_element(&root, &out.namespaces);
        let mut at = 0;
        while at < text.len() {
            let captures = regex.captures_at(&text, at)?;
            let found = captures.as_ref().map_or(text.len()..text.len(), Captures::whole);
            if found.start > at {
                out.builder.start_element(&other, &out.namespaces);
                out.builder.text(&text[at..found.start]);
                out.builder.end();
            }
            at = found.end;
            if let Some(captures) = captures {
                out.builder.start_element(&matching, &out.namespaces);
                out.finish_group(&captures, 0, found);
            }
        }
        out.builder.finish()
    }
}

/// Gives `visit` each token until it returns false. Returns whether it reached the end.
#[inline]
pub(super) fn each_token(
    site: Site,
    text: &Str,
    pattern: Text,
    flags: Text,
    mut visit: impl FnMut(Str) -> Result<bool>,
) -> Result<bool> {
    let (regex, mut at) = (compile_consuming(site, pattern, flags)?, 0);
    while let Some(separator) = regex.find_at(text, at)? {
        if !visit(text.slice(at..separator.start))? {
            return Ok(false);
        }
        at = separator.end;
    }
    if text.is_empty() { Ok(true) } else { visit(text.slice(at..)) }
}

/// The regexes of calls whose patterns vary.
#[derive(Default)]
struct Compiled(RefCell<HashMap<(Str, Str), Rc<Regex>>>);

const MAX_COMPILED: usize = 2000;

#[inline]
fn compile<'a>(site: Site<'a>, pattern: Text, flags: Text) -> Result<Held<'a, Regex>> {
    if let Some(regex) = site.kept([&pattern, &flags], || Regex::new(&pattern, &flags))? {
        return Ok(Held::Kept(regex));
    }
    cached(site.shared(), &pattern, &flags).map(Held::Made)
}

pub(crate) fn cached(shared: &SharedState, pattern: &str, flags: &str) -> Result<Rc<Regex>> {
    let cache = shared.cache::<Compiled>();
    let (mut compiled, key) = (cache.0.borrow_mut(), (Str::from(pattern), Str::from(flags)));
    if let Some(regex) = compiled.get(&key) {
        return Ok(regex.clone());
    } else if compiled.len() == MAX_COMPILED {
        compiled.clear();
    }
    let regex = Rc::new(Regex::new(&key.0, &key.1)?);
    compiled.insert(key, regex.clone());
    Ok(regex)
}

/// A regex whose every match has at least one character.
fn compile_consuming<'a>(site: Site<'a>, pattern: Text, flags: Text) -> Result<Held<'a, Regex>> {
    let regex = compile(site, pattern, flags)?;
    if regex.matches_empty() {
        return Err(err!(FORX0003, "the regular expression \"{}\" matches the empty string", regex.pattern()));
    }
    Ok(regex)
}

enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

fn parse_replacement(replacement: &str, groups: usize) -> Result<SmallVec<[Piece<'_>; 8]>> {
    let (mut pieces, mut rest) = (SmallVec::new(), replacement);
    while let Some(at) = rest.find(['\\', '$']) {
        pieces.push(Piece::Text(&rest[..at]));
        let mut end = at + 2;
        pieces.push(match rest.as_bytes()[at..] {
            [b'\\', b'\\' | b'$', ..] => Piece::Text(&rest[at + 1..end]),
            [b'$', first @ b'0'..=b'9', ..] => {
                let mut group = usize::from(first - b'0');
                while let Some(digit @ b'0'..=b'9') = rest.as_bytes().get(end)
                    && let longer = group * 10 + usize::from(digit - b'0')
                    && longer <= groups.max(9)
                {
                    (group, end) = (longer, end + 1);
                }
                Piece::Group(group)
            }
            _ => return Err(err!(FORX0004, "in the replacement \"{replacement}\", write \\\\ for \\ and \\$ for $")),
        });
        rest = &rest[end..];
    }
    pieces.push(Piece::Text(rest));
    Ok(pieces)
}

fn replace_all(regex: &Regex, text: Str, replacement: &str) -> Result<Str> {
    let pieces = match regex.is_quoted() {
        true => [Piece::Text(replacement)].into_iter().collect(),
        false => parse_replacement(replacement, regex.group_count())?,
    };
    let needs_groups = pieces.iter().any(|piece| matches!(piece, Piece::Group(1..)));
    let (mut out, mut at) = (String::new(), 0);
    loop {
        let captures = if needs_groups { regex.captures_at(&text, at)? } else { None };
        let found = if needs_groups { captures.as_ref().map(Captures::whole) } else { regex.find_at(&text, at)? };
        let Some(found) = found else { break };
        // A result that is only a group, or the text before one match, shares the text.
        if sharing::IS_BUILT && at == 0 && found.end == text.len() {
            let mut parts = pieces.iter().filter(|piece| !matches!(piece, Piece::Text("")));
            match (found.start, parts.next(), parts.next()) {
                (before, None, _) => return Ok(text.slice(..before)),
                (0, Some(&Piece::Group(group @ 1..)), None) => {
                    return Ok(text.slice(captures.and_then(|all| all.get(group)).unwrap_or_default()));
                }
                _ => {}
            }
        }
        if out.capacity() == 0 && (found.start > at || !replacement.is_empty()) {
            out.reserve(text.len() - found.len() + replacement.len());
        }
        out.push_str(&text[at..found.start]);
        for piece in &pieces {
            out.push_str(match *piece {
                Piece::Text(literal) => literal,
                Piece::Group(0) => &text[found.clone()],
                Piece::Group(group) => &text[captures.as_ref().and_then(|all| all.get(group)).unwrap_or_default()],
            });
        }
        at = found.end;
        check_string(out.len() + text.len() - at)?;
    }
    Ok(if out.is_empty() { text.slice(at..) } else { (out + &text[at..]).into() })
}

/// Builds the result of `fn:analyze-string`.
struct Analysis<'a> {
    builder: Builder,
    namespaces: Namespaces,
    group: QName,
    number: QName,
    regex: &'a Regex,
    text: &'a str,
}

impl Analysis<'_> {
    /// Writes the content of a group's element, and ends it. What an earlier iteration captured is left out.
    fn finish_group(&mut self, captures: &Captures, group: usize, range: Range<usize>) {
        let children = (group + 1..=self.regex.group_count()).filter(|&child| self.regex.parent(child) == group);
        let mut children: Vec<_> = children.filter_map(|child| Some((captures.get(child)?, child))).collect();
        children.sort_by_key(|(inner, _)| (inner.start, inner.end));
        let mut at = range.start;
        for (inner, child) in children {
            if inner.start >= at && inner.end <= range.end {
                self.builder.text(&self.text[at..inner.start]);
                self.builder.start_element(&self.group, &self.namespaces);
                self.builder.attribute(&self.number, &child.to_string());
                at = inner.end;
                self.finish_group(captures, child, inner);
            }
        }
        self.builder.text(&self.text[at..range.end]);
        self.builder.end();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replacements() {
        for (pattern, flags, replacement, expected) in [
            ("a(.)", "", r"[$1\$$0]", Some("[b$ab]r[c$ac]a")),
            ("(b)|(c)", "", "$20$3", Some("a0rac0a")),
            ("^ab", "", "", Some("raca")),
            ("^.(b.*)c.$", "s", "$1", Some("bra")),
            ("^(x)?.*", "", "$1", Some("")),
            ("r.*", "", "", Some("ab")),
            ("(r).*", "", "$1", Some("abr")),
            ("b", "q", "$", Some("a$raca")),
            ("z", "", "$", None),
        ] {
            let result = replace_all(&Regex::new(pattern, flags).unwrap(), "abraca".into(), replacement);
            assert_eq!(result.as_deref().ok(), expected);
        }
    }
}
