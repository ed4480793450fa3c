//! What the tests of every subject share: text in, text out, through the public API.

// Each test program uses a part of it.
#![allow(dead_code)]

pub mod every_way;
pub mod generate;

use std::io;
use std::rc::Rc;

use flong_compiler::{Compiled, Compiler, Diagnostics};
use flong_runtime::{Host, NoHost, Program, Resource, Transformation};
use flong_sef::Encoding;

pub const NAMESPACES: &str =
    r#"xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:f="urn:f""#;

/// Files in memory, by name. Their URIs are `test:/NAME`.
pub struct Files(pub Vec<(String, String)>);

impl Host for Files {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        let (_, text) =
            self.0.iter().find(|(name, _)| uri == format!("test:/{name}")).ok_or(io::ErrorKind::NotFound)?;
        Ok(Resource::new(uri, text.clone()))
    }
}

/// A module with these declarations.
pub fn module(declarations: &str) -> String {
    format!(
        "<xsl:stylesheet version='3.0' expand-text='yes' exclude-result-prefixes='#all' {NAMESPACES}>\n{declarations}\n</xsl:stylesheet>"
    )
}

/// A rule for the document node.
pub fn rule(body: &str) -> String {
    format!("<xsl:template match='/'>{body}</xsl:template>")
}

/// A compiler that can read modules with these names and declarations.
pub fn compiler(modules: &[(&str, &str)]) -> Compiler {
    Compiler::new(Rc::new(Files(modules.iter().map(|(name, text)| (name.to_string(), module(text))).collect())))
}

pub fn compile(compiler: &Compiler, declarations: &str) -> Result<Compiled, Diagnostics> {
    compiler.compile_text(&module(declarations), Some("test:/main.xsl"))
}

/// Runs a stylesheet by way of a SEF, with no access to its sources. Gives the result, or the codes of the errors.
pub fn outcome(compiled: Result<Compiled, Diagnostics>, source: &str) -> String {
    let run = |compiled: Compiled| -> flong_runtime::Result<Vec<u8>> {
        let program = Program::load(&compiled.stylesheet.to_bytes(Encoding::MessagePack, None)?, None)?;
        let mut transformation = Transformation::new(&program, Rc::new(NoHost));
        transformation.set_compiler(Rc::new(compiler(&[])));
        let source = transformation.parse(source.as_bytes(), None)?;
        transformation.transform(&source)
    };
    match compiled.map(run) {
        Ok(Ok(bytes)) => {
            let text = String::from_utf8(bytes).unwrap();
            text.split_once("?>")
                .filter(|_| text.starts_with("<?xml "))
                .map_or(&*text, |(_, rest)| rest.trim_start())
                .to_owned()
        }
        Ok(Err(error)) => error.code().to_owned(),
        Err(errors) => errors.codes().collect::<Vec<_>>().join(" "),
    }
}

/// The outcome of a single module with these declarations.
pub fn transform(declarations: &str, source: &str) -> String {
    outcome(compile(&compiler(&[]), declarations), source)
}

/// Checks every case of a table, and lists all that fail.
#[track_caller]
pub fn check(cases: &[(&str, &str)], run: impl Fn(&str) -> String) {
    let results = cases.iter().map(|(input, expected)| (input, expected, run(input)));
    let failures = results.filter(|(_, expected, actual)| actual != *expected);
    let failures: Vec<_> = failures
        .map(|(input, expected, actual)| format!("{input}\n  expected {expected}\n  got      {actual}"))
        .collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
