//! The XPointer Framework: a shorthand ID, and the schemes `element()`, `xmlns()` and `xpointer()`.

use flong_atomic::{Result, chars, err};
use flong_sef::{Binding, NodeKind, StaticContext};
use foldhash::HashMap;

use crate::model::{Item, Node, Sequence};

/// Evaluates the expression of an `xpointer()`, with a document as the context item.
pub(crate) type Evaluate<'a> = &'a dyn Fn(&str, StaticContext, &Node) -> Result<Sequence>;

/// The indices of the child elements of the nodes that pointers have passed through, by tree and index.
pub(crate) type ChildElements = HashMap<(u64, u32), Vec<u32>>;

/// The nodes that the first part of a pointer to find any finds.
pub(crate) fn select(
    pointer: &str,
    document: &Node,
    evaluate: Evaluate,
    known: &mut ChildElements,
) -> Result<Vec<Node>> {
    let mut rest = chars::trim(pointer);
    if chars::is_ncname(rest) {
        return Ok(with_id(document, rest).into_iter().collect());
    }
    let mut statics = StaticContext { backwards: true, ..StaticContext::default() };
    while !rest.is_empty() {
        let (scheme, data, after) = part(rest).ok_or_else(|| err!(FODC0002, "{pointer:?} is not an XPointer"))?;
        let found = match (scheme, data.split_once('=')) {
            ("element", _) => element(document, &data, known).into_iter().collect(),
            ("xpointer" | "xpath1", _) => nodes_of(&evaluate(&data, statics.clone(), document)?, &data)?,
            ("xmlns", Some((prefix, uri))) => {
                statics.namespaces = statics.namespaces.with([Binding::new(chars::trim(prefix), chars::trim(uri))]);
                Vec::new()
            }
            _ => Vec::new(),
        };
        if !found.is_empty() {
            return Ok(found);
        }
        rest = chars::trim(after);
    }
    Ok(Vec::new())
}

/// The scheme of the first part, its data without escapes, and what follows it.
fn part(text: &str) -> Option<(&str, String, &str)> {
    let (scheme, rest) = text.split_once('(')?;
    let (mut data, mut depth, mut characters) = (String::new(), 0, rest.chars());
    loop {
        match characters.next()? {
            '^' => data.push(characters.next().filter(|c| matches!(c, '(' | ')' | '^'))?),
            ')' if depth == 0 => return chars::split_qname(scheme).map(|_| (scheme, data, characters.as_str())),
            other => {
                depth += i32::from(other == '(') - i32::from(other == ')');
                data.push(other);
            }
        }
    }
}

fn with_id(document: &Node, id: &str) -> Option<Node> {
    document.at(*document.identifiers().ids.get(id)?).parent()
}

/// `element(intro/2/1)` or `element(/1/3)`: an ID or the document, then the positions of child elements.
fn element(document: &Node, data: &str, known: &mut ChildElements) -> Option<Node> {
    let mut steps = data.split('/');
    let start = match steps.next()? {
        "" => document.clone(),
        id => with_id(document, id)?,
    };
    steps.try_fold(start, |parent, step| {
        let index = step.parse::<usize>().ok()?.checked_sub(1)?;
        let elements = known.entry((parent.tree.order, parent.index)).or_insert_with(|| {
            parent.children().filter(|child| child.kind() == NodeKind::Element).map(|child| child.index).collect()
        });
        elements.get(index).map(|&child| parent.at(child))
    })
}

fn nodes_of(value: &[Item], xpath: &str) -> Result<Vec<Node>> {
    let node = |item: &Item| item.as_node().cloned().ok_or_else(|| err!(FODC0002, "xpointer({xpath}) gives {item:?}"));
    value.iter().map(node).collect()
}
