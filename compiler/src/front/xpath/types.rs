//! Lowers sequence types, kind tests and the targets of casts.

use flong_sef::{
    AtomicType, Cast, Expr, ItemType, Kind, NameTest, NodeKind, NodeTest, Occurs, QName, SequenceType, Signature, ns,
};

use super::parser::{self, Pair, Rule, next, span, unquote};
use super::{Lowering, Result, syntax_error};
use crate::diagnostic::Fault;
use crate::front::names;

impl Lowering<'_> {
    /// A whole sequence type, as in an `as` attribute.
    pub fn sequence_type(mut self, text: &str) -> Result<SequenceType> {
        self.sequence_type_of(next(&mut parser::parse(Rule::whole_sequence_type, text)?))
    }

    pub(super) fn sequence_type_of(&mut self, pair: Pair) -> Result<SequenceType> {
        let depth = self.depth;
        // The code that compares and prints types recurses freely.
        self.descend(20, &pair)?;
        let mut parts = pair.into_inner();
        let first = next(&mut parts);
        let result = if first.as_rule() == Rule::empty_sequence {
            SequenceType::EMPTY
        } else {
            let occurs = match parts.next().map(|indicator| indicator.as_str()) {
                None => Occurs::One,
                Some("?") => Occurs::Optional,
                Some("+") => Occurs::OneOrMore,
                Some(_) => Occurs::Any,
            };
            SequenceType::new(self.item_type(first)?, occurs)
        };
        self.depth = depth;
        Ok(result)
    }

    fn item_type(&mut self, pair: Pair) -> Result<ItemType> {
        let rule = pair.as_rule();
        match rule {
            Rule::name => {
                let defined = self.defined_type(&self.type_name(&pair)?);
                return defined.map_or_else(|| self.atomic_type(&pair).map(ItemType::Atomic), Ok);
            }
            Rule::kind_test => return self.kind_test(pair).map(ItemType::Node),
            _ => {}
        }
        let mut parts = pair.into_inner();
        Ok(match (rule, parts.is_empty()) {
            (Rule::map_test, true) => ItemType::any_map(),
            (Rule::map_test, false) => {
                let key = self.atomic_type(&next(&mut parts))?;
                ItemType::Map(key, Box::new(self.sequence_type_of(next(&mut parts))?))
            }
            (Rule::array_test, true) => ItemType::any_array(),
            (Rule::array_test, false) => ItemType::Array(Box::new(self.sequence_type_of(next(&mut parts))?)),
            (Rule::function_test, _) => {
                let mut params = parts.map(|part| self.sequence_type_of(part)).collect::<Result<Vec<_>>>()?;
                ItemType::Function(params.pop().map(|result| Box::new(Signature { params, result })))
            }
            _ => ItemType::Any,
        })
    }

    pub(super) fn type_name(&self, pair: &Pair) -> Result<QName> {
        self.name(pair, &self.statics.default_element_namespace)
    }

    fn atomic_type(&self, pair: &Pair) -> Result<AtomicType> {
        let name = self.type_name(pair)?;
        // The keys of a map keep only their built-in types.
        if let Some(flong_sef::TypeSort::Atomic(base)) = self.defined_sort(&name) {
            return Ok(base);
        }
        builtin_atomic(&name).ok_or_else(|| {
            let fault = Fault::new("XPST0051", format!("there is no atomic type {name}")).at(span(pair));
            match name.local() {
                local @ ("item" | "node" | "element" | "attribute" | "text") => {
                    fault.hint(format!("did you mean {local}()?"))
                }
                local if AtomicType::from_name(local).is_some() => fault.hint(format!("did you mean xs:{local}?")),
                _ => fault,
            }
        })
    }

    /// `cast as`, or else `castable as`.
    pub(super) fn cast(&self, value: Expr, target: &Pair, optional: bool, is_test: bool) -> Result<Kind> {
        let name = self.type_name(target)?;
        if self.is_defined_simple(&name) {
            return Ok(self.defined_cast(if is_test { "castable" } else { "cast" }, value, name, optional));
        }
        let (to, list) = cast_target(&name).map_err(|fault| fault.at(span(target)))?;
        let cast = Box::new(Cast { value, to, list, optional, statics: self.statics.clone() });
        Ok(if is_test { Kind::Castable(cast) } else { Kind::Cast(cast) })
    }

    pub(super) fn kind_test(&self, pair: Pair) -> Result<NodeTest> {
        let malformed = syntax_error("this is not a valid kind test", &pair);
        let mut parts = pair.into_inner();
        let keyword = next(&mut parts).as_str();
        let kind = NodeKind::ALL.into_iter().find(|kind| kind.name() == keyword);
        let Some(argument) = parts.next() else {
            return if keyword == "node" { Ok(NodeTest::Any) } else { kind.map(NodeTest::of_kind).ok_or(malformed) };
        };
        let (annotation, nillable) = (parts.next(), parts.next().is_some());
        match (kind, argument.as_rule(), annotation) {
            (Some(NodeKind::Attribute), ..) if nillable => Err(malformed),
            (Some(kind @ (NodeKind::Element | NodeKind::Attribute)), Rule::name | Rule::any_name, annotation) => {
                let default =
                    if kind == NodeKind::Element { self.statics.default_element_namespace.as_str() } else { "" };
                let name = self.name_test(&argument, default)?;
                let Some(annotation) = annotation else { return Ok(NodeTest::Kind(kind, name)) };
                if let Some(test) = self.typed_test(kind, &name, &annotation, nillable)? {
                    return Ok(test);
                }
                let annotation = self.annotation(&annotation)?;
                if nillable && annotation.is(ns::XS, "anyType") {
                    return Ok(NodeTest::Kind(kind, name));
                }
                Ok(NodeTest::Annotated(Box::new((kind, name, annotation))))
            }
            (Some(NodeKind::Document), Rule::kind_test, None)
                if argument.as_str().trim_start_matches("schema-").starts_with("element") =>
            {
                Ok(NodeTest::Document(Box::new(self.kind_test(argument)?)))
            }
            (Some(kind @ NodeKind::ProcessingInstruction), Rule::name, None) if names::is_ncname(argument.as_str()) => {
                Ok(NodeTest::Kind(kind, NameTest::Name(QName::local_only(argument.as_str()))))
            }
            (Some(kind @ NodeKind::ProcessingInstruction), Rule::string, None) => {
                let target = names::collapse(&unquote(argument.as_str()));
                if !names::is_ncname(&target) {
                    let message = format!("`{target}` can't be the name of a processing instruction");
                    return Err(Fault::new("XPTY0004", message).at(span(&argument)));
                }
                Ok(NodeTest::Kind(kind, NameTest::Name(QName::local_only(&target))))
            }
            (None, Rule::name, None) if keyword != "node" => self.declared_test(
                if keyword == "schema-element" { NodeKind::Element } else { NodeKind::Attribute },
                &argument,
            ),
            _ => Err(malformed),
        }
    }

    fn annotation(&self, pair: &Pair) -> Result<QName> {
        let name = self.type_name(pair)?;
        let other = name.uri() == ns::XS && matches!(name.local(), "anyType" | "anySimpleType" | "untyped");
        if other || builtin_atomic(&name).is_some() || cast_target(&name).is_ok() {
            return Ok(name);
        }
        Err(Fault::new("XPST0008", format!("there is no type {name}")).at(span(pair)))
    }
}

fn builtin_atomic(name: &QName) -> Option<AtomicType> {
    AtomicType::from_name(name.local()).filter(|_| name.uri() == ns::XS)
}

/// The type that a cast to `name` makes, and whether it makes a list of them.
pub(super) fn cast_target(name: &QName) -> Result<(AtomicType, bool)> {
    match (name.uri() == ns::XS, name.local()) {
        (true, "anyAtomicType" | "anySimpleType" | "NOTATION") => {
            Err(Fault::new("XPST0080", format!("nothing can be cast to the abstract type {name}")))
        }
        (true, "NMTOKENS") => Ok((AtomicType::NmToken, true)),
        (true, "IDREFS") => Ok((AtomicType::IdRef, true)),
        (true, "ENTITIES") => Ok((AtomicType::Entity, true)),
        _ => match builtin_atomic(name) {
            Some(atomic) => Ok((atomic, false)),
            None => Err(Fault::new("XQST0052", format!("there is no simple type {name}"))),
        },
    }
}
