<!-- Joins two and three lists by predicates in loops, without keys, as the XMark queries do. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/">
    <report>
      <xsl:for-each select="/shop/customers/customer">
        <xsl:variable name="orders" select="/shop/orders/order[buyer/@ref = current()/@id]"/>
        <customer name="{name}" orders="{count($orders)}">
          <xsl:for-each select="$orders">
            <xsl:variable name="order" select="."/>
            <item><xsl:value-of select="/shop/products/product[@id = $order/item/@ref]/title"/></item>
          </xsl:for-each>
        </customer>
      </xsl:for-each>
    </report>
  </xsl:template>
</xsl:stylesheet>
