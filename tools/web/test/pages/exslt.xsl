<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:date="http://exslt.org/dates-and-times" xmlns:dyn="http://exslt.org/dynamic"
    xmlns:regexp="http://exslt.org/regular-expressions" exclude-result-prefixes="date dyn regexp">
  <xsl:output method="html"/>
  <xsl:template match="list">
    <p>
      <xsl:value-of select="concat(dyn:evaluate(@sum), ' ', date:year(@date), ' ')"/>
      <xsl:value-of select="concat(regexp:replace('b-a', '^B', 'i', 'B'), ' ', 1000000 * 1000000)"/>
    </p>
  </xsl:template>
</xsl:stylesheet>
