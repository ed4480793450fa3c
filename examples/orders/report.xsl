<?xml version="1.0" encoding="UTF-8"?>
<!-- Turns a list of orders into a page with a section for each customer, the largest first. -->
<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:shop="urn:example:shop">

  <xsl:output method="html" html-version="5" indent="yes"/>
  <xsl:param name="currency" as="xs:string" select="'EUR'"/>

  <xsl:template match="/orders">
    <html lang="en">
      <head><title>Sales of {@shop}</title></head>
      <body>
        <h1>Sales of {@shop}: {shop:money(shop:total(order))}</h1>
        <xsl:for-each-group select="order" group-by="@customer">
          <xsl:sort select="shop:total(current-group())" order="descending"/>
          <h2>{current-grouping-key()}: {shop:money(shop:total(current-group()))}</h2>
          <ul><xsl:apply-templates select="current-group()"/></ul>
        </xsl:for-each-group>
      </body>
    </html>
  </xsl:template>

  <xsl:template match="order">
    <li>{format-date(@date, '[D] [MNn] [Y]')}: {string-join(line ! (@quantity || ' × ' || @product), '; ')}</li>
  </xsl:template>

  <xsl:function name="shop:total" as="xs:decimal">
    <xsl:param name="orders" as="element(order)*"/>
    <xsl:sequence select="sum($orders/line/(xs:integer(@quantity) * xs:decimal(@price)))"/>
  </xsl:function>

  <xsl:function name="shop:money" as="xs:string">
    <xsl:param name="amount" as="xs:decimal"/>
    <xsl:sequence select="format-number($amount, '#,##0.00') || ' ' || $currency"/>
  </xsl:function>
</xsl:stylesheet>
