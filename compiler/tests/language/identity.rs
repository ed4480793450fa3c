//! The identity transform with rules added, whose unchanged subtrees are copied at once.

use crate::support::check;
use crate::support::every_way::every_way;

const IDENTITY: &str =
    "<xsl:template match='@* | node()'><xsl:copy><xsl:apply-templates select='@* | node()'/></xsl:copy></xsl:template>";

#[test]
fn only_what_the_rules_would_copy_is_copied() {
    let elements = |content: &str| format!("<xsl:template match='*'><xsl:copy>{content}</xsl:copy></xsl:template>");
    let cases = [
        (IDENTITY.to_owned(), r#"<r><a k="1"><b v="2">t<!--c--></b></a><b/></r>"#),
        (format!("{IDENTITY}<xsl:template match='@v'/>"), r#"<r><a k="1"><b>t<!--c--></b></a><b/></r>"#),
        (
            format!("{IDENTITY}<xsl:template match='r/b'>{{position()}}</xsl:template>"),
            r#"<r><a k="1"><b v="2">t<!--c--></b></a>2</r>"#,
        ),
        (format!("{IDENTITY}<xsl:template match='comment()'/>"), r#"<r><a k="1"><b v="2">t</b></a><b/></r>"#),
        (elements("<xsl:apply-templates/>"), "<r><a><b>t</b></a><b/></r>"),
        (elements("<xsl:apply-templates select='@*, node()'/>"), "<r><a>1<b>2t</b></a><b/></r>"),
        (elements("<xsl:copy-of select='@*'/><xsl:apply-templates/>"), r#"<r><a k="1"><b v="2">t</b></a><b/></r>"#),
        (
            elements("<xsl:copy-of select='@*'/><xsl:apply-templates select='*'/>"),
            r#"<r><a k="1"><b v="2"/></a><b/></r>"#,
        ),
        (
            format!("{IDENTITY}<xsl:template match='b'><b>t<xsl:apply-templates select='@*'/></b></xsl:template>"),
            "XTDE0410",
        ),
    ];
    let cases: Vec<_> = cases.iter().map(|(rules, expected)| (&**rules, *expected)).collect();
    check(&cases, |rules| every_way(&[], rules, "<r><a k='1'><b v='2'>t<!--c--></b></a><b/></r>"));
}

#[test]
fn each_copy_inherits_the_namespaces_of_the_one_around_it() {
    let around = "<o xmlns='urn:o' xmlns:p='urn:outer'><xsl:apply-templates select='r/*'/></o>";
    let ways = [around.to_owned(), format!("<xsl:variable name='t'>{around}</xsl:variable><xsl:copy-of select='$t'/>")];
    let cases = [
        (
            "<q:a xmlns:q='urn:q'><b><q:c/></b><q:c/></q:a>",
            r#"<q:a xmlns:q="urn:q"><b xmlns=""><q:c/></b><q:c/></q:a>"#,
        ),
        (
            "<a xmlns='urn:a'><q:b xmlns:q='urn:q' xmlns=''><c/></q:b></a>",
            r#"<a xmlns="urn:a"><q:b xmlns:q="urn:q"><c xmlns=""/></q:b></a>"#,
        ),
        ("<a><p:b xmlns:p='urn:p' p:k='1'/><b/></a>", r#"<a xmlns=""><p:b xmlns:p="urn:p" p:k="1"/><b/></a>"#),
    ];
    for body in ways {
        check(&cases, |content| {
            let rules = format!("{IDENTITY}<xsl:template match='/'>{body}</xsl:template>");
            let result = every_way(&[], &rules, &format!("<r>{content}</r>"));
            result.replace(r#"<o xmlns="urn:o" xmlns:p="urn:outer">"#, "").replace("</o>", "")
        });
    }
}

#[test]
fn a_copied_subtree_is_serialized_as_its_nodes_would_be() {
    let long = "plain text that fills more than one block of bytes ".repeat(2);
    let content = format!(
        "<a k=\"&lt;&#x9;&amp;é\"><b/>{long}&lt;<c>\u{A0}—&#x2028;&#x85;&#xD;</c><!--c--><?p?><?p d?>{long}<d><e>&gt;</e></d></a>&amp;{long}"
    );
    let cases = [
        ("", format!("<r>{content}</r>")),
        (
            "encoding='us-ascii'",
            format!("<r>{content}</r>").replace('é', "&#xE9;").replace("\u{A0}—", "&#xA0;&#x2014;"),
        ),
        ("cdata-section-elements='e'", format!("<r>{content}</r>").replace("&gt;", "<![CDATA[>]]>")),
    ];
    for (parameters, expected) in cases {
        for rules in [IDENTITY, "<xsl:template match='/'><xsl:copy-of select='.'/></xsl:template>"] {
            let declarations = format!("<xsl:output {parameters}/>{rules}");
            assert_eq!(every_way(&[], &declarations, &format!("<r>{content}</r>")), expected, "{parameters}");
        }
    }
}
