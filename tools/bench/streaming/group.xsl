<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:mode streamable="yes"/>
  <xsl:template match="orders">
    <days>
      <xsl:for-each-group select="order" group-adjacent="@day">
        <day n="{current-grouping-key()}" orders="{count(current-group())}"/>
      </xsl:for-each-group>
    </days>
  </xsl:template>
</xsl:stylesheet>
