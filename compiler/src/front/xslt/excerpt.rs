//! Finds the text at fault in a module's source, given where its element starts.
//!
//! The tree keeps only the position of each element. Attributes and offsets within their values are found again
//! here, when an error is reported, so that a correct stylesheet pays nothing for precise messages.

use std::ops::Range;

/// The part of an element that an error is about.
#[derive(Clone, Copy)]
pub(crate) enum Part<'a> {
    Element,
    /// The name as written, and the parsed value.
    Attribute(&'a str, &'a str),
    /// A text child, by its parsed value.
    Text(&'a str),
}

/// The bytes of `source` for `span` within `part` of the element at `line` and `column`.
pub(crate) fn locate(
    source: &str,
    (line, column): (u32, u32),
    part: Part,
    span: Option<Range<usize>>,
) -> Option<Range<usize>> {
    let line_start: usize = source.split_inclusive('\n').take(line.checked_sub(1)? as usize).map(str::len).sum();
    let (offset, _) = source[line_start..].char_indices().nth(column.saturating_sub(1) as usize)?;
    let start = line_start + offset;
    let tag = &source[start..];
    if !tag.starts_with('<') {
        return Some(start..start);
    }
    let name_end = start + tag.find(|c: char| c.is_ascii_whitespace() || c == '/' || c == '>')?;
    let found = match part {
        Part::Element => None,
        Part::Attribute(name, value) => attribute(source, name_end, name).map(|(name_start, raw)| match span {
            Some(span) => within_value(source, raw, value, span),
            None => name_start..raw.end + 1,
        }),
        Part::Text(text) => {
            let span = span.unwrap_or(text.len() - text.trim_start().len()..text.trim_end().len());
            source[name_end..].find(text).map(|at| name_end + at + span.start..name_end + at + span.end)
        }
    };
    Some(found.unwrap_or(start + 1..name_end))
}

/// Where the attribute `name` starts, and its value between the quotes.
fn attribute(source: &str, mut position: usize, name: &str) -> Option<(usize, Range<usize>)> {
    loop {
        let rest = &source[position..];
        let open = rest.find(['"', '\'', '>']).filter(|&at| !rest[at..].starts_with('>'))?;
        let close = open + 1 + rest[open + 1..].find(&rest[open..=open])?;
        if rest[..open].trim().trim_end_matches('=').trim_end() == name {
            return Some((position + rest.len() - rest.trim_start().len(), position + open + 1..position + close));
        }
        position += close + 1;
    }
}

/// Maps `span` of the parsed `value` to its `raw` text, in which a reference stands for one character.
fn within_value(source: &str, raw: Range<usize>, value: &str, span: Range<usize>) -> Range<usize> {
    let mut offsets = Vec::new();
    let mut position = raw.start;
    while let Some(next) = source[position..raw.end].chars().next() {
        offsets.push(position);
        let rest = &source[position..raw.end];
        position += match next {
            '&' => rest.find(';').map_or(1, |end| end + 1),
            '\r' if rest.starts_with("\r\n") => 2,
            _ => next.len_utf8(),
        };
    }
    if offsets.len() != value.chars().count() {
        return raw;
    }
    let map = |at: usize| value.get(..at).and_then(|before| offsets.get(before.chars().count()).copied());
    map(span.start).unwrap_or(raw.end)..map(span.end).unwrap_or(raw.end)
}
