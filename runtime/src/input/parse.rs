//! Builds trees from XML text.

use std::rc::Rc;

use flong_atomic::{Error, Limits, Place, Result, Str, err};
use flong_sef::{Binding, NameTest, Namespaces, QName, Uri, ns};
use flong_xml::{AttributeType, Handler, Parser, Position, Resolver, StartTag, UnparsedEntity};
use foldhash::HashMap;

use crate::host::{Host, Resource};
use crate::model::tree::space::strips_space;
use crate::model::tree::with_declarations;
use crate::model::{Builder, Forest, Node};

impl Node {
    /// Parses a document outside any transformation, as for a [`Host`] that serves trees. `uri` is its base URI, and
    /// `host` gives the limits and reads external entities. No white space is stripped. Malformed input is FODC0002.
    pub fn parse(bytes: &[u8], uri: Option<&str>, host: &dyn Host) -> Result<Node> {
        parse_bytes(bytes, ParseOptions { uri, is_document_uri: true, ..ParseOptions::default() }, host, &Forest::new())
    }
}

#[derive(Clone, Copy, Default)]
pub struct ParseOptions<'a> {
    /// The base URI, and the name of the document in errors.
    pub uri: Option<&'a str>,
    /// The URI is also the document's `document-uri`.
    pub is_document_uri: bool,
    /// `xsl:strip-space` (true) and `xsl:preserve-space` (false). The first test that matches decides.
    pub space_rules: &'a [(NameTest, bool)],
    /// Record the positions of elements and attributes.
    pub positions: bool,
    /// The text is an external parsed entity, as for `fn:parse-xml-fragment`.
    pub fragment: bool,
    /// As STX reads: a CDATA section is a [node](flong_sef::stx::cdata_target), and a DTD strips no whitespace.
    pub for_stx: bool,
}

/// Parses a document in whatever encoding it has. Malformed input is FODC0002, with its place.
pub fn parse_bytes(bytes: &[u8], options: ParseOptions, host: &dyn Host, forest: &Rc<Forest>) -> Result<Node> {
    let text = decode_document(bytes, options.uri)?;
    if let Some(doubt) = flong_xml::encoding::doubt(bytes) {
        warn(host, options.uri, &doubt);
    }
    parse_text(&text, options, host, forest)
}

fn warn(host: &dyn Host, uri: Option<&str>, message: &str) {
    host.warning(
        &uri.map_or_else(|| message.to_owned(), |uri| format!("{}: {message}", flong_xml::uri::display_path(uri))),
    );
}

/// The text of a document, by its byte-order mark or its declaration.
pub fn decode_document<'a>(bytes: &'a [u8], uri: Option<&str>) -> Result<std::borrow::Cow<'a, str>> {
    flong_xml::encoding::decode_xml(bytes, uri).map_err(malformed)
}

/// As [`parse_bytes`], for text that is already decoded.
pub fn parse_text(text: &str, options: ParseOptions, host: &dyn Host, forest: &Rc<Forest>) -> Result<Node> {
    let resolver = entity_resolver(host);
    let mut loader = Loader::new(options, host, forest);
    loader.builder.reserve(text);
    let parser = parser_for(host).system_id(options.uri).resolver(&resolver).fragment(options.fragment);
    parser.parse_str(text, &mut loader).map_err(malformed)?;
    loader.builder.finish()
}

/// Whether a document is well-formed up to the end of its first start tag. The rest is not parsed.
pub(crate) fn starts_as_xml(resource: &Resource, host: &dyn Host) -> bool {
    struct FirstTag(bool);

    impl Handler for FirstTag {
        type Name = ();

        fn name(&mut self, _prefix: &str, _uri: &str, _local: &str) {}

        fn start_element(&mut self, _tag: &StartTag<'_, ()>) -> Result<(), flong_xml::Error> {
            self.0 = true;
            Err(flong_xml::Error::new("enough has been read"))
        }

        fn end_element(&mut self) -> Result<(), flong_xml::Error> {
            Ok(())
        }

        fn text(&mut self, _text: &str) {}
    }

    let (resolver, mut found) = (entity_resolver(host), FirstTag(false));
    let parser = Parser::new().system_id(Some(&resource.uri)).resolver(&resolver);
    parser.parse_reader(&mut &resource.bytes[..], &mut found).is_err() && found.0
}

/// A parser of source documents that does as the host says.
pub(crate) fn parser_for<'a>(host: &dyn Host) -> Parser<'a> {
    let Limits { entity_expansion, entity_depth, element_depth, .. } = host.limits();
    let limits = flong_xml::Limits { entity_expansion, entity_depth, element_depth };
    Parser::new().limits(limits).ignore_external_dtd(!host.reads_external_dtds())
}

pub(crate) fn entity_resolver<'a>(host: impl std::ops::Deref<Target = dyn Host + 'a>) -> impl Resolver {
    move |uri: &str, public_id: Option<&str>| match host.read_entity(uri, public_id) {
        Ok(Some(resource)) => Ok(flong_xml::Resource { uri: resource.uri, bytes: resource.bytes }),
        Ok(None) => Err("reading it is not allowed".to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

pub(crate) fn malformed(cause: flong_xml::Error) -> Error {
    let Position { line, column } = cause.position();
    let place = Place { uri: cause.system_id().unwrap_or("(input)").to_owned(), line, column };
    let mut error = err!(FODC0002, "malformed XML: {}", cause.message()).with_place(place);
    error.hint = cause.hint().map(str::to_owned);
    error
}

/// Passes the parser's events to the builder.
pub(crate) struct Loader<'a> {
    pub builder: Builder,
    options: ParseOptions<'a>,
    host: &'a dyn Host,
    names: Vec<QName>,
    /// Each distinct set of namespaces, found by its outer scope and its declarations.
    scopes: Vec<Namespaces>,
    scope_index: HashMap<String, u32>,
    scope_key: String,
    level: Level,
    outer: Vec<Level>,
    /// The open external entities, each with the depth at which it began.
    entities: Vec<(usize, Str)>,
}

/// An open element, or the document.
#[derive(Clone, Copy, Default)]
struct Level {
    scope: u32,
    /// Whitespace text nodes are dropped from its children.
    strips: bool,
    /// It is governed by `xml:space="preserve"`.
    preserves: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Name {
    index: u32,
    strips: bool,
    special: Option<Special>,
}

#[derive(Clone, Copy)]
enum Special {
    XmlId,
    XmlSpace,
}

impl<'a> Loader<'a> {
    pub fn new(options: ParseOptions<'a>, host: &'a dyn Host, forest: &Rc<Forest>) -> Loader<'a> {
        let mut builder = Builder::new(forest);
        builder.base_uri = options.uri.map(Uri::from);
        if options.is_document_uri {
            builder.extras_mut().document_uri = options.uri.map(Str::from);
        }
        builder.start_document();
        Loader {
            builder,
            options,
            host,
            names: Vec::new(),
            scopes: vec![Namespaces::EMPTY],
            scope_index: HashMap::default(),
            scope_key: String::new(),
            level: Level::default(),
            outer: Vec::new(),
            entities: Vec::new(),
        }
    }

    /// Called before each node other than text, when it is known that the text before it is complete.
    #[inline]
    pub fn end_text(&mut self) {
        if self.level.strips {
            self.builder.strip_last_space();
        }
    }

    /// Gives the next node its base URI if it is at the top of an external entity.
    #[inline]
    fn note_entity(&mut self) {
        if let Some((_, uri)) = self.entities.last().filter(|entity| entity.0 == self.outer.len()) {
            let index = self.builder.next_index();
            self.builder.extras_mut().entity_bases.push((index, uri.clone()));
        }
    }

    #[inline(never)]
    fn scope(&mut self, tag: &StartTag<'_, Name>) -> u32 {
        self.scope_key.clear();
        self.scope_key.extend(self.level.scope.to_le_bytes().map(char::from));
        self.scope_key.extend(tag.namespaces().flat_map(|(prefix, uri)| [prefix, "\0", uri, "\0"]));
        if let Some(&known) = self.scope_index.get(&self.scope_key) {
            return known;
        }
        let outer = &self.scopes[self.level.scope as usize];
        let declarations: Vec<_> = tag.namespaces().map(|(prefix, uri)| Binding::new(prefix, uri)).collect();
        let inner = with_declarations(outer, &declarations);
        let scope = if inner.is_same(outer) { self.level.scope } else { self.scopes.len() as u32 };
        self.scopes.extend((scope != self.level.scope).then_some(inner));
        self.scope_index.insert(self.scope_key.clone(), scope);
        scope
    }

    #[cold]
    fn note_position(&mut self, Position { line, column }: Position) {
        let index = self.builder.next_index();
        self.builder.extras_mut().positions.push((index, line, column));
    }
}

impl Handler for Loader<'_> {
    type Name = Name;

    fn name(&mut self, prefix: &str, uri: &str, local: &str) -> Name {
        let name = QName::new(prefix, uri, local);
        let strips = strips_space(self.options.space_rules, &name);
        let special = match (uri, local) {
            (ns::XML, "id") => Some(Special::XmlId),
            (ns::XML, "space") => Some(Special::XmlSpace),
            _ => None,
        };
        self.builder.keep(&name);
        self.names.push(name);
        Name { index: self.names.len() as u32 - 1, strips, special }
    }

    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn start_element(&mut self, tag: &StartTag<'_, Name>) -> Result<(), flong_xml::Error> {
        self.end_text();
        self.note_entity();
        if self.options.positions {
            self.note_position(tag.position());
        }
        let scope = if tag.namespaces().len() == 0 { self.level.scope } else { self.scope(tag) };
        self.builder.start_element(&self.names[tag.name.index as usize], &self.scopes[scope as usize]);
        let mut preserves = self.level.preserves;
        for attribute in tag.attributes() {
            let (index, mut value) = (self.builder.next_index(), attribute.value);
            match attribute.kind {
                AttributeType::Id => self.builder.extras_mut().id_attributes.push(index),
                AttributeType::IdRefs => self.builder.extras_mut().idref_attributes.push(index),
                AttributeType::Text | AttributeType::Token => {}
            }
            match attribute.name.special {
                None => {}
                Some(Special::XmlId) => value = value.trim_matches(' '),
                Some(Special::XmlSpace) => {
                    preserves = value.trim_ascii() == "preserve" || preserves && value.trim_ascii() != "default"
                }
            }
            if self.options.positions {
                self.note_position(tag.position_of(attribute.offset));
            }
            self.builder.attribute(&self.names[attribute.name.index as usize], value);
        }
        self.outer.push(self.level);
        self.level = Level { scope, strips: tag.name.strips && !preserves, preserves };
        Ok(())
    }

    #[inline(always)]
    fn start_bare_element(&mut self, name: Name) -> bool {
        if cfg!(target_family = "wasm") || self.options.positions || !self.entities.is_empty() {
            return false;
        }
        self.end_text();
        self.builder.start_bare_element(&self.names[name.index as usize]);
        self.outer.push(self.level);
        self.level.strips = name.strips && !self.level.preserves;
        true
    }

    #[cfg_attr(not(target_family = "wasm"), inline(always))]
    fn end_element(&mut self) -> Result<(), flong_xml::Error> {
        self.end_text();
        self.builder.end();
        self.level = self.outer.pop().unwrap_or_default();
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: &str) {
        self.builder.text(text);
    }

    /// The data model omits this whitespace, but in an invalid document it may be part of real text.
    #[inline]
    fn ignorable_whitespace(&mut self, text: &str) {
        self.level.strips = !self.options.for_stx;
        self.builder.text(text);
    }

    fn cdata_section(&mut self, text: &str) {
        if cfg!(feature = "stx") && self.options.for_stx {
            self.builder.processing_instruction(&flong_sef::stx::cdata_target(), text);
        } else {
            self.builder.text(text);
        }
    }

    fn comment(&mut self, text: &str) {
        self.end_text();
        self.builder.comment(text);
    }

    fn processing_instruction(&mut self, target: &str, data: &str) {
        self.end_text();
        self.note_entity();
        self.builder.processing_instruction(&QName::local_only(target), data);
    }

    fn unparsed_entity(&mut self, entity: UnparsedEntity) {
        self.builder.extras_mut().unparsed_entities.insert(entity.name, (entity.system_id, entity.public_id));
    }

    fn start_entity(&mut self, uri: &str) {
        self.entities.push((self.outer.len(), uri.into()));
    }

    fn end_entity(&mut self) {
        self.entities.pop();
    }

    fn warning(&mut self, message: &str) {
        warn(self.host, self.options.uri, message);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::NoHost;

    fn parse(text: &str, options: ParseOptions) -> Result<Node> {
        parse_bytes(text.as_bytes(), options, &NoHost, &Forest::new())
    }

    #[test]
    fn only_whole_whitespace_nodes_are_stripped() {
        let space_rules = &[(NameTest::Name(QName::local_only("keep")), false), (NameTest::Any, true)];
        for (input, text) in [
            ("<a> <b> &amp; </b> <!----> </a>", " & "),
            ("<a> <keep>\t<b> </b></keep></a>", "\t"),
            ("<a xml:space='preserve'><b>\t</b><b xml:space='default'> </b></a>", "\t"),
            ("<!DOCTYPE keep [<!ELEMENT keep (b)*>]><keep> <b/>&lt; &gt;<b/> </keep>", "< >"),
        ] {
            assert_eq!(parse(input, ParseOptions { space_rules, ..ParseOptions::default() }).unwrap().value(), text);
        }
    }

    #[test]
    fn names_that_differ_only_late_or_in_length_are_told_apart() {
        let stem = "a-name-that-is-longer-than-two-blocks-of-bytes";
        let ends = |length| ["", "x", "y", "é"].map(|end| format!("{}{end}", &stem[..length]));
        let names: Vec<String> = (1..=stem.len()).flat_map(ends).chain((0..2000).map(|n| format!("n{n}"))).collect();
        let elements: String = names.iter().map(|name| format!("<{name}>t</{name}>")).collect();
        let document = parse(&format!("<r>{elements}{elements}</r>"), ParseOptions::default()).unwrap();
        let found = document.descendants().filter_map(|node| Some(node.name()?.local().to_owned())).skip(1);
        assert_eq!(found.collect::<Vec<_>>(), [&names[..], &names[..]].concat());
        for pair in names[..4 * stem.len()].windows(2) {
            for (start, end) in [(&pair[0], &pair[1]), (&pair[1], &pair[0])] {
                for after in ["", "<!-- room for a whole block -->"] {
                    assert!(parse(&format!("<{start}></{end}>{after}"), ParseOptions::default()).is_err());
                }
            }
        }
    }

    #[test]
    fn a_tag_that_is_only_a_name_takes_the_namespace_and_the_defaults_of_its_place() {
        let input = "<!DOCTYPE r [<!ATTLIST b k CDATA 'v'>]>\
            <r><a></a><b></b><s xmlns='u'><a></a><a></a></s><a></a><b></b></r>";
        let document = parse(input, ParseOptions::default()).unwrap();
        let show = |node: Node| format!("{}{}", node.name().unwrap(), node.attribute("", "k").unwrap_or_default());
        let found: Vec<_> = document.descendants().map(show).collect();
        assert_eq!(found, ["r", "a", "bv", "Q{u}s", "Q{u}a", "Q{u}a", "a", "bv"]);
    }

    #[test]
    fn ids_and_positions_are_recorded() {
        let input = "<!DOCTYPE a [<!ATTLIST a i ID #IMPLIED r IDREF #IMPLIED>]>\n<a i='x' r='x' xml:id=' y '/>";
        let document = parse(input, ParseOptions { positions: true, ..ParseOptions::default() }).unwrap();
        let element = document.children().next().unwrap();
        let facts: Vec<_> = element.attributes().map(|a| (a.is_id(), a.is_idref(), a.position().unwrap())).collect();
        assert_eq!(facts, [(true, false, (2, 7)), (false, true, (2, 13)), (true, false, (2, 24))]);
        assert_eq!((element.position(), element.attribute(ns::XML, "id")), (Some((2, 1)), Some("y")));
    }

    #[test]
    fn an_error_has_a_code_a_place_and_a_hint() {
        let error = parse("<a>\nR & D</a>", ParseOptions { uri: Some("file:///in.xml"), ..ParseOptions::default() });
        assert_eq!(
            error.unwrap_err().to_string(),
            "error[FODC0002]: malformed XML: this '&' does not begin a reference such as &name;\n  \
             --> /in.xml:2:3\n  = hint: write an ampersand as &amp;"
        );
    }
}
