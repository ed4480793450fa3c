<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:exsl="http://exslt.org/common"
  xmlns:func="http://exslt.org/functions" xmlns:dyn="http://exslt.org/dynamic" xmlns:set="http://exslt.org/sets"
  xmlns:str="http://exslt.org/strings" xmlns:math="http://exslt.org/math" xmlns:f="urn:f"
  extension-element-prefixes="exsl func">
  <xsl:output method="text"/>

  <func:function name="f:label">
    <xsl:param name="mark" select="'!'"/>
    <func:result select="concat(title, $mark)"/>
  </func:function>

  <xsl:template match="/">
    <xsl:variable name="tree"><a/><b/></xsl:variable>
    <xsl:variable name="year" select="2004"/>
common: <xsl:value-of select="count(exsl:node-set($tree)/*)"/>
modules: <xsl:value-of select="concat(count(set:distinct(//@by)), str:padding(3, '-'), math:max(//price))"/>
functions: <xsl:for-each select="//book"><xsl:value-of select="concat(f:label(), f:label('?'))"/></xsl:for-each>
dynamic: <xsl:value-of select="dyn:evaluate('//book[@year = $year]/title')"/>
    <xsl:text>&#10;</xsl:text>
    <exsl:document href="secondary.txt" method="text"><xsl:value-of select="//author"/></exsl:document>
  </xsl:template>
</xsl:stylesheet>
