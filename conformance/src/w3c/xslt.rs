//! Runs a case of the XSLT 3.0 suite, by way of SEF bytes.
//!
//! The stylesheet runs once for each form of result that the assertions ask for: items, and serialized text.

use std::cell::OnceCell;
use std::rc::Rc;

use flong_compiler::{Compiled, Compiler, Source};
use flong_runtime::sef::{self, ns};
use flong_runtime::{
    Content, Delivery, Entry, Error, InitialMode, Invocation, Item, Program, QName, Result, ResultDocument, Results,
    Sequence, Transformation, serialize, uri,
};
use flong_xml::encoding::{self, Encoding};

use super::assertions::{self, Subject, Verdict};
use super::engine::{evaluate_within, qname, select};
use super::environment::{TestHost, load_source, stream_source, validation};
use super::{Language, TestCase, dependencies};
use crate::dom::Element;

pub(super) fn run(test: &TestCase<'_>) -> Verdict {
    let instructions = test.case.named("test").next().ok_or("the case has no test element")?;
    let setup = |error| format!("the environment failed with {}", assertions::describe(&error));
    let declared = || instructions.elements().chain(test.environment.elements());
    let modules = || declared().filter(|element| matches!(element.name.local.as_str(), "stylesheet" | "package"));
    let is_secondary = |module: &&Rc<Element>| module.get("role") == Some("secondary");
    let embedding = || test.environment.named("source").find(|source| source.get("defines-stylesheet").is_some());
    let principal =
        modules().find(|module| !is_secondary(module)).or_else(embedding).ok_or("the case has no stylesheet")?;

    let host = TestHost::new(test);
    let mut compiler =
        Compiler::new(host.clone()).optimize(test.optimize).assertions(!dependencies::disables_assertions(test));
    compiler = compiler.streaming(!dependencies::needs_feature(test, "streaming-fallback"));
    for package in modules().filter(is_secondary).filter(|module| module.name.local == "package") {
        let source = Source::Uri(package.resolve(package.require("file")?));
        compiler = match package.get("uri") {
            Some(name) => compiler.named_package(name, package.get("package-version"), source),
            None => compiler.package(source),
        };
    }
    compiler = compiler.schema_aware(dependencies::needs_feature(test, "schema_aware"));
    for schema in test.environment.named("schema").filter(|schema| schema.get("role") != Some("secondary")) {
        compiler = compiler.schema(Source::Uri(schema.resolve(schema.require("file")?)));
    }
    let mut params = Vec::new();
    for param in test.environment.named("param").chain(instructions.named("param")) {
        let (name, value) = (qname(param, param.require("name")?), select(param, None).map_err(setup)?);
        if is_yes(param.get("static")) {
            compiler = compiler.static_param(name, value);
        } else {
            params.push((name, value));
        }
    }
    let location = principal.resolve(principal.require("file")?);
    let is_document = principal.name.local == "source";
    let compiled = if is_document { compiler.compile_associated(&location) } else { compiler.compile_uri(&location) };
    let (program, static_errors) = match compiled {
        Ok(compiled) => {
            host.warned.set(host.warned.get() || !compiled.warnings.is_empty());
            (through_sef(&compiled, &location), Vec::new())
        }
        Err(errors) => {
            let codes = errors.codes().map(str::to_owned).collect();
            (Err(errors.into()), codes)
        }
    };
    let output = instructions.named("output").next().cloned().unwrap_or_default();
    let output_uri = match output.get("file") {
        Some("#absent") => None,
        Some(file) => Some(instructions.resolve(file)),
        None => Some(instructions.resolve(&format!("results/{}.xml", test.case.require("name")?))),
    };
    let run = Run {
        test,
        instructions,
        output,
        output_uri,
        program,
        static_errors,
        compiler: Rc::new(compiler),
        params,
        host,
        as_items: OnceCell::new(),
        as_bytes: OnceCell::new(),
    };
    assertions::check(test.assertion()?, &Output { run: &run, secondary: None }, Language::Xslt)
}

fn through_sef(compiled: &Compiled, location: &str) -> Result<Program> {
    let bytes = compiled.stylesheet.to_bytes(sef::Encoding::MessagePack, Some(location))?;
    Program::load(&bytes, Some(location))
}

fn is_yes(flag: Option<&str>) -> bool {
    matches!(flag, Some("yes" | "true" | "1"))
}

struct Run<'a> {
    test: &'a TestCase<'a>,
    /// The `test` element, and its `output` child.
    instructions: &'a Element,
    output: Rc<Element>,
    output_uri: Option<String>,
    program: Result<Program>,
    static_errors: Vec<String>,
    compiler: Rc<Compiler>,
    params: Vec<(QName, Sequence)>,
    host: Rc<TestHost>,
    as_items: OnceCell<Result<Results>>,
    as_bytes: OnceCell<Result<Results>>,
}

impl Run<'_> {
    fn results(&self, serialized: bool) -> Result<&Results> {
        let (cell, delivery) = match self.output.get("tree") {
            _ if serialized => (&self.as_bytes, Delivery::Serialized),
            Some("no") => (&self.as_items, Delivery::Raw),
            _ => (&self.as_items, Delivery::Document),
        };
        cell.get_or_init(|| self.transform(delivery, false)).as_ref().map_err(Error::clone)
    }

    fn transform(&self, delivery: Delivery, builds_tree: bool) -> Result<Results> {
        let program = self.program.as_ref().map_err(Error::clone)?;
        let mut transformation = Transformation::new(program, self.host.clone());
        transformation.set_compiler(self.compiler.clone());
        transformation.set_short_cuts(self.test.optimize);
        if dependencies::needs_xml11(self.test) {
            transformation.allow_xml11_characters();
        }
        self.host.load_collections(&transformation)?;
        for (name, value) in &self.params {
            transformation.set_param(name.clone(), value.clone());
        }
        let start = self.instructions.elements().find(|element| element.name.local.starts_with("initial-"));
        let (mut context, mut is_streamed) = (None, false);
        for source in self.test.environment.named("source") {
            match source.get("role") {
                Some(".") => {
                    let mode = streamed_mode(start, source, &transformation)
                        .filter(|_| is_yes(source.get("streaming")) && validation(source) == sef::Validation::Strip);
                    is_streamed = mode.is_some();
                    context = Some(match mode {
                        Some(mode) => stream_source(source, &self.host, &transformation, &mode)?.into(),
                        None => load_source(source, &transformation)?,
                    });
                }
                Some(role) if role.starts_with('$') => {
                    let value = load_source(source, &transformation)?;
                    transformation.set_param(qname(source, &role[1..]), value);
                }
                _ if validation(source) != sef::Validation::Strip => drop(load_source(source, &transformation)?),
                _ => {}
            }
        }
        if let Some(item) = context.as_ref().and_then(|context| context.first()).filter(|_| !is_streamed) {
            transformation.set_global_context_item(item.clone());
        }
        let mut invocation = Invocation::new(entry(start.map(Rc::as_ref), context, program, &transformation)?);
        for param in start.into_iter().flat_map(|start| start.named("param")) {
            if let Some(name) = param.get("name") {
                let (name, value) = (qname(param, name), select(param, None)?);
                match is_yes(param.get("tunnel")) {
                    true => invocation.add_tunnel_param(name, value),
                    false => invocation.add_param(name, value),
                }
            }
        }
        (invocation.delivery, invocation.output_uri) = (delivery, self.output_uri.clone());
        if builds_tree {
            invocation.serialization.parameters.insert("build-tree".into(), "yes".into());
        }
        let results = transformation.run(invocation);
        self.test.streams.set(transformation.stream_counts());
        let results = results?;
        // Assertions address an element from its document, which the json and adaptive methods don't build.
        let is_element = |item: &Item| item.as_node().is_some_and(|node| node.kind() == sef::NodeKind::Element);
        match &results.principal.content {
            Content::Items(items) if delivery == Delivery::Document && items.len() == 1 && is_element(&items[0]) => {
                self.transform(delivery, true)
            }
            _ => Ok(results),
        }
    }
}

fn initial_mode(start: &Element) -> InitialMode {
    match start.get("name") {
        None | Some("#default") => InitialMode::Default,
        Some("#unnamed") => InitialMode::Unnamed,
        Some(name) => InitialMode::Named(qname(start, name)),
    }
}

/// The initial mode, if it is streamable and is applied to the whole of this source.
fn streamed_mode(
    start: Option<&Rc<Element>>,
    source: &Element,
    transformation: &Transformation,
) -> Option<InitialMode> {
    let mode = match start {
        None => InitialMode::Default,
        Some(start) if start.name.local == "initial-mode" && start.get("select").is_none() => initial_mode(start),
        Some(_) => return None,
    };
    (source.get("select").is_none() && transformation.is_streamable(&mode)).then_some(mode)
}

/// Where the transformation starts, given the `initial-…` element and the source.
fn entry(
    start: Option<&Element>,
    context: Option<Sequence>,
    program: &Program,
    transformation: &Transformation,
) -> Result<Entry> {
    let Some(start) = start else {
        let is_initial = |name: &QName| name.is(ns::XSL, "initial-template");
        let mut named = program.stylesheet().templates.iter().filter(|template| template.matches.is_none());
        let has_initial = named.any(|template| template.name.as_ref().is_some_and(is_initial));
        return Ok(match context {
            Some(selection) if !has_initial => Entry::ApplyTemplates { selection, mode: InitialMode::Default },
            _ => Entry::CallTemplate(None),
        });
    };
    Ok(match (start.name.local.as_str(), start.get("name")) {
        ("initial-template", name) => Entry::CallTemplate(name.map(|name| qname(start, name))),
        ("initial-function", name) => {
            let arguments = start.named("param").map(|param| select(param, None)).collect::<Result<_>>()?;
            Entry::CallFunction(qname(start, name.unwrap_or_default()), arguments)
        }
        _ => {
            let selected = start.get("select").map(|text| evaluate_within(start, text, program, transformation));
            Entry::apply_templates(selected.transpose()?.or(context), initial_mode(start))?
        }
    })
}

/// The principal result, or the secondary one with the given URI.
struct Output<'a> {
    run: &'a Run<'a>,
    secondary: Option<String>,
}

impl Output<'_> {
    fn document(&self, serialized: bool) -> Result<&ResultDocument> {
        let results = self.run.results(serialized)?;
        let Some(uri) = &self.secondary else { return Ok(&results.principal) };
        let found = results.secondary.iter().chain([&results.principal]).find(|document| document.uri == *uri);
        found.ok_or_else(|| Error::with_qname(QName::local_only("missing"), format!("nothing was written to {uri}")))
    }
}

impl Subject for Output<'_> {
    fn value(&self) -> Result<Sequence> {
        Ok(match &self.document(false)?.content {
            Content::Items(items) => items.clone(),
            _ => Sequence::EMPTY,
        })
    }

    fn serialized(&self) -> Result<String> {
        let document = self.document(true)?;
        let bytes = match &document.content {
            Content::Bytes(bytes) => bytes,
            Content::Items(items) => return serialize::to_string(items, &document.format),
            _ => return Ok(String::new()),
        };
        let declared = document.format.parameters.get("encoding").and_then(|label| Encoding::for_label(label.trim()));
        let text = encoding::decode(bytes, declared.unwrap_or(Encoding::Utf8));
        let text = text.map_err(|error| Error::with_qname(QName::local_only("undecodable"), error.to_string()))?;
        Ok(if Encoding::for_byte_order_mark(bytes).is_some() { format!("\u{FEFF}{text}") } else { text.into_owned() })
    }

    fn schemas(&self) -> Option<std::sync::Arc<flong_runtime::Schemas>> {
        self.run.program.as_ref().ok()?.schemas()
    }

    fn is_serialized(&self) -> bool {
        is_yes(self.run.output.get("serialize"))
    }

    fn has_static_error(&self, code: &str) -> bool {
        self.run.static_errors.iter().any(|raised| raised == code)
    }

    fn variable(&self) -> Option<&str> {
        self.run.output.get("result-var")
    }

    fn check_other(&self, assertion: &Element) -> Verdict {
        let check_all = |subject: &dyn Subject| {
            assertion.elements().try_for_each(|inner| assertions::check(inner, subject, Language::Xslt))
        };
        let error = self.run.results(false).err().map(|error| format!(" and error {}", assertions::describe(&error)));
        match assertion.name.local.as_str() {
            "assert-result-document" => {
                let target = uri::resolve(self.run.output_uri.as_deref().unwrap_or(""), assertion.require("uri")?);
                check_all(&Output { run: self.run, secondary: Some(target) })
            }
            "assert-message" => {
                let messages = self.run.host.messages.borrow().clone();
                let verdicts = messages.into_iter().map(|message| check_all(&Ok(Sequence::one(Item::Node(message)))));
                let failures: Option<Vec<_>> = verdicts.map(Result::err).collect();
                failures.map_or(Ok(()), |failures| {
                    Err(format!("no message matches: [{}]{}", failures.join(" | "), error.unwrap_or_default()))
                })
            }
            "assert-warning" if self.run.host.warned.get() => Ok(()),
            "assert-warning" => Err(format!("expected a warning, got none{}", error.unwrap_or_default())),
            other => Err(format!("the assertion {other} is not known")),
        }
    }
}
