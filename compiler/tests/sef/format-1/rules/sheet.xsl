<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
  xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
  xmlns:n="urn:notes">
  <xsl:import href="imported.xsl"/>
  <xsl:output omit-xml-declaration="yes"/>
  <xsl:strip-space elements="*"/>
  <xsl:preserve-space elements="n:*"/>
  <xsl:key name="year" match="book" use="@year"/>
  <xsl:mode use-accumulators="spent"/>
  <xsl:mode name="each" on-no-match="deep-skip"/>
  <xsl:mode name="copy" on-no-match="shallow-copy"/>
  <xsl:accumulator name="spent" as="xs:decimal" initial-value="0">
    <xsl:accumulator-rule match="price" phase="end" select="$value + xs:decimal(.)"/>
  </xsl:accumulator>

  <xsl:template match="/">
patterns: <xsl:apply-templates select="//*, //@topic, 1, 2" mode="each"/>
chain: <xsl:apply-templates select="//author[1]" mode="chain"><xsl:with-param name="far" select="7" tunnel="yes"/></xsl:apply-templates>
copy: <xsl:apply-templates select="//shelf[2]" mode="copy"/>
named: <xsl:call-template name="count-down"><xsl:with-param name="n" select="count(//book)"/></xsl:call-template>
accumulated: {//shelf/accumulator-after('spent')}
</xsl:template>

  <xsl:template match=".[. instance of xs:integer][. > 1]" mode="each">item {.};</xsl:template>
  <xsl:template match="shop//book[2]/title" mode="each">step {.};</xsl:template>
  <xsl:template match="key('year', '1990')" mode="each">rooted {@id};</xsl:template>
  <xsl:template match="(shelf/book)[3]" mode="each">selection {@id};</xsl:template>
  <xsl:template match="shop/(shelf | dvd)" mode="each">union {@id};</xsl:template>
  <xsl:template match="n:* intersect *:note" mode="each">intersect {.};</xsl:template>
  <xsl:template match="author except *[@id = 'ann']" mode="each">except {.};</xsl:template>
  <xsl:template match="book[current() > 15]/price" mode="each">current {.};</xsl:template>
  <xsl:template match="@topic" mode="each">attribute {.} <xsl:number count="shelf | author" select=".."/>;</xsl:template>

  <xsl:template match="author" mode="chain" priority="2">first, <xsl:next-match/></xsl:template>
  <xsl:template match="author" mode="chain">
    <xsl:param name="far" tunnel="yes" as="xs:integer"/>
    <xsl:param name="near" select="'default'"/>
    <xsl:text>second {$far} {$near}, </xsl:text>
    <xsl:apply-imports/>
  </xsl:template>

  <xsl:template match="price" mode="copy"><cost><xsl:apply-templates mode="#current"/></cost></xsl:template>

  <xsl:template name="count-down">
    <xsl:context-item use="absent"/>
    <xsl:param name="n" required="yes"/>
    <xsl:if test="$n > 0">
      <xsl:value-of select="$n"/>
      <xsl:call-template name="count-down"><xsl:with-param name="n" select="$n - 1"/></xsl:call-template>
    </xsl:if>
  </xsl:template>
</xsl:stylesheet>
