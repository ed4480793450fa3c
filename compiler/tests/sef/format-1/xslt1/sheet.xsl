<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:output omit-xml-declaration="yes"/>
  <xsl:key name="year" match="book" use="number(@year)"/>

  <xsl:template match="/">
numbers: <xsl:value-of select="concat(1 div 0, ' ', //price * 100000000000000000000, ' ', -//title)"/>
first items: <xsl:value-of select="concat(//title, ' ', substring(//title, '2'), ' ', //price + 1)"/>
comparisons: <xsl:value-of select="concat(//dvd = false(), ' ', '10' > '9')"/>
keys: <xsl:value-of select="count(key('year', '2004'))"/>
recovery: <a>text<xsl:attribute name="late">dropped</xsl:attribute></a>
    <xsl:text>&#10;</xsl:text>
  </xsl:template>
</xsl:stylesheet>
