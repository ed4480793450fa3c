//! Code follows the rules of its own stylesheet, whoever compiles or calls it.

use std::rc::Rc;

use flong_runtime::{Content, CustomHost, Delivery, Entry, Invocation, NoHost, Program, Transformation};

use crate::support::{Files, NAMESPACES, check, compiler, module};

/// Compiled with the rules of XSLT 1.0, which apply if its version is 1.0.
fn program(version: &str, body: &str) -> Program {
    let text = format!(
        "<xsl:stylesheet version='{version}' xmlns:h='urn:host' {NAMESPACES}><xsl:output method='text'/>{}</xsl:stylesheet>",
        start(body)
    );
    let compiler = compiler(&[]).xslt1_rules(true).extension_namespace("urn:host");
    Program::new(compiler.compile_text(&text, Some("test:/main.xsl")).unwrap().stylesheet).unwrap()
}

fn start(body: &str) -> String {
    format!("<xsl:template name='xsl:initial-template'>{body}</xsl:template>")
}

fn text_of(transformation: &Transformation) -> String {
    match transformation.run(Invocation::new(Entry::CallTemplate(None))).unwrap().principal.content {
        Content::Bytes(bytes) => String::from_utf8(bytes).unwrap().trim().to_owned(),
        other => panic!("{other:?}"),
    }
}

/// A case is the content of an XSLT 3.0 template, a `|`, and what a 1.0 caller makes of its result `$r`.
fn from_xslt1(case: &str) -> String {
    let (inner, outer) = case.split_once('|').unwrap();
    let statics = "<xsl:variable name='s' static='yes' select='string(1e7)'/>
                   <xsl:function name='f:text'><xsl:param name='n'/><xsl:sequence select='string($n)'/></xsl:function>";
    let host = Files(vec![("inner.xsl".to_owned(), module(&(start(inner) + statics)))]);
    let call = "transform(map { 'stylesheet-location': 'inner.xsl', 'delivery-format': 'raw' })?output";
    let body = format!(
        "<xsl:variable name='r' select=\"{call}\"/><xsl:value-of select=\"concat({outer}, ' ', 1e7 * count($r))\"/>"
    );
    let mut transformation = Transformation::new(&program("1.0", &body), Rc::new(host));
    transformation.set_compiler(Rc::new(compiler(&[]).xslt1_rules(true)));
    text_of(&transformation)
}

#[test]
fn a_nested_stylesheet_keeps_its_own_rules() {
    let cases = [
        ("{$s, string(1e7)}|$r", "1.0E7 1.0E7 10000000"),
        ("<xsl:value-of _select=\"'{1e7}'\"/>|$r", "1.0E7 10000000"),
        ("<xsl:text use-when=\"format-number(0.125, '#.##') = '.12'\">even</xsl:text>|$r", "even 10000000"),
        ("<xsl:sequence select='function($n) { string($n) }'/>|$r(1e7)", "1.0E7 10000000"),
        ("<xsl:sequence select='f:text#1'/>|$r(1e7)", "1.0E7 10000000"),
        ("<xsl:sequence select='string#1'/>|$r(1e7)", "1.0E7 10000000"),
    ];
    check(&cases, from_xslt1);
}

#[test]
fn a_function_that_the_host_calls_keeps_its_rules() {
    let run = |version: &str| {
        let program = program(version, "<xsl:sequence select='function($n) { string($n) }'/>");
        let transformation = Transformation::new(&program, Rc::new(NoHost));
        let mut invocation = Invocation::new(Entry::CallTemplate(None));
        invocation.delivery = Delivery::Raw;
        let Content::Items(result) = transformation.run(invocation).unwrap().principal.content else { panic!() };
        transformation.call(&result[0], &mut [1e7.into()]).unwrap()[0].string().unwrap().to_string()
    };
    check(&[("1.0", "10000000"), ("3.0", "1.0E7")], run);
}

#[test]
fn an_expression_that_an_extension_function_compiles_has_the_usual_rules() {
    let evaluate = || {
        let xpath = flong_compiler::XPathCompiler::new().compile("string(1e7)").unwrap();
        Transformation::new(&xpath.program, Rc::new(NoHost)).evaluate(&xpath.expression, None, &mut []).unwrap()
    };
    let host = CustomHost::new(NoHost).function("urn:host", "f", evaluate);
    let program = program("1.0", "<xsl:value-of select=\"concat(h:f(), ' ', 1e7)\"/>");
    assert_eq!(text_of(&Transformation::new(&program, Rc::new(host))), "1.0E7 10000000");
}
