//! The command line of Saxon and xslt3.

use crate::{Folder, contains};

#[test]
fn parameters_come_in_four_kinds() {
    let folder = Folder::with(
        "<xsl:param name='a'/><xsl:param name='b'/><xsl:param name='f:c'/>
         <xsl:template match='/'><r>{$a}|{$b instance of xs:integer}|{$f:c/list/item[2]}|{.}</r></xsl:template>",
    );
    let params = "a=x=y ?b=1+1 +{urn:f}c=in.xml !method=xml !omit-xml-declaration=yes";
    assert_eq!(folder.run(&format!("flong saxon -s:in.xml -xsl:a.xsl {params}")).ok(), "<r>x=y|true|b|ab</r>");
    folder.run(&format!("flong saxon -o:out.xml -versionmsg:off in.xml a.xsl {params}")).ok();
    assert_eq!(folder.read("out.xml"), "<r>x=y|true|b|ab</r>");
}

#[test]
fn it_starts_at_a_template_or_in_a_mode() {
    let folder = Folder::with(
        "<xsl:template name='xsl:initial-template'>initial<xsl:assert test='false()'/></xsl:template>
         <xsl:template name='main'>main</xsl:template><xsl:template match='/' mode='m'>mode</xsl:template>",
    );
    for (options, result) in [("-it", "initial"), ("-it:main", "main"), ("-s:in.xml -im:m", "mode")] {
        assert_eq!(folder.run(&format!("flong saxon -xsl:a.xsl {options}")).ok(), result);
    }
    folder.run("flong saxon -xsl:a.xsl -it -ea").fails(2, &["XTMM9001"]);
    contains(&folder.run("flong saxon -xsl:a.xsl -it -t").stderr, &["transform"]);
}

#[test]
fn it_exports_and_transforms_folders() {
    let folder = Folder::with_rule("{.}");
    assert_eq!(folder.run("flong saxon -xsl:a.xsl -s:in.xml -export:a.sef.json -nogo").ok(), "");
    assert_eq!(folder.run("flong-run a.sef.json in.xml").ok(), "ab");
    folder.write("all/1.xml", "<include xmlns='http://www.w3.org/2001/XInclude' href='../in.xml'/>");
    folder.run("flong saxon -xsl:a.sef.json -s:all -o:out -xi:on").ok();
    assert_eq!(folder.read("out/1.txt"), "ab");
    folder.write("own.xml", "<?xml-stylesheet type='text/xsl' href='a.xsl'?><a>own</a>");
    assert_eq!(folder.run("flong saxon -a own.xml").ok(), "own");
}

#[test]
fn what_it_cannot_honour_is_refused_by_name() {
    let folder = Folder::with_rule("<xsl:message terminate='yes'>stop</xsl:message>");
    for option in ["-strip:all", "-config:saxon.xml", "-dtd:on", "-xi:perhaps", "!colour=red"] {
        folder.run(&format!("flong saxon in.xml a.xsl {option}")).fails(2, &[&format!("error: {option}: ")]);
    }
    folder.run("flong saxon -s:in.xml").fails(2, &["-xsl:FILE"]);
    folder.run("flong saxon in.xml a.xsl").fails(1, &["stop"]);
}
