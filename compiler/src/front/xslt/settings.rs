//! The declarations that hold no code: namespace aliases, decimal formats, whitespace rules and context items.

use std::cmp::Reverse;
use std::rc::Rc;

use flong_sef::{Atom, Binding, ContextItem, ContextUse, DecimalFormat, ItemType, NameTest, Occurs, QName};

use super::load::Declaration;
use super::output::CharacterMaps;
use super::package::Package;
use super::precedence::{group, group_optionally_named, prevailing};
use super::session::Session;
use super::syntax::Kind;
use super::tree::Element;
use crate::diagnostic::Fault;

/// What the bodies of a package need from its other declarations.
#[derive(Default)]
pub(crate) struct Settings {
    /// Each literal namespace URI with its result prefix and target URI.
    pub aliases: Vec<(Atom, Binding)>,
    pub character_maps: CharacterMaps,
}

impl Settings {
    pub fn read(session: &Session, package: &Package) -> Settings {
        Settings { aliases: aliases(session, package), character_maps: CharacterMaps::read(session, package) }
    }
}

fn aliases(session: &Session, package: &Package) -> Vec<(Atom, Binding)> {
    let binding = |element: &Element, local: &str| match element.token(local)? {
        "#default" => Some(Binding::new("", element.namespaces.uri("").unwrap_or_default())),
        prefix => {
            let uri = element.namespaces.uri(prefix).filter(|_| !prefix.is_empty());
            if uri.is_none() {
                session.report(
                    element,
                    local,
                    Fault::new("XTSE0812", format!("the prefix `{prefix}` is not declared")),
                );
            }
            Some(Binding::new(prefix, uri?))
        }
    };
    let keyed = package
        .all(Kind::NamespaceAlias)
        .filter_map(|alias| Some((binding(&alias.element, "stylesheet-prefix")?.uri, alias.clone())));
    let choose = |(literal, rivals): (Atom, Vec<Rc<Declaration>>)| {
        let target = |element: &Element, _: &str| binding(element, "result-prefix").map(|binding| binding.uri);
        prevailing(session, &rivals, "result-prefix", "XTSE0810", target)?;
        Some((literal, binding(&rivals.last()?.element, "result-prefix")?))
    };
    group(keyed).into_iter().filter_map(choose).collect()
}

pub(crate) fn decimal_formats(session: &Session, package: &Package) -> Vec<(Option<QName>, DecimalFormat)> {
    let groups = group_optionally_named(session, package.all(Kind::DecimalFormat));
    groups.into_iter().map(|(name, parts)| (name, decimal_format(session, &parts))).collect()
}

fn decimal_format(session: &Session, parts: &[Rc<Declaration>]) -> DecimalFormat {
    let text = |local| prevailing(session, parts, local, "XTSE1290", |_, text| text.to_owned());
    let symbol = |local, default| text(local).and_then(|text| text.parse().ok()).unwrap_or(default);
    let default = DecimalFormat::default();
    let format = DecimalFormat {
        decimal_separator: symbol("decimal-separator", default.decimal_separator),
        grouping_separator: symbol("grouping-separator", default.grouping_separator),
        exponent_separator: symbol("exponent-separator", default.exponent_separator),
        infinity: text("infinity").unwrap_or(default.infinity),
        minus_sign: symbol("minus-sign", default.minus_sign),
        nan: text("NaN").unwrap_or(default.nan),
        percent: symbol("percent", default.percent),
        per_mille: symbol("per-mille", default.per_mille),
        zero_digit: symbol("zero-digit", default.zero_digit),
        digit: symbol("digit", default.digit),
        pattern_separator: symbol("pattern-separator", default.pattern_separator),
    };
    let DecimalFormat { decimal_separator, grouping_separator, exponent_separator, percent, per_mille, .. } = format;
    let signs = [
        decimal_separator,
        grouping_separator,
        exponent_separator,
        percent,
        per_mille,
        format.digit,
        format.pattern_separator,
    ];
    let digits = u32::from(format.zero_digit)..u32::from(format.zero_digit) + 10;
    let element = &parts[parts.len() - 1].element;
    if flong_atomic::format::zero_of(format.zero_digit) != Some(format.zero_digit) {
        session.report(
            element,
            "zero-digit",
            Fault::new("XTSE1295", format!("`{}` is not a zero digit", format.zero_digit)),
        );
    }
    let clashes = |&index: &usize| signs[..index].contains(&signs[index]) || digits.contains(&signs[index].into());
    if let Some(index) = (0..signs.len()).find(clashes) {
        session.error(element, "XTSE1300", format!("`{}` has two meanings in this decimal format", signs[index]));
    }
    format
}

/// The tests of `xsl:strip-space` and `xsl:preserve-space`, strongest first.
pub(crate) fn space_rules(session: &Session, package: &Package) -> Vec<(NameTest, bool)> {
    let mut rules: Vec<(NameTest, &Declaration)> = Vec::new();
    for declaration in package.all(Kind::StripSpace).chain(package.all(Kind::PreserveSpace)) {
        let element = &declaration.element;
        for test in session.name_tests(element, "elements", &element.scope.statics.default_element_namespace) {
            let opposes =
                |other: &Declaration| other.precedence == declaration.precedence && other.element.kind != element.kind;
            if rules.iter().any(|(other_test, other)| opposes(other) && *other_test == test) {
                let fault = Fault::new("XTSE0270", format!("the whitespace in {test} is both stripped and preserved"));
                session.report(element, "elements", fault);
            }
            rules.push((test, declaration));
        }
    }
    rules.sort_by_key(|(test, declaration)| {
        Reverse((declaration.precedence, matches!(test, NameTest::Name(_)), *test != NameTest::Any, declaration.order))
    });
    rules.into_iter().map(|(test, declaration)| (test, declaration.element.kind == Kind::StripSpace)).collect()
}

/// What an `xsl:context-item` or `xsl:global-context-item`, or the lack of one, declares.
pub(crate) fn context_item(session: &Session, element: Option<&Element>) -> ContextItem {
    let Some(element) = element else { return ContextItem::default() };
    let usage = match element.token("use") {
        Some("required") => ContextUse::Required,
        Some("absent") => ContextUse::Absent,
        _ => ContextUse::Optional,
    };
    let declared = session.declared_type(element);
    if declared.as_ref().is_some_and(|declared| declared.occurs != Occurs::One) {
        session.report(
            element,
            "as",
            Fault::new("XTSE0020", "the type of a context item can't have an occurrence indicator"),
        );
    }
    ContextItem { usage, item_type: declared.map(|declared| declared.item).filter(|item| *item != ItemType::Any) }
}

pub(crate) fn global_context_item(session: &Session, package: &Package) -> ContextItem {
    let mut seen: Vec<(ContextItem, u16)> = Vec::new();
    for declaration in package.all(Kind::GlobalContextItem) {
        let element = &declaration.element;
        let declared = context_item(session, Some(element));
        if seen.iter().any(|(other, module)| *module == element.place.module || *other != declared) {
            session.error(element, "XTSE3087", "this repeats or contradicts another xsl:global-context-item");
        }
        seen.push((declared, element.place.module));
    }
    seen.pop().map(|(declared, _)| declared).unwrap_or_default()
}
