<?xml version="1.0" encoding="UTF-8"?>
<!-- A line for each customer, with the total of their orders. -->
<xsl:stylesheet version="3.0" expand-text="yes" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:output method="text"/>

  <xsl:template match="/orders">
    <xsl:for-each-group select="order" group-by="@customer">
      <xsl:variable name="total" select="sum(current-group()/line/(@quantity * @price))"/>
      <xsl:text>{current-grouping-key()}: {format-number($total, '0.00')}&#10;</xsl:text>
    </xsl:for-each-group>
  </xsl:template>
</xsl:stylesheet>
