//! `xsl:import-schema` (XSLT 3.0 §3.15). All the packages of a stylesheet share one schema.

use std::rc::Rc;

use flong_runtime::{Builder, Forest, Node, Schemas};
use flong_sef::{Feature, Stylesheet, ns};

use super::load::Declaration;
use super::session::Session;
use super::syntax::Kind;
use super::tree::{Child, Element};
use crate::diagnostic::{Diagnostic, Fault};
use crate::front::schema::Reader;
use flong_runtime::Source;

/// Adds the schemas that a package imports, and with the first package those that the compiler was given.
pub(super) fn import(session: &Session, declarations: &[Rc<Declaration>], is_first: bool) {
    let all = || declarations.iter().filter(|it| it.element.kind == Kind::ImportSchema);
    let offered = if is_first { &session.options.schemas[..] } else { &[] };
    let base = Schemas::linked(&session.schema);
    let is_wanted = session.validates.get() || session.options.schema_aware;
    if all().next().is_none() && offered.is_empty() && (base.is_some() || !is_wanted) {
        return;
    }
    let mut reader = Reader::new(session.options, base.as_deref());
    for Declaration { element, precedence, .. } in all().map(|it| &**it) {
        let wanted = namespace(element);
        if check(session, element) && !all().any(|it| it.precedence > *precedence && namespace(&it.element) == wanted) {
            let uri = session.module_uri(element.place.module);
            let inline = element.elements().next().and_then(|schema| as_node(schema).ok());
            let source = match inline {
                Some(node) => Some(Source::Node { node, base_uri: Some(uri.clone()) }),
                None => element.token("schema-location").map(|location| Source::Uri(element.resolve_uri(location))),
            };
            let locate = |fault| Diagnostic::new(fault, &uri, element.place.line, element.place.column);
            reader.import(wanted, source.as_ref(), &locate);
        }
    }
    offered.iter().for_each(|source| reader.add(source));
    let diagnostics = reader.finish().map_or_else(std::convert::identity, |compiled| {
        session.schema.set(compiled.schemas);
        compiled.warnings
    });
    diagnostics.0.into_iter().for_each(|diagnostic| session.add_diagnostic(diagnostic));
}

fn namespace(import: &Element) -> Option<&str> {
    import
        .token("namespace")
        .or_else(|| import.elements().next()?.attribute("", "targetNamespace").map(crate::front::names::trim))
}

fn check(session: &Session, import: &Element) -> bool {
    let is_schema = |child: &Child| child.element().is_some_and(|it| it.name.is(ns::XS, "schema"));
    let target =
        import.elements().next().map(|schema| schema.attribute("", "targetNamespace").map(crate::front::names::trim));
    let (local, code, message) = match target {
        _ if import.children.len() > 1 || !import.children.iter().all(is_schema) => {
            ("", "XTSE0010", "xsl:import-schema can hold only one xs:schema")
        }
        Some(_) if import.has("schema-location") => ("schema-location", "XTSE0215", "an inline schema has no location"),
        Some(target) if target != namespace(import) => {
            ("namespace", "XTSE0215", "this is not the target namespace of the inline schema")
        }
        _ => return true,
    };
    session.report(import, local, Fault::new(code, message));
    false
}

/// An inline schema as a tree.
fn as_node(schema: &Element) -> flong_runtime::Result<Node> {
    fn copy(element: &Element, builder: &mut Builder) {
        let position = (builder.next_index(), element.place.line, element.place.column);
        builder.extras_mut().positions.push(position);
        builder.start_element(&element.name, &element.namespaces);
        let attributes = element.attributes.iter().filter(|it| !it.name.is(ns::XML, "base"));
        attributes.for_each(|attribute| builder.attribute(&attribute.name, &attribute.value));
        for child in &element.children {
            match child {
                Child::Element(child) => flong_sef::with_stack(|| copy(child, builder)),
                Child::Text(text) => builder.text(text),
            }
        }
        builder.end();
    }
    let mut builder = Builder::new(&Forest::new());
    builder.base_uri = schema.base_uri.clone();
    copy(schema, &mut builder);
    builder.finish()
}

/// Puts the schemas into a stylesheet that is schema-aware.
pub(super) fn embed(session: &Session, stylesheet: &mut Stylesheet) {
    let Some(schemas) = Schemas::linked(&session.schema) else { return };
    stylesheet.features.push(Feature::Schema);
    stylesheet.schema = session.schema.clone();
    match schemas.to_files() {
        Ok(files) => stylesheet.embedded.extend(files),
        Err(error) => _ = session.report_all([(&error).into()]),
    }
}
