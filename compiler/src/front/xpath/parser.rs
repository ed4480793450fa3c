//! Runs the grammar, and explains where and why it failed.

use std::ops::Range;

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

use crate::diagnostic::Fault;

#[derive(pest_derive::Parser)]
#[grammar = "front/xpath/grammar.pest"]
struct Grammar;

pub(super) type Pair<'i> = pest::iterators::Pair<'i, Rule>;
pub(super) type Pairs<'i> = pest::iterators::Pairs<'i, Rule>;

/// Enough for the deepest expression that lowering accepts.
#[cfg(not(target_family = "wasm"))]
const DEEP_STACK: usize = 64 << 20;

pub(super) fn parse(rule: Rule, text: &str) -> Result<Pairs<'_>, Fault> {
    if cfg!(target_family = "wasm") {
        super::nesting::check(text, rule == Rule::template_part)?;
    }
    #[cfg_attr(target_family = "wasm", allow(unused_mut))]
    let mut result = Grammar::parse(rule, text);
    // pest watches the stack itself, and reports running out as a custom error.
    #[cfg(not(target_family = "wasm"))]
    if result.as_ref().is_err_and(|error| matches!(error.variant, ErrorVariant::CustomError { .. })) {
        result = stacker::grow(DEEP_STACK, || Grammar::parse(rule, text));
    }
    let sort = if rule == Rule::whole_sequence_type { "type" } else { "expression" };
    result.map_err(|error| syntax_fault(&error, sort, rule == Rule::template_part, text))
}

/// What is wrong with a text of some `sort`, such as an expression. One `in_template` ends at a closing brace.
pub(crate) fn syntax_fault<R>(error: &pest::error::Error<R>, sort: &str, in_template: bool, text: &str) -> Fault {
    let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
    match error.variant {
        ErrorVariant::CustomError { .. } => {
            Fault::new("XPDY0130", "the expression is nested far beyond the limit expression-depth")
        }
        ErrorVariant::ParsingError { .. } => explain(sort, in_template, text, position),
    }
}

/// The next pair, where the grammar guarantees one.
pub(super) fn next<'i>(pairs: &mut Pairs<'i>) -> Pair<'i> {
    pairs.next().expect("the grammar requires this part")
}

/// The bytes of a pair, without the whitespace after it.
pub(super) fn span(pair: &Pair) -> Range<usize> {
    let start = pair.as_span().start();
    start..start + pair.as_str().trim_end().len()
}

/// The value of a string literal.
pub(crate) fn unquote(literal: &str) -> String {
    let inner = &literal[1..literal.len() - 1];
    if literal.starts_with('"') { inner.replace("\"\"", "\"") } else { inner.replace("''", "'") }
}

fn explain(sort: &str, in_template: bool, text: &str, position: usize) -> Fault {
    if let Some(fault) = unbalanced(text, in_template) {
        return fault;
    }
    let rest = text[position..].trim_start();
    let start = text.len() - rest.len();
    let Some(first) = rest.chars().next() else {
        let state = if text.trim().is_empty() { "empty" } else { "incomplete" };
        let fault = Fault::new("XPST0003", format!("the {sort} is {state}"));
        return fault.at(text.trim_end().len()..text.trim_end().len());
    };
    let word = rest.find(|c: char| !c.is_alphanumeric() && c != '-' && c != '_').unwrap_or(rest.len());
    let token = &rest[..word.max(first.len_utf8())];
    let fault =
        Fault::new("XPST0003", format!("`{token}` is not expected here in the {sort}")).at(start..start + token.len());
    match token {
        "=" if text[..start].ends_with('=') => fault.hint("equality is written `=` or `eq`"),
        "&" | "AND" => fault.hint("conjunction is written `and`"),
        "OR" => fault.hint("disjunction is written `or`"),
        "%" => fault.hint("the remainder is written `mod`"),
        "{" => fault.hint("braces belong only in value templates, and not inside an expression"),
        _ => fault,
    }
}

/// Finds a string, comment or bracket that is left open, which explains a failure better than its position does.
fn unbalanced(text: &str, in_template: bool) -> Option<Fault> {
    let fault = |message: String, at: usize| Some(Fault::new("XPST0003", message).at(at..at + 1));
    let mut open = Vec::new();
    let mut characters = text.char_indices();
    while let Some((at, character)) = characters.next() {
        match character {
            '"' | '\'' if !characters.any(|(_, next)| next == character) => {
                return fault("this string is never closed".into(), at);
            }
            '(' if text[at..].starts_with("(:") => {
                let mut depth = 1;
                characters.next();
                while depth > 0 {
                    let Some((inner, _)) = characters.next() else {
                        return fault("this comment is never closed".into(), at);
                    };
                    let step = i32::from(text[inner..].starts_with("(:")) - i32::from(text[inner..].starts_with(":)"));
                    if step != 0 {
                        depth += step;
                        characters.next();
                    }
                }
            }
            '(' | '[' | '{' => open.push((at, character)),
            ')' | ']' | '}' => match open.pop() {
                Some((_, opener)) if matches!((opener, character), ('(', ')') | ('[', ']') | ('{', '}')) => {}
                Some((at, opener)) => return fault(format!("this `{opener}` is never closed"), at),
                None if in_template && character == '}' => return None,
                None => return fault(format!("this `{character}` closes nothing"), at),
            },
            _ => {}
        }
    }
    if in_template {
        let fault = Fault::new("XTSE0350", "a `{` in the value template is never closed");
        return Some(fault.at(0..0).hint("write a literal brace as `{{`"));
    }
    open.pop().and_then(|(at, opener)| fault(format!("this `{opener}` is never closed"), at))
}
