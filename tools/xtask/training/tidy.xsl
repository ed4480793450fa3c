<!-- Copies a document with a few changes. -->
<xsl:stylesheet version="2.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="@* | node()">
    <xsl:copy><xsl:apply-templates select="@* | node()"/></xsl:copy>
  </xsl:template>
  <xsl:template match="comment() | @level"/>
  <xsl:template match="table | *:Depot"><xsl:copy-of select="."/></xsl:template>
  <xsl:template match="*:Description/text()"><xsl:value-of select="normalize-space()"/></xsl:template>
</xsl:stylesheet>
