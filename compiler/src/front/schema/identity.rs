//! Identity constraints, and the subset of XPath that they select with. XSD 1.1 part 1 §3.11.

use flong_schema::{Category, Constraint, ConstraintId, ElementId, Path, Selector};
use flong_sef::{NameTest, QName};
use foldhash::HashMap;

use super::site::Site;
use super::{Outcome, Reader, Sort, append};
use crate::front::names::{self, trim};

/// References to constraints, which wait until every element has been read.
#[derive(Default)]
pub(super) struct Pending {
    by_name: HashMap<QName, ConstraintId>,
    /// Each `xs:keyref`, with its `refer`.
    references: Vec<(ConstraintId, Site)>,
    /// Each use of a constraint by `ref`.
    uses: Vec<(ElementId, Site)>,
}

impl Reader<'_> {
    pub(super) fn constraint(&mut self, element: ElementId, site: Site) -> Outcome<()> {
        if site.get("ref").is_some() {
            self.identities.uses.push((element, site));
            return Ok(());
        }
        let name = self.name(&site, &site.document.target)?;
        let fields =
            site.children().filter(|it| it.is("field")).map(|it| self.selector(&it)).collect::<Outcome<Vec<_>>>()?;
        let Some(selector) = self.only_child(&site, |it| it.is("selector"))?.filter(|_| !fields.is_empty()) else {
            return self.fail(&site, format!("xs:{} needs a selector and a field", site.local()));
        };
        let category = if site.is("key") { Category::Key } else { Category::Unique };
        let constraint = Constraint { name: name.clone(), category, selector: self.selector(&selector)?, fields };
        let id = ConstraintId(append(&mut self.schema.constraints, constraint) as u32);
        if self.identities.by_name.insert(name.clone(), id).is_some() {
            return self.fail(&site, format!("the identity constraint {} is defined twice", name.local()));
        }
        self.schema.elements[element.0 as usize].constraints.push(id);
        self.identities.references.extend(site.is("keyref").then_some((id, site)));
        Ok(())
    }

    pub(super) fn resolve_constraints(&mut self) {
        // A constraint may be missing only because its element is at fault.
        if self.has_errors() {
            return;
        }
        let references = std::mem::take(&mut self.identities.references);
        for (id, site) in &references {
            let Ok(key) = self.constraint_in(site, "refer") else { continue };
            let is_reference =
                matches!(self.schema[key].category, Category::Reference(_)) || references.iter().any(|it| it.0 == key);
            if is_reference || self.schema[key].fields.len() != self.schema[*id].fields.len() {
                self.fail::<()>(site, "xs:keyref must refer to a key with as many fields as it has").ok();
            }
            self.schema.constraints[id.0 as usize].category = Category::Reference(key);
        }
        for (element, site) in std::mem::take(&mut self.identities.uses) {
            let found = self.constraint_in(&site, "ref");
            self.schema.elements[element.0 as usize].constraints.extend(found.ok());
        }
    }

    fn constraint_in(&mut self, site: &Site, local: &str) -> Outcome<ConstraintId> {
        let written = self.required(site, local)?;
        let name = self.qname(site, written)?;
        match self.identities.by_name.get(&name) {
            Some(&id) => Ok(id),
            None => self.reference(Sort::Constraint, site, written, false).map(ConstraintId),
        }
    }

    fn selector(&mut self, site: &Site) -> Outcome<Selector> {
        let text = trim(self.required(site, "xpath")?);
        match text.split('|').map(|written| path(site, written)).collect() {
            Some(paths) => Ok(Selector { text: text.into(), paths }),
            None => self
                .fail(site, format!("`{text}` is not a path that xs:{} allows, with declared prefixes", site.local())),
        }
    }
}

fn path(site: &Site, written: &str) -> Option<Path> {
    let deep = trim(written).strip_prefix('.').and_then(|rest| trim(rest).strip_prefix("//"));
    let mut path = Path { is_deep: deep.is_some(), ..Path::default() };
    let test = |text: &str, default| -> Option<NameTest> {
        names::resolve_test(trim(text), site.node.namespaces(), default).ok()
    };
    for step in deep.unwrap_or(written).split('/').map(trim) {
        let (axis, name) =
            step.split_once("::").or(step.strip_prefix('@').map(|it| ("attribute", it))).unwrap_or(("child", step));
        match trim(axis) {
            _ if path.attribute.is_some() => return None,
            _ if step == "." => {}
            "child" => path.elements.push(test(name, site.xpath_default_namespace())?),
            "attribute" if site.is("field") => path.attribute = Some(test(name, "")?),
            _ => return None,
        }
    }
    Some(path)
}
