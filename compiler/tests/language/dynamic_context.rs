//! What each construct keeps of the dynamic context, and what it clears (XSLT 3.0 §5.3.4).

use crate::support::every_way::every_way;
use crate::support::{check, rule};

const SOURCE: &str = "<r><item t='x'/><item t='y'/></r>";

/// A case is its declarations, a `|`, and instructions that run while the group `x` is captured.
fn in_substring(case: &str) -> String {
    let (declarations, body) = case.split_once('|').unwrap();
    let body = format!(
        "<xsl:variable name='items' select='r/item'/><xsl:analyze-string select=\"'x'\" regex='(x)'>\
         <xsl:matching-substring>{body}</xsl:matching-substring></xsl:analyze-string>"
    );
    every_way(&[], &(rule(&body) + declarations), SOURCE)
}

#[test]
fn a_pattern_has_no_captured_substrings() {
    let cases = [
        (
            "<xsl:template match='item[@t = regex-group(1)]'><captured/></xsl:template>
             <xsl:template match='item'><plain/></xsl:template>|<xsl:apply-templates select='$items'/>",
            "<plain/><plain/>",
        ),
        (
            "<xsl:template match='item' priority='2'><xsl:next-match/></xsl:template>
             <xsl:template match='item[not(regex-group(1))]'>-</xsl:template>|<xsl:apply-templates select='$items'/>",
            "--",
        ),
        ("|<xsl:number select='$items[2]' count='item[@t != regex-group(1)]'/>", "2"),
        ("|<xsl:number select='$items[2]' level='any' count='*' from='item[@t = regex-group(1)]'/>", "3"),
        (
            "|<xsl:for-each-group select='$items' group-ending-with='*[@t = regex-group(1)]'>{count(current-group())}\
             </xsl:for-each-group>",
            "2",
        ),
    ];
    check(&cases, in_substring);
}

#[test]
fn templates_and_attribute_sets_keep_the_captured_substrings_and_functions_do_not() {
    let cases = [
        ("<xsl:template match='item[@t]'>{regex-group(1)}</xsl:template>|<xsl:apply-templates select='$items'/>", "xx"),
        (
            "<xsl:attribute-set name='s'><xsl:attribute name='a' select='regex-group(1)'/></xsl:attribute-set>
             |<e xsl:use-attribute-sets='s'/>",
            r#"<e a="x"/>"#,
        ),
        ("<xsl:function name='f:f'><xsl:sequence select='regex-group(1)'/></xsl:function>|[{f:f()}]", "[]"),
        ("<xsl:variable name='g' select='regex-group(1)'/>|[{$g}]", "[]"),
    ];
    check(&cases, in_substring);
}

#[test]
fn a_sort_key_has_no_current_rule_and_is_in_the_unnamed_mode() {
    let run = |body: &str| {
        let rules = format!(
            "<xsl:template match='r' mode='m'>{body}</xsl:template>
             <xsl:template match='@t' mode='m'>same</xsl:template>"
        );
        every_way(&[], &(rule("<xsl:apply-templates mode='m'/>") + &rules), SOURCE)
    };
    let cases = [
        (
            "<xsl:for-each select='item'><xsl:sort order='descending'><xsl:apply-templates select='@t' mode='#current'/>\
             </xsl:sort>{@t}</xsl:for-each>",
            "yx",
        ),
        (
            "<xsl:for-each-group select='item' group-by='@t'><xsl:sort order='descending'>\
             <xsl:apply-templates select='@t' mode='#current'/></xsl:sort>{@t}</xsl:for-each-group>",
            "yx",
        ),
        ("<xsl:perform-sort select='item'><xsl:sort><xsl:next-match/></xsl:sort></xsl:perform-sort>", "XTDE0560"),
        (
            "<xsl:merge><xsl:merge-source select='item'><xsl:merge-key><xsl:next-match/></xsl:merge-key>\
             </xsl:merge-source><xsl:merge-action>.</xsl:merge-action></xsl:merge>",
            "XTDE0560",
        ),
    ];
    check(&cases, run);
}

#[test]
fn an_attribute_set_passes_on_no_tunnel_parameters() {
    let declarations = rule("<xsl:apply-templates><xsl:with-param name='p' select='1' tunnel='yes'/></xsl:apply-templates>")
        + "<xsl:template match='r'><e xsl:use-attribute-sets='s'><xsl:call-template name='t'/></e></xsl:template>
           <xsl:attribute-set name='s'><xsl:attribute name='a'><xsl:call-template name='t'/></xsl:attribute></xsl:attribute-set>
           <xsl:template name='t'><xsl:param name='p' select='0' tunnel='yes'/>{$p}</xsl:template>";
    assert_eq!(every_way(&[], &declarations, SOURCE), r#"<e a="0">1</e>"#);
}
