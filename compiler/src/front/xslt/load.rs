//! Reads the modules of one package into a list of declarations with their import precedence (XSLT 3.0 §3.11).

use std::rc::Rc;

use flong_runtime::{Node, Sequence, Source};
use flong_sef::{PackageId, QName, StaticContext};
use flong_xml::Parser;
use flong_xml::uri::Identity;

use super::excerpt::Part;
use super::preprocess::Preprocessor;
use super::session::Session;
use super::statics::StaticVariables;
use super::syntax::Kind;
use super::tree::{Attribute, Builder, Child, Element, Place, Scope};
use super::version::Version;
use super::{exslt, validate};
use crate::diagnostic::Fault;
use crate::front::library;

/// Ends a chain of modules that includes itself under ever new URIs.
const MAX_MODULE_DEPTH: usize = 200;

/// Ends the multiplication of modules that each include the next several times.
const MAX_MODULES: usize = 20_000;

/// Where a module comes from.
#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    Uri(&'a str),
    /// Text, and its base URI.
    Text(&'a str, Option<&'a str>),
    /// A document or an element, and a base URI to use instead of its own.
    Node(&'a Node, Option<&'a str>),
    /// A library package, by name and version range.
    Package(&'a str, &'a str),
}

impl<'a> From<&'a Source> for Input<'a> {
    fn from(source: &'a Source) -> Input<'a> {
        match source {
            Source::Uri(uri) => Input::Uri(uri),
            Source::Text { text, base_uri } => Input::Text(text, base_uri.as_deref()),
            Source::Node { node, base_uri } => Input::Node(node, base_uri.as_deref()),
            _ => unreachable!("the compiler is released with its runtime, and knows every source"),
        }
    }
}

pub(crate) struct Declaration {
    pub element: Element,
    pub precedence: u32,
    /// The lowest precedence among the modules that its stylesheet level imports.
    pub lowest_imported: u32,
    /// Its place in declaration order.
    pub order: usize,
    /// The value of a static variable or parameter.
    pub static_value: Option<Sequence>,
    /// For a child of `xsl:override`, the `order` of its `xsl:use-package`.
    pub overrides: Option<usize>,
}

/// The declarations of one package.
pub(crate) struct PackageSource {
    /// The outermost element, with only its `xsl:expose` children.
    pub root: Element,
    pub declarations: Vec<Rc<Declaration>>,
    /// The number of precedences in use.
    pub levels: u32,
    pub strips_annotations: bool,
}

/// Loads the top-level package.
pub(crate) fn package(session: &Session, root: Element, input: Input) -> PackageSource {
    Loader::load(session, root, input, PackageId(0))
}

/// Loads the latest library package that `xsl:use-package` accepts.
pub(crate) fn library(session: &Session, request: &Element, id: PackageId) -> Option<PackageSource> {
    let (name, range) = (request.token("name")?, request.token("package-version").unwrap_or("*"));
    if Version::first().is_in(range).is_none() {
        session.report(request, "package-version", Fault::new("XTSE0020", format!("`{range}` is not a version range")));
    }
    let (root, input) =
        find_library(session, name, range).map_err(|fault| session.report(request, "name", fault)).ok()?;
    Some(Loader::load(session, root, input, id))
}

fn find_library<'a>(session: &Session<'a>, name: &str, range: &str) -> Result<(Element, Input<'a>), Fault> {
    let mut best: Option<(Version, Element, Input)> = None;
    // What the packages say of themselves counts only if none was offered under a name and version that fit.
    for offered in [true, false] {
        let libraries = session.options.libraries.iter();
        for library in libraries.filter(|library| !offered || library.name.as_deref() == Some(name)) {
            let input = Input::from(&library.source);
            let Some(root) = read(session, input, None) else { continue };
            let version = library.version.as_deref().filter(|_| offered).or(root.attribute("", "package-version"));
            let version = version.and_then(Version::parse).unwrap_or_else(Version::first);
            let is_latest = best.as_ref().is_none_or(|(other, ..)| version.compare(other).is_gt());
            if (offered || root.token("name") == Some(name)) && version.is_in(range) == Some(true) && is_latest {
                best = Some((version, root, input));
            }
        }
        if best.is_some() {
            break;
        }
    }
    best.map(|(_, root, input)| (root, input)).ok_or_else(|| {
        let fault = Fault::new("XTSE3000", format!("no package {name} with version {range} is available"));
        fault.hint("library packages are given to the compiler, as with --package")
    })
}

/// Parses a module. A failure to read it is reported at the `href` of `request`, if there is one.
pub(crate) fn read(session: &Session, input: Input, request: Option<&Element>) -> Option<Element> {
    let fail = |uri: &str, message: String| match request {
        Some(request) => session.report(request, "href", Fault::new("XTSE0165", message)),
        None => {
            let place = Place { module: session.module(uri), ..Place::default() };
            session.report_at(place, Part::Element, Fault::new("XTSE0165", message));
        }
    };
    match input {
        Input::Package(name, range) => {
            let found = find_library(session, name, range);
            found.map(|(root, _)| root).map_err(|fault| session.report_at(Place::default(), Part::Element, fault)).ok()
        }
        Input::Text(text, uri) => parse(session, uri, text.as_bytes().to_vec(), Some(text)),
        Input::Node(node, uri) => {
            let uri = uri.map(str::to_owned).or_else(|| node.base_uri());
            let module = session.module(uri.as_deref().unwrap_or_default());
            let mut builder = Builder::new(session, module, uri.as_deref().map(Into::into));
            let root = builder.copy(node).map(|()| builder.root).map_err(|error| error.message().to_owned());
            let root = root.and_then(|root| root.ok_or("the stylesheet's node holds no element".into()));
            root.map_err(|message| fail(uri.as_deref().unwrap_or_default(), message)).ok()
        }
        Input::Uri(reference) => {
            let (uri, fragment) = reference.split_once('#').unwrap_or((reference, ""));
            let resource = library::read(session.options, uri).map_err(|message| fail(uri, message)).ok()?;
            let root = parse(session, Some(&resource.uri), resource.bytes, None)?;
            let root = if fragment.is_empty() { Some(root) } else { root.into_identified(fragment) };
            if root.is_none() {
                fail(uri, format!("{uri} has no element with the id `{fragment}`"));
            }
            root
        }
    }
}

/// Parses `text` if that is given, and otherwise decodes and parses `bytes`.
pub(crate) fn parse(session: &Session, uri: Option<&str>, bytes: Vec<u8>, text: Option<&str>) -> Option<Element> {
    let module = session.module(uri.unwrap_or_default());
    let resolver = |uri: &str, public_id: Option<&str>| session.read_entity(module, uri, public_id);
    let parser = Parser::new().system_id(uri).resolver(&resolver);
    let mut builder = Builder::new(session, module, uri.map(Into::into));
    let result = match text {
        Some(text) => parser.parse_str(text, &mut builder),
        None => parser.parse_bytes(&bytes, &mut builder),
    };
    session.keep_content(uri.unwrap_or_default(), text.map_or(bytes, flong_xml::encoding::as_utf8_file));
    if let Err(error) = result {
        let module = error.system_id().map_or(module, |uri| session.module(uri));
        let place = Place { module, line: error.position().line, column: error.position().column };
        let fault = Fault::new("XTSE0165", format!("the stylesheet is not well-formed XML: {}", error.message()));
        session.report_at(place, Part::Element, Fault { hint: error.hint().map(str::to_owned), ..fault });
        return None;
    }
    builder.root
}

struct Loader<'a> {
    session: &'a Session<'a>,
    outermost_scope: Rc<Scope>,
    variables: StaticVariables,
    /// Each with its stylesheet level, until the precedences are known.
    declarations: Vec<(usize, Declaration)>,
    /// The lowest imported precedence and the precedence of each level.
    levels: Vec<(u32, u32)>,
    open_levels: Vec<usize>,
    finished_levels: u32,
    /// The modules being read, each with whether it was imported.
    open_modules: Vec<(Identity, bool)>,
    modules_read: usize,
    /// The first `input-type-annotations` that says `strip` or `preserve`.
    annotations: Option<String>,
}

impl<'a> Loader<'a> {
    fn load(session: &'a Session<'a>, root: Element, input: Input, package: PackageId) -> PackageSource {
        let uri = match input {
            Input::Uri(uri) | Input::Package(uri, _) => uri,
            Input::Text(_, uri) | Input::Node(_, uri) => uri.unwrap_or_default(),
        };
        let statics = StaticContext { package, ..StaticContext::default() }.into();
        let mut loader = Loader {
            session,
            outermost_scope: Rc::new(Scope { statics, ..Scope::default() }),
            variables: StaticVariables::default(),
            declarations: Vec::new(),
            levels: Vec::new(),
            open_levels: Vec::new(),
            finished_levels: 0,
            open_modules: vec![(Identity::of(uri), false)],
            modules_read: 0,
            annotations: None,
        };
        let root = loader.level(root, None);
        let declarations = loader.declarations.into_iter().map(|(level, declaration)| {
            let (lowest_imported, precedence) = loader.levels[level];
            Rc::new(Declaration { lowest_imported, precedence, ..declaration })
        });
        let declarations: Vec<_> = declarations.collect();
        #[cfg(feature = "schema")]
        super::schemas::import(session, &declarations, package == PackageId(0));
        let strips_annotations = loader.annotations.is_some_and(|value| value == "strip");
        PackageSource { root, declarations, levels: loader.finished_levels, strips_annotations }
    }

    fn preprocessor(&self) -> Preprocessor<'_> {
        Preprocessor { session: self.session, variables: &self.variables }
    }

    /// Reads a stylesheet level. Precedences number the levels in the order in which they end.
    fn level(&mut self, root: Element, request: Option<&Element>) -> Element {
        let level = self.levels.len();
        self.levels.push((self.finished_levels, 0));
        self.open_levels.push(level);
        let root = self.module(root, level, request);
        self.open_levels.pop();
        self.levels[level].1 = self.finished_levels;
        self.finished_levels += 1;
        root
    }

    fn module(&mut self, mut root: Element, level: usize, request: Option<&Element>) -> Element {
        match (root.kind, request) {
            (Kind::Stylesheet | Kind::Transform, _) | (Kind::Package, None) => {}
            (Kind::Foreign, _) if root.has("version") => return self.simplified_module(root, level),
            _ => {
                self.report_not_a_module(&root, request);
                root.children.clear();
                return root;
            }
        }
        let included = self.preprocessor().condition(&mut root, &self.outermost_scope);
        self.preprocessor().attributes(&mut root, &self.outermost_scope);
        validate::attributes(self.session, &root);
        self.check_root(&root);
        for child in std::mem::take(&mut root.children).into_iter().filter(|_| included) {
            match child {
                Child::Text(text) => {
                    let fault = Fault::new("XTSE0120", "text is not allowed at the top level of a stylesheet");
                    self.session.report_at(root.place, Part::Text(&text), fault);
                }
                Child::Element(element) => self.top_level(element, &mut root, level),
            }
        }
        root
    }

    fn report_not_a_module(&self, root: &Element, request: Option<&Element>) {
        let name = &root.name;
        let fault = match root.kind {
            Kind::Foreign if matches!(name.local(), "stylesheet" | "transform") => {
                let hint = format!("the namespace of XSLT is {}", flong_sef::ns::XSL);
                Fault::new("XTSE0150", format!("{name} is not in the XSLT namespace")).hint(hint)
            }
            Kind::Foreign => {
                Fault::new("XTSE0150", format!("this is not a stylesheet: {name} has no xsl:version attribute"))
            }
            _ => Fault::new("XTSE0010", format!("a stylesheet module can't start with {name}")),
        };
        if let Some(request) = request {
            let message = format!("the document is not a stylesheet module: it starts with {name}");
            self.session.report(request, "href", Fault::new("XTSE0165", message));
        }
        self.session.report_at(root.place, Part::Element, fault);
    }

    fn check_root(&mut self, root: &Element) {
        if let Some(version) = root.token("package-version").filter(|version| Version::parse(version).is_none()) {
            self.session.report(
                root,
                "package-version",
                Fault::new("XTSE0020", format!("`{version}` is not a version")),
            );
        }
        if let Some(value @ ("strip" | "preserve")) = root.token("input-type-annotations")
            && self.annotations.get_or_insert_with(|| value.to_owned()) != value
        {
            let fault = Fault::new("XTSE0265", "another module of the package says the opposite");
            self.session.report(root, "input-type-annotations", fault);
        }
    }

    /// A literal result element as a whole module: the body of a rule for `/`.
    fn simplified_module(&mut self, mut literal: Element, level: usize) -> Element {
        let included = self.preprocessor().subtree(&mut literal, &self.outermost_scope);
        let wrapper = |kind, attributes| Element {
            kind,
            name: literal.name.clone(),
            attributes,
            children: Vec::new(),
            namespaces: literal.namespaces.clone(),
            base_uri: literal.base_uri.clone(),
            place: literal.place,
            scope: if included { literal.scope.clone() } else { self.outermost_scope.clone() },
        };
        let root = wrapper(Kind::Stylesheet, Vec::new());
        let mut template =
            wrapper(Kind::Template, vec![Attribute { name: QName::local_only("match"), value: "/".into() }]);
        template.children.extend(included.then_some(Child::Element(literal)));
        validate::declaration(self.session, &template);
        self.add(template, level, None);
        root
    }

    fn top_level(&mut self, mut element: Element, root: &mut Element, level: usize) {
        if exslt::is_function(&element) {
            if self.preprocessor().subtree(&mut element, &root.scope) {
                exslt::functions(self.session, element).into_iter().for_each(|it| self.add(it, level, None));
            }
            return;
        }
        let is_allowed = element.kind.is_declaration() || element.kind == Kind::Expose && root.kind == Kind::Package;
        if !is_allowed {
            let is_ignored = element.kind != Kind::Foreign && root.scope.forwards && !element.has("version");
            if is_ignored || !self.preprocessor().condition(&mut element, &root.scope) {
                return;
            }
            if element.kind != Kind::Foreign {
                self.preprocessor().attributes(&mut element, &root.scope);
                if !element.scope.forwards {
                    validate::misplaced(self.session, &element, root);
                }
            } else if element.name.uri().is_empty() {
                let message = format!("the top-level element {} must be in a namespace", element.name);
                self.session.error(&element, "XTSE0130", message);
            }
            return;
        }
        if !self.preprocessor().subtree(&mut element, &root.scope) {
            return;
        }
        validate::declaration(self.session, &element);
        match element.kind {
            Kind::Include | Kind::Import => flong_sef::with_stack(|| self.follow(&element, level)),
            Kind::Expose => root.children.push(Child::Element(element)),
            Kind::UsePackage if level > 0 => {
                self.session.error(&element, "XTSE3008", "xsl:use-package is not allowed in an imported module");
            }
            Kind::UsePackage => {
                let groups: Vec<_> = element.children.extract_if(.., |child| child.is(Kind::Override)).collect();
                let order = self.declarations.len();
                self.add(element, level, None);
                for group in groups {
                    let Child::Element(group) = group else { continue };
                    for child in group.into_children() {
                        if let Child::Element(overriding) = child {
                            self.add(overriding, level, Some(order));
                        }
                    }
                }
            }
            _ => self.add(element, level, None),
        }
    }

    fn add(&mut self, element: Element, level: usize, overrides: Option<usize>) {
        let is_static = matches!(element.kind, Kind::Variable | Kind::Param) && element.is_set("static");
        let static_value = is_static.then(|| self.variables.declare(self.session, &element, level, &self.open_levels));
        let (order, static_value) = (self.declarations.len(), static_value.flatten());
        let declaration = Declaration { element, precedence: 0, lowest_imported: 0, order, static_value, overrides };
        self.declarations.push((level, declaration));
    }

    /// Reads the module that an `xsl:include` or `xsl:import` names.
    fn follow(&mut self, request: &Element, level: usize) {
        let Some(href) = request.token("href") else { return };
        let (uri, is_import) = (request.resolve_uri(href), request.kind == Kind::Import);
        let identity = Identity::of(&uri);
        let too_deep = (self.open_modules.len() > MAX_MODULE_DEPTH).then_some(0);
        if let Some(start) = self.open_modules.iter().position(|(open, _)| *open == identity).or(too_deep) {
            let imports = is_import || self.open_modules[start + 1..].iter().any(|&(_, imported)| imported);
            let (code, verb) = if imports { ("XTSE0210", "imports") } else { ("XTSE0180", "includes") };
            let message = match too_deep {
                Some(_) => format!("includes and imports are nested more than {MAX_MODULE_DEPTH} deep"),
                None => format!("the module {href} {verb} itself"),
            };
            return self.session.report(request, "href", Fault::new(code, message));
        }
        self.modules_read += 1;
        if self.modules_read > MAX_MODULES {
            return self.session.error(
                request,
                "XTSE0165",
                format!("the package reads modules more than {MAX_MODULES} times"),
            );
        }
        let Some(root) = read(self.session, Input::Uri(&uri), Some(request)) else { return };
        self.open_modules.push((identity, is_import));
        if is_import {
            self.level(root, Some(request));
        } else {
            self.module(root, level, Some(request));
        }
        self.open_modules.pop();
    }
}
