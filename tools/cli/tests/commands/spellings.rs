//! A file is one file, however its URI is spelled.

use flong_runtime::uri;

use crate::{Folder, stylesheet};

const SPELLINGS: [(&str, &str); 5] = [
    ("first steps.xml", "first%20steps.xml"),
    ("é.xml", "%C3%A9.xml"),
    ("%c3%a9.xml", "%C3%A9.xml"),
    ("x/a.xml", "x//a.xml"),
    ("x/a.xml", "x/%2E%2E/x/a.xml"),
];

fn result(href: &str, content: &str) -> String {
    format!("<xsl:result-document href='{href}'>{content}</xsl:result-document>")
}

fn with_documents(content: &str) -> Folder {
    let folder = Folder::with_rule(content);
    ["first steps.xml", "é.xml", "x/a.xml"].iter().for_each(|name| folder.write(name, "<price/>"));
    folder
}

#[test]
fn two_results_for_one_file_are_an_error() {
    for (one, other) in SPELLINGS {
        let folder = Folder::with_rule(&(result(one, "1") + &result(other, "2")));
        folder.run("flong run a.xsl in.xml -o out/main.xml").fails(1, &["XTDE1490"]);
        assert_eq!(folder.names(), ["a.xsl", "in.xml"]);
    }
}

#[test]
fn a_result_for_the_output_file_is_the_principal_one() {
    for (href, output) in [(".//main.xml", "main.xml"), ("é.xml", "é.xml"), ("m%61in.xml", "main.xml")] {
        let command = format!("flong run a.xsl in.xml -o out/{output}");
        Folder::with_rule(&format!("main{}", result(href, "other"))).run(&command).fails(1, &["XTDE1490"]);
        let folder = Folder::with_rule(&result(href, "only"));
        folder.run(&command).ok();
        assert_eq!(folder.read(&format!("out/{output}")), "only");
    }
}

#[test]
fn a_file_is_not_both_read_and_written() {
    for (one, other) in SPELLINGS {
        let (read, write) = (format!("{{doc('{one}')}}"), result(other, "new"));
        for content in [read.clone() + &write, write + &read] {
            with_documents(&content).run("flong run a.xsl in.xml").fails(1, &["XTDE1500"]);
        }
    }
    Folder::with_rule(&result(".//in.xml", "new")).run("flong run a.xsl in.xml").fails(1, &["XTDE1500"]);
}

#[test]
fn a_document_is_one_node_and_keeps_the_uri_that_first_named_it() {
    for (one, other) in SPELLINGS {
        let content = format!(
            "{{count(document(('{one}', '{other}'))/price), ends-with(document-uri(doc('{other}')), '/{one}')}}"
        );
        assert_eq!(with_documents(&content).run("flong run a.xsl in.xml").ok(), "1 true", "{one} and {other}");
    }
}

#[test]
fn the_source_and_the_members_of_a_collection_are_known_again() {
    let folder = with_documents("");
    let path = uri::from_path(folder.path("in.xml").canonicalize().unwrap()).replace("file://", "");
    let content = format!(
        "{{count(. | doc('file:{path}') | doc('file://localhost{path}') | doc('.//in.xml')), \
           count(collection('.?select=first*') | doc('first steps.xml'))}}"
    );
    folder.write("a.xsl", stylesheet(&format!("<xsl:template match='/'>{content}</xsl:template>")));
    assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "1 1");
}

#[test]
fn an_embedded_file_is_found() {
    let folder = Folder::with_rule("{name(doc('lib/price list.xml')/*), unparsed-text('lib//price%20list.xml')}");
    folder.write("lib/price list.xml", "<price/>");
    folder.run("flong compile a.xsl -o a.sef --embed lib").ok();
    std::fs::remove_dir_all(folder.path("lib")).unwrap();
    assert_eq!(folder.run("flong run a.sef in.xml").ok(), "price <price/>");
}

#[test]
fn a_module_that_includes_itself_is_reported_as_such() {
    Folder::with("<xsl:include href='.//a.xsl'/>").run("flong run a.xsl in.xml").fails(1, &["includes itself"]);
}

#[test]
fn a_schema_document_is_read_once() {
    let schema = |content| format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{content}</xs:schema>");
    let folder = Folder::with("<xsl:import-schema schema-location='all.xsd'/>");
    folder.write("all.xsd", schema("<xs:include schemaLocation='a b.xsd'/><xs:include schemaLocation='a%20b.xsd'/>"));
    folder.write("a b.xsd", schema("<xs:element name='list'/>"));
    assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "ab");
}
