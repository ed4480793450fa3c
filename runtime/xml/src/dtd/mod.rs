//! The document type declaration. Every declaration is checked for well-formedness; what a non-validating
//! processor must know is kept: entities, attribute types and defaults, and which elements hold only elements.

mod declarations;
mod input;

use std::cell::OnceCell;
use std::rc::Rc;

use foldhash::HashMap;

use self::input::Frame;
use crate::entities::{Entities, Entity};
use crate::error::Result;
use crate::parser::markup;
use crate::scan::find_str;
use crate::{AttributeType, UnparsedEntity};

#[derive(Default)]
pub(crate) struct Dtd {
    pub elements: HashMap<String, ElementType>,
    pub unparsed_entities: Vec<UnparsedEntity>,
    /// The target and data of each processing instruction.
    pub instructions: Vec<(String, String)>,
}

#[derive(Default)]
pub(crate) struct ElementType {
    /// Whether it has element content, if it is declared.
    pub element_content: Option<bool>,
    pub attribute_types: HashMap<String, AttributeType>,
    /// Names and normalized values, in the order of declaration.
    pub defaults: Vec<(String, String)>,
}

struct DtdParser<'p, 'a> {
    entities: &'p mut Entities<'a>,
    parameters: HashMap<String, Rc<Entity>>,
    /// The text being read, and the texts that it interrupts.
    frame: Frame,
    outer: Vec<Frame>,
    /// How many conditional sections are open.
    sections: usize,
    dtd: Dtd,
}

/// Where the declaration that begins `text` ends, judging only by quotes and brackets.
pub(crate) fn extent(text: &str) -> Option<usize> {
    let (mut at, mut in_subset) = (0, false);
    loop {
        at = match &text.as_bytes()[at..] {
            [] => return None,
            [b'"', ..] => find_str(text, at + 1, "\"")?,
            [b'\'', ..] => find_str(text, at + 1, "'")?,
            [b'<', b'!', b'-', b'-', ..] => find_str(text, at + 4, "-->")?,
            [b'<', b'?', ..] => find_str(text, at + 2, "?>")?,
            [b'>', ..] if !in_subset => return Some(at + 1),
            [bracket @ (b'[' | b']'), ..] => {
                in_subset = *bracket == b'[';
                at
            }
            _ => at,
        } + 1;
    }
}

/// Parses the declaration that begins `text`, and returns its length.
pub(crate) fn parse(text: &str, system_id: Option<&str>, entities: &mut Entities<'_>) -> Result<(Dtd, usize)> {
    let frame = Frame::document(text, system_id);
    let mut parser = DtdParser {
        entities,
        parameters: HashMap::default(),
        frame,
        outer: Vec::new(),
        sections: 0,
        dtd: Dtd::default(),
    };
    match parser.doctype() {
        Ok(()) => Ok((parser.dtd, parser.frame.at)),
        Err(error) => Err(parser.locate(error)),
    }
}

impl DtdParser<'_, '_> {
    fn doctype(&mut self) -> Result<()> {
        self.expect("<!DOCTYPE")?;
        self.require_space()?;
        self.qname()?;
        let has_id = self.space()? && !self.rest().starts_with(['[', '>']);
        let external = if has_id { self.external_id(false)? } else { None };
        self.entities.has_outside_declarations = has_id;
        self.space()?;
        if self.eat("[") {
            self.subset(0)?;
            self.expect("]")?;
            self.space()?;
        }
        self.expect(">")?;
        if let Some(id) = external.filter(|_| !self.entities.ignores_external_dtd) {
            match self.entities.load(&id, &OnceCell::new())? {
                Ok(loaded) => {
                    self.push(Frame::external(loaded, None));
                    self.subset(1)?;
                    self.pop()?;
                }
                Err(reason) => self.skip(reason),
            }
        }
        Ok(())
    }

    /// Reads declarations up to the end of the subset whose frame is at `depth`.
    fn subset(&mut self, depth: usize) -> Result<()> {
        loop {
            self.skip_plain_space();
            let (rest, at) = (self.rest(), self.frame.at);
            if self.outer.len() == depth && (rest.is_empty() || depth == 0 && rest.starts_with(']')) {
                return Ok(());
            } else if rest.is_empty() {
                self.pop()?;
            } else if rest.starts_with('%') {
                self.include_parameter(true)?;
            } else if rest.starts_with("<!--") {
                let comment = markup::comment(&self.frame.text, at)?;
                self.frame.at = comment.ok_or_else(|| self.error("the comment is not closed by '-->'"))?.1;
            } else if rest.starts_with("<?") {
                let instruction = markup::processing_instruction(&self.frame.text, at)?;
                let (target, data, end) = instruction.ok_or_else(|| self.error("'<?' is not closed by '?>'"))?;
                self.dtd.instructions.push((target.to_owned(), data.to_owned()));
                self.frame.at = end;
            } else if self.eat("<!ENTITY") {
                self.entity_declaration()?;
            } else if self.eat("<!ATTLIST") {
                self.attribute_list_declaration()?;
            } else if self.eat("<!ELEMENT") {
                self.element_declaration()?;
            } else if self.eat("<!NOTATION") {
                self.notation_declaration()?;
            } else if !self.outer.is_empty() && self.eat("<![") {
                self.conditional_section()?;
            } else if self.sections > 0 && self.eat("]]>") {
                self.sections -= 1;
            } else {
                return Err(self.expected("a markup declaration"));
            }
        }
    }

    fn conditional_section(&mut self) -> Result<()> {
        self.space()?;
        let include = self.eat("INCLUDE");
        // A keyword from an entity that could not be read is unknown, and so is the section's fate.
        let ignore = !include && (self.eat("IGNORE") || self.entities.skipped.is_some());
        if !include && !ignore {
            return Err(self.expected("INCLUDE or IGNORE"));
        }
        self.space()?;
        self.expect("[")?;
        if include {
            self.sections += 1;
            return Ok(());
        }
        let mut open = 1;
        while open > 0 {
            match self.rest().find(['<', ']']) {
                Some(distance) => self.frame.at += distance,
                None if self.frame.is_within_declaration() => {
                    self.pop()?;
                    continue;
                }
                None => return Err(self.error("the conditional section is not closed by ']]>'")),
            }
            if self.eat("<![") {
                open += 1;
            } else if self.eat("]]>") {
                open -= 1;
            } else {
                self.frame.at += 1;
            }
        }
        Ok(())
    }

    /// Notes that part of the DTD could not be read.
    fn skip(&mut self, reason: String) {
        self.entities.warn(format!("the DTD {reason}"));
        self.entities.skipped.get_or_insert(reason);
    }

    /// Declarations after a skipped entity don't count, since it might have overridden them. XML 1.0 §5.1.
    fn declarations_count(&self) -> bool {
        self.entities.skipped.is_none() || self.entities.declaration.standalone
    }
}
