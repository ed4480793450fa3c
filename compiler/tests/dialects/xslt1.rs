//! What `Compiler::xslt1_rules` takes from libxslt. Each case gives the outcome with the rules, then without them.

use crate::support::{NAMESPACES, check, compiler, outcome};

/// A case is its declarations, a `|`, and the body of the rule for the root.
fn both_ways(case: &str) -> String {
    let (declarations, body) = case.split_once('|').unwrap();
    let text = format!(
        "<xsl:stylesheet version='1.0' exclude-result-prefixes='xs f' {NAMESPACES}>{declarations}\
         <xsl:template match='/'>{body}</xsl:template></xsl:stylesheet>"
    );
    let run = |rules| outcome(compiler(&[]).xslt1_rules(rules).compile_text(&text, None), "<r xmlns='urn:r'/>");
    [true, false].map(|rules| run(rules).trim().to_owned()).join(" / ")
}

#[test]
fn faults_that_libxslt_lets_pass() {
    let cases = [
        ("|<xsl:text colour='red'>a</xsl:text>", "a / XTSE0090"),
        ("<xsl:template name='t' mode='m'/>|a", "a / XTSE0500"),
        (
            "<xsl:decimal-format decimal-separator=','/>|<xsl:value-of select=\"format-number(1, '0,0')\"/>",
            "1,0 / XTSE1300",
        ),
        ("|<xsl:value-of select=\"count(key('none', 1))\"/>", "0 / XTDE1260"),
        ("|<a><xsl:copy-of select='*/namespace::*'/></a>", "<a/> / XTDE0440"),
        ("<xsl:output standalone='yes'/>|a", "a / SEPM0004"),
    ];
    check(&cases, both_ways);
}

#[test]
fn results_are_written_as_libxslt_writes_them() {
    let cases = [
        ("|a<xsl:text/> <!-- note -->b<xsl:text/> <?note?>c", "abc / a b c"),
        ("<xsl:output method='html'/>|<a href='b c'/>", r#"<a href="b%20c"></a> / <a href="b c"></a>"#),
        ("|<xsl:value-of select=\"format-number(0.125, '#.##')\"/>", "0.13 / .12"),
        ("|<xsl:value-of select=\"concat(format-number(1, '.#'), ';', format-number(1, '0.'))\"/>", "1.0;1. / 1;1"),
        ("|<xsl:value-of xmlns:s='http://exslt.org/strings' select=\"s:encode-uri('@/', 1)\"/>", "@%2F / %40%2F"),
    ];
    check(&cases, both_ways);
}
