<!-- Writes a freight manifest of so many consignments: records in namespaces, with codes, dates and amounts. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:m="urn:training:manifest" xmlns:b="urn:training:basic" exclude-result-prefixes="xs" expand-text="yes">
  <xsl:param name="size" as="xs:integer" select="3000"/>
  <xsl:output indent="yes"/>

  <xsl:template name="xsl:initial-template">
    <m:Manifest>
      <b:ID scheme="carrier">MF-2041</b:ID>
      <b:Currency>EUR</b:Currency>
      <xsl:for-each select="1 to $size idiv 20 + 1">
        <m:Depot id="d{.}"><b:Name>Depot {.}</b:Name><b:Country>{('DE', 'FR', 'NL', 'PL', 'SE')[current() mod 5 + 1]}</b:Country></m:Depot>
      </xsl:for-each>
      <xsl:for-each select="1 to $size">
        <xsl:variable name="n" select=". * 7919 mod 10007"/>
        <m:Consignment status="{('booked', 'loaded', 'delivered')[$n mod 3 + 1]}">
          <b:ID>CN{format-integer(., '000000')}</b:ID>
          <b:Date>{xs:date('2024-01-01') + xs:dayTimeDuration('P1D') * ($n mod 400)}</b:Date>
          <m:Route from="d{$n mod ($size idiv 20) + 1}" to="d{. mod ($size idiv 20) + 1}"/>
          <xsl:for-each select="1 to $n mod 3 + 1">
            <m:Parcel>
              <b:Description> spare  parts, lot {$n + .} </b:Description>
              <b:Weight unit="KGM">{($n * .) mod 400 div 8}</b:Weight>
              <b:Charge currency="EUR">{format-number(($n + .) mod 900 div 4, '0.00')}</b:Charge>
            </m:Parcel>
          </xsl:for-each>
          <b:Total currency="EUR">{format-number(sum((1 to $n mod 3 + 1) ! (($n + .) mod 900 div 4)), '0.00')}</b:Total>
        </m:Consignment>
      </xsl:for-each>
    </m:Manifest>
  </xsl:template>
</xsl:stylesheet>
