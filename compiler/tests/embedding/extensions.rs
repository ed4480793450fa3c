//! Functions that the host binds, and interactive XSLT, with a host written in Rust.

use std::cell::RefCell;
use std::rc::Rc;

use flong_runtime::{
    Entry, ExtensionCall, Host, HostObject, InitialMode, Invocation, Item, NoHost, Program, QName, Result, Sequence,
    Str, Transformation,
};
use flong_sef::{Encoding, Feature, ns};

use crate::support::{compiler, module, rule};

/// Binds every function of `urn:f` but `f:missing`, and of `ixsl:`, and notes each call with its first argument.
#[derive(Default)]
struct Recorder(RefCell<Vec<String>>);

struct Point;

impl HostObject for Point {
    fn get(&self, key: &str) -> Result<Sequence> {
        Ok((key == "x").then_some(3i64).into())
    }

    fn keys(&self) -> Result<Vec<Str>> {
        Ok(vec!["x".into()])
    }
}

impl Host for Recorder {
    fn has_function(&self, name: &QName, _: Option<usize>) -> bool {
        matches!(name.uri(), "urn:f" | ns::IXSL) && name.local() != "missing"
    }

    fn call_function(&self, call: ExtensionCall) -> Option<Result<Sequence>> {
        let first = call.args.first().and_then(|arg| arg.first()?.string().ok()).unwrap_or_default();
        self.0.borrow_mut().push(format!("{} {first}", call.name.local()));
        let result = if call.name.local() == "point" { Item::object(Rc::new(Point)) } else { 1i64.into() };
        self.has_function(call.name, None).then(|| Ok(result.into()))
    }
}

fn program(declarations: &str, optimize: bool) -> Program {
    let text = module(declarations).replacen(" version", &format!(" xmlns:ixsl='{}' version", ns::IXSL), 1);
    let compiled = compiler(&[]).extension_namespace("urn:f").optimize(optimize).compile_text(&text, None).unwrap();
    Program::load(&compiled.stylesheet.to_bytes(Encoding::MessagePack, None).unwrap(), None).unwrap()
}

fn text(program: &Program, host: Rc<dyn Host>) -> Result<String> {
    let mut transformation = Transformation::new(program, host);
    let bytes = transformation.transform(&transformation.parse(b"<a/>", None)?)?;
    Ok(String::from_utf8_lossy(&bytes).rsplit("?>").next().unwrap_or_default().to_owned())
}

#[test]
fn calls_are_made_exactly_as_written() {
    let body = "<xsl:variable name='unused' select='f:a(0)'/><xsl:variable name='once' select='f:b(0)'/>\
                <xsl:for-each select='1 to 2'>{$once + f:c(0)}</xsl:for-each>{f:d(0)[false()]}";
    for optimize in [true, false] {
        let host = Rc::new(Recorder::default());
        assert_eq!(text(&program(&rule(body), optimize), host.clone()).unwrap(), "22");
        assert_eq!(host.0.take(), ["a 0", "b 0", "c 0", "c 0", "d 0"]);
    }
}

#[test]
fn the_host_that_runs_a_sef_decides_what_is_available() {
    let program = program(&rule("{function-available('f:a')} {function-available('f:missing')}{f:a()[false()]}"), true);
    assert_eq!(program.stylesheet().features, [Feature::Extensions]);
    assert_eq!(text(&program, Rc::new(Recorder::default())).unwrap(), "true false");
    assert_eq!(text(&program, Rc::new(NoHost)).unwrap_err().code(), "XTDE1425");
}

#[test]
fn a_host_object_is_read_as_a_map() {
    let body = "<xsl:variable name='map' as='map(*)' select='f:point()'/>{f:point() ! (?x, .('x'), ?y, ?*), $map?x}";
    assert_eq!(text(&program(&rule(body), true), Rc::new(Recorder::default())).unwrap(), "3 3 3 3");
}

#[test]
fn an_event_mode_tries_ancestors_until_a_rule_matches() {
    let rules =
        "<xsl:template mode='ixsl:onclick' match='a | b'><ixsl:set-style name='{name()}' select='1'/></xsl:template>";
    let host = Rc::new(Recorder::default());
    let transformation = Transformation::new(&program(rules, true), host.clone());
    let target = transformation.parse(b"<a><b><c><d/></c></b></a>", None).unwrap().descendants().last().unwrap();
    let mode = InitialMode::Named(QName::new("", ns::IXSL, "onclick"));
    transformation.run(Invocation::new(Entry::ApplyTemplates { selection: target.into(), mode })).unwrap();
    assert_eq!(host.0.take(), ["set-style b"]);
}
