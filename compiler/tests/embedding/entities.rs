//! By default, no way of reading XML opens an external entity or an external DTD.

use std::error::Error;
use std::rc::Rc;

use flong_compiler::{Compiler, Source};
use flong_runtime::{Entry, InitialMode, Invocation, NativeHost, Program, Transformation, uri};

use crate::limits::confined;
use crate::support::{module, rule};

type Reading = fn(&str, &str, Rc<NativeHost>) -> Result<String, Box<dyn Error>>;

fn start(declarations: &str, host: Rc<NativeHost>) -> Result<Transformation, Box<dyn Error>> {
    let compiled = Compiler::new(host.clone()).compile_text(&module(declarations), None)?;
    Ok(Transformation::new(&Program::new(compiled.stylesheet)?, host))
}

fn transform(declarations: &str, source: &str, host: Rc<NativeHost>) -> Result<String, Box<dyn Error>> {
    let mut transformation = start(declarations, host)?;
    transformation.set_xinclude(source.contains("XInclude"));
    let source = transformation.parse(source.as_bytes(), None)?;
    Ok(String::from_utf8(transformation.transform(&source)?)?)
}

/// Each is given the text and the URI of a document, which is a stylesheet too, and tells what it has seen.
const READINGS: [Reading; 7] = [
    |text, _, host| transform("", text, host),
    |_, uri, host| transform(&rule(&format!("{{doc('{uri}')}}")), "<a/>", host),
    |_, uri, host| transform(&rule(&format!("{{parse-xml(unparsed-text('{uri}'))}}")), "<a/>", host),
    |_, uri, host| transform("", &format!("<include xmlns='http://www.w3.org/2001/XInclude' href='{uri}'/>"), host),
    |_, uri, host| transform(&format!("<xsl:import href='{uri}'/>"), "<a/>", host),
    |text, _, host| {
        let transformation = start("<xsl:mode streamable='yes'/>", host)?;
        let mode = InitialMode::Default;
        let source = transformation.stream(Box::new(std::io::Cursor::new(text.to_owned())), None, &mode)?;
        let results = transformation.run(Invocation::new(Entry::ApplyTemplates { selection: source.into(), mode }))?;
        let flong_runtime::Content::Bytes(bytes) = results.principal.content else { return Err("no bytes".into()) };
        Ok(String::from_utf8(bytes)?)
    },
    |text, _, host| {
        let xsd = "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='a' type='int'/></schema>";
        let source = Source::Text { text: xsd.into(), base_uri: None };
        let schemas = Compiler::new(host.clone()).compile_schemas(&[source], None)?.schemas;
        Ok(schemas.check(text.as_bytes(), None, false, &*host)?.iter().map(|it| &*it.message).collect())
    },
];

#[test]
fn external_entities_are_read_only_on_request() {
    confined(|| {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str, text: &str| {
            std::fs::write(folder.path().join(name), text).unwrap();
            uri::from_path(folder.path().join(name))
        };
        let (entity, dtd) = (file("e.txt", "private"), file("e.dtd", "<!ENTITY e 'private'>"));
        for declaration in [
            format!("[<!ENTITY e SYSTEM '{entity}'>]"),
            format!("SYSTEM '{dtd}'"),
            format!("[<!ENTITY % p SYSTEM '{dtd}'> %p;]"),
        ] {
            let text = format!(
                "<!DOCTYPE a {declaration}><a xsl:version='3.0' xmlns:xsl='http://www.w3.org/1999/XSL/Transform'>&e;</a>"
            );
            let uri = file("a.xml", &text);
            for (number, read) in READINGS.iter().enumerate() {
                let host = NativeHost::new().quiet(true);
                let refusal = read(&text, &uri, Rc::new(host.clone())).unwrap_err().to_string();
                assert!(refusal.contains("was not read") && !refusal.contains("private"), "{number}: {refusal}");
                let seen = read(&text, &uri, Rc::new(host.external_entities(true))).unwrap();
                assert!(seen.contains("private"), "{number}: {seen}");
            }
        }
    });
}
