<!-- Streams the manifest, and keeps what was delivered. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:m="urn:training:manifest">
  <xsl:mode streamable="yes" on-no-match="shallow-copy"/>
  <xsl:template match="m:Consignment[@status != 'delivered'] | m:Route"/>
</xsl:stylesheet>
