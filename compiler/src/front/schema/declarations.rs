//! Element and attribute declarations, and attribute groups. XSD 1.1 part 1 §3.2, §3.3, §3.5 and §3.6.

use flong_schema::{Attribute, Attributes, Element, ElementId, Methods, Preset, TypeId};
use flong_sef::{AtomicType, QName};

use super::complex::combined;
use super::site::{Site, is_true};
use super::{Outcome, Reader, Sort};

impl Reader<'_> {
    /// The name of a local declaration, whose form has the default in the attribute `default` of `xs:schema`.
    fn local_name(&mut self, site: &Site, default: &str) -> Outcome<QName> {
        let form = site.get("form").or(site.document.root.attribute("", default)).map(crate::front::names::trim);
        let own = if form == Some("qualified") { &site.document.target } else { "" };
        self.name(site, site.token("targetNamespace").unwrap_or(own))
    }

    /// The `ref` attribute, beside which there may be nothing that belongs to a declaration.
    fn reference_in<'s>(&mut self, site: &'s Site) -> Outcome<Option<&'s str>> {
        match (site.get("ref"), ["name", "type", "form", "nillable"].into_iter().find(|it| site.get(it).is_some())) {
            (Some(_), Some(other)) => self.fail(site, format!("ref and {other} can't be used together")),
            (written, _) => Ok(written),
        }
    }

    pub(super) fn local_element(&mut self, site: &Site) -> Outcome<ElementId> {
        if let Some(written) = self.reference_in(site)? {
            return self.reference(Sort::Element, site, written, false).map(ElementId);
        }
        let name = self.local_name(site, "elementFormDefault")?;
        Ok(self.new_element(Element::new(name, false), site))
    }

    pub(super) fn element(&mut self, id: ElementId, site: &Site) -> Outcome<()> {
        let mut element = self.schema[id].clone();
        for written in site.get("substitutionGroup").unwrap_or("").split_ascii_whitespace() {
            let head = self.reference(Sort::Element, site, written, false)?;
            self.complete(Sort::Element, head, Some(site))?;
            element.heads.push(ElementId(head));
        }
        let given = self.given_type(site, "type")?;
        element.of_type = given.or(element.heads.first().map(|&head| self.schema[head].of_type)).unwrap_or(TypeId::ANY);
        self.complete(Sort::Type, element.of_type.0, Some(site))?;
        for &head in &element.heads {
            let Element { name, of_type, is_final_for, .. } = &self.schema[head];
            if !self.schema.derives(element.of_type, *of_type, *is_final_for) {
                return self.fail(site, format!("its type can't stand for that of {}", name.local()));
            }
        }
        for alternative in site.children().filter(|it| it.is("alternative")) {
            let test = alternative.get("test").map(|_| self.test(&alternative)).transpose()?;
            let Some(selected) = self.given_type(&alternative, "type")? else {
                return self.fail(&alternative, "xs:alternative needs a type");
            };
            self.complete(Sort::Type, selected.0, Some(&alternative))?;
            if selected != TypeId::of(AtomicType::Error)
                && !self.schema.derives(selected, element.of_type, Methods::NONE)
            {
                return self.fail(&alternative, "its type is not derived from that of the element");
            }
            element.alternatives.push((test, selected));
        }
        element.preset = self.preset(site, element.of_type)?;
        (element.is_nillable, element.is_abstract) = (is_true(site.get("nillable")), is_true(site.get("abstract")));
        (element.blocks, element.is_final_for) = (site.methods("block"), site.methods("final"));
        self.schema.elements[id.0 as usize] = element;
        let mut constraints = site.children().filter(|it| matches!(it.local(), "unique" | "key" | "keyref"));
        constraints.try_for_each(|constraint| self.constraint(id, constraint))
    }

    fn preset(&mut self, site: &Site, id: TypeId) -> Outcome<Option<Box<Preset>>> {
        let (text, is_fixed) = match (site.get("default"), site.get("fixed")) {
            (None, None) => return Ok(None),
            (Some(_), Some(_)) => return self.fail(site, "default and fixed can't be used together"),
            (default, fixed) => (default.or(fixed).unwrap_or_default(), fixed.is_some()),
        };
        let value = match self.schema.text_type(id) {
            Some(simple) => self.value(simple, site, text, false)?,
            None if self.schema[id].complex().is_some_and(|it| it.is_mixed) => site.literal(text, false),
            None => return self.fail(site, "an element that has no text can't have a default or a fixed value"),
        };
        Ok(Some(Box::new(Preset { is_fixed, value })))
    }

    pub(super) fn attribute_declaration(&mut self, name: QName, site: &Site) -> Outcome<Attribute> {
        if is_true(site.get("inheritable")) {
            return self.fail(site, "inheritable attributes are not supported");
        }
        let of_type = self.given_type(site, "type")?.unwrap_or(TypeId::ANY_SIMPLE);
        self.require_simple(of_type, site, Methods::NONE)?;
        Ok(Attribute { name, of_type, is_required: false, preset: self.preset(site, of_type)? })
    }

    fn attribute_use(&mut self, site: &Site) -> Outcome<Attribute> {
        let mut attribute = match self.reference_in(site)? {
            Some(written) => {
                let index = self.reference(Sort::Attribute, site, written, false)?;
                let global = self.schema.attributes[index as usize].clone();
                Attribute { preset: self.preset(site, global.of_type)?.or(global.preset), ..global }
            }
            None => {
                let name = self.local_name(site, "attributeFormDefault")?;
                self.attribute_declaration(name, site)?
            }
        };
        attribute.is_required = site.token("use") == Some("required");
        if attribute.is_required && site.get("default").is_some() {
            return self.fail(site, "a required attribute can't have a default");
        }
        Ok(attribute)
    }

    /// The attributes among the children of `site`, and the names of those that are prohibited.
    pub(super) fn attributes(&mut self, site: &Site) -> Outcome<(Attributes, Vec<QName>)> {
        let (mut all, mut prohibited) = (Attributes::default(), Vec::new());
        all.wildcard = self.only_child(site, |it| it.is("anyAttribute"))?.map(|it| self.wildcard(&it)).transpose()?;
        for child in site.children() {
            match child.local() {
                "attribute" if child.token("use") == Some("prohibited") => {
                    prohibited.push(self.attribute_use(&child)?.name)
                }
                "attribute" => {
                    let attribute = self.attribute_use(&child)?;
                    self.add_attribute(&mut all, attribute, &child)?;
                }
                "attributeGroup" => {
                    let written = self.required(&child, "ref")?;
                    self.add_attribute_group(&mut all, &child, written)?;
                }
                _ => {}
            }
        }
        Ok((all, prohibited))
    }

    pub(super) fn add_attribute_group(&mut self, all: &mut Attributes, site: &Site, written: &str) -> Outcome<()> {
        let index = self.reference(Sort::AttributeGroup, site, written, true)?;
        let group = self.schema.attribute_groups[index as usize].1.clone();
        all.wildcard = match (all.wildcard.take(), group.wildcard) {
            (Some(first), Some(second)) => Some(combined(*first, &second, false)),
            (first, second) => first.or(second),
        };
        group.declared.into_iter().try_for_each(|attribute| self.add_attribute(all, attribute, site))
    }

    /// The same attribute may come by several groups.
    pub(super) fn add_attribute(&mut self, all: &mut Attributes, attribute: Attribute, site: &Site) -> Outcome<()> {
        match all.declared.iter().find(|it| it.name == attribute.name) {
            None => all.declared.push(attribute),
            Some(same) if same.of_type == attribute.of_type && !site.is("attribute") => {}
            Some(_) => return self.fail(site, format!("the attribute {} is declared twice", attribute.name.local())),
        }
        Ok(())
    }
}
