//! A script as a tree, in which each element's content is Rust source with a placeholder for each child.

use flong_sef::{Binding, Namespaces, QName, ns};
use flong_xml::{Handler, Parser, Position, StartTag};

use super::MALFORMED;
use crate::diagnostic::Fault;

const MAX_DEPTH: usize = 200;
/// With the index of a child after it, the identifier that stands for that child.
const PLACEHOLDER: &str = "__soxt_child_";

pub(super) struct Element {
    pub name: QName,
    pub attributes: Vec<(QName, String)>,
    pub namespaces: Namespaces,
    pub at: Position,
    /// It has as many line breaks as the content has in the script.
    pub code: String,
    /// The line on which `code` starts.
    pub code_line: u32,
    pub children: Vec<Element>,
}

impl Element {
    /// Its local name, if it is one of SOXT's.
    pub fn keyword(&self) -> Option<&str> {
        (self.name.uri() == ns::SOXT).then(|| self.name.local())
    }

    pub fn get(&self, local: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name.is("", local)).map(|(_, value)| value.as_str())
    }

    /// The index of the child that an identifier in `code` stands for.
    pub fn child_index(&self, identifier: &str) -> Option<usize> {
        identifier.strip_prefix(PLACEHOLDER)?.parse().ok().filter(|&index| index < self.children.len())
    }
}

/// The text of a script, by lines.
pub(super) struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, starts: [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect() }
    }

    pub fn offset(&self, at: Position) -> usize {
        let start = self.starts[(at.line.max(1) as usize - 1).min(self.starts.len() - 1)];
        let line = self.text[start..].split('\n').next().unwrap_or_default();
        start + line.char_indices().nth(at.column.max(1) as usize - 1).map_or(line.len(), |(offset, _)| offset)
    }

    /// The line on which the start tag at a position ends.
    fn end_of_tag(&self, at: Position) -> u32 {
        let (mut line, mut quote) = (at.line, None);
        for character in self.text[self.offset(at)..].chars() {
            match (character, quote) {
                ('\n', _) => line += 1,
                ('>', None) => break,
                ('"' | '\'', None) => quote = Some(character),
                _ if quote == Some(character) => quote = None,
                _ => {}
            }
        }
        line
    }
}

pub(super) fn parse(lines: &Lines) -> Result<Element, (Position, Fault)> {
    let mut builder = Builder { lines, names: Vec::new(), open: Vec::new(), line: 1, root: None };
    let failure = |at, message: &str| {
        let fault = Fault::new(MALFORMED, format!("the script is not well-formed XML: {message}"));
        let line = lines.text[lines.offset(Position { column: 1, ..at })..].lines().next().unwrap_or_default();
        let hint = "in Rust code, write `<` as `&lt;` and `&` as `&amp;`, or use a CDATA section";
        (at, if line.contains(['<', '&']) { fault.hint(hint) } else { fault })
    };
    Parser::new().parse_str(lines.text, &mut builder).map_err(|error| failure(error.position(), error.message()))?;
    builder.root.ok_or_else(|| failure(Position { line: 1, column: 1 }, "it has no element"))
}

struct Builder<'a> {
    lines: &'a Lines<'a>,
    names: Vec<QName>,
    open: Vec<Element>,
    /// The line that the innermost open element's code has reached.
    line: u32,
    root: Option<Element>,
}

impl Builder<'_> {
    fn pad(&mut self, breaks: usize) {
        self.text(&"\n".repeat(breaks));
    }
}

impl Handler for Builder<'_> {
    type Name = usize;

    fn name(&mut self, prefix: &str, uri: &str, local: &str) -> usize {
        self.names.push(QName::new(prefix, uri, local));
        self.names.len() - 1
    }

    fn start_element(&mut self, tag: &StartTag<'_, usize>) -> Result<(), flong_xml::Error> {
        if self.open.len() >= MAX_DEPTH {
            return Err(flong_xml::Error::new(format!("its elements nest more than {MAX_DEPTH} deep")));
        }
        let at = tag.position();
        self.pad(at.line.saturating_sub(self.line) as usize);
        let inherited = self.open.last().map(|parent| parent.namespaces.clone()).unwrap_or_default();
        self.line = self.lines.end_of_tag(at);
        self.open.push(Element {
            name: self.names[tag.name].clone(),
            attributes: tag.attributes().map(|it| (self.names[it.name].clone(), it.value.to_owned())).collect(),
            namespaces: inherited.with(tag.namespaces().map(|(prefix, uri)| Binding::new(prefix, uri))),
            at,
            code: String::new(),
            code_line: self.line,
            children: Vec::new(),
        });
        Ok(())
    }

    fn end_element(&mut self) -> Result<(), flong_xml::Error> {
        let Some(element) = self.open.pop() else { return Ok(()) };
        match self.open.last_mut() {
            Some(parent) => {
                let breaks = "\n".repeat(self.line.saturating_sub(element.at.line) as usize);
                parent.code += &format!(" {PLACEHOLDER}{} {breaks}", parent.children.len());
                parent.children.push(element);
            }
            None => self.root = Some(element),
        }
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(element) = self.open.last_mut() {
            element.code += text;
            self.line += text.matches('\n').count() as u32;
        }
    }

    fn comment(&mut self, text: &str) {
        self.pad(text.matches('\n').count());
    }

    fn processing_instruction(&mut self, _target: &str, data: &str) {
        self.comment(data);
    }
}
