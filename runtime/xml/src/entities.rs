//! Entities and references: the table of declarations, loading, the expansion budget, and attribute values.

use std::cell::OnceCell;
use std::rc::Rc;

use foldhash::HashMap;

use crate::chars::{is_char, leading_name};
use crate::declaration::{self, Declaration};
use crate::error::{Error, Position, Result};
use crate::{Limits, Resolver, encoding, scan, source};

/// What one expansion counts for beyond its text, so that empty entities are not free.
const COST_OF_EXPANSION: usize = 16;
const AMPLIFICATION: usize = 10;

pub(crate) struct Entity {
    pub name: String,
    pub value: EntityValue,
    /// Declared in the external subset or a parameter entity, which a standalone document must not rely on.
    pub declared_outside: bool,
}

pub(crate) enum EntityValue {
    Internal(Rc<str>),
    External(ExternalId, OnceCell<Loaded>),
    Unparsed,
}

pub(crate) struct ExternalId {
    pub uri: String,
    pub public_id: Option<String>,
}

/// An external entity, decoded and prepared.
#[derive(Clone)]
pub(crate) struct Loaded {
    pub uri: Rc<str>,
    pub text: Rc<str>,
    /// The offset that follows the text declaration.
    pub start: usize,
}

pub(crate) enum Reference<'a> {
    Character(char),
    Entity(&'a str),
}

/// The document's general entities, and the state of their expansion.
pub(crate) struct Entities<'a> {
    pub general: HashMap<String, Rc<Entity>>,
    pub declaration: Declaration,
    pub limits: Limits,
    /// The DTD has an external subset or uses parameter entities, so an undeclared entity is merely invalid.
    pub has_outside_declarations: bool,
    /// Whether the markup being read is in the external subset or a parameter entity.
    pub reading_outside: bool,
    pub ignores_external_dtd: bool,
    /// Why part of the DTD was skipped.
    pub skipped: Option<String>,
    pub warnings: Vec<String>,
    resolver: Option<&'a dyn Resolver>,
    open: Vec<Rc<Entity>>,
    budget: usize,
}

/// Expands an entity, on a fresh segment of stack if little of this one is left.
pub(crate) fn with_stack<R>(expand: impl FnOnce() -> R) -> R {
    #[cfg(not(target_family = "wasm"))]
    return stacker::maybe_grow(64 << 10, 1 << 20, expand);
    #[cfg(target_family = "wasm")]
    expand()
}

impl<'a> Entities<'a> {
    pub fn new(resolver: Option<&'a dyn Resolver>, limits: Limits, declaration: Declaration) -> Entities<'a> {
        Entities {
            general: HashMap::default(),
            declaration,
            limits,
            has_outside_declarations: false,
            reading_outside: false,
            ignores_external_dtd: false,
            skipped: None,
            warnings: Vec::new(),
            resolver,
            open: Vec::new(),
            budget: limits.entity_expansion,
        }
    }

    /// Raises the budget for `bytes` of real input.
    pub fn credit(&mut self, bytes: usize) {
        self.budget = self.budget.saturating_add(bytes.saturating_mul(AMPLIFICATION));
    }

    pub fn spend(&mut self, bytes: usize, at: usize) -> Result<()> {
        self.budget = self.budget.checked_sub(bytes + COST_OF_EXPANSION).ok_or_else(|| {
            Error::at(
                at,
                format!(
                    "entities add more than {} bytes, which is the limit entity-expansion",
                    self.limits.entity_expansion
                ),
            )
        })?;
        Ok(())
    }

    /// Begins to expand an entity of `length` bytes; [`Entities::leave`] ends it.
    pub fn enter(&mut self, entity: &Rc<Entity>, length: usize, at: usize) -> Result<()> {
        if self.open.iter().any(|open| Rc::ptr_eq(open, entity)) {
            return Err(Error::at(at, format!("the entity '{}' refers to itself", entity.name)));
        }
        if self.open.len() >= self.limits.entity_depth {
            return Err(Error::at(
                at,
                format!(
                    "entities are nested more than {} deep, which is the limit entity-depth",
                    self.limits.entity_depth
                ),
            ));
        }
        self.open.push(entity.clone());
        self.spend(length, at)
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    /// Finds a general entity. `None` is an undeclared one that XML 1.0 §4.1 lets pass.
    pub fn find(&mut self, name: &str, at: usize) -> Result<Option<Rc<Entity>>> {
        let strict = self.declaration.standalone && !self.reading_outside;
        if let Some(entity) = self.general.get(name) {
            if strict && entity.declared_outside {
                let message = format!("the entity '{name}' is declared externally, but the document is standalone");
                return Err(Error::at(at, message));
            }
            return Ok(Some(entity.clone()));
        }
        let message = format!("the entity &{name}; is not declared");
        match &self.skipped {
            Some(reason) => Err(Error::at(at, message).with_hint(format!("the DTD may declare it, but {reason}"))),
            None if self.has_outside_declarations && !strict => {
                self.warn(format!("{message}, and is left out"));
                Ok(None)
            }
            None => Err(Error::at(at, message).with_hint(match name {
                "nbsp" => "HTML's entities are unknown to XML: write &#160;",
                _ => {
                    "XML knows only &lt; &gt; &amp; &quot; and &apos;: use a numeric reference, or declare it in a DTD"
                }
            })),
        }
    }

    pub fn warn(&mut self, message: String) {
        const MOST: usize = 20;
        if self.warnings.len() < MOST && !self.warnings.contains(&message) {
            self.warnings.push(message);
        }
    }

    /// Reads an external entity once. The inner error is the resolver's reason for declining.
    pub fn load(&mut self, id: &ExternalId, cache: &OnceCell<Loaded>) -> Result<std::result::Result<Loaded, String>> {
        if let Some(loaded) = cache.get() {
            return Ok(Ok(loaded.clone()));
        }
        let resource = match self.resolver.map(|resolver| resolver.resolve(&id.uri, id.public_id.as_deref())) {
            Some(Ok(resource)) => resource,
            Some(Err(reason)) => return Ok(Err(format!("{} was not read: {reason}", id.uri))),
            None => return Ok(Err(format!("{} was not read: external entities are not allowed", id.uri))),
        };
        let decoded = encoding::decode_xml(&resource.bytes, Some(&resource.uri))?;
        let locate = |error: Error| error.locate(&decoded, Position::START, Some(&resource.uri));
        if declaration::parse(&decoded, true).map_err(locate)?.xml11 && !self.declaration.xml11 {
            return Err(locate(Error::new("an XML 1.0 document can't include an XML 1.1 entity")));
        }
        let text = source::prepare(&decoded, self.declaration.xml11).map_err(locate)?;
        self.credit(text.len());
        let loaded = Loaded { uri: resource.uri.as_str().into(), start: declaration::end(&text), text: text.into() };
        Ok(Ok(cache.get_or_init(|| loaded).clone()))
    }

    /// Reads the reference whose `&` is at `at`, and returns the offset that follows it.
    pub fn reference<'t>(&self, text: &'t str, at: usize) -> Result<(Reference<'t>, usize)> {
        let rest = &text[at + 1..];
        if let Some(number) = rest.strip_prefix('#') {
            let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
            let length = digits.bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count();
            let end = text.len() - digits.len() + length + 1;
            if length == 0 || !digits[length..].starts_with(';') {
                return Err(Error::at(at, "a character reference must look like &#160; or &#xA0;"));
            }
            return match u32::from_str_radix(&digits[..length], radix).ok().and_then(char::from_u32) {
                Some(c) if is_char(c, self.declaration.xml11) => Ok((Reference::Character(c), end)),
                _ => Err(Error::at(at, format!("{} is not a character that XML allows", &text[at..end]))),
            };
        }
        let name = leading_name(rest);
        if name.is_empty() || !rest[name.len()..].starts_with(';') {
            return Err(Error::at(at, "this '&' does not begin a reference such as &name;")
                .with_hint("write an ampersand as &amp;"));
        }
        Ok((Reference::Entity(name), at + name.len() + 2))
    }

    /// Appends the normalized attribute value that runs from `at` to `quote`, or to the end of an entity's
    /// text if `quote` is zero. Returns the offset of its end. XML 1.0 §3.3.3.
    pub fn attribute_value(&mut self, text: &str, mut at: usize, quote: u8, output: &mut String) -> Result<usize> {
        let start = at;
        loop {
            let end = scan::value_end(text.as_bytes(), at, quote);
            output.push_str(&text[at..end]);
            at = end + 1;
            match text.as_bytes().get(end) {
                None if quote == 0 => return Ok(end),
                None => return Err(Error::at(start, "the attribute value lacks its closing quote")),
                Some(&byte) if byte == quote => return Ok(end),
                Some(b'<') => {
                    return Err(Error::at(end, "'<' is not allowed in an attribute value")
                        .with_hint("write it as &lt;, or check for a missing closing quote"));
                }
                Some(b'&') => {
                    let reference;
                    (reference, at) = self.reference(text, end)?;
                    match reference.predefined() {
                        Reference::Character(c) => output.push(c),
                        Reference::Entity(name) => self.entity_in_attribute(name, end, output)?,
                    }
                }
                Some(b'\t' | b'\n' | b'\r') => output.push(' '),
                Some(&control) => output.push(char::from(control)),
            }
        }
    }

    fn entity_in_attribute(&mut self, name: &str, at: usize, output: &mut String) -> Result<()> {
        let Some(entity) = self.find(name, at)? else { return Ok(()) };
        let EntityValue::Internal(text) = &entity.value else {
            return Err(Error::at(at, format!("an attribute value can't refer to the external entity '{name}'")));
        };
        self.enter(&entity, text.len(), at)?;
        with_stack(|| self.attribute_value(text, 0, 0, output)).map_err(|error| error.out_of_entity(name, at))?;
        self.leave();
        Ok(())
    }
}

impl Reference<'_> {
    /// Replaces the five predefined entities by their characters.
    pub fn predefined(self) -> Self {
        Reference::Character(match self {
            Reference::Entity("lt") => '<',
            Reference::Entity("gt") => '>',
            Reference::Entity("amp") => '&',
            Reference::Entity("quot") => '"',
            Reference::Entity("apos") => '\'',
            other => return other,
        })
    }
}

/// Trims and collapses spaces, as tokenized attribute types require.
pub(crate) fn collapse_spaces(value: &str) -> String {
    value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" ")
}
