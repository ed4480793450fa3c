<xsl:stylesheet version="3.0" expand-text="yes" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
<xsl:mode streamable="yes" use-accumulators="n"/>
<xsl:accumulator name="n" initial-value="0" streamable="yes"><xsl:accumulator-rule match="b" select="$value + 1"/></xsl:accumulator>
<xsl:template match="r"><o><xsl:iterate select="a"><xsl:fork><xsl:sequence>{sum(b)}</xsl:sequence><xsl:sequence select="copy-of(*)"/></xsl:fork></xsl:iterate>{accumulator-after('n')}</o></xsl:template>
</xsl:stylesheet>
