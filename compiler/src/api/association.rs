//! Finds the stylesheets that a document names in `xml-stylesheet` processing instructions.

use flong_sef::ns;
use flong_xml::{Error, Handler, Parser, StartTag, uri};

use crate::api::compiler::Compiled;
use crate::api::compiler::Compiler;
use crate::diagnostic::Diagnostics;
use crate::diagnostic::{Diagnostic, Fault};
use crate::front::library;
use flong_runtime::Source;

const MEDIA_TYPES: [&str; 4] = ["text/xsl", "application/xslt+xml", "text/xml", "application/xml"];

impl Compiler {
    /// Compiles the XSLT stylesheet that the document at an absolute URI names with `<?xml-stylesheet …?>`, which may
    /// be embedded in that document. Several count as if one stylesheet imported them in order.
    pub fn compile_associated(&self, document: &str) -> Result<Compiled, Diagnostics> {
        let fail = |message: String| Diagnostic::new(Fault::new("XTSE0165", message), document, 0, 0);
        let resource = library::read(&self.options, document).map_err(fail)?;
        self.compile(
            &associated_stylesheet(&resource.bytes, &resource.uri)?
                .ok_or_else(|| fail("the document has no xml-stylesheet instruction that names XSLT".into()))?,
        )
    }
}

/// The XSLT stylesheet that a document names with `<?xml-stylesheet …?>`, if it names any.
pub fn associated_stylesheet(document: &[u8], uri: &str) -> Result<Option<Source>, Diagnostics> {
    let mut prolog = Prolog::default();
    let parsed = Parser::new().system_id(Some(uri)).parse_bytes(document, &mut prolog);
    if let Some(error) = parsed.err().filter(|_| !prolog.is_complete) {
        let fault = Fault::new("XTSE0165", format!("the document is not well-formed XML: {}", error.message()));
        return Err(Diagnostic::new(fault, uri, error.position().line, error.position().column).into());
    }
    let mut stylesheets: Vec<_> = prolog.references.iter().map(|href| uri::resolve(uri, href)).collect();
    if stylesheets.len() < 2 {
        return Ok(stylesheets.pop().map(Source::Uri));
    }
    let escape = |uri: &str| uri.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
    let imports: String = stylesheets.iter().map(|uri| format!("<import href=\"{}\"/>", escape(uri))).collect();
    let text = format!("<transform xmlns=\"{}\" version=\"3.0\">{imports}</transform>", ns::XSL);
    Ok(Some(Source::Text { text, base_uri: None }))
}

/// Collects the references, and stops the parser at the first element.
#[derive(Default)]
struct Prolog {
    references: Vec<String>,
    is_complete: bool,
}

/// Collects the attributes of a single element.
#[derive(Default)]
struct PseudoAttributes {
    names: Vec<String>,
    values: Vec<(usize, String)>,
}

impl Handler for Prolog {
    type Name = ();

    fn name(&mut self, _prefix: &str, _uri: &str, _local: &str) {}

    fn start_element(&mut self, _tag: &StartTag<'_, ()>) -> Result<(), Error> {
        self.is_complete = true;
        Err(Error::new("the prolog has ended"))
    }

    fn end_element(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn text(&mut self, _text: &str) {}

    fn processing_instruction(&mut self, target: &str, data: &str) {
        let mut found = PseudoAttributes::default();
        if target != "xml-stylesheet" || Parser::new().parse_str(&format!("<a {data}/>"), &mut found).is_err() {
            return;
        }
        let get =
            |name| found.values.iter().find(|(index, _)| found.names[*index] == name).map(|(_, value)| value.as_str());
        if get("type").is_some_and(|media_type| MEDIA_TYPES.contains(&media_type)) && get("alternate") != Some("yes") {
            self.references.extend(get("href").map(str::to_owned));
        }
    }
}

impl Handler for PseudoAttributes {
    type Name = usize;

    fn name(&mut self, _prefix: &str, _uri: &str, local: &str) -> usize {
        self.names.push(local.to_owned());
        self.names.len() - 1
    }

    fn start_element(&mut self, tag: &StartTag<'_, usize>) -> Result<(), Error> {
        self.values.extend(tag.attributes().map(|attribute| (attribute.name, attribute.value.to_owned())));
        Ok(())
    }

    fn end_element(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn text(&mut self, _text: &str) {}
}
