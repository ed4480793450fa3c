//! `flong xpath`, and the expressions that options hold.

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use clap::Args;
use flong_compiler::{Compiler, XPathCompiler};
use flong_run::{Failure, Input, Outcome, ParamOptions, SourceOptions, print, print_error};
use flong_runtime::chars::is_ncname;
use flong_runtime::sef::{OutputFormat, Stylesheet};
use flong_runtime::{Host, Item, NativeHost, Node, NodeKind, Program, Sequence, Transformation, serialize, uri};

use crate::network::Access;
use crate::sheet::failure;

#[derive(Args)]
pub struct Options {
    /// The expression. It may use the prefixes that the source's outermost element declares
    #[arg(allow_hyphen_values = true)]
    expression: String,
    /// The document, XML or JSON, that is the context item; `-` is standard input
    source: Option<PathBuf>,
    /// Declare a prefix. An empty prefix sets the default namespace of elements
    #[arg(long, value_name = "PREFIX=URI", value_parser = binding)]
    namespace: Vec<(String, String)>,
    #[command(flatten)]
    params: ParamOptions,
    /// Parse the source as HTML
    #[arg(long)]
    html: bool,
    /// Apply XInclude to the source
    #[arg(long)]
    xinclude: bool,
    #[command(flatten)]
    access: Access,
}

pub fn run(options: &Options) -> Outcome {
    if let Some(source) = options.source.as_ref().filter(|it| !it.exists() && *it != "-")
        && Path::new(&options.expression).is_file()
    {
        let (source, file) = (source.display(), &options.expression);
        return Err(Failure::new(format_args!(
            "cannot read {source}\n  = hint: the expression comes first: try '{source}' {file}"
        )));
    }
    let format = SourceOptions { html: options.html, xinclude: options.xinclude, ..SourceOptions::default() };
    let host = options.access.host(options.source.as_deref())?;
    let mut reader =
        ManuallyDrop::new(Transformation::new(&Program::new(Stylesheet::default())?, Rc::new(host.clone())));
    reader.set_xinclude(options.xinclude);
    reader.set_compiler(Rc::new(Compiler::new(Rc::new(host.clone()))));
    let source = options.source.as_ref().map(|path| Input::read(path, &host, "FODC0002")?.source(&reader, &format));
    let source = source.transpose()?.and_then(Sequence::into_first);

    let mut compiler = XPathCompiler::new();
    for element in source.iter().filter_map(Item::as_node).flat_map(Node::children) {
        for binding in element.namespaces().bindings().iter().filter(|binding| !binding.prefix.is_empty()) {
            compiler = compiler.namespace(&binding.prefix, &binding.uri);
        }
    }
    compiler = options.namespace.iter().fold(compiler, |compiler, (prefix, uri)| compiler.namespace(prefix, uri));
    let mut variables = Vec::new();
    for (name, value) in options.params.values(&|expression| value(expression, &host))? {
        compiler = compiler.variable(name.resolve([])?);
        variables.push(value);
    }

    let run = |compiler, host| evaluate(compiler, &options.expression, host, source.as_ref(), &mut variables.clone());
    let items = run(compiler.clone(), &host)?;
    let quiet = host.clone().quiet(true);
    if items.is_empty()
        && options.namespace.iter().all(|(prefix, _)| !prefix.is_empty())
        && let Some(uri) = source.as_ref().and_then(default_namespace)
        && run(compiler.namespace("", &uri), &quiet).is_ok_and(|items| !items.is_empty())
    {
        print_error(format_args!(
            "warning: nothing is selected, since the source has the default namespace {uri}: add --namespace '={uri}'"
        ));
    }

    let mut lines = String::new();
    for item in items.iter() {
        lines.push_str(&show(item)?);
        lines.push('\n');
    }
    print(lines.as_bytes())
}

/// That of a document's outermost element.
fn default_namespace(source: &Item) -> Option<String> {
    let top = source.as_node()?.children().find(|child| child.kind() == NodeKind::Element)?;
    top.name().filter(|name| name.prefix().is_empty() && !name.uri().is_empty()).map(|name| name.uri().to_owned())
}

/// The value of an expression that has no context item.
pub fn value(expression: &str, host: &NativeHost) -> Outcome<Sequence> {
    evaluate(XPathCompiler::new(), expression, host, None, &mut [])
}

/// The value of an expression in XPath 1.0 compatibility mode.
pub fn backwards_value(expression: &str, item: Option<&Item>, host: &NativeHost) -> Outcome<Sequence> {
    evaluate(XPathCompiler::new().backwards_compatible(true), expression, host, item, &mut [])
}

fn evaluate(
    compiler: XPathCompiler,
    expression: &str,
    host: &NativeHost,
    item: Option<&Item>,
    variables: &mut [Sequence],
) -> Outcome<Sequence> {
    let compiler = compiler.base_uri(&uri::from_path("./")).limits(host.limits());
    let xpath = compiler.compile(expression).map_err(|it| failure(&it))?;
    let host = Rc::new(host.clone());
    let mut transformation = Transformation::new(&xpath.program, host.clone());
    transformation.set_compiler(Rc::new(Compiler::new(host)));
    if let Some((document, uri)) = item.and_then(Item::as_node).and_then(|node| Some((node, node.document_uri()?))) {
        transformation.set_document(uri, document.clone());
    }
    let value = transformation.evaluate(&xpath.expression, item, variables)?;
    if !value.iter().all(|item| matches!(item, Item::Atomic(_) | Item::Node(_))) {
        // A function item needs it for as long as the process lasts.
        std::mem::forget(transformation);
    }
    Ok(value)
}

/// Atomic values and text as they are, and everything else by the adaptive output method.
fn show(item: &Item) -> Outcome<String> {
    if item.as_atomic().is_some() || item.as_node().is_some_and(|node| node.kind() == NodeKind::Text) {
        return Ok(item.string()?.to_string());
    }
    let parameters = [("method", "adaptive"), ("omit-xml-declaration", "yes")];
    Ok(serialize::to_string(std::slice::from_ref(item), &OutputFormat::new(parameters))?)
}

fn binding(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((prefix, uri)) if prefix.is_empty() || is_ncname(prefix) => Ok((prefix.to_owned(), uri.to_owned())),
        _ => Err("expected a prefix, `=` and a URI".to_owned()),
    }
}
