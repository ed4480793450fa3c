//! Copies Rust code token by token, and makes the expressions that stand alone in a body write their values.

use flong_xml::Position;
use proc_macro2::{Delimiter, Group, LineColumn, Spacing, Span, TokenStream, TokenTree};

use super::elements::Translator;
use super::script::Element;

const CONTROL: [&str; 6] = ["if", "for", "while", "loop", "match", "unsafe"];
/// What these begin goes on to a semicolon.
const STATEMENTS: [&str; 8] = ["let", "use", "static", "const", "type", "return", "break", "continue"];
/// What these begin goes on to a semicolon or a block.
const ITEMS: [&str; 8] = ["fn", "struct", "enum", "impl", "trait", "mod", "pub", "extern"];
/// The words after which an expression goes on.
const OPERATORS: [&str; 7] = ["as", "mut", "move", "dyn", "const", "else", "in"];

/// Rust code in the content or an attribute of an element.
#[derive(Clone, Copy)]
pub(super) struct Code<'a> {
    pub element: &'a Element,
    pub line: u32,
}

impl Code<'_> {
    pub fn position(&self, at: LineColumn) -> Position {
        Position { line: self.line + at.line.max(1) as u32 - 1, column: at.column as u32 + 1 }
    }

    pub fn child(&self, token: &TokenTree) -> Option<&Element> {
        let TokenTree::Ident(identifier) = token else { return None };
        Some(&self.element.children[self.element.child_index(&identifier.to_string())?])
    }

    /// Whether a token is markup that does something, rather than giving a value.
    fn is_instruction(&self, token: &TokenTree) -> bool {
        self.child(token).is_some_and(|child| !matches!(child.keyword(), Some("text" | "value")))
    }

    /// The length of the expression that `tokens` start with. It ends where another operand follows a whole one.
    fn expression_length(&self, tokens: &[TokenTree]) -> usize {
        let mut is_in_head = false;
        let ends = |(before, token): (&TokenTree, &TokenTree)| {
            is_in_head = !is_block(before) && (is_in_head || is_any(before, &CONTROL));
            let is_value = matches!(before, TokenTree::Literal(_)) || self.child(before).is_some();
            let is_whole = match before {
                TokenTree::Punct(it) => it.as_char() == '?',
                _ => !is_in_head && !is_any(before, &OPERATORS),
            };
            let starts_another = match token {
                TokenTree::Punct(_) => false,
                TokenTree::Group(group) => is_value && group.delimiter() != Delimiter::Bracket,
                _ => !is_any(token, &OPERATORS),
            };
            is_punct(token, ';') || self.is_instruction(token) || is_whole && starts_another && !is_in_head
        };
        tokens.iter().zip(&tokens[1..]).position(ends).map_or(tokens.len(), |index| index + 1)
    }
}

fn is_any(token: &TokenTree, words: &[&str]) -> bool {
    matches!(token, TokenTree::Ident(it) if words.iter().any(|word| it == word))
}

fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(it) if it.as_char() == character)
}

fn is_block(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(it) if it.delimiter() == Delimiter::Brace)
}

/// The number of tokens up to and with the first that passes.
fn through(tokens: &[TokenTree], is_last: impl FnMut(&TokenTree) -> bool) -> usize {
    tokens.iter().position(is_last).map_or(tokens.len(), |index| index + 1)
}

/// The length of a control statement up to and with its block. A pattern may have braces of its own.
fn head_length(tokens: &[TokenTree]) -> usize {
    let mut is_in_pattern = false;
    through(tokens, |token| {
        is_in_pattern |= is_any(token, &["let", "for"]);
        is_in_pattern &= !is_punct(token, '=') && !is_any(token, &["in"]);
        is_block(token) && !is_in_pattern
    })
}

/// The length of the body of an arm of a `match`, without its comma.
fn arm_length(tokens: &[TokenTree]) -> usize {
    if tokens.first().is_some_and(is_block) {
        return 1;
    }
    // The commas of `::<A, B>` don't count.
    let mut angles = 0;
    let ends = |index: &usize| {
        let token = &tokens[*index];
        if is_punct(token, '<') && (angles > 0 || *index > 0 && is_punct(&tokens[index - 1], ':')) {
            angles += 1;
        } else if is_punct(token, '>') && angles > 0 {
            angles -= 1;
        }
        angles == 0 && is_punct(token, ',')
    };
    (0..tokens.len()).find(ends).unwrap_or(tokens.len())
}

pub(super) fn lex(text: &str) -> Result<Vec<TokenTree>, Span> {
    text.parse::<TokenStream>().map(Vec::from_iter).map_err(|error| error.span())
}

impl Translator {
    /// Copies code as it is, apart from the markup in it.
    pub(super) fn plain(&mut self, code: Code, tokens: &[TokenTree]) {
        for (index, token) in tokens.iter().enumerate() {
            if let Some(child) = code.child(token) {
                self.child(child);
                continue;
            }
            let is_apart = index > 0
                && match &tokens[index - 1] {
                    TokenTree::Punct(before) if before.spacing() == Spacing::Joint => false,
                    before => before.span().end() != token.span().start(),
                };
            self.out.put(if is_apart { " " } else { "" });
            match token {
                TokenTree::Group(group) => self.group(code, group, Self::plain),
                _ => {
                    self.out.advance(code.position(token.span().start()));
                    self.out.put(&token.to_string());
                }
            }
        }
    }

    fn group(&mut self, code: Code, group: &Group, content: fn(&mut Self, Code, &[TokenTree])) {
        let (open, close) = match group.delimiter() {
            Delimiter::Brace => ("{ ", " }"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
        };
        self.out.advance(code.position(group.span_open().start()));
        self.out.put(open);
        self.block(|this| flong_sef::with_stack(|| content(this, code, &Vec::from_iter(group.stream()))));
        self.out.advance(code.position(group.span_close().start()));
        self.out.put(close);
    }

    /// Copies statements, and has each expression that stands without a semicolon write its value.
    pub(super) fn statements(&mut self, code: Code, mut tokens: &[TokenTree]) {
        while let Some(first) = tokens.first() {
            self.out.put(" ");
            let is_function = is_any(first, &["const", "unsafe"]) && tokens.get(1).is_some_and(|it| is_any(it, &ITEMS));
            let verbatim = match first {
                _ if is_punct(first, ';') || code.is_instruction(first) => 1,
                _ if is_punct(first, '#') => through(tokens, |it| matches!(it, TokenTree::Group(_))),
                _ if is_punct(first, '\'') => through(tokens, |it| is_punct(it, ':')),
                _ if is_function || is_any(first, &ITEMS) || is_any(first, &["macro_rules"]) => {
                    through(tokens, |it| is_punct(it, ';') || is_block(it))
                }
                _ if is_any(first, &STATEMENTS) => through(tokens, |it| is_punct(it, ';')),
                _ => 0,
            };
            let length = if verbatim > 0 {
                self.plain(code, &tokens[..verbatim]);
                verbatim
            } else if is_any(first, &CONTROL) || is_any(first, &["else"]) || is_block(first) {
                self.control(code, tokens)
            } else {
                self.expression(code, tokens)
            };
            tokens = &tokens[length..];
        }
    }

    /// A statement that ends in a block. An `else` counts as one of its own. Gives the number of tokens used.
    fn control(&mut self, code: Code, tokens: &[TokenTree]) -> usize {
        let length = head_length(tokens);
        match &tokens[..length] {
            [head @ .., TokenTree::Group(block)] if block.delimiter() == Delimiter::Brace => {
                self.plain(code, head);
                self.out.put(" ");
                self.group(code, block, if is_any(&tokens[0], &["match"]) { Self::arms } else { Self::statements });
            }
            unfinished => self.plain(code, unfinished),
        }
        length
    }

    fn arms(&mut self, code: Code, mut tokens: &[TokenTree]) {
        let is_arrow = |pair: &[TokenTree]| is_punct(&pair[0], '=') && is_punct(&pair[1], '>');
        while let Some(arrow) = tokens.windows(2).position(is_arrow) {
            let (pattern, rest) = tokens.split_at(arrow + 2);
            let (body, rest) = rest.split_at(arm_length(rest));
            self.plain(code, pattern);
            self.out.put(" {");
            self.block(|this| this.statements(code, body));
            self.out.put(" } ");
            tokens = &rest[usize::from(rest.first().is_some_and(|it| is_punct(it, ',')))..];
        }
        self.plain(code, tokens);
    }

    /// Gives the number of tokens used.
    fn expression(&mut self, code: Code, tokens: &[TokenTree]) -> usize {
        let length = code.expression_length(tokens);
        if tokens.get(length).is_some_and(|it| is_punct(it, ';')) {
            if let [only] = &tokens[..length]
                && (matches!(only, TokenTree::Literal(_)) || code.child(only).is_some())
            {
                let at = code.child(only).map_or(code.position(only.span().start()), |child| child.at);
                self.error(at, "the semicolon after this value keeps it from being written");
            }
            self.plain(code, &tokens[..length]);
        } else {
            self.out.advance(code.position(tokens[0].span().start()));
            self.out.put("::flong_soxt::Value(&(");
            self.plain(code, &tokens[..length]);
            self.out.put(")).write(cx)?;");
        }
        length
    }
}
