//! The visibility of components: `xsl:expose` and `xsl:accept` (XSLT 3.0 §3.5.3.1, §3.5.3.2).

use flong_sef::NameTest;
use foldhash::HashMap;

use super::package::{Component, Own, Sort, Symbol, sorted};
use super::session::Session;
use super::syntax::Kind;
use super::tree::Element;
use crate::diagnostic::Fault;
use crate::front::names;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Visibility {
    Public,
    Private,
    Final,
    Abstract,
    Hidden,
}

use Visibility::{Abstract, Final, Hidden, Private, Public};

impl Visibility {
    pub fn parse(text: &str) -> Option<Visibility> {
        [Public, Private, Final, Abstract, Hidden].into_iter().find(|visibility| visibility.name() == text)
    }

    fn name(self) -> &'static str {
        ["public", "private", "final", "abstract", "hidden"][self as usize]
    }

    /// Whether the component can be invoked from outside its package.
    pub fn is_exposed(self) -> bool {
        matches!(self, Public | Final)
    }

    /// Whether a component that has this visibility may be given `narrower`.
    fn allows(self, narrower: Visibility) -> bool {
        self == narrower || matches!((self, narrower), (Public | Final, Private | Final) | (_, Hidden))
    }
}

/// The visibility that a declaration has before any `xsl:expose`.
pub(crate) fn declared(element: &Element) -> Visibility {
    match element.kind {
        Kind::Param if !element.is_set("static") => Public,
        _ => element.token("visibility").and_then(Visibility::parse).unwrap_or(Private),
    }
}

/// One token in the `names` of an `xsl:expose` or `xsl:accept`.
struct Selector<'a> {
    element: &'a Element,
    token: &'a str,
    sort: Option<Sort>,
    test: NameTest,
    arity: Option<usize>,
    visibility: Visibility,
}

impl Selector<'_> {
    fn is_explicit(&self) -> bool {
        matches!(self.test, NameTest::Name(_))
    }

    fn matches(&self, symbol: &Symbol) -> bool {
        let arity_fits = match self.arity {
            Some(arity) => symbol.sort == Sort::Function && symbol.arity == arity,
            None => symbol.sort != Sort::Function || !self.is_explicit(),
        };
        arity_fits && self.sort.is_none_or(|sort| sort == symbol.sort) && self.test.matches(&symbol.name)
    }

    fn report(&self, session: &Session, code: &str, message: String) {
        session.report_token(self.element, "names", self.token, Fault::new(code, message));
    }
}

/// The tokens of the `kind` children of `parent`, weakest first. `code` is for a name with `component="*"`.
fn selectors<'a>(session: &Session, parent: &'a Element, kind: Kind, code: &str) -> Vec<Selector<'a>> {
    let mut selectors = Vec::new();
    for element in parent.all(kind) {
        let sort = Sort::ALL.into_iter().find(|sort| Some(sort.name()) == element.token("component"));
        let Some(visibility) = element.token("visibility").and_then(Visibility::parse) else { continue };
        for token in element.tokens("names") {
            let with_arity = token.rsplit_once('#').and_then(|(name, arity)| Some((name, Some(arity.parse().ok()?))));
            let (name, arity) = with_arity.unwrap_or((token, None));
            let test = match names::resolve_test(name, &element.namespaces, "") {
                Ok(test) => test,
                Err(_) if name.contains('*') => {
                    let fault = Fault::new("XTSE0020", format!("`{name}` is not a wildcard with a declared prefix"));
                    session.report_token(element, "names", token, fault);
                    continue;
                }
                Err(bad) => {
                    session.bad_name(element, "names", token, bad, "XTSE0020");
                    continue;
                }
            };
            let selector = Selector { element, token, sort, test, arity, visibility };
            if sort.is_none() && selector.is_explicit() {
                selector.report(session, code, "with component=\"*\", each name must be a wildcard".into());
            } else if arity.is_some() && !selector.is_explicit() {
                selector.report(session, "XTSE0020", "a wildcard can't have an arity".into());
            } else {
                selectors.push(selector);
            }
        }
    }
    selectors.sort_by_key(|selector| (selector.is_explicit(), selector.test != NameTest::Any));
    selectors
}

fn report_unmatched<'a>(
    session: &Session,
    selectors: &[Selector],
    symbols: impl Iterator<Item = &'a Symbol> + Clone,
    code: &str,
) {
    for selector in selectors.iter().filter(|selector| selector.is_explicit()) {
        if !symbols.clone().any(|symbol| selector.matches(symbol)) {
            let lacks_arity = selector.sort == Some(Sort::Function) && selector.arity.is_none();
            let advice = if lacks_arity { ": a function is named with its arity, as in f:name#1" } else { "" };
            selector.report(session, code, format!("`{}` names no such component{advice}", selector.token));
        }
    }
}

/// Settles the visibility of the components that a package declares.
pub(crate) fn expose(session: &Session, root: &Element, own: &mut [Own]) {
    let selectors = selectors(session, root, Kind::Expose, "XTSE3022");
    let symbols = own.iter().filter(|(_, component, _)| !component.is_param).map(|(symbol, ..)| symbol);
    report_unmatched(session, &selectors, symbols, "XTSE3020");
    for (symbol, component, declaration) in own.iter_mut().filter(|(_, component, _)| !component.is_param) {
        let element = declaration.as_ref().map(|declaration| &declaration.element);
        let is_stated = element.is_some_and(|element| element.has("visibility") || element.is_set("static"));
        let stated = component.visibility;
        match selectors.iter().rfind(|selector| selector.matches(symbol)) {
            Some(selector) if is_stated && !selector.is_explicit() => {}
            Some(selector) if is_stated && !stated.allows(selector.visibility) => {
                let message = format!(
                    "the {symbol} is declared {} and can't be made {}",
                    stated.name(),
                    selector.visibility.name()
                );
                selector.report(session, "XTSE3010", message);
            }
            Some(selector) if selector.visibility == Abstract && stated != Abstract => {
                selector.report(session, "XTSE3025", format!("the {symbol} is not declared abstract"));
            }
            Some(selector) => component.visibility = selector.visibility,
            None if root.kind != Kind::Package && !is_stated && matches!(symbol.sort, Sort::Template | Sort::Mode) => {
                component.visibility = Public;
            }
            None => {}
        }
    }
}

/// The components of a library that are visible in the package whose `xsl:use-package` is `request`.
pub(crate) fn accept(
    session: &Session,
    request: &Element,
    library: &HashMap<Symbol, Component>,
    overridden: &[Symbol],
) -> Vec<(Symbol, Component)> {
    let selectors = selectors(session, request, Kind::Accept, "XTSE3032");
    let symbols = library.iter().filter(|(_, component)| !component.is_param).map(|(symbol, _)| symbol);
    report_unmatched(session, &selectors, symbols, "XTSE3030");
    let mut accepted = Vec::new();
    for (symbol, component) in sorted(library) {
        let offered = component.visibility;
        let is_possible = |selector: &Selector| offered != Private && offered.allows(selector.visibility);
        let applies =
            |selector: &&Selector| selector.matches(symbol) && (selector.is_explicit() || is_possible(selector));
        let selector = selectors.iter().rfind(applies).filter(|_| !component.is_param);
        if overridden.contains(symbol) {
            if let Some(selector) = selector.filter(|selector| selector.is_explicit()) {
                selector.report(session, "XTSE3051", format!("the {symbol} is both accepted and overridden"));
            }
            continue;
        }
        let visibility = match selector {
            Some(selector) if !is_possible(selector) => {
                let message =
                    format!("the {symbol} is {} and can't be made {}", offered.name(), selector.visibility.name());
                selector.report(session, "XTSE3040", message);
                Private
            }
            Some(selector) => selector.visibility,
            None if component.is_param && offered == Public => Public,
            None if offered.is_exposed() => Private,
            None => Hidden,
        };
        if visibility != Hidden {
            accepted.push((symbol.clone(), Component { visibility, ..component.clone() }));
        }
    }
    accepted
}
