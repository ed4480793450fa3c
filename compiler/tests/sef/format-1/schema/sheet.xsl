<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
  xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
  xmlns:err="http://www.w3.org/2005/xqt-errors" xmlns:o="urn:o">
  <xsl:import-schema namespace="urn:o" schema-location="order.xsd"/>
  <xsl:output method="text"/>

  <xsl:template match="/">
    <xsl:variable name="order" as="schema-element(o:order)"><xsl:copy-of select="*" validation="strict"/></xsl:variable>
    <xsl:variable name="kept" as="element()">
      <a xsl:validation="preserve"><xsl:copy-of select="$order/o:due" validation="preserve"/></a>
    </xsl:variable>
    <xsl:variable name="stripped" as="element()"><xsl:copy-of select="$order/o:due" validation="strip"/></xsl:variable>
    <xsl:variable name="made" as="element()"><a xsl:type="o:Line" code="C3">5</a></xsl:variable>
values: {sum($order/schema-element(o:line)), $order/o:due + xs:dayTimeDuration('P1D'), count(data($order/@see))}
defaults: {$order/*/@count}
types: {data($order/o:line/@code) instance of o:Code, $made instance of element(*, o:Line)}
annotations: {($kept/*, $stripped) ! (. instance of element(*, xs:date))}
casts: {o:Code(concat(' Z', count(*))), name(*) castable as o:Code}
rules: <xsl:apply-templates select="$order/*"/>
invalid: <xsl:variable name="bad"><o:line code="A1">100</o:line><o:line code="a">1</o:line>
      <o:order><o:line code="A1">1</o:line><o:gift code="A1">1</o:gift></o:order></xsl:variable>
    <xsl:for-each select="$bad/*">
      <xsl:try>
        <xsl:copy-of select="." validation="lax"/>
        <xsl:catch>{local-name-from-QName($err:code)};</xsl:catch>
      </xsl:try>
    </xsl:for-each>
    <xsl:text>&#10;</xsl:text>
  </xsl:template>

  <xsl:template match="schema-element(o:line)">line {.};</xsl:template>
  <xsl:template match="element(*, xs:date)">year {year-from-date(.)};</xsl:template>
</xsl:stylesheet>
