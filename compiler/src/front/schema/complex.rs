//! Complex types, model groups and wildcards. XSD 1.1 part 1 §3.4, §3.7 to §3.10.

use flong_schema::{
    Attributes, Complex, Compositor, Content, Definition, Group, GroupId, Methods, Particle, Process, Term, Type,
    TypeId, Wildcard,
};
use flong_sef::Atom;

use super::site::{Site, is_true};
use super::{Outcome, Reader, Sort, append};

fn is_particle(site: &Site) -> bool {
    matches!(site.local(), "group" | "all" | "choice" | "sequence")
}

impl Reader<'_> {
    pub(super) fn complex_type(&mut self, site: &Site) -> Outcome<Type> {
        let wrapper = site.children().find(|it| it.is("simpleContent") || it.is("complexContent"));
        let (body, base) = match &wrapper {
            None => (site.clone(), TypeId::ANY),
            Some(wrapper) => {
                self.only_child(site, |_| true)?;
                let Some(body) = self.only_child(wrapper, |_| true)? else {
                    return self.fail(wrapper, format!("xs:{} needs a restriction or an extension", wrapper.local()));
                };
                let written = self.required(&body, "base")?;
                let base = TypeId(self.reference(Sort::Type, &body, written, true)?);
                (body, base)
            }
        };
        let is_extension = body.is("extension");
        self.require_derivable(base, &body, if is_extension { Methods::EXTENSION } else { Methods::RESTRICTION })?;
        let inherited = self.schema[base].complex().cloned();
        let (content, is_mixed) = match (&wrapper, &inherited) {
            (Some(wrapper), _) if wrapper.is("simpleContent") => {
                (Content::Simple(self.simple_content(base, &body)?), false)
            }
            (_, None) => return self.fail(&body, "complex content can't be derived from a simple type"),
            (_, Some(inherited)) => {
                let is_mixed = is_true(wrapper.as_ref().and_then(|it| it.get("mixed")).or(site.get("mixed")));
                self.complex_content(&body, is_mixed, is_extension.then_some(inherited))?
            }
        };
        let Complex { attributes, mut assertions, .. } = inherited.unwrap_or_default();
        let attributes = self.derived_attributes(site, &body, attributes)?;
        for assertion in body.children().filter(|it| it.is("assert")) {
            assertions.push(self.test(&assertion)?);
        }
        let mut read =
            Type::new(None, base, Definition::Complex(Complex::new(content, is_mixed, attributes, assertions)));
        (read.is_extension, read.is_abstract) = (is_extension, is_true(site.get("abstract")));
        (read.blocks, read.is_final_for) = (site.methods("block"), site.methods("final"));
        Ok(read)
    }

    fn simple_content(&mut self, base: TypeId, body: &Site) -> Outcome<TypeId> {
        if let Some(stray) = body.children().find(is_particle) {
            return self.fail(&stray, "simple content can't have elements");
        }
        let inline = self.only_child(body, |it| it.is("simpleType"))?.map(|inline| self.new_type(None, &inline));
        let is_complex = self.schema[base].complex().is_some();
        match (inline.or(self.schema.text_type(base)), body.is("extension")) {
            (Some(text), true) => Ok(text),
            (Some(text), false) if is_complex => {
                self.require_simple(text, body, Methods::NONE)?;
                let restricted = self.restriction(text, body)?;
                Ok(TypeId(append(&mut self.schema.types, restricted) as u32))
            }
            _ => self.fail(body, format!("{} is not a complex type with simple content", self.schema.describe(base))),
        }
    }

    /// The content, and whether it is mixed.
    fn complex_content(&mut self, body: &Site, is_mixed: bool, extended: Option<&Complex>) -> Outcome<(Content, bool)> {
        if let Some(stray) = body.children().find(|it| it.is_facet() || it.is("simpleType")) {
            return self.fail(&stray, format!("xs:{} is not allowed in complex content", stray.local()));
        }
        let own = match self.only_child(body, is_particle)? {
            Some(site) => self.particle(&site)?.filter(|it| !self.is_pointless(it)),
            None => None,
        };
        let Some(base) = extended else { return Ok((own.map_or(Content::Empty, Content::Elements), is_mixed)) };
        let particle = match (&base.content, own) {
            (content, None) => {
                return Ok((content.clone(), base.is_mixed || is_mixed && matches!(content, Content::Empty)));
            }
            (Content::Empty, Some(own)) if !base.is_mixed || is_mixed => own,
            (Content::Elements(first), Some(own)) if base.is_mixed == is_mixed => {
                let unordered = |particle: &Particle| match particle.term {
                    Term::Group(id) if self.schema[id].compositor == Compositor::All => {
                        Some(&self.schema[id].particles[..])
                    }
                    _ => None,
                };
                let (min, compositor, particles) = match (unordered(first), unordered(&own)) {
                    (None, None) => (1, Compositor::Sequence, vec![first.clone(), own]),
                    (Some(first), Some(second)) => (own.min, Compositor::All, [first, second].concat()),
                    _ => return self.fail(body, "xs:all can extend, and be extended by, only xs:all"),
                };
                Particle { min, max: 1, term: Term::Group(self.new_group(compositor, particles)) }
            }
            (Content::Simple(_), _) => return self.fail(body, "simple content can't be extended with elements"),
            _ => return self.fail(body, "an extension must be mixed if its base is, and only then"),
        };
        Ok((Content::Elements(particle), is_mixed))
    }

    /// Whether it stands for no content at all.
    fn is_pointless(&self, particle: &Particle) -> bool {
        matches!(particle.term, Term::Group(id) if self.schema[id].particles.is_empty()
            && (particle.min == 0 || self.schema[id].compositor != Compositor::Choice))
    }

    fn derived_attributes(&mut self, site: &Site, body: &Site, mut inherited: Attributes) -> Outcome<Attributes> {
        let (mut own, prohibited) = self.attributes(body)?;
        if let Some(written) = site.document.root.attribute("", "defaultAttributes")
            && site.get("defaultAttributesApply").is_none_or(|value| is_true(Some(value)))
        {
            let root = Site { node: site.document.root.clone(), ..site.clone() };
            self.add_attribute_group(&mut own, &root, written)?;
        }
        if body.is("extension") {
            own.declared.into_iter().try_for_each(|attribute| self.add_attribute(&mut inherited, attribute, body))?;
            inherited.wildcard = match (own.wildcard, inherited.wildcard) {
                (Some(own), Some(other)) => Some(combined(*own, &other, true)),
                (own, other) => own.or(other),
            };
            return Ok(inherited);
        }
        inherited
            .declared
            .retain(|it| !prohibited.contains(&it.name) && own.declared.iter().all(|own| own.name != it.name));
        own.declared.splice(..0, inherited.declared);
        Ok(own)
    }

    pub(super) fn named_group(&mut self, site: &Site) -> Outcome<GroupId> {
        match self.only_child(site, |_| true)? {
            Some(child) => self.group(&child),
            None => self.fail(site, "xs:group needs a sequence, a choice or an all"),
        }
    }

    fn new_group(&mut self, compositor: Compositor, particles: Vec<Particle>) -> GroupId {
        GroupId(append(&mut self.schema.groups, Group { compositor, particles }) as u32)
    }

    fn group(&mut self, site: &Site) -> Outcome<GroupId> {
        let compositor = match site.local() {
            "sequence" => Compositor::Sequence,
            "choice" => Compositor::Choice,
            _ => Compositor::All,
        };
        let mut particles = Vec::new();
        for child in site.children() {
            let Some(particle) = flong_sef::with_stack(|| self.particle(&child))? else { continue };
            let inner = if let Term::Group(id) = particle.term { Some(&self.schema[id]) } else { None };
            match (compositor, inner.map(|inner| inner.compositor)) {
                (Compositor::All, Some(Compositor::All)) => {
                    particles.extend(inner.into_iter().flat_map(|it| it.particles.clone()))
                }
                (Compositor::All, Some(_)) | (_, Some(Compositor::All)) => {
                    return self.fail(&child, "xs:all can't be combined with a sequence or a choice");
                }
                _ => particles.push(particle),
            }
        }
        Ok(self.new_group(compositor, particles))
    }

    /// `None` if it may not occur at all.
    fn particle(&mut self, site: &Site) -> Outcome<Option<Particle>> {
        let min = self.number(site, "minOccurs")?.unwrap_or(1);
        let is_unbounded = site.token("maxOccurs") == Some("unbounded");
        let max = if is_unbounded { u64::MAX } else { self.number(site, "maxOccurs")?.unwrap_or(1) };
        if min > max {
            return self.fail(site, "minOccurs is greater than maxOccurs");
        } else if max == 0 {
            return Ok(None);
        }
        let term = match site.local() {
            "element" => Term::Element(self.local_element(site)?),
            "any" => Term::Wildcard(self.wildcard(site)?),
            "group" => {
                let written = self.required(site, "ref")?;
                let index = self.reference(Sort::Group, site, written, true)?;
                Term::Group(self.schema.named_groups[index as usize].1)
            }
            _ => Term::Group(self.group(site)?),
        };
        if max > 1 && matches!(term, Term::Group(id) if self.schema[id].compositor == Compositor::All) {
            return self.fail(site, "xs:all can't be repeated");
        }
        let [min, max] = [min, max].map(|bound| u32::try_from(bound).unwrap_or(Particle::UNBOUNDED));
        Ok(Some(Particle { min, max, term }))
    }

    pub(super) fn wildcard(&mut self, site: &Site) -> Outcome<Box<Wildcard>> {
        let mut wildcard = Wildcard::any(match site.token("processContents") {
            Some("lax") => Process::Lax,
            Some("skip") => Process::Skip,
            _ => Process::Strict,
        });
        let listed = match (site.token("namespace"), site.token("notNamespace")) {
            (Some(_), Some(_)) => return self.fail(site, "namespace and notNamespace can't be used together"),
            (None | Some("##any"), None) => "",
            (Some("##other"), _) => "##targetNamespace ##local",
            (None, Some(listed)) => listed,
            (Some(listed), _) => {
                wildcard.is_negated = false;
                listed
            }
        };
        for word in listed.split_ascii_whitespace() {
            let uri = Atom::new(match word {
                "##targetNamespace" => &site.document.target,
                "##local" => "",
                uri => uri,
            });
            if !wildcard.namespaces.contains(&uri) {
                wildcard.namespaces.push(uri);
            }
        }
        for word in site.get("notQName").unwrap_or("").split_ascii_whitespace() {
            if word.starts_with("##") {
                return self.fail(site, format!("`{word}` is not supported"));
            }
            wildcard.excluded_names.push(self.qname(site, word)?);
        }
        Ok(Box::new(wildcard))
    }
}

/// The union or the intersection of two wildcards, which processes as the first does. XSD 1.1 part 1 §3.10.6.
pub(super) fn combined(first: Wildcard, second: &Wildcard, is_union: bool) -> Box<Wildcard> {
    let combine = |a: bool, b: bool| if is_union { a || b } else { a && b };
    let is_negated = combine(first.is_negated, second.is_negated);
    let allows = |wildcard: &Wildcard, uri: &Atom| wildcard.namespaces.contains(uri) != wildcard.is_negated;
    let mentioned = first.namespaces.iter().chain(second.namespaces.iter().filter(|it| !first.namespaces.contains(it)));
    let namespaces = mentioned.filter(|uri| combine(allows(&first, uri), allows(second, uri)) != is_negated).cloned();
    let excluded = first.excluded_names.iter().chain(&second.excluded_names);
    let excluded_names = excluded.filter(|name| !combine(first.allows(name), second.allows(name))).cloned().collect();
    Box::new(Wildcard { is_negated, namespaces: namespaces.collect(), excluded_names, process: first.process })
}
