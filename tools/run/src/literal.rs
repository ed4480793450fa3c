//! The expressions that can be evaluated without a compiler: literals, and lists of them.

use flong_runtime::sef::AtomicType;
use flong_runtime::{Atomic, Item, NativeHost, Sequence};

use crate::{Engine, Failure, Outcome};

/// Evaluates strings, numbers, `true()` and `false()`, separated by commas and perhaps in parentheses.
pub struct Literals;

impl Engine for Literals {
    fn evaluate(&self, expression: &str, _host: &NativeHost) -> Outcome<Sequence> {
        list(expression).ok_or_else(|| {
        Failure::Usage(format!(
            "{expression:?} is not a literal\n  = hint: flong-run takes 'strings', numbers, true(), false() and lists \
             of them; `flong run` takes any expression"
        ))
    })
    }
}

fn list(text: &str) -> Option<Sequence> {
    let text = text.trim_ascii();
    let enclosed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).map(str::trim_ascii);
    let (mut rest, mut items) = (enclosed.unwrap_or(text), Sequence::EMPTY);
    if enclosed == Some("") {
        return Some(items);
    }
    loop {
        let (item, after) = first_item(rest.trim_ascii_start())?;
        items.push(item);
        match after.trim_ascii_start() {
            "" => return Some(items),
            after => rest = after.strip_prefix(',')?,
        }
    }
}

/// The literal at the start of the text, and what follows it.
fn first_item(text: &str) -> Option<(Item, &str)> {
    if let Some(quote) = text.chars().next().filter(|first| matches!(first, '"' | '\'')) {
        let (mut value, mut rest) = (String::new(), &text[1..]);
        loop {
            let (piece, after) = rest.split_once(quote)?;
            value.push_str(piece);
            let Some(after_doubled) = after.strip_prefix(quote) else { return Some((value.into(), after)) };
            value.push(quote);
            rest = after_doubled;
        }
    }
    let (token, rest) = text.split_at(text.find(',').unwrap_or(text.len()));
    let kind = match token.trim_ascii() {
        "true()" => return Some((true.into(), rest)),
        "false()" => return Some((false.into(), rest)),
        number if number.contains(['e', 'E']) => AtomicType::Double,
        number if number.contains('.') => AtomicType::Decimal,
        _ => AtomicType::Integer,
    };
    Some((Atomic::parse(token, kind).ok()?.into(), rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str) -> Option<String> {
        let show = |item: &Item| item.as_atomic().map(|value| format!("{} {value}", value.kind()));
        Some(list(text)?.iter().filter_map(show).collect::<Vec<_>>().join("; "))
    }

    #[test]
    fn literals_have_their_xpath_types() {
        assert_eq!(shown("-3").unwrap(), "xs:integer -3");
        assert_eq!(shown("(1.50, 1e2, true())").unwrap(), "xs:decimal 1.5; xs:double 100; xs:boolean true");
        assert_eq!(shown(r#"'it''s, (', "é""#).unwrap(), "xs:string it's, (; xs:string é");
        assert_eq!(shown("( )").unwrap(), "");
    }

    #[test]
    fn other_expressions_are_refused() {
        for text in ["", "1 + 1", "name", "'open", "1,", "'a' 'b'", "NaN", "(1"] {
            assert_eq!(shown(text), None, "{text}");
        }
    }
}
