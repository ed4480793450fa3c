//! Reads schema documents into the components that `flong-schema` validates with. XSD 1.1 part 1 §3 and §4.
//!
//! 1. `documents` follows includes and imports, and lists the definitions by name.
//! 2. Each definition is then built on demand. A type or an element first gets only its id, which is all that a
//!    reference needs, so that components may refer to each other in circles.
//!
//! An error ends the component that it is in, and the others are still read.

mod complex;
mod declarations;
mod documents;
mod identity;
mod simple;
mod site;

use std::sync::Arc;

use flong_runtime::Schemas;
use flong_schema::{Definition, Element, ElementId, Schema, TestId, Type, TypeId};
use flong_sef::{Feature, Function, QName, SequenceType, Signature, StaticContext, Stylesheet};
use foldhash::{HashMap, HashSet};

use self::site::Site;
use crate::diagnostic::{Diagnostic, Diagnostics, Fault, Severity, for_suggestions};
use crate::front::options::Options;
use crate::front::xpath::{NoDeclarations, stand_alone};

/// Schemas that were read without an error.
#[non_exhaustive]
pub struct CompiledSchemas {
    /// The schemas, ready to validate with.
    pub schemas: Arc<Schemas>,
    /// What is doubtful in them, or was skipped.
    pub warnings: Diagnostics,
}

/// The error is among the reader's diagnostics.
pub(crate) struct Reported;

type Outcome<T> = Result<T, Reported>;

/// A symbol space.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Sort {
    Type,
    Element,
    Attribute,
    Group,
    AttributeGroup,
    Notation,
    Constraint,
}

impl Sort {
    fn noun(self) -> &'static str {
        ["type", "element", "attribute", "group", "attribute group", "notation", "identity constraint"][self as usize]
    }
}

/// A top-level definition.
struct Global {
    sort: Sort,
    name: QName,
    work: Work,
    /// The one that it redefines.
    original: Option<usize>,
    /// Its index in the schema's table for its sort.
    id: Option<u32>,
}

enum Work {
    Waiting(Site),
    Running,
    Failed,
}

pub(crate) struct Reader<'a> {
    options: &'a Options,
    schema: Schema,
    diagnostics: Vec<Diagnostic>,
    /// Each document with the target namespace that it was read for.
    documents: HashSet<(flong_xml::uri::Identity, String)>,
    namespaces: HashSet<String>,
    /// The namespaces that were asked for, and may have a built-in schema.
    imported: Vec<String>,
    globals: Vec<Global>,
    /// Indices into `globals`.
    by_name: HashMap<(Sort, QName), usize>,
    /// The components that the schema had before.
    inherited: HashMap<(Sort, QName), u32>,
    /// The types and elements that have an id, but nothing else yet.
    unfinished: HashMap<(Sort, u32), Work>,
    identities: identity::Pending,
    tests: HashMap<TestId, Site>,
}

impl<'a> Reader<'a> {
    pub fn new(options: &'a Options, base: Option<&Schemas>) -> Reader<'a> {
        let schema = base.map(|base| base.components().clone()).unwrap_or_default();
        let mut inherited = HashMap::default();
        let mut inherit = |sort, names: &mut dyn Iterator<Item = Option<&QName>>| {
            inherited.extend(names.zip(0..).filter_map(|(name, id)| Some(((sort, name?.clone()), id))));
        };
        inherit(Sort::Type, &mut schema.types.iter().map(|it| it.name.as_ref()));
        inherit(Sort::Element, &mut schema.elements.iter().map(|it| it.is_global.then_some(&it.name)));
        inherit(Sort::Attribute, &mut schema.attributes.iter().map(|it| Some(&it.name)));
        inherit(Sort::Group, &mut schema.named_groups.iter().map(|it| Some(&it.0)));
        inherit(Sort::AttributeGroup, &mut schema.attribute_groups.iter().map(|it| Some(&it.0)));
        inherit(Sort::Notation, &mut schema.notations.iter().map(Some));
        inherit(Sort::Constraint, &mut schema.constraints.iter().map(|it| Some(&it.name)));
        let (diagnostics, documents, namespaces, imported, globals, by_name, unfinished, identities, tests) =
            Default::default();
        Reader {
            options,
            schema,
            diagnostics,
            documents,
            namespaces,
            imported,
            globals,
            by_name,
            inherited,
            unfinished,
            identities,
            tests,
        }
    }

    pub fn finish(mut self) -> Result<CompiledSchemas, Diagnostics> {
        self.add_built_in_documents();
        let (mut types, mut elements) = (self.schema.types.len() as u32, self.schema.elements.len() as u32);
        // Without one of its documents, a schema would seem to be full of undefined names.
        for index in 0..if self.has_errors() { 0 } else { self.globals.len() } {
            self.build(index, None).ok();
        }
        while let Some((sort, next)) = [(Sort::Type, &mut types), (Sort::Element, &mut elements)]
            .into_iter()
            .zip([self.schema.types.len(), self.schema.elements.len()])
            .find_map(|((sort, next), count)| ((*next as usize) < count).then_some((sort, next)))
        {
            self.complete(sort, *next, None).ok();
            *next += 1;
        }
        self.resolve_constraints();
        let tests = self.compile_tests();
        let is_sound = !self.has_errors();
        let mut warnings = Diagnostics(self.diagnostics);
        match is_sound.then(|| Schemas::new(self.schema, tests)) {
            Some(Ok(schemas)) => return Ok(CompiledSchemas { schemas, warnings }),
            Some(Err(error)) => warnings.0.push(Diagnostic::new(Fault::from(&error), "", 0, 0)),
            None => {}
        }
        warnings.0.sort_by(|a, b| (&a.uri, a.line, a.column).cmp(&(&b.uri, b.line, b.column)));
        Err(warnings)
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|it| it.severity == Severity::Error)
    }

    fn fail<T>(&mut self, site: &Site, message: impl Into<String>) -> Outcome<T> {
        self.report(site, Fault::new("", message))
    }

    fn report<T>(&mut self, site: &Site, fault: Fault) -> Outcome<T> {
        self.diagnostics.push(site.diagnostic(Fault { code: "XTSE0220".into(), ..fault }));
        Err(Reported)
    }

    /// The id of the component that a QName refers to. Within a redefinition, its own name is the original.
    fn reference(&mut self, sort: Sort, site: &Site, written: &str, means_original: bool) -> Outcome<u32> {
        let name = self.qname(site, written)?;
        let key = (sort, name);
        if let Some(&id) = self.inherited.get(&key) {
            return Ok(id);
        }
        let redefinition =
            site.within.map(|index| &self.globals[index]).filter(|it| it.sort == sort && it.name == key.1);
        match redefinition.filter(|_| means_original).and_then(|it| it.original).or(self.by_name.get(&key).copied()) {
            Some(index) => self.build(index, Some(site)),
            None => {
                let mut fault = Fault::new("", format!("no schema defines the {} {written}", sort.noun()));
                if !self.namespaces.contains(key.1.uri()) && key.1.uri() != flong_sef::ns::XS {
                    fault = fault.hint(format!("no schema was read for the namespace {:?}", key.1.uri()));
                }
                let known = for_suggestions(self.by_name.keys().chain(self.inherited.keys()), self.diagnostics.len());
                let known: Vec<_> =
                    known.filter(|it| it.0 == sort && it.1.uri() == key.1.uri()).map(|it| it.1.local()).collect();
                let fault = fault.suggest(key.1.local(), known);
                self.report(site, fault)
            }
        }
    }

    fn build(&mut self, index: usize, user: Option<&Site>) -> Outcome<u32> {
        let global = &mut self.globals[index];
        let (sort, name) = (global.sort, global.name.clone());
        if let Some(id) = global.id {
            return Ok(id);
        }
        let site = match (std::mem::replace(&mut global.work, Work::Running), user) {
            (Work::Waiting(site), _) => site,
            (Work::Running, Some(user)) => {
                return self.fail(user, format!("the {} {name} contains itself", sort.noun()));
            }
            _ => {
                global.work = Work::Failed;
                return Err(Reported);
            }
        };
        // What has been redefined keeps no name, and is seen only by its redefinition.
        let is_visible = self.by_name.get(&(sort, name.clone())) == Some(&index);
        let shown = if is_visible { name.clone() } else { QName::local_only("") };
        let id = flong_sef::with_stack(|| {
            Ok(match sort {
                Sort::Type => self.new_type(is_visible.then_some(name), &site).0 as usize,
                Sort::Element => self.new_element(Element::new(name, true), &site).0 as usize,
                Sort::Attribute => {
                    let attribute = self.attribute_declaration(name, &site)?;
                    append(&mut self.schema.attributes, attribute)
                }
                Sort::Group => {
                    let group = self.named_group(&site)?;
                    append(&mut self.schema.named_groups, (shown, group))
                }
                Sort::AttributeGroup => {
                    let attributes = self.attributes(&site)?.0;
                    append(&mut self.schema.attribute_groups, (shown, attributes))
                }
                Sort::Notation | Sort::Constraint => append(&mut self.schema.notations, name),
            } as u32)
        });
        (self.globals[index].work, self.globals[index].id) = (Work::Failed, id.as_ref().ok().copied());
        id
    }

    fn new_type(&mut self, name: Option<QName>, site: &Site) -> TypeId {
        let id = append(&mut self.schema.types, Type::new(name, TypeId::ANY, Definition::default())) as u32;
        self.unfinished.insert((Sort::Type, id), Work::Waiting(site.clone()));
        TypeId(id)
    }

    fn new_element(&mut self, element: Element, site: &Site) -> ElementId {
        let id = append(&mut self.schema.elements, element) as u32;
        self.unfinished.insert((Sort::Element, id), Work::Waiting(site.clone()));
        ElementId(id)
    }

    /// Fills in a type or an element, unless that has been done.
    fn complete(&mut self, sort: Sort, id: u32, user: Option<&Site>) -> Outcome<()> {
        let Some(work) = self.unfinished.get_mut(&(sort, id)) else { return Ok(()) };
        let outcome = match (std::mem::replace(work, Work::Running), user) {
            (Work::Waiting(site), _) if sort == Sort::Element => {
                flong_sef::with_stack(|| self.element(ElementId(id), &site))
            }
            (Work::Waiting(site), _) => flong_sef::with_stack(|| {
                let read = if site.is("simpleType") { self.simple_type(&site)? } else { self.complex_type(&site)? };
                let place = &mut self.schema.types[id as usize];
                let name = place.name.take();
                *place = read;
                place.name = name;
                Ok(())
            }),
            (Work::Running, Some(user)) => self.fail(user, format!("this {} is made from itself", sort.noun())),
            _ => Err(Reported),
        };
        match outcome {
            Ok(()) => self.unfinished.remove(&(sort, id)),
            Err(Reported) => self.unfinished.insert((sort, id), Work::Failed),
        };
        outcome
    }

    /// The XPath expressions of assertions and type alternatives, as the functions of a stylesheet.
    fn compile_tests(&mut self) -> Option<Stylesheet> {
        let mut sheet = Stylesheet { features: vec![Feature::Schema], ..Stylesheet::default() };
        let name = QName::local_only("value");
        for (test, id) in self.schema.tests.clone().into_iter().zip(0..) {
            let (namespaces, default_element_namespace) = (test.expression.namespaces(), test.default_namespace);
            let statics = StaticContext { namespaces, default_element_namespace, ..StaticContext::default() }.into();
            let variables = std::slice::from_ref(&name);
            let body = stand_alone(&test.expression.0, &statics, variables, &NoDeclarations).and_then(|mut body| {
                let Options { later, optimize, .. } = self.options;
                (later.expression)(&mut body, &sheet, *optimize)
                    .map_or_else(|error| Err((&error).into()), |()| Ok(body))
            });
            match body {
                Ok(body) => sheet.functions.push(Function {
                    name: name.clone(),
                    signature: Signature { params: vec![SequenceType::ANY], result: SequenceType::ANY },
                    cache: false,
                    has_focus: false,
                    body: body.into(),
                    at: Default::default(),
                }),
                Err(fault) => {
                    let message = format!("in the test {}: {} ({})", test.expression.0, fault.message, fault.code);
                    let site = self.tests.remove(&TestId(id))?;
                    self.report::<()>(&site, Fault { message, ..fault }).ok();
                }
            }
        }
        (!sheet.functions.is_empty()).then_some(sheet)
    }
}

/// Adds an entry to a table, and gives its index.
fn append<T>(table: &mut Vec<T>, entry: T) -> usize {
    table.push(entry);
    table.len() - 1
}
