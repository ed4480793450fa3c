<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:output method="text"/>
  <xsl:mode streamable="yes"/>
  <xsl:template match="/">
    <xsl:value-of select="format-number(sum(orders/order/amount ! round(. * 100)), '0')"/>
  </xsl:template>
</xsl:stylesheet>
