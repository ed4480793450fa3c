//! What a caller supplies: the [`Handler`] that receives a document, the [`Resolver`] that fetches its external
//! entities, and the [`Limits`].

use crate::source::Source;
use crate::{Error, Position};

/// Receives the contents of a document in order. Comments in the DTD are left out.
pub trait Handler {
    /// The handler's own token for a name.
    type Name: Copy;

    /// Called once for each distinct name in the document. The prefix and the URI are empty where absent.
    fn name(&mut self, prefix: &str, uri: &str, local: &str) -> Self::Name;

    /// A start tag or an empty-element tag. An error stops the parser.
    fn start_element(&mut self, tag: &StartTag<'_, Self::Name>) -> Result<(), Error>;

    /// A start tag that is nothing but a name, which a handler may take more quickly here. If it returns false, the
    /// tag goes to [`start_element`](Self::start_element) as any other.
    fn start_bare_element(&mut self, _name: Self::Name) -> bool {
        false
    }

    /// The end of the innermost open element. An error stops the parser.
    fn end_element(&mut self) -> Result<(), Error>;

    /// Character data, never empty. One run of text may arrive in several pieces.
    fn text(&mut self, text: &str);

    /// Whitespace in an element which the DTD declares to hold only elements.
    fn ignorable_whitespace(&mut self, text: &str) {
        self.text(text);
    }

    /// The whole of a CDATA section, which may be empty.
    fn cdata_section(&mut self, text: &str) {
        if !text.is_empty() {
            self.text(text);
        }
    }

    /// A comment, without its delimiters.
    fn comment(&mut self, _text: &str) {}

    /// A processing instruction outside the DTD.
    fn processing_instruction(&mut self, _target: &str, _data: &str) {}

    /// A processing instruction in the DTD, which is no part of the tree.
    fn instruction_in_dtd(&mut self, _target: &str, _data: &str) {}

    /// The declaration of an entity with `NDATA`.
    fn unparsed_entity(&mut self, _entity: UnparsedEntity) {}

    /// What follows, up to the matching [`Handler::end_entity`], comes from the external entity at `uri`.
    fn start_entity(&mut self, _uri: &str) {}

    /// The end of the innermost external entity.
    fn end_entity(&mut self) {}

    /// Something was skipped, such as a DTD that could not be read.
    fn warning(&mut self, _message: &str) {}
}

macro_rules! forward {
    ($($method:ident($($arg:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[inline(always)]
        fn $method(&mut self, $($arg: $type),*) $(-> $result)? {
            (**self).$method($($arg),*)
        }
    )*};
}

impl<H: Handler> Handler for &mut H {
    type Name = H::Name;

    forward! {
        name(prefix: &str, uri: &str, local: &str) -> H::Name;
        start_element(tag: &StartTag<'_, H::Name>) -> Result<(), Error>;
        start_bare_element(name: H::Name) -> bool;
        end_element() -> Result<(), Error>;
        text(text: &str);
        ignorable_whitespace(text: &str);
        cdata_section(text: &str);
        comment(text: &str);
        processing_instruction(target: &str, data: &str);
        instruction_in_dtd(target: &str, data: &str);
        unparsed_entity(entity: UnparsedEntity);
        start_entity(uri: &str);
        end_entity();
        warning(message: &str);
    }
}

/// The declaration of an unparsed entity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnparsedEntity {
    /// The name by which attributes refer to it.
    pub name: String,
    /// Resolved against the URI of the entity that declares it.
    pub system_id: String,
    /// Its public identifier, if it has one.
    pub public_id: Option<String>,
    /// The name after `NDATA`.
    pub notation: String,
}

/// An attribute's declared type, as far as the data model cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeType {
    /// `CDATA`, or not declared.
    Text,
    /// `ID`.
    Id,
    /// `IDREF` or `IDREFS`.
    IdRefs,
    /// Any other tokenized or enumerated type.
    Token,
}

/// An attribute other than a namespace declaration.
#[derive(Clone, Copy, Debug)]
pub struct Attribute<'a, N> {
    /// The handler's token for its name.
    pub name: N,
    /// Normalized, with references replaced.
    pub value: &'a str,
    /// What the DTD declares it to be.
    pub kind: AttributeType,
    /// Where the value begins, for [`StartTag::position_of`].
    pub offset: usize,
}

/// An attribute's value: a range of the input, or of the scratch buffer if it had to be rewritten.
#[derive(Clone, Copy)]
pub(crate) struct Value {
    pub start: usize,
    pub end: usize,
    pub rewritten: bool,
}

impl Value {
    #[inline]
    pub fn get<'a>(self, text: &'a str, scratch: &'a str) -> &'a str {
        &(if self.rewritten { scratch } else { text })[self.start..self.end]
    }
}

/// An attribute as the parser holds it while it reads a tag.
#[derive(Clone, Copy)]
pub(crate) struct TagAttribute {
    /// An index into the table of names.
    pub name: u32,
    pub kind: AttributeType,
    pub value: Value,
    pub offset: usize,
}

/// A start tag, with the attributes that the DTD adds to it.
pub struct StartTag<'a, N> {
    /// The handler's token for the element's name.
    pub name: N,
    pub(crate) attributes: &'a [TagAttribute],
    pub(crate) attribute_names: &'a [N],
    pub(crate) namespaces: &'a [(std::rc::Rc<str>, std::rc::Rc<str>)],
    pub(crate) text: &'a str,
    pub(crate) scratch: &'a str,
    pub(crate) source: &'a Source<'a>,
    pub(crate) offset: usize,
}

impl<'a, N: Copy> StartTag<'a, N> {
    /// The attributes, without the namespace declarations.
    #[inline]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = Attribute<'a, N>> + use<'a, N> {
        let (text, scratch) = (self.text, self.scratch);
        self.attributes.iter().zip(self.attribute_names).map(move |(attribute, &name)| Attribute {
            name,
            value: attribute.value.get(text, scratch),
            kind: attribute.kind,
            offset: attribute.offset,
        })
    }

    /// The (prefix, URI) pairs that this tag declares. An empty URI undeclares; `xml` is never reported.
    #[inline]
    pub fn namespaces(&self) -> impl ExactSizeIterator<Item = (&'a str, &'a str)> + use<'a, N> {
        self.namespaces.iter().map(|(prefix, uri)| (&**prefix, &**uri))
    }

    /// Where the tag's `<` stands. Inside an internal entity, every position is that of the reference.
    pub fn position(&self) -> Position {
        self.source.position(self.offset)
    }

    /// The position of an [`Attribute::offset`]. Asking in document order costs linear time in all.
    pub fn position_of(&self, offset: usize) -> Position {
        self.source.position(offset)
    }
}

/// The contents of an external entity.
pub struct Resource {
    /// Where it was found: the base for the references in it.
    pub uri: String,
    /// Its content, not yet decoded.
    pub bytes: Vec<u8>,
}

/// Fetches external entities, external DTD subsets and catalog files.
pub trait Resolver {
    /// Reads `uri`, which is already resolved against its base, or says why not.
    ///
    /// A part of the DTD that can't be read is skipped with a warning. A reference to text that is
    /// therefore unknown, or to a general entity that can't be read, is an error.
    fn resolve(&self, uri: &str, public_id: Option<&str>) -> Result<Resource, String>;
}

impl<F: Fn(&str, Option<&str>) -> Result<Resource, String>> Resolver for F {
    fn resolve(&self, uri: &str, public_id: Option<&str>) -> Result<Resource, String> {
        self(uri, public_id)
    }
}

/// Bounds on what a hostile document can cost.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How many bytes entity references and default attributes may add, beyond ten times the input's size.
    pub entity_expansion: usize,
    /// How deeply entities may nest.
    pub entity_depth: usize,
    /// How deeply elements may nest.
    pub element_depth: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { entity_expansion: 64 << 20, entity_depth: 64, element_depth: 1_000_000 }
    }
}
