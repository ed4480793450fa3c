<!-- Computes by recursion, as XSLT 1.0 must: a table of binomial coefficients, digit sums, and wrapped text. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:output method="text"/>

  <xsl:template match="/">
    <xsl:for-each select="(//topic)[position() &lt;= 16]">
      <xsl:variable name="ways">
        <xsl:call-template name="choose">
          <xsl:with-param name="n" select="position() + 1"/>
          <xsl:with-param name="k" select="floor(position() div 2)"/>
        </xsl:call-template>
      </xsl:variable>
      <xsl:call-template name="digits"><xsl:with-param name="n" select="$ways"/></xsl:call-template>
    </xsl:for-each>
    <xsl:for-each select="//topic/para">
      <xsl:call-template name="wrap"><xsl:with-param name="text" select="concat(normalize-space(), ' ')"/></xsl:call-template>
    </xsl:for-each>
  </xsl:template>

  <xsl:template name="choose">
    <xsl:param name="n"/>
    <xsl:param name="k"/>
    <xsl:choose>
      <xsl:when test="$k = 0 or $k &gt;= $n">1</xsl:when>
      <xsl:otherwise>
        <xsl:variable name="with">
          <xsl:call-template name="choose">
            <xsl:with-param name="n" select="$n - 1"/>
            <xsl:with-param name="k" select="$k - 1"/>
          </xsl:call-template>
        </xsl:variable>
        <xsl:variable name="without">
          <xsl:call-template name="choose">
            <xsl:with-param name="n" select="$n - 1"/>
            <xsl:with-param name="k" select="$k"/>
          </xsl:call-template>
        </xsl:variable>
        <xsl:value-of select="$with + $without"/>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template name="digits">
    <xsl:param name="n"/>
    <xsl:param name="sum" select="0"/>
    <xsl:if test="$n &gt; 0">
      <xsl:call-template name="digits">
        <xsl:with-param name="n" select="floor($n div 10)"/>
        <xsl:with-param name="sum" select="$sum + $n mod 10"/>
      </xsl:call-template>
    </xsl:if>
    <xsl:value-of select="$sum"/>
  </xsl:template>

  <xsl:template name="wrap">
    <xsl:param name="text"/>
    <xsl:param name="column" select="0"/>
    <xsl:if test="$text">
      <xsl:variable name="word" select="substring-before($text, ' ')"/>
      <xsl:variable name="breaks" select="$column + string-length($word) &gt; 72"/>
      <xsl:if test="$breaks"><xsl:text>&#10;</xsl:text></xsl:if>
      <xsl:value-of select="concat($word, ' ')"/>
      <xsl:call-template name="wrap">
        <xsl:with-param name="text" select="substring($text, string-length($word) + 2)"/>
        <xsl:with-param name="column" select="$column * not($breaks) + string-length($word) + 1"/>
      </xsl:call-template>
    </xsl:if>
  </xsl:template>
</xsl:stylesheet>
