<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
  xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
  xmlns:f="urn:f">
  <xsl:use-package name="urn:library">
    <xsl:override><xsl:variable name="f:label" select="'overridden'" visibility="public"/></xsl:override>
  </xsl:use-package>
  <xsl:output method="text"/>
  <xsl:key name="k" match="book" use="@by"/>
  <f:data>within</f:data>

  <xsl:template match="/">
packages: {f:find(.), key('k', 'bo')/title}
embedded: {document('')/*/f:data, unparsed-text('data/latin1.txt', 'ISO-8859-1'), json-doc('data/rates.json')?tax}
</xsl:template>
</xsl:stylesheet>
