//! The ways to start a transformation and to give it input.

use crate::{Folder, Ran, contains, stylesheet};

#[test]
fn the_example_gives_one_page_from_source_and_from_a_sef() {
    let folder = Folder::with("");
    folder.write("report.xsl", include_str!("../../../../examples/orders/report.xsl"));
    folder.write("orders.xml", include_str!("../../../../examples/orders/orders.xml"));
    let page = folder.run("flong run report.xsl orders.xml").ok();
    contains(&page, &["<h1>Sales of Type &amp; Ink: 296.75 EUR</h1>", "<li>5 March 2026: 3 × Flong, 100 sheets</li>"]);
    assert!(page.find("Harbour Press: 215.00 EUR").unwrap() < page.find("Atelier Éclair: 81.75 EUR").unwrap());
    folder.run("flong compile report.xsl -o report.sef").ok();
    assert_eq!(folder.run("flong-run report.sef orders.xml").ok(), page);
}

#[test]
fn parameters_are_untyped_text_or_the_values_of_expressions() {
    let folder = Folder::with(
        "<xsl:param name='a'/><xsl:param name='f:b'/>
         <xsl:template match='/'>{$a} {$a instance of xs:untypedAtomic} {sum($f:b)}</xsl:template>",
    );
    assert_eq!(folder.run("flong run a.xsl in.xml --param a=x='<y --param-xpath f:b=1~to~4").ok(), "x='<y true 10");
    folder.run("flong compile a.xsl -o a.sef").ok();
    let line = "flong-run a.sef in.xml --param-xpath a='x' --param-xpath Q{urn:f}b=(1,2.5)";
    assert_eq!(folder.run(line).ok(), "x false 3.5");
    folder.run("flong-run a.sef in.xml --param-xpath a=1+1").fails(2, &["not a literal", "flong run"]);
}

#[test]
fn static_parameters_take_effect_while_compiling() {
    let folder = Folder::with(
        "<xsl:param name='loud' static='yes' select='false()' as='xs:boolean'/>
         <xsl:template match='/'>hello<xsl:text use-when='$loud'>!</xsl:text></xsl:template>",
    );
    assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "hello");
    assert_eq!(folder.run("flong run a.xsl in.xml --param loud=true").ok(), "hello!");
    folder.run("flong compile a.xsl -o a.sef --static-param loud=1").ok();
    assert_eq!(folder.run("flong-run a.sef in.xml").ok(), "hello!");
    folder.run("flong run a.sef in.xml --static-param loud=0").fails(2, &["a.sef is compiled already"]);
}

#[test]
fn a_run_starts_at_a_template_a_mode_or_a_function() {
    let folder = Folder::with(
        "<xsl:template name='xsl:initial-template'>initial</xsl:template>
         <xsl:template name='f:named'>named {count(//item)}</xsl:template>
         <xsl:template match='/' mode='m'>in m</xsl:template>
         <xsl:function name='f:less' visibility='public'>
           <xsl:param name='a'/><xsl:param name='b'/><xsl:sequence select='$a - $b'/>
         </xsl:function>",
    );
    folder.run("flong compile a.xsl -o a.sef").ok();
    for command in ["flong run a.xsl", "flong run -O0 a.xsl", "flong run a.sef", "flong-run a.sef"] {
        assert_eq!(folder.run(command).ok(), "initial");
        assert_eq!(folder.run(&format!("{command} in.xml --template f:named")).ok(), "named 2");
        assert_eq!(folder.run(&format!("{command} in.xml --mode m")).ok(), "in m");
        assert_eq!(folder.run(&format!("{command} in.xml --mode #unnamed")).ok(), "ab");
        assert_eq!(folder.run(&format!("{command} --function f:less --arg 5 --arg -2")).ok(), "7");
    }
}

#[test]
fn the_source_or_the_stylesheet_may_come_from_standard_input() {
    let folder = Folder::with_rule("{.}");
    assert_eq!(folder.pipe(b"<a>piped</a>", "flong run a.xsl - --repeat 3").ok(), "piped");
    assert_eq!(folder.pipe(folder.read("a.xsl").as_bytes(), "flong run - in.xml").ok(), "ab");
    folder.run("flong run - -").fails(2, &["standard input"]);
}

#[test]
fn json_is_a_source() {
    let folder = Folder::with("<xsl:template match='.'>{sum(?sizes?*)}</xsl:template>");
    folder.write("in.json", "\u{feff}{\"sizes\": [1, 2]}");
    assert_eq!(folder.run("flong run a.xsl in.json").ok(), "3");
    assert_eq!(folder.pipe(b" {\"sizes\": [4]}", "flong run a.xsl -").ok(), "4");
    folder.write("in.json", "{\"sizes\": [1,");
    folder.run("flong run a.xsl in.json").fails(1, &["FOJS0001", "in.json"]);
}

#[test]
fn serialization_options_override_the_stylesheet() {
    let folder = Folder::with_rule("<a>b</a>");
    let line = "flong run a.xsl in.xml --serialize method=xml --serialize omit-xml-declaration=yes";
    assert_eq!(folder.run(line).ok().trim_end(), "<a>b</a>");
    folder.run("flong run a.xsl in.xml --serialize indent=maybe").fails(2, &["yes or no"]);
    folder.run("flong run a.xsl in.xml --serialize idnent=yes").fails(2, &["not a serialization parameter"]);
}

#[test]
fn repetitions_are_timed_and_print_one_result_and_one_message() {
    let folder = Folder::with_rule("<xsl:message>note</xsl:message>{.}");
    let Ran { stdout, stderr, .. } = folder.run("flong run a.xsl in.xml --repeat 3 --timing");
    let first_words: Vec<_> = stderr.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!((&*stdout, first_words), ("ab", vec!["note", "compile", "parse", "transform", "total"]));
}

#[test]
fn a_library_package_is_found_through_its_option() {
    let folder = Folder::with("<xsl:use-package name='urn:lib'/><xsl:template match='/'>{f:answer()}</xsl:template>");
    folder.write(
        "lib.xsl",
        "<xsl:package name='urn:lib' version='3.0' xmlns:xsl='http://www.w3.org/1999/XSL/Transform' xmlns:f='urn:f'>
           <xsl:function name='f:answer' visibility='public'><xsl:sequence select='6 * 7'/></xsl:function>
         </xsl:package>",
    );
    assert_eq!(folder.run("flong run a.xsl in.xml --package lib.xsl").ok(), "42");
    folder.run("flong run a.xsl in.xml").fails(1, &["XTSE3000", "urn:lib"]);
}

#[test]
fn catalogs_map_modules_and_dtds_to_local_files() {
    let folder = Folder::with("<xsl:import href='urn:example:rules'/>");
    folder.write("lib/rules.xsl", stylesheet("<xsl:template match='/'>[{.}]</xsl:template>"));
    folder.write("lib/list.dtd", "<!ENTITY who 'world'>");
    folder.write("in.xml", "<!DOCTYPE a PUBLIC '-//Example//List' 'urn:example:list'><a>&who;</a>");
    folder.write(
        "lib/catalog.xml",
        "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
           <uri name='urn:example:rules' uri='rules.xsl'/><public publicId='-//Example//List' uri='list.dtd'/>
         </catalog>",
    );
    assert_eq!(folder.run("flong run a.xsl in.xml --catalog lib/catalog.xml").ok(), "[world]");
    let output = folder.command("flong run a.xsl in.xml").env("XML_CATALOG_FILES", "lib/catalog.xml").output();
    assert_eq!(Ran::from(output.unwrap()).ok(), "[world]");
    folder.run("flong run a.xsl in.xml").fails(1, &["XTSE0165", "no catalog maps it"]);
    folder.run("flong run a.xsl in.xml --catalog none.xml").fails(1, &["cannot read the catalog none.xml"]);
}

#[test]
fn an_unreachable_dtd_is_skipped_with_a_warning() {
    let folder = Folder::with_rule("{.}");
    folder.write("in.xml", "<!DOCTYPE a SYSTEM 'urn:example:list'><a>text</a>");
    let ran = folder.run("flong run a.xsl in.xml");
    assert_eq!((ran.code, &*ran.stdout), (Some(0), "text"));
    contains(&ran.stderr, &["warning: in.xml: ", "urn:example:list"]);
}

#[test]
fn the_stylesheet_sees_the_time_zone_the_environment_and_folders() {
    let folder = Folder::with_rule(
        "{implicit-timezone()} {environment-variable('GREETING')} {collection('data?select=*.xml;recurse=yes')}",
    );
    folder.write("data/1.xml", "<a>one</a>");
    folder.write("data/more/2.xml", "<a>two</a>");
    let output = folder.command("flong run a.xsl in.xml").env("TZ", "IST-5:30").env("GREETING", "hi").output();
    assert_eq!(Ran::from(output.unwrap()).ok(), "PT5H30M hi one two");
}

#[test]
fn deep_documents_and_deep_recursion_fit_on_the_stack() {
    let folder = Folder::with(
        "<xsl:template match='/'><xsl:apply-templates/>{f:depth(100000)}</xsl:template>
         <xsl:function name='f:depth'>
           <xsl:param name='n'/><xsl:sequence select='if ($n = 0) then 0 else 1 + f:depth($n - 1)'/>
         </xsl:function>",
    );
    folder.write("in.xml", format!("{}deep {}", "<a>".repeat(10_000), "</a>".repeat(10_000)));
    assert_eq!(folder.run("flong run a.xsl in.xml").ok(), "deep 100000");
}
