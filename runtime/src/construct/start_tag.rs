//! The start of an element while it gathers attributes and namespaces, and namespace fix-up (XSLT 3.0 §5.7.3).

use flong_atomic::{Error, Result, err};
use flong_sef::{Binding, Namespaces, QName, ns};
use smallvec::SmallVec;

use super::{Output, Target, send};
use crate::model::{Forest, Receiver};

static NO_NAMESPACES: Namespaces = Namespaces::EMPTY;

#[derive(Default)]
pub(super) struct StartTag {
    /// The code of the element's name. Zero when no start is held back.
    name: u32,
    inherit: bool,
    /// The namespace nodes given to the element. They outlast it, since the next usually has the same.
    own: Namespaces,
    /// The inherited namespaces are known to include `own`.
    own_is_inherited: bool,
    attributes: SmallVec<[Pending; 4]>,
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
    #[cfg(feature = "schema")]
    pub fn position(&self, name: &QName) -> Option<u32> {
        self.attributes.iter().position(|it| it.id == name.id()).map(|position| position as u32)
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

    #[inline]
    pub fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if !self.tag.is_pending() || self.document_depth == self.depth {
            return self.stray(&format_args!("the attribute {name}"), value, &|builder| builder.attribute(name, value));
        }
        self.forest.keep(name);
        self.after_atomic = false;
        let tag = &mut self.tag;
        let start = tag.values.len() as u32;
        tag.values.push_str(value);
        tag.is_qualified |= !name.uri().is_empty();
        let attribute = Pending { id: name.id(), code: name.code(), start, end: tag.values.len() as u32 };
        match tag.attributes.iter_mut().find(|earlier| earlier.id == attribute.id) {
            Some(earlier) => {
                *earlier = attribute;
                #[cfg(feature = "schema")]
                self.forget_attribute_type(name);
            }
            None => tag.attributes.push(attribute),
        }
        Ok(())
    }

    pub fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        if !self.tag.is_pending() || self.document_depth == self.depth {
            return self.stray(&format_args!("the namespace {uri}"), uri, &|builder| builder.namespace(prefix, uri));
        }
        self.after_atomic = false;
        if let Some(other) = self.tag.own.uri(prefix).filter(|other| *other != uri) {
            return Err(err!(XTDE0430, "the prefix {prefix:?} is bound to both {other} and {uri}"));
        }
        if let Some(name) = self.forest.name(self.tag.name).filter(|name| prefix.is_empty() && name.uri().is_empty()) {
            return Err(err!(XTDE0440, "<{name}> is in no namespace, so it cannot have the default namespace {uri}"));
        }
        self.tag.own = self.forest.extend(&self.tag.own, &Binding::new(prefix, uri));
        self.tag.forget_scope();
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
        if let Some(builder) = self.root_builder() {
            build(builder);
            self.is_used = true;
            self.end()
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
    /// What the children of an element with `inherit-namespaces="no"` still inherit from further out, if that is less
    /// than `outer`: the prefixes that the element does not have itself (XSLT 3.0 §5.7.1, rule 13).
    #[cold]
    fn passing_through(&self, element: &QName, outer: &Namespaces, forest: &Forest) -> Option<Namespaces> {
        let mut rest = None;
        for Binding { prefix, .. } in outer.bindings() {
            let uses = |name: &QName| name.binding().prefix == *prefix;
            let mut attributes = self.attributes.iter().filter_map(|it| forest.name(it.code));
            if self.own.find(prefix).is_some() || uses(element) || !prefix.is_empty() && attributes.any(uses) {
                rest = Some(forest.extend(rest.as_ref().unwrap_or(outer), &Binding::new(prefix, "")));
            }
        }
        rest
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
        // The bindings that names have used, which a later name must not change.
        let mut used: SmallVec<[&Binding; 8]> = SmallVec::new();
        let mut settle = |name: &'f QName, is_attribute: bool| {
            let scope = changed.as_ref().unwrap_or(outer);
            let prefix = &name.binding().prefix;
            let needs_prefix = is_attribute && prefix.is_empty();
            let mut name = name;
            if needs_prefix || !is_bound(scope, name.binding()) {
                let is_taken = self.own.find(prefix).is_some() || used.iter().any(|it| it.prefix == *prefix);
                if needs_prefix || (!name.uri().is_empty() && (is_taken || matches!(&**prefix, "xml" | "xmlns"))) {
                    name = renamed(name, is_attribute, scope, forest);
                }
                if !is_bound(scope, name.binding()) {
                    *changed = Some(forest.extend(scope, name.binding()));
                }
            }
            used.push(name.binding());
            name
        };
        let element = settle(element, false);
        for attribute in &mut self.attributes {
            if let Some(name) = forest.name(attribute.code).filter(|name| !name.uri().is_empty()) {
                attribute.code = settle(name, true).code();
            }
        }
        element
    }
}

/// The name with a prefix that is already bound to its namespace, or else with one that is free.
#[cold]
fn renamed<'f>(name: &'f QName, is_attribute: bool, scope: &Namespaces, forest: &'f Forest) -> &'f QName {
    let bound = scope.bindings().iter().find(|it| it.uri == name.binding().uri && !it.prefix.is_empty());
    let stem = if matches!(name.prefix(), "" | "xml" | "xmlns") { "ns".into() } else { format!("{}_", name.prefix()) };
    // Any free prefix would do. These are the ones that people know from other processors: p_0, p_1 and ns0.
    let first = usize::from(is_attribute && stem != "ns");
    let prefix = match bound {
        _ if name.uri() == ns::XML => "xml".into(),
        Some(binding) => binding.prefix.to_string(),
        None => (first..).map(|n| format!("{stem}{n}")).find(|prefix| scope.uri(prefix).is_none()).unwrap_or(stem),
    };
    let renamed = QName::new(&prefix, name.uri(), name.local());
    forest.keep(&renamed);
    forest.name(renamed.code()).unwrap_or(name)
}
