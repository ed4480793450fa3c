//! Sources with XInclude, and HTML sources.

use crate::{Folder, Ran};

const XI: &str = "xmlns:i='http://www.w3.org/2001/XInclude'";

/// The value of an expression on a document that has this content.
fn including(content: &str, expression: &str) -> Ran {
    let folder = Folder::with("");
    folder.write("in.xml", format!("<a {XI}>\n{content}</a>"));
    folder.write(
        "near.xml",
        "<!DOCTYPE n [<!ATTLIST p k ID #IMPLIED>]><n><p k='one'>1</p><p>2<q xmlns='urn:q'>3</q></p></n>",
    );
    folder.write("sub/far.xml", format!("<f {XI}><i:include href='note.txt' parse='text' encoding='latin1'/></f>"));
    folder.write("sub/note.txt", b"caf\xe9 & <tea>");
    folder.write("loop.xml", format!("<l {XI}><i:include href='in.xml'/></l>"));
    folder.command("flong xpath --xinclude").args([expression, "in.xml"]).output().unwrap().into()
}

#[test]
fn included_nodes_keep_their_ids_and_base_uris() {
    let content = "<i:include href='near.xml'/><i:include href='sub/far.xml'/>";
    let facts =
        "string(id('one')), string(//f), //@xml:base ! string(), (//n, //f) ! tokenize(base-uri(), '/')[last()]";
    assert_eq!(including(content, facts).ok(), "1\ncafé & <tea>\nsub/far.xml\nnear.xml\nfar.xml\n");
}

#[test]
fn pointers_select_and_fallbacks_take_over() {
    for (attributes, text) in [
        ("href='near.xml' xpointer='one'", "1"),
        ("href='near.xml' xpointer='element(/1/2/1)'", "3"),
        ("href='near.xml' xpointer='element(none) xmlns(x=urn:q) xpointer(//x:q | id(\"one\"))'", "13"),
        ("href='near.xml' xpointer='none'", "fallback 1"),
        ("href='gone.xml'", "fallback 1"),
        ("xpointer='own'", "own"),
    ] {
        let fallback = "<i:fallback>fallback <i:include href='near.xml' xpointer='one'/></i:fallback>";
        let content = format!("<b><i:include {attributes}>{fallback}</i:include></b><c xml:id='own'>own</c>");
        assert_eq!(including(&content, "string(//b)").ok().trim_end(), text, "{attributes}");
    }
}

#[test]
fn each_of_several_pointers_into_one_file_finds_its_own_node() {
    let pointers = ["element(/1/2)", "one", "element(/1/1)", "element(/1/2/1)", "element(one)", "element(/1/2)"];
    let content = pointers.map(|pointer| format!("<i:include href='near.xml' xpointer='{pointer}'/>")).concat();
    assert_eq!(including(&content, "string-join(a/*, ',')").ok(), "23,1,1,3,1,23\n");
}

#[test]
fn a_failed_inclusion_is_placed() {
    for (attributes, message, place) in [
        ("href='gone.xml'", "cannot include gone.xml", "in.xml:2:1"),
        ("href='loop.xml'", "in.xml includes itself", "loop.xml:1:"),
        ("xpointer='element(/1)'", "in.xml includes itself", "in.xml:2:1"),
        ("href='sub/note.txt' parse='text'", "encoding=", "in.xml:2:1"),
        ("href='near.xml' parse='html'", "xml or text", "in.xml:2:1"),
        ("href='near.xml' xpointer='element('", "not an XPointer", "in.xml:2:1"),
    ] {
        including(&format!("<i:include {attributes}/>"), ".").fails(1, &[message, place]);
    }
}

#[test]
fn inclusion_that_multiplies_is_refused() {
    let folder = Folder::with("");
    folder.write("0.xml", format!("<a>{}</a>", "x".repeat(100_000)));
    for level in 1..6 {
        let includes = format!("<i:include href='{}.xml'/>", level - 1).repeat(10);
        folder.write(&format!("{level}.xml"), format!("<a {XI}>{includes}</a>"));
    }
    folder.run("flong xpath --xinclude 1 5.xml").fails(1, &["XInclude would copy over 256 MiB"]);
}

#[test]
fn white_space_is_stripped_after_inclusion_and_in_loaded_documents() {
    let folder =
        Folder::with("<xsl:strip-space elements='*'/><xsl:template match='/'>[{.}][{doc('b.xml')}]</xsl:template>");
    folder.write("word.txt", "word");
    folder.write("in.xml", format!("<a {XI}> <p> <i:include href='word.txt' parse='text'/></p> </a>"));
    folder.write("b.xml", format!("<b {XI}> <i:include href='in.xml'/> </b>"));
    assert_eq!(folder.run("flong run a.xsl in.xml --xinclude").ok(), "[ word][ word]");
    assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "[][]");
}

#[test]
fn html_is_repaired_as_a_browser_would() {
    let folder = Folder::with_rule("<xsl:copy-of select=\"//body/node(), id('x')/text()\"/>");
    folder.write(
        "in.html",
        "<!doctype html><P id=x @click=go xmlns:v=u>a&nbsp;<b>b<p>c</b><!-- x -- y --><table>d<tr><td>\u{1}",
    );
    let run = "flong run a.xsl in.html --html --serialize method=xml --serialize omit-xml-declaration=yes";
    assert_eq!(
        folder.run(run).ok(),
        "<p id=\"x\" _click=\"go\">a\u{A0}<b>b</b></p><p><b>c</b><!-- x - - y --></p>d\
         <table><tbody><tr><td>\u{FFFD}</td></tr></tbody></table>a\u{A0}"
    );
}

#[test]
fn the_encoding_of_html_is_declared_or_recognized() {
    let folder = Folder::with_rule("{//p}");
    let utf16: Vec<_> = "\u{FEFF}<p>é€".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let declared = b"<meta http-equiv=Content-Type content='text/html; charset=ISO-8859-15'><p>\xe9\xa4";
    for bytes in ["<p>é€".as_bytes(), b"<p>\xe9\x80", declared, &utf16] {
        folder.write("in.html", bytes);
        assert_eq!(folder.run("flong run a.xsl in.html --html").ok(), "é€");
    }
    folder.write("in.html", ["<p>é€\n".as_bytes(), b"\xe9"].concat());
    folder.run("flong run a.xsl in.html --html").fails(1, &["0xE9 is not valid UTF-8", "in.html:2:1"]);
    folder.write("in.html", b"<meta charset=utf-8>\n<p>\xe9");
    folder.run("flong run a.xsl in.html --html").fails(1, &["not valid UTF-8", "in.html:2:"]);
    assert_eq!(folder.run("flong xsltproc --html --encoding koi8-r a.xsl in.html").ok(), "И");
}
