//! The command line of xsltproc, and the rules of XSLT 1.0 that come with it.

use std::path::Path;

use crate::{Folder, Ran, contains};

/// A folder whose `a.xsl` has version 1.0, these declarations and a rule for the root.
fn version_1(declarations: &str, content: &str) -> Folder {
    let folder = Folder::with("");
    let start = "<xsl:stylesheet version='1.0' xmlns:xsl='http://www.w3.org/1999/XSL/Transform'>";
    folder.write(
        "a.xsl",
        format!("{start}{declarations}\n<xsl:template match='/'>{content}</xsl:template></xsl:stylesheet>"),
    );
    folder
}

#[test]
fn parameters_are_strings_or_expressions_on_each_source() {
    let folder =
        Folder::with("<xsl:param name='a'/><xsl:param name='b'/><xsl:template match='/'>[{$a} {$b}]</xsl:template>");
    folder.write("one.xml", "<item/>");
    let line = "flong xsltproc --nonet --stringparam a -'\" -param b count(//item)+'1' a.xsl in.xml one.xml";
    assert_eq!(folder.run(line).ok(), "[-'\" 3][-'\" 2]");
    assert_eq!(folder.run("flong xsltproc --param b unquoted a.xsl in.xml").ok(), "[ ]");
    assert_eq!(folder.pipe(b"<item/>", "flong xsltproc --param b name(*) a.xsl -").ok(), "[ item]");
}

#[test]
fn results_go_to_a_file_or_a_folder_if_that_is_allowed() {
    let folder = Folder::with_rule("<xsl:result-document href='{name(*)}.txt'>{.}</xsl:result-document>");
    folder.write("other/in.xml", "<one>1</one>");
    for options in ["--nowrite", "--nomkdir -o out/", "--writesubtree other -o out/"] {
        folder.run(&format!("flong xsltproc {options} a.xsl in.xml")).fails(9, &["cannot write", "list.txt"]);
    }
    folder.run("flong xsltproc --writesubtree out -o out/ a.xsl in.xml other/in.xml").ok();
    assert_eq!(folder.tree("out"), ["list.txt", "one.txt"]);

    let folder = Folder::with_rule("{.}");
    assert_eq!(folder.run("flong xsltproc --noout a.xsl in.xml").ok(), "");
    folder.write("one.xml", "<one>1</one>");
    folder.run("flong xsltproc --output out.txt a.xsl in.xml one.xml").fails(11, &["taken by in.xml"]);
    assert_eq!(folder.read("out.txt"), "ab");
}

#[test]
fn each_failure_has_its_exit_code() {
    let folder = Folder::with_rule("{.}<xsl:if test='stop'><xsl:message terminate='yes'>stop</xsl:message></xsl:if>");
    folder.write("bad.xml", "<a>");
    folder.write("stop.xml", "<stop/>");
    for (arguments, code, part) in [
        ("", 1, "Usage"),
        ("--wrong a.xsl in.xml", 3, "--wrong"),
        ("--xincludestyle a.xsl in.xml", 3, "does not support --xincludestyle"),
        ("--maxdepth deep a.xsl in.xml", 3, "--maxdepth needs a number"),
        ("--param a", 3, "--param lacks a value"),
        ("none.xsl in.xml", 4, "none.xsl"),
        ("bad.xml in.xml", 4, "not well-formed"),
        ("in.xml in.xml", 5, "not a stylesheet"),
        ("a.xsl bad.xml", 6, "bad.xml:1"),
        ("a.xsl stop.xml", 10, "stop"),
        ("-o in.xml/out a.xsl in.xml", 11, "cannot write"),
    ] {
        folder.run(format!("flong xsltproc {arguments}").trim()).fails(code, &[part]);
    }
    let ran = folder.run("flong xsltproc a.xsl bad.xml in.xml");
    assert_eq!((ran.code, &*ran.stdout), (Some(6), "ab"));
}

#[test]
fn a_document_may_name_its_stylesheet_and_a_link_may_name_the_command() {
    let folder = Folder::with_rule("{.}");
    folder.write("docs/own.xml", "<?xml-stylesheet type='text/xsl' href='../a.xsl'?><a>own</a>");
    assert_eq!(folder.run("flong xsltproc docs/own.xml").ok(), "own");
    assert_eq!(folder.run("flong xsltproc a.xsl").ok(), "");
    #[cfg(unix)]
    for (name, arguments) in [("xsltproc", ["a.xsl", "in.xml"]), ("xslt3", ["-xsl:a.xsl", "-s:in.xml"])] {
        use std::os::unix::process::CommandExt;
        assert_eq!(
            Ran::from(folder.command("flong").arg0(folder.path(name)).args(arguments).output().unwrap()).ok(),
            "ab"
        );
    }
}

#[test]
fn dtds_are_found_on_the_path_or_in_sgml_catalogs_or_left_unread() {
    let folder = Folder::with_rule("[{a/@b} {a}]");
    folder.write("in.xml", "<!DOCTYPE a PUBLIC '-//Example//A' 'urn:x:/a.dtd' [<!ENTITY e SYSTEM 'e.txt'>]><a>&e;</a>");
    folder.write("e.txt", "entity");
    folder.write("lib/a.dtd", "<!ATTLIST a b CDATA 'default'>");
    folder
        .write("lib/catalog", "-- PUBLIC '-//Example//A' 'wrong.dtd' --\nOVERRIDE YES\nPUBLIC \"-//Example//A\" a.dtd");
    assert_eq!(folder.run("flong xsltproc --path none~lib a.xsl in.xml").ok(), "[default entity]");
    assert_eq!(folder.run("flong xsltproc --path lib --novalid a.xsl in.xml").ok(), "[ entity]");
    let output =
        folder.command("flong xsltproc --catalogs a.xsl in.xml").env("SGML_CATALOG_FILES", "lib/catalog").output();
    assert_eq!(Ran::from(output.unwrap()).ok(), "[default entity]");
}

#[test]
fn the_limit_on_depth_covers_tail_calls() {
    let count = "<xsl:template name='n'><xsl:param name='n' select='0'/><xsl:if test='$n != 100'>\
        <xsl:call-template name='n'><xsl:with-param name='n' select='$n + 1'/></xsl:call-template></xsl:if></xsl:template>";
    let folder = version_1(count, "<xsl:call-template name='n'/>");
    assert_eq!(folder.run("flong xsltproc --maxdepth 110 a.xsl in.xml").ok(), "");
    folder.run("flong xsltproc --maxdepth 90 a.xsl in.xml").fails(10, &["more than 90 deep"]);
    version_1("", "<xsl:apply-templates select='.'/>").run("flong xsltproc a.xsl in.xml").fails(10, &["recursion"]);
}

#[test]
fn numbers_are_written_as_in_xpath_1() {
    let values = ["1000 * 1000", "count(//item) div 10000000", "-1 div 0", "count(//item) div 0", "-0 * 1", "1 div 4"];
    let content = values.map(|it| format!("<n a='{{{it}}}'><xsl:value-of select=\"concat({it}, '')\"/></n>")).concat();
    let folder = version_1("<xsl:output omit-xml-declaration='yes'/>", &content);
    let texts = ["1000000", "0.0000002", "-Infinity", "Infinity", "0", "0.25"];
    let expected = texts.map(|it| format!("<n a=\"{it}\">{it}</n>")).concat() + "\n";
    folder.run("flong compile --xslt1 a.xsl -o a.sef").ok();
    for line in ["flong xsltproc a.xsl in.xml", "flong run --xslt1 -O0 a.xsl in.xml", "flong-run a.sef in.xml"] {
        assert_eq!(folder.run(line).ok(), expected);
    }
    contains(&folder.run("flong run a.xsl in.xml").ok(), &["1.0E6", "2.0E-7", "-INF"]);
    assert_eq!(Folder::with_rule("{1e6}").run("flong xsltproc a.xsl in.xml").ok(), "1.0E6");
}

#[test]
fn errors_are_recovered_from_as_xslt_1_allows() {
    for (declarations, content, result, warning) in [
        ("", "x<xsl:attribute name='late'/>y", "<r>xy</r>", "a.xsl:2: the attribute late comes after"),
        ("", "x<xsl:copy-of select='*/@a | */*[1]'/>", "<r>x<item/></r>", "it is left out"),
        ("", "<xsl:for-each select='*/@a'>x<xsl:copy/></xsl:for-each>", "<r>x</r>", "it is left out"),
        (
            "",
            "<xsl:variable name='v'><xsl:attribute name='a'>1</xsl:attribute>x</xsl:variable><xsl:value-of select='$v'/>",
            "<r>x</r>",
            "document node",
        ),
        ("", "<xsl:attribute name='1'/><xsl:attribute name='xmlns'/>", "<r/>", "named xmlns"),
        ("", "<xsl:element name='a b'><xsl:attribute name='c'/>x</xsl:element>", "<r>x</r>", "only its content"),
        ("", "<xsl:processing-instruction name='xml'/>", "<r/>", "processing instruction"),
        ("", "<xsl:value-of select=\"count(document('gone.xml'))\"/>", "<r>0</r>", "document() gives nothing"),
        ("<xsl:output indent='yes'/><xsl:output indent='no'/>", "<a/>", "<r><a/></r>", "XTSE1560"),
        ("<xsl:output encoding='nonsense'/>", "", "<r/>", "encoding of xsl:output is ignored"),
        (
            "<xsl:preserve-space elements='*'/><xsl:strip-space elements='*'/>",
            "<xsl:value-of select='.'/>",
            "<r/>",
            "XTSE0270",
        ),
    ] {
        let folder = version_1(declarations, &format!("<r>{content}</r>"));
        folder.write("in.xml", "<list a='1'> <item/></list>");
        // The second time, the compiler's warnings come from the cache.
        for ran in [(); 2].map(|()| folder.run("flong xsltproc a.xsl in.xml")) {
            let expected = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{result}\n");
            assert_eq!((ran.code, ran.stdout), (Some(0), expected), "{content}: {}", ran.stderr);
            contains(&ran.stderr, &["warning", warning]);
        }
        assert_eq!(folder.run("flong run a.xsl in.xml").code, Some(1), "{content}");
    }
}

#[test]
fn html_is_version_4() {
    let folder = version_1("<xsl:output indent='no'/>", "<html><br/>&#x96;</html>");
    let html = folder.run("flong xsltproc a.xsl in.xml").ok();
    assert!(html.starts_with("<html><br>") && html.ends_with("</html>\n"), "{html}");
}

#[test]
#[ignore = "needs Debian's docbook-xml and docbook-xsl"]
fn docbook_builds_offline_through_the_system_catalog() {
    assert!(Path::new("/etc/xml/docbook-xsl.xml").exists());
    let folder = Folder::with("");
    let doctype =
        "PUBLIC '-//OASIS//DTD DocBook XML V4.5//EN' 'http://www.oasis-open.org/docbook/xml/4.5/docbookx.dtd'";
    let content = "<title>Tea&mdash;time</title><para>See <xref linkend='s'/>.</para><sect1 id='s'><title>Pots</title><para/></sect1>";
    folder.write("in.xml", format!("<!DOCTYPE article {doctype}><article>{content}</article>"));
    let line = "flong xsltproc --nonet -o out.html http://docbook.sourceforge.net/release/xsl/current/xhtml/docbook.xsl in.xml";
    Ran::from(folder.command(line).env_remove("XML_CATALOG_FILES").output().unwrap()).ok();
    contains(&folder.read("out.html"), &["<title>Tea—time</title>", "href=\"#s\" title=\"Pots\""]);
}
