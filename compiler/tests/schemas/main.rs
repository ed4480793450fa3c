//! Tests of schemas through the public API: reading them, validating with them, and stylesheets that import them.

mod reading;
mod soxt;
mod stylesheets;
mod validation;

use std::io;
use std::rc::Rc;
use std::sync::Arc;

use flong_compiler::{Compiler, Diagnostics, Source};
use flong_runtime::{Host, NoHost, Program, Resource, Schemas, Transformation};
use flong_sef::{Encoding, Validation};

const NAMESPACES: &str = "xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:t='urn:t' xmlns:u='urn:u' \
    xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

/// Files in memory, by name. Their URIs are `test:/NAME`.
struct Files(Vec<(String, String)>);

impl Host for Files {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        let (_, text) =
            self.0.iter().find(|(name, _)| uri == format!("test:/{name}")).ok_or(io::ErrorKind::NotFound)?;
        Ok(Resource::new(uri, text.clone()))
    }
}

/// A compiler that reads schema documents. Each is a name, the attributes of `xs:schema`, and its content.
fn compiler(documents: &[(&str, &str, &str)]) -> Compiler {
    let file = |(name, attributes, content): &(&str, &str, &str)| {
        (name.to_string(), format!("<xs:schema {NAMESPACES} {attributes}>{content}</xs:schema>"))
    };
    Compiler::new(Rc::new(Files(documents.iter().map(file).collect())))
}

/// The schema that starts at the first document.
fn read(documents: &[(&str, &str, &str)]) -> Result<Arc<Schemas>, Diagnostics> {
    let first = Source::Uri(format!("test:/{}", documents[0].0));
    compiler(documents).compile_schemas(&[first], None).map(|compiled| compiled.schemas)
}

/// Declares the usual prefixes on the first tag.
fn with_namespaces(document: &str) -> String {
    let end = document.find([' ', '/', '>']).unwrap();
    format!("{} {NAMESPACES}{}", &document[..end], &document[end..])
}

/// The messages of the violations, each after its path.
fn violations(schemas: &Arc<Schemas>, document: &str) -> String {
    let found = schemas.check(with_namespaces(document).as_bytes(), None, false, &NoHost).unwrap();
    found.iter().map(|it| format!("{}: {}", it.path, it.message)).collect::<Vec<_>>().join("\n")
}

fn stylesheet(declarations: &str) -> String {
    format!(
        "<xsl:stylesheet version='3.0' expand-text='yes' exclude-result-prefixes='#all' {NAMESPACES} \
         xmlns:xsl='http://www.w3.org/1999/XSL/Transform' xmlns:soxt='urn:flong:soxt'>\
         <xsl:output omit-xml-declaration='yes'/>{declarations}</xsl:stylesheet>"
    )
}

/// Runs a stylesheet on a laxly validated source by way of a SEF, with no schema document at hand, except for those
/// in `added`. It does so with and without the optimizer. Gives the result, or the codes of the errors.
fn transform(compiler: &Compiler, declarations: &str, added: &[Source], source: &str) -> String {
    let [plain, optimized] = [(false, Encoding::Json), (true, Encoding::MessagePack)].map(|(optimize, encoding)| {
        let compiled = compiler.clone().optimize(optimize).compile_text(&stylesheet(declarations), Some("test:/s.xsl"));
        let run = |bytes: Vec<u8>| {
            let program = Program::load(&bytes, None)?;
            let mut transformation = Transformation::new(&program, Rc::new(NoHost));
            if !added.is_empty() {
                transformation.set_schemas(compiler.compile_schemas(added, program.schemas().as_deref())?.schemas);
            }
            let source = transformation.parse_valid(with_namespaces(source).as_bytes(), None, &Validation::Lax)?;
            transformation.transform(&source)
        };
        match compiled.map(|compiled| run(compiled.stylesheet.to_bytes(encoding, None).unwrap())) {
            Ok(Ok(bytes)) => String::from_utf8(bytes).unwrap(),
            Ok(Err(error)) => error.code().to_owned(),
            Err(errors) => errors.codes().collect::<Vec<_>>().join(" "),
        }
    });
    assert_eq!(plain, optimized, "the optimizer changes the result of {declarations}");
    optimized
}

/// Checks every case of a table, and lists all that fail.
#[track_caller]
fn check(cases: &[(&str, &str)], run: impl Fn(&str) -> String) {
    let results = cases.iter().map(|(input, expected)| (input, expected, run(input)));
    let failures: Vec<_> = results
        .filter(|(_, expected, actual)| actual != *expected)
        .map(|(input, expected, actual)| format!("{input}\n  expected {expected}\n  got      {actual}"))
        .collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
