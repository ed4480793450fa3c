//! The main loop: text, references and markup, in the document and in the entities that it refers to.

use std::rc::Rc;

use super::names::{DeclaredAttributes, Names};
use super::{Parser, markup};
use crate::chars::is_whitespace;
use crate::declaration::Declaration;
use crate::entities::{Entities, EntityValue, Reference, with_stack};
use crate::error::{Error, Position, Result};
use crate::handler::TagAttribute;
use crate::source::Source;
use crate::{AttributeType, Handler, dtd, scan};

pub(super) struct OpenElement {
    pub name: u32,
    pub element_content: bool,
    /// The namespace scope around it.
    pub scope: usize,
}

/// How far the document has got, outside its elements.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    BeforeDoctype,
    BeforeRoot,
    AfterRoot,
    Fragment,
}

/// The state of one parse.
pub(super) struct Run<'a, H: Handler> {
    pub handler: H,
    pub entities: Entities<'a>,
    pub names: Names<H::Name>,
    pub open: Vec<OpenElement>,
    /// How many start tags have been read.
    pub tags: u64,
    /// Buffers for the current start tag.
    pub attributes: Vec<TagAttribute>,
    pub attribute_names: Vec<H::Name>,
    pub namespaces: Vec<(Rc<str>, Rc<str>)>,
    pub scratch: String,
    system_id: Option<&'a str>,
    stage: Stage,
}

impl<'a, H: Handler> Run<'a, H> {
    pub fn new(parser: &Parser<'a>, declaration: Declaration, handler: H) -> Self {
        let mut entities = Entities::new(parser.resolver, parser.limits, declaration);
        entities.ignores_external_dtd = parser.ignores_external_dtd;
        Run {
            handler,
            entities,
            names: Names::new(),
            open: Vec::new(),
            tags: 0,
            attributes: Vec::new(),
            attribute_names: Vec::new(),
            namespaces: Vec::new(),
            scratch: String::new(),
            system_id: parser.system_id,
            stage: if parser.fragment { Stage::Fragment } else { Stage::BeforeDoctype },
        }
    }

    /// Reads part of the document entity, and returns the offset from which to resume.
    pub fn feed(&mut self, text: &str, start: usize, last: bool, source: &Source<'_>) -> Result<usize> {
        self.entities.credit(text.len());
        let outcome = self.content(text, start, 0, source);
        if last || outcome.is_err() {
            self.report_warnings();
        }
        let end = outcome?;
        if last {
            self.check_complete(text, end, 0)?;
            if matches!(self.stage, Stage::BeforeDoctype | Stage::BeforeRoot) {
                let message = if is_whitespace(text) { "the document is empty" } else { "the document has no element" };
                return Err(Error::at(end, message));
            }
        }
        Ok(end)
    }

    fn report_warnings(&mut self) {
        for warning in self.entities.warnings.drain(..) {
            self.handler.warning(&warning);
        }
    }

    /// Reads up to the end of `text`, or to a construct that it leaves unfinished. The first `floor` open
    /// elements belong to outer entities.
    fn content(&mut self, text: &str, mut at: usize, floor: usize, source: &Source<'_>) -> Result<usize> {
        let bytes = text.as_bytes();
        assert!(text.is_char_boundary(at));
        while let Some(&byte) = bytes.get(at) {
            let outside = self.open.is_empty() && self.stage != Stage::Fragment;
            at = match byte {
                b'<' => match bytes.get(at + 1) {
                    Some(b'/') => self.end_tag(text, at, floor)?,
                    Some(b'!' | b'?') => match self.other_markup(text, at, outside)? {
                        Some(end) => end,
                        None => break,
                    },
                    _ => {
                        if outside && std::mem::replace(&mut self.stage, Stage::AfterRoot) == Stage::AfterRoot {
                            return Err(Error::at(at, "a document can have only one outermost element"));
                        }
                        self.start_tag(text, at, source)?
                    }
                },
                _ if outside => self.space_outside_root(text, at)?,
                b'&' => self.reference(text, at, source)?,
                _ => self.character_data(text, at)?,
            };
        }
        Ok(at)
    }

    #[inline(always)]
    fn character_data(&mut self, text: &str, at: usize) -> Result<usize> {
        let bytes = text.as_bytes();
        let mut end = scan::text_end(bytes, at);
        if bytes.get(end) == Some(&b']') {
            end = past_brackets(bytes, end)?;
        }
        debug_assert!(text.get(at..end).is_some());
        // SAFETY: every construct ends with an ASCII character or before one, and so does this text, within `text`.
        let data = unsafe { text.get_unchecked(at..end) };
        if self.open.last().is_some_and(|parent| parent.element_content) && is_whitespace(data) {
            self.handler.ignorable_whitespace(data);
        } else {
            self.handler.text(data);
        }
        Ok(end)
    }

    #[inline(never)]
    fn space_outside_root(&self, text: &str, at: usize) -> Result<usize> {
        match scan::skip_space(text.as_bytes(), at) {
            end if end > at => Ok(end),
            _ if self.stage == Stage::AfterRoot => {
                Err(Error::at(at, "text is not allowed after the outermost element"))
            }
            _ => Err(Error::expected("'<' to begin the document", text, at).with_hint("the input may not be XML")),
        }
    }

    /// Reads what begins with `<!` or `<?`, unless it is unfinished.
    #[inline(never)]
    fn other_markup(&mut self, text: &str, at: usize, outside: bool) -> Result<Option<usize>> {
        let rest = &text[at..];
        if rest.starts_with("<!--") {
            Ok(markup::comment(text, at)?.map(|(comment, end)| {
                self.handler.comment(comment);
                end
            }))
        } else if rest.starts_with("<?") {
            Ok(markup::processing_instruction(text, at)?.map(|(target, data, end)| {
                self.handler.processing_instruction(target, data);
                end
            }))
        } else if let Some(data) = rest.strip_prefix("<![CDATA[").filter(|_| !outside) {
            Ok(scan::find_str(data, 0, "]]>").map(|length| {
                self.handler.cdata_section(&data[..length]);
                text.len() - data.len() + length + 3
            }))
        } else if rest.starts_with("<!DOCTYPE") {
            if self.stage != Stage::BeforeDoctype {
                return Err(Error::at(at, "a DOCTYPE is allowed only once, before a document's first element"));
            }
            dtd::extent(rest).map(|length| self.doctype(&text[..at + length], at)).transpose()
        } else if rest.starts_with("<!doctype") {
            Err(Error::at(at, "DOCTYPE must be in capitals").with_hint("the input may be HTML rather than XML"))
        } else {
            Err(Error::expected(if outside { "'--' or 'DOCTYPE'" } else { "'--' or '[CDATA['" }, text, at + 2))
        }
    }

    #[cold]
    fn doctype(&mut self, text: &str, at: usize) -> Result<usize> {
        let (dtd, length) = dtd::parse(&text[at..], self.system_id, &mut self.entities).map_err(|error| {
            let offset = at + error.offset();
            error.moved_to(offset)
        })?;
        self.stage = Stage::BeforeRoot;
        self.report_warnings();
        dtd.instructions.iter().for_each(|(target, data)| self.handler.instruction_in_dtd(target, data));
        dtd.unparsed_entities.into_iter().for_each(|entity| self.handler.unparsed_entity(entity));
        for (name, element) in dtd.elements {
            let mut find = |name: &str| self.names.find(name, 0, name.len());
            let types = element.attribute_types.iter().filter(|(_, kind)| **kind != AttributeType::Text);
            let declared = DeclaredAttributes {
                types: types.map(|(name, &kind)| Ok((find(name)?, kind))).collect::<Result<_>>()?,
                defaults: element
                    .defaults
                    .into_iter()
                    .map(|(name, value)| Ok((find(&name)?, value)))
                    .collect::<Result<_>>()?,
            };
            let index = find(&name)?;
            let entry = &mut self.names.list[index as usize];
            entry.element_content = element.element_content == Some(true);
            entry.declared = (!declared.types.is_empty() || !declared.defaults.is_empty()).then(|| Rc::new(declared));
        }
        Ok(at + length)
    }

    #[inline(never)]
    fn reference(&mut self, text: &str, at: usize, source: &Source<'_>) -> Result<usize> {
        let (reference, end) = self.entities.reference(text, at)?;
        match reference.predefined() {
            Reference::Character(c) => self.handler.text(c.encode_utf8(&mut [0; 4])),
            Reference::Entity(name) => self.entity(name, at, source)?,
        }
        Ok(end)
    }

    fn entity(&mut self, name: &str, at: usize, source: &Source<'_>) -> Result<()> {
        let Some(entity) = self.entities.find(name, at)? else { return Ok(()) };
        match &entity.value {
            EntityValue::Internal(text) => {
                self.entities.enter(&entity, text.len(), at)?;
                let outer = source.reference.get();
                source.reference.set(outer.or(Some(at)));
                self.entity_content(text, 0, source).map_err(|error| error.out_of_entity(name, at))?;
                source.reference.set(outer);
            }
            EntityValue::External(id, cache) => {
                let loaded = self.entities.load(id, cache)?;
                let loaded = loaded.map_err(|reason| Error::at(at, format!("the entity &{name}; at {reason}")))?;
                self.entities.enter(&entity, loaded.text.len(), at)?;
                self.handler.start_entity(&loaded.uri);
                self.entity_content(&loaded.text, loaded.start, &Source::new(&loaded.text, Position::START))
                    .map_err(|error| error.locate(&loaded.text, Position::START, Some(&loaded.uri)))?;
                self.handler.end_entity();
            }
            EntityValue::Unparsed => {
                return Err(Error::at(at, format!("the unparsed entity '{name}' can't be used as text")));
            }
        }
        self.entities.leave();
        Ok(())
    }

    fn entity_content(&mut self, text: &str, start: usize, source: &Source<'_>) -> Result<()> {
        let floor = self.open.len();
        let end = with_stack(|| self.content(text, start, floor, source))?;
        self.check_complete(text, end, floor)
    }

    /// Checks that an entity, read up to `end`, leaves nothing open.
    fn check_complete(&mut self, text: &str, end: usize, floor: usize) -> Result<()> {
        let message = match (&text.as_bytes()[end..], self.open.get(floor..).and_then(<[_]>::last)) {
            ([], None) => return Ok(()),
            ([], Some(element)) => {
                format!("the input ends before </{}>", self.names.list[element.name as usize].lexical)
            }
            ([_, b'?', ..], _) => "the processing instruction is not closed by '?>'".to_owned(),
            ([_, _, b'-', ..], _) => "the comment is not closed by '-->'".to_owned(),
            ([_, _, b'[', ..], _) => "the CDATA section is not closed by ']]>'".to_owned(),
            // Parsing the DOCTYPE finds the stray quote or bracket that hid its end.
            _ => {
                return Err(self
                    .doctype(text, end)
                    .err()
                    .unwrap_or_else(|| Error::at(end, "the DOCTYPE is malformed")));
            }
        };
        Err(Error::at(end, message))
    }
}

/// Where character data ends that has a `]` at `end`.
#[inline(never)]
fn past_brackets(bytes: &[u8], mut end: usize) -> Result<usize> {
    while bytes.get(end) == Some(&b']') {
        if bytes[end..].starts_with(b"]]>") {
            return Err(Error::at(end, "']]>' is not allowed in text").with_hint("write it as ]]&gt;"));
        }
        end = scan::text_end(bytes, end + 1);
    }
    Ok(end)
}
