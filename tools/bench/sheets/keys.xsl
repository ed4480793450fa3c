<!-- Looks nodes up by key, and groups them as XSLT 1.0 stylesheets do: by key and generate-id(). -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:key name="by-id" match="customer | product" use="@id"/>
  <xsl:key name="by-town" match="customer" use="town"/>

  <xsl:template match="/shop">
    <report>
      <xsl:for-each select="orders/order">
        <order buyer="{key('by-id', buyer/@ref)/name}" item="{key('by-id', item/@ref)/title}"/>
      </xsl:for-each>
      <xsl:for-each select="customers/customer[generate-id() = generate-id(key('by-town', town)[1])]">
        <town name="{town}" customers="{count(key('by-town', town))}"/>
      </xsl:for-each>
    </report>
  </xsl:template>
</xsl:stylesheet>
