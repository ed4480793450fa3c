<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:mode streamable="yes"/>
  <xsl:template match="orders">
    <xsl:for-each-group select="order" group-adjacent="@batch">
      <xsl:result-document href="batch-{current-grouping-key()}.xml">
        <orders><xsl:copy-of select="current-group()"/></orders>
      </xsl:result-document>
    </xsl:for-each-group>
  </xsl:template>
</xsl:stylesheet>
