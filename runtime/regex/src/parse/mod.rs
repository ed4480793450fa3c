//! Parses a pattern into a tree in which the flags have been applied. Nesting is limited, so walks may recurse.

#[cfg(feature = "javascript")]
mod javascript;

use std::sync::Arc;

use flong_atomic::{Error, Result, chars, err};
use regex_syntax::hir::ClassUnicode;

use crate::class;
use crate::set::Set;

const MAX_DEPTH: usize = 200;
/// The upper bound of `*`, `+` and `{n,}`.
pub(crate) const UNBOUNDED: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
pub(crate) struct Flags {
    dot_all: bool,
    multiline: bool,
    extended: bool,
    pub ignore_case: bool,
    pub quoted: bool,
    #[cfg(feature = "javascript")]
    pub javascript: bool,
}

impl Flags {
    pub fn parse(text: &str) -> Result<Flags> {
        let mut flags = Flags::default();
        for letter in text.chars() {
            match letter {
                's' => flags.dot_all = true,
                'm' => flags.multiline = true,
                'i' => flags.ignore_case = true,
                'x' => flags.extended = true,
                'q' => flags.quoted = true,
                _ => return Err(err!(FORX0001, "{letter:?} is not a regular expression flag: use s, m, i, x or q")),
            }
        }
        Ok(flags)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Anchor {
    Start,
    End,
    LineStart,
    LineEnd,
}

/// A test of what lies ahead or behind, which consumes nothing.
#[cfg(feature = "javascript")]
#[derive(Clone, Copy, Debug)]
pub(crate) struct Look {
    pub is_behind: bool,
    pub is_negated: bool,
}

#[derive(Debug)]
pub(crate) enum Node {
    Text(String),
    Class(Arc<Set>),
    Anchor(Anchor),
    BackReference(usize),
    #[cfg(feature = "javascript")]
    Look(Look, Box<Node>),
    Group(usize, Box<Node>),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    Repeat {
        body: Box<Node>,
        min: u32,
        max: u32,
        greedy: bool,
    },
}

impl Node {
    fn class(class: ClassUnicode) -> Node {
        Node::Class(Set::new(class))
    }

    /// Whether the node might match without consuming anything.
    pub fn is_nullable(&self) -> bool {
        match self {
            Node::Text(_) | Node::Class(_) => false,
            Node::Anchor(_) | Node::BackReference(_) => true,
            #[cfg(feature = "javascript")]
            Node::Look(..) => true,
            Node::Group(_, body) => body.is_nullable(),
            Node::Sequence(parts) => parts.iter().all(Node::is_nullable),
            Node::Choice(branches) => branches.iter().any(Node::is_nullable),
            Node::Repeat { body, min, .. } => *min == 0 || body.is_nullable(),
        }
    }
}

/// Returns the tree and, for each group from 0, the group around it.
pub(crate) fn parse(pattern: &str, flags: Flags) -> Result<(Node, Vec<usize>)> {
    let stripped = (flags.extended && !flags.quoted).then(|| strip_whitespace(pattern));
    let rest = stripped.as_deref().unwrap_or(pattern);
    let mut parser = Parser {
        pattern,
        rest,
        flags,
        parents: vec![0],
        open: Vec::new(),
        depth: 0,
        #[cfg(feature = "javascript")]
        names: Vec::new(),
    };
    let root =
        if flags.quoted { sequence(pattern.chars().map(|c| parser.literal(c)).collect()) } else { parser.choice()? };
    if !flags.quoted && !parser.rest.is_empty() {
        return Err(parser.error("a ')' has no '('"));
    }
    Ok((root, parser.parents))
}

/// Removes the whitespace that is not within square brackets.
fn strip_whitespace(pattern: &str) -> String {
    let (mut depth, mut escaped) = (0usize, false);
    let keep = |&c: &char| {
        if depth == 0 && matches!(c, ' ' | '\t' | '\n' | '\r') {
            return false;
        }
        match c {
            '[' if !escaped => depth += 1,
            ']' if !escaped => depth = depth.saturating_sub(1),
            _ => {}
        }
        escaped = c == '\\' && !escaped;
        true
    };
    pattern.chars().filter(keep).collect()
}

/// Joins nodes, merging neighbouring text.
fn sequence(nodes: Vec<Node>) -> Node {
    let mut parts = Vec::new();
    for node in nodes {
        match (parts.last_mut(), node) {
            (Some(Node::Text(text)), Node::Text(more)) => text.push_str(&more),
            (_, node) => parts.push(node),
        }
    }
    if parts.len() == 1 { parts.remove(0) } else { Node::Sequence(parts) }
}

enum Escape {
    Char(char),
    Class(Arc<Set>),
}

struct Parser<'a> {
    pattern: &'a str,
    rest: &'a str,
    flags: Flags,
    parents: Vec<usize>,
    /// The capturing groups whose `)` is still to come.
    open: Vec<usize>,
    depth: usize,
    #[cfg(feature = "javascript")]
    names: Vec<(&'a str, usize)>,
}

impl Parser<'_> {
    fn error(&self, problem: &str) -> Error {
        err!(FORX0002, "invalid regular expression \"{}\": {problem}", chars::excerpt(self.pattern))
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self, problem_at_end: &str) -> Result<char> {
        let c = self.rest.chars().next().ok_or_else(|| self.error(problem_at_end))?;
        self.rest = &self.rest[c.len_utf8()..];
        Ok(c)
    }

    fn nested<T>(&mut self, parse: fn(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(&format!("brackets are nested more than {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    fn choice(&mut self) -> Result<Node> {
        let mut branches = Vec::new();
        loop {
            let mut pieces = Vec::new();
            while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
                pieces.push(self.piece()?);
            }
            branches.push(sequence(pieces));
            if !self.eat("|") {
                return Ok(if branches.len() == 1 { branches.remove(0) } else { Node::Choice(branches) });
            }
        }
    }

    fn piece(&mut self) -> Result<Node> {
        let atom = self.atom()?;
        let (min, max) = if self.eat("?") {
            (0, 1)
        } else if self.eat("*") {
            (0, UNBOUNDED)
        } else if self.eat("+") {
            (1, UNBOUNDED)
        } else if self.eat_brace() {
            self.quantity().ok_or_else(|| self.error("a quantity is written {n}, {n,} or {n,m} with n ≤ m"))?
        } else {
            return Ok(atom);
        };
        Ok(Node::Repeat { body: Box::new(atom), min, max, greedy: !self.eat("?") })
    }

    fn eat_brace(&mut self) -> bool {
        #[cfg(feature = "javascript")]
        if self.flags.javascript && !self.is_at_quantity() {
            return false;
        }
        self.eat("{")
    }

    fn quantity(&mut self) -> Option<(u32, u32)> {
        let number = |digits: &str| {
            (!digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit()))
                .then(|| digits.parse().unwrap_or(UNBOUNDED))
        };
        let inside;
        (inside, self.rest) = self.rest.split_once('}')?;
        let (min, max) = inside.split_once(',').unwrap_or((inside, inside));
        let (min, max) = (number(min)?, if max.is_empty() { UNBOUNDED } else { number(max)? });
        (min <= max).then_some((min, max))
    }

    fn atom(&mut self) -> Result<Node> {
        #[cfg(feature = "javascript")]
        if self.flags.javascript {
            return self.javascript_atom();
        }
        Ok(match self.next("it ends too soon")? {
            '(' => self.nested(Self::group)?,
            '[' => Node::class(self.class()?),
            '.' if self.flags.dot_all => Node::class(class::ranges(&[('\0', char::MAX)])),
            '.' => Node::class(class::complement(class::ranges(&[('\n', '\n'), ('\r', '\r')]))),
            '^' => Node::Anchor(if self.flags.multiline { Anchor::LineStart } else { Anchor::Start }),
            '$' => Node::Anchor(if self.flags.multiline { Anchor::LineEnd } else { Anchor::End }),
            '\\' if self.rest.starts_with(|c| matches!(c, '1'..='9')) => self.back_reference()?,
            '\\' => match self.escape()? {
                Escape::Char(c) => self.literal(c),
                Escape::Class(set) => Node::Class(set),
            },
            c @ ('?' | '*' | '+' | '{') => return Err(self.error(&format!("'{c}' has nothing to repeat"))),
            c @ ('}' | ']') => return Err(self.error(&format!("'{c}' must be escaped"))),
            c => self.literal(c),
        })
    }

    fn literal(&self, c: char) -> Node {
        match self.flags.ignore_case.then(|| self.range(c, c)) {
            Some(variants) if variants.literal().is_none() => Node::class(variants),
            _ => Node::Text(c.into()),
        }
    }

    /// A range with, under the `i` flag, its case variants. Named classes never gain any.
    fn range(&self, first: char, last: char) -> ClassUnicode {
        let mut class = class::ranges(&[(first, last)]);
        if self.flags.ignore_case {
            class::add_case_variants(&mut class);
        }
        class
    }

    fn group(&mut self) -> Result<Node> {
        if !self.eat("?:") {
            return self.capture();
        }
        let body = self.choice()?;
        self.close(body)
    }

    fn capture(&mut self) -> Result<Node> {
        let number = self.parents.len();
        self.parents.push(self.open.last().copied().unwrap_or(0));
        self.open.push(number);
        let body = self.choice()?;
        self.open.pop();
        self.close(Node::Group(number, Box::new(body)))
    }

    fn close(&mut self, node: Node) -> Result<Node> {
        if self.eat(")") { Ok(node) } else { Err(self.error("a '(' has no ')'")) }
    }

    /// Takes one digit, and more as long as they number a group that has begun.
    fn back_reference(&mut self) -> Result<Node> {
        let mut number = 0;
        while let Some(digit @ b'0'..=b'9') = self.rest.bytes().next()
            && let longer = number * 10 + usize::from(digit - b'0')
            && (number == 0 || longer < self.parents.len())
        {
            (number, self.rest) = (longer, &self.rest[1..]);
        }
        if number >= self.parents.len() || self.open.contains(&number) {
            return Err(self.error(&format!("\\{number} comes before the end of group {number}")));
        }
        Ok(Node::BackReference(number))
    }

    fn escape(&mut self) -> Result<Escape> {
        Ok(match self.next("it ends with a backslash")? {
            'n' => Escape::Char('\n'),
            'r' => Escape::Char('\r'),
            't' => Escape::Char('\t'),
            c if r"\|.-^$?*+{}()[]".contains(c) => Escape::Char(c),
            letter @ ('p' | 'P') => {
                let braced = self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
                let (name, rest) = braced.ok_or_else(|| self.error("\\p needs a name in braces"))?;
                let set = class::property(name, letter == 'P')
                    .ok_or_else(|| self.error(&format!("{name:?} is not a Unicode category or block")))?;
                self.rest = rest;
                Escape::Class(set)
            }
            c => Escape::Class(class::escape(c).ok_or_else(|| self.error(&format!("\\{c} is not an escape")))?),
        })
    }

    /// Reads what follows a `[`, by the hyphen rules of XSD 1.1 Part 2 §G.4.1.
    fn class(&mut self) -> Result<ClassUnicode> {
        let negated = self.eat("^");
        let mut class = self.class_part()?;
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            class.union(&self.class_part()?);
        }
        if negated {
            class.negate();
        }
        if self.eat("-[") {
            class.difference(&self.nested(Self::class)?);
        }
        if self.eat("]") { Ok(class) } else { Err(self.error("a subtraction must end its character class")) }
    }

    fn class_part(&mut self) -> Result<ClassUnicode> {
        let from_hyphen = self.rest.starts_with('-');
        let first = match self.class_member()? {
            Escape::Char(first) => first,
            Escape::Class(set) => return Ok(set.class.clone()),
        };
        if ["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end)) || !self.eat("-") {
            return Ok(self.range(first, first));
        }
        if from_hyphen || self.rest.starts_with('-') {
            return Err(self.error("a hyphen that bounds a range must be escaped"));
        }
        match self.class_member()? {
            Escape::Char(last) if first <= last => Ok(self.range(first, last)),
            _ => Err(self.error(&format!("the range from {first:?} must end at a character not below it"))),
        }
    }

    fn class_member(&mut self) -> Result<Escape> {
        match self.next("a '[' has no ']'")? {
            '\\' => self.escape(),
            c @ ('[' | ']') => Err(self.error(&format!("'{c}' must be escaped in a character class"))),
            c => Ok(Escape::Char(c)),
        }
    }
}
