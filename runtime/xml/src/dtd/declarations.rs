//! The four kinds of markup declaration: entities, attribute lists, elements and notations.

use std::cell::OnceCell;
use std::rc::Rc;

use super::DtdParser;
use crate::entities::{Entity, EntityValue, ExternalId, Reference, collapse_spaces};
use crate::error::Result;
use crate::{AttributeType, UnparsedEntity, uri};

impl DtdParser<'_, '_> {
    pub(super) fn entity_declaration(&mut self) -> Result<()> {
        let declared_outside = !self.outer.is_empty();
        self.require_space()?;
        let is_parameter = self.eat("%");
        if is_parameter {
            self.require_space()?;
        }
        let name = self.ncname()?;
        self.require_space()?;
        let mut unparsed = None;
        let value = if self.rest().starts_with(['"', '\'']) {
            EntityValue::Internal(self.entity_value()?.into())
        } else {
            let id = self.external_id(false)?.ok_or_else(|| self.expected("a system identifier"))?;
            if self.space()? && !is_parameter && self.eat("NDATA") {
                self.require_space()?;
                let (name, notation) = (name.clone(), self.ncname()?);
                unparsed = Some(UnparsedEntity { name, system_id: id.uri, public_id: id.public_id, notation });
                EntityValue::Unparsed
            } else {
                EntityValue::External(id, OnceCell::new())
            }
        };
        self.end_declaration()?;
        let counts = self.declarations_count();
        let table = if is_parameter { &mut self.parameters } else { &mut self.entities.general };
        if counts && !table.contains_key(&name) {
            table.insert(name.clone(), Rc::new(Entity { name, value, declared_outside }));
            self.dtd.unparsed_entities.extend(unparsed);
        }
        Ok(())
    }

    /// The replacement text: characters and parameter entities are expanded, general entities are not.
    fn entity_value(&mut self) -> Result<String> {
        let quote = self.quote()?;
        let depth = self.outer.len();
        let mut value = String::new();
        loop {
            let included = self.outer.len() > depth;
            let rest = self.rest();
            let Some(length) = memchr::memchr3(b'%', b'&', if included { b'&' } else { quote }, rest.as_bytes()) else {
                if !included {
                    return Err(self.error("the entity's value lacks its closing quote"));
                }
                value.push_str(rest);
                self.pop()?;
                continue;
            };
            value.push_str(&rest[..length]);
            self.frame.at += length;
            let at = self.frame.at;
            match self.frame.text.as_bytes()[at] {
                b'%' => self.include_parameter(false)?,
                b'&' => {
                    let (reference, end) = self.entities.reference(&self.frame.text, at)?;
                    match reference {
                        Reference::Character(c) => value.push(c),
                        Reference::Entity(_) => value.push_str(&self.frame.text[at..end]),
                    }
                    self.frame.at = end;
                }
                _ => {
                    self.frame.at += 1;
                    return Ok(value);
                }
            }
        }
    }

    /// `SYSTEM` or `PUBLIC` and their literals. Only a `notation` may lack the system identifier.
    pub(super) fn external_id(&mut self, notation: bool) -> Result<Option<ExternalId>> {
        let mut public_id = None;
        if self.eat("PUBLIC") {
            self.require_space()?;
            let literal = self.literal()?;
            let allowed = |c: &char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(*c);
            if let Some(c) = literal.chars().find(|c| !allowed(c)) {
                return Err(self.error(format!("{c:?} is not allowed in a public identifier")));
            }
            public_id = Some(collapse_spaces(&literal.replace(['\r', '\n'], " ")));
        } else if !self.eat("SYSTEM") {
            return Err(self.expected("SYSTEM or PUBLIC"));
        }
        let spaced = self.space()?;
        if notation && public_id.is_some() && self.rest().starts_with('>') {
            return Ok(None);
        }
        if !spaced {
            return Err(self.expected("white space and a system identifier"));
        }
        let literal = self.literal()?;
        let uri = self.frame.base.as_deref().map_or_else(|| literal.clone(), |base| uri::resolve(base, &literal));
        Ok(Some(ExternalId { uri, public_id }))
    }

    pub(super) fn attribute_list_declaration(&mut self) -> Result<()> {
        self.require_space()?;
        let element = self.qname()?;
        loop {
            let spaced = self.space()?;
            if self.eat(">") {
                return Ok(());
            }
            if !spaced {
                return Err(self.expected("white space or '>'"));
            }
            let name = self.qname()?;
            self.require_space()?;
            let kind = self.attribute_type()?;
            self.require_space()?;
            let default = self.attribute_default()?;
            if self.declarations_count() {
                let element = self.dtd.elements.entry(element.clone()).or_default();
                if !element.attribute_types.contains_key(&name) {
                    element.attribute_types.insert(name.clone(), kind);
                    let normalize =
                        |value: String| if kind == AttributeType::Text { value } else { collapse_spaces(&value) };
                    element.defaults.extend(default.map(|value| (name, normalize(value))));
                }
            }
        }
    }

    fn attribute_type(&mut self) -> Result<AttributeType> {
        if self.rest().starts_with('(') {
            return self.enumeration(Self::name_token);
        }
        match self.name()?.as_str() {
            "CDATA" => Ok(AttributeType::Text),
            "ID" => Ok(AttributeType::Id),
            "IDREF" | "IDREFS" => Ok(AttributeType::IdRefs),
            "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" => Ok(AttributeType::Token),
            "NOTATION" => {
                self.require_space()?;
                self.enumeration(Self::name)
            }
            other => Err(self.error(format!("'{other}' is not an attribute type"))),
        }
    }

    fn enumeration(&mut self, member: fn(&mut Self) -> Result<String>) -> Result<AttributeType> {
        self.expect("(")?;
        loop {
            self.space()?;
            member(self)?;
            self.space()?;
            if !self.eat("|") {
                return self.expect(")").map(|()| AttributeType::Token);
            }
        }
    }

    fn attribute_default(&mut self) -> Result<Option<String>> {
        if self.eat("#REQUIRED") || self.eat("#IMPLIED") {
            return Ok(None);
        }
        if self.eat("#FIXED") {
            self.require_space()?;
        }
        if !self.declarations_count() {
            return self.literal().map(Some);
        }
        let (quote, mut value) = (self.quote()?, String::new());
        self.frame.at = self.entities.attribute_value(&self.frame.text, self.frame.at, quote, &mut value)? + 1;
        Ok(Some(value))
    }

    pub(super) fn element_declaration(&mut self) -> Result<()> {
        self.require_space()?;
        let name = self.qname()?;
        self.require_space()?;
        let mut element_content = false;
        if !self.eat("EMPTY") && !self.eat("ANY") {
            self.expect("(")?;
            self.space()?;
            element_content = !self.eat("#PCDATA");
            if element_content { self.element_content()? } else { self.mixed_content()? }
        }
        self.dtd.elements.entry(name).or_default().element_content.get_or_insert(element_content);
        self.end_declaration()
    }

    /// What follows `(#PCDATA`.
    fn mixed_content(&mut self) -> Result<()> {
        let mut has_names = false;
        self.space()?;
        while self.eat("|") {
            self.space()?;
            self.qname()?;
            self.space()?;
            has_names = true;
        }
        if self.eat(")*") { Ok(()) } else { self.expect(if has_names { ")*" } else { ")" }) }
    }

    /// What follows the first `(` of a content model.
    fn element_content(&mut self) -> Result<()> {
        // The separator of each open group, once it is known.
        let mut groups = vec![None];
        loop {
            self.space()?;
            if self.eat("(") {
                groups.push(None);
                continue;
            }
            self.qname()?;
            loop {
                let _ = self.eat("?") || self.eat("*") || self.eat("+");
                let Some(separator) = groups.last_mut() else { return Ok(()) };
                self.space()?;
                if !self.eat(")") {
                    let usual = if self.rest().starts_with('|') { "|" } else { "," };
                    self.expect(separator.get_or_insert(usual))?;
                    break;
                }
                groups.pop();
            }
        }
    }

    pub(super) fn notation_declaration(&mut self) -> Result<()> {
        self.require_space()?;
        self.ncname()?;
        self.require_space()?;
        self.external_id(true)?;
        self.end_declaration()
    }

    fn end_declaration(&mut self) -> Result<()> {
        self.space()?;
        self.expect(">")
    }
}
