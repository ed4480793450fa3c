//! The reports that the user reads.

use insta::assert_snapshot;

use crate::support::{compile, compiler};

fn report(declarations: &str) -> String {
    compile(&compiler(&[("part.xsl", "<xsl:template name='row'/>")]), declarations).unwrap_err().to_string()
}

#[test]
fn every_error_is_reported_with_its_place_and_a_hint() {
    assert_snapshot!(report(
        r#"<xsl:include href="part.xsl"/>
<xsl:template match="invoice" name="row">
  <xsl:variable name="total" select="sum(line/@price)"/>
  <xsl:if test="1 &lt; $totl">{substring(.)}</xsl:if>
  <xsl:valueof select="."/>
  <xsl:copy-of selct="map:size(.)"/>
</xsl:template>"#
    ));
}

#[test]
fn syntax_errors_name_the_cause() {
    assert_snapshot!(report(
        r#"<xsl:template match="a/parent::b">
  <xsl:if test="@a == 1"/>
  <xsl:if test="count(a[1) > 0"/>
  <xsl:if test="a = 'b"/>
  <xsl:if test="a and
                decendant::b"/>
  <p style="a {color: red"/>
</xsl:template>"#
    ));
}

#[test]
fn malformed_xml_is_located() {
    assert_snapshot!(report("<xsl:template match='/'><p></xsl:template>"));
}
