<xsl:package name="urn:library" package-version="1.0" version="3.0"
  xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:f="urn:f">
  <xsl:key name="k" match="book" use="@year"/>
  <xsl:variable name="f:label" select="'library'" visibility="public"/>
  <xsl:function name="f:find" visibility="public">
    <xsl:param name="root"/>
    <xsl:sequence select="$f:label, key('k', '2004', $root)/title"/>
  </xsl:function>
</xsl:package>
