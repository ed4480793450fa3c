//! The start of an element while it gathers attributes and namespaces.

use flong_atomic::{Error, Result, err};
use flong_sef::{Atom, Binding, Namespaces, QName, ns};
use smallvec::SmallVec;

use super::fix_up::{IndexedPrefixes, ListedPrefixes, Prefixes, settle};
use super::{Output, Target, send};
use crate::model::tree::PrefixCursor;
use crate::model::{Forest, Receiver};

static NO_NAMESPACES: Namespaces = Namespaces::EMPTY;

/// So many attributes are found by a table rather than by a search.
const MANY_ATTRIBUTES: usize = 32;
/// Namespace nodes beyond so many are gathered, and declared at once.
#[cfg(feature = "indexes")]
const MANY_NAMESPACES: usize = 16;

#[derive(Default)]
pub(super) struct StartTag {
    /// The code of the element's name. Zero when no start is held back.
    name: u32,
    inherit: bool,
    /// The namespace nodes given to the element. They outlast it, since the next usually has the same.
    own: Namespaces,
    /// Those that have been gathered and are not yet in `own`, by prefix.
    #[cfg(feature = "indexes")]
    gathered: Option<Box<indexmap::IndexMap<Atom, Atom, foldhash::fast::RandomState>>>,
    /// The inherited namespaces are known to include `own`.
    own_is_inherited: bool,
    attributes: SmallVec<[Pending; 4]>,
    /// While they are many: the place of each, by the id of its name.
    #[allow(clippy::box_collection, reason = "every output has a start tag, and hardly any has this table")]
    #[cfg(feature = "indexes")]
    places: Option<Box<foldhash::HashMap<u32, usize>>>,
    values: String,
    /// Some attribute is in a namespace.
    is_qualified: bool,
}

struct Pending {
    id: u32,
    code: u32,
    start: u32,
    end: u32,
}

impl StartTag {
    #[inline]
    pub fn is_pending(&self) -> bool {
        self.name != 0
    }

    /// The place of an attribute among those so far.
    #[inline]
    pub fn position(&self, name: &QName) -> Option<u32> {
        #[cfg(feature = "indexes")]
        if self.has_many_attributes() {
            return self.place_among_many(name);
        }
        self.attributes.iter().position(|it| it.id == name.id()).map(|place| place as u32)
    }

    #[inline]
    fn has_many_attributes(&self) -> bool {
        cfg!(feature = "indexes") && self.attributes.len() >= MANY_ATTRIBUTES
    }

    #[cfg(feature = "indexes")]
    #[cold]
    fn place_among_many(&self, name: &QName) -> Option<u32> {
        self.places.as_ref()?.get(&name.id()).map(|&place| place as u32)
    }

    /// Brings the table up to date with the attribute that has just been added.
    #[cfg(feature = "indexes")]
    #[cold]
    fn note_place(&mut self) {
        self.places.take_if(|_| self.attributes.len() == MANY_ATTRIBUTES);
        let places = self.places.get_or_insert_default();
        let known = places.len();
        places.extend(self.attributes[known..].iter().map(|it| it.id).zip(known..));
    }

    /// Gives the element a namespace node for a prefix that it does not have yet.
    fn declare(&mut self, binding: Binding, forest: &Forest) {
        self.forget_scope();
        #[cfg(feature = "indexes")]
        if self.own.bindings().len() >= MANY_NAMESPACES {
            self.gathered.get_or_insert_default().insert(binding.prefix, binding.uri);
            return;
        }
        self.own = forest.extend(&self.own, &binding);
    }

    /// Call when the inherited namespaces change.
    #[inline]
    pub fn forget_scope(&mut self) {
        self.own_is_inherited = false;
    }
}

#[inline]
pub(super) fn is_bound(namespaces: &Namespaces, binding: &Binding) -> bool {
    match namespaces.find(&binding.prefix) {
        Some(uri) => *uri == binding.uri,
        None => binding.uri.is_empty() || (&*binding.prefix == "xml" && &*binding.uri == ns::XML),
    }
}

impl Output<'_> {
    /// What the next element inherits.
    #[inline]
    pub(super) fn inherited(scopes: &[(u32, Namespaces)]) -> &Namespaces {
        scopes.last().map_or(&NO_NAMESPACES, |scope| &scope.1)
    }

    /// `own` are the element's namespace nodes, and `inherit` says whether its children get them.
    #[inline]
    pub fn start_element(&mut self, name: &QName, own: &Namespaces, inherit: bool) -> Result<()> {
        self.begin(false)?;
        self.forest.keep(name);
        (self.tag.name, self.tag.inherit) = (name.code(), inherit);
        if !self.tag.own.is_same(own) {
            (self.tag.own, self.tag.own_is_inherited) = (own.clone(), false);
        }
        self.depth += 1;
        Ok(())
    }

    /// Whether an element has started, and has no content yet.
    #[inline]
    pub fn takes_attributes(&self) -> bool {
        self.tag.is_pending() && self.document_depth != self.depth
    }

    #[inline]
    pub fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if !self.takes_attributes() {
            return self.stray(&format_args!("the attribute {name}"), value, &|builder| builder.attribute(name, value));
        }
        self.forest.keep(name);
        self.after_atomic = false;
        let tag = &mut self.tag;
        let start = tag.values.len() as u32;
        tag.values.push_str(value);
        tag.is_qualified |= !name.uri().is_empty();
        let attribute = Pending { id: name.id(), code: name.code(), start, end: tag.values.len() as u32 };
        match tag.position(name) {
            Some(earlier) => {
                tag.attributes[earlier as usize] = attribute;
                #[cfg(feature = "schema")]
                self.forget_attribute_type(name);
            }
            None => {
                tag.attributes.push(attribute);
                #[cfg(feature = "indexes")]
                if tag.has_many_attributes() {
                    tag.note_place();
                }
            }
        }
        Ok(())
    }

    pub fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        if !self.takes_attributes() {
            return self.stray(&format_args!("the namespace {uri}"), uri, &|builder| builder.namespace(prefix, uri));
        }
        self.after_atomic = false;
        let binding = Binding::new(prefix, uri);
        let earlier = self.tag.own.find(&binding.prefix);
        #[cfg(feature = "indexes")]
        let earlier = earlier.or_else(|| self.tag.gathered.as_ref()?.get(&binding.prefix));
        let earlier = earlier.map(Atom::as_str).or((prefix == "xml").then_some(ns::XML));
        if let Some(other) = earlier.filter(|other| *other != uri) {
            return Err(err!(XTDE0430, "the prefix {prefix:?} is bound to both {other} and {uri}"));
        }
        if let Some(name) = self.forest.name(self.tag.name).filter(|name| prefix.is_empty() && name.uri().is_empty()) {
            return Err(err!(XTDE0440, "<{name}> is in no namespace, so it cannot have the default namespace {uri}"));
        }
        if earlier.is_none() {
            self.tag.declare(binding, self.forest);
        }
        Ok(())
    }

    /// An attribute or a namespace node with no start tag to go in.
    #[inline(never)]
    fn stray(
        &mut self,
        what: &dyn std::fmt::Display,
        value: &str,
        build: &dyn Fn(&mut crate::model::Builder),
    ) -> Result<()> {
        let receiver = self.build_next();
        if let Some(builder) = self.root_builder() {
            build(builder);
            self.is_used = true;
            self.end().map(|()| self.resume_passing(receiver))
        } else if self.is_loose() {
            self.loose_value(value)
        } else if self.document_depth == self.depth {
            Err(err!(XTDE0420, "{what} cannot be a child of a document node"))
        } else {
            let error = Error::new("XTDE0410", format!("{what} comes after the element's children"));
            Err(error.with_hint("write attributes and namespaces before any text or element"))
        }
    }

    pub(super) fn send_start_tag(&mut self) -> Result<()> {
        let (forest, tag) = (&**self.forest, &mut self.tag);
        let Some(mut name) = forest.name(std::mem::take(&mut tag.name)) else { return Ok(()) };
        #[cfg(feature = "indexes")]
        if tag.gathered.is_some() {
            tag.declare_gathered(forest);
        }
        let outer = Output::inherited(&self.scopes);
        let mut changed = if tag.own_is_inherited { None } else { forest.merge(outer, &tag.own) };
        tag.own_is_inherited = changed.is_none();
        if tag.is_qualified || !is_bound(changed.as_ref().unwrap_or(outer), name.binding()) {
            name = tag.fix_up(name, outer, &mut changed, forest);
        }
        if !matches!(self.target, Target::Text(_)) {
            send!(&mut self.target, |to| {
                Receiver::start_element(to, name, changed.as_ref().unwrap_or(outer))?;
                for attribute in &tag.attributes {
                    if let Some(name) = forest.name(attribute.code) {
                        Receiver::attribute(to, name, &tag.values[attribute.start as usize..attribute.end as usize])?;
                    }
                }
            });
        }
        let handed_down = if tag.inherit { changed } else { tag.passing_through(name, outer, forest) };
        tag.attributes.clear();
        tag.values.clear();
        if let Some(namespaces) = handed_down {
            self.scopes.push((self.depth, namespaces));
            tag.forget_scope();
        }
        Ok(())
    }
}

impl StartTag {
    #[cfg(feature = "indexes")]
    #[cold]
    fn declare_gathered(&mut self, forest: &Forest) {
        let gathered = self.gathered.take().into_iter().flat_map(|gathered| *gathered);
        let bindings: Vec<_> = gathered.map(|(prefix, uri)| Binding { prefix, uri }).collect();
        self.own = forest.extend_all(&self.own, &bindings);
    }

    /// What the children of an element with `inherit-namespaces="no"` still inherit from further out, if that is less
    /// than `outer`: the prefixes that the element does not have itself (XSLT 3.0 §5.7.1, rule 13).
    #[cold]
    fn passing_through(&self, element: &QName, outer: &Namespaces, forest: &Forest) -> Option<Namespaces> {
        let (mut in_own, mut stopped) = (PrefixCursor::default(), Vec::new());
        for Binding { prefix, .. } in outer.bindings() {
            let uses = |name: &QName| name.binding().prefix == *prefix;
            let mut attributes = self.attributes.iter().filter_map(|it| forest.name(it.code));
            if in_own.has(&self.own, prefix) || uses(element) || !prefix.is_empty() && attributes.any(uses) {
                stopped.push(Binding::new(prefix, ""));
            }
        }
        (!stopped.is_empty()).then(|| forest.extend_all(outer, &stopped))
    }

    /// Declares what the names need, changing a prefix where it is taken. Returns the element's name.
    fn fix_up<'f>(
        &mut self,
        element: &'f QName,
        outer: &Namespaces,
        changed: &mut Option<Namespaces>,
        forest: &'f Forest,
    ) -> &'f QName {
        self.is_qualified = false;
        let is_indexed = self.has_many_attributes() && !forest.copies_plainly.get();
        let mut listed = ListedPrefixes { forest, outer, own: &self.own, changed, used: SmallVec::new() };
        let element = settle(element, false, &mut listed, forest);
        if is_indexed {
            let mut indexed = IndexedPrefixes::from(&listed);
            settle_all(&mut self.attributes, &mut indexed, forest);
            indexed.finish(&mut listed);
        } else {
            settle_all(&mut self.attributes, &mut listed, forest);
        }
        element
    }
}

fn settle_all<'f>(attributes: &mut [Pending], prefixes: &mut impl Prefixes<'f>, forest: &'f Forest) {
    for attribute in attributes {
        if let Some(name) = forest.name(attribute.code).filter(|name| !name.uri().is_empty()) {
            attribute.code = settle(name, true, prefixes, forest).code();
        }
    }
}
