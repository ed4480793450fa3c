//! The elements of EXSLT. Each takes the kind of its counterpart in XSLT 3.0 and keeps its own name, by which the
//! few steps that treat it differently know it.

use std::rc::Rc;

use flong_sef::{Atom, QName, ns};

use super::load::Declaration;
use super::session::Session;
use super::syntax::Kind;
use super::tree::{Child, Element};
use super::validate;

/// A function is compiled once for each arity, so its size multiplies.
const MOST_PARAMETERS: usize = 256;

pub(crate) fn is_function(element: &Element) -> bool {
    element.name.is(ns::EXSLT_FUNCTIONS, "function")
}

pub(crate) fn is_result(element: &Element) -> bool {
    element.name.is(ns::EXSLT_FUNCTIONS, "result")
}

/// Gives an extension instruction its kind. The element has its scope, and its children do not yet.
pub(crate) fn adopt(element: &mut Element) {
    if element.kind != Kind::Foreign {
        return;
    }
    if is_function(element) {
        let scope = Rc::make_mut(&mut element.scope);
        scope.extension_namespaces.push(Atom::new(ns::EXSLT_FUNCTIONS));
        scope.result_namespaces.take();
    } else if element.scope.extension_namespaces.contains(&element.name.binding().uri) {
        if is_result(element) {
            become_kind(element, Kind::Sequence);
        } else if element.name.is(ns::EXSL, "document") {
            become_kind(element, Kind::ResultDocument);
            element.attributes.retain(|attribute| !attribute.value.is_empty() || attribute.name.local() == "href");
            for version in element.attributes.iter_mut().filter(|attribute| attribute.name.is("", "version")) {
                version.name = QName::local_only("output-version");
            }
        }
    }
}

/// The standard attributes have had their effect by now.
fn become_kind(element: &mut Element, kind: Kind) {
    element.kind = kind;
    element.attributes.retain(|attribute| attribute.name.uri() != ns::XSL);
    element.children.retain(|child| !child.is(Kind::Fallback));
}

/// Checks what the table of elements can't say about these.
pub(crate) fn validate(session: &Session, declaration: &Element) {
    check(session, declaration, is_function(declaration));
}

fn check(session: &Session, parent: &Element, allows_result: bool) {
    let last = parent.children.iter().rposition(|child| !child.is(Kind::Fallback));
    for (index, child) in parent.children.iter().enumerate() {
        let Child::Element(child) = child else { continue };
        let problem = match child.kind {
            Kind::Sequence if is_result(child) && !allows_result => {
                Some("is allowed only in a func:function, and not in a variable or another result there")
            }
            Kind::Sequence if is_result(child) && Some(index) != last => Some("must be the last of its siblings"),
            Kind::ResultDocument if child.name.uri() == ns::EXSL && !child.has("href") => {
                Some("needs the attribute href")
            }
            _ => None,
        };
        if let Some(problem) = problem {
            session.error(child, "XTSE0010", format!("{} {problem}", child.name));
        }
        let makes_value = is_result(child) || matches!(child.kind, Kind::Variable | Kind::Param | Kind::WithParam);
        flong_sef::with_stack(|| check(session, child, allows_result && !makes_value));
    }
}

/// One function for each arity of a `func:function`. In each, the parameters that a call leaves out are variables.
pub(crate) fn functions(session: &Session, mut function: Element) -> Vec<Element> {
    become_kind(&mut function, Kind::Function);
    let count = function.children.iter().take_while(|child| child.is(Kind::Param)).count();
    if count > MOST_PARAMETERS {
        session.error(&function, "XPDY0130", format!("{} has more than {MOST_PARAMETERS} parameters", function.name));
        return Vec::new();
    }
    let with_arity = |arity| {
        let mut variant = function.clone();
        for (index, child) in variant.children[..count].iter_mut().enumerate() {
            let Child::Element(param) = child else { continue };
            if index < arity {
                param.attributes.retain(|attribute| !attribute.name.is("", "select"));
                param.children.clear();
            } else {
                param.kind = Kind::Variable;
            }
        }
        validate::declaration(session, &variant);
        variant
    };
    (0..=count).map(with_arity).collect()
}

/// Drops each `func:function` that has an `xsl:function` of the same precedence beside it, as in a stylesheet that is
/// written for both kinds of processor. Says whether duplicates are to be reported, which for a `func:function` is
/// done at one arity only.
pub(crate) fn settle_rivals(rivals: &mut Vec<Rc<Declaration>>, arity: usize) -> bool {
    let standard: Vec<_> = rivals.iter().filter(|it| !is_function(&it.element)).map(|it| it.precedence).collect();
    rivals.retain(|rival| !is_function(&rival.element) || !standard.contains(&rival.precedence));
    arity == 0 || rivals.last().is_some_and(|winner| !is_function(&winner.element))
}
