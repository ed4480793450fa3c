<!-- Numbers every record in each of the usual ways. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/shop">
    <report><xsl:apply-templates select="*/*"/></report>
  </xsl:template>

  <xsl:template match="customer | product | order">
    <record siblings="{count(preceding-sibling::*) + 1}">
      <single><xsl:number/></single>
      <multiple><xsl:number level="multiple" count="*" format="1.a.1"/></multiple>
      <any><xsl:number level="any" count="customer | order"/></any>
    </record>
  </xsl:template>
</xsl:stylesheet>
