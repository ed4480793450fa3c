//! Rules of XSLT 3.0 and its function library that ordinary stylesheets seldom meet, with and without the optimizer.

use std::rc::Rc;

use flong_runtime::{Entry, InitialMode, Program, Transformation};

use crate::support::{Files, check, compile, compiler, rule, transform};

const FILES: [(&str, &str); 5] = [
    ("ids.xml", "<r> <a xml:id='x'><b/></a> <a xml:id='y'/></r>"),
    ("cut.xml", "<r><a></r"),
    ("text.txt", "not <xml/>"),
    ("bell.txt", "\u{7}"),
    ("list.xml", "<collection><doc href='ids.xml#y'/><doc href='ids.xml#none'/></collection>"),
];

/// The text that a stylesheet writes, or the code of its error. Both levels of optimization must agree.
fn run(declarations: &str, xml11: bool) -> String {
    let declarations = format!("<xsl:output method='text'/>{declarations}");
    let [plain, optimized] = [false, true].map(|optimize| {
        let run = || -> flong_runtime::Result<Vec<u8>> {
            let program = Program::new(compile(&compiler(&[]).optimize(optimize), &declarations)?.stylesheet)?;
            let files = Files(FILES.map(|(name, text)| (name.to_owned(), text.to_owned())).into());
            let mut transformation = Transformation::new(&program, Rc::new(files));
            transformation.set_compiler(Rc::new(compiler(&[])));
            if xml11 {
                transformation.allow_xml11_characters();
            }
            let source = transformation.load("test:/ids.xml")?;
            transformation.transform(&source)
        };
        run().map_or_else(|error| error.code().to_owned(), |bytes| String::from_utf8(bytes).unwrap())
    });
    assert_eq!(plain, optimized, "{declarations}");
    optimized
}

fn evaluate(expression: &str, xml11: bool) -> String {
    run(&rule(&format!("<xsl:value-of select=\"{}\"/>", expression.replace('<', "&lt;"))), xml11)
}

#[test]
fn functions_that_read_documents() {
    let cases = [
        ("document('ids.xml#y')/@xml:id", "y"),
        ("count(document('ids.xml#none'))", "0"),
        ("collection('list.xml')/@xml:id", "y"),
        ("('ids.xml', 'cut.xml', 'text.txt', 'none.xml') ! stream-available(.)", "true true false false"),
        ("transform(map{'stylesheet-location': 'none.xsl'})", "FOXT0002"),
        ("transform(map{'stylesheet-location': 'cut.xml'})", "XTSE0165"),
    ];
    check(&cases, |expression| evaluate(expression, false));
}

#[test]
fn functions_on_values() {
    let cases = [
        ("serialize(parse-xml('<html><p/></html>'), map{'method': 'html'})", "<!DOCTYPE html><html><p></p></html>"),
        ("serialize(., map{'standalone': true()})", "SEPM0009"),
        ("normalize-unicode('e&#x301;', 'fully-normalized')", "é"),
        ("normalize-unicode('&#x301;a', 'fully-normalized')", " \u{301}a"),
        ("normalize-unicode('&#x9BE;', 'fully-normalized')", " \u{9BE}"),
        ("(1048573, 1048574) ! matches(codepoints-to-string(.), '\\p{IsPrivateUse}')", "true false"),
        ("count(distinct-values((xs:float(1), 1.00000000001, 1)))", "1"),
        ("function() as element(e)? {()} instance of function() as element(e, xs:anyType)?", "false"),
        ("function() as element(e)? {()} instance of function() as element(e, xs:anyType?)?", "true"),
    ];
    check(&cases, |expression| evaluate(expression, false));
}

#[test]
fn the_characters_of_xml_1_1_are_a_choice() {
    let both = |expression: &str| format!("{} {}", evaluate(expression, false), evaluate(expression, true));
    let cases = [
        ("codepoints-to-string(7) => string-length()", "FOCH0001 1"),
        ("codepoints-to-string(0)", "FOCH0001 FOCH0001"),
        ("unparsed-text-available('bell.txt')", "false true"),
    ];
    check(&cases, both);
}

#[test]
fn instructions() {
    let merge = |source: &str| {
        format!(
            "<xsl:merge><xsl:merge-source {source} select='r/a'><xsl:merge-key select='@xml:id'/></xsl:merge-source>\
             <xsl:merge-action>{{count(../a)}}</xsl:merge-action></xsl:merge>"
        )
    };
    let cases = [
        (&*merge("for-each-source=\"'ids.xml'\" streamable='yes'"), "11"),
        (&merge("for-each-item='.' streamable='no'"), "22"),
        (&merge("for-each-item='.' streamable='yes'"), "XTSE3195"),
        (&merge("validation='strip'"), "XTSE0020"),
        ("<xsl:source-document href='%%'/>", "FODC0005"),
        ("<xsl:source-document href='ids.xml#none'/>", "FODC0002"),
        ("<xsl:variable name='unused' select='1 idiv count(none)'/>fine", "fine"),
        ("<xsl:evaluate xpath='name(*)'><xsl:with-param name='p' as='xs:int' select='*'/></xsl:evaluate>", "XTTE0590"),
    ];
    check(&cases, |body| run(&rule(body), false));
}

#[test]
fn a_mode_needs_something_to_start_on() {
    assert_eq!(Entry::apply_templates(None, InitialMode::Default).unwrap_err().code(), "XTDE0044");
}

#[test]
fn a_mapped_quotation_mark_changes_the_delimiter() {
    let map = "<xsl:character-map name='m'><xsl:output-character character='§' string='\"'/></xsl:character-map>";
    let run = |method: &str| {
        let output = format!("<xsl:output method='{method}' use-character-maps='m' indent='no'/>");
        transform(&format!("{map}{output}{}", rule("<p a='§1§' b='2'>t</p>")), "<a/>")
    };
    let expected = r#"<p a='"1"' b="2">t</p>"#;
    check(&[("xml", expected), ("html", expected)], run);
}
