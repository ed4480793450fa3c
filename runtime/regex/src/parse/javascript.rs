//! What JavaScript's syntax, without the `u` flag, has in place of XPath's atoms. EXSLT uses it.

use flong_atomic::Result;
use regex_syntax::hir::ClassUnicode;

use super::{Anchor, Look, Node, Parser};
use crate::class;

const LINE_ENDS: &[(char, char)] = &[('\n', '\n'), ('\r', '\r'), ('\u{2028}', '\u{2029}')];
const WORD: &[(char, char)] = &[('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')];
#[rustfmt::skip]
const SPACE: &[(char, char)] = &[
    ('\t', '\r'), (' ', ' '), ('\u{A0}', '\u{A0}'), ('\u{1680}', '\u{1680}'), ('\u{2000}', '\u{200A}'),
    ('\u{2028}', '\u{2029}'), ('\u{202F}', '\u{202F}'), ('\u{205F}', '\u{205F}'), ('\u{3000}', '\u{3000}'),
    ('\u{FEFF}', '\u{FEFF}'),
];

enum Member {
    /// It may be a surrogate, which no text holds.
    Code(u32),
    Class(ClassUnicode),
}

fn look(is_behind: bool, is_negated: bool, body: Node) -> Node {
    Node::Look(Look { is_behind, is_negated }, Box::new(body))
}

fn within_line() -> Node {
    Node::class(class::complement(class::ranges(LINE_ENDS)))
}

/// `\B`: both neighbours are word characters, or neither is.
fn no_boundary() -> Node {
    let both =
        |is_negated| [true, false].map(|is_behind| look(is_behind, is_negated, Node::class(class::ranges(WORD))));
    Node::Choice([false, true].map(|is_negated| Node::Sequence(both(is_negated).into())).into())
}

impl<'a> Parser<'a> {
    /// Whether a quantity follows. Any other brace stands for itself.
    pub(super) fn is_at_quantity(&self) -> bool {
        let Some(rest) = self.rest.strip_prefix('{') else { return false };
        let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let end = after.strip_prefix(',').unwrap_or(after).trim_start_matches(|c: char| c.is_ascii_digit());
        after.len() < rest.len() && end.starts_with('}')
    }

    pub(super) fn javascript_atom(&mut self) -> Result<Node> {
        if self.is_at_quantity() {
            return Err(self.error("'{' has nothing to repeat"));
        }
        Ok(match self.next("it ends too soon")? {
            '(' => self.nested(Self::javascript_group)?,
            '[' => Node::class(self.javascript_class()?),
            '.' if self.flags.dot_all => Node::class(class::ranges(&[('\0', char::MAX)])),
            '.' => within_line(),
            c @ ('^' | '$') if self.flags.multiline => look(c == '^', true, within_line()),
            '^' => Node::Anchor(Anchor::Start),
            '$' => Node::Anchor(Anchor::End),
            '\\' if self.eat("b") => look(false, true, no_boundary()),
            '\\' if self.eat("B") => no_boundary(),
            '\\' if self.eat("k<") => {
                let name = self.group_name()?;
                let group = self.names.iter().find(|it| it.0 == name);
                Node::BackReference(group.ok_or_else(|| self.error(&format!("no earlier group is named {name:?}")))?.1)
            }
            '\\' if self.rest.starts_with(|c| matches!(c, '1'..='9')) => self.back_reference()?,
            '\\' => match self.javascript_escape()? {
                Member::Code(code) => {
                    char::from_u32(code).map_or(Node::class(ClassUnicode::empty()), |c| self.literal(c))
                }
                Member::Class(class) => Node::class(class),
            },
            c @ ('?' | '*' | '+') => return Err(self.error(&format!("'{c}' has nothing to repeat"))),
            c => self.literal(c),
        })
    }

    fn javascript_group(&mut self) -> Result<Node> {
        if let Some(opening) = ["?=", "?!", "?<=", "?<!"].into_iter().find(|opening| self.eat(opening)) {
            let body = self.choice()?;
            return self.close(look(opening.contains('<'), opening.contains('!'), body));
        }
        if self.eat("?<") {
            let name = self.group_name()?;
            self.names.push((name, self.parents.len()));
            return self.capture();
        }
        self.group()
    }

    fn group_name(&mut self) -> Result<&'a str> {
        let is_name = |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_$".contains(c));
        let parts = self.rest.split_once('>').filter(|parts| is_name(parts.0));
        let name;
        (name, self.rest) = parts.ok_or_else(|| self.error("a group's name is written <name>"))?;
        Ok(name)
    }

    /// An escape that stands for nothing else stands for its own letter.
    fn javascript_escape(&mut self) -> Result<Member> {
        let letter = self.next("it ends with a backslash")?;
        let named = |ranges| {
            let class = class::ranges(ranges);
            Ok(Member::Class(if letter.is_ascii_uppercase() { class::complement(class) } else { class }))
        };
        let code = match letter {
            'd' | 'D' => return named(&[('0', '9')]),
            'w' | 'W' => return named(WORD),
            's' | 'S' => return named(SPACE),
            'c' if self.rest.starts_with(|c: char| c.is_ascii_alphabetic()) => Some(u32::from(self.next("")?) % 32),
            'x' => self.hexadecimal(2),
            'u' => self.hexadecimal(4).map(|unit| self.with_low_surrogate(unit)),
            '0' => Some(0),
            _ => "btnvfr".find(letter).map(|index| 8 + index as u32),
        };
        Ok(Member::Code(code.unwrap_or(letter.into())))
    }

    fn hexadecimal(&mut self, length: usize) -> Option<u32> {
        let (digits, rest) = self.rest.split_at_checked(length)?;
        let code = digits.chars().try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))?;
        self.rest = rest;
        Some(code)
    }

    fn with_low_surrogate(&mut self, high: u32) -> u32 {
        let before = self.rest;
        if (0xD800..0xDC00).contains(&high)
            && self.eat("\\u")
            && let Some(low @ 0xDC00..0xE000) = self.hexadecimal(4)
        {
            return 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00);
        }
        self.rest = before;
        high
    }

    fn javascript_class(&mut self) -> Result<ClassUnicode> {
        let (is_negated, mut class) = (self.eat("^"), ClassUnicode::empty());
        while !self.eat("]") {
            let first = self.javascript_member()?;
            if self.rest.starts_with("-]") || !self.eat("-") {
                class.union(&self.members(first));
                continue;
            }
            match (first, self.javascript_member()?) {
                (Member::Code(first), Member::Code(last)) if first <= last => class.union(&self.codes(first, last)),
                (Member::Code(_), Member::Code(_)) => return Err(self.error("a range must not end below its start")),
                (first, last) => {
                    [first, Member::Code('-'.into()), last].into_iter().for_each(|it| class.union(&self.members(it)))
                }
            }
        }
        Ok(if is_negated { class::complement(class) } else { class })
    }

    fn javascript_member(&mut self) -> Result<Member> {
        match self.next("a '[' has no ']'")? {
            '\\' => self.javascript_escape(),
            c => Ok(Member::Code(c.into())),
        }
    }

    fn members(&self, member: Member) -> ClassUnicode {
        match member {
            Member::Code(code) => self.codes(code, code),
            Member::Class(class) => class,
        }
    }

    /// A range, without the surrogates in it.
    fn codes(&self, first: u32, last: u32) -> ClassUnicode {
        let (first, last) = (char::from_u32(first).unwrap_or('\u{E000}'), char::from_u32(last).unwrap_or('\u{D7FF}'));
        if first <= last { self.range(first, last) } else { ClassUnicode::empty() }
    }
}

#[cfg(test)]
mod tests {
    use crate::Regex;

    #[test]
    fn first_matches() {
        for (pattern, flags, text, expected) in [
            (r"\bcat\b", "i", "cats, a CAT", Some("CAT")),
            (r"\Ba.", "", "ab cad", Some("ad")),
            (r"\d+(?=px)", "", "1em 23px", Some("23")),
            (r"a(?!b).", "", "ab ac", Some("ac")),
            (r"(?<=é+\$)\d+", "", "$1 éé$23", Some("23")),
            (r"(?<!-|\d)\d+", "", "-12 34", Some("34")),
            (r"(?=(a+))\1b", "", "caab", Some("aab")),
            (r"(?=(a+))\1ab", "", "aab", None),
            (r"(?:(?!ab).)+", "", "xaab", Some("xa")),
            (r"(?<quote>['x]).\k<quote>", "", "'ax'b'", Some("'b'")),
            (r"^b$", "m", "a\rb\r\n", Some("b")),
            (r"\n^$", "m", "a\n", Some("\n")),
            (r"\w+\s\d", "", "éa_\u{A0}1", Some("a_\u{A0}1")),
            (r"a{,2}}]{x}b{2}", "", "a{,2}}]{x}bb", Some("a{,2}}]{x}bb")),
            (r"[^][[\w-.]+[]?", "", "\n[a-.!", Some("\n[a-.")),
            (r"[a-z-[e]]", "", "-]", Some("-]")),
            (r"\x41\u00e9\uD83D\uDE00\cJ\t\/\u", "", "Aé😀\n\t/u", Some("Aé😀\n\t/u")),
            (r"[\uD7FF-\uDBFF]|\uDC00", "", "😀\u{D7FF}", Some("\u{D7FF}")),
        ] {
            let found = Regex::javascript(pattern, flags).unwrap().find_at(text, 0).unwrap();
            assert_eq!(found.map(|range| &text[range]), expected, "{pattern}");
        }
    }

    #[test]
    fn bad_syntax() {
        for pattern in ["(?=", "(?<a", "(?<>a)", r"\k<a>", r"\1", "[b-a]", "[a", "a{2,1}", "{1}", "a**", "(?i)a", "\\"]
        {
            assert_eq!(Regex::javascript(pattern, "").unwrap_err().code(), "FORX0002", "{pattern}");
        }
    }
}
