//! Simple types and their facets. XSD 1.1 part 2 §4.

use flong_runtime::Str;
use flong_schema::{
    Definition, Enumeration, Facet, Literal, Methods, Pattern, Scope, Simple, Type, TypeId, Variety, Whitespace,
};
use flong_sef::AtomicType;

use super::site::Site;
use super::{Outcome, Reader, Sort};

impl Reader<'_> {
    pub(super) fn simple_type(&mut self, site: &Site) -> Outcome<Type> {
        let Some(child) = self.only_child(site, |_| true)? else {
            return self.fail(site, "xs:simpleType needs a restriction, a list or a union");
        };
        let constructed = |variety, whitespace| {
            Type::new(None, TypeId::ANY_SIMPLE, Definition::Simple(Simple { variety, whitespace, facets: Vec::new() }))
        };
        let mut read = match child.local() {
            "restriction" => {
                if let Some(stray) = child.children().find(|it| !it.is_facet() && !it.is("simpleType")) {
                    return self.fail(&stray, format!("xs:{} is not allowed in a simple type", stray.local()));
                }
                let base = self.constituent(&child, "base", Methods::RESTRICTION)?;
                self.restriction(base, &child)?
            }
            "list" => match self.constituent(&child, "itemType", Methods::LIST)? {
                item if self.schema.is_list(item) => return self.fail(&child, "the items of a list can't be lists"),
                item => constructed(Variety::List(item), Whitespace::Collapse),
            },
            _ => {
                let mut members = Vec::new();
                for written in child.get("memberTypes").unwrap_or("").split_ascii_whitespace() {
                    members.push(TypeId(self.reference(Sort::Type, &child, written, false)?));
                }
                members.extend(child.children().map(|inline| self.new_type(None, &inline)));
                members.iter().try_for_each(|&member| self.require_simple(member, &child, Methods::UNION))?;
                if members.is_empty() {
                    return self.fail(&child, "a union needs a member");
                }
                constructed(Variety::Union(members), Whitespace::Preserve)
            }
        };
        read.is_final_for = site.methods("final");
        Ok(read)
    }

    /// The type that an attribute names or that a child defines, if either does.
    pub(super) fn given_type(&mut self, site: &Site, local: &str) -> Outcome<Option<TypeId>> {
        match (site.get(local), self.only_child(site, |it| it.is("simpleType") || it.is("complexType"))?) {
            (Some(_), Some(_)) => {
                self.fail(site, format!("xs:{} can't have both {local} and a type of its own", site.local()))
            }
            (Some(written), None) => Ok(Some(TypeId(self.reference(Sort::Type, site, written, local == "base")?))),
            (None, inline) => Ok(inline.map(|inline| self.new_type(None, &inline))),
        }
    }

    fn constituent(&mut self, site: &Site, local: &str, method: Methods) -> Outcome<TypeId> {
        match self.given_type(site, local)? {
            Some(id) => self.require_simple(id, site, method).map(|()| id),
            None => self.fail(site, format!("xs:{} needs either {local} or a simple type of its own", site.local())),
        }
    }

    pub(super) fn require_simple(&mut self, id: TypeId, user: &Site, method: Methods) -> Outcome<()> {
        self.require_derivable(id, user, method)?;
        match self.schema[id].simple() {
            Some(_) => Ok(()),
            None => self.fail(user, format!("{} is not a simple type", self.schema.describe(id))),
        }
    }

    pub(super) fn require_derivable(&mut self, id: TypeId, user: &Site, method: Methods) -> Outcome<()> {
        self.complete(Sort::Type, id.0, Some(user))?;
        if self.schema[id].is_final_for.has(method) {
            return self
                .fail(user, format!("{} is final, and forbids this xs:{}", self.schema.describe(id), user.local()));
        }
        Ok(())
    }

    /// A simple type with the facets among the children of `site`.
    pub(super) fn restriction(&mut self, base: TypeId, site: &Site) -> Outcome<Type> {
        let Some(Simple { variety, whitespace, .. }) = self.schema[base].simple() else {
            return self.fail(site, "the base is not a simple type");
        };
        let mut simple = Simple { variety: variety.clone(), whitespace: *whitespace, facets: Vec::new() };
        let (mut patterns, mut values) = (Vec::new(), Vec::new());
        for facet in site.children().filter(Site::is_facet) {
            if !applies(facet.local(), &simple.variety) {
                return self
                    .fail(&facet, format!("xs:{} does not apply to {}", facet.local(), self.schema.describe(base)));
            } else if facet.is("assertion") {
                simple.facets.push(Facet::Assertion(self.test(&facet)?));
                continue;
            }
            let value = self.required(&facet, "value")?;
            match (facet.local(), crate::front::names::trim(value)) {
                ("pattern", _) => patterns.push(value.to_owned()),
                ("enumeration", _) => values.push(self.value(base, &facet, value, false)?),
                ("whiteSpace", word) => {
                    let known = [
                        ("preserve", Whitespace::Preserve),
                        ("replace", Whitespace::Replace),
                        ("collapse", Whitespace::Collapse),
                    ];
                    match known.into_iter().find(|it| it.0 == word && it.1 >= simple.whitespace) {
                        Some((_, whitespace)) => simple.whitespace = whitespace,
                        None => return self.fail(&facet, format!("the whitespace of this type can't be `{word}`")),
                    }
                }
                ("explicitTimezone", "optional") => {}
                ("explicitTimezone", word @ ("required" | "prohibited")) => {
                    simple.facets.push(Facet::Timezone(word == "required"))
                }
                _ => simple.facets.push(self.limit(base, &facet, value)?),
            }
        }
        if !patterns.is_empty() {
            let pattern = Pattern::new(&patterns.iter().map(String::as_str).collect::<Vec<_>>());
            simple.facets.push(Facet::Pattern(pattern.or_else(|message| self.fail(site, message))?));
        }
        simple.facets.extend((!values.is_empty()).then(|| Facet::Enumeration(Enumeration::new(values))));
        Ok(Type::new(None, base, Definition::Simple(simple)))
    }

    fn limit(&mut self, base: TypeId, facet: &Site, value: &str) -> Outcome<Facet> {
        let mut bound = |make: fn(String) -> Facet| self.value(base, facet, value, true).map(|it| make(it.0));
        let make = match facet.local() {
            "minInclusive" => return bound(Facet::MinInclusive),
            "minExclusive" => return bound(Facet::MinExclusive),
            "maxInclusive" => return bound(Facet::MaxInclusive),
            "maxExclusive" => return bound(Facet::MaxExclusive),
            "length" => Facet::Length,
            "minLength" => Facet::MinLength,
            "maxLength" => Facet::MaxLength,
            "totalDigits" => Facet::TotalDigits,
            "fractionDigits" => Facet::FractionDigits,
            local => return self.fail(facet, format!("`{value}` is not a value for xs:{local}")),
        };
        Ok(make(self.number(facet, "value")?.unwrap_or_default()))
    }

    /// Checks and normalizes a value of a simple type.
    pub(super) fn value(&mut self, id: TypeId, site: &Site, text: &str, ignores_facets: bool) -> Outcome<Literal> {
        let scope =
            Scope { namespaces: Some(site.node.namespaces()), assertions: None, is_known_valid: ignores_facets };
        match self.schema.parse(id, &Str::from(text), scope, &mut Vec::new()) {
            Ok(normalized) => Ok(site.literal(&normalized, self.schema.is_namespace_sensitive(id))),
            Err(expected) => self.fail(site, format!("{text:?} is not valid here: expected {expected}")),
        }
    }
}

fn applies(facet: &str, variety: &Variety) -> bool {
    use AtomicType::*;
    let primitive = if let Variety::Atomic(kind) = variety { Some(kind.primitive()) } else { None };
    let is_date = matches!(primitive, Some(DateTime | Date | Time | GYearMonth | GYear | GMonthDay | GDay | GMonth));
    match facet {
        "pattern" | "enumeration" | "assertion" => true,
        "whiteSpace" => !matches!(variety, Variety::Union(_)),
        "length" | "minLength" | "maxLength" => {
            matches!(variety, Variety::List(_))
                || matches!(primitive, Some(String | AnyUri | HexBinary | Base64Binary | QName | Notation))
        }
        "totalDigits" | "fractionDigits" => primitive == Some(Decimal),
        "explicitTimezone" => is_date,
        _ => is_date || matches!(primitive, Some(Decimal | Double | Float | Duration)),
    }
}
