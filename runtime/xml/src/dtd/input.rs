//! The DTD's tokens, read from a stack of texts. A parameter entity reference counts as white space and pushes
//! a text, so no token straddles two of them.

use std::rc::Rc;

use super::DtdParser;
use crate::chars::{leading_name, leading_token, split_qname};
use crate::entities::{Entity, EntityValue, Loaded};
use crate::error::{Error, Position, Result};
use crate::scan;

pub(super) struct Frame {
    pub text: Rc<str>,
    pub at: usize,
    /// The base for system identifiers declared here.
    pub base: Option<Rc<str>>,
    /// Whether this is, or is referred to from, an external entity.
    pub in_external: bool,
    is_file: bool,
    entity: Option<Rc<Entity>>,
    /// For a text that must hold whole declarations, the number of conditional sections open around it.
    sections: Option<usize>,
}

impl Frame {
    pub fn document(text: &str, base: Option<&str>) -> Frame {
        let base = base.map(Rc::from);
        Frame { text: text.into(), at: 0, base, in_external: false, is_file: false, entity: None, sections: Some(0) }
    }

    pub fn external(Loaded { uri, text, start }: Loaded, entity: Option<Rc<Entity>>) -> Frame {
        Frame { text, at: start, base: Some(uri), in_external: true, is_file: true, entity, sections: Some(0) }
    }

    pub fn is_within_declaration(&self) -> bool {
        self.sections.is_none()
    }
}

impl DtdParser<'_, '_> {
    pub(super) fn push(&mut self, frame: Frame) {
        self.outer.push(std::mem::replace(&mut self.frame, frame));
        self.entities.reading_outside = true;
    }

    pub(super) fn pop(&mut self) -> Result<()> {
        if self.frame.sections.is_some_and(|sections| sections != self.sections) {
            return Err(self.error("a conditional section must begin and end in the same entity"));
        }
        if self.frame.entity.is_some() {
            self.entities.leave();
        }
        if let Some(outer) = self.outer.pop() {
            self.frame = outer;
        }
        self.entities.reading_outside = !self.outer.is_empty();
        Ok(())
    }

    /// Gives an error its place in the innermost file, or leaves it an offset into the document's declaration.
    pub(super) fn locate(mut self, mut error: Error) -> Error {
        while !self.frame.is_file {
            let (Some(outer), Some(entity)) = (self.outer.pop(), &self.frame.entity) else { return error };
            error = error.out_of_entity(&entity.name, outer.at.saturating_sub(entity.name.len() + 2));
            self.frame = outer;
        }
        error.locate(&self.frame.text, Position::START, self.frame.base.as_deref())
    }

    /// Reads the reference `%name;` and continues in the entity's text, if that can be had.
    pub(super) fn include_parameter(&mut self, between_declarations: bool) -> Result<()> {
        if !between_declarations && !self.frame.in_external {
            return Err(self.error("in the internal subset, a parameter entity can be used only between declarations"));
        }
        let at = self.frame.at;
        self.expect("%")?;
        let name = self.name()?;
        self.expect(";")?;
        self.entities.has_outside_declarations = true;
        let Some(entity) = self.parameters.get(&name).cloned() else {
            let message = format!("the parameter entity %{name}; is not declared");
            if self.entities.declaration.standalone && self.outer.is_empty() {
                return Err(Error::at(at, message));
            }
            self.entities.warn(message);
            return Ok(());
        };
        let mut frame = match &entity.value {
            EntityValue::Internal(text) => Frame {
                text: text.clone(),
                at: 0,
                base: self.frame.base.clone(),
                is_file: false,
                entity: Some(entity.clone()),
                ..self.frame
            },
            EntityValue::External(id, cache) => match self.entities.load(id, cache)? {
                Ok(loaded) => Frame::external(loaded, Some(entity.clone())),
                Err(reason) => {
                    self.skip(reason);
                    return Ok(());
                }
            },
            EntityValue::Unparsed => return Ok(()),
        };
        frame.sections = between_declarations.then_some(self.sections);
        self.entities.enter(&entity, frame.text.len(), at)?;
        self.push(frame);
        Ok(())
    }

    pub(super) fn rest(&self) -> &str {
        &self.frame.text[self.frame.at..]
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        Error::at(self.frame.at, message)
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        Error::expected(&format!("{what} in the DTD"), &self.frame.text, self.frame.at)
    }

    pub(super) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.frame.at += if found { token.len() } else { 0 };
        found
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("'{token}'"))) }
    }

    pub(super) fn skip_plain_space(&mut self) -> bool {
        let start = self.frame.at;
        self.frame.at = scan::skip_space(self.frame.text.as_bytes(), start);
        self.frame.at > start
    }

    /// Skips white space and the edges of parameter entities within a declaration. Says whether there was any.
    pub(super) fn space(&mut self) -> Result<bool> {
        let mut found = false;
        loop {
            found |= self.skip_plain_space();
            if self.rest().is_empty() && self.frame.is_within_declaration() {
                self.pop()?;
            } else if self.rest().strip_prefix('%').is_some_and(|rest| !leading_name(rest).is_empty()) {
                self.include_parameter(false)?;
            } else {
                return Ok(found);
            }
            found = true;
        }
    }

    pub(super) fn require_space(&mut self) -> Result<()> {
        if self.space()? { Ok(()) } else { Err(self.expected("white space")) }
    }

    pub(super) fn name(&mut self) -> Result<String> {
        if leading_name(self.rest()).is_empty() { Err(self.expected("a name")) } else { self.name_token() }
    }

    pub(super) fn name_token(&mut self) -> Result<String> {
        let token = leading_token(self.rest()).to_owned();
        self.frame.at += token.len();
        if token.is_empty() { Err(self.expected("a name token")) } else { Ok(token) }
    }

    pub(super) fn qname(&mut self) -> Result<String> {
        let name = self.name()?;
        if split_qname(&name).is_some() { Ok(name) } else { Err(self.error(format!("'{name}' is not a valid name"))) }
    }

    pub(super) fn ncname(&mut self) -> Result<String> {
        let name = self.name()?;
        if name.contains(':') { Err(self.error(format!("the name '{name}' must not hold a colon"))) } else { Ok(name) }
    }

    /// Consumes an opening quote.
    pub(super) fn quote(&mut self) -> Result<u8> {
        let quote = self.rest().bytes().next().filter(|byte| matches!(byte, b'"' | b'\''));
        let quote = quote.ok_or_else(|| self.expected("a value in quotes"))?;
        self.frame.at += 1;
        Ok(quote)
    }

    /// A quoted string in which references mean nothing.
    pub(super) fn literal(&mut self) -> Result<String> {
        let quote = self.quote()?;
        let length = self.rest().find(char::from(quote)).ok_or_else(|| self.error("a closing quote is missing"))?;
        let literal = self.rest()[..length].to_owned();
        self.frame.at += length + 1;
        Ok(literal)
    }
}
