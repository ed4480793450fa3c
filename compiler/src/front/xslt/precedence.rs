//! Groups the declarations that share a name, and settles between them by import precedence (XSLT 3.0 §3.11).

use std::fmt;
use std::rc::Rc;

use flong_sef::QName;
use foldhash::HashMap;

use super::load::Declaration;
use super::session::Session;
use super::tree::Element;
use crate::diagnostic::Fault;

/// Groups declarations by key, in order of first appearance. Each group ascends by precedence, then by position.
pub(crate) fn group<K: Clone + Eq + std::hash::Hash>(
    declarations: impl IntoIterator<Item = (K, Rc<Declaration>)>,
) -> Vec<(K, Vec<Rc<Declaration>>)> {
    let mut groups: Vec<(K, Vec<Rc<Declaration>>)> = Vec::new();
    let mut indices = HashMap::default();
    for (key, declaration) in declarations {
        let index = *indices.entry(key.clone()).or_insert(groups.len());
        if index == groups.len() {
            groups.push((key, Vec::new()));
        }
        groups[index].1.push(declaration);
    }
    groups.iter_mut().for_each(|(_, members)| members.sort_by_key(|declaration| declaration.precedence));
    groups
}

/// [`group`] by a name that is required.
pub(crate) fn group_named<'a>(
    session: &Session,
    declarations: impl Iterator<Item = &'a Rc<Declaration>>,
) -> Vec<(QName, Vec<Rc<Declaration>>)> {
    group(
        declarations
            .filter_map(|declaration| Some((session.declared_name(&declaration.element)?, declaration.clone()))),
    )
}

/// [`group`] by a name that may be left out.
pub(crate) fn group_optionally_named<'a>(
    session: &Session,
    declarations: impl Iterator<Item = &'a Rc<Declaration>>,
) -> Vec<(Option<QName>, Vec<Rc<Declaration>>)> {
    group(declarations.map(|declaration| (session.declared_name(&declaration.element), declaration.clone())))
}

/// Reports if the highest precedence in a group is shared.
pub(crate) fn check_unique(session: &Session, rivals: &[Rc<Declaration>], code: &str, what: &dyn fmt::Display) {
    if let [.., earlier, last] = rivals
        && earlier.precedence == last.precedence
    {
        let fault = Fault::new(code, format!("the {what} is declared twice with the same import precedence"));
        session.report(
            &last.element,
            "name",
            fault.hint(format!("the other is at {}", session.describe(&earlier.element))),
        );
    }
}

/// The value of an attribute in the member of a group that has the highest precedence among those that give it.
/// Different values at that precedence are the error `code`.
pub(crate) fn prevailing<T: PartialEq>(
    session: &Session,
    rivals: &[Rc<Declaration>],
    local: &str,
    code: &str,
    read: impl Fn(&Element, &str) -> T,
) -> Option<T> {
    let given = rivals.iter().filter_map(|rival| Some((rival, read(&rival.element, rival.element.get(local)?))));
    let mut given: Vec<_> = given.collect();
    let (winner, value) = given.pop()?;
    if let Some((other, _)) =
        given.iter().find(|(rival, other)| rival.precedence == winner.precedence && *other != value)
    {
        let fault = Fault::new(code, format!("another {} gives {local} a different value", winner.element.name));
        session.report(
            &winner.element,
            local,
            fault.hint(format!("the other is at {}", session.describe(&other.element))),
        );
    }
    Some(value)
}
