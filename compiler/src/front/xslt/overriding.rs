//! Whether an overriding component has a signature compatible with the one it overrides (XSLT 3.0 §3.5.3.3).

use flong_sef::{AtomicType, ItemType, NodeKind, NodeTest, Occurs, SequenceType};

use super::package::{Sort, Symbol};
use super::session::Session;
use super::syntax::Kind;
use super::tree::Element;
use crate::diagnostic::Fault;

pub(crate) fn check_compatible(session: &Session, symbol: &Symbol, new: &Element, old: &Element) {
    let difference = match symbol.sort {
        Sort::Function => function(session, new, old),
        Sort::Template => template(session, new, old),
        Sort::Variable => {
            (!identical(&variable_type(session, new), &variable_type(session, old))).then_some("its type")
        }
        _ => (old.is_set("streamable") && !new.is_set("streamable")).then_some("not being streamable"),
    };
    if let Some(difference) = difference {
        let message = format!("the {symbol} differs from the one that it overrides in {difference}");
        session.report(
            new,
            "name",
            Fault::new("XTSE3070", message).hint(format!("that is at {}", session.describe(old))),
        );
    }
}

fn identical(a: &SequenceType, b: &SequenceType) -> bool {
    a.is_subtype_of(b) && b.is_subtype_of(a)
}

fn same_type(session: &Session, a: &Element, b: &Element) -> bool {
    let [a, b] = [a, b].map(|element| session.declared_type(element).unwrap_or(SequenceType::ANY));
    identical(&a, &b)
}

fn variable_type(session: &Session, element: &Element) -> SequenceType {
    session.declared_type(element).unwrap_or(match element {
        _ if element.has("select")
            || element.kind == Kind::Param
            || element.token("visibility") == Some("abstract") =>
        {
            SequenceType::ANY
        }
        _ if element.children.is_empty() => SequenceType::atomic(AtomicType::String, Occurs::One),
        _ => SequenceType::one(ItemType::Node(NodeTest::of_kind(NodeKind::Document))),
    })
}

fn function(session: &Session, new: &Element, old: &Element) -> Option<&'static str> {
    let new_each_time = |element: &Element| element.token("new-each-time").map_or(Some(true), super::tree::boolean);
    let streamability = old.token("streamability").filter(|&category| category != "unclassified");
    if !new.all(Kind::Param).zip(old.all(Kind::Param)).all(|(new, old)| same_type(session, new, old)) {
        Some("the type of a parameter")
    } else if !same_type(session, new, old) {
        Some("its result type")
    } else if new_each_time(new) != new_each_time(old) {
        Some("new-each-time")
    } else {
        (streamability.is_some() && new.token("streamability") != streamability).then_some("its streamability")
    }
}

fn template(session: &Session, new: &Element, old: &Element) -> Option<&'static str> {
    let twin = |param: &Element, template| {
        Element::all(template, Kind::Param).find(|other| session.name(other) == session.name(param))
    };
    let is_kept = |param: &Element| match twin(param, new) {
        None => param.is_set("tunnel"),
        Some(twin) => {
            twin.is_set("tunnel") == param.is_set("tunnel")
                && same_type(session, twin, param)
                && (param.is_set("tunnel") || twin.is_set("required") == param.is_set("required"))
        }
    };
    let [new_context, old_context] = [new, old].map(|template| {
        let declared = super::settings::context_item(session, template.first(Kind::ContextItem));
        (declared.usage, SequenceType::one(declared.item_type.unwrap_or(ItemType::Any)))
    });
    if !same_type(session, new, old) {
        Some("its result type")
    } else if !old.all(Kind::Param).all(is_kept) {
        Some("a parameter")
    } else if new.all(Kind::Param).any(|param| param.is_set("required") && twin(param, old).is_none()) {
        Some("requiring a further parameter")
    } else {
        (new_context.0 != old_context.0 || !identical(&new_context.1, &old_context.1)).then_some("its context item")
    }
}
