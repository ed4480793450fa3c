//! Finds the documents of a schema, and lists their definitions. XSD 1.1 part 1 §4.2.

use std::rc::Rc;

use flong_runtime::parse::{ParseOptions, parse_bytes, parse_text};
use flong_runtime::{Forest, Node, NodeKind};
use flong_sef::ns;
use flong_xml::uri::Identity;

use super::site::{Document, Site};
use super::{Global, Outcome, Reader, Reported, Sort, Work, append};
use crate::diagnostic::{Diagnostic, Fault, Severity};
use crate::front::library;
use flong_runtime::Source;

/// The schemas that an import finds without a location.
const BUILT_IN: [(&str, &str); 2] = [(ns::XML, include_str!("xml.xsd")), (ns::FN, include_str!("json.xsd"))];
/// Ends a chain of documents that include each other under ever new URIs.
const MOST_DOCUMENTS: usize = 20_000;

/// Why a document is read, which says what its target namespace must be.
#[derive(Clone, Copy)]
enum Purpose<'a> {
    Any,
    Import(&'a str),
    Include(&'a Document),
}

impl Reader<'_> {
    /// Adds a document that the caller names, and so must exist.
    pub fn add(&mut self, source: &Source) {
        let yields = !self.imported.is_empty();
        self.read(source, Purpose::Any, yields, &|fault| Diagnostic::new(fault, "", 0, 0)).ok();
    }

    /// Adds what `xsl:import-schema` asks for. `locate` places a fault at that declaration.
    pub fn import(&mut self, namespace: Option<&str>, source: Option<&Source>, locate: &dyn Fn(Fault) -> Diagnostic) {
        self.imported.push(namespace.unwrap_or("").into());
        if let Some(source) = source {
            self.read(source, Purpose::Import(namespace.unwrap_or("")), false, locate).ok();
        }
    }

    pub(super) fn add_built_in_documents(&mut self) {
        for (namespace, text) in BUILT_IN {
            if self.imported.iter().any(|it| it == namespace) && !self.namespaces.contains(namespace) {
                self.add(&Source::Text { text: text.into(), base_uri: Some(namespace.into()) });
            }
        }
    }

    fn read(
        &mut self,
        source: &Source,
        purpose: Purpose,
        yields: bool,
        locate: &dyn Fn(Fault) -> Diagnostic,
    ) -> Outcome<()> {
        let error = |message: String| locate(Fault::new("XTSE0220", message));
        let wanted = match purpose {
            Purpose::Any => None,
            Purpose::Import(namespace) => Some(namespace),
            Purpose::Include(document) => Some(&*document.target),
        };
        if matches!((source, wanted), (Source::Uri(uri), Some(it)) if self.documents.contains(&(Identity::of(uri), it.into())))
        {
            return Ok(());
        }
        let (uri, root) = match self.parse(source) {
            Ok(parsed) => parsed,
            // A location is a hint. What it would have defined is missed where it is used.
            Err(Ok(message)) if wanted.is_some() => {
                let mut warning = locate(Fault::new("", message));
                warning.severity = Severity::Warning;
                self.diagnostics.extend(BUILT_IN.iter().all(|it| Some(it.0) != wanted).then_some(warning));
                return Ok(());
            }
            Err(failure) => return self.add_error(failure.map_or_else(|malformed| *malformed, error)),
        };
        let shown = flong_xml::uri::display_path(&uri);
        let Some(root) = root.filter(|root| root.name().is_some_and(|name| name.is(ns::XS, "schema"))) else {
            return self.add_error(error(format!("{shown} is not a schema document")));
        };
        let own = root.attribute("", "targetNamespace").map(crate::front::names::trim);
        let is_chameleon = own.is_none() && matches!(purpose, Purpose::Include(_));
        let target = own.or(wanted.filter(|_| is_chameleon)).unwrap_or("").to_owned();
        if let Some(wanted) = wanted.filter(|wanted| *wanted != target) {
            return self.add_error(error(format!("{shown} has the target namespace {target:?}, not {wanted:?}")));
        }
        let is_new = self.documents.insert((Identity::of(&uri), target.clone())) || !matches!(source, Source::Uri(_));
        if self.documents.len() > MOST_DOCUMENTS {
            return self.add_error(error(format!("the schema has more than {MOST_DOCUMENTS} documents")));
        } else if is_new {
            self.namespaces.insert(target.clone());
            let document = Rc::new(Document { uri, root: root.clone(), target, is_chameleon, yields });
            flong_sef::with_stack(|| self.document(&Site { node: root, document, within: None }));
        }
        Ok(())
    }

    fn add_error(&mut self, error: Diagnostic) -> Outcome<()> {
        self.diagnostics.push(error);
        Err(Reported)
    }

    /// The URI and the outermost element. A failure is why it can't be read, or else how it is malformed.
    fn parse(&self, source: &Source) -> Result<(String, Option<Node>), Result<String, Box<Diagnostic>>> {
        let options = |uri| ParseOptions { uri, positions: true, ..ParseOptions::default() };
        let (host, forest) = (&*self.options.host, Forest::new());
        let (uri, parsed) = match source {
            Source::Uri(uri) => {
                let resource = library::read(self.options, uri).map_err(Ok)?;
                (Some(resource.uri.clone()), parse_bytes(&resource.bytes, options(Some(&resource.uri)), host, &forest))
            }
            Source::Text { text, base_uri } => {
                let options = ParseOptions { uri: base_uri.as_deref(), positions: true, ..ParseOptions::default() };
                (base_uri.clone(), parse_text(text, options, host, &forest))
            }
            Source::Node { node, base_uri } => (base_uri.clone().or_else(|| node.base_uri()), Ok(node.clone())),
            _ => unreachable!("the compiler is released with its runtime, and knows every source"),
        };
        let node = parsed.map_err(|error| {
            let (uri, line, column) = error.place.as_ref().map_or(("", 0, 0), |it| (&*it.uri, it.line, it.column));
            Err(Box::new(Diagnostic::new(Fault { code: "XTSE0220".into(), ..Fault::from(&error) }, uri, line, column)))
        })?;
        let root = std::iter::once(node.clone()).chain(node.children()).find(|it| it.kind() == NodeKind::Element);
        Ok((uri.unwrap_or_default(), root))
    }

    fn document(&mut self, schema: &Site) {
        self.check_syntax(schema);
        for child in schema.children() {
            match child.local() {
                "include" | "import" | "redefine" | "override" => self.follow(&child),
                _ => self.define(child, None),
            }
            .ok();
        }
    }

    fn follow(&mut self, request: &Site) -> Outcome<()> {
        let document = &request.document;
        let (purpose, yields) = if request.is("import") {
            let namespace = request.token("namespace").unwrap_or("");
            if namespace == document.target && !document.is_chameleon {
                return self.fail(request, "a schema can't import its own namespace: use xs:include");
            }
            self.imported.extend(BUILT_IN.iter().filter(|it| it.0 == namespace).map(|it| it.0.into()));
            // Schemas often bring their own copies of one that they share.
            (Purpose::Import(namespace), document.yields || self.namespaces.contains(namespace))
        } else {
            self.required(request, "schemaLocation")?;
            (Purpose::Include(document), document.yields)
        };
        if let Some(location) = request.token("schemaLocation") {
            let uri = flong_xml::uri::resolve(&request.node.base_uri().unwrap_or_default(), location);
            self.read(&Source::Uri(uri), purpose, yields, &|fault| request.diagnostic(fault))?;
        }
        request.children().try_for_each(|child| self.define(child, Some(request.is("redefine"))))
    }

    /// Lists a top-level definition. `replaces` says whether it redefines another, or else overrides one.
    fn define(&mut self, mut site: Site, replaces: Option<bool>) -> Outcome<()> {
        let sort = match site.local() {
            "simpleType" | "complexType" => Sort::Type,
            "element" => Sort::Element,
            "attribute" => Sort::Attribute,
            "group" => Sort::Group,
            "attributeGroup" => Sort::AttributeGroup,
            "notation" => Sort::Notation,
            _ => return Err(Reported),
        };
        let key = (sort, self.name(&site, &site.document.target)?);
        let (noun, local) = (sort.noun(), key.1.local());
        let original = match (self.by_name.get(&key).copied(), replaces) {
            _ if self.inherited.contains_key(&key) => return Ok(()),
            (None, None) => None,
            (None, Some(false)) => return Ok(()),
            (None, Some(true)) => return self.fail(&site, format!("there is no {noun} {local} to redefine")),
            (Some(_), None) if site.document.yields => return Ok(()),
            (Some(earlier), None) => {
                let mut fault = Fault::new("", format!("the {noun} {local} is defined twice"));
                if let Work::Waiting(first) = &self.globals[earlier].work {
                    let Diagnostic { uri, line, .. } = first.diagnostic(fault.clone());
                    fault = fault.hint(format!("the first is at {}:{line}", flong_xml::uri::display_path(&uri)));
                }
                return self.report(&site, fault);
            }
            (Some(earlier), Some(false)) => {
                self.globals[earlier].work = Work::Waiting(site);
                return Ok(());
            }
            (earlier, Some(true)) => earlier,
        };
        site.within = original.map(|_| self.globals.len());
        let global = Global { sort, name: key.1.clone(), work: Work::Waiting(site), original, id: None };
        self.by_name.insert(key, append(&mut self.globals, global));
        Ok(())
    }
}
