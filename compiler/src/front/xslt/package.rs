//! Gives every component its index, and links packages (XSLT 3.0 §3.5).
//!
//! Each `xsl:use-package` gets its own copy of the library. An overriding declaration takes over the index of the
//! component that it overrides, which rebinds every reference in the library at once; the original moves to a new
//! index for `xsl:original`.

use std::cell::{OnceCell, RefCell};
use std::fmt;
use std::rc::Rc;

use flong_sef::{AccumulatorId, ModeId, PackageId, QName, Template, TemplateId};
use foldhash::HashMap;

use super::load::{self, Declaration, PackageSource};
use super::mode::ModeDefinition;
use super::precedence::{check_unique, group, group_named};
use super::session::Session;
use super::settings::Settings;
use super::syntax::Kind;
use super::tree::Element;
use super::visibility::{self, Visibility};
use super::{exslt, methods, overriding};
use crate::diagnostic::Fault;

/// Each use of a library is a copy, so libraries that use each other several times multiply.
const MAX_PACKAGES: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Sort {
    Template,
    Function,
    Variable,
    AttributeSet,
    Mode,
}

impl Sort {
    pub const ALL: [Sort; 5] = [Sort::Template, Sort::Function, Sort::Variable, Sort::AttributeSet, Sort::Mode];

    /// As in the `component` attribute.
    pub fn name(self) -> &'static str {
        ["template", "function", "variable", "attribute-set", "mode"][self as usize]
    }

    /// The error for two declarations with one name and one import precedence, where they are not merged.
    fn duplicate_code(self) -> Option<&'static str> {
        ["XTSE0660", "XTSE0770", "XTSE0630"].get(self as usize).copied()
    }

    fn of(kind: Kind) -> Option<Sort> {
        match kind {
            Kind::Template => Some(Sort::Template),
            Kind::Function => Some(Sort::Function),
            Kind::Variable | Kind::Param => Some(Sort::Variable),
            Kind::AttributeSet => Some(Sort::AttributeSet),
            _ => None,
        }
    }
}

/// The symbolic identifier of a component. Only functions have an arity other than zero.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Symbol {
    pub sort: Sort,
    pub name: QName,
    pub arity: usize,
}

impl Symbol {
    pub fn new(sort: Sort, name: QName) -> Symbol {
        Symbol { sort, name, arity: 0 }
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.sort {
            Sort::Function => write!(f, "function {}#{}", self.name, self.arity),
            Sort::Variable => write!(f, "variable ${}", self.name),
            sort => write!(f, "{} {}", sort.name(), self.name),
        }
    }
}

/// A component as one package sees it.
#[derive(Clone)]
pub(crate) struct Component {
    /// Its index among those of its sort.
    pub id: u32,
    pub visibility: Visibility,
    /// It is an `xsl:param`, which is always public.
    pub is_param: bool,
}

/// The source of a template, function, global variable or attribute set.
pub(crate) struct Definition {
    /// `None` for a template rule that can't be called by name.
    pub name: Option<QName>,
    /// More than one only for an attribute set, and then in the order in which they apply.
    pub declarations: Vec<Rc<Declaration>>,
    pub package: usize,
    /// The index of the component that it overrides.
    pub original: Option<u32>,
}

impl Definition {
    pub fn declaration(&self) -> &Declaration {
        &self.declarations[self.declarations.len() - 1]
    }

    pub fn element(&self) -> &Element {
        &self.declaration().element
    }

    pub fn is_abstract(&self) -> bool {
        self.element().token("visibility") == Some("abstract")
    }
}

pub(crate) struct Package {
    pub source: PackageSource,
    /// The components that are not hidden.
    pub components: HashMap<Symbol, Component>,
    /// For errors: the arities of its functions, by name.
    pub arities: OnceCell<HashMap<QName, Vec<usize>>>,
    pub accumulators: Vec<(QName, AccumulatorId)>,
    /// The functions that can be found by name while running, each with whether it is public or final.
    pub functions: Vec<(u32, bool)>,
    /// Added to its precedences, to put them above those of the packages that it uses.
    pub precedence_offset: u32,
    pub settings: Settings,
}

impl Package {
    pub fn all(&self, kind: Kind) -> impl Iterator<Item = &Rc<Declaration>> {
        self.source.declarations.iter().filter(move |declaration| declaration.element.kind == kind)
    }
}

/// All the packages of a stylesheet. The first is the top-level package.
#[derive(Default)]
pub(crate) struct Program {
    pub packages: Vec<Package>,
    /// By sort, for all but modes.
    pub definitions: [Vec<Definition>; 4],
    /// Those that lost to a declaration of higher precedence. They are compiled only for their errors.
    pub shadowed: Vec<(Sort, Definition)>,
    /// Compiling a body adds any mode that only `xsl:apply-templates` names.
    pub modes: RefCell<Vec<ModeDefinition>>,
    /// Each with its package.
    pub accumulators: Vec<(Rc<Declaration>, usize)>,
    /// SOXT's methods, each with its mode.
    pub methods: Vec<(QName, ModeId)>,
    /// The bodies of methods and nested rules. They come after the templates that have a definition.
    pub hoisted: RefCell<Vec<Template>>,
    levels: u32,
}

impl Program {
    pub fn link(session: &Session, source: PackageSource) -> Program {
        let mut program = Program::default();
        program.declare(session, source, &mut Vec::new());
        methods::declare(session, &mut program);
        let top = &program.packages[0];
        for (symbol, _) in
            sorted(&top.components).into_iter().filter(|(_, found)| found.visibility == Visibility::Abstract)
        {
            let message = format!("the {symbol} is abstract, so this package can only be used as a library");
            session.error(&top.source.root, "XTSE3080", message);
        }
        program
    }

    pub fn definition(&self, sort: Sort, id: u32) -> &Definition {
        &self.definitions[sort as usize][id as usize]
    }

    pub fn hoist(&self, template: Template) -> TemplateId {
        let mut hoisted = self.hoisted.borrow_mut();
        hoisted.push(template);
        TemplateId((self.definitions[Sort::Template as usize].len() + hoisted.len() - 1) as u32)
    }

    fn define(&mut self, sort: Sort, definition: Definition) -> u32 {
        self.definitions[sort as usize].push(definition);
        self.definitions[sort as usize].len() as u32 - 1
    }

    /// Declares a package and those that it uses. `users` are the names of the packages that led to it.
    fn declare(&mut self, session: &Session, source: PackageSource, users: &mut Vec<String>) -> usize {
        let index = self.packages.len();
        let declarations = source.declarations.clone();
        users.push(source.root.token("name").unwrap_or_default().to_owned());
        let (components, accumulators, functions, settings) = Default::default();
        self.packages.push(Package {
            source,
            components,
            arities: OnceCell::new(),
            accumulators,
            functions,
            precedence_offset: 0,
            settings,
        });
        let mut acquired = HashMap::default();
        for request in declarations.iter().filter(|declaration| declaration.element.kind == Kind::UsePackage) {
            let overrides: Vec<_> =
                declarations.iter().filter(|other| other.overrides == Some(request.order)).collect();
            if let Some(library) = self.declare_library(session, &request.element, users) {
                self.acquire(session, index, library, &request.element, &overrides, &mut acquired);
            }
        }
        users.pop();
        let mut own = self.declare_components(session, index, &declarations);
        self.declare_accumulators(session, index);
        own.extend(self.declare_modes(session, index, &acquired));
        visibility::expose(session, &self.packages[index].source.root, &mut own);
        let mut components: HashMap<_, _> =
            acquired.iter().map(|(symbol, (found, _))| (symbol.clone(), found.clone())).collect();
        for (symbol, component, declaration) in own {
            match (acquired.get(&symbol), declaration) {
                (Some((_, true)), Some(own)) => report_clash_with_override(session, &own.element, &symbol),
                (Some(_), Some(own)) => {
                    let fault = Fault::new("XTSE3050", format!("the {symbol} is also accepted from a used package"));
                    session.report(&own.element, "name", fault.hint("to replace it, declare it within xsl:override"));
                }
                _ => {}
            }
            components.insert(symbol, component);
        }
        let package = &mut self.packages[index];
        let functions = sorted(&components).into_iter().filter(|(symbol, _)| symbol.sort == Sort::Function);
        let functions = functions.filter(|(_, function)| function.visibility != Visibility::Abstract);
        package.functions = functions.map(|(_, function)| (function.id, function.visibility.is_exposed())).collect();
        package.components = components;
        package.precedence_offset = self.levels;
        self.levels += package.source.levels;
        package.settings = Settings::read(session, package);
        index
    }

    fn declare_library(&mut self, session: &Session, request: &Element, users: &mut Vec<String>) -> Option<usize> {
        let name = request.token("name")?;
        // A package may use another version of itself, so a name alone does not show a cycle.
        if users.iter().filter(|user| *user == name).count() > 4
            || users[0] == name && session.options.libraries.is_empty()
        {
            session.report(request, "name", Fault::new("XTSE3005", format!("the package {name} depends on itself")));
            return None;
        }
        if self.packages.len() >= MAX_PACKAGES {
            session.error(request, "XTSE3005", format!("the stylesheet uses packages more than {MAX_PACKAGES} times"));
            return None;
        }
        let source = load::library(session, request, PackageId(self.packages.len() as u32))?;
        Some(flong_sef::with_stack(|| self.declare(session, source, users)))
    }

    /// Adds to `acquired` what `user` overrides (marked true) and accepts from `library`.
    fn acquire(
        &mut self,
        session: &Session,
        user: usize,
        library: usize,
        request: &Element,
        overrides: &[&Rc<Declaration>],
        acquired: &mut HashMap<Symbol, (Component, bool)>,
    ) {
        let mut overridden = Vec::new();
        for &declaration in overrides {
            let element = &declaration.element;
            let Some(sort) = Sort::of(element.kind) else { continue };
            let symbol = symbol(session, sort, element);
            let name = symbol.as_ref().map(|symbol| symbol.name.clone());
            let definition =
                Definition { name, declarations: vec![declaration.clone()], package: user, original: None };
            let Some(symbol) = symbol else {
                if sort == Sort::Template {
                    self.define(sort, definition);
                }
                continue;
            };
            if acquired.get(&symbol).is_some_and(|&(_, is_override)| is_override) {
                report_clash_with_override(session, element, &symbol);
                continue;
            }
            let id = self.take_over(session, library, &symbol, definition);
            // A plain stylesheet exposes every named template that states no visibility (XSLT 3.0, erratum E8).
            let is_plain = self.packages[user].source.root.kind != Kind::Package;
            let is_exposed = is_plain && sort == Sort::Template && !element.has("visibility");
            let visibility = if is_exposed { Visibility::Public } else { visibility::declared(element) };
            let component = Component { id, visibility, is_param: element.kind == Kind::Param };
            overridden.push(symbol.clone());
            if acquired.insert(symbol.clone(), (component, true)).is_some() {
                session.error(element, "XTSE3050", format!("the {symbol} is also accepted from another package"));
            }
        }
        for (symbol, component) in visibility::accept(session, request, &self.packages[library].components, &overridden)
        {
            if acquired.insert(symbol.clone(), (component, false)).is_some() {
                let fault = Fault::new("XTSE3050", format!("the {symbol} is also accepted from another package"));
                session.report(request, "name", fault.hint("hide one of the two with xsl:accept"));
            }
        }
    }

    /// Puts an overriding definition in the place of the library's, and returns its index.
    fn take_over(&mut self, session: &Session, library: usize, symbol: &Symbol, definition: Definition) -> u32 {
        let (sort, element) = (symbol.sort, definition.element());
        let Some(target) = self.packages[library].components.get(symbol).cloned() else {
            session.report(element, "name", Fault::new("XTSE3058", format!("the used package has no {symbol}")));
            return self.define(sort, definition);
        };
        if !matches!(target.visibility, Visibility::Public | Visibility::Abstract) {
            let message = format!("the {symbol} is neither public nor abstract, and so can't be overridden");
            session.report(element, "name", Fault::new("XTSE3060", message));
        }
        overriding::check_compatible(session, symbol, element, self.definition(sort, target.id).element());
        let original = std::mem::replace(&mut self.definitions[sort as usize][target.id as usize], definition);
        let original = self.define(sort, original);
        self.definitions[sort as usize][target.id as usize].original = Some(original);
        // Look-up by name within a library does not see overrides (XSLT 3.0 §3.5.3.6).
        for (id, _) in self.packages[library..].iter_mut().flat_map(|package| &mut package.functions) {
            if sort == Sort::Function && *id == target.id {
                *id = original;
            }
        }
        target.id
    }

    /// Defines the package's own templates, functions, variables and attribute sets.
    fn declare_components(&mut self, session: &Session, package: usize, declarations: &[Rc<Declaration>]) -> Vec<Own> {
        let mut named = Vec::new();
        for declaration in declarations.iter().filter(|declaration| declaration.overrides.is_none()) {
            let Some(sort) = Sort::of(declaration.element.kind) else { continue };
            match symbol(session, sort, &declaration.element) {
                Some(symbol) => named.push((symbol, declaration.clone())),
                None => self.define_nameless(sort, declaration.clone(), package),
            }
        }
        let mut own = Vec::new();
        for (symbol, mut rivals) in group(named) {
            let sort = symbol.sort;
            if let Some(code) = sort.duplicate_code() {
                if sort != Sort::Function || exslt::settle_rivals(&mut rivals, symbol.arity) {
                    check_unique(session, &rivals, code, &symbol);
                }
                rivals.drain(..rivals.len() - 1).for_each(|loser| self.define_nameless(sort, loser, package));
            } else {
                check_attribute_set(session, &rivals);
            }
            let winner = rivals[rivals.len() - 1].clone();
            let id = self.define(
                sort,
                Definition { name: Some(symbol.name.clone()), declarations: rivals, package, original: None },
            );
            let (visibility, is_param) = (visibility::declared(&winner.element), winner.element.kind == Kind::Param);
            own.push((symbol, Component { id, visibility, is_param }, Some(winner)));
        }
        own
    }

    /// Keeps a declaration that can't be referred to by name, which matters still if it is a template rule.
    fn define_nameless(&mut self, sort: Sort, declaration: Rc<Declaration>, package: usize) {
        let is_rule = sort == Sort::Template && declaration.element.has("match");
        let definition = Definition { name: None, declarations: vec![declaration], package, original: None };
        if is_rule {
            self.define(sort, definition);
        } else {
            self.shadowed.push((sort, definition));
        }
    }

    fn declare_accumulators(&mut self, session: &Session, package: usize) {
        for (name, mut rivals) in group_named(session, self.packages[package].all(Kind::Accumulator)) {
            check_unique(session, &rivals, "XTSE3350", &format_args!("accumulator {name}"));
            self.packages[package].accumulators.push((name, AccumulatorId(self.accumulators.len() as u32)));
            self.accumulators.extend(rivals.pop().map(|winner| (winner, package)));
        }
    }
}

/// A component that a package declares itself, with its declaration unless it is an implicit mode.
pub(crate) type Own = (Symbol, Component, Option<Rc<Declaration>>);

fn symbol(session: &Session, sort: Sort, element: &Element) -> Option<Symbol> {
    let name = session.declared_name(element)?;
    if sort != Sort::Function {
        return Some(Symbol::new(sort, name));
    }
    if name.uri().is_empty() {
        let fault = Fault::new("XTSE0740", format!("the function {name} must be in a namespace"));
        session.report(element, "name", fault.hint("give its name a prefix"));
    }
    Some(Symbol { sort, name, arity: element.all(Kind::Param).count() })
}

/// A second declaration of an overridden component.  It breaks the rule on duplicates as well.
fn report_clash_with_override(session: &Session, element: &Element, symbol: &Symbol) {
    session.error(element, "XTSE3055", format!("the {symbol} is already declared within xsl:override"));
    if let Some(code) = symbol.sort.duplicate_code() {
        session.report(element, "name", Fault::new(code, format!("the {symbol} is declared twice")));
    }
}

/// The components in an order that does not change from run to run.
pub(crate) fn sorted(components: &HashMap<Symbol, Component>) -> Vec<(&Symbol, &Component)> {
    let mut sorted: Vec<_> = components.iter().collect();
    sorted.sort_by_key(|(symbol, component)| (symbol.sort, component.id));
    sorted
}

/// The declarations of one attribute set must agree on these.
fn check_attribute_set(session: &Session, parts: &[Rc<Declaration>]) {
    let properties = |part: &Declaration| (visibility::declared(&part.element), part.element.is_set("streamable"));
    for pair in parts.windows(2).filter(|pair| properties(&pair[0]) != properties(&pair[1])) {
        let message = "the declarations of an attribute set must agree on visibility and streamable";
        session.error(&pair[1].element, "XTSE0020", message);
    }
}
