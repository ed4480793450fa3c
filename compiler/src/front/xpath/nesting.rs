//! Refuses an expression that would overflow the stack of the parser, where that can't be measured: in WebAssembly.

use crate::diagnostic::Fault;

/// Such levels take far more of the stack than a chain of operators does.
const MOST_LEVELS: usize = 128;

/// What the grammar calls itself for.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Bracket,
    /// From `then` to `else`.
    Branch,
    /// The value of a variable.
    Value,
    /// The result type of a function.
    Result,
}

/// Reads just enough to tell keywords from names. A text `in_template` ends at a closing brace.
pub(super) fn check(text: &str, in_template: bool) -> Result<(), Fault> {
    let is_word = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | '.') || !c.is_ascii();
    let (mut open, mut comments, mut after_operand) = (Vec::new(), 0, false);
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            _ if rest.starts_with("(:") || (comments > 0 && rest.starts_with(":)")) => 2,
            _ if comments > 0 => first.len_utf8(),
            '"' | '\'' => rest[1..].find(first).map_or(rest.len(), |end| end + 2),
            ':' if rest.starts_with(":=") => 2,
            'Q' if rest.starts_with("Q{") => rest.find('}').map_or(rest.len(), |end| end + 1),
            '0'..='9' | '.' => rest.find(|c: char| !matches!(c, '0'..='9' | '.' | 'e' | 'E')).unwrap_or(rest.len()),
            _ if first != '-' && is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (start, token) = (text.len() - rest.len(), &rest[..length]);
        rest = &rest[length..];
        match token {
            "(:" => comments += 1,
            ":)" => comments -= 1,
            _ if comments > 0 || first.is_whitespace() => {}
            _ => {
                match token {
                    "(" | "[" | "{" => {
                        while token == "{" && open.pop_if(|level| *level == Level::Result).is_some() {}
                        open.push(Level::Bracket);
                    }
                    ")" | "]" | "}" => match open.iter().rposition(|&level| level == Level::Bracket) {
                        Some(bracket) => open.truncate(bracket),
                        None if in_template => return Ok(()),
                        None => {}
                    },
                    "then" if after_operand => open.push(Level::Branch),
                    "in" if after_operand => open.push(Level::Value),
                    "as" if text[..start].trim_end().ends_with(')') => open.push(Level::Result),
                    ":=" => open.push(Level::Value),
                    "," | "else" | "return" | "satisfies" if after_operand || token == "," => {
                        while open.pop_if(|level| *level == Level::Result).is_some() {}
                        open.pop_if(|level| *level != Level::Bracket);
                    }
                    _ => {}
                }
                // After an operand, a word or a star is an operator.
                after_operand = match first {
                    ')' | ']' | '}' | '"' | '\'' | '0'..='9' | '.' => true,
                    _ if matches!(token, "as" | "of") || token.starts_with("Q{") => false,
                    _ => (first == '*' || (first != '-' && is_word(first))) && !after_operand,
                };
            }
        }
        if open.len() + comments > MOST_LEVELS {
            let message = format!(
                "the expression has more than {MOST_LEVELS} levels of brackets, branches and bindings, which is the \
                 limit expression-depth for those in WebAssembly"
            );
            return Err(Fault::new("XPDY0130", message).at(start..start + length));
        }
    }
    Ok(())
}
