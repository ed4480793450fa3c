<!-- Checks the manifest by business rules, in the manner of compiled Schematron: one walk for each group of rules. -->
<xsl:stylesheet version="2.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:m="urn:training:manifest" xmlns:b="urn:training:basic" xmlns:r="urn:training:report">
  <xsl:output indent="yes"/>

  <xsl:template match="/">
    <r:report>
      <xsl:apply-templates select="/" mode="model"/>
      <xsl:apply-templates select="/" mode="codes"/>
    </r:report>
  </xsl:template>

  <xsl:template match="/m:Manifest" mode="model" priority="3">
    <r:fired context="/m:Manifest"/>
    <xsl:if test="not(normalize-space(b:ID) != '' and count(b:Currency) &lt;= 1)"><xsl:call-template name="failed"/></xsl:if>
    <xsl:if test="not(every $c in //b:Charge/@currency satisfies $c = b:Currency)"><xsl:call-template name="failed"/></xsl:if>
    <xsl:if test="exists(//m:Obsolete) or m:Consignment/m:Parcel/b:Discount"><xsl:call-template name="failed"/></xsl:if>
    <xsl:apply-templates select="*" mode="model"/>
  </xsl:template>

  <xsl:template match="m:Consignment[@status != 'booked']" mode="model" priority="2">
    <r:fired context="m:Consignment"/>
    <xsl:choose>
      <xsl:when test="xs:decimal(b:Total) = round(sum(m:Parcel/xs:decimal(b:Charge)) * 10 * 10) div 100"/>
      <xsl:otherwise><xsl:call-template name="failed"/></xsl:otherwise>
    </xsl:choose>
    <xsl:if test="not(b:Date castable as xs:date) or xs:date(b:Date) gt xs:date('2025-01-20')"><xsl:call-template name="failed"/></xsl:if>
    <xsl:if test="not(matches(b:ID, '^[A-Z]{2}\d{6}$'))"><xsl:call-template name="failed"/></xsl:if>
    <xsl:if test="not(/m:Manifest/m:Depot[@id = current()/m:Route/@from])"><xsl:call-template name="failed"/></xsl:if>
    <xsl:apply-templates select="*" mode="model"/>
  </xsl:template>

  <xsl:template match="//*[ends-with(name(), 'Charge') or ends-with(name(), 'Total')]" mode="model" priority="1">
    <xsl:if test="string-length(substring-after(., '.')) gt 2 or not(@currency)"><xsl:call-template name="failed"/></xsl:if>
  </xsl:template>

  <xsl:template match="b:Country | m:Parcel/b:Weight[@unit]" mode="codes">
    <r:fired context="codes"/>
    <xsl:variable name="code" select="upper-case(normalize-space((@unit, .)[1]))"/>
    <xsl:if test="not(contains(' AT BE DE DK FR GRM IT KGM NL PL TNE ', concat(' ', $code, ' ')))"><xsl:call-template name="failed"/></xsl:if>
  </xsl:template>

  <xsl:template match="text()" mode="model codes" priority="-1"/>
  <xsl:template match="@* | node()" mode="model codes" priority="-2"><xsl:apply-templates select="*" mode="#current"/></xsl:template>

  <xsl:template name="failed">
    <r:failed>
      <xsl:attribute name="location">
        <xsl:for-each select="ancestor-or-self::*">
          <xsl:value-of select="concat('/', name(), '[', 1 + count(preceding-sibling::*[node-name(.) = node-name(current())]), ']')"/>
        </xsl:for-each>
      </xsl:attribute>
    </r:failed>
  </xsl:template>
</xsl:stylesheet>
