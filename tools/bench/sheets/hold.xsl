<!-- Keeps the source in memory, with further copies of it, and does next to nothing else. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:param name="copies" select="0"/>

  <xsl:template match="/">
    <xsl:variable name="uri" select="document-uri(.)"/>
    <held><xsl:value-of select="count((1 to $copies) ! doc($uri || '?copy=' || .)/*)"/></held>
  </xsl:template>
</xsl:stylesheet>
