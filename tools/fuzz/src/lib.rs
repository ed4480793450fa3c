//! What the fuzz targets do with their input. An error is a fine outcome: a finding is a panic, a hang, or memory
//! without bound. Nothing here can reach a file or the network.

#![forbid(unsafe_code)]

use std::error::Error;
use std::io::Cursor;
use std::rc::Rc;
use std::str::from_utf8;
use std::time::Duration;

use flong_compiler::{Compiler, Source, XPathCompiler};
use flong_runtime::parse::{ParseOptions, parse_bytes};
use flong_runtime::sef::{Encoding, OutputFormat};
use flong_runtime::{
    Entry, Forest, Host, InitialMode, Invocation, Limits, Program, QName, Resource, Sequence, Transformation, serialize,
};

pub type Outcome = Result<(), Box<dyn Error>>;

const DOCUMENT: &str = "<?p i?><r xmlns:n='urn:n' xml:lang='en'><a id='1' k='x'>1<b>2.5</b><!--c--></a> \
    <a id='2' k='y'><n:c n:d='2026-03-02'>é</n:c></a><b>-3</b></r>";

/// Has low limits, and one text for every external entity.
struct Confined(Vec<u8>);

impl Host for Confined {
    fn read_entity(&self, uri: &str, _public_id: Option<&str>) -> std::io::Result<Option<Resource>> {
        Ok(Some(Resource::new(uri, self.0.clone())))
    }

    fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        (limits.entity_expansion, limits.call_depth, limits.regex_steps) = (100_000, 100, 100_000);
        (limits.sequence_length, limits.string_length) = (5_000, 50_000);
        limits.timeout = Some(Duration::from_millis(100));
        limits
    }
}

fn host() -> Rc<dyn Host> {
    Rc::new(Confined(Vec::new()))
}

fn transformation(program: &Program) -> Transformation {
    let mut transformation = Transformation::new(program, host());
    transformation.set_compiler(Rc::new(Compiler::new(host())));
    transformation
}

/// The input up to a line of three dashes, and what follows that.
fn halves(input: &[u8]) -> (&[u8], &[u8]) {
    let at = input.windows(5).position(|window| window == b"\n---\n");
    at.map_or((input, &[]), |at| (&input[..at], &input[at + 5..]))
}

/// A document, then its external entity. What parses must come through serializing unchanged.
pub fn xml(input: &[u8]) -> Outcome {
    let (document, entity) = halves(input);
    let copy = |bytes: &[u8]| {
        let options = ParseOptions { uri: Some("fuzz:/a.xml"), ..ParseOptions::default() };
        let root = parse_bytes(bytes, options, &Confined(entity.to_vec()), &Forest::new())?;
        let parameters = [("method", "xml")];
        serialize::to_bytes(&[root.into()], &OutputFormat::new(parameters))
    };
    let once = copy(document)?;
    assert_eq!(copy(&once).as_deref().map(String::from_utf8_lossy).ok(), Some(String::from_utf8_lossy(&once)));
    Ok(())
}

fn evaluate(expression: &str, variables: &[(&str, &str)]) -> Outcome {
    let compiler = XPathCompiler::new().namespace("n", "urn:n");
    let compiler = variables.iter().fold(compiler, |compiler, it| compiler.variable(QName::local_only(it.0)));
    let xpath = compiler.compile(expression)?;
    let transformation = transformation(&xpath.program);
    let root = transformation.parse(DOCUMENT.as_bytes(), None)?.into();
    let mut values: Vec<Sequence> = variables.iter().map(|it| it.1.into()).collect();
    let items = transformation.evaluate(&xpath.expression, Some(&root), &mut values)?;
    let parameters = [("method", "adaptive")];
    Ok(serialize::to_bytes(&items, &OutputFormat::new(parameters)).map(drop)?)
}

pub fn xpath(input: &[u8]) -> Outcome {
    evaluate(from_utf8(input)?, &[])
}

/// The first line picks one of the expressions, and the next four are its variables `$a` to `$d`.
fn with_lines(input: &[u8], expressions: &[&str]) -> Outcome {
    let mut lines = from_utf8(input)?.splitn(5, '\n');
    let choice = lines.next().unwrap_or_default().parse::<usize>()?;
    let variables = ["a", "b", "c", "d"].map(|name| (name, lines.next().unwrap_or_default()));
    evaluate(expressions[choice % expressions.len()], &variables)
}

/// A pattern, flags, a replacement and a text.
pub fn regex(input: &[u8]) -> Outcome {
    with_lines(
        input,
        &[
            "matches($d, $a, $b)",
            "replace($d, $a, $c, $b)",
            "tokenize($d, $a, $b)",
            "analyze-string($d, $a, $b)",
            "Q{http://exslt.org/regular-expressions}replace($d, $a, $b, $c)",
        ],
    )
}

/// A picture, a value, a language and a place.
pub fn pictures(input: &[u8]) -> Outcome {
    let expressions = [
        "format-number(xs:double($b), $a)",
        "format-number(xs:decimal($b), $a)",
        "format-integer(xs:integer($b), $a, $c)",
        "format-dateTime(xs:dateTime($b), $a, $c, (), $d[.])",
        "format-date(xs:date($b), $a, $c, $d[.], ())",
        "format-time(xs:time($b), $a)",
        "parse-ietf-date($a)",
    ];
    with_lines(input, &expressions)
}

/// A schema, then a document to validate.
pub fn xsd(input: &[u8]) -> Outcome {
    let (schema, document) = halves(input);
    let source = Source::Text { text: from_utf8(schema)?.to_owned(), base_uri: Some("fuzz:/a.xsd".into()) };
    let schemas = Compiler::new(host()).compile_schemas(&[source], None)?.schemas;
    Ok(schemas.check(document, None, false, &*host()).map(drop)?)
}

/// A stylesheet, which is saved, loaded and run. What compiles must load.
pub fn stylesheet(input: &[u8]) -> Outcome {
    let compiler = Compiler::new(host()).optimize(!input.len().is_multiple_of(4));
    let compiled = compiler.compile_text(from_utf8(input)?, Some("fuzz:/a.xsl")).map_err(|it| it.to_string())?;
    let saved = compiled.stylesheet.to_bytes(Encoding::MessagePack, None)?;
    run(&Program::load(&saved, None).and_then(|it| it.link_all().map(|()| it)).expect("a fresh SEF is sound"))
}

/// A SEF in either encoding, which is loaded and run.
pub fn sef(input: &[u8]) -> Outcome {
    run(&Program::load(input, Some("fuzz:/a.sef"))?)
}

/// Calls the initial template, which need not exist, and then applies templates.
fn run(program: &Program) -> Outcome {
    transformation(program).run(Invocation::new(Entry::CallTemplate(None))).ok();
    let (mut transformation, mode) = (transformation(program), InitialMode::Default);
    let root = transformation.stream(Box::new(Cursor::new(DOCUMENT)), None, &mode)?;
    if !transformation.is_streamable(&mode) {
        transformation.set_global_context_item(root.clone());
    }
    Ok(transformation.run(Invocation::new(Entry::ApplyTemplates { selection: root.into(), mode })).map(drop)?)
}
