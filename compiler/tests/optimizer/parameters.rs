//! A template is given no more of a parameter than it needs.

use crate::rewrites;
use crate::stylesheets::show;

/// The first template passes a tree to the second, which passes it on to itself before it has `reading`.
fn passing_a_tree(reading: &str) -> String {
    show(&format!(
        r#"<xsl:template match="r"><xsl:call-template name="t"><xsl:with-param name="p"><i>n</i></xsl:with-param>
           </xsl:call-template></xsl:template>
           <xsl:template name="t"><xsl:param name="p"/><xsl:param name="n" select="2"/><xsl:if test="$n gt 0">
           <xsl:call-template name="t"><xsl:with-param name="p" select="$p"/><xsl:with-param name="n" select="$n - 1"/>
           </xsl:call-template></xsl:if>{reading}</xsl:template>"#
    ))
}

rewrites! { passing_a_tree:
    a_parameter_that_is_only_atomized_is_given_as_text: [
        r#"<xsl:value-of select="$p"/>"#,
        r#"<xsl:copy-of select="$p"/>"#,
        r#"<xsl:if test="$p">t</xsl:if>"#,
    ],
    a_parameter_that_is_only_passed_on_is_not_given: [""],
}

rewrites! { show:
    every_rule_of_a_mode_counts_for_its_parameters: [
        r#"<xsl:template match="r"><xsl:variable name="v"><i>n</i></xsl:variable>
           <xsl:apply-templates select="a[1]" mode="m"><xsl:with-param name="p" select="$v"/></xsl:apply-templates>
           <xsl:apply-templates select="a[1]" mode="n"><xsl:with-param name="p"><i>n</i></xsl:with-param></xsl:apply-templates>
           <xsl:value-of select="$v"/></xsl:template>
           <xsl:template match="b" mode="m n"><xsl:param name="p"/><xsl:value-of select="$p"/></xsl:template>
           <xsl:template match="c" mode="n"><xsl:param name="p"/><xsl:copy-of select="$p"/></xsl:template>"#,
    ],
    an_unread_parameter_is_given_if_that_shows: [
        r#"<xsl:template match="r"><xsl:apply-templates select="a[1]"><xsl:with-param name="unread" select="1"/>
           <xsl:with-param name="required" select="2"/><xsl:with-param name="typed" select="3"/>
           <xsl:with-param name="loud-default" select="4"/><xsl:with-param name="loud"><xsl:message/></xsl:with-param>
           </xsl:apply-templates></xsl:template>
           <xsl:template match="a"><xsl:param name="unread"/><xsl:param name="required" required="yes"/>
           <xsl:param name="typed" as="xs:integer" select="0"/><xsl:param name="loud"/>
           <xsl:param name="loud-default"><xsl:message terminate="yes"/></xsl:param></xsl:template>"#,
    ],
}
