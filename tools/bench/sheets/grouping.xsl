<!-- Groups by value, with a number of groups that grows with the input, and by adjacency. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/shop">
    <report>
      <xsl:for-each-group select="orders/order" group-by="buyer/@ref">
        <buyer ref="{current-grouping-key()}" orders="{count(current-group())}" sum="{sum(current-group()/price)}"/>
      </xsl:for-each-group>
      <xsl:for-each-group select="orders/order" group-adjacent="price > 50000">
        <run dear="{current-grouping-key()}" from="{@id}" length="{count(current-group())}"/>
      </xsl:for-each-group>
    </report>
  </xsl:template>
</xsl:stylesheet>
