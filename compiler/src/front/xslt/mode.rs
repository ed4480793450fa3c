//! Modes and the order of their template rules (XSLT 3.0 §6.4, §6.6).

use std::rc::Rc;

use flong_sef::{
    AccumulatorId, Axis, Matcher, Mode, ModeId, NameTest, NodeKind, NodeTest, OnNoMatch, Pattern, QName, Rule,
    TemplateId, ns,
};
use foldhash::HashMap;

use super::load::Declaration;
use super::package::{Component, Own, Package, Program, Sort, Symbol};
use super::precedence::{group_optionally_named, prevailing};
use super::session::Session;
use super::syntax::Kind;
use super::tree::{Element, boolean};
use super::visibility::Visibility;
use crate::diagnostic::Fault;
use crate::front::names::{self, trim};
use crate::front::xpath::declared_test;

pub(crate) struct ModeDefinition {
    /// Without its rules.
    mode: Mode,
    package: usize,
    is_declared: bool,
    /// `typed` is `strict` (true) or `lax`.
    wants_declarations: Option<bool>,
    rules: Vec<PendingRule>,
}

/// A template rule that is not yet ranked.
#[derive(Clone)]
pub(crate) struct PendingRule {
    pub matcher: Matcher,
    pub template: TemplateId,
    pub precedence: u32,
    pub lowest_imported: u32,
    pub priority: f64,
    /// The declaration's place, then the alternative's within it.
    pub order: (usize, usize),
}

impl Program {
    /// Defines the unnamed mode, those with an `xsl:mode`, and those that template rules imply.
    pub(super) fn declare_modes(
        &self,
        session: &Session,
        index: usize,
        acquired: &HashMap<Symbol, (Component, bool)>,
    ) -> Vec<Own> {
        let package = &self.packages[index];
        let mut groups = group_optionally_named(session, package.all(Kind::Mode));
        let mut implied = vec![None];
        if !requires_declared_modes(package) {
            let rules =
                package.all(Kind::Template).filter(|rule| rule.overrides.is_none() && rule.element.has("match"));
            implied.extend(rules.flat_map(|rule| template_modes(session, &rule.element).unwrap_or_default()));
        }
        let mut known: foldhash::HashSet<_> = groups.iter().map(|(name, _)| name.clone()).collect();
        for name in implied {
            let is_acquired = name.clone().is_some_and(|name| acquired.contains_key(&Symbol::new(Sort::Mode, name)));
            if !is_acquired && known.insert(name.clone()) {
                groups.push((name, Vec::new()));
            }
        }
        let mut own = Vec::new();
        for (name, declarations) in groups {
            let mode = Mode { name: name.clone(), ..properties(session, package, &declarations) };
            let id = self.add_mode(mode, index, !declarations.is_empty()).0;
            let typed =
                prevailing(session, &declarations, "typed", "XTSE0545", |_, text| spelling(text)).unwrap_or_default();
            self.modes.borrow_mut()[id as usize].wants_declarations =
                matches!(&*typed, "strict" | "lax").then(|| typed == "strict");
            let stated =
                prevailing(session, &declarations, "visibility", "XTSE0545", |_, text| Visibility::parse(trim(text)));
            let visibility = stated.flatten().unwrap_or(Visibility::Private);
            let declaration = declarations.iter().rfind(|part| part.element.has("visibility")).or(declarations.last());
            match (name, declaration) {
                (Some(name), _) => {
                    own.push((
                        Symbol::new(Sort::Mode, name),
                        Component { id, visibility, is_param: false },
                        declaration.cloned(),
                    ));
                }
                (None, Some(declaration)) if visibility != Visibility::Private => {
                    session.report(
                        &declaration.element,
                        "visibility",
                        Fault::new("XTSE0020", "the unnamed mode must be private"),
                    );
                }
                (None, _) => {}
            }
        }
        own
    }

    fn add_mode(&self, mode: Mode, package: usize, is_declared: bool) -> ModeId {
        let mut modes = self.modes.borrow_mut();
        modes.push(ModeDefinition { mode, package, is_declared, wants_declarations: None, rules: Vec::new() });
        ModeId(modes.len() as u32 - 1)
    }

    /// A mode that belongs to no package, and that nothing can name.
    pub fn hidden_mode(&self, label: &str, rules: Vec<PendingRule>) -> ModeId {
        let name = Some(QName::new("soxt", ns::SOXT, label));
        let id = self.add_mode(Mode { name, on_no_match: OnNoMatch::Fail, ..Mode::default() }, usize::MAX, true);
        self.modes.borrow_mut()[id.index()].rules = rules;
        id
    }

    /// Notes that nested rules may come before a mode's own. It can't be streamed then.
    pub fn admit_nested_rules(&self, id: ModeId) {
        let mode = &mut self.modes.borrow_mut()[id.index()].mode;
        (mode.has_nested_rules, mode.streamable) = (true, false);
    }

    /// The mode that `name` refers to in a package, made if need be.
    fn find_mode(&self, package: usize, name: Option<&QName>) -> ModeId {
        let component =
            name.and_then(|name| self.packages[package].components.get(&Symbol::new(Sort::Mode, name.clone())));
        if let Some(component) = component {
            return ModeId(component.id);
        }
        let found =
            self.modes.borrow().iter().position(|other| other.package == package && other.mode.name.as_ref() == name);
        found.map_or_else(
            || self.add_mode(Mode { name: name.cloned(), ..Mode::default() }, package, false),
            |id| ModeId(id as u32),
        )
    }

    /// The mode that `element` refers to by `name`.
    pub fn mode(&self, session: &Session, package: usize, element: &Element, name: Option<&QName>) -> ModeId {
        let id = self.find_mode(package, name);
        let definition = &self.modes.borrow()[id.index()];
        if requires_declared_modes(&self.packages[package]) && definition.package == package && !definition.is_declared
        {
            let mode = name.map_or("the unnamed mode".into(), |name| format!("the mode {name}"));
            let hint = "add an xsl:mode declaration, or declared-modes=\"no\" to xsl:package";
            session.report(element, "mode", Fault::new("XTSE3085", format!("{mode} is not declared")).hint(hint));
        }
        id
    }

    /// The modes of a template rule, or `None` for `#all`.
    pub fn rule_modes(&self, session: &Session, package: usize, rule: &Declaration) -> Option<Vec<ModeId>> {
        let element = &rule.element;
        let names = template_modes(session, element);
        let fail = |code, message| session.report(element, "mode", Fault::new(code, message));
        if rule.overrides.is_some() && names.as_ref().is_none_or(|names| names.contains(&None)) {
            fail("XTSE3440", "a rule within xsl:override must name its modes".into());
            return Some(Vec::new());
        }
        let resolve = |name: Option<QName>| {
            let id = self.mode(session, package, element, name.as_ref());
            let owner = self.modes.borrow()[id.index()].package;
            let Some(name) = name else { return id };
            let offered = self.packages[owner].components.get(&Symbol::new(Sort::Mode, name.clone()));
            match (rule.overrides.is_some(), owner == package) {
                (false, false) => {
                    fail("XTSE3050", format!("rules for the used package's mode {name} belong in xsl:override"))
                }
                (true, true) => fail("XTSE3060", format!("the used package has no public mode {name}")),
                (true, false) if offered.is_none_or(|mode| mode.visibility != Visibility::Public) => {
                    fail("XTSE3060", format!("the mode {name} is not public, and so can't be given further rules"));
                }
                _ => {}
            }
            id
        };
        Some(names?.into_iter().map(resolve).collect())
    }

    /// Adds the rules of a template to `modes`.
    pub fn add_rules(&self, session: &Session, template: &Element, modes: &[ModeId], mut rules: Vec<PendingRule>) {
        let mut definitions = self.modes.borrow_mut();
        for (mode, rest) in modes.iter().zip((0..modes.len()).rev()) {
            let definition = &mut definitions[mode.index()];
            let mut rules = if rest == 0 { std::mem::take(&mut rules) } else { rules.clone() };
            if let Some(is_strict) = definition.wants_declarations {
                for rule in &mut rules {
                    require_declarations(session, template, &mut rule.matcher.pattern, is_strict);
                }
            }
            definition.rules.extend(rules);
        }
    }

    /// What `#all` means in a package, once every body has been compiled.
    pub fn all_modes(&self, package: usize) -> Vec<ModeId> {
        let modes = self.modes.borrow();
        (0..modes.len()).filter(|&id| modes[id].package == package).map(|id| ModeId(id as u32)).collect()
    }

    /// The initial mode when the caller names none.
    pub fn default_mode(&self, session: &Session) -> ModeId {
        let root = &self.packages[0].source.root;
        match &root.scope.default_mode {
            Some(name) => self.mode(session, 0, root, Some(name)),
            None => self.find_mode(0, None),
        }
    }

    /// The finished modes, each with its rules ranked.
    pub fn take_modes(&self, default: ModeId) -> Vec<Mode> {
        let top = &self.packages[0];
        let finish = |(id, ModeDefinition { mode, package, is_declared, mut rules, .. }): (usize, ModeDefinition)| {
            let component = mode.name.clone().and_then(|name| top.components.get(&Symbol::new(Sort::Mode, name)));
            // XSLT 3.0 §2.3.3
            let is_for_event =
                mode.name.as_ref().is_some_and(|it| it.uri() == ns::IXSL && it.local().starts_with("on"));
            let public = id == default.index()
                || is_for_event
                || package == 0 && mode.name.is_none()
                || component.is_some_and(|found| {
                    found.id as usize == id && (found.visibility.is_exposed() || package == 0 && !is_declared)
                });
            rules.sort_by(|a, b| {
                b.precedence.cmp(&a.precedence).then(b.priority.total_cmp(&a.priority)).then(b.order.cmp(&a.order))
            });
            let (mut rank, mut previous) = (0, None);
            let ranked = rules.into_iter().map(
                |PendingRule { matcher, template, precedence, lowest_imported, priority, .. }| {
                    rank += u32::from(
                        previous.replace((precedence, priority)).is_some_and(|key| key != (precedence, priority)),
                    );
                    Rule { matcher, template, rank, precedence, lowest_imported }
                },
            );
            let bubbles = is_for_event && mode.on_no_match == OnNoMatch::default();
            let on_no_match = if bubbles { OnNoMatch::Bubble } else { mode.on_no_match };
            Mode { public, on_no_match, rules: ranked.collect::<Vec<_>>().into(), ..mode }
        };
        self.modes.take().into_iter().enumerate().map(finish).collect()
    }
}

fn requires_declared_modes(package: &Package) -> bool {
    package.source.root.kind == Kind::Package && package.source.root.flag("declared-modes") != Some(false)
}

/// The names in the `mode` attribute of `xsl:template`, or `None` for `#all`.
fn template_modes(session: &Session, element: &Element) -> Option<Vec<Option<QName>>> {
    let default = &element.scope.default_mode;
    match element.token("mode") {
        None => return Some(vec![default.clone()]),
        Some("#all") => return None,
        Some("") => session.report(element, "mode", Fault::new("XTSE0550", "the list of modes is empty")),
        Some(_) => {}
    }
    let (mut modes, mut seen) = (Vec::new(), Vec::new());
    for token in element.tokens("mode") {
        let fail = |message: String| session.report_token(element, "mode", token, Fault::new("XTSE0550", message));
        let (mode, keyword) = match token {
            "#default" => (default.clone(), token),
            "#unnamed" => (None, token),
            "#all" => {
                fail("`#all` can't be combined with other modes".into());
                continue;
            }
            _ => {
                let Some(name) = session.resolve(element, "mode", token, "XTSE0550") else { continue };
                session.check_unreserved(element, "mode", &name);
                (Some(name), "")
            }
        };
        if seen.contains(&(mode.clone(), keyword)) {
            fail(format!("the mode `{token}` is listed twice"));
        }
        seen.push((mode.clone(), keyword));
        if !modes.contains(&mode) {
            modes.push(mode);
        }
    }
    Some(modes)
}

/// Makes `schema-element(E)` of a first step `E`, for a mode that is typed strictly or laxly (XSLT 3.0 §6.6.3).
fn require_declarations(session: &Session, template: &Element, pattern: &mut Pattern, is_strict: bool) {
    let is_root = |origin: &Pattern| {
        matches!(origin, Pattern::Step(it) if it.test.kind() != Some(NodeKind::Element)
        && it.origin.as_ref().is_none_or(|_| it.axis == Axis::DescendantOrSelf) && it.axis != Axis::Child)
    };
    pattern.walk_mut(&mut |part| {
        if let Pattern::Step(step) = part
            && let NodeTest::Kind(NodeKind::Element, NameTest::Name(name)) = &step.test
            && step.origin.as_ref().is_none_or(is_root)
            && session.schema.get().is_some()
        {
            match declared_test(&session.schema, NodeKind::Element, name) {
                Some(test) => step.test = test,
                None if is_strict => {
                    let message = format!("the mode is strictly typed, but no schema declares the element {name}");
                    session.report(template, "match", Fault::new("XTSE3105", message));
                }
                None => {}
            }
        }
    });
}

fn spelling(text: &str) -> String {
    boolean(text).map_or(trim(text), |flag| if flag { "yes" } else { "no" }).to_owned()
}

/// Merges the `xsl:mode` declarations of one mode.
fn properties(session: &Session, package: &Package, declarations: &[Rc<Declaration>]) -> Mode {
    let word =
        |local| prevailing(session, declarations, local, "XTSE0545", |_, text| spelling(text)).unwrap_or_default();
    let on_no_match = match word("on-no-match").as_str() {
        "shallow-copy" => OnNoMatch::ShallowCopy,
        "deep-copy" => OnNoMatch::DeepCopy,
        "shallow-skip" => OnNoMatch::ShallowSkip,
        "deep-skip" => OnNoMatch::DeepSkip,
        "fail" => OnNoMatch::Fail,
        _ => OnNoMatch::TextOnlyCopy,
    };
    let used = |element: &Element, _: &str| used_accumulators(session, package, element);
    Mode {
        on_no_match,
        fail_on_multiple_match: word("on-multiple-match") == "fail",
        warn_on_no_match: word("warning-on-no-match") == "yes",
        warn_on_multiple_match: word("warning-on-multiple-match") == "yes",
        typed: match word("typed").as_str() {
            "yes" | "strict" | "lax" => Some(true),
            "no" => session.schema.get().map(|_| false),
            _ => None,
        },
        streamable: word("streamable") == "yes",
        accumulators: prevailing(session, declarations, "use-accumulators", "XTSE0545", used).unwrap_or_default(),
        ..Mode::default()
    }
}

/// The accumulators in a `use-accumulators` attribute, in order of declaration.
pub(crate) fn used_accumulators(session: &Session, package: &Package, element: &Element) -> Vec<AccumulatorId> {
    if element.token("use-accumulators") == Some("#all") {
        return package.accumulators.iter().map(|&(_, id)| id).collect();
    }
    let mut used = Vec::new();
    for token in element.tokens("use-accumulators") {
        let name = names::resolve(token, &element.namespaces, "").ok();
        let message = match package.accumulators.iter().find(|(declared, _)| Some(declared) == name.as_ref()) {
            None if token == "#all" => "`#all` can't be combined with names".into(),
            None => format!("there is no accumulator {token}"),
            Some((_, id)) if used.contains(id) => format!("the accumulator {token} is listed twice"),
            Some(&(_, id)) => {
                used.push(id);
                continue;
            }
        };
        session.report_token(element, "use-accumulators", token, Fault::new("XTSE3300", message));
    }
    used.sort();
    used
}
