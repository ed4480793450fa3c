<xsl:stylesheet version="3.0" expand-text="yes" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:f="urn:f">
<xsl:mode on-no-match="shallow-copy"/><xsl:output indent="yes"/><xsl:strip-space elements="r"/>
<xsl:key name="k" match="a" use="@k"/><xsl:variable name="g" select="count(//*)"/>
<xsl:template match="a[@id > 1]/*|/r/b"><xsl:number level="any" format="i"/>{f:f($g), key('k', 'x')/b}<xsl:next-match/></xsl:template>
<xsl:template match="r"><xsl:for-each-group select="*" group-by="name()"><xsl:sort select="current-grouping-key()"/>
<xsl:element name="g{position()}"><xsl:apply-templates select="current-group()"/></xsl:element></xsl:for-each-group></xsl:template>
<xsl:function name="f:f"><xsl:param name="n"/><xsl:try select="1 div $n"><xsl:catch/></xsl:try></xsl:function>
</xsl:stylesheet>
