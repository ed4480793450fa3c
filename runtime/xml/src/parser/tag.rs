//! Start and end tags: attributes, their defaults and types, and namespace declarations.

use super::content::{OpenElement, Run};
use super::names::DeclaredAttributes;
use crate::chars::leading_name;
use crate::entities::collapse_spaces;
use crate::error::{Error, Result};
use crate::handler::{TagAttribute, Value};
use crate::scan::{name_end, skip_space, value_end};
use crate::source::Source;
use crate::{AttributeType, Handler, StartTag};

impl<H: Handler> Run<'_, H> {
    /// Reads the tag whose `<` is at `start`, and returns the offset that follows it.
    #[inline(always)]
    pub fn start_tag(&mut self, text: &str, start: usize, source: &Source<'_>) -> Result<usize> {
        let bytes = text.as_bytes();
        let at = name_end(bytes, start + 1);
        let name = self.names.find(text, start + 1, at)?;
        let entry = &self.names.list[name as usize];
        if bytes.get(at) == Some(&b'>')
            && entry.declared.is_none()
            && self.open.len() < self.entities.limits.element_depth
            && let Some(token) = self.names.known_token(entry, true)
            && self.handler.start_bare_element(token)
        {
            self.open.push(OpenElement { name, element_content: entry.element_content, scope: self.names.scope() });
            return Ok(at + 1);
        }
        self.rest_of_start_tag(text, start, name, at, source)
    }

    /// Reads on from `at`, the end of the element's name.
    #[inline(never)]
    fn rest_of_start_tag(
        &mut self,
        text: &str,
        start: usize,
        name: u32,
        mut at: usize,
        source: &Source<'_>,
    ) -> Result<usize> {
        let bytes = text.as_bytes();
        self.tags += 1;
        self.attributes.clear();
        self.attribute_names.clear();
        if !self.namespaces.is_empty() {
            self.namespaces.clear();
        }
        self.scratch.clear();
        let is_empty = loop {
            let before = at;
            at = skip_space(bytes, at);
            match bytes.get(at) {
                Some(b'>') => break false,
                Some(b'/') if bytes.get(at + 1) == Some(&b'>') => break true,
                Some(_) if at > before => at = self.attribute(text, at)?,
                _ => return Err(Error::expected("white space, '>' or '/>' in the tag", text, at)),
            }
        };

        let entry = &self.names.list[name as usize];
        let element = OpenElement { name, element_content: entry.element_content, scope: self.names.scope() };
        if let Some(declared) = entry.declared.clone() {
            self.apply_declarations(&declared, text, start)?;
        }
        if !self.attributes.is_empty() {
            self.resolve_attributes(text)?;
        }
        if self.open.len() >= self.entities.limits.element_depth {
            return Err(Error::at(
                start,
                format!("elements are nested more than {} deep, which is the limit element-depth", self.open.len()),
            ));
        }
        let tag = StartTag {
            name: self.names.token(name, true, &mut self.handler).map_err(|error| error.moved_to(start + 1))?,
            attributes: &self.attributes,
            attribute_names: &self.attribute_names,
            namespaces: &self.namespaces,
            text,
            scratch: &self.scratch,
            source,
            offset: start,
        };
        self.handler.start_element(&tag).map_err(|error| error.moved_to(start))?;
        if is_empty {
            self.close(element.scope, start)?;
            return Ok(at + 2);
        }
        self.open.push(element);
        Ok(at + 1)
    }

    #[inline(always)]
    fn attribute(&mut self, text: &str, start: usize) -> Result<usize> {
        let bytes = text.as_bytes();
        let end = name_end(bytes, start);
        let name = self.names.find(text, start, end)?;
        if std::mem::replace(&mut self.names.list[name as usize].seen_in, self.tags) == self.tags {
            return Err(Error::at(start, format!("the attribute '{}' appears twice", &text[start..end])));
        }
        let equals = skip_space(bytes, end);
        if bytes.get(equals) != Some(&b'=') {
            return Err(Error::expected(&format!("'=' after the attribute '{}'", &text[start..end]), text, equals));
        }
        let open = skip_space(bytes, equals + 1);
        let Some(&quote @ (b'"' | b'\'')) = bytes.get(open) else {
            return Err(Error::expected("an attribute value in quotes", text, open));
        };
        let offset = open + 1;
        let mut close = value_end(bytes, offset, quote);
        let mut value = Value { start: offset, end: close, rewritten: false };
        if bytes.get(close) != Some(&quote) {
            let start = self.scratch.len();
            close = self.entities.attribute_value(text, offset, quote, &mut self.scratch)?;
            value = Value { start, end: self.scratch.len(), rewritten: true };
        }
        self.attributes.push(TagAttribute { name, kind: AttributeType::Text, value, offset });
        Ok(close + 1)
    }

    /// Adds the DTD's defaults, and gives each attribute its declared type.
    #[inline(never)]
    fn apply_declarations(&mut self, declared: &DeclaredAttributes, text: &str, tag: usize) -> Result<()> {
        let keep = |scratch: &mut String, value: &str| {
            scratch.push_str(value);
            Value { start: scratch.len() - value.len(), end: scratch.len(), rewritten: true }
        };
        for &(name, ref value) in &declared.defaults {
            if self.names.list[name as usize].seen_in != self.tags {
                self.entities.spend(value.len(), tag)?;
                let offset = self.attributes.last().map_or(tag, |last| last.offset);
                let value = keep(&mut self.scratch, value);
                self.attributes.push(TagAttribute { name, kind: AttributeType::Text, value, offset });
            }
        }
        for attribute in &mut self.attributes {
            if let Some(&kind) = declared.types.get(&attribute.name) {
                attribute.kind = kind;
                let value = attribute.value.get(text, &self.scratch);
                if value.contains(' ') {
                    let collapsed = collapse_spaces(value);
                    attribute.value = keep(&mut self.scratch, &collapsed);
                }
            }
        }
        Ok(())
    }

    /// Takes the namespace declarations out of the attributes, and resolves the names of the rest.
    #[inline(always)]
    fn resolve_attributes(&mut self, text: &str) -> Result<()> {
        if self.attributes.iter().any(|attribute| self.names.list[attribute.name as usize].declares.is_some()) {
            self.declare_namespaces(text)?;
        }
        let mut prefixed = 0;
        for attribute in &self.attributes {
            prefixed += usize::from(self.names.has_prefix(attribute.name));
            let token = self.names.token(attribute.name, false, &mut self.handler);
            self.attribute_names.push(token.map_err(|error| error.moved_to(attribute.offset))?);
        }
        if prefixed > 1 { self.check_expanded_names() } else { Ok(()) }
    }

    #[inline(never)]
    fn declare_namespaces(&mut self, text: &str) -> Result<()> {
        for attribute in &self.attributes {
            if let Some(prefix) = self.names.list[attribute.name as usize].declares {
                let uri = attribute.value.get(text, &self.scratch);
                let binding = self.names.bind(prefix, uri, self.entities.declaration.xml11);
                self.namespaces.extend(binding.map_err(|error| error.moved_to(attribute.offset))?);
            }
        }
        self.attributes.retain(|attribute| self.names.list[attribute.name as usize].declares.is_none());
        Ok(())
    }

    /// Two attributes with different prefixes can still have the same name.
    #[inline(never)]
    fn check_expanded_names(&self) -> Result<()> {
        const FEW: usize = 8;
        let prefixed = self.attributes.iter().filter(|attribute| self.names.has_prefix(attribute.name));
        let mut names = prefixed.map(|attribute| (self.names.expanded(attribute.name), attribute.offset));
        let repeated = if self.attributes.len() <= FEW {
            let all = names.clone();
            names
                .enumerate()
                .find(|(n, (name, _))| all.clone().take(*n).any(|other| other.0 == *name))
                .map(|found| found.1)
        } else {
            let mut seen = foldhash::HashSet::default();
            names.find(|(name, _)| !seen.insert(*name))
        };
        repeated.map_or(Ok(()), |((_, local), offset)| {
            Err(Error::at(offset, format!("two attributes have the name '{local}' and the same namespace")))
        })
    }

    /// Reads the tag whose `</` is at `start`, and returns the offset that follows it.
    #[inline(always)]
    pub fn end_tag(&mut self, text: &str, start: usize, floor: usize) -> Result<usize> {
        let bytes = text.as_bytes();
        if self.open.len() > floor
            && let Some(&OpenElement { name, scope, .. }) = self.open.last()
        {
            let name = &self.names.list[name as usize];
            let end = start + 2 + name.lexical.len();
            if name.starts(&bytes[start + 2..]) {
                let close = if bytes.get(end) == Some(&b'>') { end } else { skip_space(bytes, end) };
                if bytes.get(close) == Some(&b'>') {
                    self.open.pop();
                    self.close(scope, start)?;
                    return Ok(close + 1);
                }
            }
        }
        Err(self.bad_end_tag(text, start, floor))
    }

    #[inline(always)]
    fn close(&mut self, scope: usize, tag: usize) -> Result<()> {
        self.names.leave_scope(scope);
        self.handler.end_element().map_err(|error| error.moved_to(tag))
    }

    #[cold]
    fn bad_end_tag(&self, text: &str, start: usize, floor: usize) -> Error {
        let found = leading_name(&text[start + 2..]);
        match self.open[floor..].last().map(|element| &*self.names.list[element.name as usize].lexical) {
            _ if found.is_empty() => Error::expected("a name after '</'", text, start + 2),
            None => Error::at(start, format!("the end tag </{found}> has no start tag")),
            Some(open) if open == found => {
                Error::expected("'>'", text, skip_space(text.as_bytes(), start + 2 + found.len()))
            }
            Some(open) => Error::at(start, format!("expected </{open}>, found </{found}>"))
                .with_hint(format!("every element must be closed: write <{open}/> if it is empty")),
        }
    }
}
