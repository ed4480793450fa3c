//! What one compilation collects as it goes: the files read, the errors found and the features used.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeSet;

use flong_runtime::Sequence;
use flong_runtime::functions::Builtin;
use flong_sef::{
    Body, Embedded, Expr, Feature, Location, NameTest, QName, SchemaLink, SequenceType, Statics, Stylesheet, ns,
};
use flong_xml::Resource;
use foldhash::HashMap;

use super::excerpt::{self, Part};
use super::tree::{Attribute, Element, Place};
use crate::diagnostic::{Diagnostic, Diagnostics, Fault, Finding, Severity, for_suggestions};
use crate::front::library;
use crate::front::names::{self, BadName};
use crate::front::options::Options;
use crate::front::xpath::{Declarations, Dialect, Frame, Lowering};

/// Locating an error takes a pass over its module, so only so many get an excerpt.
const MAX_EXCERPTS: usize = 500;

pub(crate) struct Session<'a> {
    pub options: &'a Options,
    /// The static parameters that have been declared.
    pub static_params: RefCell<Vec<QName>>,
    /// The URIs that locations refer to.
    modules: RefCell<Vec<String>>,
    /// The content of each module and external entity, by URI.
    contents: RefCell<HashMap<String, Vec<u8>>>,
    /// The external entities that each module needs.
    entities: RefCell<BTreeSet<(u16, String)>>,
    /// The modules in which `document('')` may be called.
    self_reading: RefCell<BTreeSet<u16>>,
    features: RefCell<BTreeSet<Feature>>,
    may_stream: Cell<bool>,
    /// Set if the stylesheet is schema-aware.
    pub schema: SchemaLink,
    /// Some instruction asks for validation.
    pub validates: Cell<bool>,
    evaluator: OnceCell<flong_runtime::Result<library::Evaluator>>,
    diagnostics: RefCell<Vec<(u16, Diagnostic)>>,
    /// By text and the address of the context, which each entry keeps alive. A stylesheet repeats a few types often.
    sequence_types: RefCell<HashMap<(String, usize), (SequenceType, Statics)>>,
}

/// What a sequence type may name.
impl Declarations for Session<'_> {
    fn schema(&self) -> Option<&SchemaLink> {
        Some(&self.schema)
    }
}

impl<'a> Session<'a> {
    pub fn new(options: &'a Options) -> Self {
        let (modules, contents, entities, self_reading, features, evaluator, diagnostics, sequence_types) =
            Default::default();
        let (schema, validates) = Default::default();
        Self {
            options,
            schema,
            validates,
            static_params: RefCell::default(),
            modules,
            contents,
            entities,
            self_reading,
            features,
            may_stream: Cell::new(false),
            evaluator,
            diagnostics,
            sequence_types,
        }
    }

    /// The index of the module at `uri`.
    pub fn module(&self, uri: &str) -> u16 {
        let mut modules = self.modules.borrow_mut();
        let index = modules.iter().position(|known| known == uri).unwrap_or_else(|| {
            modules.push(uri.to_owned());
            modules.len() - 1
        });
        u16::try_from(index).unwrap_or(u16::MAX)
    }

    #[cfg(feature = "schema")]
    pub fn module_uri(&self, module: u16) -> String {
        self.modules.borrow().get(usize::from(module)).cloned().unwrap_or_default()
    }

    #[cfg(feature = "schema")]
    pub fn add_diagnostic(&self, diagnostic: Diagnostic) {
        let module = self.modules.borrow().iter().position(|uri| *uri == diagnostic.uri);
        self.diagnostics.borrow_mut().push((module.map_or(u16::MAX, |module| module as u16), diagnostic));
    }

    pub fn keep_content(&self, uri: &str, bytes: Vec<u8>) {
        self.contents.borrow_mut().insert(uri.to_owned(), bytes);
    }

    /// Reads an external entity or DTD of `module`.
    pub fn read_entity(&self, module: u16, uri: &str, public_id: Option<&str>) -> Result<Resource, String> {
        let resource = library::read_entity(self.options, uri, public_id)?;
        self.keep_content(&resource.uri, resource.bytes.clone());
        self.entities.borrow_mut().insert((module, resource.uri.clone()));
        Ok(resource)
    }

    /// Evaluates a static expression.
    pub fn evaluate(&self, body: Body, arguments: Vec<Sequence>) -> flong_runtime::Result<Sequence> {
        let evaluator = self.evaluator.get_or_init(|| library::Evaluator::new(self.options));
        evaluator.as_ref().map_err(Clone::clone)?.evaluate(body, arguments)
    }

    pub fn note_builtin(&self, name: &QName, arguments: &[Expr], at: Location) {
        if name.uri() != ns::FN {
            self.features.borrow_mut().extend(Builtin::find(name).map_or(&[][..], |found| found.0.features()));
        }
        if name.is(ns::FN, "transform") {
            self.note_compiler_needed();
        } else if name.is(ns::INTERNAL, "extension") {
            self.note_extensions_needed();
        } else if let Some(argument) =
            arguments.first().filter(|_| name.is(ns::FN, "document") || name.is(ns::FN, "doc"))
        {
            argument.walk(&mut |part| {
                if matches!(&part.kind, flong_sef::Kind::String(text) if text.is_empty() || text.starts_with('#')) {
                    self.self_reading.borrow_mut().insert(at.module);
                }
            });
        }
    }

    pub fn note_extensions_needed(&self) {
        self.note_feature(Feature::Extensions);
    }

    pub fn note_compiler_needed(&self) {
        self.note_feature(Feature::Compiler);
    }

    pub fn note_feature(&self, feature: Feature) {
        self.features.borrow_mut().insert(feature);
    }

    /// Notes whether an element gives the streamability analysis anything to do.
    pub fn note_streaming(&self, element: &Element) {
        let asks =
            element.kind == super::syntax::Kind::Fork || element.has("streamable") || element.has("streamability");
        self.may_stream.set(self.may_stream.get() || asks);
    }

    pub fn may_stream(&self) -> bool {
        self.may_stream.get()
    }

    /// Fills in the modules, the features and the embedded files.
    pub fn complete(&self, stylesheet: &mut Stylesheet) {
        let (modules, contents) = (self.modules.borrow(), self.contents.borrow());
        stylesheet.modules = modules.iter().map(|uri| uri.as_str().into()).collect();
        stylesheet.features.extend(self.features.take());
        stylesheet.extension_namespaces.clone_from(&self.options.extension_namespaces);
        let (self_reading, entities) = (self.self_reading.borrow(), self.entities.borrow());
        let needed = entities.iter().filter(|(module, _)| self_reading.contains(module)).map(|(_, uri)| uri);
        let uris: BTreeSet<_> =
            self_reading.iter().map(|&module| &modules[usize::from(module)]).chain(needed).collect();
        let own = uris.into_iter().filter_map(|uri| Some((uri, contents.get(uri)?)));
        for (uri, content) in own.chain(self.options.embedded.iter().map(|(uri, content)| (uri, content))) {
            if !stylesheet.embedded.iter().any(|file| *file.uri == **uri) {
                stylesheet.embedded.push(Embedded { uri: uri.as_str().into(), content: content.clone() });
            }
        }
    }

    /// Reports an error in an element as a whole.
    pub fn error(&self, element: &Element, code: &str, message: impl Into<String>) {
        self.report_at(element.place, Part::Element, Fault::new(code, message));
    }

    /// Reports an error in the attribute named `local`, or in the element if it has no such attribute.
    pub fn report(&self, element: &Element, local: &str, fault: Fault) {
        match element.find(local) {
            Some(attribute) => self.report_in(element, attribute, fault),
            None => self.report_at(element.place, Part::Element, fault),
        }
    }

    pub fn report_in(&self, element: &Element, attribute: &Attribute, fault: Fault) {
        self.report_at(element.place, Part::Attribute(attribute.name.lexical(), &attribute.value), fault);
    }

    pub fn report_at(&self, place: Place, part: Part, fault: Fault) {
        let diagnostic = self.locate(place, part, fault);
        self.diagnostics.borrow_mut().push((place.module, diagnostic));
    }

    pub fn warn(&self, place: Place, fault: Fault) {
        let mut diagnostic = self.locate(place, Part::Element, fault);
        diagnostic.severity = Severity::Warning;
        self.diagnostics.borrow_mut().push((place.module, diagnostic));
    }

    /// Turns the errors with these codes into warnings, each with a hint that says what is done instead.
    pub fn tolerate(&self, codes: &[&str], hint: &str) {
        for (_, found) in self.diagnostics.borrow_mut().iter_mut().filter(|it| codes.contains(&&*it.1.code)) {
            (found.severity, found.hint) = (Severity::Warning, Some(hint.to_owned()));
        }
    }

    /// Gives `None` if there has been an error.
    pub fn report_all(&self, findings: impl IntoIterator<Item = Finding>) -> Option<()> {
        for Finding { severity, at, fault } in findings {
            let place = Place { module: at.module, line: at.line, column: at.column.into() };
            match severity {
                Severity::Error => self.report_at(place, Part::Element, fault),
                Severity::Warning => self.warn(place, fault),
            }
        }
        (!self.has_errors()).then_some(())
    }

    fn locate(&self, place: Place, part: Part, fault: Fault) -> Diagnostic {
        let (modules, contents) = (self.modules.borrow(), self.contents.borrow());
        let uri = modules.get(usize::from(place.module)).map_or("", String::as_str);
        let bytes = contents.get(uri).filter(|_| self.diagnostics.borrow().len() < MAX_EXCERPTS);
        if let Some(source) = bytes.and_then(|bytes| flong_xml::encoding::decode_xml(bytes, None).ok())
            && let Some(span) = excerpt::locate(&source, (place.line, place.column), part, fault.span.clone())
        {
            return Diagnostic::within(fault, uri, &source, span);
        }
        Diagnostic::new(fault, uri, place.line, place.column)
    }

    /// The declarations among which to look for a name to suggest: none, once there have been many errors.
    pub fn for_suggestions<I: Iterator>(&self, declared: I) -> std::iter::Take<I> {
        for_suggestions(declared, self.diagnostics.borrow().len())
    }

    /// An element's file name and line, for a hint.
    pub fn describe(&self, element: &Element) -> String {
        let modules = self.modules.borrow();
        match modules[usize::from(element.place.module)].rsplit('/').next() {
            None | Some("") => format!("line {}", element.place.line),
            Some(file) => format!("{file}:{}", element.place.line),
        }
    }

    /// Whether a module, a schema or a library package could not be read.
    pub fn lacks_module(&self) -> bool {
        self.diagnostics
            .borrow()
            .iter()
            .any(|(_, diagnostic)| matches!(&*diagnostic.code, "XTSE0165" | "XTSE0220" | "XTSE3000"))
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.borrow().iter().any(|(_, diagnostic)| diagnostic.severity == Severity::Error)
    }

    pub fn into_diagnostics(self) -> Diagnostics {
        let mut found = self.diagnostics.into_inner();
        found.sort_by_key(|(module, diagnostic)| (*module, diagnostic.line, diagnostic.column));
        let mut seen = std::collections::HashSet::new();
        found.retain(|(module, found)| seen.insert((*module, found.line, found.column, found.message.clone())));
        Diagnostics(found.into_iter().map(|(_, diagnostic)| diagnostic).collect())
    }

    /// Reports that `token`, in the attribute `local`, is not a name. `code` is for bad syntax.
    pub fn bad_name(&self, element: &Element, local: &str, token: &str, bad: BadName, code: &str) {
        let fault = match bad {
            BadName::Syntax => Fault::new(code, format!("`{token}` is not a valid name")),
            BadName::UnboundPrefix(prefix) => Fault::new("XTSE0280", format!("the prefix `{prefix}` is not declared"))
                .hint(names::declaration_hint(prefix)),
        };
        self.report_token(element, local, token, fault);
    }

    /// Reports an error in one token of a list.
    pub fn report_token(&self, element: &Element, local: &str, token: &str, fault: Fault) {
        let start = element.get(local).and_then(|value| value.find(token)).filter(|_| !token.is_empty());
        self.report(element, local, Fault { span: start.map(|start| start..start + token.len()), ..fault });
    }

    /// Resolves `token`, an EQName in the attribute `local`. `code` is the error for bad syntax.
    pub fn resolve(&self, element: &Element, local: &str, token: &str, code: &str) -> Option<QName> {
        names::resolve(token, &element.namespaces, "")
            .map_err(|bad| self.bad_name(element, local, token, bad, code))
            .ok()
    }

    /// The EQName in the `name` attribute.
    pub fn name(&self, element: &Element) -> Option<QName> {
        self.resolve(element, "name", element.token("name")?, "XTSE0020")
    }

    /// The name that a declaration gives, which may not be in a reserved namespace.
    pub fn declared_name(&self, element: &Element) -> Option<QName> {
        let name = self.name(element)?;
        if !(name.is(ns::XSL, "initial-template") && element.kind == super::syntax::Kind::Template) {
            self.check_unreserved(element, "name", &name);
        }
        Some(name)
    }

    pub fn check_unreserved(&self, element: &Element, local: &str, name: &QName) {
        if names::is_reserved(name.uri()) {
            self.report(element, local, Fault::new("XTSE0080", format!("{name} is in a reserved namespace")));
        }
    }

    /// The name tests in the attribute `local`, where unprefixed names are in the namespace `default`.
    pub fn name_tests(&self, element: &Element, local: &str, default: &str) -> Vec<NameTest> {
        let resolve = |token| {
            let test = names::resolve_test(token, &element.namespaces, default);
            test.map_err(|bad| self.bad_name(element, local, token, bad, "XTSE0020")).ok()
        };
        element.tokens(local).filter_map(resolve).collect()
    }

    /// The type in the `as` attribute.
    pub fn declared_type(&self, element: &Element) -> Option<SequenceType> {
        let (text, statics) = (element.get("as")?, &element.scope.statics);
        let key = (text.to_owned(), std::sync::Arc::as_ptr(&statics.0) as usize);
        if let Some((known, _)) = self.sequence_types.borrow().get(&key) {
            return Some(known.clone());
        }
        let mut frame = Frame::default();
        let lowering = Lowering::new(statics, element.location(), &mut frame, self, Dialect::Xslt);
        let declared = lowering.sequence_type(text).map_err(|fault| self.report(element, "as", fault)).ok()?;
        self.sequence_types.borrow_mut().insert(key, (declared.clone(), statics.clone()));
        Some(declared)
    }
}
