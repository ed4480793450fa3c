//! Which nodes a pattern matches, and which rule wins.

use crate::support::{check, transform};

const SOURCE: &str = "<a id='1'><b id='2'><c id='3'/><c id='4' k='x'/></b><d id='5'><c id='6'/></d></a>";

#[test]
fn patterns_match_what_their_expressions_select() {
    let matched = |pattern: &str| {
        let declarations = format!(
            "<xsl:key name='k' match='*' use='@k'/><xsl:variable name='v' select='//d'/>
             <xsl:mode name='m' on-no-match='deep-skip'/>
             <xsl:template match='/'><xsl:apply-templates select='//*' mode='m'/></xsl:template>
             <xsl:template match=\"{pattern}\" mode='m'>{{@id}}</xsl:template>"
        );
        transform(&declarations, SOURCE)
    };
    let cases = [
        ("c[1]", "36"),
        ("/a//c[last()]", "46"),
        ("a/(b|d)", "25"),
        ("(b|d)/c", "346"),
        ("(b|c)[@k]", "4"),
        ("(b|d)[2]", "5"),
        ("(//c)[3]", "6"),
        ("a/descendant::c[2]", "4"),
        ("* except (a|c)", "25"),
        ("c intersect $v/*", "6"),
        ("key('k', 'x')", "4"),
        ("*[@id = current()/@id - 1]/*", "236"),
        (".[@k]", "4"),
        ("a/..", "XTSE0340"),
        ("ancestor::a", "XTSE0340"),
        ("a, b", "XTSE0340"),
        ("a | .", "XTSE0340"),
        ("key('k', concat('x', ''))", "XTSE0340"),
        ("a[current-group()]", "XTSE1060"),
    ];
    check(&cases, matched);
}

#[test]
fn only_a_child_step_reaches_a_node_without_a_parent() {
    let matched = |pattern: &str| {
        let declarations = format!(
            "<xsl:variable name='v' as='element()'><c id='1'><c id='2'><c id='3'/></c></c></xsl:variable>
             <xsl:mode name='m' on-no-match='deep-skip'/>
             <xsl:template match='/'><xsl:apply-templates select='$v/descendant-or-self::*' mode='m'/></xsl:template>
             <xsl:template match='{pattern}' mode='m'>{{@id}}</xsl:template>"
        );
        transform(&declarations, "<a/>")
    };
    check(&[("c except descendant::c", "1"), ("descendant::c except c", "3"), ("(c|d)[@id = 1][1]", "1")], matched);
}

#[test]
fn default_priorities_order_the_rules() {
    let patterns = [".", "*", "*:a", "a", "element(a, xs:anyType)", "/a", ".[1]"];
    let rule = |index: usize| {
        format!("<xsl:template match='{}' mode='m'>{index}<xsl:next-match/></xsl:template>", patterns[index])
    };
    let start = "<xsl:template match='/'><xsl:apply-templates mode='m'/></xsl:template>";
    assert_eq!(transform(&(start.to_owned() + &(0..7).rev().map(rule).collect::<String>()), "<a/>"), "6543210");
}

#[test]
fn only_a_union_without_a_priority_is_several_rules() {
    let run = |priority: &str| {
        transform(&format!("<xsl:template match='a|/a' {priority}>x<xsl:next-match/></xsl:template>"), "<a/>")
    };
    check(&[("", "xx"), ("priority='1'", "x")], run);
}
