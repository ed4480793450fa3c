<!-- Its source must be validated: see docs/soxt.md. -->
<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
                xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:soxt="urn:flong:soxt"
                xmlns:po="urn:example:order">
  <xsl:import-schema namespace="urn:example:order" schema-location="order.xsd"/>
  <xsl:output method="html" indent="no"/>
  <xsl:mode on-no-match="shallow-skip" typed="yes"/>

  <soxt:method name="address" type="po:Address">{po:name}, {po:street}, {po:city}</soxt:method>
  <soxt:method name="address" type="po:USAddress"><xsl:next-match/>, {po:state} {po:zip}, USA</soxt:method>
  <soxt:method name="address" type="po:UKAddress"><xsl:next-match/>, {po:postcode}, UK</soxt:method>

  <xsl:template match="po:order">
    <xsl:variable name="money" select="format-number(?, '0.00')"/>

    <soxt:template match="po:deliveries">
      <soxt:template match="^po:Address">
        <p class="{local-name()}"><soxt:call-method name="address"/></p>
      </soxt:template>
      <xsl:apply-templates/>
    </soxt:template>

    <soxt:template match="po:lines">
      <soxt:template match="^po:Line">
        <li>{@quantity} × {@part}: {$money(@quantity * @price)}</li>
      </soxt:template>
      <ul><xsl:apply-templates/></ul>
      <p>Total: {$money(sum(^po:Line/(@quantity * @price)))}</p>
    </soxt:template>

    <article>
      <h1>Order {@number}</h1>
      <xsl:apply-templates/>
    </article>
  </xsl:template>
</xsl:stylesheet>
