<xsl:stylesheet version="1.0" exclude-result-prefixes="exsl"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:exsl="http://exslt.org/common">
  <xsl:import href="imported.xsl"/>
  <xsl:output method="html"/>
  <xsl:param name="word" select="'default'"/>
  <xsl:template match="/">
    <xsl:variable name="pair"><a/><b/></xsl:variable>
    <p>
      <xsl:apply-templates select="//item"/>
      <xsl:value-of select="concat(' ', document('colours.xml'), ' ', count(exsl:node-set($pair)/*), ' ', $word)"/>
    </p>
    <xsl:if test="list"><script src="scripted.js"/></xsl:if>
  </xsl:template>
</xsl:stylesheet>
