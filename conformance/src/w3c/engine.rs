//! Evaluates the XPath expressions that catalogs hold: parameter values, selections and assertions.

use std::rc::Rc;
use std::sync::Arc;

use flong_compiler::XPathCompiler;
use flong_runtime::{Item, Program, QName, Result, Schemas, Sequence, Transformation};

use super::environment::TestHost;
use crate::dom::Element;

/// The static context that an element of a catalog gives. Its default namespace does not apply.
fn static_context(element: &Element) -> XPathCompiler {
    let prefixed = element.namespaces.iter().filter(|(prefix, _)| !prefix.is_empty());
    prefixed.fold(XPathCompiler::new(), |compiler, (prefix, uri)| compiler.namespace(prefix, uri))
}

pub(super) fn evaluate(
    owner: &Element,
    text: &str,
    focus: Option<&Item>,
    variables: &[(QName, Sequence)],
) -> Result<Sequence> {
    evaluate_in(None, None, owner, text, focus, variables)
}

/// As [`evaluate`], with the prefixes that a QT3 `environment` declares, and with schemas.
pub(super) fn evaluate_in(
    environment: Option<&Element>,
    schemas: Option<Arc<Schemas>>,
    owner: &Element,
    text: &str,
    focus: Option<&Item>,
    variables: &[(QName, Sequence)],
) -> Result<Sequence> {
    let mut compiler = static_context(owner).base_uri(&owner.file);
    if let Some(schemas) = schemas {
        compiler = compiler.schemas(schemas);
    }
    for binding in environment.iter().flat_map(|environment| environment.named("namespace")) {
        if let (Some(prefix), Some(uri)) =
            (binding.get("prefix").filter(|prefix| !prefix.is_empty()), binding.get("uri"))
        {
            compiler = compiler.namespace(prefix, uri);
        }
    }
    let xpath = variables.iter().fold(compiler, |compiler, (name, _)| compiler.variable(name.clone())).compile(text)?;
    let mut values: Vec<_> = variables.iter().map(|(_, value)| value.clone()).collect();
    Transformation::new(&xpath.program, Rc::new(TestHost::default())).evaluate(&xpath.expression, focus, &mut values)
}

/// Evaluates within a transformation of `program`, which strips the documents that are read as it does its own.
pub(super) fn evaluate_within(
    owner: &Element,
    text: &str,
    program: &Program,
    transformation: &Transformation,
) -> Result<Sequence> {
    let (_, body) = static_context(owner).base_uri(&owner.file).compile_tree(text)?;
    transformation.evaluate(&program.link(body)?, None, &mut [])
}

/// The value of an element's `select` attribute.
pub(super) fn select(element: &Element, focus: Option<&Item>) -> Result<Sequence> {
    evaluate(element, element.get("select").unwrap_or("()"), focus, &[])
}

/// Expands an EQName that stands in an attribute of `owner`.
pub(super) fn qname(owner: &Element, name: &str) -> QName {
    let name = name.trim();
    let prefixed = name.split_once(':').and_then(|(prefix, local)| {
        let (_, uri) = owner.namespaces.iter().rfind(|binding| binding.0 == prefix)?;
        Some(QName::new(prefix, uri, local))
    });
    prefixed.unwrap_or_else(|| QName::from_eqname(name))
}
