<!-- Sorts by two text keys, and by a number. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/shop">
    <report>
      <xsl:for-each select="customers/customer">
        <xsl:sort select="town"/>
        <xsl:sort select="name"/>
        <customer id="{@id}"/>
      </xsl:for-each>
      <xsl:for-each select="orders/order">
        <xsl:sort select="price" data-type="number" order="descending"/>
        <order id="{@id}"/>
      </xsl:for-each>
    </report>
  </xsl:template>
</xsl:stylesheet>
