//! Many sources in one run, and one source through several stylesheets.

use crate::{Folder, contains, stylesheet};

#[test]
fn files_and_folders_go_to_the_output_folder() {
    let folder = Folder::with("<xsl:param name='mark'/><xsl:template match='/'>{.}{$mark}</xsl:template>");
    for name in ["more/1.xml", "more/deep/é 2.v1.XML", "more/notes.svg", "more/.git/3.xml", "more/out/4.xml"] {
        folder.write(name, format!("<a>{name}</a>"));
    }
    folder.run("flong compile a.xsl -o a.sef").ok();
    for command in ["flong run a.xsl", "flong-run a.sef"] {
        folder.run(&format!("{command} in.xml more ./in.xml --out-dir more/out -j 3 --param-xpath mark='!'")).ok();
        assert_eq!(folder.tree("more/out"), ["1.txt", "4.xml", "deep/é 2.v1.txt", "in.txt"]);
        assert_eq!(["more/out/in.txt", "more/out/1.txt"].map(|name| folder.read(name)), ["ab!", "more/1.xml!"]);
    }
    folder.run("flong run a.xsl more --out-dir other --in-ext svg --out-ext .md").ok();
    assert_eq!(folder.tree("other"), ["notes.md"]);
    folder.run("flong run a.xsl more --out-dir other --in-ext json").fails(1, &["has no .json file", "--in-ext"]);
    folder.run("flong run a.xsl in.xml more").fails(2, &["need --out-dir"]);
}

#[test]
fn a_bad_source_is_reported_and_the_rest_go_on() {
    let folder = Folder::with_rule("<xsl:message select='string(.)'/>{xs:integer(.)}");
    for (name, content) in [("1", "<a>1</a>"), ("2", "<a>"), ("3", "<a>x</a>"), ("4", "<a>4</a>")] {
        folder.write(&format!("in/{name}.xml"), content);
    }
    let parts = ["in/2.xml: error[FODC0002]", "in/3.xml: error[FORG0001]", "in/4.xml: 4\n", "3 of 5 sources failed"];
    folder.run("flong run a.xsl in none.xml --out-dir out").fails(1, &parts);
    assert_eq!(folder.tree("out"), ["1.txt", "4.txt"]);
}

#[test]
fn no_source_overwrites_another_or_its_result() {
    let folder = Folder::with_rule(
        "{.}<xsl:result-document href='same.css'>p</xsl:result-document>\
         <xsl:if test='*/@to'><xsl:result-document href='{*/@to}'>{.}</xsl:result-document></xsl:if>",
    );
    let sources =
        [("a/x", "<a>first</a>"), ("b/x", "<a>second</a>"), ("c", "<a to='x.txt'/>"), ("d", "<a to='../c.xml'/>")];
    for (name, content) in sources.into_iter().chain([("e", "<a to='log'>e</a>"), ("f", "<a to='log'>f</a>")]) {
        folder.write(&format!("{name}.xml"), content);
    }
    folder.run("flong run a.xsl a/x.xml b/x.xml c.xml d.xml e.xml f.xml --out-dir out -j 1").fails(
        1,
        &[
            "b/x.xml: error: cannot write out/x.txt: it is taken by a/x.xml",
            "taken by c.xml",
            "taken by e.xml",
            "4 of 6",
        ],
    );
    assert_eq!(folder.tree("out"), ["e.txt", "log", "same.css", "x.txt"]);
    assert_eq!(["out/x.txt", "out/log", "c.xml"].map(|name| folder.read(name)), ["first", "e", "<a to='x.txt'/>"]);
}

#[test]
fn a_code_list_is_parsed_once_and_each_result_is_that_of_a_single_run() {
    let folder = Folder::with(
        "<xsl:variable name='own' select='string(/a)'/>
         <xsl:key name='plain' match='code' use='@id'/><xsl:key name='own' match='code[@id = $own]' use='1'/>
         <xsl:template match='/'>
           <xsl:variable name='codes' select=\"doc('codes.xml')\"/>
           <xsl:value-of select=\"key('plain', a, $codes), key('own', 1, $codes), (., $codes) ! generate-id()\"/>
         </xsl:template>",
    );
    folder.write("codes.xml", "<!DOCTYPE c SYSTEM 'urn:gone'><c><code id='1'>one</code><code id='2'>two</code></c>");
    folder.write("in/1.xml", "<a>1</a>");
    folder.write("in/2.xml", "<a>2</a>");
    let ran = folder.run("flong run a.xsl in --out-dir out -j 1");
    assert_eq!((ran.code, ran.stderr.matches("urn:gone").count()), (Some(0), 1), "{}", ran.stderr);
    contains(&folder.read("out/2.txt"), &["two two "]);
    assert_eq!(folder.read("out/2.txt"), folder.run("flong run a.xsl in/2.xml").stdout);
}

#[test]
fn a_chain_passes_trees_and_keeps_every_secondary_result() {
    let folder = Folder::with_rule(
        "<b><xsl:text> </xsl:text><c>{.}</c></b><xsl:result-document href='first.txt'>1</xsl:result-document>",
    );
    let second = "<xsl:strip-space elements='b'/><xsl:param name='p'/>
        <xsl:template match='/'>{count(b/node())} {b/c} {$p} {doc(resolve-uri('near.xml', base-uri(b)))}</xsl:template>";
    folder.write("lib/b.xsl", stylesheet(second));
    folder.write("near.xml", "<a>near</a>");
    assert_eq!(folder.run("flong run a.xsl in.xml --then lib/b.xsl --param p=x").ok(), "1 ab x near");
    assert_eq!(folder.read("first.txt"), "1");
    folder.run("flong compile a.xsl -o a.sef").ok();
    folder.run("flong compile lib/b.xsl -o b.sef").ok();
    assert_eq!(folder.run("flong-run a.sef in.xml --then b.sef --param p=y").ok(), "1 ab y near");
}

#[test]
fn a_chain_that_fails_late_writes_nothing() {
    let folder = Folder::with_rule("<b/><xsl:result-document href='first.txt'>1</xsl:result-document>");
    folder.write("b.xsl", stylesheet("<xsl:template match='b'>{xs:date(.)}</xsl:template>"));
    folder.run("flong run a.xsl in.xml --then b.xsl -o out.txt").fails(1, &["FORG0001", "b.xsl:2"]);
    assert_eq!(folder.names(), ["a.xsl", "b.xsl", "in.xml"]);
}
