<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
  xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xsl:output omit-xml-declaration="yes"/>
  <xsl:strip-space elements="*"/>
  <xsl:mode streamable="yes" on-no-match="shallow-skip" use-accumulators="seen"/>
  <xsl:accumulator name="seen" initial-value="0" streamable="yes">
    <xsl:accumulator-rule match="book" select="$value + 1"/>
  </xsl:accumulator>

  <xsl:template match="book">{accumulator-before('seen')} {title};</xsl:template>

  <xsl:template match="/">
rules: <xsl:apply-templates/>
    <xsl:call-template name="again"/>
  </xsl:template>

  <xsl:template name="again">
    <xsl:context-item use="absent"/>
in turn: <xsl:source-document href="source.xml" streamable="yes">{sum(shop/shelf/book/price)}</xsl:source-document>
whole: <xsl:source-document href="source.xml" streamable="yes">{shop/author/copy-of()/@id/string()}</xsl:source-document>
gather: <xsl:source-document href="source.xml" streamable="yes">{//book/ancestor::*/@id}</xsl:source-document>
fork: <xsl:source-document href="source.xml" streamable="yes">
      <xsl:fork>
        <xsl:sequence select="count(//book)"/>
        <xsl:sequence select="max(shop/shelf/book/price)"/>
      </xsl:fork>
    </xsl:source-document>
by group: <xsl:source-document href="source.xml" streamable="yes">
      <xsl:for-each-group select="shop/shelf/book" group-adjacent="@year">
        <xsl:fork>
          <xsl:sequence select="count(current-group())"/>
          <xsl:sequence select="string-join(current-group()/title)"/>
        </xsl:fork>
      </xsl:for-each-group>
    </xsl:source-document>
    <xsl:text>&#10;</xsl:text>
  </xsl:template>
</xsl:stylesheet>
